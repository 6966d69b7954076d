"""A grammar as the search reads it: an acceptor with failure arcs, or a unigram and a stepper."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wfst.arrays import Bools, Doubles, Ints, frozen
from wfst.decode.composition.composer import END, Automaton
from wfst.errors import InputError
from wfst.fst.algorithms import is_deterministic, sort_arcs
from wfst.fst.core import Fst, make_arcs
from wfst.fst.symbols import BACKOFF, SENTENCE_END, SymbolTable
from wfst.fst.walking import silent_heights
from wfst.graph.acoustic.dynamic.grammars import with_words_of
from wfst.kernels import inline, kernel
from wfst.lm.grammar import LOG_ZERO, Grammar
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.ngram.trie import from_log10
from wfst.spellings import canonical
from wfst.text.words import is_slot_word

#: A word that an open grammar lacks costs as much as its middling word, but at least this.
_LEAST_NEW_COST = 5.0
#: The classes of so many words from a sentence's start stand for those of any text.
_CLASS_STEPS = 8


@dataclass(frozen=True, eq=False)
class BaseGrammar:
    """What the search needs of a grammar, whatever slots, hotwords and new words are added."""

    automaton: Automaton
    start: int
    has_word: Bools  #: By label.
    new_cost: float  #: That of a word that it lacks. It is infinite unless the grammar backs off.
    stepped: Grammar | None
    words: SymbolTable

    @cached_property
    def slots(self) -> dict[str, int]:
        """The label of each of its words such as `$contact`."""
        words = ((word, n) for word, n in self.words.items() if word[0] == "$" and self.has_word[n])
        return {canonical(word): label for word, label in words if is_slot_word(word)}

    def step_all(self, states: list[Any], words: list[int]) -> tuple[list[Any], Doubles]:
        """Step the grammar that is not an automaton. A word that it lacks costs `new_cost`."""
        labels = np.array(words)
        is_known = (labels == END) | self.has_word[np.minimum(labels, len(self.has_word) - 1)]
        names = self._names[np.where(is_known, labels, 0)].tolist()
        following, log10_probs = self.stepped.step_all(states, names)  # type: ignore[union-attr]
        costs = np.where(log10_probs > LOG_ZERO, -math.log(10) * log10_probs, math.inf)
        return following, np.where(is_known, costs, self.new_cost)

    def unigram_costs(self, words: Ints) -> Doubles:
        """Return what look-ahead has charged for each word of a stepped grammar."""
        return np.where(words == END, 0, self._unigram_costs.take(words, mode="clip"))

    @cached_property
    def _unigram_costs(self) -> Doubles:
        costs = np.full(len(self.has_word), min(self.new_cost, 1e6))
        costs[self.automaton.arcs["ilabel"]] = self.automaton.arcs["weight"]
        return costs

    @cached_property
    def _names(self) -> np.ndarray:
        """By label, the grammar's own spelling. The last is for `END`, and the first is no word."""
        names = np.full(len(self.has_word) + 1, SENTENCE_END, object)
        labels = with_words_of(self.stepped, self.words)[1]  # type: ignore[arg-type]
        names[list(labels.values())], names[0] = list(labels), "<unk>"
        return names


def base_grammar(grammar: Fst | Grammar, words: SymbolTable) -> BaseGrammar:
    """`grammar` is what `composable` returns, and `words` has all of its symbols."""
    g = grammar if isinstance(grammar, Fst) else _unigram(grammar, words)
    has_word = np.zeros(max(words.values()) + 2, bool)  # The last stands for any later word.
    automaton = automaton_of(g, words[BACKOFF], has_word)
    root = g.start
    while automaton.backoffs[root] >= 0:
        root = automaton.backoffs[root]
    is_open = root != g.start or (g.num_states == 1 and isinstance(grammar, Fst | HybridGrammar))
    costs = g.arcs["weight"][g.offsets[root] : g.offsets[root + 1]]
    new_cost = max(float(np.median(costs)), _LEAST_NEW_COST) if is_open and len(costs) else math.inf
    stepped = None if isinstance(grammar, Fst) else grammar
    return BaseGrammar(automaton, g.start, has_word, new_cost, stepped, words)


