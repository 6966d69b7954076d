"""Decoding in which both streams are aligned afresh: joint fusion, and automatic weights.

The first pass searches the sound, with the video's look-ahead if the fusion is joint, and leaves a
word graph. The second places each word's edges in both streams, by their true scores. What results
is an ordinary trellis, for a second grammar to rescore.
"""

from dataclasses import dataclass

import numpy as np

from wfst import memory
from wfst.arrays import Doubles, Floats, Longs
from wfst.decode.first_pass.search import Origin, Search, Searcher
from wfst.decode.fusion.lookahead import visual_lookahead
from wfst.decode.fusion.streams import Streams, Weigher
from wfst.decode.fusion.windows import resampled
from wfst.decode.lattice.trellis import Trellis, Weights
from wfst.decode.second_pass.placement import placed_trellis
from wfst.decode.second_pass.visual_costs import weighted_video

#: For the weighted scores, the fused ones, and the look-ahead while it is resampled.
_BYTES_PER_SCORE = 28


@dataclass(frozen=True, eq=False)
class Fusion:
    """How a decoder joins the streams."""

    weigher: Weigher
    is_joint: bool  #: Whether the video takes part in the first pass.
    margin: int  #: How many frames a word's edge may move after the first pass.


class JointSearch:
    """Two weighted streams, and the first pass over them, which is run at once."""

    def __init__(
        self,
        searcher: Searcher,
        weights: Weights,
        fusion: Fusion,
        streams: Streams,
        centres: Longs,
        origin: Origin | None = None,
    ) -> None:
        """`centres` has the video frame of each audio frame boundary. `origin` is the start."""
        memory.require(
            _BYTES_PER_SCORE * streams.audio.size,
            "the weighted scores",
            "Decode a long recording as a stream.",
        )
        self._fusion, self._weights, self._centres = fusion, weights, centres
        self._beam, states = searcher.settings.lattice_beam, fusion.weigher.states
        strict = fusion.is_joint or fusion.weigher.is_automatic
        self._video = weighted_video(streams.video, states, streams.video_weights, strict)
        frame_weights = streams.audio_weights * (weights.audio_weight > 0)
        self._scores, tops = _weighted(streams.audio[:, : searcher.network.columns], frame_weights)
        self._running_tops = np.append(0, np.cumsum(tops))
        self.first_pass = Search(searcher, origin)
        self.first_pass.advance(self._fused() if fusion.is_joint else self._scores)

    def _fused(self) -> Floats:
        """Return the sound's scores with the video's look-ahead."""
        weigher, weights = self._fusion.weigher, self._weights
        scores = np.float32(weights.audio_weight) * self._scores
        if self._video.weights.any() and weights.video_weight > 0:
            scale = weights.video_weight / weights.lm_weight
            ahead = visual_lookahead(weigher.coupling, self._video, scale, weigher.states.shift)
            step = weigher.video_rate / weigher.audio_rate
            scores += resampled(ahead * (step * weights.lm_weight), step, len(scores))
        return scores

    def trellis(self, *, ending: bool, between_words: bool = False) -> Trellis:
        """Like `Search.trellis`, with both streams' costs."""
        margin, states = self._fusion.margin, self._fusion.weigher.states
        graph = self.first_pass.word_graph(margin, ending=ending, between_words=between_words)
        trellis = placed_trellis(
            graph, self._scores, states, self._video, self._centres, self._weights, self._beam
        )
        arcs, tops = trellis.arcs, self._running_tops[trellis.nodes["frame"]]
        arcs["acoustic"] -= tops[arcs["target"]] - tops[arcs["source"]]
        return trellis


def _weighted(scores: Floats, weights: Doubles) -> tuple[Floats, Doubles]:
    """Return the weighted scores less each frame's best, and that best. Weight 0 hides any."""
    factors = weights.astype(np.float32)[:, None]
    weighted = np.zeros(scores.shape, np.float32)
    np.multiply(scores, factors, out=weighted, where=factors > 0)
    tops = weighted.max(axis=1)
    tops[np.isinf(tops)] = 0
    weighted -= tops[:, None]
    return weighted, tops.astype(np.float64)
