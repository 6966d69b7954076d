"""Recover the pronunciations from an `L_disambig.fst` that another tool made.

In each of Kaldi's three shapes, L is a set of paths between its final states. A `LabelledLexicon`
is read off those, and is trusted only if our own L for it has the same paths.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Doubles, Indices, Ints, Longs, offsets_of, row_of_each, select_rows
from wfst.fst.core import Fst
from wfst.fst.symbols import SymbolTable
from wfst.graph.lexicon.labelled import NO_SILENCE, SILENCE, LabelledLexicon, Silence
from wfst.graph.lexicon.lexicon_fst import lexicon_fst
from wfst.lexicon.symbols import MAX_PHONES

_START, _INNER = -1, -2
_TOLERANCE = 1e-4
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)


class _UnknownShape(Exception):
    """The FST has none of the shapes."""


class _Paths(NamedTuple):
    """Paths from the start or a final state to the next. Final states are named by their order."""

    sources: Ints
    targets: Ints
    words: Ints  #: 0 for a path that writes none.
    costs: Doubles
    offsets: Longs  #: Each path's range in `labels`.
    labels: Ints  #: What it reads, without epsilons.

    def take(self, rows: Indices) -> "_Paths":
        offsets, places = select_rows(self.offsets, rows)
        columns = self.sources[rows], self.targets[rows], self.words[rows], self.costs[rows]
        return _Paths(*columns, offsets, self.labels[places])

    def where(self, keep: Bools) -> "_Paths":
        return self.take(np.flatnonzero(keep))

    def last_labels(self) -> Ints:
        if not np.diff(self.offsets).all():
            raise _UnknownShape
        return self.labels[self.offsets[1:] - 1]

    def without_last(self, has_extra: Bools) -> "_Paths":
        """Remove the last label of the paths where `has_extra` is true."""
        labels = np.delete(self.labels, self.offsets[1:][has_extra] - 1)
        return self._replace(offsets=offsets_of(np.diff(self.offsets) - has_extra), labels=labels)

    def hashes(self) -> Longs:
        """Hash each path's labels and word, to sort and group by. Nothing is trusted on a hash."""
        places = np.arange(len(self.labels)) - self.offsets[row_of_each(self.offsets)]
        powers = np.full(MAX_PHONES + 8, _HASH_FACTOR).cumprod()
        sums = np.zeros(len(self.labels) + 1, np.uint64)
        np.cumsum(self.labels.astype(np.uint64) * powers[places], out=sums[1:])
        return np.diff(sums[self.offsets]).view(np.int64) + self.words


def recover_lexicon(
    lexicon: Fst, phones: SymbolTable, disambigs: Collection[int], auxiliaries: dict[int, int]
) -> LabelledLexicon | None:
    """Return the entries of L, or None if it has another shape."""
    try:
        paths, ends = _paths(lexicon)
        labelled = _labelled_lexicon(paths, ends, phones, disambigs, auxiliaries)
        ours, our_ends = _paths(lexicon_fst(labelled, disambiguated=True))
    except (_UnknownShape, LookupError, ValueError):
        return None
    exact = ("sources", "targets", "words", "offsets", "labels")
    if not all(np.array_equal(getattr(paths, name), getattr(ours, name)) for name in exact):
        return None
    costs, our_costs = np.append(paths.costs, ends), np.append(ours.costs, our_ends)
    is_same = len(ends) == len(our_ends) and np.allclose(costs, our_costs, 0, _TOLERANCE)
    return labelled if is_same else None


def _paths(fst: Fst) -> tuple[_Paths, list[float]]:
    """Return the paths, in an order that does not depend on the FST's, and the final costs."""
    finals = np.flatnonzero(fst.finals < np.inf)
    if fst.start < 0 or not 1 <= len(finals) <= 2:
        raise _UnknownShape
    names = np.full(fst.num_states, _INNER, np.int32)
    names[fst.start] = _START
    names[finals] = np.arange(len(finals))
    paths = _walk(fst, names)
    keys = paths.hashes() * 16 + 4 * paths.sources + paths.targets
    order = np.argsort(keys)
    if not np.diff(keys[order]).all():  # Two paths differ at most in their costs.
        raise _UnknownShape
    return paths.take(order), fst.finals[finals].tolist()


