"""Lay out pronunciations between the states of a grammar, as chains or as trees, unoptimised.

A linear entry writes its word and pays for it on its first arc. In a tree, each arc pays the rise
in the cost of the likeliest word below it, and a last arc writes the word. That one reads the
entry's disambiguation symbol, or nothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import (
    Bools,
    Doubles,
    Floats,
    Indices,
    offsets_of,
    row_of_each,
    select_rows,
)
from wfst.fst.algorithms import sort_arcs, trim
from wfst.fst.core import Fst, make_arcs
from wfst.graph.lexicon.labelled import NO_SILENCE, SILENCE, LabelledLexicon, sort_keys
from wfst.graph.lexicon.lexicon_fst import Part, chains, join_parts

#: Each state of the grammar becomes these three: after a word, before one, and after a pause.
_BETWEEN, _ROOT, _PAUSED, _PER_STATE = range(4)
_BYTES_PER_PHONE = 150


class Uses(NamedTuple):
    """For each time that an entry may be said: from which state, to which, and at what cost."""

    sources: Indices
    entries: Indices
    targets: Indices
    costs: Doubles

    def where(self, chosen: Bools | Indices) -> "Uses":
        return Uses._make(column[chosen] for column in self)


def grammar_network(labelled: LabelledLexicon, grammar: Fst, is_linear: Bools) -> Fst:
    """Return a graph with the paths and costs of L_disambig∘G. `is_linear` is for each entry."""
    arcs, sources = grammar.arcs, row_of_each(grammar.offsets)
    by_word = np.argsort(labelled.words, kind="stable")
    word_offsets = offsets_of(np.bincount(labelled.words, minlength=arcs["olabel"].max() + 1))
    offsets, places = select_rows(word_offsets, arcs["olabel"])
    rows, entries = row_of_each(offsets), by_word[places]
    costs = arcs["weight"][rows] + labelled.costs[entries]
    uses = Uses(sources[rows], entries, arcs["target"][rows], costs)

    labels = np.zeros(max(arcs["ilabel"].max(), *labelled.auxiliaries) + 1, np.int32)
    labels[list(labelled.auxiliaries)] = list(labelled.auxiliaries.values())
    silent = arcs[is_silent := arcs["olabel"] == 0]
    onward = _PER_STATE * silent["target"] + _ROOT
    passing = make_arcs(labels[silent["ilabel"]], 0, silent["weight"], onward)
    more: list[Part] = [(_PER_STATE * sources[is_silent] + _ROOT, passing)]
    return lay_out(labelled, uses, is_linear, grammar.finals, True, grammar.start, more)


def lay_out(
    labelled: LabelledLexicon,
    uses: Uses,
    is_linear: Bools,
    finals: Floats | Doubles,
    disambiguated: bool,
    start: int = 0,
    more: list[Part] | None = None,
) -> Fst:
    """Return the network of `uses`, for a grammar whose states have these `finals`."""
    if not disambiguated:
        labelled = replace(labelled, disambigs=np.zeros_like(labelled.disambigs))
    phones = int(np.diff(labelled.offsets)[uses.entries].sum())
    memory.require(_BYTES_PER_PHONE * phones, "the lexicon in this shape")
    linear, free = _chains(labelled, uses.where(is_linear[uses.entries]), _PER_STATE * len(finals))
    trees = _trees(labelled, uses.where(~is_linear[uses.entries]), free)
    parts = [*_pauses(labelled, len(finals), disambiguated), *linear, *trees, *(more or ())]
    ends = {_PER_STATE * s + _ROOT: cost for s, cost in enumerate(finals.tolist()) if cost < np.inf}
    return sort_arcs(trim(replace(join_parts(parts, ends), start=_PER_STATE * start + _BETWEEN)))


def _pauses(labelled: LabelledLexicon, states: int, disambiguated: bool) -> list[Part]:
    between, root, paused = (_PER_STATE * np.arange(states) + n for n in (_BETWEEN, _ROOT, _PAUSED))
    if (silence := labelled.silence) is None:
        return [(between, make_arcs(0, 0, 0, root))]
    costs = silence.start_costs
    return [
        (between, make_arcs(0, 0, costs[NO_SILENCE], root)),
        (between, make_arcs(silence.phone, 0, costs[SILENCE], paused if disambiguated else root)),
        (paused, make_arcs(silence.disambig, 0, 0, root)),
    ]


def _chains(labelled: LabelledLexicon, uses: Uses, free: int) -> tuple[list[Part], int]:
    """Uses of an entry that go to one state share all but their first arc."""
    keys = uses.entries.astype(np.int64) << 32 | uses.targets
    _, firsts, chain_of = np.unique(keys, return_index=True, return_inverse=True)
    own = uses.where(firsts)
    all_offsets, labels = labelled.disambiguated()
    offsets, places = select_rows(all_offsets, own.entries)
    words = replace(labelled, words=labelled.words[own.entries], costs=own.costs)
    sources, arcs, lasts = chains(words, offsets, labels[places], 0, free, own_end=False)
    arcs["target"][lasts] = _PER_STATE * own.targets + _BETWEEN
    entering = arcs[offsets[:-1]][chain_of]
    entering["weight"] = uses.costs
    inner = sources != 0
    parts: list[Part] = [
        (sources[inner], arcs[inner]),
        (_PER_STATE * uses.sources + _ROOT, entering),
    ]
    return parts, free + len(arcs)


def _trees(labelled: LabelledLexicon, uses: Uses, free: int) -> list[Part]:
    """Grow each state's prefix tree, all of them a depth at a time."""
    keys = sort_keys(labelled.offsets, labelled.labels)
    ranks = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
    uses = uses.where(np.lexsort((ranks[uses.entries], uses.sources)))
    starts, lengths = labelled.offsets[uses.entries], np.diff(labelled.offsets)[uses.entries]
    parts: list[Part] = []
    nodes, paid = _PER_STATE * uses.sources.astype(np.int64) + _ROOT, np.zeros(len(starts))
    for depth in range(int(lengths.max(initial=0))):
        rows = np.flatnonzero(lengths > depth)
        phones = labelled.labels[starts[rows] + depth]
        is_new = (np.diff(nodes[rows], prepend=-1) != 0) | (np.diff(phones, prepend=-1) != 0)
        firsts, branch = rows[is_new], np.cumsum(is_new) - 1
        least = np.minimum.reduceat(uses.costs[rows], np.flatnonzero(is_new))
        targets = free + np.arange(len(firsts))
        parts.append((nodes[firsts], make_arcs(phones[is_new], 0, least - paid[firsts], targets)))
        nodes[rows], paid[rows], free = targets[branch], least[branch], free + len(firsts)
    words, onward = labelled.words[uses.entries], _PER_STATE * uses.targets + _BETWEEN
    marks = labelled.disambigs[uses.entries]
    return [*parts, (nodes, make_arcs(marks, words, uses.costs - paid, onward))]
