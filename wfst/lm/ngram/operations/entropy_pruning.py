"""Entropy pruning (Stolcke 1998)."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from wfst.arrays import Bools, Doubles
from wfst.errors import InputError
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lm.ngram.layers import Layer, from_layers, keep_nodes, layers_of
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.normalization import masses_by_order, normalize
from wfst.lm.ngram.tables import with_suffixes
from wfst.lm.ngram.trie import from_log10

_TINY = 1e-300


def prune_together(
    models: Sequence[tuple[NgramModel, Collection[int] | None]],
    threshold: float | None,
    size: int | None,
    elsewhere: int = 0,
) -> list[NgramModel]:
    """Prune several models by one threshold, or to one total size.

    `elsewhere` is how much of `size` is taken by parts that are not pruned. A conditional table
    comes with its `last_words`, as `masses_by_order` takes them.
    """
    layers = [layers_of(with_suffixes(model)) for model, _ in models]
    importances = [_importance(orders, *pair) for orders, pair in zip(layers, models, strict=True)]
    importance = np.concatenate([part for orders in importances for part in orders])
    if size is not None and size < (least := elsewhere + int(np.isinf(importance).sum())):
        raise InputError(f"`size` must be at least {least:,}, the n-grams that always stay.")
    keep = (
        importance >= math.log1p(threshold or 0)
        if size is None
        else _best(importance, int(size) - elsewhere)
    )
    kept = iter(np.split(keep, np.cumsum([len(part) for orders in importances for part in orders])))
    pruned = []
    for orders, (model, last_words) in zip(layers, models, strict=True):
        vocabulary, orders = keep_nodes(model.vocabulary, orders, [next(kept) for _ in orders])
        normalize(orders, model.word_numbers[SENTENCE_START], last_words)
        pruned.append(from_layers(vocabulary, orders))
    return pruned


def _importance(
    layers: list[Layer], model: NgramModel, last_words: Collection[int] | None
) -> list[Doubles]:
    """Return each n-gram's loss, raised to that of any n-gram that needs it."""
    start, end = (model.word_numbers[word] for word in (SENTENCE_START, SENTENCE_END))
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
    orders = masses_by_order(layers, start)
    histories = next(orders).probabilities.copy()
    histories[start] = 10.0 ** layers[0].log10_probs[start if end is None else end]
    losses = [np.full(len(histories), np.inf)]
    for below, layer, mass in zip(layers, layers[1:], orders, strict=False):
        prob, lower = np.maximum(mass.probabilities, _TINY), np.maximum(mass.lower, _TINY)
        weight = from_log10(below.log10_backoffs)[layer.contexts]
        unseen_below = mass.unseen_below[layer.contexts]
        unseen = weight * unseen_below
        new_weight = (unseen + prob) / (unseen_below + lower)
        loss = prob * np.log(prob / (lower * new_weight))
        loss += unseen * np.log(np.maximum(weight, _TINY) / new_weight)
        histories = histories[layer.contexts]
        losses.append(np.maximum(histories * loss, 0))
        histories *= prob
    return losses


def _best(importance: Doubles, size: int) -> Bools:
    """Select the `size` highest. Ties go to the earlier, so a context beats its own n-grams."""
    if size >= len(importance):
        return np.ones(len(importance), bool)
    least = np.partition(importance, -size)[-size]
    keep: Bools = importance > least
    keep[np.flatnonzero(importance == least)[: size - np.count_nonzero(keep)]] = True
    return keep
