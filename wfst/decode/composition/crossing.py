"""Take a history across an arc of H∘C∘L: read its word in the grammar, and then look ahead.

An arc can have several successors. After a word a slot may begin or end, and a hotword phrase may
be under way. A phrase is a path of its own beside the plain one, and dies if it is not completed.
Its first word's boost keeps it alive. The others wait until the last word has been heard to its
end, or the plain path would fall out of the beam.

A token stays in its state for several frames, and tries the same arcs in each. So a crossing is
remembered until another takes its record, and most cost little more than a static graph's arc.
"""

import numpy as np

from wfst.decode.composition.automata import final_cost, find_arc, follow
from wfst.decode.composition.composer import (
    ANYTHING,
    END,
    IS_FULL,
    WANTED,
    WATCHED,
    Composer,
    Spellings,
    packed,
    unpacked,
)
from wfst.decode.composition.lookahead import look_ahead
from wfst.fst.numbering import number_of
from wfst.graph.acoustic.dynamic_parts import SEPARATED_END
from wfst.kernels import inline, mix


@inline
def has_room(composer: Composer) -> bool:
    """Whether an arc's successors are sure to fit in the tables of histories."""
    scratch = composer.scratch
    used = max(scratch.histories.used[0], scratch.queries.used[0]) + 4 * len(scratch.successors)
    scratch.counts[IS_FULL] = used > len(scratch.histories.keys)
    return not scratch.counts[IS_FULL]


@inline
def crossing_place(composer: Composer, arc: int, history: int) -> int:
    """Return where a crossing would be remembered. Those of a state's arcs are side by side."""
    return (mix(0, history) + arc) & (len(composer.scratch.crossings) - 1)


@inline
def start_crossing(
    composer: Composer, crossing: np.void, arc: int, history: int, label: int
) -> int:
    """List a history's successors, and return how many there are. Several are not remembered."""
    count = _read_label(composer, history, label)
    # Until a stepped grammar has answered, some successors are missing.
    language = composer.language
    may_lack = language.is_stepped and label != WATCHED and (count == 0 or len(language.slots) > 0)
    is_kept = count <= 1 and not may_lack
    crossing["arc"], crossing["source"] = arc if is_kept else -1, history
    crossing["word"], crossing["cost"] = 0, np.inf
    return count


@inline
def finish_crossing(
    composer: Composer, crossing: np.void, place: int, state: int, ends_word: bool
) -> None:
    """Fill in `crossing` for one of the successors, as it is in the arc's target."""
    successor = composer.scratch.successors[place]
    history, cost, lookahead = _enter(composer, successor["history"], state, ends_word)
    crossing["history"], crossing["word"] = history, successor["word"]
    crossing["cost"], crossing["lookahead"] = successor["cost"] + cost + lookahead, lookahead
    if composer.language.is_stepped and successor["cost"] + cost == np.inf:
        crossing["arc"] = -1  # It may only be waiting for the grammar's answer.


@inline
def _read_label(composer: Composer, history: int, label: int) -> int:
    """List the successors of a history on an arc's output label, and return how many there are."""
    vocabulary = composer.vocabulary
    if label == WATCHED:
        return _add(composer, 0, history, 0.0, 0)
    context, overlay, spelling = unpacked(composer.scratch, history)
    due, spelling = min(spelling, 0) * composer.language.boost, max(spelling, 0)
    spellings, is_new, count = vocabulary.spellings, label > vocabulary.own_prons, 0
    first, after = 0, 1
    if is_new:
        if label == vocabulary.start_label:
            return _add_with_slots(composer, 0, context, 0.0, 0)
        first, after = _continuations(spellings, spelling, label, label)
        if label > vocabulary.own_prons + SEPARATED_END and first < after:
            place = spellings.offsets[first] + _depth(spellings, spelling) + 1
            return _add(composer, 0, packed(composer.scratch, context, overlay, place), due, 0)
    # One call serves both kinds of word, since each call is a copy that takes seconds to compile.
    for entry in range(first, after):
        word = vocabulary.pron_words[vocabulary.own_prons + 1 + entry if is_new else label]
        cost = due + spellings.costs[entry] if is_new else due
        count = _read_word(composer, count, context, overlay, word, cost)
    return count


@inline
def _enter(
    composer: Composer, history: int, state: int, ends_word: bool
) -> tuple[int, float, float]:
    """Return a history as it is in a state of the graph, the cost of that, and its look-ahead."""
    vocabulary, language, cost = composer.vocabulary, composer.language, 0.0
    first, last, number = vocabulary.ranges[state]
    context, overlay, spelling = unpacked(composer.scratch, history)
    if language.is_stepped and ends_word:
        context, cost = _settled(composer, context)
    if spelling < 0 and (ends_word or first > vocabulary.own_prons):
        cost, spelling = cost + spelling * language.boost, 0
    lookahead = 0.0
    if first > vocabulary.own_prons:
        first, last = _continuations(vocabulary.spellings, spelling, first, last)
        if first == last:
            return history, np.inf, 0.0
        first, last = vocabulary.own_prons + 1 + first, vocabulary.own_prons + last
    if first != ANYTHING and cost < np.inf:
        shift = len(language.grammar.finals)
        own = shift + overlay if overlay else 0 if language.is_stepped else context
        found = look_ahead(composer, own, first, last, number + spelling)
        if found["reached"] != own:
            context, overlay = (
                (context, found["reached"] - shift) if overlay else (found["reached"], overlay)
            )
        cost, lookahead = cost + found["backoff"], np.float64(found["lookahead"])
    return packed(composer.scratch, context, overlay, spelling), cost, lookahead


