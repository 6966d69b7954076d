"""A hybrid grammar that is interpolated, word by word, with other hybrids and word n-grams."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from wfst.arrays import Doubles
from wfst.errors import InputError
from wfst.fst.core import Fst
from wfst.lm.grammar import Forced, TokenScores
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.trie import from_log10
from wfst.progress import logger
from wfst.text.corpus import Corpus

Component = HybridGrammar | NgramModel


@dataclass(frozen=True, eq=False, repr=False)
class MixedHybrid(HybridGrammar):
    """Its scores and steps are the mixture's. Its classes and its G are the first component's."""

    others: tuple[Component, ...] = ()
    weights: tuple[float, ...] = (1.0,)  #: Its own, and then those of `others`.

    def __post_init__(self) -> None:
        is_whole = len(self.weights) == 1 + len(self.others) and math.isclose(sum(self.weights), 1)
        if not is_whole or min(self.weights) <= 0:
            raise InputError("its weights must be one for each component, and sum to 1.")
        if any(other.vocabulary != self.vocabulary for other in self.others):
            raise InputError("its components have different words.")

    @cached_property
    def components(self) -> tuple[Component, ...]:
        return (HybridGrammar(**_own_fields(self)), *self.others)

    def _mixed(self, log10_probs: Iterable[Doubles]) -> Doubles:
        terms = (w * from_log10(own) for w, own in zip(self.weights, log10_probs, strict=True))
        return np.asarray(np.log10(sum(terms)))

    @property
    def start_state(self) -> Any:
        return tuple(component.start_state for component in self.components)

    def step_all(self, states: Sequence[Any], words: Sequence[str]) -> tuple[list[Any], Doubles]:
        if not all(isinstance(own, tuple) and len(own) == len(self.weights) for own in states):
            raise InputError("that is not a state of this model.")
        steps = [
            component.step_all([state[place] for state in states], words)
            for place, component in enumerate(self.components)
        ]
        after, log10_probs = zip(*steps, strict=True)
        return list(zip(*after, strict=True)), self._mixed(log10_probs)

    def score_tokens(self, corpus: Corpus, forced: Mapping[str, Forced] = {}) -> TokenScores:
        scores = [component.score_tokens(corpus, forced) for component in self.components]
        return scores[0]._replace(log10_probs=self._mixed(own.log10_probs for own in scores))

    def score(self, sentences: Iterable[Sequence[str]]) -> Doubles:
        words, starts = self._sentences(sentences)
        if not len(starts):
            return np.empty(0)
        corpus = Corpus(self.word_part.vocabulary, np.where(words == words[-1], -1, words))
        return np.add.reduceat(self.score_tokens(corpus).log10_probs, starts)

    def automaton(self, labels: Mapping[str, int]) -> Fst:
        return first_alone(self, "G").automaton(labels)

    def statistics(self) -> dict[str, Any]:
        models = (_described(component) for component in self.components)
        facts = {"weights": [round(weight, 3) for weight in self.weights]}
        return (
            super().statistics()
            | facts
            | {f"component_{n}": own for n, own in enumerate(models, 1)}
        )


def _own_fields(grammar: HybridGrammar) -> dict[str, Any]:
    return {field.name: getattr(grammar, field.name) for field in fields(HybridGrammar)}


def mixed(
    first: HybridGrammar, others: Sequence[Component], weights: Sequence[float]
) -> MixedHybrid:
    return MixedHybrid(**_own_fields(first), others=tuple(others), weights=tuple(weights))


def first_alone(grammar: HybridGrammar, result: str) -> HybridGrammar:
    """Return a grammar without what it is mixed with. Warn that the `result` then lacks that."""
    if not isinstance(grammar, MixedHybrid):
        return grammar
    logger.warning(
        "%s has only the first of this hybrid grammar's %d components. The whole mixture serves "
        "in a dynamic graph, and in a second pass.",
        *(result, len(grammar.weights)),
    )
    return HybridGrammar(**_own_fields(grammar))


def _described(component: Component) -> str:
    if isinstance(component, NgramModel):
        return f"word {component.order}-gram"
    history, words = component.class_parts[0].order - 1, component.word_part.order - 2
    classes = f"{len(component.classes):,} classes of {','.join(component.factors)}"
    return f"{classes}; history {history}, word history {words}"
