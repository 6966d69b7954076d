"""Lattice expansion: split a trellis's nodes by the grammar states that reach them.

A *split* is a node of the result: a node of the trellis, with a state of each grammar.

This is the pruned composition of the trellis with two grammars, whose costs are added to its arcs.
The kernel knows no grammar. It numbers each query (which grammar, state, word), and returns
whenever some are unanswered, so that Python can ask the grammars and call it again.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Doubles, Ints, Longs, Records, check_int32, enlarged, frozen
from wfst.decode.lattice.trellis import WORD_ARC, Trellis
from wfst.decode.pruning import HUGE, NARROW_THE_BEAMS, ROUNDING
from wfst.fst.numbering import Numbering, new_numbering, number_of
from wfst.kernels import inline, kernel

#: Takes a grammar (0 or 1), and pairs of a state's number and a word. Gives, for each pair, the
#: next state's number and a cost to add.
Step = Callable[[int, list[int], list[int]], tuple[list[int], Doubles]]
#: The histograms that narrow a beam: their bins, and the widest beam that they span.
_BINS, _WIDEST = 32, 32.0

#: A node with a state of each grammar. `place` is its number in the result, or -1.
_SPLIT = np.dtype([("cost", "f8"), ("sibling", "i4"), ("place", "i4")], align=True)
_ANSWER = np.dtype([("cost", "f8"), ("state", "i4")], align=True)
#: The elements of `_Work.counts`. The last is the room that the kernel stopped for.
_NODE, _PLACES, _ARCS, _ANSWERED, _NEEDED = range(5)


class _Input(NamedTuple):
    offsets: Longs
    arcs: Records
    costs: Doubles
    frames: Ints
    after: Doubles  #: Per node, the cost to the end before any change.
    extra_costs: Doubles  #: Per arc, how much more that cost is by this arc than by the best.
    beam: float
    most_pairs: int


class _Work(NamedTuple):
    keys: Numbering  #: Per split: its node and its two states.
    splits: Records
    first_splits: Ints  #: Per node. The others are linked through `sibling`.
    queries: Numbering
    answers: Records
    arcs: Records  #: Their targets are splits.
    histograms: Longs  #: Of how far behind a node's best its splits are, and its arcs.
    best_estimates: Doubles  #: Per frame, for any path that has passed it.
    counts: Longs


def split_by_history(
    trellis: Trellis, costs: Doubles, step: Step, beam: float, most_pairs: int
) -> Trellis:
    """Return the paths that `step` allows, from state 0 of each grammar. There may be none.

    A split is extended by an arc if that keeps it within `beam` of the best at that time. The beam
    is narrowed at a node that would have more than `most_pairs` of those.
    """
    frames = np.ascontiguousarray(trellis.nodes["frame"])
    after = trellis.distances(costs)[1]
    extra_costs = np.maximum(
        costs + after[trellis.arcs["target"]] - after[trellis.arcs["source"]], 0
    )
    given = _Input(
        trellis.offsets(), frozen(trellis.arcs), costs, frames, after, extra_costs,
        min(beam, HUGE) + ROUNDING, most_pairs,
    )  # fmt: skip
    work = _Work(
        new_numbering(1), np.empty(0, _SPLIT), np.full(len(frames), -1, np.int32),
        new_numbering(1), np.empty(0, _ANSWER), np.empty(0, WORD_ARC),
        np.empty((2, _BINS), np.int64), np.full(frames[-1] + 1, np.inf),
        np.zeros(_NEEDED + 1, np.int64),
    )  # fmt: skip
    counts = work.counts
    counts[_NEEDED] = len(trellis.arcs) + 16
    while counts[_NODE] < len(frames):
        if counts[_NEEDED]:
            work = _with_room(work)
        _split(given, work)
        asked = slice(counts[_ANSWERED], work.queries.used[0])
        queries, answers = work.queries.keys[asked], work.answers[asked]
        for grammar in range(2):
            if (is_chosen := queries[:, 0] == grammar).any():
                _, states, words = queries[is_chosen].T.tolist()
                answers["state"][is_chosen], answers["cost"][is_chosen] = step(
                    grammar, states, words
                )
        counts[_ANSWERED] = asked.stop

    if work.first_splits[-1] < 0:
        return replace(trellis, arcs=trellis.arcs[:0])
    places, arcs = work.splits["place"][: work.keys.used[0]], work.arcs[: counts[_ARCS]]
    nodes = np.empty(counts[_PLACES], np.int32)
    nodes[places[places >= 0]] = work.keys.keys[: len(places), 0][places >= 0]
    arcs["target"] = places[arcs["target"]]
    arcs = arcs[arcs["target"] >= 0]
    return replace(trellis, nodes=trellis.nodes[nodes], arcs=arcs).keeping(np.ones(len(arcs), bool))


def _with_room(work: _Work) -> _Work:
    counts, splits, queries = work.counts, work.keys.used[0], work.queries.used[0]
    size = 2 * int(max(counts[_ARCS], splits, queries) + counts[_NEEDED])
    check_int32(size, "arcs in the second pass", NARROW_THE_BEAMS)
    memory.require(64 * size, "a second pass with so wide a lattice beam", NARROW_THE_BEAMS)
    counts[_NEEDED] = 0
    return work._replace(
        keys=new_numbering(size, work.keys),
        splits=enlarged(work.splits, splits, size),
        queries=new_numbering(size, work.queries),
        answers=enlarged(work.answers, queries, size),
        arcs=enlarged(work.arcs, counts[_ARCS], size),
    )


@kernel
def _split(given: _Input, work: _Work) -> None:
    """Go on from node `_NODE` until the end, or until answers or room are needed."""
    counts, nodes = work.counts, len(given.frames)
    if work.keys.used[0] == 0:
        _reach(work, 0, 0, 0, 0.0)
    # Once a node must wait, the others of its frame add their queries to the same batch.
    for node in range(counts[_NODE], nodes):
        if given.frames[node] > given.frames[counts[_NODE]]:
            return
        cutoff, pairs = _cutoff(given, work, node)
        if 2 * pairs + max(counts[_ARCS], work.keys.used[0], work.queries.used[0]) > len(work.arcs):
            counts[_NEEDED] = 2 * pairs
            return
        for is_asking in (True, False):
            split = work.first_splits[node]
            while split >= 0 and (is_asking or work.queries.used[0] == counts[_ANSWERED]):
                room = cutoff - work.splits[split]["cost"]
                if room >= 0 and is_asking:
                    _ask(given, work, node, split, room)
                elif room >= 0:
                    _expand(given, work, node, split, room)
                split = work.splits[split]["sibling"]
        counts[_NODE] += work.queries.used[0] == counts[_ANSWERED]


@inline
def _cutoff(given: _Input, work: _Work, node: int) -> tuple[float, int]:
    """Return the cutoff on a split's cost plus an arc's extra cost, and how many pairs pass it."""
    least, split, splits = np.inf, work.first_splits[node], 0
    while split >= 0:
        least, splits = min(least, work.splits[split]["cost"]), splits + 1
        split = work.splits[split]["sibling"]
    extra_costs = given.extra_costs[given.offsets[node] : given.offsets[node + 1]]
    lead = work.best_estimates[given.frames[node]] - (least + given.after[node])
    beam = given.beam + min(lead, 0.0) if len(extra_costs) else 0.0
    if splits * len(extra_costs) <= given.most_pairs or beam <= 0:
        return least + beam, splits * len(extra_costs)

    width, split = min(beam, _WIDEST) / _BINS, work.first_splits[node]
    for one, other in np.ndindex(2, _BINS):
        work.histograms[one, other] = 0
    while split >= 0:
        behind = (work.splits[split]["cost"] - least) / width
        if behind < _BINS:
            work.histograms[0, int(behind)] += 1
        split = work.splits[split]["sibling"]
    for extra_cost in extra_costs:
        if extra_cost / width < _BINS:
            work.histograms[1, int(extra_cost / width)] += 1
    pairs = bins = 0
    while bins < _BINS and pairs <= given.most_pairs:
        for one in range(bins + 1):
            pairs += work.histograms[0, one] * work.histograms[1, bins - one]
        bins += 1
    return least + (bins - 0.01) * width, pairs


@inline
def _ask(given: _Input, work: _Work, node: int, split: int, room: float) -> None:
    """Add the queries for a split's arcs whose extra cost is at most `room`."""
    for index in range(given.offsets[node], given.offsets[node + 1]):
        if given.arcs[index]["word"] != 0 and given.extra_costs[index] <= room:
            for grammar in range(2):
                state = work.keys.keys[split, 1 + grammar]
                number_of(work.queries, grammar, state, given.arcs[index]["word"])


