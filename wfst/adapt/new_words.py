"""Add words to a model and its lexicon."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wfst.errors import InputError, bad_line, counted, examples
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.g2p.guessed_lexicon import best_guesses
from wfst.g2p.model import G2P
from wfst.lexicon.model import Entry, Lexicon, with_entries
from wfst.lm.grammar import LOG_ZERO, Grammar
from wfst.lm.ngram.model import NgramModel, as_ngram
from wfst.lm.ngram.operations.vocabulary_edits import with_words
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import spelled_like, unified
from wfst.text.words import checked_words


class NewWord(NamedTuple):
    """A word for `add_words`.

    Attributes:
        word: The word.
        probability: Its unigram probability. With `like`, a factor on that word's probabilities.
        like: A word of the model whose n-grams it gets too, as word and as history.
        phones: Its pronunciation, unless the lexicon has one or G2P is to guess it.
    """

    word: str
    probability: float | None = None
    like: str | None = None
    phones: tuple[str, ...] | None = None


@public
def read_new_words(path: StrPath, *, encoding: str | None = None) -> list[NewWord]:
    """Read a list of words for `add_words`.

    Args:
        path: A file with lines of `word`, `word 1e-5` or `word like other 0.5`. Each may end in
            `= its phones`.
        encoding: Its code page, if it is not Unicode.

    Returns:
        A `NewWord` for each line.

    Raises:
        InputError: A line has none of these forms, or its probability is out of range.
    """
    words = []
    with Source(path, encoding) as source:
        source.expect("a list of new words", Kind.TEXT, Kind.FST_TEXT)
        for number, text in source.lines():
            try:
                words.append(_checked(_parsed(fields(text))))
            except ValueError as error:
                problem = str(error) if isinstance(error, InputError) else "this is not a new word"
                remedy = (
                    'Write "word", "word 1e-5" or "word like other". A pronunciation may follow: '
                    '"word like other = w 3 d".'
                )
                raise bad_line(source.name, number, text, problem.rstrip("."), remedy) from None
    source.warn_of_invisibles([new.word for new in words])
    return words


def _parsed(row: list[str]) -> NewWord:
    word, *rest = row
    phones = like = None
    if "=" in rest:
        rest, phones = rest[: rest.index("=")], tuple(rest[rest.index("=") + 1 :])
    if rest[:1] == ["like"]:
        _, like, *rest = rest
    [probability] = [float(number.replace(",", ".")) for number in rest] or [None]  # type: ignore[list-item]
    return NewWord(word, probability, like, phones)


def _checked(new: NewWord) -> NewWord:
    if not checked_words([new.word], "the list of new words"):
        raise InputError(f"{new.word} is a reserved symbol.")
    if new.probability is not None and not 0 < new.probability < (math.inf if new.like else 1):
        raise InputError("a probability must be between 0 and 1, and a factor above 0.")
    if new.phones is not None and (isinstance(new.phones, str) or not new.phones):
        raise InputError("a pronunciation is a list of one or more phones.")
    return new._replace(like=new.like or None)


@public
def add_words(
    lexicon: Lexicon,
    model: Grammar,
    words: Iterable[NewWord | str],
    *,
    g2p: G2P | None = None,
    phones: Iterable[str] = (),
) -> tuple[Lexicon, Grammar]:
    """Add words to a lexicon and an n-gram model, and renormalise the model.

    To keep the old words' numbers, give the old table to `compile_lang` as `words`.

    Args:
        lexicon: The pronunciations.
        model: An n-gram model.
        words: The words. One with neither `probability` nor `like` gets the median unigram
            probability. One that the model has keeps its own, and can gain a pronunciation.
        g2p: A model that guesses the pronunciations that are not given.
        phones: Phones to accept besides those of the lexicon and its phone lists, such as a lang's
            or a Kaldi model's `phones`. Word-position suffixes are taken off.

    Returns:
        The new lexicon and the new model.

    Raises:
        InputError: A word has no pronunciation, has an unknown phone, or is to be
            like a word that the model lacks.

    Example:
        >>> lexicon = wfst.Lexicon.from_entries({"go": "g ow", "stop": "s t aa p"})
        >>> model = wfst.train_ngram([["go", "stop"], ["stop"]], smoothing="witten-bell")
        >>> new = wfst.NewWord("top", like="stop", phones=("t", "aa", "p"))
        >>> lexicon, model = wfst.add_words(lexicon, model, [new])
        >>> lexicon.words, "top" in model.vocabulary
        (('go', 'stop', 'top'), True)
    """
    ngram = as_ngram(model, "given new words")
    if isinstance(words, str) or not isinstance(lexicon, Lexicon):
        raise InputError("add_words takes a lexicon, a model and a list of words.")
    given = [_checked(NewWord(new) if isinstance(new, str) else NewWord(*new)) for new in words]
    spellings = spelled_like(unified([new.word for new in given]), lexicon.words)
    known = _known_phones(lexicon, phones)
    given = [
        new._replace(word=word, phones=new.phones and (*spelled_like(new.phones, known),))
        for new, word in zip(given, spellings, strict=True)
    ]
    lexicon = _with_pronunciations(lexicon, given, g2p, known)
    additions = _additions(ngram, given)
    median = _median_unigram(ngram)
    probabilities = {new.word: new.probability or median for new in additions if not new.like}
    likes = {new.word: (new.like, new.probability or 1.0) for new in additions if new.like}
    with stage(f"Adding {counted(len(additions), 'word')}"):
        return lexicon, with_words(ngram, probabilities, likes) if additions else ngram


def _known_phones(lexicon: Lexicon, table: Iterable[str]) -> tuple[str, ...]:
    """Return the phones that a new pronunciation may have, though no word may have them yet."""
    symbols = {symbol for symbol in table if not re.fullmatch(r"<eps>|#\d+|#nonterm.*", symbol)}
    positioned = {s[:-2] for s in symbols if s.endswith("_B") and f"{s[:-2]}_E" in symbols}
    symbols -= {f"{phone}_{position}" for phone in positioned for position in "BEIS"}
    groups = (*lexicon.groups.silence, *lexicon.groups.speech) if lexicon.groups else ()
    return tuple(sorted(symbols.union(positioned, lexicon.phones, *groups)))


def _median_unigram(model: NgramModel) -> float:
    unigrams = model.trie.log10_probs[model.nodes(1)]
    return 10 ** float(np.median(unigrams[unigrams > LOG_ZERO]))


def with_median_words(model: NgramModel, words: list[str]) -> NgramModel:
    """Give the median unigram probability to those of `words` that the model lacks."""
    new = [word for word in words if word not in model.word_numbers]
    return with_words(model, dict.fromkeys(new, _median_unigram(model)), {}) if new else model


def with_further_entries(lexicon: Lexicon, entries: Iterable[Entry]) -> Lexicon:
    """Return `lexicon`, followed by those of `entries` that it lacks."""
    given = list(entries)
    present = {(entry.word, entry.phones) for entry in lexicon} if given else set()
    return with_entries(lexicon, [new for new in given if (new.word, new.phones) not in present])


def _additions(model: NgramModel, given: list[NewWord]) -> list[NewWord]:
    """Return one `NewWord` for each word that the model lacks, however often it is given."""
    additions: dict[str, NewWord] = {}
    for new in given:
        earlier = additions.setdefault(new.word, new)
        if earlier[1:3] == (None, None):
            additions[new.word] = new
        elif new[1:3] not in ((None, None), earlier[1:3]):
            raise InputError(f"{examples([new.word])} is given two different probabilities.")
    if known := [word for word in additions if word in model.word_numbers]:
        logger.warning(
            "the model has %s already, and keeps their probabilities: %s",
            counted(len(known), "word"),
            examples(known),
        )
    new_words = [new for new in additions.values() if new.word not in model.word_numbers]
    likes, boundaries = {new.like for new in new_words if new.like}, (SENTENCE_START, SENTENCE_END)
    if absent := sorted(
        like for like in likes if like in boundaries or like not in model.word_numbers
    ):
        raise InputError(
            f"the model lacks these words, so none can be like them: {examples(absent)}"
        )
    return new_words


def _with_pronunciations(
    lexicon: Lexicon, given: list[NewWord], g2p: G2P | None, known: tuple[str, ...]
) -> Lexicon:
    explicit = dict.fromkeys((new.word, tuple(new.phones)) for new in given if new.phones)
    if unknown := sorted({phone for _, phones in explicit for phone in phones} - {*known}):
        raise InputError(
            f"the lexicon has no phone {examples(unknown)}. Its own are {examples(known, most=60)}."
        )
    lexicon = with_further_entries(lexicon, (Entry(*pair) for pair in explicit))
    names = [new.word for new in given]
    if guessed := best_guesses(g2p, names, lexicon) if g2p else []:
        shown = [f"{entry.word} ({' '.join(entry.phones)})" for entry in guessed]
        logger.info("Guessed %s: %s", counted(len(guessed), "pronunciation"), examples(shown))
    lexicon = with_entries(lexicon, guessed)
    if missing := sorted(set(names).difference(lexicon.words)):
        raise InputError(
            f"these new words have no pronunciation: {examples(missing)}\n"
            'Write it after the word, "word = w 3 d"' + ("." if g2p else ", or give `g2p`.")
        )
    return lexicon
