"""Dated documents: JSON Lines, or a text file each."""

import datetime
import json
import re
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from wfst.errors import InputError, bad_line, quote
from wfst.files import StrPath, path_list
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.progress import stage
from wfst.public import public
from wfst.text.normalization.normalizer import TextNormalizer

_DATE = re.compile(r"(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[T ].*)?)?)?")
_JSON_LINE = re.compile(r'^[ \t]*\{.*"text"[ \t]*:', re.M)
_REMEDY = 'A line is one object: {"id": "a1", "date": "2010-03-08", "text": "..."}.'


class Document(NamedTuple):
    """A text for a `DocumentIndex`.

    Attributes:
        id: Its name, which is unique in an index.
        date: Such as `2010-03-08`, `2010-03` or `2010`, or None.
        sentences: Its sentences, each a list of words.
    """

    id: str
    date: str | None
    sentences: Sequence[Sequence[str]]

    def __repr__(self) -> str:
        return f"Document({self.id!r}, {self.date!r}, {reprlib.repr(self.sentences)})"


def parse_date(date: object) -> datetime.date:
    """Parse an ISO date. A year or a month alone stands for its first day."""
    try:
        if match := _DATE.fullmatch(str(date)):
            return datetime.date(*(int(part or 1) for part in match.groups()))
    except ValueError:
        pass
    raise InputError(f'"{quote(str(date))}" is not a date like 2010-03-08, 2010-03 or 2010.')


@public
def read_documents(
    paths: StrPath | Iterable[StrPath],
    *,
    language: StrPath | None = None,
    date: str | None = None,
    encoding: str | None = None,
) -> Iterator[Document]:
    """Read documents from JSON Lines with `id`, `date` and `text`, or from a text file each.

    Args:
        paths: Files, or folders of them.
        language: If given, the text is raw and is normalised by this language's rules. Otherwise it
            has a sentence to a line.
        date: For a document that has no date of its own, and none at the start of its file's name.
        encoding: The code page of any file that is not Unicode.

    Yields:
        Each document.

    Raises:
        InputError: A file cannot be read, a line is no document, or a date is malformed.
    """
    normalizer = TextNormalizer(language, "lower") if language else None

    def sentences(text: str) -> list[list[str]]:
        lines = re.split(r"\r\n?|\n", text)
        if normalizer:
            return list(normalizer.sentences((line, False) for line in lines))
        return [words for line in lines if (words := fields(line))]

    for name, file in _files(paths):
        with Source(file, encoding) as source, stage(f"Reading {source.name}"):
            words: set[str] = set()
            if normalizer:
                normalizer.losses.file = source.name
            for document_id, document_date, text in _texts(source, name, date):
                yield (document := Document(document_id, document_date, sentences(text)))
                words.update(*document.sentences)
            source.warn_of_invisibles(sorted(words))
    if normalizer:
        normalizer.losses.warn()


def _texts(source: Source, name: str, date: str | None) -> Iterator[tuple[str, str | None, str]]:
    """Yield each document's id, date and text.

    An id of our making has the date in it, since one file name often serves day after day.
    """
    source.expect("documents", Kind.JSON, Kind.TEXT, Kind.FST_TEXT, Kind.EMPTY)
    text = source.read_text(any_length=True).decode()
    if dated := re.match(r"\d{4}-\d\d-\d\d", Path(name).name):
        try:
            parse_date(date := dated[0])
        except InputError as error:
            raise InputError(f"{source.name}: the name dates the file, but {error}") from None
    if source.kind is not Kind.JSON and not _JSON_LINE.search(source.opening):
        yield f"{name}@{date}" if date and not dated else name, date, text
        return
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            row = _row(source.name, number, line)
            day = row.get("date") or date
            yield str(row.get("id", f"{name}:{number}" + f"@{day}" * bool(day))), day, row["text"]


def _files(paths: StrPath | Iterable[StrPath]) -> Iterator[tuple[str, StrPath]]:
    """Yield each file, named by its path as given so that days' folders do not clash."""
    for path in path_list(paths):
        inside = sorted(Path(path).rglob("[!.]*")) if Path(path).is_dir() else [Path(path)]
        yield from ((file.as_posix(), file) for file in inside if not file.is_dir())


def _row(name: str, number: int, line: str) -> dict[str, Any]:
    try:
        row = json.loads(line)
        if not isinstance(row, dict) or not isinstance(row.get("text"), str):
            raise InputError('this document has no "text".')
        row["text"].encode()  # JSON can spell half a character.
        if row.get("date"):
            parse_date(row["date"])
    except (ValueError, RecursionError) as error:
        problem = str(error).rstrip(".") if isinstance(error, InputError) else "this is not JSON"
        raise bad_line(name, number, line, problem, _REMEDY) from None
    return row
