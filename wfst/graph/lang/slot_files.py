"""Read what a slot stands for, and record in a lang's manifest where that came from."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.kinds import Kind, rule_kind
from wfst.files.reading import Origin, Source
from wfst.fst.symbols import SymbolTable
from wfst.graph.lang.grammars import read_grammar, recorded_options
from wfst.graph.lang.manifest import SLOTTED_GRAMMAR, file_digest
from wfst.lm.grammar import Grammar
from wfst.lm.reading import load_grammar
from wfst.lm.slots import Filler, fill_slots
from wfst.text.phrases import load_phrases
from wfst.text.words import is_slot_word

#: Lines that are only numbers look like an FST's final states, so it takes an arc to show one.
_FIRST_ARC = re.compile(r"\s*\d+[ \t]+\d+[ \t]+\S")


class PhraseFile(list[tuple[str, ...]]):
    """A list of phrases that knows its file, as a grammar does."""

    origins: tuple[Origin, ...] = ()


def read_slot(
    path: StrPath, *, encoding: str | None = None, max_depth: int | None = None
) -> Filler:
    """Read a list with a phrase to a line, or any grammar. The content tells which."""
    if Path(path).is_dir():
        return read_grammar(path, encoding=encoding)
    with Source(path, encoding) as source:
        if source.kind is Kind.EMPTY or _is_list(source):
            phrases = PhraseFile(load_phrases(source))
            phrases.origins = (source.origin,)
            return phrases
        if source.size is None:  # A pipe cannot be opened again.
            return load_grammar(source, encoding=encoding, max_depth=max_depth)
    return read_grammar(path, encoding=encoding, max_depth=max_depth)


def _is_list(source: Source) -> bool:
    if source.kind is Kind.FST_TEXT:
        return not _FIRST_ARC.match(source.opening)
    return source.kind is Kind.TEXT and not rule_kind(source.kind, source.opening)


def recorded_filled_grammar(
    folder: Path, inputs: Mapping[str, Any], words: SymbolTable | None
) -> Grammar:
    """Read a lang's grammar and its slots again, from the files in its manifest's `inputs`."""

    def file_of(name: str) -> Path:
        origins = inputs[name]
        if not origins or origins[0]["path"] is None:
            what = "the grammar" if name == SLOTTED_GRAMMAR else name
            raise InputError(f"the file of {what} is not on record.")
        paths = [folder / (origin["path"] or "") for origin in origins]
        for path, origin in zip(paths, origins, strict=True):
            if not path.is_file() or file_digest(path) != origin["sha256"]:
                raise InputError(f"{path} has moved or changed since the compilation.")
        return Path(paths[0])

    def slot(name: str) -> Filler:
        path, options = file_of(name), recorded_options(inputs[name])
        if options["rule"]:
            return read_grammar(path, **options)
        return read_slot(path, encoding=options["encoding"], max_depth=options["max_depth"])

    path, options = file_of(SLOTTED_GRAMMAR), recorded_options(inputs[SLOTTED_GRAMMAR])
    grammar = read_grammar(path, words=words, clamp_positive=True, **options)
    return fill_slots(grammar, {name: slot(name) for name in filter(is_slot_word, inputs)})
