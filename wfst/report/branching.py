"""How many words a grammar has seen after each word (the ABCP1 report, section 4.1)."""

from typing import Any

import numpy as np

from wfst.arrays import Indices, row_of_each
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lm.grammar import Grammar
from wfst.lm.ngram.model import NgramModel
from wfst.lm.word_pair.model import WordPairGrammar


def successor_counts(grammar: Grammar) -> Indices | None:
    """Return each word's listed successors, less sentence marks, if the grammar lists pairs."""
    model = grammar.bigram if isinstance(grammar, WordPairGrammar) else grammar
    if not isinstance(model, NgramModel) or model.order < 2:
        return None
    start, end = (model.word_numbers[mark] for mark in (SENTENCE_START, SENTENCE_END))
    firsts = row_of_each(model.trie.children[1 : model.counts[0] + 2])
    counts = np.bincount(firsts[model.trie.words[model.nodes(2)] != end], minlength=model.counts[0])
    return np.delete(counts, [start, end]) if len(counts) > 2 else None


def summarize_branching(counts: Indices) -> dict[str, Any]:
    """`histogram` counts the words with 0, 1, 2 to 3, 4 to 7... successors."""
    return {
        "mean": float(counts.mean()),
        "median": float(np.median(counts)),
        "max": int(counts.max()),
        "histogram": np.bincount(np.frexp(counts)[1]).tolist(),
    }
