"""Any grammar, in a form that the decoder can compose with the lexicon as it searches."""

from dataclasses import replace

from wfst.errors import InputError
from wfst.fst.algorithms import is_deterministic, sort_arcs
from wfst.fst.core import Fst
from wfst.fst.determinization import determinize_acceptor
from wfst.fst.symbols import (
    BACKOFF,
    SENTENCE_END,
    SENTENCE_START,
    SymbolTable,
    extended,
    is_unknown,
)
from wfst.lm.grammar import Grammar, check_grammar
from wfst.lm.hybrid.model import HybridGrammar
from wfst.spellings import spelled_like
from wfst.text.words import is_slot_word

#: An acceptor is determinised unless that would multiply its states by more than this.
_MOST_GROWTH, _MOST_SMALL = 4, 50_000


def with_words_of(grammar: Grammar, words: SymbolTable) -> tuple[SymbolTable, dict[str, int]]:
    """Return `words` with all of the grammar's symbols, and the label of each of those.

    Words that have no pronunciation are there too, since they may be given one later.
    """
    check_grammar(grammar)
    symbols = [*grammar.vocabulary, *grammar.auxiliaries, BACKOFF]
    names = dict(zip(symbols, spelled_like(symbols, words), strict=True))
    own = [word for word in grammar.vocabulary if word[0] in "<[" and is_unknown(word)]
    if own and own[0] not in words and (unknown := next(filter(is_unknown, words), None)):
        names[own[0]] = unknown
    if not all(map(words.__contains__, names.values())):
        words = extended(words, names.values())
    boundaries = (SENTENCE_START, SENTENCE_END)
    return words, {
        symbol: words[name] for symbol, name in names.items() if symbol not in boundaries
    }


def composable(grammar: Grammar, labels: dict[str, int]) -> Fst | Grammar:
    """Return a deterministic G, whose `#0` arcs are failure arcs, or else the grammar to step."""
    if isinstance(grammar, HybridGrammar):
        return grammar
    g = grammar.automaton(labels)
    if g.num_states == 0:
        raise InputError("G is empty: the grammar has no sentence.")
    if set(grammar.auxiliaries) <= {BACKOFF} and is_deterministic(g):
        return sort_arcs(g)
    if BACKOFF in grammar.auxiliaries:
        return grammar
    arcs = g.arcs.copy()
    arcs["ilabel"] = arcs["olabel"]
    most = max(_MOST_GROWTH * g.num_states, _MOST_SMALL)
    return determinize_acceptor(replace(g, arcs=arcs), most) or grammar


def spoken_words(grammar: Grammar) -> list[str]:
    """Return the words that need a pronunciation."""
    return [word for word in grammar.vocabulary if word[0] not in "<[$" or _is_spoken(word)]


def _is_spoken(word: str) -> bool:
    return not (word in (SENTENCE_START, SENTENCE_END) or is_unknown(word) or is_slot_word(word))
