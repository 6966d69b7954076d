"""The lattice of a text's possible classes, with P(word | class, earlier words) for each."""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Longs
from wfst.kernels import inline, kernel
from wfst.lm.ngram.trie import ROOT, Trie, follow


class Lattice(NamedTuple):
    """Each token's possible classes, in order, and its probability in each. An end has none."""

    offsets: Longs
    classes: Ints
    probs: Doubles


class WordModel(NamedTuple):
    """The n-grams of (earlier words..., class, word).

    The unknown word has every open class, so its probabilities are remembered.
    """

    trie: Trie
    start: int  #: The history before a sentence.
    class_symbols: Ints
    unknown: int
    unknown_places: Ints  #: Per symbol, its place among the unknown word's classes, or -1.
    unknown_classes: int  #: How many those are.
    last_class: int  #: The highest symbol that is a class.
    unknown_probs: Doubles  #: Per node that ends in a class. It is NaN until it is needed.


def word_model(trie: Trie, start: int, class_symbols: Ints, unknown: int, own: Ints) -> WordModel:
    """`own` are the unknown word's classes."""
    places = np.full(trie.children[1], -1, np.int32)
    places[class_symbols[own]] = np.arange(len(own))
    probs = np.full(len(trie.children), np.nan)
    last = int(class_symbols.max())
    return WordModel(trie, start, class_symbols, unknown, places, len(own), last, probs)


@kernel
def weigh_words(model: WordModel, words: Ints, history: int, lattice: Lattice) -> int:
    """Fill in the lattice's probabilities, and return the last history."""
    for token in range(len(words)):
        history = weigh_word(model, words[token], history, lattice, token)
    return history


@inline
def weigh_word(model: WordModel, word: int, history: int, lattice: Lattice, token: int) -> int:
    """Fill in one token's probabilities, and return the history after it."""
    trie, first, last = model.trie, lattice.offsets[token], lattice.offsets[token + 1]
    if word == model.unknown and last - first == model.unknown_classes > 1:
        _weigh_unknown(model, history, lattice.classes[first:last], lattice.probs[first:last])
    else:
        for index in range(first, last):
            context = follow(trie, history, model.class_symbols[lattice.classes[index]])[0]
            lattice.probs[index] = _prob(trie, context, word)
    return model.start if first == last else follow(trie, history, word)[0]


@inline
def _weigh_unknown(model: WordModel, history: int, classes: Ints, probs: Doubles) -> None:
    """Each class takes the longest history that it has followed."""
    trie = model.trie
    for place in range(len(probs)):
        probs[place] = np.nan
    while history != ROOT:
        if history + 1 < len(trie.children):
            for context in range(trie.children[history], trie.children[history + 1]):
                if trie.words[context] > model.last_class:
                    break
                place = model.unknown_places[trie.words[context]]
                if place >= 0 and np.isnan(probs[place]):
                    probs[place] = _unknown_prob(model, context)
        history = trie.suffixes[history]
    for place in range(len(probs)):
        if np.isnan(probs[place]):
            probs[place] = _unknown_prob(model, model.class_symbols[classes[place]] + 1)


@inline
def _unknown_prob(model: WordModel, context: int) -> float:
    if context >= len(model.unknown_probs):
        return _prob(model.trie, context, model.unknown)
    if np.isnan(model.unknown_probs[context]):
        model.unknown_probs[context] = _prob(model.trie, context, model.unknown)
    return float(model.unknown_probs[context])


@inline
def _prob(trie: Trie, context: int, word: int) -> float:
    return float(np.exp(np.log(10.0) * follow(trie, context, word)[1]))
