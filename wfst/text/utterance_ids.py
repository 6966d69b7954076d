"""Where a transcript has its utterance ids: in front (Kaldi), behind (trn, Sphinx), or nowhere."""

import re
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Literal, NamedTuple, get_args

from wfst.errors import InputError, bad_line, examples
from wfst.files.reading import fields
from wfst.progress import logger
from wfst.text.id_patterns import (
    are_series,
    have_one_stem,
    is_file_name,
    is_id_like,
    is_joined,
    is_long_code,
    is_numeral,
    is_unmistakable,
    nearly_all,
    shape,
)

TextFormat = Literal["auto", "plain", "kaldi", "trn", "sphinx"]
#: What starts a comment in a trn file.
COMMENT = ";;"
SAMPLE_LINES = 300
#: So many lines do not all start with a word like `mp3` by chance.
MANY_LINES = 8
#: So many lines of prose do not all start with a word that is found nowhere else.
_MANY_KEYS = 20
_YEARS = range(1000, 2101)

_BRACKETED = re.compile(r"\( *([^ \t()]+)(?:[ \t]+(-?[0-9.]+))? *\)[ \t]*")
# Silence, noises and the `(2)` of a second pronunciation. Sphinx's own scorer drops them too.
_SPHINX_EXTRAS = re.compile(
    r"(?<![^ \t])(?:<sil>|\+\+[^ \t+]+\+\+)(?![^ \t])|(?<=[^ \t])\([1-9]\)(?![^ \t])", re.IGNORECASE
)


class Evidence(IntEnum):
    """How strongly some fields look like utterance ids."""

    NONE = 0
    WEAK = 1  #: They may be ids. A corpus keeps them, with a warning.
    STRONG = 2  #: They may be words. A corpus drops them, with a warning.
    CERTAIN = 3


class Guess(NamedTuple):
    """The format with ids that fits a file best, and the ids that it would have."""

    format: TextFormat
    evidence: Evidence
    ids: Sequence[str]

    @property
    def place(self) -> str:
        """The ids and where they are, for a message."""
        side = "first" if self.format == "kaldi" else "last"
        return f"the {side} field of each line ({examples(self.ids[:2])})"


def check_format(format: str) -> None:
    """Refuse an unknown format."""
    if format not in get_args(TextFormat):
        raise InputError(f"`format` must be one of {', '.join(get_args(TextFormat))}.")


def split_trn(line: str) -> tuple[str, str, str | None] | None:
    """Return the text, the id and any score of `text (id score)`, or None for another line."""
    start = line.rfind("(")
    found = _BRACKETED.fullmatch(line, start) if start >= 0 else None
    return (line[:start], found[1], found[2]) if found else None


def split_line(name: str, number: int, line: str, format: TextFormat) -> tuple[str, str]:
    """Return the id and the text of a line of a trn or Sphinx file."""
    if (parts := split_trn(line)) is None:
        remedy = "End each line with its id, `the words (utt1)`, or give `format='plain'`."
        raise bad_line(name, number, line, "this line has no utterance id in brackets", remedy)
    return parts[1], _SPHINX_EXTRAS.sub("", parts[0]) if format == "sphinx" else parts[0]


def guess_format(lines: Iterable[str]) -> Guess:
    """Say where the ids of a file that opens with `lines` are, if it has any."""
    sample = sample_of(lines)
    front = _guess_kaldi(sample)
    behind = _guess_trn([line for line in sample if not line.startswith(COMMENT)])
    # In `utt1 see note (1)` both ends would do, and a bare number is the likelier word.
    wins_ties = any(is_id_like(name) and not name.isdecimal() for name in behind.ids)
    is_tie = behind.evidence == front.evidence != Evidence.NONE
    return behind if behind.evidence > front.evidence or (is_tie and wins_ties) else front


def sample_of(lines: Iterable[str]) -> list[str]:
    """Return the first non-blank lines, stripped, by which a file's format is decided."""
    return [text for line in lines if (text := line.strip(" \t"))][:SAMPLE_LINES]


def _guess_kaldi(lines: list[str]) -> Guess:
    """Weigh the evidence that each line's first field is an id."""
    rows = [fields(line[:2000]) for line in lines]
    ids, words = [row[0] for row in rows], [word for row in rows for word in row[1:20]]
    if 2 * sum(len(row) > 1 for row in rows) < max(len(rows), 1):  # A word list.
        return Guess("kaldi", Evidence.NONE, ids)
    is_tabbed = all(
        line[len(row[0]) :][:1] in "\t" for line, row in zip(lines, rows, strict=True)
    ) and any(" " in line or line.count("\t") == 1 for line in lines)
    evidence = max(_evidence(ids, words, is_tabbed), _keys_evidence(ids, words))
    is_labelled = have_one_stem(ids) or (is_tabbed and any(" " in line for line in lines))
    if not evidence and is_labelled and len(set(ids)) == len(ids) > 1:
        evidence = Evidence.WEAK
    return Guess("kaldi", evidence, ids)


