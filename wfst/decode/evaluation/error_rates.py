"""Word error rates, with their alignments and a bootstrap interval (Bisani and Ney 2004)."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import kaldialign
import numpy as np

from wfst.arrays import Longs
from wfst.decode.io.lattices import read_lattices
from wfst.decode.lattice.oracle import oracle_errors
from wfst.decode.results import Hypothesis
from wfst.errors import InputError, counted, examples
from wfst.files import StrPath
from wfst.files.writing import atomic_file, join_lines
from wfst.fst.symbols import SymbolTable
from wfst.lm.vocabulary import case_hint
from wfst.progress import logger
from wfst.public import public
from wfst.spellings import canonical, spelled_like, unified
from wfst.text.corpus import check_sentence
from wfst.text.transcript_pairs import share_of_integers
from wfst.text.transcripts import respelled, spoken_words

Transcripts = Mapping[str, Sequence[str]]
#: Pairs of a reference word and a hypothesis word. The empty string is a gap.
Alignment = tuple[tuple[str, str], ...]
_RESAMPLES = 10_000


@dataclass(frozen=True, kw_only=True)
class ErrorRate:
    """A word error rate, with its counts and alignments. Rates are percentages.

    Attributes:
        wer: The errors for each 100 words of the references.
        interval: The 95% confidence interval of `wer`, from resampling utterances.
        words: The words of the references.
        errors: The substitutions, deletions and insertions together.
        substitutions: The reference words that were recognised as others.
        deletions: The reference words that were left out.
        insertions: The hypothesis words that match no reference word.
        utterances: The utterances of the references.
        sentence_error_rate: The share of those that have an error.
        missing: How many of those have no hypothesis. All their words count as deleted.
        alignments: For each utterance, pairs of a reference word and a hypothesis word. The empty
            string is a gap.
    """

    wer: float
    interval: tuple[float, float]
    words: int
    errors: int
    substitutions: int
    deletions: int
    insertions: int
    utterances: int
    sentence_error_rate: float
    missing: int
    alignments: Mapping[str, Alignment] = field(repr=False)


def word_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> int:
    """Return the edit distance, with no regard to sentence boundaries or Unicode forms."""
    refs, hyps = (list(map(canonical, spoken_words(side))) for side in (reference, hypothesis))
    return int(kaldialign.edit_distance(refs, hyps)["total"])


def check_transcripts(transcripts: Transcripts) -> dict[str, list[str]]:
    if not isinstance(transcripts, Mapping):
        raise InputError("expected each utterance's words by its name, as read_transcripts gives.")
    return {name: list(spoken_words(check_sentence(words))) for name, words in transcripts.items()}


def match_names(references: Collection[str], names: Collection[str], what: str) -> None:
    """Warn of utterances that only one side has, and refuse if that is all of them."""
    absent = [name for name in references if name not in names]
    extra = [name for name in names if name not in references]
    if len(absent) == len(references):
        one, other = (examples(side, most=2) or "none" for side in (absent, extra))
        raise InputError(
            f"the reference and the {what} have no utterance in common: the one has "
            f"{one}, and the other {other}.\n"
            "A transcript's lines are `utterance word word` or `word word (utterance)`."
        )
    if absent:
        count = counted(len(absent), "utterance")
        logger.warning("the %s lack %s, counted as deleted: %s", what, count, examples(absent))
    if extra:
        count = counted(len(extra), "utterance")
        logger.warning("left out %s with no reference: %s", count, examples(extra))


@public
def error_rate(references: Transcripts, hypotheses: Transcripts, *, seed: int = 0) -> ErrorRate:
    """Compute the word error rate, with the same counts as Kaldi's `compute-wer`.

    Sentence boundaries are not counted, and spellings that Unicode calls equivalent are one word.

    Args:
        references: The true words, by utterance id.
        hypotheses: The words that were recognised. A missing utterance counts as deleted.
        seed: Seeds the bootstrap.

    Returns:
        The rates, their counts and the alignments.

    Raises:
        InputError: The two have no id in common, or the references have no words.

    Example:
        >>> references = {"u1": ["go", "home", "now"], "u2": ["stop"]}
        >>> result = wfst.error_rate(references, {"u1": ["no", "home"], "u2": ["stop"]})
        >>> result.wer, result.substitutions, result.deletions
        (50.0, 1, 1)
        >>> result.alignments["u1"]
        (('go', 'no'), ('home', 'home'), ('now', ''))
    """
    refs, hyps = _in_one_spelling(check_transcripts(references), check_transcripts(hypotheses))
    match_names(refs, hyps, "hypotheses")
    lengths = np.array([len(words) for words in refs.values()])
    if not lengths.any():
        raise InputError("the reference has no words, so there is no rate.")
    _warn_of_mismatch(refs, hyps)
    alignments = {
        name: tuple(kaldialign.align(words, hyps.get(name, ()), "")) for name, words in refs.items()
    }
    errors = np.array([sum(a != b for a, b in pairs) for pairs in alignments.values()])
    insertions, deletions = (
        sum(not pair[side] for pairs in alignments.values() for pair in pairs) for side in (0, 1)
    )
    return ErrorRate(
        wer=float(100 * errors.sum() / lengths.sum()),
        interval=_interval(errors, lengths, seed),
        words=int(lengths.sum()),
        errors=int(errors.sum()),
        substitutions=int(errors.sum()) - insertions - deletions,
        deletions=deletions,
        insertions=insertions,
        utterances=len(refs),
        sentence_error_rate=float(100 * np.mean(errors > 0)),
        missing=sum(name not in hyps for name in refs),
        alignments=alignments,
    )


def _vocabulary(*sides: Transcripts) -> list[str]:
    return list(dict.fromkeys(word for side in sides for words in side.values() for word in words))


def _in_one_spelling(*sides: Transcripts) -> list[Transcripts]:
    words = _vocabulary(*sides)
    spellings = dict(zip(words, unified(words), strict=True))
    return [respelled(side, spellings) for side in sides]


def _warn_of_mismatch(refs: Transcripts, hyps: Transcripts) -> None:
    """Warn of integer labels or a different letter case, which make nearly every word an error."""
    for name, side, other in (("hypotheses", hyps, refs), ("references", refs, hyps)):
        if share_of_integers(side) == 1 and share_of_integers(other) < 0.5:
            logger.warning(
                "the %s are all integers (%s), so the rate means nothing if those are labels. "
                "Map them to words by their words.txt: %s.",
                name,
                examples(_vocabulary(side)[:3]),
                "read them with `words`" if side is hyps else "Kaldi's int2sym.pl does",
            )
    if hint := case_hint(tuple(_vocabulary(refs)), set(_vocabulary(hyps))):
        logger.warning("most words of the reference are in no hypothesis.%s", hint)


def _interval(errors: Longs, lengths: Longs, seed: int) -> tuple[float, float]:
    """Return the bootstrap interval. Utterances with equal counts are drawn together, for speed."""
    kinds, counts = np.unique(np.stack([errors, lengths], axis=1), axis=0, return_counts=True)
    drawn = np.random.default_rng(abs(seed)).multinomial(
        len(errors), counts / len(errors), _RESAMPLES
    )
    wrong, total = (drawn @ kinds).T
    low, high = np.percentile(100 * wrong[total > 0] / total[total > 0], [2.5, 97.5])
    return float(low), float(high)


def _alignment_lines(name: str, pairs: Alignment) -> list[str]:
    rows = [
        (a or "***", b or "***", "C" if a == b else "S" if a and b else "D" if a else "I")
        for a, b in pairs
    ]
    return [
        " ".join([name, title, *(row[side].ljust(max(map(len, row))) for row in rows)]).rstrip(" ")
        for side, title in enumerate(("ref", "hyp", "op "))
    ]


def write_alignments(result: ErrorRate, path: StrPath) -> None:
    """Write three lines in columns for each utterance, as Kaldi's scoring details have."""
    with atomic_file(path) as stream:
        for name, pairs in result.alignments.items():
            stream.write(join_lines(_alignment_lines(name, pairs)))


