"""Search for the decoder's weights on a development set."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from wfst.decode.batch import Utterances, each_utterance
from wfst.decode.decoder import Decoder, check_weights, passes_of
from wfst.decode.evaluation.error_rates import (
    Transcripts,
    check_transcripts,
    match_names,
    word_errors,
)
from wfst.decode.fusion.options import video_weight_of
from wfst.decode.io.scores import ScoreFile
from wfst.decode.io.utterance_warnings import UtteranceWarnings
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
_GAIN_FACTORS = (0.125, 0.25, 0.5, 0.7, 1.0, 1.4, 2.0, 4.0, 8.0)
_MOST_WIDENINGS = 4
#: A wider beam than this costs more time and memory than any weight repays.
_MOST_BEAM_FACTOR = 2.0
#: The values to try, by the name of their parameter.
_Axes = dict[str, Sequence[float]]


class Trial(NamedTuple):
    """One combination of weights that `tune_decoder` tried.

    Attributes:
        lm_weight: The language-model weight.
        insertion_penalty: The cost for each word.
        video_weight: The stream weight of the video, or for automatic weights `"auto:GAIN"`.
        wer: The word error rate that they gave, as a percentage.
    """

    lm_weight: float
    insertion_penalty: float
    video_weight: float | str
    wer: float


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The result of `tune_decoder`.

    Attributes:
        best: The combination with the lowest word error rate.
        trials: Every combination that was tried.
        oracle_wer: The word error rate of each trellis's path with the fewest errors.
    """

    best: Trial
    trials: tuple[Trial, ...] = field(repr=False)
    oracle_wer: float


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
    widen: bool = False,
    jobs: int | None = None,
) -> Tuning:
    """Find the decoder's weights that give the lowest word error rate on a development set.

    It decodes once, with the decoder's weights, and tries every combination on the trellises. Of
    equally good combinations, the one nearest to the decoder's wins.

    Args:
        decoder: The decoder, whose lattice beam must leave alternatives to choose among.
        utterances: Each utterance's name and scores: a mapping, or pairs as from `read_scores`.
        references: The true words, by utterance id.
        video: The video scores, in the form of `utterances`.
        lm_weights: The values to try. By default from half to twice the decoder's.
        insertion_penalties: The values to try. By default from -2 to 2.
        video_weights: The values to try. By default from 0 to 8, if there is video. Where the
            decoder's weights are automatic these are gains, from an eighth to 8 times its own.
        widen: If the best value is the first or the last tried, try more beyond it, up to four
            times. Each time decodes again, with the best LM weight so far.
        jobs: How many utterances to decode at a time. By default one for each core.

    Returns:
        Every combination's word error rate, the best one, and the oracle's.

    Raises:
        InputError: A weight is out of range, the references have no words or none of the
            utterances, or no utterance could be decoded.
    """
    passes, references = passes_of(decoder), check_transcripts(references)
    initial = passes.weights
    is_automatic = passes.fusion is not None and passes.fusion.weigher.is_automatic
    gains = [round(initial.video_weight * factor, 6) for factor in _GAIN_FACTORS]
    usual = gains if is_automatic else _VIDEO_WEIGHTS
    axes: _Axes = {
        "video_weights": video_weights or (usual if video else [initial.video_weight]),
        "lm_weights": lm_weights or [round(initial.lm_weight * f, 6) for f in _LM_FACTORS],
        "insertion_penalties": insertion_penalties or _PENALTIES,
    }
    if widen:
        utterances, video = _repeatable(utterances), video and _repeatable(video)
    errors, oracle = dict[Weights, int](), 0
    for widenings in itertools.count():
        grid = [weights for weights in _grid(axes, initial) if weights not in errors]
        counts, oracle = _count_errors(
            passes, utterances, references, video, grid, jobs, not errors
        )
        errors.update(zip(grid, counts, strict=True))
        best = min(errors, key=lambda weights: (errors[weights], _distance(weights, initial)))
        edges = _edges(axes, best)
        ends = _tied_lm_end(axes, errors) | edges
        if not ends or not widen or widenings == _MOST_WIDENINGS:
            break
        axes |= {name: _widened(name, axes[name], value) for name, value in ends.items()}
        passes = _at_lm_weight(passes_of(decoder), ends.get("lm_weights", best.lm_weight))
    for name, value in edges.items():
        where = f"the widest range of {name.replace('_', ' ')}" if widen else f"`{name}`"
        logger.warning("%g is at an end of %s, so a better value may lie beyond.", value, where)
    total = sum(map(len, references.values()))

    def trial(weights: Weights) -> Trial:
        video_weight = video_weight_of(weights.video_weight, is_automatic)
        return Trial(*weights[:2], video_weight, 100 * errors[weights] / total)

    trials = tuple(map(trial, _grid(axes, initial)))
    return Tuning(best=trial(best), trials=trials, oracle_wer=100 * oracle / total)


def beam_factor(passes: Passes, lm_weight: float) -> float:
    """A lower LM weight spreads the paths' costs, so the beams must widen to keep those paths."""
    return min(max(1.0, passes.weights.lm_weight / lm_weight), _MOST_BEAM_FACTOR)


