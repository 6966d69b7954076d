"""A hybrid grammar's states, and the step of many of them by one word, as rescoring needs."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from wfst.arrays import Doubles, Floats, Ints, Longs, offsets_of
from wfst.errors import InputError
from wfst.kernels import kernel
from wfst.lm.hybrid.class_model import ClassModel
from wfst.lm.hybrid.forward import Lattice, forward_token, word_prob
from wfst.lm.ngram.trie import Trie, follow

#: A state of the class model, and its scaled forward probability. In single precision, frontiers
#: that differ only by rounding are one state.
ALPHA = np.dtype([("state", "i4"), ("alpha", "f4")])
#: The word history, and the bytes of the frontier.
State = tuple[int, bytes]


class _Frontiers(NamedTuple):
    offsets: Longs
    alphas: npt.NDArray[np.void]


def step_each(
    class_model: ClassModel,
    trie: Trie,
    class_symbols: Ints,
    start: State,
    states: Sequence[State],
    words: Ints,
    offsets: Longs,
    classes: Ints,
) -> tuple[list[State], Doubles]:
    """Return each state's successor after its word, and the word's log10 probability.

    `offsets` and `classes` are each word's possible classes.
    """
    histories, size = np.array([history for history, _ in states], np.int32), len(class_model.probs)
    counts = np.array([len(frontier) for _, frontier in states], np.int64) // ALPHA.itemsize
    alphas = np.frombuffer(b"".join([frontier for _, frontier in states]), ALPHA)
    is_sound = len(states) == len(words) and np.all(counts <= size)
    for numbers, limit in ((histories, len(trie.words)), (alphas["state"], size)):
        is_sound = is_sound and np.all((numbers >= 0) & (numbers < limit))
    if not is_sound:
        raise InputError("that is not a state of this model.")
    room = np.clip(counts * np.diff(offsets), 1, size).sum()
    after = _Frontiers(np.zeros(len(words) + 1, np.int64), np.empty(room, ALPHA))
    log10_probs = np.empty(len(words))
    _step_each(
        class_model.probs, class_model.targets, class_model.start, trie, start[0], class_symbols,
        words, Lattice(offsets, classes, np.empty(len(classes))), histories,
        _Frontiers(offsets_of(counts), alphas), after,
        np.empty((2, size), np.int32), np.zeros((2, size)), log10_probs,
    )  # fmt: skip
    data = after.alphas[: after.offsets[-1]].tobytes()
    spans = itertools.pairwise((ALPHA.itemsize * after.offsets).tolist())
    frontiers = [data[first:last] for first, last in spans]
    return list(zip(histories.tolist(), frontiers, strict=True)), log10_probs


@kernel
def _step_each(
    probs: Floats,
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
    alphas: Doubles,
    log10_probs: Doubles,
) -> None:
    for pair in range(len(words)):
        history, first, last = histories[pair], lattice.offsets[pair], lattice.offsets[pair + 1]
        for index in range(first, last):
            symbol = class_symbols[lattice.classes[index]]
            lattice.probs[index] = word_prob(trie, history, symbol, words[pair])
        histories[pair] = first_history if first == last else follow(trie, history, words[pair])[0]
        frontier_before = before.alphas[before.offsets[pair] : before.offsets[pair + 1]]
        for index in range(len(frontier_before)):
            states[0, index], alphas[0, index] = (
                frontier_before[index]["state"],
                frontier_before[index]["alpha"],
            )
        count, log10_probs[pair] = forward_token(
            probs, targets, start, lattice, pair, states, alphas, len(frontier_before)
        )
        after.offsets[pair + 1] = after.offsets[pair] + count
        for index in range(count):
            entry = after.alphas[after.offsets[pair] + index]
            entry["state"], entry["alpha"] = states[0, index], alphas[0, index]
