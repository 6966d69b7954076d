"""The checks that every entry gets, whether it comes from a file or from memory.

A row is an entry as strings: its word, then `width` numbers (0, 1 or 4), then its phones.
"""

import itertools
import math
import operator
import re
from collections.abc import Collection, Mapping

import numpy as np

from wfst.arrays import Doubles
from wfst.errors import counted, examples, quote
from wfst.files.reading import MAX_WORD_BYTES, fields
from wfst.lexicon.symbols import MAX_PHONES, RESERVED_PHONE, RESERVED_WORDS
from wfst.progress import logger
from wfst.spellings import unified

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
UNLISTED_PHONE = "a phone is not listed"
#: Files with two decimals round rare events to 0.0 and 1.0, which would forbid a path.
ROUNDING = 0.01


def find_faults(
    rows: Mapping[int, list[str]], width: int, listed: frozenset[str] | None = None
) -> dict[int, str]:
    """Return what is wrong with each unusable row. `listed` is a dict folder's phones."""
    pronunciations = map(operator.itemgetter(slice(1 + width, None)), rows.values())
    phones = set(itertools.chain.from_iterable(pronunciations))
    bad_phones = {phone: fault for phone in phones if (fault := _phone_fault(phone, listed))}
    if not rows or (not width and not bad_phones and _are_plainly_valid(rows)):
        return {}
    return {n: fault for n, row in rows.items() if (fault := _fault(row, width, bad_phones))}


def _are_plainly_valid(rows: Mapping[int, list[str]]) -> bool:
    """Whether all words and lengths are valid. It spares most lexicons a check of each row."""
    words, sizes = [row[0] for row in rows.values()], set(map(len, rows.values()))
    return (
        RESERVED_WORDS.union([""]).isdisjoint(words)
        and 4 * max(map(len, words)) <= MAX_WORD_BYTES
        and 1 < min(sizes) <= max(sizes) <= MAX_PHONES
    )


def _fault(row: list[str], width: int, bad_phones: dict[str, str]) -> str | None:
    if not row[0]:
        return "the word is missing"
    if row[0] in RESERVED_WORDS:
        return f"{row[0]} is a reserved symbol"
    if 4 * len(row[0]) > MAX_WORD_BYTES and len(row[0].encode()) > MAX_WORD_BYTES:
        return f"the word is longer than the limit of {MAX_WORD_BYTES:,} bytes"
    for column, field in enumerate(row[1 : 1 + width]):
        if not NUMBER.fullmatch(field):
            return f"{quote(field)} is not a number"
        if not 0 <= float(field) < math.inf or (column < 2 and float(field) > 1):
            return f"{quote(field)} is not a {'probability' if column < 2 else 'factor'}"
    if len(row) <= 1 + width:
        return "the word has no phones"
    if len(row) > 1 + width + MAX_PHONES:
        return f"there are more phones than the limit of {MAX_PHONES:,}"
    if bad_phones:
        return next((bad_phones[p] for p in row[1 + width :] if p in bad_phones), None)
    return None


def _phone_fault(phone: str, listed: frozenset[str] | None) -> str | None:
    if RESERVED_PHONE.fullmatch(phone):
        return f"{phone} is a reserved symbol"
    if len(phone.encode()) > MAX_WORD_BYTES:
        return f"a phone is longer than the limit of {MAX_WORD_BYTES:,} bytes"
    if listed is not None and phone in listed:
        return None
    if re.fullmatch(r"[0-9]+[.,][0-9]+", phone):
        return f"{phone} is a number where a phone should be"
    return None if listed is None else f"{UNLISTED_PHONE}: {quote(phone)}"


def join_spaced_words(name: str, rows: Mapping[int, list[str]]) -> None:
    """Put `_` for the spaces in each row's word, since a symbol table cannot hold a space."""
    spaced = [row for row in rows.values() if " " in row[0] or "\t" in row[0]]
    if spaced:
        count, shown = counted(len(spaced), "word"), examples([row[0] for row in spaced])
        logger.warning("%s: put _ for the spaces in %s: %s", name, count, shown)
    for row in spaced:
        row[0] = "_".join(fields(row[0]))


def unify_words(name: str, rows: Collection[list[str]]) -> frozenset[str]:
    """Give each word one spelling, and return the spellings that were replaced."""
    words = [row[0] for row in rows]
    if (spellings := unified(words)) is words:
        return frozenset()
    for row, word in zip(rows, spellings, strict=True):
        row[0] = word
    variants = sorted(set(words).difference(spellings))
    count = counted(len(variants), "word")
    logger.warning("%s: joined the Unicode spellings of %s: %s", name, count, examples(variants))
    return frozenset(variants)


def distinct_entries(
    name: str, rows: Collection[list[str]], width: int
) -> tuple[list[str], list[tuple[str, ...]], Doubles]:
    """Return the words, the phones and the numbers of valid rows. Of duplicates, the first is kept.

    The numbers have a row for each entry, which opens with a probability above 0.
    """
    entries: dict[tuple[str, ...], list[str]] = {}
    for row in rows:
        entries.setdefault((row[0], *row[1 + width :]), row)
    numbers = np.ones((len(entries), 1))
    if width:
        numbers = np.array([row[1 : 1 + width] for row in entries.values()], np.float64)
        _warn_of_conflicts(name, rows, entries, width)
    words = [entry[0] for entry in entries]
    if zeros := [words[index] for index in np.flatnonzero(numbers[:, 0] == 0)]:
        count = counted(len(zeros), "pronunciation")
        logger.warning(
            "%s: read probability 0 as %s for %s: %s", name, ROUNDING, count, examples(zeros)
        )
        numbers[numbers[:, 0] == 0, 0] = ROUNDING
    return words, [entry[1:] for entry in entries], numbers


def _warn_of_conflicts(
    name: str, rows: Collection[list[str]], entries: dict[tuple[str, ...], list[str]], width: int
) -> None:
    if len(entries) == len(rows):
        return
    words = [
        row[0]
        for row in rows
        if (first := entries[(row[0], *row[1 + width :])]) is not row
        and [*map(float, first[1 : 1 + width])] != [*map(float, row[1 : 1 + width])]
    ]
    if words:
        logger.warning(
            "%s: %s with other probabilities than the first, which was kept: %s",
            name,
            counted(len(words), "duplicate entry", "duplicate entries"),
            examples(words),
        )
