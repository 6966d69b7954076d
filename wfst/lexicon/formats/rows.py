"""A lexicon file's lines, the fields that they are cut into, and the lines that cannot be used."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.reading import Block, Source

Lines = dict[int, str]  #: By line number.
Rows = dict[int, list[str]]  #: By line number.


class Entries(NamedTuple):
    """Each row is a word, `width` numbers and its phones. `width` is None if nothing shows it."""

    rows: Rows
    width: int | None


@dataclass
class LexiconText:
    """A lexicon file as it was written. Each step of reading adds the faults that it finds."""

    name: str
    lines: Lines
    faults: dict[int, str] = field(default_factory=dict)  #: What is wrong, by line number.

    @cached_property
    def whole(self) -> str:
        """All lines in one string, where one search shows that a character is on none of them."""
        return "\n".join(self.lines.values())


class SkippingSource(Source):
    """A source that sets aside the lines that are not text, where another would stop at one."""

    def __init__(self, path: StrPath, encoding: str | None = None) -> None:
        super().__init__(path, encoding)
        self.undecoded: dict[int, bytes] = {}

    def _clean(self, data: bytes, line: int) -> Block:
        try:
            return super()._clean(data, line)
        except InputError:
            parts = []
        for number, text in enumerate(data.split(b"\n")[:-1], line):
            try:
                parts.append(super()._clean(text + b"\n", number).data)
            except InputError:
                self.undecoded[number] = text
                parts.append(b"\n")
        return Block(b"".join(parts), line)


def open_lexicon(path: StrPath, encoding: str | None, skip_bad_lines: bool) -> Source:
    """Open a lexicon file, so that `read_lines` can list its damaged lines if they are skipped."""
    return (SkippingSource if skip_bad_lines else Source)(path, encoding)


def read_lines(source: Source) -> LexiconText:
    """Return the lines that are not blank."""
    text = LexiconText(source.name, dict(source.lines()))
    if isinstance(source, SkippingSource):
        for number, data in source.undecoded.items():
            text.lines[number] = data.decode(errors="backslashreplace")
            text.faults[number] = (
                "there is a NUL byte" if 0 in data else "this is damaged, or needs an `encoding`"
            )
    return text
