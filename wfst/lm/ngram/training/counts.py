"""Count the n-grams of a text, order by order, straight into the trie's order.

If the text's positions are sorted by the k-gram that starts there, then stepping each one word
to the left and sorting stably by that word sorts them by (k+1)-gram. So each order costs one
counting sort, with no hashing and no comparisons, and it finds each n-gram's suffix on the way.
"""

from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wfst.arrays import Ints, Longs, offsets_of
from wfst.kernels import kernel

_BATCH = 4096


class Counts(NamedTuple):
    """The n-grams of one order, sorted. `contexts` and `suffixes` index the order below."""

    counts: Ints
    words: Ints  #: The last word.
    contexts: Ints
    suffixes: Ints
    by_first_word: Longs  #: Offsets: the n-grams that start with each word.


def count_ngrams(tokens: Ints, vocabulary_size: int, start: int, order: int) -> Iterator[Counts]:
    """Yield orders 1 to `order`. Every sentence of `tokens` opens with the word `start`."""
    unigrams = np.bincount(tokens, minlength=vocabulary_size)
    root, words = np.zeros(vocabulary_size, np.int32), np.arange(vocabulary_size, dtype=np.int32)
    lower = Counts(unigrams.astype(np.int32), words, root, root, np.arange(vocabulary_size + 1))
    yield lower

    # Rows of (position, the n-gram that starts there), in n-gram order.
    places, spare = np.empty((len(tokens), 2), np.int32), np.empty((len(tokens), 2), np.int32)
    buckets = offsets_of(unigrams)
    _place_words(tokens, buckets.copy(), places)
    used = len(tokens)
    for _ in range(order - 1):
        ends = buckets.copy()
        # Nothing comes before a sentence's start, so its n-grams are left behind.
        first, last = (
            bisect_left(places[:used, 1], n) for n in lower.by_first_word[start : start + 2]
        )
        for part in (places[:first], places[last:used]):
            _step_left(tokens, part, ends, spare, np.empty(_BATCH, np.int32))
        counts, contexts, suffixes = (np.empty(used, np.int32) for _ in range(3))
        by_first_word = np.zeros(vocabulary_size + 1, np.int64)
        used = _gather(spare, buckets, ends, places, counts, suffixes, by_first_word)
        counts, contexts, suffixes = (a[: by_first_word[-1]] for a in (counts, contexts, suffixes))
        _find_contexts(lower, suffixes, by_first_word, contexts)
        lower = Counts(counts, lower.words[suffixes], contexts, suffixes, by_first_word)
        yield lower


@kernel
def _place_words(tokens: Ints, ends: Longs, places: Ints) -> None:
    for position in range(len(tokens)):
        word = tokens[position]
        places[ends[word], 0], places[ends[word], 1] = position, word
        ends[word] += 1


@kernel
def _step_left(tokens: Ints, places: Ints, ends: Longs, stepped: Ints, words: Ints) -> None:
    """Move each place to the bucket of the word before it. It keeps its n-gram, as the suffix.

    A batch's words are fetched first, so that their cache misses overlap.
    """
    for first in range(0, len(places), len(words)):
        batch = places[first : first + len(words)]
        for index in range(len(batch)):
            words[index] = tokens[batch[index, 0] - 1]
        for index in range(len(batch)):
            at = ends[words[index]]
            stepped[at, 0], stepped[at, 1] = batch[index, 0] - 1, batch[index, 1]
            ends[words[index]] = at + 1


@kernel
def _gather(
    stepped: Ints,
    buckets: Longs,
    ends: Longs,
    places: Ints,
    counts: Ints,
    suffixes: Ints,
    by_first_word: Longs,
) -> int:
    """Number the runs of equal suffixes in each bucket, and return how many places there are."""
    ngram, used = -1, 0
    for word in range(len(buckets) - 1):
        for index in range(buckets[word], ends[word]):
            if index == buckets[word] or stepped[index, 1] != suffixes[ngram]:
                ngram += 1
                counts[ngram], suffixes[ngram] = 0, stepped[index, 1]
            counts[ngram] += 1
            places[used, 0], places[used, 1] = stepped[index, 0], ngram
            used += 1
        by_first_word[word + 1] = ngram + 1
    return used


@kernel
def _find_contexts(lower: Counts, suffixes: Ints, by_first_word: Longs, contexts: Ints) -> None:
    """The context of "a b c" starts with a, and its suffix is the context of "b c"."""
    for word in range(len(by_first_word) - 1):
        context = lower.by_first_word[word]
        for ngram in range(by_first_word[word], by_first_word[word + 1]):
            while lower.suffixes[context] != lower.contexts[suffixes[ngram]]:
                context += 1
            contexts[ngram] = context
