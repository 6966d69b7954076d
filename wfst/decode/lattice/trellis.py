"""The word trellis: an acyclic graph of words, with their times and the parts of their costs.

A node has a frame. An arc is one word, or a silence, with its acoustic, visual and graph costs kept
apart, so that other weights need no new search. Here "go" may end at frame 20 or 22:

    arc       word   frames   acoustic   graph
    0 -> 1    go     0-20     40         1
    0 -> 2    go     0-22     50         1
    0 -> 2    no     0-22     60         2
    1 -> 3    home   20-50    70         3
    2 -> 3    home   22-50    65         3

At an LM weight of 10, "go home" costs (40 + 70) / 10 + 1 + 3 = 15 through node 1, and 15.5 through
node 2. "No home" costs 17.5, so its first arc has an extra cost of 2.5, and a beam of 2 prunes it.

This is Kaldi's `CompactLattice` before determinisation, with its words aligned: each arc has its
own word's frames, and a word sequence has a path for each way to place its boundaries. The second
pass needs those times. Kaldi's decoders write only the best path of each sequence, which here
would drop the 15.5, and `determinization.py` makes that form.
"""

import heapq
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from wfst.arrays import Bools, Doubles, Ints, Longs, Records, frozen
from wfst.decode.pruning import HUGE, ROUNDING
from wfst.kernels import kernel

#: `token` is the node's place in the first pass, and `video_frame` its place in the video.
NODE = np.dtype([("frame", "i4"), ("token", "i4"), ("video_frame", "i4")], align=True)
#: A silence has word 0. The two streams' costs are negated log likelihoods, unweighted.
WORD_ARC = np.dtype(
    [
        *((name, "i4") for name in ("source", "target", "word", "step")),
        *((name, "f8") for name in ("acoustic", "visual", "graph")),
    ],
    align=True,
)
#: The word that ends a sentence.
END = -1


class Weights(NamedTuple):
    """The weights that combine an arc's acoustic, visual and graph costs into one."""

    lm_weight: float
    insertion_penalty: float = 0.0
    audio_weight: float = 1.0
    video_weight: float = 1.0

    def stream_costs(self, arcs: Records) -> Doubles:
        """Return the two streams' weighted costs, before the LM weight divides them."""
        return np.asarray(self.audio_weight * arcs["acoustic"] + self.video_weight * arcs["visual"])

    def costs(self, arcs: Records) -> Doubles:
        penalties = self.insertion_penalty * (arcs["word"] > 0)
        return np.asarray(self.stream_costs(arcs) / self.lm_weight + arcs["graph"] + penalties)


class Steps(NamedTuple):
    """Alignments as back-pointers: an arc's `step` is its last, and `previous` ends with -1."""

    previous: Ints
    labels: Ints