def _keys_evidence(ids: list[str], words: list[str]) -> Evidence:
    """Weigh first fields by their being all distinct and no words, whatever they look like."""
    if not _MANY_KEYS <= len(set(ids)) == len(ids) or not set(ids).isdisjoint(words):
        return Evidence.NONE
    codes = [name for name in ids if is_id_like(name) and not is_numeral(name)]
    if 2 * len(codes) >= len(ids) and len({*map(len, ids)}) == 1:
        return Evidence.CERTAIN
    are_joined = all(
        is_joined(name) and not is_numeral(name) and name[-1].isalnum() for name in ids
    )
    return (
        Evidence.STRONG if are_joined and not any(n[0].isdecimal() for n in ids) else Evidence.WEAK
    )


def _guess_trn(lines: list[str]) -> Guess:
    """Weigh the evidence that each line ends with an id in brackets."""
    rows = [parts for line in lines if (parts := split_trn(line))]
    # `read(2)` is a pronunciation, and `(page 12)` a remark.
    rows = [
        (text, name, score)
        for text, name, score in rows
        if (text[-1:] in " \t>" or not name.isdecimal())
        and (score is None or score[0] in "-0" or is_id_like(name))
    ]
    ids = [name for _, name, _ in rows]
    if 2 * len(rows) <= len(lines):
        return Guess("trn", Evidence.NONE, ())
    if all(score or text.rstrip(" \t").lower().endswith("</s>") for text, _, score in rows):
        return Guess("sphinx", Evidence.CERTAIN, ids)
    evidence = _evidence(ids, [], False)
    if len(set(ids)) == len(lines):
        if len(lines) >= MANY_LINES:
            evidence = Evidence.CERTAIN
        elif all(is_id_like(name) and not is_numeral(name) for name in ids):
            evidence = max(evidence, Evidence.STRONG)
        elif len(lines) > 1:
            evidence = max(evidence, Evidence.WEAK)
    if not nearly_all(len(rows), len(lines)):
        evidence = min(evidence, Evidence.WEAK)
    return Guess("trn", evidence, ids)


def _evidence(candidates: list[str], words: list[str], is_tabbed: bool) -> Evidence:
    """Weigh one field of each line against the lines' other `words`."""
    ids = list(filter(is_id_like, candidates))
    distinct = set(ids)
    has_gaps = not nearly_all(len(ids), len(candidates))
    if has_gaps and len(distinct) <= max(2, len(candidates) / 2):
        return Evidence.NONE
    is_padded = all(map(str.isdecimal, ids)) and any(re.match("0.", name) for name in ids)
    shapes = set(map(shape, distinct))
    is_set_apart = is_tabbed or is_padded or all(map(is_file_name, ids))
    if not is_set_apart and 2 * sum(shape(w) in shapes for w in words) > len(words):
        return Evidence.NONE  # The words are like that too: digit strings, or `w1 w2`.
    if has_gaps or 2 * len(distinct) < len(ids) or len(distinct) == 1 < len(ids):
        return Evidence.WEAK
    if is_tabbed or (is_padded and len(ids) > 1):
        return Evidence.CERTAIN
    if all(map(str.isdecimal, ids)):
        return Evidence.WEAK if is_padded else _numbers_evidence(distinct)
    return _codes_evidence(ids)


def _codes_evidence(ids: list[str]) -> Evidence:
    count = len(set(ids))
    if all(map(is_numeral, ids)):  # Dates, ranges or compounds, unless padded: `01-001`.
        if count > 1 and all(re.search(r"(?<![0-9.,])0[0-9]{2}", name) for name in ids):
            return Evidence.CERTAIN
        if count >= 100:
            return Evidence.STRONG
        return Evidence.WEAK if count > 1 else Evidence.NONE
    if count >= MANY_LINES or all(is_unmistakable(name) or is_long_code(name) for name in ids):
        return Evidence.CERTAIN
    if count > 1 and (are_series(ids) or have_one_stem(ids)):
        is_formula = all(name.isupper() and len(name) <= 4 for name in ids)  # CO2, CO3
        return Evidence.STRONG if is_formula else Evidence.CERTAIN
    return Evidence.WEAK


def _numbers_evidence(ids: set[str]) -> Evidence:
    numbers = sorted(int(name[:18]) for name in ids)
    if len(numbers) == 1:
        return Evidence.NONE
    if numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return Evidence.CERTAIN if len(numbers) > 2 else Evidence.STRONG
    if len(numbers) < MANY_LINES or (
        numbers[0] in _YEARS and numbers[-1] in _YEARS and len(ids) < 100
    ):
        return Evidence.WEAK
    return Evidence.CERTAIN if len(numbers) >= 100 else Evidence.STRONG


def warn_of_table(name: str, lines: Iterable[str]) -> None:
    """Warn if a file with ids has further columns, such as a speaker or a duration."""
    sample = sample_of(lines)
    tabs = {line.count("\t") for line in sample}
    if len(tabs) == 1 and min(tabs) > 1 and any(" " in line for line in sample):
        logger.warning(
            "%s has %d tab-separated columns, and all but the id are read as words. Keep the id "
            "and the text alone, as `cut -f` does.",
            name,
            min(tabs) + 1,
        )
