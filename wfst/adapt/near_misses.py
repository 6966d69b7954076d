"""Find the words that a first pass may have been trying to say.

A recogniser renders a word that it lacks as one, two or three that sound like it. Spelling stands
in for sound here, so that a large collection's words need no pronunciations.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence

_MOST_WORDS, _SHORTEST, _LONGEST = 3, 4, 20
_IGNORED = re.compile(r"[^\w\n]|(\w)(?=\1)")


def near_misses(hypothesis: Iterable[Sequence[str]], words: Sequence[str]) -> list[str]:
    """Return the `words` that are within a letter of some short stretch of the hypothesis."""
    heard: set[str] = set()
    for sentence in map(_plain, hypothesis):
        for first in range(len(sentence)):
            for last in range(first, min(first + _MOST_WORDS, len(sentence))):
                heard.update(_shortenings("".join(sentence[first : last + 1])))
    spellings = zip(words, _plain(words), strict=False)
    return [word for word, plain in spellings if not heard.isdisjoint(_shortenings(plain))]


def _plain(words: Sequence[str]) -> list[str]:
    """Drop accents, hyphens and doubled letters."""
    return _IGNORED.sub("", unicodedata.normalize("NFD", "\n".join(words))).split("\n")


def _shortenings(word: str) -> list[str]:
    """Two words that differ by one edit have one of these in common."""
    if not _SHORTEST <= len(word) <= _LONGEST:
        return []
    return [word[:place] + word[place + 1 :] for place in range(len(word) + 1)]
