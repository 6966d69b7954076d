"""A model as one set of columns per order: the form in which models are built and edited."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Floats, Ints, check_int32, frozen, row_of_each
from wfst.kernels import kernel
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.trie import Trie, follow
from wfst.workers import in_halves


class Layer(NamedTuple):
    """The n-grams of one order, in the trie's order. Links index the layer below."""

    contexts: Ints
    words: Ints
    log10_probs: Floats
    log10_backoffs: Floats
    suffixes: Ints | None = None  #: Known only if each n-gram less its first word is there.


def layers_of(model: NgramModel) -> list[Layer]:
    """Return the layers of a model that has every suffix. The weights are copies."""
    trie, layers = model.trie, []
    for order in range(1, model.order + 1):
        below, nodes = model.nodes(order - 1), model.nodes(order)
        layers.append(
            Layer(
                row_of_each(trie.children[below.start : below.stop + 1]),
                trie.words[nodes],
                trie.log10_probs[nodes].copy(),
                trie.log10_backoffs[nodes].copy(),
                trie.suffixes[nodes] - np.int32(below.start),
            )
        )
    return layers


def keep_nodes(
    vocabulary: tuple[str, ...], layers: list[Layer], kept: list[Bools]
) -> tuple[tuple[str, ...], list[Layer]]:
    """Remove n-grams, in place. The context and the suffix of each that stays must stay too."""
    if all(keep.all() for keep in kept):
        return vocabulary, layers
    word_numbers = np.cumsum(kept[0], dtype=np.int32) - 1
    numbers, has_moved = np.zeros(1, np.int32), False
    for index, keep in enumerate(kept):
        if not (has_moved := has_moved or not keep.all()):
            numbers = np.arange(len(keep), dtype=np.int32)
            continue
        layer, rows = layers[index], np.flatnonzero(keep)
        layers[index] = Layer(
            numbers[layer.contexts[rows]],
            word_numbers[layer.words[rows]],
            layer.log10_probs[rows],
            layer.log10_backoffs[rows],
            None if layer.suffixes is None else numbers[layer.suffixes[rows]],
        )
        numbers = np.cumsum(keep, dtype=np.int32) - 1
    return tuple(itertools.compress(vocabulary, kept[0].tolist())), layers


def skeleton(layers: list[Layer]) -> tuple[Ints, Ints]:
    """Return the trie's `children` and `words`."""
    sizes = [1, *(len(layer.words) for layer in layers)]
    check_int32(sum(sizes), "n-grams", "Train with count cut-offs, a lower order or fewer words.")
    parts, first = [], 1
    for layer, below in zip(layers, sizes, strict=False):
        parts.append(np.empty(below, np.int32))
        _first_children(frozen(layer.contexts), first, parts[-1])
        first += len(layer.words)
    children = np.concatenate([*parts, np.array([first], np.int32)])
    return children, np.concatenate([np.full(1, -1, np.int32), *(layer.words for layer in layers)])


@kernel
def _first_children(contexts: Ints, first: int, children: Ints) -> None:
    """Find where each context's n-grams start. `contexts` is sorted."""
    for context in range(len(children)):
        children[context] = first + len(contexts)
    for row in range(len(contexts) - 1, -1, -1):
        children[contexts[row]] = first + row
    for context in range(len(children) - 2, -1, -1):
        children[context] = min(children[context], children[context + 1])


def from_layers(vocabulary: tuple[str, ...], layers: list[Layer]) -> NgramModel:
    """Return the model, using up `layers`. A probability of NaN is found by backing off."""
    counts = tuple(len(layer.words) for layer in layers)
    children, words = skeleton(layers)
    layers[:] = [layer._replace(contexts=words[:0], words=words[:0]) for layer in layers]
    log10_probs, log10_backoffs = np.zeros((2, len(words)), np.float32)
    trie = Trie(children, words, log10_probs, log10_backoffs, np.zeros(len(words), np.int32))
    is_linked = all(layer.suffixes is not None for layer in layers)
    below, first = 0, 1
    while layers:
        layer = layers.pop(0)
        nodes = slice(first, first + len(layer.log10_probs))
        log10_probs[nodes] = layer.log10_probs
        if layers:  # The top order is never a context.
            log10_backoffs[nodes] = layer.log10_backoffs
        if layer.suffixes is not None:
            np.add(layer.suffixes, below, out=trie.suffixes[nodes])
        below, first = first, nodes.stop
    if not is_linked:
        for first, last in itertools.pairwise(itertools.accumulate(counts[:-1], initial=1)):
            in_halves(partial(_link_suffixes, trie, first), children[first : last + 1])
    return NgramModel(vocabulary, counts, trie)


@kernel
def _link_suffixes(trie: Trie, base: int, first: int, last: int) -> None:
    """Fill in `suffixes`, and NaN probabilities, after some contexts. Shorter ones must be done."""
    for context in range(base + first, base + last):
        for node in range(trie.children[context], trie.children[context + 1]):
            suffix, log10_prob = follow(trie, trie.suffixes[context], trie.words[node])
            trie.suffixes[node] = suffix
            if np.isnan(trie.log10_probs[node]):
                trie.log10_probs[node] = trie.log10_backoffs[context] + log10_prob
