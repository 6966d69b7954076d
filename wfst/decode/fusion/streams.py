"""Bring an utterance's sound and video into step, and give each of their frames a weight."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Doubles, Floats
from wfst.decode.fusion.agreement import (
    Predictions,
    best_offset,
    closest_fit,
    heard_columns,
    offset_evidence,
    seen_columns,
)
from wfst.decode.fusion.coupling import Coupling
from wfst.decode.fusion.reliability import Reliability, below_best, reliability_of
from wfst.decode.fusion.weights import stream_weights
from wfst.decode.fusion.windows import shifted
from wfst.decode.second_pass.visual_costs import VisualStates

#: Takes the sound and its scales, and gives its excess surprise at each frame.
Surprise = Callable[[Floats, Doubles], Doubles]
_FAULTS = (
    "the video is frozen in places, and was left out there.",
    "the lips do not fit the sound, and the video was left out where that is so. Check that it is "
    "this utterance's, and both frame rates.",
)
#: Calibrated video scores that are further than this below their frame's best are compressed.
_KNEE = 8.0


class Streams(NamedTuple):
    """Two streams that start together. A frame that is missing or unusable has the weight 0."""

    audio: Floats
    video: Floats
    audio_weights: Doubles
    video_weights: Doubles
    offset: int = 0  #: How many frames late the video was.
    offset_evidence: Doubles | None = None  #: If the offset was estimated.

    #: Per video frame, whether it was left out as frozen, and as not fitting the sound.
    faults: Bools | None = None

    def after(self, frames: int, video_frames: int) -> "Streams":
        """Return the streams without their first frames."""
        return self._replace(
            audio=self.audio[frames:],
            video=self.video[video_frames:],
            audio_weights=self.audio_weights[frames:],
            video_weights=self.video_weights[video_frames:],
            faults=None if self.faults is None else self.faults[video_frames:],
        )

    def warnings(self, least_frames: int) -> list[str]:
        """Return a warning for each fault that so many video frames have."""
        counts = (0, 0) if self.faults is None else self.faults.sum(axis=0)
        return [text for text, n in zip(_FAULTS, counts, strict=True) if n >= max(least_frames, 1)]


@dataclass(frozen=True, eq=False)
class Weigher:
    """What is needed to weigh the streams of any utterance."""

    coupling: Coupling
    states: VisualStates
    audio_rate: float
    video_rate: float
    gain: float | None  #: That of automatic weights. None gives every frame the weight 1.
    video_unit: float  #: What automatic video weights are multiplied by, to suit the LM weight.
    offset: int | None  #: In video frames. None finds it.

    @property
    def is_automatic(self) -> bool:
        return self.gain is not None

    def streams(self, audio: Floats, video: Floats, count: int, surprise: Surprise) -> Streams:
        """Return the streams with `count` video frames. A row of NaN is a missing frame."""
        offset, evidence = self.offset or 0, None
        is_judged = self.offset is None or self.is_automatic
        if not is_judged or count == 0:
            return equally_weighted(audio, shifted(video, offset, count), offset)
        video = shifted(video, 0, max(len(video), count))
        sound, lips = reliability_of(audio, self.audio_rate), reliability_of(video, self.video_rate)
        predictions = Predictions(
            heard_columns(self.coupling, audio, sound, self.audio_rate / self.video_rate, count),
            seen_columns(self.coupling, self.states, video, lips),
        )
        if self.offset is None:
            evidence = offset_evidence(predictions, self.video_rate)
            offset = best_offset(self.coupling, predictions, evidence, self.video_rate)
        video = shifted(video, offset, count)
        if self.gain is None:
            return equally_weighted(audio, video, offset, evidence)

        lips = Reliability(*(shifted(values, offset, count, 0) for values in lips))
        predictions = closest_fit(predictions, offset, self.states.shift)
        rates, ask = (self.audio_rate, self.video_rate), partial(surprise, audio, sound.scales)
        weights = stream_weights(self.coupling, sound, lips, predictions, rates, self.gain, ask)
        if weights.is_foreign[lips.is_live].all():
            offset, evidence = 0, None
        is_frozen = ~lips.is_live & (below_best(video).min(axis=1) < 0)
        # The gain is also the decoder's video weight, so that tuning can vary it on a trellis.
        video_weights = weights.video * (self.video_unit / self.gain if self.gain else 0)
        return Streams(
            audio, _compressed(video, lips), weights.audio * _presence(audio), video_weights,
            offset, evidence, np.column_stack([is_frozen, weights.is_foreign]),
        )  # fmt: skip


def _presence(scores: Floats) -> Doubles:
    return np.where(np.isnan(scores[:, 0]), 0.0, 1.0)


def equally_weighted(
    audio: Floats, video: Floats, offset: int = 0, evidence: Doubles | None = None
) -> Streams:
    """Return the streams with a weight of 1 for each frame that is not missing."""
    return Streams(audio, video, _presence(audio), _presence(video), offset, evidence)


def _compressed(video: Floats, lips: Reliability) -> Floats:
    """A model is too sure of what it rules out, and one frame should not veto a word."""
    knee = (_KNEE / np.where(lips.is_live, lips.scales, 1))[:, None]
    return np.asarray(-knee * np.log1p(below_best(video) / -knee), np.float32)
