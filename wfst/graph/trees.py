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

from wfst.arrays import Doubles, Ints, Longs
from wfst.fst.core import Arcs
from wfst.graph.register import OVERFLOWED, Register, append, intern, next_arc, set_arc
from wfst.graph.spelling import SILENT, UNBROKEN
from wfst.kernels import inline, kernel, mix

#: The silence models.
NO_SILENCE, UNIFORM, PER_WORD = range(3)
RADIX_BITS = 9
_SHORT_SORT = 40

#: An arc whose source node is still open. `cost` is that of all the entries below it. While they
#: are one word's, `word` is that word and its cost in G is kept apart, so that the variants of a
#: word get the same weights, to the bit, in every tree. Otherwise both of those are 0.
BRANCH = np.dtype(
    [("label", "i4"), ("word", "i4"), ("target", "i4"), ("cost", "f8"), ("word_cost", "f8")],
    align=True,
)


class Entries(NamedTuple):
    """Disambiguated pronunciations in sorted order. `#0` is one too, with word 0."""

    offsets: Longs
    labels: Ints
    words: Ints
    costs: Doubles  #: Per entry, the cost after silence and after none. Infinity forbids it.
    after_costs: Doubles  #: Per entry, the cost of silence after it and of none. `PER_WORD` only.
    initials: Ints  #: Per entry, the rank of its first label among all first labels.
    symbol_offsets: Longs  #: Per input label of G, its range in `by_symbol`.
    by_symbol: Ints


class Pauses(NamedTuple):
    model: int
    phone: int
    disambig: int
    silent_cost: float
    unbroken_cost: float


class Scratch(NamedTuple):
    keys: Longs  #: An entry's number in the high half, its arc's place in G's state in the low.
    spare_keys: Longs
    buckets: Longs
    branches: npt.NDArray[np.void]
    node_starts: Longs  #: For the open node at each depth, where its branches start.
    recent_tails: Ints  #: A cache with rows of (place in `labels`, state of G, state of L∘G).


@kernel
def survey(
    offsets: Longs,
    arcs: Arcs,
    entries: Entries,
    case: int,
    initial_seen: Ints,
    last_word: Ints,
    last_target: Ints,
    root_arcs: Ints,
    entry_counts: Longs,
) -> int:
    """Count each state's root arcs and entries. Return about how many phones the tails hold.

    `last_word` ends up above 0 for exactly the states that a word enters.
    """
    tail_phones = 0
    for state in range(len(root_arcs)):
        for index in range(offsets[state], offsets[state + 1]):
            symbol, target = arcs[index]["ilabel"], arcs[index]["target"]
            is_word = arcs[index]["olabel"] != 0
            is_new_tail = is_word and last_word[target] != symbol and last_target[symbol] != target
            if is_word:
                last_word[target], last_target[symbol] = symbol, target
            for place in range(entries.symbol_offsets[symbol], entries.symbol_offsets[symbol + 1]):
                entry = entries.by_symbol[place]
                entry_counts[state] += 1
                if entries.costs[entry, case] == np.inf:
                    continue
                root_arcs[state] += initial_seen[entries.initials[entry]] != state
                initial_seen[entries.initials[entry]] = state
                if is_new_tail:
                    tail_phones += entries.offsets[entry + 1] - entries.offsets[entry]
    return tail_phones


@kernel
def build_trees(
    first: int,
    last: int,
    offsets: Longs,
    arcs: Arcs,
    entries: Entries,
    pauses: Pauses,
    roots: Ints,
    scratch: Scratch,
    register: Register,
) -> None:
    """Build the trees of G's states `first` to `last`. `roots[state, case]` is -1 if unused."""
    for state in range(first, last):
        own_arcs = arcs[offsets[state] : offsets[state + 1]]
        for case in range(2 if pauses.model == PER_WORD else 1):
            keys = scratch.keys[: _sort_entries(own_arcs, case, entries, scratch)]
            count = _build_tree(keys, own_arcs, case, entries, pauses, roots, scratch, register)
            at = register.offsets[roots[state, case]]
            for index in range(count):
                branch = scratch.branches[index]
                cost = branch["cost"] + branch["word_cost"]
                label, word = branch["label"], branch["word"]
                set_arc(register.arcs, at + index, label, word, cost, branch["target"])
        if register.counts[OVERFLOWED]:
            return
        if pauses.model == UNIFORM and roots[state, UNBROKEN] >= 0:
            _offer_silence(register, roots[state, SILENT], roots[state, UNBROKEN], pauses)


