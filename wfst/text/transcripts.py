"""Read each utterance's words from Kaldi's `text`, trn, Sphinx's files, plain lines or CTM."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from wfst.errors import InputError, bad_line
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.files.writing import atomic_file, join_lines
from wfst.fst.symbols import EPSILON, SENTENCE_END, SENTENCE_START
from wfst.progress import logger
from wfst.public import public
from wfst.spellings import unified
from wfst.text.id_patterns import have_one_stem, is_id_like
from wfst.text.prompt_lists import find_prompt_list
from wfst.text.utterance_ids import (
    COMMENT,
    Evidence,
    Guess,
    TextFormat,
    check_format,
    guess_format,
    sample_of,
    split_line,
    split_trn,
    warn_of_table,
)

WordsById = dict[str, tuple[str, ...]]
_NO_WORDS = (SENTENCE_START, SENTENCE_END, EPSILON)


def spoken_words(words: Iterable[str]) -> tuple[str, ...]:
    """Return `words` without `<s>`, `</s>` and `<eps>`, in whatever letter case."""
    return tuple(word for word in words if word[:1] != "<" or word.lower() not in _NO_WORDS)


@public
def read_transcripts(
    path: StrPath, *, format: TextFormat = "auto", encoding: str | None = None
) -> WordsById:
    """Read each utterance's words. To score one file against another, see `read_transcript_pair`.

    Args:
        path: A file with an utterance to a line, which may have no words.
        format: `kaldi` for `id word word`, `trn` for `word word (id)`, `sphinx` for
            `<s> word word </s> (id)` or `word word (id score)`, and `plain` for words alone.
            `auto` takes the first field as the id, unless the file shows otherwise.
        encoding: The code page, if the file is not Unicode.

    Returns:
        The words by id, without `<s>` and `</s>`. A plain line's id is its number, from "1".

    Raises:
        InputError: A line lacks its id, or two lines with one id differ.
    """
    file = TranscriptFile(path, format, encoding)
    if file.format == "auto":
        if file.guess.evidence and not file.has_id_like_names("kaldi"):
            file.format = file.guess.format
        else:
            file.format = "kaldi" if file.has_distinct_starts or file.guess.evidence else "plain"
        if file.format != "plain" and not file.has_id_like_names(file.format):
            file.warn_of_doubt("If it is a word, read the file with `format='plain'`.")
    return file.utterances()


class TranscriptFile:
    """A transcript's lines, and its format, which is `auto` until it has been decided."""

    def __init__(self, path: StrPath, format: TextFormat, encoding: str | None) -> None:
        check_format(format)
        with Source(path, encoding) as self._source:
            self._source.expect("transcripts, an utterance to a line", Kind.TEXT, Kind.FST_TEXT)
            text = self._source.read_text(any_length=True).decode()
        self.name, self.lines = self._source.name, text.split("\n")[:-1]
        self.guess = guess_format(self.lines)
        if format == "auto" and (prompts := find_prompt_list(sample_of(self.lines))):
            prompts.announce(self.name)
            self.lines = [
                " ".join(prompts.split(self.name, number, line)) if fields(line) else ""
                for number, line in enumerate(self.lines, 1)
            ]
            self.guess = Guess("kaldi", Evidence.CERTAIN, prompts.ids)
        is_evident = format == "auto" and self.guess.evidence >= Evidence.STRONG
        self.format = self.guess.format if is_evident else format

    @cached_property
    def _rows(self) -> list[list[str]]:
        return [row for line in self.lines if (row := fields(line))]

    def ids(self, format: TextFormat) -> list[str]:
        """Return the ids that the file has if it is in `format`."""
        if format == "kaldi":
            return [row[0] for row in self._rows]
        return [parts[1] for line in self.lines if (parts := split_trn(line))]

    @property
    def has_distinct_starts(self) -> bool:
        starts = self.ids("kaldi")
        return len(set(starts)) == len(spoken_words(starts))

    @property
    def has_words_after_starts(self) -> bool:
        """Whether any word would be left if each line's first field were an id."""
        return any(spoken_words(row[1:]) for row in self._rows)

    @property
    def first_repeat(self) -> int | None:
        """The number of the first line that has an earlier line's first field."""
        first_lines: dict[str, int] = {}
        rows = enumerate(map(fields, self.lines), 1)
        return next((n for n, row in rows if row and first_lines.setdefault(row[0], n) < n), None)

    @property
    def starts_recur(self) -> bool:
        """Whether some line's first field is also a word further on in a line."""
        return not set(self.ids("kaldi")).isdisjoint(w for row in self._rows for w in row[1:])

    def has_id_like_names(self, format: TextFormat) -> bool:
        """Whether, in `format`, its ids are unlike words. A few bare numbers may be either."""
        if self.guess.format == format and self.guess.evidence >= Evidence.STRONG:
            return True
        ids = self.ids(format)
        has_stem = have_one_stem(ids)
        is_tabbed = all(
            line[len(row[0]) :][:1] in "\t" for line in self.lines if (row := fields(line))
        ) and any("\t" in line for line in self.lines)
        if format == "kaldi" and not self.has_distinct_starts:
            has_stem = is_tabbed = False
        is_coded = all(is_id_like(name) and not name.isdecimal() for name in ids)
        return has_stem or is_coded or (is_tabbed and format == "kaldi")

    def warn_of_doubt(self, remedy: str) -> None:
        """Warn that the chosen format is a guess."""
        is_plain = self.format == "plain"
        with_ids = "kaldi" if is_plain else self.format
        logger.warning(
            "%s: %s may be an utterance id or a word, and was taken as %s. %s",
            self.name,
            Guess(with_ids, Evidence.WEAK, self.ids(with_ids)).place,
            "a word" if is_plain else "an id",
            remedy,
        )

    def utterances(self) -> WordsById:
        """Return each utterance's words by id, once the format has been decided."""
        found: WordsById = {}
        for number, line in enumerate(self.lines, 1):
            name, row = str(number), fields(line)
            if self.format != "plain":
                if not row or (self.format != "kaldi" and row[0].startswith(COMMENT)):
                    continue
                name, *row = row
                if self.format != "kaldi":
                    name, text = split_line(self.name, number, line, self.format)
                    row = fields(text)
            words = spoken_words(row)
            if found.setdefault(name, words) != words:
                remedy = "Give each line its own id. If it has none, give `format='plain'`."
                raise bad_line(self.name, number, line, "an earlier line has this id", remedy)
        vocabulary = list(dict.fromkeys(word for words in found.values() for word in words))
        self._warn_of_oddities(vocabulary)
        return respelled(found, dict(zip(vocabulary, unified(vocabulary), strict=True)))

    def _warn_of_oddities(self, vocabulary: list[str]) -> None:
        self._source.warn_of_invisibles(sorted(vocabulary))
        if self.format == "kaldi":
            warn_of_table(self.name, self.lines)
        elif self.format == "trn" and {"{", "/", "}"} <= set(vocabulary):
            logger.warning(
                "%s has sclite's alternatives, `{ a / b }`, and each of their fields counts as a "
                "word here. Keep one alternative of each, or score with sclite.",
                self.name,
            )


