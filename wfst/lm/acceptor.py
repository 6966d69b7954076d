"""A user's own acceptor as a grammar."""

import functools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wfst.arrays import Doubles
from wfst.errors import InputError, counted, examples, quote
from wfst.files.reading import Origin
from wfst.fst.algorithms import keep_arcs, relabel, sort_arcs, trim
from wfst.fst.core import Fst, make_arcs
from wfst.fst.symbols import (
    BACKOFF,
    EPSILON,
    FAILURE,
    SENTENCE_END,
    SENTENCE_START,
    SymbolTable,
    is_unknown,
)
from wfst.fst.walking import END, Walker, log_add
from wfst.lm.epsilon_backoff import epsilon_counts, is_backoff_shaped, with_ends_as_finals
from wfst.lm.grammar import Forced, Grammar, TokenScores, Usage, without_sentence_boundaries
from wfst.progress import logger
from wfst.public import public
from wfst.spellings import ByWord, unified
from wfst.text.corpus import Corpus
from wfst.text.words import can_be_word

_State = tuple[tuple[int, float], ...]
_ALIASES = {FAILURE: BACKOFF, SENTENCE_START: EPSILON, SENTENCE_END: EPSILON}


@public
class AcceptorGrammar:
    """A `Grammar` whose sentences are an acceptor's paths. Paths with equal words are summed.

    `#0` and `#phi` label back-off arcs. Any other symbol that starts with `#` and writes epsilon
    is an auxiliary symbol, which L passes through.
    """

    def __init__(self, fst: Fst, origins: tuple[Origin, ...] = ()) -> None:
        fst = trim(fst)
        if fst.num_states == 0:
            raise InputError(
                "it accepts no sentence: no path leads from its start to a final state."
            )
        pairs, pair_of_arc = np.unique(
            fst.arcs["ilabel"].astype(np.int64) << 32 | fst.arcs["olabel"], return_inverse=True
        )
        names = _name_pairs(fst, pairs.tolist())
        self.origins = origins
        self.vocabulary = tuple(sorted({word for _, word in names} - {EPSILON}))
        self.auxiliaries = tuple(sorted({a for a, word in names if word == EPSILON} - {EPSILON}))
        if both := sorted(set(self.vocabulary) & set(self.auxiliaries)):
            raise InputError(f"these are both words and auxiliary symbols: {examples(both)}")
        symbols = (EPSILON, *self.vocabulary, *self.auxiliaries)
        self._labels = ByWord((symbol, label) for label, symbol in enumerate(symbols))
        sides = np.array([[self._labels[name] for name in pair] for pair in names], np.int32)
        ilabels, olabels = sides.reshape(-1, 2)[pair_of_arc].T
        arcs = make_arcs(ilabels, olabels, fst.arcs["weight"], fst.arcs["target"])
        fst = Fst(fst.start, fst.offsets, arcs, fst.finals)
        self._fst = sort_arcs(with_ends_as_finals(fst) if BACKOFF in self._labels else fst)
        auxiliary_labels = [self._labels[symbol] for symbol in self.auxiliaries]
        self._walker = Walker(self._fst, self._labels.get(BACKOFF), auxiliary_labels)
        self._words = ByWord(
            {word: self._labels[word] for word in self.vocabulary} | {SENTENCE_END: END}
        )
        self._unknown = next((n for w, n in self._words.items() if is_unknown(w)), len(symbols))

    def __repr__(self) -> str:
        return f"<AcceptorGrammar of {len(self.vocabulary):,} words>"

    @property
    def is_unweighted(self) -> bool:
        """Whether it has more than one path, and every weight is zero."""
        fst, is_final = self._fst, self._fst.finals < np.inf
        has_choice = (np.diff(fst.offsets) + is_final > 1).any()
        return bool(has_choice and not fst.arcs["weight"].any() and not fst.finals[is_final].any())

    @property
    def seems_to_back_off_by_epsilons(self) -> bool:
        """Whether it has the shape of an n-gram whose back-off arcs are epsilons."""
        return not self.auxiliaries and is_backoff_shaped(self._fst, len(self.vocabulary))

    def with_epsilon_backoff(self) -> "AcceptorGrammar":
        """Return the grammar in which the epsilon arcs are back-off arcs."""
        if BACKOFF in self._labels:
            return self
        fst = with_ends_as_finals(self._fst)
        if epsilon_counts(fst).max() > 1:
            raise InputError(
                "the epsilon arcs cannot be back-off arcs: a state has several.\n"
                "Leave out `epsilon_backoff`, or label the back-off arcs #0."
            )
        table = SymbolTable(self._labels | {BACKOFF: len(self._labels)})
        relabelled = relabel(fst, 0, table[BACKOFF]).with_symbols(table, table)
        return AcceptorGrammar(relabelled, self.origins)

    @property
    def start_state(self) -> _State:
        return ((self._fst.start, 0.0),)

    def step(self, state: _State, word: str) -> tuple[_State, float]:
        reached = self._walker.advance(dict(state), self._words.get(word, self._unknown))
        cost = functools.reduce(log_add, reached.values(), math.inf)
        following = tuple(sorted((s, c - cost) for s, c in reached.items() if s != END))
        return following, -cost / math.log(10)

    def step_all(
        self, states: Sequence[_State], words: Sequence[str]
    ) -> tuple[list[_State], Doubles]:
        steps = list(map(self.step, states, words))
        return [state for state, _ in steps], np.array([score for _, score in steps], np.float64)

    def score(self, sentences: Iterable[Sequence[str]]) -> Doubles:
        costs = [
            self._walker.cost(
                self._words.get(word, self._unknown) for word in without_sentence_boundaries(words)
            )
            for words in sentences
        ]
        return -np.array(costs, np.float64) / math.log(10)

    def score_paths(self, paths: Iterable[Sequence[str]]) -> Doubles:
        costs = [
            self._walker.cost(map(self._labels.__getitem__, path), explicit=True) for path in paths
        ]
        return -np.array(costs, np.float64) / math.log(10)

    def score_tokens(self, corpus: Corpus, forced: Mapping[str, Forced] = {}) -> TokenScores:
        if forced:
            raise InputError("forced back-off needs an n-gram model: an acceptor has no histories.")
        log10_probs = []
        for sentence in corpus:
            state = self.start_state
            for word in (*sentence, SENTENCE_END):
                following, log10_prob = self.step(state, word)
                log10_probs.append(log10_prob)
                state = following or self._backed_off(state)
        known = [word in self._words and not is_unknown(word) for word in corpus.vocabulary]
        return TokenScores(np.array(log10_probs), corpus.renumbered(known, True) > 0, None)

    def _backed_off(self, state: _State) -> _State:
        """Return where to go on after an impossible word: the end of the back-off arcs, if any."""
        if not state or BACKOFF not in self._labels:
            return ()
        arcs, (current, _) = self._walker.arcs, min(state, key=lambda pair: pair[1])
        while backoff := arcs.find(current, self._labels[BACKOFF]):
            current = arcs.targets[backoff[0]]
        return ((current, 0.0),)

    def automaton(self, labels: Mapping[str, int]) -> Fst:
        new = np.array([0, *(labels.get(symbol, -1) for symbol in list(self._labels)[1:])])
        fst = keep_arcs(self._fst, new[self._fst.arcs["ilabel"]] >= 0)
        arcs = fst.arcs.copy()
        arcs["ilabel"], arcs["olabel"] = new[arcs["ilabel"]], new[arcs["olabel"]]
        return sort_arcs(trim(replace(fst, arcs=arcs)))

    def usage(self, words: Collection[str]) -> Usage:
        olabels = self._fst.arcs["olabel"]
        uses = int(np.isin(olabels, [self._labels[word] for word in words]).sum())
        share = uses / max(1, int(np.count_nonzero(olabels)))
        return Usage(counted(uses, "arc"), share, "word arcs")


