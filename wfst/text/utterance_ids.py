"""Where a transcript has its utterance ids: in front (Kaldi), behind (trn, Sphinx), or nowhere."""

import re
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from typing import Literal, NamedTuple, get_args

from wfst.errors import InputError, bad_line, examples
from wfst.files.reading import Block, Source, fields
from wfst.progress import logger

TextFormat = Literal["auto", "plain", "kaldi", "trn", "sphinx"]
#: What starts a comment in a trn file.
COMMENT = ";;"
_SAMPLE_LINES = 300
#: So many lines do not all start with a word like `mp3` by chance.
_MANY = 8
_YEARS = range(1000, 2101)

_BRACKETED = re.compile(r"\( *([^ \t()]+)(?:[ \t]+(-?[0-9.]+))? *\)[ \t]*")
_ID_SIGN = re.compile(r"[0-9_]")
_STEM = re.compile(r"utt|spk|[^-_]{2,}[-_]")
# What prose opens with: `2nd`, `1.º`, `3)`, `1.2`, `-5`, `10:30`, `50%`, or `"Apollo13",`.
_PROSE = re.compile(
    r"[0-9]+(?:st|nd|rd|th|s|\.?[ºª])|-[0-9]+|[0-9]+(?:[.,:/][0-9]+)+|[^\w./-].*|.*[^\w=-]",
    re.IGNORECASE,
)
_FIRST_FIELD = re.compile(rb"\n[ \t]*[^ \t\n]+")
_FIRST_FIELD_IS_WORD = re.compile(rb"\n[ \t]*[^ \t\n0-9_]+[ \t\n]")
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
        raise InputError(f"the format must be one of {', '.join(get_args(TextFormat))}.")


def split_trn(line: str) -> tuple[str, str, str | None] | None:
    """Return the text, the id and any score of `text (id score)`, or None for another line."""
    start = line.rfind("(")
    found = _BRACKETED.fullmatch(line, start) if start >= 0 else None
    return (line[:start], found[1], found[2]) if found else None


def split_line(name: str, number: int, line: str, format: TextFormat) -> tuple[str, str]:
    """Return the id and the text of a line of a trn or Sphinx file."""
    if (parts := split_trn(line)) is None:
        remedy = "End each line with its id, `the words (utt1)`, or name the format as plain."
        raise bad_line(name, number, line, "this line has no utterance id in brackets", remedy)
    return parts[1], _SPHINX_EXTRAS.sub("", parts[0]) if format == "sphinx" else parts[0]


def guess_format(lines: Iterable[str]) -> Guess:
    """Say where the ids of a file that opens with `lines` are, if it has any."""
    sample = [text for line in lines if (text := line.strip(" \t"))][:_SAMPLE_LINES]
    front = _guess_kaldi(sample)
    behind = _guess_trn([line for line in sample if not line.startswith(COMMENT)])
    # In `utt1 see note (1)` both ends would do, and a bare number is the likelier word.
    wins_ties = any(is_id_like(name) and not name.isdecimal() for name in behind.ids)
    is_tie = behind.evidence == front.evidence != Evidence.NONE
    return behind if behind.evidence > front.evidence or (is_tie and wins_ties) else front


def is_id_like(field: str) -> bool:
    """Whether `field` has a digit or an underscore, as nearly all ids and few words do."""
    return bool(_ID_SIGN.search(field)) and not _PROSE.fullmatch(field)


def have_one_stem(ids: Sequence[str]) -> bool:
    """Whether several fields all start alike, as `take-a` and `take-b` do."""
    stem = _STEM.match(ids[0]) if len(ids) > 1 else None
    return stem is not None and all(name.startswith(stem[0]) for name in ids)


def _guess_kaldi(lines: list[str]) -> Guess:
    rows = [fields(line[:2000]) for line in lines]
    ids, words = [row[0] for row in rows], [word for row in rows for word in row[1:20]]
    if 2 * sum(len(row) > 1 for row in rows) < max(len(rows), 1):  # A word list.
        return Guess("kaldi", Evidence.NONE, ids)
    is_tabbed = all(
        line[len(row[0]) :][:1] in "\t" for line, row in zip(lines, rows, strict=True)
    ) and any(" " in line or line.count("\t") == 1 for line in lines)
    evidence = _evidence(ids, words, is_tabbed)
    is_labelled = have_one_stem(ids) or (is_tabbed and any(" " in line for line in lines))
    if not evidence and is_labelled and len(set(ids)) == len(ids) > 1:
        evidence = Evidence.WEAK
    return Guess("kaldi", evidence, ids)


def _guess_trn(lines: list[str]) -> Guess:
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
    if not evidence and len(set(ids)) == len(lines) > 1:
        evidence = Evidence.WEAK
    if not _nearly_all(len(rows), len(lines)):
        evidence = min(evidence, Evidence.WEAK)
    return Guess("trn", evidence, ids)


def _nearly_all(count: int, lines: int) -> bool:
    """A title or a damaged line must not hide the format: it gets an error of its own."""
    return count >= 0.9 * lines or count == lines - 1 >= 3


