"""How much of each count the smoothing methods hold back for unseen words.

Every method comes to p(w | h) = (count - discount) / (the context's total + extra), and what is
left of the context's probability goes to the order below. n1, n2... are the numbers of n-grams
of one order that have count 1, 2...
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Longs
from wfst.lm.ngram.training.counts import occurrences

Smoothing = Literal["add-one", "linear", "absolute", "witten-bell", "katz", "kneser-ney"]
#: These have no interpolated form: they fix the probability of each seen n-gram outright.
BACKOFF_ONLY = ("add-one", "katz")
KATZ_THRESHOLD = 6


class Statistics(NamedTuple):
    """The counts of counts of one order, and what else the discounting methods need."""

    n: Longs  #: `n[r]` is n_r, for r up to `katz_threshold + 1` and at least 4.
    events: int  #: The sum of the counts.
    types: int  #: The number of n-grams.
    vocabulary_size: int
    katz_threshold: int
    interpolated: bool


@dataclass(frozen=True)
class Discounts:
    """One order's discounts, and what is added to each context's total."""

    by_count: tuple[float, ...] = (0.0,)  #: For counts 1, 2...; the last serves all higher ones.
    share: float = 0.0  #: A further discount, as a share of the count.
    extra: float = 0.0
    extra_per_successor: float = 0.0
    fallback: str | None = None  #: What was used instead, if the usual estimate failed.

    def table(self) -> Doubles:
        """Return `by_count`, with a place for count 0."""
        return np.array([0.0, *self.by_count])


def _add_one(order: Statistics) -> Discounts:
    return Discounts(by_count=(-1.0,), extra=order.vocabulary_size)


def _witten_bell(order: Statistics) -> Discounts:
    return Discounts(extra_per_successor=1.0)


def _linear(order: Statistics) -> Discounts:
    if 0 < order.n[1] < order.events:
        return Discounts(share=order.n[1] / order.events)
    share = order.types / (order.types + order.events)
    return Discounts(share=share, fallback=f"a share of {share:.3g}")


def _absolute(order: Statistics) -> Discounts:
    if order.n[1] and order.n[2]:
        return Discounts(by_count=(order.n[1] / (order.n[1] + 2 * order.n[2]),))
    return Discounts(by_count=(0.5,), fallback="a discount of 0.5")


def _katz(order: Statistics) -> Discounts:
    """Good-Turing up to the threshold, scaled so that the counts above it give nothing."""
    n = order.n
    for threshold in range(order.katz_threshold, 1, -1):
        if not n[1 : threshold + 2].all() or (threshold + 1) * n[threshold + 1] >= n[1]:
            continue
        counts = np.arange(1, threshold + 1)
        good_turing = (counts + 1) * n[2 : threshold + 2] / n[1 : threshold + 1]
        discounts = (counts - good_turing) / (1 - (threshold + 1) * n[threshold + 1] / n[1])
        if np.all((discounts >= 0) & (discounts < counts)):
            lowered = f"a threshold of {threshold}" if threshold < order.katz_threshold else None
            return Discounts(by_count=(*discounts.tolist(), 0.0), fallback=lowered)
    absolute = _absolute(order).by_count
    return Discounts(by_count=absolute, fallback=f"an absolute discount of {absolute[0]:.3g}")


def _kneser_ney(order: Statistics) -> Discounts:
    """Chen and Goodman's three discounts."""
    n = order.n
    if n[1:4].all():
        counts = np.arange(1, 4)
        discounts = counts - (counts + 1) * n[1] / (n[1] + 2 * n[2]) * n[2:5] / n[1:4]
        # Without interpolation, a count that is discounted to nothing would be impossible.
        if np.all(discounts > 0) and (order.interpolated or np.all(discounts < counts)):
            return Discounts(by_count=tuple(discounts.tolist()))
    return Discounts(by_count=(0.5, 1.0, 1.5), fallback="discounts of 0.5, 1 and 1.5")


METHODS: dict[str, Callable[[Statistics], Discounts]] = {
    "add-one": _add_one,
    "linear": _linear,
    "absolute": _absolute,
    "witten-bell": _witten_bell,
    "katz": _katz,
    "kneser-ney": _kneser_ney,
}


#: An order's counts of counts: the sum of its counts, then n0, n1... Shards' tallies add up.
Tally = Longs


def tally_of(counts: Ints, katz_threshold: int) -> Tally:
    """Return the counts of counts. The last cell takes every count that no method tells apart."""
    above = max(katz_threshold + 2, 5)
    by_count = occurrences(counts, above + 1)
    return np.append(counts.sum(dtype=np.int64), by_count)


def discounts_from(
    tally: Tally, smoothing: Smoothing, outcomes: int, interpolated: bool, katz_threshold: int
) -> Discounts:
    """Estimate one order's discounts. `outcomes` is the number of words that can be predicted."""
    events, n = int(tally[0]), tally[1:]
    if events == 0:  # No sentence is this long.
        return Discounts()
    types = int(n[1:].sum())
    return METHODS[smoothing](Statistics(n, events, types, outcomes, katz_threshold, interpolated))


def discounts_for(
    counts: Ints, smoothing: Smoothing, outcomes: int, interpolated: bool
) -> Discounts:
    """Like `discounts_from`, for counts that are all at hand."""
    tally = tally_of(counts, KATZ_THRESHOLD)
    return discounts_from(tally, smoothing, outcomes, interpolated, KATZ_THRESHOLD)
