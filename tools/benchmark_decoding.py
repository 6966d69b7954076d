"""Decode real speech with the en-us workload: graph building, WER, two passes, and Kaldi's speed.

It needs the `oracles` extra. The workload and the acoustic scores are kept in FOLDER.
"""

import argparse
import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import measure
import numpy as np
from measure import SHARED, WFST, heading, row

import wfst
from wfst.decode.decoder_files import DecoderOptions
from wfst.decode.evaluation.error_rates import word_errors

LM_WEIGHTS = (6, 8, 10, 12, 14)
SEARCHES = ((12, 3000), (16, 7000))
PUSHING_SEARCHES = ((8, 7000), (10, 7000), (12, 7000), (16, 1000), (16, 7000))
KALDI_DECODE = [sys.executable, Path(__file__).with_name("kaldi_decode.py")]
REFERENCES = wfst.read_transcripts(SHARED / "speech/text")


def bigram_of(arpa: Path, output: Path) -> None:
    """Keep a trigram model's first two orders, which are a normalised bigram."""
    order = 0
    with arpa.open(encoding="utf-8") as lines, output.open("w", encoding="utf-8") as out:
        for line in lines:
            order += line.endswith("-grams:\n")
            if order < 3 and not line.startswith("ngram 3"):
                out.write("\t".join(line.rstrip("\n").split("\t")[: 2 if order == 2 else 3]) + "\n")
        out.write("\\end\\\n")


def build(name: str, lexicon: Path, arpa: Path, out: Path, kind: list, *options: str) -> None:
    lang = out / "lang"
    compiling = measure.run([*WFST, "compile", lexicon, arpa, "-o", lang, *options])
    command = [*WFST, "graph", kind[0], lang, *kind[1:], "-o", out / name]
    building = measure.median([measure.run(command) for _ in range(3)])
    size = measure.json_of(out / name / "graph.json")
    ratio, peak = building.seconds / compiling.seconds, building.peak_bytes / 1e9
    row(name, size["states"], size["arcs"], building.seconds, ratio, peak)


def simulate_ctc(lexicon: wfst.Lexicon, out: Path) -> None:
    """Write noisy peaks for the references' letters, with a blank after each."""
    tokens, chance = ["<blk>", *lexicon.phones], np.random.default_rng(0)
    (out / "tokens.txt").write_text("\n".join(tokens), encoding="utf-8")
    (out / "peaks").mkdir()
    for name, words in REFERENCES.items():
        letters = filter(str.isalpha, "".join(words))
        columns = [column for letter in letters for column in (tokens.index(letter), 0)]
        logits = 6 * np.eye(len(tokens))[columns] + chance.normal(0, 2, (len(columns), len(tokens)))
        np.save(out / "peaks" / name, logits - np.logaddexp.reduce(logits, axis=1, keepdims=True))


def decode(decoder: wfst.Decoder, scores: Path, jobs: int | None = None):
    """Return the hypotheses, the first pass's, the oracle WER, and the seconds of decoding."""
    started = time.perf_counter()
    words, first, oracle = {}, {}, 0
    for name, result in decoder.decode_all(wfst.read_scores(scores), jobs=jobs):
        words[name], first[name] = result.words, result.first_pass
        oracle += result.oracle_errors(REFERENCES[name])
    total = sum(map(len, REFERENCES.values()))
    return words, first, 100 * oracle / total, time.perf_counter() - started


def wer(hypotheses: dict) -> float:
    return wfst.error_rate(REFERENCES, hypotheses).wer


def against_kaldi(folder: Path, scores: Path, lm_weight: float, searches: tuple) -> None:
    graph = wfst.read_graph(folder)
    file = folder / ("HCLG.fst" if graph.kind == "hmm" else "TLG.fst")
    for beam, most in searches:
        options = DecoderOptions(lm_weight=lm_weight, beam=beam, max_active=most)
        ours, _, _, seconds = decode(options.decoder(graph, best_path_only=True), scores, 1)
        output = folder.parent / "kaldi.txt"
        command = [*KALDI_DECODE, file, folder / "words.txt", scores, output, lm_weight, beam, most]
        theirs = float(subprocess.run(map(str, command), check=True, capture_output=True).stdout)
        found = wfst.read_transcripts(output)
        same = f"{sum(ours[name] == found[name] for name in ours)} of {len(ours)}"
        times = seconds, theirs, theirs / seconds
        row(folder.name, f"{beam}, {most:,}", wer(ours), wer(found), same, *times)


