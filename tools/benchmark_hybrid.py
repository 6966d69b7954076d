"""The hybrid grammar on Bosque: perplexity, tagging, speed, its graph, and what shortcuts lose.

Give a phone lexicon of Bosque's words, made as in docs/lexicons.md. Every choice is made on the
development set, and the figures are the test set's.
"""

import itertools
import json
import logging
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import measure
from measure import SHARED, WFST, heading, row

import wfst

FACTORS = ["pos", "gender", "number"]
TRAIN, DEV, TEST = (SHARED / f"data/pt/bosque-{n}.conllu.gz" for n in ("train", "dev", "test"))
WITTEN_BELL = {"smoothing": "witten-bell", "min_count": 2}


def best_on_dev(models: object) -> tuple[str, wfst.Grammar]:
    dev = wfst.read_corpus(DEV)
    return min(models, key=lambda named: wfst.evaluate(named[1], dev).perplexity_with_oov)


def richer_hybrids() -> object:
    for more in ([], ["verbform"]):
        tagged = wfst.read_tagged(TRAIN, FACTORS + more)
        for frequent, words in itertools.product((50, 150), (1, 2)):
            name = f"Best hybrid: {tagged.factors}, frequent {frequent}, word history {words}"
            yield (
                name,
                wfst.train_hybrid(tagged, frequent=frequent, word_history=words, min_count=2),
            )


def perplexities(train: wfst.TaggedCorpus, models: dict[str, wfst.Grammar]) -> None:
    test, hybrid = wfst.read_corpus(TEST), models["Hybrid"]
    ngrams = (
        (f"Kneser-Ney {n}-gram", wfst.train_ngram(train.corpus, order=n, min_count=2))
        for n in (2, 3, 4, 5)
    )
    projected = ("Hybrid, projected to a trigram", wfst.project(hybrid))
    heading("Model", "`<unk>` scored", "Left out", "Words a second")
    for name, model in [
        *models.items(),
        projected,
        best_on_dev(ngrams),
        best_on_dev(richer_hybrids()),
    ]:
        times = []
        for _ in range(5):
            start, result = time.perf_counter(), wfst.evaluate(model, test)
            times.append(time.perf_counter() - start)
        speed = int(round(result.tokens / statistics.median(times), -3))
        row(name, result.perplexity_with_oov, result.perplexity, speed)
    print(f"\nBest class path: {10 ** (-hybrid.best_path_score(test).sum() / result.tokens):.2f}")
    for lowercase in (False, True):
        found = wfst.tag(hybrid, wfst.read_corpus(TEST, lowercase=lowercase))
        pairs = zip(itertools.chain(*found), itertools.chain(*wfst.read_tagged(TEST)), strict=True)
        right = statistics.mean(ours[1][0] == truth[1][0] for ours, truth in pairs)
        print(f"Parts of speech right, {'lowered' if lowercase else 'with capitals'}: {right:.2%}")


def ask(*command: object) -> dict:
    """Graphs are read in a child, since this process's peak memory would count in later runs."""
    result = subprocess.run([*WFST, *command, "--json"], check=True, capture_output=True)
    return json.loads(result.stdout)


def graphs(lexicon: str, models: dict[str, wfst.Grammar], folder: Path) -> None:
    heading("Model", "L∘G states", "Arcs", "Compile, s", "GB", "Verify, s", "Undercut")
    for number, (name, model) in enumerate(models.items()):
        grammar, lang = folder / f"grammar{number}", folder / "lang"
        wfst.write_grammar(model, grammar)
        built = measure.run([*WFST, "compile", lexicon, grammar, "-o", lang])
        start = time.perf_counter()
        undercut = ask("verify", lang)["undercut"]
        costs = built.seconds, built.peak_bytes / 1e9, time.perf_counter() - start
        facts = ask("info", lang / "LG.fst")
        loose = f"{undercut['rate']:.0%}, {undercut['mean_cost']:.1f}"
        row(name, facts["states"], facts["arcs"], *costs, loose)


def main(lexicon: str) -> None:
    train = wfst.read_tagged(TRAIN, FACTORS)
    interpolated = wfst.train_hybrid(train, interpolate=True, **WITTEN_BELL)
    models = {
        "Bigram": wfst.train_ngram(train.corpus, order=2, **WITTEN_BELL),
        "Trigram": wfst.train_ngram(train.corpus, order=3, **WITTEN_BELL),
        "Hybrid": wfst.train_hybrid(train, **WITTEN_BELL),
        "Hybrid, interpolated": interpolated,
        "That, pruned to 50,000 n-grams": wfst.prune(interpolated, size=50_000),
    }
    with tempfile.TemporaryDirectory() as scratch:
        graphs(lexicon, models, Path(scratch))
    perplexities(train, models)


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
