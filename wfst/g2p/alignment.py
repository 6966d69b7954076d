"""Align each letter of a word with none, one or a few of its phones, by EM.

A letter with its phones is a graphone (Bisani and Ney 2008). With exactly one letter in each, all
alignments of a word have the same length, so EM has no bias towards long units.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Longs
from wfst.kernels import inline, kernel

_ITERATIONS = 12
# Where EM starts: one phone for one letter is this many times likelier than anything else.
_ONE_TO_ONE = 10.0


class Pairs(NamedTuple):
    """Spellings and pronunciations, as rows of numbers."""

    letter_offsets: Longs
    letters: Ints
    phone_offsets: Longs
    chunks: Ints  #: `chunks[p, n]` numbers the `n` phones from place `p` on. 0 is no phone.


def number_chunks(phones: Ints, longest: int) -> tuple[Ints, list[tuple[int, ...]]]:
    """Return `Pairs.chunks`, and the phones of each chunk. Chunks past a word's end go unused."""
    chunks = np.zeros((len(phones) + 1, longest + 1), np.int32)
    contents: list[tuple[int, ...]] = [()]
    padded = np.append(phones, np.zeros(longest, np.int32))
    for length in range(1, longest + 1):
        keys = chunks[:, length - 1].astype(np.int64) << 32 | padded[length - 1 :][: len(chunks)]
        distinct, numbers = np.unique(keys, return_inverse=True)
        chunks[:, length] = len(contents) + numbers
        contents += [(*contents[key >> 32], key & 0xFFFFFFFF) for key in distinct.tolist()]
    return chunks, contents


def align(pairs: Pairs, contents: list[tuple[int, ...]]) -> Ints:
    """Return the chunk of each letter in the best alignment, or -1 in an entry that has none."""
    start = np.array([_ONE_TO_ONE if len(content) == 1 else 1.0 for content in contents])
    weights = np.tile(start / _ONE_TO_ONE, (int(pairs.letters.max()) + 1, 1))
    shape = (np.diff(pairs.letter_offsets).max() + 1, np.diff(pairs.phone_offsets).max() + 1)
    forward, backward = np.empty(shape), np.empty(shape)
    for _ in range(_ITERATIONS):
        counts = np.zeros_like(weights)
        _expect(pairs, weights, forward, backward, counts)
        weights = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    best = np.full(len(pairs.letters), -1, np.int32)
    _best_alignments(pairs, weights, forward, best)
    return best


@inline
def _fill_forward(letters: Ints, chunks: Ints, weights: Doubles, table: Doubles, add: bool) -> None:
    """`table[i, j]` is the sum, or else the best, over ways for `i` letters to give `j` phones."""
    for phones in range(len(chunks)):
        table[0, phones] = 1.0 if phones == 0 else 0.0
    for done in range(len(letters)):
        for phones in range(len(chunks)):
            total = 0.0
            for length in range(min(phones + 1, chunks.shape[1])):
                weight = (
                    table[done, phones - length]
                    * weights[letters[done], chunks[phones - length, length]]
                )
                total = total + weight if add else max(total, weight)
            table[done + 1, phones] = total


@kernel
def _expect(
    pairs: Pairs, weights: Doubles, forward: Doubles, backward: Doubles, counts: Doubles
) -> None:
    """Add each graphone's expected count, by the forward-backward algorithm."""
    for entry in range(len(pairs.letter_offsets) - 1):
        letters = pairs.letters[pairs.letter_offsets[entry] : pairs.letter_offsets[entry + 1]]
        chunks = pairs.chunks[pairs.phone_offsets[entry] : pairs.phone_offsets[entry + 1] + 1]
        _fill_forward(letters, chunks, weights, forward, True)
        last = len(chunks) - 1
        total = forward[len(letters), last]
        if not 1e-300 < total < np.inf:
            continue
        for phones in range(last + 1):
            backward[len(letters), phones] = 1 / total if phones == last else 0.0
        for done in range(len(letters) - 1, -1, -1):
            for phones in range(last + 1):
                onward = 0.0
                for length in range(min(last - phones + 1, chunks.shape[1])):
                    chunk = chunks[phones, length]
                    weight = weights[letters[done], chunk] * backward[done + 1, phones + length]
                    counts[letters[done], chunk] += forward[done, phones] * weight
                    onward += weight
                backward[done, phones] = onward


@kernel
def _best_alignments(pairs: Pairs, weights: Doubles, table: Doubles, best: Ints) -> None:
    for entry in range(len(pairs.letter_offsets) - 1):
        first = pairs.letter_offsets[entry]
        letters = pairs.letters[first : pairs.letter_offsets[entry + 1]]
        chunks = pairs.chunks[pairs.phone_offsets[entry] : pairs.phone_offsets[entry + 1] + 1]
        _fill_forward(letters, chunks, weights, table, False)
        phones = len(chunks) - 1
        if table[len(letters), phones] == 0:
            continue
        for done in range(len(letters) - 1, -1, -1):
            top, top_length = -1.0, 0
            for length in range(min(phones + 1, chunks.shape[1])):
                weight = (
                    table[done, phones - length]
                    * weights[letters[done], chunks[phones - length, length]]
                )
                # Ties, as in a doubled letter, must always go the same way, whatever the rounding.
                if weight > top * (1 + 1e-9):
                    top, top_length = weight, length
            phones -= top_length
            best[first + done] = chunks[phones, top_length]
