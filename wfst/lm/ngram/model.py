"""The back-off n-gram model."""

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wfst.arrays import Doubles, Ints, frozen, row_of_each
from wfst.errors import InputError, counted
from wfst.files.reading import Origin
from wfst.fst.core import Fst
from wfst.fst.symbols import BACKOFF, SENTENCE_END, SENTENCE_START, is_unknown
from wfst.kernels import inline, kernel
from wfst.lm.grammar import (
    LOG_ZERO,
    Forced,
    Grammar,
    TokenScores,
    Usage,
    without_sentence_boundaries,
)
from wfst.lm.ngram.automaton import backoff_automaton
from wfst.lm.ngram.trie import ROOT, Trie, follow, from_log10
from wfst.public import public
from wfst.spellings import ByWord
from wfst.text.corpus import Corpus

#: The score of a word outside a model that has no unknown word. KenLM's is the same.
MISSING_UNKNOWN = -100.0
_KEEP_HISTORY = -1


@public
@dataclass(frozen=True, eq=False, repr=False)
class NgramModel:
    """A back-off n-gram model of any order, as in an ARPA file. It is a `Grammar`.

    `train_ngram` and `read_grammar` return one. An OOV scores as the unknown word, or as -100 if
    there is none.

    Attributes:
        vocabulary: The words, sorted, with `<s>` and `</s>`.
        counts: How many unigrams, bigrams and so on it has, as in an ARPA header.
    """

    vocabulary: tuple[str, ...]
    counts: tuple[int, ...]
    trie: Trie
    origins: tuple[Origin, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "trie", Trie._make(map(frozen, self.trie)))

    def __repr__(self) -> str:
        return f"<NgramModel of order {self.order} with {sum(self.counts):,} n-grams>"

    @property
    def order(self) -> int:
        """The length of its longest n-grams: 3 for a trigram."""
        return len(self.counts)

    def statistics(self) -> dict[str, object]:
        """Return what `info` reports. :meta private:"""
        counts = list(self.counts)
        return {"kind": "ngram", "order": self.order, "words": counts[0], "ngrams": counts}

    @property
    def summary(self) -> str:
        """The counts as a line of text. :meta private:"""
        return " + ".join(f"{count:,}" for count in self.counts) + " n-grams"

    @property
    def auxiliaries(self) -> tuple[str, ...]:
        """See `Grammar.auxiliaries`. :meta private:"""
        return (BACKOFF,)

    @property
    def start_state(self) -> int:
        """See `Grammar.start_state`. :meta private:"""
        return self.word_numbers[SENTENCE_START] + 1

    @cached_property
    def word_numbers(self) -> ByWord[int]:
        """Each word's index in `vocabulary`. :meta private:"""
        return ByWord(zip(self.vocabulary, itertools.count()))

    @cached_property
    def unknown(self) -> int:
        """The number of the unknown word, in whatever letter case, or -1. :meta private:"""
        return next((number for number, word in enumerate(self.vocabulary) if is_unknown(word)), -1)

    def nodes(self, order: int) -> slice:
        """Return the trie nodes of one order. Order 0 is the root. :meta private:"""
        first = sum(self.counts[: order - 1]) + 1 if order else 0
        return slice(first, sum(self.counts[:order]) + 1)

    def parents(self) -> Ints:
        """Return each node's context node, and the root for the root. :meta private:"""
        return np.concatenate([np.zeros(1, np.int32), row_of_each(self.trie.children)])

    def ngram(self, node: int) -> list[str]:
        """Return the words of a node. :meta private:"""
        words = []
        while node != ROOT:
            words.append(self.vocabulary[self.trie.words[node]])
            node = int(self.trie.children.searchsorted(node, "right")) - 1
        return words[::-1]

    def step(self, state: int, word: str) -> tuple[int, float]:
        """See `Grammar.step`. :meta private:"""
        states, log10_probs = self.step_all([state], [word])
        return states[0], float(log10_probs[0])

    def step_all(self, states: Sequence[int], words: Sequence[str]) -> tuple[list[int], Doubles]:
        """See `Grammar.step_all`. :meta private:"""
        for state in (min(states, default=0), max(states, default=0)):
            if not 0 <= state < len(self.trie.words):
                raise InputError(f"{state} is not a state of this model.")
        numbers = self.word_numbers.get_all(words, self.unknown)
        nodes, chosen = np.array([states, numbers], np.int32)
        log10_probs = np.empty(len(nodes))
        _step_each(self.trie, nodes, chosen, log10_probs)
        return nodes.tolist(), log10_probs

    def score(self, sentences: Iterable[Sequence[str]]) -> Doubles:
        """See `Grammar.score`. :meta private:"""
        words: list[str] = []
        starts = []
        for sentence in sentences:
            starts.append(len(words))
            words += [*without_sentence_boundaries(sentence), SENTENCE_END]
        numbers = np.array(self.word_numbers.get_all(words, self.unknown), np.int32)
        _, log10_probs = self._follow(numbers, self.start_state, self._restarts)
        return np.add.reduceat(log10_probs, starts) if starts else log10_probs

    def score_paths(self, paths: Iterable[Sequence[str]]) -> Doubles:
        """See `Grammar.score_paths`. :meta private:"""
        return self.score(paths)

    def score_tokens(self, corpus: Corpus, forced: Mapping[str, Forced] = {}) -> TokenScores:
        """See `Grammar.score_tokens`. :meta private:"""
        numbers = np.array(self.word_numbers.get_all(corpus.vocabulary, -1))
        numbers[[is_unknown(word) for word in corpus.vocabulary]] = -1
        words = corpus.renumbered(numbers, self.word_numbers[SENTENCE_END])
        known = words >= 0
        words[~known] = self.unknown

        restarts = self._restarts.copy()
        for word, kind in forced.items():
            number = self.unknown if is_unknown(word) else self.word_numbers.get(word, -1)
            if number >= 0:
                restarts[number] = number + 1 if kind == "inclusive" else ROOT
        start = ROOT if forced.get(SENTENCE_START) == "exclusive" else self.start_state
        restarts[self.word_numbers[SENTENCE_END]] = start
        nodes, log10_probs = self._follow(words, start, restarts)
        orders = np.searchsorted(np.cumsum([0, *self.counts]), nodes).astype(np.int32)
        return TokenScores(log10_probs, known, orders, self.order)

    @cached_property
    def _restarts(self) -> Ints:
        """Per word, the state that follows it whatever came before, if there is one."""
        restarts = np.full(len(self.vocabulary), _KEEP_HISTORY, np.int32)
        restarts[self.word_numbers[SENTENCE_END]] = self.start_state
        return restarts

    def _follow(self, words: Ints, state: int, restarts: Ints) -> tuple[Ints, Doubles]:
        """Return the n-gram that each word matches, and its score."""
        nodes, log10_probs = np.empty(len(words), np.int32), np.empty(len(words))
        _follow_words(self.trie, words, state, restarts, nodes, log10_probs)
        return nodes, log10_probs

    def automaton(self, labels: Mapping[str, int]) -> Fst:
        """See `Grammar.automaton`. :meta private:"""
        check_can_end(self)
        word_labels = np.array([labels.get(word, 0) for word in self.vocabulary], np.int32)
        start, end = self.word_numbers[SENTENCE_START], self.word_numbers[SENTENCE_END]
        return backoff_automaton(self.trie, word_labels, start, end, labels[BACKOFF])

    def usage(self, words: Collection[str], ignored: Collection[str] = ()) -> Usage:
        """See `Grammar.usage`. :meta private:"""
        chosen = np.zeros(len(self.vocabulary), bool)
        chosen[[self.word_numbers[word] for word in words]] = True
        uses, parents = chosen[self.trie.words], self.parents()
        uses[ROOT] = False
        for order in range(2, self.order + 1):
            uses[self.nodes(order)] |= uses[parents[self.nodes(order)]]
        mass = from_log10(self.trie.log10_probs[self.nodes(1)])
        mass[[self.word_numbers[word] for word in (SENTENCE_START, SENTENCE_END, *ignored)]] = 0
        if self.unknown >= 0:
            mass[self.unknown] = 0
        share = float(mass[chosen].sum() / mass.sum()) if mass.any() else 0.0
        return Usage(counted(int(np.count_nonzero(uses)), "n-gram"), share, "unigram mass")


