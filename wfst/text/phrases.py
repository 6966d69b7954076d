"""Lists of phrases, such as the hotwords of a decoder or the names that fill a slot."""

import reprlib
from collections.abc import Iterable, Sequence

from wfst.errors import ArgumentError, InputError, bad_line, examples
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.fst.symbols import NEVER_WORDS, SENTENCE_END, SENTENCE_START
from wfst.public import public
from wfst.text.words import can_be_word

#: Each phrase is a string with spaces between its words, or a list of words.
Phrases = Iterable[str | Sequence[str]]
_RESERVED = {*NEVER_WORDS, SENTENCE_START, SENTENCE_END}


@public
def read_phrases(path: StrPath, *, encoding: str | None = None) -> list[tuple[str, ...]]:
    """Read a file with a phrase to a line, for `hotwords` or a slot.

    It may be empty. A line that starts with `#` and a space is a comment.

    Args:
        path: The file.
        encoding: The code page, if the file is not Unicode.

    Returns:
        Each distinct phrase as its words, in the file's order.

    Raises:
        InputError: The file is no such list, or a line has a reserved symbol or a `:score`.
    """
    with Source(path, encoding) as source:
        return load_phrases(source)


def load_phrases(source: Source) -> list[tuple[str, ...]]:
    """Read phrases from a file that is already open."""
    if source.kind is Kind.EMPTY:
        return []
    source.expect("a list with a phrase to a line", Kind.TEXT, Kind.SYMBOLS, Kind.FST_TEXT)
    phrases = []
    for number, text in source.lines():
        if (words := tuple(fields(text)))[0] == "#":
            continue
        phrases.append(words)
        if not _RESERVED.isdisjoint(words):
            raise bad_line(source.name, number, text, "it has a reserved symbol", "Remove that.")
        if words[-1][0] == ":" and words[-1][1:].replace(".", "", 1).isdecimal():
            remedy = "Remove it. All hotwords have the same `boost`."
            raise bad_line(source.name, number, text, "a phrase cannot have its own score", remedy)
    source.warn_of_invisibles({word for words in phrases for word in words})
    return list(dict.fromkeys(phrases))


def checked_phrases(phrases: Phrases, what: str) -> list[tuple[str, ...]]:
    """Return the distinct phrases as their words, without empty ones. `what` names them."""
    if isinstance(phrases, str) or not isinstance(phrases, Iterable):
        raise ArgumentError(
            f"{what} must be a list of phrases, not {reprlib.repr(phrases)}. "
            "Read a file with read_phrases."
        )
    try:
        distinct = dict.fromkeys(tuple(fields(p) if isinstance(p, str) else p) for p in phrases)
        words = {word for phrase in distinct for word in phrase}
        bad = sorted(word for word in words if word in _RESERVED or not can_be_word(word))
    except (TypeError, AttributeError):
        raise ArgumentError(f"{what} must be strings, or lists of words.") from None
    if bad:
        raise InputError(f"{what}: these are reserved, blank, spaced or too long: {examples(bad)}")
    return [phrase for phrase in distinct if phrase]