@dataclass(frozen=True, eq=False)
class Trellis:
    """A word lattice from the first node to the last, its arcs in topological order of source."""

    nodes: Records
    arcs: Records
    steps: Steps

    def offsets(self) -> Longs:
        return self.arcs["source"].searchsorted(np.arange(len(self.nodes) + 1))

    def distances(self, costs: Doubles, summed: bool = False) -> tuple[Doubles, Doubles]:
        """Return each node's forward and backward cost: tropical, or if `summed`, log semiring."""
        before, after = np.full((2, len(self.nodes)), np.inf)
        before[0] = after[-1] = 0
        _distances(frozen(self.arcs), costs, summed, before, after)
        return before, after

    def best_path(self, weights: Weights) -> Records:
        """Return the arcs of the cheapest path."""
        return self.arcs[self._best_arcs(weights.costs(self.arcs))]

    def _best_arcs(self, costs: Doubles) -> Longs:
        path = np.empty(len(self.nodes), np.int64)
        return path[: _follow_best(frozen(self.arcs), costs, self.distances(costs)[1], path)]

    def extra_costs(self, costs: Doubles) -> Doubles:
        """Return how much more the best path through each arc costs than the best of all."""
        before, after = self.distances(costs)
        through = before[self.arcs["source"]] + costs + after[self.arcs["target"]]
        return np.asarray(through - after[0])

    def pruned(self, weights: Weights, beam: float, most_arcs: int | None = None) -> Self:
        """Keep the arcs of the paths within `beam` of the best, narrowing it to `most_arcs`."""
        costs = weights.costs(self.arcs)
        extra_costs = self.extra_costs(costs)
        chosen = extra_costs <= min(beam, HUGE) + ROUNDING
        if most_arcs is not None and np.count_nonzero(chosen) > most_arcs:
            # Arcs that tie go together, or paths would be left with gaps.
            chosen = extra_costs < np.partition(extra_costs, most_arcs)[most_arcs] - ROUNDING
            chosen[self._best_arcs(costs)] = True
        return self.keeping(chosen)

    def keeping(self, chosen: Bools) -> Self:
        """Return the trellis of the `chosen` arcs, without those that are on no complete path."""
        before, after = self.distances(np.where(chosen, 0.0, np.inf))
        is_used = before + after == 0
        is_used[[0, -1]] = True
        arcs = self.arcs[chosen & (before[self.arcs["source"]] + after[self.arcs["target"]] == 0)]
        numbers = np.cumsum(is_used) - 1
        arcs["source"], arcs["target"] = numbers[arcs["source"]], numbers[arcs["target"]]
        return replace(self, nodes=self.nodes[is_used], arcs=arcs)

    def confidences(self, weights: Weights, words: Records) -> Doubles:
        """Return, for each word of a path, the posterior probability of that word at its middle."""
        arcs, frames, costs = self.arcs, self.nodes["frame"], weights.costs(self.arcs)
        before, after = self.distances(costs, summed=True)
        posteriors = np.exp(after[0] - before[arcs["source"]] - costs - after[arcs["target"]])

        def keys(of: Records, twice_frames: Ints) -> Longs:
            return np.asarray(of["word"].astype(np.int64) << 32 | twice_frames)

        def mass_up_to(side: str, shift: int | Bools) -> Doubles:
            own = keys(arcs, 2 * frames[arcs[side]] + shift)
            order = np.argsort(own)
            middles = keys(words, frames[words["source"]] + frames[words["target"]])
            return np.append(0, np.cumsum(posteriors[order]))[
                own[order].searchsorted(middles, "right")
            ]

        # An arc holds the frames from its start up to its end, or its one instant if it has none.
        is_instant = frames[arcs["source"]] == frames[arcs["target"]]
        return np.clip(mass_up_to("source", 0) - mass_up_to("target", is_instant), 0, 1)

    def best_paths(self, weights: Weights, count: int) -> list[Records]:
        """Return the best path of each of the `count` cheapest word sequences, by A* search."""
        costs = weights.costs(self.arcs)
        after = self.distances(costs)[1]
        arc_extra_costs = (costs + after[self.arcs["target"]] - after[self.arcs["source"]]).tolist()
        targets, words = self.arcs["target"].tolist(), self.arcs["word"].tolist()
        offsets = self.offsets().tolist()
        sentences: dict[tuple[int, int], int] = {}  # From a sentence and a word to the longer one.
        visited, paths = set[tuple[int, int]](), list[Records]()
        taken: list[tuple[int, int]] = []  # An arc, and the place here of the one before it.
        queue = [(0.0, 0, 0, -1, -1)]
        while queue and len(paths) < count:
            extra, negated_node, sentence, arc, previous = heapq.heappop(queue)
            if (key := (node := -negated_node, sentence)) in visited:
                continue
            visited.add(key)
            taken.append((arc, previous))
            if node == len(self.nodes) - 1:
                paths.append(self.arcs[_traceback(taken)])
            for arc in range(offsets[node], offsets[node + 1]):
                longer = sentence
                if words[arc] > 0:
                    longer = sentences.setdefault((sentence, words[arc]), len(sentences) + 1)
                entry = (extra + arc_extra_costs[arc], -targets[arc], longer, arc, len(taken) - 1)
                heapq.heappush(queue, entry)
        return paths

    def alignment(self, step: int) -> list[int]:
        """Return the input labels of an arc, one for each frame."""
        previous, labels, found = self.steps.previous.data, self.steps.labels.data, []
        while step >= 0:
            found.append(labels[step])
            step = previous[step]
        return [label for label in reversed(found) if label]


def _traceback(taken: list[tuple[int, int]]) -> list[int]:
    arcs, place = [], len(taken) - 1
    while place > 0:
        arc, place = taken[place]
        arcs.append(arc)
    return arcs[::-1]


@kernel
def _distances(
    arcs: Records, costs: Doubles, summed: bool, before: Doubles, after: Doubles
) -> None:
    for index in range(len(arcs)):
        target, cost = arcs[index]["target"], before[arcs[index]["source"]] + costs[index]
        known = before[target]
        before[target] = -np.logaddexp(-known, -cost) if summed else min(known, cost)
    for index in range(len(arcs) - 1, -1, -1):
        source, cost = arcs[index]["source"], costs[index] + after[arcs[index]["target"]]
        known = after[source]
        after[source] = -np.logaddexp(-known, -cost) if summed else min(known, cost)


@kernel
def _follow_best(arcs: Records, costs: Doubles, after: Doubles, path: Longs) -> int:
    node = length = 0
    for index in range(len(arcs)):
        arc = arcs[index]
        if arc["source"] == node and costs[index] + after[arc["target"]] == after[node]:
            path[length], node = index, arc["target"]
            length += 1
    return length
