"""Decide a lexicon file's layout, once, and cut its lines into fields accordingly."""

import re
from collections import Counter
from typing import Literal

from wfst.errors import counted, examples
from wfst.files.reading import fields
from wfst.lexicon import tables
from wfst.lexicon.tables import NUMBER, Entries, Lines, Rows
from wfst.progress import logger

LexiconFormat = Literal[
    "auto", "kaldi", "lexiconp", "silprob", "cmudict", "wikipron", "mfa", "csv", "htk", "ipa-dict"
]

_KALDI_WIDTHS = {"kaldi": 0, "lexiconp": 1, "silprob": 4}
_VARIANT = re.compile(r"([^ \t]+)\([0-9]+\)(?=[ \t]|$)")
_COMMENT = re.compile(r"^[#;]+(?:[ \t]|$)|[ \t]#[ \t]")
_CMUDICT_COMMENT = re.compile(r"[ \t]+#(?![0-9]+$).*")


def split_entries(name: str, lines: Lines, layout: LexiconFormat) -> Entries:
    """Return the fields of each line that holds an entry."""
    if layout in _KALDI_WIDTHS:
        return Entries(_split_at_blanks(lines), _KALDI_WIDTHS[layout])
    if layout in ("wikipron", "mfa"):
        rows, width = tables.read_tabs(name, lines, is_mfa=layout == "mfa")
        return Entries(rows, width or 0 if layout == "wikipron" else width)
    if layout == "csv" or (layout == "auto" and tables.csv_delimiter(lines)):
        return tables.read_csv(name, lines, tables.csv_delimiter(lines) or ",")
    is_cmudict = layout == "cmudict" or _is_cmudict(lines)
    if is_cmudict:
        lines = {n: _without_cmudict_marks(t) for n, t in lines.items() if not t.startswith(";;;")}
    lines = _without_comments(name, lines)
    if layout == "auto" and tables.is_tab_table(lines):
        return tables.read_tabs(name, lines, is_mfa=False)
    rows = _split_at_blanks(lines)
    for number in list(rows)[:1]:
        if len(rows[number]) <= 3 and tables.is_header(rows[number]):
            del rows[number]
    return Entries(rows, 0 if layout == "cmudict" else None)


def _split_at_blanks(lines: Lines) -> Rows:
    rows = {number: text.replace("\t", " ").split(" ") for number, text in lines.items()}
    return {number: fields(lines[number]) if "" in row else row for number, row in rows.items()}


def _is_cmudict(lines: Lines) -> bool:
    """Whether there are `;;;` comments, or variants such as `word(2)` of a word that is there."""
    if any(text.startswith(";;;") for text in lines.values()):
        return True
    bases = Counter(m[1] for text in lines.values() if "(" in text and (m := _VARIANT.match(text)))
    words = {fields(text)[0] for text in lines.values()} if bases else set()
    return any(base in words or count > 1 for base, count in bases.items())


def _without_cmudict_marks(text: str) -> str:
    if "(" in text and (variant := _VARIANT.match(text)):
        text = variant[1] + text[variant.end() :]
    return _CMUDICT_COMMENT.sub("", text) if "#" in text else text


def _without_comments(name: str, lines: Lines) -> Lines:
    """Drop comments. `#` and `;` are also words and phones, so what follows them decides."""
    marked = {
        number: mark
        for number, text in lines.items()
        if ("#" in text or text[0] == ";") and (mark := _COMMENT.search(text))
    }
    if not marked:
        return lines
    phones = set()
    for number, text in lines.items():
        phones.update(fields(text[: marked[number].start()] if number in marked else text)[1:])
    kept, dropped = dict(lines), []
    for number, mark in marked.items():
        rest = [field for field in fields(mark.string[mark.end() :]) if not NUMBER.fullmatch(field)]
        if 2 * sum(field in phones for field in rest) > len(rest):
            continue
        if mark.start():
            kept[number] = mark.string[: mark.start()].rstrip(" \t")
        else:
            dropped.append(kept.pop(number))
    if dropped:
        count = counted(len(dropped), "line")
        logger.warning("%s: skipped %s as comments: %s", name, count, examples(dropped, most=3))
    return kept
