"""Train a back-off n-gram model with the whole text in memory."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from wfst import memory
from wfst.arrays import Bools, Ints, offsets_of
from wfst.errors import LimitError
from wfst.lm.grammar import Forced
from wfst.lm.ngram.layers import Layer, from_layers, keep_nodes
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.training.counts import Counts, count_ngrams, occurrences
from wfst.lm.ngram.training.estimation import Events, estimate
from wfst.lm.ngram.training.settings import (
    Settings,
    events_of,
    smooth_unigrams,
    training_options,
    warn_of_fallbacks,
)
from wfst.lm.ngram.training.smoothing import (
    KATZ_THRESHOLD,
    Discounts,
    Smoothing,
    tally_of,
)
from wfst.lm.ngram.trie import to_log10
from wfst.lm.vocabulary import TrainingText, training_text
from wfst.progress import Update, stage
from wfst.public import public
from wfst.text.corpus import Corpus, Text, as_corpus

# The sorting arrays, and the least that the model itself has been seen to take.
_BYTES_PER_TOKEN = 32


@public
def train_ngram(
    text: Text,
    *,
    order: int = 3,
    smoothing: Smoothing = "kneser-ney",
    interpolate: bool | None = None,
    cutoffs: int | Sequence[int] = (),
    katz_threshold: int = KATZ_THRESHOLD,
    vocabulary: Iterable[str] | None = None,
    top: int | None = None,
    min_count: int | None = None,
    vocab_type: Literal[0, 1, 2] = 1,
    oov_fraction: float = 0.5,
    cues: Iterable[str] = (),
    force_backoff: Forced | None = None,
    force_backoff_unk: Forced | None = None,
) -> NgramModel:
    """Train a back-off n-gram model. The default is the model of KenLM's `lmplz -o 3`.

    Args:
        text: A corpus, or lists of words.
        order: The length of the longest n-grams.
        smoothing: `kneser-ney` (modified), `katz` (Good-Turing), `witten-bell`, `absolute`,
            `linear` or `add-one`.
        interpolate: Whether to take the method's interpolated form, or its back-off form. By
            default only Kneser-Ney is interpolated.
        cutoffs: Drop the n-grams seen this often or less, as KenLM's `--prune` does: one count for
            every order from bigrams up, or one for each.
        katz_threshold: The highest count that Good-Turing discounts.
        vocabulary: Keep only these words. Alone, it also keeps those that the text lacks.
        top: Keep only this many of the commonest words.
        min_count: Keep only the words that occur this often.
        vocab_type: As in the CMU-Cambridge toolkit. 0 is closed, with no `<unk>`. 1 counts other
            words as `<unk>`. 2 gives `<unk>` only a unigram.
        oov_fraction: For type 2, `<unk>`'s share of the unigrams' discounted mass.
        cues: Context cues: words that may be in a history, but are never predicted.
        force_backoff: Cut histories at `<s>` and the cues. `inclusive` keeps the cue in the
            history, and `exclusive` does not.
        force_backoff_unk: The same, at `<unk>`.

    Returns:
        A model that sums to one in every context.

    Raises:
        InputError: The text has no words, or the options do not fit together.
        LimitError: The text does not fit in memory. `train_arpa` works through files.

    Example:
        >>> text = [["go", "left"], ["go", "right"]]
        >>> model = wfst.train_ngram(text, order=2, smoothing="witten-bell")
        >>> model
        <NgramModel of order 2 with 11 n-grams>
        >>> round(10 ** model.step(model.start_state, "go")[1], 3)  # 2 / (2 tokens + 1 type)
        0.667
        >>> wfst.write_grammar(model, "lm.arpa")
    """
    options = training_options(
        order=order, smoothing=smoothing, interpolate=interpolate, cutoffs=cutoffs,
        katz_threshold=katz_threshold, vocabulary=vocabulary, top=top, min_count=min_count,
        vocab_type=vocab_type, oov_fraction=oov_fraction, cues=cues,
        force_backoff=force_backoff, force_backoff_unk=force_backoff_unk,
    )  # fmt: skip
    with stage(f"Training a {smoothing} model of order {order}", order) as progress:
        prepared = training_text(as_corpus(text), *options.limits, options.cues)
        memory.release_freed()
        if (needed := _BYTES_PER_TOKEN * len(prepared.tokens)) > memory.available():
            raise LimitError(
                f"training needs about {memory.format_size(needed)} more memory than is left. "
                "With `memory` (of train_arpa, in Python), it works through files instead."
            )
        settings, orders = options.settings(prepared), _counted(prepared, order)
        prepared = replace(prepared, tokens=np.empty(0, np.int32))
        memory.release_freed()
        model, discounts = _train(prepared, orders, settings, progress.update)
        warn_of_fallbacks(settings, discounts)
        progress.result = model.summary
    return model


def train_part(
    corpus: Corpus,
    order: int,
    smoothing: Smoothing = "kneser-ney",
    interpolated: bool = True,
    vocabulary: Iterable[str] | None = None,
    has_unknown: bool = False,
) -> NgramModel:
    """Train an n-gram over classes, letters or graphones, as a part of some other model.

    Such vocabularies are small, so falling back to fixed discounts is usual and gets no warning.
    """
    text = training_text(corpus, vocabulary, None, None)
    options = training_options(order=order, smoothing=smoothing, vocab_type=1 if has_unknown else 0)
    settings = replace(options.settings(text), interpolated=interpolated)
    return _train(text, _counted(text, order), settings, lambda done: None)[0]


def _counted(text: TrainingText, order: int) -> list[Counts]:
    """All orders are counted first, so that the arrays for sorting are gone before more is made."""
    return list(count_ngrams(text.tokens, len(text.vocabulary), text.start, order))


def _train(
    text: TrainingText, orders: list[Counts], settings: Settings, update: Update
) -> tuple[NgramModel, list[Discounts]]:
    """Return the model, and each order's discounts. It uses `orders` up."""
    layers: list[Layer] = []
    kept_orders: list[Bools] = []
    discounts = []
    extensible = np.ones(1, bool)
    for order in range(1, settings.order + 1):
        ngrams, continuations = orders.pop(0), None
        possible, extensible = _possible(ngrams, extensible, order, settings)
        if orders and settings.smoothing == "kneser-ney":
            continuations = _continuation_counts(ngrams, orders[0], text.start)
        counts, kept = events_of(
            ngrams.counts, continuations, ngrams.words, possible, order, settings
        )
        discounts.append(settings.discounts(tally_of(counts, settings.katz_threshold)))
        del possible, continuations
        if order == 1:
            lower = smooth_unigrams(counts, discounts[0], text.unknown, settings)
            kept = settings.listed(text.unknown)
        else:
            offsets = offsets_of(occurrences(ngrams.contexts, len(lower)))
            events = Events(offsets, counts, kept, ngrams.suffixes)
            ngrams = ngrams._replace(counts=counts)
            memory.release_freed()
            lower, weights = estimate(events, lower, discounts[-1], settings.interpolated)
            del events, offsets
            layers[-1] = layers[-1]._replace(log10_backoffs=to_log10(weights))
            del weights
        no_weights = np.zeros(len(kept), np.float32)
        layers.append(
            Layer(ngrams.contexts, ngrams.words, to_log10(lower), no_weights, ngrams.suffixes)
        )
        kept_orders.append(kept)
        update(order)
    del ngrams, counts, lower
    return from_layers(*keep_nodes(text.vocabulary, layers, kept_orders)), discounts


def _possible(
    ngrams: Counts, allowed: Bools, order: int, settings: Settings
) -> tuple[Bools, Bools]:
    """Return which n-grams have an `allowed` history and a word of the vocabulary, and of those
    the ones that are allowed as histories."""

    def without(chosen: Bools, words: Bools) -> Bools:
        return chosen & ~words[ngrams.words] if words.any() else chosen

    possible = np.ones(len(ngrams.words), bool) if allowed.all() else allowed[ngrams.contexts]
    possible = without(possible, settings.absent)
    return possible, without(possible, settings.ends_history | settings.opens_history & (order > 1))


def _continuation_counts(ngrams: Counts, longer: Counts, start: int) -> Ints:
    """Count the distinct words before each n-gram. One that opens a sentence keeps its count."""
    counts = occurrences(longer.suffixes, len(ngrams.counts))
    opening = slice(*ngrams.by_first_word[start : start + 2])
    counts[opening] = ngrams.counts[opening]
    return counts