@inline
def _sort_entries(arcs: Arcs, case: int, entries: Entries, scratch: Scratch) -> int:
    """Leave the entries of one state's arcs in `scratch.keys`, sorted, and count them."""
    keys, count = scratch.keys, 0
    for index in range(len(arcs)):
        symbol = arcs[index]["ilabel"]
        for place in range(entries.symbol_offsets[symbol], entries.symbol_offsets[symbol + 1]):
            keys[count] = (np.int64(entries.by_symbol[place]) << 32) | index
            count += entries.costs[entries.by_symbol[place], case] < np.inf
    if count <= _SHORT_SORT:
        for index in range(1, count):
            key, place = keys[index], index
            while place > 0 and keys[place - 1] > key:
                keys[place] = keys[place - 1]
                place -= 1
            keys[place] = key
        return count
    # A radix sort, lowest digit first. An even number of passes ends in the array it began in.
    spare, buckets = scratch.spare_keys, scratch.buckets
    passes = 4 if len(entries.words) >> (2 * RADIX_BITS) else 2
    for shift in range(32, 32 + passes * RADIX_BITS, RADIX_BITS):
        for digit in range(len(buckets)):
            buckets[digit] = 0
        for index in range(count):
            buckets[(keys[index] >> shift) & (len(buckets) - 1)] += 1
        for digit in range(1, len(buckets)):
            buckets[digit] += buckets[digit - 1]
        for index in range(count - 1, -1, -1):
            digit = (keys[index] >> shift) & (len(buckets) - 1)
            buckets[digit] -= 1
            spare[buckets[digit]] = keys[index]
        keys, spare = spare, keys
    return count


@inline
def _build_tree(
    keys: Longs,
    arcs: Arcs,
    case: int,
    entries: Entries,
    pauses: Pauses,
    roots: Ints,
    scratch: Scratch,
    register: Register,
) -> int:
    """Register the nodes below a root. Leave the root's branches in `scratch`, and count them."""
    top = depth = 0
    for index in range(len(keys)):
        entry, arc = keys[index] >> 32, arcs[keys[index] & 0xFFFFFFFF]
        start = entries.offsets[entry]
        shared = 0  # With the next entry. No entry is a prefix of another, so this stops.
        if index + 1 < len(keys):
            next_start = entries.offsets[keys[index + 1] >> 32]
            while entries.labels[start + shared] == entries.labels[next_start + shared]:
                shared += 1
        while depth < shared:
            depth += 1
            scratch.node_starts[depth] = top

        tail = start + depth + 1
        state = _tail(entry, tail, arc["target"], case, entries, pauses, roots, scratch, register)
        branch = scratch.branches[top]
        branch["label"], branch["word"] = entries.labels[start + depth], entries.words[entry]
        branch["cost"], branch["word_cost"] = entries.costs[entry, case], arc["weight"]
        branch["target"] = state
        top += 1

        while depth > shared:
            first = scratch.node_starts[depth]
            depth -= 1
            _close_node(scratch.branches[first:top], entries.labels[start + depth], register)
            top = first + 1
    return top


@inline
def _tail(
    entry: int,
    first: int,
    target: int,
    case: int,
    entries: Entries,
    pauses: Pauses,
    roots: Ints,
    scratch: Scratch,
    register: Register,
) -> int:
    """Return the state that reads an entry's labels from place `first` on, then goes to `target`.

    Most tails have been built before. Recent ones are remembered, which saves retracing them.
    """
    end = entries.offsets[entry + 1]
    recent, row = scratch.recent_tails, mix(mix(0, first), target) & (len(scratch.recent_tails) - 1)
    if first < end and recent[row, 0] == first and recent[row, 1] == target:
        return int(recent[row, 2])
    state = _after_entry(entry, target, case, entries, pauses, roots, register)
    for place in range(end - 1, first - 1, -1):
        at = next_arc(register)
        set_arc(register.arcs, at, entries.labels[place], 0, 0.0, state)
        state = intern(register, at + 1, state)
    if first < end:
        recent[row, 0], recent[row, 1], recent[row, 2] = first, target, state
    return state


@inline
def _after_entry(
    entry: int,
    target: int,
    case: int,
    entries: Entries,
    pauses: Pauses,
    roots: Ints,
    register: Register,
) -> int:
    """Return the state that follows the last label of an entry that takes G to `target`."""
    if entries.words[entry] == 0 or pauses.model == NO_SILENCE:
        return int(roots[target, case])
    if pauses.model == UNIFORM:
        return int(roots[target, UNBROKEN])
    at, costs = next_arc(register), entries.after_costs
    silent, unbroken = roots[target, SILENT], roots[target, UNBROKEN]
    set_arc(register.arcs, at, pauses.phone, 0, costs[entry, SILENT], silent)
    set_arc(register.arcs, at + 1, pauses.disambig, 0, costs[entry, UNBROKEN], unbroken)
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
def _offer_silence(register: Register, root: int, second_root: int, pauses: Pauses) -> None:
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
