"""Language-model look-ahead: how likely the words are that a state of the lexicon can still become.

Those are one range of pronunciations. For each state of G that the search reaches, a table lists
the pronunciations of its arcs in order, with running sums, so a range takes two binary searches.

Where a state has no arc in the range, every word of it must back off. So the token backs off at
once, and merges with those of other histories. That keeps the search as small as a static graph's,
and unlike an epsilon arc it is exact.
"""

import numpy as np

from wfst.arrays import Doubles, Ints, table_size
from wfst.decode.composition.composer import (
    CACHED,
    Automaton,
    Composer,
    Language,
    Tables,
    Vocabulary,
)
from wfst.kernels import inline, mix

_MOST_ENTRIES, _MOST_CACHED = 1 << 22, 1 << 17
#: Running sums can round a tiny probability to 0, and an unweighted grammar may have huge ones.
_LEAST_PROB, _LEAST_COST = 1e-15, -50.0


def new_tables(vocabulary: Vocabulary, language: Language) -> Tables:
    states = len(language.grammar.finals) + len(language.overlay.finals)
    arcs = len(language.grammar.arcs) + len(language.overlay.arcs)
    size = 2 * len(vocabulary.pron_words) + min(2 * arcs, _MOST_ENTRIES)
    cache = np.zeros(table_size(min(8 * size, _MOST_CACHED)), CACHED)
    spans = np.full((states, 2), -1, np.int32)
    return Tables(spans, np.empty(size, np.int32), np.empty(size), np.zeros(1, np.int64), cache)


@inline
def look_ahead(composer: Composer, state: int, first: int, last: int, number: int) -> np.void:
    """Return the `CACHED` record of a range, whose `number` only says where to keep it.

    The overlay's states come after the grammar's.
    """
    cache = composer.tables.cache
    entry = cache[(mix(0, state) + number) & (len(cache) - 1)]
    if entry["state"] != state or entry["first"] != first or entry["last"] != last:
        entry["state"], entry["first"], entry["last"] = state, first, last
        language = composer.language
        if state < len(language.grammar.finals):
            _fill(composer, language.grammar, 0, entry)
        else:
            _fill(composer, language.overlay, len(language.grammar.finals), entry)
    return entry  # type: ignore[no-any-return]


@inline
def _fill(composer: Composer, automaton: Automaton, shift: int, entry: np.void) -> None:
    """Back off to the first state with an arc in the range, and sum from there to the end."""
    state, backoff, total, factor = entry["state"] - shift, 0.0, 0.0, 1.0
    while True:
        prob = _range_prob(composer, automaton, shift, state, entry["first"], entry["last"])
        if total == 0:
            entry["reached"], entry["backoff"] = state + shift, backoff
        total += factor * prob
        if automaton.backoffs[state] < 0:
            break
        cost = np.float64(automaton.backoff_costs[state])
        backoff += cost
        factor *= np.exp(-max(cost, _LEAST_COST)) if total > 0 else 1.0
        state = automaton.backoffs[state]
    entry["lookahead"] = -np.log(total) if total > 0 else np.inf


@inline
def _range_prob(
    composer: Composer, automaton: Automaton, shift: int, state: int, first: int, last: int
) -> float:
    """Return the probability of a state's own arcs in a range, which is 0 only if it has none."""
    tables = composer.tables
    if tables.spans[state + shift, 0] < 0:
        _make_table(composer, automaton, shift, state)
    start, end = tables.spans[state + shift]
    low = _first_above(tables.prons, start, end, first - 1, len(composer.vocabulary.pron_words))
    high = _first_above(tables.prons, start, end, last, len(composer.vocabulary.pron_words))
    if low == high:
        return 0.0
    return float(
        max(tables.sums[high - 1] - (tables.sums[low - 1] if low > start else 0), _LEAST_PROB)
    )


@inline
def _first_above(prons: Ints, low: int, high: int, pron: int, limit: int) -> int:
    """Search distinct numbers below `limit`. If few are absent, as in a unigram, it is short."""
    low, high = max(low, high - (limit - 1 - pron)), min(high, low + pron)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if prons[middle] <= pron else (low, middle)
    return int(low)


@inline
def _make_table(composer: Composer, automaton: Automaton, shift: int, state: int) -> None:
    """List a state's pronunciations. If they might not fit, all tables are forgotten first."""
    tables, language = composer.tables, composer.language
    if tables.used[0] + len(composer.vocabulary.pron_words) > len(tables.prons):
        tables.used[0] = 0
        for other in range(len(tables.spans)):
            tables.spans[other, 0] = -1
    start = tables.used[0]
    for arc in automaton.arcs[automaton.offsets[state] : automaton.offsets[state + 1]]:
        _add_word(composer, arc["olabel"], arc["weight"])
    if shift == 0 and automaton.backoffs[state] < 0:
        for word in language.new_words:
            _add_word(composer, word, language.new_cost)
    end = tables.used[0]
    _sort(tables.prons[start:end], tables.sums[start:end])
    for place in range(start + 1, end):
        tables.sums[place] += tables.sums[place - 1]
    tables.spans[state + shift, 0], tables.spans[state + shift, 1] = start, end


@inline
def _add_word(composer: Composer, word: int, cost: float) -> None:
    tables, vocabulary = composer.tables, composer.vocabulary
    prob = np.exp(-max(np.float64(cost), _LEAST_COST)) * composer.language.gains[word]
    for place in range(vocabulary.word_offsets[word], vocabulary.word_offsets[word + 1]):
        tables.prons[tables.used[0]], tables.sums[tables.used[0]] = (
            vocabulary.word_prons[place],
            prob,
        )
        tables.used[0] += 1


@inline
def _sort(prons: Ints, probs: Doubles) -> None:
    """Shell sort, since a kernel cannot allocate."""
    gap = len(prons)
    while gap > 1:
        gap = max(gap * 4 // 9, 1) | 1
        for index in range(gap, len(prons)):
            pron, prob, place = prons[index], probs[index], index
            while place >= gap and prons[place - gap] > pron:
                prons[place], probs[place] = prons[place - gap], probs[place - gap]
                place -= gap
            prons[place], probs[place] = pron, prob
