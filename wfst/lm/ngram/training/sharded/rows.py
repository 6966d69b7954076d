"""Tables of n-grams, a row each: sorting them, and keeping them on disk by ranges of a word."""

import os
import uuid
from bisect import bisect_left
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst.arrays import MAX_INT32, Ints, Longs, offsets_of
from wfst.errors import LimitError
from wfst.kernels import kernel

_ROWS_PER_WRITE = 1 << 16


def row_order(rows: Ints, columns: list[int], symbols: int) -> Ints:
    """Return the stable order of the rows by `columns`, whose values are below `symbols`."""
    order, spare = np.arange(len(rows), dtype=np.int32), np.empty(len(rows), np.int32)
    for column in reversed(columns):
        keys = rows[:, column][order]
        _distribute(keys, offsets_of(np.bincount(keys, minlength=symbols)), order, spare)
        order, spare = spare, order
    return order


@kernel
def _distribute(keys: Ints, ends: Longs, order: Ints, sorted_order: Ints) -> None:
    for index in range(len(keys)):
        sorted_order[ends[keys[index]]] = order[index]
        ends[keys[index]] += 1


def summed(rows: Ints, symbols: int, first: int = 0) -> tuple[Ints, Ints]:
    """Merge the rows that are equal but for their last cell, a count. Sort them, `first` first.

    Also return where each row went.
    """
    columns = [first, *(column for column in range(rows.shape[1] - 1) if column != first)]
    order = row_order(rows, columns, symbols)
    merged, places = np.empty(rows.shape, np.int32), np.empty(len(rows), np.int32)
    count = _merge(rows, order, merged, places)
    if count < 0:
        raise LimitError(f"an n-gram occurs more than the limit of {MAX_INT32:,} times.")
    return merged[:count], places


@kernel
def _merge(rows: Ints, order: Ints, merged: Ints, places: Ints) -> int:
    count, width = 0, rows.shape[1] - 1
    for row in order:
        is_new = count == 0
        for column in range(width * (count > 0)):
            is_new |= rows[row, column] != merged[count - 1, column]
        if is_new:
            for column in range(width):
                merged[count, column] = rows[row, column]
            merged[count, width] = 0
            count += 1
        if rows[row, width] > MAX_INT32 - merged[count - 1, width]:
            return -1
        merged[count - 1, width] += rows[row, width]
        places[row] = count - 1
    return count


class Run(NamedTuple):
    """A file of rows, which is sorted by the column `key`."""

    path: Path
    width: int
    key: int = 0

    def write(self, rows: Ints) -> None:
        """Write the rows atomically, since a task may run twice at once."""
        partial = self.path.with_name(f"{self.path.name}.{uuid.uuid4().hex}")
        with partial.open("wb") as stream:
            for first in range(0, len(rows), _ROWS_PER_WRITE):
                stream.write(np.ascontiguousarray(rows[first : first + _ROWS_PER_WRITE]).data)
        partial.replace(self.path)

    def read(self, words: range | None = None) -> Ints:
        """Return the rows whose key is in `words`, or all of them."""
        size = 4 * self.width
        with self.path.open("rb", buffering=0) as stream:

            def key_at(row: int) -> int:
                stream.seek(size * row + 4 * self.key)
                return int(np.frombuffer(stream.read(4), np.int32)[0])

            rows = range(os.fstat(stream.fileno()).st_size // size)
            first, last = rows.start, rows.stop
            if words is not None:
                first, last = (bisect_left(rows, n, key=key_at) for n in (words.start, words.stop))
            stream.seek(size * first)
            cells = np.fromfile(stream, np.int32, (last - first) * self.width)
        return cells.reshape(last - first, self.width)


def word_ranges(sizes: Longs, most: int) -> list[range]:
    """Cut the words into ranges of at most `most` rows. A word with more has a range of its own."""
    totals, ranges, first = offsets_of(sizes), [], 0
    while first < len(sizes):
        last = max(first + 1, int(totals.searchsorted(totals[first] + most, "right")) - 1)
        ranges += [range(first, last)] * bool(totals[last] > totals[first])
        first = last
    return ranges
