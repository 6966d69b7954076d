"""Move the word labels of L∘G onto arcs that start a token, the only ones that sherpa-onnx reads.

Its offline decoder skips epsilon arcs, a token's later frames, and column 0, which it takes for the
blank. But L∘G writes a homophone, or a word that starts another, on a disambiguation symbol, which
becomes an epsilon: `t u #1:to` and `t u #2:two`. Those become `t u:to` and `t u:two`.

A label stays within its word, and states keep their numbers, so word boundaries hold as they are.
"""

import numpy as np

from wfst import memory
from wfst.arrays import Bools, Ints, offsets_of, row_of_each, select_rows
from wfst.fst.algorithms import keep_arcs
from wfst.fst.core import ARC, Arcs, Fst, from_arc_list
from wfst.graph.acoustic.boundaries import WithBoundaries

_COLUMN_0 = 1
#: A label moves by one arc in a round. Only a cycle of skipped arcs would need so many.
_MAX_ROUNDS = 50


def with_words_on_tokens(lg: WithBoundaries) -> WithBoundaries:
    """Return a graph of the same paths and costs. `lg` reads score columns plus one, or epsilon.

    States that nothing enters any more are left in it.
    """
    for move in (_moved_earlier, _moved_later):
        for _ in range(_MAX_ROUNDS):
            if (moved := move(lg)) is None:
                break
            lg = moved
    return lg


def skipped_words(fst: Fst) -> Ints:
    """Return the words that sherpa-onnx's offline decoder would miss on some path."""
    return np.unique(fst.arcs["olabel"][_is_skipped(fst.arcs)])


def _is_skipped(arcs: Arcs) -> Bools:
    return np.asarray((arcs["ilabel"] <= _COLUMN_0) & (arcs["olabel"] != 0))


def _moved_earlier(lg: WithBoundaries) -> WithBoundaries | None:
    """Write each skipped word one arc earlier, or return None if none can be."""
    fst, arcs = lg.fst, lg.fst.arcs
    is_inside = ~lg.boundaries
    is_inside[fst.start] = is_inside[arcs["target"][arcs["olabel"] != 0]] = False
    sources = row_of_each(fst.offsets)
    is_late = _is_skipped(arcs) & is_inside[sources]
    if not is_late.any():
        return None
    late, has_late = keep_arcs(fst, is_late), np.zeros(fst.num_states, bool)
    has_late[sources[is_late]] = True
    entering = np.flatnonzero(has_late[arcs["target"]])
    added = int(np.diff(late.offsets)[arcs["target"][entering]].sum())
    memory.require(3 * ARC.itemsize * (fst.num_arcs + added), "L∘G with its words on tokens")

    targets, rests = _rests(late)
    count = len(rests)
    new_states = fst.num_states + np.arange(count)
    offsets, places = select_rows(late.offsets, arcs["target"][entering])
    before = entering[row_of_each(offsets)]
    joined = arcs[before]
    joined["olabel"], joined["target"] = late.arcs["olabel"][places], targets[places]
    joined["weight"] += late.arcs["weight"][places]

    is_dead = (np.diff(fst.offsets) == np.diff(late.offsets)) & (fst.finals == np.inf) & has_late
    kept = ~is_late & ~is_dead[arcs["target"]]
    all_sources = np.append(np.append(sources[kept], sources[before]), new_states)
    finals = np.pad(fst.finals, (0, count), constant_values=np.inf)
    moved = from_arc_list(
        fst.start, all_sources, np.concatenate([arcs[kept], joined, rests]), finals
    )
    return WithBoundaries(moved, np.pad(lg.boundaries, (0, count)))


def _rests(late: Fst) -> tuple[Ints, Arcs]:
    """Return the new target of each arc whose word label moves, and any new states' arcs.

    An epsilon is joined to the arcs before it. A token keeps its arc, from a new state.
    """
    is_token, targets = late.arcs["ilabel"] != 0, late.arcs["target"].copy()
    rests = late.arcs[is_token]
    rests["olabel"], rests["weight"] = 0, 0
    targets[is_token] = late.num_states + np.arange(len(rests))
    return targets, rests


def _moved_later(lg: WithBoundaries) -> WithBoundaries | None:
    """Write each skipped word one arc later, from a copy of its target, or return None."""
    fst, is_early = lg.fst, _is_skipped(lg.fst.arcs)
    if is_early.any():
        is_inside = ~lg.boundaries & (fst.finals == np.inf)
        is_inside[row_of_each(fst.offsets)[fst.arcs["olabel"] != 0]] = False
        is_early &= is_inside[fst.arcs["target"]]
    if not is_early.any():
        return None
    arcs = fst.arcs.copy()
    pairs = np.stack([arcs["target"][is_early], arcs["olabel"][is_early]])
    (states, words), copies = np.unique(pairs, axis=1, return_inverse=True)
    arcs["olabel"][is_early], arcs["target"][is_early] = 0, fst.num_states + copies.ravel()
    offsets, places = select_rows(fst.offsets, states)
    copied = arcs[places]
    copied["olabel"] = words[row_of_each(offsets)]
    moved = Fst(
        fst.start,
        offsets_of(np.append(np.diff(fst.offsets), np.diff(offsets))),
        np.append(arcs, copied),
        np.pad(fst.finals, (0, len(states)), constant_values=np.inf),
    )
    return WithBoundaries(moved, np.pad(lg.boundaries, (0, len(states))))
