"""The subset construction on a trellis, as in Kaldi's `lattice-determinize-pruned`.

A state is the set of nodes that some words reach. Each of its elements has a residual: the costs
and the frames of the best path to its node, less what the arcs to the state have given out. States
are expanded in the order of their first nodes, so a state's cost from the start is known by the
time that its arcs are pruned.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Longs, Records, frozen
from wfst.decode.lattice.trellis import END, NODE, WORD_ARC, Steps, Trellis, Weights
from wfst.decode.pruning import HUGE, ROUNDING
from wfst.fst.numbering import Numbering, new_numbering, number_of
from wfst.kernels import inline, kernel, mix

_COSTS = [(name, "f8") for name in ("graph", "acoustic", "visual")]
#: Its frames are `labels[start : start + length]`, the latest first.
_ELEMENT = np.dtype([*_COSTS, *((n, "i4") for n in ("node", "start", "length"))], align=True)
_STATE = np.dtype([("cost", "f8"), *((n, "i4") for n in ("first", "size", "next"))], align=True)
#: The best path from a state to a node through epsilons: its last `arc`, or -1 at its `element`.
_REACHED = np.dtype([*_COSTS, *((n, "i4") for n in ("state", "element", "arc"))], align=True)
_ELEMENTS, _LABELS, _ARCS, _STEPS = range(4)
#: The room that each arc of the result brings with it.
_ELEMENTS_PER_ARC, LABELS_PER_ARC, BYTES_PER_ARC = 4, 100, 1500
#: Residual costs that differ by less are equal.
_DELTA = 1e-9


class _Input(NamedTuple):
    arcs: Records  #: A silence is an epsilon, word 0, and the only END leads to the last node.
    offsets: Longs
    steps: Steps
    words: Longs  #: Per arc: its word's rank among those of the trellis.
    costs: Doubles
    after: Doubles  #: Per node: its least cost to the end.
    weights: Weights


class _Scratch(NamedTuple):
    """Working arrays for the expansion of one state."""

    reached: Records
    words: Ints  #: Those that leave the state.
    first_arcs: Ints  #: Per word: an arc that leaves the state, or -1. The others follow `links`.
    links: Ints
    best_arcs: Ints  #: Per node: the best arc into it of the word in hand, or -1.
    targets: Ints  #: The nodes that have one, in order.


class _Output(NamedTuple):
    keys: Numbering  #: Per state: its first node, a digest, and its place among equal digests.
    states: Records
    queues: Ints  #: Per node: a state whose first node it is, or -1. The others follow `next`.
    elements: Records
    labels: Ints
    arcs: Records
    steps: Steps
    used: Longs


def subset_trellis(
    trellis: Trellis, weights: Weights, beam: float, capacity: int
) -> Trellis | None:
    """Return the determinised trellis, or None if it needs more room than `capacity` arcs have.

    Arcs that are on no path within `beam` of the best are left out. Every cost must be finite.
    """
    given = _prepared(trellis, weights)
    nodes, reached = len(given.after), np.zeros(len(given.after), _REACHED)
    reached["state"] = -1
    per_arc, per_node = (np.full((3, size), -1, np.int32) for size in (len(given.arcs), nodes))
    labels, previous, steps = np.empty((3, LABELS_PER_ARC * capacity), np.int32)
    out = _Output(
        new_numbering(capacity + 1), np.zeros(capacity + 1, _STATE), per_node[2],
        np.zeros(_ELEMENTS_PER_ARC * capacity, _ELEMENT), labels, np.empty(capacity, WORD_ARC),
        Steps(previous, steps), np.zeros(4, np.int64),
    )  # fmt: skip
    scratch = _Scratch(reached, per_arc[0], per_arc[1], per_arc[2], per_node[0], per_node[1])
    if not _determinize(given, scratch, out, given.after[0] + min(beam, HUGE) + ROUNDING):
        return None
    arcs, count = out.arcs[: out.used[_ARCS]], out.keys.used[0]
    numbers = np.argsort(np.argsort(out.keys.keys[:count, 0], kind="stable"))
    arcs["source"], arcs["target"] = numbers[arcs["source"]], numbers[arcs["target"]]
    arcs = arcs[np.lexsort((arcs["word"], arcs["source"]))]
    return Trellis(np.zeros(count, NODE), arcs, out.steps)


def _prepared(trellis: Trellis, weights: Weights) -> _Input:
    last, arcs = len(trellis.nodes) - 1, np.zeros(len(trellis.arcs) + 1, WORD_ARC)
    arcs[:-1] = trellis.arcs
    arcs["word"] = np.maximum(arcs["word"], 0)
    arcs[-1] = (last, last + 1, END, -1, 0, 0, 0)
    ended, costs = Trellis(np.zeros(last + 2, NODE), arcs, trellis.steps), weights.costs(arcs)
    words = np.unique(arcs["word"], return_inverse=True)[1].astype(np.int64)
    steps = Steps(*map(frozen, trellis.steps))
    return _Input(arcs, ended.offsets(), steps, words, costs, ended.distances(costs)[1], weights)


@kernel
def _determinize(given: _Input, scratch: _Scratch, out: _Output, cutoff: float) -> bool:
    """Expand every state, and return whether there was room."""
    _state_of(out, 1, 0.0)  # The first element is all zeros: the first node, with no residual.
    for node in range(len(out.queues)):
        state = out.queues[node]
        while state >= 0:
            for word in scratch.words[: _epsilon_closure(given, scratch, out, state)]:
                room = cutoff - out.states[state]["cost"]
                size = _choose_arcs(given, scratch, word, room)
                if size > 0 and not _add_arc(given, scratch, out, state, size):
                    return False
            state = out.states[state]["next"]
    return True


@inline
def _cost(weights: Weights, parts: np.void) -> float:
    stream_costs = weights.audio_weight * parts["acoustic"] + weights.video_weight * parts["visual"]
    return float(stream_costs / weights.lm_weight + parts["graph"])


@inline
def _set_costs(result: np.void, first: np.void, factor: float, second: np.void) -> None:
    """Set the costs of `result` to `first + factor * second`."""
    result["graph"] = first["graph"] + factor * second["graph"]
    result["acoustic"] = first["acoustic"] + factor * second["acoustic"]
    result["visual"] = first["visual"] + factor * second["visual"]


@inline
def _epsilon_closure(given: _Input, scratch: _Scratch, out: _Output, state: int) -> int:
    """Find a state's epsilon closure, and group its arcs by word. Return how many words."""
    reached, first, count = scratch.reached, out.states[state]["first"], 0
    node = last = out.elements[first]["node"]
    for number in range(first, first + out.states[state]["size"]):
        element = out.elements[number]
        last, path = element["node"], reached[element["node"]]
        path["state"], path["element"], path["arc"] = state, number, -1
        _set_costs(path, element, 0.0, element)
    while node <= last:
        if reached[node]["state"] == state:
            for index in range(given.offsets[node], given.offsets[node + 1]):
                arc, word = given.arcs[index], given.words[index]
                path = reached[arc["target"]]
                if arc["word"] != 0:
                    if scratch.first_arcs[word] < 0:
                        scratch.words[count] = word
                        count += 1
                    scratch.links[index], scratch.first_arcs[word] = scratch.first_arcs[word], index
                elif path["state"] != state or (
                    _cost_after(given, scratch, index) < _cost(given.weights, path)
                ):
                    path["state"], path["arc"], last = state, index, max(last, arc["target"])
                    _set_costs(path, reached[node], 1.0, arc)
        node += 1
    return count


