"""The probability mass of each context, and the back-off weights that make it sum to one."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Floats, Ints
from wfst.lm.grammar import LOG_ZERO
from wfst.lm.ngram.layers import Layer
from wfst.lm.ngram.trie import from_log10, to_log10

# Below this, the unseen words of a context are taken to be none.
_NEGLIGIBLE = 1e-12
# What a context that claims everything, or more, is made to leave for its unseen words.
_MIN_LEFTOVER = 1e-7


class Masses(NamedTuple):
    """How the contexts of one order split their probability between seen and unseen words."""

    probabilities: Doubles  #: Per n-gram.
    lower: Doubles  #: Per n-gram: the probability of its suffix.
    seen: Doubles  #: Per context: the sum over its n-grams.
    unseen_below: Doubles  #: Per context: what its suffix gives the words that it lacks.
    totals: Doubles  #: Per context: the sum over all words.


def masses_by_order(
    layers: list[Layer],
    start: int,
    renormalize: bool = False,
    last_words: Collection[int] | None = None,
) -> Iterator[Masses]:
    """Yield each order's masses, in a model with every suffix. `start` is never predicted.

    With `renormalize`, each order is first made to sum to one, in place: by its back-off weights
    where they can do it, and otherwise by scaling its probabilities. Sums are of the stored values,
    so rounding in one order is not magnified by a large weight in the next.

    `last_words` is for a conditional table: only contexts that end in one of them are
    distributions, and those of one symbol never back off.
    """
    below, totals = np.zeros(1), np.zeros(1)
    log10_weights: Floats = np.zeros(1, np.float32)
    context_suffixes: Ints = np.zeros(1, np.int32)
    for index, layer in enumerate(layers):
        suffixes = np.asarray(layer.suffixes)
        probabilities, lower = from_log10(layer.log10_probs), below[suffixes]
        probabilities[layer.words == start] = 0
        seen = _sums(layer.contexts, probabilities, len(below))
        unseen_below = totals[context_suffixes] - _sums(layer.contexts, lower, len(below))
        unseen_below[unseen_below < _NEGLIGIBLE] = 0
        if renormalize and (last_words is None or index >= 2):
            is_normalized = np.ones(len(seen), bool)
            if last_words is not None:
                is_normalized = np.isin(layers[index - 1].words, list(last_words))
            wanted = np.where(unseen_below > 0, np.minimum(seen, 1 - _MIN_LEFTOVER), 1)
            wanted[~is_normalized] = seen[~is_normalized]
            rows = np.flatnonzero((wanted != seen)[layer.contexts] & (probabilities > 0))
            rows = rows[layer.log10_probs[rows] > LOG_ZERO]
            scales = wanted[layer.contexts[rows]] / seen[layer.contexts[rows]]
            layer.log10_probs[rows] = to_log10(probabilities[rows] * scales)
            probabilities[rows] = from_log10(layer.log10_probs[rows])
            seen = _sums(layer.contexts, probabilities, len(below))
            leftover = np.maximum(1 - seen, _MIN_LEFTOVER)
            is_open = (unseen_below > 0) & (seen > 0)
            weights = np.divide(leftover, unseen_below, out=np.ones(len(leftover)), where=is_open)
            log10_weights[is_normalized] = to_log10(weights[is_normalized])
        totals = seen + from_log10(log10_weights) * unseen_below
        yield Masses(probabilities, lower, seen, unseen_below, totals)
        below, log10_weights, context_suffixes = probabilities, layer.log10_backoffs, suffixes


def _sums(contexts: Ints, values: Doubles, count: int) -> Doubles:
    return np.bincount(contexts, values, count).astype(np.float64, copy=False)


def normalize(layers: list[Layer], start: int, last_words: Collection[int] | None = None) -> None:
    """Make every context sum to one, in place."""
    for _ in masses_by_order(layers, start, True, last_words):
        pass
    if last_words is None:
        layers[0].log10_probs[start] = LOG_ZERO
