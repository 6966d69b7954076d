"""HTK's dictionaries: `WORD [output] probability phones`, with the middle two optional."""

import re

from wfst.files.reading import fields
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lexicon.entry_checks import NUMBER, join_spaced_words
from wfst.lexicon.formats.rows import Entries, LexiconText, Lines, Rows

_OUTPUT = re.compile(r"""^(?:"[^"\n]+"|[^ \t\n]+)[ \t]+(\[[^ \t\n]*\])[ \t]+[^ \t\n]""", re.M)
_ESCAPED_WORD = re.compile(r"""^(?:\\['"]|"'[^"\n]+" |[^ \t\n]*\\[23][0-7][0-7])""", re.M)
_STRING = re.compile(
    r""" "((?:\\.|[^"\\])+)"(?=[ \t]|$) | '((?:\\.|[^'\\])+)'(?=[ \t]|$) | ((?:\\.|[^ \t])+) """,
    re.X,
)
_SPACED_OUTPUT = re.compile(r"^([^ \t]+[ \t]+)\[([^\[\]]* [^\[\]]*)\](?=[ \t])")
_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)")
#: HTK takes a first phone that opens like this for a probability, unless one has been given.
LIKE_A_NUMBER = re.compile(r"[-+]?(\.?[0-9]|inf|nan)", re.I)


def is_htk(text: LexiconText, lines: Lines) -> bool:
    """Whether words have HTK's escapes, or are followed by something in brackets and no phone."""
    if not any(sign in text.whole for sign in ("[", "\\", "\"'")):
        return False
    whole = text.whole if lines is text.lines else "\n".join(lines.values())
    if ("\\" in whole or "\"'" in whole) and _ESCAPED_WORD.search(whole):
        return True
    if not (" [" in whole or "\t[" in whole) or not (outputs := set(_OUTPUT.findall(whole))):
        return False
    rows = map(fields, lines.values())
    phones = {phone for row in rows for phone in row[2:] or row[1:]} | {"[UNK]"}
    return 2 * len(outputs - phones) > len(outputs)


def read_htk(text: LexiconText, lines: Lines) -> Entries:
    """Return each line's word, probability and phones. What HTK would print for it is dropped."""
    rows: Rows = {}
    outputs = {}
    for number, line in lines.items():
        try:
            row = rows[number] = _strings(line)
        except UnicodeDecodeError:
            text.faults[number] = "its octal escapes are not UTF-8"
            continue
        column = 2 if len(row) > 2 and NUMBER.fullmatch(row[1]) else 1
        if len(row) > column and row[column][0] + row[column][-1] == "[]":
            outputs[number] = row.pop(column)[1:-1]
    # In the dictionary of a Julius grammar, each line opens with the number of a word class.
    if SENTENCE_START in outputs.values() and all(row[0].isdecimal() for row in rows.values()):
        for number, output in outputs.items():
            rows[number][0] = output
    join_spaced_words(text.name, rows)
    # HTK needs entries for a sentence's two ends. Here optional silence takes their place.
    rows = {n: row for n, row in rows.items() if row[0] not in (SENTENCE_START, SENTENCE_END)}
    return Entries(rows, _fill_in_probabilities(rows))


def escaped(symbol: str) -> str:
    """Return a word or a phone as HTK needs it written."""
    return "\\" * (symbol[0] in "'\"") + symbol.replace("\\", "\\\\")


def _strings(line: str) -> list[str]:
    """Split as HTK's `ReadString` does, but keep a quote that is never closed, as in `'EM`."""
    if "[" in line:
        line = _SPACED_OUTPUT.sub(r'\1"[\2]"', line)
    plain = fields(line)
    if not any(sign in line for sign in "'\"\\"):
        return plain
    # A word that its output repeats, quotes and all, was written with no quoting in mind.
    if "\\" not in line and plain[1:2] == [f"[{plain[0]}]"]:
        return plain
    strings = ("".join(groups).encode() for groups in _STRING.findall(line))
    return [_ESCAPE.sub(_unescaped, string).decode() for string in strings]


def _unescaped(escape: re.Match[bytes]) -> bytes:
    return bytes([int(escape[1], 8)]) if len(escape[1]) == 3 else escape[1]


def _fill_in_probabilities(rows: Rows) -> int:
    """If some rows have a probability, give 1 to the others. Return how many each has then."""
    one_is_a_phone = any("1" in row[2:] for row in rows.values())
    weighted = {
        number
        for number, row in rows.items()
        if len(row) > 1
        and NUMBER.fullmatch(row[1])
        and (not row[1].isdecimal() or (row[1] == "1" and not one_is_a_phone))
    }
    for number in rows.keys() - weighted if weighted else ():
        rows[number].insert(1, "1.0")
    return int(bool(weighted))
