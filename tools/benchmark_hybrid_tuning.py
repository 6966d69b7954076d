"""`wfst lm hybrid --auto --min-count 2` on three treebanks, against the best Kneser-Ney n-gram.

Every choice is made on a tenth of the training text. The n-gram's order is the one that does best
on the test set, which favours it. RRT's development set serves as its training text.
"""

import logging
import time

from measure import SHARED, heading, row

import wfst

TREEBANKS = {
    "Bosque": ("pt/bosque-train", "pt/bosque-test"),
    "Taiga": ("ru/taiga-train", "ru/taiga-test"),
    "RRT": ("ro/rrt-dev", "ro/rrt-test"),
}


def main() -> None:
    heading(
        "Treebank",
        "Model",
        "`<unk>` scored",
        "Gain",
        "Left out",
        "Gain",
        "Training, s",
        "Words a second",
    )
    for name, parts in TREEBANKS.items():
        train, test = (SHARED / f"data/{part}.conllu.gz" for part in parts)
        tagged, text = wfst.read_tagged(train, None), wfst.read_corpus(test)
        ngrams = [wfst.train_ngram(tagged.corpus, order=n, min_count=2) for n in (2, 3, 4, 5)]
        ngram = min(ngrams, key=lambda own: wfst.evaluate(own, text).perplexity_with_oov)
        base = wfst.evaluate(ngram, text)
        size = f"{name}: {len(tagged.tags) - len(tagged.corpus):,} words, {base.oov_rate:.0%} OOV"
        row(
            size,
            f"Kneser-Ney {ngram.order}-gram",
            base.perplexity_with_oov,
            "",
            base.perplexity,
            "",
            "",
            "",
        )
        for model, mix in {"`--mix 1`": 1, "Mixed": 8}.items():
            started, grammar = time.perf_counter(), wfst.tune_hybrid(tagged, mix=mix, min_count=2)
            seconds, result = time.perf_counter() - started, wfst.evaluate(grammar, text)
            started = time.perf_counter()
            wfst.evaluate(grammar, text)
            speed = int(round(result.tokens / (time.perf_counter() - started), -3))
            scored, known = result.perplexity_with_oov, result.perplexity
            gains = (
                f"{1 - scored / base.perplexity_with_oov:.1%}",
                f"{1 - known / base.perplexity:.1%}",
            )
            row("", model, scored, gains[0], known, gains[1], round(seconds), speed)


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    main()
