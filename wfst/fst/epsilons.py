"""Remove the input epsilons of a graph such as L∘G, for decoders that have none."""

import numpy as np

from wfst import memory
from wfst.arrays import Indices, Longs, row_of_each, select_rows
from wfst.errors import InputError
from wfst.fst.algorithms import keep_arcs, trim
from wfst.fst.core import ARC, Arcs, Fst, from_arc_list


def without_epsilons(fst: Fst) -> Fst:
    """Return an equivalent FST in the tropical semiring. Epsilon arcs must form no cycle.

    An epsilon arc that writes a word is joined to the arcs before it, which must write none. The
    others are joined to the arcs after them.
    """
    fst = _labels_moved_back(fst)
    is_epsilon = fst.arcs["ilabel"] == 0
    epsilons, labelled = keep_arcs(fst, is_epsilon), keep_arcs(fst, ~is_epsilon)
    parts: list[tuple[Indices, Arcs]] = [(row_of_each(labelled.offsets), labelled.arcs)]
    finals = fst.finals.copy()
    sources: Indices = row_of_each(epsilons.offsets)
    reached = epsilons.arcs
    while len(reached):
        np.minimum.at(finals, sources, reached["weight"] + fst.finals[reached["target"]])
        rows, arcs = _followed_by(reached, labelled)
        parts.append((sources[rows], arcs))
        rows, reached = _followed_by(reached, epsilons)
        sources = sources[rows]
    return trim(from_arc_list(fst.start, *map(np.concatenate, zip(*parts, strict=True)), finals))  # type: ignore[call-arg]


def _labels_moved_back(fst: Fst) -> Fst:
    writes = (fst.arcs["ilabel"] == 0) & (fst.arcs["olabel"] != 0)
    late, rest = keep_arcs(fst, writes), keep_arcs(fst, ~writes)
    rows, joined = _followed_by(fst.arcs, late)
    before = fst.arcs[rows]
    is_stuck = before["olabel"].any() or not before["ilabel"].all()
    if is_stuck or np.diff(late.offsets)[fst.start]:
        raise InputError("the graph writes a word that has no token, so it must keep epsilon arcs.")
    joined["ilabel"] = before["ilabel"]
    sources = np.append(row_of_each(rest.offsets), row_of_each(fst.offsets)[rows])
    return from_arc_list(fst.start, sources, np.append(rest.arcs, joined), fst.finals)


def _followed_by(arcs: Arcs, fst: Fst) -> tuple[Longs, Arcs]:
    """Return, for each arc of `fst` that can follow one of `arcs`, which one and their join."""
    count = int(np.diff(fst.offsets)[arcs["target"]].sum())
    memory.require(5 * ARC.itemsize * count, f"a graph without epsilons, of {count:,} more arcs,")
    offsets, places = select_rows(fst.offsets, arcs["target"])
    rows, joined = row_of_each(offsets).astype(np.int64), fst.arcs[places]
    joined["weight"] += arcs["weight"][rows]
    return rows, joined
