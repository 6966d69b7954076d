"""Find the lines of a lexicon that cannot be used, and refuse or skip them all at once."""

import itertools
import math
import re

from wfst.errors import InputError, counted, quote
from wfst.files.reading import MAX_WORD_BYTES
from wfst.lexicon.formats.rows import NUMBER, LexiconText, Rows
from wfst.lexicon.symbols import MAX_PHONES, RESERVED_PHONE, RESERVED_WORDS
from wfst.progress import logger

_UNLISTED = "a phone is not listed"


def note_faults(
    text: LexiconText, rows: Rows, width: int, listed: frozenset[str] | None, in_dict: bool
) -> None:
    """Move the rows that cannot be used to `text.faults`. `listed` is a dict folder's phones."""
    phones = set(itertools.chain.from_iterable(row[1 + width :] for row in rows.values()))
    odd_phones = {phone: fault for phone in phones if (fault := _phone_fault(phone, listed))}
    if not rows or (not width and not odd_phones and _are_plainly_sound(rows)):
        return
    for number, row in list(rows.items()):
        fault = _fault(row, width, odd_phones)
        if in_dict and width and not fault and float(row[1]) == 0:
            fault = "Kaldi takes no probability of 0"
        if fault:
            text.faults[number] = fault
            del rows[number]


def report_faults(text: LexiconText, width: int, skip: bool, has_entries: bool) -> None:
    """List every bad line: in a warning if they are skipped, and otherwise in an error."""
    if not text.faults:
        return
    count = counted(len(text.faults), "line")
    listing = "\n".join(
        f"  line {number}: {fault}: {quote(text.lines[number])}"
        for number, fault in sorted(text.faults.items())
    )
    if skip and has_entries:
        logger.warning("%s: skipped %s that cannot be used.\n%s", text.name, count, listing)
        return
    remedy = "Mend them, or leave them out with --skip-bad-lines." if has_entries else "Mend them."
    if any(fault.startswith(_UNLISTED) for fault in text.faults.values()):
        remedy += " Each phone must be in silence_phones.txt or nonsilence_phones.txt."
    layout = {0: "phones", 1: "a probability, phones", 4: "four numbers, phones"}[width]
    raise InputError(
        f"{text.name}: {count} cannot be used.\n{listing}\n{remedy}\n"
        f"Each line was read as: a word, {layout}. If that is wrong, set --lexicon-format."
    )


def _are_plainly_sound(rows: Rows) -> bool:
    """A quick test that spares most lexicons the one that goes line by line."""
    words, sizes = [row[0] for row in rows.values()], set(map(len, rows.values()))
    return (
        RESERVED_WORDS.union([""]).isdisjoint(words)
        and 4 * max(map(len, words)) <= MAX_WORD_BYTES
        and 1 < min(sizes) <= max(sizes) <= MAX_PHONES
    )


def _fault(row: list[str], width: int, odd_phones: dict[str, str]) -> str | None:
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
    if odd_phones:
        return next((odd_phones[p] for p in row[1 + width :] if p in odd_phones), None)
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
    return None if listed is None else f"{_UNLISTED}: {quote(phone)}"