def automaton_of(g: Fst, backoff_label: int, has_word: Bools) -> Automaton:
    """Check G, which the kernels do not, and mark its words in `has_word`."""
    g = sort_arcs(g)
    backoffs, costs = np.full(g.num_states, -1, np.int32), np.zeros(g.num_states, np.float32)
    automaton = Automaton(g.offsets, g.arcs, g.finals, backoffs, costs)
    if g.start < 0 or not is_deterministic(g) or not _survey(automaton, backoff_label, has_word):
        raise InputError("the graph's G.fst is damaged, or is another graph's. Build it again.")
    sources = np.flatnonzero(backoffs >= 0)
    offsets = np.append(0, np.cumsum(backoffs >= 0))
    silent_heights(Fst(g.start, offsets, make_arcs(0, 0, 0, backoffs[sources]), g.finals), [0])
    return Automaton._make(map(frozen, automaton))


@kernel
def _survey(automaton: Automaton, backoff_label: int, has_word: Bools) -> bool:
    """Note each state's back-off arc, and the words. Return whether the labels are sound."""
    for state in range(len(automaton.finals)):
        for arc in automaton.arcs[automaton.offsets[state] : automaton.offsets[state + 1]]:
            if arc["ilabel"] == backoff_label and arc["olabel"] < len(has_word) - 1:
                automaton.backoffs[state] = arc["target"]
                automaton.backoff_costs[state] = arc["weight"]
            elif arc["ilabel"] == arc["olabel"] and arc["ilabel"] < len(has_word) - 1:
                has_word[arc["ilabel"]] = True
            else:
                return False
    return True


def _unigram(grammar: Grammar, words: SymbolTable) -> Fst:
    """Return a grammar of one state whose costs are near those of `grammar`."""
    labels = with_words_of(grammar, words)[1]
    costs = np.full(max(words.values()) + 1, -np.inf)
    if isinstance(grammar, HybridGrammar):
        numbers = [labels.get(word, 0) for word in grammar.word_part.vocabulary]
        with np.errstate(divide="ignore"):
            costs[numbers] = -np.log(_word_probs(grammar))
    else:  # A word's dearest arc is that of its shortest history.
        arcs = grammar.automaton(labels).arcs
        np.maximum.at(costs, arcs["olabel"], arcs["weight"])
    costs[0] = np.inf
    known = np.flatnonzero(np.isfinite(costs))
    arcs = make_arcs(known, known, costs[known], 0)
    return Fst(0, np.array([0, len(arcs)]), arcs, np.zeros(1, np.float32))


def _word_probs(grammar: HybridGrammar) -> Doubles:
    """Return the probability of each symbol of the word part, with no earlier word known."""
    model, trie = grammar.class_model, grammar.word_part.trie
    states = np.zeros(len(model.probs))
    states[model.start] = 1
    classes = np.zeros(model.targets.shape[1])
    for _ in range(_CLASS_STEPS):
        flow = states[:, None] * model.probs[:, :-1]
        classes += flow.sum(axis=0) / _CLASS_STEPS
        states = np.bincount(model.targets.ravel(), flow.ravel(), len(states)) / flow.sum()
    probs = np.zeros(len(grammar.word_part.vocabulary))
    for prob, symbol in zip(classes, grammar.class_symbols.tolist(), strict=True):
        members = slice(trie.children[symbol + 1], trie.children[symbol + 2])
        probs[trie.words[members]] += prob * from_log10(trie.log10_probs[members])
    return probs


@inline
def find_arc(automaton: Automaton, state: int, word: int) -> int:
    """Return the index of a state's own arc for `word`, or -1."""
    low, count = automaton.offsets[state], automaton.offsets[state + 1] - automaton.offsets[state]
    if count == 0:
        return -1
    while count > 1:
        half = count >> 1
        low += half * int(automaton.arcs[low + half]["ilabel"] <= word)
        count -= half
    return int(low) if automaton.arcs[low]["ilabel"] == word else -1


@inline
def follow(automaton: Automaton, state: int, word: int, lacking_cost: float) -> tuple[int, float]:
    """Return the state after `word` and its cost. If no state has it, back-off's end is kept."""
    cost = 0.0
    while True:
        index = find_arc(automaton, state, word)
        if index >= 0:
            return int(automaton.arcs[index]["target"]), cost + automaton.arcs[index]["weight"]
        if automaton.backoffs[state] < 0:
            return int(state), cost + lacking_cost
        state, cost = automaton.backoffs[state], cost + automaton.backoff_costs[state]


@inline
def final_cost(automaton: Automaton, state: int) -> float:
    cost = 0.0
    while automaton.finals[state] == np.inf and automaton.backoffs[state] >= 0:
        state, cost = automaton.backoffs[state], cost + automaton.backoff_costs[state]
    return float(cost + automaton.finals[state])
