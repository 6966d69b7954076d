"""H∘C∘L∘G: replace each arc that reads an HMM with that HMM's states.

An HMM is a chain of transitions. Each reads a frame, and enters a state that has its self-loop,
which is Kaldi's "reordered" form. The HMMs that leave a state share their first transitions, as a
prefix tree whose arcs pay the least cost below them, and equal subtrees are shared through a
register. `suffixes.py` shares what follows the last branch.
So the result needs no determinising or minimising. Arcs `A B C` and `A B D` become:

    s --A--> • --B--> • --C--> t       with a self-loop of A, of B and of C on those three states
                        --D--> u

An HMM's last state is the arc's own target if no other self-loop is needed there, and otherwise a
state before it, with an epsilon arc.
"""

from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import MAX_INT32, Ints, Longs, check_int32, offsets_of
from wfst.fst.algorithms import sort_arcs
from wfst.fst.core import ARC, Arcs, Fst
from wfst.fst.register import (
    OVERFLOWED,
    STATES,
    Register,
    intern,
    new_register,
    next_arc,
    register_bytes,
    set_arc,
)
from wfst.graph.acoustic.boundaries import WithBoundaries
from wfst.graph.acoustic.hmm.chains import ITSELF, NO_LOOP, Chains, set_loop
from wfst.graph.acoustic.hmm.suffixes import add_suffixes, suffixes_of
from wfst.kernels import inline, kernel, prefetch
from wfst.progress import Update
from wfst.workers import in_halves

#: In place of the self-loop of a state that no arc has entered yet.
_UNENTERED = -2
_STATES_PER_CALL = 1 << 17
_AHEAD = 24


class _Survey(NamedTuple):
    """What is known of each state of C∘L∘G before any HMM is written."""

    loops: Ints  #: The self-loop that all its entering HMMs end in, or `NO_LOOP`.
    reserved: Longs  #: Its range of arcs in the result.
    groups: Longs  #: Its range among the arcs with an HMM, when those are grouped by target.
    hmm_states: int  #: How many there would be in all, if no suffix were shared.


def add_hmms(
    clg: WithBoundaries, chains: Chains, progress: Update = lambda done: None
) -> WithBoundaries:
    """Return the graph that reads a frame on every arc with a label. States keep their numbers."""
    fst = sort_arcs(clg.fst)
    check_int32(fst.num_arcs, "arcs in C∘L∘G")
    survey = _survey_of(fst, chains)
    # Sharing leaves about a third of the HMM states in graphs of real size.
    states = fst.num_states + survey.hmm_states // 2 + 16
    arcs = int(survey.reserved[-1]) + survey.hmm_states + 16
    while True:
        check_int32(states, "states in HCLG")
        size = f"HCLG, at about {states:,} states and {arcs:,} arcs,"
        memory.require(register_bytes(states, arcs) + 5 * states + 8 * fst.num_arcs, size)
        states, arcs = min(2 * states, MAX_INT32 - 1), 2 * arcs
        register = new_register(survey.reserved, states, arcs, _widest(fst))
        _write_hmms(fst, chains, survey, register, progress)
        if not register.counts[OVERFLOWED]:
            break
        del register
    offsets, written = register.offsets[: register.counts[STATES] + 1], register.arcs
    del register
    in_halves(lambda first, last: _close_loops(first, last, offsets, written), offsets)
    added = (0, len(offsets) - 1 - fst.num_states)
    finals = np.pad(fst.finals, added, constant_values=np.inf)
    result = Fst(fst.start, offsets, written[: offsets[-1]], finals)
    return WithBoundaries(result, np.pad(clg.boundaries, added))


def _widest(fst: Fst) -> int:
    return int(np.diff(fst.offsets).max()) + 2


def _survey_of(fst: Fst, chains: Chains) -> _Survey:
    entering = np.full((fst.num_states, 2), (_UNENTERED, 0), np.int32)
    entering[fst.start, 0], widths = NO_LOOP, np.empty(fst.num_states, np.int32)
    hmm_states = _survey(fst.offsets, fst.arcs, chains, entering, widths)
    loops = entering[:, 0].copy()
    return _Survey(loops, offsets_of(widths + (loops >= 0)), offsets_of(entering[:, 1]), hmm_states)


def _write_suffixes(fst: Fst, chains: Chains, survey: _Survey, register: Register) -> Ints:
    """Return, for each arc, the first state of its HMM that no neighbouring arc shares."""
    suffixes, cursors = suffixes_of(chains), survey.groups.astype(np.int32)
    entered, places = np.empty(survey.groups[-1], np.int32), np.empty(fst.num_arcs, np.int32)
    _group_by_target(fst.offsets, fst.arcs, chains, suffixes.after, cursors, entered, places)
    add_suffixes(survey.groups, entered, survey.loops, suffixes, chains, register)
    in_halves(lambda a, b: _look_up(entered, places[fst.offsets[a] : fst.offsets[b]]), fst.offsets)
    return places


def _write_hmms(
    fst: Fst, chains: Chains, survey: _Survey, register: Register, progress: Update
) -> None:
    """Write the suffixes target by target, and then each state's prefix tree above them."""
    entered = _write_suffixes(fst, chains, survey, register)
    depth = int(np.diff(chains.offsets).max(initial=0))
    scratch = np.empty(_widest(fst), ARC), np.empty(depth + 1, np.int64)
    for first in range(0, fst.num_states, _STATES_PER_CALL):
        last = min(first + _STATES_PER_CALL, fst.num_states)
        _build_trees(
            first, last, fst.offsets, fst.arcs, entered, chains, survey.loops, *scratch, register
        )
        progress(last)


