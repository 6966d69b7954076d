"""Repeat two papers' n-gram tables on public text, and print ours beside theirs.

Sections 4.1 and 4.2 of the ABCP1 report (Pera 2014) are repeated on Bosque, and the perplexity
tables of Domokos and Toderean (2009) on the Romanian Constitution. The corpora are not theirs.
"""

import logging
from typing import Any

from measure import SHARED, heading, row

import wfst

#: Table, order, training text, cut-off, and the report's perplexities for linear and Witten-Bell.
ABCP1_ROWS = [
    ("6, 8", 2, "train", 0, (316.27, 308.41)),
    ("8", 2, "train", 1, (337.43, 333.34)),
    ("7, 8", 2, "train + test", 0, (72.70, 65.40)),
    ("9", 3, "train + test", 0, (26.95, 10.71)),
]
#: By minimum count: the paper's vocabulary size, and its perplexities for orders 1 to 3.
DOMOKOS_ROWS = {2: (963, (559.74, 397.37, 419.52)), 3: (626, (509.64, 332.24, 419.23))}


def abcp1() -> None:
    train, test = (SHARED / f"data/pt/bosque-{part}.txt.gz" for part in ("train", "test"))
    texts = {"train": wfst.read_corpus(train), "train + test": wfst.read_corpus([train, test])}
    held_out = wfst.read_corpus(test)
    heading(
        "Table",
        "Order",
        "Trained on",
        "Cut-off",
        "Smoothing",
        "Report",
        "Ours",
        "OOVs",
        "Top-order hits",
    )
    for table, order, text, cutoff, theirs in ABCP1_ROWS:
        for smoothing, expected in zip(("linear", "witten-bell"), theirs, strict=True):
            options: dict[str, Any] = {"smoothing": smoothing, "vocab_type": 2 * (text == "train")}
            model = wfst.train_ngram(texts[text], order=order, cutoffs=[cutoff], **options)
            result = wfst.evaluate(model, held_out, force_backoff="exclusive")
            hits = f"{result.hits[-1] / sum(result.hits):.1%}"
            row(
                table,
                order,
                text,
                cutoff,
                smoothing,
                expected,
                result.perplexity,
                f"{result.oov_rate:.1%}",
                hits,
            )

    everything = texts["train + test"]
    pairs = wfst.train_word_pair(everything)
    facts = wfst.info(pairs)
    unigram = wfst.train_ngram(everything, order=1, smoothing="witten-bell", vocab_type=0)
    heading("On all the text", "Report", "Ours")
    row("Words", "7,599", f"{facts['words']:,}")
    row(
        "Highest branching factor",
        "918 (e)",
        f"{facts['max_branching']:,} ({facts['widest_word']})",
    )
    row("Words with one successor", "51%", f"{facts['one_successor_words'] / facts['words']:.0%}")
    row("Words that start a sentence", "972", f"{facts['initial_words']:,}")
    row("Words that end one", "3,022", f"{facts['final_words']:,}")
    row("Word-pair perplexity", 82, f"{wfst.evaluate(pairs, everything).perplexity:.0f}")
    row("Unigram perplexity", 771, f"{wfst.evaluate(unigram, everything).perplexity:.0f}")


def domokos() -> None:
    raw = (SHARED / "data/ro/constitution-2003.txt").read_text(encoding="utf-8")
    sentences = wfst.normalize_text(raw, "ro", case="upper", fold_diacritics=True)
    # The paper does not give its split.
    train, test = [s for n, s in enumerate(sentences, 1) if n % 10], sentences[9::10]
    heading(
        "Minimum count",
        "Words, paper and ours",
        "Order",
        "Paper",
        "Ours, `<unk>` left out",
        "`<unk>` scored",
    )
    for min_count, (size, theirs) in DOMOKOS_ROWS.items():
        for order, expected in enumerate(theirs, 1):
            model = wfst.train_ngram(train, order=order, smoothing="katz", min_count=min_count)
            result = wfst.evaluate(model, test)
            sizes = f"{size}, {len(model.vocabulary) - 3:,}"
            row(min_count, sizes, order, expected, result.perplexity, result.perplexity_with_oov)
    print(f"\n{len(sentences):,} sentences and {sum(map(len, sentences)):,} words.")


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    abcp1()
    domokos()
