"""One search's histories: their tables, and the questions that they have for a stepped grammar."""

from typing import Any, NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Doubles, Ints, frozen, table_size
from wfst.decode.composition.composer import (
    ANSWER,
    CROSSING,
    IS_FULL,
    SUCCESSOR,
    WANTED,
    Composer,
    Scratch,
)
from wfst.decode.composition.composition import Composition
from wfst.decode.composition.crossing import end_cost, has_room
from wfst.decode.pruning import NARROW_THE_BEAMS
from wfst.fst.numbering import Numbering, new_numbering
from wfst.kernels import kernel

_FIRST_SIZE, _STEPPED_SIZE, _BYTES_EACH = 1 << 12, 1 << 16, 250
#: How many crossings are remembered for each active token, and in all.
_CROSSINGS_EACH, _MOST_CROSSINGS = 8, 1 << 17


class Exported(NamedTuple):
    """Histories apart from the tables that numbered them."""

    rows: Ints  #: Each one's context, overlay and spelling.
    #: If the grammar is stepped, a context is a place here: a state, and a word to follow or 0.
    contexts: list[tuple[Any, int]]


class Histories:
    """Its tables hold what the search has met. `renewed` drops what no token has any more."""

    def __init__(self, composition: Composition, max_active: int) -> None:
        arcs = len(composition.basis.ranges.arcs)
        self._crossings = table_size(min(4 * arcs, _CROSSINGS_EACH * max_active, _MOST_CROSSINGS))
        self._composition, self._base = composition, composition.base
        self._reset(_STEPPED_SIZE if self._base.stepped else _FIRST_SIZE)

    def _reset(self, size: int) -> None:
        size = max(size, 16 * self._composition.most_successors)
        memory.require(_BYTES_EACH * size, "the grammar's states in the search", NARROW_THE_BEAMS)
        self._states = [self._base.stepped.start_state] if self._base.stepped else []
        self._numbers = dict.fromkeys(self._states, 0)
        crossings = np.empty(self._crossings, CROSSING)
        crossings["arc"] = -1
        self._scratch = Scratch(
            new_numbering(size), new_numbering(size), np.empty(size, ANSWER),
            np.empty(size, np.int32), np.empty(self._composition.most_successors, SUCCESSOR),
            crossings, np.zeros(IS_FULL + 1, np.int64),
        )  # fmt: skip

    @property
    def composer(self) -> Composer:
        composition = self._composition
        return Composer(
            composition.vocabulary, composition.language, composition.tables, self._scratch
        )

    @property
    def is_full(self) -> bool:
        return bool(self._scratch.counts[IS_FULL])

    def answer(self) -> bool:
        """Step the grammar for the queries that a kernel left. Return whether there were any."""
        scratch = self._scratch
        if not len(wanted := scratch.wanted[: scratch.counts[WANTED]]):
            return False
        numbers, words, _ = scratch.queries.keys[wanted].T
        states = [self._states[number] for number in numbers.tolist()]
        following, costs = self._base.step_all(states, words.tolist())
        scratch.answers["state"][wanted] = list(map(self._number, following))
        scratch.answers["cost"][wanted] = costs - self._base.unigram_costs(words)
        scratch.counts[WANTED] = 0
        return True

    def _number(self, state: Any) -> int:
        if (number := self._numbers.setdefault(state, len(self._states))) == len(self._states):
            self._states.append(state)
        return number

    def end_costs(self, histories: Ints) -> Doubles | None:
        """Return the cost of ending the sentence after each, or None if the tables are full."""
        costs = np.empty(len(histories))
        while _end_costs(self.composer, frozen(histories), costs):
            if not self.answer():
                return costs
        return None

    def exported(self, histories: Ints) -> Exported:
        rows = np.zeros((len(histories), 3), np.int32)
        rows[:, 0] = histories
        rows[histories < 0] = self._scratch.histories.keys[~histories[histories < 0]]
        if not self._base.stepped:
            return Exported(rows, [])
        contexts, rows[:, 0] = np.unique(rows[:, 0], return_inverse=True)
        pairs = np.column_stack([contexts >> 1, np.zeros_like(contexts)])
        pairs[contexts & 1 == 1] = self._scratch.queries.keys[contexts[contexts & 1 == 1] >> 1, :2]
        return Exported(rows, [(self._states[number], word) for number, word in pairs.tolist()])

    def imported(self, exported: Exported) -> Ints:
        """Start afresh with only these distinct histories, and return their new numbers."""
        size, rows = len(self._scratch.answers), exported.rows.copy()
        self._reset(2 * size if 4 * len(rows) > size else size)
        scratch = self._scratch
        if exported.contexts:
            keys = np.array([(self._number(s), word, 0) for s, word in exported.contexts], np.int32)
            is_query = keys[:, 1] != 0
            contexts = np.where(is_query, 2 * np.cumsum(is_query) - 1, 2 * keys[:, 0])
            rows[:, 0] = contexts[rows[:, 0]]
            scratch = scratch._replace(queries=_numbered(keys[is_query], len(scratch.answers)))
            scratch.answers[: np.count_nonzero(is_query)] = np.nan, 0, 0
        is_plain = ~rows[:, 1:].any(axis=1)
        self._scratch = scratch._replace(histories=_numbered(rows[~is_plain], len(scratch.answers)))
        return np.where(is_plain, rows[:, 0], -np.cumsum(~is_plain, dtype=int)).astype(np.int32)

    def renewed(self, histories: Ints, must_grow: bool) -> Ints:
        """Keep only `histories`, and return their new numbers."""
        distinct, places = np.unique(histories, return_inverse=True)
        exported = self.exported(distinct)
        if must_grow:
            self._reset(2 * len(self._scratch.answers))
        return self.imported(exported)[places]


def _numbered(keys: Ints, size: int) -> Numbering:
    return new_numbering(size, Numbering(keys, keys[:0, 0], np.array([len(keys)])))


@kernel
def _end_costs(composer: Composer, histories: Ints, costs: Doubles) -> bool:
    for place in range(len(histories)):
        if not has_room(composer):
            return False
        costs[place] = end_cost(composer, histories[place])
    return True
