"""Choose a model's vocabulary, and map a corpus to its word numbers."""

import itertools
import operator
from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from wfst.arrays import Ints, Longs, check_int32
from wfst.errors import InputError
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START, UNKNOWN
from wfst.kernels import kernel
from wfst.progress import logger
from wfst.spellings import spelled_like
from wfst.text.corpus import END, Corpus, with_words
from wfst.text.words import checked_words

_SPECIAL_WORDS = (SENTENCE_START, SENTENCE_END, UNKNOWN)


@dataclass(frozen=True, eq=False)
class ChosenVocabulary:
    """A model's vocabulary, with the numbers of `<s>`, `</s>` and `<unk>`."""

    vocabulary: tuple[str, ...]  #: Sorted. It has those three.
    numbers: Ints  #: For each word of the text, its place there, or `<unk>`'s.
    start: int
    end: int
    unknown: int


@dataclass(frozen=True, eq=False)
class TrainingText(ChosenVocabulary):
    """A corpus as `<s> ... </s> <s> ... </s>`, with `<unk>` for each word that was not chosen."""

    tokens: Ints


def training_text(
    corpus: Corpus,
    listed: Iterable[str] | None,
    top: int | None,
    min_count: int | None,
    cues: Collection[str] = (),
) -> TrainingText:
    if not all(map(operator.lt, corpus.vocabulary, corpus.vocabulary[1:])):
        corpus = with_words(corpus, corpus.vocabulary)
    words = choose_words(corpus.vocabulary, corpus.word_counts(), listed, top, min_count, cues)
    size = len(corpus.tokens) + 1 + int(np.count_nonzero(corpus.tokens[:-1] == END))
    check_int32(
        size,
        "words and sentence boundaries in the text",
        "Use less text, or train an n-gram through files: set `memory` (of train_arpa, in Python).",
    )
    tokens = np.full(size, words.start, np.int32)
    _mark_starts(corpus.tokens, np.append(words.numbers, np.int32(words.end)), tokens)
    return TrainingText(**vars(words), tokens=tokens)


@kernel
def _mark_starts(tokens: Ints, numbers: Ints, marked: Ints) -> None:
    """Renumber the tokens, and leave a place before each sentence. `END` takes the last number."""
    at = 1
    for token in tokens:
        marked[at] = numbers[token]
        at += 1 + (token == END)


def choose_words(
    words: tuple[str, ...],
    counts: Longs,
    listed: Iterable[str] | None,
    top: int | None,
    min_count: int | None,
    cues: Collection[str],
) -> ChosenVocabulary:
    """Return the words that are `listed`, among the `top`, and seen `min_count` times.

    A listed word that the text lacks is kept only if the list is the one limit. Equal counts are
    ranked in the order of `words`, which must be sorted. `cues` are always kept, and do not count
    towards `top`.
    """
    if (top is not None and top < 1) or (min_count is not None and min_count < 1):
        raise InputError("`top` and `min_count` must be at least 1.")
    allowed = None if listed is None else checked_words(listed, "the vocabulary")
    allowed = allowed and set(spelled_like(list(allowed), words))
    cues = spelled_like(list(cues), [*words, *(allowed or ())]) if cues else cues
    chosen = counts >= (min_count or 1)
    if allowed is not None:
        chosen &= [word in allowed for word in words]
    chosen[[n for word in (UNKNOWN, *cues) if (n := _place(words, word)) is not None]] = False
    if top is not None:
        chosen[np.argsort(np.where(chosen, -counts, 0), kind="stable")[top:]] = False
    if not chosen.any():
        raise InputError(f"no word of the text is in the vocabulary.{case_hint(words, allowed)}")
    kept = list(itertools.compress(words, chosen.tolist()))
    unseen = allowed.difference(kept) if allowed and top is None and min_count is None else ()
    added = sorted(w for w in {*unseen, *cues, *_SPECIAL_WORDS} if _place(kept, w) is None)
    vocabulary = tuple(sorted(kept + added))

    start, end, unknown = (bisect_left(vocabulary, word) for word in _SPECIAL_WORDS)
    renumbered, places = (
        np.full(len(words), unknown, np.int32),
        [bisect_left(vocabulary, w) for w in added],
    )
    renumbered[chosen] = np.delete(np.arange(len(vocabulary)), places)
    for word, place in zip(added, places, strict=True):
        if (number := _place(words, word)) is not None:
            renumbered[number] = place
    lost = counts[renumbered == unknown].sum() / counts.sum()
    if allowed is not None and lost > 0.5:
        logger.warning(
            "%.0f%% of the text is outside the vocabulary.%s",
            100 * lost,
            case_hint(words, allowed),
        )
    return ChosenVocabulary(vocabulary, renumbered, start, end, unknown)


def _place(words: Sequence[str], word: str) -> int | None:
    """Return the index of a word among sorted ones."""
    place = bisect_left(words, word)
    return place if place < len(words) and words[place] == word else None


def case_hint(words: Sequence[str], allowed: Collection[str] | None) -> str:
    """Return a sentence that blames letter case, if that is why `words` are not `allowed`."""
    if allowed is None:
        return ""
    words = spelled_like(words, allowed)
    folded = {word.casefold() for word in allowed}
    recased = sum(word.casefold() in folded for word in words if word not in allowed)
    matched = sum(word in allowed for word in words)
    return " The cause is letter case: bring both to one case." if recased > matched else ""
