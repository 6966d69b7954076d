"""L for run-time composition: a tree of the pronunciations, with no weight pushed and no word.

An arc writes a pronunciation's number as soon as the phones single it out, and what is left of it
is shared with others that end alike. For "go", "goes" and "no":

    hub --g--> • --ow--> • --ε:1--> end        "go" starts another, so it needs an arc of its own
                           --z:2--> end
        --n:3--> • --ow--> end

The numbers follow the order of the phones, so the words below any state are one range of them.
Optional silence leads from an end back to a hub. Beside the tree is a loop that spells any word.
"""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from wfst.arrays import Bools, Doubles, Ints, Longs, offsets_of, row_of_each, select_rows
from wfst.fst.algorithms import steps_from_start, steps_to_final, trim
from wfst.fst.core import Arcs, Fst, from_arc_list, make_arcs
from wfst.fst.numbering import Numbering, new_numbering, number_of
from wfst.fst.symbols import SymbolTable
from wfst.graph.acoustic.boundaries import WithBoundaries
from wfst.graph.acoustic.dynamic_parts import PLAIN_END, SEPARATED_END, start_label
from wfst.graph.lexicon.labelled import NO_SILENCE, SILENCE, LabelledLexicon, sort_keys
from wfst.graph.lexicon.lexicon_fst import Part
from wfst.graph.lexicon.phones import base_phone
from wfst.kernels import kernel


class LexiconTree(NamedTuple):
    loop: WithBoundaries
    pron_words: Ints  #: By output label.


class _Entries(NamedTuple):
    """The entries in order, without their word separators."""

    rows: Longs  #: Each one's row in the lexicon.
    offsets: Longs
    labels: Ints
    is_separated: Bools


def lexicon_tree(labelled: LabelledLexicon, units: SymbolTable, separator: int) -> LexiconTree:
    """Return L. `separator` is the label that may be left out at a sentence's end, or 0."""
    entries, builder = _sorted_entries(labelled, separator), _Builder(labelled, separator)
    count, silence = len(entries.rows), labelled.silence
    builder.add(0, 0, start_label(count, units), 0, builder.end_state(builder.usual_costs, False))
    ends = np.empty(count, np.int32)
    after = np.broadcast_to(builder.usual_costs, (count, 2))
    if silence and silence.after_costs is not None:
        after = silence.after_costs[entries.rows]
    keys, kinds = np.unique(np.c_[after, entries.is_separated], axis=0, return_inverse=True)
    ends[:] = np.array([builder.end_state(key[:2], bool(key[2])) for key in keys])[kinds.ravel()]

    shared, targets = _shared_lengths(entries), np.empty(count, np.int32)
    suffixes = new_numbering(len(entries.labels) + 1)
    _number_suffixes(entries, shared, ends, builder.states, suffixes, targets)
    following, labels, _ = suffixes.keys[: suffixes.used[0]].T
    builder.add(builder.new_states(len(labels)), labels, 0, 0, following)
    for case, hub in builder.hubs.items():
        costs = labelled.costs[entries.rows]
        if silence and silence.before_costs is not None:
            costs = costs + silence.before_costs[entries.rows, case]
        _add_prefixes(builder, entries, shared, hub, costs, targets)
    _add_spelling(builder, count, units)
    words = np.append(0, labelled.words[entries.rows]).astype(np.int32)
    return LexiconTree(builder.finished(), words)


def _sorted_entries(labelled: LabelledLexicon, separator: int) -> _Entries:
    offsets, labels = labelled.offsets, labelled.labels
    is_separated = (labels[offsets[1:] - 1] == separator) & (np.diff(offsets) > 1)
    labels = np.delete(labels, offsets[1:][is_separated] - 1)
    offsets = offsets_of(np.diff(offsets) - is_separated)
    keys = sort_keys(offsets, labels)
    rows = np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)
    offsets, places = select_rows(offsets, rows)
    return _Entries(rows, offsets, labels[places], is_separated[rows])


