"""Improve a class n-gram with a larger text (Pera 2014, equations 11 to 16)."""

from collections.abc import Callable, Sequence

import numpy as np

from wfst.fst.symbols import SENTENCE_START
from wfst.lm.ngram.layers import from_layers, layers_of
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.normalization import normalize
from wfst.lm.ngram.operations.mixture import mix, tune_weights
from wfst.lm.ngram.tables import assemble, tables_of, with_suffixes
from wfst.lm.ngram.training.conditional import match_rows
from wfst.lm.ngram.trie import from_log10, to_log10
from wfst.text.corpus import Corpus

#: Trains a closed n-gram of some order over given symbols.
Trainer = Callable[[Corpus, int, Sequence[str] | None], NgramModel]


def borrowed(
    method: str, train: Trainer, order: int, small: Corpus, large: Corpus, tune: Corpus | None
) -> NgramModel:
    """Return the class n-gram of `small`, improved by `large`.

    An n-gram of `large` is not counted if it has a class that `small` lacks.
    """
    other = train(large, order, small.vocabulary)
    if method == "interpolate" and tune is not None:
        models = [train(small, order, None), other]
        return mix(models, tune_weights(models, tune))
    shorter = train(large, order - 1, small.vocabulary) if method == "normalized-backoff" else None
    return _backed_off(other, train(small, order - 1, None), shorter)


def _backed_off(large: NgramModel, small: NgramModel, shorter: NgramModel | None) -> NgramModel:
    """Take the top order from `large`, and back off to `small`, which is one order lower.

    To normalise, give `shorter`, the large text's model of that lower order. Each probability is
    multiplied by how much likelier `small` finds its suffix than `shorter` does. That is equation
    16, less the histories' probabilities, which 15 cancels.
    """
    top = tables_of(large)[-1]
    if shorter is not None:
        contexts = layers_of(large)[-1].contexts
        small_probs, large_probs = (
            from_log10(match_rows(m, top.words[:, 1:])[1]) for m in (small, shorter)
        )
        probs = from_log10(top.log10_probs) * small_probs / large_probs
        leftover, small_leftover, large_leftover = (
            np.maximum(1 - np.bincount(contexts, seen), 1e-7)
            for seen in (from_log10(top.log10_probs), small_probs, large_probs)
        )
        totals = np.bincount(contexts, probs) + leftover * small_leftover / large_leftover
        top = top._replace(log10_probs=to_log10(probs / totals[contexts]))
    layers = layers_of(with_suffixes(assemble(list(small.vocabulary), [*tables_of(small), top])[0]))
    normalize(layers, small.word_numbers[SENTENCE_START])
    return from_layers(small.vocabulary, layers)
