"""The direct route: write out the determinised, minimised L∘G in one pass over G.

Each state of G becomes the root of a prefix tree of the words that leave it. Say four words go from
state 0 of G to state 1: *bat* with probability 0.4, *cap* 0.1, *cat* 0.3 and *sat* 0.2. Without
optional silence, and with each weight shown as its probability, L∘G is:

    (0) ─┬─ b:bat/0.4 ─┬─► ( ) ─ ae ─► ( ) ─── t ──────────┬─► (1)
         ├─ s:sat/0.2 ─┘                                   │
         └─ k/0.4 ───────► ( ) ─ ae ─► ( ) ─┬─ p:cap/0.25 ─┤
                                            └─ t:cat/0.75 ─┘

- *cap* and *cat* share their prefix, which makes the graph deterministic.
- An arc has the probability of the words below it, given its source: `k` has 0.1 + 0.3. That is
  language-model look-ahead, as determinisation in the log semiring gives it.
- A word is written on the first arc that leads to it alone.
- *bat* and *sat* share their suffix, because a register keeps one of each equivalent state. That
  makes the graph minimal.

Building it in one step is due to Caseiro and Trancoso (2006) and Novak (2009). This module sorts
the entries, sizes the output and runs the kernels of `pronunciations.py` and `prefix_trees.py`.
"""

import itertools
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import (
    MAX_INT32,
    Bools,
    Ints,
    Longs,
    check_int32,
    offsets_of,
    row_of_each,
    select_rows,
)
from wfst.fst.algorithms import minimize, sort_arcs, trim
from wfst.fst.core import Arcs, Fst, make_arcs
from wfst.fst.register import OVERFLOWED, STATES, map_ahead, new_register, register_bytes, with_room
from wfst.graph.compose import prefix_trees, pronunciations
from wfst.graph.compose.prefix_trees import PER_WORD, SILENCE_OFF, UNIFORM, OptionalSilence, Scratch
from wfst.graph.compose.pronunciations import Entries, Pronunciations, Sorter, SuffixIndex
from wfst.graph.lexicon.labelled import NO_SILENCE, SILENCE, LabelledLexicon, sort_keys
from wfst.progress import Stage
from wfst.workers import open_workers

_PRONUNCIATIONS_PER_BATCH = 1 << 16
#: For each of a batch's pronunciations, how many arcs have their memory mapped in advance.
_ARCS_AHEAD = 5
# Room beyond the estimate. It costs address space, and no memory until it is written.
_HEADROOM = 1.5


class Plan(NamedTuple):
    """Everything that is settled before the first tree is built."""

    labelled: LabelledLexicon
    grammar: Fst
    entries: Entries
    silence: OptionalSilence
    roots: Ints  #: Per state of G and case of silence, its state in L∘G, or -1.
    root_offsets: Longs
    states: int  #: An estimate.
    arcs: int  #: An estimate.
    widest: int  #: The most entries at one state of G.
    pron_offsets: Longs  #: Per state of G, how many pronunciations the states before it have.
    suffixes: SuffixIndex


def compose_directly(plan: Plan, progress: Stage) -> Fst:
    """Return L∘G: deterministic, sorted by input label, and with its weights pushed in each tree.

    The result is minimal if G is. Time is proportional to the entries at G's states.
    """
    states, arcs = plan.states, plan.arcs
    while True:
        check_int32(states, "states in L∘G")
        size = f"L∘G, at about {states:,} states and {arcs:,} arcs,"
        others = 4 * states + 4 * int(plan.suffixes.state_slots[-1])
        memory.require(register_bytes(states, arcs) + others, size)
        states, arcs = min(int(_HEADROOM * states), MAX_INT32 - 1), int(_HEADROOM * arcs)
        if built := _build_trees(plan, states, arcs, progress):
            break
    fst = sort_arcs(_finish(*built, plan))
    if np.isinf(plan.entries.costs).any():  # Silence may lead where only forbidden entries go on.
        return minimize(trim(fst))
    return minimize(fst) if _may_have_equivalent_states(plan) else fst


def sorted_entries(labelled: LabelledLexicon) -> Entries:
    """Return the lexicon's entries in sorted order, as the kernels take them."""
    offsets, labels = labelled.disambiguated()
    extra = len(labelled.auxiliaries)
    offsets = np.append(offsets, offsets[-1] + 1 + np.arange(extra))
    labels = np.append(labels, np.array(list(labelled.auxiliaries.values()), np.int32))
    keys = sort_keys(offsets, labels)
    order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    offsets, positions = select_rows(offsets, order)
    labels = labels[positions]

    costs, after_costs = np.zeros((2, len(order), 2))
    costs[: len(labelled.words)] = labelled.costs[:, None]
    if labelled.silence and labelled.silence.before_costs is not None:
        costs[: len(labelled.words)] += labelled.silence.before_costs
        after_costs[: len(labelled.words)] = labelled.silence.after_costs
    symbols = np.append(labelled.words, list(labelled.auxiliaries))[order]
    symbol_offsets, by_symbol = offsets_of(np.bincount(symbols)), np.argsort(symbols, kind="stable")
    before, suffix_places = offsets_of(np.diff(offsets)[by_symbol]), np.empty(len(order), np.int32)
    suffix_places[by_symbol] = before[:-1] - before[symbol_offsets[symbols[by_symbol]]]
    return Entries(
        offsets=offsets,
        labels=labels,
        words=np.append(labelled.words, np.zeros(extra, np.int32))[order],
        costs=costs[order],
        after_costs=after_costs[order],
        symbol_offsets=symbol_offsets,
        by_symbol=by_symbol.astype(np.int32),
        suffix_places=suffix_places,
    )


