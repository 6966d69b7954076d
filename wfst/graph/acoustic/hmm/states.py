"""H∘C∘L∘G: replace each arc that reads an HMM with that HMM's states.

An HMM is a chain of transitions. Each reads a frame, and enters a state that has its self-loop,
which is Kaldi's "reordered" form. The HMMs that leave a state share their first transitions, as a
prefix tree whose arcs pay the least cost below them, and equal suffixes are shared through a
register. So the result needs no determinising or minimising. Arcs `A B C` and `A B D` become:

    s --A--> • --B--> • --C--> t       with a self-loop of A, of B and of C on those three states
                        --D--> u

An HMM's last state is the arc's own target if no other self-loop is needed there, and otherwise a
state before it, with an epsilon arc.
"""

from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import MAX_INT32, Doubles, Floats, Ints, Longs, check_int32, offsets_of
from wfst.errors import InputError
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
from wfst.graph.acoustic.hmm.hmm_set import MAX_HMM_STATES, HmmSet
from wfst.kernels import inline, kernel, prefetch
from wfst.progress import Update

#: What a state's arcs have in common: none has been seen yet; or they share no self-loop.
_UNENTERED, NO_LOOP = -2, -1
#: The target of a loop while its state has no number, so that equal states look equal.
_ITSELF = -1
_STATES_PER_CALL = 1 << 17
_AHEAD = 8


class Chains(NamedTuple):
    """HMM `h` is the label `h + 1`, and takes the transitions `steps[offsets[h]:offsets[h + 1]]`.

    The HMMs are sorted by their steps.
    """

    offsets: Longs
    steps: Ints
    labels: Ints  #: Per transition: what it reads, or 0.
    onward_costs: Floats
    loops: Ints  #: Per transition: the self-loop that follows it, or `NO_LOOP`.
    loop_labels: Ints  #: Per self-loop.
    loop_costs: Floats


def check_scales(*scales: float) -> None:
    if not all(0 <= scale <= 1000 for scale in scales):
        raise InputError("`self_loop_scale` and `transition_scale` must be from 0 to 1000.")


def chains_of(hmms: HmmSet, transition_scale: float, self_loop_scale: float) -> Chains:
    """Return the HMMs with a transition into each state, which also pays for leaving it."""

    def costs(probabilities: Doubles, scale: float) -> Floats:
        finite = 0.0 - scale * np.log(np.where(probabilities > 0, probabilities, 1))
        return np.where(probabilities > 0, finite, np.inf).astype(np.float32)

    staying, leaving = hmms.state_chances.T
    labels = hmms.state_columns + 1
    return Chains(
        offsets=hmms.offsets,
        steps=hmms.states,
        labels=labels,
        onward_costs=costs(leaving, transition_scale),
        loops=np.where(staying > 0, np.arange(len(labels)), NO_LOOP).astype(np.int32),
        loop_labels=labels,
        loop_costs=costs(staying, self_loop_scale),
    )


