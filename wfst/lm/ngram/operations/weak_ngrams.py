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
    """Return `model`, which was trained on `text`, with its rarest n-grams corrected by `large`.

    Give the `weight` of the correction, or held-out text to `tune` it on.
    """
    model = with_suffixes(as_ngram(model, "retrained"))
    if model.order < 2:
        raise InputError("only a model of order 2 or more can be retrained.")
    with stage("Retraining the weak n-grams") as progress:
        own, borrowed = (_windows(model, as_corpus(part)) for part in (text, large))
        corrected = weak_corrections(model, own, borrowed)
        weight = choose_weight(corrected, weight, tune)
        progress.result = f"weight {weight:g}"
        return corrected(weight)


def choose_weight(
    make: Callable[[float], Grammar], weight: float | None, tune: Text | None
) -> float:
    """Return `weight`, or else the one whose grammar makes the text `tune` likeliest."""
    if weight is not None:
        if not 0 <= weight < 1:
            raise InputError("the weight must be at least 0 and below 1.")
        return weight
    if tune is None:
        raise InputError("give a weight, or held-out text to choose it on: --tune TEXT.")
    held_out = as_corpus(tune)
    return max(WEIGHTS, key=lambda value: log10_likelihood(make(value), held_out))


def weak_corrections(
    model: NgramModel, own: Ints, borrowed: Ints, last_words: Collection[int] | None = None
) -> Callable[[float], NgramModel]:
    """Return the function from a weight to the corrected model.

    `own` and `borrowed` have a row for each top-order event. `last_words` is for `normalize`.
    """
    top, below = model.nodes(model.order), model.nodes(model.order - 1)

    def totals(nodes: Ints, span: slice, values: np.ndarray) -> np.ndarray:
        inside = (nodes >= span.start) & (nodes < span.stop)
        return np.bincount(nodes[inside] - span.start, values[inside], span.stop - span.start)

    own_counts = totals(match_rows(model, own)[0], top, np.ones(len(own)))
    large = distinct_rows(borrowed[(borrowed != ABSENT).all(axis=1)])
    compressed = np.log1p(large.counts)
    shares = totals(match_rows(model, large.rows)[0], top, compressed)
    context_shares = totals(match_rows(model, large.rows[:, :-1])[0], below, compressed)
    weak = np.flatnonzero((own_counts == 1) & (shares > 0))

    def corrected(weight: float) -> NgramModel:
        layers = layers_of(model)
        contexts, chances = layers[-1].contexts, from_log10(layers[-1].log10_probs)
        seen = np.bincount(contexts, chances)[contexts[weak]]
        estimates = seen * shares[weak] / context_shares[contexts[weak]]
        chances[weak] += weight * (estimates - chances[weak])
        # A context may hand probability on to its unseen words, but never takes any from them.
        rise = np.maximum(1, np.bincount(contexts, chances)[contexts[weak]] / seen)
        scales = np.ones(below.stop - below.start)
        scales[contexts[weak]] = rise
        layers[-1].log10_probs[:] = to_log10(chances / scales[contexts])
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
