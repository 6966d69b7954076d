"""A stream's values over time: in windows, shifted, and at the other stream's frame rate."""

from typing import Any

import numpy as np
import numpy.typing as npt

from wfst.arrays import Bools, Doubles

Values = npt.NDArray[Any]


def window_sums(values: Values, radius: float) -> Doubles:
    """Return, for each row, the sum of the rows that are at most `radius` rows away."""
    rows, reach = np.arange(len(values)), round(radius)
    return _between(values, np.maximum(rows - reach, 0), np.minimum(rows + reach + 1, len(values)))


def window_means(values: Values, counts: Bools, radius: float) -> Doubles:
    """Like `window_sums`, for the mean of the rows that count. It is 0 where none does."""
    sums = window_sums((values.T * counts).T, radius)
    return np.asarray((sums.T / np.maximum(window_sums(counts, radius), 1)).T)


def resampled(values: Values, step: float, count: int) -> Doubles:
    """Return `count` rows, each the mean of `step` rows of `values`. The last is repeated."""
    edges = np.floor(np.arange(count + 1) * step + (0.5 if step >= 1 else step / 2)).astype(int)
    starts = np.minimum(edges[:-1], len(values) - 1)
    ends = np.clip(edges[1:], starts + 1, len(values))
    return np.asarray((_between(values, starts, ends).T / (ends - starts)).T)


def shifted(values: Values, offset: int, count: int, filler: float = np.nan) -> Values:
    """Return `count` rows from row `offset` on, with `filler` where there is none."""
    result = np.full((count, *values.shape[1:]), filler, values.dtype)
    kept = values[max(offset, 0) : max(offset + count, 0)]
    result[max(-offset, 0) :][: len(kept)] = kept
    return result


def in_long_runs(is_so: Bools, least: float) -> Bools:
    """Return which rows are in a run of at least `least` that are all true."""
    run = np.cumsum(~is_so)
    return np.asarray(is_so & (np.bincount(run, is_so)[run] >= least))


def _between(values: Values, starts: Values, ends: Values) -> Doubles:
    running = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, dtype=np.float64, out=running[1:])
    return np.asarray(running[ends] - running[starts])