def add_hmms(
    clg: WithBoundaries, chains: Chains, progress: Update = lambda done: None
) -> WithBoundaries:
    """Return the graph that reads a frame on every arc with a label. States keep their numbers."""
    fst = sort_arcs(clg.fst)
    loops, widths = (
        np.full(fst.num_states, _UNENTERED, np.int32),
        np.empty(fst.num_states, np.int32),
    )
    loops[fst.start] = NO_LOOP
    hmm_states = _survey(fst.offsets, fst.arcs, chains, loops, widths)
    reserved, widest = offsets_of(widths), int(np.diff(fst.offsets).max()) + 2
    # Sharing leaves about a third of the HMM states in graphs of real size.
    states, arcs = fst.num_states + hmm_states // 2 + 16, int(reserved[-1]) + hmm_states + 16
    scratch = np.empty(widest, ARC), np.empty(MAX_HMM_STATES + 1, np.int64)
    while True:
        check_int32(states, "states in HCLG")
        size = f"HCLG, at about {states:,} states and {arcs:,} arcs,"
        memory.require(register_bytes(states, arcs) + 5 * states, size)
        states, arcs = min(2 * states, MAX_INT32 - 1), 2 * arcs
        register = new_register(reserved, states, arcs, widest)
        for first in range(0, fst.num_states, _STATES_PER_CALL):
            last = min(first + _STATES_PER_CALL, fst.num_states)
            _build_trees(first, last, fst.offsets, fst.arcs, chains, loops, *scratch, register)
            progress(last)
        if not register.counts[OVERFLOWED]:
            break
        del register
    offsets = register.offsets[: register.counts[STATES] + 1]
    _close_loops(offsets, register.arcs)
    added = (0, len(offsets) - 1 - fst.num_states)
    finals = np.pad(fst.finals, added, constant_values=np.inf)
    result = Fst(fst.start, offsets, register.arcs[: offsets[-1]], finals)
    return WithBoundaries(result, np.pad(clg.boundaries, added))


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
def _survey(offsets: Longs, arcs: Arcs, chains: Chains, loops: Ints, widths: Ints) -> int:
    """Find the one HMM state that enters each state, and count its arcs. Count the HMM states."""
    hmm_states = 0
    for state in range(len(widths)):
        widths[state] = before = 0
        for index in range(offsets[state], offsets[state + 1]):
            prefetch(loops, arcs[min(index + 4 * _AHEAD, len(arcs) - 1)]["target"])
            label, target = arcs[index]["ilabel"], arcs[index]["target"]
            last = chains.loops[chains.steps[chains.offsets[label] - 1]] if label else NO_LOOP
            loops[target] = (
                last if loops[target] == _UNENTERED or loops[target] == last else NO_LOOP
            )
            shared = _shared_depth(chains, before, label)
            widths[state] += shared == 0
            hmm_states += chains.offsets[label] - chains.offsets[label - 1] - shared if label else 0
            before = label
    for state in range(len(widths)):
        widths[state] += loops[state] >= 0
    return hmm_states


@kernel
def _build_trees(
    first: int,
    last: int,
    offsets: Longs,
    arcs: Arcs,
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
            if index + _AHEAD < len(arcs):
                prefetch(loops, arcs[index + _AHEAD]["target"])
                prefetch(register.first_parents, arcs[index + _AHEAD]["target"])
            arc = arcs[index]
            label, word, weight, target = arc["ilabel"], arc["olabel"], arc["weight"], arc["target"]
            following = arcs[index + 1]["ilabel"] if index + 1 < offsets[state + 1] else 0
            shared = _shared_depth(chains, label, following)
            while depth < shared:
                depth += 1
                node_starts[depth] = top
            own = chains.steps[chains.offsets[max(label - 1, 0)] : chains.offsets[label]]
            if label:
                target = _remainder(own[depth:], target, chains, loops, register)
                label, weight = chains.labels[own[depth]], weight + chains.onward_costs[own[depth]]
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
            _set_loop(register, at + top, loops[state], chains)


@inline
def _set_loop(register: Register, at: int, loop: int, chains: Chains) -> int:
    """Write the self-loop, if there is one, and return where the state's arcs end."""
    if loop == NO_LOOP:
        return at
    set_arc(register.arcs, at, chains.loop_labels[loop], 0, chains.loop_costs[loop], _ITSELF)
    return at + 1


@inline
def _remainder(own: Ints, target: int, chains: Chains, loops: Ints, register: Register) -> int:
    """Return the state that is in the first of the HMM states `own`, and goes on to `target`."""
    label, cost = 0, 0.0
    for place in range(len(own) - 1, -1, -1):
        loop = chains.loops[own[place]]
        if place < len(own) - 1 or loop != loops[target]:
            at = next_arc(register)
            set_arc(register.arcs, at, label, 0, cost, target)
            target = intern(register, _set_loop(register, at + 1, loop, chains), target)
        label, cost = chains.labels[own[place]], chains.onward_costs[own[place]]
    return target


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
    end = _set_loop(register, at + len(branches), chains.loops[step], chains)
    node = intern(register, end, newest)
    set_arc(branches, 0, chains.labels[step], 0, least + chains.onward_costs[step], node)


@kernel
def _close_loops(offsets: Longs, arcs: Arcs) -> None:
    for state in range(len(offsets) - 1):
        for index in range(offsets[state], offsets[state + 1]):
            if arcs[index]["target"] == _ITSELF:
                arcs[index]["target"] = state
