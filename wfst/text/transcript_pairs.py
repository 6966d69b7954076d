"""A reference and its hypotheses, read together, since ids show themselves by being shared."""

from collections.abc import Mapping, Sequence

from wfst.errors import InputError, counted
from wfst.files import StrPath
from wfst.fst.symbols import SymbolTable
from wfst.progress import logger
from wfst.public import public
from wfst.text.id_patterns import is_id_like
from wfst.text.transcripts import TranscriptFile, WordsById, spoken_words
from wfst.text.utterance_ids import TextFormat

_Row = tuple[str, tuple[str, ...]]
_WITH_IDS: tuple[TextFormat, ...] = ("kaldi", "trn")


@public
def read_transcript_pair(
    reference: StrPath,
    hypotheses: StrPath,
    *,
    reference_format: TextFormat = "auto",
    hypothesis_format: TextFormat = "auto",
    words: SymbolTable | None = None,
    encoding: str | None = None,
) -> tuple[WordsById, WordsById]:
    """Read a reference and its hypotheses for `error_rate`. Each helps to tell the other's format.

    Args:
        reference: The file of what was said.
        hypotheses: The file of what was recognised.
        reference_format: As `format` of `read_transcripts`.
        hypothesis_format: Likewise. The two may differ.
        words: The table that spells hypotheses which are still integer labels.
        encoding: The code page of a file that is not Unicode.

    Returns:
        The two files' words by id. Plain lines are paired in order, and take the other file's ids
        or else their line numbers.

    Raises:
        InputError: A line is broken, a label is not in `words`, or plain lines cannot be paired.
    """
    files = (
        TranscriptFile(reference, reference_format, encoding),
        TranscriptFile(hypotheses, hypothesis_format, encoding),
    )
    _decide(*files)
    said, heard = (file.utterances() for file in files)
    if "plain" in (file.format for file in files):
        said, heard = _paired_in_order(files, said, heard)
    elif said.keys().isdisjoint(heard):
        heard = _renamed_like(heard, said)
    if words is not None and _are_labels(heard, words, said):
        heard = _spelled(heard, words, files[1].name)
        said = _spelled(said, words, files[0].name) if _are_labels(said, words, {}) else said
    return said, heard


def _decide(one: TranscriptFile, other: TranscriptFile) -> None:
    """Give a format to each file that has none yet."""
    if one.format == other.format == "auto":
        one.format = _shared_format(one, other)
        if one.format != "plain" and not one.has_id_like_names(one.format):
            ids, others = one.ids(one.format), other.ids(one.format)
            if ids == others or set(ids) != set(others):  # Only ids come in another order.
                one.warn_of_doubt(f"Say --reference-format {one.format}, or plain if it is a word.")
    for file, known in ((one, other), (other, one)):
        if file.format == "auto":
            file.format = _format_beside(file, known)


def _format_beside(file: TranscriptFile, known: TranscriptFile) -> TextFormat:
    """Return the format in which `file` has the ids of `known`."""
    if known.format == "plain":
        is_named = file.guess.evidence and file.has_id_like_names(file.guess.format)
        return file.guess.format if is_named else "plain"
    names = set(known.ids(known.format))
    shared = {format: len(names.intersection(file.ids(format))) for format in _WITH_IDS}
    best = max(_WITH_IDS, key=shared.__getitem__)
    if 2 * shared[best] >= min(len(names), len(file.ids("kaldi"))):
        return best
    return file.guess.format if file.guess.evidence else "kaldi" if shared["kaldi"] > 1 else "plain"


