"""The `Gr.fst` of a look-ahead graph, such as a small Vosk model's, as a grammar.

Kaldi's `mkgraph_lookahead.sh` writes it in one of two forms. From an ARPA file it makes an `ngram`
acceptor whose back-off arcs are epsilons, with a word table in `HCLr.fst`'s renumbered labels. From
`G.fst` it makes a `const` transducer, which reads those labels and writes the ones of `words.txt`.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wfst.errors import InputError
from wfst.files.reading import Source
from wfst.fst.algorithms import relabel
from wfst.fst.core import Fst
from wfst.fst.formats.binary import fst_type
from wfst.fst.io import load_fst
from wfst.fst.symbols import (
    BACKOFF,
    NEVER_WORDS,
    SENTENCE_END,
    SENTENCE_START,
    SymbolTable,
    extended,
    read_word_table,
)
from wfst.lm.acceptor import AcceptorGrammar
from wfst.lm.epsilon_backoff import is_backoff_shaped
from wfst.lm.grammar import Grammar
from wfst.lm.ngram.from_automaton import ngram_of_automaton
from wfst.lm.ngram.model import NgramModel
from wfst.spellings import unified
from wfst.text.words import can_be_word

GR_FILE = "Gr.fst"
_NOT_WORDS = NEVER_WORDS | {SENTENCE_START, SENTENCE_END}


def output_words(fst: Fst, path: Path, encoding: str | None) -> SymbolTable | None:
    """Return the table that Vosk takes for the FST at `path`: its own, or else `words.txt`."""
    beside = path.with_name("words.txt")
    if fst.output_symbols or not beside.exists():
        return fst.output_symbols
    return read_word_table(beside, encoding, may_share=True)


def is_relabelled(fst: Fst) -> bool:
    """Whether some arc reads one label and writes another word."""
    ilabels, olabels = fst.arcs["ilabel"], fst.arcs["olabel"]
    return bool(((ilabels != olabels) & (olabels != 0)).any())


def load_lookahead_grammar(
    source: Source, words: SymbolTable | None, encoding: str | None
) -> Grammar:
    """Read a `Gr.fst` that is already open. `words` serves if it has no table of its own."""
    fst = load_fst(source, encoding=encoding)
    words = fst.output_symbols or words or output_words(fst, Path(source.name), encoding)
    return lookahead_grammar(fst, words or fst.input_symbols, source)


def lookahead_grammar(fst: Fst, words: SymbolTable | None, source: Source) -> Grammar:
    """Return an `NgramModel` if the FST has the structure of one, and otherwise an acceptor.

    `words` names the output labels, and `source` is what the FST was read from.
    """
    try:
        return _as_grammar(fst, words, source)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def _as_grammar(fst: Fst, words: SymbolTable | None, source: Source) -> Grammar:
    origins, is_ngram_type = (source.origin,), fst_type(source.head) == "ngram"
    if words is None:
        return AcceptorGrammar(fst, origins)
    if is_relabelled(fst):
        fst, words = _output_side(fst, words)
    fst = fst.with_symbols(words, words)
    silent = np.unique(fst.arcs["ilabel"][fst.arcs["olabel"] == 0]).tolist()
    by_epsilons = silent == [0] and (
        is_ngram_type or is_backoff_shaped(fst, len(np.unique(fst.arcs["olabel"])) - 1)
    )
    is_labelled = silent == [words.get(BACKOFF)]
    if (by_epsilons or is_labelled) and (model := _as_ngram(fst, words)):
        return replace(model, origins=origins)
    grammar = AcceptorGrammar(fst, origins)
    return grammar.with_epsilon_backoff() if by_epsilons else grammar


def _output_side(fst: Fst, words: SymbolTable) -> tuple[Fst, SymbolTable]:
    """Give each arc its word's label on both sides. One that writes nothing reads `#0`."""
    arcs, words = fst.arcs.copy(), extended(words, [BACKOFF])
    is_backoff = (arcs["olabel"] == 0) & (arcs["ilabel"] != 0)
    if len(np.unique(arcs["ilabel"][is_backoff])) > 1:
        raise InputError(
            "several of its labels write no word, and nothing says which is #0.\n"
            "Use the grammar that it was made from."
        )
    arcs["ilabel"] = np.where(is_backoff, words[BACKOFF], arcs["olabel"])
    return Fst(fst.start, fst.offsets, arcs, fst.finals), words


def _as_ngram(fst: Fst, words: SymbolTable) -> NgramModel | None:
    """Take the arcs that write nothing as back-off arcs."""
    labels = np.union1d(fst.arcs["olabel"], [0])
    try:
        names = list(map(words.symbol, labels[1:].tolist()))
    except KeyError:
        return None
    if not _NOT_WORDS.isdisjoint(names) or not all(map(can_be_word, names)):
        return None
    arcs = fst.arcs.copy()
    arcs["ilabel"] = arcs["olabel"] = labels.searchsorted(arcs["olabel"])
    return ngram_of_automaton(Fst(fst.start, fst.offsets, arcs, fst.finals), unified(names))


def as_backoff_model(grammar: Grammar) -> NgramModel | None:
    """Return a grammar as an n-gram model, if it is one or is the G of one, as a lang's may be."""
    if isinstance(grammar, NgramModel):
        return grammar
    if grammar.auxiliaries != (BACKOFF,):
        return None
    words = [word for word in grammar.vocabulary if word not in _NOT_WORDS]
    labels = {word: label for label, word in enumerate([*words, BACKOFF], 1)}
    fst = grammar.automaton(labels)
    if not fst.arcs["ilabel"].all():
        return None
    return ngram_of_automaton(relabel(fst, labels[BACKOFF], 0), words)
