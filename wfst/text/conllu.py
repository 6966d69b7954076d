"""Read CoNLL-U, the format of the Universal Dependencies treebanks, and CoNLL-U Plus."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from wfst.errors import bad_line
from wfst.files.reading import Source

_NAMES = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
#: What stands before the name of a feature that is in the MISC column.
MISC = "MISC:"
_COLUMNS = len(_NAMES)
_DECLARATION = re.compile(r"#[ \t]*global\.columns[ \t]*=(.*)")
_ID = re.compile(r"([0-9]{1,9})(?:([-.])([0-9]{1,9}))?")
_TAG_COLUMNS, _BLANK = {"lemma": 2, "pos": 3, "xpos": 4}, ("", "_")


class Word(NamedTuple):
    """A syntactic word: one numbered line of CoNLL-U, whose cells are `row`."""

    form: str
    part_of_speech: str
    row: list[str]

    @property
    def feature_names(self) -> list[str]:
        """The keys of FEATS as they are written, and those of MISC with `MISC:` before them."""
        cells = ((MISC, "|".join(self.row[9:])), ("", self.row[5]))
        return [place + pair.partition("=")[0] for place, cell in cells for pair in cell.split("|")]

    def attributes(self) -> dict[str, str]:
        """Return what is known of it, by lower-case name: its tags, its lemma, FEATS and MISC."""
        known = _features(self.row[5], *self.row[9:]).copy()
        for name, column in _TAG_COLUMNS.items():
            if self.row[column] not in _BLANK:
                known[name] = self.row[column]
        return known


@functools.lru_cache(1 << 14)
def _features(features: str, miscellany: str = "") -> dict[str, str]:
    pairs = (pair.partition("=") for pair in f"{miscellany}|{features}".split("|"))
    known = {key.lower(): value for key, _, value in pairs}
    return {k: value for k, value in known.items() if value not in _BLANK and k not in _TAG_COLUMNS}


class Token(NamedTuple):
    """A word as it is written. A contraction, such as *do*, has several `parts`: *de* and *o*."""

    form: str
    parts: list[Word]
    line: int
    space_after: bool

    @property
    def is_punctuation(self) -> bool:
        return len(self.parts) == 1 and self.parts[0].part_of_speech == "PUNCT"


def written_text(sentence: list[Token]) -> str:
    """Return a sentence with its own spacing."""
    return "".join(token.form + " " * token.space_after for token in sentence)


def _rows(source: Source) -> Iterator[tuple[int, str, list[str]]]:
    """Yield each word's line number, its text, and its cells in CoNLL-U's own order."""
    names: tuple[str, ...] = _NAMES
    place = last_line = 0
    for number, text in source.lines():
        if text.startswith("#") and (names[0] == "ID" or "\t" not in text):
            if declared := _DECLARATION.match(text):
                names = tuple(declared[1].upper().replace("POSTAG", "POS").split())
                if "FORM" not in names:
                    remedy = "Export the treebank again, with its words."
                    raise bad_line(source.name, number, text, "there is no FORM column", remedy)
        elif names == _NAMES:
            yield number, text, text.split("\t")
        else:
            cells = text.split("\t")
            if not names.index("FORM") < len(cells) <= len(names):
                remedy = f"A word's line has the tabbed columns {' '.join(names)}."
                raise bad_line(source.name, number, text, "this is not CoNLL-U Plus", remedy)
            place, last_line = place + 1 if number == last_line + 1 else 1, number
            yield (
                number,
                text,
                _in_order({"ID": str(place), **dict(zip(names, cells, strict=False))}),
            )


def _in_order(cells: dict[str, str]) -> list[str]:
    """Return CoNLL-U's ten cells. An extra column, `PARSEME:MWE`, joins MISC as `PARSEME_MWE`."""
    row = [cells.pop(name, "_") for name in _NAMES]
    for name, value in cells.items():
        row[-1] += "|" + re.sub(r"\W", "_", name) + "=" + value.replace("|", "_")
    return row


def read_conllu(source: Source) -> Iterator[list[Token]]:
    """Yield each sentence. One ends where the numbering starts again, blank line or not."""
    sentence: list[Token] = []
    last_word = contraction_end = 0
    for number, text, row in _rows(source):
        identifier = _ID.fullmatch(row[0])
        # Blanks at a line's end are gone, and with them any empty last columns.
        if not identifier or not 6 <= len(row) <= _COLUMNS or not row[1].strip(" "):
            remedy = f"A word's line has a number, the word and {_COLUMNS - 2} more tabbed columns."
            raise bad_line(source.name, number, text, "this is not CoNLL-U", remedy)
        first, kind = int(identifier[1]), identifier[2]
        if kind == ".":  # An elided word, which nobody says.
            continue
        if sentence and first <= last_word:
            yield sentence
            sentence, last_word, contraction_end = [], 0, 0
        space_after = "SpaceAfter=No" not in row[-1]
        if kind == "-":
            contraction_end = int(identifier[3])
            sentence.append(Token(row[1], [], number, space_after))
            continue
        word, last_word = Word(row[1], row[3], row), first
        if sentence and first <= contraction_end:
            sentence[-1].parts.append(word)
        else:
            sentence.append(Token(word.form, [word], number, space_after))
    if sentence:
        yield sentence