@public
def nbest_oracle(references: Transcripts, lists: Mapping[str, Sequence[Hypothesis]]) -> float:
    """Return the oracle WER: that of each list's entry with the fewest errors.

    Args:
        references: The true words, by utterance id.
        lists: Each utterance's hypotheses, from `read_nbest` or `Decoding.nbest`.

    Returns:
        The rate, as a percentage. An utterance with no list counts as deleted.

    Raises:
        InputError: The two have no id in common, or the references have no words.
    """
    errors = {
        name: min(word_errors(references.get(name, ()), entry.words) for entry in entries)
        for name, entries in lists.items()
    }
    return _rate(references, errors, "n-best lists")


@public
def lattice_oracle(
    references: Transcripts, path: StrPath, words: SymbolTable, *, encoding: str | None = None
) -> float:
    """Return the oracle WER: that of each lattice's path with the fewest errors.

    For a decoding in memory, use its `oracle_errors`.

    Args:
        references: The true words, by utterance id.
        path: A text archive of lattices, from `write_decodings` or Kaldi.
        words: The table of the lattices' labels.
        encoding: The code page, if the file is not Unicode.

    Returns:
        The rate, as a percentage. An utterance with no lattice counts as deleted.

    Raises:
        InputError: The file is damaged, it has none of the ids, or the references have no words.
    """
    used = _vocabulary(references)
    references = respelled(references, dict(zip(used, spelled_like(used, words), strict=True)))
    errors = {
        name: oracle_errors(trellis, references.get(name, ()), words)
        for name, trellis in read_lattices(path, encoding)
    }
    return _rate(references, errors, "lattices")


def _rate(references: Transcripts, errors: dict[str, int], what: str) -> float:
    match_names(references := check_transcripts(references), errors, what)
    wrong = sum(errors.get(name, len(own)) for name, own in references.items())
    if not (words := sum(map(len, references.values()))):
        raise InputError("the reference has no words, so there is no rate.")
    return 100 * wrong / words
