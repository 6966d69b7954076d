"""The ends of HMMs, which arcs into one state of C∘L∘G share.

Arcs `A B C` and `D B C` that enter the same state need only one copy of `B C`. So the arcs are
grouped by their targets, and each group's suffixes are written once. A group is small and lies
together in memory, so this needs no hash table.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Ints, Longs
from wfst.fst.numbering import Numbering, new_numbering, number_of
from wfst.fst.register import Register, append, next_arc, set_arc
from wfst.graph.acoustic.hmm.chains import Chains, set_loop
from wfst.kernels import inline, kernel

#: The columns of a suffix: its first state's self-loop, the next step, and the shorter suffix.
_LOOP, _STEP, _REST = range(3)
_END = -1


class Suffixes(NamedTuple):
    rows: Ints
    after: Ints  #: By place in `Chains.steps`, the suffix that the step enters.


def suffixes_of(chains: Chains) -> Suffixes:
    """Number the distinct ends of the HMMs."""
    numbering, after = new_numbering(len(chains.steps) + 1), np.empty(len(chains.steps), np.int32)
    _number_suffixes(chains, numbering, after)
    return Suffixes(numbering.keys[: numbering.used[0]], after)


@kernel
def _number_suffixes(chains: Chains, numbering: Numbering, after: Ints) -> None:
    for hmm in range(len(chains.offsets) - 1):
        step = rest = _END
        for place in range(chains.offsets[hmm + 1] - 1, chains.offsets[hmm] - 1, -1):
            rest = number_of(numbering, chains.loops[chains.steps[place]], step, rest)
            after[place], step = rest, chains.steps[place]


def add_suffixes(
    groups: Longs,
    entered: Ints,
    loops: Ints,
    suffixes: Suffixes,
    chains: Chains,
    register: Register,
) -> None:
    """Replace each suffix in `entered` with the first of its states, which this adds.

    Those in `entered[groups[t]:groups[t + 1]]` lead to state `t`, whose self-loop is `loops[t]`.
    """
    latest = np.full((len(suffixes.rows), 2), -1, np.int32)
    pending = np.empty(np.diff(chains.offsets).max(initial=0), np.int32)
    _add_suffixes(groups, entered, loops, suffixes.rows, chains, latest, pending, register)


@kernel
def _add_suffixes(
    groups: Longs,
    entered: Ints,
    loops: Ints,
    rows: Ints,
    chains: Chains,
    latest: Ints,
    pending: Ints,
    register: Register,
) -> None:
    """`latest` has, for each suffix, the last target that it was written for, and its state."""
    for target in range(len(loops)):
        for place in range(groups[target], groups[target + 1]):
            suffix, count = entered[place], 0
            while suffix != _END and latest[suffix, 0] != target:
                pending[count], suffix, count = suffix, rows[suffix, _REST], count + 1
            state = target if suffix == _END else latest[suffix, 1]
            for index in range(count - 1, -1, -1):
                suffix = pending[index]
                if rows[suffix, _STEP] != _END or rows[suffix, _LOOP] != loops[target]:
                    state = _add_state(rows[suffix], state, chains, register)
                latest[suffix, 0], latest[suffix, 1] = target, state
            entered[place] = state


@inline
def _add_state(row: Ints, following: int, chains: Chains, register: Register) -> int:
    at, label, cost = next_arc(register), 0, 0.0
    if row[_STEP] != _END:
        label, cost = chains.labels[row[_STEP]], chains.onward_costs[row[_STEP]]
    set_arc(register.arcs, at, label, 0, cost, following)
    return append(register, set_loop(register.arcs, at + 1, row[_LOOP], chains))
