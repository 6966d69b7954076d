"""Split words into stems and endings, and join them again (Shin 2013, section 3.1).

The search form of *жёлто-серый* is `жёлт ~о ~-сер ~ый`. With null endings, which only language
models use, *что-то* is `что ~# _то ~#`.

A stem that starts like a sub-word marker gets a backslash, so nothing is lost.
"""

import os
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

import Stemmer

from wfst.errors import InputError
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START, UNKNOWN
from wfst.public import public
from wfst.spellings import canonical
from wfst.text.corpus import check_sentence

ENDING, COMPOUND, NULL_ENDING, _ESCAPE = "~", "_", "~#", "\\"
_SPECIAL_WORDS = (SENTENCE_START, SENTENCE_END, UNKNOWN)
_NEEDS_ESCAPE = (ENDING, COMPOUND, _ESCAPE, "#", "<")


def is_continuation(unit: str) -> bool:
    """Whether `unit` is an ending or a later part of a compound, and so starts no word."""
    return len(unit) > 1 and unit[0] in (ENDING, COMPOUND)


@public
class SubwordSplitter:
    """Splits words into stems and endings, where a Snowball stemmer cuts them.

    Args:
        language: The stemmer's name or code, such as `russian` or `ru`.
        null_endings: Whether a stem with no ending is followed by `~#`. That suits language models
            only, since `~#` has no pronunciation.

    Raises:
        InputError: Snowball has no stemmer for the language.

    Example:
        >>> wfst.SubwordSplitter("en").split(["walking", "home"])
        ['walk', '~ing', 'home']
    """

    def __init__(self, language: str, *, null_endings: bool = False) -> None:
        try:
            self._stemmer = Stemmer.Stemmer(language.partition("-")[0].lower(), 0)
        except (KeyError, UnicodeError):
            names = ", ".join(Stemmer.algorithms())
            raise InputError(
                f'Snowball has no stemmer for "{language}". It has: {names}.'
            ) from None
        self._language, self._null_endings = language, null_endings
        self._units = lru_cache(maxsize=1 << 18)(self._split_word)

    def __repr__(self) -> str:
        return f"SubwordSplitter({self._language!r}, null_endings={self._null_endings})"

    def split(self, words: Sequence[str]) -> list[str]:
        """Split a sentence into sub-words, which `join_subwords` joins again exactly.

        Args:
            words: The sentence's words.

        Returns:
            Its stems and endings. An ending starts with `~`.
        """
        return [unit for word in check_sentence(words) for unit in self._units(word)]

    def _split_word(self, word: str) -> tuple[str, ...]:
        if word.lower() in _SPECIAL_WORDS:
            return (word,)
        parts = word.split("-")
        units: list[str] = []
        for part in parts if all(parts) else [word]:
            stem, ending = self._stem_and_ending(part)
            if units:
                units.append((COMPOUND if self._null_endings else f"{ENDING}-") + stem)
            else:
                units.append(_ESCAPE * stem.startswith(_NEEDS_ESCAPE) + stem)
            if ending or self._null_endings:
                units.append(ENDING + ending if ending else NULL_ENDING)
        return tuple(units)

    def _stem_and_ending(self, part: str) -> tuple[str, str]:
        """Snowball may respell its stem (ё as е, ç as c), so cut the word itself at that length."""
        composed = canonical(part)
        stem = self._stemmer.stemWord(composed.lower())
        length = len(os.path.commonprefix([_unaccented(composed), _unaccented(stem)]))  # noqa: RUF071
        if composed != part:  # Find the same cut in the word's own code points.
            cuts = (n for n in range(len(part)) if canonical(part[:n]) == composed[:length])
            length = next(cuts, 0)
        ending = part[length:]
        return (part[:length], ending) if length and ending[:1].isalpha() else (part, "")


def _unaccented(word: str) -> str:
    """Return `word` in lower case and without accents, a character for a character."""
    return "".join(unicodedata.normalize("NFD", letter.lower())[0] for letter in word)


@public
def join_subwords(units: Iterable[str]) -> list[str]:
    """Join stems and endings into words. An ending with no stem before it stands as a word.

    Args:
        units: A sentence's sub-words, as `SubwordSplitter.split` gives them.

    Returns:
        Its words.

    Raises:
        InputError: `units` is one string, and not a list.
    """
    words: list[str] = []
    is_open = False  # Whether the last word can take an ending.
    for unit in check_sentence(units if isinstance(units, str) else list(units)):
        if not is_continuation(unit):
            words.append(unit.removeprefix(_ESCAPE) or unit)
            is_open = unit.lower() not in _SPECIAL_WORDS
        elif unit != NULL_ENDING:
            rest = unit[1:] if unit[0] == ENDING else f"-{unit[1:]}"
            if is_open:
                words[-1] += rest
            else:
                words.append(rest.removeprefix("-") or rest)
                is_open = True
    return words