def _at_lm_weight(passes: Passes, lm_weight: float) -> Passes:
    """A trellis lacks the paths that win at a far weight, so the search moves with the grid."""
    settings, factor = passes.settings, beam_factor(passes, lm_weight)
    settings = settings._replace(
        beam=factor * settings.beam,
        lattice_beam=factor * settings.lattice_beam,
        acoustic_scale=1 / lm_weight,
    )
    return replace(passes, settings=settings, weights=passes.weights._replace(lm_weight=lm_weight))


def _repeatable(utterances: Utterances) -> Utterances:
    is_kept = isinstance(utterances, ScoreFile) and utterances.is_repeatable
    return utterances if is_kept or isinstance(utterances, Mapping) else list(utterances)


def _grid(axes: _Axes, initial: Weights) -> list[Weights]:
    grid = [
        Weights(float(lm), float(penalty), initial.audio_weight, float(video_weight))
        for video_weight, lm, penalty in itertools.product(*axes.values())
    ]
    for weights in grid:
        check_weights(weights)
    return grid


def _distance(weights: Weights, initial: Weights) -> float:
    lm = abs(np.log(weights.lm_weight / initial.lm_weight))
    penalty = abs(weights.insertion_penalty - initial.insertion_penalty)
    return float(lm + (penalty + abs(weights.video_weight - initial.video_weight)) / 4)


def _edges(axes: _Axes, best: Weights) -> dict[str, float]:
    """Return the best values that are at an end of their axes."""
    chosen = (best.video_weight, best.lm_weight, best.insertion_penalty)
    return {
        name: value
        for (name, values), value in zip(axes.items(), chosen, strict=True)
        if len(set(values)) > 2 and value in (min(values), max(values)) and value != 0
    }


def _tied_lm_end(axes: _Axes, errors: dict[Weights, int]) -> dict[str, float]:
    """Return the one end of the LM weights that does as well as any, unless that is perfectly."""
    values, least = axes["lm_weights"], min(errors.values())
    tied = {weights.lm_weight for weights, count in errors.items() if count == least}
    ends = tied & {min(values), max(values)}
    return {"lm_weights": ends.pop()} if least and len(ends) == 1 and len(set(values)) > 2 else {}


def _widened(name: str, values: Sequence[float], edge: float) -> list[float]:
    """Return an axis with more values beyond one end: up to twice as far, or three times."""
    sign = 1 if edge == max(values) else -1
    if name == "insertion_penalties":
        more = [edge + sign * abs(edge) * step for step in (0.5, 1, 2)]
    else:
        more = [edge * factor**sign for factor in (1.2, 1.4, 1.7, 2.0)]
    return sorted({*values, *(float(f"{value:.3g}") for value in more)})


class _Errors(NamedTuple):
    counts: list[int]  #: One utterance's word errors under each set of weights, then the oracle's.
    warnings: list[str]


def _count_errors(
    passes: Passes,
    utterances: Utterances,
    references: dict[str, list[str]],
    video: Utterances | None,
    grid: list[Weights],
    jobs: int | None,
    warns: bool,
) -> tuple[list[int], int]:
    """Return the errors under each of `grid`, and the oracle's."""
    if not any(references.values()):
        raise InputError("the reference has no words, so there is no rate.")

    def job(name: str, scores: npt.ArrayLike, frames: npt.ArrayLike | None) -> _Errors | None:
        if name not in references:
            return None
        return _trellis_errors(passes, scores, frames, references[name], grid)

    # Every word starts as a deletion, which is what an utterance with no result leaves it as.
    errors = np.full(len(grid) + 1, sum(map(len, references.values())))
    names, is_any_decoded = {}, False
    with (
        UtteranceWarnings() as warnings,
        stage("Decoding and trying weights"),
        open_workers(jobs) as workers,
    ):
        for name, result in each_utterance(job, utterances, video, workers):
            names[name] = True
            if isinstance(result, WfstError):
                if warns:
                    warnings.add_failure(name, result)
            elif result:
                warnings.add(name, result.warnings if warns else [])
                errors += np.array(result.counts) - len(references[name])
                is_any_decoded = True
    if warns:
        match_names(references, names, "scores")
    if not is_any_decoded:
        raise InputError("no utterance could be decoded.")
    return errors[:-1].tolist(), int(errors[-1])


def _trellis_errors(
    passes: Passes,
    scores: npt.ArrayLike,
    video: npt.ArrayLike | None,
    reference: list[str],
    grid: list[Weights],
) -> _Errors:
    _, trellis, alignments, _, warnings = passes.run(scores, video)
    symbols, errors = passes.graph.words, []
    count = functools.cache(functools.partial(word_errors, reference))
    # The nodes' shifts are chosen once for each video weight. The other weights barely move them.
    for video_weight, group in itertools.groupby(grid, lambda weights: weights.video_weight):
        shared = passes.weights._replace(video_weight=video_weight)
        aligned = alignments.aligned(shared) if alignments else trellis
        errors += [count(words_of(aligned.best_path(weights), symbols)) for weights in group]
    return _Errors([*errors, oracle_errors(trellis, reference, symbols)], warnings)
