"""Hugging Face's `vocab.json` and `tokenizer.json`, with what the files beside them add."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

from wfst.errors import InputError, bad_line, counted, examples, quote
from wfst.files.reading import Source
from wfst.graph.acoustic.ctc.token_lines import SPACE, Vocabulary, listed
from wfst.graph.acoustic.decoder_graph import MAX_COLUMNS
from wfst.progress import logger

_OPENING = re.compile(r'\s*[{\[]\s*"(\\.|[^"\\\n])*"\s*[:,]')
_SPECIAL = re.compile(r"<.+>|\[.+\]")


def is_json(source: Source) -> bool:
    """Whether the file opens as a JSON object or list of tokens does."""
    return bool(_OPENING.match(source.opening))


def read_token_json(source: Source, folder: Path | None, target_lang: str | None) -> Vocabulary:
    """Read the tokens, and the `added_tokens.json` and `config.json` of `folder` if it has them."""
    content, scores = _parsed(source), None
    if isinstance(content, dict) and isinstance(content.get("model"), dict):
        content, scores = _tokenizer_vocabulary(source.name, content)
    table = vocabulary_of(source.name, content, target_lang)
    # Beside a table for each language, the other files describe only one of them.
    is_flat = isinstance(content, dict) and not any(isinstance(v, dict) for v in content.values())
    table = _with_neighbours(table, folder) if folder and is_flat else table
    return table._replace(scores=scores)


def vocabulary_of(name: str, content: Any, target_lang: str | None) -> Vocabulary:
    """Check a list of tokens, a mapping from tokens to columns, or one of those by language."""
    if isinstance(content, Mapping) and any(isinstance(v, Mapping) for v in content.values()):
        content = _of_language(name, content, target_lang)
    elif target_lang is not None:
        raise no_languages(name)
    if isinstance(content, list | tuple) and all(isinstance(token, str) for token in content):
        tokens = [SPACE if token == " " else token for token in content]
        return listed(name, tokens)._replace(layout="json")
    numbers = _columns(name, content)
    # Recipes often give `|` the space's number, and leave the space in.
    uses = Counter(number for token, number in numbers.items() if token != SPACE)
    if shared := [token for token, number in numbers.items() if uses[number] > 1]:
        logger.warning("%s: these tokens share their columns: %s", name, examples(shared))
    return Vocabulary(numbers, max(numbers.values(), default=-1) + 1, "json")


def no_languages(name: str) -> InputError:
    """Return the error for a language that is asked of a table with none."""
    return InputError(f"{name} has one table, not one for each language. Leave out `target_lang`.")


def _parsed(source: Source) -> Any:
    text = source.read_verbatim().removeprefix("\ufeff")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        shown = text[max(error.pos - error.colno + 1, error.pos - 40) :].partition("\n")[0]
        problem, remedy = f"the JSON is damaged ({error.msg})", "Copy the model's file again."
        raise bad_line(source.name, error.lineno, shown, problem, remedy) from None
    except (ValueError, RecursionError):
        raise source.not_a("a table of tokens") from None


def _columns(name: str, content: Any) -> dict[str, int]:
    remedy = 'Give tokens in the order of their columns, or a mapping like {"<pad>": 0, "a": 1}.'
    if not isinstance(content, Mapping):
        raise InputError(f"{name}: expected tokens and their columns.\n{remedy}")
    for token, number in content.items():
        is_number = isinstance(number, Integral) and not isinstance(number, bool)
        if not (isinstance(token, str) and is_number and 0 <= number < MAX_COLUMNS):
            raise InputError(
                f"{name}: expected a token and a column below {MAX_COLUMNS:,}, and found "
                f"{quote(f'{token!r}: {number!r}')}\n{remedy}"
            )
    return {SPACE if token == " " else token: int(number) for token, number in content.items()}


def _of_language(name: str, tables: Mapping[str, Any], target_lang: str | None) -> Any:
    if not all(isinstance(table, Mapping) for table in tables.values()):
        return tables  # Some other JSON, which is refused for its first value that is no column.
    if target_lang is None and len(tables) == 1:
        return next(iter(tables.values()))
    if target_lang is None or target_lang not in tables:
        near = sorted(tables, key=lambda code: not code.startswith((target_lang or "")[:2]))
        raise InputError(
            f"{name} has tokens for {counted(len(tables), 'language')}"
            f"{f', but not for {quote(target_lang)}' if target_lang else ''}.\n"
            f"Name the model's with `target_lang`: {examples(near, most=10)}"
        )
    return tables[target_lang]


def _tokenizer_vocabulary(
    name: str, content: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, float] | None]:
    """A unigram tokeniser lists pieces with their scores, and the others number theirs."""
    try:
        pieces, scores = content["model"]["vocab"], None
        if isinstance(pieces, list):
            scores = {piece: float(score) for piece, score in pieces}
            pieces = {piece: number for number, (piece, _) in enumerate(pieces)}
        added = {token["content"]: token["id"] for token in content.get("added_tokens") or []}
        return {**pieces, **added}, scores
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{name}: this JSON has no vocabulary. Give the model's vocab.json or tokenizer.json."
        ) from None


def _neighbour(path: Path) -> Any:
    if not path.is_file():
        return {}
    with Source(path) as source:
        return _parsed(source)


def _with_neighbours(table: Vocabulary, folder: Path) -> Vocabulary:
    """Whether added tokens have columns depends on the recipe, and only `config.json` tells."""
    added_file, config_file = folder / "added_tokens.json", folder / "config.json"
    added, config = _columns(str(added_file), _neighbour(added_file)), _neighbour(config_file)
    numbers = table.numbers | {t: n for t, n in added.items() if t not in table.numbers}
    width = max(numbers.values(), default=-1) + 1
    size = config.get("vocab_size") if isinstance(config, dict) else None
    if not isinstance(size, int):
        if width > table.width:
            logger.warning(
                "counted the tokens of %s, which makes %d columns. Some models have only %d: put "
                "the model's config.json beside it to settle that.",
                *(added_file, width, table.width),
            )
        return Vocabulary(numbers, width, "json")
    beyond = [t for t, n in table.numbers.items() if n >= size and not _SPECIAL.fullmatch(t)]
    if beyond or not 0 < size <= MAX_COLUMNS:
        raise InputError(
            f"{config_file} gives the model {counted(size, 'column')}, and the tokens beside it "
            f"need {table.width:,}.\nUse the files of one model, or move the tokens elsewhere."
        )
    padding = config.get("pad_token_id")
    numbers = {token: number for token, number in numbers.items() if number < size}
    return Vocabulary(numbers, size, "json", padding if isinstance(padding, int) else None)
