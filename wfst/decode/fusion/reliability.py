"""How far a stream can be trusted at each frame, judged by its own scores.

A model that has been trained in noise grows unsure in it, and its entropy shows that. One that has
not stays sure of itself, and changes its mind from frame to frame. So the scores are first scaled
down until one frame's posteriors best predict the next frame's, and the entropy is taken then:

    reliability = scale * (1 - entropy / log(columns)) ** 4
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Doubles, Floats, Longs
from wfst.decode.fusion.windows import Values, in_long_runs, window_means, window_sums

#: The scales that are tried, and how many nats of evidence each step down must be worth.
_SCALES, _STEP_COST, _STEPS_TO_HALF = 2.0 ** -np.arange(0, 7, 0.5), 1.0, 2
#: A model that is unsure in noise fits best at up to this scale. Beyond it, scores were shrunk.
_UNSURE, _MOST_ENLARGED = 2.5, 64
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
    scales: Doubles  #: What calibrates the scores. It is at most 1, unless they were shrunk.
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
    is_varied, is_repeated = _by_blocks(_changes, scores)
    repeats = in_long_runs(is_repeated > 0, max(_FROZEN_SECONDS * frame_rate, 2))
    is_live = (is_varied > 0) & ~repeats & ~np.roll(repeats, -1)
    follows_live = is_live & np.append(False, is_live[:-1])
    tried = _SCALES * _enlargement(scores, np.flatnonzero(follows_live))
    fits, entropies = _by_blocks(partial(_measures, tried), scores)

    evidence = window_sums(fits * follows_live[:, None], _SCALE_SECONDS * frame_rate)
    evidence -= _STEP_COST * np.arange(len(tried))
    shares = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    shares /= shares.sum(axis=1, keepdims=True)
    scales = np.exp(shares @ np.log(tried))
    means = window_means(entropies, is_live, _ENTROPY_SECONDS * frame_rate)
    certainty = np.clip(1 - np.vecdot(shares, means), 0.01, 1)
    halved = entropies[:, np.minimum(np.arange(len(tried)) + _STEPS_TO_HALF, len(tried) - 1)]
    return Reliability(is_live, scales, scales * certainty**_POWER, np.vecdot(shares, halved))


def _by_blocks(measure: Callable[[Floats], tuple[Values, Values]], scores: Floats) -> list[Values]:
    """Measure each frame, beside the one before it, without copying all the scores at once."""
    blocks = []
    for first in range(0, len(scores), _FRAMES_AT_ONCE):
        overlap = min(first, 1)
        parts = measure(below_best(scores[first - overlap : first + _FRAMES_AT_ONCE]))
        blocks.append([part[overlap:] for part in parts])
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]


def _changes(gaps: Floats) -> tuple[Bools, Bools]:
    """Return which frames tell any columns apart, and which repeat the frame before."""
    spreads = np.where(gaps > _DEEPEST, gaps, 0).std(axis=1)
    changes = np.append(np.inf, np.diff(gaps, axis=0).std(axis=1))
    return gaps.min(axis=1) < 0, changes <= _FROZEN_CHANGE * spreads


def _fits(before: Floats, after: Floats) -> Floats:
    """Return the log-likelihood ratio of keeping the last frame's state half of the time."""
    return np.asarray(np.log(0.5 + 0.5 * after.shape[1] * np.vecdot(before, after)))


def _measures(scales: Doubles, gaps: Floats) -> tuple[Doubles, Doubles]:
    """Return, for each frame and scale, the fit and the entropy as a share of the highest."""
    fits, entropies = np.zeros((2, len(gaps), len(scales)))
    for place, scale in enumerate(scales.astype(np.float32)):
        own = posteriors(scaled := scale * gaps)
        fits[1:, place] = _fits(own[:-1], own[1:])
        entropies[:, place] = -np.log(own.max(axis=1)) - np.vecdot(own, scaled)
    return fits, entropies / np.log(max(gaps.shape[1], 2))


def _enlargement(scores: Floats, frames: Longs) -> float:
    """Return what undoes a scale that the scores already have, such as Kaldi's 0.1, or else 1."""
    frames = frames[:: len(frames) // _FRAMES_AT_ONCE + 1]
    pairs = [below_best(scores[rows]) for rows in (frames - 1, frames)]

    def fit(factor: float) -> float:
        return float(_fits(*(posteriors(factor * _UNSURE * gaps) for gaps in pairs)).sum())

    factor, best = 1.0, fit(1.0)
    while factor < _MOST_ENLARGED and (larger := fit(2 * factor)) > best + 0.01 * abs(best):
        factor, best = 2 * factor, larger
    return factor
