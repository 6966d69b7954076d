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

#: Each state of the grammar becomes these three: after a word, before one, and after silence.
_BETWEEN, _ROOT, _AFTER_SILENCE, _PER_STATE = range(4)
_BYTES_PER_PHONE = 150
_SMALLER = "Use fewer words, or a smaller grammar."


class EntryArcs(NamedTuple):
    """Lexicon entries on the arcs of a grammar: each one's source, entry, target and cost."""

    sources: Indices
    entries: Indices
    targets: Indices
    costs: Doubles

    def where(self, chosen: Bools | Indices) -> "EntryArcs":
        return EntryArcs._make(column[chosen] for column in self)


def grammar_network(labelled: LabelledLexicon, grammar: Fst, is_linear: Bools) -> Fst:
    """Return a graph with the paths and costs of L_disambig∘G. `is_linear` is for each entry."""
    arcs, sources = grammar.arcs, row_of_each(grammar.offsets)
    by_word = np.argsort(labelled.words, kind="stable")
    word_offsets = offsets_of(np.bincount(labelled.words, minlength=arcs["olabel"].max() + 1))
    offsets, places = select_rows(word_offsets, arcs["olabel"])
    rows, entries = row_of_each(offsets), by_word[places]
    costs = arcs["weight"][rows] + labelled.costs[entries]
    entry_arcs = EntryArcs(sources[rows], entries, arcs["target"][rows], costs)

    labels = np.zeros(max(arcs["ilabel"].max(), *labelled.auxiliaries) + 1, np.int32)
    labels[list(labelled.auxiliaries)] = list(labelled.auxiliaries.values())
    wordless = arcs[is_wordless := arcs["olabel"] == 0]
    onward = _PER_STATE * wordless["target"] + _ROOT
    passing = make_arcs(labels[wordless["ilabel"]], 0, wordless["weight"], onward)
    more: list[Part] = [(_PER_STATE * sources[is_wordless] + _ROOT, passing)]
    return lay_out(labelled, entry_arcs, is_linear, grammar.finals, True, grammar.start, more)


def lay_out(
    labelled: LabelledLexicon,
    entry_arcs: EntryArcs,
    is_linear: Bools,
    finals: Floats | Doubles,
    disambiguated: bool,
    start: int = 0,
    more: list[Part] | None = None,
) -> Fst:
    """Return the network of `entry_arcs`, for a grammar whose states have these `finals`."""
    if not disambiguated:
        labelled = replace(labelled, disambigs=np.zeros_like(labelled.disambigs))
    phones = int(np.diff(labelled.offsets)[entry_arcs.entries].sum())
    memory.require(_BYTES_PER_PHONE * phones, "the lexicon in this shape", _SMALLER)
    linear, free = _chains(
        labelled, entry_arcs.where(is_linear[entry_arcs.entries]), _PER_STATE * len(finals)
    )
    trees = _trees(labelled, entry_arcs.where(~is_linear[entry_arcs.entries]), free)
    parts = [
        *_optional_silence(labelled, len(finals), disambiguated),
        *linear,
        *trees,
        *(more or ()),
    ]
    ends = {_PER_STATE * s + _ROOT: cost for s, cost in enumerate(finals.tolist()) if cost < np.inf}
    return sort_arcs(trim(replace(join_parts(parts, ends), start=_PER_STATE * start + _BETWEEN)))


def _optional_silence(labelled: LabelledLexicon, states: int, disambiguated: bool) -> list[Part]:
    between, root, after_silence = (
        _PER_STATE * np.arange(states) + n for n in (_BETWEEN, _ROOT, _AFTER_SILENCE)
    )
    if (silence := labelled.silence) is None:
        return [(between, make_arcs(0, 0, 0, root))]
    costs = silence.start_costs
    return [
        (between, make_arcs(0, 0, costs[NO_SILENCE], root)),
        (
            between,
            make_arcs(silence.phone, 0, costs[SILENCE], after_silence if disambiguated else root),
        ),
        (after_silence, make_arcs(silence.disambig, 0, 0, root)),
    ]


def _chains(labelled: LabelledLexicon, entry_arcs: EntryArcs, free: int) -> tuple[list[Part], int]:
    """Lay out linear entries. An entry's chains to one state share all but their first arc."""
    keys = entry_arcs.entries.astype(np.int64) << 32 | entry_arcs.targets
    _, firsts, chain_of = np.unique(keys, return_index=True, return_inverse=True)
    distinct = entry_arcs.where(firsts)
    all_offsets, labels = labelled.disambiguated()
    offsets, places = select_rows(all_offsets, distinct.entries)
    words = replace(labelled, words=labelled.words[distinct.entries], costs=distinct.costs)
    sources, arcs, lasts = chains(words, offsets, labels[places], 0, free, own_end=False)
    arcs["target"][lasts] = _PER_STATE * distinct.targets + _BETWEEN
    entering = arcs[offsets[:-1]][chain_of]
    entering["weight"] = entry_arcs.costs
    inner = sources != 0
    parts: list[Part] = [
        (sources[inner], arcs[inner]),
        (_PER_STATE * entry_arcs.sources + _ROOT, entering),
    ]
    return parts, free + len(arcs)


def _trees(labelled: LabelledLexicon, entry_arcs: EntryArcs, free: int) -> list[Part]:
    """Grow each state's prefix tree, all of them a depth at a time."""
    keys = sort_keys(labelled.offsets, labelled.labels)
    ranks = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
    entry_arcs = entry_arcs.where(np.lexsort((ranks[entry_arcs.entries], entry_arcs.sources)))
    starts, lengths = (
        labelled.offsets[entry_arcs.entries],
        np.diff(labelled.offsets)[entry_arcs.entries],
    )
    parts: list[Part] = []
    nodes, paid = _PER_STATE * entry_arcs.sources.astype(np.int64) + _ROOT, np.zeros(len(starts))
    for depth in range(int(lengths.max(initial=0))):
        rows = np.flatnonzero(lengths > depth)
        phones = labelled.labels[starts[rows] + depth]
        is_new = (np.diff(nodes[rows], prepend=-1) != 0) | (np.diff(phones, prepend=-1) != 0)
        firsts, branch = rows[is_new], np.cumsum(is_new) - 1
        least = np.minimum.reduceat(entry_arcs.costs[rows], np.flatnonzero(is_new))
        targets = free + np.arange(len(firsts))
        parts.append((nodes[firsts], make_arcs(phones[is_new], 0, least - paid[firsts], targets)))
        nodes[rows], paid[rows], free = targets[branch], least[branch], free + len(firsts)
    words, onward = labelled.words[entry_arcs.entries], _PER_STATE * entry_arcs.targets + _BETWEEN
    disambigs = labelled.disambigs[entry_arcs.entries]
    return [*parts, (nodes, make_arcs(disambigs, words, entry_arcs.costs - paid, onward))]
