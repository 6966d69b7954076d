"""The word-pair grammar of the ABCP1 report, section 4.1."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from wfst.arrays import Doubles, Ints, Longs, freeze_fields, row_of_each
from wfst.errors import InputError
from wfst.files.reading import Origin
from wfst.fst.algorithms import sort_arcs, trim
from wfst.fst.core import Fst, from_arc_list, make_arcs
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lm.grammar import Forced, TokenScores, Usage
from wfst.lm.ngram.layers import Layer, from_layers
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.training.counts import count_ngrams
from wfst.lm.ngram.trie import to_log10
from wfst.lm.vocabulary import training_text
from wfst.progress import stage
from wfst.public import public
from wfst.text.corpus import Corpus, Text, as_corpus

Weights = Literal["uniform", "unigram", "raw-unigram"]


@public
@dataclass(frozen=True, eq=False, repr=False)
class WordPairGrammar:
    """A `Grammar` in which a word may be followed only by those that followed it in the text.

    `train_word_pair` and `read_grammar` return one. `info` gives its branching factors.

    Attributes:
        vocabulary: The words, sorted, with `<s>` and `</s>`.
        counts: How often each of them occurs in the text.
        weights: How a word's successors share its probability, as in `train_word_pair`.
    """

    vocabulary: tuple[str, ...]
    counts: Longs
    offsets: Longs  #: Each word's range in `successors`, which is sorted within it.
    successors: Ints
    weights: Weights
    origins: tuple[Origin, ...] = ()

    def __post_init__(self) -> None:
        freeze_fields(self)

    def __repr__(self) -> str:
        return f"<WordPairGrammar of {len(self.vocabulary) - 2:,} words>"

    @cached_property
    def bigram(self) -> NgramModel:
        """The same grammar as a bigram whose back-off weights are zero. :meta private:"""
        size, contexts = len(self.vocabulary), row_of_each(self.offsets)
        unigrams = self.counts.astype(np.float64)
        unigrams[self.vocabulary.index(SENTENCE_START)] = 0
        unigrams /= unigrams.sum()
        pairs = np.ones(len(contexts)) if self.weights == "uniform" else unigrams[self.successors]
        if self.weights != "raw-unigram":
            pairs /= np.bincount(contexts, pairs)[contexts]
        root, never = np.zeros(size, np.int32), np.full(size, -np.inf, np.float32)
        layers = [
            Layer(root, np.arange(size, dtype=np.int32), to_log10(unigrams), never, root),
            Layer(contexts, self.successors, to_log10(pairs), never[:0], self.successors),
        ]
        return from_layers(self.vocabulary, layers)

    @property
    def auxiliaries(self) -> tuple[str, ...]:
        """See `Grammar.auxiliaries`. :meta private:"""
        return ()

    @property
    def start_state(self) -> int:
        """See `Grammar.start_state`. :meta private:"""
        return self.bigram.start_state

    def step(self, state: int, word: str) -> tuple[int, float]:
        """See `Grammar.step`. :meta private:"""
        return self.bigram.step(state, word)

    def step_all(self, states: Sequence[int], words: Sequence[str]) -> tuple[list[int], Doubles]:
        """See `Grammar.step_all`. :meta private:"""
        return self.bigram.step_all(states, words)

    def score(self, sentences: Iterable[Sequence[str]]) -> Doubles:
        """See `Grammar.score`. :meta private:"""
        return self.bigram.score(sentences)

    def score_paths(self, paths: Iterable[Sequence[str]]) -> Doubles:
        """See `Grammar.score_paths`. :meta private:"""
        return self.score(paths)

    def score_tokens(self, corpus: Corpus, forced: Mapping[str, Forced] = {}) -> TokenScores:
        """See `Grammar.score_tokens`. :meta private:"""
        return self.bigram.score_tokens(corpus, forced)

    def usage(self, words: Collection[str]) -> Usage:
        """See `Grammar.usage`. :meta private:"""
        return self.bigram.usage(words)

    def automaton(self, labels: Mapping[str, int]) -> Fst:
        """See `Grammar.automaton`. :meta private:"""
        model = self.bigram
        start, end = (model.word_numbers[word] for word in (SENTENCE_START, SENTENCE_END))
        word_labels = np.array([labels.get(word, 0) for word in self.vocabulary], np.int32)
        word_labels[[start, end]] = 0
        sources, pair_labels = row_of_each(self.offsets), word_labels[self.successors]
        costs = 0.0 - np.log(10) * model.trie.log10_probs[model.nodes(2)].astype(np.float64)
        finals = np.full(len(self.vocabulary), np.inf, np.float32)
        finals[sources[self.successors == end]] = costs[self.successors == end]
        arcs, kept = make_arcs(pair_labels, pair_labels, costs, self.successors), pair_labels != 0
        return sort_arcs(trim(from_arc_list(start, sources[kept], arcs[kept], finals)))

    def statistics(self) -> dict[str, Any]:
        """Return what `info` reports. A branching factor counts neither `<s>` nor `</s>`.

        :meta private:
        """
        start, end = map(self.vocabulary.index, (SENTENCE_START, SENTENCE_END))
        sources = row_of_each(self.offsets)
        factors = np.bincount(sources[self.successors != end], minlength=len(self.vocabulary))
        words = np.delete(np.arange(len(factors)), [start, end])
        branching = factors[words]
        return {
            "kind": "word-pair",
            "weights": self.weights,
            "words": len(words),
            "pairs": int(branching.sum()),
            "initial_words": int(factors[start]),
            "final_words": int(np.count_nonzero(self.successors == end)),
            "min_branching": int(branching.min()),
            "mean_branching": float(branching.mean()),
            "median_branching": float(np.median(branching)),
            "max_branching": int(branching.max()),
            "widest_word": self.vocabulary[words[branching.argmax()]],
            "one_successor_words": int(np.count_nonzero(branching == 1)),
            "branching_histogram": {
                str(n): int(c) for n, c in enumerate(np.bincount(branching)) if c
            },
        }


@public
def train_word_pair(
    text: Text,
    *,
    weights: Weights = "uniform",
    vocabulary: Iterable[str] | None = None,
    top: int | None = None,
    min_count: int | None = None,
) -> WordPairGrammar:
    """Make the grammar of the word pairs in a text. It has no back-off.

    Args:
        text: A corpus, or lists of words.
        weights: A word's successors are equally likely (`uniform`), or as likely as they are
            frequent (`unigram`). `raw-unigram` gives each its plain unigram probability, which sums
            to less than one.
        vocabulary: Keep only these words. Any word that is not kept becomes `<unk>`.
        top: Keep only this many of the commonest words.
        min_count: Keep only the words that occur this often.

    Returns:
        The grammar.

    Raises:
        InputError: An option is out of range, or no word of the text is kept.
    """
    if weights not in get_args(Weights):
        raise InputError(f"`weights` must be one of {', '.join(get_args(Weights))}.")
    with stage("Collecting word pairs"):
        prepared = training_text(as_corpus(text), vocabulary, top, min_count)
        words, pairs = count_ngrams(prepared.tokens, len(prepared.vocabulary), prepared.start, 2)
        seen = np.flatnonzero(words.counts)
        numbers = np.cumsum(words.counts > 0, dtype=np.int32) - 1
        return WordPairGrammar(
            vocabulary=tuple(prepared.vocabulary[word] for word in seen.tolist()),
            counts=words.counts[seen].astype(np.int64),
            offsets=np.append(pairs.by_first_word[seen], len(pairs.words)),
            successors=numbers[pairs.words],
            weights=weights,
        )
