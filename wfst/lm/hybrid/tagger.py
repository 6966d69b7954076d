"""Tag text with a hybrid grammar's likeliest classes, guessing unseen words by their endings."""

from collections.abc import Sequence

import numpy as np

from wfst.arrays import Bools, Doubles, Ints, row_of_each, select_rows
from wfst.errors import examples
from wfst.fst.symbols import SENTENCE_END, UNKNOWN
from wfst.lm.grammar import Grammar
from wfst.lm.hybrid.best_path import best_classes
from wfst.lm.hybrid.derived_factors import DERIVED
from wfst.lm.hybrid.model import HybridGrammar, as_hybrid
from wfst.lm.hybrid.word_probs import Lattice
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.training.conditional import match_rows, numbers_in, train_conditional
from wfst.lm.ngram.trie import from_log10
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import canonical
from wfst.text.corpus import END, Corpus, Text, as_corpus, with_words
from wfst.text.tagged import TaggedCorpus

_RARE = 10  # Words seen at most this often are the evidence about unseen ones (Brants 2000).
_SUFFIX_LETTERS = 4
_GUESSES = 12
_CASES = ["case=lower", "case=capital"]
_TOKENS_AT_ONCE = 1 << 16


def _endings(word: str) -> list[str]:
    """Return a word's conditions, as back-off forgets them: itself, then its last letters."""
    word = canonical(word)
    letters = "".join("0" if letter.isdecimal() else letter for letter in word).rjust(
        _SUFFIX_LETTERS, "^"
    )
    return [f"word={word[-100:]}", *(f"{n}={letters[-n]}" for n in range(_SUFFIX_LETTERS, 0, -1))]


def train_suffix_part(tagged: TaggedCorpus) -> NgramModel:
    corpus, classes = tagged.corpus, tagged.values(tagged.factors)
    counts = corpus.word_counts()
    is_rare = corpus.renumbered((counts <= max(_RARE, counts.min())).tolist(), False) > 0
    words, places = np.unique(corpus.tokens[is_rare], return_inverse=True)
    numbers = {name: number for number, name in enumerate(classes.vocabulary)}
    rows = [
        [numbers.setdefault(s, len(numbers)) for s in _endings(corpus.vocabulary[w])] for w in words
    ]
    events = np.column_stack([np.array(rows, np.int32)[places], classes.tokens[is_rare]])
    return train_conditional(list(numbers), events, "witten-bell", interpolated=True)


def train_case_part(tagged: TaggedCorpus) -> NgramModel:
    classes = tagged.values(tagged.factors)
    is_word = classes.tokens != END
    events = np.column_stack([classes.tokens + len(_CASES), tagged.capitalised]).astype(np.int32)
    inner = events[is_word & ~_opens_sentence(classes.tokens)]
    symbols = [*_CASES, *classes.vocabulary]
    return train_conditional(symbols, inner if len(inner) else events[is_word], "witten-bell", True)


def _opens_sentence(tokens: Ints) -> Bools:
    return np.append(True, tokens[:-1] == END)


@public
def tag(grammar: Grammar, text: Text) -> TaggedCorpus:
    """Tag text with a hybrid grammar's likeliest classes, by the Viterbi algorithm.

    An OOV's classes are guessed from its last letters.

    Args:
        grammar: A hybrid grammar.
        text: A corpus, or lists of words. Its capitals, if it has any, help.

    Returns:
        The tagged text. If the grammar's words are in lower case, so are these.

    Raises:
        InputError: The grammar is not hybrid, or the text has no words.
    """
    model, corpus = as_hybrid(grammar, "tag"), as_corpus(text)
    capitalised = corpus.renumbered([word[0].isupper() for word in corpus.vocabulary], False) > 0
    if all(word == word.lower() for word in model.vocabulary):
        corpus = with_words(corpus, [word.lower() for word in corpus.vocabulary])
    with stage("Tagging", len(corpus.tokens)) as progress:
        numbers = model.numbered([*corpus.vocabulary, SENTENCE_END])
        is_unseen = numbers == model.numbered([UNKNOWN])[0]
        _warn_of_punctuation(corpus, is_unseen[:-1])
        guesses = _guesses(model, [corpus.vocabulary[word] for word in np.flatnonzero(is_unseen)])
        guess_rows = np.where(is_unseen, np.cumsum(is_unseen) - 1, -1)
        case_probs = _case_probs(model, capitalised)
        tags, ends = (
            np.empty(len(corpus.tokens), np.int32),
            np.flatnonzero(corpus.tokens == END) + 1,
        )
        first = 0
        while first < len(tags):
            last = ends[min(int(ends.searchsorted(first + _TOKENS_AT_ONCE)), len(ends) - 1)]
            tokens = corpus.tokens[first:last]
            lattice = _with_guesses(model.lattice(numbers[tokens])[0], guesses, guess_rows[tokens])
            cases = np.where(_opens_sentence(tokens), len(_CASES), capitalised[first:last])
            lattice.probs[:] *= case_probs[lattice.classes, cases[row_of_each(lattice.offsets)]]
            tags[first:last] = best_classes(model.class_model, lattice)[0]
            progress.update(first := int(last))
    columns = [n for n, factor in enumerate(model.factors) if factor not in DERIVED]
    rows = [tuple(values[column] for column in columns) for values in model.classes]
    tag_sets = tuple(sorted({rows[used] for used in np.unique(tags[tags != END])}))
    places = {values: place for place, values in enumerate(tag_sets)}
    renumbered = np.array([*(places.get(row, END) for row in rows), END], np.int32)
    factors = tuple(model.factors[column] for column in columns)
    return TaggedCorpus(
        corpus, factors, tag_sets, renumbered[tags], capitalised, model.feature_names
    )


