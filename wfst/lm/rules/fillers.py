"""Match what fills a slot against a sentence. Each of these may have slots itself."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from wfst.fst.symbols import SENTENCE_END
from wfst.lm.grammar import LOG_ZERO, Grammar
from wfst.lm.rules.expansion import Expanded
from wfst.lm.rules.matching import Event, Filler, as_slot, matches_from
from wfst.lm.rules.network import Step
from wfst.spellings import canonical

_Matches = Iterator[tuple[int, list[Event]]]


def rule_filler(expanded: Expanded, fillers: Mapping[str, Filler]) -> Filler:
    """Return the filler of a rule grammar, whose events have its rules and tags."""
    return lambda words, start: matches_from(expanded, words, start, fillers)


class _Stepper:
    """A filler that goes from state to state, a word or an inner slot at a time."""

    start: Any

    def __init__(self, fillers: Mapping[str, Filler]) -> None:
        self._fillers = fillers

    def after(self, state: Any, word: str) -> Any:
        """Return the next state, or None if `word` cannot follow. `</s>` is the end."""
        raise NotImplementedError

    def __call__(self, words: Sequence[str], start: int) -> _Matches:
        waiting: list[tuple[Any, int, list[Event]]] = [(self.start, start, [])]
        seen = set()
        while waiting:
            state, place, events = waiting.pop()
            if state is None or (state, place) in seen:
                continue
            seen.add((state, place))
            if self.after(state, SENTENCE_END) is not None:
                yield place, events
            for slot, filler in self._fillers.items():
                if (following := self.after(state, slot)) is not None:
                    waiting += [
                        (following, end, events + as_slot(slot, inner))
                        for end, inner in filler(words, place)
                        if end > place or not _ends_with_empty(events, slot)
                    ]
            if place < len(words) and (word := canonical(words[place])) not in self._fillers:
                read = [*events, (Step.WORD, words[place])]
                waiting.append((self.after(state, word), place + 1, read))


def _ends_with_empty(events: list[Event], slot: str) -> bool:
    """Whether the slot has ended three times since the last word. Then it is going round a loop."""
    last_word = max((n for n, (step, _) in enumerate(events) if step < Step.EMPTY), default=0)
    return events[last_word:].count((Step.CLOSE, (slot, slot))) > 2


class PhraseFiller(_Stepper):
    """A list of phrases. A state is the words so far."""

    start = ()

    def __init__(self, phrases: Iterable[Sequence[str]], fillers: Mapping[str, Filler]) -> None:
        super().__init__(fillers)
        ended = [(*map(canonical, phrase), SENTENCE_END) for phrase in phrases]
        self._prefixes = {phrase[: n + 1] for phrase in ended for n in range(len(phrase))}

    def after(self, state: tuple[str, ...], word: str) -> tuple[str, ...] | None:
        return longer if (longer := (*state, word)) in self._prefixes else None


class GrammarFiller(_Stepper):
    """Any grammar: its sentences are those of its own words that have a probability."""

    def __init__(self, grammar: Grammar, fillers: Mapping[str, Filler]) -> None:
        super().__init__(fillers)
        self._grammar, self.start = grammar, grammar.start_state
        self._known = {SENTENCE_END, *map(canonical, grammar.vocabulary)}

    def after(self, state: Any, word: str) -> Any:
        if word not in self._known:
            return None
        following, log10_prob = self._grammar.step(state, word)
        return following if log10_prob > LOG_ZERO else None
