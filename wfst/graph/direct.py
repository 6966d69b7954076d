"""The direct route: write out the determinised, minimised L∘G in one pass over G.

The idea of building it in one step is due to Caseiro and Trancoso (2006) and Novak (2009). This
module prepares the entries, sizes the output and runs the kernels of `trees`.
"""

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
    table_size,
)
from wfst.fst.algorithms import minimize, sort_arcs, trim
from wfst.fst.core import Fst, make_arcs
from wfst.graph import trees
from wfst.graph.register import OVERFLOWED, STATES, Register, new_register, register_bytes
from wfst.graph.spelling import SILENT, UNBROKEN, Spelling, sort_keys
from wfst.graph.trees import Entries, Pauses, Scratch
from wfst.progress import Stage

_ARCS_PER_CALL = 1 << 18
_TAILS_REMEMBERED = 1 << 17
# Room beyond the estimate. It costs address space, and no memory until it is written.
_HEADROOM = 1.5


class Plan(NamedTuple):
    """Everything that is settled before the first tree is built."""

    spelling: Spelling
    grammar: Fst
    entries: Entries
    pauses: Pauses
    roots: Ints  #: Per state of G and case of silence, its state in L∘G, or -1.
    root_offsets: Longs
    states: int  #: An estimate.
    arcs: int  #: An estimate.
    widest: int  #: The most entries at one state of G.


def compose_directly(plan: Plan, progress: Stage, memory_cap: int | None = None) -> Fst:
    """Return L∘G: deterministic, sorted by input label, and with its weights pushed in each tree.

    The result is minimal if G is. Time is proportional to the entries at G's states.
    """
    states, arcs = plan.states, plan.arcs
    while True:
        check_int32(states, "states in L∘G")
        size = f"L∘G, at about {states:,} states and {arcs:,} arcs,"
        memory.require(register_bytes(states, arcs) + 4 * states, size, memory_cap)
        states, arcs = min(int(_HEADROOM * states), MAX_INT32 - 1), int(_HEADROOM * arcs)
        register = new_register(plan.root_offsets, states, arcs, plan.widest + 2)
        if _fill(register, plan, progress):
            break
        del register
    fst = sort_arcs(_finish(register, plan))
    if np.isinf(plan.entries.costs).any():  # Silence may lead where only forbidden entries go on.
        return minimize(trim(fst))
    return minimize(fst) if _may_have_twins(plan) else fst


def _sorted_entries(spelling: Spelling) -> Entries:
    offsets, labels = spelling.disambiguated()
    extra = len(spelling.auxiliaries)
    offsets = np.append(offsets, offsets[-1] + 1 + np.arange(extra))
    labels = np.append(labels, np.array(list(spelling.auxiliaries.values()), np.int32))
    keys = sort_keys(offsets, labels)
    order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    offsets, positions = select_rows(offsets, order)
    labels = labels[positions]

    costs, after_costs = np.zeros((2, len(order), 2))
    costs[: len(spelling.words)] = spelling.costs[:, None]
    if spelling.silence and spelling.silence.before_costs is not None:
        costs[: len(spelling.words)] += spelling.silence.before_costs
        after_costs[: len(spelling.words)] = spelling.silence.after_costs
    symbols = np.append(spelling.words, list(spelling.auxiliaries))[order]
    return Entries(
        offsets=offsets,
        labels=labels,
        words=np.append(spelling.words, np.zeros(extra, np.int32))[order],
        costs=costs[order],
        after_costs=after_costs[order],
        initials=np.unique(labels[offsets[:-1]], return_inverse=True)[1].astype(np.int32),
        symbol_offsets=offsets_of(np.bincount(symbols)),
        by_symbol=np.argsort(symbols, kind="stable").astype(np.int32),
    )


def _pauses(spelling: Spelling) -> Pauses:
    if (silence := spelling.silence) is None:
        return Pauses(trees.NO_SILENCE, 0, 0, 0.0, 0.0)
    model = trees.UNIFORM if silence.after_costs is None else trees.PER_WORD
    return Pauses(model, silence.phone, silence.disambig, *silence.start_costs.tolist())


