"""The kernels of the direct route: the prefix tree of the words that leave each state of G.

Say a state has the words *casa* (k a z 6, probability 0.3) and *caso* (k a z u, 0.1). Its root
gets an arc `k` at cost -ln 0.4, then come `a` and `z` at no cost, then `6:casa` at -ln 0.75 and
`u:caso` at -ln 0.25. Each of those two enters the root of the state that G goes to.

Entries are visited in sorted order, and a node is finished as soon as the next entry leaves it.
So nodes are made children first, which is the order that the register needs.
"""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from wfst.arrays import Ints, Longs
from wfst.fst.register import OVERFLOWED, Register, append, intern, next_arc, set_arc
from wfst.graph.compose.pronunciations import NO_SLOT, Entries, Leaves
from wfst.graph.lexicon.labelled import NO_SILENCE, SILENCE
from wfst.kernels import inline, kernel, prefetch

#: The silence models.
SILENCE_OFF, UNIFORM, PER_WORD = range(3)
#: Building waits mostly on memory, so what a leaf needs is asked for this many leaves early.
_AHEAD = 8

#: An arc whose source node is still open. `cost` is that of all the entries below it. While they
#: are one word's, `word` is that word and its cost in G is kept apart, so that the variants of a
#: word get the same weights, to the bit, in every tree. Otherwise both of those are 0.
BRANCH = np.dtype(
    [("label", "i4"), ("word", "i4"), ("target", "i4"), ("cost", "f8"), ("word_cost", "f8")],
    align=True,
)


class OptionalSilence(NamedTuple):
    model: int
    phone: int
    disambig: int
    silent_cost: float
    unbroken_cost: float


class Scratch(NamedTuple):
    branches: npt.NDArray[np.void]
    node_starts: Longs  #: For the open node at each depth, where its branches start.
    tails: Ints  #: At each leaf's slots, 1 + the state of L∘G, or 0 until that is made.


@kernel
def build_trees(
    first: int,
    leaves: Leaves,
    ends: Longs,
    entries: Entries,
    pauses: OptionalSilence,
    roots: Ints,
    scratch: Scratch,
    register: Register,
) -> None:
    """Build the trees of G's states from `first`. `roots[state, case]` is -1 if unused."""
    done = 0
    for state in range(first, first + len(ends)):
        for case in range(ends.shape[1]):
            own = leaves[done : ends[state - first, case]]
            done += len(own)
            count = _build_tree(
                own,
                leaves[done - len(own) + _AHEAD :],
                case,
                entries,
                pauses,
                roots,
                scratch,
                register,
            )
            at = register.offsets[roots[state, case]]
            for index in range(count):
                branch = scratch.branches[index]
                cost = branch["cost"] + branch["word_cost"]
                label, word = branch["label"], branch["word"]
                set_arc(register.arcs, at + index, label, word, cost, branch["target"])
        if register.counts[OVERFLOWED]:
            return
        if pauses.model == UNIFORM and roots[state, NO_SILENCE] >= 0:
            _offer_silence(register, roots[state, SILENCE], roots[state, NO_SILENCE], pauses)


@inline
def _build_tree(
    leaves: Leaves,
    coming: Leaves,
    case: int,
    entries: Entries,
    pauses: OptionalSilence,
    roots: Ints,
    scratch: Scratch,
    register: Register,
) -> int:
    """Register the nodes below a root. Leave the root's branches in `scratch`, and count them."""
    top = depth = 0
    for index in range(len(leaves)):
        leaf = leaves[index]
        if index < len(coming):
            _expect(coming[index], entries, roots, scratch)
        entry, shared = leaf["entry"], leaf["shared"]
        start = entries.offsets[entry]
        while depth < shared:
            depth += 1
            scratch.node_starts[depth] = top

        branch = scratch.branches[top]
        branch["label"], branch["word"] = entries.labels[start + depth], entries.words[entry]
        branch["cost"], branch["word_cost"] = entries.costs[entry, case], leaf["weight"]
        branch["target"] = _tail(leaf, depth, case, entries, pauses, roots, scratch.tails, register)
        prefetch(register.first_parents, branch["target"])
        top += 1

        while depth > shared:
            first = scratch.node_starts[depth]
            depth -= 1
            _close_node(scratch.branches[first:top], entries.labels[start + depth], register)
            top = first + 1
    return top


@inline
def _expect(leaf: np.void, entries: Entries, roots: Ints, scratch: Scratch) -> None:
    prefetch(scratch.tails, leaf["slot"] + 2)
    prefetch(roots, 2 * leaf["target"])
    prefetch(entries.labels, entries.offsets[leaf["entry"]])
    prefetch(entries.words, leaf["entry"])
    prefetch(entries.costs, 2 * leaf["entry"])


