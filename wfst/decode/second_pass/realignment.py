"""Acoustic re-scoring at word ends (ABCP1 report, section 2.3).

Each word of a word graph is aligned with the sound afresh, from every frame of its start's window
to every frame of its end's. All the words that leave a node are aligned together, and all the
start frames side by side, one in each lane of a cell's costs.
"""

from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Doubles, Floats, Ints, Longs, Records, check_int32, offsets_of
from wfst.decode.lattice.trellis import Steps
from wfst.decode.lattice.word_graph import WordGraph
from wfst.decode.pruning import NARROW_THE_BEAMS
from wfst.kernels import inline, kernel


class Tables(NamedTuple):
    """For each arc a matrix of costs, with a row for each start and a column for each end."""

    offsets: Longs
    costs: Floats


class _Sound(NamedTuple):
    scores: Floats
    scale: np.float32


class Realignment:
    """A word graph with the sound. `scale` times a score is added to the graph's weights.

    Costs are summed in single precision, so each frame's best score should be 0.
    """

    def __init__(self, graph: WordGraph, scores: Floats, scale: float) -> None:
        self._graph, self._sound = graph, _Sound(scores, np.float32(scale))
        nodes, last_cells = graph.nodes, graph.cells[graph.cell_offsets[1:] - 1]
        self._widths = (nodes["last"] - nodes["first"] + 1).astype(np.int64)
        rows = last_cells["row"] + last_cells["last"] - last_cells["first"] + 1
        self._costs = np.empty((rows * self._widths).max(), np.float32)

    def tables(self) -> Tables:
        """Return the cost of each arc's best alignment between each pair of frames."""
        arcs = self._graph.arcs
        tables = new_tables(self._widths[arcs["source"]] * self._widths[arcs["target"]])
        _fill_tables(self._graph, self._sound, self._costs, tables)
        return tables

    def alignments(self, spans: Longs) -> tuple[Doubles, Doubles, Ints, Steps]:
        """Return the acoustic and graph cost, and the last step, of each span's best alignment.

        A span is an arc with its first frame and its end, and they are sorted by arc.
        """
        frames = int((spans[:, 2] - spans[:, 1]).sum())
        check_int32(frames, "frames in the trellis's alignments", NARROW_THE_BEAMS)
        memory.require(8 * frames, "a trellis with so wide a lattice beam", NARROW_THE_BEAMS)
        ends = offsets_of(spans[:, 2] - spans[:, 1])
        steps = Steps(np.arange(-1, frames - 1, dtype=np.int32), np.empty(frames, np.int32))
        has_frames = ends[1:] > ends[:-1]
        steps.previous[ends[:-1][has_frames]] = -1
        parts = np.zeros((2, len(spans)))
        _trace_spans(self._graph, self._sound, self._costs, spans, ends, steps.labels, parts)
        return parts[0], parts[1], np.where(has_frames, ends[1:] - 1, -1).astype(np.int32), steps


def new_tables(sizes: Longs) -> Tables:
    """Return tables of these sizes, in which nothing is possible yet."""
    offsets = offsets_of(sizes)
    memory.require(4 * int(offsets[-1]), "a second pass with so wide a beam", NARROW_THE_BEAMS)
    return Tables(offsets, np.full(offsets[-1], np.inf, np.float32))


@kernel
def _fill_tables(graph: WordGraph, sound: _Sound, costs: Floats, tables: Tables) -> None:
    for node in range(len(graph.nodes)):
        if graph.arc_offsets[node] == graph.arc_offsets[node + 1]:
            continue
        first = graph.nodes[node]["first"]
        lanes = graph.nodes[node]["last"] - first + 1
        _align_from(graph, sound, node, first, lanes, costs)
        for arc in range(graph.arc_offsets[node], graph.arc_offsets[node + 1]):
            cell, end = graph.cells[graph.arcs[arc]["cell"]], graph.nodes[graph.arcs[arc]["target"]]
            width = end["last"] - end["first"] + 1
            for frame in range(
                max(cell["first"], end["first"]), min(cell["last"], end["last"]) + 1
            ):
                at, column = _row(cell, frame) * lanes, tables.offsets[arc] + frame - end["first"]
                for lane in range(lanes):
                    tables.costs[column + lane * width] = costs[at + lane]


