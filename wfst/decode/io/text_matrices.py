"""One matrix as text, with a frame to a line: NumPy's `savetxt`, CSV, or Kaldi's `[ ... ]`."""

import csv
import itertools
import re
from collections.abc import Iterator

import numpy as np

from wfst.arrays import Doubles
from wfst.errors import InputError, bad_line, counted, quote
from wfst.files.reading import Source

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?|nan)", re.I)
#: A line that has one of these is no title or header, even if the rest of it is damaged.
_SCORE = re.compile(r"(?<![^\s,;\"\[])-(\d+[.,]\d|inf)")
#: A spreadsheet's `#N/A` or `#NUM!` starts a damaged frame, and no comment.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")
_BRACKET = re.compile(r"\[(\s|-|\d|$)")
#: A title, an empty row and a header may come before the first frame.
_MOST_HEADINGS = 4
_REMEDY = "Give each frame a line, with a number for each column, as numpy.savetxt does."


def seems_text_matrix(source: Source) -> bool:
    """Whether a row of numbers, or Kaldi's bracket with no name before it, opens the file."""
    lines = (line.strip() for line in source.opening.split("\n"))
    opening = list(itertools.islice(filter(_has_content, lines), _MOST_HEADINGS))
    if opening and _BRACKET.match(opening[0]):
        return True
    return any(_is_row(_cells(line, _delimiter(line))) for line in opening)


def read_text_matrix(source: Source) -> Doubles:
    """Return the frames, without any title, header or column of frame numbers."""
    rows: list[Doubles] = []
    delimiter, height, width = None, 0, 0
    has_header = is_under_title = False
    for number, text in _inside_brackets(source):
        if not height:
            delimiter = _delimiter(text)
        cells = _cells(text, delimiter)
        if not height and _is_heading(text, cells):
            rows, has_header = [], any(cells[1:])
            is_under_title = not has_header
            continue
        if is_under_title and not height and not any(cells):
            continue
        try:
            # pandas writes NaN as an empty cell.
            rows.append(np.array([cell or "nan" for cell in cells], np.float64))
        except ValueError:
            wrong = next((cell for cell in cells if cell and not _NUMBER.fullmatch(cell)), "")
            problem = f"{quote(wrong)} is not a number"
            raise bad_line(source.name, number, text, problem, _REMEDY) from None
        if len(cells) != len(rows[0]):
            problem = f"it has {counted(len(cells), 'number')}, and the first row {len(rows[0]):,}"
            raise bad_line(source.name, number, text, problem, _REMEDY)
        if any(cells):  # A spreadsheet may leave empty rows and columns at the end.
            height, width = len(rows), max(width, _filled_width(cells))
    matrix = np.array(rows)[:height, :width] if height else np.empty((0, 0))
    return matrix[:, 1:] if _counts_frames(matrix, has_header) else matrix


def _has_content(text: str) -> bool:
    return bool(text) and not _COMMENT.match(text)


def _inside_brackets(source: Source) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not comments. A matrix that opens a bracket must close it."""
    is_first, is_open, is_closed = True, False, False
    for number, text in source.lines():
        if not _has_content(text):
            continue
        if is_closed:
            remedy = "Give each matrix a file of its own, or a name before its `[`."
            raise bad_line(source.name, number, text, "the matrix has ended already", remedy)
        if is_first and _BRACKET.match(text):
            is_open, text = True, text[1:]
        is_first, is_closed = False, is_open and text.endswith("]")
        if inside := (text[:-1] if is_closed else text).strip():
            yield number, inside
    if is_open and not is_closed:
        raise InputError(f"{source.name} is truncated: it has no closing `]`. Write it again.")


def _delimiter(text: str) -> str | None:
    """Return what parts the numbers, or None for blanks. Otherwise a comma is a decimal one."""
    if ";" in text:
        return ";"
    return "," if "," in text and not re.search(r'[\d"][ \t]+["\d+-]', text) else None


def _cells(text: str, delimiter: str | None) -> list[str]:
    text = text.replace("\N{MINUS SIGN}", "-")
    if delimiter is None:
        return text.replace(",", ".").replace('"', "").split()
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [text]
    return [cell.strip().replace(",", ".") for cell in cells]


def _is_row(cells: list[str]) -> bool:
    filled = list(filter(None, cells))[:-1]  # The opening of a large file may cut the last.
    return bool(filled) and all(map(_NUMBER.fullmatch, filled)) and cells[-1] != "["


def _is_heading(text: str, cells: list[str]) -> bool:
    """A header has the tokens' names, or the columns' numbers as pandas writes them."""
    filled = list(filter(None, cells))
    if len(filled) > 2 and filled == [str(n) for n in range(len(filled))]:
        return True
    return not all(map(_NUMBER.fullmatch, filled)) and not _SCORE.search(text)


def _filled_width(cells: list[str]) -> int:
    return next(place for place in range(len(cells), 0, -1) if cells[place - 1])


def _counts_frames(matrix: Doubles, has_header: bool) -> bool:
    """Whether the first column is the frames' numbers, from 0 or from 1."""
    if len(matrix) < (1 if has_header else 3) or matrix[0, 0] not in (0, 1):
        return False
    return bool((np.diff(matrix[:, 0]) == 1).all())
