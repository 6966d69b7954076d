"""Draw random complete paths from an FST."""

import random

import numpy as np

from wfst.arrays import Doubles
from wfst.fst.algorithms import steps_to_final
from wfst.fst.core import Arcs, Fst

_UNIFORM_STOP = 0.25


class PathSampler:
    """Seeded random paths. A path that reaches `longest` arcs takes the shortest way to an end."""

    def __init__(self, fst: Fst, seed: int, longest: int) -> None:
        self._fst, self._longest = fst, longest
        self._random = random.Random(seed)
        self._steps = steps_to_final(fst)
        self._cumulative: dict[int, Doubles] = {}

    @property
    def dead_ends(self) -> int:
        """How many states lead to no final state. Sampling needs there to be none."""
        return int(np.count_nonzero(self._steps < 0))

    def path(self, weighted: bool) -> tuple[Arcs, float]:
        """Return a path's arcs and cost. Unless `weighted`, rare arcs are as likely as any."""
        fst, state = self._fst, self._fst.start
        taken: list[int] = []
        while True:
            first, end = fst.offsets[state : state + 2].tolist()
            if len(taken) >= self._longest:
                choice = self._towards_final(state, first, end)
            elif weighted:
                choice = self._by_weight(state, first, end)
            elif first == end or (
                self._steps[state] == 0 and self._random.random() < _UNIFORM_STOP
            ):
                choice = end
            else:
                choice = self._random.randrange(first, end)
            if choice == end:
                arcs = fst.arcs[taken]
                return arcs, float(arcs["weight"].sum(dtype=np.float64) + fst.finals[state])
            taken.append(choice)
            state = int(fst.arcs["target"][choice])

    def _towards_final(self, state: int, first: int, end: int) -> int:
        if self._steps[state] == 0:
            return end
        return first + int(self._steps[self._fst.arcs["target"][first:end]].argmin())

    def _by_weight(self, state: int, first: int, end: int) -> int:
        if end - first == 1 and self._steps[state] > 0:
            return first
        if state not in self._cumulative:
            costs = np.append(self._fst.arcs["weight"][first:end], float(self._fst.finals[state]))
            self._cumulative[state] = np.exp(costs.min() - costs).cumsum()
        cumulative = self._cumulative[state]
        return first + int(cumulative.searchsorted(self._random.random() * cumulative[-1], "right"))
