"""Cut IPA text into sounds: letters with their diacritics, and stress and syllable marks."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import cache
from typing import NamedTuple

_BOUNDARIES = ".-"
_STRESS_MARKS = "ˈˌ'"
#: The two tie bars, and the zero-width joiner that eSpeak writes for them.
_TIES = "\u0361\u035c\u200d"
_BRACKETS = "/[]()‿"
#: Length, aspiration, and the non-syllabic, dental, unreleased and voiceless diacritics.
ALWAYS_IGNORED = "ːˑʰ\u032f\u032a\u031a\u0325"
_MOST_DIACRITICS = 6
#: A symbol of a table, as the keys of its sounds: `aɪ`, `a ɪ` and `a͡ɪ` are all `("a", "ɪ")`.
Symbol = tuple[str, ...]


class Gap(IntEnum):
    """What lies between a sound and the one before it, from the closest to the widest."""

    TIED = 0
    ADJACENT = 1
    SPACED = 2
    MARKED = 3


class Sound(NamedTuple):
    """One IPA letter with its diacritics."""

    written: str  #: In the lexicon's own bytes, with the tie bar that follows it.
    key: str  #: Decomposed, and with no tie bar.
    gap: Gap
    after_boundary: bool = False
    after_stress: bool = False


def has_prosodic_marks(text: str) -> bool:
    """Whether a table's symbol includes a stress or boundary mark or a bracket: `ˈa`, `k'`."""
    return not {*text}.isdisjoint(_BOUNDARIES + _STRESS_MARKS + _BRACKETS)


def sounds_of(text: str, whole: Sequence[str] = ()) -> list[Sound]:
    """Return the sounds of a pronunciation. The symbols in `whole`, longest first, are not cut."""
    sounds: list[Sound] = []
    gap, marks = Gap.SPACED, ""
    for letter in re.findall("|".join([*map(re.escape, whole), "."]), text) if whole else text:
        if letter in whole:
            sounds.append(Sound(letter, _key(letter), gap, after_boundary="." in marks))
            gap, marks = Gap.ADJACENT, ""
            continue
        if letter in _BRACKETS:
            continue
        if letter == " ":
            gap = max(gap, Gap.SPACED)
        elif letter in _BOUNDARIES or letter in _STRESS_MARKS:
            gap, marks = Gap.MARKED, marks + letter
        elif gap <= Gap.ADJACENT and (letter in _TIES or _is_diacritic(letter)):
            last = sounds[-1]
            key = last.key if letter in _TIES else _key(last.key + letter)
            sounds[-1] = last._replace(written=last.written + letter.strip("\u200d"), key=key)
            gap = Gap.TIED if letter in _TIES else gap
        elif letter not in _TIES:
            boundary, stress = bool(marks.strip(_STRESS_MARKS)), bool(marks.strip(_BOUNDARIES))
            sounds.append(Sound(letter, _key(letter), gap, boundary, stress))
            gap, marks = Gap.ADJACENT, ""
    return sounds


def symbol_of(text: str) -> Symbol:
    """Return the key under which a table's symbol is looked up."""
    return (
        (_key(text),) if has_prosodic_marks(text) else tuple(sound.key for sound in sounds_of(text))
    )


def plainer_forms(key: str, ignored: str) -> Iterator[str]:
    """Yield `key`, and then `key` with more and more of its `ignored` diacritics left out."""
    yield key
    spare = [letter for letter in dict.fromkeys(key[1:]) if letter in ignored][:_MOST_DIACRITICS]
    for size in range(1, len(spare) + 1):
        for dropped in itertools.combinations(spare, size):
            yield key[0] + "".join(letter for letter in key[1:] if letter not in dropped)


@cache
def _key(text: str) -> str:
    return unicodedata.normalize("NFD", text.replace(":", "ː"))


@cache
def _is_diacritic(letter: str) -> bool:
    return letter == ":" or unicodedata.category(letter) in ("Mn", "Lm")
