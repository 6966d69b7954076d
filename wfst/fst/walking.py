"""Follow single paths through an FST from Python: for checks and small jobs, not for bulk."""

import heapq
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterable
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
    """Return the cost of either of two events."""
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
    """Reads input through an acceptor that may have back-off, silent and ambiguous arcs.

    Arcs with a `silent` label, and epsilon arcs, read nothing. Arcs with the `backoff` label are
    taken only when no arc of their state matches. Paths that meet are combined with `plus`.
    """

    def __init__(
        self,
        fst: Fst,
        backoff: int | None,
        silent: Collection[int] = (),
        plus: Callable[[float, float], float] = log_add,
    ) -> None:
        self.arcs = ArcIndex(fst)
        self._silent = {0, *silent} - {backoff}
        self._or_backoff = self._silent if backoff is None else self._silent | {backoff}
        self._plus = plus
        self._heights = silent_heights(fst, self._or_backoff).data

    def advance(self, frontier: Frontier, label: int) -> Frontier:
        """Return the frontier after `label`, which may be `END`."""
        arcs, plus = self.arcs, self._plus
        waiting, reached = dict(frontier), Frontier()
        # Highest first: a state is left only once every silent arc into it has been followed.
        queue = sorted((-self._heights[state], state) for state in waiting)
        while queue:
            _, state = heapq.heappop(queue)
            cost = waiting[state]
            if label == END:
                matches = [(END, arcs.finals[state])] if arcs.finals[state] < math.inf else []
            else:
                matches = [(arcs.targets[a], arcs.weights[a]) for a in arcs.find(state, label)]
            for target, weight in matches:
                reached[target] = plus(reached.get(target, math.inf), cost + weight)
            for silent in self._silent if matches else self._or_backoff:
                for arc in arcs.find(state, silent):
                    target = arcs.targets[arc]
                    if target not in waiting:
                        heapq.heappush(queue, (-self._heights[target], target))
                    waiting[target] = plus(waiting.get(target, math.inf), cost + arcs.weights[arc])
        return reached

    def cost(self, labels: Iterable[int]) -> float:
        """Return the cost of a whole input, which is infinite if it is not accepted."""
        frontier = {self.arcs.start: 0.0} if self.arcs.start >= 0 else {}
        for label in (*labels, END):
            frontier = self.advance(frontier, label)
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
                "could not be determinised.\nRemove the cycle, for example with `fstrmepsilon`."
            )
        sources, targets = sources[unfinished], targets[unfinished]
    return heights
