"""Composition at run time: beside flashlight-text and the static graphs, with slots and hotwords.

Searches run on one thread. Everything is real speech but the hybrid's table, which is simulated.
"""

import argparse
import json
import logging
import random
import subprocess
import sys
import time
import tracemalloc
from collections import Counter
from pathlib import Path

import measure
import numpy as np
from measure import SHARED, WFST, heading, row
from simulate_audio_visual import bosque, tree_graph

import wfst

LEXICON, RARE_WORDS = SHARED / "ctc/lexicon.txt.gz", SHARED / "ctc/rare-words.txt"
CTC = {"lm_weight": 0.75, "frame_rate": 50, "lattice_beam": 0}
#: Words past this rank in the lexicon are rare enough to hold out.
COMMON_WORDS = 4000


def searched(decoder: wfst.Decoder, scores: dict) -> tuple[dict, float]:
    """Return the hypotheses and the seconds."""
    started = time.perf_counter()
    results = decoder.decode_all(scores, jobs=1)
    found = {name: r.words for name, r in results if isinstance(r, wfst.Decoding)}
    return found, time.perf_counter() - started


def milliseconds(job) -> int:
    """Return the median time of five runs."""
    times = []
    for _ in range(5):
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return round(1000 * sorted(times)[2])


class Benchmark:
    def __init__(self, folder: Path) -> None:
        self.folder, self.en_us = folder, measure.workload("en-us", folder)
        self.said, self.arpa = wfst.read_transcripts(SHARED / "speech/text"), self.en_us / "lm.arpa"

    def wer(self, found: dict) -> float:
        return wfst.error_rate(self.said, found).wer

    def ctc_model(self) -> tuple[Path, Path]:
        ctc = measure.written(self.folder / "ctc", SHARED / "ctc/ctc_scores.py")
        return ctc / "tokens.txt", ctc / "scores.npz"

    def ctc(self) -> None:
        """Ready is a whole process, from the text files to its first frame's word."""
        (tokens, scores), graph = self.ctc_model(), self.folder / "dynamic-ctc"
        np.save(first := self.folder / "first-frame.npy", next(iter(np.load(scores).values()))[:1])
        peer = [sys.executable, Path(__file__).with_name("flashlight_decode.py")]
        peer += [LEXICON, self.arpa, tokens, scores]
        ours = [
            *WFST,
            "decode",
            tokens,
            first,
            "--grammar",
            self.arpa,
            "--lexicon",
            LEXICON,
            "-o",
            "-",
        ]
        ready = [[], []]
        for _ in range(3):
            started = time.time()
            result = json.loads(subprocess.run(peer, capture_output=True, check=True).stdout)
            ready[0].append(result["ready_at"] - started)
            ready[1].append(measure.run(ours).seconds)
        measure.run(
            [
                *WFST,
                "graph",
                "ctc",
                LEXICON,
                "--dynamic",
                "--grammar",
                self.arpa,
                "--tokens",
                tokens,
                "-o",
                graph,
            ]
        )
        size = sum(file.stat().st_size for file in graph.iterdir())
        print(f"Ready: flashlight {np.median(ready[0]):.2f} s, wfst {np.median(ready[1]):.2f} s.")
        print(f"The folder has {size / 1e6:.0f} MB.")
        heading("Decoder", "Beam", "WER", "Seconds")
        beams = ["20", "100", "500", "2000"]
        result = json.loads(subprocess.run([*peer, *beams], capture_output=True, check=True).stdout)
        for run in result["runs"]:
            row("flashlight", run["beam"], self.wer(run["words"]), run["seconds"])
        opened, matrices = wfst.read_graph(graph), dict(np.load(scores))
        for beam in (8, 10, 12, 14, 16, 20):
            found, seconds = searched(wfst.Decoder(opened, beam=beam, **CTC), matrices)
            row("wfst", beam, self.wer(found), seconds)

    def _found(self, found: dict, words: set[str]) -> str:
        """How many of the spoken `words` are in their utterances' hypotheses."""
        wanted = {n: Counter(w for w in said if w in words) for n, said in self.said.items()}
        right = sum((own & Counter(found.get(name, ()))).total() for name, own in wanted.items())
        return f"{right} of {sum(own.total() for own in wanted.values())}"

    def _graphs(self, lexicon: wfst.Lexicon, tokens: Path) -> dict[str, wfst.DecoderGraph]:
        """A lang's G has only the words of its lexicon, and the ARPA file has the others too."""
        grammar = wfst.read_grammar(self.arpa)
        lang = wfst.compile_lang(lexicon, grammar, sil_prob=0, position_dependent=False)
        return {
            "ARPA": wfst.dynamic_graph(lexicon, grammar, tokens=tokens),
            "Lang": wfst.dynamic_graph(lang, tokens=tokens),
        }

    def boost(self) -> None:
        """Choose the boost on 1,000 words that are held out of the lexicon: none is a rare word."""
        (tokens, scores), entries = self.ctc_model(), list(wfst.read_lexicon(LEXICON))
        spoken, rarer = {w for said in self.said.values() for w in said}, entries[COMMON_WORDS:]
        held = [entry for entry in rarer if entry.word in spoken]
        held += random.Random(0).sample([e for e in rarer if e not in held], 1000 - len(held))
        words = {entry.word for entry in held}
        rest = wfst.Lexicon.from_entries([entry for entry in entries if entry.word not in words])
        options = {"hotwords": words, "extra_lexicon": wfst.Lexicon.from_entries(held)}
        decoders = [wfst.Decoder(g, **options, **CTC) for g in self._graphs(rest, tokens).values()]
        heading("Boost", "WER, ARPA", "Found", "WER, lang", "Found")
        for boost in (0, 1, 2, 3, 4, 5, 6, 8):
            runs = [
                searched(d.with_grammar(boost=boost), dict(np.load(scores)))[0] for d in decoders
            ]
            row(boost, *(cell for run in runs for cell in (self.wer(run), self._found(run, words))))

    def hotwords(self) -> None:
        (tokens, scores), rare = self.ctc_model(), wfst.read_lexicon(RARE_WORDS)
        heading("G from", "Added", "WER", "Rare words found", "To apply, ms", "Search, s")
        for name, graph in self._graphs(lexicon := wfst.read_lexicon(LEXICON), tokens).items():
            decoder = wfst.Decoder(graph, **CTC)
            for added, options in {
                "Nothing": {},
                "Pronunciations": {"extra_lexicon": rare},
                "Those, as hotwords": {"extra_lexicon": rare, "hotwords": rare.words},
            }.items():
                taken = milliseconds(lambda own=decoder, o=options: own.with_grammar(**o))
                found, seconds = searched(decoder.with_grammar(**options), dict(np.load(scores)))
                row(
                    name,
                    added,
                    self.wer(found),
                    self._found(found, set(rare.words)),
                    taken,
                    seconds,
                )

        rng, calls = random.Random(0), [["call", "$contact"], ["call", "the", "office"]]
        decoder = decoder.with_grammar(wfst.train_ngram(calls, smoothing="witten-bell"))
        names = [" ".join(rng.sample(lexicon.words, 2)) for _ in range(10_000)]
        phones = sorted({phone for entry in rare for phone in entry.phones})
        new = wfst.Lexicon.from_entries((f"n{n}", rng.choices(phones, k=7)) for n in range(10_000))
        heading("A slot of 10,000 names", "ms")
        for kind, options in {
            "Two known words each": {"slots": {"contact": names}},
            "One new word each": {"slots": {"contact": new.words}, "extra_lexicon": new},
        }.items():
            row(kind, milliseconds(lambda o=options: decoder.with_grammar(**o)))

    def speech(self) -> None:
        speech = measure.speech(self.folder)
        hmms = wfst.read_hmms(speech / "tied-states.txt", speech / "transitions.txt")
        lexicon, grammar = (
            wfst.read_lexicon(self.en_us / "lexicon.txt"),
            wfst.read_grammar(self.arpa),
        )
        scores = {file.stem: np.load(file) for file in sorted((speech / "scores").iterdir())}
        heading("Graph", "Arcs, with G's", "Build, s", "Beam, states", "WER", "Search, s")
        for name, build in {
            "Static": lambda: wfst.hmm_graph(wfst.compile_lang(lexicon, grammar), hmms),
            "Dynamic": lambda: wfst.dynamic_graph(lexicon, grammar, hmms=hmms),
        }.items():
            started = time.perf_counter()
            graph, built = build(), time.perf_counter() - started
            arcs = graph.fst.num_arcs + graph.is_dynamic * sum(grammar.counts)
            for beam, most in ((10, 3000), (12, 3000), (12, 7000), (16, 7000)):
                decoder = wfst.Decoder(graph, beam=beam, max_active=most, lattice_beam=0)
                found, seconds = searched(decoder, scores)
                row(name, arcs, built, f"{beam}, {most:,}", self.wer(found), seconds)

    def hybrid(self) -> None:
        """Memory is the peak of the arrays and objects made in building and in three sentences."""
        _, _, test, lexicon = bosque(24, 24)
        tagged = wfst.read_tagged(
            SHARED / "data/pt/bosque-train.conllu.gz", ["pos", "gender", "number", "verbform"]
        )
        best = wfst.train_hybrid(tagged, smoothing="kneser-ney", frequent=150, word_history=2)
        speech = wfst.simulate(test, lexicon, noise=1.25, seed=1)
        audio, hmms = dict(speech.audio), speech.hmms
        print(f"Simulated: {len(audio)} sentences, {sum(map(len, audio.values())) / 100:.0f} s.")
        heading("Route", "WER", "Search, s", "Memory, MB")
        for name, make in {
            "Unigram, then the hybrid": lambda: wfst.Decoder(
                tree_graph(tagged, lexicon, hmms), second_grammar=best
            ),
            "The hybrid in the first pass": lambda: wfst.Decoder(
                wfst.dynamic_graph(lexicon, best, hmms=hmms, sil_prob=0.1), lattice_beam=0
            ),
        }.items():
            found, seconds = searched(make(), audio)
            tracemalloc.start()
            searched(make(), dict(list(audio.items())[:3]))
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            row(name, wfst.error_rate(speech.references, found).wer, seconds, round(peak / 1e6))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to keep the workload and the scores")
    tables = ["ctc", "boost", "hotwords", "speech", "hybrid"]
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    options = parser.parse_args()
    benchmark = Benchmark(options.folder)
    print(f"On {measure.machine()}.")
    for table in options.tables:
        getattr(benchmark, table)()


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    main()
