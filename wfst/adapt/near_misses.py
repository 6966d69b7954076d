"""Find the OOV words that a first pass may have misrecognised, by edit distance.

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
    hypothesized: set[str] = set()
    for sentence in map(_simplified, hypothesis):
        for first in range(len(sentence)):
            for last in range(first, min(first + _MOST_WORDS, len(sentence))):
                hypothesized.update(_deletions("".join(sentence[first : last + 1])))
    spellings = zip(words, _simplified(words), strict=False)
    return [word for word, plain in spellings if not hypothesized.isdisjoint(_deletions(plain))]


def _simplified(words: Sequence[str]) -> list[str]:
    """Drop accents, hyphens and doubled letters."""
    return _IGNORED.sub("", unicodedata.normalize("NFD", "\n".join(words))).split("\n")


def _deletions(word: str) -> list[str]:
    """Return `word` and its one-letter deletions. Words one edit apart share one of them."""
    if not _SHORTEST <= len(word) <= _LONGEST:
        return []
    return [word[:place] + word[place + 1 :] for place in range(len(word) + 1)]