@inline
def _cost_after(given: _Input, scratch: _Scratch, arc: int) -> float:
    """Return the cost from the state in hand to the end of an arc."""
    return _cost(given.weights, scratch.reached[given.arcs[arc]["source"]]) + float(
        given.costs[arc]
    )


@inline
def _choose_arcs(given: _Input, scratch: _Scratch, word: int, room: float) -> int:
    """Find a word's best arc to each node. Return how many, or 0 if none ends within `room`."""
    arc, least, size = scratch.first_arcs[word], np.inf, 0
    while arc >= 0:
        cost = _cost_after(given, scratch, arc) + given.after[given.arcs[arc]["target"]]
        least, arc = min(least, cost), scratch.links[arc]
    arc, scratch.first_arcs[word] = scratch.first_arcs[word], -1
    while arc >= 0 and least <= room:
        target = given.arcs[arc]["target"]
        known = scratch.best_arcs[target]
        if known < 0:
            place, size = size, size + 1
            while place > 0 and scratch.targets[place - 1] > target:
                scratch.targets[place] = scratch.targets[place - 1]
                place -= 1
            scratch.targets[place] = target
        if known < 0 or _cost_after(given, scratch, arc) <= _cost_after(given, scratch, known):
            scratch.best_arcs[target] = arc
        arc = scratch.links[arc]
    return size


