"""Automatic stream weights, for each frame, from the streams' reliabilities and their agreement.

The two weights are in the ratio of the reliabilities. The sound's is 1 while it is the better
stream, so the LM weight keeps its meaning, and falls as the video's nears its highest.

The numbers here were fitted on GRID's development clips.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Doubles
from wfst.decode.fusion.agreement import (
    WINDOW_SECONDS,
    Predictions,
    agreement_of,
    speech_probs,
)
from wfst.decode.fusion.coupling import Coupling
from wfst.decode.fusion.reliability import Reliability
from wfst.decode.fusion.windows import in_long_runs, resampled, window_sums

#: The video's weight over the sound's where they are as reliable, and its highest weight.
_RATIO, _HIGHEST = 1.0, 4.0
#: Lips that agree less than this with a clear sound are another recording's. The first is for
#: sound that is clear when calibrated, and the second for sound that its model is only sure of.
_LEAST_AGREEMENT = 0.85, 0.35
#: A sound is clear up to the first of these softened entropies, and judges nothing from the second.
_CLEAR, _UNCLEAR = 0.71, 0.78
#: The sound has been cut out where this long it is this surely silence, while the lips speak.
_MUTE_SECONDS, _SURE = 0.2, 0.9


class StreamWeights(NamedTuple):
    audio: Doubles
    video: Doubles
    is_foreign: Bools  #: The video frames that were left out, since they do not fit the sound.


def stream_weights(
    coupling: Coupling,
    sound: Reliability,
    lips: Reliability,
    predictions: Predictions,
    rates: tuple[float, float],
) -> StreamWeights:
    """Weigh two streams that are in step. `rates` are the audio's and the video's frame rates."""
    rate, step, count = rates[1], rates[0] / rates[1], len(lips.is_live)
    is_heard = resampled(sound.is_live, step, count) > 0.5
    heard = Reliability(is_heard, *(resampled(values, step, count) for values in sound[1:]))
    heard_speech, seen_speech = speech_probs(coupling, predictions)
    both_speak = is_heard * lips.is_live * heard_speech * seen_speech
    is_foreign = lips.is_live & (
        agreement_of(predictions, both_speak, rate) < _least_agreement(heard, rate)
    )
    is_seen = lips.is_live & ~is_foreign
    is_mute = is_seen & (heard_speech < 1 - _SURE) & (seen_speech > _SURE)
    is_heard = is_heard & ~in_long_runs(is_mute, _MUTE_SECONDS * rate)

    ratios = _RATIO * is_seen * lips.values / heard.values
    audio = np.where(is_heard | ~is_seen, 1 / np.hypot(1, ratios / _HIGHEST), 0)
    video = np.where(is_heard, ratios * audio, _HIGHEST * is_seen)
    return StreamWeights(resampled(audio, 1 / step, len(sound.is_live)), video, is_foreign)


def _least_agreement(heard: Reliability, frame_rate: float) -> Doubles:
    """Loud noise is unrelated to the lips too, so only a clear sound can overrule them."""
    reach = WINDOW_SECONDS * frame_rate
    frames = window_sums(heard.is_live, reach)[:, None]
    entropies = window_sums(heard.softened_entropies * heard.is_live[:, None], reach)
    clearness = np.minimum((_UNCLEAR - entropies / (frames + 1e-9)) / (_UNCLEAR - _CLEAR), 1)
    return np.asarray(np.where(clearness > 0, clearness * _LEAST_AGREEMENT, -np.inf).max(axis=1))
