"""Train a back-off n-gram model from text."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wfst import memory
from wfst.arrays import Bools, Doubles, Ints, offsets_of
from wfst.errors import InputError
from wfst.lm.grammar import Forced, check_forced
from wfst.lm.ngram.arpa import MAX_ORDER
from wfst.lm.ngram.counting import Counts, count_ngrams
from wfst.lm.ngram.estimation import Events, estimate
from wfst.lm.ngram.layers import Layer, from_layers, keep_nodes
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.smoothing import BACKOFF_ONLY, KATZ_THRESHOLD, METHODS, Smoothing, discounts_for
from wfst.lm.ngram.trie import to_log10
from wfst.lm.vocabulary import TrainingText, training_text
from wfst.progress import Update, logger, stage
from wfst.text.corpus import Corpus, Text, as_corpus
from wfst.text.words import checked_words

MAX_KATZ_THRESHOLD = 1000
# The sorting arrays, and the least that the model itself has been seen to take.
_BYTES_PER_TOKEN = 32


@dataclass(frozen=True)
class _Settings:
    order: int
    smoothing: Smoothing
    interpolated: bool
    cutoffs: Sequence[int]
    katz_threshold: int
    oov_fraction: float  #: 0 unless the vocabulary is of type 2.
    # Per word:
    predicted: Bools
    absent: Bools  #: No n-gram may hold it.
    ends_history: Bools  #: No history may hold it.
    opens_history: Bools  #: A history may hold it only as its first word.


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
    """Return a model that sums to one in every context. The options are `wfst lm train`'s."""
    cutoffs = [cutoffs] if isinstance(cutoffs, int) else cutoffs
    check_options(order, smoothing, interpolate, cutoffs)
    if vocab_type not in (0, 1, 2) or not 0 < oov_fraction < 1:
        raise InputError("--vocab-type must be 0, 1 or 2, and --oov-fraction between 0 and 1.")
    if not 2 <= katz_threshold <= MAX_KATZ_THRESHOLD:
        raise InputError(f"--katz-threshold must be from 2 to {MAX_KATZ_THRESHOLD:,}.")
    check_forced(force_backoff, force_backoff_unk)
    cues = checked_words(cues, "the list of context cues")
    with stage(f"Training a {smoothing} model of order {order}", order) as progress:
        prepared = training_text(as_corpus(text), vocabulary, top, min_count, cues)
        memory.require(_BYTES_PER_TOKEN * len(prepared.tokens), "training")
        is_cue, is_unknown = np.zeros((2, len(prepared.vocabulary)), bool)
        is_cue[[prepared.start, *map(prepared.vocabulary.index, cues)]] = True
        is_unknown[prepared.unknown] = True

        def forced(kind: Forced) -> Bools:
            return is_cue & (force_backoff == kind) | is_unknown & (force_backoff_unk == kind)

        absent = is_unknown & (vocab_type != 1)
        settings = _Settings(
            order=order,
            smoothing=smoothing,
            interpolated=is_interpolated(smoothing, interpolate),
            cutoffs=_cutoffs_by_order(cutoffs, order),
            katz_threshold=katz_threshold,
            oov_fraction=oov_fraction if vocab_type == 2 else 0.0,
            predicted=~is_cue & ~absent,
            absent=absent,
            ends_history=forced("exclusive"),
            opens_history=forced("inclusive"),
        )
        model, fallbacks = _train(prepared, settings, progress.update)
        if fallbacks:
            logger.warning(
                "the text is too small or too regular to estimate every %s discount. Used %s.",
                smoothing,
                "; ".join(fallbacks),
            )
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
    """Return the model of a set of symbols, as a part of some other model.

    Such sets are small, so falling back to fixed discounts is usual and gets no warning.
    """
    text = training_text(corpus, vocabulary, None, None)
    symbols = np.arange(len(text.vocabulary))
    absent, nothing = (symbols == text.unknown) & (not has_unknown), symbols < 0
    settings = _Settings(
        order=order,
        smoothing=smoothing,
        interpolated=interpolated,
        cutoffs=[0] * order,
        katz_threshold=KATZ_THRESHOLD,
        oov_fraction=0.0,
        predicted=~absent & (symbols != text.start),
        absent=absent,
        ends_history=nothing,
        opens_history=nothing,
    )
    return _train(text, settings, lambda done: None)[0]


def is_interpolated(smoothing: Smoothing, interpolate: bool | None) -> bool:
    """Unless the user says, only Kneser-Ney is."""
    return smoothing == "kneser-ney" if interpolate is None else interpolate


def check_options(
    order: int, smoothing: Smoothing, interpolate: bool | None, cutoffs: Sequence[int]
) -> None:
    """Refuse options that do not go together. This needs no text, so it can come first."""
    if not 1 <= order <= MAX_ORDER:
        raise InputError(f"--order must be from 1 to {MAX_ORDER}.")
    if smoothing not in METHODS:
        raise InputError(f"--smoothing must be one of {', '.join(METHODS)}.")
    if interpolate and smoothing in BACKOFF_ONLY:
        raise InputError(
            f"{smoothing} smoothing has only a back-off form. Leave out --interpolate."
        )
    _cutoffs_by_order(cutoffs, order)


