"""The small automata that lie over the grammar: each slot's, and the tree of hotword phrases."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from wfst.arrays import Ints, offsets_of
from wfst.decode.composition.automata import automaton_of
from wfst.decode.composition.composer import Automaton
from wfst.fst.core import Fst, from_arc_list, make_arcs


class Part(NamedTuple):
    g: Fst
    boosts: Ints  #: Per state, how many boosts are due on leaving from it.


class Overlay(NamedTuple):
    automaton: Automaton
    boosts: Ints
    slots: Ints  #: Rows of a slot's word and its start.
    phrase_root: int


def phrase_tree(phrases: Mapping[tuple[int, ...], int], cost: float = 0.0) -> Part:
    """Return the prefix tree of phrases, from their boosts. Each pays `cost` on its first word."""
    nodes: dict[tuple[int, int], int] = {}
    ends = []
    for phrase in phrases:
        node = 0
        for label in phrase:
            node = nodes.setdefault((node, label), len(nodes) + 1)
        ends.append(node)
    sources, labels = np.array(list(nodes), np.int64).reshape(-1, 2).T
    finals, boosts = np.full(len(nodes) + 1, np.inf, np.float32), np.zeros(len(nodes) + 1, np.int32)
    finals[ends], boosts[ends] = 0, list(phrases.values())
    arcs = make_arcs(labels, labels, np.where(sources == 0, cost, 0), np.arange(1, len(finals)))
    return Part(from_arc_list(0, sources, arcs, finals), boosts)


def list_part(phrases: Iterable[tuple[int, ...]], hotwords: Collection[tuple[int, ...]]) -> Part:
    """Return a slot in which each distinct phrase is as likely as any other, but for hotwords."""
    firsts = {phrase[0] for phrase in hotwords if len(phrase) > 1}
    boosts = {
        phrase: 0 if firsts.isdisjoint(phrase) else _phrase_boosts(phrase, hotwords)
        for phrase in phrases
    }
    return phrase_tree(boosts, math.log(max(len(boosts), 1)))


def _phrase_boosts(words: tuple[int, ...], hotwords: Collection[tuple[int, ...]]) -> int:
    """Return the most words that `hotwords` can cover, less those that are hotwords alone."""
    covered = [0]
    for end in range(1, len(words) + 1):
        ways = (covered[n] + end - n for n in range(end) if words[n:end] in hotwords)
        covered.append(max([covered[-1], *ways]))
    return covered[-1] - sum((word,) in hotwords for word in words)


def overlay_of(
    slots: Mapping[int, Part], hotwords: Iterable[tuple[int, ...]], backoff_label: int, labels: int
) -> Overlay:
    """Join the automata, after a state 0 that stands for none. `slots` are by their words."""
    phrases = phrase_tree({phrase: len(phrase) - 1 for phrase in hotwords if len(phrase) > 1})
    parts, boosts = zip(phrase_tree({}), *slots.values(), phrases, strict=True)
    firsts = offsets_of(np.array([part.num_states for part in parts]))
    arcs = np.concatenate([part.arcs for part in parts])
    arcs["target"] += np.repeat(firsts[:-1], [part.num_arcs for part in parts]).astype(np.int32)
    offsets = offsets_of(np.concatenate([np.diff(part.offsets) for part in parts]))
    joined = Fst(0, offsets, arcs, np.concatenate([part.finals for part in parts]))
    starts = firsts[1:-2] + [part.g.start for part in slots.values()]
    rows = np.column_stack([list(slots), starts]).astype(np.int32)
    automaton = automaton_of(joined, backoff_label, np.zeros(labels + 1, bool))
    return Overlay(automaton, np.concatenate(boosts), rows, int(firsts[-2]))
