"""Find how rules recur, and so whether a finite automaton can match them.

Rules that call one another are a group. If no word can follow any of those calls, or none can come
before any, the calls are loops (Nederhof 2000). Otherwise the rules are self-embedding, and some
calls are counted, to be nested only so deep.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from wfst.errors import examples
from wfst.fst.determinization import components
from wfst.lm.rules.network import Network, Step
from wfst.lm.rules.syntax import Fault, Reference, Rule


class Group(NamedTuple):
    """Rules whose calls of one another are loops, or one rule that has no such call."""

    rules: list[Rule]
    is_left_recursive: bool


class _Call(NamedTuple):
    caller: Rule
    reference: Reference
    follows_words: bool
    precedes_words: bool


class Recursion:
    """The groups of a network's rules. Self-embedding is refused, unless it is `allowed`."""

    def __init__(self, network: Network, roots: Sequence[Rule], allowed: bool) -> None:
        before, after = _states_beside_words(network)
        self._calls = {
            rule: [
                _Call(rule, a.value, s in before, a.target in after) for s, a in network.calls(rule)
            ]
            for rule in network.states
        }
        self._reached = dict.fromkeys(roots)
        for rule in (rules := list(roots)):  # Breadth first, so that outer rules come first.
            new = {
                c.reference.rule: None
                for c in self._calls[rule]
                if c.reference.rule not in self._reached
            }
            self._reached |= new
            rules += new
        self._ranks = {rule: rank for rank, rule in enumerate(rules)}
        #: The references whose nesting is counted.
        self.counted: set[Reference] = set()
        #: The groups of each set of rules that lead to one another. Callees come first in both.
        self.families = [self._groups(family, allowed) for family in self._components(rules)]

    def _inner_calls(self, rules: list[Rule]) -> list[_Call]:
        members = set(rules)
        calls = (call for rule in rules for call in self._calls[rule])
        return [c for c in calls if c.reference.rule in members and c.reference not in self.counted]

    def _components(self, rules: list[Rule]) -> Iterator[list[Rule]]:
        by_rank = {self._ranks[rule]: rule for rule in rules}
        successors: dict[int, list[int]] = {rank: [] for rank in by_rank}
        for call in self._inner_calls(rules):
            successors[self._ranks[call.caller]].append(self._ranks[call.reference.rule])
        return ([by_rank[rank] for rank in sorted(ranks)] for ranks in components(successors))

    def _groups(self, family: list[Rule], allowed: bool) -> list[Group]:
        groups, waiting = [], [family]
        while waiting:
            calls = self._inner_calls(rules := waiting.pop())
            is_left = any(call.precedes_words for call in calls)
            if not (is_left and any(call.follows_words for call in calls)):
                groups.append(Group(rules, is_left))
            elif allowed:
                self.counted.update(call.reference for call in _to_count(calls, rules[0]))
                waiting += reversed(list(self._components(rules)))
            else:
                raise _self_embedding(_to_count(calls, rules[0])[0], rules)
        return groups


def _to_count(calls: list[_Call], head: Rule) -> list[_Call]:
    """Choose calls of the outermost rule, and leave those that may be loops if others will do."""
    inward = [call for call in calls if call.reference.rule is head]
    return (
        [call for call in inward if call.follows_words and call.precedes_words]
        or [call for call in inward if call.caller is not head]
        or [call for call in inward if call.precedes_words]
        or inward
    )


def _self_embedding(call: _Call, rules: list[Rule]) -> Exception:
    head, *others = map(str, rules)
    through = f" (through {examples(others)})" if others else ""
    return call.caller.document.error(
        Fault(
            call.reference.line,
            f"{head} is self-embedding: it can occur inside itself{through} with words on both "
            "sides, so it cannot be made a finite automaton",
            "Let it recur only at its start or only at its end, use a repeat, or limit the "
            "nesting, as in `max_depth=3`.",
        )
    )


def _states_beside_words(network: Network) -> tuple[set[int], set[int]]:
    """Return the states that can come after a word of their rule, and those before one."""
    forward, backward = defaultdict(list), defaultdict(list)
    arcs = [(source, arc) for source, arcs in enumerate(network.arcs) for arc in arcs]
    for source, arc in arcs:
        forward[source].append(arc.target)
        backward[arc.target].append(source)
        if arc.step is Step.CALL:
            backward[network.start(arc.value.rule)].append(source)
    after = _reach((source for source, arc in arcs if arc.step < Step.EMPTY), backward)
    word_ends = (
        arc.target
        for _, arc in arcs
        if arc.step < Step.EMPTY
        or (arc.step is Step.CALL and network.start(arc.value.rule) in after)
    )
    return _reach(word_ends, forward), after


def _reach(seeds: Iterable[int], neighbours: dict[int, list[int]]) -> set[int]:
    waiting = list(found := set(seeds))
    while waiting:
        new = set(neighbours.get(waiting.pop(), ())) - found
        found |= new
        waiting += new
    return found