@inline
def end_cost(composer: Composer, history: int) -> float:
    """Return the grammar's cost of ending the sentence."""
    context, overlay, spelling = unpacked(composer.scratch, history)
    due = min(spelling, 0) * composer.language.boost
    if overlay != 0:
        return np.inf
    if not composer.language.is_stepped:
        return due + final_cost(composer.language.grammar, context)
    context, cost = _settled(composer, context)
    if cost == np.inf:
        return np.inf
    return due + cost + _settled(composer, _asking(composer, context, END))[1]


@inline
def _add(composer: Composer, count: int, history: int, cost: float, word: int) -> int:
    successor = composer.scratch.successors[count]
    successor["history"], successor["cost"], successor["word"] = history, cost, word
    return count + 1


@inline
def _read_word(
    composer: Composer, count: int, context: int, overlay: int, word: int, cost: float
) -> int:
    language = composer.language
    own_boost = language.boost if language.is_hotword[word] else 0.0
    if 0 < overlay < language.phrase_root:
        state, weight = follow(language.overlay, overlay, word, np.inf)
        boost = own_boost
    else:
        context, weight = _step(composer, context, word)
        if weight == np.inf:
            return count
        if overlay == 0:
            count = _add_with_slots(composer, count, context, cost + weight - own_boost, word)
        index = find_arc(language.overlay, max(overlay, language.phrase_root), word)
        if index < 0:
            return count
        state = language.overlay.arcs[index]["target"]
        boost = language.boost if overlay == 0 else 0.0
    return _add_in_overlay(composer, count, context, state, cost + weight - boost, word)


@inline
def _add_in_overlay(
    composer: Composer, count: int, context: int, state: int, cost: float, word: int
) -> int:
    """Add the history that stays in a slot or a phrase, and those that leave it here."""
    overlay = composer.language.overlay
    if cost == np.inf:
        return count
    if overlay.offsets[state] < overlay.offsets[state + 1]:
        count = _add(composer, count, packed(composer.scratch, context, state, 0), cost, word)
    leaving = final_cost(overlay, state)
    if leaving == np.inf:
        return count
    after = _add_with_slots(composer, count, context, cost + leaving, word)
    for successor in composer.scratch.successors[count:after]:
        context, slot, _ = unpacked(composer.scratch, successor["history"])
        due = -composer.language.boosts[state]
        successor["history"] = packed(composer.scratch, context, slot, due)
    return after


@inline
def _add_with_slots(composer: Composer, count: int, context: int, cost: float, word: int) -> int:
    """Add a plain history, and one for each slot that may come next, or after an empty one."""
    language, successors, done = composer.language, composer.scratch.successors, count
    count = _add(composer, count, context, cost, word)
    most = count + language.most_after_word - 2 * len(language.slots)
    while done < count and count <= most:
        before, cost = successors[done]["history"], successors[done]["cost"]
        done += 1
        for slot in range(len(language.slots) if before >= 0 else 0):
            after, weight = _step(composer, before, language.slots[slot, 0])
            if weight == np.inf:
                continue
            history = packed(composer.scratch, after, language.slots[slot, 1], 0)
            count = _add(composer, count, history, cost + weight, word)
            empty = final_cost(language.overlay, language.slots[slot, 1])
            if empty < np.inf:
                count = _add(composer, count, after, cost + weight + empty, word)
    return count


@inline
def _step(composer: Composer, context: int, word: int) -> tuple[int, float]:
    """Return the context after a word, and its cost. A stepped grammar is only asked later."""
    language = composer.language
    lacking_cost = language.new_cost if language.is_new[word] else np.inf
    state, cost = follow(
        language.grammar, 0 if language.is_stepped else context, word, lacking_cost
    )
    if not language.is_stepped or cost == np.inf:
        return state, cost
    context, owed = _settled(composer, context)
    return (_asking(composer, context, word) if owed < np.inf else 0), cost + owed


@inline
def _asking(composer: Composer, context: int, word: int) -> int:
    """Return the context that stands for a settled one followed by `word`."""
    scratch = composer.scratch
    known = scratch.queries.used[0]
    query = number_of(scratch.queries, context >> 1, word, 0)
    if query == known:
        scratch.answers[query]["cost"], scratch.answers[query]["is_wanted"] = np.nan, 0
    return 2 * query + 1


@inline
def _settled(composer: Composer, context: int) -> tuple[int, float]:
    """Return a stepped grammar's context with its last word at its true cost, and the difference.

    If that is not known yet, it is asked for, and the path is dropped until the frame is redone.
    """
    scratch = composer.scratch
    if context & 1 == 0:
        return int(context), 0.0
    answer = scratch.answers[context >> 1]
    if not np.isnan(answer["cost"]):
        return 2 * int(answer["state"]), float(answer["cost"])
    if not answer["is_wanted"]:
        answer["is_wanted"], scratch.wanted[scratch.counts[WANTED]] = 1, context >> 1
        scratch.counts[WANTED] += 1
    return 0, np.inf


@inline
def _depth(spellings: Spellings, place: int) -> int:
    return int(place - spellings.offsets[spellings.entries[place]])


@inline
def _continuations(spellings: Spellings, place: int, first: int, last: int) -> tuple[int, int]:
    """Return the run of new pronunciations that go on from `place` with a label in a range."""
    if len(spellings.costs) == 0:
        return 0, 0
    depth, after = _depth(spellings, place), spellings.ends[place]
    low = _first_above(spellings, spellings.entries[place], after, depth, first - 1)
    return low, _first_above(spellings, low, after, depth, last)


@inline
def _first_above(spellings: Spellings, low: int, high: int, depth: int, label: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        is_below = spellings.labels[spellings.offsets[middle] + depth] <= label
        low, high = (middle + 1, high) if is_below else (low, middle)
    return int(low)
