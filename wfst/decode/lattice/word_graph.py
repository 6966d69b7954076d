"""The word graph: a trellis whose word edges are still free to move.

A trellis has a node for each frame at which a word may end. Here those of one graph state, within
a few frames, are one node with a window of frames. A word has no cost yet. It keeps the part of the
decoder graph that its paths went through, so that it can be aligned between any two frames.

    node 3, frames 18-25    cells: entry -> g1 -> g2 -> o1 -> o2    arc: "go", to node 7
                                         -> n1 -> n2 -> o1 -> o2    arc: "no", to node 7

A cell is a graph state, as it is reached from one node with one word written. A word that is
shorter than a window may lead back to its own node, so the graph can have cycles.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Longs, Records

#: `first` and `last` bound a window of frames. An arc with no frames leads to a higher `rank`.
#: `token` is one of the first pass that has the node's state.
WINDOW_NODE = np.dtype([(name, "i4") for name in ("first", "last", "token", "rank")], align=True)
#: `row` is where the costs of a cell's frames start, among those of its node's cells.
CELL = np.dtype([(name, "i4") for name in ("first", "last", "row")], align=True)
#: An arc of the decoder graph, into a cell. `column` is -1 if it reads no frame.
EDGE = np.dtype(
    [*((name, "i4") for name in ("source", "label", "column")), ("weight", "f4")], align=True
)
#: A word, or a silence, whose paths end in `cell`.
FREE_ARC = np.dtype([(name, "i4") for name in ("source", "target", "word", "cell")], align=True)


class WordGraph(NamedTuple):
    """Paths run from the first node to the last.

    A node's first cell is its entry. An edge that reads no frame leads to a later cell.
    """

    nodes: Records
    arcs: Records
    arc_offsets: Longs  #: Per node, the arcs that leave it.
    cells: Records
    cell_offsets: Longs  #: Per node.
    edges: Records
    edge_offsets: Longs  #: Per cell, the edges that enter it.
