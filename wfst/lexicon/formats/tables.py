"""Lexicons laid out as tables: a spreadsheet's CSV, and tab-separated columns."""

import csv
import itertools
import re
from collections import Counter
from typing import NamedTuple

from wfst.errors import InputError, bad_line, examples, quote
from wfst.files.reading import fields
from wfst.lexicon.entry_checks import NUMBER, join_spaced_words
from wfst.lexicon.formats.columns import is_count, warn_of_counts
from wfst.lexicon.formats.rows import Entries, LexiconText, Lines, Rows
from wfst.progress import logger

_FIRST_DELIMITER = re.compile(r'(?:"[^"]*"|[^ \t,;]+) ?([,;])|"[^"]+"(\t)')
_WORD_HEADING = re.compile(
    "(word|grapheme|orthography|spelling|headword|entry|term|token|palavra|cuvânt|слово)s?", re.I
)
_PHONES_HEADING = re.compile(
    "(pronunciation|pron|phone|phoneme|transcription|ipa|x?-?sampa|arpabet|pronúncia|transcrição"
    "|fone|fonema|pronunție|transcriere|транскрипция|произношение)s?",
    re.I,
)
_NUMBER_HEADING = re.compile("prob|weight|peso|silence|correction|вероятн", re.I)
_TITLE_LINES = 5
#: What an empty cell means: a probability of 1, and no estimate of silence.
_UNSET = ["1.0", "0", "0", "0"]


class _Columns(NamedTuple):
    word: int
    numbers: list[int]
    phones: int | None  #: None if each cell after the word is a field of its own.


def is_header(row: list[str]) -> bool:
    """Whether `row` names both a column of words and one of phones."""
    return all(any(map(name.fullmatch, row)) for name in (_WORD_HEADING, _PHONES_HEADING))


