"""Factors that are not in a treebank, but worked out from it. `tag` leaves them out."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from wfst.arrays import Indices
from wfst.lm.hybrid.clustering import exchange_clusters
from wfst.lm.hybrid.structure import FREQUENT
from wfst.text.corpus import END
from wfst.text.tagged import NO_VALUE, TaggedCorpus, with_factors

LEMMA, ENDING, CLUSTER = "[lemma]", "[ending]", "[cluster]"
DERIVED = (FREQUENT, LEMMA, ENDING, CLUSTER)
_LEMMAS, _ENDINGS, _ENDING_LETTERS = 100, 40, 2


def _with_factor(
    tagged: TaggedCorpus, factor: str, values: Sequence[str], places: Indices
) -> TaggedCorpus:
    """Add a factor whose value at each token is that of `values` at the token's place."""
    safe = np.array([value.replace("|", "_") for value in values], object)
    names, numbers = np.unique(safe, return_inverse=True)
    is_word = tagged.tags != END
    keys = tagged.tags[is_word].astype(np.int64) * len(names) + numbers[places[is_word]]
    distinct, tags = np.unique(keys, return_inverse=True)
    (all_tags := tagged.tags.copy())[is_word] = tags
    tag_sets = tuple((*tagged.tag_sets[k // len(names)], names[k % len(names)]) for k in distinct)
    return replace(tagged, factors=(*tagged.factors, factor), tag_sets=tag_sets, tags=all_tags)


def with_words_as_tags(tagged: TaggedCorpus, words: Collection[str]) -> TaggedCorpus:
    """Add a factor that is the word itself for `words`, so that class histories remember them."""
    values = [word if word in words else NO_VALUE for word in tagged.corpus.vocabulary]
    return _with_factor(tagged, FREQUENT, values, tagged.corpus.tokens)


def with_common_lemmas(tagged: TaggedCorpus) -> TaggedCorpus:
    """Add a factor that is the lemma for the commonest lemmas."""
    lemmas, counts = [row[tagged.factors.index("lemma")] for row in tagged.tag_sets], Counter[str]()
    for lemma, count in zip(lemmas, np.bincount(tagged.tags + 1)[1:].tolist(), strict=False):
        counts[lemma] += count
    return _with_factor(tagged, LEMMA, _only_common(lemmas, counts, _LEMMAS), tagged.tags)


def with_endings(tagged: TaggedCorpus) -> TaggedCorpus:
    """Add a factor that is a word's last letters, if many words end so."""
    endings = [word[-_ENDING_LETTERS:] for word in tagged.corpus.vocabulary]
    values = _only_common(endings, Counter(endings), _ENDINGS)
    return _with_factor(tagged, ENDING, values, tagged.corpus.tokens)


def _only_common(values: list[str], counts: Counter[str], most: int) -> list[str]:
    common = dict(counts.most_common(most))
    return [value if value in common else NO_VALUE for value in values]


def with_clusters(tagged: TaggedCorpus, count: int, least: int, seed: int) -> TaggedCorpus:
    """Add a factor that is one of `count` clusters of words that stand in the same places.

    A word is clustered once for each value of the first factor that it has. One that is seen under
    `least` times says too little, and goes where the other rare words with its tags go.
    """
    tokens, main = tagged.corpus.tokens, with_factors(tagged, tagged.factors[:1])
    is_common = np.append(tagged.corpus.word_counts() >= least, False)[tokens]
    own = len(tagged.tag_sets) + tokens.astype(np.int64) * len(main.tag_sets) + main.tags
    items = np.unique(np.where(is_common, own, tagged.tags), return_inverse=True)[1]
    clusters = exchange_clusters(np.append(0, items).astype(np.int32), count, seed)
    return _with_factor(tagged, CLUSTER, [*map(str, clusters.tolist())], items)
