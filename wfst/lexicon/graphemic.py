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
from wfst.text.words import checked_words, is_slot_word


@public
def graphemic_lexicon(words: Iterable[str], *, apostrophes: bool = True) -> Lexicon:
    """Return a lexicon whose phones are each word's letters, digits and apostrophes.

    Letters are in lower case, and the typographic apostrophe is `'`, as in CTC models' tokens.
    Hyphens and sub-word markers get no phone, and a slot such as `$contact` no entry.

    Args:
        words: The words. Those with no letter or digit are left out, with a warning.
        apostrophes: Whether to keep them. Pass False for a model that has no such token.

    Returns:
        One entry for each word.

    Raises:
        InputError: No word has a letter.
    """
    graphemes = {
        word: _graphemes(word, apostrophes)
        for word in sorted(checked_words(words, "the word list"))
        if not is_slot_word(word)
    }
    entries = {word: units for word, units in graphemes.items() if 0 < len(units) <= MAX_PHONES}
    if not entries:
        raise InputError("no word has a letter.")
    if letterless := [word for word in graphemes if word not in entries]:
        logger.warning(
            "left out %s with no letters: %s",
            counted(len(letterless), "word"),
            examples(letterless),
        )
    return build_lexicon(list(entries), list(entries.values()), np.ones(len(entries)))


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
