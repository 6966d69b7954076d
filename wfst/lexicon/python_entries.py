"""Turn entries that are Python values into checked rows, as a file's reader does with lines."""

import numbers
import os
import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from wfst.errors import ArgumentError, InputError, counted, quote
from wfst.files.reading import fields
from wfst.lexicon.entry_checks import find_faults, join_spaced_words

#: A list of phones, or one string with spaces between them.
Phones = str | Sequence[str]
EntryLike = tuple[str, Phones] | tuple[str, Phones, float]
EntriesLike = Iterable[EntryLike] | Mapping[str, Phones | Sequence[Phones]]

_SHAPE = "An entry is (word, phones) or (word, phones, probability)"
_NEVER_IN_A_LINE = re.compile("[\0\r\n\ud800-\udfff]")
_BLANKS = " \t\r\n"
_MOST_LISTED = 20


def checked_rows(name: str, entries: EntriesLike) -> list[list[str]]:
    """Return each entry's word, probability and phones, or raise one error for all bad entries."""
    if isinstance(entries, str | bytes | os.PathLike) or not isinstance(entries, Iterable):
        raise ArgumentError(
            f"{name}: `entries` must be a list or a mapping, not {reprlib.repr(entries)}.\n"
            f"{_SHAPE}. Read a file with read_lexicon."
        )
    given = list(_pairs(entries) if isinstance(entries, Mapping) else entries)
    if not given:
        raise InputError(f"{name}: the lexicon has no entries.")
    rows, faults = {}, {}
    for index, entry in enumerate(given):
        try:
            rows[index] = _row(entry)
        except InputError as error:
            faults[index] = str(error)
    join_spaced_words(name, rows)
    if faults := faults | find_faults(rows, 1):
        listing = [
            f"  entry {index}: {faults[index]}: {quote(repr(given[index]))}"
            for index in sorted(faults)[:_MOST_LISTED]
        ]
        listing += [f"  and {len(faults) - _MOST_LISTED:,} more"] * (len(faults) > _MOST_LISTED)
        count = counted(len(faults), "entry", "entries")
        remedy = f'Mend them or leave them out. {_SHAPE}, as in ("go", "g ow").'
        raise InputError("\n".join([f"{name}: {count} cannot be used.", *listing, remedy]))
    return list(rows.values())


def _pairs(entries: Mapping[Any, Any]) -> Iterator[tuple[Any, Any]]:
    """Yield each word with each pronunciation. A list of lists or of spaced strings is several."""
    for word, value in entries.items():
        is_several = _is_list(value) and len(value) > 0 and all(map(_is_pronunciation, value))
        yield from ((word, phones) for phones in (value if is_several else [value]))


def _is_pronunciation(value: object) -> bool:
    return _is_list(value) or (isinstance(value, str) and len(fields(value)) > 1)


def _is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _row(entry: Any) -> list[str]:
    if not _is_list(entry) or len(entry) not in (2, 3):
        raise InputError("this is not a word with its phones")
    word, phones, probability = (*entry, None)[:3]
    if not isinstance(word, str):
        raise InputError("the word is not a string")
    row = [word.strip(_BLANKS), _probability(probability), *_phones(phones)]
    if _NEVER_IN_A_LINE.search("".join(row)):
        raise InputError("there is a line break, a NUL or half a character in it")
    return row


def _phones(phones: Any) -> list[str]:
    if isinstance(phones, str):
        return fields(phones.strip(_BLANKS))
    if not _is_list(phones) or not all(isinstance(phone, str) for phone in phones):
        raise InputError("the phones are neither a string nor a list of strings")
    if (split := fields(" ".join(phones))) != list(phones):
        raise InputError("a phone in the list is empty or has a space")
    return split


def _probability(value: object) -> str:
    if value is None or isinstance(value, str):  # As in a spreadsheet's cell.
        return (value or "").strip(_BLANKS) or "1"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError("the probability is not a number")
    return str(value) if isinstance(value, int) else repr(float(value))
