"""Entropy pruning (Stolcke 1998)."""

import math

import numpy as np

from wfst.arrays import Bools, Doubles, offsets_of
from wfst.errors import InputError
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lm.grammar import Grammar
from wfst.lm.ngram.assemble import with_suffixes
from wfst.lm.ngram.layers import Layer, from_layers, keep_nodes, layers_of
from wfst.lm.ngram.model import NgramModel, as_ngram
from wfst.lm.ngram.normalizing import divisions, normalize
from wfst.lm.ngram.trie import from_log10
from wfst.progress import stage

_TINY = 1e-300


def prune(model: Grammar, *, threshold: float | None = None, size: int | None = None) -> NgramModel:
    """Remove the n-grams whose loss changes the model least, and renormalise.

    Give either `threshold`, the relative rise in perplexity below which an n-gram goes, or `size`,
    the n-grams to keep, unigrams included. Unigrams always stay. So do the context and the suffix
    of each n-gram that stays, which KenLM needs.
    """
    model = as_ngram(model, "pruned")
    if (threshold is None) == (size is None):
        raise InputError("give either --threshold or --size.")
    if threshold is not None and not threshold >= 0:
        raise InputError("--threshold must be 0 or more.")
    if size is not None and size < model.counts[0]:
        raise InputError(f"--size must be at least the model's {model.counts[0]:,} unigrams.")
    with stage("Pruning") as progress:
        start, end = (model.word_numbers[mark] for mark in (SENTENCE_START, SENTENCE_END))
        layers = layers_of(with_suffixes(model))
        losses = relative_entropies(layers, start, end)
        for index in range(len(layers) - 1, 1, -1):
            for links in (layers[index].contexts, np.asarray(layers[index].suffixes)):
                np.maximum.at(losses[index - 1], links, losses[index])
        worth = np.concatenate(losses)
        keep = worth >= math.log1p(threshold or 0) if size is None else _best(worth, int(size))
        kept = np.split(keep, offsets_of(np.array([len(loss) for loss in losses]))[1:-1])
        vocabulary, layers = keep_nodes(model.vocabulary, layers, kept)
        normalize(layers, start)
        pruned = from_layers(vocabulary, layers)
        progress.result = pruned.summary
    return pruned


def relative_entropies(layers: list[Layer], start: int, end: int) -> list[Doubles]:
    """Return, in nats, how far the model would move if each n-gram alone were removed.

    Its word would back off, and its context's weight would change to make room. A history's
    probability is the product of its words', with `<s>` as likely as `</s>`.
    """
    orders = divisions(layers, start)
    histories = next(orders).probabilities.copy()
    histories[start] = histories[end]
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