@inline
def _add_arc(given: _Input, scratch: _Scratch, out: _Output, state: int, size: int) -> bool:
    """Add the arc to the state of the chosen arcs' targets. Return whether there was room."""
    used = out.used
    if used[_ARCS] == len(out.arcs) or used[_ELEMENTS] + size > len(out.elements):
        return False
    arc, subset = out.arcs[used[_ARCS]], out.elements[used[_ELEMENTS] : used[_ELEMENTS] + size]
    end, least = used[_LABELS], np.inf
    for place in range(size):
        element, target = subset[place], scratch.targets[place]
        index, scratch.best_arcs[target] = scratch.best_arcs[target], -1
        taken = given.arcs[index]
        _set_costs(element, scratch.reached[taken["source"]], 1.0, taken)
        element["node"], element["start"] = target, end
        end = _copy_labels(given, scratch, out, index, end)
        if end < 0:
            return False
        element["length"] = end - element["start"]
        if _cost_after(given, scratch, index) < least:
            least, arc["word"] = _cost_after(given, scratch, index), taken["word"]
            _set_costs(arc, element, 0.0, element)
    if used[_STEPS] + subset[0]["length"] > len(out.steps.labels):
        return False
    for element in subset:
        _set_costs(element, element, -1.0, arc)
    arc["source"], arc["step"] = state, _emit_common_prefix(out, subset)
    arc["target"] = _state_of(out, size, out.states[state]["cost"] + least)
    used[_ARCS] += 1
    return True


@inline
def _copy_labels(given: _Input, scratch: _Scratch, out: _Output, arc: int, end: int) -> int:
    """Write the frames of the path that ends with `arc`. Return where they end, or -1 if full."""
    node = 0
    while arc >= 0:
        step, node = given.arcs[arc]["step"], given.arcs[arc]["source"]
        while step >= 0:
            if end == len(out.labels):
                return -1
            out.labels[end] = given.steps.labels[step]
            end, step = end + (given.steps.labels[step] != 0), given.steps.previous[step]
        arc = scratch.reached[node]["arc"]
    element = out.elements[scratch.reached[node]["element"]]
    if end + element["length"] > len(out.labels):
        return -1
    for place in range(element["length"]):
        out.labels[end + place] = out.labels[element["start"] + place]
    return end + int(element["length"])


@inline
def _emit_common_prefix(out: _Output, subset: Records) -> int:
    """Move the common prefix of the elements' frames to steps. Return the last, or -1."""
    step = -1
    while subset[0]["length"] > 0:
        label = out.labels[subset[0]["start"] + subset[0]["length"] - 1]
        for other in subset:
            if other["length"] == 0 or out.labels[other["start"] + other["length"] - 1] != label:
                return step
        for other in subset:
            other["length"] -= 1
        new = out.used[_STEPS]
        out.steps.previous[new], out.steps.labels[new] = step, label
        step, out.used[_STEPS] = new, new + 1
    return step


@inline
def _state_of(out: _Output, size: int, cost: float) -> int:
    """Return the state of the `size` elements after those in use, and keep them if it is new."""
    first, known, digest, rank = out.used[_ELEMENTS], out.keys.used[0], 0, 0
    subset = out.elements[first : first + size]
    for element in subset:
        digest = mix(mix(digest, element["node"]), element["length"])
        digest = mix(digest, int(abs(element["acoustic"] + element["graph"]) % 1e6 * 1e3 + 0.3))
    node, digest = subset[0]["node"], digest >> 1
    number = number_of(out.keys, node, digest, rank)
    while number < known and not _has_subset(out, out.states[number], subset):
        rank += 1
        number = number_of(out.keys, node, digest, rank)
    state = out.states[number]
    if number == known:
        state["first"], state["size"], state["cost"] = first, size, cost
        state["next"], out.queues[node] = out.queues[node], number
        out.used[_ELEMENTS] += size
        out.used[_LABELS] = subset[size - 1]["start"] + subset[size - 1]["length"]
    state["cost"] = min(state["cost"], cost)
    return number


@inline
def _has_subset(out: _Output, state: np.void, subset: Records) -> bool:
    if state["size"] != len(subset):
        return False
    for place in range(len(subset)):
        one, other = out.elements[state["first"] + place], subset[place]
        gap = abs(one["graph"] - other["graph"]) + abs(one["acoustic"] - other["acoustic"])
        gap += abs(one["visual"] - other["visual"])
        if one["node"] != other["node"] or one["length"] != other["length"] or gap > _DELTA:
            return False
        for frame in range(one["length"]):
            if out.labels[one["start"] + frame] != out.labels[other["start"] + frame]:
                return False
    return True
