"""Read a grammar of any kind, chosen by the file's content."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.kinds import Kind, rule_kind
from wfst.files.reading import Source
from wfst.fst.algorithms import relabel
from wfst.fst.core import Fst
from wfst.fst.formats.binary import fst_type
from wfst.fst.formats.text import read_text
from wfst.fst.io import load_fst
from wfst.fst.symbols import BACKOFF, EPSILON, SymbolTable, parse_label
from wfst.lm.acceptor import AcceptorGrammar
from wfst.lm.grammar import Grammar
from wfst.lm.hybrid.storage import hybrid_folder, read_hybrid
from wfst.lm.lookahead_grammar import GR_FILE, load_lookahead_grammar
from wfst.lm.ngram.arpa.reader import load_arpa
from wfst.lm.ngram.binary import load_binary_ngram
from wfst.lm.rules.grammar import load_rules
from wfst.lm.word_pair.storage import load_word_pair
from wfst.progress import logger, stage
from wfst.public import public
from wfst.text.words import load_word_list

# Plain text may be a long preamble.
_KINDS = (Kind.ARPA, Kind.NGRAM, Kind.TEXT, Kind.WORD_PAIR, Kind.FST, Kind.FST_TEXT)


def load_grammar(
    source: Source,
    *,
    words: SymbolTable | None = None,
    acceptor: bool | None = None,
    encoding: str | None = None,
    clamp_positive: bool = False,
    epsilon_backoff: bool = False,
    rule: str | Sequence[str] | None = None,
    max_depth: int | None = None,
) -> Grammar:
    """Read a grammar from a file that is already open.

    With `epsilon_backoff`, an acceptor's epsilon arcs are its back-off arcs.
    """
    if rule_kind(source.kind, source.opening):
        with stage("Reading the grammar") as progress:
            rules = load_rules(source, encoding, rule, max_depth)
            progress.result = f"rules over {len(rules.vocabulary):,} words"
            return rules
    source.expect("a grammar (ARPA, rules or an acceptor)", *_KINDS)
    refuse_rule_choice(source.name, rule)
    with stage("Reading the grammar", source.size) as progress:
        if source.kind in (Kind.ARPA, Kind.TEXT):
            model = load_arpa(source, progress, clamp_positive, words or ())
            progress.result = model.summary
            return model
        if source.kind is Kind.NGRAM:
            model = load_binary_ngram(source)
            progress.result = model.summary
            return model
        if source.kind is Kind.WORD_PAIR:
            return load_word_pair(source)
        if source.kind is Kind.FST:
            if fst_type(source.head) == "ngram" or Path(source.name).name == GR_FILE:
                return load_lookahead_grammar(source, words, encoding)
            fst = load_fst(source, encoding=encoding)
            if not fst.input_symbols and not fst.output_symbols:
                fst = fst.with_symbols(words, words)
        else:
            fst = _named_text(source, words, acceptor)
        if epsilon_backoff and words and BACKOFF in words:
            fst = relabel(fst, 0, words[BACKOFF])
        try:
            grammar = AcceptorGrammar(fst, (source.origin,))
        except InputError as error:
            raise InputError(f"{source.name}: {error}") from None
        source.warn_of_invisibles(grammar.vocabulary)
        progress.result = f"an acceptor of {len(grammar.vocabulary):,} words"
        return grammar


def refuse_rule_choice(name: StrPath, rule: str | Sequence[str] | None) -> None:
    """Refuse a `rule` for a grammar that has none."""
    if rule:
        raise InputError(f"{name} is no JSGF, SRGS or FSG grammar. Leave out `rule`.")


def _named_text(source: Source, words: SymbolTable | None, acceptor: bool | None) -> Fst:
    """Read a text acceptor. Digits in it are labels of `words`, if that is given, or words."""
    fst = read_text(source, acceptor, symbolic=True)
    table = fst.input_symbols or SymbolTable({})
    symbols = [symbol for symbol in table if symbol != EPSILON]
    labels = [parse_label(symbol) for symbol in symbols]
    if words is None or None in labels:
        return fst
    if all(symbol in words for symbol in symbols):
        logger.warning(
            "%s: its numbers are all words of `words`, and were read as words.", source.name
        )
        return fst
    numbers, arcs = np.array([0, *labels], np.int32), fst.arcs.copy()
    arcs["ilabel"], arcs["olabel"] = numbers[arcs["ilabel"]], numbers[arcs["olabel"]]
    return Fst(fst.start, fst.offsets, arcs, fst.finals).with_symbols(words, words)


@public
def acceptor_grammar(fst: Fst) -> Grammar:
    """Make a grammar of a word acceptor, such as one from pynini.

    Args:
        fst: An acceptor with a symbol table. Arcs labelled `#0` or `#phi` are back-off arcs.

    Returns:
        The grammar of its paths. Paths with the same words are summed.

    Raises:
        InputError: It is a transducer, has no symbol table, or accepts no sentence.
    """
    try:
        return AcceptorGrammar(fst)
    except InputError as error:
        raise InputError(f"the acceptor cannot be used: {error}") from None


@public
def read_vocabulary(path: StrPath, *, encoding: str | None = None) -> list[str]:
    """Return the words of a word list, or of an ARPA, word-pair, hybrid or rule grammar.

    Args:
        path: A file with a word to a line, after which a count or label is ignored, or a grammar.
        encoding: The code page, if the file is not Unicode.

    Returns:
        The words, for a `vocabulary` or `cues`, or for `guess_lexicon`.

    Raises:
        InputError: The file is neither.
    """
    if folder := hybrid_folder(path):
        return list(read_hybrid(folder).vocabulary)
    with Source(path, encoding) as source:
        if source.kind in (Kind.ARPA, Kind.NGRAM, Kind.WORD_PAIR) or rule_kind(
            source.kind, source.opening
        ):
            return list(load_grammar(source, encoding=encoding, clamp_positive=True).vocabulary)
        return load_word_list(source)
