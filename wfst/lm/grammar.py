"""The `Grammar` protocol: what compiling, decoding and evaluating need of a language model."""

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
    """The score of each token of a corpus, sentence ends included.

    Attributes:
        log10_probs: Each token's log10 probability. An OOV has the unknown word's.
        known: Whether each token is in the vocabulary.
        orders: The length of the n-gram that each token matched. None if the grammar is no n-gram.
        highest_order: The n-gram's order, or 0.
    """

    log10_probs: Doubles
    known: Bools
    orders: Ints | None
    highest_order: int = 0

    def __repr__(self) -> str:
        return f"<TokenScores of {len(self.log10_probs):,} tokens>"


class Usage(NamedTuple):
    """How much of a grammar some words account for.

    Attributes:
        entries: What holds them, in words, such as "12 n-grams" or "3 arcs".
        share: Their part of the grammar, from 0 to 1. `<s>`, `</s>` and `<unk>` do not count.
        of: What `share` is a part of, such as "unigram mass".
    """

    entries: str
    share: float
    of: str


class Grammar(Protocol):
    """A language model or grammar: a weighted set of sentences.

    Scores are log10 probabilities, as in ARPA files. `read_grammar` and the training functions
    return one.

    Example:
        >>> grammar = wfst.train_word_pair([["go", "left"], ["go", "right"]])
        >>> state, log10_prob = grammar.step(grammar.start_state, "go")
        >>> round(10 ** grammar.step(state, "left")[1], 3)
        0.5
    """

    @property
    def vocabulary(self) -> tuple[str, ...]:
        """The words, which may include `<s>`, `</s>` and the unknown word."""

    @property
    def auxiliaries(self) -> tuple[str, ...]:
        """The disambiguation symbols that its G reads, such as `#0`."""

    @property
    def origins(self) -> tuple[Origin, ...]:
        """The files that it was read from."""

    @property
    def start_state(self) -> Any:
        """The state before a sentence's first word. States are opaque and hashable."""

    def step(self, state: Any, word: str) -> tuple[Any, float]:
        """Score one word after a state, as KenLM's `BaseScore` does.

        Args:
            state: `start_state`, or a state that this grammar returned.
            word: The next word. `</s>` ends the sentence.

        Returns:
            The state after the word, and the word's log10 probability.
        """

    def step_all(self, states: Sequence[Any], words: Sequence[str]) -> tuple[list[Any], Doubles]:
        """Score many words at once, each after its own state.

        Args:
            states: States of this grammar.
            words: The next word for each.

        Returns:
            The states after the words, and the words' log10 probabilities.
        """

    def score(self, sentences: Iterable[Sequence[str]]) -> Doubles:
        """Score whole sentences.

        Args:
            sentences: Lists of words. `<s>` and `</s>` are supplied, and are not doubled.

        Returns:
            Each sentence's log10 probability, `</s>` included.
        """

    def score_paths(self, paths: Iterable[Sequence[str]]) -> Doubles:
        """Score sentences as G reads them, with their disambiguation symbols.

        Args:
            paths: Lists of words and of `auxiliaries` other than `#0`.

        Returns:
            Each path's log10 probability.
        """

    def score_tokens(self, corpus: Corpus, forced: Mapping[str, Forced] = {}) -> TokenScores:
        """Score each token of a corpus, and carry on after one that has no probability.

        Args:
            corpus: The text.
            forced: For an n-gram, the words at which to cut a history. `inclusive` keeps the word
                in the history, and `exclusive` does not.

        Returns:
            The scores, and which tokens are OOVs.
        """

    def automaton(self, labels: Mapping[str, int]) -> Fst:
        """Build G.

        A disambiguation symbol's arc writes epsilon. `#0` is on the back-off arcs: with those taken
        only when no other matches, G gives the grammar's own scores.

        Args:
            labels: The label of each word and of each of `auxiliaries`. Other words are left out.

        Returns:
            G, connected and sorted by input label.
        """

    def usage(self, words: Collection[str]) -> Usage:
        """Measure what the grammar would lose without some words.

        Args:
            words: Words of its vocabulary.

        Returns:
            The n-grams or arcs that hold them, and their share of the grammar.
        """


def check_grammar(grammar: Grammar) -> None:
    """Refuse a value that is not a `Grammar`, such as a file's name."""
    if not hasattr(grammar, "automaton"):
        raise InputError(f"{grammar!r} is not a grammar. Read a file with read_grammar.")


def without_sentence_boundaries(sentence: Sequence[str]) -> list[str]:
    """Return a sentence's words without `<s>` and `</s>`, in either letter case."""
    boundaries = (SENTENCE_START, SENTENCE_END)
    return [w for w in check_sentence(sentence) if w[:1] != "<" or w.lower() not in boundaries]


def check_forced(*kinds: Forced | None) -> None:
    """Refuse an unknown kind of forced back-off."""
    if not set(kinds) <= {None, *get_args(Forced)}:
        raise InputError("`force_backoff` and `force_backoff_unk` must be inclusive or exclusive.")


def log10_likelihood(grammar: Grammar, corpus: Corpus) -> float:
    """Return the corpus's log10 probability, leaving out the tokens that have none."""
    log10_probs = grammar.score_tokens(corpus).log10_probs
    return float(log10_probs[log10_probs > LOG_ZERO].sum())
