"""The features of an ending: the stems and endings around it (Shin 2013, section 4.2.1)."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from wfst.arrays import Ints, Longs, offsets_of, row_of_each
from wfst.lexicon.subwords import NULL_ENDING, SubwordSplitter, is_continuation
from wfst.lm.grammar import without_sentence_boundaries
from wfst.spellings import canonical

#: Each feature's place: how many words on, and whether it is that word's stem (0) or ending (1).
TEMPLATES = (*((shift, 0) for shift in range(-3, 2)), *((shift, 1) for shift in (-3, -2, -1, 1)))
#: The units that stand for what lies outside the sentence, and for one that is not known.
OUTSIDE, OTHER = 0, 1
RESERVED = ("<outside>", "<other>")


def split_pairs(sentences: Iterable[Sequence[str]], language: str) -> tuple[list[str], Longs]:
    """Return stems and endings in turn, and each sentence's range of pairs."""
    split = SubwordSplitter(language, null_endings=True).split
    units, lengths = list[str](), []
    for sentence in sentences:
        before = len(units)
        for word in without_sentence_boundaries(sentence):
            pieces = split([canonical(word)])
            units += pieces if is_continuation(pieces[-1]) else [*pieces, NULL_ENDING]
        lengths.append((len(units) - before) // 2)
    return units, offsets_of(np.array(lengths, np.int64))


def features_of(units: list[str], offsets: Longs, numbers: Mapping[str, int]) -> tuple[Ints, Ints]:
    """Return a row of features for each ending, and each ending's unit number.

    A feature is its template's place times the number of units, plus its unit. The last of a row
    is the same for all, and gives each ending a bias.
    """
    pairs = np.array([numbers.get(unit, OTHER) for unit in units], np.int32).reshape(-1, 2)
    sentences, places = row_of_each(offsets), np.arange(len(pairs))
    features = np.full((len(pairs), len(TEMPLATES) + 1), len(TEMPLATES) * len(numbers), np.int32)
    for column, (shift, side) in enumerate(TEMPLATES):
        is_inside = (places + shift >= offsets[sentences]) & (
            places + shift < offsets[sentences + 1]
        )
        features[:, column] = column * len(numbers) + OUTSIDE
        features[is_inside, column] += pairs[places[is_inside] + shift, side]
    return features, pairs[:, 1].copy()
