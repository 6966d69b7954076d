"""P(ending | context) as one sparse log-linear model, and its file.

All but the commonest features have weights only for the endings that they were seen with, so the
joint model that the thesis found too large takes a few megabytes.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wfst.arrays import Doubles, Floats, Ints, Longs, freeze_fields, row_of_each
from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.archives import Arrays, read_archive, write_archive
from wfst.files.manifests import Format
from wfst.kernels import kernel
from wfst.lm.endings.features import OTHER, TEMPLATES, features_of, split_pairs
from wfst.public import public

FORMAT = Format("wfst-endings", 1)
#: Ten factors within e to this power, either way, multiply without overflow.
_LARGEST_WEIGHT = 60.0


class Cells(NamedTuple):
    """The pairs of a feature and an ending that have a weight."""

    offsets: Longs  #: Per feature.
    endings: Ints
    ending_count: int


@public
@dataclass(frozen=True, eq=False, repr=False)
class EndingsModel:
    """A maximum-entropy model of each word's ending, given its stem and its neighbours.

    It looks one word ahead, so it is no `Grammar`: give it to `rescore`. `train_endings` and
    `read_endings` return one.

    Attributes:
        language: The language whose Snowball stemmer splits the words.
    """

    language: str
    _units: tuple[str, ...]  #: The two reserved ones, the endings, then the stems.
    _cells: Cells
    _weights: Floats

    def __post_init__(self) -> None:
        freeze_fields(self)

    def __repr__(self) -> str:
        return f"<EndingsModel of {len(self.endings):,} endings and {len(self._weights):,} weights>"

    @property
    def endings(self) -> tuple[str, ...]:
        """The endings that the model tells apart."""
        return self._units[OTHER + 1 : self._cells.ending_count]

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return dict(zip(self._units, itertools.count()))

    def score(self, sentences: Iterable[Sequence[str]]) -> Doubles:
        """Score the endings of whole sentences.

        Args:
            sentences: Lists of words.

        Returns:
            For each sentence, the sum of its endings' log10 probabilities.
        """
        units, offsets = split_pairs(sentences, self.language)
        features, endings = features_of(units, offsets, self._numbers)
        endings[endings >= self._cells.ending_count] = OTHER
        logs = log_probabilities(self._cells, factors_of(self._weights), features, endings)
        return np.asarray(np.bincount(row_of_each(offsets), logs, len(offsets) - 1) / np.log(10))

    def write(self, path: StrPath) -> None:
        """Write the model, for `read_endings`.

        Args:
            path: The file to write.

        Raises:
            OutputError: It could not be written. What was there before is unchanged.
        """
        offsets, endings, count = self._cells
        header = {"language": self.language, "units": self._units, "ending_count": count}
        arrays = {"counts": np.diff(offsets), "endings": endings, "weights": self._weights}
        write_archive(path, FORMAT, header, arrays)


@public
def read_endings(path: StrPath) -> EndingsModel:
    """Read a model of word endings.

    Args:
        path: A file from `EndingsModel.write` or `wfst lm endings`.

    Returns:
        The model.

    Raises:
        InputError: The file is missing, damaged or of another kind.
    """
    return read_archive(path, FORMAT, "a model from `wfst lm endings`", _parse)


def _parse(header: Any, arrays: Arrays) -> EndingsModel:
    units, count = tuple(header["units"]), int(header["ending_count"])
    counts, endings = arrays["counts"].astype(np.int64), arrays["endings"].astype(np.int32)
    weights = arrays["weights"].astype(np.float32)
    if not (
        counts.shape == (len(TEMPLATES) * len(set(units)) + 1,)
        and OTHER < count <= len(set(units)) == len(units)
        and 0 <= counts.min() <= counts.max() <= count
        and endings.shape == weights.shape == (counts.sum(),)
        and OTHER <= endings.min() <= endings.max() < count
        and np.isfinite(weights).all()
    ):
        raise InputError("its parts disagree.")
    cells = Cells(np.append(0, np.cumsum(counts)), endings, count)
    return EndingsModel(str(header["language"]), units, cells, weights)


def factors_of(weights: Floats | Doubles) -> Doubles:
    """Return exp(weights). Multiplying these saves an exponential for every ending."""
    return np.exp(np.clip(weights, -_LARGEST_WEIGHT, _LARGEST_WEIGHT).astype(np.float64))


def log_probabilities(
    cells: Cells, factors: Doubles, features: Ints, endings: Ints, expected: Doubles | None = None
) -> Doubles:
    """Return each ending's natural-log probability, and add each cell's count to `expected`."""
    logs, counts = np.empty(len(endings)), np.empty(0) if expected is None else expected
    _predict(cells, factors, features, endings, np.empty(cells.ending_count), logs, counts)
    return logs


@kernel
def _predict(
    cells: Cells,
    factors: Doubles,
    features: Ints,
    endings: Ints,
    odds: Doubles,
    logs: Doubles,
    expected: Doubles,
) -> None:
    """Take the softmax over the endings at each token, and add up the expected feature counts.

    A feature that has every ending takes a loop with no look-ups, which is many times faster.
    """
    real = odds[OTHER:]
    for token in range(len(endings)):
        for ending in range(len(real)):
            real[ending] = 1.0
        for feature in features[token]:
            span = slice(cells.offsets[feature], cells.offsets[feature + 1])
            values, places = factors[span], cells.endings[span]
            if len(values) == len(real):
                for ending in range(len(values)):
                    real[ending] *= values[ending]
            else:
                for cell in range(len(values)):
                    odds[places[cell]] *= values[cell]
        total = 0.0
        for ending in range(len(real)):
            total += real[ending]
        logs[token], scale = np.log(odds[endings[token]] / total), 1 / total
        for feature in features[token, : features.shape[1] * (len(expected) > 0)]:
            span = slice(cells.offsets[feature], cells.offsets[feature + 1])
            values, places = expected[span], cells.endings[span]
            if len(values) == len(real):
                for ending in range(len(values)):
                    values[ending] += scale * real[ending]
            else:
                for cell in range(len(values)):
                    values[cell] += scale * odds[places[cell]]
