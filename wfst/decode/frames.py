"""Check a matrix of scores before any kernel reads it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import numpy.typing as npt

from wfst.arrays import Floats
from wfst.errors import InputError, counted

Matrix = npt.NDArray[Any]
_FRAMES_AT_ONCE = 128
_LARGEST_SCORE = 1e12


def as_matrix(scores: npt.ArrayLike, what: str, least: int, exact: bool) -> Matrix:
    """Return `scores` as rows of frames, with `least` columns or, if not `exact`, more."""
    try:
        matrix = np.asarray(scores)
    except InputError:
        raise
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{what} are not a matrix: {error}") from None
    if matrix.ndim == 3 and len(matrix) == 1:  # A batch of one.
        matrix = matrix[0]
    if matrix.ndim in (1, 2) and len(matrix) == 0:
        return np.empty((0, least), np.float32)
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiu":
        raise InputError(
            f"{what} must be numbers with a row for each frame, and are {matrix.dtype} of shape "
            f"{matrix.shape}."
        )
    width = matrix.shape[1]
    if width < least or (exact and width > least):
        remedy = (
            "They seem to be transposed: a row is a frame."
            if len(matrix) == least
            else "Use the scores of the model that it was built for."
            if exact
            else "Its labels must be columns plus one, not Kaldi's transition ids."
        )
        owner = "visual model" if "video" in what else "graph"
        raise InputError(
            f"{what} have {counted(width, 'column')}, and the {owner} needs "
            f"{'' if exact else 'at least '}{least:,}. {remedy}"
        )
    return matrix


def audio_blocks(matrix: Matrix) -> Iterator[Floats]:
    """Yield checked blocks of frames, so that a long utterance is never copied whole."""
    for first in range(0, len(matrix), _FRAMES_AT_ONCE):
        block = _as_floats(matrix[first : first + _FRAMES_AT_ONCE])
        _check(block, np.arange(first, first + len(block)), "the scores")
        yield block


def with_gaps(matrix: Matrix, what: str) -> Floats:
    """Return checked scores. A row that is all NaN is a missing frame."""
    scores = _as_floats(matrix)
    present = np.flatnonzero(~np.isnan(scores).all(axis=1))
    _check(scores[present], present, what)
    return scores


def _as_floats(matrix: Matrix) -> Floats:
    with np.errstate(over="ignore"):  # What is too low becomes minus infinity, which is no fault.
        return np.require(matrix, np.float32, ["C", "A", "W", "E"])


def _check(block: Floats, frames: Matrix, what: str) -> None:
    tops = block.max(axis=1)
    if not (is_valid := tops < _LARGEST_SCORE).all():
        row = np.argmin(is_valid)
        fault = "NaN" if np.isnan(tops[row]) else f"{tops[row]:g}"
        raise InputError(f"{what} have {fault} at frame {frames[row]:,}. Check the model's output.")


def seem_probabilities(matrix: Matrix) -> bool:
    """Whether the first rows are distributions, where logarithms were expected."""
    rows = _as_floats(matrix[:20])
    return bool(rows.shape[1] > 1 and (rows >= 0).all() and np.allclose(rows.sum(1), 1, atol=0.02))
