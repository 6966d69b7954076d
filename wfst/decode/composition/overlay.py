"""The small automata that lie over the grammar: each slot's, and the tree of hotword phrases."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wfst.arrays import Ints, offsets_of
from wfst.decode.composition.automata import automaton_of
from wfst.decode.composition.composer import Automaton
from wfst.fst.core import Fst, from_arc_list, make_arcs


class Overlay(NamedTuple):
    automaton: Automaton
    slots: Ints  #: Rows of a slot's word and its start.
    phrase_root: int


def phrase_tree(phrases: Iterable[Sequence[int]], cost: float = 0.0) -> Fst:
    """Return the prefix tree of phrases of labels. Each pays `cost` on its first word."""
    nodes: dict[tuple[int, int], int] = {}
    ends = []
    for phrase in phrases:
        node = 0
        for label in phrase:
            node = nodes.setdefault((node, label), len(nodes) + 1)
        ends.append(node)
    sources, labels = np.array(list(nodes), np.int64).reshape(-1, 2).T
    finals = np.full(len(nodes) + 1, np.inf, np.float32)
    finals[ends] = 0
    arcs = make_arcs(labels, labels, np.where(sources == 0, cost, 0), np.arange(1, len(finals)))
    return from_arc_list(0, sources, arcs, finals)


def list_grammar(phrases: Collection[Sequence[int]]) -> Fst:
    """Return the grammar in which each of the distinct `phrases` is as likely as any other."""
    return phrase_tree(phrases, math.log(max(len(phrases), 1)))


def overlay_of(slots: Mapping[int, Fst], phrases: Fst, backoff_label: int, labels: int) -> Overlay:
    """Join the automata, after a state 0 that stands for none. `slots` are by their words."""
    parts = [phrase_tree([]), *slots.values(), phrases]
    firsts = offsets_of(np.array([part.num_states for part in parts]))
    arcs = np.concatenate([part.arcs for part in parts])
    arcs["target"] += np.repeat(firsts[:-1], [part.num_arcs for part in parts]).astype(np.int32)
    offsets = offsets_of(np.concatenate([np.diff(part.offsets) for part in parts]))
    joined = Fst(0, offsets, arcs, np.concatenate([part.finals for part in parts]))
    starts = firsts[1:-2] + [g.start for g in slots.values()]
    rows = np.column_stack([list(slots), starts]).astype(np.int32)
    automaton = automaton_of(joined, backoff_label, np.zeros(labels + 1, bool))
    return Overlay(automaton, rows, int(firsts[-2]))
