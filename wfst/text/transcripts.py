"""Kaldi's `text` files: a line for each utterance, with its name and then its words."""

from collections.abc import Iterable, Sequence

from wfst.errors import bad_line
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields, warn_of_invisibles
from wfst.files.writing import join_lines


def read_transcripts(path: StrPath, *, encoding: str | None = None) -> dict[str, tuple[str, ...]]:
    """Read lines of `utterance word word ...`. An utterance may have no words."""
    transcripts: dict[str, tuple[str, ...]] = {}
    with Source(path, encoding) as source:
        source.expect("lines of `utterance word word ...`", Kind.TEXT, Kind.FST_TEXT)
        text = source.read_text(any_length=True).decode()
    for number, line in enumerate(text.split("\n"), 1):
        if row := fields(line):
            words = tuple(row[1:])
            if transcripts.setdefault(row[0], words) != words:
                remedy = "Start each line with its own name: `utt1 the words`."
                raise bad_line(source.name, number, line, "an earlier line has this name", remedy)
    warn_of_invisibles(source.name, sorted({w for words in transcripts.values() for w in words}))
    return transcripts


def transcript_bytes(transcripts: Iterable[tuple[str, Sequence[str]]]) -> bytes:
    return join_lines(" ".join([name, *words]) for name, words in transcripts)
