"""Write OpenFst's `olabel_lookahead` type, which Kaldi and Vosk compose with G while decoding.

The file is a header, a whole `const` FST, and each state's intervals of reachable output labels.
"""

import struct
from dataclasses import replace
from typing import IO, Literal

import numpy as np

from wfst.arrays import Ints, offsets_of, row_of_each
from wfst.fst.algorithms import sort_arcs
from wfst.fst.core import Fst
from wfst.fst.formats.binary import property_bits, write_binary
from wfst.fst.reachability import Reachability, label_reachability

_FST_MAGIC, _ADD_ON_MAGIC = 2125659606, 446681434
_VERSION, _EXPANDED = 1, 1
#: In 32-bit words: a state's count of intervals, an interval, and a state's count of labels.
_HEAD_WORDS, _INTERVAL_WORDS, _TAIL_WORDS = 2, 2, 1


def for_lookahead(fst: Fst) -> tuple[Fst, Reachability]:
    """Return `fst` with its output labels renumbered and sorted, and what each state reaches.

    An FST that is composed with the result needs the same renumbering of its input labels.
    """
    reach = label_reachability(fst)
    renumbered = renumber_labels(fst, "olabel", reach.old_labels, reach.new_labels)
    return sort_arcs(renumbered.with_symbols(fst.input_symbols, None), "olabel"), reach


def renumber_labels(fst: Fst, side: Literal["ilabel", "olabel"], old: Ints, new: Ints) -> Fst:
    """Change the labels of one side. `old` is sorted, and has every label but epsilon."""
    arcs, labelled = fst.arcs.copy(), fst.arcs[side] != 0
    arcs[side][labelled] = new[old.searchsorted(arcs[side][labelled])]
    return replace(fst, arcs=arcs)


def write_lookahead(fst: Fst, reach: Reachability, stream: IO[bytes]) -> None:
    """Write the two results of `for_lookahead`."""
    stream.write(struct.pack("<i", _FST_MAGIC))
    for name in (b"olabel_lookahead", b"log" if fst.semiring == "log" else b"standard"):
        stream.write(struct.pack("<i", len(name)) + name)
    # The outer header has no symbol tables, no start state and no counts.
    stream.write(struct.pack("<iiQqqq", _VERSION, 0, property_bits(fst) | _EXPANDED, -1, 0, 0))
    stream.write(struct.pack("<i", _ADD_ON_MAGIC))
    write_binary(fst, stream, "const")
    has_add_on, has_input_side, has_output_side = True, False, True
    stream.write(struct.pack("<???", has_add_on, has_input_side, has_output_side))
    reaches_input, keeps_relabelling = False, False
    stream.write(struct.pack("<??", reaches_input, keeps_relabelling))
    stream.write(struct.pack("<iq", reach.final_label, fst.num_states))
    stream.write(_interval_words(reach).view(np.uint8).data)


def _interval_words(reach: Reachability) -> Ints:
    """Lay out, for each state, its count of intervals, those, and its count of labels."""
    counts, (firsts, ends) = np.diff(reach.offsets), reach.intervals.T
    starts = offsets_of(_HEAD_WORDS + _INTERVAL_WORDS * counts + _TAIL_WORDS)
    words = np.zeros(starts[-1], np.int32)
    words[starts[:-1]] = counts
    words[starts[1:] - 1] = np.diff(offsets_of(ends - firsts)[reach.offsets])
    places = row_of_each(reach.offsets).astype(np.int64) * (_HEAD_WORDS + _TAIL_WORDS)
    places += _HEAD_WORDS + _INTERVAL_WORDS * np.arange(len(firsts))
    words[places], words[places + 1] = firsts, ends
    return words
