"""Read and check a lexicon file in any of its formats."""

import itertools
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from wfst.arrays import Doubles, row_of_each
from wfst.errors import InputError, counted, examples, quote
from wfst.files import StrPath
from wfst.files.kinds import Kind, mostly_fst_lines
from wfst.files.reading import MAX_WORD_BYTES, Source
from wfst.fst.symbols import EPSILON, FAILURE, NEVER_WORDS, SENTENCE_END, SENTENCE_START
from wfst.lexicon import kaldi_dict
from wfst.lexicon.layouts import LexiconFormat, split_entries
from wfst.lexicon.model import Lexicon, WordSilence, build_lexicon
from wfst.lexicon.tables import NUMBER, Lines, Rows
from wfst.progress import logger, stage

MAX_PHONES = 1000
RESERVED_WORDS = NEVER_WORDS | {SENTENCE_START, SENTENCE_END}
RESERVED_PHONE = re.compile(f"{EPSILON}|{FAILURE}|#[0-9]+")

# Files with two decimals round rare events to 0.0 and 1.0, which would forbid a path.
_ROUNDING = 0.01


def read_lexicon(
    path: StrPath,
    *,
    format: LexiconFormat = "auto",
    encoding: str | None = None,
    silprob: StrPath | None = None,
    skip_bad_lines: bool = False,
) -> Lexicon:
    """Read a lexicon file or a Kaldi `dict` folder.

    `silprob` is Kaldi's `silprob.txt`, for a lexicon that has silence probabilities. By default
    it is the file of that name beside a `lexiconp_silprob.txt`.
    """
    lexicon = read_any_spelling(path, format, encoding, silprob, skip_bad_lines)
    warn_of_lone_phones(str(path), lexicon)
    return lexicon


def read_any_spelling(
    path: StrPath,
    format: LexiconFormat,
    encoding: str | None,
    silprob: StrPath | None = None,
    skip_bad_lines: bool = False,
) -> Lexicon:
    """Read a lexicon whose phones will be checked against a phone set, and may be unspaced."""
    if format not in get_args(LexiconFormat):
        raise InputError(f"the lexicon format must be one of {', '.join(get_args(LexiconFormat))}.")
    with stage("Reading the lexicon") as progress:
        folder = Path(path) if Path(path).is_dir() else None
        if folder:
            path, named_format = kaldi_dict.lexicon_file(folder, encoding)
            format = named_format if format == "auto" else format
        with Source(path, encoding) as source:
            lexicon = load_lexicon(source, format, skip_bad_lines)
        if silprob is None and lexicon.silence:
            silprob = kaldi_dict.silprob_beside(Path(path))
        if silprob:
            lexicon = kaldi_dict.with_sentence_silence(lexicon, silprob, encoding)
        if folder:
            lexicon = kaldi_dict.with_phone_groups(lexicon, folder, encoding)
        progress.result = f"{len(lexicon.words):,} words, {len(lexicon):,} pronunciations"
    return lexicon


def load_lexicon(
    source: Source, format: LexiconFormat = "auto", skip_bad_lines: bool = False
) -> Lexicon:
    """Read a lexicon from a file that is already open."""
    source.expect("a lexicon", Kind.TEXT, Kind.FST_TEXT)
    lines = dict(source.lines())
    # Numbers as words and phones look like an FST, and a sorted lexicon opens with them.
    if format == "auto" and source.kind is Kind.FST_TEXT and mostly_fst_lines(lines.values()):
        raise source.not_a("a lexicon")
    rows, width = split_entries(source.name, lines, format)
    if not rows:
        raise InputError(f"{source.name}: the lexicon has no entries.")
    if width is None:
        width = _count_number_columns(source.name, lines, rows)
    _check_rows(source.name, lines, rows, width, skip_bad_lines)

    entries: dict[tuple[str, ...], list[str]] = {}
    for row in rows.values():
        entries.setdefault((row[0], *row[1 + width :]), row)
    numbers = np.ones((len(entries), 1))
    if width:
        numbers = np.array([row[1 : 1 + width] for row in entries.values()], np.float64)
        _warn_of_conflicts(source.name, rows, entries, width)
    words = [entry[0] for entry in entries]
    probabilities = _probabilities(source.name, words, numbers[:, 0])
    lexicon = build_lexicon(words, [entry[1:] for entry in entries], probabilities)
    source.warn_of_invisibles(lexicon.words + lexicon.phones)
    silence = _silence(numbers) if width == 4 else None
    return replace(lexicon, silence=silence, origins=(source.origin,))


def _count_number_columns(name: str, lines: Lines, rows: Rows) -> int:
    """Decide whether 0, 1 or 4 numbers follow each word. Digits alone may well be phones."""
    second = {row[1] for row in rows.values() if len(row) > 1}
    numbers = {field for field in second if NUMBER.fullmatch(field)}
    if all(map(str.isdecimal, numbers)):
        ones = sum(len(row) > 2 and row[1] in ("0", "1") for row in rows.values())
        if ones < max(2, 0.75 * len(rows)) and ones < len(rows):
            return 0
        if not _has_decimals(rows, 2) and any("1" in row[2:] for row in rows.values()):
            number = next(iter(rows))
            raise InputError(
                f"{name}: the words are followed by 1, which is also a phone, as on line "
                f"{number}:\n  {quote(lines[number])}\n"
                "Say which it is, with --lexicon-format kaldi (a phone) or lexiconp."
            )
    return 4 if _has_decimals(rows, 2) else 1


