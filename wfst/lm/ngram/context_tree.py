"""Lay an n-gram model out as OpenFst's `ngram` type, which takes half the bytes of `const`."""

import math
from collections.abc import Mapping

import numpy as np

from wfst.arrays import Bools, Floats, Ints
from wfst.fst.formats.ngram import ContextTree
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.tables import with_suffixes
from wfst.lm.ngram.trie import ROOT


def context_tree(model: NgramModel, labels: Mapping[str, int]) -> ContextTree:
    """Return the model's n-grams over the words that are in `labels`, with unchanged scores."""
    start, end = (model.word_numbers[word] for word in (SENTENCE_START, SENTENCE_END))
    word_labels = np.array([labels.get(word, 0) for word in model.vocabulary], np.int32)
    word_labels[[start, end]] = 0
    is_arc, is_end, is_state = _roles(model, word_labels, start, end)
    orders = np.repeat(np.arange(model.order + 1), [1, *model.counts])
    if (orders[model.trie.suffixes] != orders - 1)[1:][is_state[1:]].any():
        return context_tree(with_suffixes(model), labels)  # The tree can skip no order.

    trie, contexts = model.trie, model.parents()
    node_labels = word_labels[trie.words]
    oldest = node_labels.copy()
    states, nodes = np.zeros(len(oldest), np.int64), [np.array([ROOT])]
    for order in range(1, model.order + 1):
        span = model.nodes(order)
        if order > 1:
            oldest[span] = oldest[contexts[span]]
        level = span.start + np.flatnonzero(is_state[span])
        level = level[np.argsort(states[trie.suffixes[level]] << 32 | oldest[level])]
        states[level] = sum(map(len, nodes)) + np.arange(len(level))
        nodes.append(level)
    histories, arcs = np.concatenate(nodes), np.flatnonzero(is_arc)
    arcs = arcs[np.argsort(states[contexts[arcs]] << 32 | node_labels[arcs])]
    finals = np.full(len(histories), np.inf, np.float32)
    finals[states[contexts[is_end]]] = _costs(trie.log10_probs[is_end])
    return ContextTree(
        child_counts=np.bincount(states[trie.suffixes[histories[1:]]], minlength=len(histories)),
        oldest_words=oldest[histories],
        backoff_costs=_costs(trie.log10_backoffs[histories]),
        finals=finals,
        arc_counts=np.bincount(states[contexts[arcs]], minlength=len(histories)),
        labels=node_labels[arcs],
        costs=_costs(trie.log10_probs[arcs]),
    )


def _roles(
    model: NgramModel, word_labels: Ints, start: int, end: int
) -> tuple[Bools, Bools, Bools]:
    """Return which nodes become word arcs, which final weights, and which states."""
    trie, contexts = model.trie, model.parents()
    is_reached = word_labels[trie.words] != 0
    is_reached[[ROOT, start + 1]] = True
    for order in range(2, model.order + 1):
        is_reached[model.nodes(order)] &= is_reached[contexts[model.nodes(order)]]
    is_arc, is_end = is_reached.copy(), (trie.words == end) & is_reached[contexts]
    is_arc[[ROOT, start + 1]] = False
    is_state = is_reached & (trie.log10_backoffs != 0)
    is_state[contexts[is_arc | is_end]] = is_state[[ROOT, start + 1]] = True
    for order in range(model.order, 1, -1):
        span = model.nodes(order)
        is_state[trie.suffixes[span][is_state[span]]] = True
        is_state[contexts[span][is_state[span]]] = True
    return is_arc, is_end, is_state


def _costs(log10_values: Floats) -> Floats:
    return (0.0 - math.log(10) * log10_values.astype(np.float64)).astype(np.float32)
