"""Slots: a grammar's word such as `$contact` stands for a list of phrases, or another grammar.

In G, an arc for `$contact` becomes an arc for the auxiliary symbol `#slot:contact`, at the same
cost, into a copy of the list. The copy ends where the old arc did, so arcs with one target share
one copy. With "ann", "ann lee" and "bo" in the list, and weights shown as probabilities:

    (call) ─ #slot:contact/0.2 ─► ( ) ─┬─ bo/0.33 ──────────────────────────────┬─► (call $contact)
                                       └─ ann/0.67 ─► ( ) ─┬─ lee/0.5 ──────────┤
                                                           └─ #end:contact/0.5 ─┘

The two symbols keep G deterministic where a name is also a word, or begins another name. Back-off
arcs stay as they are, since `#slot:contact` is matched just as `$contact` was.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import cast

import numpy as np

from wfst import memory
from wfst.arrays import Bools, Ints, row_of_each
from wfst.errors import ArgumentError, InputError, counted, examples, quote
from wfst.files.reading import Origin
from wfst.fst.algorithms import keep_arcs, minimize, sort_arcs, steps_from_start, trim
from wfst.fst.core import ARC, Fst, from_arc_list, make_arcs
from wfst.fst.determinization import determinize_acceptor
from wfst.fst.symbols import BACKOFF, EPSILON, SENTENCE_END, SENTENCE_START, SymbolTable
from wfst.fst.walking import Walker, silent_heights
from wfst.lm.acceptor import AcceptorGrammar
from wfst.lm.grammar import Grammar, Usage, check_grammar
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import canonical
from wfst.text.phrases import Phrases, checked_phrases
from wfst.text.words import is_slot_word

#: What a slot stands for.
Filler = list[tuple[str, ...]] | Grammar
#: The arcs that one slot's copies may have, before the histories of an n-gram share copies.
MAX_COPIED_ARCS = 1_000_000
MAX_NESTING = 50
_BACKOFF_LABEL = 1


def slot_word(name: str) -> str:
    """Return `$contact` for "contact" or "$contact"."""
    if not isinstance(name, str) or not is_slot_word(word := "$" + name.removeprefix("$")):
        raise InputError(
            f"{quote(repr(name))} cannot name a slot. A name starts with a letter and has no space."
        )
    return canonical(word)


def checked_slots(slots: Mapping[str, Phrases | Grammar]) -> dict[str, Filler]:
    """Return each slot's grammar or distinct phrases, by the slot's word."""
    if not isinstance(slots, Mapping):
        raise ArgumentError('`slots` must be a mapping, such as {"contact": ["ann", "bo"]}.')
    fillers: dict[str, Filler] = {}
    for name, value in slots.items():
        if (word := slot_word(name)) in fillers:
            raise InputError(f"`slots` has {quote(word)} twice.")
        if hasattr(value, "automaton"):
            fillers[word] = cast(Grammar, value)
        else:
            fillers[word] = checked_phrases(value, f"the slot {quote(word)}")
    return fillers


def words_of(fillers: Iterable[Filler]) -> list[str]:
    """Return the distinct words of lists and grammars, with any slots among them."""
    rows = (row for f in fillers for row in (f if isinstance(f, list) else [f.vocabulary]))
    words = dict.fromkeys(word for row in rows for word in row)
    return [word for word in words if word not in (SENTENCE_START, SENTENCE_END)]


class FilledGrammar(AcceptorGrammar):
    """What `fill_slots` returns. It keeps what it was made of, as `outer` and `slots`."""

    def __init__(self, fst: Fst, outer: Grammar, slots: Mapping[str, Filler]) -> None:
        super().__init__(fst)
        self.outer, self.slots = outer, slots

    def __repr__(self) -> str:
        return f"<{self.outer!r} with {counted(len(self.slots), 'slot')} filled>"

    def usage(self, words: Collection[str]) -> Usage:
        """Return the loss of the part that loses most: a lost list may be few of G's arcs."""
        lost, usages = set(map(canonical, words)), []
        for name, part in {"": self.outer, **self.slots}.items():
            if not (own := {word for word in words_of([part]) if canonical(word) in lost}):
                continue
            if isinstance(part, list):
                count = sum(not own.isdisjoint(phrase) for phrase in part)
                usage = Usage(counted(count, "phrase"), count / len(part), "phrases")
            else:
                usage = part.usage(own)
            usages.append(usage._replace(of=f"{usage.of} in {name}") if name else usage)
        return max(usages, key=lambda usage: usage.share, default=super().usage(()))


def origins_of(part: Filler) -> tuple[Origin, ...]:
    """Return the files that a grammar or a list was read from, if it was."""
    return getattr(part, "origins", ())


