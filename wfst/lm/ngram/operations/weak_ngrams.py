"""The A→A+B retraining of weak parameters (Pera 2014, equations 18 and 19).

An n-gram of the top order that the small text A has once is usually overrated. If the large text
B has it too, its probability becomes (1 - w) p + w m q. There m is all that its context gives to
seen n-grams, and q is its share of that context's counts in B, each compressed to ln(1 + count).
"""

from collections.abc import Callable, Collection

import numpy as np

from wfst.arrays import Ints
from wfst.errors import InputError
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lm.grammar import Grammar, log10_likelihood
from wfst.lm.ngram.layers import from_layers, layers_of
from wfst.lm.ngram.model import NgramModel, as_ngram
from wfst.lm.ngram.normalization import normalize
from wfst.lm.ngram.tables import with_suffixes
from wfst.lm.ngram.training.conditional import ABSENT, distinct_rows, match_rows
from wfst.lm.ngram.trie import from_log10, to_log10
from wfst.progress import stage
from wfst.public import public
from wfst.text.corpus import END, Corpus, Text, as_corpus

WEIGHTS = tuple(step / 10 for step in range(10))


@public
def retrain_weak(
    model: Grammar,
    text: Text,
    large: Text,
    *,
    weight: float | None = None,
    tune: Text | None = None,
) -> NgramModel:
    """Re-estimate a model's singleton top-order n-grams from a larger text.

    Give `weight` or `tune`. The model gains no word and no n-gram.

    Args:
        model: An n-gram model of order 2 or more.
        text: The text that it was trained on.
        large: The larger text.
        weight: How far a singleton moves towards the larger text's estimate, from 0 to below 1.
        tune: Held-out text, on which to choose the weight.

    Returns:
        The corrected model.

    Raises:
        InputError: The model is no such n-gram, or there is no usable `weight` and no `tune`.
    """
    model = with_suffixes(as_ngram(model, "retrained"))
    if model.order < 2:
        raise InputError("only a model of order 2 or more can be retrained.")
    with stage("Retraining the weak n-grams") as progress:
        events, large_events = (_windows(model, as_corpus(part)) for part in (text, large))
        corrected = weak_corrections(model, events, large_events)
        weight = choose_weight(corrected, weight, tune)
        progress.result = f"weight {weight:g}"
        return corrected(weight)


def choose_weight(
    make: Callable[[float], Grammar], weight: float | None, tune: Text | None
) -> float:
    """Return `weight`, or else the one whose grammar makes the text `tune` likeliest."""
    if weight is not None:
        if not 0 <= weight < 1:
            raise InputError("`weight` must be at least 0 and below 1.")
        return weight
    if tune is None:
        raise InputError("give `weight`, or held-out text to choose it on as `tune`.")
    held_out = as_corpus(tune)
    return max(WEIGHTS, key=lambda value: log10_likelihood(make(value), held_out))


def weak_corrections(
    model: NgramModel, events: Ints, large_events: Ints, last_words: Collection[int] | None = None
) -> Callable[[float], NgramModel]:
    """Return the function from a weight to the corrected model.

    `events` and `large_events` have a row per top-order event. `last_words` is for `normalize`.
    """
    top, below = model.nodes(model.order), model.nodes(model.order - 1)

    def totals(nodes: Ints, span: slice, values: np.ndarray) -> np.ndarray:
        inside = (nodes >= span.start) & (nodes < span.stop)
        return np.bincount(nodes[inside] - span.start, values[inside], span.stop - span.start)

    counts = totals(match_rows(model, events)[0], top, np.ones(len(events)))
    large = distinct_rows(large_events[(large_events != ABSENT).all(axis=1)])
    compressed = np.log1p(large.counts)
    shares = totals(match_rows(model, large.rows)[0], top, compressed)
    context_shares = totals(match_rows(model, large.rows[:, :-1])[0], below, compressed)
    weak = np.flatnonzero((counts == 1) & (shares > 0))

    def corrected(weight: float) -> NgramModel:
        layers = layers_of(model)
        contexts, probs = layers[-1].contexts, from_log10(layers[-1].log10_probs)
        seen = np.bincount(contexts, probs)[contexts[weak]]
        estimates = seen * shares[weak] / context_shares[contexts[weak]]
        probs[weak] += weight * (estimates - probs[weak])
        # A context may hand probability on to its unseen words, but never takes any from them.
        rise = np.maximum(1, np.bincount(contexts, probs)[contexts[weak]] / seen)
        scales = np.ones(below.stop - below.start)
        scales[contexts[weak]] = rise
        layers[-1].log10_probs[:] = to_log10(probs / scales[contexts])
        normalize(layers, model.word_numbers[SENTENCE_START], last_words)
        return from_layers(model.vocabulary, layers)

    return corrected


def _windows(model: NgramModel, corpus: Corpus) -> Ints:
    """Return every run of `model.order` tokens. One across a sentence's end matches nothing."""
    numbers = model.word_numbers.get_all(corpus.vocabulary, model.unknown)
    tokens = corpus.renumbered(numbers, model.word_numbers[SENTENCE_END])
    starts = np.append(0, np.flatnonzero(corpus.tokens == END)[:-1] + 1)
    tokens = np.insert(tokens, starts, model.word_numbers[SENTENCE_START])
    padded = np.append(np.full(model.order - 1, ABSENT, np.int32), tokens)
    return np.lib.stride_tricks.sliding_window_view(padded, model.order)
