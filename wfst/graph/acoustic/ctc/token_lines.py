"""Tables of tokens with a token to a line, whose second field may be a column, a count or a score.

| Second field | Written by | A token's column |
|---|---|---|
| None | ESPnet, flashlight | Its line's place |
| A column | icefall, sherpa-onnx, WeNet | That number |
| A count | fairseq | Its line's place, after four special tokens |
| A score, 0 or below | SentencePiece | Its line's place |
"""

import itertools
import re
from typing import Literal, NamedTuple

from wfst.errors import InputError, bad_line, examples
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.fst.symbols import EPSILON, parse_label
from wfst.graph.acoustic.decoder_graph import MAX_COLUMNS
from wfst.progress import logger

#: The names of the blank, the surest first. Some models also have padding that is not the blank.
BLANKS = ("<blk>", "<blank>", "<ctc_blank>", "<b>", "<pad>", "[pad]", EPSILON)
#: What a token that is a space is called, since a lexicon cannot hold a space.
SPACE = "<space>"
#: What fairseq puts before the lines of a dictionary. Its CTC loss takes the first for the blank.
FAIRSEQ_SPECIALS = ("<s>", "<pad>", "</s>", "<unk>")
_OVERWRITE = "#fairseq:overwrite"
_SCORE = re.compile(r"0(\.0*)?|-(\d+\.?\d*([eE][-+]?\d+)?|inf)")
_AS_A_LIST = "List the model's tokens one to a line, in the order of its columns, with the blank."


class Vocabulary(NamedTuple):
    """A table as its file has it, before the blank is settled."""

    numbers: dict[str, int]  #: Each token's column.
    width: int
    layout: Literal["lines", "fairseq", "sentencepiece", "json"]
    padding: int | None = None  #: The blank's column, if the model's configuration gives it.
    scores: dict[str, float] | None = None  #: Of word pieces: log probabilities, or negated ranks.


class _Line(NamedTuple):
    number: int
    text: str
    token: str
    value: str


def read_token_lines(source: Source, blank: str | None) -> Vocabulary:
    """Read a table in any of the layouts. `blank` is the user's name for the blank, if any."""
    source.expect("a table of tokens", Kind.SYMBOLS, Kind.TEXT, Kind.FST_TEXT)
    texts = source.read_text().decode().split("\n")
    if all(len(fields(text)) <= 1 for text in texts):
        if texts.count(" ") == 1:
            texts[texts.index(" ")] = SPACE
        return listed(source.name, [row[0] for text in texts if (row := fields(text))])
    lines = [_line(source.name, n, text) for n, text in enumerate(texts, 1) if fields(text)]
    values = [line.value for line in lines]
    if all(map(_SCORE.fullmatch, values)) and any(value[0] == "-" for value in values):
        pieces = listed(source.name, [line.token for line in lines])
        scores = {line.token: float(line.value) for line in lines}
        return pieces._replace(layout="sentencepiece", scores=scores)
    for line in lines:
        if not re.fullmatch(r"[0-9]{1,18}", line.value):
            raise _bad_line(source.name, line, "expected a token and a number")
    if _are_counts(source.name, lines, blank):
        return _fairseq(source.name, lines)
    return _numbered(source.name, lines)


def listed(name: str, tokens: list[str]) -> Vocabulary:
    """Return the table whose columns are these tokens in order."""
    return _table(name, dict(enumerate(tokens)))


def _table(name: str, tokens: dict[int, str]) -> Vocabulary:
    numbers: dict[str, int] = {}
    if repeated := [token for n, token in tokens.items() if numbers.setdefault(token, n) != n]:
        logger.warning(
            "%s: these tokens come twice, and the first is used: %s", name, examples(repeated)
        )
    return Vocabulary(numbers, max(tokens, default=-1) + 1, "lines")


def _line(name: str, number: int, text: str) -> _Line:
    *tokens, value = fields(text.rstrip(" \t").removesuffix(" " + _OVERWRITE)) or [""]
    line = _Line(number, text, tokens[0] if tokens else SPACE, value)
    if len(tokens) > 1:
        raise _bad_line(name, line, "expected a token and a number")
    return line


def _bad_line(name: str, line: _Line, problem: str) -> InputError:
    remedy = "Give each token and its score column a line of their own: `<blk> 0`."
    return bad_line(name, line.number, line.text, problem, remedy)


def _are_counts(name: str, lines: list[_Line], blank: str | None) -> bool:
    """Columns run up from 0 and include the blank's. Counts are sparse, and usually fall."""
    values, tokens = [int(line.value) for line in lines], {line.token for line in lines}
    if blank == FAIRSEQ_SPECIALS[0] and blank not in tokens:
        return True
    if any(_OVERWRITE in line.text for line in lines):
        return True
    steps = [after - before for before, after in itertools.pairwise(values)]
    if sorted(values) == list(range(len(values))) or all(step > 0 for step in steps):
        return False
    falls = values[0] > 0 and all(step <= 0 for step in steps)
    if not falls and max(values) < 4 * len(values):
        return False
    has_blank = blank in tokens or any(token.lower() in BLANKS for token in tokens)
    # SentencePiece can write counts too, after tabs, and their order is not the model's.
    if (has_blank and not falls) or "\t" in lines[0].text.strip():
        raise InputError(
            f"{name}: its {len(lines):,} numbers reach {max(values):,}, so they seem to be counts "
            f"and not columns, but it is not a dictionary as fairseq writes them.\n{_AS_A_LIST}"
        )
    return True


def _fairseq(name: str, lines: list[_Line]) -> Vocabulary:
    numbers = {token: column for column, token in enumerate(FAIRSEQ_SPECIALS)}
    for column, line in enumerate(lines, len(numbers)):
        if line.token in numbers and _OVERWRITE not in line.text:
            problem = "the numbers seem to be fairseq's counts, but fairseq has this token already"
            raise bad_line(name, line.number, line.text, problem, _AS_A_LIST)
        if line.token != FAIRSEQ_SPECIALS[0]:
            numbers[line.token] = column
    return Vocabulary(numbers, len(FAIRSEQ_SPECIALS) + len(lines), "fairseq")


def _numbered(name: str, lines: list[_Line]) -> Vocabulary:
    tokens: dict[int, str] = {}
    for line in lines:
        number = parse_label(line.value)
        if number is None or number >= MAX_COLUMNS:
            raise _bad_line(name, line, f"expected a token and a number below {MAX_COLUMNS:,}")
        if tokens.setdefault(number, line.token) != line.token:
            raise _bad_line(name, line, "an earlier line has this number")
    if max(tokens) >= 4 * len(tokens):
        logger.warning(
            "%s: took its numbers as columns, though %s tokens then have %s. If they are counts, "
            "list the tokens one to a line, in the order of the model's columns.",
            name,
            f"{len(tokens):,}",
            f"{max(tokens) + 1:,}",
        )
    return _table(name, tokens)
