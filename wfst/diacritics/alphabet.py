"""A language's restorable letters, and how a text is cut into words without changing it."""

import re
import reprlib
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from wfst.errors import ArgumentError, InputError
from wfst.files import StrPath
from wfst.languages import read_table
from wfst.spellings import canonical

_COMBINING = "\u0300-\u036f\u00ad"  # Combining diacritics, and the soft hyphen.
#: A web or mail address, which is left alone; a word; a number; a blank line; or any other sign.
_TOKEN = re.compile(
    r"(?P<address>\b(?:https?://|www\.)\S+|(?<![\w.+-])[\w.+-]{1,64}@[\w-]+\.[\w.]+)"
    rf"|(?P<word>[^\W\d_](?:[^\W\d_]|[{_COMBINING}])*)|(?P<number>\d+)"
    r"|(?P<gap>(?:\r\n|\r(?!\n)|\n)[ \t]*[\r\n])|[^\s\ufeff\x00-\x1f]"
)
_LONGEST_WORD = 100
_STOPS = frozenset(".!?…")
Sentence = list[tuple[str, re.Match[str]]]


@dataclass(frozen=True)
class Alphabet:
    """The letters whose diacritics are restored, as a `diacritics.toml` lists them."""

    letters: dict[str, str]  #: From each lower-case letter with a diacritic to its plain one.
    variants: dict[str, str]  #: From other ways to write such a letter to the standard one.

    def __post_init__(self) -> None:
        for table in (self.letters, self.variants):
            if not isinstance(table, dict) or not all(
                isinstance(letter, str) and len(letter) == 1 and letter.islower()
                for pair in table.items()
                for letter in pair
            ):
                raise InputError("[letters] and [variants] map one lower-case letter to another.")

    @cached_property
    def _folding(self) -> dict[int, str]:
        return str.maketrans(self.letters)

    @cached_property
    def _standard(self) -> dict[int, str | None]:
        return str.maketrans({**self.variants, "\u00ad": None, "\u0301": None, "\u0300": None})

    def fold(self, token: str) -> str:
        """Return `token` without the diacritics that can be restored."""
        return token.translate(self._folding)

    def standard(self, word: str) -> str:
        """Return a word as the models spell it: in lower case, composed, and without stress."""
        return unicodedata.normalize("NFC", word.lower()).translate(self._standard)

    def sentences(self, text: str) -> Iterator[Sentence]:
        """Yield each sentence as its tokens, with where each is. Punctuation is tokens too."""
        sentence = []
        if not isinstance(text, str):
            raise ArgumentError(f"a text must be a string, not {reprlib.repr(text)}.")
        for match in _TOKEN.finditer(text):
            if match.lastgroup == "word" and len(match[0]) <= _LONGEST_WORD:
                sentence.append((self.standard(match[0]), match))
            elif match.lastgroup != "gap":
                is_sign = match.lastgroup is None and match[0].isprintable()
                sentence.append((unicodedata.normalize("NFC", match[0]) if is_sign else "0", match))
            if sentence and (match.lastgroup == "gap" or match[0] in _STOPS):
                yield sentence
                sentence = []
        if sentence:
            yield sentence

    def respelled(self, written: str, chosen: str) -> str:
        """Return `written` with the diacritics of `chosen`, and all else about it kept."""
        letters, rest = [], iter(chosen)
        for letter in unicodedata.normalize("NFC", written):
            wanted = "".join(next(rest) for _ in self.standard(letter))
            if wanted in self.letters:
                letter = wanted.upper() if letter.isupper() else wanted
            letters.append(letter)
        return "".join(letters)


def read_alphabet(language: StrPath) -> Alphabet:
    """Read a built-in language's `diacritics.toml`, or a user's, composed or decomposed."""
    name, table = read_table(language, "diacritics")
    if not table.get("letters") or set(table) - {"letters", "variants"}:
        raise InputError(f"{name}: it must have the table [letters], and may have [variants].")
    return Alphabet(_composed(table["letters"]), _composed(table.get("variants", {})))


def _composed(table: Any) -> Any:
    """Make each letter one code point. What is no table of strings is left for `Alphabet`."""
    if not isinstance(table, dict) or not all(isinstance(value, str) for value in table.values()):
        return table
    return {canonical(key): canonical(value) for key, value in table.items()}
