"""Sum the probabilities of all paths from each state of a graph to one state, cycles included."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable

from wfst.fst.determinization import components
from wfst.fst.walking import log_add

#: The cost from each state to each of its successors.
_Graph = dict[int, dict[int, float]]


def path_sums(arcs: Iterable[tuple[int, int, float]], goal: int) -> dict[int, float]:
    """Return the sums, as costs, of the states that lead to `goal`, which no arc may leave.

    An arc is a source, a target and a cost. The paths round each cycle must have a finite sum.
    """
    graph: _Graph = defaultdict(dict)
    for source, target, cost in arcs:
        _add(graph[source], target, cost)
    sums = {goal: 0.0}
    for members in components({state: list(row) for state, row in graph.items()}):
        inside = set(members)
        rows: _Graph = {state: {} for state in members}
        for state, row in rows.items():
            for target, cost in graph[state].items():
                if target in inside:
                    _add(row, target, cost)
                elif target in sums:
                    _add(row, goal, cost + sums[target])
        if goal not in inside and any(goal in row for row in rows.values()):
            for state in reversed(_eliminate(rows)):
                for target, cost in rows[state].items():
                    _add(sums, state, cost + sums[target])
    return sums


def _add(row: dict[int, float], key: int, cost: float) -> None:
    row[key] = log_add(row[key], cost) if key in row else cost


def _eliminate(rows: _Graph) -> list[int]:
    """Order the states, and rewrite each one's arcs so that they lead only to later ones.

    This is Gaussian elimination. States with few neighbours go first, which keeps it sparse.
    """
    sources = defaultdict(set)
    for state, row in rows.items():
        for target in row:
            sources[target].add(state)
    order, heap = [], [(0, state) for state in sorted(rows)]
    while heap:
        noted, state = heapq.heappop(heap)
        row = rows[state]
        if (work := len(row) * len(sources[state])) > noted:
            heapq.heappush(heap, (work, state))
            continue
        order.append(state)
        looping = math.log(max(-math.expm1(-row.pop(state, math.inf)), 1e-300))
        for target in row:
            row[target] += looping
            sources[target].discard(state)
        for source in sources[state] - {state}:
            entering = rows[source].pop(state)
            for target, cost in row.items():
                _add(rows[source], target, entering + cost)
                sources[target].add(source)
    return order
