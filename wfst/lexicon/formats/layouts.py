"""Decide a lexicon file's layout, once, and cut its lines into fields accordingly."""

import re
from collections import Counter
from typing import Literal

from wfst.files.reading import fields
from wfst.fst.symbols import EPSILON
from wfst.lexicon.formats import columns, htk, tables
from wfst.lexicon.formats.comments import without_comments
from wfst.lexicon.formats.rows import Entries, LexiconText, Lines, Rows
from wfst.lexicon.symbols import is_silence

LexiconFormat = Literal[
    "auto", "kaldi", "lexiconp", "silprob", "cmudict", "wikipron", "mfa", "csv", "htk", "ipa-dict"
]

#: How many numbers follow the word in Kaldi's formats, in which nothing is guessed.
KALDI_WIDTHS = {"kaldi": 0, "lexiconp": 1, "silprob": 4}
_VARIANT = re.compile(r"(.+?)_?\([0-9]+\)")


def split_entries(text: LexiconText, layout: LexiconFormat) -> tuple[Rows, int]:
    """Return the fields of each line that holds an entry, and how many numbers follow the word."""
    lines = text.lines
    if text.faults:
        lines = {number: line for number, line in lines.items() if number not in text.faults}
    if layout in KALDI_WIDTHS:
        return _split_at_blanks(lines), KALDI_WIDTHS[layout]
    rows, width = _split(text, lines, layout)
    if width is None:
        if layout == "auto":
            columns.drop_counts(text, rows)
        width = columns.count_probabilities(text, rows)
    if layout == "auto":
        columns.warn_of_stray_numbers(text, rows, width)
    if "(" in text.whole and layout not in ("wikipron", "mfa", "ipa-dict"):
        _drop_variant_numbers(rows, layout == "cmudict" or text.whole.startswith(";;;"))
    if EPSILON in text.whole:  # MFA's way to name the phone of optional silence. It is no word.
        for number in [number for number, row in rows.items() if row[0] == EPSILON]:
            if len(rows[number]) == width + 2 and is_silence(rows[number][-1]):
                del rows[number]
    return rows, width


def _split(text: LexiconText, lines: Lines, layout: LexiconFormat) -> Entries:
    if layout in ("wikipron", "mfa"):
        rows, width = tables.read_tabs(text, lines, is_mfa=layout == "mfa")
        return Entries(rows, width or 0 if layout == "wikipron" else width)
    if layout == "csv" or (layout == "auto" and tables.csv_delimiter(lines)):
        return tables.read_csv(text, lines, tables.csv_delimiter(lines) or ",")
    lines = without_comments(text, lines, is_cmudict=layout == "cmudict")
    if layout == "htk" or (layout == "auto" and htk.is_htk(text, lines)):
        return htk.read_htk(text, lines)
    if layout != "cmudict" and tables.is_tab_table(lines):
        return tables.read_tabs(text, lines, is_mfa=False)
    rows = _split_at_blanks(lines)
    for number in list(rows)[:1]:
        if len(rows[number]) <= 3 and tables.is_header(rows[number]):
            del rows[number]
    return Entries(rows, 0 if layout == "cmudict" else None)


def _split_at_blanks(lines: Lines) -> Rows:
    """Equal fields become one string, which spares every later pass a wait on memory for each."""
    rows, shared = {}, dict[str, str]().setdefault
    for number, text in lines.items():
        row = text.replace("\t", " ").split(" ")
        rows[number] = fields(text) if "" in row else [*map(shared, row, row)]
    return rows


def _drop_variant_numbers(rows: Rows, is_certain: bool) -> None:
    """Read `word(2)` as `word`, if the file has such a word in more than one form."""
    numbered = [
        (row, variant[1])
        for row in rows.values()
        if row[0][-1:] == ")" and (variant := _VARIANT.fullmatch(row[0]))
    ]
    bases = Counter(base for _, base in numbered)
    if numbered and (
        is_certain or len(bases) < len(numbered) or any(row[0] in bases for row in rows.values())
    ):
        for row, base in numbered:
            row[0] = base