@public
def fill_slots(grammar: Grammar, slots: Mapping[str, Phrases | Grammar]) -> Grammar:
    """Let words such as `$contact` stand for lists of phrases, or for other grammars.

    Each of a list's N phrases has 1/N of the slot's probability, and a grammar's sentence has its
    own probability times the slot's. A list or a grammar may have slots itself.

    G needs a copy of the list for each history that ends in the slot. Where the copies would have
    a million arcs, an n-gram's rarer histories forget the words before the slot, with a warning.

    Args:
        grammar: Any grammar.
        slots: What each slot stands for, by its name, with or without the `$`. A phrase is a
            string or a list of words. With no phrases, the slot's sentences are left out.

    Returns:
        The grammar with those slots filled. Any others are still words.

    Raises:
        InputError: A name is not one of the grammar's slots, or a slot contains itself.
        LimitError: The result does not fit in memory.

    Example:
        >>> grammar = wfst.train_word_pair([["call", "$contact"]])
        >>> filled = wfst.fill_slots(grammar, {"contact": ["ann", "ann lee", "bo", "cy"]})
        >>> round(10 ** float(filled.score([["call", "ann", "lee"]])[0]), 3)
        0.25
    """
    check_grammar(grammar)
    if not (fillers := checked_slots(slots)):
        return grammar
    check_nesting(grammar, fillers)
    with stage("Filling the slots"):
        builder = _Builder(fillers)
        if not (fst := builder.filled(grammar)).num_states:
            raise InputError("no sentence is left: each needs a slot that has no phrases.")
        table = SymbolTable(builder.labels)
        # The lists as they were given, since one that was read from a file knows its origin.
        given = {slot_word(n): value for n, value in slots.items() if hasattr(value, "origins")}
        kept = fillers | cast(dict[str, Filler], given)
        return FilledGrammar(fst.with_symbols(table, table), grammar, kept)


def check_nesting(grammar: Grammar, fillers: Mapping[str, Filler]) -> None:
    """Refuse a slot that nothing has, one that contains itself, and too deep a nesting."""
    inner = {word: _slots_of(filler) for word, filler in fillers.items()}
    used: set[str] = set()

    def visit(words: list[str], path: list[str]) -> None:
        for word in words:
            if word in path:
                cycle = " → ".join(map(quote, [*path[path.index(word) :], word]))
                raise InputError(f"a slot cannot contain itself: {cycle}.")
            if len(path) > MAX_NESTING:
                raise InputError(f"slots are nested more than {MAX_NESTING} deep.")
            if word not in used:
                used.add(word)
                visit(inner.get(word, []), [*path, word])

    visit(_slots_of(grammar), [])
    if unused := [word for word in fillers if word not in used]:
        has = f"Its slots are {examples(sorted(used), most=10)}" if used else "It has no such word"
        raise InputError(f"the grammar has no slot {examples(unused)}. {has}.")


def _slots_of(filler: Filler) -> list[str]:
    return [canonical(word) for word in words_of([filler]) if is_slot_word(word)]


class _Builder:
    """Builds the parts over one table of labels, each once, and the inner ones first."""

    def __init__(self, fillers: Mapping[str, Filler]) -> None:
        self.labels = {EPSILON: 0, BACKOFF: _BACKOFF_LABEL}
        self._fillers, self._built, self._spellings = fillers, dict[str, Fst](), dict[str, str]()

    def _label(self, symbol: str) -> int:
        spelling = self._spellings.setdefault(canonical(symbol), symbol)
        return self.labels.setdefault(spelling, len(self.labels))

    def filled(self, part: Filler) -> Fst:
        labels = {word: self._label(word) for word in words_of([part])}
        if isinstance(part, list):
            fst = _list_fst({tuple(map(labels.__getitem__, phrase)) for phrase in part})
        else:
            symbols = {symbol: self._label(symbol) for symbol in (BACKOFF, *part.auxiliaries)}
            fst = part.automaton(labels | symbols)
            if not part.auxiliaries:
                fst = determinize_acceptor(fst, 10_000 + 10 * fst.num_states) or fst
        for word in _slots_of(part):
            if word in self._fillers:
                fst = self._with_slot(fst, word)
        return sort_arcs(trim(fst))

    def _with_slot(self, outer: Fst, word: str) -> Fst:
        if word not in self._built:
            self._built[word] = minimize(self.filled(self._fillers[word]))
        inner, is_call = self._built[word], outer.arcs["olabel"] == self._label(word)
        symbols = self._label(f"#slot:{word[1:]}"), self._label(f"#end:{word[1:]}")
        if inner.num_states and (empty := _empty_cost(inner)) < math.inf and _loops(outer, is_call):
            inner = _without_empty(inner, empty)
        if not inner.num_states or not is_call.any():
            return keep_arcs(outer, ~is_call)
        return _spliced(outer, is_call, _returns(outer, is_call, inner, word), inner, *symbols)


def _list_fst(phrases: Collection[tuple[int, ...]]) -> Fst:
    """Return the prefix tree in which each arc has the share of the phrases that take it."""
    counts = Counter(phrase[:end] for phrase in sorted(phrases) for end in range(len(phrase) + 1))
    states, inner = {prefix: n for n, prefix in enumerate(counts)}, list(counts)[1:]
    totals = np.array(list(counts.values()), np.float64)
    sources = np.array([states[prefix[:-1]] for prefix in inner], np.int64)
    labels, ends = [prefix[-1] for prefix in inner], [states[phrase] for phrase in phrases]
    arcs = make_arcs(labels, labels, np.log(totals[sources] / totals[1:]), range(1, len(counts)))
    finals = np.full(len(counts), np.inf, np.float32)
    finals[ends] = np.log(totals[ends])
    return from_arc_list(0 if phrases else -1, sources, arcs, finals)


