"""Lattice rescoring: subtract the first grammar's costs from a trellis, and add the second's.

Kaldi does this with `lattice-lmrescore`, at a scale of -1 and then of 1.

The first pass paid, for any words, their cheapest path through G with back-off arcs read as
epsilons, or in a dynamic graph their exact cost. That same cost is taken out word by word, which
leaves the costs of pronunciation, silence and transitions, and any hotword's boost. A node is split
by the histories that reach it, so the second grammar is exact.
"""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from wfst.arrays import MAX_INT32, Doubles, Ints
from wfst.decode.lattice.trellis import END, Trellis, Weights
from wfst.decode.second_pass.histories import split_by_history
from wfst.errors import InputError, counted, examples
from wfst.fst import walking
from wfst.fst.algorithms import is_deterministic, relabel
from wfst.fst.core import Fst
from wfst.fst.symbols import SENTENCE_END, SymbolTable, is_unknown
from wfst.graph.lang.kaldi_lang import rewrites_words
from wfst.lm.grammar import LOG_ZERO, Grammar, check_grammar
from wfst.lm.vocabulary import case_hint
from wfst.progress import logger
from wfst.spellings import spelled_like

#: Under a finite lattice beam: the most arcs from all the splits of a node, and the least beam.
MAX_PAIRS, MIN_BEAM = 500, 8.0
#: The states that the first grammar may be in, each with its residual cost.
Subset = tuple[tuple[int, float], ...]
#: The state of each grammar.
History = tuple[Hashable, Hashable]


class FirstGrammar(Protocol):
    """The grammar as the first pass had it."""

    @property
    def start_state(self) -> Any: ...

    def step_all(self, states: list[Any], words: list[int]) -> tuple[list[Any], Doubles]:
        """Return the next states and the costs, for labels or `END`."""

    def word_labels(self) -> Ints:
        """Return the labels of the words that the first pass can find, perhaps repeated."""


class StaticGrammar:
    """The G of a static graph, whose back-off arcs are epsilons there."""

    def __init__(self, g: Fst, words: SymbolTable) -> None:
        if rewrites_words(g, words):
            raise InputError(
                "the graph's G writes other words than it reads, so a second pass cannot take its "
                "scores out.\nDecode without `second_grammar`, or build the graph of an acceptor."
            )
        self._arcs = arcs = g.arcs.copy()
        # Determinising adds up an ambiguous G's paths. Paths that differ in a symbol compete.
        has_symbols = (arcs["ilabel"] != arcs["olabel"]).any()
        plus = min if has_symbols or _only_backs_off(g) else walking.log_add
        arcs["ilabel"] = arcs["olabel"]
        self._walker = walking.Walker(replace(g, arcs=arcs), None, plus=plus)
        self.start_state: Subset = ((g.start, 0.0),)

    def step_all(self, states: list[Subset], words: list[int]) -> tuple[list[Subset], Doubles]:
        following, costs = [], []
        for subset, word in zip(states, words, strict=True):
            reached = self._walker.advance(dict(subset), walking.END if word == END else word)
            costs.append(least := min(reached.values(), default=math.inf))
            following.append(tuple(sorted((s, round(c - least, 5)) for s, c in reached.items())))
        return following, np.array(costs)

    def word_labels(self) -> Ints:
        return self._arcs["olabel"]


class LatticeRescorer:
    """Gives, for a word after a history, the second grammar's cost less the first's."""

    def __init__(
        self, first: FirstGrammar, words: SymbolTable, second: Grammar, unknown_penalty: float
    ) -> None:
        check_grammar(second)
        self._first = first
        self._second = second
        self.start: History = (first.start_state, second.start_state)

        # Both are indexed by label, and their last element is for the sentence's end.
        self._names = np.full(max(words.values()) + 2, SENTENCE_END, object)
        self._names[list(words.values())] = list(words)
        self._penalties = np.zeros(len(self._names))
        is_output = np.zeros(len(self._names), bool)
        is_output[np.minimum(first.word_labels(), len(is_output) - 1)] = True
        graph_words = [word for word, label in words.items() if label and is_output[label]]
        known = set(spelled_like(second.vocabulary, words))
        has_unknown = any(map(is_unknown, known))
        self._penalty = unknown_penalty if has_unknown else math.inf
        lacking = [w for w in graph_words if w not in known and not (has_unknown and is_unknown(w))]
        self._penalties[[words[word] for word in lacking]] = self._penalty
        self._report([word for word in lacking if not is_unknown(word)], graph_words, known)

    def _report(self, lacking: list[str], graph_words: list[str], known: set[str]) -> None:
        if not lacking:
            return
        summary = (
            f"the second grammar lacks {len(lacking):,} of the graph's "
            f"{counted(len(graph_words), 'word')}: {examples(lacking)}."
            f"{case_hint(tuple(graph_words), known)}"
        )
        if not any(word in known and not is_unknown(word) for word in graph_words):
            raise InputError(summary)
        fate = "are forbidden" if self._penalty == math.inf else "score as its unknown word"
        logger.warning("%s They %s.", summary, fate)

    def step_first(self, states: list[Any], words: list[int]) -> tuple[list[Any], Doubles]:
        """Return the first grammar's next states, and its costs negated."""
        following, costs = self._first.step_all(states, words)
        if not np.isfinite(costs).all():
            raise InputError("the G.fst beside the graph is not the one that it was built from.")
        for place in np.flatnonzero(np.equal(words, END)):
            following[place] = self.start[0]
        return following, -costs

    def step_second(self, states: list[Any], words: list[int]) -> tuple[list[Any], Doubles]:
        """Return the second grammar's next states and costs."""
        following, log10_probs = self._second.step_all(states, self._names[words].tolist())
        for place in np.flatnonzero(np.equal(words, END)):
            following[place] = self.start[1]
        costs = np.where(log10_probs > LOG_ZERO, -math.log(10) * log10_probs, math.inf)
        return following, costs + self._penalties[words]

    def after(self, history: History, words: list[int]) -> History:
        """Return the history that follows `words`, in which 0 is a silence."""
        first, second = [history[0]], [history[1]]
        for word in filter(None, words):
            first, second = self.step_first(first, [word])[0], self.step_second(second, [word])[0]
        return first[0], second[0]


def _only_backs_off(first: Fst) -> bool:
    """Whether G's epsilon arcs are those of `backoff="epsilon"`: one at a state, at most."""
    return bool(is_deterministic(relabel(first, 0, MAX_INT32)))


def rescore_trellis(
    trellis: Trellis, rescorer: LatticeRescorer, history: History, weights: Weights, beam: float
) -> Trellis:
    """Return the trellis under the second grammar. It has no arcs if that forbids every path."""
    states: list[list[Any]] = [[state] for state in history]
    numbers = [{state: 0} for state in history]

    def step(grammar: int, starts: list[int], words: list[int]) -> tuple[list[int], Doubles]:
        listed, known = states[grammar], numbers[grammar]
        advance = rescorer.step_second if grammar else rescorer.step_first
        following, costs = advance([listed[start] for start in starts], words)
        found = []
        for state in following:
            found.append(number := known.setdefault(state, len(listed)))
            if number == len(listed):
                listed.append(state)
        return found, costs

    costs, most = weights.costs(trellis.arcs), MAX_PAIRS if beam < math.inf else MAX_INT32
    result = split_by_history(trellis, costs, step, max(beam, MIN_BEAM), most)
    if len(result.arcs) == 0 and beam < math.inf:  # The leaders may all have come to a dead end.
        return split_by_history(trellis, costs, step, math.inf, most)
    return result
