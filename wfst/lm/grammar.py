"""What every kind of grammar offers, so that whatever uses grammars is written once."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Protocol, get_args

from wfst.arrays import Bools, Doubles, Ints
from wfst.errors import InputError
from wfst.files.reading import Origin
from wfst.fst.core import Fst
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.text.corpus import Corpus, check_sentence

#: Forced back-off cuts a history at a word: just before it (inclusive) or just after it.
Forced = Literal["inclusive", "exclusive"]
#: The log probability that stands for zero in ARPA files.
LOG_ZERO = -99.0


class TokenScores(NamedTuple):
    """For each token of a corpus, sentence ends included."""

    log10_probs: Doubles  #: For a word that is not `known`, the unknown word's.
    known: Bools
    orders: Ints | None  #: The length of the n-gram that matched, where that has a meaning.
    highest_order: int = 0


class Usage(NamedTuple):
    """How much of a grammar some words account for."""

    entries: str  #: Such as "12 n-grams" or "3 arcs".
    share: float  #: From 0 to 1. The sentence marks and the unknown word do not count.
    of: str  #: What it is a share of.


class Grammar(Protocol):
    """A weighted set of sentences. Scores are base-10 log probabilities."""

    @property
    def vocabulary(self) -> tuple[str, ...]:
        """The words, which may include `<s>`, `</s>` and the unknown word."""

    @property
    def auxiliaries(self) -> tuple[str, ...]:
        """The symbols other than words that its automaton reads, such as `#0`."""

    @property
    def origins(self) -> tuple[Origin, ...]:
        """The files that it was read from."""

    @property
    def start_state(self) -> Any:
        """The state before a sentence's first word. States are opaque and hashable."""

    def step(self, state: Any, word: str) -> tuple[Any, float]:
        """Return the state after `word`, and the word's score. `</s>` ends the sentence."""

    def step_all(self, states: Sequence[Any], words: Sequence[str]) -> tuple[list[Any], Doubles]:
        """Like `step`, for many pairs of a state and a word at once."""

    def score(self, sentences: Iterable[Sequence[str]]) -> Doubles:
        """Return the score of each sentence, its end included. A sentence is a list of words."""

    def score_paths(self, paths: Iterable[Sequence[str]]) -> Doubles:
        """Like `score`, for sentences with their auxiliary symbols, other than `#0`, in place."""

    def score_tokens(self, corpus: Corpus, forced: Mapping[str, Forced] = {}) -> TokenScores:
        """Score each token, going on as well as it can after one that has no probability."""

    def automaton(self, labels: Mapping[str, int]) -> Fst:
        """Return a trim acceptor, sorted by label, over the symbols that are in `labels`.

        An auxiliary symbol writes epsilon. `#0` marks back-off: with those arcs taken only when
        no other matches, the acceptor gives the grammar's own scores.
        """

    def usage(self, words: Collection[str]) -> Usage:
        """Say what the grammar would lose without `words`."""


def check_grammar(grammar: Grammar) -> None:
    """Refuse anything else, such as a file's name."""
    if not hasattr(grammar, "automaton"):
        raise InputError(f"{grammar!r} is not a grammar. Read a file with read_grammar.")


def without_sentence_boundaries(sentence: Sequence[str]) -> list[str]:
    """Return a sentence's words, less any sentence marks."""
    marks = (SENTENCE_START, SENTENCE_END)
    return [w for w in check_sentence(sentence) if w[:1] != "<" or w.lower() not in marks]


def check_forced(*kinds: Forced | None) -> None:
    """Refuse an unknown kind of forced back-off."""
    if not set(kinds) <= {None, *get_args(Forced)}:
        raise InputError("forced back-off is either inclusive or exclusive.")


def log10_likelihood(grammar: Grammar, corpus: Corpus) -> float:
    """Return the score of the tokens that have a probability, to choose among like grammars."""
    log10_probs = grammar.score_tokens(corpus).log10_probs
    return float(log10_probs[log10_probs > LOG_ZERO].sum())
