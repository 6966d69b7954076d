"""Read a reference and its hypotheses together: fields that they share may be utterance ids."""

from collections.abc import Mapping, Sequence

from wfst.errors import InputError, counted
from wfst.files import StrPath
from wfst.fst.symbols import SymbolTable
from wfst.progress import logger
from wfst.public import public
from wfst.text.id_patterns import is_id_like, is_joined
from wfst.text.transcripts import TranscriptFile, WordsById, spoken_words
from wfst.text.utterance_ids import MANY_LINES, TextFormat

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
        reference: The reference transcripts.
        hypotheses: The recogniser's output.
        reference_format: As `format` of `read_transcripts`.
        hypothesis_format: Likewise. The two may differ.
        words: The table that gives the words of hypotheses which are still integer labels.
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
    refs, hyps = (file.utterances() for file in files)
    if "plain" in (file.format for file in files):
        refs, hyps = _paired_in_order(files, refs, hyps)
    elif refs.keys().isdisjoint(hyps):
        hyps = _renamed_like(hyps, refs)
    if words is not None and _are_labels(hyps, words, refs):
        hyps = _labels_to_words(hyps, words, files[1].name)
        refs = (
            _labels_to_words(refs, words, files[0].name) if _are_labels(refs, words, {}) else refs
        )
    return refs, hyps


def _decide(reference: TranscriptFile, hypotheses: TranscriptFile) -> None:
    """Give a format to each file that has none yet."""
    if reference.format == hypotheses.format == "auto":
        reference.format, is_doubtful = _shared_format(reference, hypotheses)
        if is_doubtful:
            with_ids = "kaldi" if reference.format == "plain" else reference.format
            reference.warn_of_doubt(
                f"Say which with `reference_format='{with_ids}'` or `reference_format='plain'`."
            )
    for file, known in ((reference, hypotheses), (hypotheses, reference)):
        if file.format == "auto":
            file.format = _format_beside(file, known)


def _format_beside(file: TranscriptFile, known: TranscriptFile) -> TextFormat:
    """Return the format in which `file` has the ids of `known`."""
    guess = file.guess
    if known.format == "plain":
        has_ids = guess.evidence and file.has_id_like_names(guess.format)
        is_shared = file.ids(guess.format) == known.ids(guess.format)
        return guess.format if has_ids and not is_shared else "plain"
    names = set(known.ids(known.format))
    shared = {format: len(names.intersection(file.ids(format))) for format in _WITH_IDS}
    best = max(_WITH_IDS, key=shared.__getitem__)
    if 2 * shared[best] >= min(len(names), len(file.ids("kaldi"))):
        return best
    if guess.evidence and (guess.format != "kaldi" or _starts_are_codes(file)):
        return guess.format
    return "kaldi" if shared["kaldi"] > 1 else "plain"


def _shared_format(one: TranscriptFile, other: TranscriptFile) -> tuple[TextFormat, bool]:
    """Return the format of `one`, where neither is evident alone, and whether it is a guess."""
    others = {name for format in _WITH_IDS for name in other.ids(format)}
    for format in ("trn", "kaldi") if one.has_words_after_starts else ("trn",):
        ids = one.ids(format)
        is_whole = len(ids) == len(one.ids("kaldi"))
        if is_whole and one.has_id_like_names(format) and not others.isdisjoint(ids):
            return format, False
    if one.guess.evidence and one.guess.format == "trn" and set(one.guess.ids) <= others:
        ids, other_ids = one.ids("trn"), other.ids("trn")
        return "trn", ids == other_ids or set(ids) != set(other_ids)
    if not (one.has_words_after_starts and one.has_distinct_starts):
        return "plain", False
    if set(one.ids("kaldi")) == set(other.ids("trn")):
        return "kaldi", False
    return _format_by_starts(one, other)


