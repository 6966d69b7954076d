"""Count the n-grams of a text, order by order, straight into the trie's order.

If the text's positions are sorted by the k-gram that starts there, then stepping each one word
to the left and sorting stably by that word sorts them by (k+1)-gram. So each order costs one
counting sort, with no hashing and no comparisons, and it finds each n-gram's suffix on the way.
"""

from bisect import bisect_left
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from wfst.arrays import Ints, Longs, frozen, offsets_of
from wfst.kernels import kernel, prefetch
from wfst.memory import map_pages
from wfst.workers import in_halves

_AHEAD = 16


class Counts(NamedTuple):
    """The n-grams of one order, sorted. `contexts` and `suffixes` index the order below."""

    counts: Ints
    words: Ints  #: The last word.
    contexts: Ints
    suffixes: Ints
    by_first_word: Longs  #: Offsets: the n-grams that start with each word.


def count_ngrams(tokens: Ints, vocabulary_size: int, start: int, order: int) -> Iterator[Counts]:
    """Yield orders 1 to `order`. Every sentence of `tokens` opens with the word `start`."""
    unigrams = occurrences(tokens, vocabulary_size)
    root, words = np.zeros(vocabulary_size, np.int32), np.arange(vocabulary_size, dtype=np.int32)
    lower = Counts(unigrams, words, root, root, np.arange(vocabulary_size + 1))
    yield lower

    # Rows of (position, the n-gram that starts there), in n-gram order.
    places, spare = np.empty((len(tokens), 2), np.int32), np.empty((len(tokens), 2), np.int32)
    buckets = offsets_of(unigrams)
    with ThreadPoolExecutor(1) as beside:
        beside.submit(map_pages, spare)
        _place_words(tokens, buckets.copy(), places)
    used = len(tokens)
    for _ in range(order - 1):
        # Nothing comes before a sentence's start, so its n-grams are left behind.
        first, last = (
            bisect_left(places[:used, 1], n) for n in lower.by_first_word[start : start + 2]
        )
        fronts, backs = buckets[:-1].copy(), buckets[1:] - 1
        step = partial(_step_left, tokens, places, first, last, used, fronts, backs, spare)
        in_halves(step, np.array([0, used // 2, used]))
        counts, suffixes = np.empty(used, np.int32), np.empty(used, np.int32)
        by_first_word = np.zeros(vocabulary_size + 1, np.int64)
        used = _gather(spare, buckets, fronts, backs, places, counts, suffixes, by_first_word)
        size = by_first_word[-1]
        words, contexts = np.empty(size, np.int32), np.empty(size, np.int32)
        longer = Counts(counts[:size], words, contexts, suffixes[:size], by_first_word)
        in_halves(partial(_find_contexts, lower, longer), by_first_word)
        yield (lower := longer)


def occurrences(numbers: Ints, size: int) -> Ints:
    """Count each number from 0, and those past `size` with the last. `np.bincount` would copy."""
    _count(frozen(numbers), counts := np.zeros(size, np.int32))
    return counts


@kernel
def _count(numbers: Ints, counts: Ints) -> None:
    for index in range(len(numbers)):
        counts[min(numbers[index], len(counts) - 1)] += 1


@kernel
def _place_words(tokens: Ints, ends: Longs, places: Ints) -> None:
    for position in range(len(tokens)):
        word = tokens[position]
        places[ends[word], 0], places[ends[word], 1] = position, word
        ends[word] += 1


@kernel
def _step_left(
    tokens: Ints,
    places: Ints,
    skip_from: int,
    skip_to: int,
    used: int,
    fronts: Longs,
    backs: Longs,
    stepped: Ints,
    first_half: int,
    last_half: int,
) -> None:
    """Move each place to the bucket of the word before it. It keeps its n-gram, as the suffix.

    The first half of the places fills the buckets from the front, and the second half, taken
    backwards, fills them from the back. So two threads can share the work, and the order is kept.
    """
    for half in range(first_half, last_half):
        ends, way = (backs, -1) if half else (fronts, 1)
        for index in range(used - 1 if half else 0, used // 2 - half, way):
            prefetch(tokens, places[max(0, min(index + 2 * way * _AHEAD, used - 1)), 0] - 1)
            if not skip_from <= index < skip_to:
                word = tokens[places[index, 0] - 1]
                at = ends[word]
                stepped[at, 0], stepped[at, 1] = places[index, 0] - 1, places[index, 1]
                ends[word] = at + way


@kernel
def _gather(
    stepped: Ints,
    buckets: Longs,
    fronts: Longs,
    backs: Longs,
    places: Ints,
    counts: Ints,
    suffixes: Ints,
    by_first_word: Longs,
) -> int:
    """Number the runs of equal suffixes in each bucket, and return how many places there are."""
    ngram, used = -1, 0
    for word in range(len(buckets) - 1):
        suffix, count, gap = -1, 0, backs[word] + 1 - fronts[word]
        for place in range(buckets[word], buckets[word + 1] - gap):
            index = place + gap * (place >= fronts[word])
            is_new, suffix = stepped[index, 1] != suffix, stepped[index, 1]
            ngram, count = ngram + is_new, count * (1 - is_new) + 1
            counts[ngram], suffixes[ngram] = count, suffix
            places[used, 0], places[used, 1] = stepped[index, 0], ngram
            used += 1
        by_first_word[word + 1] = ngram + 1
    return used


@kernel
def _find_contexts(lower: Counts, longer: Counts, first: int, last: int) -> None:
    """Fill in the contexts and the last words of the n-grams that start with some words.

    The context of "a b c" starts with a, and its suffix is the context of "b c".
    """
    for ngram in range(longer.by_first_word[first], longer.by_first_word[last]):
        suffix = longer.suffixes[ngram]  # In a loop of their own, the cache misses overlap.
        longer.contexts[ngram], longer.words[ngram] = lower.contexts[suffix], lower.words[suffix]
    for word in range(first, last):
        context = lower.by_first_word[word]
        for ngram in range(longer.by_first_word[word], longer.by_first_word[word + 1]):
            while lower.suffixes[context] != longer.contexts[ngram]:
                context += 1
            longer.contexts[ngram] = context
