"""Find the likeliest path of a sentence through an expanded grammar, and the steps of its parse."""

import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from wfst.errors import LimitError
from wfst.lm.rules.expansion import END, START, Expanded
from wfst.lm.rules.limits import MAX_ARCS
from wfst.lm.rules.network import Arc, Network, Step
from wfst.spellings import canonical

#: A step of a parse and its value. `OPEN` and `CLOSE` pair up, and `CLOSE` has a name and a label.
Event = tuple[Step, Any]
#: Given words and a place in them, it yields each end of a match from there, and its events.
Filler = Callable[[Sequence[str], int], Iterable[tuple[int, list[Event]]]]

_GARBAGE_COST = 1000.0  # Garbage takes only the words that nothing else can.


class _Path(NamedTuple):
    """A path so far. Paths are ordered by cost, and then by which has the earlier alternatives."""

    rounded_cost: float
    choices: tuple[int, ...]
    serial: int
    cost: float
    state: int
    events: list[Event]  #: Those of its last arc.
    before: "_Path | None"


def matches_from(
    expanded: Expanded,
    words: Sequence[str],
    start: int,
    fillers: Mapping[str, Filler],
    only_whole: bool = False,
) -> Iterator[tuple[int, list[Event]]]:
    """Yield each `end` at which `words[start:end]` is accepted, with its best parse's events."""
    for end, last in _Search(expanded.arcs, words, fillers).best_paths(start):
        if end == len(words) or not only_whole:
            backwards: list[Event] = []
            path: _Path | None = last
            while path:
                backwards += reversed(path.events)
                path = path.before
            yield end, _nested(expanded.network, backwards)


def as_slot(slot: str, events: list[Event]) -> list[Event]:
    """Return a filler's events as those of a rule that has the slot's name."""
    return [(Step.OPEN, None), *events, (Step.CLOSE, (slot, slot))]


class _Search:
    """Viterbi search over the words, with Dijkstra's algorithm for the arcs that read none."""

    def __init__(
        self, arcs: list[list[Arc]], words: Sequence[str], fillers: Mapping[str, Filler]
    ) -> None:
        self._arcs, self._words, self._fillers = arcs, words, fillers
        self._serials = itertools.count(1)
        self._heaps: list[list[_Path]] = [[] for _ in range(len(words) + 1)]
        self._filled: dict[tuple[str, int], list[tuple[int, list[Event]]]] = {}

    def best_paths(self, start: int) -> Iterator[tuple[int, _Path]]:
        self._heaps[start].append(_Path(0.0, (), 0, 0.0, START, [], None))
        for place, paths in enumerate(self._heaps):
            paths.sort(key=lambda path: path.choices)  # A rank stands for all earlier choices.
            paths[:] = sorted(path._replace(choices=(rank,)) for rank, path in enumerate(paths))
            done = set()
            while paths:
                path = heapq.heappop(paths)
                if path.state not in done:
                    done.add(path.state)
                    self._leave(path, place)
                    if path.state == END:
                        yield place, path

    def _leave(self, path: _Path, place: int) -> None:
        arcs = self._arcs[path.state]
        for number, arc, end, events in self._moves(arcs, place):
            cost = path.cost + max(arc.cost, 0) + _GARBAGE_COST * (arc.step is Step.GARBAGE)
            choices = (*path.choices, number) if len(arcs) > 1 else path.choices
            new = _Path(
                round(cost, 9), choices, next(self._serials), cost, arc.target, events, path
            )
            heapq.heappush(self._heaps[end], new)

    def _moves(self, arcs: list[Arc], place: int) -> Iterator[tuple[int, Arc, int, list[Event]]]:
        """Yield each arc that can be taken: its number, itself, the place after it, its events."""
        word = self._words[place] if place < len(self._words) else None
        key = word and canonical(word)
        for number, arc in enumerate(arcs):
            if arc.step >= Step.EMPTY:
                yield number, arc, place, [(arc.step, arc.value)]
            elif (wanted := canonical(arc.value)) in self._fillers:
                if (wanted, place) not in self._filled:
                    self._filled[wanted, place] = list(self._fillers[wanted](self._words, place))
                for end, events in self._filled[wanted, place]:
                    yield number, arc, end, as_slot(wanted, events)
            elif word and (arc.step is Step.GARBAGE or wanted == key):
                yield number, arc, place + 1, [(arc.step, word)]


def _nested(network: Network, backwards: list[Event]) -> list[Event]:
    """Turn a path's events, last first, into those of a parse, by undoing recursion's loops."""
    events: list[Event] = []
    #: For each open rule, where it starts in `events`, and the arc of its call if that was a loop.
    frames: list[tuple[int, Arc | None]] = []
    while backwards:
        step, value = backwards.pop()
        if step in (Step.OPEN, Step.TAIL):
            frames.append((len(events), value))
            events.append((Step.OPEN, None))
        elif step is Step.WRAP:
            state, call = value
            opening = _nested(network, _way_from_start(network, state))
            events[frames[-1][0] : frames[-1][0]] = [(Step.OPEN, None), *opening]
            events.append(_closing(call.value))
        elif step is Step.CALL:  # A rule that matches no words, beside a loop.
            inside = _way_to_end(network, network.start(value.rule))
            backwards += [(Step.CLOSE, value), *inside, (Step.OPEN, None)]
        elif step is Step.CLOSE:
            _, call = frames.pop()
            events.append(_closing(call.value if call else value))
            if call:
                backwards += [(step, value), *_way_to_end(network, call.target)]
        elif step is not Step.EMPTY:
            events.append((step, value))
        if len(events) > 4 * MAX_ARCS:
            raise LimitError("the sentence's parse is too large. Split the sentence.")
    return events


def _closing(call: Any) -> Event:
    return Step.CLOSE, call if isinstance(call, tuple) else (call.rule.name, call.label)


def _way_to_end(network: Network, state: int) -> list[Event]:
    """Return the events, last first, of a way from a state to its rule's end."""
    events = []
    while arc := network.onward[state]:
        events.append((arc.step, arc.value))
        state = arc.target
    return events[::-1]


def _way_from_start(network: Network, state: int) -> list[Event]:
    """Return the events, last first, of a way from its rule's start to a state."""
    events = []
    while last := network.backward[state]:
        state, arc = last
        events.append((arc.step, arc.value))
    return events
