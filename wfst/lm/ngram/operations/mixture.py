"""Static linear interpolation of n-gram models, and its weights by EM."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from wfst.arrays import Bools, Doubles, Ints, Longs
from wfst.errors import InputError
from wfst.fst.symbols import SENTENCE_START, UNKNOWN
from wfst.kernels import kernel
from wfst.lm.grammar import LOG_ZERO, Grammar
from wfst.lm.ngram.layers import Layer, from_layers, layers_of
from wfst.lm.ngram.model import NgramModel, as_ngram
from wfst.lm.ngram.normalization import normalize
from wfst.lm.ngram.tables import with_suffixes
from wfst.lm.ngram.trie import ROOT, Trie, follow, from_log10, to_log10
from wfst.lm.vocabulary import case_hint
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import ByWord, unified
from wfst.text.corpus import END, Corpus, Text, as_corpus

_MOST_ITERATIONS = 5000
_CONVERGED = 1e-7


@public
def mix(models: Sequence[Grammar], weights: Sequence[float] | None = None) -> NgramModel:
    """Interpolate n-gram models into one back-off model, as SRILM's `ngram -mix-lm` does.

    Each n-gram gets exactly the weighted sum of its probabilities, and the back-off weights are
    then set so that each context sums to one. A model gives nothing to a word that it lacks.

    Args:
        models: The n-gram models. Their orders and vocabularies may differ.
        weights: One for each model, such as `tune_weights` returns. They are scaled to sum to one,
            and are equal by default.

    Returns:
        A model with the words and n-grams of every model whose weight is above 0.

    Raises:
        InputError: A model is no n-gram, or the weights do not fit the models.

    Example:
        >>> news = wfst.train_ngram([["stocks", "fall"]], smoothing="witten-bell")
        >>> sport = wfst.train_ngram([["records", "fall"]], smoothing="witten-bell")
        >>> wfst.mix([news, sport], [0.7, 0.3]).vocabulary
        ('</s>', '<s>', '<unk>', 'fall', 'records', 'stocks')
    """
    shares = check_weights(weights, len(models))
    ngrams = [as_ngram(model, "mixed") for model in models]
    for model in ngrams[1:]:
        words = tuple(word for word in model.vocabulary if word[0] != "<")
        if hint := case_hint(words, set(ngrams[0].vocabulary)):
            logger.warning("the models share few words.%s", hint)
    with stage("Mixing") as progress, ThreadPoolExecutor(2) as pool:
        used = [(model, share) for model, share in zip(ngrams, shares, strict=True) if share]
        vocabulary = tuple(
            sorted(set(unified([w for model, _ in used for w in _spellings(model)])))
        )
        numbers = ByWord(zip(vocabulary, range(len(vocabulary)), strict=True))
        parts = list(pool.map(lambda pair: _Component(pair[0], pair[1], numbers), used))
        layers: list[Layer] = []
        for index in range(max(len(part.layers) for part in parts)):
            layers.append(_mix_order(parts, index, pool))
        del parts
        normalize(layers, numbers[SENTENCE_START])
        mixed = from_layers(vocabulary, layers)
        progress.result = mixed.summary
    return mixed


def check_weights(weights: Sequence[float] | None, count: int) -> list[float]:
    """Return `count` weights that sum to one."""
    values = [1.0] * count if weights is None else list(weights)
    if count == 0:
        raise InputError("there are no models to mix.")
    if (
        len(values) != count
        or not all(value >= 0 for value in values)
        or not 0 < sum(values) < math.inf
    ):
        raise InputError(f"`weights` takes {count} numbers, none negative and not all 0.")
    return [value / sum(values) for value in values]


@public
def tune_weights(models: Sequence[Grammar], text: Text) -> list[float]:
    """Find interpolation weights by EM, as SRILM's `compute-best-mix` does.

    Args:
        models: Grammars of any kind.
        text: Held-out text. Words that no model has are left out.

    Returns:
        The weights that minimise the mixture's perplexity on the text. They sum to one.

    Raises:
        InputError: There are no models, or no word of the text is in any.
    """
    return likeliest_weights(models, as_corpus(text))


def likeliest_weights(
    models: Sequence[Grammar], corpus: Corpus, chosen: Bools | bool = True
) -> list[float]:
    """Run EM on the `chosen` tokens of `corpus`."""
    check_weights(None, len(models))
    with stage("Tuning the weights") as progress:
        columns = []
        for model in models:
            scores = model.score_tokens(corpus)
            usable = scores.known & (scores.log10_probs > LOG_ZERO)
            columns.append(np.where(usable, from_log10(scores.log10_probs), 0))
        likelihoods = np.stack(columns, axis=1)
        is_scored = np.asarray(likelihoods.any(axis=1) & chosen)
        if not is_scored[corpus.tokens != END].any():
            raise InputError("no word of the held-out text is in any model. Check its letter case.")
        weights = weights_by_em(likelihoods[is_scored])
        progress.result = " ".join(f"{weight:.4f}" for weight in weights)
    return [float(weight) for weight in weights]


def weights_by_em(likelihoods: Doubles) -> Doubles:
    """Return the likeliest weights, given each token's probability in each model."""
    weights = np.full(likelihoods.shape[1], 1 / likelihoods.shape[1])
    for _ in range(_MOST_ITERATIONS):
        before = weights
        weights = weights * ((1 / (likelihoods @ weights)) @ likelihoods) / len(likelihoods)
        if np.abs(weights - before).max() < _CONVERGED:
            break
    return weights