def plan_composition(spelling: Spelling, grammar: Fst) -> Plan:
    """Number and size the roots, which come first in L∘G, and estimate the rest.

    `grammar` must be deterministic and trim, and every input label must be in `spelling`.
    """
    entries, pauses = _sorted_entries(spelling), _pauses(spelling)
    count = grammar.num_states
    tree_count = 2 if pauses.model == trees.PER_WORD else 1
    widths = np.empty((count, 2), np.int32)
    for case in range(tree_count):
        last_word, root_arcs = np.zeros((2, count), np.int32)
        entry_counts = np.zeros(count, np.int64)
        initial_seen = np.full(entries.initials[-1] + 1, -1, np.int32)
        last_target = np.full(len(entries.symbol_offsets), -1, np.int32)
        tail_phones = trees.survey(
            grammar.offsets, grammar.arcs, entries, case,
            initial_seen, last_word, last_target, root_arcs, entry_counts,
        )  # fmt: skip
        widths[:, case:] = root_arcs[:, None]
    used = np.ones((count, 2), bool)
    if pauses.model != trees.PER_WORD:
        last_word[grammar.start] = 1
        used[:, UNBROKEN] = (last_word > 0) & (pauses.model == trees.UNIFORM)
    if pauses.model == trees.UNIFORM:
        widths[:, UNBROKEN] += ~_has_word_starting_with(pauses.phone, grammar, entries)
    check_int32(int(used.sum()), "states in L∘G")
    roots = np.where(used, np.cumsum(used).reshape(count, 2) - 1, -1).astype(np.int32)
    root_offsets = offsets_of(widths[used])

    # Each entry that is not alone under its first phone brings about one arc, and a share of a
    # node and of the arc into that node. The share is fitted to real lexicons.
    branching = tree_count * int(entry_counts.sum() - root_arcs.sum())
    single_arcs = int(0.7 * tail_phones) + count * (pauses.model != trees.NO_SILENCE)
    states = len(root_offsets) + single_arcs + int(0.5 * branching) + 16
    arcs = int(root_offsets[-1]) + single_arcs + int(1.4 * branching) + 16
    widest = int(entry_counts.max())
    return Plan(spelling, grammar, entries, pauses, roots, root_offsets, states, arcs, widest)


def _has_word_starting_with(phone: int, grammar: Fst, entries: Entries) -> Bools:
    words = entries.words[entries.labels[entries.offsets[:-1]] == phone]
    found = np.zeros(grammar.num_states, bool)
    if len(words):
        found[row_of_each(grammar.offsets)[np.isin(grammar.arcs["olabel"], words)]] = True
    return found


def _fill(register: Register, plan: Plan, progress: Stage) -> bool:
    """Build every tree. Return whether there was room."""
    grammar, entries, pauses = plan.grammar, plan.entries, plan.pauses
    scratch = Scratch(
        keys=np.empty(plan.widest, np.int64),
        spare_keys=np.empty(plan.widest, np.int64),
        buckets=np.empty(1 << trees.RADIX_BITS, np.int64),
        branches=np.empty(plan.widest, trees.BRANCH),
        node_starts=np.empty(np.diff(entries.offsets).max() + 1, np.int64),
        recent_tails=np.zeros((min(table_size(grammar.num_arcs), _TAILS_REMEMBERED), 3), np.int32),
    )
    first = 0
    while first < grammar.num_states and not register.counts[OVERFLOWED]:
        last = int(np.searchsorted(grammar.offsets, grammar.offsets[first] + _ARCS_PER_CALL))
        last = min(last, grammar.num_states)
        trees.build_trees(
            first,
            last,
            grammar.offsets,
            grammar.arcs,
            entries,
            pauses,
            plan.roots,
            scratch,
            register,
        )
        progress.update(int(grammar.offsets[last]))
        first = last
    return not register.counts[OVERFLOWED]


def _finish(register: Register, plan: Plan) -> Fst:
    """Add the start and the final weights."""
    grammar, spelling, pauses = plan.grammar, plan.spelling, plan.pauses
    count = int(register.counts[STATES])
    offsets, starts = register.offsets, plan.roots[grammar.start]
    start = starts[UNBROKEN if pauses.model == trees.UNIFORM else SILENT]
    end_costs = [0.0, pauses.unbroken_cost]
    if spelling.silence and pauses.model == trees.PER_WORD:
        end_costs = spelling.silence.end_costs.tolist()
        opening = make_arcs(
            [pauses.phone, pauses.disambig], 0, spelling.silence.start_costs, starts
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
    grammar, entries, silence = plan.grammar, plan.entries, plan.spelling.silence
    if silence and plan.pauses.model == trees.PER_WORD:
        # The start is like the end of a word that enters G's start. And the two roots of a
        # state may be equal, if the silence figures make no difference there.
        ends = silence.end_costs
        if ends[SILENT] == ends[UNBROKEN] or not _ends_or_backs_off(grammar).all():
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
