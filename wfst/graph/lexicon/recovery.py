"""Recover the pronunciations from an `L_disambig.fst` that another tool made.

In each of Kaldi's three shapes, L is a set of paths between its final states. A `LabelledLexicon`
is read off those, and is trusted only if our own L for it has the same paths.
"""

import math
from collections.abc import Collection

import numpy as np

from wfst.arrays import offsets_of
from wfst.fst.core import Fst
from wfst.fst.symbols import SymbolTable
from wfst.graph.lexicon.labelled import NO_SILENCE, SILENCE, LabelledLexicon, Silence
from wfst.graph.lexicon.lexicon_fst import lexicon_fst
from wfst.lexicon.symbols import MAX_PHONES

Labels = tuple[int, ...]
#: The state that it leaves, its inputs, its word or 0, and the state that it enters.
Path = tuple[int, Labels, int, int]
_START = -1
_TOLERANCE = 1e-4


class _UnknownShape(Exception):
    """The FST has none of the shapes."""


def recover_lexicon(
    lexicon: Fst, phones: SymbolTable, disambigs: Collection[int], auxiliaries: dict[int, int]
) -> LabelledLexicon | None:
    """Return the entries of L, or None for another shape, as with a model of unknown words."""
    try:
        paths, ends = _paths(lexicon)
        labelled = _labelled_lexicon(paths, ends, phones, disambigs, auxiliaries)
        ours, our_ends = _paths(lexicon_fst(labelled, disambiguated=True))
    except (_UnknownShape, LookupError, ValueError):
        return None
    is_same = ours.keys() == paths.keys() and np.allclose(
        [*paths.values(), *ends],
        [*map(ours.__getitem__, paths), *our_ends],
        rtol=0,
        atol=_TOLERANCE,
    )
    return labelled if is_same else None


def _paths(fst: Fst) -> tuple[dict[Path, float], list[float]]:
    """Return each path's cost, and the final costs. Final states are named by their order."""
    finals = np.flatnonzero(fst.finals < np.inf).tolist()
    if fst.start < 0 or not 1 <= len(finals) <= 2:
        raise _UnknownShape
    names = {fst.start: _START} | {state: number for number, state in enumerate(finals)}
    offsets, arcs, paths, budget = fst.offsets.tolist(), fst.arcs.tolist(), {}, 8 * fst.num_arcs
    for hub, name in names.items():
        stack: list[tuple[int, Labels, int, float]] = [(hub, (), 0, 0.0)]
        while stack:
            state, labels, word, cost = stack.pop()
            for ilabel, olabel, weight, target in arcs[offsets[state] : offsets[state + 1]]:
                read, budget = (*labels, ilabel) if ilabel else labels, budget - 1
                if (word and olabel) or budget < 0 or len(read) > MAX_PHONES + 3:
                    raise _UnknownShape
                if target not in names:
                    stack.append((target, read, word or olabel, cost + weight))
                elif (path := (name, read, word or olabel, names[target])) in paths:
                    raise _UnknownShape
                else:
                    paths[path] = cost + weight
    return paths, fst.finals[finals].tolist()


def _labelled_lexicon(
    paths: dict[Path, float],
    ends: list[float],
    phones: SymbolTable,
    disambigs: Collection[int],
    auxiliaries: dict[int, int],
) -> LabelledLexicon:
    start_paths = {
        (read, end): cost for (hub, read, _, end), cost in paths.items() if hub == _START
    }
    word_paths = {
        path: cost for path, cost in paths.items() if path[2] and path[2] not in auxiliaries
    }
    silence = None
    if len(ends) == 2:
        entries, silence = _per_word_silence(word_paths, start_paths, ends)
    else:
        entries = {(word, read): cost for (_, read, word, _), cost in word_paths.items()}
        if start_paths:
            (phone, disambig), _ = silence_path = max(start_paths)
            costs = np.array([start_paths[silence_path], start_paths[(), 0]])
            silence = Silence(phone, disambig, costs, np.zeros(2))
            entries = {
                key: c - costs[NO_SILENCE] for key, c in entries.items() if key[1][-1] != disambig
            }
    entry_disambigs = [read[-1] if read[-1] in disambigs else 0 for _, read in entries]
    bare = [
        read[:-1] if disambig else read
        for (_, read), disambig in zip(entries, entry_disambigs, strict=True)
    ]
    if not bare or not all(bare):
        raise _UnknownShape
    return LabelledLexicon(
        phones=phones,
        words=np.array([word for word, _ in entries], np.int32),
        offsets=offsets_of(np.array([len(read) for read in bare])),
        labels=np.array([label for read in bare for label in read], np.int32),
        disambigs=np.array(entry_disambigs, np.int32),
        costs=np.array(list(entries.values())),
        silence=silence,
        auxiliaries=auxiliaries,
    )


def _per_word_silence(
    word_paths: dict[Path, float], start_paths: dict[tuple[Labels, int], float], ends: list[float]
) -> tuple[dict[tuple[int, Labels], float], Silence]:
    """The first final state follows no silence, and the second follows silence."""
    [((disambig,), _), ((phone,), _)] = sorted(start_paths, key=lambda key: key[1])
    costs: dict[tuple[int, Labels], list[list[float]]] = {}
    cases = (NO_SILENCE, SILENCE)
    for (hub, read, word, end), cost in word_paths.items():
        by_case = costs.setdefault((word, read[:-1]), [[math.inf] * 2, [math.inf] * 2])
        by_case[cases[hub]][cases[end]] = cost
    table = np.array(list(costs.values())).reshape(-1, 2, 2)
    before = -np.logaddexp.reduce(-table, axis=2)
    after = table.min(axis=1) - before.min(axis=1, keepdims=True)
    if not np.isfinite(after).all():
        raise _UnknownShape
    starts = np.array([start_paths[(phone,), 1], start_paths[(disambig,), 0]])
    return dict.fromkeys(costs, 0.0), Silence(
        phone, disambig, starts, np.array(ends[::-1]), after, before
    )