def _spellings(model: NgramModel) -> list[str]:
    """Return the vocabulary, with the unknown word in its one standard spelling."""
    words = list(model.vocabulary)
    if model.unknown >= 0:
        words[model.unknown] = UNKNOWN
    return words


class _Component:
    """One component of the mixture, with its place in the mixture's latest order."""

    def __init__(self, model: NgramModel, share: float, numbers: dict[str, int]) -> None:
        self.model, self.share = with_suffixes(model), share
        self.layers = layers_of(self.model)
        self.mixed_words = np.array([numbers[word] for word in _spellings(model)], np.int64)
        self.component_words = np.full(len(numbers), -1, np.int32)
        self.component_words[self.mixed_words] = np.arange(len(self.mixed_words))
        #: For each of its n-grams of the last order, its place in the mixture.
        self.places = np.zeros(1, np.int64)
        #: For each of the mixture's n-grams of the last order, this model's state after it.
        self.states = np.zeros(1, np.int32)

    def keys(self, index: int) -> Longs:
        layer = self.layers[index]
        return self.places[layer.contexts] << 32 | self.mixed_words[layer.words]

    def probabilities(self, contexts: Ints, words: Ints) -> Doubles:
        states, probabilities = np.empty(len(words), np.int32), np.empty(len(words))
        trie, unknown = self.model.trie, self.model.unknown
        _score(
            trie, self.states[contexts], self.component_words[words], unknown, states, probabilities
        )
        self.states = states
        probabilities *= self.share
        return probabilities


def _mix_order(parts: list[_Component], index: int, pool: ThreadPoolExecutor) -> Layer:
    present = [part for part in parts if index < len(part.layers)]
    component_keys = list(pool.map(lambda part: part.keys(index), present))
    keys = np.sort(np.concatenate(component_keys), kind="stable")  # It merges the sorted runs.
    keys = keys[np.diff(keys, prepend=-1) != 0]
    suffixes = np.empty(len(keys), np.int32)
    for part, places in zip(present, pool.map(keys.searchsorted, component_keys), strict=True):
        suffixes[places] = part.places[np.asarray(part.layers[index].suffixes)]
        part.places = places
    contexts, words = (keys >> 32).astype(np.int32), keys.astype(np.int32)
    mixed = sum(
        pool.map(lambda part: part.probabilities(contexts, words), parts), np.zeros(len(keys))
    )
    return Layer(contexts, words, to_log10(mixed), np.zeros(len(keys), np.float32), suffixes)


@kernel
def _score(
    trie: Trie, before: Ints, words: Ints, unknown: int, after: Ints, probabilities: Doubles
) -> None:
    """Score each word after its state, and store the next state.

    A word that the model lacks (-1) gets nothing, and is the unknown word in a history.
    """
    for index in range(len(words)):
        word = words[index] if words[index] >= 0 else unknown
        after[index], probabilities[index] = ROOT, 0.0
        if word >= 0:
            after[index], log10_prob = follow(trie, before[index], word)
            if words[index] >= 0 and log10_prob > LOG_ZERO:
                probabilities[index] = np.exp(log10_prob * np.log(10.0))
