"""How far a stream can be trusted at each frame, judged by its own scores.

A model that has been trained in noise grows unsure in it, and its entropy shows that. One that has
not stays sure of itself, and changes its mind from frame to frame. So the scores are first scaled
down until one frame's posteriors best predict the next frame's, and the entropy is taken then:

    reliability = scale * (1 - entropy / log(columns)) ** 4
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Doubles, Floats
from wfst.decode.fusion.windows import in_long_runs, window_means, window_sums

#: The scales that are tried, and how many nats of evidence each step down must be worth.
_SCALES, _STEP_COST, _STEPS_TO_HALF = 2.0 ** -np.arange(0, 7, 0.5), 1.0, 2
#: The windows reach this many seconds each way.
_SCALE_SECONDS, _ENTROPY_SECONDS = 2.0, 0.75
_POWER = 4
#: Frames are frozen if for this long they change by less than this share of the scores' spread.
_FROZEN_SECONDS, _FROZEN_CHANGE = 0.2, 0.002
#: A score further below the frame's best than this says no more. It may be minus infinity.
_DEEPEST = np.float32(-2000)
_FRAMES_AT_ONCE = 256


class Reliability(NamedTuple):
    """A stream's measures at each frame."""

    is_live: Bools  #: Not missing, flat or frozen.
    scales: Doubles  #: What calibrates the scores. It is at most 1.
    values: Doubles  #: The reliability, of the live frames around.
    softened_entropies: Doubles  #: At half of that scale, as a share of the highest entropy.


def below_best(scores: Floats) -> Floats:
    """Return each score less its frame's best. A missing frame's are 0."""
    with np.errstate(invalid="ignore"):
        gaps = scores - scores.max(axis=1, keepdims=True)
    return np.maximum(np.where(np.isnan(gaps), np.float32(0), gaps), _DEEPEST)


def exponentials(gaps: Floats) -> Floats:
    return np.exp(np.maximum(gaps, np.float32(-40)))  # Products of smaller numbers are slow.


def posteriors(gaps: Floats) -> Floats:
    likelihoods = exponentials(gaps)
    return np.asarray(likelihoods / likelihoods.sum(axis=1, keepdims=True))


def reliability_of(scores: Floats, frame_rate: float) -> Reliability:
    """Judge `scores`, in which a row of NaN is a missing frame."""
    blocks = []
    for first in range(0, len(scores), _FRAMES_AT_ONCE):
        overlap = min(first, 1)
        parts = _measures(scores[first - overlap : first + _FRAMES_AT_ONCE])
        blocks.append([part[overlap:] for part in parts])
    spreads, changes, fits, entropies = map(np.concatenate, zip(*blocks, strict=True))
    repeats = in_long_runs(
        changes <= _FROZEN_CHANGE * spreads, max(_FROZEN_SECONDS * frame_rate, 2)
    )
    is_live = (spreads > 0) & ~repeats & ~np.roll(repeats, -1)
    fits *= (is_live & np.roll(is_live, 1))[:, None]

    evidence = window_sums(fits, _SCALE_SECONDS * frame_rate) - _STEP_COST * np.arange(len(_SCALES))
    shares = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    shares /= shares.sum(axis=1, keepdims=True)
    scales = np.exp(shares @ np.log(_SCALES))
    means = window_means(entropies, is_live, _ENTROPY_SECONDS * frame_rate)
    certainty = np.clip(1 - np.vecdot(shares, means), 0.01, 1)
    halved = entropies[:, np.minimum(np.arange(len(_SCALES)) + _STEPS_TO_HALF, len(_SCALES) - 1)]
    return Reliability(is_live, scales, scales * certainty**_POWER, np.vecdot(shares, halved))


def _measures(scores: Floats) -> tuple[Doubles, Doubles, Doubles, Doubles]:
    """Return each frame's spread and change, and at each scale its fit and its entropy.

    The fit is the log-likelihood ratio of keeping the last frame's state half of the time.
    """
    gaps, columns = below_best(scores), max(scores.shape[1], 2)
    changes = np.append(np.inf, np.diff(gaps, axis=0).std(axis=1))
    fits, entropies = np.zeros((2, len(scores), len(_SCALES)))
    for place, scale in enumerate(_SCALES.astype(np.float32)):
        scaled = scale * gaps
        own = posteriors(scaled)
        fits[1:, place] = np.log(0.5 + 0.5 * columns * np.vecdot(own[1:], own[:-1]))
        entropies[:, place] = -np.log(own.max(axis=1)) - np.vecdot(own, scaled)
    return gaps.std(axis=1), changes, fits, entropies / np.log(columns)
