"""The grapheme-to-phoneme model: an n-gram of graphones in each direction, and a letter model."""

import itertools
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import numpy.typing as npt

from wfst.errors import InputError
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START, UNKNOWN
from wfst.g2p.letter_model import LetterModel, score_paths
from wfst.g2p.search import search
from wfst.lm.ngram.model import NgramModel
from wfst.public import public
from wfst.spellings import canonical
from wfst.text.normalization.normalizer import TextNormalizer

MAX_NBEST = 100
_WIDTH, _SHORT = 24, 4
_LETTER_MODEL_SHARE = 0.7

Guess = tuple[tuple[str, ...], float]


def graphone_name(letter: str, phones: tuple[str, ...]) -> str:
    """Return a name that sorts with the other graphones of its letter, and is never `<s>`."""
    return " ".join([f"{letter}:", *phones])


def letter_ranges(graphones: tuple[str, ...]) -> dict[str, tuple[int, int]]:
    """Return each letter's range in a sorted vocabulary of graphones, `<s>` and `</s>`."""
    numbers = defaultdict(list)
    for number, name in enumerate(graphones):
        if name not in (SENTENCE_START, SENTENCE_END):
            numbers[name[0]].append(number)
    return {letter: (span[0], span[-1] + 1) for letter, span in numbers.items()}


@public
@dataclass(frozen=True, eq=False, repr=False)
class G2P:
    """A grapheme-to-phoneme model. `train_g2p` and `read_g2p` return one.

    Attributes:
        keep_case: Whether it tells capitals from small letters.
        language: The language in which it writes out digits and symbols first, or None.
    """

    forward: NgramModel
    backward: NgramModel  #: With the same vocabulary.
    letter_model: LetterModel
    keep_case: bool
    language: str | None

    def __repr__(self) -> str:
        return f"<G2P of {len(self._letters):,} letters and {len(self.phones):,} phones>"

    @cached_property
    def phones(self) -> tuple[str, ...]:
        """The phones that it can produce, sorted."""
        return tuple(
            sorted({phone for text in self._phone_strings for phone in text.split(" ")[1:]})
        )

    @cached_property
    def _phone_strings(self) -> npt.NDArray[np.object_]:
        """Each graphone's phones as text, with a space before each."""
        names = self.forward.vocabulary
        return np.array(["".join(name.partition(" ")[1:]) for name in names], object)

    @cached_property
    def _short_parts(self) -> dict[tuple[str, int], list[Guess]]:
        """A cache of short parts' guesses: a clitic follows a hyphen in thousands of words."""
        return {}

    @cached_property
    def _letters(self) -> dict[str, int]:
        return {letter: n for n, letter in enumerate(letter_ranges(self.forward.vocabulary))}

    @cached_property
    def _normalizer(self) -> TextNormalizer | None:
        return TextNormalizer(self.language, case="keep") if self.language else None

    def pronounce(self, word: str, nbest: int = 1) -> list[Guess]:
        """Guess the pronunciations of one word.

        Args:
            word: Its spelling.
            nbest: The most pronunciations to return, from 1 to 100.

        Returns:
            Pairs of phones and a probability, likeliest first. There are none if the word has a
                digit or a letter that the model cannot read.

        Raises:
            InputError: `nbest` is out of range.
        """
        if not 1 <= nbest <= MAX_NBEST:
            raise InputError(f"`nbest` must be from 1 to {MAX_NBEST}.")
        guesses: list[Guess] = [((), 1.0)]
        for part in self._readable_parts(word):
            endings = self._short_parts.get((part, nbest)) or self._guess(part, nbest)
            if len(part) <= _SHORT:
                self._short_parts[part, nbest] = endings
            combined: dict[tuple[str, ...], float] = defaultdict(float)
            for (prefix, prob), (suffix, suffix_prob) in itertools.product(guesses, endings):
                combined[prefix + suffix] += prob * suffix_prob
            guesses = sorted(combined.items(), key=lambda guess: -guess[1])[: nbest + 1]
        return [guess for guess in guesses if guess[0]][:nbest]

    def _readable_parts(self, word: str) -> list[str]:
        """Spell out numbers, drop accents that are new, and split at punctuation that is."""
        text = canonical(word)
        if self._letters.keys() >= set(text) and text.isalpha() and text.islower():
            return [text]
        if self._normalizer and not text.replace("-", "").replace("'", "").isalpha():
            sentences = self._normalizer.sentences([(text, False)])
            text = " ".join(w for words in sentences for w in words if w != UNKNOWN) or text
        letters = []
        for letter in text if self.keep_case else canonical(text.lower()):
            choices = (letter, letter.swapcase(), unicodedata.normalize("NFKD", letter.lower())[0])
            known = next((choice for choice in choices if choice in self._letters), None)
            if letter.isdecimal() and self.language is None and not self._reads_digits:
                return []
            if known is None and letter.isalnum():
                return []
            letters.append(known or ("" if unicodedata.combining(letter) else " "))
        return [part for part in "".join(letters).split(" ") if part]

    @cached_property
    def _reads_digits(self) -> bool:
        """Whether all ten digits were in training. A few names with digits are not enough."""
        return all(digit in self._letters for digit in "0123456789")

    def _guess(self, spelling: str, nbest: int) -> list[Guess]:
        """Return a spelling's best guesses: one more than `nbest`, as one may have no phones."""
        width = max(_WIDTH, 4 * nbest)
        # A word's end mostly settles its stress, and so its vowels: search from there.
        letters = np.array([self._letters[letter] for letter in spelling], np.int32)
        ranges = self.letter_model.ranges[letters[::-1]]
        start, end = (self.forward.word_numbers[word] for word in (SENTENCE_START, SENTENCE_END))
        paths, scores = search(self.backward.trie, self.forward.trie, ranges, start, end, width)
        paths = paths[:, ::-1]
        letter_scores = score_paths(self.letter_model, letters, paths)
        scores += _LETTER_MODEL_SHARE * (letter_scores - scores)
        probs = 10 ** (scores - scores.max())
        totals: dict[str, float] = defaultdict(float)
        pronunciations = map("".join, self._phone_strings[paths].tolist())
        for text, prob in zip(pronunciations, (probs / probs.sum()).tolist(), strict=True):
            totals[text] += prob
        best = sorted(totals, key=totals.__getitem__, reverse=True)[: nbest + 1]
        return [(tuple(text.split(" ")[1:]), totals[text]) for text in best]
