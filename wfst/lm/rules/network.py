"""A recursive transition network: an automaton for each rule, whose arcs may call other rules."""

import enum
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from wfst.errors import LimitError
from wfst.fst.symbols import UNKNOWN
from wfst.lm.rules.limits import MAX_ARCS
from wfst.lm.rules.syntax import (
    Choice,
    Expansion,
    Fault,
    Garbage,
    Reference,
    Repeat,
    Rule,
    Series,
    Tag,
    Token,
    Transitions,
)


class Step(enum.IntEnum):
    """What an arc does. The first three read a word, which is the arc's value."""

    WORD = 0
    JOINED = 1  #: A later word of a quoted token.
    GARBAGE = 2
    EMPTY = 3
    TAG = 4  #: The value is its text.
    MARK = 5  #: Where the words of a JSGF tag begin.
    MARKED_TAG = 6
    CALL = 7  #: The value is a `Reference`. Expansion replaces it with the steps that follow.
    OPEN = 8
    CLOSE = 9  #: The value is the `Reference` that has been matched.
    TAIL = 10  #: Opens a rule, after which its caller ends. The value is the calling arc.
    WRAP = 11  #: Closes a rule that began its caller. The value is the calling state and arc.


class Arc(NamedTuple):
    step: Step
    value: Any
    cost: float
    target: int


def too_large(rule: Rule) -> Exception:
    problem = f"{rule} expands past the limit of {MAX_ARCS:,} arcs"
    remedy = "Lower its repeats or `max_depth`, or refer to its long lists in fewer places."
    return rule.document.error(Fault(rule.line, problem, remedy, LimitError))


class Network:
    """The rules that some others lead to, without the parts that can match nothing.

    A rule's states are numbered in one range: its start, its end, then the rest. The probabilities
    of a state's arcs sum to 1, except in an FSG.
    """

    def __init__(self, roots: Sequence[Rule]) -> None:
        self.arcs: list[list[Arc]] = []
        self.states: dict[Rule, range] = {}
        self._waiting, size = list(reversed(roots)), 0
        while self._waiting:
            if (rule := self._waiting.pop()) not in self.states:
                if (size := size + rule.body.size) > MAX_ARCS:
                    raise too_large(rule)
                start, end = self._state(), self._state()
                self._add(rule.body, start, end, 0.0)
                self.states[rule] = range(start, len(self.arcs))
        #: For each state that leads to its rule's end, the first arc of a way there.
        self.onward = self._ways_to_the_end()
        #: For each state that its rule's start leads to, the last state and arc of a way from it.
        self.backward: dict[int, tuple[int, Arc] | None] = {}
        for rule in self.states:
            self._trim(rule)

    def start(self, rule: Rule) -> int:
        return self.states[rule][0]

    def calls(self, rule: Rule) -> Iterator[tuple[int, Arc]]:
        """Yield each arc of a rule that calls one, with the state that it leaves."""
        return (
            (s, arc) for s in self.states[rule] for arc in self.arcs[s] if arc.step is Step.CALL
        )

    def _state(self) -> int:
        self.arcs.append([])
        return len(self.arcs) - 1

    def _arc(
        self,
        source: int,
        cost: float,
        target: int | None = None,
        step: Step = Step.EMPTY,
        value: Any = None,
    ) -> int:
        """Add an arc, by default to a new state, and return its target."""
        target = self._state() if target is None else target
        self.arcs[source].append(Arc(step, value, cost, target))
        return target

    def _add(self, part: Expansion, source: int, target: int, cost: float) -> None:
        """Add the paths of `part`. Just one new arc leaves `source`, and it has the `cost`."""
        match part:
            case Token(words=[_, *_]):
                for number, word in enumerate(part.words, 1):
                    step = Step.JOINED if number > 1 else Step.WORD
                    end = target if number == len(part.words) else None
                    source, cost = self._arc(source, cost, end, step, word), 0.0
            case Series(items=[*items, last]):
                for item in items:
                    self._add(item, source, following := self._state(), cost)
                    source, cost = following, 0.0
                self._add(last, source, target, cost)
            case Reference():
                self._arc(source, cost, target, Step.CALL, part)
                self._waiting.append(part.rule)
            case Tag(item=Expansion() as item):
                self._add(item, self._arc(source, cost, None, Step.MARK), end := self._state(), 0.0)
                self._arc(end, 0.0, target, Step.MARKED_TAG, part.text)
            case Tag():
                self._arc(source, cost, target, Step.TAG, part.text)
            case Choice() | Repeat() | Garbage() | Transitions():
                self._add_branches(part, self._arc(source, cost), target)
            case _:
                self._arc(source, cost, target)

    def _add_branches(self, part: Expansion, source: int, target: int) -> None:
        """Add a part that has `source` to itself."""
        match part:
            case Choice():
                for weight, item in part.options:
                    if weight:
                        self._add(item, source, target, -math.log(weight))
            case Repeat():
                self._add_repeat(part, source, target)
            case Transitions():
                states = defaultdict(self._state, {part.start: source, part.END: target})
                for first, second, probability, word in part.arcs:
                    step = Step.WORD if word else Step.EMPTY
                    self._arc(states[first], -math.log(probability), states[second], step, word)
            case Garbage():
                self._arc(source, 0.0, target)
                self._arc(source, 0.0, source, Step.GARBAGE, UNKNOWN)

    def _add_repeat(self, part: Repeat, source: int, target: int) -> None:
        again, enough = -math.log(part.probability), -math.log1p(-part.probability)
        if part.most is None and part.least == 0:
            self._add(part.item, source, source, again)
            self._arc(source, enough, target)
            return
        for count in range(part.least if part.most is None else part.most):
            is_optional = count >= part.least
            self._add(part.item, source, following := self._state(), again * is_optional)
            if is_optional:
                self._arc(source, enough, target)
            before, source = source, following
        if part.most is None:
            self._arc(source, again, before)
        self._arc(source, enough, target)

    def _ways_to_the_end(self) -> dict[int, Arc | None]:
        """Search back from the ends. A call can be passed once its rule's start has been found."""
        needing = defaultdict(list)
        for source, arcs in enumerate(self.arcs):
            for arc in arcs:
                for state in self._needs(arc):
                    needing[state].append((source, arc))
        found = [states[1] for states in self.states.values()]
        onward: dict[int, Arc | None] = dict.fromkeys(found)
        for state in found:  # It grows meanwhile.
            for source, arc in needing.get(state, ()):
                if source not in onward and all(s in onward for s in self._needs(arc)):
                    onward[source] = arc
                    found.append(source)
        return onward

    def _needs(self, arc: Arc) -> tuple[int, ...]:
        return (arc.target, self.start(arc.value.rule)) if arc.step is Step.CALL else (arc.target,)

    def _trim(self, rule: Rule) -> None:
        """Keep the arcs on a way from the rule's start to its end, and normalise them."""
        found = [self.start(rule)]
        self.backward[found[0]] = None
        for state in found:  # It grows meanwhile.
            arcs = [a for a in self.arcs[state] if all(s in self.onward for s in self._needs(a))]
            if arcs and not isinstance(rule.body, Transitions):
                least = min(arc.cost for arc in arcs)
                total = least - math.log(sum(math.exp(least - arc.cost) for arc in arcs))
                if total:
                    arcs = [Arc(step, value, cost - total, to) for step, value, cost, to in arcs]
            self.arcs[state] = arcs
            for arc in arcs:
                if arc.target not in self.backward:
                    self.backward[arc.target] = state, arc
                    found.append(arc.target)
        for state in self.states[rule]:
            if state not in self.backward:
                self.arcs[state] = []
