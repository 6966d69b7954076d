"""Choose each word's spelling by Viterbi over the lattice of its candidates.

A word's probability mixes a trigram of words with a trigram of classes, where a rare word's class
is its last letters. That second model is what agreement rests on in a small text. A model of
letters spells the words that neither a list nor the training text has.
"""

import itertools
import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np

from wfst.arrays import Doubles
from wfst.diacritics.alphabet import Alphabet, Sentence
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.training.conditional import ABSENT, match_rows
from wfst.lm.ngram.trie import from_log10
from wfst.public import public

#: The commonest words are classes of their own. Any other's class is its last letters.
FREQUENT_WORDS, CLASS_LETTERS = 200, 2
_WORD_SHARE = 0.5
#: A word that was seen this often, in any spelling, gets no guessed spelling.
_SURE_COUNT, _GUESSES, _BEAM = 3, 3, 8
#: What a listed spelling is worth against the plain one, where the training text has neither.
_LISTED_ODDS = 0.3
_TOKENS_AT_ONCE = 20_000


def class_of(word: str, frequent: frozenset[str]) -> str:
    """Return a word's class: itself if it is frequent, and otherwise its last letters."""
    return word if word in frequent else f"~{word[-CLASS_LETTERS:]}"


def commonest(counts: dict[str, int]) -> frozenset[str]:
    """Return the words that are classes of their own."""
    return frozenset(sorted(counts, key=lambda word: (-counts[word], word))[:FREQUENT_WORDS])


@public
@dataclass(frozen=True, eq=False, repr=False)
class Restorer:
    """Restores a text's diacritics. It comes from `train_restorer` or `read_restorer`."""

    _alphabet: Alphabet
    _counts: dict[str, int]
    _safe: tuple[str, ...]
    _ambiguous: tuple[str, ...]
    _words: NgramModel
    _classes: NgramModel
    _letters: NgramModel

    def __repr__(self) -> str:
        return f"<Restorer of {''.join(self._alphabet.letters)}>"

    def candidates(self, word: str) -> list[str]:
        """List the spellings of a word that the word lists and the training text have.

        Args:
            word: A word, with or without its diacritics.

        Returns:
            The spellings in lower case, the commonest first. An unknown word has none.
        """
        known = self._known(self._alphabet.standard(word), word[:1].isupper())
        return sorted(known, key=lambda form: (-self._counts.get(form, 0), form))

    def restore(self, text: str) -> str:
        """Put the diacritics back into a text. A word that has one already is left as it is.

        Args:
            text: Raw text.

        Returns:
            The text, with its letter case, punctuation and spacing unchanged.
        """
        choices = lru_cache(maxsize=1 << 16)(self._choices)
        pieces, done = list[str](), 0
        form: Literal["NFC", "NFD"] = "NFC"
        if unicodedata.is_normalized("NFD", text) and not unicodedata.is_normalized("NFC", text):
            form = "NFD"
        for batch in _batches(self._alphabet.sentences(text)):
            lattices = [
                [choices(token, m[0][0].isupper()) for token, m in sentence] for sentence in batch
            ]
            chosen = itertools.chain(*self._best(lattices))
            for (token, match), word in zip(itertools.chain(*batch), chosen, strict=True):
                if word != token:
                    restored = unicodedata.normalize(form, self._alphabet.respelled(match[0], word))
                    pieces += text[done : match.start()], restored
                    done = match.end()
        return "".join([*pieces, text[done:]])

    @cached_property
    def _tables(self) -> tuple[dict[str, list[str]], ...]:
        """The safe, ambiguous and training spellings, by the word without its diacritics.

        A key starts with `^` if it is only for capitalised words, and with `_` if only for others.
        """
        tables = [defaultdict[str, list[str]](list) for _ in range(3)]
        for table, entries in zip(tables, (self._safe, self._ambiguous, self._counts), strict=True):
            for entry in entries:
                case_prefix = (
                    "^" if entry[0].isupper() else "_" if entry[0] == "_" and entry[1:] else ""
                )
                word = self._alphabet.standard(entry[case_prefix == "_" :])
                table[case_prefix + self._alphabet.fold(word)].append(word)
        return tuple(map(dict, tables))

    def _known(self, token: str, is_capitalised: bool) -> list[str]:
        """Return a token's candidate spellings from the lists and the training text."""
        if self._alphabet.fold(token) != token:
            return [token]
        keys = (token, ("^" if is_capitalised else "_") + token)
        safe, ambiguous, trained = (
            [w for key in keys for w in t.get(key, ())] for t in self._tables
        )
        if safe and not ambiguous:
            return sorted(set(safe))
        return sorted({*safe, *ambiguous, *trained, *[token] * bool(ambiguous)})

    def _choices(self, token: str, is_capitalised: bool) -> dict[str, float]:
        """Return each candidate, with its share of the probability kept for unseen spellings."""
        known = self._known(token, is_capitalised)
        is_open = self._alphabet.fold(token) == token and token.isalpha()
        # A list of safe words is taken to be complete: what it lacks has no diacritics.
        if self._safe or not is_open or sum(self._counts.get(w, 0) for w in known) >= _SURE_COUNT:
            return {word: 1.0 if word == token else _LISTED_ODDS for word in known or [token]}
        guesses = self._guesses(token)
        return dict.fromkeys(known, _LISTED_ODDS) | guesses

    def _guesses(self, token: str) -> dict[str, float]:
        """Return the letter model's best spellings and their probabilities, by beam search."""
        model, plain_letters = self._letters, self._alphabet.letters
        paths = [(0.0, "", model.start_state)]
        for plain in (*token, SENTENCE_END):
            options = [plain, *(letter for letter, base in plain_letters.items() if base == plain)]
            pairs = list(itertools.product(paths, options))
            states, logs = model.step_all([path[2] for path, _ in pairs], [new for _, new in pairs])
            steps = zip(pairs, states, logs.tolist(), strict=True)
            paths = sorted((p[0] - log, p[1] + new, state) for (p, new), state, log in steps)[
                :_BEAM
            ]
        odds = {
            text[: len(token)]: 10 ** (paths[0][0] - cost) for cost, text, _ in paths[:_GUESSES]
        }
        return {word: value / sum(odds.values()) for word, value in odds.items()}

    @cached_property
    def _frequent(self) -> frozenset[str]:
        return commonest(self._counts)

    @cached_property
    def _class_sizes(self) -> dict[str, tuple[int, int]]:
        """Each class's tokens and distinct words."""
        sizes: dict[str, tuple[int, int]] = {}
        for word, count in self._counts.items():
            tokens, words = sizes.get(name := class_of(word, self._frequent), (0, 0))
            sizes[name] = tokens + count, words + 1
        return sizes

    def _best(self, lattices: list[list[dict[str, float]]]) -> Iterator[list[str]]:
        """Score every trigram that some path has in one go, then follow each sentence's best."""
        padded = [
            [{"": 1.0}, {SENTENCE_START: 1.0}, *slots, {SENTENCE_END: 1.0}] for slots in lattices
        ]
        windows = [list(zip(slots, slots[1:], slots[2:], strict=False)) for slots in padded]
        trigrams = [
            (first, second, word, window[2][word])
            for window in itertools.chain(*windows)
            if max(map(len, window)) > 1
            for first, second, word in itertools.product(*window)
        ]
        costs = iter(self._costs(trigrams).tolist())
        for sentence in windows:
            yield _viterbi(sentence, costs)

    def _costs(self, trigrams: list[tuple[str, str, str, float]]) -> Doubles:
        """Return the cost of each trigram's last word, mixing the word and class models."""

        def probabilities(model: NgramModel, names: list[str]) -> Doubles:
            numbers = [model.word_numbers.get(n, model.unknown) if n else ABSENT for n in names]
            rows = np.array(numbers, np.int32).reshape(-1, 3)
            return from_log10(match_rows(model, rows)[1])

        words = [word for trigram in trigrams for word in trigram[:3]]
        boundaries = ("", SENTENCE_START, SENTENCE_END)
        classes = [word if word in boundaries else class_of(word, self._frequent) for word in words]
        counts = np.array([self._counts.get(word, 0) for word in words[2::3]])
        shares = np.array([trigram[3] for trigram in trigrams])
        sizes = np.array([self._class_sizes.get(name, (0, 1)) for name in classes[2::3]])
        tokens, distinct = sizes.reshape(-1, 2).T
        # Witten-Bell within the class. An unseen word is one of as many as the text has seen.
        in_class = (counts + distinct * shares / len(self._counts)) / (tokens + distinct)
        in_class[[word == SENTENCE_END for word in words[2::3]]] = 1
        by_word = probabilities(self._words, words)
        by_word[(counts == 0) & (in_class < 1)] = 0
        by_class = probabilities(self._classes, classes) * in_class
        return np.asarray(-np.log(_WORD_SHARE * by_word + (1 - _WORD_SHARE) * by_class))