def _empty_cost(fst: Fst) -> float:
    silent = keep_arcs(fst, fst.arcs["olabel"] == 0)
    auxiliaries = set(np.unique(silent.arcs["ilabel"]).tolist()) - {0}
    return Walker(silent, _BACKOFF_LABEL, auxiliaries).cost(())


def _loops(outer: Fst, is_call: Bools) -> bool:
    """Whether a path could go round without a word, if the slot read none."""
    silent = keep_arcs(outer, is_call | (outer.arcs["olabel"] == 0))
    try:
        silent_heights(silent, np.unique(silent.arcs["ilabel"]).tolist())
    except InputError:
        return True
    return False


def _without_empty(fst: Fst, empty_cost: float) -> Fst:
    """Start in a copy of the states before the first word. The rest share the empty sentence's."""
    count, sources = fst.num_states, row_of_each(fst.offsets)
    is_early = steps_from_start(keep_arcs(fst, fst.arcs["olabel"] == 0))[sources] >= 0
    early = fst.arcs[is_early]
    early["target"][early["olabel"] == 0] += count
    if empty_cost > 1e-6:  # An unweighted acceptor has no probabilities to share out.
        early["weight"][early["olabel"] != 0] += math.log(-math.expm1(-empty_cost))
    sources, arcs = np.append(sources, sources[is_early] + count), np.append(fst.arcs, early)
    finals = np.pad(fst.finals, (0, count), constant_values=np.inf)
    return trim(from_arc_list(fst.start + count, sources, arcs, finals))


def _returns(outer: Fst, is_call: Bools, inner: Fst, word: str) -> Ints:
    """Return the state at which each call goes on: its target, or else a shorter history."""
    targets: Ints = outer.arcs["target"][is_call]
    states, room = np.unique(targets), max(1, MAX_COPIED_ARCS // max(1, inner.num_arcs))
    is_backoff, shorter = outer.arcs["ilabel"] == _BACKOFF_LABEL, np.full(outer.num_states, -1)
    shorter[row_of_each(outer.offsets)[is_backoff]] = outer.arcs["target"][is_backoff]
    spare = states[np.isin(shorter[states], states)]
    if not (excess := min(len(spare), max(0, len(states) - room))):
        return targets
    # A history that few words have followed is rare, and differs little from its back-off state.
    dropped = spare[np.argsort(np.diff(outer.offsets)[spare], kind="stable")[:excess]]
    logger.warning(
        "%s ends %s, and a copy of its %s for each would be too large. So in the %s rarest, the "
        "words after the slot do not depend on those before it. A dynamic graph needs no copies.",
        *(word, counted(len(states), "history", "histories"), counted(inner.num_arcs, "arc")),
        f"{excess:,}",
    )
    while (is_dropped := np.isin(targets, dropped)).any():
        targets[is_dropped] = shorter[targets[is_dropped]]
    return targets


def _spliced(outer: Fst, is_call: Bools, returns: Ints, inner: Fst, entry: int, end: int) -> Fst:
    """Lead each call through a copy of `inner`, to its state of `returns`."""
    states, copy_of_call = np.unique(returns, return_inverse=True)
    size = len(states) * (inner.num_arcs + inner.num_states) + outer.num_arcs
    memory.require(6 * ARC.itemsize * size, f"G, with {len(states):,} copies of a slot,")
    firsts = outer.num_states + inner.num_states * np.arange(len(states))[:, None]
    places = firsts + np.arange(inner.num_states)
    # A state that can only end is the return state itself, and needs no symbol.
    is_last = (np.diff(inner.offsets) == 0) & (inner.finals < np.inf)
    places[:, is_last], last_costs = states[:, None], np.where(is_last, inner.finals, 0)
    ends = np.flatnonzero((inner.finals < np.inf) & ~is_last)

    own, copies = outer.arcs.copy(), np.tile(inner.arcs, len(states))
    costs = outer.arcs["weight"][is_call] + last_costs[inner.start]
    own[is_call] = make_arcs(entry, 0, costs, places[copy_of_call, inner.start])
    copies["weight"] += last_costs[copies["target"]]
    copies["target"] = places[:, inner.arcs["target"]].ravel()
    exits = make_arcs(end, 0, np.tile(inner.finals[ends], len(states)), states.repeat(len(ends)))
    inner_sources = (places[:, row_of_each(inner.offsets)].ravel(), places[:, ends].ravel())
    sources = np.concatenate([row_of_each(outer.offsets), *inner_sources])
    finals = np.pad(outer.finals, (0, places.size), constant_values=np.inf)
    return from_arc_list(outer.start, sources, np.concatenate([own, copies, exits]), finals)
