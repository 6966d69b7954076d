"""Find the weights for rescoring n-best lists, on a development set."""

from collections.abc import Sequence

import numpy as np

from wfst.arrays import Doubles, row_of_each
from wfst.decode.evaluation.error_rates import (
    Transcripts,
    check_transcripts,
    match_names,
    word_errors,
)
from wfst.decode.second_pass.nbest_rescoring import CostTable, Lists, RescoringWeights, Scorer
from wfst.progress import logger, stage
from wfst.public import public

#: In tuning, a hypothesis this much behind the best counts 1/e as much. Chosen by cross-validation.
_TEMPERATURE, _ROUNDS = 0.25, 6
_MODEL_WEIGHTS = np.append(0, np.round(np.geomspace(0.02, 20, 46), 3))
_GRAPH_WEIGHTS, _PENALTIES = np.arange(0, 41) / 20, np.arange(-32, 33) / 4


@public
def tune_rescoring(
    lists: Lists, models: Sequence[Scorer], references: Transcripts
) -> RescoringWeights:
    """Find the weights for `rescore` that give the fewest expected errors on development lists.

    Hypotheses that are nearly best count too, so that a lucky point does not win. The search is
    coordinate descent: each weight in turn moves to the best of a grid.

    Args:
        lists: Each development utterance's hypotheses.
        models: The models that `rescore` will be given, in the same order.
        references: The true words, by utterance id.

    Returns:
        The weights of the models and of the graph cost, and the insertion penalty.

    Raises:
        InputError: The lists and the references have no id in common, or a list is empty.
    """
    references = check_transcripts(references)
    match_names(references, lists, "n-best lists")
    lists = {name: entries for name, entries in lists.items() if name in references}
    table = CostTable(lists, models)
    names = [name for name, entries in lists.items() for _ in entries]
    errors = np.array(
        [word_errors(references[n], w) for n, w in zip(names, table.words, strict=True)]
    )
    grids = [*[_MODEL_WEIGHTS] * len(models), _GRAPH_WEIGHTS, _PENALTIES]

    rows, firsts = row_of_each(table.offsets), table.offsets[:-1]

    def expected_errors(vector: Doubles) -> float:
        costs = table.base + vector @ table.columns
        odds = np.exp((np.minimum.reduceat(costs, firsts)[rows] - costs) / _TEMPERATURE)
        means = np.add.reduceat(odds * errors, firsts) / np.add.reduceat(odds, firsts)
        return round(float(means.sum()), 2)  # A smaller gain is no reason to move.

    best = np.array([0.0] * len(models) + [1, 0])
    with stage("Tuning the weights"):
        for axis in list(range(len(grids))) * _ROUNDS:
            trials = np.tile(best, (len(grids[axis]), 1))
            trials[:, axis] = grids[axis]
            risks = list(map(expected_errors, trials))
            best = trials[np.lexsort((np.abs(grids[axis] - best[axis]), risks))[0]]
    if any(weight == _MODEL_WEIGHTS[-1] for weight in best[:-2]):
        logger.warning("a model has the highest weight that was tried. Check `lm_weight`.")
    *model_weights, graph_weight, penalty = best.tolist()
    return RescoringWeights(
        models=tuple(model_weights), graph_weight=graph_weight, insertion_penalty=penalty
    )
