"""Train the endings model by SciPy's L-BFGS."""

import itertools
import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from wfst.arrays import Doubles, Ints, Longs, check_int32, offsets_of
from wfst.errors import InputError
from wfst.extras import import_extra
from wfst.lm.endings.features import OTHER, RESERVED, TEMPLATES, features_of, split_pairs
from wfst.lm.endings.model import Cells, EndingsModel, factors_of, log_probabilities
from wfst.progress import Update, stage
from wfst.public import public
from wfst.text.corpus import Text, as_corpus

#: The text is always cut into this many parts, so that sums do not depend on the cores.
_PARTS = 2


@public
def train_endings(
    text: Text, language: str, *, l2: float = 1.0, iterations: int = 40
) -> EndingsModel:
    """Train a maximum-entropy model of word endings, for `rescore`.

    Stems and endings that are seen once are not told apart, which teaches the model what to do with
    unseen ones.

    Args:
        text: A corpus, or lists of words.
        language: The language whose Snowball stemmer splits words into stems and endings.
        l2: The strength of L2 regularisation: the inverse variance of the weights' Gaussian prior.
        iterations: The most iterations of L-BFGS.

    Returns:
        The model.

    Raises:
        InputError: An option is out of range, or the text has hardly any endings in that language.
        DependencyError: The `adapt` extra is not installed.
    """
    if not 0 < l2 < math.inf or iterations < 1:
        raise InputError("`l2` must be above 0, and `iterations` at least 1.")
    import_extra("scipy.optimize", "adapt", "the endings model")
    with stage("Splitting words") as progress:
        pieces, offsets = split_pairs(as_corpus(text), language)
        stems, endings = (
            sorted(unit for unit, count in Counter(pieces[side::2]).items() if count > 1)
            for side in range(2)
        )
        if len(endings) < 2:
            raise InputError(f"the text has hardly any endings. Is its language {language}?")
        units = (*RESERVED, *endings, *(stem for stem in stems if stem not in RESERVED))
        check_int32(size := len(TEMPLATES) * len(units) + 1, "features", "Train on less text.")
        features, outcomes = features_of(pieces, offsets, dict(zip(units, itertools.count())))
        count = len(RESERVED) + len(endings)
        cells, observed = _cells(features, outcomes, size, count)
        progress.result = f"{len(endings):,} endings, {len(observed):,} weights"
    with stage("Training the endings model", iterations) as progress:
        weights = _fit(cells, features, outcomes, observed, l2, iterations, progress.update)
    return EndingsModel(language, units, cells, weights.astype(np.float32))


def _cells(features: Ints, outcomes: Ints, size: int, count: int) -> tuple[Cells, Longs]:
    """Return the cells, and how often each was seen. The bias and other wide features get all."""
    seen, counts = np.unique(
        features.astype(np.int64) * count + outcomes[:, None], return_counts=True
    )
    wide = np.append(np.flatnonzero(np.bincount(seen // count) > count // 6 + 8), size - 1)
    keys = np.union1d(seen, wide[:, None] * count + np.arange(OTHER, count))
    observed = np.zeros(len(keys), np.int64)
    observed[keys.searchsorted(seen)] = counts
    offsets = offsets_of(np.bincount(keys // count, minlength=size))
    return Cells(offsets, (keys % count).astype(np.int32), count), observed


def _fit(
    cells: Cells,
    features: Ints,
    outcomes: Ints,
    observed: Longs,
    l2: float,
    iterations: int,
    progress: Update,
) -> Doubles:
    # A frequent cell's loss curves far more sharply. Scaling by that saves most iterations.
    scales, done = 1 / np.sqrt(observed + l2), itertools.count(1)
    parts = [np.array_split(array, _PARTS) for array in (features, outcomes)]

    def loss(scaled: Doubles) -> tuple[float, Doubles]:
        weights = scaled * scales
        factors, expected = factors_of(weights), np.zeros((_PARTS, len(weights)))
        logs = pool.map(partial(log_probabilities, cells, factors), *parts, expected)
        cost = l2 / 2 * (weights**2).sum() - sum(part.sum() for part in logs)
        return float(cost), (expected.sum(axis=0) - observed + l2 * weights) * scales

    with ThreadPoolExecutor(_PARTS) as pool:
        result = import_extra("scipy.optimize", "adapt", "the endings model").minimize(
            loss,
            np.zeros(len(observed)),
            method="L-BFGS-B",
            jac=True,
            callback=lambda _: progress(next(done)),
            options={"maxiter": iterations, "ftol": 1e-7, "maxcor": 6},
        )
    return np.asarray(result.x * scales)
