"""The wrapping of OpenFst's `olabel_lookahead` and `ilabel_lookahead` types.

After its own header, such a file has a magic number, a whole `const` FST, and an add-on: for each
state, the intervals of labels that can come next. The labels were renumbered to make the intervals
few, and are read as they stand, as `fstconvert` reads them. The add-on follows from the FST, so it
is only checked for being whole.
"""

import numpy as np

from wfst.arrays import Ints
from wfst.errors import InputError
from wfst.kernels import kernel

LOOKAHEAD_TYPES = ("olabel_lookahead", "ilabel_lookahead")
LOOKAHEAD_VERSION, ADD_ON_MAGIC = 1, 446681434


def check_add_on(data: memoryview, states: int) -> None:
    """Refuse an add-on that is cut short, or is not for so many states."""
    at = 1
    if any(data[:1]):
        for _ in range(2):  # One part for matching on input labels, and one for output labels.
            is_present, at = any(data[at : at + 1]), at + 1
            at = _skip_part(data, at, states) if is_present else at
    if at != len(data):
        raise _damaged()


def _skip_part(data: memoryview, at: int, states: int) -> int:
    """Return where the part that starts at `at` ends."""
    has_relabelling, at = any(data[at + 1 : at + 2]), at + 2
    if has_relabelling:  # A count, and that many pairs of labels.
        at += 8 + 8 * int.from_bytes(data[at : at + 8], "little")
    at += 4  # The label that stands for a final state.
    if int.from_bytes(data[at : at + 8], "little") != states:
        raise _damaged()
    rest = data[at + 8 :]
    used = _skip_interval_sets(np.frombuffer(rest, np.int32, len(rest) // 4).copy(), states)
    if used < 0:
        raise _damaged()
    return at + 8 + 4 * used


def _damaged() -> InputError:
    return InputError("the file is truncated or damaged, in its look-ahead tables.")


@kernel
def _skip_interval_sets(words: Ints, states: int) -> int:
    """Return the sets' length, or -1. Each is a 64-bit count, its intervals, and their total."""
    at = 0
    for _ in range(states):
        if at + 2 > len(words) or words[at] < 0 or words[at + 1] != 0:
            return -1
        at += 3 + 2 * int(words[at])
    return at if at <= len(words) else -1
