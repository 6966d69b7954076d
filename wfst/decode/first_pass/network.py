"""A decoder graph as plain arrays for the search, with the order of its epsilon arcs."""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Bytes, Floats, Ints, Longs, check_int32, frozen
from wfst.errors import InputError
from wfst.fst.core import Arcs
from wfst.graph.acoustic.decoder_graph import MAX_COLUMNS, DecoderGraph, boundaries_of, pdfs_of
from wfst.kernels import kernel

#: A state's `state_info` is twice its height, plus `BOUNDARY` if it lies between words. Its height
#: is the length of the longest path of epsilon arcs from it, so higher states lead to lower ones.
BOUNDARY, MAX_HEIGHT = 1, 127


class Network(NamedTuple):
    start: int
    offsets: Longs
    arcs: Arcs
    finals: Floats
    state_info: Bytes
    label_columns: Ints  #: By input label, the column of the scores that it reads.
    columns: int  #: The fewest columns that scores can have.


def network_of(graph: DecoderGraph) -> Network:
    """Check a graph's labels, which the kernels do not, and find each state's height."""
    fst = graph.fst
    check_int32(fst.num_arcs, "arcs in the graph")
    state_info, sources = boundaries_of(graph).astype(np.uint8), np.empty(fst.num_states, np.int32)
    is_output = np.zeros(max(graph.words.values(), default=0) + 2, bool)
    count, highest = _survey(fst.offsets, fst.arcs, sources, is_output)
    is_output &= not graph.is_dynamic  # Its labels were checked when it was read.
    if fst.start < 0 or highest == 0:
        raise InputError("the graph is empty: it reads no frame.")
    if (label_columns := pdfs_of(graph)) is None:
        label_columns = np.arange(-1, min(highest, MAX_COLUMNS), dtype=np.int32)
    if highest >= len(label_columns):
        raise InputError(f"the graph has the input label {highest:,}, which reads no score column.")
    columns = int(label_columns.max()) + 1
    if graph.columns is not None and columns > graph.columns:
        raise InputError(f"the graph has labels beyond its {graph.columns:,} score columns.")
    is_output[[0, *graph.words.values()]] = False
    if is_output.any():
        raise InputError(
            "the graph writes labels that are not in its words.txt.\n"
            "Use the table that it was built with."
        )
    if not _set_heights(fst.offsets, fst.arcs, sources[:count], state_info):
        raise InputError(
            f"the graph has a cycle of epsilon arcs, or more than {MAX_HEIGHT} in a row.\n"
            "Remove them, for example with OpenFst's fstrmepsilon."
        )
    return Network(
        fst.start, fst.offsets, fst.arcs, fst.finals, state_info, frozen(label_columns), columns
    )


@kernel
def _survey(offsets: Longs, arcs: Arcs, sources: Ints, is_output: Bools) -> tuple[int, int]:
    """List the states that have epsilon arcs. Return their count, and the highest input label."""
    count = highest = 0
    for state in range(len(offsets) - 1):
        has_epsilon = False
        for index in range(offsets[state], offsets[state + 1]):
            has_epsilon |= arcs[index]["ilabel"] == 0
            highest = max(highest, arcs[index]["ilabel"])
            is_output[min(arcs[index]["olabel"], len(is_output) - 1)] = True
        sources[count] = state
        count += has_epsilon
    return count, highest


@kernel
def _set_heights(offsets: Longs, arcs: Arcs, sources: Ints, state_info: Bytes) -> bool:
    """Find the heights of `sources`, one level in each round. Return whether all are in range."""
    count = len(sources)
    for _ in range(MAX_HEIGHT):
        for state in sources[:count]:
            state_info[state] += 2
        rising = 0
        for state in sources[:count]:
            rises = False
            for index in range(offsets[state], offsets[state + 1]):
                if arcs[index]["ilabel"] == 0:
                    rises |= state_info[arcs[index]["target"]] >> 1 == state_info[state] >> 1
            sources[rising] = state
            rising += rises
        count = rising
    return count == 0
