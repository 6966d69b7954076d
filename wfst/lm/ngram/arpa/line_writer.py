"""The kernels that write the n-gram lines of an ARPA file.

Text is put down eight bytes at a time, from an integer. What is too much is written over by what
follows, so a buffer needs `SLACK` bytes beyond its lines.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Bytes, Floats, Ints, Longs
from wfst.files.tokens import LINE_FEED, SPACE, TAB
from wfst.kernels import inline, kernel, prefetch
from wfst.lm.ngram.trie import Trie

NUMBER_BYTES, SLACK = 16, 32
_SCALE = 10**6
_LARGEST = 999_999.0  # Far beyond any real weight, and it bounds a line's length.
_HEAD_BYTES, _AHEAD = 16, 12
_MINUS, _POINT, _ZERO = b"-.0"
#: For each number below 1000, its three digits as bytes, and how many are left without end zeros.
_DIGITS = np.frombuffer(b"".join(b"%03d\0" % number for number in range(1000)), "<i4").copy()
_KEPT = np.array([len((b"%03d" % number).rstrip(b"0")) for number in range(1000)], np.int8)


class Spellings(NamedTuple):
    """The words, each with a space after it."""

    text: Bytes
    #: Per word, its first 16 bytes as two integers, and where it starts and ends in `text`.
    rows: Longs


def spellings_of(spaced: bytes) -> Spellings:
    text = np.frombuffer(spaced + bytes(_HEAD_BYTES), np.uint8)
    offsets = np.append(0, np.flatnonzero(text == SPACE) + 1)
    heads = np.lib.stride_tricks.sliding_window_view(text, _HEAD_BYTES)[offsets[:-1]]
    return Spellings(text, np.column_stack([heads.view("<i8"), offsets[:-1], offsets[1:]]))


def lengths_of(words: Spellings) -> Longs:
    return words.rows[:, 3] - words.rows[:, 2]


@kernel
def render_nodes(
    trie: Trie, first: int, last: int, path: Ints, words: Spellings, text: Bytes
) -> int:
    """Write the lines of some nodes of one order, and return their length in bytes.

    `path` has the ancestors of `first`, and then room for the node itself.
    """
    at, depth = 0, len(path) - 1
    for node in range(first, last):
        if node + _AHEAD < last:
            prefetch(words.rows, 4 * trie.words[node + _AHEAD])
        path[depth] = node
        for place in range(depth - 1, -1, -1):
            while trie.children[path[place] + 1] <= path[place + 1]:
                path[place] += 1
                prefetch(words.rows, 4 * trie.words[min(path[place] + _AHEAD, node)])
        at = _put_probability(text, at, trie.log10_probs[node])
        for ancestor in path:
            at = _put_word(text, at, words, trie.words[ancestor])
        is_context = node + 1 < len(trie.children) and trie.children[node + 1] > trie.children[node]
        backoff = np.float64(trie.log10_backoffs[node])
        at = _end_line(text, at, backoff if is_context or backoff != 0 else np.nan)
    return at


@kernel
def render_ngrams(
    ngrams: Ints, log10_probs: Floats, log10_backoffs: Floats, words: Spellings, text: Bytes
) -> int:
    at = 0
    for row in range(len(ngrams)):
        at = _put_probability(text, at, log10_probs[row])
        for word in ngrams[row]:
            at = _put_word(text, at, words, word)
        at = _end_line(text, at, log10_backoffs[row])
    return at


@inline
def _put_eight(text: Bytes, at: int, value: int) -> None:
    eight = text[at:]
    for place in range(8):  # The compiler makes one store of this.
        eight[place] = value >> 8 * place & 0xFF


@inline
def _put_word(text: Bytes, at: int, words: Spellings, word: int) -> int:
    head, tail, start, end = words.rows[word]
    _put_eight(text, at, head)
    _put_eight(text, at + 8, tail)
    for place in range(_HEAD_BYTES, end - start):
        text[at + place] = words.text[start + place]
    return int(at + end - start)


@inline
def _put_probability(text: Bytes, at: int, log10_prob: float) -> int:
    at = _put_number(text, at, min(log10_prob, 0.0))
    text[at] = TAB
    return at + 1


@inline
def _end_line(text: Bytes, at: int, log10_backoff: float) -> int:
    """A back-off weight of NaN is left out."""
    if not np.isnan(log10_backoff):
        text[at - 1] = TAB
        at = _put_number(text, at, log10_backoff) + 1
    text[at - 1] = LINE_FEED
    return at


@inline
def _put_number(text: Bytes, at: int, value: float) -> int:
    """Write a number with up to six decimals, and return where it ends."""
    scaled = int(min(abs(value), _LARGEST) * _SCALE + 0.5)
    text[at] = _MINUS
    at += value < 0 and scaled > 0
    whole, high, low = scaled // _SCALE, scaled // 1000 % 1000, scaled % 1000
    point, rest = at + 1, whole // 10
    while rest:
        point, rest = point + 1, rest // 10
    for place in range(point - 1, at - 1, -1):
        text[place], whole = _ZERO + whole % 10, whole // 10
    digits = np.int64(_DIGITS[high]) << 8 | np.int64(_DIGITS[low]) << 32
    _put_eight(text, point, int(_POINT | digits))
    decimals = 3 + _KEPT[low] if low else _KEPT[high]
    return int(point + decimals + (decimals > 0))
