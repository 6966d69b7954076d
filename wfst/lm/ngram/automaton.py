"""Turn an n-gram trie into G.

A history becomes a state only if some n-gram extends it. An arc that would enter any other goes
straight to where that history backs off, and pays its back-off weight on the way. So if nothing
extends "a b", the arc for "a b" enters the state of "b" at cost -ln(p(b | a) * backoff(a b)).
Kaldi's `arpa2fst` makes the same states and arcs.
"""

import math
from functools import partial

import numpy as np

from wfst import memory
from wfst.arrays import Floats, Ints, Longs, offsets_of
from wfst.fst.algorithms import sort_arcs
from wfst.fst.core import ARC, Arcs, Fst
from wfst.kernels import inline, kernel
from wfst.lm.ngram.trie import ROOT, Trie
from wfst.workers import in_halves

_COST_PER_LOG10 = -math.log(10)
_UNREACHED, _NO_STATE = -2, -1


def backoff_automaton(trie: Trie, labels: Ints, start: int, end: int, backoff_label: int) -> Fst:
    """Return G. `labels` has 0 for a word to leave out. `start` and `end` are `<s>` and `</s>`."""
    labels = labels.copy()
    labels[[start, end]] = 0
    states = np.full(len(trie.children) - 1, _UNREACHED, np.int32)
    arc_counts = np.empty(len(states), np.int64)
    count = _number_states(trie, labels, start, end, states, arc_counts)
    offsets = offsets_of(arc_counts[:count])
    memory.require(2 * int(offsets[-1]) * ARC.itemsize, "G")  # Sorting it may make a copy.
    arcs, finals = np.empty(offsets[-1], ARC), np.full(count, np.inf, np.float32)
    write = partial(_write_arcs, trie, labels, end, backoff_label, states, offsets, arcs, finals)
    in_halves(write, trie.children)
    first = states[start + 1] if start + 1 < len(states) else 0
    return sort_arcs(Fst(first, offsets, arcs, finals))


@kernel
def _number_states(
    trie: Trie, labels: Ints, start: int, end: int, states: Ints, arc_counts: Longs
) -> int:
    """Give a state to each history that can be reached and extended. Return how many there are."""
    count = 0
    states[ROOT] = _NO_STATE
    for node in range(len(states)):
        if states[node] == _UNREACHED and node != start + 1:
            continue
        word_arcs, is_final = 0, False
        for child in range(trie.children[node], trie.children[node + 1]):
            is_final |= trie.words[child] == end
            if labels[trie.words[child]] != 0:
                word_arcs += 1
                if child < len(states):
                    states[child] = _NO_STATE
        # No arc enters the start state, so none could pay its back-off weight.
        if word_arcs > 0 or is_final or node == start + 1:
            states[node] = count
            arc_counts[count] = word_arcs + int(node != ROOT)
            count += 1
    return count


@inline
def _enter(trie: Trie, states: Ints, node: int, log10_weight: float) -> tuple[int, float]:
    """Return the state that stands for the history `node`, and the cost of an arc into it."""
    while node >= len(states) or states[node] < 0:
        log10_weight += trie.log10_backoffs[node]
        node = trie.suffixes[node]
    return states[node], _COST_PER_LOG10 * log10_weight + 0.0  # Adding zero clears a minus zero.


@kernel
def _write_arcs(
    trie: Trie,
    labels: Ints,
    end: int,
    backoff_label: int,
    states: Ints,
    offsets: Longs,
    arcs: Arcs,
    finals: Floats,
    first: int,
    last: int,
) -> None:
    """Fill `arcs` and `finals` for the histories from `first` to `last`."""
    for node in range(first, last):
        state = states[node]
        if state < 0:
            continue
        at = offsets[state]
        for child in range(trie.children[node], trie.children[node + 1]):
            log10_prob = np.float64(trie.log10_probs[child])
            if trie.words[child] == end:
                finals[state] = _COST_PER_LOG10 * log10_prob + 0.0
            elif labels[trie.words[child]] != 0:
                arc = arcs[at]
                arc["ilabel"] = arc["olabel"] = labels[trie.words[child]]
                arc["target"], arc["weight"] = _enter(trie, states, child, log10_prob)
                at += 1
        if node != ROOT:
            arc = arcs[at]
            arc["ilabel"], arc["olabel"] = backoff_label, 0
            backoff = np.float64(trie.log10_backoffs[node])
            arc["target"], arc["weight"] = _enter(trie, states, trie.suffixes[node], backoff)
