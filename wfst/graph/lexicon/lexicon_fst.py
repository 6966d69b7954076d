"""L, from phones to words, in the three shapes that Kaldi gives it.

Each entry is a chain of arcs that writes its word and pays its cost on the first arc. The result
is sorted by output label.
"""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from wfst.arrays import Ints, Longs, row_of_each
from wfst.fst.algorithms import sort_arcs
from wfst.fst.core import Arcs, Fst, from_arc_list, make_arcs
from wfst.graph.lexicon.labelled import NO_SILENCE, SILENCE, LabelledLexicon, Silence

#: Some arcs, and the state that each leaves.
Part = tuple[npt.ArrayLike, Arcs]


def lexicon_fst(labelled: LabelledLexicon, *, disambiguated: bool) -> Fst:
    """Return Kaldi's `L.fst`, or its `L_disambig.fst`, which also passes `#0` through."""
    offsets, labels = (
        labelled.disambiguated() if disambiguated else (labelled.offsets, labelled.labels)
    )
    silence = labelled.silence
    disambig = silence.disambig if silence and disambiguated else 0
    if silence is None:
        sources, arcs, _ = chains(labelled, offsets, labels, 0, 1, own_end=False)
        parts: list[Part] = [(sources, arcs)]
        finals = {0: 0.0}
    elif silence.after_costs is None:
        parts, finals = _uniform_silence(labelled, offsets, labels, silence, disambig)
    else:
        parts, finals = _per_word_silence(labelled, offsets, labels, silence, disambig)
    if disambiguated:
        words, phones = list(labelled.auxiliaries), list(labelled.auxiliaries.values())
        parts += [(state, make_arcs(phones, words, 0, state)) for state in finals]
    return join_parts(parts, finals)


def chains(
    labelled: LabelledLexicon,
    offsets: Longs,
    labels: Ints,
    hub: int,
    first_free: int,
    *,
    own_end: bool,
) -> tuple[Longs, Arcs, Longs]:
    """Return the sources and arcs of chains that leave `hub`, and where each chain's last arc is.

    A chain returns to `hub` unless it is to have its `own_end`, a state for it alone.
    """
    firsts, lasts = offsets[:-1], offsets[1:] - 1
    targets = first_free + np.arange(len(labels))
    if not own_end:
        targets -= row_of_each(offsets)
        targets[lasts] = hub
    sources = np.roll(targets, 1)
    sources[firsts] = hub
    arcs = make_arcs(labels, 0, 0, targets)
    arcs["olabel"][firsts], arcs["weight"][firsts] = labelled.words, labelled.costs
    return sources, arcs, lasts


def _uniform_silence(
    labelled: LabelledLexicon, offsets: Longs, labels: Ints, silence: Silence, disambig: int
) -> tuple[list[Part], dict[int, float]]:
    """One silence probability: a word's last arc goes back to the loop state, or on to silence."""
    start, loop, before_silence, after_silence = range(4)
    costs = silence.start_costs
    parts: list[Part] = [
        (start, make_arcs(0, 0, [costs[NO_SILENCE], costs[SILENCE]], [loop, before_silence])),
        (before_silence, make_arcs(silence.phone, 0, 0, after_silence if disambig else loop)),
    ]
    if disambig:
        parts.append((after_silence, make_arcs(disambig, 0, 0, loop)))
    first_free = after_silence + bool(disambig)
    sources, arcs, lasts = chains(labelled, offsets, labels, loop, first_free, own_end=False)
    to_silence = arcs[lasts]
    to_silence["target"] = before_silence
    to_silence["weight"] += costs[SILENCE]
    arcs["weight"][lasts] += costs[NO_SILENCE]
    return [*parts, (sources, arcs), (sources[lasts], to_silence)], {loop: 0.0}


def _per_word_silence(
    labelled: LabelledLexicon, offsets: Longs, labels: Ints, silence: Silence, disambig: int
) -> tuple[list[Part], dict[int, float]]:
    """Per-word probabilities: two hubs record if silence came. Its absence reads `disambig`."""
    start, hubs = 0, {NO_SILENCE: 1, SILENCE: 2}
    boundary = {NO_SILENCE: disambig, SILENCE: silence.phone}
    before, after = np.asarray(silence.before_costs), np.asarray(silence.after_costs)
    sources, arcs, lasts = chains(labelled, offsets, labels, start, 3, own_end=True)
    inner = sources != start
    parts: list[Part] = [(sources[inner], arcs[inner])]
    for case, hub in hubs.items():
        entering = arcs[offsets[:-1]]
        entering["weight"] = labelled.costs + before[:, case]
        parts += [
            (start, make_arcs(boundary[case], 0, silence.start_costs[case], hub)),
            (hub, entering[entering["weight"] < np.inf]),
            (arcs["target"][lasts], make_arcs(boundary[case], 0, after[:, case], hub)),
        ]
    return parts, {hub: float(silence.end_costs[case]) for case, hub in hubs.items()}


def join_parts(parts: Sequence[Part], finals: dict[int, float]) -> Fst:
    """Return the FST of these arcs, with state 0 as its start."""
    sources = np.concatenate([np.broadcast_to(source, len(arcs)) for source, arcs in parts])
    arcs = np.concatenate([arcs for _, arcs in parts])
    final_costs = np.full(int(max(arcs["target"].max(), sources.max())) + 1, np.inf, np.float32)
    final_costs[list(finals)] = list(finals.values())
    return sort_arcs(from_arc_list(0, sources, arcs, final_costs), "olabel")
