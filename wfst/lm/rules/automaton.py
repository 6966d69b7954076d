"""Make the deterministic word acceptor of an expanded grammar.

An ambiguous grammar with loops, such as `digit+ | word+` where a digit is also a word, may have no
deterministic acceptor with the same probabilities. Its rival arcs are then set apart by an
auxiliary symbol, as a lexicon's homophones are.
"""

import itertools
from dataclasses import replace

import numpy as np

from wfst.arrays import row_of_each
from wfst.errors import InputError, LimitError
from wfst.fst.algorithms import keep_arcs, minimize, sort_arcs, state_costs
from wfst.fst.core import Fst, from_arc_list, make_arcs
from wfst.fst.determinization import components, determinize_acceptor
from wfst.fst.symbols import EPSILON, SymbolTable
from wfst.lm.rules.expansion import END, START, Expanded
from wfst.lm.rules.limits import MAX_ARCS, MAX_WORDS
from wfst.lm.rules.network import Step
from wfst.lm.rules.path_sums import path_sums
from wfst.lm.rules.syntax import OTHERWISE
from wfst.spellings import unified

#: Determinisation is given up at this many states, and a few more for each arc that has a word.
_SPARE_STATES, _STATES_PER_WORD = 500, 2
_TOO_OPTIONAL = (
    f"without its epsilons it expands past the limit of {MAX_ARCS:,} arcs.\n"
    "Give it fewer optional parts in a row, or lower its repeats."
)


def word_acceptor(expanded: Expanded) -> Fst:
    """Return the acceptor, with its symbols. It is deterministic, trim and sorted."""
    fst, symbols = _with_epsilons(expanded)
    _check_size(fst)
    max_states = _SPARE_STATES + _STATES_PER_WORD * int(np.count_nonzero(fst.arcs["ilabel"]))
    result = determinize_acceptor(fst, max_states) or _disambiguated(
        _without_epsilons(fst), len(symbols)
    )
    if result.num_states == 0:
        raise InputError(
            "it accepts no sentence.\nLook for a rule that recurs with no way out, a VOID or a "
            "weight of 0 on every path, or too low a `max_depth`."
        )
    table = SymbolTable({symbol: label for label, symbol in enumerate([*symbols, OTHERWISE])})
    return minimize(result).with_symbols(table, table)


def _with_epsilons(expanded: Expanded) -> tuple[Fst, list[str]]:
    arcs = [(source, arc) for source, row in enumerate(expanded.arcs) for arc in row]
    words = unified([arc.value if arc.step < Step.EMPTY else EPSILON for _, arc in arcs])
    numbers = {word: n for n, word in enumerate(dict.fromkeys([EPSILON, *words]))}
    labels = [numbers[word] for word in words]
    sources = np.array([source for source, _ in arcs], np.int64)
    targets = np.array([arc.target for _, arc in arcs], np.int64)
    costs = np.array([arc.cost for _, arc in arcs], np.float64)
    if not expanded.is_pushed:  # This also spreads what a depth limit cuts off over all the rest.
        sums = path_sums(((source, arc.target, arc.cost) for source, arc in arcs), END)
        rest = np.full(len(expanded.arcs), np.inf)
        rest[list(sums)] = list(sums.values())
        costs += rest[targets] - np.where(rest < np.inf, rest, 0)[sources]
    finals = np.full(len(expanded.arcs), np.inf, np.float32)
    finals[END] = 0
    fst = from_arc_list(START, sources, make_arcs(labels, labels, costs, targets), finals)
    return fst, list(numbers)


def _check_size(fst: Fst) -> None:
    """Refuse, in linear time, what would take quadratic time to determinise or to minimise."""
    is_word = fst.arcs["ilabel"] != 0
    has_words = (np.diff(keep_arcs(fst, is_word).offsets) > 0).tolist()
    epsilons, words = _successors(keep_arcs(fst, ~is_word)), _successors(keep_arcs(fst, is_word))
    runs: dict[int, int] = {}  # The most states with words on one path of epsilons from each state.
    for members in components(epsilons):
        after = (runs.get(target, 0) for state in members for target in epsilons.get(state, ()))
        runs |= dict.fromkeys(members, sum(has_words[s] for s in members) + max(after, default=0))
    if sum(runs.get(state, 1) for state in set().union(*words.values())) > MAX_ARCS:
        raise LimitError(_TOO_OPTIONAL)
    seen, level = {fst.start}, [fst.start]
    for _ in range(MAX_WORDS + 1):  # Breadth first, a word at a time.
        for state in level:  # It grows meanwhile.
            level += (new := set(epsilons.get(state, ())) - seen)
            seen |= new
        level = list({target for state in level for target in words.get(state, ())} - seen)
        seen.update(level)
        if not level:
            return
    raise LimitError(
        f"it counts out more words in a row than the limit of {MAX_WORDS:,}.\n"
        "Lower its repeats, or give them no upper count."
    )


def _successors(fst: Fst) -> dict[int, list[int]]:
    targets, bounds = fst.arcs["target"].tolist(), itertools.pairwise(fst.offsets.tolist())
    return {state: targets[a:b] for state, (a, b) in enumerate(bounds) if a < b}


def _without_epsilons(fst: Fst) -> Fst:
    """Remove epsilons, by determinising with a label for each pair of a word and a target."""
    arcs = fst.arcs.copy()
    keys = (arcs["ilabel"].astype(np.int64) << 32 | arcs["target"]) * (arcs["ilabel"] != 0)
    pairs, arcs["ilabel"] = np.unique(keys, return_inverse=True)
    if (result := determinize_acceptor(replace(fst, arcs=arcs), MAX_ARCS // 4)) is None:
        raise LimitError(_TOO_OPTIONAL)
    arcs = result.arcs.copy()
    arcs["ilabel"] = arcs["olabel"] = pairs[arcs["ilabel"]] >> 32
    return sort_arcs(minimize(replace(result, arcs=arcs)))


def _disambiguated(fst: Fst, auxiliary: int) -> Fst:
    """Move each state's nth arc with a label to the nth of a chain of states behind it.

    The chain's arcs have the `auxiliary` label, and the probability of all that lies behind them.
    """
    sources, arcs = row_of_each(fst.offsets).astype(np.int64), fst.arcs.copy()
    keys = sources << 32 | arcs["ilabel"]
    ranks = np.arange(len(keys)) - keys.searchsorted(keys)
    links, places = np.unique((sources << 32 | ranks)[ranks > 0], return_inverse=True)
    sources[ranks > 0] = fst.num_states + places
    finals = np.append(fst.finals, np.full(len(links), np.inf, np.float32))
    behind = state_costs(from_arc_list(fst.start, sources, arcs, finals)).astype(np.float64)
    behind[: fst.num_states] = 0
    states = fst.num_states + np.arange(len(links))
    before = np.where(links & 0xFFFFFFFF == 1, links >> 32, states - 1)
    for state in states[before >= fst.num_states][::-1].tolist():
        behind[state - 1] = -np.logaddexp(-behind[state - 1], -behind[state])
    arcs["weight"] -= behind[sources]
    arcs = np.append(arcs, make_arcs(auxiliary, 0, behind[states] - behind[before], states))
    return from_arc_list(fst.start, np.append(sources, before), arcs, finals)
