"""Scan UTF-8 text inside kernels: fields, numbers, and a table that numbers distinct words.

The text is a `Block`'s, so it ends in a line feed and holds no NUL. No scan passes a line feed.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Bytes, Longs, check_int32, table_size
from wfst.files.reading import MAX_WORD_BYTES
from wfst.kernels import inline, kernel, mix

TAB, LINE_FEED, SPACE = 9, 10, 32
_PLUS, _MINUS, _POINT, _ZERO, _NINE, _LOWER_E, _UPPER_E = b"+-.09eE"
_POWERS_OF_TEN = 10.0 ** np.arange(23)  # Each is exact in double precision.

#: What `intern_word` returns instead of a number.
TABLE_FULL, WORD_TOO_LONG = -1, -2
_PACKED_BYTES = 7
_ONES = 0x01010101010101
#: So many digits are exact in double precision.
_EXACT_DIGITS = 15


class WordArrays(NamedTuple):
    """A `WordTable` as kernels see it."""

    slots: Longs  #: Rows of two keys and a word number. A first key of 0 marks a free row.
    spellings: Bytes  #: The words, each followed by a line feed.
    offsets: Longs  #: Where each word starts in `spellings`.
    size: Longs  #: One element: the number of words.


class WordTable:
    """Numbers words from 0 in order of first appearance."""

    def __init__(self) -> None:
        self.arrays = _allocate(1024, 16 * MAX_WORD_BYTES)

    def __len__(self) -> int:
        return int(self.arrays.size[0])

    def grow(self) -> None:
        """Make room, after a kernel has met `TABLE_FULL`."""
        old, count = self.arrays, len(self)
        used = int(old.offsets[count])
        check_int32(2 * count, "places for distinct words", "Check that this is text.")
        self.arrays = _allocate(2 * count + 1, 4 * used + 2 * MAX_WORD_BYTES)
        self.arrays.spellings[:used] = old.spellings[:used]
        self.arrays.offsets[: count + 1] = old.offsets[: count + 1]
        self.arrays.size[0] = count
        _rehash(old.slots, self.arrays.slots)

    def words(self, first: int = 0) -> list[str]:
        """Return the words numbered `first` and up."""
        start, end = self.arrays.offsets[[first, len(self)]]
        return self.arrays.spellings[start:end].tobytes().decode().split("\n")[:-1]

    def nearly_sorted(self) -> Longs:
        """Return the numbers in the order of the words' first bytes, which is quick to finish."""
        slots = self.arrays.slots[self.arrays.slots[:, 0] != 0]
        return np.asarray(slots[np.argsort(slots[:, 0].astype("<u8").view(">u8")), 2])