def csv_delimiter(lines: Lines) -> str | None:
    """Return the delimiter that a header shows, or that follows the word on most lines."""
    for text, delimiter in itertools.product(itertools.islice(lines.values(), _TITLE_LINES), ",;"):
        if is_header([cell.strip(' "') for cell in text.split(delimiter)]):
            return delimiter
    sample = [text for text in list(lines.values())[:: 1 + len(lines) // 1000] if text.strip(",;")]
    delimiters = Counter(m[1] or m[2] for text in sample if (m := _FIRST_DELIMITER.match(text)))
    return next((sign for sign, count in delimiters.items() if 2 * count > len(sample)), None)


def is_tab_table(lines: Lines) -> bool:
    """Whether tabs separate columns, and do not merely stand in for spaces here and there."""
    body = list(lines.values())[min(_TITLE_LINES, len(lines) // 2) :]
    if not body or not all("\t" in text or " " not in text for text in body):
        return False
    firsts = [text.partition("\t")[0].strip(" ") for text in body if "\t" in text]
    # Kaldi's scripts write `word 1.0<tab>phones`. Vietnamese has spaces in most of its words.
    spaced = [first for first in firsts if " " in first]
    if 2 * len(spaced) < len(firsts):
        return True
    is_even = len(firsts) > 1 and all(text.count("\t") == 1 for text in body)
    numbered = sum(any(map(NUMBER.fullmatch, fields(first))) for first in spaced)
    return is_even and 2 * numbered < len(spaced)


def read_csv(text: LexiconText, lines: Lines, delimiter: str) -> Entries:
    """Return the entries of a spreadsheet's export."""
    cells = {}
    for number, line in lines.items():
        try:
            row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error as error:
            remedy = 'keep an entry on one line, and write a quote inside quotes as ""'
            text.faults[number] = f"this is not CSV ({error}; {remedy})"
            continue
        row = [cell.strip(" \t") for cell in row]
        if any(row) and line != f"sep={delimiter}":
            cells[number] = row
    header = _take_heading(text.name, lines, cells, is_csv=True)
    if not header:
        _fill_in_empty_cells(cells)
    return _entries(text, cells, header)


def read_tabs(text: LexiconText, lines: Lines, is_mfa: bool) -> Entries:
    """Return the entries of a table whose columns are separated by tabs."""
    cells = {n: [cell.strip(" ") for cell in line.split("\t")] for n, line in lines.items()}
    header = _take_heading(text.name, lines, cells, is_csv=False)
    if not header:
        if any("" in row for row in cells.values()):
            _fill_in_empty_cells(cells)
            # Other tabs in a row only line the columns up.
            cells = {number: list(filter(None, row)) for number, row in cells.items()}
        _fill_in_mfa_numbers(cells, is_mfa)
    return _entries(text, cells, header)


def _is_fraction(cell: str) -> bool:
    return not is_count(cell) and bool(NUMBER.fullmatch(_with_decimal_point(cell)))


def _fill_in_empty_cells(cells: Rows) -> None:
    """Fill the gaps in columns of probabilities, so that a phone such as `1` is not read as one."""
    for column, unset in enumerate(_UNSET, 1):
        rows = [row for row in cells.values() if len(row) > column + 1]
        filled = [row[column] for row in rows if row[column]]
        numbers = [cell for cell in filled if NUMBER.fullmatch(_with_decimal_point(cell))]
        if 2 * len(numbers) <= len(filled) or not any(map(_is_fraction, numbers)):
            return
        size = Counter(len(row) for row in rows if row[column]).most_common(1)[0][0]
        for row in rows:
            rest = [cell for cell in row[column:] if cell]
            if not row[column] and rest and (len(row) == size or not _is_fraction(rest[0])):
                row[column] = unset


def _fill_in_mfa_numbers(cells: Rows, is_mfa: bool) -> None:
    """In MFA's layout the tabs show which lines have no, one or four numbers. Make them alike."""
    fitting = [
        row
        for row in cells.values()
        if len(row) == 2 or (len(row) in (3, 6) and all(map(NUMBER.fullmatch, row[1:-1])))
    ]
    numbered = [row for row in fitting if len(row) > 2]
    if not numbered or 10 * len(fitting) < 9 * sum(len(row) > 1 for row in cells.values()):
        return
    has_point = any("." in number for row in numbered for number in row[1:-1])
    has_ones = all(row[1] == "1" for row in numbered) and any(" " in row[-1] for row in numbered)
    if is_mfa or has_point or has_ones:
        unset = _UNSET[: max(map(len, numbered)) - 2]
        for row in fitting:
            row[-1:-1] = unset[len(row) - 2 :]


def _take_heading(name: str, lines: Lines, cells: Rows, is_csv: bool) -> list[str] | None:
    """Remove any title and header from `cells`. Return the header, if it names the columns."""
    top = list(cells)[: _TITLE_LINES + 1]
    first = next((number for number in top if any(cells[number][1:])), None)
    if first is None:
        return None
    skipped = [number for number in top if number < first]
    header = cells.pop(first) if is_header(cells[first]) else None
    if not header and _is_unnamed_header(first, cells):
        skipped.append(first)
    elif not header and first - 1 in cells:
        # With neither a header nor a blank line below it, a lone cell may be an entry.
        skipped = [n for n in skipped if is_csv and (len(cells[n]) == 1 or " " in cells[n][0])]
    if skipped and not header:  # And so may one that is spelled like an entry.
        phones = {field for row in cells.values() for field in fields(" ".join(row[1:]))}
        skipped = [n for n in skipped if not _is_spaced_entry(fields(cells[n][0]), phones)]
    for number in skipped:
        del cells[number]
    if skipped:
        shown = examples([lines[number] for number in skipped])
        logger.warning("%s: skipped as a title or a header: %s", name, shown)
    return header


def _is_spaced_entry(row: list[str], phones: set[str]) -> bool:
    """Whether fields look like `casa k a z 6` or `<unk> SPN`, and not like a title."""
    if len(row) == 2 and row[0][0] in "<[!{":
        return True
    return 2 * sum(field in phones for field in row[1:]) > len(row) - 1


def _is_unnamed_header(number: int, cells: Rows) -> bool:
    """Whether a row holds only long, unique labels above rows that hold sequences of phones."""
    labels = {field for cell in cells[number][1:] for field in fields(cell)}
    if min(map(len, labels)) < 4 or not all(label[0].isalpha() for label in labels):
        return False
    below = [fields(" ".join(row[1:])) for other, row in cells.items() if other > number]
    is_unique = all(labels.isdisjoint(row) for row in below)
    return is_unique and 2 * sum(len(row) > 1 and len(row[-1]) < 4 for row in below) > len(below)


def _entries(text: LexiconText, cells: Rows, header: list[str] | None) -> Entries:
    columns = _named_columns(text, cells, header) if header else _unnamed_columns(text, cells)
    size = max(columns.word, *columns.numbers, columns.phones or 0) + 1
    rows = {}
    for number, row in cells.items():
        if number in text.faults:
            continue
        if len(row) == 1:
            rows[number] = fields(row[0])
        elif columns.phones is None:
            rows[number] = [row[0], *fields(" ".join(map(_with_decimal_point, row[1:])))]
        else:
            row += [""] * (size - len(row))
            numbers = [
                _with_decimal_point(row[column]) or unset
                for column, unset in zip(columns.numbers, _UNSET, strict=False)
            ]
            rows[number] = [row[columns.word], *numbers, *fields(row[columns.phones])]
    join_spaced_words(text.name, rows)
    # With just two columns, the second may still open with a probability.
    return Entries(rows, len(columns.numbers) or None)


def _named_columns(text: LexiconText, cells: Rows, header: list[str]) -> _Columns:
    word, phones = (
        next(column for column, cell in enumerate(header) if heading.fullmatch(cell))
        for heading in (_WORD_HEADING, _PHONES_HEADING)
    )
    others = [column for column, cell in enumerate(header) if cell and column not in (word, phones)]
    numbers = [column for column in others if _NUMBER_HEADING.search(header[column])]
    if ignored := [header[column] for column in others if column not in numbers]:
        logger.warning("%s: ignored these columns: %s", text.name, examples(ignored))
    if not _spaced_columns(cells) and not any(header[phones + 1 :]):  # A phone to a cell.
        for row in cells.values():
            row[phones:] = [" ".join(row[phones:])]
    for number, row in cells.items():
        for column, cell in enumerate(row):
            if cell and not any(header[column : column + 1]):
                text.faults[number] = f"column {column + 1} has no heading (name it, or use quotes)"
    return _Columns(word, _checked_count(text.name, numbers), phones)


def _unnamed_columns(text: LexiconText, cells: Rows) -> _Columns:
    if not (spaced := _spaced_columns(cells)):
        return _Columns(0, [], None)
    phones, numbers = spaced.most_common(1)[0][0], []
    word = int(phones > 1 and _opens_with_counts(text.name, cells))
    for column in range(word + 1, max(map(len, cells.values()))):
        if column == phones:
            continue
        filled = {n: row[column] for n, row in cells.items() if any(row[column : column + 1])}
        numeric = [cell for cell in filled.values() if NUMBER.fullmatch(_with_decimal_point(cell))]
        is_main = 2 * len(filled) > len(cells)
        if 2 * len(numeric) > len(filled) and (
            is_main or column < phones or any(map(_is_fraction, numeric))
        ):
            if all(map(is_count, numeric)) and not {*numeric} <= {"0", "1"}:
                warn_of_counts(text.name, f"column {column + 1}", *next(iter(filled.items())))
            else:
                numbers.append(column)
        elif is_main:
            raise bad_line(
                text.name,
                (number := next(iter(filled))),
                text.lines[number],
                f"column {column + 1} is neither the word, a probability nor the phones",
                'Remove it, or add a header that names the columns "word" and "phones".\n'
                "If tabs and spaces both separate phones, use `format='kaldi'`.",
            )
        else:
            for number, cell in filled.items():
                text.faults[number] = f"{quote(cell)} is in column {column + 1}, which most lack"
    return _Columns(word, _checked_count(text.name, numbers), phones)


def _opens_with_counts(name: str, cells: Rows) -> bool:
    """Whether the first column holds counts or row numbers, and the second holds the words."""
    found = [
        number
        for number, row in cells.items()
        if len(row) > 2 and is_count(row[0]) and not NUMBER.fullmatch(_with_decimal_point(row[1]))
    ]
    if 2 * len(found) > len(cells):
        warn_of_counts(name, "column 1", found[0], cells[found[0]][0])
    return 2 * len(found) > len(cells)


def _spaced_columns(cells: Rows) -> Counter[int]:
    """Count, for each column after the first, the cells that hold several fields."""
    return Counter(c for row in cells.values() for c in range(1, len(row)) if " " in row[c])


def _checked_count(name: str, numbers: list[int]) -> list[int]:
    if len(numbers) not in (0, 1, 4):
        raise InputError(
            f"{name}: {len(numbers)} columns hold numbers. A lexicon has one, the probability, or "
            "four, with the silence probabilities.\nRemove the others."
        )
    return numbers


def _with_decimal_point(cell: str) -> str:
    return (
        cell.replace(",", ".") if "," in cell and NUMBER.fullmatch(cell.replace(",", ".")) else cell
    )
