"""A hash table for kernels, which numbers state tuples of three integers as they first occur."""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Ints, Longs, table_size
from wfst.kernels import inline, kernel, mix


class Numbering(NamedTuple):
    keys: Ints  #: A row for each number.
    slots: Ints  #: 1 + a number, or 0.
    used: Longs  #: One element: how many keys there are.


def new_numbering(capacity: int, earlier: Numbering | None = None) -> Numbering:
    """Return a numbering with room for `capacity` keys, which goes on from an `earlier` one."""
    keys, slots = np.empty((capacity, 3), np.int32), np.zeros(table_size(capacity), np.int32)
    numbering = Numbering(keys, slots, np.zeros(1, np.int64))
    if earlier:
        _number_all(numbering, earlier.keys[: earlier.used[0]])
    return numbering


@inline
def _slot(numbering: Numbering, first: int, second: int, third: int) -> int:
    keys, slots = numbering.keys, numbering.slots
    slot = mix(mix(mix(0, first), second), third) & (len(slots) - 1)
    while slots[slot] != 0:
        number = slots[slot] - 1
        if keys[number, 0] == first and keys[number, 1] == second and keys[number, 2] == third:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@inline
def find_number(numbering: Numbering, first: int, second: int, third: int) -> int:
    """Return the number of a key, or -1."""
    return int(numbering.slots[_slot(numbering, first, second, third)]) - 1


@inline
def number_of(numbering: Numbering, first: int, second: int, third: int) -> int:
    """Return the number of a key, giving it the next one if it is new. There must be room."""
    slot = _slot(numbering, first, second, third)
    if numbering.slots[slot] == 0:
        keys, number = numbering.keys, numbering.used[0]
        keys[number, 0], keys[number, 1], keys[number, 2] = first, second, third
        numbering.used[0] = numbering.slots[slot] = number + 1
    return int(numbering.slots[slot]) - 1


@kernel
def _number_all(numbering: Numbering, keys: Ints) -> None:
    for row in range(len(keys)):
        number_of(numbering, keys[row, 0], keys[row, 1], keys[row, 2])