def _optional_silence(labelled: LabelledLexicon) -> OptionalSilence:
    if (silence := labelled.silence) is None:
        return OptionalSilence(SILENCE_OFF, 0, 0, 0.0, 0.0)
    model = UNIFORM if silence.after_costs is None else PER_WORD
    return OptionalSilence(model, silence.phone, silence.disambig, *silence.start_costs.tolist())


def plan_composition(labelled: LabelledLexicon, entries: Entries, grammar: Fst) -> Plan:
    """Number and size the roots, which come first in L∘G, and estimate the rest.

    `grammar` must be deterministic and trim, and every input label must be in `labelled`.
    """
    silence, count = _optional_silence(labelled), grammar.num_states
    tree_count = 2 if silence.model == PER_WORD else 1
    with ThreadPoolExecutor(1) as beside:
        surveyed = beside.submit(_survey, entries, grammar)
        widths = np.empty((count, 2), np.int32)
        for case in range(tree_count):
            widths[:, case:] = _root_arcs(entries, grammar, case)[:, None]
        suffixes, entry_counts, suffix_phones = surveyed.result()
    used = np.ones((count, 2), bool)
    if silence.model != PER_WORD:
        used[:, NO_SILENCE] = (suffixes.last_word > 0) & (silence.model == UNIFORM)
        used[grammar.start, NO_SILENCE] = silence.model == UNIFORM
    if silence.model == UNIFORM:
        widths[:, NO_SILENCE] += ~_has_word_starting_with(silence.phone, grammar, entries)
    check_int32(int(used.sum()), "states in L∘G")
    roots = np.where(used, np.cumsum(used).reshape(count, 2) - 1, -1).astype(np.int32)
    root_offsets = offsets_of(widths[used])

    # Each entry that is not alone under its first phone brings about one arc, and a share of a
    # node and of the arc into that node. The share is fitted to real lexicons.
    branching = tree_count * int(entry_counts.sum() - widths[:, SILENCE].sum())
    single_arcs = int(0.7 * suffix_phones) + count * (silence.model != SILENCE_OFF)
    states = len(root_offsets) + single_arcs + int(0.5 * branching) + 16
    arcs = int(root_offsets[-1]) + single_arcs + int(1.4 * branching) + 16
    sizes = states, arcs, int(entry_counts.max()), offsets_of(entry_counts)
    return Plan(labelled, grammar, entries, silence, roots, root_offsets, *sizes, suffixes)


def _survey(entries: Entries, grammar: Fst) -> tuple[SuffixIndex, Longs, int]:
    """Return the suffix cache's layout, each state's count of entries, and the suffixes' phones."""
    word_slots = offsets_of(np.diff(entries.offsets)[entries.by_symbol])[entries.symbol_offsets]
    last_word, counts = (
        np.zeros(grammar.num_states, np.int32),
        np.zeros(grammar.num_states, np.int64),
    )
    suffixes = SuffixIndex(
        last_word, word_slots, np.full(len(word_slots), -1, np.int32), word_slots
    )
    phones = pronunciations.survey_suffixes(
        grammar.offsets, grammar.arcs, entries, suffixes, counts
    )
    state_slots = word_slots[-1] + offsets_of(np.diff(word_slots)[last_word])
    return suffixes._replace(state_slots=state_slots), counts, phones


def _root_arcs(entries: Entries, grammar: Fst, case: int) -> Ints:
    """Return how many arcs the root of each state of G has."""
    ranks = np.unique(entries.labels[entries.offsets[:-1]], return_inverse=True)[1] + 1
    initials = (ranks * (entries.costs[:, case] < np.inf)).astype(np.int32)[entries.by_symbol]
    last_state, counts = (
        np.full(ranks.max() + 1, -1, np.int32),
        np.empty(grammar.num_states, np.int32),
    )
    pronunciations.count_root_arcs(
        grammar.offsets, grammar.arcs, entries.symbol_offsets, initials, last_state, counts
    )
    return counts


def _has_word_starting_with(phone: int, grammar: Fst, entries: Entries) -> Bools:
    words = entries.words[entries.labels[entries.offsets[:-1]] == phone]
    found = np.zeros(grammar.num_states, bool)
    if len(words):
        found[row_of_each(grammar.offsets)[np.isin(grammar.arcs["olabel"], words)]] = True
    return found