def _has_decimals(rows: Rows, column: int) -> bool:
    """Whether three numbers start at `column` on most rows, and not all of them are digits."""
    triples = [row[column : column + 3] for row in rows.values() if len(row) > column + 2]
    numeric = [triple for triple in triples if all(map(NUMBER.fullmatch, triple))]
    return 2 * len(numeric) >= len(rows) and not all("".join(t).isdecimal() for t in numeric)


def _check_rows(name: str, lines: Lines, rows: Rows, width: int, skip: bool) -> None:
    """Raise one error that lists every line with a fault."""
    phones = set(itertools.chain.from_iterable(row[1 + width :] for row in rows.values()))
    odd_phones = {phone for phone in phones if _phone_fault(phone)}
    if not width and not odd_phones and _are_plainly_sound(rows):
        return
    faults = []
    for number, row in list(rows.items()):
        if fault := _fault(row, width, odd_phones):
            del rows[number]
            faults.append(f"  line {number}: {fault}: {quote(lines[number])}")
    if faults and skip and rows:
        logger.warning("%s: skipped %s:\n%s", name, counted(len(faults), "line"), "\n".join(faults))
    elif faults:
        layout = {0: "phones", 1: "a probability, phones", 4: "four numbers, phones"}[width]
        raise InputError(
            f"{name}: {counted(len(faults), 'line')} cannot be used.\n" + "\n".join(faults) + "\n"
            f"Mend or remove them. Each line was read as: a word, {layout}. "
            "If that is wrong, set --lexicon-format."
        )


def _are_plainly_sound(rows: Rows) -> bool:
    """A quick test that spares most lexicons the one that goes line by line."""
    words, sizes = [row[0] for row in rows.values()], set(map(len, rows.values()))
    return (
        RESERVED_WORDS.union([""]).isdisjoint(words)
        and 4 * max(map(len, words)) <= MAX_WORD_BYTES
        and 1 < min(sizes) <= max(sizes) <= MAX_PHONES
    )


def _fault(row: list[str], width: int, odd_phones: set[str]) -> str | None:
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
        return next((_phone_fault(p) for p in row[1 + width :] if p in odd_phones), None)
    return None


def _phone_fault(phone: str) -> str | None:
    if RESERVED_PHONE.fullmatch(phone):
        return f"{phone} is a reserved symbol"
    if len(phone.encode()) > MAX_WORD_BYTES:
        return f"a phone is longer than the limit of {MAX_WORD_BYTES:,} bytes"
    if re.fullmatch(r"[0-9]+[.,][0-9]+", phone):
        return f"{phone} is a number where a phone should be"
    return None


def _probabilities(name: str, words: list[str], column: Doubles) -> Doubles:
    if zeros := [words[index] for index in np.flatnonzero(column == 0)]:
        count = counted(len(zeros), "pronunciation")
        logger.warning(
            "%s: read probability 0 as %s for %s: %s", name, _ROUNDING, count, examples(zeros)
        )
    return np.where(column == 0, _ROUNDING, column)


def _silence(numbers: Doubles) -> WordSilence:
    """The Montreal Forced Aligner writes 0.0 where it has no estimate."""
    after, factors = numbers[:, 1], numbers[:, 2:]
    after = np.select([after == 0, after == 1], [np.nan, 1 - _ROUNDING], after)
    return WordSilence(after, np.where(factors == 0, 1.0, factors))


def _warn_of_conflicts(
    name: str, rows: Rows, entries: dict[tuple[str, ...], list[str]], width: int
) -> None:
    if len(entries) == len(rows):
        return
    words = [
        row[0]
        for row in rows.values()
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


def warn_of_lone_phones(name: str, lexicon: Lexicon) -> None:
    """Warn once about phones that only one entry has."""
    if lexicon.groups:  # The folder lists its phones, and they have been checked against it.
        return
    entries = row_of_each(lexicon.offsets)
    first, last = np.full(len(lexicon.phones), len(lexicon)), np.zeros(len(lexicon.phones), int)
    np.minimum.at(first, lexicon.entry_phones, entries.astype(int))
    np.maximum.at(last, lexicon.entry_phones, entries.astype(int))
    lone = [
        f"{lexicon.phones[phone]} (in {lexicon.words[lexicon.entry_words[first[phone]]]})"
        for phone in np.flatnonzero(first == last)
        if not kaldi_dict.is_silence(lexicon.phones[phone])
    ]
    if 2 * len(lone) > len(lexicon) > 20 and len(lexicon.entry_phones) < 1.5 * len(lexicon):
        logger.warning(
            "%s: most words have one phone of their own. If the phones are not parted by spaces, "
            "`wfst lexicon convert --language` can part them: %s",
            name,
            examples(lone),
        )
    elif lone:
        logger.warning(
            "%s: %s in one entry only, which may be a typing slip or a title line: %s",
            name,
            counted(len(lone), "phone appears", "phones appear"),
            examples(lone),
        )
