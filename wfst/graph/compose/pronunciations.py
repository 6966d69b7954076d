"""The direct route's first kernels: list the pronunciations at each state of G, in sorted order.

An *entry* is a line of the lexicon. A *pronunciation* here is one entry on one arc of G, and
becomes a leaf of that state's prefix tree. Its *suffix* is the labels after the tree's last
branch, a chain of states that other trees can share. Listing changes nothing that is shared, so it
runs a batch of states ahead of `prefix_trees.py`, on another thread.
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

#: `shared` counts the labels in common with the state's next pronunciation. `weight` and `target`
#: are G's arc's. The suffix cache has, at `slot + n`, the state that follows label `n`. The rest is
#: the entry's, looked up here to spare the other thread: its labels are `start` to `start + last`.
PRONUNCIATION = np.dtype(
    [
        *(("slot", "i8"), ("start", "i8"), ("cost", "f8"), ("weight", "f4")),
        *((name, "i4") for name in ("target", "entry", "shared", "last", "word")),
    ],
    align=True,
)
Pronunciations = npt.NDArray[np.void]


class Entries(NamedTuple):
    """The lexicon's entries, with disambiguation symbols, sorted. `#0` is one too, with word 0."""

    offsets: Longs
    labels: Ints
    words: Ints
    costs: Doubles  #: Per entry, the cost after silence and after none. Infinity forbids it.
    after_costs: Doubles  #: Per entry, the cost of silence after it and of none. `PER_WORD` only.
    symbol_offsets: Longs  #: Per input label of G, its range in `by_symbol`.
    by_symbol: Ints
    suffix_places: Ints  #: Per entry, how many labels its word's earlier entries have.


class SuffixIndex(NamedTuple):
    """The layout of the suffix cache, whose key is a word and the state of G that it enters.

    Each state has room for one word, and each word for one state. In an n-gram that is nearly all
    pairs, since a history ends in one word. Any other pair's suffixes are found in the register.
    """

    last_word: Ints
    state_slots: Longs
    last_target: Ints
    word_slots: Longs


class Sorter(NamedTuple):
    """Working arrays for sorting one state's entries."""

    keys: Longs  #: An entry's number in the high half, its arc's place in G's state in the low.
    spare_keys: Longs
    buckets: Longs


@kernel
def survey_suffixes(
    offsets: Longs, arcs: Arcs, entries: Entries, suffixes: SuffixIndex, entry_counts: Longs
) -> int:
    """Count each state's entries. Return about how many phones the suffixes hold.

    `last_word` ends up with a word that enters each state, if any does, and `last_target` with a
    state that each word enters.
    """
    suffix_phones, last_word, last_target = 0, suffixes.last_word, suffixes.last_target
    for state in range(len(entry_counts)):
        for index in range(offsets[state], offsets[state + 1]):
            symbol, target = arcs[index]["ilabel"], arcs[index]["target"]
            first, last = entries.symbol_offsets[symbol], entries.symbol_offsets[symbol + 1]
            entry_counts[state] += last - first
            if arcs[index]["olabel"] != 0:
                if last_word[target] != symbol and last_target[symbol] != target:
                    suffix_phones += suffixes.word_slots[symbol + 1] - suffixes.word_slots[symbol]
                last_word[target], last_target[symbol] = symbol, target
    return suffix_phones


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
def list_pronunciations(
    offsets: Longs,
    arcs: Arcs,
    entries: Entries,
    suffixes: SuffixIndex,
    sorter: Sorter,
    prons: Pronunciations,
    ends: Longs,
) -> None:
    """List the pronunciations of the states in `offsets`. `ends[state, case]` ends each tree's."""
    count = 0
    for state in range(len(ends)):
        state_arcs = arcs[offsets[state] : offsets[state + 1]]
        for index in range(len(state_arcs)):
            prefetch(suffixes.last_word, state_arcs[index]["target"])
            prefetch(suffixes.state_slots, state_arcs[index]["target"])
        for case in range(ends.shape[1]):
            keys = sorter.keys[: _sort_entries(state_arcs, case, entries, sorter)]
            for index in range(len(keys)):
                entry, arc = keys[index] >> 32, state_arcs[keys[index] & 0xFFFFFFFF]
                if index + _AHEAD < len(keys):
                    upcoming = keys[index + _AHEAD]
                    prefetch(entries.labels, entries.offsets[upcoming >> 32])
                    prefetch(entries.suffix_places, upcoming >> 32)
                start, shared = entries.offsets[entry], 0
                if index + 1 < len(keys):  # No entry is a prefix of another, so this stops.
                    other = entries.offsets[keys[index + 1] >> 32]
                    while entries.labels[start + shared] == entries.labels[other + shared]:
                        shared += 1
                pron = prons[count + index]
                pron["entry"], pron["shared"] = entry, shared
                pron["start"], pron["last"] = start, entries.offsets[entry + 1] - start - 1
                pron["word"], pron["cost"] = entries.words[entry], entries.costs[entry, case]
                pron["weight"], pron["target"] = arc["weight"], arc["target"]
                pron["slot"] = _slot(entry, arc["olabel"], arc["target"], entries, suffixes)
            count += len(keys)
            ends[state, case] = count


@inline
def _slot(entry: int, word: int, target: int, entries: Entries, suffixes: SuffixIndex) -> int:
    if word != 0 and suffixes.last_word[target] == word:
        return int(suffixes.state_slots[target] + entries.suffix_places[entry])
    if word != 0 and suffixes.last_target[word] == target:
        return int(suffixes.word_slots[word] + entries.suffix_places[entry])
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
