"""Match input against an FST one label at a time, as OpenFst's sorted and phi matchers do.

This is plain Python: for checks and small jobs, not for bulk.
"""

import heapq
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from typing import Literal

import numpy as np

from wfst.arrays import Ints, row_of_each
from wfst.errors import InputError
from wfst.fst.algorithms import sort_arcs
from wfst.fst.core import Fst

#: The states that some input can reach, each with its cost.
Frontier = dict[int, float]
#: The label that stands for the end of the input, and the state that it leads to.
END = -1


def log_add(one: float, other: float) -> float:
    """Add two costs in the log semiring."""
    low, high = min(one, other), max(one, other)
    return low if high == math.inf else low - math.log1p(math.exp(low - high))


class ArcIndex:
    """Finds a state's arcs by label. Its columns give plain Python numbers, and copy nothing."""

    def __init__(self, fst: Fst, by: Literal["ilabel", "olabel"] = "ilabel") -> None:
        fst = sort_arcs(fst, by)
        self.start = fst.start
        self.offsets, self.finals = fst.offsets.data, fst.finals.data
        self.ilabels, self.olabels = fst.arcs["ilabel"].data, fst.arcs["olabel"].data
        self.weights, self.targets = fst.arcs["weight"].data, fst.arcs["target"].data
        self._keys = self.ilabels if by == "ilabel" else self.olabels

    def find(self, state: int, label: int) -> range:
        """Return the numbers of the state's arcs that have `label`."""
        end = self.offsets[state + 1]
        first = bisect_left(self._keys, label, self.offsets[state], end)
        return range(first, bisect_right(self._keys, label, first, end))


class Walker:
    """Reads input through an acceptor that may have back-off, auxiliary and ambiguous arcs.

    Epsilon arcs read nothing. Neither do arcs with one of the `auxiliaries`, unless the input is
    `explicit` and has them. An arc with the `backoff` label is a failure arc: it is taken only for
    a word or an auxiliary that its state has no arc for. Paths that meet are combined with `plus`.
    """

    def __init__(
        self,
        fst: Fst,
        backoff: int | None,
        auxiliaries: Collection[int] = (),
        plus: Callable[[float, float], float] = log_add,
    ) -> None:
        self.arcs = ArcIndex(fst)
        self._fst, self._backoff, self._plus = fst, backoff, plus
        self._auxiliaries = sorted(set(auxiliaries) - {backoff})
        self._heights = silent_heights(fst, {0, backoff or 0, *auxiliaries}).data

    def advance(self, frontier: Frontier, label: int, explicit: bool = False) -> Frontier:
        """Return the frontier after `label`, which may be `END`."""
        plus, waiting, reached = self._plus, dict(frontier), Frontier()
        unread = () if explicit or not self._auxiliaries else self._leading_to(label)
        # Highest first: a state is left only once every epsilon arc into it has been followed.
        queue = sorted((-self._heights[state], state) for state in waiting)
        while queue:
            _, state = heapq.heappop(queue)
            cost = waiting[state]
            for target, weight in self._moves(state, label):
                reached[target] = plus(reached.get(target, math.inf), cost + weight)
            for skipped in (0, *unread):
                for target, weight in self._moves(state, skipped, label):
                    if target not in waiting:
                        heapq.heappush(queue, (-self._heights[target], target))
                    waiting[target] = plus(waiting.get(target, math.inf), cost + weight)
        return reached

    def _moves(self, state: int, label: int, wanted: int = 0) -> list[tuple[int, float]]:
        """Return the targets and costs for `label`. Epsilons count until `wanted` is matched."""
        arcs, cost, moves = self.arcs, 0.0, []
        while True:
            moves += [
                (target, cost + weight) for target, weight in self._direct_moves(state, label)
            ]
            is_matched = self._direct_moves(state, wanted) if label == 0 else moves
            if is_matched or not self._backoff or not (onward := arcs.find(state, self._backoff)):
                return moves
            state, cost = arcs.targets[onward[0]], cost + arcs.weights[onward[0]]

    def _direct_moves(self, state: int, label: int) -> list[tuple[int, float]]:
        arcs = self.arcs
        if label == END:
            return [(END, arcs.finals[state])] if arcs.finals[state] < math.inf else []
        return [(arcs.targets[arc], arcs.weights[arc]) for arc in arcs.find(state, label)]

    def _leading_to(self, label: int) -> list[int]:
        """Return the auxiliaries after which `label` might be read: of many classes, a few."""
        by_label, always = self._routes
        return [*by_label.get(label, ()), *always]

    @cached_property
    def _routes(self) -> tuple[dict[int, set[int]], set[int]]:
        """Group the states by where their back-off ends, and see what each group reads."""
        fst, groups = self._fst, np.arange(self._fst.num_states)
        sources, labels, targets = row_of_each(fst.offsets), fst.arcs["ilabel"], fst.arcs["target"]
        groups[sources[labels == self._backoff]] = targets[labels == self._backoff]
        while not np.array_equal(groups, further := groups[groups]):
            groups = further
        is_auxiliary = np.isin(labels, self._auxiliaries)
        entering = defaultdict(set)
        for key in np.unique(groups[targets[is_auxiliary]] << 32 | labels[is_auxiliary]).tolist():
            entering[key >> 32].add(key & 0xFFFFFFFF)
        onward = np.unique(groups[sources[is_auxiliary | (labels == 0)]]).tolist()
        always = {label for group in onward for label in entering.get(group, ())}
        by_label = defaultdict(set)
        for key in np.unique(groups[sources[~is_auxiliary]] << 32 | labels[~is_auxiliary]).tolist():
            by_label[key & 0xFFFFFFFF].update(entering.get(key >> 32, set()) - always)
        for group in np.unique(groups[fst.finals < np.inf]).tolist():
            by_label[END].update(entering.get(group, set()) - always)
        return by_label, always

    def cost(self, labels: Iterable[int], explicit: bool = False) -> float:
        """Return the cost of a whole input, which is infinite if it is not accepted."""
        frontier = {self.arcs.start: 0.0} if self.arcs.start >= 0 else {}
        for label in (*labels, END):
            frontier = self.advance(frontier, label, explicit)
        return frontier.get(END, math.inf)


def silent_heights(fst: Fst, labels: Collection[int]) -> Ints:
    """Return the longest run of arcs with these input labels that leaves each state."""
    chosen = np.isin(fst.arcs["ilabel"], list(labels))
    sources, targets = row_of_each(fst.offsets)[chosen], fst.arcs["target"][chosen]
    heights = np.zeros(fst.num_states, np.int32)
    height = 0
    while len(sources):
        height += 1
        heights[sources] = height
        unfinished = heights[targets] == height
        if unfinished.all():
            raise InputError(
                "it has a cycle of arcs that read no word (epsilon or back-off arcs), so L∘G "
                "could not be determinised.\nRemove the cycle, for example with fstrmepsilon."
            )
        sources, targets = sources[unfinished], targets[unfinished]
    return heights
