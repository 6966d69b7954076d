"""Find word classes by the exchange algorithm (Kneser and Ney 1993).

Each item in turn moves to the cluster in which a class bigram gives the text most likelihood.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Longs, offsets_of
from wfst.kernels import inline, kernel

_ROUNDS = 6


class _Neighbours(NamedTuple):
    """For each item, the item beside each of its occurrences."""

    offsets: Longs
    items: Ints


class _Counts(NamedTuple):
    pairs: Longs  #: Of a cluster and the next.
    totals: Longs
    terms: Doubles  #: n log n, for each count n.
    before: Longs  #: Per cluster, how often it precedes the item that is being moved.
    after: Longs
    gains: Doubles


def exchange_clusters(items: Ints, count: int, seed: int) -> Ints:
    """Return each item's cluster, from 1 to `count`. Item 0 parts the sentences, and is cluster 0.

    `items` is the text, which starts and ends with 0. Every number up to its highest occurs.
    """
    size = int(items.max()) + 1
    clusters = np.random.RandomState(seed).randint(1, count + 1, size).astype(np.int32)
    clusters[0] = 0
    before, after = (
        _Neighbours(offsets_of(np.bincount(own)), beside[np.argsort(own, kind="stable")])
        for own, beside in ((items[1:], items[:-1]), (items[:-1], items[1:]))
    )
    pairs, numbers = np.zeros((count + 1, count + 1), np.int64), np.arange(len(items) + 1.0)
    np.add.at(pairs, (clusters[items[:-1]], clusters[items[1:]]), 1)
    counts = _Counts(
        pairs, pairs.sum(axis=0), np.asarray(numbers * np.log(np.maximum(numbers, 1))),
        np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64), np.zeros(count + 1),
    )  # fmt: skip
    order = np.argsort(-np.diff(before.offsets)[1:], kind="stable") + 1
    for _ in range(_ROUNDS):
        _exchange(order, before, after, clusters, counts)
    return clusters


@kernel
def _exchange(
    order: Longs, before: _Neighbours, after: _Neighbours, clusters: Ints, counts: _Counts
) -> None:
    for item in order:
        repeats = _tally(item, before, clusters, counts.before)
        _tally(item, after, clusters, counts.after)
        total = before.offsets[item + 1] - before.offsets[item]
        _add(counts, clusters[item], total, repeats, -1)
        clusters[item] = _best_cluster(counts, total, repeats)
        _add(counts, clusters[item], total, repeats, 1)


@inline
def _tally(item: int, neighbours: _Neighbours, clusters: Ints, tally: Longs) -> int:
    """Count an item's other neighbours by cluster. Return how often it is its own neighbour."""
    repeats = 0
    for cluster in range(len(tally)):
        tally[cluster] = 0
    for other in neighbours.items[neighbours.offsets[item] : neighbours.offsets[item + 1]]:
        if other == item:
            repeats += 1
        else:
            tally[clusters[other]] += 1
    return repeats


@inline
def _add(counts: _Counts, cluster: int, total: int, repeats: int, sign: int) -> None:
    for other in range(len(counts.totals)):
        counts.pairs[other, cluster] += sign * counts.before[other]
        counts.pairs[cluster, other] += sign * counts.after[other]
    counts.pairs[cluster, cluster] += sign * repeats
    counts.totals[cluster] += sign * total


@inline
def _best_cluster(counts: _Counts, total: int, repeats: int) -> int:
    """The log likelihood is the pairs' sum of n log n, less twice the clusters'."""
    pairs, gains, size = counts.pairs, counts.gains, len(counts.totals)
    for own in range(1, size):
        within = counts.before[own] + counts.after[own] + repeats
        gains[own] = _rise(counts, pairs[own, own], within)
        gains[own] -= 2 * _rise(counts, counts.totals[own], total)
    for other in range(size):
        for own in range(1, size if counts.before[other] or counts.after[other] else 0):
            if own != other:
                gains[own] += _rise(counts, pairs[other, own], counts.before[other])
                gains[own] += _rise(counts, pairs[own, other], counts.after[other])
    best = 1
    for own in range(2, size):
        best = own if gains[own] > gains[best] else best
    return best


@inline
def _rise(counts: _Counts, count: int, added: int) -> float:
    return float(counts.terms[count + added] - counts.terms[count])
