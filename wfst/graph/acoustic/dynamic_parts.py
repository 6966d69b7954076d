"""What a dynamic graph has besides H∘C∘L or T∘L, and how that is stored.

The graph's output labels are no words. With `count` pronunciations they are:

    1 to count            a pronunciation, in the order of their phones
    count + 1, count + 2  the end of a spelled word: without, and with a word separator to come
    count + 2 + unit      a phone of a spelled word
    the highest           the start of a sentence

A spelled word is any run of phones. It lets the decoder add words that the lexicon lacks.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wfst.arrays import Ints
from wfst.errors import InputError
from wfst.files.reading import Source
from wfst.files.writing import join_lines
from wfst.fst.core import Fst
from wfst.fst.formats.binary import write_binary
from wfst.fst.io import read_fst
from wfst.fst.symbols import BACKOFF, SymbolTable, parse_label, read_symbols, symbol_lines
from wfst.lm.acceptor import AcceptorGrammar
from wfst.lm.grammar import Grammar
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.hybrid.storage import read_hybrid, write_hybrid

PLAIN_END, SEPARATED_END = 1, 2
_WORDS_FILE, _UNITS_FILE = "pronunciations.txt", "units.txt"
_HYBRID_FOLDER, _PIECES_FILE = "hybrid", "pieces.model"


@dataclass(frozen=True, eq=False, kw_only=True)
class DynamicParts:
    pron_words: Ints  #: The word of each pronunciation's label. The first element is 0.
    units: SymbolTable  #: The phones or tokens that a word can be spelled in.
    separator: str | None  #: The token that ends a word, if the model has one.
    #: A deterministic G whose `#0` arcs are failure arcs, or a grammar that has to be stepped.
    grammar: Fst | Grammar
    #: Whether words are written in the tokens as in text, so that new ones need no pronunciation.
    is_graphemic: bool = False
    pieces: Path | None = None  #: The SentencePiece model that does so.
    rules: Grammar | None = None  #: The grammar, if it has rules. They are not stored.

    @property
    def count(self) -> int:
        """How many pronunciations there are."""
        return len(self.pron_words) - 1


def start_label(count: int, units: SymbolTable) -> int:
    return count + SEPARATED_END + max(units.values(), default=0) + 1


def write_dynamic_parts(parts: DynamicParts, words: SymbolTable, folder: Path) -> dict[str, Any]:
    """Write the files, and return what the manifest says of them."""
    (folder / _WORDS_FILE).write_bytes(join_lines(map(str, parts.pron_words[1:].tolist())))
    (folder / _UNITS_FILE).write_bytes(join_lines(symbol_lines(parts.units)))
    if parts.pieces:
        (folder / _PIECES_FILE).write_bytes(parts.pieces.read_bytes())
    grammar = parts.grammar
    if isinstance(grammar, HybridGrammar):
        write_hybrid(grammar, folder / _HYBRID_FOLDER)
        kind = "hybrid"
    else:
        kind = "deterministic" if isinstance(grammar, Fst) else "acceptor"
        g = grammar if isinstance(grammar, Fst) else grammar.automaton(words)
        with (folder / "G.fst").open("wb") as stream:
            write_binary(g.with_symbols(None, None), stream, "vector")
    return {"grammar": kind, "separator": parts.separator, "graphemic": parts.is_graphemic}


def read_dynamic_parts(record: Any, fst: Fst, words: SymbolTable, folder: Path) -> DynamicParts:
    """Read and check the parts of the graph `fst`. `record` is what the manifest says of them."""
    damaged = InputError(f"{folder}: the graph's files do not agree. Build it again.")
    kinds = ("deterministic", "acceptor", "hybrid")
    if not isinstance(record, dict) or record.get("grammar") not in kinds:
        raise damaged
    with Source(folder / _WORDS_FILE) as source:
        labels = [parse_label(text) or 0 for text in source.read_text().decode().split()]
    units, separator = read_symbols(folder / _UNITS_FILE), record.get("separator")
    if (
        not set(labels) <= set(words.values()) - {0}
        or fst.arcs["olabel"].max(initial=0) != start_label(len(labels), units)
        or BACKOFF not in words
        or separator not in (None, *units)
    ):
        raise damaged
    return DynamicParts(
        pron_words=np.array([0, *labels], np.int32),
        units=units,
        separator=separator,
        grammar=_read_grammar(record["grammar"], words, folder),
        is_graphemic=bool(record.get("graphemic")),
        pieces=pieces if (pieces := folder / _PIECES_FILE).exists() else None,
    )


def _read_grammar(kind: str, words: SymbolTable, folder: Path) -> Fst | Grammar:
    if kind == "hybrid":
        return read_hybrid(folder / _HYBRID_FOLDER)
    g = read_fst(folder / "G.fst")
    return g if kind == "deterministic" else AcceptorGrammar(g.with_symbols(words, words))
