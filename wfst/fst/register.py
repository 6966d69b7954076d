"""The register of incremental minimisation: a store that keeps one of each equivalent state.

A state is added after all the states that it points to, so two are equivalent exactly when
their arcs are equal. Most states are the first ever to point to their newest target, and finding
that out takes one look at recently written memory. Only the others go through the hash table.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Ints, Longs, table_size
from wfst.fst.core import ARC, Arcs
from wfst.kernels import inline, kernel, mix
from wfst.memory import map_pages

#: The elements of `Register.counts`.
STATES, HASHED, OVERFLOWED = range(3)


class Register(NamedTuple):
    offsets: Longs
    arcs: Arcs
    fields: Ints  #: The same memory as `arcs`, four integers to an arc.
    first_parents: Ints  #: For a state, 1 + the first whose newest target it is, or 0.
    slots: Longs  #: The hash in the high bits and 1 + the state in the low 31, or 0.
    counts: Longs
    arc_limit: int  #: `arcs` has room for one more state past this.


def new_register(
    reserved: Longs, states: int, arcs: int, widest: int, will_grow: bool = False
) -> Register:
    """Return a register whose first states are `reserved`: the caller fills in their arcs.

    `reserved` is their offsets. Pages that are never written take no memory. A caller that
    `will_grow` the hash table, by `with_room`, starts with a smaller one.
    """
    offsets = np.empty(states + 2, np.int64)
    offsets[: len(reserved)] = reserved
    store = np.empty(arcs + widest, ARC)
    counts = np.array([len(reserved) - 1, 0, 0], np.int64)
    parents = np.zeros(states, np.int32)
    slots = np.zeros(table_size(states // (8 if will_grow else 4)), np.int64)
    return Register(offsets, store, store.view(np.int32), parents, slots, counts, arcs)


def with_room(register: Register) -> Register:
    """Return the register, with twice the hash table if it is half full."""
    if 2 * register.counts[HASHED] < len(register.slots):
        return register
    _rehash(register.slots, slots := np.zeros(2 * len(register.slots), np.int64))
    return register._replace(slots=slots)


@kernel
def _rehash(old: Longs, new: Longs) -> None:
    for place in range(len(old)):
        if old[place] != 0:
            slot = (old[place] >> 31) & (len(new) - 1)
            while new[slot] != 0:
                slot = (slot + 1) & (len(new) - 1)
            new[slot] = old[place]


def register_bytes(states: int, arcs: int) -> int:
    """Return the memory that a register takes when it holds this much."""
    return 12 * states + 8 * table_size(states // 4) + ARC.itemsize * arcs


def map_ahead(register: Register, arcs: int) -> None:
    """Map the memory that so many more arcs will take. Another thread may be adding states."""
    state = int(register.counts[STATES])
    arc = int(register.offsets[state])
    map_pages(register.arcs[arc : arc + arcs])
    for array in (register.offsets, register.first_parents):
        map_pages(array[state : state + arcs // 2])


@inline
def next_arc(register: Register) -> int:
    """Return where the arcs of the next state are to be written."""
    return register.offsets[register.counts[STATES]]  # type: ignore[no-any-return]


@inline
def set_arc(arcs: Arcs, at: int, ilabel: int, olabel: int, weight: float, target: int) -> None:
    arc = arcs[at]
    arc["ilabel"], arc["olabel"], arc["weight"], arc["target"] = ilabel, olabel, weight, target


@inline
def append(register: Register, end: int) -> int:
    """Make a new state of the arcs from `next_arc` to `end`.

    If there is no room, this sets `OVERFLOWED` and returns state 0: the result is void.
    """
    state = register.counts[STATES]
    if state >= len(register.first_parents) or end > register.arc_limit:
        register.counts[OVERFLOWED] = 1
        return 0
    register.offsets[state + 1] = end
    register.counts[STATES] = state + 1
    return int(state)


@inline
def intern(register: Register, end: int, newest_target: int) -> int:
    """Like `append`, but return the equivalent state if there is one."""
    start = next_arc(register)
    first = register.first_parents[newest_target] - 1
    if first < 0:
        state = append(register, end)
        register.first_parents[newest_target] = state + 1
        return state
    if _has_arcs(register, first, start, end):
        return int(first)
    digest = 0
    for field in range(4 * start, 4 * end):
        digest = mix(digest, register.fields[field])
    slots = register.slots
    slot = digest & (len(slots) - 1)
    while slots[slot] != 0:
        state = (slots[slot] & 0x7FFFFFFF) - 1
        if slots[slot] >> 31 == digest and _has_arcs(register, state, start, end):
            return int(state)
        slot = (slot + 1) & (len(slots) - 1)
    state = append(register, end)
    if 4 * register.counts[HASHED] >= 3 * len(slots):
        register.counts[OVERFLOWED] = 1
    else:
        slots[slot] = (digest << 31) | (state + 1)
        register.counts[HASHED] += 1
    return state


@inline
def _has_arcs(register: Register, state: int, start: int, end: int) -> bool:
    shift = register.offsets[state] - start
    if register.offsets[state + 1] - end != shift:
        return False
    field = 4 * start
    while field < 4 * end and register.fields[field] == register.fields[field + 4 * shift]:
        field += 1
    return field == 4 * end
