"""Lattice determinisation: one path for each word sequence of a trellis, at a bounded size."""

import math

import numpy as np

from wfst import memory
from wfst.arrays import MAX_INT32
from wfst.decode.lattice.subsets import BYTES_PER_ARC, LABELS_PER_ARC, subset_trellis
from wfst.decode.lattice.trellis import Trellis, Weights
from wfst.decode.pruning import NARROW_THE_BEAMS

#: Real speech needs under 20 at the default beams. Flat scores can need exponentially many.
MAX_ARCS_PER_FRAME = 200
_NARROWING, _NARROWEST = 0.7, 0.1


def determinized(trellis: Trellis, weights: Weights) -> tuple[Trellis, float]:
    """Return a trellis with no epsilons, in which each word sequence has only its best path.

    A path keeps its costs and its alignment, but they need not lie on their own word's arc, and
    nodes have no times. The arcs into the last node, and only those, have the word END.

    Also return the beam within which every sequence was kept. That is infinite unless the result
    would be too large. Then it is the trellis's own lattice beam, narrowed until the result fits.
    """
    frames, beam = max(int(trellis.nodes["frame"][-1]), 100), math.inf
    most = min(MAX_ARCS_PER_FRAME * frames, MAX_INT32 // LABELS_PER_ARC)
    trellis, capacity = trellis.pruned(weights, math.inf), min(4 * frames, most)
    while True:
        memory.require(BYTES_PER_ARC * capacity, "a determinised lattice", NARROW_THE_BEAMS)
        if result := subset_trellis(trellis, weights, beam, capacity):
            return result, beam
        if capacity < most:
            capacity = min(4 * capacity, most)
        elif beam == math.inf:
            beam = _lattice_beam(trellis, weights)
        elif beam > 0:
            beam *= _NARROWING * (beam > _NARROWEST)
        else:  # Too many paths tie with the best.
            trellis = trellis.pruned(weights, 0, most_arcs=0)


def _lattice_beam(trellis: Trellis, weights: Weights) -> float:
    """Return the narrowest beam that keeps every arc."""
    return float(np.max(trellis.extra_costs(weights.costs(trellis.arcs)), initial=0))