def _format_by_starts(one: TranscriptFile, other: TranscriptFile) -> tuple[TextFormat, bool]:
    """Decide whether distinct first fields are ids, or words that were recognised rightly."""
    starts, other_starts = one.ids("kaldi"), other.ids("kaldi")
    if all(file.has_id_like_names("kaldi") and file.has_distinct_starts for file in (one, other)):
        return "kaldi", False
    shared = set(starts) & set(other_starts)
    if not shared and one.guess.evidence and _starts_are_codes(one):  # Only `one` has ids.
        return ("kaldi" if one.guess.format == "kaldi" else "plain"), True
    is_subset = len(shared) == min(len(starts), len(other_starts))
    if not (other.has_distinct_starts and is_subset):
        return (
            ("kaldi", True)
            if _starts_are_codes(one) and _starts_are_codes(other)
            else ("plain", False)
        )
    if [s for s in starts if s in shared] != [s for s in other_starts if s in shared]:
        return "kaldi", len(shared) < MANY_LINES  # Lines with no ids would keep their order.
    if _starts_are_codes(one):
        return "kaldi", True
    return "plain", not one.starts_recur


def _starts_are_codes(file: TranscriptFile) -> bool:
    """Whether no line starts with an ordinary word. One `well-known` is ordinary."""
    starts = file.ids("kaldi")
    return all(is_id_like(start) or (len(starts) > 1 and is_joined(start)) for start in starts)


def _paired_in_order(
    files: Sequence[TranscriptFile], *sides: WordsById
) -> tuple[WordsById, WordsById]:
    """Give the n-th utterances one id: that of the file that has ids, or the line's number."""
    plain = [file.name for file in files if file.format == "plain"]
    refs, hyps = {}, {}
    for (name, words), (other_name, other_words) in zip(*_rows(files, sides), strict=False):
        if words or other_words or len(plain) == 1:
            key = name if files[1].format == "plain" else other_name
            refs[key], hyps[key] = words, other_words
    logger.info("Paired the lines in order: there are no utterance ids in %s.", " or ".join(plain))
    return refs, hyps


def _rows(files: Sequence[TranscriptFile], sides: Sequence[WordsById]) -> list[list[_Row]]:
    """Return the utterances to pair. Blank lines count, unless the files agree only without."""
    rows = [list(side.items()) for side in sides]
    filled = [
        [row for row in file_rows if row[1] or file.format != "plain"]
        for file, file_rows in zip(files, rows, strict=True)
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
        "with `reference_format` and `hypothesis_format`."
    )


def _renamed_like(hyps: WordsById, refs: WordsById) -> WordsById:
    """Give hypotheses the references' ids, ignoring folders (Sphinx) and letter case (sclite)."""

    def key(name: str) -> str:
        return name.rpartition("/")[2].casefold()

    names = {key(name): name for name in refs}
    renamed = {names.get(key(name), name): words for name, words in hyps.items()}
    return renamed if len(names) == len(refs) and len(renamed) == len(hyps) else hyps


def share_of_integers(transcripts: Mapping[str, Sequence[str]]) -> float:
    """Return the share of the words that are whole numbers, or NaN if there are no words."""
    flags = [word.isdecimal() for words in transcripts.values() for word in words]
    return sum(flags) / len(flags) if flags else float("nan")


def _are_labels(side: WordsById, table: SymbolTable, other: WordsById) -> bool:
    """Whether a file's words are all integer labels of `table`.

    They are words themselves if the table has them all, and the other file is like them.
    """
    are_words = all(word in table for words in side.values() for word in words)
    return share_of_integers(side) == 1 and (not are_words or share_of_integers(other) < 0.5)


def _labels_to_words(side: WordsById, table: SymbolTable, name: str) -> WordsById:
    transcripts = {}
    for utterance, labels in side.items():
        try:
            transcripts[utterance] = spoken_words(table.symbol(int(n[:18])) for n in labels)
        except KeyError as error:
            raise InputError(
                f"{name}: the utterance {utterance} has the label {error}, which `words` lacks.\n"
                "Use the words.txt of the graph that was decoded."
            ) from None
    return transcripts