def respelled(transcripts: Mapping[str, Sequence[str]], spellings: Mapping[str, str]) -> WordsById:
    """Return `transcripts` with each word replaced by its entry in `spellings`."""
    return {name: tuple(map(spellings.__getitem__, words)) for name, words in transcripts.items()}


@public
def write_transcripts(transcripts: Mapping[str, Sequence[str]], path: StrPath) -> None:
    """Write Kaldi's `text`: each utterance's id, and then its words.

    Args:
        transcripts: The words by utterance id.
        path: The file to write.

    Raises:
        InputError: An utterance is one string, and not a list of words.
        OutputError: The file cannot be written.
    """
    if any(isinstance(words, str) for words in transcripts.values()):
        raise InputError("`transcripts` takes a list of words for each utterance, not one string.")
    with atomic_file(path) as stream:
        stream.write(join_lines(" ".join([name, *words]) for name, words in transcripts.items()))


@public
def read_ctm(path: StrPath, *, encoding: str | None = None) -> dict[str, list[tuple[str, float]]]:
    """Read each utterance's words, with their confidences, from a CTM file.

    Args:
        path: A file with lines of `utterance channel start duration word confidence`.
        encoding: The code page, if the file is not Unicode.

    Returns:
        For each utterance id, its (word, confidence) pairs by time. A missing confidence is 1.

    Raises:
        InputError: A line is not CTM.
    """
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
            if word.lower() not in _NO_WORDS:
                utterances.setdefault(name, []).append(row)
    return {
        name: [(word, confidence) for _, word, confidence in sorted(rows, key=lambda row: row[0])]
        for name, rows in utterances.items()
    }
