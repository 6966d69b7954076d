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
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from wfst.arrays import Doubles
from wfst.diacritics.alphabet import Alphabet, Sentence
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.training.conditional import ABSENT, match_rows
from wfst.lm.ngram.trie import from_log10
from wfst.public import public

#: The commonest words are classes of their own. Any other's class is its last letters.
OWN_CLASSES, CLASS_LETTERS = 200, 2
_WORD_SHARE = 0.5
#: A word that was seen this often, in any spelling, gets no guessed spelling.
_SURE_COUNT, _GUESSES, _BEAM = 3, 3, 8
#: What a listed spelling is worth against the plain one, where the training text has neither.
_LISTED_ODDS = 0.3
_TOKENS_AT_ONCE = 20_000


def class_of(word: str, frequent: frozenset[str]) -> str:
    return word if word in frequent else f"~{word[-CLASS_LETTERS:]}"


def commonest(counts: dict[str, int]) -> frozenset[str]:
    return frozenset(sorted(counts, key=lambda word: (-counts[word], word))[:OWN_CLASSES])


@public
@dataclass(frozen=True, eq=False, repr=False)
class Restorer:
    """Puts the marks back into a text. It comes from `train_restorer` or `read_restorer`."""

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
        """Return the spellings that the lists and the training text have, the commonest first."""
        known = self._known(self._alphabet.standard(word), word[:1].isupper())
        return sorted(known, key=lambda form: (-self._counts.get(form, 0), form))

    def restore(self, text: str) -> str:
        """Return `text` with its marks. A word that has one already is left as it is."""
        choices = lru_cache(maxsize=1 << 16)(self._choices)
        pieces, done = list[str](), 0
        form: Literal["NFC", "NFD"] = "NFC"
        if unicodedata.is_normalized("NFD", text) and not unicodedata.is_normalized("NFC", text):
            form = "NFD"
        for batch in _batches(self._alphabet.sentences(text)):
            lattices = [[choices(token, m[0][0].isupper()) for token, m in own] for own in batch]
            chosen = itertools.chain(*self._best(lattices))
            for (token, match), word in zip(itertools.chain(*batch), chosen, strict=True):
                if word != token:
                    marked = unicodedata.normalize(form, self._alphabet.respelled(match[0], word))
                    pieces += text[done : match.start()], marked
                    done = match.end()
        return "".join([*pieces, text[done:]])

    @cached_property
    def _tables(self) -> tuple[dict[str, list[str]], ...]:
        """The safe, ambiguous and seen spellings by plain word, with a mark for a rule of case."""
        tables = [defaultdict[str, list[str]](list) for _ in range(3)]
        for table, entries in zip(tables, (self._safe, self._ambiguous, self._counts), strict=True):
            for entry in entries:
                mark = "^" if entry[0].isupper() else "_" if entry[0] == "_" and entry[1:] else ""
                word = self._alphabet.standard(entry[mark == "_" :])
                table[mark + self._alphabet.fold(word)].append(word)
        return tuple(map(dict, tables))

    def _known(self, token: str, is_capitalised: bool) -> list[str]:
        if self._alphabet.fold(token) != token:
            return [token]
        keys = (token, ("^" if is_capitalised else "_") + token)
        safe, ambiguous, seen = ([w for key in keys for w in t.get(key, ())] for t in self._tables)
        if safe and not ambiguous:
            return sorted(set(safe))
        return sorted({*safe, *ambiguous, *seen, *[token] * bool(ambiguous)})

    def _choices(self, token: str, is_capitalised: bool) -> dict[str, float]:
        """Return each spelling's share of what is given to the word's unseen spellings."""
        known = self._known(token, is_capitalised)
        is_open = self._alphabet.fold(token) == token and token.isalpha()
        # A list of safe words is taken to be complete: what it lacks has no marks.
        if self._safe or not is_open or sum(self._counts.get(w, 0) for w in known) >= _SURE_COUNT:
            return {word: 1.0 if word == token else _LISTED_ODDS for word in known or [token]}
        guesses = self._guesses(token)
        return dict.fromkeys(known, _LISTED_ODDS) | guesses

    def _guesses(self, token: str) -> dict[str, float]:
        model, marked = self._letters, self._alphabet.letters
        paths = [(0.0, "", model.start_state)]
        for plain in (*token, SENTENCE_END):
            options = [plain, *(letter for letter, own in marked.items() if own == plain)]
            pairs = list(itertools.product(paths, options))
            states, logs = model.step_all([path[2] for path, _ in pairs], [new for _, new in pairs])
            steps = zip(pairs, states, logs.tolist(), strict=True)
            paths = sorted((p[0] - log, p[1] + new, state) for (p, new), state, log in steps)[
                :_BEAM
            ]
        odds = {
            text[: len(token)]: 10 ** (paths[0][0] - cost) for cost, text, _ in paths[:_GUESSES]
        }
        return {word: own / sum(odds.values()) for word, own in odds.items()}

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
        padded = [[{"": 1.0}, {SENTENCE_START: 1.0}, *own, {SENTENCE_END: 1.0}] for own in lattices]
        windows = [list(zip(own, own[1:], own[2:], strict=False)) for own in padded]
        trigrams = [
            (first, second, word, window[2][word])
            for window in itertools.chain(*windows)
            if max(map(len, window)) > 1
            for first, second, word in itertools.product(*window)
        ]
        costs = iter(self._costs(trigrams).tolist())
        for own in windows:
            yield _viterbi(own, costs)

    def _costs(self, trigrams: list[tuple[str, str, str, float]]) -> Doubles:
        def chances(model: NgramModel, names: list[str]) -> Doubles:
            numbers = [model.word_numbers.get(n, model.unknown) if n else ABSENT for n in names]
            rows = np.array(numbers, np.int32).reshape(-1, 3)
            return from_log10(match_rows(model, rows)[1])

        words = [word for trigram in trigrams for word in trigram[:3]]
        marks = ("", SENTENCE_START, SENTENCE_END)
        classes = [word if word in marks else class_of(word, self._frequent) for word in words]
        counts = np.array([self._counts.get(word, 0) for word in words[2::3]])
        shares = np.array([trigram[3] for trigram in trigrams])
        sizes = np.array([self._class_sizes.get(name, (0, 1)) for name in classes[2::3]])
        tokens, distinct = sizes.reshape(-1, 2).T
        # Witten-Bell within the class. An unseen word is one of as many as the text has seen.
        in_class = (counts + distinct * shares / len(self._counts)) / (tokens + distinct)
        in_class[[word == SENTENCE_END for word in words[2::3]]] = 1
        by_word = chances(self._words, words)
        by_word[(counts == 0) & (in_class < 1)] = 0
        by_class = chances(self._classes, classes) * in_class
        return np.asarray(-np.log(_WORD_SHARE * by_word + (1 - _WORD_SHARE) * by_class))


def _viterbi(windows: Sequence[tuple[dict[str, float], ...]], costs: Iterator[float]) -> list[str]:
    """`costs` has each trigram of each window that offers a choice, in order."""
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
