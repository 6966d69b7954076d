"""Compile a model ten times the size of en-us, and train on ten times pt-novels. Both are seeded.

The large model has random n-grams in en-us's proportions, over three times its words. The large
text is ten copies of the novels, in which three words in ten give way to one about as frequent.
"""

import argparse
import filecmp
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import measure
import numpy as np
from measure import WFST, heading, row

import wfst
from wfst.lm.ngram.layers import Layer, from_layers

TIMES, MORE_WORDS, CHANGED = 10, 3, 0.3
CAPS = {"2G": 2 << 30, "500M": 500 << 20}


def write_large_model(small: Path, large: Path) -> None:
    chance, model = np.random.default_rng(0), wfst.read_grammar(small / "lm.arpa")
    lexicon = wfst.read_lexicon(small / "lexicon.txt")
    with (large / "lexicon.txt").open("w", encoding="utf-8") as lines:
        for word, phones, _ in lexicon:
            for copy, more in enumerate([(), ("K", "AH"), ("T", "IY")][:MORE_WORDS]):
                print(f"{word}_{copy}", *phones, *more, file=lines)
    logs = dict(zip(model.vocabulary, model.trie.log10_probs[model.nodes(1)].tolist(), strict=True))
    odds = {f"{w}_{n}": 10 ** (0.7 * logs[w]) for w in lexicon.words for n in range(MORE_WORDS)}
    words = tuple(sorted([*odds, "<s>", "</s>"]))

    def draw(count: int, mark: str) -> np.ndarray:
        weights = np.array([odds.get(word, 0.5 * (word == mark)) for word in words])
        return chance.choice(len(words), count, p=weights / weights.sum())

    def layer(keys: np.ndarray) -> Layer:
        costs = np.round(-chance.uniform(0.1, [[5], [1]], (2, len(keys))), 4).astype(np.float32)
        return Layer((keys >> 32).astype(np.int32), keys.astype(np.int32), *costs)

    pairs, triples = (TIMES * count for count in model.counts[1:])
    bigrams = layer(np.unique(draw(pairs * 11 // 10, "<s>") << 32 | draw(pairs * 11 // 10, "</s>")))
    starts = np.searchsorted(bigrams.contexts, np.arange(len(words) + 1))
    extended = chance.choice(np.flatnonzero(np.diff(starts)[bigrams.words]), pairs * 2 // 15)
    contexts = chance.choice(extended, triples * 11 // 10)
    middles = bigrams.words[contexts]
    lasts = bigrams.words[chance.integers(starts[middles], starts[middles + 1])]
    layers = [layer(np.arange(len(words))), bigrams, layer(np.unique(contexts << 32 | lasts))]
    wfst.write_grammar(from_layers(words, layers), large / "lm.arpa")


def write_large_text(small: Path, large: Path) -> None:
    chance, corpus = np.random.default_rng(0), wfst.read_corpus(small / "train.txt")
    by_count = np.argsort(-corpus.word_counts(), kind="stable")
    spelled = np.array([*(f"{corpus.vocabulary[word]} " for word in by_count), "\n"], object)
    ranks = np.append(np.argsort(by_count), -1)[corpus.tokens]
    with (large / "train.txt").open("w", encoding="utf-8") as text:
        for _ in range(TIMES):
            near = ((ranks + 1) * chance.uniform(0.5, 2, len(ranks))).astype(int) % len(by_count)
            is_changed = (chance.random(len(ranks)) < CHANGED) & (ranks >= 0)
            text.write("".join(spelled[np.where(is_changed, near, ranks)]))


def large_workload(folder: Path) -> Path:
    """Return the folder of the large model and text, writing it first if need be."""
    return measure.written(folder / "ten-times", Path(__file__), folder, "--write")


def ngrams_in(arpa: Path) -> int:
    with arpa.open(encoding="utf-8") as text:
        return sum(map(int, re.findall(r"ngram \d+=(\d+)", text.read(200))))


def compare(job: str, commands: list[list], models: list[Path]) -> list[measure.Run]:
    """Print a small run and a large one, with the growth of time and memory for each n-gram."""
    runs = [measure.median([measure.run(command) for _ in range(3)]) for command in commands]
    counts = list(map(ngrams_in, models))
    for run, count in zip(runs, counts, strict=True):
        growth = (
            f"{a / count / (b / counts[0]) - 1:+.0%}" for a, b in zip(run, runs[0], strict=True)
        )
        row(job, count, run.seconds, run.peak_bytes / 1e9, *growth)
    return runs


def refusal(command: list) -> float:
    """Return the seconds from the end of reading the model to the end of the process."""
    process = subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True)
    times = {line.partition(":")[0]: time.perf_counter() for line in process.stderr}
    if process.wait() != 1 or "error" not in times:
        sys.exit(f"{command} was not refused.")
    return time.perf_counter() - times["Reading the grammar"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the workloads are kept between runs")
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    english, novels = (
        measure.workload(name, given.folder.resolve()) for name in ("en-us", "pt-novels")
    )
    if given.write:  # In a process of its own, since a child inherits its parent's peak.
        given.write.mkdir(exist_ok=True)
        write_large_model(english, given.write)
        write_large_text(novels, given.write)
        return
    large = large_workload(given.folder.resolve())
    print(measure.machine())
    with tempfile.TemporaryDirectory(dir=large.parent) as name:
        out = Path(name)
        heading("Job", "n-grams", "Seconds", "GB", "Time for each", "Memory for each")
        compiles = [
            [*WFST, "compile", d / "lexicon.txt", d / "lm.arpa", "-o", out / d.name]
            for d in (english, large)
        ]
        compiled = compare("compile", compiles, [english / "lm.arpa", large / "lm.arpa"])[1]
        models = [out / "small.arpa", out / "large.arpa"]
        trains = [
            [*WFST, "lm", "train", d / "train.txt", "-o", m]
            for d, m in zip((novels, large), models, strict=True)
        ]
        compare("lm train", trains, models)
        heading("On the large input", "Seconds", "Peak over the cap", "Same bytes")
        for text, cap in CAPS.items():
            run = measure.run([*trains[1][:-1], out / "capped.arpa", "--memory", text])
            is_same = filecmp.cmp(models[1], out / "capped.arpa", shallow=False)
            row(
                f"lm train --memory {text}",
                run.seconds,
                run.peak_bytes / cap,
                "yes" if is_same else "NO",
            )
        graph = measure.json_of(out / large.name / "manifest.json")["graphs"]["LG.fst"]
        print(f"\nThe large L∘G has {graph['states']:,} states and {graph['arcs']:,} arcs.")
        for share in (0.5, 0.75):
            cap = int(share * compiled.peak_bytes)
            seconds = refusal([*compiles[1], "--memory", cap])
            print(f"At {share} of its peak, --memory refuses it {seconds:.1f} s after reading.")


if __name__ == "__main__":
    main()
