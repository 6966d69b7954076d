"""Measure how far a decoder that reads back-off arcs as epsilons undercuts a hybrid grammar.

A few sentences are drawn from G as the model means it, with their classes. Each one's exact cost is
compared with that of its cheapest path, on which any back-off arc may be taken.
"""

import math
import random

import numpy as np

from wfst.fst.core import Fst
from wfst.fst.walking import END, ArcIndex
from wfst.progress import logger

#: The mean saving on a word, in natural-log units, above which there is a warning.
BAD_UNDERCUT = 0.05
_STEPS, _LONGEST = 2000, 60


def warn_of_undercut(g: Fst, backoff_label: int) -> None:
    """`g` is a hybrid grammar's G, sorted by input label."""
    if (saving := undercut_per_word(g, backoff_label)) > BAD_UNDERCUT:
        logger.warning(
            "a static graph reads back-off arcs as epsilons, and that undercuts this hybrid "
            "grammar: in sampled sentences, a word is %.2f times as likely as the grammar says. "
            "Train it with `interpolate=True`, or use a dynamic graph, whose back-off is exact: "
            "`wfst graph hmm|ctc|kaldi --dynamic`.",
            math.exp(saving),
        )


def undercut_per_word(g: Fst, backoff_label: int) -> float:
    """Return the mean saving on a word or sentence end. It takes the same time for any G."""
    walk, saved, words, steps = _Walk(g, backoff_label), 0.0, 0, 0
    while steps < _STEPS:
        state, savings = g.start, {g.start: 0.0}
        for _ in range(_LONGEST):
            label, is_word, cost, state = walk.draw(state)
            savings = walk.advance(savings, label, cost)
            steps, words = steps + 1, words + is_word
            if label == END:
                break
        saved += savings[state]
    return saved / max(1, words)


class _Walk:
    def __init__(self, g: Fst, backoff_label: int) -> None:
        self._g, self._arcs, self._backoff = g, ArcIndex(g), backoff_label
        self._random = random.Random(0)

    def _chain(self, state: int) -> list[tuple[int, float]]:
        """Return a state and those that it backs off to, each with the cost of getting there."""
        arcs, chain = self._arcs, [(state, 0.0)]
        while onward := arcs.find(chain[-1][0], self._backoff):
            chain.append((arcs.targets[onward[0]], chain[-1][1] + arcs.weights[onward[0]]))
        return chain

    def draw(self, state: int) -> tuple[int, bool, float, int]:
        """Draw a step with exact back-off: its label, whether it is a word, its cost and target."""
        g, chain = self._g, self._chain(state)
        rows = [g.arcs[g.offsets[own] : g.offsets[own + 1]] for own, _ in chain]
        labels = np.concatenate([row["ilabel"] for row in rows])
        costs = np.concatenate([row["weight"] + c for row, (_, c) in zip(rows, chain, strict=True)])
        places = np.unique(labels, return_index=True)[1]
        places = places[labels[places] != self._backoff]
        ends = (cost + float(g.finals[own]) for own, cost in chain)
        choices = np.append(costs[places], next(filter(math.isfinite, ends), math.inf))
        sums = np.exp(choices.min() - choices).cumsum()
        choice = int(sums.searchsorted(self._random.random() * sums[-1], "right"))
        if choice == len(places):
            return END, True, float(choices[-1]), END
        place = int(places[choice])
        for row in rows:
            if place < len(row):
                break
            place -= len(row)
        label, word, _, target = row[place].tolist()
        return label, word != 0, float(choices[choice]), target

    def advance(self, savings: dict[int, float], label: int, exact: float) -> dict[int, float]:
        """Return the most that a path to each state has saved, after a step that costs `exact`."""
        arcs, reached = self._arcs, dict[int, float]()
        for state, saving in savings.items():
            for own, cost in self._chain(state):
                moves = [(arcs.targets[arc], arcs.weights[arc]) for arc in arcs.find(own, label)]
                for target, weight in [(END, arcs.finals[own])] if label == END else moves:
                    total = saving + exact - cost - weight
                    reached[target] = max(reached.get(target, -math.inf), total)
        return reached
