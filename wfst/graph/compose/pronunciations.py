"""The kernels that list the leaves of each tree of the direct route, in sorted order.

A leaf is one pronunciation of one arc of G. Listing them changes nothing that is shared, so it runs
a batch of states ahead of `trees`, on another thread.
"""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from wfst.arrays import Doubles, Ints, Longs
from wfst.fst.core import Arcs
from wfst.kernels import inline, kernel, prefetch

RADIX_BITS = 9
_SHORT_SORT = 40
_AHEAD = 4
NO_SLOT = -1

#: `shared` counts the labels in common with the tree's next leaf. `weight` and `target` are its
#: arc's. The table of tails has, at `slot + n`, the state that follows its label `n`.
LEAF = np.dtype(
    [("slot", "i8"), ("entry", "i4"), ("shared", "i4"), ("weight", "f4"), ("target", "i4")],
    align=True,
)
Leaves = npt.NDArray[np.void]


class Entries(NamedTuple):
    """Disambiguated pronunciations in sorted order. `#0` is one too, with word 0."""

    offsets: Longs
    labels: Ints
    words: Ints
    costs: Doubles  #: Per entry, the cost after silence and after none. Infinity forbids it.
    after_costs: Doubles  #: Per entry, the cost of silence after it and of none. `PER_WORD` only.
    symbol_offsets: Longs  #: Per input label of G, its range in `by_symbol`.
    by_symbol: Ints
    tail_places: Ints  #: Per entry, the labels of its word's earlier entries, counted.


class TailIndex(NamedTuple):
    """Where the tails of a word that enters a state of G are remembered.

    Each state has room for one word, and each word for one state. In an n-gram that is nearly all
    pairs, since a history ends in one word. Any other pair's tails are traced through the register.
    """

    last_word: Ints
    state_slots: Longs
    last_target: Ints
    word_slots: Longs


class Sorter(NamedTuple):
    keys: Longs  #: An entry's number in the high half, its arc's place in G's state in the low.
    spare_keys: Longs
    buckets: Longs


@kernel
def survey_tails(
    offsets: Longs, arcs: Arcs, entries: Entries, tails: TailIndex, entry_counts: Longs
) -> int:
    """Count each state's entries. Return about how many phones the tails hold.

    `last_word` ends up with a word that enters each state, if any does, and `last_target` with a
    state that each word enters.
    """
    tail_phones, last_word, last_target = 0, tails.last_word, tails.last_target
    for state in range(len(entry_counts)):
        for index in range(offsets[state], offsets[state + 1]):
            symbol, target = arcs[index]["ilabel"], arcs[index]["target"]
            first, last = entries.symbol_offsets[symbol], entries.symbol_offsets[symbol + 1]
            entry_counts[state] += last - first
            if arcs[index]["olabel"] != 0:
                if last_word[target] != symbol and last_target[symbol] != target:
                    tail_phones += tails.word_slots[symbol + 1] - tails.word_slots[symbol]
                last_word[target], last_target[symbol] = symbol, target
    return tail_phones


@kernel
def count_root_arcs(
    offsets: Longs, arcs: Arcs, symbol_offsets: Longs, initials: Ints, seen: Ints, counts: Ints
) -> None:
    """Count the first labels of each state's entries. `initials` is by symbol, with 0 for none."""
    for state in range(len(counts)):
        count, seen[0] = 0, state
        for index in range(offsets[state], offsets[state + 1]):
            symbol = arcs[index]["ilabel"]
            for place in range(symbol_offsets[symbol], symbol_offsets[symbol + 1]):
                count += seen[initials[place]] != state
                seen[initials[place]] = state
        counts[state] = count


@kernel
def list_leaves(
    offsets: Longs,
    arcs: Arcs,
    entries: Entries,
    tails: TailIndex,
    sorter: Sorter,
    leaves: Leaves,
    ends: Longs,
) -> None:
    """List the leaves of the states that `offsets` spans. `ends[state, case]` ends each tree's."""
    count = 0
    for state in range(len(ends)):
        own_arcs = arcs[offsets[state] : offsets[state + 1]]
        for index in range(len(own_arcs)):
            prefetch(tails.last_word, own_arcs[index]["target"])
            prefetch(tails.state_slots, own_arcs[index]["target"])
        for case in range(ends.shape[1]):
            keys = sorter.keys[: _sort_entries(own_arcs, case, entries, sorter)]
            for index in range(len(keys)):
                entry, arc = keys[index] >> 32, own_arcs[keys[index] & 0xFFFFFFFF]
                if index + _AHEAD < len(keys):
                    coming = keys[index + _AHEAD]
                    prefetch(entries.labels, entries.offsets[coming >> 32])
                    prefetch(entries.tail_places, coming >> 32)
                shared = 0  # No entry is a prefix of another, so this stops.
                if index + 1 < len(keys):
                    start, other = entries.offsets[entry], entries.offsets[keys[index + 1] >> 32]
                    while entries.labels[start + shared] == entries.labels[other + shared]:
                        shared += 1
                leaf = leaves[count + index]
                leaf["entry"], leaf["shared"] = entry, shared
                leaf["weight"], leaf["target"] = arc["weight"], arc["target"]
                leaf["slot"] = _slot(entry, arc["olabel"], arc["target"], entries, tails)
            count += len(keys)
            ends[state, case] = count


@inline
def _slot(entry: int, word: int, target: int, entries: Entries, tails: TailIndex) -> int:
    if word != 0 and tails.last_word[target] == word:
        return int(tails.state_slots[target] + entries.tail_places[entry])
    if word != 0 and tails.last_target[word] == target:
        return int(tails.word_slots[word] + entries.tail_places[entry])
    return NO_SLOT


@inline
def _sort_entries(arcs: Arcs, case: int, entries: Entries, sorter: Sorter) -> int:
    """Leave the entries of one state's arcs in `sorter.keys`, sorted, and count them."""
    keys, count = sorter.keys, 0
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
    spare, buckets = sorter.spare_keys, sorter.buckets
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
