"""C∘L∘G: replace each phone with the HMM that it has among its neighbours.

A state is a state of L∘G with the last two phones that were read. With triphones, a phone's HMM is
known only when the next phone is, so the HMMs run one phone behind. A word that L∘G writes on its
first phone waits with that phone, or it would come out during the word before. For the word *go*,
with 0 for the ends of the utterance:

    L∘G      s --g:go--> t --ow--> u, which is final
    C∘L∘G    (s, 0 0) --ε--> (t, 0 g, go) --0-g+ow:go--> (u, g ow) --g-ow+0--> the end

An HMM that skips states or goes back, as Kaldi's silence does, is written out here, an arc for each
transition. Where several arcs of a state read the same such HMM, they share one copy of it.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Floats, Ints, Longs
from wfst.fst.core import Arcs
from wfst.graph.acoustic.boundaries import WithBoundaries
from wfst.graph.acoustic.expansion import (
    Expansion,
    add_arc_to,
    can_go_on,
    expand,
    open_next,
    sort_open_arcs,
    state_of,
)
from wfst.graph.acoustic.hmm.context_table import ContextTable
from wfst.graph.acoustic.lang_parts import LangParts
from wfst.kernels import inline, kernel, prefetch

#: In `silent_labels`, a label that is no disambiguation symbol.
PHONE = -1
#: A key's first integer, where it is no state of L∘G: the end, the state before the last HMM, and a
#: state inside a branching HMM.
_ENDED, _ENDING, _INSIDE = -1, -2, -3
#: The work waits mostly on memory, so what a state needs is asked for in steps of this many states.
_AHEAD = 6


class BranchingHmms(NamedTuple):
    """The HMMs that are no plain chain of states.

    The label `first_label + n` stands for node `n`: all the ways from one state to its HMM's end.
    """

    first_label: int
    offsets: Longs  #: Each node's range of transitions.
    labels: Ints  #: Per transition, the label of the chain that is that transition alone.
    targets: Ints  #: Per transition, its node, or -1 for the HMM's end.


NO_BRANCHING = BranchingHmms(2**31 - 1, np.zeros(1, np.int64), *np.zeros((2, 0), np.int32))


class _Given(NamedTuple):
    offsets: Longs
    arcs: Arcs
    finals: Floats
    boundaries: Bools
    is_passed: Bools  #: Per state, whether it has only an arc that will read and write nothing.
    silent_labels: Ints
    table: ContextTable
    branching: BranchingHmms


def silent_labels(lang: LangParts) -> Ints:
    """Return the `silent_labels` that make epsilons of all disambiguation symbols."""
    labels = np.full(lang.label_count, PHONE, np.int32)
    labels[[0, *lang.disambigs]] = 0
    return labels


def add_context(
    lg: WithBoundaries,
    table: ContextTable,
    silent_labels: Ints,
    branching: BranchingHmms = NO_BRANCHING,
) -> WithBoundaries:
    """Return the graph that reads an HMM's label for each phone.

    `silent_labels` has, by label of L∘G, what a disambiguation symbol becomes, or `PHONE`. With a
    delay of two phones, the word boundaries are lost.
    """
    fst, is_passed = lg.fst, np.empty(lg.fst.num_states, bool)
    widest = _survey(fst.offsets, fst.arcs, fst.finals, silent_labels, is_passed)
    widest *= 1 + int(np.diff(branching.offsets).max(initial=0))
    given = _Given(
        fst.offsets, fst.arcs, fst.finals, lg.boundaries, is_passed, silent_labels, table, branching
    )
    return expand(lambda work: _write_states(given, work), (fst.start, 0, 0), fst, "C∘L∘G", widest)


@kernel
def _survey(
    offsets: Longs, arcs: Arcs, finals: Floats, silent_labels: Ints, is_passed: Bools
) -> int:
    """Fill `is_passed`, and return the most choices that a state has."""
    widest = 1
    for state in range(len(finals)):
        count = offsets[state + 1] - offsets[state]
        widest = max(widest, count + 1)
        is_passed[state] = count == 1 and finals[state] == np.inf
        if is_passed[state]:
            arc = arcs[offsets[state]]
            is_passed[state] = silent_labels[arc["ilabel"]] == 0 and arc["olabel"] == 0
    return widest


@kernel
def _write_states(given: _Given, work: Expansion) -> None:
    """A key is (state of L∘G, history, waiting word).

    The history packs the last phone, the class of the one before, and whether the last starts a
    word. The state after a shared HMM has, for the word, the complement of its first choice.
    """
    while can_go_on(work):
        state = open_next(work)
        _look_ahead(given, work, state)
        own, history, waiting = work.states.keys[state]
        if own == _ENDED:
            work.finals[state] = 0
        elif own == _ENDING:
            hmm = _hmm_before(given.table, history, 0)
            _add_hmm(given.branching, work, hmm, 0, 0.0, state_of(work, _ENDED, 0, 0))
        elif own == _INSIDE:
            _add_hmm(given.branching, work, given.branching.first_label + waiting, 0, 0.0, history)
        elif waiting < 0:
            _add_fan_out(given, work, own, history, ~waiting)
        else:
            work.boundaries[state] = history & 1 if given.table.delay else given.boundaries[own]
            _add_choices(given, work, own, history, waiting)
        sort_open_arcs(work)


@inline
def _look_ahead(given: _Given, work: Expansion, state: int) -> None:
    if state + 3 * _AHEAD >= work.states.used[0]:
        return
    far, near, next_up = (
        max(work.states.keys[state + 3 * _AHEAD, 0], 0),
        max(work.states.keys[state + 2 * _AHEAD, 0], 0),
        max(work.states.keys[state + _AHEAD, 0], 0),
    )
    prefetch(given.offsets, far)
    prefetch(given.finals, far)
    prefetch(given.boundaries, far)
    prefetch(given.arcs, given.offsets[near])
    for index in range(given.offsets[next_up], given.offsets[next_up + 1]):
        prefetch(given.is_passed, given.arcs[index]["target"])
        prefetch(work.firsts, 3 * given.arcs[index]["target"])


@inline
def _add_choices(given: _Given, work: Expansion, own: int, history: int, waiting: int) -> None:
    """A state's choices are its arcs, and then its final weight if it has one."""
    count, delay = _choices(given, own), given.table.delay
    if given.finals[own] < np.inf and (delay == 0 or (delay == 1 and history == 0)):
        work.finals[work.opened[0] - 1], count = given.finals[own], count - 1
    for choice in range(count):
        hmm, word = _hmm(given, own, history, choice), waiting
        first, sharers, cost = choice, 1, 0.0
        if hmm >= given.branching.first_label and delay == 1:
            first, sharers, cost = _sharing(given, own, history, choice)
        if first < choice:
            continue
        if sharers > 1:
            target = state_of(work, own, history & ~1, ~choice)
        else:
            label, its_word = _labels(given, own, choice)
            holds_word = waiting != 0 or (label > 0 and delay == 1 and given.boundaries[own])
            target, cost = _follow(given, work, own, history, choice, its_word * holds_word)
            word = waiting if holds_word else its_word
            hmm = given.silent_labels[~label] if label < 0 else hmm
        _add_hmm(given.branching, work, hmm, word, cost, target)


