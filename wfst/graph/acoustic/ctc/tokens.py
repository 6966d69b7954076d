"""A CTC model's tokens: the score column of each, and which is the blank."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from wfst.errors import InputError, quote
from wfst.files import StrPath
from wfst.files.reading import Source
from wfst.fst.symbols import EPSILON
from wfst.graph.acoustic.ctc.token_json import is_json, no_languages, read_token_json, vocabulary_of
from wfst.graph.acoustic.ctc.token_lines import (
    BLANKS,
    FAIRSEQ_SPECIALS,
    Vocabulary,
    read_token_lines,
)
from wfst.progress import logger
from wfst.spellings import spelled_like

#: A file, or in memory the tokens in the order of their columns, or each token's column.
TokenTable = StrPath | Sequence[str] | Mapping[str, int]
BlankPlace = Literal["first", "last"]
_PADDINGS = ("<pad>", "[pad]")


class Tokens(NamedTuple):
    name: str  #: Where they came from, for messages.
    columns: dict[str, int]  #: The score column of each token but the blank.
    blank: str
    blank_column: int
    width: int
    scores: dict[str, float] | None = None  #: As in `Vocabulary`.


def read_tokens(
    tokens: TokenTable,
    *,
    blank: str | None = None,
    add_blank: BlankPlace | None = None,
    target_lang: str | None = None,
    encoding: str | None = None,
) -> Tokens:
    """Read a table in any layout, and settle its blank. The options are `ctc_graph`'s."""
    if add_blank not in (None, "first", "last") or (add_blank and blank):
        raise InputError('`add_blank` is "first" or "last", and cannot be given with `blank`.')
    name, table = _read_vocabulary(tokens, blank, target_lang, encoding)
    names = {token.lower() for token in table.numbers}
    if table.layout == "sentencepiece" and not (blank or add_blank or names & set(BLANKS)):
        add_blank = "last"
        logger.warning(
            "%s has no blank, so one was added after the last piece, as NeMo does. Say where the "
            "model's is with `add_blank='last'` or `add_blank='first'`, or name it with `blank`.",
            name,
        )
    if add_blank and table.layout == "fairseq":
        raise InputError(
            f"{name}: its numbers seem to be fairseq's counts, and fairseq has its own blank.\n"
            "Leave out `add_blank`, or list the tokens one to a line with no numbers."
        )
    if add_blank:
        return _with_added_blank(name, _without_graph_symbols(table, ""), add_blank)
    blank = spelled_like([blank], table.numbers)[0] if blank else _likely_blank(name, table)
    if blank not in table.numbers:
        raise InputError(
            f"{name}: it has no blank token ({quote(blank or ', '.join(BLANKS))}).\n"
            "Name the model's with `blank`, or give it a column with `add_blank='first'` or "
            "`add_blank='last'`.\n"
            "For a fairseq dictionary, whose numbers are counts, give `blank='<s>'`."
        )
    table = _without_graph_symbols(table, blank)
    column = table.numbers[blank]
    others = {token: number for token, number in table.numbers.items() if number != column}
    return Tokens(name, others, blank, column, table.width, table.scores)


def _read_vocabulary(
    tokens: TokenTable, blank: str | None, target_lang: str | None, encoding: str | None
) -> tuple[str, Vocabulary]:
    if not isinstance(tokens, str | os.PathLike):
        name, content = "the table of tokens", tokens if isinstance(tokens, Mapping) else [*tokens]
        return name, vocabulary_of(name, content, target_lang)
    with Source(tokens, encoding) as source:
        if is_json(source):
            folder = None if source.size is None else Path(tokens).parent
            return source.name, read_token_json(source, folder, target_lang)
        if target_lang is not None:
            raise no_languages(source.name)
        return source.name, read_token_lines(source, blank)


def _likely_blank(name: str, table: Vocabulary) -> str:
    """Return the blank's name, or nothing. Warn where toolkits differ."""
    folded = {token.lower(): token for token in table.numbers}
    found = [folded[token] for token in BLANKS if token in folded]
    if table.layout == "fairseq":
        found = [token for token in found if token not in FAIRSEQ_SPECIALS]
        if not found:
            return FAIRSEQ_SPECIALS[0]
        doubt = "Its numbers are fairseq's counts, and most such models need `blank='<s>'`."
    elif table.padding is not None and (not found or table.numbers[found[0]] != table.padding):
        return _configured_blank(name, table, found)
    elif not found or found[0].lower() not in _PADDINGS:
        return found[0] if found else ""
    elif table.numbers.get("<s>") == 0:
        doubt = "A fairseq model needs `blank='<s>'`."
    elif table.layout == "sentencepiece":
        doubt = "A NeMo model needs `add_blank='last'`."
    elif table.padding is None and folded.keys() >= set(_PADDINGS):
        doubt = f"If it is {found[1]}, say so with `blank`."
    else:
        return found[0]
    logger.warning("%s: took %s as the blank. %s", name, found[0], doubt)
    return found[0]


def _configured_blank(name: str, table: Vocabulary, found: list[str]) -> str:
    """Hugging Face's CTC loss takes the configuration's padding for the blank."""
    there = [token for token, number in table.numbers.items() if number == table.padding]
    if found and not set(there) & set(found):
        raise InputError(
            f"{name}: {found[0]} is column {table.numbers[found[0]]}, but config.json's "
            f"pad_token_id is {table.padding}.\nName the model's blank with `blank`."
        )
    return there[0] if there else ""


def _without_graph_symbols(table: Vocabulary, blank: str) -> Vocabulary:
    """Take out what icefall and WeNet list for their graphs, and the model has no columns for."""
    if table.layout != "lines":
        return table
    numbers, width = dict(table.numbers), table.width
    ordered = sorted(numbers, key=numbers.__getitem__)
    while "#0" in numbers and re.fullmatch(r"#\d+", ordered[-1]) and ordered[-1] != blank:
        del numbers[ordered.pop()]
        width = numbers[ordered[-1]] + 1 if ordered else 0
    # Beside a blank, `<eps> 0` shows a table of labels, which are columns plus one.
    if blank not in ("", EPSILON) and numbers.get(EPSILON) == 0:
        numbers, width = {token: n - 1 for token, n in numbers.items() if n}, width - 1
    return table._replace(numbers=numbers, width=width)


def _with_added_blank(name: str, table: Vocabulary, place: BlankPlace) -> Tokens:
    if place == "last":
        return Tokens(name, table.numbers, BLANKS[0], table.width, table.width + 1, table.scores)
    shift = int(0 in table.numbers.values())  # A table that starts at 1 has left room for it.
    columns = {token: number + shift for token, number in table.numbers.items()}
    return Tokens(name, columns, BLANKS[0], 0, table.width + shift, table.scores)
