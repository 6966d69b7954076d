"""What was said or recognised in each utterance: Kaldi's `text` files, and CTM."""

from collections.abc import Mapping, Sequence

from wfst.errors import bad_line
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.files.writing import atomic_file, join_lines
from wfst.fst.symbols import EPSILON, SENTENCE_END, SENTENCE_START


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
    source.warn_of_invisibles(sorted({w for words in transcripts.values() for w in words}))
    return transcripts


def write_transcripts(transcripts: Mapping[str, Sequence[str]], path: StrPath) -> None:
    with atomic_file(path) as stream:
        stream.write(join_lines(" ".join([name, *words]) for name, words in transcripts.items()))


def read_ctm(path: StrPath, *, encoding: str | None = None) -> dict[str, list[tuple[str, float]]]:
    """Read each utterance's words, with their confidences, from a CTM file. None means 1."""
    utterances: dict[str, list[tuple[float, str, float]]] = {}
    with Source(path, encoding) as source:
        source.expect("a CTM file", Kind.TEXT, Kind.FST_TEXT)
        for number, text in source.lines():
            if text.startswith(";;"):
                continue
            try:
                name, _, start, duration, word, *rest = fields(text)
                [confidence] = map(float, rest or ["1"])
                if not (float(duration) >= 0 and 0 <= confidence <= 1.001):
                    raise ValueError
                row = (float(start), word, confidence)
            except ValueError:
                remedy = "A line is `utterance channel start duration word confidence`."
                raise bad_line(source.name, number, text, "this is not CTM", remedy) from None
            if word.lower() not in (SENTENCE_START, SENTENCE_END, EPSILON):
                utterances.setdefault(name, []).append(row)
    return {
        name: [(word, own) for _, word, own in sorted(rows, key=lambda row: row[0])]
        for name, rows in utterances.items()
    }
