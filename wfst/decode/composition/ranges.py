"""For each state of H∘C∘L, the range of the output labels that can come next."""

from typing import NamedTuple

import numpy as np

from wfst.arrays import MAX_INT32, Bools, Ints, Longs, frozen
from wfst.decode.composition.composer import ANYTHING, WATCHED
from wfst.fst.core import Arcs, Fst
from wfst.kernels import kernel


class Ranges(NamedTuple):
    ranges: Ints  #: Rows of the first label, the last, and a number for that range.
    arcs: Arcs  #: The graph's, with `WATCHED` on those that need the grammar and write nothing.


def label_ranges(fst: Fst, boundaries: Bools, count: int, start_label: int) -> Ranges:
    """`count` is how many labels are pronunciations. The others spell a word."""
    ranges = np.empty((fst.num_states, 2), np.int32)
    ranges[:, 0] = np.where(fst.finals < np.inf, ANYTHING, MAX_INT32)
    ranges[:, 1] = ANYTHING
    while _widen(fst.offsets, fst.arcs, ranges):
        pass
    is_mixed = (ranges[:, 0] <= count) & (ranges[:, 1] > count)
    ranges[is_mixed | (ranges[:, 0] == ANYTHING) | (ranges[:, 0] >= start_label)] = ANYTHING
    arcs = fst.arcs.copy()
    _watch(fst.offsets, arcs, ranges, boundaries)
    return Ranges(frozen(np.column_stack([ranges, _numbers(ranges)])), frozen(arcs))


def _numbers(ranges: Ints) -> Ints:
    """Number the ranges breadth first, so that those of a state's arcs are close together."""
    keys = ranges[:, 0].astype(np.int64) << 32 | MAX_INT32 - ranges[:, 1]
    _, rows, places = np.unique(keys, return_index=True, return_inverse=True)
    firsts, lasts = ranges[rows].T
    depths = np.arange(len(rows)) - np.sort(lasts).searchsorted(firsts)
    return np.argsort(np.argsort(depths, kind="stable")).astype(np.int32)[places]


@kernel
def _widen(offsets: Longs, arcs: Arcs, ranges: Ints) -> bool:
    """Pass ranges back along the arcs, in a sweep each way. Return whether any changed."""
    has_changed, states = False, len(ranges)
    for turn in range(2 * states):
        state = states - 1 - turn if turn < states else turn - states
        first, last = ranges[state]
        for arc in arcs[offsets[state] : offsets[state + 1]]:
            if arc["olabel"] != 0:
                first, last = min(first, arc["olabel"]), max(last, arc["olabel"])
            else:
                first, last = (
                    min(first, ranges[arc["target"], 0]),
                    max(last, ranges[arc["target"], 1]),
                )
        has_changed |= first != ranges[state, 0] or last != ranges[state, 1]
        ranges[state, 0], ranges[state, 1] = first, last
    return has_changed


@kernel
def _watch(offsets: Longs, arcs: Arcs, ranges: Ints, boundaries: Bools) -> None:
    for state in range(len(ranges)):
        for index in range(offsets[state], offsets[state + 1]):
            target = arcs[index]["target"]
            narrows = ranges[target, 0] != ranges[state, 0] or ranges[target, 1] != ranges[state, 1]
            if arcs[index]["olabel"] == 0 and target != state and (narrows or boundaries[target]):
                arcs[index]["olabel"] = WATCHED