def check_can_end(model: NgramModel) -> None:
    """Refuse a model whose G would have no final state."""
    end = model.word_numbers[SENTENCE_END]
    if model.trie.log10_probs[model.trie.words == end].max() <= LOG_ZERO:
        raise InputError(
            "the model gives </s> no probability, so no sentence can end and G would be "
            "empty.\nTrain it with <s> and </s> around each sentence."
        )


def as_ngram(grammar: Grammar, purpose: str) -> NgramModel:
    """Refuse a grammar of another kind. `purpose` is a participle, such as "pruned"."""
    if not isinstance(grammar, NgramModel):
        raise InputError(f"only n-gram (ARPA) models can be {purpose}, and {grammar!r} is not one.")
    return grammar


@inline
def _match(trie: Trie, node: int, word: int) -> tuple[int, float]:
    """Like `follow`, where the word may be -1: unknown, in a model with no unknown word."""
    if word >= 0:
        return follow(trie, node, word)
    log10_prob = MISSING_UNKNOWN
    while node != ROOT:
        log10_prob += trie.log10_backoffs[node]
        node = trie.suffixes[node]
    return ROOT, log10_prob


@kernel
def _follow_words(
    trie: Trie, words: Ints, node: int, restarts: Ints, nodes: Ints, log10_probs: Doubles
) -> None:
    for index in range(len(words)):
        node, log10_probs[index] = _match(trie, node, words[index])
        nodes[index] = node
        if words[index] >= 0 and restarts[words[index]] != _KEEP_HISTORY:
            node = restarts[words[index]]


@kernel
def _step_each(trie: Trie, nodes: Ints, words: Ints, log10_probs: Doubles) -> None:
    """Replace each node with the shortest history that predicts as it does after its word."""
    for index in range(len(words)):
        node, log10_probs[index] = _match(trie, nodes[index], words[index])
        while node != ROOT and trie.log10_backoffs[node] == 0:
            if node + 1 < len(trie.children) and trie.children[node] < trie.children[node + 1]:
                break
            node = trie.suffixes[node]
        nodes[index] = node
