"""Divide a recognised show into stories, by lexical cohesion.

Each story draws its words from a distribution of its own, which has a uniform Dirichlet prior
(Eisenstein and Barzilay 2008). Each also has a fixed cost, and dynamic programming finds the
division that costs least in all (Utiyama and Isahara 2001).
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from wfst.adapt.index import DocumentIndex, stop_words_of
from wfst.arrays import Doubles, Ints, Longs, offsets_of
from wfst.errors import InputError
from wfst.kernels import kernel
from wfst.lexicon.packing import number_symbols
from wfst.progress import stage
from wfst.public import public
from wfst.spellings import folded
from wfst.text.corpus import check_sentence

_STOP_WORDS = 100
#: Words that start with the same letters count as one, which joins most inflected forms.
_STEM_LETTERS = 6
#: No story has more utterances. This keeps the time linear in the length of the show.
_LONGEST = 2000


@public
def segment_stories(
    hypotheses: Mapping[str, Sequence[str]], index: DocumentIndex, *, penalty: float = 0.5
) -> dict[str, list[str]]:
    """Divide a show into stories: runs of utterances that keep using the same words.

    Args:
        hypotheses: Each utterance's first-pass words, in the order in which they were spoken.
        index: Documents in the show's language. Their commonest words are ignored.
        penalty: What a story costs, as a multiple of the log of the number of words. A higher one
            gives fewer, longer stories.

    Returns:
        The ids of each story's utterances, under the names `story-001`, `story-002` and so on.

    Raises:
        InputError: There are no utterances, or `penalty` is negative.
    """
    if not hypotheses or not 0 <= penalty < math.inf:
        raise InputError("segmenting needs an utterance, and a `penalty` of at least 0.")
    stop_words = set(map(folded, stop_words_of(index, _STOP_WORDS)))
    stems = [
        [
            word[:_STEM_LETTERS]
            for word in map(folded, check_sentence(words))
            if word not in stop_words
        ]
        for words in hypotheses.values()
    ]
    with stage("Finding the stories") as progress:
        names, starts = list(hypotheses), story_starts(stems, penalty)
        progress.result = f"{len(starts):,} in {len(names):,} utterances"
    spans = enumerate(zip(starts, [*starts[1:], len(names)], strict=True), 1)
    return {f"story-{number:03}": names[first:last] for number, (first, last) in spans}


def story_starts(utterances: Sequence[Sequence[str]], penalty: float) -> list[int]:
    """Return the first utterance of each story. One with no words stays in the story before it."""
    places = [place for place, words in enumerate(utterances) if words]
    vocabulary, tokens = number_symbols([word for words in utterances for word in words])
    offsets = offsets_of(np.array([len(utterances[place]) for place in places], np.int64))
    logs = np.log(np.maximum(np.arange(len(tokens) + len(vocabulary) + 1), 1))
    costs, firsts = np.append(0, np.full(len(places), np.inf)), np.zeros(len(offsets), np.int64)
    counts = np.zeros(len(vocabulary), np.int64)
    _divide(tokens, offsets, logs, penalty * float(logs[len(tokens)]), counts, costs, firsts)
    starts, end = [], len(places)
    while end := int(firsts[end]):
        starts.append(places[end])
    return [0, *reversed(starts)]


@kernel
def _divide(
    tokens: Ints,
    offsets: Longs,
    logs: Doubles,
    story_cost: float,
    counts: Longs,
    costs: Doubles,
    firsts: Longs,
) -> None:
    """For the utterances before each one, find the least cost and where their last story starts.

    A word that a story has used c times in n words has the probability (c + 1) / (n + types).
    """
    for first in range(len(offsets) - 1):
        cost, end = costs[first] + story_cost, min(first + _LONGEST, len(offsets) - 1)
        for last in range(first, end):
            for place in range(offsets[last], offsets[last + 1]):
                counts[tokens[place]] += 1
                cost += logs[place - offsets[first] + len(counts)] - logs[counts[tokens[place]]]
            if cost < costs[last + 1]:
                costs[last + 1], firsts[last + 1] = cost, first
        for place in range(offsets[first], offsets[end]):
            counts[tokens[place]] = 0
