"""Cut a lexicon file's lines into fields: the word, then any numbers, then the phones.

The layout is decided once per file. What the numbers mean is left to `reading`.
"""

import csv
import itertools
import re
from collections import Counter
from typing import Literal

from wfst.errors import bad_line, counted, examples
from wfst.files.reading import fields
from wfst.progress import logger

LexiconFormat = Literal["auto", "kaldi", "lexiconp", "silprob", "cmudict", "wikipron", "mfa", "csv"]
Lines = dict[int, str]  #: By line number.
Rows = dict[int, list[str]]  #: By line number.

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"[0-9]+,[0-9]+([eE][-+]?[0-9]+)?")
_VARIANT = re.compile(r"(.+)\([0-9]+\)")
_COMMENT = re.compile(r"^[#;]+(?:[ \t]|$)|[ \t]#[ \t]")
_FIRST_DELIMITER = re.compile(r'(?:"[^"]*"|[^ \t,;]+) ?([,;])|"[^"]+"(\t)')
_HEADINGS = {
    "word": "word|grapheme|orthography|spelling|headword|entry|term|token|palavra|cuvânt|слово",
    "phones": "pronunciation|pron|phone|phoneme|transcription|ipa|x?-?sampa|arpabet|pronúncia"
    "|transcrição|fone|fonema|pronunție|transcriere|транскрипция|произношение",
}
_TITLE_LINES = 5


def split_rows(name: str, lines: Lines, layout: LexiconFormat) -> Rows:
    """Return the fields of each line that holds an entry."""
    if layout in ("kaldi", "lexiconp", "silprob"):
        return _split_at_blanks(lines)
    if layout in ("auto", "csv") and (delimiter := _delimiter(lines, layout == "csv")):
        return _from_cells(name, lines, _csv_cells(name, lines, delimiter))
    is_cmudict = layout == "cmudict" or any(text.startswith(";;;") for text in lines.values())
    if layout in ("auto", "cmudict"):
        lines = _without_comments(name, lines, is_cmudict)
    if layout in ("wikipron", "mfa") or (layout == "auto" and _is_tab_table(lines)):
        cells = {n: [cell.strip(" ") for cell in text.split("\t")] for n, text in lines.items()}
        rows = _from_mfa(cells, layout == "mfa") or _from_cells(name, lines, cells)
    else:
        rows = _split_at_blanks(lines)
        for number in list(rows)[:1]:
            if len(rows[number]) <= 3 and _named_columns(rows[number]):
                del rows[number]
    if layout in ("auto", "cmudict"):
        _unmark_variants(rows, is_cmudict)
    return rows


def _split_at_blanks(lines: Lines) -> Rows:
    rows = {number: text.replace("\t", " ").split(" ") for number, text in lines.items()}
    return {number: fields(lines[number]) if "" in row else row for number, row in rows.items()}


def _without_comments(name: str, lines: Lines, is_cmudict: bool) -> Lines:
    """Drop comments. `#` and `;` are also words and phones, so what follows them decides."""
    marked = {
        number: mark
        for number, text in lines.items()
        if ("#" in text or text[0] == ";") and (mark := _COMMENT.search(text))
    }
    kept = {number: text for number, text in lines.items() if not text.startswith(";;;")}
    if not marked:
        return kept
    phones = set()
    for number, text in kept.items():
        phones.update(fields(text[: marked[number].start()] if number in marked else text)[1:])
    dropped = []
    for number, mark in marked.items():
        rest = [field for field in fields(mark.string[mark.end() :]) if not NUMBER.fullmatch(field)]
        if number not in kept or 2 * sum(field in phones for field in rest) > len(rest):
            continue
        if mark.start():
            kept[number] = mark.string[: mark.start()].rstrip(" \t")
        else:
            dropped.append(kept.pop(number))
    if dropped and not is_cmudict:
        count = counted(len(dropped), "line")
        logger.warning("%s: skipped %s as comments: %s", name, count, examples(dropped, most=3))
    return kept


def _unmark_variants(rows: Rows, is_cmudict: bool) -> None:
    """Turn `word(2)` into `word`, in a file that marks its variants that way."""
    marked = [(row, m[1]) for row in rows.values() if (m := _VARIANT.fullmatch(row[0]))]
    if marked and not is_cmudict:
        words = {row[0] for row in rows.values()}
        bases = Counter(base for _, base in marked)
        is_cmudict = any(base in words or count > 1 for base, count in bases.items())
    if is_cmudict:
        for row, base in marked:
            row[0] = base


