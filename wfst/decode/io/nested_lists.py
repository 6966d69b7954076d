"""One matrix as a list of lists: JSON, or what Python prints for a list, an array or a tensor."""

import re

import numpy as np

from wfst.arrays import Doubles
from wfst.errors import InputError, bad_line, counted, quote
from wfst.files.reading import Source

#: Lines that may stand around the matrix: comments, and the fences of text pasted from Markdown.
_COMMENTS = r"(?:\s*+(?:#|//|```).*+)*+\s*+"
#: The brackets before the first row: one, or two for a batch, perhaps after `array(` or `tensor(`.
_OPENING = re.compile(
    rf'\ufeff?{_COMMENTS}(?:[\w.]+\(\s*)?((?:\[\s*){{1,2}})(?=\[\s*"?(?:[-+.\d\]]|inf|nan|null))',
    re.I,
)
_ROW = re.compile(r"\[([^\[\]]*)\][\s,]*")
#: After the last row: the brackets, and perhaps such as `, dtype=float32)`.
_CLOSING = re.compile(rf"((?:\]\s*)+)(?:,[^\[\]]*\)|\))?{_COMMENTS}")
_REMEDY = "Write the matrix with numpy.savetxt or numpy.save."


def seems_nested_lists(source: Source) -> bool:
    """Whether a list of lists of numbers opens the file."""
    return bool(_OPENING.match(source.opening))


def read_nested_lists(source: Source) -> Doubles:
    """Return the matrix of a file that `seems_nested_lists`. An inner list is a frame."""
    text = re.sub(r"\r\n?", "\n", source.read_verbatim())

    def error(place: int, problem: str, remedy: str = _REMEDY) -> InputError:
        start = max(text.rfind("\n", 0, place) + 1, place - 40)
        line = text[start : start + 200].partition("\n")[0].strip()
        return bad_line(source.name, text.count("\n", 0, place) + 1, line, problem, remedy)

    if not (opening := _OPENING.match(text)):
        raise source.not_a("a matrix")
    if (gap := text.find("...", opening.end())) >= 0:
        raise error(gap, 'the matrix was printed with "..." for most of its scores')
    rows: list[Doubles] = []
    place = opening.end()
    while row := _ROW.match(text, place):
        try:
            rows.append(_numbers(row[1]))
        except ValueError as wrong:
            raise error(
                text.find(str(wrong), place), f"{quote(str(wrong))} is not a number"
            ) from None
        if (width := len(rows[-1])) != len(rows[0]):
            raise error(
                place, f"a row has {counted(width, 'number')}, and the first {len(rows[0]):,}"
            )
        place = row.end()
    closing = _CLOSING.match(text, place)
    end = closing.end() if closing else place
    if closing and end < len(text):
        raise error(end, "the matrix has ended already", "Give each matrix a file of its own.")
    if not closing and "]" in text[place:]:
        raise error(place, "expected a row in brackets")
    if not closing or closing[1].count("]") < opening[1].count("["):
        raise InputError(f"{source.name} is truncated: it has no closing `]`. Write it again.")
    return np.array(rows)


def _numbers(row: str) -> Doubles:
    """Return a row's numbers, or raise ValueError with the first cell that is not one."""
    # A row has commas or blanks between its numbers. With both, a comma may be a decimal one.
    cells = (
        [cell.strip() for cell in row.strip().removesuffix(",").split(",")]
        if "," in row
        else row.split()
    )
    numbers = np.empty(len(cells))
    for place, cell in enumerate(cells):
        try:  # JavaScript writes NaN as null.
            numbers[place] = np.nan if cell == "null" else float(cell.strip('"'))
        except ValueError:
            raise ValueError(cell) from None
    return numbers
