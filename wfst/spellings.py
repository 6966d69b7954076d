"""Unicode normalisation: canonically equivalent spellings count as one word.

`é` may be one code point or two, and Hindi's `ज़` too. Unicode's NFC decides that two such
spellings are one word, and does no more: a spelling is changed only to agree with another input.
Kaldi matches transcripts to `words.txt` byte by byte, so a rewritten word would become unknown.
"""

import itertools
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

_Value = TypeVar("_Value")


def canonical(text: str) -> str:
    """Return the key that equivalent spellings share. It is for comparing, not for writing."""
    return unicodedata.normalize("NFC", text)


def folded(word: str) -> str:
    """Return the key that spellings share if letter case is ignored too."""
    return canonical(word.lower())


def all_canonical(words: Iterable[str]) -> bool:
    """Whether each word is its own key, as in most files. Then no two are equivalent."""
    return unicodedata.is_normalized("NFC", "\n".join(words))


def unified(words: Sequence[str]) -> Sequence[str]:
    """Return `words` with one spelling for each word. If none changes, it is `words` itself.

    A word that is spelled in one way keeps it. Of several spellings, NFC is taken if it is among
    them, and otherwise the first.
    """
    if all_canonical(words):
        return words
    keys = list(map(canonical, words))
    chosen: dict[str, str] = {}
    for word, key in zip(words, keys, strict=True):
        if word == key or key not in chosen:
            chosen[key] = word
    result = [chosen[key] for key in keys]
    return words if result == list(words) else result


def spelled_like(words: Sequence[str], like: Collection[str]) -> Sequence[str]:
    """Return `words` as `like` spells them. If none changes, it is `words` itself.

    A word that `like` has byte for byte stays, even if `like` also has an equivalent one. So does
    a word that `like` does not have at all.
    """
    if all_canonical(words) and all_canonical(like):
        return words
    exact = like if isinstance(like, Mapping | set | frozenset) else set(like)
    by_key = {canonical(word): word for word in reversed(list(like))}
    result = [word if word in exact else by_key.get(canonical(word), word) for word in words]
    return words if result == list(words) else result


class ByWord(dict[str, _Value]):
    """A dictionary that finds a word under any of its spellings. Do not change it after use."""

    def spelling(self, word: str) -> str:
        """Return the key that stands for `word`, or `word` itself if none does."""
        if super().__contains__(word):
            return word
        key = canonical(word)
        return key if super().__contains__(key) else self._uncanonical.get(key, word)

    def __contains__(self, word: object) -> bool:
        return isinstance(word, str) and super().__contains__(self.spelling(word))

    def __missing__(self, word: str) -> _Value:
        if (key := self.spelling(word)) == word:
            raise KeyError(word)
        return self[key]

    def get(self, word: str, default: Any = None, /) -> Any:
        return super().get(self.spelling(word), default)

    def get_all(self, words: Sequence[str], default: _Value) -> list[_Value]:
        """Like `get` for each word, at the speed of a plain dictionary. No value may be None."""
        if not self._uncanonical and all_canonical(words):
            return list(map(super().get, words, itertools.repeat(default)))
        found = zip(words, map(super().get, words), strict=True)
        return [self.get(word, default) if value is None else value for word, value in found]

    @cached_property
    def _uncanonical(self) -> dict[str, str]:
        return {} if all_canonical(self) else {canonical(word): word for word in reversed(self)}
