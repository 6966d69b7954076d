"""Breadth-first expansion of an FST, into one whose states are triples of integers.

The first is a state of the graph that is being expanded, or negative. Most such states get one
expanded state, which is found by a plain look-up. Only the others go through the hash table.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Bools, Floats, Ints, Longs, check_int32, enlarged
from wfst.fst.core import ARC, Arcs, Fst
from wfst.fst.numbering import Numbering, new_numbering, number_of
from wfst.fst.register import set_arc
from wfst.graph.acoustic.boundaries import WithBoundaries
from wfst.kernels import inline

_STATE_BYTES = 8 + 4 + 1 + 12 + 16
_MOST_SORTED = 2000


class Expansion(NamedTuple):
    """States are written in the order of their numbers, and name their targets as they go."""

    states: Numbering
    #: Per state of the given graph, its first expansion: 1 + the number, and the rest of the key.
    firsts: Ints
    offsets: Longs
    arcs: Arcs
    finals: Floats
    boundaries: Bools
    opened: Longs  #: One element: how many states have been started.
    widest: int  #: The most arcs that one state can have.


def expand(
    write_states: Callable[[Expansion], None],
    start: tuple[int, int, int],
    like: Fst,
    what: str,
    widest: int,
) -> WithBoundaries:
    """Call `write_states` with ever more room until it has written all that `start` reaches.

    `like` is the given graph. `widest` bounds the arcs of a state, and the states that they name.
    """
    states, arcs = 2 * like.num_states + widest + 1, 3 * like.num_arcs + widest
    first = Numbering(np.array([start], np.int32), np.empty(0, np.int32), np.ones(1, np.int64))
    firsts = np.zeros((like.num_states, 3), np.int32)
    firsts[start[0]] = 1, *start[1:]
    work = Expansion(
        first, firsts, np.zeros(1, np.int64), np.empty(0, ARC), np.empty(0, np.float32),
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
    _sort_wide_states(work.offsets[: done + 1], work.arcs)
    fst = Fst(0, work.offsets[: done + 1], work.arcs[: work.offsets[done]], work.finals[:done])
    return WithBoundaries(fst, work.boundaries[:done])


def _sort_wide_states(offsets: Longs, arcs: Arcs) -> None:
    """Sort the arcs of the few states that `sort_open_arcs` leaves."""
    for state in np.flatnonzero(np.diff(offsets) > _MOST_SORTED).tolist():
        own = arcs[offsets[state] : offsets[state + 1]]
        own[:] = own[np.argsort(own["ilabel"], kind="stable")]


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
    add_arc_to(work, ilabel, olabel, weight, state_of(work, target[0], target[1], target[2]))


@inline
def add_arc_to(work: Expansion, ilabel: int, olabel: int, weight: float, target: int) -> None:
    """Like `add_arc`, for a target that has its number."""
    set_arc(work.arcs, work.offsets[work.opened[0]], ilabel, olabel, weight, target)
    work.offsets[work.opened[0]] += 1


@inline
def state_of(work: Expansion, own: int, second: int, third: int) -> int:
    """Return the number of the state with this key, giving it the next one if it is new."""
    if own >= 0:
        firsts = work.firsts
        if firsts[own, 0] == 0:
            keys, number = work.states.keys, work.states.used[0]
            keys[number, 0], keys[number, 1], keys[number, 2] = own, second, third
            firsts[own, 0], firsts[own, 1], firsts[own, 2] = number + 1, second, third
            work.states.used[0] = number + 1
        if firsts[own, 1] == second and firsts[own, 2] == third:
            return int(firsts[own, 0]) - 1
    return number_of(work.states, own, second, third)


@inline
def sort_open_arcs(work: Expansion) -> None:
    """Sort the arcs of the state that was started last by input label, unless they are many."""
    first, last, arcs = work.offsets[work.opened[0] - 1], work.offsets[work.opened[0]], work.arcs
    for index in range(first + 1, last if last - first <= _MOST_SORTED else 0):
        arc, place = arcs[index], index
        ilabel, olabel, weight, target = arc["ilabel"], arc["olabel"], arc["weight"], arc["target"]
        while place > first and arcs[place - 1]["ilabel"] > ilabel:
            arcs[place] = arcs[place - 1]
            place -= 1
        set_arc(arcs, place, ilabel, olabel, weight, target)