@inline
def _expand(given: _Input, work: _Work, node: int, split: int, room: float) -> None:
    """Make a split a node of the result, with its arcs whose extra cost is at most `room`."""
    counts, (_, from_first, from_second) = work.counts, work.keys.keys[split]
    work.splits[split]["place"] = counts[_PLACES]
    for index in range(given.offsets[node], given.offsets[node + 1]):
        if given.extra_costs[index] > room:
            continue
        word, target = given.arcs[index]["word"], given.arcs[index]["target"]
        first, second, change = from_first, from_second, 0.0
        if word != 0:
            one = work.answers[number_of(work.queries, 0, first, word)]
            other = work.answers[number_of(work.queries, 1, second, word)]
            first, second, change = one["state"], other["state"], one["cost"] + other["cost"]
        if change == np.inf:
            continue
        if target == len(given.frames) - 1:
            first = second = 0
        cost = work.splits[split]["cost"] + given.costs[index] + change
        work.arcs[counts[_ARCS]] = given.arcs[index]
        arc = work.arcs[counts[_ARCS]]
        arc["source"], arc["target"] = counts[_PLACES], _reach(work, target, first, second, cost)
        arc["graph"] += change
        counts[_ARCS] += 1
        # Only the frames after this node's, so that the best of all always goes on somewhere.
        estimate, frame = cost + given.after[target], given.frames[target]
        while frame > given.frames[node] and estimate < work.best_estimates[frame]:
            work.best_estimates[frame] = estimate
            frame -= 1
    counts[_PLACES] += 1


@inline
def _reach(work: _Work, node: int, first: int, second: int, cost: float) -> int:
    """Offer a path to a split, and return its number."""
    known = work.keys.used[0]
    number = number_of(work.keys, node, first, second)
    split = work.splits[number]
    if number == known:
        split["cost"], split["sibling"], split["place"] = cost, work.first_splits[node], -1
        work.first_splits[node] = number
    split["cost"] = min(split["cost"], cost)
    return number
