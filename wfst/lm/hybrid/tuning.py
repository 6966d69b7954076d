"""Choose a hybrid grammar's options on held-out text, and the models to mix it with."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wfst.arrays import Bools, Doubles
from wfst.errors import InputError
from wfst.lm.hybrid import derived_factors as derived
from wfst.lm.hybrid.derived_factors import CLUSTER, ENDING, LEMMA
from wfst.lm.hybrid.mixture import Component, mixed
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.hybrid.training import train_hybrid
from wfst.lm.ngram.operations.mixture import weights_by_em
from wfst.lm.ngram.training.in_memory import train_part
from wfst.lm.ngram.training.smoothing import Smoothing
from wfst.lm.ngram.trie import from_log10
from wfst.progress import Stage, hidden_stages, logger, stage
from wfst.public import public
from wfst.text.corpus import END, Corpus, Text, as_corpus
from wfst.text.tagged import TaggedCorpus, tagged_part, with_factors

#: The options of `train_hybrid` that tuning sets, and that a user therefore cannot.
CHOSEN_OPTIONS = ("history", "word_history", "structure", "frequent", "smoothing", "interpolate")
_CHOICES: dict[str, tuple[Any, ...]] = {
    "frequent": (0, 50, 150, 400),
    "history": (1, 2, 3, 4),
    "word_history": (1, 2, 3),
    "smoothing": ("kneser-ney", "witten-bell", "absolute"),
}
#: How many clusters, and how often a word must be seen to be clustered by itself.
_CLUSTERINGS = ((100, 10), (100, 5), (200, 3), (200, 10), (50, 10), (150, 5), (300, 5), (75, 20))
#: A change must lower the perplexity by this share, and a model that is mixed in by half of it.
_LEAST_GAIN = 0.002
#: The class model is a dense table, and no larger one is tried.
_MOST_CLASSES, _MOST_CELLS = 1500, 40_000_000
_NGRAM_ORDER = 4
#: Without held-out text, one run of so many sentences in ten is held out.
_RUN = 10


@dataclass(frozen=True)
class _Options:
    """A model to try. With no factors, it is the word n-gram."""

    factors: tuple[str, ...]
    frequent: int = 0
    history: int = 2
    word_history: int = 1
    smoothing: Smoothing = "kneser-ney"
    clustering: int | None = None  #: A place in `_CLUSTERINGS`. The factors then group rare words.

    def __str__(self) -> str:
        if not self.factors:
            return f"a word {_NGRAM_ORDER}-gram"
        if self.clustering is not None:
            return f"{_CLUSTERINGS[self.clustering][0]} clusters; history {self.history}"
        chosen = (f"{name.replace('_', ' ')} {getattr(self, name)}" for name in _CHOICES)
        return f"{','.join(self.factors)}; {', '.join(chosen)}"


@public
def tune_hybrid(
    tagged: TaggedCorpus,
    held_out: Text | None = None,
    *,
    mix: int = 8,
    vocabulary: Iterable[str] | None = None,
    top: int | None = None,
    min_count: int | None = None,
) -> HybridGrammar:
    """Train the hybrid grammar that has the least perplexity on held-out text.

    The factors, `frequent`, both histories and the smoothing of `train_hybrid` are chosen one at a
    time. That grammar is then interpolated with whichever other hybrids, clusterings of the words
    or word n-gram help most. A static graph holds only the first of them.

    Args:
        tagged: The training text, with every factor that may be used. The first is always used.
        held_out: Text to choose on, which needs no tags. By default a tenth of `tagged` serves,
            and the result is then trained on all of it.
        mix: The most models to interpolate. With 1 the result is a plain hybrid grammar.
        vocabulary: Keep only these words. Any word that is not kept becomes `<unk>`.
        top: Keep only this many of the commonest words.
        min_count: Keep only the words that occur this often.

    Returns:
        The grammar. `info` says what was chosen.

    Raises:
        InputError: `mix` is below 1, there is too little text to hold any out, or the held-out
            text has none of the grammar's words.
    """
    if mix < 1:
        raise InputError("`mix` must be at least 1.")
    if isinstance(vocabulary, Iterator):  # It is read for each model.
        vocabulary = list(vocabulary)
    limits = {"vocabulary": vocabulary, "top": top, "min_count": min_count}
    whole = _Trainer(tagged, limits)
    if held_out is None:
        rest, text = _split(tagged)
        trainer = _Trainer(rest, limits)
    else:
        trainer, text = whole, as_corpus(held_out)
    with stage("Choosing the options") as progress, hidden_stages():
        trials = _Trials(trainer, text, progress)
        chosen, weights = [_best_options(trials)], [1.0]
        progress.result = f"{chosen[0]}; held-out perplexity {trials.perplexity(chosen[0]):.2f}"
    if mix > 1:
        with stage("Choosing the models to mix in") as trials.progress, hidden_stages():
            chosen, weights = _best_mixture(trials, chosen[0], mix)
        for options, weight in zip(chosen, weights, strict=True):
            logger.info("Weight %.3f: %s", weight, options)
    with stage("Training"), hidden_stages():
        first, others = whole.hybrid(chosen[0]), [*map(whole.component, chosen[1:])]
    return mixed(first, others, weights) if others else first


def _split(tagged: TaggedCorpus) -> tuple[TaggedCorpus, Corpus]:
    """Runs are held out, since a sentence is too like the next to stand for new text."""
    if len(tagged.corpus) < _RUN:
        raise InputError(f"there are under {_RUN} sentences, so none can be held out. Give some.")
    ends, run = tagged.corpus.tokens == END, min(_RUN, len(tagged.corpus) // 10)
    is_held = (ends.cumsum() - ends) // run % 10 == 9
    return tagged_part(tagged, ~is_held), tagged_part(tagged, is_held).corpus


class _Trainer:
    """Trains any `_Options` on one text, with one vocabulary."""

    def __init__(self, tagged: TaggedCorpus, limits: Mapping[str, Any]) -> None:
        if "lemma" in tagged.factors[1:]:
            others = [factor for factor in tagged.factors if factor != "lemma"]
            tagged = with_factors(derived.with_common_lemmas(tagged), [*others, LEMMA])
        self.tagged, self._limits = derived.with_endings(tagged), limits

    def hybrid(self, options: _Options) -> HybridGrammar:
        tagged = with_factors(self.tagged, options.factors)
        if (place := options.clustering) is not None:
            tagged = derived.with_clusters(tagged, *_CLUSTERINGS[place], seed=place)
            tagged = with_factors(tagged, [CLUSTER])
        settings = {name: getattr(options, name) for name in _CHOICES}
        return train_hybrid(tagged, interpolate=True, **settings, **self._limits)

    def component(self, options: _Options) -> Component:
        if options.factors:
            return self.hybrid(options)
        words = self.hybrid(_Options(self.tagged.factors[:1])).vocabulary
        return train_part(self.tagged.corpus, _NGRAM_ORDER, vocabulary=words, has_unknown=True)


class _Trials:
    """The probability that each model tried gives to each held-out token."""

    def __init__(self, trainer: _Trainer, text: Corpus, progress: Stage) -> None:
        self._trainer, self._text, self.progress = trainer, text, progress
        self.factors, self.probs = trainer.tagged.factors, dict[_Options, Doubles]()
        self._too_large = set[_Options]()
        plain = trainer.hybrid(_Options(self.factors[:1]))
        known = plain.score_tokens(text).known
        if not known[text.tokens != END].any():
            raise InputError("no word of the held-out text is in the grammar. Check its case.")
        # An OOV counts only if the text has taught the grammar how likely one is.
        is_taught = not set(plain.vocabulary).issuperset(trainer.tagged.corpus.vocabulary)
        self._is_scored: Bools = known | is_taught

    def perplexity(self, options: _Options) -> float:
        """Try a model, unless it has been tried. One that is too large gets infinity."""
        if options not in self.probs and options not in self._too_large:
            model = self._trainer.component(options)
            if self.probs and _is_too_large(model):
                self._too_large.add(options)
            else:
                log10_probs = model.score_tokens(self._text).log10_probs
                self.probs[options] = from_log10(log10_probs[self._is_scored])
            self.progress.count(len(self.probs), None, "models tried")
        return _perplexity(self.probs[options]) if options in self.probs else np.inf

    def better(self, best: _Options, other: _Options) -> _Options:
        is_better = self.perplexity(best) * (1 - _LEAST_GAIN) > self.perplexity(other)
        return other if is_better else best


def _is_too_large(model: Component) -> bool:
    if not isinstance(model, HybridGrammar):
        return False
    states = 1 + sum(model.class_parts[0].counts[:-1])
    return len(model.classes) > _MOST_CLASSES or states * len(model.classes) > _MOST_CELLS


def _perplexity(probs: Doubles) -> float:
    return float(np.exp(-np.log(probs).mean()))


def _best_options(trials: _Trials) -> _Options:
    """Change one thing at a time, and keep what helps. The factors go in order of their worth."""
    best, others = _Options(trials.factors[:1]), list(trials.factors[1:])
    trials.perplexity(best)
    others.sort(key=lambda f: trials.perplexity(replace(best, factors=(*best.factors, f))))
    for _ in range(2):
        for factor in others:
            factors = set(best.factors) ^ {factor}
            ranked = tuple(f for f in (trials.factors[0], *others) if f in factors)
            best = trials.better(best, replace(best, factors=ranked))
        for name, values in _CHOICES.items():
            for value in values:
                best = trials.better(best, replace(best, **{name: value}))
    return best


def _unlike(best: _Options, factors: tuple[str, ...]) -> Iterator[_Options]:
    """Yield models that err in other ways than the best does."""
    tags = tuple(factor for factor in best.factors if factor not in (LEMMA, ENDING))
    plain = replace(best, factors=tags, frequent=0, history=2)
    yield _Options(())
    for place in range(len(_CLUSTERINGS)):
        yield replace(plain, clustering=place)
        yield replace(plain, clustering=place, factors=tags[:3], history=3)
    for count, (frequent, history) in itertools.product((1, 2, 3), ((0, 4), (50, 3), (400, 2))):
        yield replace(plain, factors=tags[:count], frequent=frequent, history=history)
    yield replace(plain, factors=(factors[0], ENDING), frequent=50)
    yield replace(plain, factors=tags[1:] or tags, history=3)
    yield replace(best, history=1)


def _best_mixture(trials: _Trials, best: _Options, most: int) -> tuple[list[_Options], list[float]]:
    """Add, one at a time, the model with which the mixture does best."""
    offered = [own for own in _unlike(best, trials.factors) if trials.perplexity(own) < np.inf]
    chosen, weights, probs = [best], np.ones(1), trials.probs[best]
    while len(chosen) < most and (left := [own for own in offered if own not in chosen]):
        share = 1 / (len(chosen) + 1)
        added = min(
            left, key=lambda own: _perplexity((1 - share) * probs + share * trials.probs[own])
        )
        table = np.stack([trials.probs[own] for own in (*chosen, added)], axis=1)
        new_weights = weights_by_em(table)
        if _perplexity(table @ new_weights) > (1 - _LEAST_GAIN / 2) * _perplexity(probs):
            break
        chosen, weights, probs = [*chosen, added], new_weights, table @ new_weights
    trials.progress.result = f"{len(chosen) - 1}; held-out perplexity {_perplexity(probs):.2f}"
    return chosen, weights.tolist()
