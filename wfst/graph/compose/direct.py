"""The direct route: write out the determinised, minimised L∘G in one pass over G.

The idea of building it in one step is due to Caseiro and Trancoso (2006) and Novak (2009). This
module prepares the entries, sizes the output and runs the kernels of `leaves` and `trees`.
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
from wfst.fst.core import Fst, make_arcs
from wfst.fst.register import OVERFLOWED, STATES, Register, new_register, register_bytes
from wfst.graph.compose import prefix_trees as trees
from wfst.graph.compose import pronunciations as leaves
from wfst.graph.compose.prefix_trees import OptionalSilence, Scratch
from wfst.graph.compose.pronunciations import Entries, Leaves, Sorter, TailIndex
from wfst.graph.lexicon.labelled import NO_SILENCE, SILENCE, LabelledLexicon, sort_keys
from wfst.progress import Stage
from wfst.workers import open_workers

_LEAVES_PER_BATCH = 1 << 17
# Room beyond the estimate. It costs address space, and no memory until it is written.
_HEADROOM = 1.5


class Plan(NamedTuple):
    """Everything that is settled before the first tree is built."""

    labelled: LabelledLexicon
    grammar: Fst
    entries: Entries
    pauses: OptionalSilence
    roots: Ints  #: Per state of G and case of silence, its state in L∘G, or -1.
    root_offsets: Longs
    states: int  #: An estimate.
    arcs: int  #: An estimate.
    widest: int  #: The most entries at one state of G.
    leaf_offsets: Longs  #: Per state of G, the entries of the states before it, counted.
    tails: TailIndex


def compose_directly(plan: Plan, progress: Stage) -> Fst:
    """Return L∘G: deterministic, sorted by input label, and with its weights pushed in each tree.

    The result is minimal if G is. Time is proportional to the entries at G's states.
    """
    states, arcs = plan.states, plan.arcs
    while True:
        check_int32(states, "states in L∘G")
        size = f"L∘G, at about {states:,} states and {arcs:,} arcs,"
        others = 4 * states + 4 * int(plan.tails.state_slots[-1])
        memory.require(register_bytes(states, arcs) + others, size)
        states, arcs = min(int(_HEADROOM * states), MAX_INT32 - 1), int(_HEADROOM * arcs)
        register = new_register(plan.root_offsets, states, arcs, plan.widest + 2)
        if _fill(register, plan, progress):
            break
        del register
    fst = sort_arcs(_finish(register, plan))
    if np.isinf(plan.entries.costs).any():  # Silence may lead where only forbidden entries go on.
        return minimize(trim(fst))
    return minimize(fst) if _may_have_twins(plan) else fst


def sorted_entries(labelled: LabelledLexicon) -> Entries:
    """Return the pronunciations as the kernels take them."""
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
    before, tail_places = offsets_of(np.diff(offsets)[by_symbol]), np.empty(len(order), np.int32)
    tail_places[by_symbol] = before[:-1] - before[symbol_offsets[symbols[by_symbol]]]
    return Entries(
        offsets=offsets,
        labels=labels,
        words=np.append(labelled.words, np.zeros(extra, np.int32))[order],
        costs=costs[order],
        after_costs=after_costs[order],
        symbol_offsets=symbol_offsets,
        by_symbol=by_symbol.astype(np.int32),
        tail_places=tail_places,
    )


def _pauses(labelled: LabelledLexicon) -> OptionalSilence:
    if (silence := labelled.silence) is None:
        return OptionalSilence(trees.SILENCE_OFF, 0, 0, 0.0, 0.0)
    model = trees.UNIFORM if silence.after_costs is None else trees.PER_WORD
    return OptionalSilence(model, silence.phone, silence.disambig, *silence.start_costs.tolist())


def plan_composition(labelled: LabelledLexicon, entries: Entries, grammar: Fst) -> Plan:
    """Number and size the roots, which come first in L∘G, and estimate the rest.

    `grammar` must be deterministic and trim, and every input label must be in `labelled`.
    """
    pauses, count = _pauses(labelled), grammar.num_states
    tree_count = 2 if pauses.model == trees.PER_WORD else 1
    with ThreadPoolExecutor(1) as beside:
        surveyed = beside.submit(_survey, entries, grammar)
        widths = np.empty((count, 2), np.int32)
        for case in range(tree_count):
            widths[:, case:] = _root_arcs(entries, grammar, case)[:, None]
        tails, entry_counts, tail_phones = surveyed.result()
    used = np.ones((count, 2), bool)
    if pauses.model != trees.PER_WORD:
        used[:, NO_SILENCE] = (tails.last_word > 0) & (pauses.model == trees.UNIFORM)
        used[grammar.start, NO_SILENCE] = pauses.model == trees.UNIFORM
    if pauses.model == trees.UNIFORM:
        widths[:, NO_SILENCE] += ~_has_word_starting_with(pauses.phone, grammar, entries)
    check_int32(int(used.sum()), "states in L∘G")
    roots = np.where(used, np.cumsum(used).reshape(count, 2) - 1, -1).astype(np.int32)
    root_offsets = offsets_of(widths[used])

    # Each entry that is not alone under its first phone brings about one arc, and a share of a
    # node and of the arc into that node. The share is fitted to real lexicons.
    branching = tree_count * int(entry_counts.sum() - widths[:, SILENCE].sum())
    single_arcs = int(0.7 * tail_phones) + count * (pauses.model != trees.SILENCE_OFF)
    states = len(root_offsets) + single_arcs + int(0.5 * branching) + 16
    arcs = int(root_offsets[-1]) + single_arcs + int(1.4 * branching) + 16
    sizes = states, arcs, int(entry_counts.max()), offsets_of(entry_counts)
    return Plan(labelled, grammar, entries, pauses, roots, root_offsets, *sizes, tails)


def _survey(entries: Entries, grammar: Fst) -> tuple[TailIndex, Longs, int]:
    """Return where tails are to be kept, each state's count of entries, and the tails' phones."""
    word_slots = offsets_of(np.diff(entries.offsets)[entries.by_symbol])[entries.symbol_offsets]
    last_word, counts = (
        np.zeros(grammar.num_states, np.int32),
        np.zeros(grammar.num_states, np.int64),
    )
    tails = TailIndex(last_word, word_slots, np.full(len(word_slots), -1, np.int32), word_slots)
    phones = leaves.survey_tails(grammar.offsets, grammar.arcs, entries, tails, counts)
    state_slots = word_slots[-1] + offsets_of(np.diff(word_slots)[last_word])
    return tails._replace(state_slots=state_slots), counts, phones


def _root_arcs(entries: Entries, grammar: Fst, case: int) -> Ints:
    ranks = np.unique(entries.labels[entries.offsets[:-1]], return_inverse=True)[1] + 1
    initials = (ranks * (entries.costs[:, case] < np.inf)).astype(np.int32)[entries.by_symbol]
    seen, counts = np.full(ranks.max() + 1, -1, np.int32), np.empty(grammar.num_states, np.int32)
    leaves.count_root_arcs(
        grammar.offsets, grammar.arcs, entries.symbol_offsets, initials, seen, counts
    )
    return counts


def _has_word_starting_with(phone: int, grammar: Fst, entries: Entries) -> Bools:
    words = entries.words[entries.labels[entries.offsets[:-1]] == phone]
    found = np.zeros(grammar.num_states, bool)
    if len(words):
        found[row_of_each(grammar.offsets)[np.isin(grammar.arcs["olabel"], words)]] = True
    return found


def _fill(register: Register, plan: Plan, progress: Stage) -> bool:
    """Build every tree. Return whether there was room."""
    scratch = Scratch(
        branches=np.empty(plan.widest, trees.BRANCH),
        node_starts=np.empty(np.diff(plan.entries.offsets).max() + 1, np.int64),
        tails=np.zeros(plan.tails.state_slots[-1], np.int32),
    )
    marks = np.arange(0, plan.leaf_offsets[-1], _LEAVES_PER_BATCH)
    cuts = sorted({0, *plan.leaf_offsets.searchsorted(marks).tolist(), plan.grammar.num_states})
    batches = [(plan, first, last) for first, last in itertools.pairwise(cuts)]
    with open_workers(1) as ahead:
        for (_, first, last), listed in zip(batches, ahead.map(_leaves, batches), strict=True):
            trees.build_trees(
                first, *listed, plan.entries, plan.pauses, plan.roots, scratch, register
            )
            if register.counts[OVERFLOWED]:
                return False
            progress.update(int(plan.grammar.offsets[last]))
    return True


def _leaves(plan: Plan, first: int, last: int) -> tuple[Leaves, Longs]:
    """Return the leaves of G's states from `first` to `last`, and where each tree's end."""
    tree_count = 2 if plan.pauses.model == trees.PER_WORD else 1
    counts = np.diff(plan.leaf_offsets[first : last + 1])
    keys, spare_keys = np.empty((2, counts.max()), np.int64)
    sorter = Sorter(keys, spare_keys, np.empty(1 << leaves.RADIX_BITS, np.int64))
    found = np.empty(tree_count * counts.sum(), leaves.LEAF)
    ends = np.empty((last - first, tree_count), np.int64)
    offsets = plan.grammar.offsets[first : last + 1]
    leaves.list_leaves(offsets, plan.grammar.arcs, plan.entries, plan.tails, sorter, found, ends)
    return found[: ends[-1, -1]], ends  # Forbidden entries leave the rest unwritten.


def _finish(register: Register, plan: Plan) -> Fst:
    """Add the start and the final weights."""
    grammar, labelled, pauses = plan.grammar, plan.labelled, plan.pauses
    count = int(register.counts[STATES])
    offsets, starts = register.offsets, plan.roots[grammar.start]
    start = starts[NO_SILENCE if pauses.model == trees.UNIFORM else SILENCE]
    end_costs = [0.0, pauses.unbroken_cost]
    if labelled.silence and pauses.model == trees.PER_WORD:
        end_costs = labelled.silence.end_costs.tolist()
        opening = make_arcs(
            [pauses.phone, pauses.disambig], 0, labelled.silence.start_costs, starts
        )
        register.arcs[offsets[count] : offsets[count] + 2] = opening
        offsets[count + 1] = offsets[count] + 2
        start, count = count, count + 1
    finals = np.full(count, np.inf, np.float32)
    for roots, cost in zip(plan.roots.T, end_costs, strict=True):
        finals[roots[roots >= 0]] = grammar.finals[roots >= 0] + cost
    return Fst(start, offsets[: count + 1], register.arcs[: offsets[count]], finals)


def _may_have_twins(plan: Plan) -> bool:
    """Whether two states may be equal, given that the register never sees roots or the start."""
    grammar, entries, silence = plan.grammar, plan.entries, plan.labelled.silence
    if silence and plan.pauses.model == trees.PER_WORD:
        # The start is like the end of a word that enters G's start. And the two roots of a
        # state may be equal, if the silence figures make no difference there.
        ends = silence.end_costs
        if ends[SILENCE] == ends[NO_SILENCE] or not _ends_or_backs_off(grammar).all():
            return True
        if grammar.arcs["olabel"][grammar.arcs["target"] == grammar.start].any():
            return True
    # Otherwise a root can only equal a node, which takes a phone that both starts and continues
    # words, and a root that neither ends a sentence nor backs off.
    firsts = entries.offsets[:-1]
    if not np.isin(entries.labels[firsts], np.delete(entries.labels, firsts)).any():
        return False
    return not _ends_or_backs_off(grammar).all()


def _ends_or_backs_off(grammar: Fst) -> Bools:
    found = grammar.finals < np.inf
    found[row_of_each(grammar.offsets)[grammar.arcs["olabel"] == 0]] = True
    return found
