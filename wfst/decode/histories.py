"""Split a trellis's nodes by the grammar states that reach them, and change its arcs' costs.

The kernel knows no grammar. It numbers each step that it needs (which grammar, state, word), and
returns whenever some are unanswered, so that Python can ask the grammars and call it again.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Doubles, Ints, Longs, check_int32, enlarged, frozen
from wfst.decode.tokens import HUGE, ROUNDING, Records
from wfst.decode.trellis import WORD_ARC, Trellis
from wfst.fst.numbering import Numbering, new_numbering, number_of
from wfst.kernels import inline, kernel

#: Takes a grammar (0 or 1), a state's number and a word. Gives the next state's and a cost to add.
Step = Callable[[int, int, int], tuple[int, float]]

#: A node with a state of each grammar. `place` is its number in the result, or -1.
_SPLIT = np.dtype([("cost", "f8"), ("sibling", "i4"), ("place", "i4")], align=True)
_ANSWER = np.dtype([("cost", "f8"), ("state", "i4")], align=True)
#: The elements of `_Work.counts`. The last is the room that the kernel stopped for.
_NODE, _PLACES, _ARCS, _ANSWERED, _NEEDED = range(5)


class _Given(NamedTuple):
    offsets: Longs
    arcs: Records
    costs: Doubles
    frames: Ints
    after: Doubles  #: Per node, the cost to the end before any change.
    beam: float
    most_splits: int


class _Work(NamedTuple):
    keys: Numbering  #: Per split: its node and its two states.
    splits: Records
    first_splits: Ints  #: Per node. The others are linked through `sibling`.
    questions: Numbering
    answers: Records
    arcs: Records  #: Their targets are splits.
    ranked: Ints
    best_estimates: Doubles  #: Per frame, for any path that has passed it.
    counts: Longs


def split_by_history(
    trellis: Trellis, costs: Doubles, step: Step, beam: float, most_splits: int
) -> Trellis:
    """Return the paths that `step` allows, from state 0 of each grammar. There may be none.

    At most `most_splits` go on from a node, and only within `beam` of the best at that time.
    """
    frames = np.ascontiguousarray(trellis.nodes["frame"])
    given = _Given(
        trellis.offsets(), frozen(trellis.arcs), costs, frames, trellis.distances(costs)[1],
        min(beam, HUGE) + ROUNDING, most_splits,
    )  # fmt: skip
    work = _Work(
        new_numbering(1), np.empty(0, _SPLIT), np.full(len(frames), -1, np.int32),
        new_numbering(1), np.empty(0, _ANSWER), np.empty(0, WORD_ARC), np.empty(0, np.int32),
        np.full(frames[-1] + 1, np.inf), np.zeros(_NEEDED + 1, np.int64),
    )  # fmt: skip
    counts = work.counts
    counts[_NEEDED] = len(trellis.arcs) + 16
    while counts[_NODE] < len(frames):
        if counts[_NEEDED]:
            work = _with_room(work)
        _split(given, work)
        asked = slice(counts[_ANSWERED], work.questions.used[0])
        answers = [step(*question) for question in work.questions.keys[asked].tolist()]
        if answers:
            work.answers["state"][asked], work.answers["cost"][asked] = zip(*answers, strict=True)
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
    counts, splits, questions = work.counts, work.keys.used[0], work.questions.used[0]
    size = 2 * int(max(counts[_ARCS], splits, questions) + counts[_NEEDED])
    check_int32(size, "arcs in the second pass")
    memory.require(64 * size, "a second pass with so wide a lattice beam")
    counts[_NEEDED] = 0
    return work._replace(
        keys=new_numbering(size, work.keys),
        splits=enlarged(work.splits, splits, size),
        questions=new_numbering(size, work.questions),
        answers=enlarged(work.answers, questions, size),
        arcs=enlarged(work.arcs, counts[_ARCS], size),
        ranked=np.empty(size, np.int32),
    )


@kernel
def _split(given: _Given, work: _Work) -> None:
    """Go on from node `_NODE` until the end, or until answers or room are needed."""
    counts, nodes = work.counts, len(given.frames)
    if work.keys.used[0] == 0:
        _reach(work, 0, 0, 0, 0.0)
    # Once a node must wait, the others of its frame add their questions to the same batch.
    for node in range(counts[_NODE], nodes):
        if given.frames[node] > given.frames[counts[_NODE]]:
            return
        ranked = work.ranked[: _rank(given, work, node)]
        needed = 2 * len(ranked) * (given.offsets[node + 1] - given.offsets[node])
        if needed + max(counts[_ARCS], work.keys.used[0], work.questions.used[0]) > len(work.arcs):
            counts[_NEEDED] = needed
            return
        for split in ranked:
            for index in range(given.offsets[node], given.offsets[node + 1]):
                if given.arcs[index]["word"] != 0:
                    for grammar in range(2):
                        state = work.keys.keys[split, 1 + grammar]
                        number_of(work.questions, grammar, state, given.arcs[index]["word"])
        if work.questions.used[0] == counts[_ANSWERED]:
            for split in ranked:
                _go_on(given, work, node, split)
            counts[_NODE] += 1


@inline
def _rank(given: _Given, work: _Work, node: int) -> int:
    """Leave the splits that go on from a node in `ranked`, best first, and count them."""
    limit = work.best_estimates[given.frames[node]] + given.beam - given.after[node]
    split, count = work.first_splits[node], 0
    while split >= 0:
        cost, place = work.splits[split]["cost"], count
        if cost <= limit or node == len(given.frames) - 1:
            while place > 0 and work.splits[work.ranked[place - 1]]["cost"] > cost:
                work.ranked[place] = work.ranked[place - 1]
                place -= 1
            work.ranked[place] = split
            count = min(count + 1, given.most_splits)
        split = work.splits[split]["sibling"]
    return count


@inline
def _go_on(given: _Given, work: _Work, node: int, split: int) -> None:
    """Give a split its place, and add its arcs."""
    counts, (_, own_first, own_second) = work.counts, work.keys.keys[split]
    work.splits[split]["place"] = counts[_PLACES]
    for index in range(given.offsets[node], given.offsets[node + 1]):
        word, target = given.arcs[index]["word"], given.arcs[index]["target"]
        first, second, change = own_first, own_second, 0.0
        if word != 0:
            one = work.answers[number_of(work.questions, 0, first, word)]
            other = work.answers[number_of(work.questions, 1, second, word)]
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
