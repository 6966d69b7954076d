"""A hybrid grammar's states, and the step of many of them by one word, as rescoring needs."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from wfst.arrays import Doubles, Ints, Longs, offsets_of
from wfst.errors import InputError
from wfst.kernels import kernel
from wfst.lm.hybrid.forward import ClassArcs, Workspace, forward_token, new_workspace
from wfst.lm.hybrid.word_probs import Lattice, WordModel, weigh_word

#: A state of the class model, and its scaled forward probability. In single precision, frontiers
#: that differ only by rounding are one state.
ALPHA = np.dtype([("state", "i4"), ("alpha", "f4")])
#: The word history, and the bytes of the frontier.
State = tuple[int, bytes]


class _Frontiers(NamedTuple):
    offsets: Longs
    alphas: npt.NDArray[np.void]


def step_each(
    arcs: ClassArcs,
    model: WordModel,
    states: Sequence[State],
    words: Ints,
    offsets: Longs,
    classes: Ints,
) -> tuple[list[State], Doubles]:
    """Return each state's successor after its word, and the word's log10 probability.

    `offsets` and `classes` are each word's possible classes.
    """
    histories, size = np.array([history for history, _ in states], np.int32), len(arcs.backoffs)
    counts = np.array([len(frontier) for _, frontier in states], np.int64) // ALPHA.itemsize
    alphas = np.frombuffer(b"".join([frontier for _, frontier in states]), ALPHA)
    is_sound = len(states) == len(words) and np.all(counts <= size)
    for numbers, limit in ((histories, len(model.trie.words)), (alphas["state"], size)):
        is_sound = is_sound and np.all((numbers >= 0) & (numbers < limit))
    if not is_sound:
        raise InputError("that is not a state of this model.")
    room = np.clip(counts * np.diff(offsets), 1, size).sum()
    after = _Frontiers(np.zeros(len(words) + 1, np.int64), np.empty(room, ALPHA))
    log10_probs = np.empty(len(words))
    _step_each(
        arcs, model, words, Lattice(offsets, classes, np.empty(len(classes))), histories,
        _Frontiers(offsets_of(counts), alphas), after, new_workspace(arcs), log10_probs,
    )  # fmt: skip
    data = after.alphas[: after.offsets[-1]].tobytes()
    spans = itertools.pairwise((ALPHA.itemsize * after.offsets).tolist())
    frontiers = [data[first:last] for first, last in spans]
    return list(zip(histories.tolist(), frontiers, strict=True)), log10_probs


@kernel
def _step_each(
    arcs: ClassArcs,
    model: WordModel,
    words: Ints,
    lattice: Lattice,
    histories: Ints,
    before: _Frontiers,
    after: _Frontiers,
    work: Workspace,
    log10_probs: Doubles,
) -> None:
    for pair in range(len(words)):
        histories[pair] = weigh_word(model, words[pair], histories[pair], lattice, pair)
        frontier = before.alphas[before.offsets[pair] : before.offsets[pair + 1]]
        for index in range(len(frontier)):
            work.states[index], work.alphas[index] = (
                frontier[index]["state"],
                frontier[index]["alpha"],
            )
        count, log10_probs[pair] = forward_token(arcs, lattice, pair, work, len(frontier))
        after.offsets[pair + 1] = after.offsets[pair] + count
        for index in range(count):
            entry = after.alphas[after.offsets[pair] + index]
            entry["state"], entry["alpha"] = work.states[index], work.alphas[index]
