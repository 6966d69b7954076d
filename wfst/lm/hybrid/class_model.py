"""The class model as one table: for each state, every class's probability and next state.

Classes are few, so a full table is affordable, and makes the forward algorithm a tight loop
whatever the model's structure is.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Bools, Doubles, Floats, Ints, Longs
from wfst.errors import LimitError
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lm.hybrid.structure import Dependent, Structure, Variable
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.training.conditional import ABSENT, distinct_rows, match_rows, numbers_in
from wfst.lm.ngram.trie import ROOT, from_log10
from wfst.text.tagged import class_name

#: The value of every factor before a sentence's first word.
BEFORE_START = "<start>"


class ClassModel(NamedTuple):
    """P(class | state) and the next state, as dense tables. The last column is for `</s>`."""

    start: int
    probs: Floats
    targets: Ints
    #: For the graph: which cells are arcs, and how a state backs off for the others.
    listed: Bools
    backoffs: Ints  #: A state, or -1.
    backoff_weights: Doubles


def symbol(variable: Variable, value: str) -> str:
    """Return the symbol of a condition in a dependent part, such as `gender-1=Fem`."""
    return f"{variable}={value}"


def build_class_model(
    structure: Structure,
    factors: tuple[str, ...],
    classes: Sequence[tuple[str, ...]],
    parts: Sequence[NgramModel],
) -> ClassModel:
    """Multiply the parts of a class model into one table.

    `classes` are tuples of values of `factors`, and `parts` follow `structure`.
    """
    values = {f: [tags[column] for tags in classes] for column, f in enumerate(factors)}
    groups = [*structure.independent, *(part.factors for part in structure.dependent)]
    names = [[*map(class_name, zip(*map(values.get, group), strict=True))] for group in groups]
    count = len(structure.independent)
    independent = [
        _from_ngram(model, outcome) for model, outcome in zip(parts[:count], names, strict=False)
    ]
    if len(parts) == 1:
        return independent[0]

    space = _StateSpace(independent, structure.dependent, values)
    states, targets = space.explore()
    probs = np.ones(targets.shape)
    for column, table in enumerate(independent):
        probs *= table.probs[states[:, column], :-1]
    for model, outcome, part in zip(parts[count:], names[count:], structure.dependent, strict=True):
        probs *= space.dependent_probs(states, model, outcome, part)
    # Some combinations of values are no word's class. What they would get goes to the others.
    ends = independent[0].probs[states[:, 0], -1:].astype(np.float64)
    probs *= (1 - ends) / probs.sum(axis=1, keepdims=True)
    return ClassModel(
        start=int(np.flatnonzero((states == space.start).all(axis=1))[0]),
        probs=np.hstack([probs, ends]).astype(np.float32),
        targets=targets,
        listed=np.ones((len(states), len(classes) + 1), bool),
        backoffs=np.full(len(states), -1, np.int32),
        backoff_weights=np.zeros(len(states)),
    )


def _require(states: int, classes: int, cell_bytes: int) -> None:
    what = f"a class model of {states:,} states and {classes:,} classes"
    memory.require(states * classes * cell_bytes, what, "Use fewer factors or less history.")


def _from_ngram(model: NgramModel, outcomes: list[str]) -> ClassModel:
    """Expand a back-off n-gram into a dense table.

    A history's row is its suffix's row times the back-off weight, overwritten by its n-grams.
    """
    trie, parents = model.trie, model.parents()
    is_state = trie.log10_backoffs != 0
    is_state[parents] = True
    nodes = np.flatnonzero(is_state)
    _require(len(nodes), len(outcomes) + len(model.vocabulary), 12)
    state_of = np.cumsum(is_state, dtype=np.int32) - 1
    shape = (len(nodes), len(model.vocabulary))
    probs, targets, listed = (
        np.zeros(shape, np.float32),
        np.zeros(shape, np.int32),
        np.zeros(shape, bool),
    )
    backoffs = np.full(len(nodes), -1, np.int32)
    weights = from_log10(trie.log10_backoffs[nodes])
    for order in range(1, model.order + 1):
        ngrams = np.arange(model.nodes(order).start, model.nodes(order).stop)
        state_of[ngrams] = np.where(
            is_state[ngrams], state_of[ngrams], state_of[trie.suffixes[ngrams]]
        )
        cells = state_of[parents[ngrams]], trie.words[ngrams]
        probs[cells], targets[cells], listed[cells] = (
            from_log10(trie.log10_probs[ngrams]),
            state_of[ngrams],
            True,
        )
        rows = state_of[ngrams[is_state[ngrams]]]
        backoffs[rows] = state_of[trie.suffixes[nodes[rows]]]
        probs[rows] = probs[backoffs[rows]] * weights[rows, None]
        targets[rows] = targets[backoffs[rows]]
    columns = numbers_in(model, [*outcomes, SENTENCE_END])
    start = int(targets[ROOT, model.word_numbers[SENTENCE_START]])
    return ClassModel(
        start,
        np.take(probs, columns, axis=1),
        np.take(targets, columns[:-1], axis=1),
        np.take(listed, columns, axis=1),
        backoffs,
        weights,
    )


class _StateSpace:
    """A state is a row: the state of each n-gram, then each past value that something needs."""

    def __init__(
        self,
        independent: list[ClassModel],
        dependents: Sequence[Dependent],
        values: dict[str, list[str]],
    ) -> None:
        self._independent = independent
        needed = {
            Variable(v.factor, lag)
            for d in dependents
            for v in d.given
            for lag in range(1, v.lag + 1)
        }
        self._columns = {
            variable: len(independent) + n for n, variable in enumerate(sorted(needed))
        }
        self._names = {factor: [BEFORE_START, *sorted(set(row))] for factor, row in values.items()}
        self._numbers = {
            f: np.array([*map(self._names[f].index, row)]) for f, row in values.items()
        }
        self._sizes = [len(m.probs) for m in independent] + [
            len(self._names[v.factor]) for v in self._columns
        ]
        if math.prod(self._sizes) >= 2**63:
            raise LimitError(
                "this structure has too many states to number. Use fewer dependencies."
            )
        self.start = np.array([table.start for table in independent] + [0] * len(needed))

    def explore(self) -> tuple[Longs, Ints]:
        """Return the states that can be reached, and each one's target for each class."""
        known = new = np.ravel_multi_index(tuple(self.start[:, None]), self._sizes)
        while len(new):
            _require(len(known), self._independent[0].targets.shape[1], 64)
            new = np.setdiff1d(self._following(new), known)
            known = np.union1d(known, new)
        states = np.stack(np.unravel_index(known, self._sizes), axis=1)
        return states, known.searchsorted(self._following(known)).astype(np.int32)

    def _following(self, keys: Longs) -> Longs:
        columns = np.unravel_index(keys, self._sizes)
        after: list[np.ndarray] = [
            table.targets[states] for table, states in zip(self._independent, columns, strict=False)
        ]
        for factor, lag in self._columns:
            earlier = self._columns.get(Variable(factor, lag - 1))
            after.append(self._numbers[factor] if earlier is None else columns[earlier][:, None])
        return np.asarray(np.ravel_multi_index(tuple(after), self._sizes))

    def dependent_probs(
        self, states: Longs, model: NgramModel, outcomes: list[str], part: Dependent
    ) -> Doubles:
        past = [variable for variable in part.given if variable.lag]
        histories = distinct_rows(states[:, [self._columns[v] for v in past]].astype(np.int32))
        rows = np.full((len(histories.rows), len(outcomes), len(part.given) + 1), ABSENT, np.int32)
        rows[:, :, -1] = numbers_in(model, outcomes)
        for place, variable in enumerate(reversed(part.given)):
            numbers = numbers_in(
                model, [symbol(variable, name) for name in self._names[variable.factor]]
            )
            if variable.lag:
                rows[:, :, place] = numbers[histories.rows[:, past.index(variable)]][:, None]
            else:
                rows[:, :, place] = numbers[self._numbers[variable.factor]]
        log10_probs = match_rows(model, rows.reshape(-1, rows.shape[2]))[1]
        return from_log10(log10_probs).reshape(rows.shape[:2])[histories.places]