def _walk(fst: Fst, names: Ints) -> _Paths:
    """Follow all paths from the named states at once, an arc at a time, to the next named state."""
    states: Indices = np.flatnonzero(names != _INNER)
    sources, words, costs = names[states], np.zeros(len(states), np.int32), np.zeros(len(states))
    read, budget, found = np.zeros((len(states), 0), np.int32), 8 * fst.num_arcs, []
    while len(states):
        budget -= int((fst.offsets[states + 1] - fst.offsets[states]).sum())
        if budget < 0 or read.shape[1] > MAX_PHONES + 4:
            raise _UnknownShape
        offsets, places = select_rows(fst.offsets, states)
        rows, arcs = row_of_each(offsets), fst.arcs.take(places)
        if np.logical_and(words[rows], arcs["olabel"]).any():
            raise _UnknownShape
        sources, targets = sources[rows], names[arcs["target"]]
        words, costs = words[rows] + arcs["olabel"], costs[rows] + arcs["weight"]
        read = np.column_stack([read.take(rows, axis=0), arcs["ilabel"]])
        done, going = np.flatnonzero(targets != _INNER), np.flatnonzero(targets == _INNER)
        whole = read.take(done, axis=0)
        columns = sources[done], targets[done], words[done], costs[done]
        found.append((*columns, np.count_nonzero(whole, axis=1), whole[whole != 0]))
        sources, words, costs = sources[going], words[going], costs[going]
        states, read = arcs["target"][going], read.take(going, axis=0)
    sources, targets, words, costs, lengths, labels = map(np.concatenate, zip(*found, strict=True))
    return _Paths(sources, targets, words, costs, offsets_of(lengths), labels)


def _labelled_lexicon(
    paths: _Paths,
    ends: list[float],
    phones: SymbolTable,
    disambigs: Collection[int],
    auxiliaries: dict[int, int],
) -> LabelledLexicon:
    entries, silence = paths.where(~np.isin(paths.words, [0, *auxiliaries])), None
    starts = paths.where(paths.sources == _START)
    if len(ends) == 2:
        entries, silence = _per_word_silence(entries, starts, ends)
    elif len(starts.costs):
        phone, disambig = starts.labels.tolist()
        no_silence, with_silence = starts.costs[np.argsort(np.diff(starts.offsets))].tolist()
        silence = Silence(phone, disambig, np.array([with_silence, no_silence]), np.zeros(2))
        entries = entries.where(entries.last_labels() != disambig)
        entries = entries._replace(costs=entries.costs - no_silence)
    lasts = entries.last_labels()
    has_disambig = np.isin(lasts, list(disambigs))
    bare = entries.without_last(has_disambig)
    if not len(bare.words) or not np.diff(bare.offsets).all():
        raise _UnknownShape
    return LabelledLexicon(
        phones=phones,
        words=bare.words,
        offsets=bare.offsets,
        labels=bare.labels,
        disambigs=lasts * has_disambig,
        costs=bare.costs,
        silence=silence,
        auxiliaries=auxiliaries,
    )


def _per_word_silence(paths: _Paths, starts: _Paths, ends: list[float]) -> tuple[_Paths, Silence]:
    """The first final state follows no silence, and the second follows silence."""
    starts = starts.take(np.argsort(starts.targets))
    disambig, phone = starts.labels.tolist()
    paths = paths.without_last(paths.last_labels() != 0)
    _, firsts, entry = np.unique(paths.hashes(), return_index=True, return_inverse=True)
    cases, table = np.array([NO_SILENCE, SILENCE]), np.full((len(firsts), 2, 2), np.inf)
    table[entry, cases[paths.sources], cases[paths.targets]] = paths.costs
    before = -np.logaddexp.reduce(-table, axis=2)
    after = table.min(axis=1) - before.min(axis=1, keepdims=True)
    if not np.isfinite(after).all() or len(starts.costs) != 2:
        raise _UnknownShape
    silence = Silence(phone, disambig, starts.costs[::-1], np.array(ends[::-1]), after, before)
    return paths.take(firsts)._replace(costs=np.zeros(len(firsts))), silence