def restorer_parts(model: Restorer) -> tuple[dict[str, Any], tuple[NgramModel, ...]]:
    """Return what is stored of a restorer: its tables, and its word, class and letter models."""
    tables = {"alphabet": asdict(model._alphabet), "counts": model._counts}
    lists = {"safe": model._safe, "ambiguous": model._ambiguous}
    return {**tables, **lists}, (model._words, model._classes, model._letters)


def _viterbi(windows: Sequence[tuple[dict[str, float], ...]], costs: Iterator[float]) -> list[str]:
    """Return the best path through a sentence's candidates.

    `costs` has each trigram of each window of three words that offers a choice, in order.
    """
    best = {("", SENTENCE_START): 0.0}
    back: list[dict[tuple[str, str], str]] = []
    for window in windows:
        reached: dict[tuple[str, str], float] = {}
        back.append({})
        has_choice = max(map(len, window)) > 1
        for first, second, word in itertools.product(*window):
            cost = best[first, second] + (next(costs) if has_choice else 0)
            if cost < reached.get((second, word), math.inf):
                reached[second, word], back[-1][second, word] = cost, first
        best = reached
    pair, words = min(best, key=best.__getitem__), []
    for earlier in reversed(back[1:]):
        words.append(pair[0])
        pair = earlier[pair], pair[0]
    return words[::-1]


def _batches(sentences: Iterator[Sentence]) -> Iterator[list[Sentence]]:
    batch, size = [], 0
    for sentence in sentences:
        batch.append(sentence)
        if (size := size + len(sentence)) >= _TOKENS_AT_ONCE:
            yield batch
            batch, size = [], 0
    yield batch
