"""Label reachability: the output labels that can come next from each state, as intervals.

This is what look-ahead composition asks of its left FST (Allauzen, Riley and Schalkwyk 2009). The
labels are renumbered in depth-first order, so that those below a node of a lexicon's prefix tree
are one interval. The search takes arcs in OpenFst's order, and so finds OpenFst's numbering.
"""

from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import (
    Indices,
    Ints,
    Longs,
    check_int32,
    enlarged,
    offsets_of,
    row_of_each,
    select_rows,
)
from wfst.fst.core import Fst
from wfst.kernels import inline, kernel

NO_LABEL = -1
_UNSEEN = -1
_LOW_HALF = 0xFFFFFFFF
_REMEDY = "Use a smaller lexicon, or compose the whole graph beforehand."


class Reachability(NamedTuple):
    """A renumbering of an FST's output labels, and the new labels that each state can reach."""

    old_labels: Ints  #: Sorted, without epsilon.
    new_labels: Ints
    final_label: int  #: The new label that stands for reaching a final state, or `NO_LABEL`.
    offsets: Longs  #: Each state's rows of `intervals`.
    intervals: Ints  #: Rows of a first label and one past the last, sorted and not touching.


class _Graph(NamedTuple):
    offsets: Longs
    targets: Ints


def label_reachability(fst: Fst) -> Reachability:
    """Return the output labels that each state reaches over arcs that write nothing.

    The FST may have any shape. Time is about linear in its arcs and in the intervals found.
    """
    labels = np.unique(fst.arcs["olabel"][fst.arcs["olabel"] != 0])
    graph = _with_label_states(fst, labels)
    components = _components(graph, root=len(graph.offsets) - 2)
    condensed = _condense(graph, components)
    visits = _components(condensed, root=components[-1])
    sinks = components[fst.num_states : -1]
    numbers = np.empty(len(sinks), np.int32)
    numbers[np.argsort(-visits[sinks])] = 1 + np.arange(len(sinks))

    spans, packed = _interval_sets(condensed, sinks, numbers)
    own = 2 * components[: fst.num_states].astype(np.int64)
    count = int((spans[own + 1] - spans[own]).sum())
    memory.require(48 * count, f"a look-ahead table of {count:,} intervals", _REMEDY)
    offsets, places = select_rows(spans, own)
    intervals = np.stack([packed >> 32, packed & _LOW_HALF], axis=1).astype(np.int32)[places]
    final_label = int(numbers[-1]) if len(numbers) > len(labels) else NO_LABEL
    return Reachability(labels, numbers[: len(labels)], final_label, offsets, intervals)


def _with_label_states(fst: Fst, labels: Ints) -> _Graph:
    """Send each arc that writes a label to a new state for that label, which has no arcs.

    Final states lead to one more such state. The last state is a root, which leads to every state
    that no arc enters.
    """
    finals = np.flatnonzero(fst.finals < np.inf)
    end = fst.num_states + len(labels)
    root = end + bool(len(finals))
    check_int32(root + 1, "states and labels", _REMEDY)
    targets, writes = fst.arcs["target"].copy(), fst.arcs["olabel"] != 0
    targets[writes] = fst.num_states + labels.searchsorted(fst.arcs["olabel"][writes])
    targets = np.insert(targets, fst.offsets[finals + 1], end)
    unentered = np.flatnonzero(np.bincount(targets, minlength=root) == 0).astype(np.int32)
    degrees = np.zeros(root + 1, np.int64)
    degrees[: fst.num_states], degrees[root] = np.diff(fst.offsets), len(unentered)
    degrees[finals] += 1
    return _Graph(offsets_of(degrees), np.append(targets, unentered))


def _components(graph: _Graph, root: int) -> Ints:
    """Return each state's strongly connected component. No arc leads to a lower number."""
    count = len(graph.offsets) - 1
    components, orders = np.full((2, count), _UNSEEN, np.int32)
    lows, path, pending = np.empty((3, count), np.int32)
    cursors = graph.offsets[:-1].copy()
    found = _tarjan(graph, int(root), components, orders, lows, path, pending, cursors)
    return np.subtract(found - 1, components, out=components)


