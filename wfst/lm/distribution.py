"""A grammar as a distribution: whether it sums to one, and sentences drawn from it."""

import itertools
import random
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wfst.arrays import Doubles, Longs, row_of_each
from wfst.errors import InputError
from wfst.fst.core import Fst
from wfst.fst.symbols import BACKOFF, EPSILON, SENTENCE_END, SENTENCE_START
from wfst.fst.walking import silent_heights
from wfst.lm.drawing import END, draw_steps, lines_of
from wfst.lm.grammar import Grammar, check_grammar
from wfst.lm.ngram.layers import layers_of
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.normalization import masses_by_order
from wfst.lm.ngram.tables import with_suffixes
from wfst.progress import stage
from wfst.public import public

_STEPS_AT_ONCE = 1 << 16


@dataclass(frozen=True, kw_only=True)
class Normalization:
    """How near a grammar comes to summing to one over the next word, in every context.

    Attributes:
        contexts: How many contexts were summed: an n-gram's histories, or else G's states.
        lowest_sum: The lowest sum of probabilities in any context.
        highest_sum: The highest.
        worst_context: The words, or the state, of the context whose sum is farthest from one.
    """

    contexts: int
    lowest_sum: float
    highest_sum: float
    worst_context: str

    @property
    def error(self) -> float:
        """How far the worst sum is from one."""
        return max(1 - self.lowest_sum, self.highest_sum - 1)


@public
def check_normalization(grammar: Grammar) -> Normalization:
    """Sum the next word's probability in every context, with back-off read exactly.

    Args:
        grammar: A grammar of any kind.

    Returns:
        The range of the sums, and the worst context.

    Raises:
        InputError: The grammar accepts no sentence.
        LimitError: Its G does not fit in memory.
    """
    with stage("Summing each context"):
        if isinstance(grammar, NgramModel):
            model = with_suffixes(grammar)
            orders = masses_by_order(layers_of(model), model.word_numbers[SENTENCE_START])
            sums = np.concatenate([mass.totals for mass in orders])
            # Nothing follows a sentence's end.
            nodes = np.flatnonzero(
                model.trie.words[: len(sums)] != model.word_numbers[SENTENCE_END]
            )
            sums = sums[nodes]
            worst = " ".join(model.ngram(nodes[np.abs(sums - 1).argmax()])) or "(no history)"
        else:
            sums = _Automaton(grammar).sums()
            worst = f"state {np.abs(sums - 1).argmax()}"
    return Normalization(
        contexts=len(sums),
        lowest_sum=float(sums.min()),
        highest_sum=float(sums.max()),
        worst_context=worst,
    )


@public
def sample_sentences(
    grammar: Grammar, count: int = 10, *, seed: int = 0, max_words: int = 100
) -> list[list[str]]:
    """Generate random sentences from a grammar, as SRILM's `ngram -gen` does.

    Args:
        grammar: A grammar of any kind.
        count: How many sentences to draw.
        seed: The random seed. The same seed gives the same sentences.
        max_words: The length at which a sentence is cut.

    Returns:
        The sentences, as lists of words.

    Raises:
        InputError: A number is out of range, or the grammar accepts no sentence.
        LimitError: Its G does not fit in memory.
    """
    return [words for batch in sample_batches(grammar, count, seed, max_words) for words in batch]


def sample_batches(
    grammar: Grammar, count: int, seed: int, max_words: int
) -> Iterator[list[list[str]]]:
    """Yield the sentences of `sample_sentences`, some thousands at a time."""
    if count < 0 or max_words < 1:
        raise InputError("`count` cannot be negative, and `max_words` must be at least 1.")
    automaton, numbers = _Automaton(grammar), np.random.RandomState()
    # These are the numbers of Python's own generator, in bulk.
    *key, position = random.Random(seed).getstate()[1]
    numbers.set_state(("MT19937", np.array(key, np.uint32), position, 0, 0.0))
    lines, symbols = lines_of(automaton.fst, automaton.backoff), np.array(automaton.symbols, object)
    place, rest = np.array([lines.start, 0]), np.empty(0, np.int32)
    while count:
        points = numbers.random_sample(min(8 * count + len(rest), _STEPS_AT_ONCE))
        labels = np.append(rest, np.empty(2 * len(points), np.int32))
        limits = automaton.first_word, min(max_words, END)
        used = len(rest) + draw_steps(lines, points, *limits, place, labels[len(rest) :])
        ends = [-1, *np.flatnonzero(labels[:used] == END)[:count].tolist()]
        words = symbols.take(labels[: ends[-1] + 1], mode="clip").tolist()
        yield [words[first + 1 : last] for first, last in itertools.pairwise(ends)]
        count, rest = count - len(ends) + 1, labels[ends[-1] + 1 : used]


class _Automaton:
    """A grammar's acceptor, with labels of its own."""

    def __init__(self, grammar: Grammar) -> None:
        check_grammar(grammar)
        self.symbols = list(
            dict.fromkeys([EPSILON, BACKOFF, *grammar.auxiliaries, *grammar.vocabulary])
        )
        self.fst: Fst = grammar.automaton({symbol: n for n, symbol in enumerate(self.symbols)})
        if self.fst.start < 0:
            raise InputError("the grammar has no complete sentence.")
        self.backoff = self.symbols.index(BACKOFF)
        self.first_word = len({EPSILON, BACKOFF, *grammar.auxiliaries})
        self.non_words = [0, self.backoff]

    def sums(self) -> Doubles:
        """Return each state's total. Back-off adds its target's, less what is matched here."""
        fst = self.fst
        final = np.flatnonzero(fst.finals < np.inf)
        sources: Longs = np.concatenate([row_of_each(fst.offsets), final], dtype=np.int64)
        labels = np.append(fst.arcs["ilabel"], np.full(len(final), len(self.symbols)))
        targets = fst.arcs["target"]
        masses = np.exp(-np.append(fst.arcs["weight"], fst.finals[final]).astype(np.float64))
        is_word = ~np.isin(labels, self.non_words)
        sums = np.bincount(sources[is_word], masses[is_word], fst.num_states).astype(np.float64)

        backoffs = np.flatnonzero(labels == self.backoff)
        below, weights = np.full(fst.num_states, -1), np.zeros(fst.num_states)
        below[sources[backoffs]], weights[sources[backoffs]] = targets[backoffs], masses[backoffs]
        keys, owners = np.unique(sources[is_word] << 32 | labels[is_word], return_inverse=True)
        key_masses = np.bincount(owners, masses[is_word])
        origins, words = keys >> 32, keys & 0xFFFFFFFF
        states, factors, found = origins, np.ones(len(keys)), np.zeros(len(keys), bool)
        while (going := ~found & (below[states] >= 0)).any():
            factors, states = (factors * weights[states])[going], below[states][going]
            origins, words = origins[going], words[going]
            places = np.minimum(keys.searchsorted(states << 32 | words), len(keys) - 1)
            found = keys[places] == states << 32 | words
            sums -= np.bincount(origins, found * factors * key_masses[places], fst.num_states)

        heights, non_word_arcs = silent_heights(fst, self.non_words), np.flatnonzero(~is_word)
        for height in range(1, int(heights.max()) + 1):
            arcs = non_word_arcs[heights[sources[non_word_arcs]] == height]
            np.add.at(sums, sources[arcs], masses[arcs] * sums[targets[arcs]])
        return sums
