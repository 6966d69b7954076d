"""Visual rescoring: force-align each word's visual HMMs within its span of the trellis.

Each node may lie a few video frames before or after its time in the audio, and the words on both
sides of it agree on that. So every path accounts for every video frame once, and paths compare.
"""

from dataclasses import replace

import numpy as np

from wfst.arrays import Doubles, Floats, Longs, Records, frozen
from wfst.decode.lattice.trellis import Trellis, Weights
from wfst.decode.second_pass.visual_costs import (
    Video,
    VisualStates,
    align_word,
    scratch_for,
    weighted_video,
)
from wfst.kernels import inline, kernel


class VisualAlignments:
    """A trellis with the visual cost of each arc, for every shift of its two ends."""

    def __init__(
        self, trellis: Trellis, word_states: VisualStates, scores: Floats, centres: Longs
    ) -> None:
        """Align every arc. `centres` has each node's video frame, were there no asynchrony.

        `scores` runs from the first node to the last, and has NaN rows for missing frames.
        """
        self._trellis, self._centres, self._shift = trellis, centres, word_states.shift
        arcs, width = trellis.arcs, 2 * word_states.shift + 1
        starts, ends = centres[arcs["source"]], centres[arcs["target"]]
        words = np.maximum(arcs["word"], 0)
        order = np.lexsort((ends, starts, words))
        ordered = np.stack([words, starts, ends], axis=1)[order]
        is_new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
        self._spans = np.empty(len(arcs), np.int64)
        self._spans[order] = np.cumsum(is_new) - 1
        self._costs = np.empty((np.count_nonzero(is_new), width, width))
        video, scratch = weighted_video(scores, word_states), scratch_for(word_states)
        _align_spans(ordered[is_new], word_states, video, scratch, self._costs)
        self._frames = len(scores)

    def aligned(self, weights: Weights) -> Trellis:
        """Return the trellis with every node at its best shift, and so with visual costs."""
        trellis = self._shifted(weights)
        return trellis.keeping(trellis.arcs["visual"] < np.inf)

    def estimated(self, weights: Weights) -> Trellis:
        """Like `aligned`, but keep an arc whose ends have crossed, at its least cost."""
        trellis = self._shifted(weights)
        crossed = np.isinf(trellis.arcs["visual"])
        trellis.arcs["visual"][crossed] = self._costs[self._spans[crossed]].min(axis=(1, 2))
        return trellis

    def _shifted(self, weights: Weights) -> Trellis:
        trellis, shift, centres = self._trellis, self._shift, self._centres
        before, after = np.full((2, len(centres), 2 * shift + 1), np.inf)
        before[0, shift - centres[0]] = after[-1, shift + self._frames - centres[-1]] = 0
        shifts = np.empty(len(centres), np.int64)
        audio_costs = weights._replace(video_weight=0).costs(trellis.arcs)
        _choose_shifts(
            frozen(trellis.arcs), audio_costs, self._spans, self._costs,
            weights.video_weight / weights.lm_weight, before, after, shifts,
        )  # fmt: skip
        arcs, nodes = trellis.arcs.copy(), trellis.nodes.copy()
        arcs["visual"] = self._costs[self._spans, shifts[arcs["source"]], shifts[arcs["target"]]]
        nodes["video_frame"] = centres + shifts - shift
        return replace(trellis, nodes=nodes, arcs=arcs)


@kernel
def _align_spans(
    spans: Longs, word_states: VisualStates, video: Video, scratch: Doubles, costs: Doubles
) -> None:
    """Fill `costs[span, shift of its start, shift of its end]`. A span is (word, start, end)."""
    for span in range(len(spans)):
        word, earliest_end = spans[span, 0], spans[span, 2] - word_states.shift
        for shift in range(costs.shape[1]):
            start = spans[span, 1] - word_states.shift + shift
            align_word(word, word_states, video, start, earliest_end, scratch, costs[span, shift])


@kernel
def _choose_shifts(
    arcs: Records,
    arc_costs: Doubles,
    spans: Longs,
    costs: Doubles,
    scale: float,
    before: Doubles,
    after: Doubles,
    shifts: Longs,
) -> None:
    """Give each node the shift of the best path through it. The best of all has its own."""
    width = costs.shape[1]
    for index in range(len(arcs)):
        source, target = arcs[index]["source"], arcs[index]["target"]
        for one, other in np.ndindex(width, width):
            cost = _with_video(arc_costs[index], scale, costs[spans[index], one, other])
            before[target, other] = min(before[target, other], before[source, one] + cost)
    for index in range(len(arcs) - 1, -1, -1):
        source, target = arcs[index]["source"], arcs[index]["target"]
        for one, other in np.ndindex(width, width):
            cost = _with_video(arc_costs[index], scale, costs[spans[index], one, other])
            after[source, one] = min(after[source, one], cost + after[target, other])
    for node in range(len(shifts)):
        best = width // 2
        for one in range(width):
            if before[node, one] + after[node, one] < before[node, best] + after[node, best] - 1e-9:
                best = one
        shifts[node] = best
    node = 0
    for index in range(len(arcs)):
        if arcs[index]["source"] == node:
            target, one = arcs[index]["target"], shifts[node]
            for step in range(width):
                other = (shifts[target] + step) % width
                cost = _with_video(arc_costs[index], scale, costs[spans[index], one, other])
                if cost + after[target, other] == after[node, one]:
                    node, shifts[target] = target, other
                    break


@inline
def _with_video(arc_cost: float, scale: float, visual: float) -> float:
    return arc_cost + scale * visual if visual < np.inf else np.inf