def streamed(decoder: wfst.Decoder, scores: Path) -> dict:
    found = {}
    for name, frames in wfst.read_scores(scores):
        stream, matrix = decoder.stream(), np.asarray(frames)
        blocks = np.split(matrix, range(200, len(matrix), 200))
        timed = [word for block in blocks for word in stream.feed(block)] + stream.finish()
        found[name] = [word.word for word in timed]
    return found


def accuracy(out: Path, arpa: Path, scores: Path) -> None:
    heading("Search", "LM weight", "WER", "95% interval", "Sub / del / ins")

    def report(search: str, weight: float, hypotheses: dict) -> None:
        rate = wfst.error_rate(REFERENCES, hypotheses)
        parts = f"{rate.substitutions} / {rate.deletions} / {rate.insertions}"
        row(search, weight, rate.wer, "{:.1f} to {:.1f}".format(*rate.interval), parts)

    graph = wfst.read_graph(out / "trigram")
    for weight in LM_WEIGHTS:
        decoder = DecoderOptions(lm_weight=weight).decoder(graph, best_path_only=True)
        report("Trigram", weight, decode(decoder, scores)[0])
    graph, trigram = wfst.read_graph(out / "bigram"), wfst.read_grammar(arpa)
    decoder = DecoderOptions().decoder(graph, second_grammar=trigram)
    words, first, oracle, seconds = decode(decoder, scores)
    report("Bigram", 10, first)
    report("Bigram, then trigram", 10, words)
    report("The same in 2 s blocks", 10, streamed(decoder, scores))
    print(f"\nTwo passes: {seconds:.0f} s on all cores, with an oracle WER of {oracle:.2f}.")


def pushing(out: Path, scores: Path) -> None:
    """Compare L∘G with and without `--push`. The interval is of the difference, by utterance."""
    heading("Beam, states", "WER", "Pushed", "Difference's 95% interval", "Seconds", "Pushed")
    graphs = [wfst.read_graph(out / name) for name in ("trigram", "pushed")]
    draws = np.random.default_rng(0).integers(len(REFERENCES), size=(10_000, len(REFERENCES)))
    lengths = np.array([len(words) for words in REFERENCES.values()])
    for beam, most in PUSHING_SEARCHES:
        options = DecoderOptions(beam=beam, max_active=most)
        runs = [decode(options.decoder(g, best_path_only=True), scores) for g in graphs]
        plain, pushed = (
            np.array([word_errors(said, run[0][name]) for name, said in REFERENCES.items()])
            for run in runs
        )
        changes = 100 * (pushed - plain)[draws].sum(axis=1) / lengths[draws].sum(axis=1)
        interval = "{:+.1f} to {:+.1f}".format(*np.percentile(changes, [2.5, 97.5]))
        row(f"{beam}, {most:,}", *(wer(run[0]) for run in runs), interval, *(r[3] for r in runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder.resolve()
    data, speech = measure.workload("en-us", folder), measure.speech(folder)
    lexicon, arpa, scores = data / "lexicon.txt", data / "lm.arpa", speech / "scores"
    hmm = ["hmm", *(f"--{name}={speech / name}.txt" for name in ("tied-states", "transitions"))]
    print(measure.machine())
    with tempfile.TemporaryDirectory(dir=folder) as name:
        out = Path(name)
        measure.run([*WFST, "demo", "-o", out / "warm"])
        bigram_of(arpa, out / "bigram.arpa")
        measure.run([*WFST, "lexicon", "graphemic", arpa, "-o", out / "letters"])
        simulate_ctc(wfst.read_lexicon(out / "letters"), out)
        heading("Graph", "States", "Arcs", "Seconds", "Times `compile`", "GB")
        build("trigram", lexicon, arpa, out, hmm)
        build("pushed", lexicon, arpa, out, hmm, "--push")
        build("bigram", lexicon, out / "bigram.arpa", out, hmm)
        for topology in ("exact", "compact"):
            ctc = ["ctc", "--tokens", out / "tokens.txt", "--topology", topology]
            options = ("--sil-prob=0", "--no-position-dependent")
            build(topology, out / "letters", arpa, out, ctc, *options)
        pushing(out, scores)
        accuracy(out, arpa, scores)
        heading(
            "Graph", "Beam, states", "WER", "Kaldi's", "Same words", "Seconds", "Kaldi's", "Ratio"
        )
        against_kaldi(out / "trigram", scores, 10, SEARCHES)
        for topology in ("exact", "compact"):
            against_kaldi(out / topology, out / "peaks", 1, ((24, 20000),))


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    main()
