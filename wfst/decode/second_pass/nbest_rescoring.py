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
    """Any model that scores whole sentences, such as a grammar or an `EndingsModel`."""

    def score(self, sentences: Iterable[Sequence[str]]) -> Doubles:
        """Score each sentence.

        Args:
            sentences: The words of each, with no sentence boundaries.

        Returns:
            The log10 probability of each.
        """


@dataclass(frozen=True, kw_only=True)
class RescoringWeights:
    """The weights of the costs that `rescore` adds to a hypothesis's acoustic part.

    The arguments are also its attributes.

    Args:
        models: The weight of each model's cost, -ln P(words), in the order of the models.
        graph_weight: The weight of the first pass's graph cost. 0 removes that.
        insertion_penalty: A cost for each word.
    """

    models: tuple[float, ...]
    graph_weight: float = 1.0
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
        self.offsets = offsets_of(np.array([len(hypotheses) for hypotheses in lists.values()]))
        self.base = np.array([entry.cost - entry.graph for entry in entries])
        for number, model in enumerate(models, 1):
            _check_coverage(number, model, self.words)
        with stage("Scoring the hypotheses"):
            costs = [np.minimum(-math.log(10) * m.score(self.words), _IMPOSSIBLE) for m in models]
        others = [[entry.graph for entry in entries], list(map(len, self.words))]
        self.columns = np.array([*costs, *others], np.float64)


def _check_coverage(number: int, model: Scorer, sentences: list[tuple[str, ...]]) -> None:
    """Report the lists' words that a model lacks. Many of them bias it towards short entries."""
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
        raise InputError(f"`weights` takes one number for each model, so {count} here.")
    return vector


@public
def rescore(
    lists: Lists, models: Sequence[Scorer], weights: RescoringWeights | None = None
) -> dict[str, list[Hypothesis]]:
    """Rerank n-best lists with more language models. Sub-words are first joined into words.

    Args:
        lists: Each utterance's hypotheses, as `read_nbest` or `Decoding.nbest` gives them.
        models: Grammars, endings models, or anything else that has `score`.
        weights: How to combine the costs. By default each model and the graph have weight 1.

    Returns:
        The lists, best first. An entry's `graph` is now all of its cost but the acoustic part.

    Raises:
        InputError: A list is empty, `weights` does not have one weight for each model, or a
            model's words are in another letter case.

    Example:
        >>> lists = {"u1": [
        ...     wfst.Hypothesis(("no", "home"), cost=5.0, acoustic=40.0, visual=0.0, graph=1.0),
        ...     wfst.Hypothesis(("go", "home"), cost=5.5, acoustic=45.0, visual=0.0, graph=1.0),
        ... ]}
        >>> bigram = wfst.train_ngram([["go", "home"], ["no"]], order=2, smoothing="witten-bell")
        >>> [entry.words for entry in wfst.rescore(lists, [bigram])["u1"]]
        [('go', 'home'), ('no', 'home')]
    """
    vector = _vector(weights or RescoringWeights(models=(1.0,) * len(models)), len(models))
    table = CostTable(lists, models)
    graphs = vector @ table.columns
    rows = zip(table.words, (table.base + graphs).tolist(), graphs.tolist(), strict=True)
    rescored = {}
    for name, entries in lists.items():
        hypotheses = [e._replace(words=w, cost=c, graph=g) for e, (w, c, g) in zip(entries, rows)]  # noqa: B905
        rescored[name] = sorted(hypotheses, key=lambda entry: entry.cost)
    return rescored
