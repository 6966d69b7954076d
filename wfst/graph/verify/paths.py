"""Compare L∘G with L and G, one sampled path at a time, without composing anything."""

import math
import random
from collections.abc import Collection, Iterator, Sequence

from wfst.fst.core import Arcs, Fst
from wfst.fst.walking import ArcIndex, Walker

Labels = tuple[int, ...]
_MOST_PARSES = 10_000


def labels_of(arcs: Arcs, side: str) -> Labels:
    """Return one side of a path, without epsilons."""
    return tuple(label for label in arcs[side].tolist() if label)


def same_cost(one: float, other: float) -> bool:
    """Whether two path costs agree, given that each arc's is rounded to 32 bits."""
    return math.isclose(one, other, rel_tol=1e-5, abs_tol=1e-3)


class Composition:
    """L_disambig ∘ G, worked out on demand. `auxiliaries` are word labels such as `#0`'s."""

    def __init__(self, lexicon: Fst, grammar: Fst, auxiliaries: Collection[int]) -> None:
        self._lexicon = ArcIndex(lexicon, "olabel")
        self._grammar = Walker(grammar, backoff=None)
        self._auxiliaries = auxiliaries

    def cost(self, phones: Labels, words: Labels) -> float:
        """Return the cost of reading `phones` as `words`."""
        parses = parse(self._lexicon, phones, words, self._auxiliaries)
        return min((cost + self._grammar.cost(read) for read, cost in parses), default=math.inf)

    def pronounce(self, symbols: Labels, rng: random.Random) -> tuple[Labels, float] | None:
        """Return random phones for G's input `symbols` and their cost in L, if L has any."""
        arcs = self._lexicon
        # Depth first, since a choice may lead nowhere: no ending may follow silence.
        waiting: list[tuple[int, int, Labels, float]] = [(arcs.start, 0, (), 0.0)]
        visited = set()
        while waiting:
            state, done, phones, cost = waiting.pop()
            if done == len(symbols) and arcs.finals[state] < math.inf:
                return tuple(filter(None, phones)), cost + arcs.finals[state]
            if (state, done) in visited:
                continue
            visited.add((state, done))
            choices = [
                a for label in (0, *symbols[done : done + 1]) for a in arcs.find(state, label)
            ]
            for arc in rng.sample(choices, len(choices)):
                further = done + bool(arcs.olabels[arc])
                path = (*phones, arcs.ilabels[arc])
                waiting.append((arcs.targets[arc], further, path, cost + arcs.weights[arc]))
        return None


def parse(
    lexicon: ArcIndex, phones: Labels, words: Labels, auxiliaries: Collection[int] = ()
) -> Iterator[tuple[Labels, float]]:
    """Yield the output and cost of the paths of L that read `phones` and write `words`.

    The output may have `auxiliaries` among the words. `lexicon` is indexed by output label.
    """
    waiting: list[tuple[int, int, int, Labels, float]] = [(lexicon.start, 0, 0, (), 0.0)]
    visited: set[tuple[int, int, Labels, float]] = set()
    while waiting and len(visited) < _MOST_PARSES * (1 + len(words)):
        state, read, written, output, cost = waiting.pop()
        if (key := (state, read, output, round(cost, 4))) in visited:
            continue
        visited.add(key)
        if (read, written) == (len(phones), len(words)) and lexicon.finals[state] < math.inf:
            yield output, cost + lexicon.finals[state]
        for label in (0, *auxiliaries, *words[written : written + 1]):
            for arc in lexicon.find(state, label):
                phone = lexicon.ilabels[arc]
                if phone == 0 or (phone,) == phones[read : read + 1]:
                    waiting.append(
                        (
                            lexicon.targets[arc],
                            read + bool(phone),
                            written + bool(label and label not in auxiliaries),
                            (*output, label) if label else output,
                            cost + lexicon.weights[arc],
                        )
                    )


def transduce(graph: ArcIndex, phones: Sequence[int]) -> tuple[Labels, float]:
    """Return the output and cost of the one path of a deterministic graph that reads `phones`.

    An epsilon arc is taken only where the path can neither go on nor end.
    """
    state, cost, words, read, idle = graph.start, 0.0, [], 0, set()
    while read < len(phones) or graph.finals[state] == math.inf:
        if read < len(phones) and (arcs := graph.find(state, phones[read])):
            read += 1
        elif (arcs := graph.find(state, 0)) and (state, read) not in idle:
            idle.add((state, read))
        else:
            return (), math.inf
        words.append(graph.olabels[arcs[0]])
        state, cost = graph.targets[arcs[0]], cost + graph.weights[arcs[0]]
    return tuple(filter(None, words)), cost + graph.finals[state]
