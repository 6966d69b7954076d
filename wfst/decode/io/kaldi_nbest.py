"""Kaldi's n-best lists: the archive of `lattice-to-nbest`, or the files of `nbest-to-linear`."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from wfst.decode.io.lattices import lattices_in
from wfst.errors import InputError, examples, quote
from wfst.files.reading import Source
from wfst.fst.symbols import SymbolTable, parse_label
from wfst.text.transcripts import read_transcripts

#: What Kaldi's scripts call the three files.
_FILES = (
    ("words_text", "text", "words", "trans"),
    ("ac_cost", "acwt"),
    ("lm_cost", "lmwt.withlm", "lmwt"),
)
#: A hypothesis's key, its words, and its acoustic and graph costs.
Entry = tuple[str, Sequence[str], float, float]


def folder_entries(
    folder: Path, words: SymbolTable | None, encoding: str | None
) -> Iterator[Entry]:
    files = []
    for names in _FILES:
        places = (folder / f"{name}{end}" for name in names for end in ("", ".txt", ".gz"))
        if (file := next(filter(Path.is_file, places), None)) is None:
            raise InputError(
                f"{folder}: expected Kaldi's n-best lists, but it has none of {', '.join(names)}.\n"
                "`nbest-to-linear` writes them: the words, then lm_cost and ac_cost, as ark,t."
            )
        files.append(file)
    texts, *costs = (read_transcripts(file, format="kaldi", encoding=encoding) for file in files)
    are_labels = all(word.isdecimal() for tokens in texts.values() for word in tokens)
    for key, tokens in texts.items():
        acoustic, graph = (
            _cost(table, key, file) for table, file in zip(costs, files[1:], strict=True)
        )
        labels = [parse_label(word) or 0 for word in tokens]
        yield key, _words_of(labels, words, files[0]) if are_labels else tokens, acoustic, graph


def _cost(table: dict[str, tuple[str, ...]], key: str, file: Path) -> float:
    try:
        [cost] = filter(math.isfinite, map(float, table[key]))
    except (KeyError, ValueError):
        raise InputError(f"{file} has no line with one cost for {quote(key)}.") from None
    return cost


def archive_entries(source: Source, words: SymbolTable | None) -> Iterator[Entry]:
    for key, trellis in lattices_in(source):
        arcs = trellis.arcs
        if len(arcs) != len(trellis.nodes) - 1 or len(set(arcs["source"].tolist())) != len(arcs):
            raise InputError(
                f"{source.name}: {quote(key)} is a lattice, and not one path.\n"
                "Run `lattice-to-nbest` on the archive."
            )
        sentence = _words_of(
            [label for label in arcs["word"].tolist() if label], words, source.name
        )
        yield key, sentence, float(arcs["acoustic"].sum()), float(arcs["graph"].sum())


def _words_of(labels: list[int], words: SymbolTable | None, path: object) -> list[str]:
    if labels and words is None:
        raise InputError(f"{path}: its words are numbers. Name their words.txt with `words`.")
    try:
        return [words.symbol(label) for label in labels] if words else []
    except KeyError as error:
        raise InputError(f"{path}: `words` has no label {error}.") from None


def utterance_of(key: str, path: object) -> str:
    if not (match := re.fullmatch(r"(.+)-\d+", key)):
        raise InputError(f"{path}: expected keys such as utt1-1 and utt1-2, not {examples([key])}.")
    return match[1]
