"""A log-linear model of each letter's graphone, given the whole spelling.

An n-gram forgets how far it is from the word's end whenever it backs off, and cannot see an accent
three syllables away. Both decide stress, and with it the vowels. This model sees them, and re-ranks
the n-grams' guesses. Its features are hashed, so `_features` and `mix` are part of the file format.
"""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Floats, Ints, Longs, frozen, row_of_each, table_size
from wfst.kernels import inline, kernel, mix

CONSONANT, VOWEL, ACCENTED_VOWEL = range(3)
_EPOCHS, _LEARNING_RATE = 2, 0.1
_NEGLIGIBLE_GRADIENT = 1e-3
_MOST_WEIGHTS = 1 << 22
#: Windows of letters, as how many to the left and to the right.
_WINDOWS = np.array(
    [
        (0, 0),
        (1, 0),
        (0, 1),
        (1, 1),
        (2, 0),
        (0, 2),
        (2, 1),
        (1, 2),
        (2, 2),
        (0, 3),
        (3, 0),
        (4, 0),
        (0, 4),
    ]
)
_FEATURES = len(_WINDOWS) + 8


class LetterModel(NamedTuple):
    """Letters are numbered in sorted order."""

    kinds: Ints  #: Per letter: `CONSONANT`, `VOWEL` or `ACCENTED_VOWEL`.
    ranges: Ints  #: Per letter: its graphones' range in the n-grams' vocabulary.
    weights: Floats


def train_letter_model(
    alphabet: Sequence[str], ranges: Ints, offsets: Longs, letters: Ints, graphones: Ints
) -> LetterModel:
    """Fit the model to aligned spellings, by AdaGrad in a fixed random order."""
    size = min(table_size(8 * len(letters)), _MOST_WEIGHTS)
    model = LetterModel(
        _letter_kinds(alphabet, offsets, letters), ranges, np.zeros(size, np.float32)
    )
    squares, rng = np.full(size, 0.1, np.float32), np.random.RandomState(0)
    for _ in range(_EPOCHS):
        order = rng.permutation(len(offsets) - 1)
        _learn(model, squares, order, offsets, letters, graphones, *_scratch(model))
    return model


def score_paths(model: LetterModel, letters: Ints, paths: Ints) -> Doubles:
    """Return the log10 probability of each row of graphones for one spelling."""
    scores = np.zeros(len(paths))
    _score(model, letters, frozen(paths), scores, *_scratch(model))
    return scores


def _scratch(model: LetterModel) -> tuple[Longs, Doubles]:
    return np.empty(_FEATURES, np.int64), np.empty(int(model.ranges[-1, 1]))


def _letter_kinds(alphabet: Sequence[str], offsets: Longs, letters: Ints) -> Ints:
    """Find the vowels by Sukhotin's method: they stand next to consonants more than to each other.

    Letters that differ only by an accent count as one.
    """
    parts = [unicodedata.normalize("NFD", letter) for letter in alphabet]
    _, bases = np.unique([part[0] for part in parts], return_inverse=True)
    is_inside = np.diff(row_of_each(offsets)) == 0
    left, right = bases[letters[:-1][is_inside]], bases[letters[1:][is_inside]]
    left, right = np.append(left, right), np.append(right, left)
    left, right = left[left != right], right[left != right]
    surplus = np.bincount(left, minlength=bases.max() + 1)
    is_vowel = np.zeros(len(surplus), bool)
    while surplus.max() > 0:
        vowel = surplus.argmax()
        is_vowel[vowel], surplus[vowel] = True, 0
        surplus -= 2 * np.bincount(left[right == vowel], minlength=len(surplus))
    has_accent = np.array([len(part) > 1 for part in parts])
    kinds: Ints = (is_vowel[bases] * (VOWEL + has_accent)).astype(np.int32)
    return kinds


@inline
def _features(kinds: Ints, word: Ints, place: int, keys: Longs) -> None:
    """Hash the letter's surroundings, its place in syllables, and the word's accents and ending."""
    for index in range(len(_WINDOWS)):
        key = mix(index, word[place])
        for at in range(place - _WINDOWS[index, 0], place + _WINDOWS[index, 1] + 1):
            key = mix(key, word[at] + 1 if 0 <= at < len(word) else 0)
        keys[index] = key
    before = after = accents = shape = 0
    for at in range(len(word)):
        kind = kinds[word[at]]
        if kind != CONSONANT and at < place and kinds[word[at + 1]] == CONSONANT:
            before += 1
        if kind != CONSONANT and at > place and kinds[word[at - 1]] == CONSONANT:
            after += 1
        if kind == ACCENTED_VOWEL:
            accents |= 1 if at < place else 2
        if place < at <= place + 7:
            shape = 4 * shape + int(kind) + 1
    last = mix(0, word[len(word) - 1])
    last_two = mix(last, word[max(0, len(word) - 2)])
    last_three = mix(last_two, word[max(0, len(word) - 3)])
    stress = mix(mix(mix(len(_WINDOWS), word[place]), min(after, 4)), accents)
    rest = keys[len(_WINDOWS) :]
    rest[0], rest[1], rest[2] = stress, mix(stress, last), mix(stress, last_two)
    rest[3], rest[4] = mix(stress, last_three), mix(mix(stress, shape), last)
    rest[5], rest[6] = mix(mix(stress, keys[2]), last), mix(stress, keys[3])
    rest[7] = mix(mix(stress, min(before, 3)), keys[1])


@inline
def _softmax(model: LetterModel, word: Ints, place: int, keys: Longs, probs: Doubles) -> int:
    """Fill in the probability of each of the letter's graphones, and return how many it has."""
    _features(model.kinds, word, place, keys)
    count, mask = (
        model.ranges[word[place], 1] - model.ranges[word[place], 0],
        len(model.weights) - 1,
    )
    for choice in range(count):
        probs[choice] = 0.0
    for key in keys:
        for choice in range(count):
            probs[choice] += model.weights[(key + choice) & mask]
    highest, total = -np.inf, 0.0
    for choice in range(count):
        highest = max(highest, probs[choice])
    for choice in range(count):
        probs[choice] = np.exp(probs[choice] - highest)
        total += probs[choice]
    for choice in range(count):
        probs[choice] /= total
    return int(count)


@kernel
def _learn(
    model: LetterModel,
    squares: Floats,
    order: Longs,
    offsets: Longs,
    letters: Ints,
    graphones: Ints,
    keys: Longs,
    probs: Doubles,
) -> None:
    for entry in order:
        word = letters[offsets[entry] : offsets[entry + 1]]
        for place in range(len(word)):
            target = graphones[offsets[entry] + place] - model.ranges[word[place], 0]
            for choice in range(_softmax(model, word, place, keys, probs)):
                gradient = (choice == target) - probs[choice]
                if abs(gradient) > _NEGLIGIBLE_GRADIENT:
                    for key in keys:
                        at = (key + choice) & (len(squares) - 1)
                        squares[at] += gradient * gradient
                        root = np.float32(np.sqrt(squares[at]))
                        model.weights[at] += _LEARNING_RATE * gradient / root


@kernel
def _score(
    model: LetterModel, word: Ints, paths: Ints, scores: Doubles, keys: Longs, probs: Doubles
) -> None:
    for place in range(len(word)):
        _softmax(model, word, place, keys, probs)
        for path in range(len(paths)):
            prob = probs[paths[path, place] - model.ranges[word[place], 0]]
            scores[path] += np.log10(max(prob, 1e-30))
