"""The direct route's main kernels: the prefix tree of the words that leave each state of G.

`direct.py` has a worked example. Pronunciations are visited in sorted order, and a node is finished
as soon as the next one leaves it. So nodes are made children first, which is the order that the
register needs. A `case` is `SILENCE` or `NO_SILENCE`: whether silence came before the word.
"""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from wfst.arrays import Ints, Longs
from wfst.fst.register import OVERFLOWED, Register, append, intern, next_arc, set_arc
from wfst.graph.compose.pronunciations import NO_SLOT, Entries, Pronunciations
from wfst.graph.lexicon.labelled import NO_SILENCE, SILENCE
from wfst.kernels import inline, kernel, prefetch

#: The silence models.
SILENCE_OFF, UNIFORM, PER_WORD = range(3)
#: Building waits mostly on memory, so data is prefetched this many pronunciations early.
_AHEAD = 8

#: An arc whose source node is still open. `cost` is that of all the entries below it. While they
#: are one word's, `word` is that word and its cost in G is kept apart, so that the variants of a
#: word get the same weights, to the bit, in every tree. Otherwise both of those are 0.
BRANCH = np.dtype(
    [("label", "i4"), ("word", "i4"), ("target", "i4"), ("cost", "f8"), ("word_cost", "f8")],
    align=True,
)


class OptionalSilence(NamedTuple):
    """Optional silence as the kernels take it. `model` is one of the three above."""

    model: int
    phone: int
    disambig: int
    silence_cost: float
    no_silence_cost: float


class Scratch(NamedTuple):
    """Working arrays that every tree reuses."""

    branches: npt.NDArray[np.void]
    node_starts: Longs  #: For the open node at each depth, where its branches start.
    suffixes: Ints  #: The suffix cache: in each slot, 1 + a state of L∘G, or 0 until it is made.


@kernel
def build_trees(
    first: int,
    prons: Pronunciations,
    ends: Longs,
    entries: Entries,
    silence: OptionalSilence,
    roots: Ints,
    scratch: Scratch,
    register: Register,
) -> None:
    """Build the trees of G's states from `first`. `roots[state, case]` is -1 if unused."""
    done = 0
    for state in range(first, first + len(ends)):
        for case in range(ends.shape[1]):
            tree = prons[done : ends[state - first, case]]
            done += len(tree)
            count = _build_tree(
                tree,
                prons[done - len(tree) + _AHEAD :],
                case,
                entries,
                silence,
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
        if silence.model == UNIFORM and roots[state, NO_SILENCE] >= 0:
            _add_optional_silence(
                register, roots[state, SILENCE], roots[state, NO_SILENCE], silence
            )


@inline
def _build_tree(
    prons: Pronunciations,
    upcoming: Pronunciations,
    case: int,
    entries: Entries,
    silence: OptionalSilence,
    roots: Ints,
    scratch: Scratch,
    register: Register,
) -> int:
    """Register the nodes below a root. Leave the root's branches in `scratch`, and count them."""
    top = depth = 0
    for index in range(len(prons)):
        pron = prons[index]
        if index < len(upcoming):
            _prefetch_for(upcoming[index], entries, roots, scratch)
        start, shared = pron["start"], pron["shared"]
        while depth < shared:
            depth += 1
            scratch.node_starts[depth] = top

        branch = scratch.branches[top]
        branch["label"], branch["word"] = entries.labels[start + depth], pron["word"]
        branch["cost"], branch["word_cost"] = pron["cost"], pron["weight"]
        branch["target"] = _suffix_state(
            pron, depth, case, entries, silence, roots, scratch.suffixes, register
        )
        prefetch(register.first_parents, branch["target"])
        top += 1

        while depth > shared:
            first = scratch.node_starts[depth]
            depth -= 1
            _close_node(scratch.branches[first:top], entries.labels[start + depth], register)
            top = first + 1
    return top


@inline
def _prefetch_for(pron: np.void, entries: Entries, roots: Ints, scratch: Scratch) -> None:
    prefetch(scratch.suffixes, pron["slot"] + 2)
    prefetch(roots, 2 * pron["target"])
    prefetch(entries.labels, pron["start"])


@inline
def _suffix_state(
    pron: np.void,
    depth: int,
    case: int,
    entries: Entries,
    silence: OptionalSilence,
    roots: Ints,
    suffixes: Ints,
    register: Register,
) -> int:
    """Return the state that reads the labels after `depth`, and then enters G's next state."""
    entry, slot, start, last = pron["entry"], pron["slot"], pron["start"], pron["last"]
    known = depth if slot != NO_SLOT else last
    while known < last and suffixes[slot + known] == 0:
        known += 1
    state = suffixes[slot + known] - 1 if slot != NO_SLOT else -1
    if state < 0:
        state = _after_entry(entry, pron["target"], case, entries, silence, roots, register)
    for place in range(known, depth - 1, -1):
        if slot != NO_SLOT:
            suffixes[slot + place] = state + 1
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
    silence: OptionalSilence,
    roots: Ints,
    register: Register,
) -> int:
    """Return the state that follows the last label of an entry that takes G to `target`."""
    if entries.words[entry] == 0 or silence.model == SILENCE_OFF:
        return int(roots[target, case])
    if silence.model == UNIFORM:
        return int(roots[target, NO_SILENCE])
    at, costs = next_arc(register), entries.after_costs
    after_silence, after_no_silence = roots[target, SILENCE], roots[target, NO_SILENCE]
    set_arc(register.arcs, at, silence.phone, 0, costs[entry, SILENCE], after_silence)
    set_arc(register.arcs, at + 1, silence.disambig, 0, costs[entry, NO_SILENCE], after_no_silence)
    return intern(register, at + 2, after_no_silence)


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
def _add_optional_silence(
    register: Register, root: int, second_root: int, silence: OptionalSilence
) -> None:
    """Fill in the root that follows a word: `root`'s arcs, or silence and then `root`.

    If some word starts with the silence phone, its branch and optional silence share that arc.
    """
    arcs = register.arcs
    silence_at, silence_end = register.offsets[second_root], next_arc(register)
    phone_cost, at = silence.silence_cost, silence_at + 1
    for index in range(register.offsets[root], register.offsets[root + 1]):
        arc = arcs[index]
        cost = np.float64(arc["weight"]) + silence.no_silence_cost
        if arc["ilabel"] == silence.phone:
            phone_cost = -np.logaddexp(-phone_cost, -cost)
            node = arc["target"]
            for inner in range(register.offsets[node], register.offsets[node + 1]):
                below = arcs[inner]
                word, weight = max(arc["olabel"], below["olabel"]), below["weight"] + cost
                set_arc(
                    arcs, silence_end, below["ilabel"], word, weight - phone_cost, below["target"]
                )
                silence_end += 1
            continue
        place = at
        if arc["ilabel"] < silence.phone:  # Keep the arcs sorted: this goes before silence.
            place, silence_at = silence_at, at
        set_arc(arcs, place, arc["ilabel"], arc["olabel"], cost, arc["target"])
        at += 1
    set_arc(arcs, silence_end, silence.disambig, 0, silence.silence_cost - phone_cost, root)
    set_arc(arcs, silence_at, silence.phone, 0, phone_cost, append(register, silence_end + 1))