@inline
def _shared_depth(chains: Chains, label: int, other: int) -> int:
    """Return how many first states two arcs' HMMs share. A last state is never shared."""
    if label == 0 or other == 0:
        return 0
    start, other_start = chains.offsets[label - 1], chains.offsets[other - 1]
    most = min(chains.offsets[label] - start, chains.offsets[other] - other_start) - 1
    depth = 0
    while depth < most and chains.steps[start + depth] == chains.steps[other_start + depth]:
        depth += 1
    return depth


@kernel
def _survey(offsets: Longs, arcs: Arcs, chains: Chains, entering: Ints, widths: Ints) -> int:
    """Give each state the self-loop and count of its entering HMMs, and its tree's first branches.

    Return the count of HMM states.
    """
    hmm_states = 0
    for state in range(len(widths)):
        widths[state] = before = 0
        for index in range(offsets[state], offsets[state + 1]):
            prefetch(entering, 2 * arcs[min(index + _AHEAD, len(arcs) - 1)]["target"])
            label, target = arcs[index]["ilabel"], arcs[index]["target"]
            last = chains.loops[chains.steps[chains.offsets[label] - 1]] if label else NO_LOOP
            known = entering[target, 0]
            entering[target, 0] = last if known in (_UNENTERED, last) else NO_LOOP
            entering[target, 1] += label != 0
            shared = _shared_depth(chains, before, label)
            widths[state] += shared == 0
            hmm_states += chains.offsets[label] - chains.offsets[label - 1] - shared if label else 0
            before = label
    return hmm_states


@kernel
def _group_by_target(
    offsets: Longs,
    arcs: Arcs,
    chains: Chains,
    suffixes: Ints,
    cursors: Ints,
    entered: Ints,
    places: Ints,
) -> None:
    """Put the suffix that no neighbour shares with an arc into `entered`, and note where."""
    for state in range(len(offsets) - 1):
        shared = 0
        for index in range(offsets[state], offsets[state + 1]):
            prefetch(cursors, arcs[min(index + 2 * _AHEAD, len(arcs) - 1)]["target"])
            prefetch(entered, cursors[arcs[min(index + _AHEAD, len(arcs) - 1)]["target"]])
            label, target = arcs[index]["ilabel"], arcs[index]["target"]
            following = arcs[index + 1]["ilabel"] if index + 1 < offsets[state + 1] else 0
            before, shared = shared, _shared_depth(chains, label, following)
            places[index] = cursors[target] if label else -1
            if label:
                entered[cursors[target]] = suffixes[chains.offsets[label - 1] + max(before, shared)]
                cursors[target] += 1


@kernel
def _look_up(entered: Ints, places: Ints) -> None:
    for index in range(len(places)):
        prefetch(entered, places[min(index + _AHEAD, len(places) - 1)])
        if places[index] >= 0:
            places[index] = entered[places[index]]


@kernel
def _build_trees(
    first: int,
    last: int,
    offsets: Longs,
    arcs: Arcs,
    entered: Ints,
    chains: Chains,
    loops: Ints,
    branches: Arcs,
    node_starts: Longs,
    register: Register,
) -> None:
    """`branches` holds the arcs of the open nodes, and `node_starts` where each node's begin."""
    for state in range(first, last):
        top = depth = 0
        for index in range(offsets[state], offsets[state + 1]):
            prefetch(register.first_parents, entered[min(index + _AHEAD, len(arcs) - 1)])
            arc = arcs[index]
            label, word, weight, target = arc["ilabel"], arc["olabel"], arc["weight"], arc["target"]
            following = arcs[index + 1]["ilabel"] if index + 1 < offsets[state + 1] else 0
            shared = _shared_depth(chains, label, following)
            while depth < shared:
                depth += 1
                node_starts[depth] = top
            own = chains.steps[chains.offsets[max(label - 1, 0)] : chains.offsets[label]]
            if label:
                target = entered[index]
                label = chains.labels[own[depth]]
                weight = np.float32(weight + chains.onward_costs[own[depth]])
            set_arc(branches, top, label, word, weight, target)
            top += 1
            while depth > shared:
                start = node_starts[depth]
                depth -= 1
                _close_node(branches[start:top], own[depth], chains, register)
                top = start + 1
        if register.counts[OVERFLOWED]:
            return
        at = register.offsets[state]
        for index in range(top):
            register.arcs[at + index] = branches[index]
        if loops[state] >= 0:
            set_loop(register.arcs, at + top, loops[state], chains)


@inline
def _close_node(branches: Arcs, step: int, chains: Chains, register: Register) -> None:
    """Register the node that has these branches. The branch into it takes the first's place."""
    least, newest, at = np.inf, 0, next_arc(register)
    for index in range(len(branches)):
        least, newest = (
            min(least, branches[index]["weight"]),
            max(newest, branches[index]["target"]),
        )
    for index in range(len(branches)):
        register.arcs[at + index] = branches[index]
        register.arcs[at + index]["weight"] -= least
    end = set_loop(register.arcs, at + len(branches), chains.loops[step], chains)
    node = intern(register, end, newest)
    set_arc(branches, 0, chains.labels[step], 0, least + chains.onward_costs[step], node)


@kernel
def _close_loops(first: int, last: int, offsets: Longs, arcs: Arcs) -> None:
    for state in range(first, last):
        for index in range(offsets[state], offsets[state + 1]):
            if arcs[index]["target"] == ITSELF:
                arcs[index]["target"] = state