def _shared_format(one: TranscriptFile, other: TranscriptFile) -> TextFormat:
    """Return the format of `one`, where neither file is evident alone."""
    others = {name for format in _WITH_IDS for name in other.ids(format)}
    for format in _WITH_IDS:
        ids = one.ids(format)
        is_whole = len(ids) == len(one.ids("kaldi"))
        if is_whole and one.has_id_like_names(format) and not others.isdisjoint(ids):
            return format
    if one.guess.evidence and set(one.guess.ids) <= others:
        return one.guess.format
    starts, other_starts = one.ids("kaldi"), other.ids("kaldi")
    if one.has_distinct_starts and set(starts) == set(other.ids("trn")):
        return "kaldi"
    is_named = all(file.has_id_like_names("kaldi") for file in (one, other))
    if not (one.has_distinct_starts and other.has_distinct_starts):
        return "plain"
    if len(one.lines) == len(other.lines) and not is_named:
        if starts == other_starts:
            return "plain" if one.starts_recur and not all(map(is_id_like, starts)) else "kaldi"
        return "kaldi" if set(starts) == set(other_starts) else "plain"
    return "kaldi" if is_named or not set(starts).isdisjoint(other_starts) else "plain"


def _paired_in_order(
    files: Sequence[TranscriptFile], *sides: WordsById
) -> tuple[WordsById, WordsById]:
    """Give the n-th utterances one id: that of the file that has ids, or the line's number."""
    plain = [file.name for file in files if file.format == "plain"]
    said, heard = {}, {}
    for (name, words), (other_name, other_words) in zip(*_rows(files, sides), strict=False):
        if words or other_words or len(plain) == 1:
            key = name if files[1].format == "plain" else other_name
            said[key], heard[key] = words, other_words
    logger.info("Paired the lines in order: there are no utterance ids in %s.", " or ".join(plain))
    return said, heard


def _rows(files: Sequence[TranscriptFile], sides: Sequence[WordsById]) -> list[list[_Row]]:
    """A blank line is an utterance with no words, unless the files agree only without them."""
    rows = [list(side.items()) for side in sides]
    filled = [
        [row for row in own if row[1] or file.format != "plain"]
        for file, own in zip(files, rows, strict=True)
    ]
    shorter, longer = sorted((0, 1), key=lambda side: len(rows[side]))
    if len(rows[0]) != len(rows[1]) and len(filled[0]) == len(filled[1]):
        return filled
    if set(rows[longer][len(rows[shorter]) :]).isdisjoint(filled[longer]):
        return rows
    one, other = (f"{files[n].name} has {counted(len(rows[n]), 'line')}" for n in (0, 1))
    reasons = "".join(
        f"In {file.name}, line {number} starts as an earlier line does, so that is no id.\n"
        for file in files
        if file.format == "plain" and (number := file.first_repeat)
    )
    raise InputError(
        f"lines with no utterance ids are paired in order, but {one} and {other}.\n{reasons}"
        "Leave a blank line for an utterance with no words. If the lines do have ids, say so "
        "with --reference-format and --hypothesis-format."
    )


def _renamed_like(heard: WordsById, said: WordsById) -> WordsById:
    """Sphinx names a hypothesis by its file's path, and sclite ignores the case of ids."""

    def key(name: str) -> str:
        return name.rpartition("/")[2].casefold()

    names = {key(name): name for name in said}
    renamed = {names.get(key(name), name): words for name, words in heard.items()}
    return renamed if len(names) == len(said) and len(renamed) == len(heard) else heard


def share_of_integers(transcripts: Mapping[str, Sequence[str]]) -> float:
    """Return the share of the words that are whole numbers, or NaN if there are no words."""
    flags = [word.isdecimal() for words in transcripts.values() for word in words]
    return sum(flags) / len(flags) if flags else float("nan")


def _are_labels(side: WordsById, table: SymbolTable, other: WordsById) -> bool:
    """Integers are words themselves if the table has them all, and the other side is like them."""
    are_words = all(word in table for words in side.values() for word in words)
    return share_of_integers(side) == 1 and (not are_words or share_of_integers(other) < 0.5)


def _spelled(side: WordsById, table: SymbolTable, name: str) -> WordsById:
    spelled = {}
    for utterance, labels in side.items():
        try:
            spelled[utterance] = spoken_words(table.symbol(int(n[:18])) for n in labels)
        except KeyError as error:
            raise InputError(
                f"{name}: the utterance {utterance} has the label {error}, which --words lacks.\n"
                "Use the words.txt of the graph that was decoded."
            ) from None
    return spelled
