"""Join a network's rules into one automaton, by copying a rule to each place that calls it.

Its arcs say where rules open and close, so that a path through it gives a parse.
"""

import math
from collections.abc import Sequence

from wfst.lm.rules.limits import MAX_ARCS
from wfst.lm.rules.network import Arc, Network, Step, too_large
from wfst.lm.rules.path_sums import path_sums
from wfst.lm.rules.recursion import Recursion
from wfst.lm.rules.syntax import Reference, Rule

START, END = 0, 1
#: A call to expand: the state that it leaves, its place among its arcs, and the depth left.
_Pending = tuple[int, int, int]


class Expanded:
    """The automaton of the `roots`, which are equally likely. It goes from `START` to `END`."""

    def __init__(self, roots: Sequence[Rule], max_depth: int | None) -> None:
        self.network = Network(roots)
        roots = [rule for rule in roots if self.network.start(rule) in self.network.onward]
        recursion = Recursion(self.network, roots, max_depth is not None)
        self._counted, self._max_depth = recursion.counted, max_depth or 0
        self._groups = {r: g for family in recursion.families for g in family for r in g.rules}
        self._families = {
            r: n for n, family in enumerate(recursion.families) for g in family for r in g.rules
        }
        self._check_size(recursion, roots)
        #: Whether the states' probabilities are as the rules give them, with no need of pushing.
        self.is_pushed = not self._counted and not any(
            group.is_left_recursive for group in self._groups.values()
        )
        self._openings: dict[Rule, dict[int, float]] = {}
        self.arcs: list[list[Arc]] = [[], []]
        for rule in roots:
            call = Reference(rule.name, rule.line)
            call.rule, call.label = rule, f"${rule.name}"
            self.arcs[START].append(Arc(Step.CALL, call, math.log(len(roots)), END))
        self._pending: list[_Pending] = [(START, n, self._max_depth) for n in range(len(roots))]
        while self._pending:
            self._expand(*self._pending.pop())

    def _is_loop(self, caller: Rule, call: Reference) -> bool:
        return self._groups[call.rule] is self._groups[caller] and call not in self._counted

    def _depth_in(self, caller: Rule, call: Reference, depth: int) -> int:
        """Return the depth that is left inside a call. Below 0, the call cannot be made."""
        if self._families[call.rule] != self._families[caller]:
            return self._max_depth
        return depth - (call in self._counted)

    def _check_size(self, recursion: Recursion, roots: Sequence[Rule]) -> None:
        """Count the arcs that there would be, and name the innermost rule that has too many."""
        sizes: dict[tuple[Rule, int], int] = {}
        for family in recursion.families:
            calls = {
                r: [a.value for _, a in self.network.calls(r)] for g in family for r in g.rules
            }
            is_nested = any(call in self._counted for own in calls.values() for call in own)
            for depth in range(0 if is_nested else self._max_depth, self._max_depth + 1):
                for rules, _ in family:
                    size = sum(rule.body.size + 2 for rule in rules) + sum(
                        sizes.get((call.rule, self._depth_in(rule, call, depth)), 0)
                        for rule in rules
                        for call in calls[rule]
                        if not self._is_loop(rule, call)
                    )
                    if size > MAX_ARCS:
                        raise too_large(rules[0])
                    sizes |= {(rule, depth): size for rule in rules}
        if sum(sizes[rule, self._max_depth] for rule in roots) > MAX_ARCS:
            raise too_large(max(roots, key=lambda rule: sizes[rule, self._max_depth]))

    def _expand(self, source: int, place: int, depth: int) -> None:
        """Replace a call with a copy of its rule's group."""
        _, call, cost, target = self.arcs[source][place]
        rules, is_left = self._groups[call.rule]
        starts = {}
        for rule in rules:
            starts[rule] = len(self.arcs)
            self.arcs += [[] for _ in self.network.states[rule]]
        for rule in rules:
            self._copy(rule, starts, depth)
        entry = starts[call.rule]
        if is_left:  # Any of the rules may have the first word, and the one that is called ends.
            entry = len(self.arcs)
            self.arcs.append([Arc(Step.EMPTY, None, 0.0, start) for start in starts.values()])
        self.arcs[source][place] = Arc(Step.OPEN, None, cost, entry)
        for rule in [call.rule] if is_left else rules:
            self.arcs[starts[rule] + 1].append(Arc(Step.CLOSE, call, 0.0, target))

    def _copy(self, rule: Rule, starts: dict[Rule, int], depth: int) -> None:
        shift = starts[rule] - self.network.start(rule)
        for state in self.network.states[rule]:
            copies = self.arcs[state + shift]
            for arc in self.network.arcs[state]:
                step, call, cost, target = arc
                if step is not Step.CALL:
                    copies.append(Arc(step, call, cost, target + shift))
                elif not self._is_loop(rule, call):
                    if (left := self._depth_in(rule, call, depth)) >= 0:
                        self._pending.append((state + shift, len(copies), left))
                        copies.append(Arc(step, call, cost, target + shift))
                elif self._groups[rule].is_left_recursive:
                    cost += self._opening_costs(rule)[state]
                    wrap = Arc(Step.WRAP, (state, arc), cost, target + shift)
                    self.arcs[starts[call.rule] + 1].append(wrap)
                else:
                    copies.append(Arc(Step.TAIL, arc, cost, starts[call.rule]))

    def _opening_costs(self, rule: Rule) -> dict[int, float]:
        """Return the cost of all the paths from a rule's start to each of its states."""
        if rule not in self._openings:
            states, arcs = self.network.states[rule], self.network.arcs
            backwards = ((arc.target, state, arc.cost) for state in states for arc in arcs[state])
            self._openings[rule] = path_sums(backwards, states[0])
        return self._openings[rule]