def _warn_of_punctuation(corpus: Corpus, is_unseen: Bools) -> None:
    has_punctuation = [not (word[0].isalnum() and word[-1].isalnum()) for word in corpus.vocabulary]
    counts = corpus.word_counts() * (is_unseen & has_punctuation)
    if counts.sum() > 0.01 * len(corpus.tokens):
        commonest = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        logger.warning(
            "punctuation is tagged as words: %s. Normalise the text first, keeping its case.",
            examples([corpus.vocabulary[word] for word in commonest]),
        )


def _outcome_probs(part: NgramModel, conditions: Ints, outcomes: Ints) -> Doubles:
    """Return P(outcome | conditions) for every row of conditions and every outcome."""
    rows = np.column_stack(
        [np.repeat(conditions, len(outcomes), axis=0), np.tile(outcomes, len(conditions))]
    )
    return from_log10(match_rows(part, rows)[1]).reshape(len(conditions), len(outcomes))


def _case_probs(model: HybridGrammar, capitalised: Bools) -> Doubles:
    """Per class: the probability of lower case, of a capital, and 1 for where case says nothing."""
    part, table = model.case_part, np.ones((len(model.classes), len(_CASES) + 1))
    if capitalised.any():
        classes = numbers_in(part, model.class_names)[:, None]
        table[:, :-1] = np.maximum(_outcome_probs(part, classes, numbers_in(part, _CASES)), 1e-9)
    return table


def _guesses(model: HybridGrammar, words: Sequence[str]) -> Lattice:
    """Return each OOV's likeliest classes, with P(word | class) ∝ P(class | ending) / P(class)."""
    part, count = model.suffix_part, min(_GUESSES, len(model.classes))
    outcomes = numbers_in(part, model.class_names)
    priors = from_log10(model.word_part.trie.log10_probs[model.class_symbols + 1])
    classes, probs = np.empty((len(words), count), np.int32), np.empty((len(words), count))
    for first in range(0, len(words), 1000):
        span = slice(first, first + 1000)
        table = _outcome_probs(
            part, np.array([numbers_in(part, _endings(w)) for w in words[span]]), outcomes
        )
        classes[span] = np.argsort(-table, axis=1, kind="stable")[:, :count]
        probs[span] = np.take_along_axis(table, classes[span], axis=1) / priors[classes[span]]
    return Lattice(np.arange(len(words) + 1) * count, classes.ravel(), probs.ravel())


def _with_guesses(lattice: Lattice, guesses: Lattice, guess_rows: Ints) -> Lattice:
    """Put each unseen word's guesses in the place of `<unk>`'s classes."""
    both = np.append(lattice.offsets, lattice.offsets[-1] + guesses.offsets[1:])
    tokens = np.arange(len(guess_rows))
    offsets, places = select_rows(both, np.where(guess_rows >= 0, len(tokens) + guess_rows, tokens))
    classes, probs = (
        np.append(lattice.classes, guesses.classes),
        np.append(lattice.probs, guesses.probs),
    )
    return Lattice(offsets, classes[places], probs[places])
