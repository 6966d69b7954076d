"""Turn the counts of one order into probabilities, and back-off weights for its contexts."""

from functools import partial
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Doubles, Ints, Longs
from wfst.kernels import kernel, prefetch
from wfst.lm.ngram.training.smoothing import Discounts
from wfst.workers import in_halves

# Unseen words with less than this in the order below are taken to be none.
_NEGLIGIBLE = 1e-12
_AHEAD = 16


class Events(NamedTuple):
    """One order, ready to estimate."""

    offsets: Longs  #: The n-grams of each context.
    counts: Ints  #: 0 for an n-gram that is no event, such as one that ends in a context cue.
    kept: Bools  #: An event that is cut off gives all its probability to the order below.
    suffixes: Ints


def estimate(
    events: Events, lower: Doubles, discounts: Discounts, interpolated: bool, reserved: float = 0.0
) -> tuple[Doubles, Doubles]:
    """Return each n-gram's probability (0 unless it is a kept event), and each context's weight.

    `lower` is the probabilities of the order below. `reserved` is a share of each context's
    left-over probability to give to nobody.
    """
    probabilities, weights = np.zeros(len(events.counts)), np.ones(len(events.offsets) - 1)
    extras = (float(discounts.extra), float(discounts.extra_per_successor))
    fill = partial(
        _estimate, events, lower, discounts.table(), float(discounts.share), extras,
        interpolated, float(reserved), probabilities, weights,
    )  # fmt: skip
    in_halves(fill, events.offsets)
    return probabilities, weights


@kernel
def _estimate(
    events: Events,
    lower: Doubles,
    by_count: Doubles,
    share: float,
    extras: tuple[float, float],
    interpolated: bool,
    reserved: float,
    probabilities: Doubles,
    weights: Doubles,
    first_context: int,
    last_context: int,
) -> None:
    counts, kept, suffixes = events.counts, events.kept, events.suffixes
    for context in range(first_context, last_context):
        first, last = events.offsets[context], events.offsets[context + 1]
        total, seen, seen_below = extras[0], 0.0, 0.0
        for ngram in range(first, last):
            count = counts[ngram]
            prefetch(lower, suffixes[min(ngram + _AHEAD, len(suffixes) - 1)])
            if count > 0:
                total += count + extras[1]
            if count > 0 and kept[ngram]:
                probabilities[ngram] = count * (1 - share) - by_count[min(count, len(by_count) - 1)]
                seen += probabilities[ngram]
                seen_below += lower[suffixes[ngram]]
        if total == extras[0]:
            continue
        if seen >= total:  # Katz discounted nothing here, and unseen words would be impossible.
            total += 1.0
        leftover = 1 - seen / total
        scale, leftover = 1 / total, leftover * (1 - reserved)
        if interpolated:
            weights[context] = leftover
        elif 1 - seen_below > _NEGLIGIBLE:
            weights[context] = leftover / (1 - seen_below)
        else:  # Every word was seen here, so what is left goes back to them.
            scale += leftover / seen
        for ngram in range(first, last):
            if counts[ngram] > 0 and kept[ngram]:
                probabilities[ngram] *= scale
                if interpolated:
                    probabilities[ngram] += leftover * lower[suffixes[ngram]]
