"""The hybrid grammar (Pera 2014): P(word) = Σ P(class | classes) P(word | class, words)."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wfst.arrays import Doubles, Ints, Longs, select_rows
from wfst.errors import InputError
from wfst.files.reading import Origin
from wfst.fst.core import Fst
from wfst.fst.symbols import BACKOFF, SENTENCE_END, UNKNOWN
from wfst.lm.grammar import Forced, TokenScores, Usage, without_sentence_boundaries
from wfst.lm.hybrid.automaton import hybrid_automaton
from wfst.lm.hybrid.best_path import best_classes
from wfst.lm.hybrid.class_model import ClassModel, build_class_model
from wfst.lm.hybrid.forward import ClassArcs, Frontier, class_arcs, forward
from wfst.lm.hybrid.states import ALPHA, State, step_each
from wfst.lm.hybrid.structure import Structure
from wfst.lm.hybrid.word_probs import Lattice, WordModel, weigh_words, word_model
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.training.conditional import numbers_in
from wfst.public import public
from wfst.spellings import ByWord
from wfst.text.corpus import Corpus
from wfst.text.tagged import class_name
from wfst.workers import in_halves

_TOKENS_AT_ONCE = 1 << 16
#: A word takes about as long as this many arcs of an FST do.
_WORK_FOR_EACH = 16


@public
@dataclass(frozen=True, eq=False, repr=False)
class HybridGrammar:
    """A class-based `Grammar`: P(class | earlier classes) P(word | class, earlier words).

    It scores untagged text, by summing over every sequence of classes. `train_hybrid` and
    `read_grammar` return one.

    Attributes:
        factors: The kinds of tag that make up a class, such as `pos` and `gender`.
        structure: Which factors depend on which.
        classes: Each class, as its values of `factors`.
    """

    factors: tuple[str, ...]
    structure: Structure
    classes: tuple[tuple[str, ...], ...]
    class_parts: tuple[NgramModel, ...]  #: In the order of `structure`.
    word_part: NgramModel  #: n-grams of (earlier words..., class, word).
    suffix_part: NgramModel  #: For tagging: P(class | a rare word's last letters).
    case_part: NgramModel  #: For tagging: P(a capital | class).
    origins: tuple[Origin, ...] = ()
    feature_names: tuple[str, ...] = ()  #: As in `TaggedCorpus`.

    def __repr__(self) -> str:
        return (
            f"<HybridGrammar of {len(self.vocabulary):,} words and {len(self.classes):,} classes>"
        )

    @cached_property
    def class_names(self) -> tuple[str, ...]:
        """Each class's symbol in G. :meta private:"""
        return tuple(map(class_name, self.classes))

    @cached_property
    def class_symbols(self) -> Ints:
        """Each class's number in `word_part`. :meta private:"""
        return numbers_in(self.word_part, self.class_names)

    @cached_property
    def vocabulary(self) -> tuple[str, ...]:
        """See `Grammar.vocabulary`. :meta private:"""
        names = set(self.class_names)
        return tuple(word for word in self.word_part.vocabulary if word not in names)

    @property
    def auxiliaries(self) -> tuple[str, ...]:
        """See `Grammar.auxiliaries`. :meta private:"""
        return (BACKOFF, *self.class_names)

    @cached_property
    def class_model(self) -> ClassModel:
        """The class model as a dense table. :meta private:"""
        return build_class_model(self.structure, self.factors, self.classes, self.class_parts)

    @cached_property
    def word_classes(self) -> tuple[Longs, Ints]:
        """The classes of each symbol of `word_part`, as offsets and a flat array.

        :meta private:
        """
        trie = self.word_part.trie
        offsets, nodes = select_rows(trie.children, self.class_symbols + 1)
        order = np.argsort(trie.words[nodes], kind="stable")
        classes = offsets.searchsorted(order, "right").astype(np.int32) - 1
        symbols = np.arange(len(self.word_part.vocabulary) + 1)
        return trie.words[nodes][order].searchsorted(symbols), classes

    @cached_property
    def _class_arcs(self) -> ClassArcs:
        return class_arcs(self.class_model, self._open_classes)

    @cached_property
    def _open_classes(self) -> Ints:
        (offsets, classes), unknown = self.word_classes, self._numbers[UNKNOWN]
        return classes[offsets[unknown] : offsets[unknown + 1]]

    @cached_property
    def _word_model(self) -> WordModel:
        part, unknown, own = self.word_part, self._numbers[UNKNOWN], self._open_classes
        return word_model(part.trie, part.start_state, self.class_symbols, unknown, own)

    @cached_property
    def _numbers(self) -> ByWord[int]:
        """The words that some class has, and `</s>`."""
        has_class = np.diff(self.word_classes[0]) > 0
        numbers = self.word_part.word_numbers
        return ByWord((w, n) for w, n in numbers.items() if has_class[n] or w == SENTENCE_END)

    def numbered(self, words: Iterable[str]) -> Ints:
        """Return the words' numbers in `word_part`, with `<unk>`'s for those that it lacks.

        :meta private:
        """
        unknown = self._numbers[UNKNOWN]
        return np.array(self._numbers.get_all(list(words), unknown), np.int32)

    def lattice(self, words: Ints, history: int | None = None) -> tuple[Lattice, int]:
        """Return the lattice of numbered words, and the word history after them. :meta private:"""
        offsets, places = select_rows(self.word_classes[0], words)
        return self._weighted(words, history, offsets, self.word_classes[1][places])

    def _weighted(
        self, words: Ints, history: int | None, offsets: Longs, classes: Ints
    ) -> tuple[Lattice, int]:
        model, lattice = self._word_model, Lattice(offsets, classes, np.empty(len(classes)))
        return lattice, weigh_words(
            model, words, model.start if history is None else history, lattice
        )

    @property
    def start_state(self) -> State:
        """See `Grammar.start_state`. :meta private:"""
        return self.word_part.start_state, np.array([(self.class_model.start, 1)], ALPHA).tobytes()

    def step(self, state: State, word: str) -> tuple[State, float]:
        """See `Grammar.step`. :meta private:"""
        states, log10_probs = self.step_all([state], [word])
        return states[0], float(log10_probs[0])

    def step_all(
        self, states: Sequence[State], words: Sequence[str]
    ) -> tuple[list[State], Doubles]:
        """See `Grammar.step_all`. :meta private:"""
        numbers = self.numbered(words)
        offsets, places = select_rows(self.word_classes[0], numbers)
        classes = self.word_classes[1][places]
        return step_each(self._class_arcs, self._word_model, states, numbers, offsets, classes)

    def _follow(self, words: Ints) -> Doubles:
        """Return the score of each of the numbered words, which start a sentence."""
        log10_probs, arcs, _ = np.empty(len(words)), self._class_arcs, self._word_model
        starts = np.flatnonzero(words[:-1] == self._numbers[SENTENCE_END]) + 1
        starts = np.concatenate([[0], starts, [len(words)]])

        def follow(first: int, last: int) -> None:
            history, frontier = None, self._first_frontier
            for start in range(starts[first], starts[last], _TOKENS_AT_ONCE):
                span = slice(start, min(start + _TOKENS_AT_ONCE, starts[last]))
                lattice, history = self.lattice(words[span], history)
                log10_probs[span], frontier = forward(arcs, lattice, frontier)

        in_halves(follow, _WORK_FOR_EACH * starts)
        return log10_probs

    @property
    def _first_frontier(self) -> Frontier:
        return Frontier(np.array([self.class_model.start], np.uint32), np.ones(1))

    def _sentences(self, sentences: Iterable[Sequence[str]]) -> tuple[Ints, Longs]:
        """Return the numbered words, each sentence with its end, and where each sentence starts."""
        rows = [[*without_sentence_boundaries(sentence), SENTENCE_END] for sentence in sentences]
        starts = np.cumsum([0, *map(len, rows)])[:-1]
        return self.numbered(word for row in rows for word in row), starts

    def score(self, sentences: Iterable[Sequence[str]]) -> Doubles:
        """See `Grammar.score`. :meta private:"""
        words, starts = self._sentences(sentences)
        log10_probs = self._follow(words)
        return np.add.reduceat(log10_probs, starts) if len(starts) else log10_probs

    def best_path_score(self, sentences: Iterable[Sequence[str]]) -> Doubles:
        """Score sentences by their likeliest classes alone, as a Viterbi decoder does.

        Args:
            sentences: Lists of words.

        Returns:
            The log10 probability of each sentence's best class path. It is at most `score`.
        """
        words, _ = self._sentences(sentences)
        ends = np.flatnonzero(words == self._numbers[SENTENCE_END])
        return best_classes(self.class_model, self.lattice(words)[0])[1][ends]

    def score_paths(self, paths: Iterable[Sequence[str]]) -> Doubles:
        """See `Grammar.score_paths`. :meta private:"""
        numbers = {name: number for number, name in enumerate(self.class_names)}
        start, scores = self._first_frontier, []
        for path in paths:
            classes, words = [numbers.get(name, -1) for name in path[::2]], path[1::2]
            if -1 in classes or len(classes) != len(words):
                scores.append(-np.inf)
                continue
            offsets = np.append(np.arange(len(words) + 1), len(words))
            numbered = self.numbered([*words, SENTENCE_END])
            lattice, _ = self._weighted(numbered, None, offsets, np.array(classes, np.int32))
            scores.append(forward(self._class_arcs, lattice, start)[0].sum())
        return np.array(scores, np.float64)

    def score_tokens(self, corpus: Corpus, forced: Mapping[str, Forced] = {}) -> TokenScores:
        """See `Grammar.score_tokens`. :meta private:"""
        if forced:
            raise InputError("forced back-off needs an n-gram model.")
        words = corpus.renumbered(self.numbered(corpus.vocabulary), self._numbers[SENTENCE_END])
        return TokenScores(self._follow(words), words != self._numbers[UNKNOWN], None)

    def automaton(self, labels: Mapping[str, int]) -> Fst:
        """See `Grammar.automaton`. :meta private:"""
        return hybrid_automaton(self.class_model, self.word_part, self.class_names, labels)

    def usage(self, words: Collection[str]) -> Usage:
        """See `Grammar.usage`. :meta private:"""
        return self.word_part.usage(words, ignored=self.class_names)

    def statistics(self) -> dict[str, Any]:
        """Return what `info` reports. :meta private:"""
        parts = (*self.class_parts, self.word_part)
        return {
            "kind": "hybrid",
            "factors": list(self.factors),
            "words": len(self.vocabulary),
            "classes": len(self.classes),
            "class_history": self.class_parts[0].order - 1,
            "word_history": self.word_part.order - 2,
            "ngrams": sum(sum(part.counts) for part in parts),
            "structure": self.structure.as_json(),
        }


def as_hybrid(grammar: object, purpose: str) -> HybridGrammar:
    """Refuse a grammar of another kind."""
    if not isinstance(grammar, HybridGrammar):
        raise InputError(f"only a hybrid grammar can {purpose}.")
    return grammar