class _Builder:
    """Gathers L's arcs. State 0 is the start."""

    def __init__(self, labelled: LabelledLexicon, separator: int) -> None:
        self._silence, self._separator = labelled.silence, separator
        self.states, self._parts = 1, list[Part]()
        self.has_separator = separator != 0
        self._ends: dict[tuple[float, float, bool], int] = {}
        silence = labelled.silence
        self.usual_costs = silence.start_costs if silence else np.array([np.inf, 0.0])
        self._end_costs = silence.end_costs if silence else np.zeros(2)
        #: Where words start. With word-dependent silence, it matters whether silence came before.
        cases = (
            [NO_SILENCE, SILENCE] if silence and silence.before_costs is not None else [NO_SILENCE]
        )
        self.hubs = dict(zip(cases, self.new_states(len(cases)).tolist(), strict=True))
        self._finals = {hub: self._end_costs[case] for case, hub in self.hubs.items()}
        self.boundaries = [0, *self.hubs.values()]

    def new_states(self, count: int) -> Longs:
        self.states += count
        return np.arange(self.states - count, self.states)

    def add(self, sources: npt.ArrayLike, *columns: npt.ArrayLike) -> None:
        """Add arcs, from their sources and the arguments of `make_arcs`."""
        self._parts.append((sources, make_arcs(*columns)))

    def end_state(self, costs: Doubles, is_separated: bool) -> int:
        """Return where a word ends, whose costs of silence and of none are `costs`."""
        hub, silence = self.hubs[NO_SILENCE], self._silence
        if silence is None and not is_separated:
            return int(hub)
        if (key := (costs[SILENCE], costs[NO_SILENCE], is_separated)) in self._ends:
            return self._ends[key]
        self._ends[key] = state = int(self.new_states(1)[0])
        if is_separated:
            self.add(state, self._separator, 0, 0, self.end_state(costs, False))
            self._finals[state] = costs[NO_SILENCE] + self._end_costs[NO_SILENCE]
        elif silence:
            self.boundaries.append(state)
            self.add(state, 0, 0, costs[NO_SILENCE], hub)
            if silence.phone:
                self.add(state, silence.phone, 0, costs[SILENCE], self.hubs.get(SILENCE, hub))
        return state

    def finished(self) -> WithBoundaries:
        sources = np.concatenate([np.broadcast_to(own, len(arcs)) for own, arcs in self._parts])
        arcs: Arcs = np.concatenate([arcs for _, arcs in self._parts])
        finals, is_possible = np.full(self.states, np.inf, np.float32), arcs["weight"] < np.inf
        finals[list(self._finals)] = list(self._finals.values())
        fst = from_arc_list(0, sources[is_possible], arcs[is_possible], finals)
        return _trimmed(fst, np.isin(np.arange(self.states), self.boundaries))


def _trimmed(fst: Fst, boundaries: Bools) -> WithBoundaries:
    is_kept = (steps_from_start(fst) >= 0) & (steps_to_final(fst) >= 0)
    return WithBoundaries(fst if is_kept.all() else trim(fst), boundaries[is_kept])


def _shared_lengths(entries: _Entries) -> Longs:
    """Return how many first phones each entry shares with the one before. The last is a 0."""
    offsets, labels, lengths = entries.offsets, entries.labels, np.diff(entries.offsets)
    rows = row_of_each(offsets)
    depths = np.arange(len(labels)) - offsets[rows]
    is_same = (rows > 0) & (depths < lengths[rows - 1])
    is_same[is_same] = labels[is_same] == labels[(offsets[rows - 1] + depths)[is_same]]
    return np.append(np.minimum.reduceat(np.where(is_same, lengths[rows], depths), offsets[:-1]), 0)


@kernel
def _number_suffixes(
    entries: _Entries, shared: Longs, ends: Ints, first: int, suffixes: Numbering, targets: Ints
) -> None:
    """Find the state after each entry's number. Suffix `n` is state `first + n`."""
    for entry in range(len(ends)):
        state, singled_out = (
            ends[entry],
            entries.offsets[entry] + max(shared[entry], shared[entry + 1]),
        )
        for place in range(entries.offsets[entry + 1] - 1, singled_out, -1):
            state = first + number_of(suffixes, state, entries.labels[place], 0)
        targets[entry] = state


def _add_prefixes(
    builder: _Builder, entries: _Entries, shared: Longs, hub: int, costs: Doubles, targets: Ints
) -> None:
    """Add the tree from `hub`, down to the arcs that write each entry's number."""
    offsets, common = entries.offsets, np.maximum(shared[:-1], shared[1:])
    # An entry makes the states of its common prefix that the one before it has not made.
    made = offsets_of(common - shared[:-1])
    makers, states = row_of_each(made), builder.new_states(made[-1])
    depths = np.arange(made[-1]) - made[makers] + shared[makers] + 1
    keys = np.sort(depths << 32 | states)

    def state_at(depth: Longs, latest: Longs) -> Longs:
        """The last state made at each depth, up to state `latest`."""
        found = np.append(hub, keys & 0xFFFFFFFF)[keys.searchsorted(depth << 32 | latest, "right")]
        return np.where(depth == 0, hub, found)

    builder.add(
        state_at(depths - 1, states), entries.labels[offsets[makers] + depths - 1], 0, 0, states
    )
    has_phone = common < np.diff(offsets)
    labels = np.where(has_phone, entries.labels[offsets[:-1] + common * has_phone], 0)
    sources = state_at(common, builder.states - made[-1] + made[1:] - 1)
    builder.add(sources, labels, np.arange(1, len(common) + 1), costs, targets)


def _add_spelling(builder: _Builder, count: int, units: SymbolTable) -> None:
    """Add the loop that reads any word, and writes its phones."""
    first, inside, last = builder.new_states(3).tolist()
    builder.boundaries.append(first)
    for hub in builder.hubs.values():
        builder.add(hub, 0, 0, 0, first)
    ways = {
        "_B": (first, inside),
        "_I": (inside, inside),
        "_E": (inside, last),
        "_S": (first, last),
    }
    has_positions = any(base_phone(unit) != unit for unit in units)
    for suffix, (source, target) in ways.items():
        if has_positions:
            labels = np.array([n for unit, n in units.items() if unit.endswith(suffix)], np.int32)
        else:
            labels = np.array(list(units.values()) if target == inside else [], np.int32)
        builder.add(source, labels, count + SEPARATED_END + labels, 0, target)
    for end in (PLAIN_END, SEPARATED_END) if builder.has_separator else (PLAIN_END,):
        after = builder.end_state(builder.usual_costs, end == SEPARATED_END)
        builder.add(last if has_positions else inside, 0, count + end, 0, after)