def _cutoffs_by_order(cutoffs: Sequence[int], order: int) -> list[int]:
    values = list(cutoffs) or [0]
    if len(values) != order:
        values = [0, *(values * (order - 1) if len(values) == 1 else values)]
    if len(values) == order and values[0] != 0:
        raise InputError("--cutoffs cannot drop unigrams. Use --min-count for that.")
    if len(values) != order or values != sorted(values):
        raise InputError(
            "--cutoffs takes one value, or one for each order from bigrams up, and none may be "
            "below the one before it."
        )
    return values


def _train(text: TrainingText, settings: _Settings, update: Update) -> tuple[NgramModel, list[str]]:
    """Return the model, and a phrase for each order whose discounts could not be estimated."""
    layers: list[Layer] = []
    kept_orders: list[Bools] = []
    fallbacks = []
    outcomes = int(np.count_nonzero(settings.predicted))
    lower = np.full(1, 1 / outcomes)
    orders = count_ngrams(text.tokens, len(text.vocabulary), text.start, settings.order)
    extensible = np.ones(1, bool)
    for order, (ngrams, longer) in enumerate(_with_next(orders), 1):
        # An n-gram is possible if its history is allowed and its last word is in the vocabulary.
        possible = extensible[ngrams.contexts] & ~settings.absent[ngrams.words]
        extensible = possible & ~settings.ends_history[ngrams.words]
        if order > 1:
            extensible &= ~settings.opens_history[ngrams.words]
        counts, kept = _events(ngrams, longer, possible, order, text.start, settings)

        discounts = discounts_for(
            counts, settings.smoothing, outcomes, settings.interpolated, settings.katz_threshold
        )
        if discounts.fallback:
            fallbacks.append(f"{discounts.fallback} for order {order}")
        offsets = offsets_of(np.bincount(ngrams.contexts, minlength=len(lower)))
        events = Events(offsets, counts, kept, ngrams.suffixes)
        reserved = settings.oov_fraction if order == 1 else 0.0
        lower, weights = estimate(events, lower, discounts, settings.interpolated, reserved)
        if order == 1:
            _complete_unigrams(lower, counts, weights[0], text.unknown, settings)
            kept[:] = True
        else:
            layers[-1].log10_backoffs[:] = to_log10(weights)
        no_weights = np.zeros(len(kept), np.float32)
        layers.append(
            Layer(ngrams.contexts, ngrams.words, to_log10(lower), no_weights, ngrams.suffixes)
        )
        kept_orders.append(kept)
        update(order)
    kept_orders[0][text.unknown] = not settings.absent[text.unknown] or settings.oov_fraction > 0
    return from_layers(*keep_nodes(text.vocabulary, layers, kept_orders)), fallbacks


def _events(
    ngrams: Counts,
    longer: Counts | None,
    possible: Bools,
    order: int,
    start: int,
    settings: _Settings,
) -> tuple[Ints, Bools]:
    """Return the counts to smooth, which are 0 for what is never predicted, and what to list."""
    counts = ngrams.counts
    if settings.smoothing == "kneser-ney" and longer is not None:
        counts = _continuation_counts(ngrams, longer, start)
    is_predicted = settings.predicted[ngrams.words]
    kept = possible & (ngrams.counts > settings.cutoffs[order - 1])
    if longer is None:
        kept &= is_predicted  # An n-gram that ends in a cue is listed only to serve as a context.
    return counts * (possible & is_predicted), kept


def _with_next(orders: Iterator[Counts]) -> Iterator[tuple[Counts, Counts | None]]:
    ngrams = next(orders)
    for longer in orders:
        yield ngrams, longer
        ngrams = longer
    yield ngrams, None


def _continuation_counts(ngrams: Counts, longer: Counts, start: int) -> Ints:
    """Count the distinct words before each n-gram. One that opens a sentence keeps its count."""
    counts = np.bincount(longer.suffixes, minlength=len(ngrams.counts)).astype(np.int32)
    opening = slice(*ngrams.by_first_word[start : start + 2])
    counts[opening] = ngrams.counts[opening]
    return counts


def _complete_unigrams(
    probabilities: Doubles, counts: Ints, weight: float, unknown: int, settings: _Settings
) -> None:
    """Give unseen words their part of the uniform distribution, and `<unk>` what was reserved.

    As in the CMU toolkit, an unseen word gets no more than the rarest seen one. Otherwise a lone
    unseen word would take all that was held back, and outrank every other.
    """
    is_seen, unseen = counts > 0, settings.predicted & (counts == 0)
    share = weight / np.count_nonzero(settings.predicted)
    excess = max(0.0, share - probabilities[is_seen].min()) * np.count_nonzero(unseen)
    probabilities[unseen] = min(share, probabilities[is_seen].min())
    probabilities[is_seen] *= 1 + excess / probabilities[is_seen].sum()
    if settings.oov_fraction:
        probabilities[unknown] = 1 - probabilities.sum()
