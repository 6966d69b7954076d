"""Lists of words with their diacritics, plain or as eyo's `stem(ending|ending)`."""

import re
from collections.abc import Iterator

from wfst.errors import bad_line
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source
from wfst.public import public

_ENTRY = re.compile(r"(_?[^\s()|_#]*)(?:\(([^\s()]*)\))?[ \t]*(?:#.*)?")


@public
def read_marked_words(path: StrPath, *, encoding: str | None = None) -> list[str]:
    """Read a list of words with their diacritics, for `safe` or `ambiguous` of `train_restorer`.

    Args:
        path: A file with a word to a line, or `ёлк(а|и)` for several. `#` starts a comment. A
            capitalised word applies only where the text has a capital, and one after `_` only
            where it has none.
        encoding: The code page, if the file is not Unicode.

    Returns:
        Every form of every entry, in the file's order.

    Raises:
        InputError: A line is no entry of a word list.
    """
    with Source(path, encoding) as source:
        source.expect("a word list", Kind.TEXT)
        return [word for number, text in source.lines() for word in _forms(source, number, text)]


def _forms(source: Source, number: int, text: str) -> Iterator[str]:
    if not (entry := _ENTRY.fullmatch(text)):
        remedy = "A line has one word, or a stem and its endings: `ёлк(а|и|у)`."
        raise bad_line(source.name, number, text, "this is not an entry of a word list", remedy)
    return filter(None, (entry[1] + ending for ending in (entry[2] or "").split("|")))


def seems_a_list(source: Source) -> bool:
    """Whether a file opens like a word list, and not like running text."""
    lines = [line for line in source.opening.split("\n")[:-1] if line.strip()]
    return len(lines) > 50 and all(_ENTRY.fullmatch(line.strip()) for line in lines)
