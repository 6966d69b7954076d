"""Lexicons that spell each word in its own letters (Shin 2013, section 3.2)."""

import unicodedata
from collections.abc import Iterable

import numpy as np

from wfst.errors import InputError, counted, examples
from wfst.lexicon.model import Lexicon, build_lexicon
from wfst.lexicon.symbols import MAX_PHONES
from wfst.progress import logger
from wfst.public import public
from wfst.spellings import canonical
from wfst.text.words import checked_words


@public
def graphemic_lexicon(words: Iterable[str], *, apostrophes: bool = True) -> Lexicon:
    """Return a lexicon whose phones are each word's letters, digits and apostrophes.

    Letters are in lower case, and the typographic apostrophe is `'`, as in CTC models' tokens.
    Hyphens and the marks of sub-words are not spoken.

    Args:
        words: The words. Those with no letter or digit are left out, with a warning.
        apostrophes: Whether to keep them. Pass False for a model that has no such token.

    Returns:
        One entry for each word.

    Raises:
        InputError: No word has a letter.
    """
    spellings = {
        word: _graphemes(word, apostrophes)
        for word in sorted(checked_words(words, "the word list"))
    }
    spoken = {word: units for word, units in spellings.items() if 0 < len(units) <= MAX_PHONES}
    if not spoken:
        raise InputError("no word has a letter.")
    if silent := [word for word in spellings if word not in spoken]:
        logger.warning(
            "left out %s with no letters: %s", counted(len(silent), "word"), examples(silent)
        )
    return build_lexicon(list(spoken), list(spoken.values()), np.ones(len(spoken)))


def _graphemes(word: str, apostrophes: bool) -> list[str]:
    units: list[str] = []
    for letter in canonical(word.lower()):
        kind = unicodedata.category(letter)[0]
        if apostrophes and letter in "'\u2019":
            units.append("'")
        elif kind in "LN":
            units.append(letter)
        elif kind == "M" and units:  # An accent or a vowel sign stays with its letter.
            units[-1] += letter
    return units if any(unit != "'" for unit in units) else []
