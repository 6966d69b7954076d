"""Branching factors: how many successors each word has (the ABCP1 report, section 4.1)."""

from typing import Any

import numpy as np

from wfst.arrays import Indices, row_of_each
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lm.grammar import Grammar
from wfst.lm.ngram.model import NgramModel
from wfst.lm.word_pair.model import WordPairGrammar


def successor_counts(grammar: Grammar) -> Indices | None:
    """Count the bigrams that start with each word, without sentence boundaries, or return None."""
    model = grammar.bigram if isinstance(grammar, WordPairGrammar) else grammar
    if not isinstance(model, NgramModel) or model.order < 2:
        return None
    start, end = (model.word_numbers[word] for word in (SENTENCE_START, SENTENCE_END))
    firsts = row_of_each(model.trie.children[1 : model.counts[0] + 2])
    counts = np.bincount(firsts[model.trie.words[model.nodes(2)] != end], minlength=model.counts[0])
    return np.delete(counts, [start, end]) if len(counts) > 2 else None


def summarize_branching(counts: Indices) -> dict[str, Any]:
    """Summarise successor counts. `histogram` has the bins 0, 1, 2 to 3, 4 to 7 and so on."""
    return {
        "mean": float(counts.mean()),
        "median": float(np.median(counts)),
        "max": int(counts.max()),
        "histogram": np.bincount(np.frexp(counts)[1]).tolist(),
    }
