"""Read CoNLL-U, the format of the Universal Dependencies treebanks."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from wfst.errors import bad_line
from wfst.files.reading import Source

_COLUMNS = 10
_ID = re.compile(r"([0-9]{1,9})(?:([-.])([0-9]{1,9}))?")
_TAG_COLUMNS, _BLANK = {"lemma": 2, "pos": 3, "xpos": 4}, ("", "_")


class Word(NamedTuple):
    """A syntactic word."""

    form: str
    part_of_speech: str
    row: list[str]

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


def read_conllu(source: Source) -> Iterator[list[Token]]:
    """Yield each sentence. One ends where the numbering starts again, blank line or not."""
    sentence: list[Token] = []
    last_word = contraction_end = 0
    for number, text in source.lines():
        if text.startswith("#"):
            continue
        row = text.split("\t")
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
