"""Recognise an n-gram G whose back-off arcs are epsilons, as OpenGrm and older Kaldi write it."""

from dataclasses import replace

import numpy as np

from wfst.arrays import Longs, row_of_each
from wfst.fst.algorithms import keep_arcs, trim
from wfst.fst.core import Fst


def epsilon_counts(fst: Fst) -> Longs:
    """Return how many epsilon arcs leave each state."""
    sources = row_of_each(fst.offsets)[fst.arcs["ilabel"] == 0]
    return np.bincount(sources, minlength=fst.num_states)


def with_ends_as_finals(fst: Fst) -> Fst:
    """Turn each epsilon arc into a state with no arcs, which was a `</s>`, into a final weight.

    Only then does a state's own sentence end keep the back-off state's from being added to it.
    """
    is_end = (fst.arcs["ilabel"] == 0) & (np.diff(fst.offsets) == 0)[fst.arcs["target"]]
    if not is_end.any():
        return fst
    ends, log_probs = fst.arcs[is_end], -fst.finals
    sources = row_of_each(fst.offsets)[is_end]
    np.logaddexp.at(log_probs, sources, log_probs[ends["target"]] - ends["weight"])
    return trim(replace(keep_arcs(fst, ~is_end), finals=-log_probs))


def is_backoff_shaped(fst: Fst, words: int) -> bool:
    """Whether the epsilons of a trim acceptor of so many `words` look like back-off arcs.

    No state has two. They lead to a unigram state: one that reads most words, and that a sentence
    may come back to. And some word can be read both before an epsilon and after it.
    """
    fst = with_ends_as_finals(fst)
    if epsilon_counts(fst).max() != 1:
        return False
    sources = row_of_each(fst.offsets).astype(np.int64)
    labels, targets = fst.arcs["ilabel"], fst.arcs["target"]
    is_word = labels != 0
    roots = np.arange(fst.num_states)
    roots[sources[~is_word]] = targets[~is_word]
    while not np.array_equal(roots, further := roots[roots]):
        roots = further
    unigram = int(np.bincount(roots).argmax())
    is_unigram_arc = is_word & (sources == unigram)
    if (
        2 * np.count_nonzero(is_unigram_arc) < words
        or not (roots[targets[is_unigram_arc]] == unigram).any()
    ):
        return False
    higher = is_word & ~is_unigram_arc & (roots[sources] == unigram)
    return bool(np.isin(labels[higher], labels[is_unigram_arc]).any())
