"""Entropy pruning (Stolcke 1998)."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from wfst.arrays import Bools, Doubles
from wfst.errors import InputError
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lm.ngram.layers import Layer, from_layers, keep_nodes, layers_of
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.normalization import divisions, normalize
from wfst.lm.ngram.tables import with_suffixes
from wfst.lm.ngram.trie import from_log10

_TINY = 1e-300


def prune_together(
    models: Sequence[tuple[NgramModel, Collection[int] | None]],
    threshold: float | None,
    size: int | None,
    elsewhere: int = 0,
) -> list[NgramModel]:
    """Prune the parts of a grammar by one threshold, or to one size of which `elsewhere` is taken.

    A conditional table comes with its `last_words`, as `divisions` takes them.
    """
    layers = [layers_of(with_suffixes(model)) for model, _ in models]
    worths = [_worth(own, *pair) for own, pair in zip(layers, models, strict=True)]
    worth = np.concatenate([part for own in worths for part in own])
    if size is not None and size < (least := elsewhere + int(np.isinf(worth).sum())):
        raise InputError(f"--size must be at least {least:,}, the n-grams that always stay.")
    keep = (
        worth >= math.log1p(threshold or 0) if size is None else _best(worth, int(size) - elsewhere)
    )
    kept = iter(np.split(keep, np.cumsum([len(part) for own in worths for part in own])))
    pruned = []
    for own, (model, last_words) in zip(layers, models, strict=True):
        vocabulary, own = keep_nodes(model.vocabulary, own, [next(kept) for _ in own])
        normalize(own, model.word_numbers[SENTENCE_START], last_words)
        pruned.append(from_layers(vocabulary, own))
    return pruned


def _worth(
    layers: list[Layer], model: NgramModel, last_words: Collection[int] | None
) -> list[Doubles]:
    """Return each n-gram's loss, raised to that of any n-gram that needs it."""
    start, end = (model.word_numbers[mark] for mark in (SENTENCE_START, SENTENCE_END))
    # A conditional table has the frequency of `<s>` itself.
    losses = relative_entropies(layers, start, end if last_words is None else None)
    if last_words is not None:
        for index in range(1, len(layers)):
            is_event = np.isin(layers[index - 1].words, list(last_words))[layers[index].contexts]
            losses[index] = np.where(is_event, np.inf if index == 1 else losses[index], 0)
    for index in range(len(layers) - 1, 1, -1):
        for links in (layers[index].contexts, np.asarray(layers[index].suffixes)):
            np.maximum.at(losses[index - 1], links, losses[index])
    return losses


def relative_entropies(layers: list[Layer], start: int, end: int | None) -> list[Doubles]:
    """Return, in nats, how far the model would move if each n-gram alone were removed.

    Its word would back off, and its context's weight would change to make room. A history's
    probability is the product of its words', with `<s>` as likely as `</s>`.
    """
    orders = divisions(layers, start)
    histories = next(orders).probabilities.copy()
    histories[start] = 10.0 ** layers[0].log10_probs[start if end is None else end]
    losses = [np.full(len(histories), np.inf)]
    for below, layer, division in zip(layers, layers[1:], orders, strict=False):
        own, lower = np.maximum(division.probabilities, _TINY), np.maximum(division.lower, _TINY)
        weight = from_log10(below.log10_backoffs)[layer.contexts]
        unseen_below = division.unseen_below[layer.contexts]
        unseen = weight * unseen_below
        new_weight = (unseen + own) / (unseen_below + lower)
        loss = own * np.log(own / (lower * new_weight))
        loss += unseen * np.log(np.maximum(weight, _TINY) / new_weight)
        histories = histories[layer.contexts]
        losses.append(np.maximum(histories * loss, 0))
        histories *= own
    return losses


def _best(worth: Doubles, size: int) -> Bools:
    """Mark the `size` highest. Ties go to the earlier, so a context beats its own n-grams."""
    if size >= len(worth):
        return np.ones(len(worth), bool)
    least = np.partition(worth, -size)[-size]
    keep: Bools = worth > least
    keep[np.flatnonzero(worth == least)[: size - np.count_nonzero(keep)]] = True
    return keep
