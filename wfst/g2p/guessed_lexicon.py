"""Make a lexicon for a list of words, with a G2P model's pronunciations."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from wfst.errors import InputError, counted, examples
from wfst.g2p.model import G2P
from wfst.lexicon.model import Entry, Lexicon, with_entries, with_pronunciations
from wfst.lexicon.symbols import MAX_PHONES, is_silence
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import folded, spelled_like
from wfst.text.words import checked_words, is_slot_word

# A guess this much less likely than the best is no use to a decoder.
_LEAST_PROBABILITY = 1e-6
_NOISE = re.compile(r"<.+>|\[.+\]|\{.+\}|\+\+.+\+\+|!SIL")
_REMEDY = "Train it on this lexicon, or guess in phones first and transcribe the result."


@public
def guess_lexicon(
    model: G2P, words: Iterable[str], *, nbest: int = 1, known: Lexicon | None = None
) -> Lexicon:
    """Make a lexicon for some words, by grapheme-to-phoneme conversion.

    Words that the model cannot read are left out, with a warning.

    Args:
        model: A model from `train_g2p` or `read_g2p`.
        words: The words to pronounce.
        nbest: The most pronunciations to guess for a word, from 1 to 100.
        known: A lexicon. Words that it has keep their entries, and come first.

    Returns:
        A lexicon of the words. A guess's probability is relative to its word's best, as in Kaldi's
            `lexiconp.txt`.

    Raises:
        InputError: The model can read none of the words, or has other phones than `known`.
    """
    wanted = checked_words(words, "the word list")
    wanted = set(spelled_like([*wanted], known.words)) if known else wanted
    entries = guess_entries(model, wanted, nbest, known)
    if known and not wanted.isdisjoint(known.words):
        kept = with_pronunciations(
            known, [entry.phones if entry.word in wanted else None for entry in known]
        )
        return with_entries(kept, entries)
    if not entries:
        raise InputError("the model can read none of the words. Is it for their language?")
    return with_entries(None, entries)


def best_guesses(model: G2P, vocabulary: Iterable[str], known: Lexicon) -> list[Entry]:
    """Return one entry for each word of a grammar that is not `known`."""
    entries = guess_entries(model, checked_words(vocabulary, "the grammar"), 1, known)
    by_word = itertools.groupby(entries, lambda entry: entry.word)
    return [max(guesses, key=lambda entry: entry.probability) for _, guesses in by_word]


def guess_entries(model: G2P, words: set[str], nbest: int, known: Lexicon | None) -> list[Entry]:
    """Return entries for those of `words` that are neither `known` nor slots."""
    if known:
        _check_phones(model, known)
        words = set(spelled_like([*words], known.words)).difference(known.words)
    new = sorted(word for word in words if not is_slot_word(word))
    phone_names = spelled_like(model.phones, known.phones if known else ())
    as_known = dict(zip(model.phones, phone_names, strict=True))
    entries, unreadable = [], []
    other_case = _by_lower_case(known, new) if known and not model.keep_case else {}
    with stage("Guessing pronunciations", len(new)) as progress:
        for done, word in enumerate(new):
            if folded(word) in other_case:
                entries += [entry._replace(word=word) for entry in other_case[folded(word)]]
                continue
            guesses = [] if _NOISE.fullmatch(word) else model.pronounce(word, nbest)
            guesses = [guess for guess in guesses if len(guess[0]) <= MAX_PHONES]
            if not guesses:
                unreadable.append(word)
            for phones, prob in guesses:
                phones = tuple(map(as_known.__getitem__, phones))
                entries.append(Entry(word, phones, max(prob / guesses[0][1], _LEAST_PROBABILITY)))
            if done % 256 == 0:
                progress.update(done)
        progress.result = counted(len(new) - len(unreadable), "word")
    if known:
        _check_guesses(entries, known)
    if unreadable:
        has_digits = model.language is None and any(map(str.isdecimal, "".join(unreadable)))
        logger.warning(
            "the G2P model cannot read %s: %s%s",
            counted(len(unreadable), "word"),
            examples(unreadable),
            ". For numbers, train it with `language`, or normalise the text." * has_digits,
        )
    return entries


def _by_lower_case(lexicon: Lexicon, words: list[str]) -> dict[str, list[Entry]]:
    """Return the lexicon's entries by case-folded word, or none if no word of `words` is there.

    Of several spellings of a word, the first is taken.
    """
    entries: dict[str, list[Entry]] = {}
    if set(map(folded, words)).isdisjoint(map(folded, lexicon.words)):
        return entries
    for entry in lexicon:
        variants = entries.setdefault(folded(entry.word), [])
        if not variants or variants[0].word == entry.word:
            variants.append(entry)
    return entries


def _check_guesses(entries: list[Entry], lexicon: Lexicon) -> None:
    """Refuse guesses in a wider set of units: phones for a lexicon of visemes."""
    uses = Counter(phone for entry in entries for phone in entry.phones)
    foreign = [phone for phone, _ in uses.most_common() if phone not in lexicon.phones]
    # A small lexicon may happen to lack common phones.
    is_large = len(lexicon.entry_phones) >= 50 * len(lexicon.phones)
    if is_large and sum(uses[phone] for phone in foreign) > max(2, 0.2 * uses.total()):
        raise InputError(
            f"the G2P model has other phones than the lexicon, which lacks {examples(foreign)}.\n"
            + _REMEDY
        )


def _check_phones(model: G2P, lexicon: Lexicon) -> None:
    """Refuse a model of other units: IPA for an ABCP lexicon, or phones for visyllables."""
    is_nonsilence = [not is_silence(phone) for phone in lexicon.phones]
    uses = np.bincount(lexicon.entry_phones) * is_nonsilence
    foreign = uses * [p not in model.phones for p in spelled_like(lexicon.phones, model.phones)]
    if foreign.sum() > 0.05 * uses.sum():
        commonest = [lexicon.phones[p] for p in np.argsort(-foreign)[: np.count_nonzero(foreign)]]
        raise InputError(
            f"the G2P model has other phones than the lexicon: it lacks {examples(commonest)}.\n"
            + _REMEDY
        )
