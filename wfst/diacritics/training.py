"""Train a restorer on text that has its diacritics."""

from collections.abc import Iterable

from wfst.diacritics.alphabet import read_alphabet
from wfst.diacritics.model import Restorer, class_of, commonest
from wfst.errors import InputError
from wfst.files import StrPath
from wfst.lm.ngram.training.in_memory import train_part
from wfst.progress import logger, stage
from wfst.public import public
from wfst.text.corpus import as_corpus
from wfst.text.words import checked_words

_LETTER_ORDER = 6
#: In text that has its diacritics, a far larger share of the words has one.
_LEAST_ACCENTED = 0.002


@public
def train_restorer(
    texts: Iterable[str],
    language: StrPath,
    *,
    safe: Iterable[str] = (),
    ambiguous: Iterable[str] = (),
) -> Restorer:
    """Learn where a language's diacritics belong, from text that has them.

    Args:
        texts: Raw text, as one or more strings.
        language: `ro` or `ru`, or the path of your own `diacritics.toml`.
        safe: Words that always have their diacritics. The list is taken to be complete, so no
            spelling is guessed for a word that neither it nor the text has.
        ambiguous: Words that are also words without their diacritics, such as `всё`.

    Returns:
        The restorer.

    Raises:
        InputError: The language is unknown, or there is no diacritic in the text and no list.

    Example:
        >>> restorer = wfst.train_restorer(["Он знал всё. Все люди спят."], "ru", safe=["ёлка"])
        >>> restorer.restore("Елка! Он знал все.")
        'Ёлка! Он знал всё.'
    """
    alphabet = read_alphabet(language)
    lists = [(*sorted(checked_words(words, "the word list")),) for words in (safe, ambiguous)]
    with stage("Training the restorer") as progress:
        sentences = [
            [token for token, _ in sentence]
            for text in ([texts] if isinstance(texts, str) else texts)
            for sentence in alphabet.sentences(text)
        ]
        corpus = as_corpus(sentences)
        counts = dict(zip(corpus.vocabulary, corpus.word_counts().tolist(), strict=True))
        accented = sum(count for word, count in counts.items() if alphabet.fold(word) != word)
        letters = ", ".join(alphabet.letters)
        if accented == 0 and not any(lists):
            raise InputError(f"the text has none of {letters}. Train on text that has them.")
        if accented < _LEAST_ACCENTED * sum(counts.values()):
            logger.warning(
                "hardly any word has %s, so the model will seldom choose those.", letters
            )
        frequent = commonest(counts)
        classes = as_corpus([[class_of(word, frequent) for word in words] for words in sentences])
        spellings = as_corpus([list(word) for word in counts])
        progress.result = (
            f"{accented:,} words with diacritics among {sum(counts.values()):,} tokens"
        )
        orders = ((corpus, 3), (classes, 3), (spellings, _LETTER_ORDER))
        models = [train_part(symbols, order, has_unknown=True) for symbols, order in orders]
    return Restorer(alphabet, counts, lists[0], lists[1], *models)
