"""How well the lips fit the sound: at what offset, and whether they belong to it at all.

Each frame of sound predicts the visual states, through the coupling. A pair of frames scores by how
much likelier the video is under that prediction than under the prior. Only speech counts in judging
whether the streams belong together, since any two recordings agree on silence.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Floats
from wfst.decode.fusion.coupling import SILENCE, Coupling
from wfst.decode.fusion.reliability import Reliability, below_best, exponentials, posteriors
from wfst.decode.fusion.windows import resampled, shifted, window_sums
from wfst.decode.second_pass.visual_costs import VisualStates, filler_scores

MAX_OFFSET_SECONDS = 0.28
#: The share of frames at which one of the models is taken to be wrong.
_OUTLIERS = 0.05
#: Calibration takes the lips' quick changes for errors, and so scales their scores down too far.
_VIDEO_SHARPENING = 1.5
#: The nats of evidence that an offset needs, and needs more for each second.
_OFFSET_COST, _OFFSET_COST_PER_SECOND = 2.0, 20.0
#: Streams that agree less than this at their best offset are unrelated, and it means nothing.
_OFFSET_AGREEMENT = 0.75
#: A frame is compared with the other stream's frames up to at least this many seconds away.
WINDOW_SECONDS = 3.0
#: The benefit of the doubt, in nats, so that very little speech convicts no video.
_BENEFIT = 1.0
_FRAMES_AT_ONCE = 256


class Predictions(NamedTuple):
    """For each video frame and visual column, what each stream says. A dead frame says nothing."""

    heard: Floats  #: The column's probability, given the sound.
    seen: Floats  #: Its likelihood in the video, over the mean under the prior.

    def in_step(self, offset: int) -> "Predictions":
        """Return them with a video that is `offset` frames late moved back, and cut to fit."""
        return self._replace(seen=shifted(self.seen, offset, len(self.heard), 1))


def heard_columns(
    coupling: Coupling, audio: Floats, judged: Reliability, step: float, count: int
) -> Floats:
    """Return `Predictions.heard` for `count` video frames, of `step` audio frames each."""
    scales = (judged.scales * judged.is_live).astype(np.float32)[:, None]
    table, log_prior, blocks = coupling.seen_given_heard, np.log(coupling.heard_prior), []
    for first in range(0, len(audio), _FRAMES_AT_ONCE):
        rows = slice(first, first + _FRAMES_AT_ONCE)
        gaps = scales[rows] * below_best(audio[rows, : len(table)])
        blocks.append(posteriors(gaps + log_prior) @ table)
    return resampled(np.concatenate(blocks), step, count).astype(np.float32)


def seen_columns(
    coupling: Coupling, states: VisualStates, video: Floats, judged: Reliability
) -> Floats:
    """Return `Predictions.seen`."""
    gaps = below_best(video)
    garbage, silence = filler_scores(gaps, states)
    scales = _VIDEO_SHARPENING * judged.scales * judged.is_live
    likelihoods = exponentials(np.column_stack([gaps, silence, garbage]) * scales[:, None])
    return np.asarray(likelihoods / (likelihoods @ coupling.seen_prior)[:, None], np.float32)


def _log_ratios(ratios: Floats) -> Floats:
    return np.asarray(np.log(_OUTLIERS + (1 - _OUTLIERS) * ratios))


def _fit(streams: Predictions, offset: int) -> float:
    """Return the log-likelihood ratio of a video that is `offset` frames late."""
    return float(_log_ratios(np.vecdot(*streams.in_step(offset))).sum())


def offset_evidence(streams: Predictions, frame_rate: float) -> Doubles:
    """Return the fit at each offset in frames, from the most negative one up."""
    most = round(MAX_OFFSET_SECONDS * frame_rate)
    return np.array([_fit(streams, offset) for offset in range(-most, most + 1)])


def closest_fit(streams: Predictions, offset: int, shift: int) -> Predictions:
    """Return the streams in step, at the best offset within `shift` frames of `offset`."""
    near = sorted(range(offset - shift, offset + shift + 1), key=lambda own: abs(own - offset))
    return streams.in_step(max(near, key=lambda own: _fit(streams, own)))


def best_offset(
    coupling: Coupling, streams: Predictions, evidence: Doubles, frame_rate: float
) -> int:
    """Return how many frames late the video is. It is 0 where the evidence is weak."""
    lags = np.arange(len(evidence)) - len(evidence) // 2
    costs = _OFFSET_COST * (lags != 0) + _OFFSET_COST_PER_SECOND * abs(lags) / frame_rate
    offset = int(lags[np.argmax(evidence - costs)])
    agreement = agreement_of(coupling, streams.in_step(offset), frame_rate)
    return offset if np.median(agreement) >= _OFFSET_AGREEMENT else 0


def likeliest_offset(evidence: Doubles, frame_rate: float) -> float:
    """Return the offset in seconds that evidence from many utterances points to, between frames."""
    top = int(np.argmax(evidence - 1e-9 * abs(np.arange(len(evidence)) - len(evidence) // 2)))
    frames = float(top - len(evidence) // 2)
    if 0 < top < len(evidence) - 1 and (bend := np.diff(evidence[top - 1 : top + 2], 2)[0]) < 0:
        frames -= (evidence[top + 1] - evidence[top - 1]) / (2 * bend)
    return round(float(frames) / frame_rate, 3)


def agreement_of(coupling: Coupling, streams: Predictions, frame_rate: float) -> Doubles:
    """Return how well the speech around each frame agrees: 0 is chance, and 1 the right video."""
    (heard, seen), reach = streams, round(WINDOW_SECONDS * frame_rate)
    own, chance, right = np.zeros((3, len(heard)))
    is_live = np.ptp(seen, axis=1) > 0
    for first in range(0, len(heard), reach):
        rows, start = slice(first, first + reach), max(first - reach, 0)
        ratios = heard[rows] @ seen[start : first + 2 * reach].T
        logs = _log_ratios(ratios)
        own[rows], chance[rows] = logs.diagonal(first - start), logs.mean(axis=1)
        # The right video is as likely to be one of these frames as it fits the sound.
        right[rows] = np.vecdot(np.exp(logs), logs) / np.exp(logs).sum(axis=1)
    is_speech = is_live * np.multiply(*speech_probs(coupling, streams))
    gain, most = (window_sums(is_speech * (x - chance), reach) for x in (own, right))
    return np.asarray((gain + _BENEFIT) / (most + _BENEFIT))


def speech_probs(coupling: Coupling, streams: Predictions) -> tuple[Doubles, Doubles]:
    """Return how likely each frame is to be no silence, by the sound and by the video."""
    quiet = streams.heard[:, SILENCE], streams.seen[:, SILENCE] * coupling.seen_prior[SILENCE]
    return 1.0 - quiet[0].astype(float), 1.0 - quiet[1].astype(float)
