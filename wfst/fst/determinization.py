"""Determinise a weighted acceptor in the log semiring, removing its epsilons on the way.

This is Mohri's weighted subset construction. A state of the result is a set of the acceptor's
states, each with a residual cost. It is plain Python, for acceptors the size of a command grammar
or a list of names.
"""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from wfst.arrays import Doubles
from wfst.fst.algorithms import is_deterministic, keep_arcs, sort_arcs, trim
from wfst.fst.core import Fst, make_arcs
from wfst.fst.walking import log_add

#: Residual costs that are equal when rounded to this many parts of 1 count as equal.
_PARTS = 1e5
#: The arcs that may be followed for each state that is allowed, and each arc of the acceptor.
_STEPS = 20
#: The most states on one epsilon cycle. Summing its paths inverts a matrix of that size.
_LARGEST_CYCLE = 2000

_Subset = dict[int, float]


class _TooLarge(Exception):
    """The result has outgrown its bounds, or the paths of an epsilon cycle have no finite sum."""


def determinize_acceptor(fst: Fst, max_states: int) -> Fst | None:
    """Return an equivalent acceptor that is deterministic, trim and sorted by label.

    Paths with equal labels are summed as probabilities, also round epsilon cycles. If each state's
    probabilities sum to 1, so do the result's. Only input labels are read. One that is
    deterministic already is only trimmed and sorted. The result need not be minimal.

    An ambiguous acceptor with cycles may have no deterministic equivalent. So None is returned once
    there are more than `max_states` states, or work out of all proportion to that many.
    """
    fst = sort_arcs(trim(fst))
    if fst.num_states == 0 or is_deterministic(fst):
        return fst if fst.num_states <= max_states else None
    try:
        result = _Subsets(fst, max_states).build()
    except _TooLarge:
        return None
    return result.with_symbols(fst.input_symbols, fst.output_symbols)


def _rows(fst: Fst) -> list[list[tuple[int, float, int]]]:
    """Return each state's arcs, as a label, a cost and a target."""
    columns = (fst.arcs[name].tolist() for name in ("ilabel", "weight", "target"))
    arcs, offsets = list(zip(*columns, strict=True)), fst.offsets.tolist()
    return [arcs[first:last] for first, last in itertools.pairwise(offsets)]


def components(successors: dict[int, list[int]]) -> Iterator[list[int]]:
    """Yield a graph's strongly connected components, each after all those that it leads to.

    This is Tarjan's algorithm, without recursion. A node that is no key has no successors.
    """
    order: dict[int, int] = {}
    lowest: dict[int, float] = {}
    waiting: list[int] = []
    for root in successors:
        path = [] if root in order else [(root, iter(successors[root]), 0)]
        while path:
            node, rest, depth = path[-1]
            if node not in order:
                order[node] = lowest[node] = len(order)
                waiting.append(node)
            for following in rest:
                if following not in order:
                    path.append((following, iter(successors.get(following, ())), len(waiting)))
                    break
                lowest[node] = min(lowest[node], lowest[following])
            else:
                path.pop()
                if path:
                    lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[node])
                if lowest[node] == order[node]:
                    component = waiting[depth:]
                    del waiting[depth:]
                    lowest.update(dict.fromkeys(component, math.inf))
                    yield component


