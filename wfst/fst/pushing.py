"""Push weights so that every state's probabilities have one sum, as Kaldi's `fstpushspecial` does.

With each final weight taken as an arc to the start, the states' potentials are the top eigenvector
of the graph's matrix of probabilities, and the sum is its eigenvalue. No path's cost changes.

Kaldi finds them by the power method, in which a change travels one arc an iteration. Here a sweep
uses each potential as soon as it has it, as Gauss-Seidel iteration does. L∘G from the direct route
has children before parents, so a change travels a whole word in one sweep, as it would on G's
states. The eigenvalue follows by Newton's method.
"""

from dataclasses import replace

import numpy as np

from wfst import memory
from wfst.arrays import Doubles, Floats, Ints, Longs
from wfst.fst.core import Arcs, Fst
from wfst.kernels import kernel
from wfst.progress import logger, stage

#: How far the states' log sums may differ. Kaldi's tolerance is the same.
TOLERANCE = 1 / 1024
#: Keeping some of the old potential stops a graph whose paths are of one length from oscillating.
_KEPT = 0.1
_LEAST_SWEEPS, _MOST_SWEEPS, _ARC_VISITS = 200, 20_000, 500_000_000
_SLOW_SWEEPS = 200
_TINY = 1e-280
_POTENTIAL, _SLOPE = range(2)


def push_evenly(fst: Fst) -> Fst:
    """Return an equivalent FST, with the same states and arcs. It must be trim."""
    memory.require(
        16 * fst.num_arcs + 32 * fst.num_states,
        "pushing the weights",
        "Leave out `push`, or prune the grammar.",
    )
    with stage("Pushing the weights") as progress:
        potentials, sweeps = _potentials(fst)
        arcs, finals = fst.arcs.copy(), fst.finals.copy()
        _reweight(fst.offsets, arcs, finals, fst.start, -np.log(potentials))
        progress.result = f"{sweeps} sweeps"
    return replace(fst, arcs=arcs, finals=finals)


def _potentials(fst: Fst) -> tuple[Doubles, int]:
    probabilities, final_probabilities = (
        np.exp(-np.clip(costs, -300, None), dtype=np.float64)
        for costs in (fst.arcs["weight"], fst.finals)
    )
    # Beside each potential is its slope: how fast its logarithm falls as the eigenvalue's rises.
    values = np.tile([1.0, 0.0], (fst.num_states, 1))
    graph, log_sum = (fst.offsets, fst.arcs, probabilities, final_probabilities, fst.start), 0.0
    states, changes = (
        np.arange(fst.num_states, dtype=np.int32),
        np.empty(fst.num_states, np.float32),
    )
    most = min(_MOST_SWEEPS, max(_LEAST_SWEEPS, _ARC_VISITS // (fst.num_arcs + 1)))
    for sweep in range(1, most + 1):
        rise = _sweep(*graph, states, np.exp(-log_sum), values, changes)
        if max(changes.max(), 0) - min(changes.min(), 0) < TOLERANCE / 2:
            return values[:, _POTENTIAL], sweep
        step = float(changes.mean(dtype=np.float64)) / max(rise, 1)
        log_sum += step
        _follow_eigenvalue(values, step, *values[fst.start])
        # A loop that is hard to leave, such as "na na na", settles long after all the rest.
        if len(slow := states[np.abs(changes) > TOLERANCE / 16]) < len(states) // _SLOW_SWEEPS:
            for _ in range(_SLOW_SWEEPS):
                _sweep(*graph, slow, np.exp(-log_sum), values, changes)
    logger.warning("pushing left the states' sums uneven. The paths' costs are still right.")
    return values[:, _POTENTIAL], most


@kernel
def _sweep(
    offsets: Longs,
    arcs: Arcs,
    probabilities: Doubles,
    final_probabilities: Doubles,
    start: int,
    states: Ints,
    scale: float,
    values: Doubles,
    changes: Floats,
) -> float:
    """Renew the potentials of `states`, and note their changes. Return the slopes' mean rise."""
    rises = 0.0
    for state in states:
        mass = final_probabilities[state] * values[start, _POTENTIAL]
        moment = mass * values[start, _SLOPE]
        for index in range(offsets[state], offsets[state + 1]):
            share = probabilities[index] * values[arcs[index]["target"], _POTENTIAL]
            mass += share
            moment += share * values[arcs[index]["target"], _SLOPE]
        old, new = values[state, _POTENTIAL], min(max(scale * mass, _TINY), 1 / _TINY)
        rise = 1 + moment / max(mass, _TINY) - values[state, _SLOPE]
        changes[state] = 2 * (new - old) / (new + old)  # The log of their ratio, but bounded.
        values[state, _POTENTIAL] += (1 - _KEPT) * (new - old)
        values[state, _SLOPE] += (1 - _KEPT) * rise
        rises += rise
    return rises / max(1, len(states))


@kernel
def _follow_eigenvalue(values: Doubles, step: float, unit: float, zero: float) -> None:
    """Move the potentials as a `step` in the log eigenvalue will, and measure from the start's."""
    for state in range(len(values)):
        values[state, _SLOPE] -= zero
        moved = values[state, _POTENTIAL] / unit * np.exp(-step * values[state, _SLOPE])
        values[state, _POTENTIAL] = min(max(moved, _TINY), 1 / _TINY)


@kernel
def _reweight(offsets: Longs, arcs: Arcs, finals: Floats, start: int, costs: Doubles) -> None:
    for state in range(len(finals)):
        finals[state] += costs[start] - costs[state]
        for index in range(offsets[state], offsets[state + 1]):
            arcs[index]["weight"] += costs[arcs[index]["target"]] - costs[state]
