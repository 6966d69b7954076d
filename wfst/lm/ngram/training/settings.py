"""The options of n-gram training, and what they mean for each word and each count."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wfst.arrays import Bools, Doubles, Indices, Ints
from wfst.errors import InputError
from wfst.lm.grammar import Forced, check_forced
from wfst.lm.ngram.arpa.reader import MAX_ORDER
from wfst.lm.ngram.training.estimation import Events, estimate
from wfst.lm.ngram.training.smoothing import (
    BACKOFF_ONLY,
    KATZ_THRESHOLD,
    METHODS,
    Discounts,
    Smoothing,
    Tally,
    discounts_from,
)
from wfst.lm.vocabulary import ChosenVocabulary
from wfst.progress import logger
from wfst.spellings import spelled_like
from wfst.text.words import checked_words

MAX_KATZ_THRESHOLD = 1000


@dataclass(frozen=True, eq=False)
class Settings:
    """The training options, applied to one vocabulary."""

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

    def discounts(self, tally: Tally) -> Discounts:
        outcomes = int(np.count_nonzero(self.predicted))
        return discounts_from(
            tally, self.smoothing, outcomes, self.interpolated, self.katz_threshold
        )

    def listed(self, unknown: int) -> Bools:
        """Return which words have a unigram."""
        listed = np.ones(len(self.absent), bool)
        listed[unknown] = not self.absent[unknown] or self.oov_fraction > 0
        return listed


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    """Checked options, before any text is seen."""

    order: int
    smoothing: Smoothing
    interpolated: bool
    cutoffs: list[int]
    katz_threshold: int
    limits: tuple[Iterable[str] | None, int | None, int | None]  #: The list, `top` and `min_count`.
    vocab_type: int
    oov_fraction: float
    cues: set[str]
    forced: tuple[Forced | None, Forced | None]  #: At the cues, and at the unknown word.

    def settings(self, words: ChosenVocabulary) -> Settings:
        is_cue, is_unknown = np.zeros((2, len(words.vocabulary)), bool)
        cues = spelled_like(list(self.cues), words.vocabulary) if self.cues else []
        is_cue[[words.start, *map(words.vocabulary.index, cues)]] = True
        is_unknown[words.unknown] = True

        def forced(kind: Forced) -> Bools:
            return is_cue & (self.forced[0] == kind) | is_unknown & (self.forced[1] == kind)

        absent = is_unknown & (self.vocab_type != 1)
        return Settings(
            order=self.order,
            smoothing=self.smoothing,
            interpolated=self.interpolated,
            cutoffs=self.cutoffs,
            katz_threshold=self.katz_threshold,
            oov_fraction=self.oov_fraction if self.vocab_type == 2 else 0.0,
            predicted=~is_cue & ~absent,
            absent=absent,
            ends_history=forced("exclusive"),
            opens_history=forced("inclusive"),
        )


def training_options(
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
) -> TrainingOptions:
    """Check the options of `train_ngram` and `train_arpa`."""
    cutoffs = [cutoffs] if isinstance(cutoffs, int) else cutoffs
    check_options(order, smoothing, interpolate, cutoffs)
    if vocab_type not in (0, 1, 2) or not 0 < oov_fraction < 1:
        raise InputError("`vocab_type` must be 0, 1 or 2, and `oov_fraction` between 0 and 1.")
    if not 2 <= katz_threshold <= MAX_KATZ_THRESHOLD:
        raise InputError(f"`katz_threshold` must be from 2 to {MAX_KATZ_THRESHOLD:,}.")
    check_forced(force_backoff, force_backoff_unk)
    return TrainingOptions(
        order=order,
        smoothing=smoothing,
        interpolated=is_interpolated(smoothing, interpolate),
        cutoffs=_cutoffs_by_order(cutoffs, order),
        katz_threshold=katz_threshold,
        limits=(vocabulary, top, min_count),
        vocab_type=vocab_type,
        oov_fraction=oov_fraction,
        cues=checked_words(cues, "the list of context cues"),
        forced=(force_backoff, force_backoff_unk),
    )


def is_interpolated(smoothing: Smoothing, interpolate: bool | None) -> bool:
    """Whether to take the interpolated form. By default only Kneser-Ney does."""
    return smoothing == "kneser-ney" if interpolate is None else interpolate


def check_options(
    order: int, smoothing: Smoothing, interpolate: bool | None, cutoffs: Sequence[int]
) -> None:
    """Refuse options that do not go together. This needs no text, so it can come first."""
    if not 1 <= order <= MAX_ORDER:
        raise InputError(f"`order` must be from 1 to {MAX_ORDER}.")
    if smoothing not in METHODS:
        raise InputError(f"`smoothing` must be one of {', '.join(METHODS)}.")
    if interpolate and smoothing in BACKOFF_ONLY:
        raise InputError(
            f"{smoothing} smoothing has only a back-off form. Leave out `interpolate`."
        )
    _cutoffs_by_order(cutoffs, order)


def _cutoffs_by_order(cutoffs: Sequence[int], order: int) -> list[int]:
    values = list(cutoffs) or [0]
    if len(values) != order:
        values = [0, *(values * (order - 1) if len(values) == 1 else values)]
    if len(values) == order and values[0] != 0:
        raise InputError("`cutoffs` cannot drop unigrams. Use `min_count` for that.")
    if len(values) != order or values != sorted(values):
        raise InputError(
            "`cutoffs` takes one value, or one for each order from bigrams up, and none may be "
            "below the one before it."
        )
    return values


def events_of(
    counts: Indices,
    continuations: Indices | None,
    words: Indices,
    possible: Bools,
    order: int,
    settings: Settings,
) -> tuple[Ints, Bools]:
    """Return the counts to smooth, which are 0 for what is never predicted, and what to list.

    `continuations` is how many distinct words come before each n-gram, or None at the top order.
    """
    is_predicted = settings.predicted[words]
    kept = possible & (counts > settings.cutoffs[order - 1])
    if order == settings.order:
        kept &= is_predicted  # An n-gram that ends in a cue is listed only to serve as a context.
    if settings.smoothing == "kneser-ney" and continuations is not None:
        counts = continuations
    return (counts * (possible & is_predicted)).astype(np.int32, copy=False), kept


def smooth_unigrams(
    counts: Ints, discounts: Discounts, unknown: int, settings: Settings
) -> Doubles:
    """Give unseen words their part of the uniform distribution, and `<unk>` what was reserved.

    As in the CMU toolkit, an unseen word gets no more than the rarest seen one. Otherwise a lone
    unseen word would take all that was held back, and outrank every other.
    """
    is_seen, unseen = counts > 0, settings.predicted & (counts == 0)
    events = Events(np.array([0, len(counts)]), counts, is_seen, np.zeros(len(counts), np.int32))
    outcomes = np.count_nonzero(settings.predicted)
    probabilities, [weight] = estimate(
        events, np.full(1, 1 / outcomes), discounts, settings.interpolated, settings.oov_fraction
    )
    share = weight / outcomes
    excess = max(0.0, share - probabilities[is_seen].min()) * np.count_nonzero(unseen)
    probabilities[unseen] = min(share, probabilities[is_seen].min())
    probabilities[is_seen] *= 1 + excess / probabilities[is_seen].sum()
    if settings.oov_fraction:
        probabilities[unknown] = 1 - probabilities.sum()
    return probabilities


def warn_of_fallbacks(settings: Settings, discounts: Sequence[Discounts]) -> None:
    orders = enumerate(discounts, 1)
    if used := [f"{d.fallback} for order {order}" for order, d in orders if d.fallback]:
        logger.warning(
            "the text is too small or too regular to estimate every %s discount. Used %s.",
            settings.smoothing,
            "; ".join(used),
        )
