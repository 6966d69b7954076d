"""Structural operations on array FSTs. Each returns a new FST, or its argument if that will do."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from wfst.arrays import (
    Bools,
    Floats,
    Indices,
    Ints,
    Longs,
    frozen,
    offsets_of,
    row_of_each,
    table_size,
)
from wfst.fst.core import ARC, Arcs, Fst, Property, has
from wfst.kernels import inline, kernel, mix
from wfst.workers import in_halves


def sort_arcs(fst: Fst, by: Literal["ilabel", "olabel"] = "ilabel") -> Fst:
    """Sort each state's arcs by one label, stably."""
    if not has(fst, Property.INPUT_UNSORTED if by == "ilabel" else Property.OUTPUT_UNSORTED):
        return fst
    keys = row_of_each(fst.offsets).astype(np.int64)
    keys <<= 32
    keys |= fst.arcs[by]
    return replace(fst, arcs=fst.arcs.take(np.argsort(keys, kind="stable")))


def is_deterministic(fst: Fst) -> bool:
    """Whether no arc reads epsilon and no two arcs of a state read the same label."""
    return not has(sort_arcs(fst), Property.INPUT_REPEATS | Property.INPUT_EPSILONS)


def relabel(fst: Fst, old: int, new: int) -> Fst:
    """Change one input label, and sort the arcs by input label."""
    arcs = fst.arcs.copy()
    arcs["ilabel"][arcs["ilabel"] == old] = new
    return sort_arcs(replace(fst, arcs=arcs))


def keep_arcs(fst: Fst, keep: Bools) -> Fst:
    """Remove the arcs where `keep` is false."""
    if keep.all():
        return fst
    return replace(fst, offsets=offsets_of(keep.view(np.int8))[fst.offsets], arcs=fst.arcs[keep])


def steps_from_start(fst: Fst) -> Ints:
    """Return the fewest arcs from the start to each state, or -1 where there is no path."""
    seeds = np.array([fst.start] if fst.start >= 0 else [], np.int64)
    return _steps(fst.offsets, fst.arcs["target"], seeds)


def steps_to_final(fst: Fst) -> Ints:
    """Return the fewest arcs from each state to a final state, or -1 where there is no path."""
    targets = fst.arcs["target"].astype(np.int64)
    offsets = offsets_of(np.bincount(targets, minlength=fst.num_states))
    targets <<= 32
    targets |= row_of_each(fst.offsets)
    targets.sort()
    return _steps(offsets, targets.astype(np.int32), np.flatnonzero(fst.finals < np.inf))


def trim(fst: Fst) -> Fst:
    """Remove arcs of infinite cost, and states on no complete path, as `fstconnect` does."""
    fst = keep_arcs(fst, fst.arcs["weight"] < np.inf)
    useful = (steps_from_start(fst) >= 0) & (steps_to_final(fst) >= 0)
    if useful.all():
        return fst
    numbers = np.where(useful, np.cumsum(useful) - 1, -1)
    return _renumber(keep_arcs(fst, useful[fst.arcs["target"]]), np.flatnonzero(useful), numbers)


def minimize(fst: Fst, *, uses_up: bool = False) -> Fst:
    """Merge equivalent states, whose paths to the end agree in every label and weight.

    A trim, deterministic FST with sorted arcs becomes minimal in the sense of Kaldi's
    `fstminimizeencoded`: no weight or label moves. Any other keeps its paths and their costs.

    This is Moore's refinement. A state drops out as soon as it is alone in its class, and the
    number of rounds is the length of the longest string needed to tell two states apart: for an
    n-gram, about its order. With `uses_up`, the result takes the memory of `fst`'s arcs.
    """
    classes = np.zeros(fst.num_states, np.int32)  # A class is named by its first state.
    unsettled = np.arange(fst.num_states, dtype=np.int32)
    fields = fst.arcs.view(np.int32).reshape(-1, 4)
    while len(unsettled):
        slots = np.full(table_size(len(unsettled)), -1, np.int64)
        refined = np.empty_like(unsettled)
        _refine(fst.offsets, fields, fst.finals.view(np.int32), classes, unsettled, slots, refined)
        if np.array_equal(refined, classes[unsettled]):
            break
        classes[unsettled] = refined
        stays = refined != unsettled  # A state stays if it follows another, or is followed.
        stays[unsettled.searchsorted(refined[stays])] = True
        unsettled = unsettled[stays]
    is_leader = classes == np.arange(fst.num_states)
    if is_leader.all():
        return fst
    return _renumber(fst, np.flatnonzero(is_leader), (np.cumsum(is_leader) - 1)[classes], uses_up)