def _build_trees(
    plan: Plan, states: int, arcs: int, progress: Stage
) -> tuple[int, Longs, Arcs] | None:
    """Return the number of states, their offsets and their arcs, or None if there was no room."""
    register = new_register(plan.root_offsets, states, arcs, plan.widest + 2, will_grow=True)
    scratch = Scratch(
        branches=np.empty(plan.widest, prefix_trees.BRANCH),
        node_starts=np.empty(np.diff(plan.entries.offsets).max() + 1, np.int64),
        suffixes=np.zeros(plan.suffixes.state_slots[-1], np.int32),
    )
    batch_starts = np.arange(0, plan.pron_offsets[-1], _PRONUNCIATIONS_PER_BATCH)
    cuts = sorted(
        {0, *plan.pron_offsets.searchsorted(batch_starts).tolist(), plan.grammar.num_states}
    )
    batches = list(itertools.pairwise(cuts))

    def prepare(first: int, last: int) -> tuple[Pronunciations, Longs]:
        if first:
            map_ahead(register, _PRONUNCIATIONS_PER_BATCH * _ARCS_AHEAD)
        return _list_batch(plan, first, last)

    with open_workers(1) as ahead:
        for (first, last), listed in zip(batches, ahead.map(prepare, batches), strict=True):
            prefix_trees.build_trees(
                first, *listed, plan.entries, plan.silence, plan.roots, scratch, register
            )
            if register.counts[OVERFLOWED]:
                return None
            register = with_room(register)
            progress.update(int(plan.grammar.offsets[last]))
    return int(register.counts[STATES]), register.offsets, register.arcs


def _list_batch(plan: Plan, first: int, last: int) -> tuple[Pronunciations, Longs]:
    """Return the pronunciations at G's states from `first` to `last`, and each tree's end."""
    tree_count = 2 if plan.silence.model == PER_WORD else 1
    counts = np.diff(plan.pron_offsets[first : last + 1])
    keys, spare_keys = np.empty((2, counts.max()), np.int64)
    sorter = Sorter(keys, spare_keys, np.empty(1 << pronunciations.RADIX_BITS, np.int64))
    found = np.empty(tree_count * counts.sum(), pronunciations.PRONUNCIATION)
    ends = np.empty((last - first, tree_count), np.int64)
    offsets = plan.grammar.offsets[first : last + 1]
    pronunciations.list_pronunciations(
        offsets, plan.grammar.arcs, plan.entries, plan.suffixes, sorter, found, ends
    )
    return found[: ends[-1, -1]], ends  # Forbidden entries leave the rest unwritten.


def _finish(count: int, offsets: Longs, arcs: Arcs, plan: Plan) -> Fst:
    """Add the start and the final weights."""
    grammar, labelled, silence = plan.grammar, plan.labelled, plan.silence
    starts = plan.roots[grammar.start]
    start = starts[NO_SILENCE if silence.model == UNIFORM else SILENCE]
    end_costs = [0.0, silence.no_silence_cost]
    if labelled.silence and silence.model == PER_WORD:
        end_costs = labelled.silence.end_costs.tolist()
        start_arcs = make_arcs(
            [silence.phone, silence.disambig], 0, labelled.silence.start_costs, starts
        )
        arcs[offsets[count] : offsets[count] + 2] = start_arcs
        offsets[count + 1] = offsets[count] + 2
        start, count = count, count + 1
    finals = np.full(count, np.inf, np.float32)
    for roots, cost in zip(plan.roots.T, end_costs, strict=True):
        finals[roots[roots >= 0]] = grammar.finals[roots >= 0] + cost
    return Fst(start, offsets[: count + 1], arcs[: offsets[count]], finals)


def _may_have_equivalent_states(plan: Plan) -> bool:
    """Whether equivalent states may remain, since the register never sees roots or the start."""
    grammar, entries, silence = plan.grammar, plan.entries, plan.labelled.silence
    if silence and plan.silence.model == PER_WORD:
        # The start is like the end of a word that enters G's start. And the two roots of a
        # state may be equivalent, if the silence costs make no difference there.
        ends = silence.end_costs
        if ends[SILENCE] == ends[NO_SILENCE] or not _ends_or_backs_off(grammar).all():
            return True
        if grammar.arcs["olabel"][grammar.arcs["target"] == grammar.start].any():
            return True
    # Otherwise a root can only match an inner node. That takes a phone that starts and continues
    # words, and a root that neither ends a sentence nor backs off.
    firsts = entries.offsets[:-1]
    if not np.isin(entries.labels[firsts], np.delete(entries.labels, firsts)).any():
        return False
    return not _ends_or_backs_off(grammar).all()


def _ends_or_backs_off(grammar: Fst) -> Bools:
    found = grammar.finals < np.inf
    found[row_of_each(grammar.offsets)[grammar.arcs["olabel"] == 0]] = True
    return found
