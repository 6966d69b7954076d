"""Let an utterance end without the word separator, which many models write only between words.

Beside each way to end with the separator, an epsilon arc of the same cost leads to one new final
state. If the word is written only on the separator, or after it as a homophone is, that arc writes
it. So `t u <wb> #1:to` and `t u <wb> #2:two` gain `t u <eps>:to` and `t u <eps>:two`.
"""

from collections.abc import Collection

import numpy as np

from wfst.arrays import Bools, Floats, Longs, row_of_each, select_rows
from wfst.fst.algorithms import keep_arcs
from wfst.fst.core import Arcs, Fst, from_arc_list
from wfst.graph.acoustic.boundaries import WithBoundaries

#: The epsilon arcs in a row that are followed. Only a cycle of them would have more.
_MAX_ROUNDS = 1000


def ends_word(lg: WithBoundaries, separators: Collection[int]) -> Bools:
    """Return which arcs read a separator after some token of the same word."""
    is_inside = ~lg.boundaries & (lg.fst.finals == np.inf)
    is_inside[lg.fst.start] = False
    reads = np.isin(lg.fst.arcs["ilabel"], list(separators))
    return np.asarray(reads & is_inside[row_of_each(lg.fst.offsets)])


def with_optional_last(lg: WithBoundaries, separators: Collection[int]) -> WithBoundaries:
    """`lg` reads score columns plus one, or epsilon, and `separators` are such labels."""
    fst = lg.fst
    chosen = np.flatnonzero(ends_word(lg, separators))
    if not len(chosen):
        return lg
    epsilons, sources = keep_arcs(fst, fst.arcs["ilabel"] == 0), row_of_each(fst.offsets)
    starts, ends = _with_late_words(sources[chosen].astype(np.int64), fst.arcs[chosen], epsilons)
    ends["weight"] += _costs_to_end(epsilons)[ends["target"]]
    ends["ilabel"], ends["target"] = 0, fst.num_states
    can_end = ends["weight"] < np.inf
    joined = from_arc_list(
        fst.start,
        np.append(sources, starts[can_end]),
        np.append(fst.arcs, ends[can_end]),
        np.append(fst.finals, np.float32(0)),
    )
    return WithBoundaries(joined, np.append(lg.boundaries, lg.boundaries.any()))


def _with_late_words(starts: Longs, arcs: Arcs, epsilons: Fst) -> tuple[Longs, Arcs]:
    """Add each wordless arc joined to each epsilon arc after it that writes a word."""
    late, wordless = keep_arcs(epsilons, epsilons.arcs["olabel"] != 0), arcs["olabel"] == 0
    offsets, places = select_rows(late.offsets, arcs["target"][wordless])
    before, joined = np.flatnonzero(wordless)[row_of_each(offsets)], late.arcs[places]
    joined["weight"] += arcs["weight"][before]
    return np.append(starts, starts[before]), np.append(arcs, joined)


def _costs_to_end(epsilons: Fst) -> Floats:
    """Return each state's least cost of ending with no token and no word, as by backing off."""
    silent = keep_arcs(epsilons, epsilons.arcs["olabel"] == 0)
    costs, sources = silent.finals.copy(), row_of_each(silent.offsets)
    for _ in range(_MAX_ROUNDS):
        onward = silent.arcs["weight"] + costs[silent.arcs["target"]]
        if not (is_better := onward < costs[sources]).any():
            break
        np.minimum.at(costs, sources[is_better], onward[is_better])
    return costs
