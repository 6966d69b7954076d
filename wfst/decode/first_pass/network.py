"""A decoder graph as the search's kernels see it."""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Bytes, Floats, Ints, Longs, check_int32
from wfst.errors import InputError
from wfst.fst.core import Arcs
from wfst.graph.acoustic.decoder_graph import DecoderGraph
from wfst.kernels import kernel

#: A state's mark is twice its height, plus one if it lies between words. Its height is the longest
#: run of epsilon arcs that leaves it.
BOUNDARY, MAX_HEIGHT = 1, 127


class Network(NamedTuple):
    start: int
    offsets: Longs
    arcs: Arcs
    finals: Floats
    marks: Bytes
    columns: int  #: The fewest columns that scores can have.


def network_of(graph: DecoderGraph) -> Network:
    """Check what the kernels take on trust, and work out the order of the epsilon arcs."""
    fst = graph.fst
    check_int32(fst.num_arcs, "arcs in the graph")
    marks, sources = graph._boundaries.astype(np.uint8), np.empty(fst.num_states, np.int32)
    is_written = np.zeros(max(graph.words.values(), default=0) + 2, bool)
    count, columns = _survey(fst.offsets, fst.arcs, sources, is_written)
    if fst.start < 0 or columns == 0:
        raise InputError("the graph is empty: it reads no frame.")
    if graph.columns is not None and columns > graph.columns:
        raise InputError(f"the graph has labels beyond its {graph.columns:,} score columns.")
    is_written[[0, *graph.words.values()]] = False
    if is_written.any():
        raise InputError(
            "the graph writes labels that are not in its words.txt.\n"
            "Use the table that it was built with."
        )
    if not _set_heights(fst.offsets, fst.arcs, sources[:count], marks):
        raise InputError(
            f"the graph has a cycle of epsilon arcs, or more than {MAX_HEIGHT} in a row.\n"
            "Remove them, for example with `fstrmepsilon`."
        )
    return Network(fst.start, fst.offsets, fst.arcs, fst.finals, marks, columns)


@kernel
def _survey(offsets: Longs, arcs: Arcs, sources: Ints, is_written: Bools) -> tuple[int, int]:
    """List the states that have epsilon arcs. Return their count, and the highest input label."""
    count = highest = 0
    for state in range(len(offsets) - 1):
        has_epsilon = False
        for index in range(offsets[state], offsets[state + 1]):
            has_epsilon |= arcs[index]["ilabel"] == 0
            highest = max(highest, arcs[index]["ilabel"])
            is_written[min(arcs[index]["olabel"], len(is_written) - 1)] = True
        sources[count] = state
        count += has_epsilon
    return count, highest


@kernel
def _set_heights(offsets: Longs, arcs: Arcs, sources: Ints, marks: Bytes) -> bool:
    """Raise by one each state that leads to one still rising. Return whether they all stopped."""
    count = len(sources)
    for _ in range(MAX_HEIGHT):
        for state in sources[:count]:
            marks[state] += 2
        rising = 0
        for state in sources[:count]:
            rises = False
            for index in range(offsets[state], offsets[state + 1]):
                if arcs[index]["ilabel"] == 0:
                    rises |= marks[arcs[index]["target"]] >> 1 == marks[state] >> 1
            sources[rising] = state
            rising += rises
        count = rising
    return count == 0
