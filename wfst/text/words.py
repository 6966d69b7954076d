"""Read and check word lists, such as a vocabulary."""

import re
import reprlib
from collections.abc import Collection, Iterable, Sequence

from wfst.errors import ArgumentError, InputError, bad_line, examples
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import MAX_WORD_BYTES, Source, fields
from wfst.fst.symbols import NEVER_WORDS, SENTENCE_END, SENTENCE_START, UNKNOWN
from wfst.spellings import spelled_like, unified

_BREAK = re.compile(r"[ \t\0\r\n]")
_SPECIAL_WORDS = (SENTENCE_START, SENTENCE_END, UNKNOWN)
_SLOT = re.compile(r"\$[^\W\d][^\s$=]*")
_FIRST_COLUMN = "Of a lexicon, give the first column."


def read_word_list(
    path: StrPath, *, encoding: str | None = None, of_lexicon: str = _FIRST_COLUMN
) -> list[str]:
    """Read a word to a line. A number after it, such as a count or a label, is ignored.

    `of_lexicon` is the advice for someone who gave a lexicon.
    """
    with Source(path, encoding) as source:
        return load_word_list(source, of_lexicon)


def load_word_list(source: Source, of_lexicon: str = _FIRST_COLUMN) -> list[str]:
    """Read a word list from a file that is already open."""
    words = []
    source.expect("a word list", Kind.TEXT, Kind.SYMBOLS, Kind.FST_TEXT)
    for number, text in source.lines():
        word, *rest = fields(text)
        if word == "##" and rest:  # A comment in the CMU toolkit's vocabulary files.
            continue
        if len(rest) > 1 or (rest and not rest[0].replace(".", "", 1).isdecimal()):
            remedy = f"A word list has one word to a line. {of_lexicon}"
            raise bad_line(source.name, number, text, "there is more than a word", remedy)
        words.append(word)
    source.warn_of_invisibles(words)
    return list(unified(words))


def words_in_all(lists: Sequence[Collection[str]]) -> set[str] | None:
    """Return the words that every list has, in some spelling, or None if there is no list."""
    if not lists:
        return None
    return set(lists[0]).intersection(*(spelled_like([*words], lists[0]) for words in lists[1:]))


def can_be_word(text: str) -> bool:
    """Whether `text` is neither blank, spaced nor too long."""
    return bool(text) and not _BREAK.search(text) and len(text.encode()) <= MAX_WORD_BYTES


def is_slot_word(word: str) -> bool:
    """Whether a word has the form of a slot, as `$contact` has and `$5` has not."""
    return word[:1] == "$" and bool(_SLOT.fullmatch(word))


def checked_words(words: Iterable[str], what: str) -> set[str]:
    """Return `words` without `<s>`, `</s>`, `<unk>` and reserved symbols. `what` names them."""
    if isinstance(words, str):
        raise InputError(f"{what} must be a collection of words, not one string.")
    words = list(words)
    for word in words:
        if not isinstance(word, str):
            raise ArgumentError(f"{what} must be a list of strings, but has {reprlib.repr(word)}.")
    kept = set(unified(words)) - NEVER_WORDS
    bad = [word for word in kept if not can_be_word(word)]
    if bad:
        raise InputError(f"{what} has words that are blank, spaced or too long: {examples(bad)}")
    return {word for word in kept if word[0] != "<" or word.lower() not in _SPECIAL_WORDS}
