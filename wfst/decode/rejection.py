"""Whether an utterance is outside the grammar, judged by how badly the best path fits the scores.

A frame's gap is how far the path's score lies below the frame's best. That best stands for a
garbage model, which may say anything. The misfit is the mean gap of the speech, in nats a frame.
Silence that fits is left out, so that it cannot dilute the mean. The worst stretch of speech that
the path passes off as silence is counted, or a short command would be found in any long sentence.

HMMs differ in how large a gap is usual. A Gaussian mixture's best state changes at every frame, and
even the right words fall 4 nats behind it, where a neural network's fall 0.1 behind. So the gaps of
a model that is steadier than that are first enlarged. This also undoes most of an acoustic scale.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from wfst.arrays import Bools, Doubles, Indices, Ints, Records
from wfst.decode.frames import Matrix
from wfst.decode.lattice.trellis import Trellis
from wfst.errors import InputError

#: The first two were chosen on the development part of `tools/benchmark_rejection.py`. No chain
#: model has been measured, and theirs is only a value between those.
HMM_THRESHOLD, CTC_THRESHOLD, CHAIN_THRESHOLD = 6.0, 2.25, 4.0
#: A silence is taken for speech where its mean gap over this many seconds is above this.
_SPEECH_SECONDS, _SPEECH_GAP = 0.3, 8.0
#: An HMM's gaps are divided by its jitter plus this, if that is less than 1.
_LEAST_UNIT = 0.1
_FRAMES_AT_ONCE = 128


def threshold_of(reject: bool | float, kind: str, options: Mapping[str, Any]) -> float | None:
    """Return the threshold that `reject` asks for, given a graph's kind and options, or None."""
    if not isinstance(reject, bool | np.bool_):
        if not reject > 0:
            raise InputError("the threshold of `reject` must be above 0.")
        return float(reject)
    if not reject:
        return None
    if kind == "ctc":
        return CTC_THRESHOLD
    return CHAIN_THRESHOLD if options.get("chain") else HMM_THRESHOLD


def path_frames(trellis: Trellis, path: Records, label_columns: Ints) -> tuple[Ints, Bools]:
    """Return the column that a path reads at each frame, and whether that frame is in a word."""
    alignments = [trellis.alignment(step) for step in path["step"].tolist()]
    columns = label_columns[[label for labels in alignments for label in labels]]
    return columns, np.repeat(path["word"] > 0, [len(labels) for labels in alignments])


def misfit(
    scores: Matrix,
    columns: Indices,
    in_words: Bools,
    *,
    frame_rate: float = 100.0,
    blank: int | None = None,
) -> float:
    """Measure how badly a path fits an utterance's scores.

    Args:
        scores: Natural-log likelihoods or log posteriors, with any offset for each frame. A row
            of NaN is a missing frame, and is left out.
        columns: The column that the path reads at each frame.
        in_words: Whether each frame is in a word, and not in a silence. CTC needs only `blank`.
        frame_rate: The frames in a second.
        blank: The blank's column, for a CTC model. Its gaps are shared among the frames at which
            the path reads a token, since the rest are blank in speech and silence alike.

    Returns:
        The mean gap of the speech. It is 0 if the path reads the best column of every frame.
    """
    gaps, jitters = _gaps_and_jitters(scores, columns)
    present = ~np.isnan(gaps)
    gaps = np.where(present, gaps, 0)
    if blank is not None:
        return float(gaps.sum() / max(np.count_nonzero(present & (columns != blank)), 1))
    if (judged := in_words & ~np.isnan(jitters)).any():
        gaps /= min(_LEAST_UNIT + jitters[judged].mean(), 1.0)
    is_speech = in_words | _worst_stretch(np.where(in_words, 0, gaps), frame_rate)
    return float(gaps[is_speech].sum() / max(np.count_nonzero(is_speech & present), 1))


def _gaps_and_jitters(scores: Matrix, columns: Indices) -> tuple[Doubles, Doubles]:
    """Return each frame's gap, and the least mean gap of one column held since the frame before."""
    gaps, jitters = np.full((2, len(scores)), np.nan)
    for first in range(0, len(scores), _FRAMES_AT_ONCE):
        rows = slice(max(first - 1, 0), first + _FRAMES_AT_ONCE)
        with np.errstate(invalid="ignore", over="ignore"):
            block = np.array(scores[rows], np.float32)
            block -= block.max(axis=1, keepdims=True)
            gaps[rows] = -block[np.arange(len(block)), columns[rows]]
            jitters[rows][1:] = (block[:-1] + block[1:]).max(axis=1) / -2
    return gaps, jitters


def _worst_stretch(gaps: Doubles, frame_rate: float) -> Bools:
    """Return the run of frames that seems most like speech, if any does.

    One is enough to reject, and to count them all would let the breaths of a long silence add up.
    """
    width = math.ceil(_SPEECH_SECONDS * frame_rate)
    sums = np.convolve(gaps, np.ones(min(width, 2 * len(gaps))))
    seems_speech = sums[(len(sums) - len(gaps)) // 2 :][: len(gaps)] > _SPEECH_GAP * width
    runs = np.cumsum(~seems_speech)
    worst = np.bincount(runs, np.where(seems_speech, gaps, 0)).argmax()
    return np.asarray(seems_speech & (runs == worst))
