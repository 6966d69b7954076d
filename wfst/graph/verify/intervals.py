"""The look-ahead intervals in `HCLr.fst`, and whether they are the ones that its arcs imply."""

import io
import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wfst.arrays import offsets_of, row_of_each
from wfst.files.reading import Source
from wfst.fst.core import Fst
from wfst.fst.formats.lookahead_writing import write_lookahead
from wfst.fst.reachability import Reachability
from wfst.graph.verify.checkers import Failed

#: Before the intervals: five flags, the label that stands for an end, and the number of states.
_HEAD = struct.Struct("<5siq")
#: In 32-bit words: a state's count of intervals, and that with its count of labels.
_COUNT_WORDS, _STATE_WORDS = 2, 3


def stored_intervals(path: Path, hcl: Fst) -> Reachability:
    """Return the intervals in a file of ours, from which `read_fst` has read `hcl`."""
    none, blank = np.zeros(0, np.int32), io.BytesIO()
    empty = Reachability(none, none, 0, np.zeros(hcl.num_states + 1, np.int64), none.reshape(0, 2))
    write_lookahead(hcl, empty, blank)
    head = blank.tell() - 4 * _STATE_WORDS * hcl.num_states - _HEAD.size
    with Source(path) as source:
        data = bytes(source.read_bytes())[head:]
    flags, final_label, states = _HEAD.unpack_from(data.ljust(_HEAD.size))
    if (flags, 0, states) != _HEAD.unpack_from(blank.getbuffer(), head):
        raise Failed(f"{path.name} lacks the look-ahead tables that it was written with")
    words = np.frombuffer(data, np.int32, offset=_HEAD.size).copy()
    starts, plain = [0], words.data
    for _ in range(states):
        starts.append(starts[-1] + _STATE_WORDS + 2 * plain[starts[-1]])
    firsts = np.array(starts[:-1], np.int64)
    is_bound = np.ones(len(words), bool)
    is_bound[firsts[:, None] + np.arange(-1, _COUNT_WORDS)] = False  # With the count before each.
    intervals = words[is_bound].reshape(-1, 2)
    return Reachability(none, none, final_label, offsets_of(words[firsts]), intervals)


def check_intervals(stored: Reachability, implied: Reachability) -> None:
    """Fail unless each state has the same labels in both. `stored` has `implied`'s old numbers.

    An interval of one numbering is scattered in the other. So each label gets 64 random bits, and
    a state's set is compared by their sum, in time linear in the intervals.
    """
    bounds, owners = stored.intervals, row_of_each(stored.offsets)
    last = len(implied.old_labels) + 1
    labels = np.append(implied.old_labels, stored.final_label)
    if not np.array_equal(np.sort(labels), np.arange(1, last + 1)):
        raise Failed("HCL's words and its end are not numbered as look-ahead needs")
    is_wrong = (bounds[:, 0] < 1) | (bounds[:, 0] >= bounds[:, 1]) | (bounds[:, 1] > last + 1)
    is_wrong[1:] |= (owners[1:] == owners[:-1]) & (bounds[1:, 0] < bounds[:-1, 1])
    if is_wrong.any():
        raise Failed(f"the intervals of state {owners[is_wrong][0]} are out of order or range")
    bits = np.random.default_rng(0).integers(2**64, size=last + 1, dtype=np.uint64)
    renumbered = np.zeros_like(bits)
    renumbered[np.append(implied.new_labels, implied.final_label)] = bits[labels]
    if len(states := np.flatnonzero(_sums(stored, bits) != _sums(implied, renumbered))):
        raise Failed(f"the intervals of state {states[0]} are not the words that it can reach")


def _sums(reach: Reachability, bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    below = np.insert(bits.cumsum(), 0, 0)
    each = below[reach.intervals[:, 1]] - below[reach.intervals[:, 0]]
    return np.diff(np.insert(each.cumsum(), 0, 0)[reach.offsets])
