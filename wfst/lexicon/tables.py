"""Lexicons laid out as tables: a spreadsheet's CSV, and tab-separated columns."""

import csv
import itertools
import re
from collections import Counter
from typing import NamedTuple

from wfst.errors import InputError, bad_line, counted, examples
from wfst.files.reading import fields
from wfst.progress import logger

Lines = dict[int, str]  #: By line number.
Rows = dict[int, list[str]]  #: By line number.

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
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


class Entries(NamedTuple):
    """Each row is a word, `width` numbers and its phones. `width` is None if nothing shows it."""

    rows: Rows
    width: int | None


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
    marks = Counter(m[1] or m[2] for text in sample if (m := _FIRST_DELIMITER.match(text)))
    return next((mark for mark, count in marks.items() if 2 * count > len(sample)), None)


def is_tab_table(lines: Lines) -> bool:
    """Whether tabs part columns, and do not merely stand in for spaces here and there."""
    body = list(lines.values())[min(_TITLE_LINES, len(lines) // 2) :]
    if not body or not all("\t" in text or " " not in text for text in body):
        return False
    tabbed = [text for text in body if "\t" in text]
    # Kaldi's scripts write `word 1.0<tab>phones`.
    return 2 * sum(" " in text.partition("\t")[0].strip(" ") for text in tabbed) < len(tabbed)


def read_csv(name: str, lines: Lines, delimiter: str) -> Entries:
    cells = {}
    for number, text in lines.items():
        try:
            row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error as error:
            remedy = 'Keep each entry on one line, and write a quote inside a quoted cell as "".'
            raise bad_line(name, number, text, f"this is not CSV ({error})", remedy) from None
        row = [cell.strip(" \t") for cell in row]
        if any(row) and text != f"sep={delimiter}":
            cells[number] = row
    return _entries(name, lines, cells, _take_heading(name, lines, cells, is_csv=True))


def read_tabs(name: str, lines: Lines, is_mfa: bool) -> Entries:
    cells = {n: [cell.strip(" ") for cell in text.split("\t")] for n, text in lines.items()}
    header = _take_heading(name, lines, cells, is_csv=False)
    if not header:  # Several tabs in a row only line the columns up.
        cells = {number: list(filter(None, row)) for number, row in cells.items()}
        _fill_in_mfa_numbers(cells, is_mfa)
    return _entries(name, lines, cells, header)


def _fill_in_mfa_numbers(cells: Rows, is_mfa: bool) -> None:
    """In MFA's layout the tabs show which lines have no, one or four numbers. Make them alike."""
    widths = {len(row) for row in cells.values()}
    numbers = [cell for row in cells.values() for cell in row[1:-1]]
    if not widths <= {2, 3, 6} or not all(map(NUMBER.fullmatch, numbers)):
        return
    if is_mfa or any("." in number for number in numbers):
        unset = ["1.0", "0", "0", "0"][: max(widths, default=2) - 2]
        for row in cells.values():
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


def _entries(name: str, lines: Lines, cells: Rows, header: list[str] | None) -> Entries:
    if header:
        columns = _named_columns(name, lines, cells, header)
    else:
        columns = _unnamed_columns(name, lines, cells)
    rows, joined = {}, []
    for number, row in cells.items():
        if len(row) == 1:
            rows[number] = fields(row[0])
            continue
        if columns.phones is None:
            rest = [_with_decimal_point(cell) for cell in row[1:]]
        else:
            row = row + [""] * (max(columns.word, *columns.numbers, columns.phones) + 1 - len(row))
            rest = [*(_with_decimal_point(row[c]) for c in columns.numbers), row[columns.phones]]
        word = "_".join(fields(row[columns.word]))  # A symbol table cannot hold a space.
        rows[number] = [word, *fields(" ".join(rest))]
        if word != row[columns.word]:
            joined.append(row[columns.word])
    if joined:
        count = counted(len(joined), "word")
        logger.warning("%s: put _ for the spaces in %s: %s", name, count, examples(joined))
    # With just two columns, the second may still open with a probability.
    return Entries(rows, len(columns.numbers) or None)


def _named_columns(name: str, lines: Lines, cells: Rows, header: list[str]) -> _Columns:
    word, phones = (
        next(column for column, cell in enumerate(header) if heading.fullmatch(cell))
        for heading in (_WORD_HEADING, _PHONES_HEADING)
    )
    others = [column for column, cell in enumerate(header) if cell and column not in (word, phones)]
    numbers = [column for column in others if _NUMBER_HEADING.search(header[column])]
    if ignored := [header[column] for column in others if column not in numbers]:
        logger.warning("%s: ignored these columns: %s", name, examples(ignored))
    if not _spaced_columns(cells) and not any(header[phones + 1 :]):  # A phone to a cell.
        for row in cells.values():
            row[phones:] = [" ".join(row[phones:])]
    for number, row in cells.items():
        for column, cell in enumerate(row):
            if cell and not any(header[column : column + 1]):
                remedy = "Name that column in the header, or put the cell's text in quotes."
                problem = f"column {column + 1} has no heading"
                raise bad_line(name, number, lines[number], problem, remedy)
    return _Columns(word, _checked_count(name, numbers), phones)


def _unnamed_columns(name: str, lines: Lines, cells: Rows) -> _Columns:
    if not (spaced := _spaced_columns(cells)):
        return _Columns(0, [], None)
    phones, numbers = spaced.most_common(1)[0][0], []
    for column in range(1, max(map(len, cells.values()))):
        filled = {n: row[column] for n, row in cells.items() if any(row[column : column + 1])}
        if column == phones or not filled:
            continue
        if 2 * sum(bool(NUMBER.fullmatch(_with_decimal_point(c))) for c in filled.values()) <= len(
            cells
        ):
            raise bad_line(
                name,
                (number := next(iter(filled))),
                lines[number],
                f"column {column + 1} is neither the word, a probability nor the phones",
                "Remove it, or add a header that names the columns `word` and `phones`.\n"
                "If tabs and spaces both part phones, use --lexicon-format kaldi.",
            )
        numbers.append(column)
    return _Columns(0, _checked_count(name, numbers), phones)


def _spaced_columns(cells: Rows) -> Counter[int]:
    """Count, for each column after the first, the cells that hold several fields."""
    return Counter(c for row in cells.values() for c in range(1, len(row)) if " " in row[c])


def _checked_count(name: str, numbers: list[int]) -> list[int]:
    if len(numbers) not in (0, 1, 4):
        raise InputError(
            f"{name}: {len(numbers)} columns hold numbers. A lexicon has one, the probability, or "
            "four, with the silence figures.\nRemove the others."
        )
    return numbers


def _with_decimal_point(cell: str) -> str:
    return (
        cell.replace(",", ".") if "," in cell and NUMBER.fullmatch(cell.replace(",", ".")) else cell
    )