def with_epsilons_as(grammar: Grammar, epsilon_backoff: bool | None) -> Grammar:
    """Take an acceptor's epsilons as back-off arcs, or not. With None, warn if they seem to be."""
    if not isinstance(grammar, AcceptorGrammar):
        return grammar
    if epsilon_backoff is None and grammar.seems_to_back_off_by_epsilons:
        logger.warning(
            "the acceptor seems to be an n-gram whose back-off arcs are epsilons. All its paths "
            "were summed, which counts a word again at each lower order, so its probabilities are "
            "too high and its perplexity too low. Say `epsilon_backoff=True` for the n-gram's "
            "own figures, or `epsilon_backoff=False` if the sum is meant."
        )
    return grammar.with_epsilon_backoff() if epsilon_backoff else grammar


def _name_pairs(fst: Fst, pairs: list[int]) -> list[tuple[str, str]]:
    """Name packed pairs of an input and an output label. Equivalent spellings become one."""
    inputs, outputs = (
        fst.input_symbols or fst.output_symbols,
        fst.output_symbols or fst.input_symbols,
    )
    names = unified(
        [
            name
            for pair in pairs
            for name in (_name(inputs, pair >> 32), _name(outputs, pair & 0xFFFFFFFF))
        ]
    )
    return list(map(_checked_pair, names[::2], names[1::2]))


def _checked_pair(read: str, written: str) -> tuple[str, str]:
    """Return what an arc reads and writes: a word twice, or an auxiliary symbol and epsilon."""
    if read == BACKOFF and written in (BACKOFF, EPSILON):
        return BACKOFF, EPSILON
    if read != written and not (read.startswith("#") and written == EPSILON):
        raise InputError(
            f"it is not an acceptor: an arc reads {quote(read)} and writes {quote(written)}.\n"
            "Keep one side of it with OpenFst's fstproject. If its text has a label and a weight, "
            "say `acceptor=True`."
        )
    if read != written and read[1:].isdecimal():
        raise InputError(
            f"{read} cannot be an auxiliary symbol: the lexicon uses those numbers.\n"
            "Give it a name, such as #class."
        )
    return read, written


def _name(table: SymbolTable | None, label: int) -> str:
    if label == 0:
        return EPSILON
    if table is None:
        raise InputError(
            "its labels are numbers, and it has no symbol table.\n"
            "Give the words.txt that it was compiled with as `words`."
        )
    try:
        symbol = table.symbol(label)
    except KeyError:
        raise InputError(
            f"label {label} is not in the symbol table.\nUse the table that it was compiled with."
        ) from None
    if not can_be_word(symbol):
        raise InputError(f'"{quote(symbol)}" cannot be a word: it is blank, spaced or too long.')
    if symbol in (SENTENCE_START, SENTENCE_END):
        logger.info("Arcs labelled %s are read as epsilon: G has no <s> or </s>.", symbol)
    return _ALIASES.get(symbol, symbol)
