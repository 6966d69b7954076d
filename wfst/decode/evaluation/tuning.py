"""Search for the decoder's weights on a development set."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from wfst.decode.batch import Utterances, each_utterance
from wfst.decode.decoder import Decoder, check_weights
from wfst.decode.evaluation.error_rates import (
    Transcripts,
    check_transcripts,
    match_names,
    word_errors,
)
from wfst.decode.lattice.oracle import oracle_errors
from wfst.decode.lattice.trellis import Weights
from wfst.decode.passes import Passes
from wfst.decode.results import words_of
from wfst.errors import InputError, WfstError
from wfst.progress import logger, stage
from wfst.public import public
from wfst.workers import open_workers

_LM_FACTORS = (0.5, 0.6, 0.7, 0.85, 1.0, 1.2, 1.4, 1.7, 2.0)
_PENALTIES = (-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0)
_VIDEO_WEIGHTS = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)


class Trial(NamedTuple):
    lm_weight: float
    insertion_penalty: float
    video_weight: float
    wer: float


@dataclass(frozen=True, kw_only=True)
class Tuning:
    best: Trial
    trials: tuple[Trial, ...]
    oracle_wer: float  #: Of the best path of each trellis, chosen with the reference in hand.


@public
def tune_decoder(
    decoder: Decoder,
    utterances: Utterances,
    references: Transcripts,
    video: Utterances | None = None,
    *,
    lm_weights: Sequence[float] | None = None,
    insertion_penalties: Sequence[float] | None = None,
    video_weights: Sequence[float] | None = None,
    jobs: int | None = None,
) -> Tuning:
    """Decode once, with the decoder's own weights, and try every combination on the trellises.

    Of equally good combinations, the one nearest to the decoder's own wins.
    """
    passes, said = decoder._passes, check_transcripts(references)
    own = passes.weights
    axes = {
        "--video-weights": video_weights or (_VIDEO_WEIGHTS if video else [own.video_weight]),
        "--lm-weights": lm_weights or [round(own.lm_weight * f, 6) for f in _LM_FACTORS],
        "--insertion-penalties": insertion_penalties or _PENALTIES,
    }
    grid = [
        Weights(float(lm), float(penalty), own.audio_weight, float(seen))
        for seen, lm, penalty in itertools.product(*axes.values())
    ]
    for weights in grid:
        check_weights(weights)
    errors, oracle = _count_errors(passes, utterances, said, video, grid, jobs)
    total = sum(map(len, said.values()))
    trials = [
        Trial(weights.lm_weight, weights.insertion_penalty, weights.video_weight, 100 * n / total)
        for weights, n in zip(grid, errors, strict=True)
    ]

    def distance(trial: Trial) -> float:
        lm = abs(np.log(trial.lm_weight / own.lm_weight))
        penalty = abs(trial.insertion_penalty - own.insertion_penalty)
        return float(lm + (penalty + abs(trial.video_weight - own.video_weight)) / 4)

    best = min(trials, key=lambda trial: (trial.wer, distance(trial)))
    chosen = (best.video_weight, best.lm_weight, best.insertion_penalty)
    for (option, values), value in zip(axes.items(), chosen, strict=True):
        if len(set(values)) > 2 and value in (min(values), max(values)) and value != 0:
            logger.warning(
                "%g is at an end of %s, so a better value may lie beyond.", value, option
            )
    return Tuning(best=best, trials=tuple(trials), oracle_wer=100 * oracle / total)


def _count_errors(
    passes: Passes,
    utterances: Utterances,
    said: dict[str, list[str]],
    video: Utterances | None,
    grid: list[Weights],
    jobs: int | None,
) -> tuple[list[int], int]:
    """Return the errors under each of `grid`, and the oracle's."""
    if not any(said.values()):
        raise InputError("the reference has no words, so there is no rate.")

    def job(name: str, scores: npt.ArrayLike, frames: npt.ArrayLike | None) -> list[int]:
        return (
            _trellis_errors(passes, scores, frames, name, said[name], grid) if name in said else []
        )

    # Every word starts as a deletion, which is what an utterance with no result leaves it as.
    errors, names, is_any_decoded = np.full(len(grid) + 1, sum(map(len, said.values()))), {}, False
    with stage("Decoding and trying weights"), open_workers(jobs) as workers:
        for name, result in each_utterance(job, utterances, video, workers):
            names[name] = True
            if isinstance(result, WfstError):
                logger.warning("%s was not decoded: %s", name, result)
            elif result:
                errors += np.array(result) - len(said[name])
                is_any_decoded = True
    match_names(said, names, "scores")
    if not is_any_decoded:
        raise InputError("no utterance could be decoded.")
    return errors[:-1].tolist(), int(errors[-1])


def _trellis_errors(
    passes: Passes,
    scores: npt.ArrayLike,
    video: npt.ArrayLike | None,
    name: str,
    reference: list[str],
    grid: list[Weights],
) -> list[int]:
    warnings: list[str] = []
    first = passes.first_pass(scores, warnings)
    frames = passes.utterance_video(first, video, warnings)
    trellis, seen = passes.second_pass(first, frames, warnings)
    for warning in warnings:
        logger.warning("%s: %s", name, warning)
    symbols, errors = passes.graph.words, []
    count = functools.cache(functools.partial(word_errors, reference))
    # The nodes' shifts are chosen once for each video weight. The other weights barely move them.
    for video_weight, group in itertools.groupby(grid, lambda weights: weights.video_weight):
        own = seen.aligned(passes.weights._replace(video_weight=video_weight)) if seen else trellis
        errors += [count(words_of(own.best_path(weights), symbols)) for weights in group]
    return [*errors, oracle_errors(trellis, reference, symbols)]
