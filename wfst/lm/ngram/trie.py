"""The n-gram trie as kernels see it, and the look-ups that they share.

Node 0 is the empty history. Then come the n-grams, order by order, each order sorted by
context and then by word. Every word has a unigram, so the unigram of word `w` is node `w + 1`.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Floats, Ints
from wfst.kernels import inline
from wfst.lm.grammar import LOG_ZERO

ROOT = 0
_AT_ONCE = 1 << 15


class Trie(NamedTuple):
    """A trie in arrays: "a b c" is a child of its context "a b", and its suffix is "b c"."""

    children: Ints  #: Node `n` has children `children[n]:children[n + 1]`. Not for the top order.
    words: Ints  #: Each node's last word.
    log10_probs: Floats
    log10_backoffs: Floats
    suffixes: Ints  #: Each node's longest proper suffix that is in the trie.


def to_log10(probabilities: Doubles) -> Floats:
    """Return log10 probabilities in single precision, with `LOG_ZERO` for zero."""
    logs = np.empty(probabilities.shape, np.float32)
    for first in range(0, len(logs), _AT_ONCE):  # The doubles in between then stay in the cache.
        part = slice(first, first + _AT_ONCE)
        logs[part] = np.log10(np.maximum(probabilities[part], 10.0**LOG_ZERO))
    return logs


def from_log10(logs: Floats | Doubles) -> Doubles:
    """Return the probabilities of log10 values, in double precision."""
    probabilities = np.multiply(logs, np.log(10.0), dtype=np.float64)
    return np.exp(probabilities, out=probabilities)


@inline
def find_child(children: Ints, words: Ints, node: int, word: int) -> int:
    """Return the node that extends `node` by `word`, or -1."""
    if node == ROOT:
        return word + 1
    if node + 1 >= len(children):
        return -1
    low, count = int(children[node]), int(children[node + 1] - children[node])
    if count == 0:
        return -1
    while count > 1:
        half = count >> 1
        low += half * int(words[low + half] <= word)
        count -= half
    return low if words[low] == word else -1


@inline
def follow(trie: Trie, node: int, word: int) -> tuple[int, float]:
    """Return the longest n-gram that matches `word` after `node`, and the word's score."""
    log10_prob = 0.0
    child = find_child(trie.children, trie.words, node, word)
    while child < 0:
        log10_prob += trie.log10_backoffs[node]
        node = trie.suffixes[node]
        child = find_child(trie.children, trie.words, node, word)
    return child, log10_prob + trie.log10_probs[child]
