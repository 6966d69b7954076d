"""Automatic stream weights, for each frame, from the streams' reliabilities and their agreement.

The two weights are in the ratio of the reliabilities. The sound's is 1 while it is the better
stream, so the LM weight keeps its meaning, and falls as the video's nears its highest.

The numbers here were fitted on GRID's development clips, and checked on simulated speech.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Doubles
from wfst.decode.fusion.agreement import WINDOW_SECONDS, Predictions, agreement_of, speech_probs
from wfst.decode.fusion.coupling import Coupling
from wfst.decode.fusion.reliability import Reliability
from wfst.decode.fusion.windows import in_long_runs, resampled, window_means, window_sums

_HIGHEST_VIDEO_WEIGHT = 5.0
#: Streams that agree less than this are not both right. Short sentences may be much alike, so the
#: first number is for little speech. It falls to the second with more, or with the sound's scale.
_LEAST_SHORT_AGREEMENT, _LEAST_AGREEMENT, _SHORT_SECONDS = 0.9, 0.4, 1.6
#: Loud noise is unrelated to the lips too. So at these softened entropies of the sound, only these
#: shares of that agreement are asked for.
_ENTROPIES, _SHARES = (0.69, 0.73, 0.755), (1.0, 0.74, 0.0)
#: Of two such streams the sound is the wrong one if its excess surprise, times its scale, is above
#: the first number. Its reliability is then multiplied by the second.
_MOST_SURPRISE, _DISCREDIT = 0.55, 0.03
#: The sound has been cut out where the lips speak, and for this long it is so unlikely to.
_MUTE_SECONDS, _MUTE_PROB = 0.2, 0.3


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
    gain: float,
    surprise: Callable[[], Doubles],
) -> StreamWeights:
    """Weigh two streams that are in step. `rates` are the audio's and the video's frame rates.

    `gain` multiplies the video's reliability. `surprise` gives the sound's excess surprise, or NaN,
    at each frame. That takes a search, so it is only asked for if the streams disagree.
    """
    rate, step, count = rates[1], rates[0] / rates[1], len(lips.is_live)

    def around(values: Doubles) -> Doubles:
        """Return the mean of the sound's `values` in the window of each video frame."""
        counts = sound.is_live & ~np.isnan(values)
        means = window_means(np.nan_to_num(values), counts, WINDOW_SECONDS * rates[0])
        return resampled(means, step, count)

    heard_speech, seen_speech = speech_probs(coupling, predictions)
    seconds = window_sums(heard_speech * seen_speech, WINDOW_SECONDS * rate) / rate
    scales = np.minimum(sound.scales, 1)
    least = _least_agreement(seconds, around(scales), around(sound.softened_entropies))
    is_foreign = lips.is_live & (agreement_of(coupling, predictions, rate) < least)
    reliabilities = resampled(sound.values, step, count)
    if is_foreign.any():
        is_senseless = is_foreign & (around(surprise() * scales) > _MOST_SURPRISE)
        reliabilities[is_senseless] *= _DISCREDIT
        is_foreign &= ~is_senseless

    is_seen = lips.is_live & ~is_foreign
    is_mute = is_seen & (heard_speech < _MUTE_PROB) & (seen_speech > 0.5)
    is_heard = resampled(sound.is_live, step, count) > 0.5
    is_heard &= window_sums(in_long_runs(is_mute, _MUTE_SECONDS * rate), 1) == 0
    ratios = gain * is_seen * lips.values / reliabilities
    audio = np.where(is_heard | ~is_seen, 1 / np.hypot(1, ratios / _HIGHEST_VIDEO_WEIGHT), 0)
    video = np.where(is_heard, ratios * audio, _HIGHEST_VIDEO_WEIGHT * is_seen)
    return StreamWeights(resampled(audio, 1 / step, len(sound.is_live)), video, is_foreign)


def _least_agreement(speech_seconds: Doubles, scales: Doubles, entropies: Doubles) -> Doubles:
    shortness = scales * _SHORT_SECONDS / np.maximum(speech_seconds, _SHORT_SECONDS)
    least = _LEAST_AGREEMENT + (_LEAST_SHORT_AGREEMENT - _LEAST_AGREEMENT) * shortness
    shares = np.interp(entropies, _ENTROPIES, _SHARES)
    return np.where(shares > 0, shares * least, -np.inf)
