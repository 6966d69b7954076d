"""Rescore n-best lists with any weighted set of models (Shin 2013, section 5.3)."""

import itertools
import logging
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wfst.arrays import Doubles, offsets_of
from wfst.decode.results import Hypothesis
from wfst.errors import InputError
from wfst.fst.symbols import is_unknown
from wfst.lexicon.subwords import is_continuation, join_subwords
from wfst.lm.vocabulary import case_hint
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import spelled_like

Lists = Mapping[str, Sequence[Hypothesis]]
#: The cost of a sentence that a model rules out. It is finite, so that one always wins.
_IMPOSSIBLE = 1e4
_MANY_UNKNOWN = 0.3


class Scorer(Protocol):
    def score(self, sentences: Iterable[Sequence[str]]) -> Doubles: ...


@dataclass(frozen=True, kw_only=True)
class RescoringWeights:
    """A hypothesis's new cost is its own, plus each model's cost times its weight, and so on."""

    models: tuple[float, ...]
    graph_weight: float = 1.0  #: On the first pass's graph cost. 0 takes that out.
    insertion_penalty: float = 0.0


class CostTable:
    """Every hypothesis's words and costs, a row each."""

    def __init__(self, lists: Lists, models: Sequence[Scorer]) -> None:
        if not isinstance(lists, Mapping) or not all(lists.values()) or not lists:
            raise InputError("expected each utterance's hypotheses, as read_nbest gives them.")
        if not all(hasattr(model, "score") for model in models):
            raise InputError("a model is a grammar or an endings model, not its file's name.")
        entries = list(itertools.chain(*lists.values()))
        self.words = [tuple(entry.words) for entry in entries]
        if any(map(is_continuation, itertools.chain(*self.words))):
            self.words = [tuple(join_subwords(units)) for units in self.words]
        self.offsets = offsets_of(np.array([len(own) for own in lists.values()]))
        self.base = np.array([entry.cost - entry.graph for entry in entries])
        for number, model in enumerate(models, 1):
            _check_coverage(number, model, self.words)
        with stage("Scoring the hypotheses"):
            costs = [np.minimum(-math.log(10) * m.score(self.words), _IMPOSSIBLE) for m in models]
        others = [[entry.graph for entry in entries], list(map(len, self.words))]
        self.columns = np.array([*costs, *others], np.float64)


def _check_coverage(number: int, model: Scorer, sentences: list[tuple[str, ...]]) -> None:
    """Unknown words all cost the same, so many of them leave only a bias towards short entries."""
    if not (known := set(getattr(model, "vocabulary", ()))):
        return
    counts = Counter(itertools.chain(*sentences))
    known = set(spelled_like(list(known), counts))
    share = sum(n for word, n in counts.items() if word not in known) / max(1, counts.total())
    hint = case_hint(tuple(counts), known)
    message = f"model {number} lacks {share:.1%} of the lists' words."
    if hint:
        raise InputError(message + hint)
    if share and not any(map(is_unknown, known)):
        logger.warning("%s It has no unknown word, so it all but rules those entries out.", message)
    else:
        logger.log(logging.WARNING if share > _MANY_UNKNOWN else logging.INFO, "%s", message)


def _vector(weights: RescoringWeights, count: int) -> Doubles:
    vector = np.array([*weights.models, weights.graph_weight, weights.insertion_penalty], float)
    if len(weights.models) != count or not np.all(np.abs(vector) <= 1e6):
        raise InputError(f"--weights takes one number for each of the {count} models.")
    return vector


@public
def rescore(
    lists: Lists, models: Sequence[Scorer], weights: RescoringWeights | None = None
) -> dict[str, list[Hypothesis]]:
    """Return the lists with new costs, best first. Sub-words are joined into words beforehand.

    A model is anything with `score`, such as a grammar. Each has weight 1 unless `weights` says.
    """
    vector = _vector(weights or RescoringWeights(models=(1.0,) * len(models)), len(models))
    table = CostTable(lists, models)
    graphs = vector @ table.columns
    rows = zip(table.words, (table.base + graphs).tolist(), graphs.tolist(), strict=True)
    rescored = {}
    for name, entries in lists.items():
        own = [e._replace(words=w, cost=c, graph=g) for e, (w, c, g) in zip(entries, rows)]  # noqa: B905
        rescored[name] = sorted(own, key=lambda entry: entry.cost)
    return rescored
