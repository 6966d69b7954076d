"""Build a graph from its start outwards, where each state is known by three integers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Bools, Floats, Longs, check_int32, enlarged
from wfst.fst.core import ARC, Arcs, Fst
from wfst.fst.numbering import Numbering, new_numbering, number_of
from wfst.fst.register import set_arc
from wfst.graph.acoustic.boundaries import WithBoundaries
from wfst.kernels import inline

_STATE_BYTES = 8 + 4 + 1 + 12 + 16


class Expansion(NamedTuple):
    """States are written in the order of their numbers, and name their targets as they go."""

    states: Numbering
    offsets: Longs
    arcs: Arcs
    finals: Floats
    boundaries: Bools
    opened: Longs  #: One element: how many states have been started.
    widest: int  #: The most arcs that one state can have.


def expand(
    write_states: Callable[[Expansion], None], start: tuple[int, int, int], like: Fst, what: str
) -> WithBoundaries:
    """Call `write_states` with ever more room until it has written all that `start` reaches.

    No state may have more than four arcs beyond the most that a state of `like` has.
    """
    widest = int(np.diff(like.offsets).max()) + 4
    states, arcs = 3 * like.num_states + widest + 1, 3 * like.num_arcs + widest
    first = Numbering(np.array([start], np.int32), np.empty(0, np.int32), np.ones(1, np.int64))
    work = Expansion(
        first, np.zeros(1, np.int64), np.empty(0, ARC), np.empty(0, np.float32),
        np.empty(0, bool), np.zeros(1, np.int64), widest,
    )  # fmt: skip
    while (done := int(work.opened[0])) < work.states.used[0]:
        written = int(work.offsets[done])
        states = max(states, 2 * int(work.states.used[0]) + widest)
        arcs = max(arcs, 2 * written + widest)
        check_int32(states // 2, f"states in {what}")
        memory.require((_STATE_BYTES * states + ARC.itemsize * arcs) * 3 // 4, what)
        work = work._replace(
            states=new_numbering(min(states, 2**31 - 2), work.states),
            offsets=enlarged(work.offsets, done + 1, states + 1),
            arcs=enlarged(work.arcs, written, arcs),
            finals=enlarged(work.finals, done, states),
            boundaries=enlarged(work.boundaries, done, states),
        )
        write_states(work)
    fst = Fst(0, work.offsets[: done + 1], work.arcs[: work.offsets[done]], work.finals[:done])
    return WithBoundaries(fst, work.boundaries[:done])


@inline
def can_go_on(work: Expansion) -> bool:
    """Whether a state is waiting to be written, and is sure to fit."""
    state, count = work.opened[0], work.states.used[0]
    return bool(
        state < count
        and count + work.widest <= len(work.states.keys)
        and work.offsets[state] + work.widest <= len(work.arcs)
    )


@inline
def open_next(work: Expansion) -> int:
    """Start the next state, and return it."""
    state = work.opened[0]
    work.opened[0] += 1
    work.offsets[state + 1] = work.offsets[state]
    work.finals[state], work.boundaries[state] = np.inf, False
    return int(state)


@inline
def add_arc(
    work: Expansion, ilabel: int, olabel: int, weight: float, target: tuple[int, int, int]
) -> None:
    """Add an arc to the state that was started last."""
    number = number_of(work.states, target[0], target[1], target[2])
    set_arc(work.arcs, work.offsets[work.opened[0]], ilabel, olabel, weight, number)
    work.offsets[work.opened[0]] += 1