@inline
def _row(cell: np.void, frame: int) -> int:
    """Return where a cell's costs at a frame are, or -1 outside its window."""
    return int(
        cell["row"] + frame - cell["first"] if cell["first"] <= frame <= cell["last"] else -1
    )


@inline
def _edge_cost(sound: _Sound, edge: np.void, frame: int) -> np.float32:
    """Return the cost of an edge that arrives at `frame`."""
    if edge["column"] < 0:
        return np.float32(edge["weight"])
    score = np.float32(sound.scale * sound.scores[frame - 1, edge["column"]])
    return np.float32(edge["weight"] - score)


@inline
def _align_from(
    graph: WordGraph, sound: _Sound, node: int, first: int, lanes: int, costs: Floats
) -> None:
    """Viterbi over a node's cells. Lane `n` has the paths that start at frame `first + n`."""
    entry, after = graph.cell_offsets[node], graph.cell_offsets[node + 1]
    last, rows = first, _row(graph.cells[after - 1], graph.cells[after - 1]["last"]) + 1
    for cell in range(entry, after):
        last = max(last, graph.cells[cell]["last"])
    for place in range(rows * lanes):
        costs[place] = np.inf
    for lane in range(lanes):
        costs[_row(graph.cells[entry], first + lane) * lanes + lane] = 0
    for frame in range(first, last + 1):
        for cell in range(entry + 1, after):
            row = _row(graph.cells[cell], frame)
            if row < 0:
                continue
            reached = costs[row * lanes : (row + 1) * lanes]
            for edge in graph.edges[graph.edge_offsets[cell] : graph.edge_offsets[cell + 1]]:
                row = _source_row(graph.cells, edge, frame)
                if row >= 0:
                    left, cost = costs[row * lanes :], _edge_cost(sound, edge, frame)
                    for lane in range(lanes):
                        reached[lane] = min(reached[lane], np.float32(left[lane] + cost))


@inline
def _source_row(cells: Records, edge: np.void, frame: int) -> int:
    return _row(cells[edge["source"]], frame - (edge["column"] >= 0))


@kernel
def _trace_spans(
    graph: WordGraph,
    sound: _Sound,
    costs: Floats,
    spans: Longs,
    ends: Longs,
    labels: Ints,
    parts: Doubles,
) -> None:
    """Write each span's labels up to its place in `ends`, and its two costs into `parts`."""
    span = 0
    while span < len(spans):
        node, after = graph.arcs[spans[span, 0]]["source"], span
        first = last = spans[span, 1]
        while after < len(spans) and graph.arcs[spans[after, 0]]["source"] == node:
            first, last = min(first, spans[after, 1]), max(last, spans[after, 1])
            after += 1
        lanes = last - first + 1
        _align_from(graph, sound, node, first, lanes, costs)
        for own in range(span, after):
            arc, start, frame = spans[own]
            cell = graph.arcs[arc]["cell"]
            while cell != graph.cell_offsets[node]:
                edge = _best_edge(graph, sound, costs[start - first :], lanes, cell, frame)
                parts[1, own] += edge["weight"]
                if edge["column"] >= 0:
                    frame -= 1
                    parts[0, own] -= sound.scores[frame, edge["column"]]
                    labels[ends[own] + frame - start] = edge["label"]
                cell = edge["source"]
        span = after


@inline
def _best_edge(
    graph: WordGraph, sound: _Sound, lane: Floats, lanes: int, cell: int, frame: int
) -> np.void:
    """Return the edge by which the best path of one lane reached a cell at a frame."""
    best, least = graph.edge_offsets[cell], np.float32(np.inf)
    for index in range(graph.edge_offsets[cell], graph.edge_offsets[cell + 1]):
        row = _source_row(graph.cells, graph.edges[index], frame)
        if row >= 0:
            cost = np.float32(lane[row * lanes] + _edge_cost(sound, graph.edges[index], frame))
            if cost < least:
                best, least = index, cost
    return graph.edges[best]  # type: ignore[no-any-return]