@kernel
def _tarjan(
    graph: _Graph,
    root: int,
    components: Ints,
    orders: Ints,
    lows: Ints,
    path: Ints,
    pending: Ints,
    cursors: Longs,
) -> int:
    """Number the components as a depth-first search completes them, and return their count."""
    seen = found = waiting = 0
    for turn in range(len(components) + 1):
        path[0] = turn - 1 if turn else root
        depth = 0 if orders[path[0]] == _UNSEEN else -1
        while depth >= 0:
            state = path[depth]
            if orders[state] == _UNSEEN:
                orders[state] = lows[state] = seen
                pending[waiting] = state
                seen, waiting = seen + 1, waiting + 1
            if cursors[state] < graph.offsets[state + 1]:
                target = graph.targets[cursors[state]]
                if orders[target] == _UNSEEN:  # The arc is taken up again on the way back.
                    depth += 1
                    path[depth] = target
                    continue
                if components[target] == _UNSEEN:
                    lows[state] = min(lows[state], lows[target])
                cursors[state] += 1
                continue
            if lows[state] == orders[state]:
                while components[state] == _UNSEEN:
                    waiting -= 1
                    components[pending[waiting]] = found
                found += 1
            depth -= 1
    return found


def _condense(graph: _Graph, components: Ints) -> _Graph:
    """Return the acyclic graph of the components."""
    sources, targets = components[row_of_each(graph.offsets)], components[graph.targets]
    leaves = sources != targets
    sources, targets = sources[leaves], targets[leaves]
    offsets = offsets_of(np.bincount(sources, minlength=components.max() + 1))
    return _Graph(offsets, targets[np.argsort(sources, kind="stable")])


def _interval_sets(graph: _Graph, sinks: Indices, numbers: Ints) -> tuple[Longs, Longs]:
    """Return `spans` and `packed`: state `s` has `packed[spans[2 * s]:spans[2 * s + 1]]`.

    An interval is packed with its first label in the high half, so that it sorts by that.
    """
    state, used = len(graph.offsets) - 2, len(sinks)
    spans = np.zeros((state + 1, 2), np.int64)
    spans[sinks] = np.arange(used)[:, None] + [0, 1]
    packed = numbers.astype(np.int64) << 32 | (numbers + 1)
    while state >= 0:
        size = 2 * len(packed) + 16
        memory.require(8 * size, "the look-ahead intervals", _REMEDY)
        packed = enlarged(packed, used, size)
        state, used = _unite(graph, spans, packed, state, used)
    return spans.ravel(), packed[:used]


@kernel
def _unite(graph: _Graph, spans: Longs, packed: Longs, last: int, used: int) -> tuple[int, int]:
    """Give each state, from `last` down, the union of its targets' intervals.

    Return the state for which there was no room, or -1, and how much of `packed` is used.
    """
    for state in range(last, -1, -1):
        first_arc, last_arc = graph.offsets[state], graph.offsets[state + 1]
        if last_arc - first_arc == 1:
            target = graph.targets[first_arc]
            spans[state, 0], spans[state, 1] = spans[target, 0], spans[target, 1]
        elif last_arc > first_arc:
            end = used
            for arc in range(first_arc, last_arc):
                target = graph.targets[arc]
                if end + spans[target, 1] - spans[target, 0] > len(packed):
                    return state, used
                for index in range(spans[target, 0], spans[target, 1]):
                    packed[end] = packed[index]
                    end += 1
            spans[state, 0] = used
            used += _merge(packed[used:end])
            spans[state, 1] = used
    return -1, used


@inline
def _merge(packed: Longs) -> int:
    """Sort intervals, join those that touch or overlap, and return how many are left."""
    _shell_sort(packed)
    count = 0
    for index in range(len(packed)):
        if count and packed[index] >> 32 <= packed[count - 1] & _LOW_HALF:
            packed[count - 1] += max(
                0, (packed[index] & _LOW_HALF) - (packed[count - 1] & _LOW_HALF)
            )
        else:
            packed[count] = packed[index]
            count += 1
    return count


@inline
def _shell_sort(keys: Longs) -> None:
    """Sort in place. NumPy's sort allocates, which a kernel may not."""
    gap = 1
    while 9 * gap < len(keys):
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, len(keys)):
            key, place = keys[index], index
            while place >= gap and keys[place - gap] > key:
                keys[place] = keys[place - gap]
                place -= gap
            keys[place] = key
        gap //= 3