def _allocate(words: int, spelling_bytes: int) -> WordArrays:
    rows = table_size(words)
    return WordArrays(
        np.zeros((rows, 3), np.int64),
        np.empty(spelling_bytes, np.uint8),
        np.zeros(rows // 2 + 1, np.int64),
        np.zeros(1, np.int64),
    )


@inline
def _first_slot(head: int, tail: int, rows: int) -> int:
    return mix(mix(mix(0, head), (head >> 32) ^ tail), tail >> 32) & (rows - 1)


@kernel
def _rehash(old: Longs, new: Longs) -> None:
    for row in range(len(old)):
        if old[row, 0] != 0:
            slot = _first_slot(old[row, 0], old[row, 1], len(new))
            while new[slot, 0] != 0:
                slot = (slot + 1) & (len(new) - 1)
            for column in range(3):
                new[slot, column] = old[row, column]


@inline
def is_separator(byte: int) -> bool:
    """Whether `byte` ends a field."""
    return byte <= SPACE and (byte == SPACE or byte == TAB or byte == LINE_FEED)  # noqa: SIM109


@inline
def skip_blanks(text: Bytes, at: int) -> int:
    """Return the first position from `at` that is not a space or a tab."""
    while text[at] == SPACE or text[at] == TAB:
        at += 1
    return at


@inline
def _packed(text: Bytes, start: int) -> tuple[int, int]:
    """Return up to seven bytes of a field as a number, and where they end."""
    key, end = np.int64(0), start
    if start + _PACKED_BYTES <= len(text):
        # All seven at once, since a loop's end is hard for the processor to predict.
        chunk = text[start : start + _PACKED_BYTES]
        for place in range(_PACKED_BYTES):
            key |= np.int64(chunk[place]) << 8 * place
        blanks = (key - (SPACE + 1) * _ONES) & ~key & 0x80 * _ONES
        before = ((blanks & -blanks) >> 7) - 1  # Set in the bytes before the first blank one.
        end += int((before & _ONES) * _ONES >> 48 & 0xFF)
        if end - start == _PACKED_BYTES or is_separator(text[end]):
            return key & before, end  # type: ignore[return-value]
    key, end = np.int64(0), start
    while end - start < _PACKED_BYTES and not is_separator(text[end]):
        key |= np.int64(text[end]) << 8 * (end - start)
        end += 1
    return key, end  # type: ignore[return-value]


@inline
def intern_word(table: WordArrays, text: Bytes, start: int) -> tuple[int, int]:
    """Return the number of the word at `start`, adding it if it is new, and where it ends.

    A word of up to 14 bytes is its own two keys, so most look-ups touch one cache line. A longer
    word's second key is a negative hash, and its spelling is compared.
    """
    (head, end), tail = _packed(text, start), 0
    if end - start == _PACKED_BYTES:
        tail, end = _packed(text, end)
    if end - start == 2 * _PACKED_BYTES and not is_separator(text[end]):
        while not is_separator(text[end]):
            tail = (tail & 0x3FFFFFFFFFFFFF) * 257 + (tail >> 54) + np.int64(text[end])  # type: ignore[assignment]
            end += 1
        tail = ~tail
    if end - start > MAX_WORD_BYTES:
        return WORD_TOO_LONG, end
    slots = table.slots
    slot = _first_slot(head, tail, len(slots))
    while slots[slot, 0] != 0:
        is_alike = slots[slot, 0] == head and slots[slot, 1] == tail
        if is_alike and (tail >= 0 or _spells(table, slots[slot, 2], text, start, end)):
            return slots[slot, 2], end
        slot = (slot + 1) & (len(slots) - 1)

    word = table.size[0]
    at = table.offsets[word]
    if word + 1 == len(table.offsets) or at + end - start >= len(table.spellings):
        return TABLE_FULL, end
    for index in range(end - start):
        table.spellings[at + index] = text[start + index]
    table.spellings[at + end - start] = LINE_FEED
    table.offsets[word + 1] = at + end - start + 1
    slots[slot, 0], slots[slot, 1], slots[slot, 2] = head, tail, word
    table.size[0] = word + 1
    return word, end


@inline
def _spells(table: WordArrays, word: int, text: Bytes, start: int, end: int) -> bool:
    at = table.offsets[word]
    if table.offsets[word + 1] - at - 1 != end - start:
        return False
    while start < end and table.spellings[at] == text[start]:
        at += 1
        start += 1
    return start == end


@inline
def _add_digits(text: Bytes, at: int, whole: int) -> tuple[int, int]:
    """Append a run of digits to a number, which is void past 15 of them. Return it and the end."""
    while _ZERO <= text[at] <= _NINE:
        whole = (whole * 10 + (text[at] - _ZERO)) & 0xFFFFFFFFFFFFFF
        at += 1
    return whole, at


@inline
def parse_number(text: Bytes, at: int) -> tuple[float, int]:
    """Return the decimal number that fills the field at `at`, or NaN, and where it ends."""
    sign = -1.0 if text[at] == _MINUS else 1.0
    if text[at] == _MINUS or text[at] == _PLUS:
        at += 1
    first, exponent = at, 0
    whole, at = _add_digits(text, at, 0)
    digits, point = at - first, at
    if text[at] == _POINT:
        whole, at = _add_digits(text, at + 1, whole)
        digits, exponent = at - first - 1, point + 1 - at
    mantissa = np.float64(whole)
    if digits > _EXACT_DIGITS:
        mantissa = np.float64(0)
        for place in range(first, at):
            mantissa = mantissa if place == point else mantissa * 10.0 + (text[place] - _ZERO)
    if text[at] == _LOWER_E or text[at] == _UPPER_E:
        direction = -1 if text[at + 1] == _MINUS else 1
        at += 2 if text[at + 1] == _MINUS or text[at + 1] == _PLUS else 1
        written, first = 0, at
        while _ZERO <= text[at] <= _NINE and at - first < 4:
            written = written * 10 + int(text[at]) - _ZERO
            at += 1
        exponent += direction * written
        digits = digits if at > first else 0
    if digits == 0 or digits > 100 or exponent > 100 or not is_separator(text[at]):
        return np.nan, at
    if -len(_POWERS_OF_TEN) < exponent <= 0:
        return sign * mantissa / _POWERS_OF_TEN[-exponent], at
    return sign * mantissa * 10.0 ** float(exponent), at
