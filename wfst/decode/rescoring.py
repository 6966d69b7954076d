"""The second pass's grammar: take the first grammar's scores out of a trellis, and put its own in.

The first pass paid, for any words, their cheapest path through G with back-off arcs read as
epsilons. That same cost is taken out word by word, which leaves the costs of pronunciation, silence
and transitions. A node is split by the histories that reach it, so the second grammar is exact.
"""

import functools
import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from wfst.arrays import MAX_INT32
from wfst.decode.histories import split_by_history
from wfst.decode.trellis import END, Trellis, Weights
from wfst.errors import InputError, counted, examples
from wfst.fst import walking
from wfst.fst.algorithms import is_deterministic, relabel
from wfst.fst.core import Fst
from wfst.fst.symbols import SENTENCE_END, SymbolTable, is_unknown
from wfst.lm.grammar import LOG_ZERO, Grammar, check_grammar
from wfst.lm.vocabulary import case_hint
from wfst.progress import logger

#: Under a finite lattice beam: the most histories that go on from a node, and the least beam.
MAX_HISTORIES, MIN_BEAM = 24, 8.0
#: Where the first grammar may be, at what relative costs, and the second grammar's state.
Places = tuple[tuple[int, float], ...]
History = tuple[Places, Hashable]


class GrammarSwap:
    """Gives, for a word after a history, the second grammar's cost less the first's."""

    def __init__(
        self, first: Fst, words: SymbolTable, second: Grammar, unknown_penalty: float
    ) -> None:
        check_grammar(second)
        arcs = first.arcs.copy()
        # Determinising adds up an ambiguous G's paths. Paths that differ in a symbol compete.
        has_symbols = (arcs["ilabel"] != arcs["olabel"]).any()
        plus = min if has_symbols or _only_backs_off(first) else walking.log_add
        arcs["ilabel"] = arcs["olabel"]
        self._first = walking.Walker(replace(first, arcs=arcs), None, plus=plus)
        self._second, self._words = second, words
        self.start: History = (((first.start, 0.0),), second.start_state)

        is_written = np.zeros(max(words.values()) + 1, bool)
        is_written[arcs["olabel"][arcs["olabel"] < len(is_written)]] = True
        written = [word for word, label in words.items() if label and is_written[label]]
        known = set(second.vocabulary)
        has_unknown = any(map(is_unknown, known))
        self._penalty = unknown_penalty if has_unknown else math.inf
        lacking = [w for w in written if w not in known and not (has_unknown and is_unknown(w))]
        self._lacking = set(lacking)
        self._report([word for word in lacking if not is_unknown(word)], written, known)

    def _report(self, lacking: list[str], written: list[str], known: set[str]) -> None:
        if not lacking:
            return
        summary = (
            f"the second grammar lacks {len(lacking):,} of the graph's "
            f"{counted(len(written), 'word')}: {examples(lacking)}."
            f"{case_hint(tuple(written), known)}"
        )
        if not any(word in known and not is_unknown(word) for word in written):
            raise InputError(summary)
        fate = "are forbidden" if self._penalty == math.inf else "score as its unknown word"
        logger.warning("%s They %s.", summary, fate)

    def step_first(self, frontier: Places, word: int) -> tuple[Places, float]:
        label = walking.END if word == END else word
        reached = self._first.advance(dict(frontier), label)
        if not reached:
            raise InputError("the G.fst beside the graph is not the one that it was built from.")
        least = min(reached.values())
        following = tuple(sorted((state, round(c - least, 5)) for state, c in reached.items()))
        return self.start[0] if word == END else following, least

    def step_second(self, state: Hashable, word: int) -> tuple[Hashable, float]:
        name = SENTENCE_END if word == END else self._words.symbol(word)
        following, log10_prob = self._second.step(state, name)
        cost = -math.log(10) * log10_prob if log10_prob > LOG_ZERO else math.inf
        cost += self._penalty if name in self._lacking else 0
        return self.start[1] if word == END else following, cost

    def after(self, history: History, words: list[int]) -> History:
        """Return the history that follows `words`, in which 0 is a pause."""
        first, second = history
        for word in filter(None, words):
            first, second = self.step_first(first, word)[0], self.step_second(second, word)[0]
        return first, second


def _only_backs_off(first: Fst) -> bool:
    """Whether G's epsilon arcs are those of `--backoff epsilon`: one at a state, at most."""
    return bool(is_deterministic(relabel(first, 0, MAX_INT32)))


def swap_grammar(
    trellis: Trellis, swap: GrammarSwap, history: History, weights: Weights, beam: float
) -> Trellis:
    """Return the trellis under the second grammar. It has no arcs if that forbids every path."""
    states: list[list[Any]] = [[state] for state in history]
    numbers = [{state: 0} for state in history]

    @functools.cache
    def step(grammar: int, number: int, word: int) -> tuple[int, float]:
        own, advance = states[grammar], swap.step_second if grammar else swap.step_first
        state, cost = advance(own[number], word)
        following = numbers[grammar].setdefault(state, len(own))
        if following == len(own):
            own.append(state)
        return following, cost if grammar else -cost

    costs, most = weights.costs(trellis.arcs), MAX_HISTORIES if beam < math.inf else MAX_INT32
    result = split_by_history(trellis, costs, step, max(beam, MIN_BEAM), most)
    if len(result.arcs) == 0 and beam < math.inf:  # The leaders may all have come to a dead end.
        return split_by_history(trellis, costs, step, math.inf, most)
    return result
