"""Take many states of a hybrid grammar one word further, as a search over a trellis needs."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from wfst.arrays import Doubles, Floats, Ints, Longs, offsets_of
from wfst.errors import InputError
from wfst.kernels import kernel
from wfst.lm.hybrid.class_model import Machine
from wfst.lm.hybrid.lattice import Lattice, forward_token, word_chance
from wfst.lm.ngram.trie import Trie, follow

#: A state of the class model, and its share of the probability. In single precision, frontiers
#: that differ only by rounding are one state.
SHARE = np.dtype([("state", "i4"), ("share", "f4")])
#: The word history, and the bytes of the frontier's shares.
State = tuple[int, bytes]


class _Frontiers(NamedTuple):
    offsets: Longs
    shares: npt.NDArray[np.void]


def step_each(
    machine: Machine,
    trie: Trie,
    class_symbols: Ints,
    start: State,
    states: Sequence[State],
    words: Ints,
    offsets: Longs,
    classes: Ints,
) -> tuple[list[State], Doubles]:
    """`offsets` and `classes` are each word's possible classes."""
    histories, size = np.array([history for history, _ in states], np.int32), len(machine.chances)
    counts = np.array([len(frontier) for _, frontier in states], np.int64) // SHARE.itemsize
    shares = np.frombuffer(b"".join([frontier for _, frontier in states]), SHARE)
    is_sound = len(states) == len(words) and np.all(counts <= size)
    for numbers, limit in ((histories, len(trie.words)), (shares["state"], size)):
        is_sound = is_sound and np.all((numbers >= 0) & (numbers < limit))
    if not is_sound:
        raise InputError("that is not a state of this model.")
    room = np.clip(counts * np.diff(offsets), 1, size).sum()
    after = _Frontiers(np.zeros(len(words) + 1, np.int64), np.empty(room, SHARE))
    log10_probs = np.empty(len(words))
    _step_each(
        machine.chances, machine.targets, machine.start, trie, start[0], class_symbols,
        words, Lattice(offsets, classes, np.empty(len(classes))), histories,
        _Frontiers(offsets_of(counts), shares), after,
        np.empty((2, size), np.int32), np.zeros((2, size)), log10_probs,
    )  # fmt: skip
    data = after.shares[: after.offsets[-1]].tobytes()
    spans = itertools.pairwise((SHARE.itemsize * after.offsets).tolist())
    frontiers = [data[first:last] for first, last in spans]
    return list(zip(histories.tolist(), frontiers, strict=True)), log10_probs


@kernel
def _step_each(
    chances: Floats,
    targets: Ints,
    start: int,
    trie: Trie,
    first_history: int,
    class_symbols: Ints,
    words: Ints,
    lattice: Lattice,
    histories: Ints,
    before: _Frontiers,
    after: _Frontiers,
    states: Ints,
    shares: Doubles,
    log10_probs: Doubles,
) -> None:
    for pair in range(len(words)):
        history, first, last = histories[pair], lattice.offsets[pair], lattice.offsets[pair + 1]
        for index in range(first, last):
            symbol = class_symbols[lattice.classes[index]]
            lattice.chances[index] = word_chance(trie, history, symbol, words[pair])
        histories[pair] = first_history if first == last else follow(trie, history, words[pair])[0]
        own = before.shares[before.offsets[pair] : before.offsets[pair + 1]]
        for index in range(len(own)):
            states[0, index], shares[0, index] = own[index]["state"], own[index]["share"]
        count, log10_probs[pair] = forward_token(
            chances, targets, start, lattice, pair, states, shares, len(own)
        )
        after.offsets[pair + 1] = after.offsets[pair] + count
        for index in range(count):
            share = after.shares[after.offsets[pair] + index]
            share["state"], share["share"] = states[0, index], shares[0, index]