def _renumber(fst: Fst, kept: Indices, numbers: Indices, uses_up: bool = False) -> Fst:
    """Keep the states `kept`, and send every arc to the new number of its target."""
    offsets = offsets_of(np.diff(fst.offsets)[kept])
    copy = partial(_copy_arcs, fst.arcs, fst.offsets[kept], numbers.astype(np.int32), offsets)
    if uses_up:  # Arcs only move towards the front.
        (arcs := fst.arcs[: offsets[-1]]).flags.writeable = True
        copy(arcs, 0, len(kept))
    else:
        in_halves(partial(copy, arcs := np.empty(offsets[-1], ARC)), offsets)
    start = numbers[fst.start] if fst.start >= 0 else -1
    return replace(fst, start=start, offsets=offsets, arcs=arcs, finals=fst.finals[kept])


@kernel
def _copy_arcs(
    old: Arcs, sources: Longs, numbers: Ints, offsets: Longs, arcs: Arcs, first: int, last: int
) -> None:
    for state in range(first, last):
        for index in range(offsets[state], offsets[state + 1]):
            arcs[index] = old[sources[state] + index - offsets[state]]
            arcs[index]["target"] = numbers[arcs[index]["target"]]


def state_costs(fst: Fst) -> Floats:
    """Return, for each state, the cost of its arcs and final weight summed as probabilities."""
    costs = np.empty(fst.num_states, np.float32)
    _sum_states(fst.offsets, fst.arcs, fst.finals, costs)
    return costs


def _steps(offsets: Longs, neighbours: Ints, seeds: Longs) -> Ints:
    steps = np.full(len(offsets) - 1, -1, np.int32)
    queue = np.empty_like(steps)
    steps[seeds], queue[: len(seeds)] = 0, seeds
    _breadth_first(frozen(offsets), frozen(neighbours), steps, queue, len(seeds))
    return steps


@kernel
def _breadth_first(offsets: Longs, neighbours: Ints, steps: Ints, queue: Ints, queued: int) -> None:
    done = 0
    while done < queued:
        state = queue[done]
        done += 1
        for index in range(offsets[state], offsets[state + 1]):
            if steps[neighbours[index]] < 0:
                steps[neighbours[index]] = steps[state] + 1
                queue[queued] = neighbours[index]
                queued += 1


@kernel
def _sum_states(offsets: Longs, arcs: Arcs, finals: Floats, costs: Floats) -> None:
    for state in range(len(finals)):
        least = np.float64(finals[state])
        for index in range(offsets[state], offsets[state + 1]):
            least = min(least, np.float64(arcs[index]["weight"]))
        if least == np.inf:
            costs[state] = np.inf
            continue
        mass = np.exp(least - finals[state])
        for index in range(offsets[state], offsets[state + 1]):
            mass += np.exp(least - arcs[index]["weight"])
        costs[state] = least - np.log(mass)


_TARGET = 3  # The column of an arc's target, when an arc is seen as four integers.


@kernel
def _refine(
    offsets: Longs,
    fields: Ints,
    finals: Ints,
    classes: Ints,
    unsettled: Ints,
    slots: Longs,
    refined: Ints,
) -> None:
    """Split the classes once: each unsettled state joins the first that has equivalent arcs."""
    for index in range(len(unsettled)):
        state = unsettled[index]
        digest = mix(mix(0, classes[state]), finals[state])
        for arc in range(offsets[state], offsets[state + 1]):
            digest = mix(mix(digest, fields[arc, 0]), fields[arc, 2])
            digest = mix(digest, classes[fields[arc, _TARGET]])
        slot = digest & (len(slots) - 1)
        while slots[slot] >= 0 and not (
            slots[slot] >> 31 == digest
            and _alike(offsets, fields, finals, classes, state, slots[slot] & 0x7FFFFFFF)
        ):
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] < 0:
            slots[slot] = (digest << 31) | state
        refined[index] = slots[slot] & 0x7FFFFFFF


@inline
def _alike(offsets: Longs, fields: Ints, finals: Ints, classes: Ints, one: int, other: int) -> bool:
    shift = offsets[other] - offsets[one]
    if offsets[other + 1] - offsets[one + 1] != shift:
        return False
    for arc in range(offsets[one], offsets[one + 1]):
        for column in range(_TARGET):
            if fields[arc, column] != fields[arc + shift, column]:
                return False
        if classes[fields[arc, _TARGET]] != classes[fields[arc + shift, _TARGET]]:
            return False
    return bool(classes[one] == classes[other] and finals[one] == finals[other])
