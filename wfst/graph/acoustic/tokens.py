"""A CTC model's `tokens.txt`, in the forms that icefall, sherpa, WeNet and NeMo write."""

import re
import unicodedata
from typing import NamedTuple

from wfst.errors import InputError, bad_line, examples, quote
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.fst.symbols import EPSILON, parse_label
from wfst.graph.acoustic.hmm_set import MAX_COLUMNS
from wfst.progress import logger

_BLANKS = ("<blk>", "<blank>", "<ctc_blank>", "<b>", "<pad>", "[pad]", EPSILON)
#: What a token that is a space is called, since a lexicon cannot hold a space.
SPACE = "<space>"


class Tokens(NamedTuple):
    columns: dict[str, int]  #: The score column of each token but the blank.
    blank: str
    blank_column: int
    width: int


def read_tokens(path: StrPath, blank: str | None, encoding: str | None) -> Tokens:
    """Read lines of `token number`, or of a token alone, which its line's place numbers."""
    numbers = _read_numbers(path, encoding)
    folded = {token.lower(): token for token in numbers}
    blank = blank and unicodedata.normalize("NFC", blank)
    name = blank or next((folded[token] for token in _BLANKS if token in folded), None)
    if name is None or name not in numbers:
        raise InputError(
            f"{path}: it has no blank token ({quote(blank or ', '.join(_BLANKS))}).\n"
            "Name the model's with --blank, or add a line for it with its column."
        )
    if not blank and name.lower() == "<pad>" and numbers.get("<s>") == 0:
        logger.warning("%s: took <pad> as the blank. A fairseq model needs --blank '<s>'.", path)
    # icefall and WeNet end the table with #0, #1 and so on, which the model has no columns for.
    ordered = sorted(numbers, key=numbers.__getitem__)
    while "#0" in numbers and re.fullmatch(r"#\d+", ordered[-1]) and ordered[-1] != name:
        del numbers[ordered.pop()]
    # Beside a blank, `<eps> 0` shows a table of labels, which are columns plus one.
    if name != EPSILON and numbers.get(EPSILON) == 0:
        numbers = {token: number - 1 for token, number in numbers.items() if number}
    width = max(numbers.values()) + 1
    return Tokens(numbers, name, numbers.pop(name), width)


def _read_numbers(path: StrPath, encoding: str | None) -> dict[str, int]:
    with Source(path, encoding) as source:
        source.expect("a table of tokens", Kind.SYMBOLS, Kind.TEXT, Kind.FST_TEXT)
        texts = source.read_text().decode().split("\n")
    is_list = all(len(fields(text)) <= 1 for text in texts)
    if is_list and texts.count(" ") == 1:
        texts[texts.index(" ")] = SPACE
    lines = [(line, text, row) for line, text in enumerate(texts, 1) if (row := fields(text))]
    tokens: dict[int, str] = {}
    for place, (line, text, row) in enumerate(lines):
        token = row[0] if is_list or len(row) > 1 else SPACE
        number = place if is_list else parse_label(row[-1])
        if number is None or len(row) > 2 or number >= MAX_COLUMNS:
            problem = f"expected a token and a number below {MAX_COLUMNS:,}"
        elif tokens.setdefault(number, token) != token:
            problem = "an earlier line has this number"
        else:
            continue
        remedy = "Give each token and its score column a line of their own: `<blk> 0`."
        raise bad_line(source.name, line, text, problem, remedy)
    numbers: dict[str, int] = {}
    repeated = [n for n, token in tokens.items() if numbers.setdefault(token, n) != n]
    if repeated:
        logger.warning(
            "%s: with accents composed, these tokens come twice, and the first is used: %s",
            source.name,
            examples([tokens[number] for number in repeated]),
        )
    # A name that no lexicon can have keeps such a column's place.
    return numbers | {f"{tokens[number]} ({number})": number for number in repeated}
