"""Smoothed tables of P(last column | the columns before it), kept as back-off n-gram models.

Back-off forgets the first column first. A row that is only a context has its relative frequency
as its probability, so that pruning knows how much it matters.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Longs, offsets_of
from wfst.kernels import kernel
from wfst.lm.grammar import LOG_ZERO
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.tables import Table, assemble, join_tables
from wfst.lm.ngram.training.estimation import Events, estimate
from wfst.lm.ngram.training.smoothing import Discounts, Smoothing, discounts_for
from wfst.lm.ngram.trie import ROOT, Trie, follow, to_log10

#: In the first columns of a row: the history does not reach back this far.
ABSENT = -1


class Distinct(NamedTuple):
    """The distinct rows of a matrix, in sorted order."""

    rows: Ints
    counts: Longs
    first: Longs  #: Where each one first occurs.
    places: Longs  #: For each row of the matrix, its place in `rows`.


def distinct_rows(matrix: Ints) -> Distinct:
    keys = np.zeros(len(matrix), np.int64)
    for column in matrix.T:
        if keys.max(initial=0) >= 2**31:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * (int(column.max(initial=0)) + 2) + column + 1
    _, first, places, counts = np.unique(keys, True, True, True)
    return Distinct(matrix[first], counts, first, places)


def train_conditional(
    symbols: list[str], events: Ints, smoothing: Smoothing, interpolated: bool, kept: int = 0
) -> NgramModel:
    """Return the table of `events`, whose cells index `symbols`.

    The last `kept` conditions are never forgotten: that level is not smoothed, so an outcome that
    was never seen with them is impossible.
    """
    width, outcomes = events.shape[1], len(np.unique(events[:, -1]))
    tables: list[list[Table]] = [[] for _ in range(width)]
    lower, lower_places = np.full(1, 1 / outcomes), np.zeros(len(events), np.int64)
    for order in range(kept + 1, width + 1):
        present = np.flatnonzero(events[:, -order] != ABSENT)
        if not len(present):
            break
        ngrams = distinct_rows(events[present, -order:])
        contexts = distinct_rows(ngrams.rows[:, :-1])
        counts: np.ndarray = ngrams.counts
        if smoothing == "kneser-ney" and order < width:
            counts = _continuations(events[present, -order - 1], ngrams)
        counts = counts.astype(np.int32)
        is_base = kept > 0 and order == kept + 1
        discounts = (
            Discounts() if is_base else discounts_for(counts, smoothing, outcomes, interpolated)
        )
        suffixes = lower_places[present[ngrams.first]].astype(np.int32)
        level = Events(offsets_of(contexts.counts), counts, np.ones(len(counts), bool), suffixes)
        if is_base:
            lower = counts / np.bincount(contexts.places, counts)[contexts.places]
            weights = np.zeros(len(contexts.rows))
        else:
            lower, weights = estimate(level, lower, discounts, interpolated)
        lower_places[present] = ngrams.places
        tables[order - 1].append(
            Table(ngrams.rows, to_log10(lower), np.zeros(len(lower), np.float32))
        )
        if order > 1:
            frequencies = np.bincount(contexts.places, ngrams.counts).astype(np.float64)
            _add_contexts(tables, contexts.rows, frequencies, weights, len(events))
    joined = [join_tables(parts, order) for order, parts in enumerate(tables, 1)]
    return assemble(symbols, joined)[0]


def _continuations(before: Ints, ngrams: Distinct) -> Longs:
    """Count the distinct symbols before each n-gram. Where none is, each occurrence counts."""
    has_one = before != ABSENT
    pairs = np.unique(ngrams.places[has_one] << 32 | before[has_one])
    return np.bincount(np.append(pairs >> 32, ngrams.places[~has_one]), minlength=len(ngrams.rows))


def _add_contexts(
    tables: list[list[Table]], rows: Ints, frequencies: Doubles, weights: Doubles, total: int
) -> None:
    """List contexts and their prefixes. `assemble` keeps the first of equal rows."""
    while rows.shape[1]:
        prefixes = distinct_rows(rows[:, :-1])
        sums = np.bincount(prefixes.places, frequencies).astype(np.float64)
        probs = frequencies / (sums[prefixes.places] if rows.shape[1] > 1 else total)
        tables[rows.shape[1] - 1].append(Table(rows, to_log10(probs), to_log10(weights)))
        rows, frequencies, weights = prefixes.rows, sums, np.ones(len(sums))


def numbers_in(model: NgramModel, symbols: "list[str] | tuple[str, ...]") -> Ints:
    """Return each symbol's number in `model`, or `ABSENT`."""
    return np.array([model.word_numbers.get(symbol, ABSENT) for symbol in symbols], np.int32)


def match_rows(model: NgramModel, rows: Ints) -> tuple[Ints, Doubles]:
    """Return the longest n-gram that ends each row, and the log probability of its last symbol."""
    nodes, log10_probs = np.empty(len(rows), np.int32), np.empty(len(rows))
    _match_rows(model.trie, np.array(rows, np.int32, order="C"), nodes, log10_probs)
    return nodes, log10_probs


@kernel
def _match_rows(trie: Trie, rows: Ints, nodes: Ints, log10_probs: Doubles) -> None:
    for row in range(len(rows)):
        node, log10_prob = ROOT, 0.0
        for symbol in rows[row]:
            if symbol == ABSENT:
                node, log10_prob = ROOT, LOG_ZERO
            else:
                node, log10_prob = follow(trie, node, symbol)
        nodes[row], log10_probs[row] = node, log10_prob