@inline
def _tail(
    leaf: np.void,
    depth: int,
    case: int,
    entries: Entries,
    pauses: OptionalSilence,
    roots: Ints,
    tails: Ints,
    register: Register,
) -> int:
    """Return the state that follows a leaf's label `depth`: it reads the rest, and goes on in G."""
    entry, slot = leaf["entry"], leaf["slot"]
    start = entries.offsets[entry]
    last = entries.offsets[entry + 1] - start - 1
    known = depth if slot != NO_SLOT else last
    while known < last and tails[slot + known] == 0:
        known += 1
    state = tails[slot + known] - 1 if slot != NO_SLOT else -1
    if state < 0:
        state = _after_entry(entry, leaf["target"], case, entries, pauses, roots, register)
    for place in range(known, depth - 1, -1):
        if slot != NO_SLOT:
            tails[slot + place] = state + 1
        if place > depth:
            at = next_arc(register)
            set_arc(register.arcs, at, entries.labels[start + place], 0, 0.0, state)
            state = intern(register, at + 1, state)
    return int(state)


@inline
def _after_entry(
    entry: int,
    target: int,
    case: int,
    entries: Entries,
    pauses: OptionalSilence,
    roots: Ints,
    register: Register,
) -> int:
    """Return the state that follows the last label of an entry that takes G to `target`."""
    if entries.words[entry] == 0 or pauses.model == SILENCE_OFF:
        return int(roots[target, case])
    if pauses.model == UNIFORM:
        return int(roots[target, NO_SILENCE])
    at, costs = next_arc(register), entries.after_costs
    silent, unbroken = roots[target, SILENCE], roots[target, NO_SILENCE]
    set_arc(register.arcs, at, pauses.phone, 0, costs[entry, SILENCE], silent)
    set_arc(register.arcs, at + 1, pauses.disambig, 0, costs[entry, NO_SILENCE], unbroken)
    return intern(register, at + 2, unbroken)


@inline
def _close_node(branches: npt.NDArray[np.void], label: int, register: Register) -> None:
    """Register the node that has these branches. The branch into it takes the first's place."""
    head = branches[0]
    word, newest = head["word"], head["target"]
    for index in range(1, len(branches)):
        word = word if branches[index]["word"] == word else 0
        newest = max(newest, branches[index]["target"])
    least = np.inf
    for index in range(len(branches)):
        if word == 0:
            branches[index]["cost"] += branches[index]["word_cost"]
        least = min(least, branches[index]["cost"])
    log_mass = 0.0
    if len(branches) > 1:
        mass = 0.0
        for index in range(len(branches)):
            mass += np.exp(least - branches[index]["cost"])
        log_mass = np.log(mass)
    at = next_arc(register)
    for index in range(len(branches)):
        branch = branches[index]
        output = branch["word"] if word == 0 else 0
        weight = (branch["cost"] - least) + log_mass
        set_arc(register.arcs, at + index, branch["label"], output, weight, branch["target"])
    head["target"] = intern(register, at + len(branches), newest)
    head["label"], head["word"], head["cost"] = label, word, least - log_mass
    if word == 0:
        head["word_cost"] = 0.0


@inline
def _offer_silence(
    register: Register, root: int, second_root: int, pauses: OptionalSilence
) -> None:
    """Fill in the root that follows a word: `root`'s arcs, or silence and then `root`.

    If some word starts with the silence phone, its branch and optional silence share that arc.
    """
    arcs = register.arcs
    pause_at, pause_end = register.offsets[second_root], next_arc(register)
    pause_cost, at = pauses.silent_cost, pause_at + 1
    for index in range(register.offsets[root], register.offsets[root + 1]):
        arc = arcs[index]
        cost = np.float64(arc["weight"]) + pauses.unbroken_cost
        if arc["ilabel"] == pauses.phone:
            pause_cost = -np.logaddexp(-pause_cost, -cost)
            node = arc["target"]
            for inner in range(register.offsets[node], register.offsets[node + 1]):
                below = arcs[inner]
                word, weight = max(arc["olabel"], below["olabel"]), below["weight"] + cost
                set_arc(
                    arcs, pause_end, below["ilabel"], word, weight - pause_cost, below["target"]
                )
                pause_end += 1
            continue
        place = at
        if arc["ilabel"] < pauses.phone:  # Keep the arcs sorted: this goes before the pause.
            place, pause_at = pause_at, at
        set_arc(arcs, place, arc["ilabel"], arc["olabel"], cost, arc["target"])
        at += 1
    set_arc(arcs, pause_end, pauses.disambig, 0, pauses.silent_cost - pause_cost, root)
    set_arc(arcs, pause_at, pauses.phone, 0, pause_cost, append(register, pause_end + 1))