def _delimiter(lines: Lines, required: bool) -> str | None:
    """Return the delimiter that follows the word on most lines, or that a header shows."""
    for text in itertools.islice(lines.values(), _TITLE_LINES):
        for delimiter in ",;":
            if _named_columns([cell.strip(' "') for cell in text.split(delimiter)]):
                return delimiter
    sample = list(lines.values())[:: 1 + len(lines) // 1000]
    marks = Counter(m[1] or m[2] for text in sample if (m := _FIRST_DELIMITER.match(text)))
    filled = sum(bool(text.strip(",;")) for text in sample)
    for delimiter, count in marks.most_common(1):
        if required or 2 * count > filled:
            return delimiter
    return "," if required else None


def _csv_cells(name: str, lines: Lines, delimiter: str) -> Rows:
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
    return cells


def _is_tab_table(lines: Lines) -> bool:
    """Whether tabs part columns, and do not merely stand in for spaces here and there."""
    body = list(lines.values())[min(_TITLE_LINES, len(lines) // 2) :]
    if not body or not all("\t" in text or " " not in text for text in body):
        return False
    tabbed = [text for text in body if "\t" in text]
    # Kaldi's scripts write `word 1.0<tab>phones`.
    return 2 * sum(" " in text.partition("\t")[0].strip(" ") for text in tabbed) < len(tabbed)


def _from_mfa(cells: Rows, required: bool) -> Rows | None:
    """In MFA's layout the tabs show which lines have no, one or four numbers. Give all four."""
    widths = {len(row) for row in cells.values()}
    if not widths <= {2, 3, 6} or (len(widths) == 1 and not required):
        return None
    numbers = [cell for row in cells.values() for cell in row[1:-1]]
    if not all(map(NUMBER.fullmatch, numbers)) or not (required or any("." in n for n in numbers)):
        return None
    unset = ["1.0", "0", "0", "0"][: max(widths) - 2]
    return {
        number: [_one_word(row[0]), *row[1:-1], *unset[len(row) - 2 :], *fields(row[-1])]
        for number, row in cells.items()
    }


def _named_columns(row: list[str]) -> tuple[int, int] | None:
    """Return the columns of the word and of the phones, if `row` is a header that names both."""
    word, phones = (
        [column for column, cell in enumerate(row) if re.fullmatch(f"({names})s?", cell.lower())]
        for names in _HEADINGS.values()
    )
    return (word[0], phones[0]) if word and phones else None


def _drop_heading(name: str, lines: Lines, cells: Rows) -> tuple[int, int] | None:
    """Remove any title and header from `cells`, and return the columns that a header names."""
    top = list(cells)[: _TITLE_LINES + 1]
    skipped, named = [], None
    for number in top:
        row = cells[number]
        if named := _named_columns(row):
            del cells[number]
            break
        if any(row[1:]):
            if _is_unnamed_header(number, cells):
                skipped.append(number)
            break
        skipped.append(number)
    if not named and skipped:
        # With no header below it, a lone cell is as likely an entry that went wrong.
        phones = {field for row in cells.values() for field in fields(" ".join(row[1:]))}
        is_csv = "\t" not in lines[top[-1]]
        skipped = [n for n in skipped if phones and _is_title(cells[n], phones, is_csv)]
    for number in skipped:
        del cells[number]
    if skipped:
        shown = examples([lines[number] for number in skipped])
        logger.warning("%s: skipped as a title or a header: %s", name, shown)
    return named


def _is_title(row: list[str], phones: set[str], is_csv: bool) -> bool:
    rest = fields(row[0])[1:]
    if rest:
        return 2 * sum(field in phones for field in rest) <= len(rest)
    return any(row[1:]) or (is_csv and len(row) == 1)


def _is_unnamed_header(number: int, cells: Rows) -> bool:
    """Whether a row holds only long, unique labels above rows that hold sequences of phones."""
    labels = {field for cell in cells[number][1:] for field in fields(cell)}
    if min(map(len, labels)) < 4 or not all(label[0].isalpha() for label in labels):
        return False
    below = [fields(" ".join(row[1:])) for other, row in cells.items() if other > number]
    is_unique = all(labels.isdisjoint(row) for row in below)
    return is_unique and 2 * sum(len(row) > 1 and len(row[-1]) < 4 for row in below) > len(below)


def _from_cells(name: str, lines: Lines, cells: Rows) -> Rows:
    """Put a table's columns in order: the word, any columns of numbers, the phones."""
    named = _drop_heading(name, lines, cells)
    spaced = Counter(c for row in cells.values() for c in range(1, len(row)) if " " in row[c])
    word = named[0] if named else 0
    if not spaced and word == 0 and (not named or len({len(row) for row in cells.values()}) > 1):
        columns = None  # A phone to a cell.
    else:
        phones = named[1] if named else spaced.most_common(1)[0][0]
        columns = [*_number_columns(name, lines, cells, (word, phones), bool(named)), phones]
    rows, joined = {}, []
    for number, row in cells.items():
        if len(row) == 1:
            rows[number] = fields(row[0])
            continue
        rest = row[1:] if columns is None else [row[c] for c in columns if c < len(row)]
        if len(rest) > 1:
            rest = [c.replace(",", ".") if _DECIMAL_COMMA.fullmatch(c) else c for c in rest]
        spelling = row[word] if word < len(row) else ""
        rows[number] = [_one_word(spelling), *fields(" ".join(rest))]
        if rows[number][0] != spelling:
            joined.append(spelling)
    if joined:
        count = counted(len(joined), "word")
        logger.warning("%s: put _ for the spaces in %s: %s", name, count, examples(joined))
    return rows


def _number_columns(
    name: str, lines: Lines, cells: Rows, taken: tuple[int, int], has_header: bool
) -> list[int]:
    """Return the columns that hold probabilities. Only a header can excuse any other kind."""
    numeric, ignored = [], []
    for column in range(max(map(len, cells.values()), default=0)):
        if column in taken:
            continue
        filled = {n: row[column] for n, row in cells.items() if row[column : column + 1] > [""]}
        values = [v for cell in filled.values() if NUMBER.fullmatch(v := cell.replace(",", "."))]
        is_count = all(map(str.isdecimal, values)) and any(float(v) > 1 for v in values)
        if 2 * len(values) > len(cells) and not (has_header and is_count):
            numeric.append(column)
        elif filled and has_header:
            ignored.append(str(column + 1))
        elif filled:
            number = next(iter(filled))
            raise bad_line(
                name,
                number,
                lines[number],
                f"column {column + 1} is neither the word, a probability nor the phones",
                "Remove it, or add a header that names the columns `word` and `phones`.\n"
                "If tabs and spaces both part phones, use --lexicon-format kaldi.",
            )
    if ignored:
        logger.warning("%s: ignored column %s.", name, ", ".join(ignored))
    return numeric


def _one_word(spelling: str) -> str:
    """A symbol table cannot hold a space."""
    return "_".join(fields(spelling)) if " " in spelling or "\t" in spelling else spelling
