"""Make a lexicon for a list of words."""

from collections.abc import Iterable

import numpy as np

from wfst.errors import InputError, counted, examples
from wfst.g2p.model import G2P
from wfst.lexicon.kaldi_dict import is_silence
from wfst.lexicon.model import Entry, Lexicon, respelled, with_entries
from wfst.lexicon.reading import MAX_PHONES
from wfst.progress import logger, stage
from wfst.text.words import checked_words

# A guess this much less likely than the best is no use to a decoder.
_LEAST_PROBABILITY = 1e-6


def guess_lexicon(
    model: G2P, words: Iterable[str], *, nbest: int = 1, known: Lexicon | None = None
) -> Lexicon:
    """Return a lexicon of `words`. Those that are in `known` keep their entries, and come first.

    A guess's probability is relative to its word's best, as Kaldi's are. Words that the model
    cannot read are left out, with a warning.
    """
    wanted = checked_words(words, "the word list")
    entries = guess_entries(model, wanted, nbest, known)
    if known and not wanted.isdisjoint(known.words):
        kept = respelled(known, [entry.phones if entry.word in wanted else None for entry in known])
        return with_entries(kept, entries)
    if not entries:
        raise InputError("the model can read none of the words. Is it for their language?")
    return with_entries(None, entries)


def guess_entries(model: G2P, words: set[str], nbest: int, known: Lexicon | None) -> list[Entry]:
    """Return entries for those of `words` that are not `known`."""
    if known:
        _check_phones(model, known)
    new = sorted(words.difference(known.words if known else ()))
    entries, unreadable = [], []
    with stage("Guessing pronunciations", len(new)) as progress:
        for done, word in enumerate(new):
            guesses = [g for g in model.pronounce(word, nbest) if len(g[0]) <= MAX_PHONES]
            if not guesses:
                unreadable.append(word)
            for phones, chance in guesses:
                entries.append(Entry(word, phones, max(chance / guesses[0][1], _LEAST_PROBABILITY)))
            if done % 256 == 0:
                progress.update(done)
        progress.result = counted(len(new) - len(unreadable), "word")
    if unreadable:
        has_digits = model.language is None and any(map(str.isdecimal, "".join(unreadable)))
        logger.warning(
            "the G2P model cannot read %s: %s%s",
            counted(len(unreadable), "word"),
            examples(unreadable),
            ". For numbers, train it with --language, or normalise the text." * has_digits,
        )
    return entries


def _check_phones(model: G2P, lexicon: Lexicon) -> None:
    """Refuse a model of other units: IPA for an ABCP lexicon, or phones for visyllables."""
    spoken = [not is_silence(phone) for phone in lexicon.phones]
    uses = np.bincount(lexicon.entry_phones) * spoken
    foreign = uses * [phone not in model.phones for phone in lexicon.phones]
    if foreign.sum() > 0.05 * uses.sum():
        commonest = [lexicon.phones[p] for p in np.argsort(-foreign)[: np.count_nonzero(foreign)]]
        raise InputError(
            f"the G2P model has other phones than the lexicon: it lacks {examples(commonest)}.\n"
            "Train it on this lexicon, or guess in phones first and transcribe the result."
        )