class _Closure:
    """Follows epsilon arcs, one strongly connected component at a time, from first to last."""

    def __init__(self, fst: Fst) -> None:
        self.arcs = _rows(keep_arcs(fst, fst.arcs["ilabel"] == 0))
        successors = {n: [arc[2] for arc in arcs] for n, arcs in enumerate(self.arcs) if arcs}
        self._members = [c for c in components(successors) if c[0] in successors][::-1]
        self._ranks = {state: n for n, members in enumerate(self._members) for state in members}
        self._sums = {
            rank: self._path_sums(members)
            for rank, members in enumerate(self._members)
            if len(members) > 1 or members[0] in successors[members[0]]
        }
        self.steps = 0

    def _path_sums(self, members: list[int]) -> Doubles:
        """Return the summed probability of the paths from each state of a cycle to each other."""
        if len(members) > _LARGEST_CYCLE:
            raise _TooLarge
        places, matrix = {state: n for n, state in enumerate(members)}, np.eye(len(members))
        for state in members:
            for _, cost, target in self.arcs[state]:
                if target in places:
                    matrix[places[state], places[target]] -= math.exp(-max(cost, -700))
        try:
            sums = np.linalg.inv(matrix).astype(np.float64)
        except np.linalg.LinAlgError:
            raise _TooLarge from None
        if not (sums.diagonal() > 0.5).all() or sums.min() < -1e-9 or sums.max() > 1e12:
            raise _TooLarge
        return sums

    def extend(self, subset: _Subset) -> None:
        """Add to `subset` all that its states reach by epsilons."""
        ranks = self._ranks
        queued = {ranks[state] for state in subset if state in ranks}
        heap = sorted(queued)
        while heap:
            rank = heapq.heappop(heap)
            if rank in self._sums:
                self._go_round(rank, subset)
            for state in self._members[rank]:
                self.steps += len(self.arcs[state])
                for _, cost, target in self.arcs[state]:
                    later = ranks.get(target)
                    if later == rank:
                        continue
                    total = cost + subset[state]
                    subset[target] = log_add(subset[target], total) if target in subset else total
                    if later is not None and later not in queued:
                        queued.add(later)
                        heapq.heappush(heap, later)

    def _go_round(self, rank: int, subset: _Subset) -> None:
        members = self._members[rank]
        costs = np.array([subset.get(state, math.inf) for state in members])
        sums = np.maximum(np.exp(costs.min() - costs) @ self._sums[rank], 1e-300)
        subset.update(zip(members, (costs.min() - np.log(sums)).tolist(), strict=True))


class _Subsets:
    """The states of the result, numbered as they are found."""

    def __init__(self, fst: Fst, max_states: int) -> None:
        self._start, self._finals = fst.start, fst.finals.tolist()
        self._arcs = _rows(keep_arcs(fst, fst.arcs["ilabel"] != 0))
        self._closure = _Closure(fst)
        self._max_states, self._max_steps = max_states, _STEPS * (max_states + fst.num_arcs)
        self._subsets: list[list[tuple[int, float]]] = []
        self._numbers: dict[tuple[tuple[int, int], ...], int] = {}
        self._singles: dict[int, int] = {}

    def build(self) -> Fst:
        self._number({self._start: 0.0})
        arcs: list[tuple[int, float, int]] = []
        offsets, finals = [0], []
        for subset in self._subsets:  # It grows meanwhile.
            final, by_label = self._leave(subset)
            arcs += [(label, *self._enter(by_label[label])) for label in sorted(by_label)]
            offsets.append(len(arcs))
            finals.append(final)
        labels, costs, targets = np.array(arcs, np.float64).reshape(-1, 3).T
        table = make_arcs(labels, labels, costs, targets)
        return Fst(0, np.array(offsets, np.int64), table, np.array(finals, np.float32))

    def _leave(self, subset: list[tuple[int, float]]) -> tuple[float, dict[int, _Subset]]:
        """Return a subset's final cost, and the states that each label leads to."""
        final = math.inf
        by_label: dict[int, _Subset] = {}
        for state, residual in subset:
            if self._finals[state] < math.inf:
                final = log_add(final, residual + self._finals[state])
            self._closure.steps += len(self._arcs[state])
            for label, cost, target in self._arcs[state]:
                reached, total = by_label.setdefault(label, {}), cost + residual
                reached[target] = log_add(reached[target], total) if target in reached else total
        return final, by_label

    def _enter(self, reached: _Subset) -> tuple[float, int]:
        """Return the cost and the target of the arc that leads to these states."""
        if len(reached) == 1:
            [(state, cost)] = reached.items()
            if state not in self._singles:
                self._singles[state] = self._number({state: 0.0})
            return cost, self._singles[state]
        least = min(reached.values())
        cost = least - math.log(sum(math.exp(least - each) for each in reached.values()))
        return cost, self._number({state: each - cost for state, each in reached.items()})

    def _number(self, reached: _Subset) -> int:
        self._closure.extend(reached)
        arcs, finals = self._arcs, self._finals
        subset = sorted(p for p in reached.items() if arcs[p[0]] or finals[p[0]] < math.inf)
        key = tuple([(state, round(residual * _PARTS)) for state, residual in subset])
        number = self._numbers.setdefault(key, len(self._subsets))
        if number == len(self._subsets):
            self._subsets.append(subset)
        if len(self._subsets) > self._max_states or self._closure.steps > self._max_steps:
            raise _TooLarge
        return number
