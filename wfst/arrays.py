"""Array types, and helpers for rows of unequal length kept in one flat array."""

from collections.abc import Hashable, Iterable
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt

from wfst.errors import LimitError

Bools = npt.NDArray[np.bool_]
Bytes = npt.NDArray[np.uint8]
Ints = npt.NDArray[np.int32]
Longs = npt.NDArray[np.int64]
Floats = npt.NDArray[np.float32]
Doubles = npt.NDArray[np.float64]
Records = npt.NDArray[np.void]
Indices = npt.NDArray[np.signedinteger[Any]]

MAX_INT32 = 2**31 - 1

_Scalar = TypeVar("_Scalar", bound=np.generic)


def frozen(array: npt.NDArray[_Scalar]) -> npt.NDArray[_Scalar]:
    """Return a contiguous, read-only view."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def freeze_fields(instance: object) -> None:
    """Make every array of a frozen dataclass read-only."""
    for name, value in vars(instance).items():
        if isinstance(value, np.ndarray):
            object.__setattr__(instance, name, frozen(value))


def offsets_of(lengths: Indices) -> Longs:
    """Return the offsets of rows with these lengths: row i is `offsets[i]:offsets[i + 1]`."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def row_of_each(offsets: Indices) -> Ints:
    """Return the row to which each element belongs."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def select_rows(offsets: Indices, rows: Indices) -> tuple[Longs, Longs]:
    """Return the offsets of `rows` laid end to end, and where each of their elements was."""
    lengths = offsets[rows + 1] - offsets[rows]
    selected = offsets_of(lengths)
    return selected, np.repeat(offsets[rows] - selected[:-1], lengths) + np.arange(selected[-1])


def check_int32(count: int, what: str, remedy: str = "Prune the grammar.") -> None:
    """Refuse a count whose members cannot be numbered in 32 bits."""
    if count >= MAX_INT32:
        raise LimitError(
            f"there would be {count:,} {what}, and the limit is {MAX_INT32 - 1:,}. {remedy}"
        )


def table_size(entries: int) -> int:
    """Return a power of two at which a hash table of `entries` is at most half full."""
    return 1 << max(4, (2 * int(entries) - 1).bit_length())


def enlarged(array: npt.NDArray[_Scalar], used: int, size: int) -> npt.NDArray[_Scalar]:
    """Return an array of `size` elements that starts with the `used` part of `array`."""
    larger = np.empty(size, array.dtype)
    larger[:used] = array[:used]
    return larger


def first_equals(items: Iterable[Hashable]) -> Ints:
    """Return, for each item, the place of the first that equals it."""
    first: dict[Hashable, int] = {}
    return np.array([first.setdefault(item, n) for n, item in enumerate(items)], np.int32)