def _evidence(candidates: list[str], words: list[str], is_tabbed: bool) -> Evidence:
    """Weigh one field of each line against the lines' other `words`."""
    ids = list(filter(is_id_like, candidates))
    distinct = set(ids)
    has_gaps = not _nearly_all(len(ids), len(candidates))
    if has_gaps and len(distinct) <= max(2, len(candidates) / 2):
        return Evidence.NONE
    is_padded = all(map(str.isdecimal, ids)) and any(re.match("0.", name) for name in ids)
    shapes = set(map(_shape, distinct))
    if not (is_tabbed or is_padded) and 2 * sum(_shape(w) in shapes for w in words) > len(words):
        return Evidence.NONE  # The words are like that too: digit strings, or `w1 w2`.
    if has_gaps or 2 * len(distinct) < len(ids) or len(distinct) == 1 < len(ids):
        return Evidence.WEAK
    if is_tabbed or all(len(name) >= 8 and len(_ID_SIGN.findall(name)) > 3 for name in ids):
        return Evidence.CERTAIN
    if all(map(str.isdecimal, ids)):
        return Evidence.CERTAIN if is_padded and len(ids) > 1 else _numbers_evidence(distinct)
    stems = {re.sub("[0-9]+", "0", name) for name in distinct}
    is_series = 2 * len(stems) <= len(distinct) or have_one_stem(ids)
    is_certain = len(distinct) >= _MANY or (is_series and len(distinct) > 1)
    return Evidence.CERTAIN if is_certain else Evidence.WEAK


def _numbers_evidence(ids: set[str]) -> Evidence:
    numbers = sorted(int(name[:18]) for name in ids)
    if len(numbers) == 1:
        return Evidence.NONE
    if numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return Evidence.CERTAIN if len(numbers) > 2 else Evidence.STRONG
    if len(numbers) < _MANY or (numbers[0] in _YEARS and numbers[-1] in _YEARS and len(ids) < 100):
        return Evidence.WEAK
    return Evidence.CERTAIN if len(numbers) >= 100 else Evidence.STRONG


def _shape(word: str) -> str:
    """Return `a0-a0` for `spk12-utt3`."""
    return re.sub(r"[^\W\d_]+", "a", re.sub(r"\d+", "0", word))


def text_blocks(source: Source, format: TextFormat) -> Iterator[Block]:
    """Yield a corpus's lines without their ids. `auto` decides by the file's first lines."""
    blocks, is_guessed = source.blocks(any_length=True), format == "auto"
    if is_guessed:
        format = corpus_format(source)
    if format == "plain":
        return blocks
    if format == "kaldi":
        return _without_first_fields(source.name, blocks, is_guessed)
    return (_without_brackets(source.name, block, format) for block in blocks)


def corpus_format(source: Source) -> TextFormat:
    """Decide by a file's first lines where its ids are, and say so if it has any."""
    lines = source.opening.split("\n", _SAMPLE_LINES)[:-1] or [source.opening]
    guess = guess_format(lines)
    if guess.evidence is Evidence.CERTAIN:
        logger.info("%s: left out the utterance ids, %s.", source.name, guess.place)
    elif guess.evidence:
        logger.warning(
            "%s: %s may be an utterance id or a word, and was %s. Say which with --text-format "
            "%s or --text-format plain.",
            source.name,
            guess.place,
            "left out as an id" if guess.evidence is Evidence.STRONG else "counted as a word",
            guess.format,
        )
    if guess.evidence < Evidence.STRONG:
        return "plain"
    warn_of_table(source.name, lines)
    return guess.format


def warn_of_table(name: str, lines: Iterable[str]) -> None:
    """Warn if a file with ids has further columns, such as a speaker or a duration."""
    sample = [text for line in lines if (text := line.strip(" \t"))][:_SAMPLE_LINES]
    tabs = {line.count("\t") for line in sample}
    if len(tabs) == 1 and min(tabs) > 1 and any(" " in line for line in sample):
        logger.warning(
            "%s has %d tab-separated columns, and all but the id are read as words. Keep the id "
            "and the text alone, as `cut -f` does.",
            name,
            min(tabs) + 1,
        )


def _without_first_fields(name: str, blocks: Iterable[Block], is_guessed: bool) -> Iterator[Block]:
    opening = b"\n"
    for block in blocks:
        data = opening + block.data
        if is_guessed and (found := _FIRST_FIELD_IS_WORD.search(data)):
            raise bad_line(
                name,
                *block.line_at(found.start() + 1 - len(opening)),
                "other lines start with an utterance id, but this one seems to have none",
                "Give it one or remove it, or say --text-format kaldi or --text-format plain.",
            )
        yield block._replace(data=_FIRST_FIELD.sub(b"\n", data)[len(opening) :])
        opening = b"" if block.is_cut else b"\n"


def _without_brackets(name: str, block: Block, format: TextFormat) -> Block:
    if block.is_cut:
        return block
    texts = [
        split_line(name, number, line, format)[1]
        if (text := line.strip(" \t")) and not text.startswith(COMMENT)
        else ""
        for number, line in enumerate(block.data.decode().split("\n"), block.first_line)
    ]
    return block._replace(data="\n".join(texts).encode())