@inline
def _add_fan_out(given: _Given, work: Expansion, own: int, history: int, first: int) -> None:
    """Lead from the end of a shared HMM to the target of each choice that reads it."""
    hmm, least = _hmm(given, own, history, first), _sharing(given, own, history, first)[2]
    for choice in range(first, _choices(given, own)):
        if _hmm(given, own, history, choice) == hmm:
            word = _labels(given, own, choice)[1]
            target, cost = _follow(given, work, own, history, choice, word)
            add_arc_to(work, 0, 0, cost - least, target)


@inline
def _sharing(given: _Given, own: int, history: int, choice: int) -> tuple[int, int, float]:
    """Return an earlier choice with this one's HMM, or else itself, their count and least cost."""
    hmm, count, least = _hmm(given, own, history, choice), 0, np.inf
    for other in range(choice - 1, -1, -1):
        if _hmm(given, own, history, other) == hmm:
            return other, count, least
    for other in range(choice, _choices(given, own)):
        if _hmm(given, own, history, other) == hmm:
            count, least = count + 1, min(least, _cost(given, own, other))
    return choice, count, least


@inline
def _choices(given: _Given, own: int) -> int:
    return int(given.offsets[own + 1] - given.offsets[own] + (given.finals[own] < np.inf))


@inline
def _labels(given: _Given, own: int, choice: int) -> tuple[int, int]:
    """Return a choice's phone and word. The end is phone 0, and a silent label is complemented."""
    index = given.offsets[own] + choice
    if index == given.offsets[own + 1]:
        return 0, 0
    label = int(given.arcs[index]["ilabel"])
    return label if given.silent_labels[label] == PHONE else ~label, int(
        given.arcs[index]["olabel"]
    )


@inline
def _cost(given: _Given, own: int, choice: int) -> float:
    index = given.offsets[own] + choice
    is_end = index == given.offsets[own + 1]
    return float(given.finals[own] if is_end else given.arcs[index]["weight"])


@inline
def _hmm(given: _Given, own: int, history: int, choice: int) -> int:
    """Return the HMM that a choice reads, or 0."""
    label = _labels(given, own, choice)[0]
    return 0 if label < 0 else _hmm_before(given.table, history, label)


@inline
def _hmm_before(table: ContextTable, history: int, label: int) -> int:
    middle, left = history >> 16, (history >> 1) & 0x7FFF
    right = table.right_classes[middle, table.phones[label]]
    return int(table.hmms[table.starts[middle] + left * table.widths[middle] + right])


@inline
def _history_after(table: ContextTable, history: int, label: int) -> int:
    middle = table.middles[table.phones[label]]
    return int(middle << 16 | table.left_classes[middle, history >> 16] << 1)


@inline
def _follow(
    given: _Given, work: Expansion, own: int, history: int, choice: int, waiting: int
) -> tuple[int, float]:
    """Return the state that a choice leads to, and its cost."""
    label, cost = _labels(given, own, choice)[0], _cost(given, own, choice)
    target, following = _ENDED, 0
    if label != 0:
        target, following = int(given.arcs[given.offsets[own] + choice]["target"]), history & ~1
        if given.is_passed[target]:
            cost = np.float32(cost + given.arcs[given.offsets[target]]["weight"])  # type: ignore[assignment]
            target = int(given.arcs[given.offsets[target]]["target"])
        if label > 0:
            starts_word = given.table.delay == 1 and given.boundaries[own]
            following = _history_after(given.table, history, label) | starts_word
    elif given.table.delay == 2:
        target, following = _ENDING, _history_after(given.table, history, 0)
    return state_of(work, target, following, waiting), cost


@inline
def _add_hmm(
    branching: BranchingHmms, work: Expansion, label: int, word: int, cost: float, target: int
) -> None:
    if label < branching.first_label:
        add_arc_to(work, label, word, cost, target)
        return
    node = label - branching.first_label
    for index in range(branching.offsets[node], branching.offsets[node + 1]):
        following = target
        if branching.targets[index] >= 0:
            following = state_of(work, _INSIDE, target, branching.targets[index])
        add_arc_to(work, branching.labels[index], word, cost, following)
