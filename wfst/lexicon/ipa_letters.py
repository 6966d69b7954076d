"""Split unspaced IPA into letters with their diacritics, knowing nothing of the language."""

import functools
import unicodedata

from wfst.lexicon.symbols import is_silence

_TIES = "\u035c\u0361\u200d"
# Stress and pitch accent, syllable and word boundaries, and the brackets of optional sounds.
_NOT_PHONES = frozenset("ˈˌ'\"¹².-‿|‖() ")


def ipa_phones(text: str) -> list[str]:
    """Split IPA into letters, each with its diacritics, length and tone. A tie bar joins two."""
    if is_silence(text):
        return [text]
    phones: list[str] = []
    prefix, is_tied, opens = "", False, True
    for letter in text:
        if letter in _NOT_PHONES:
            opens = opens or letter == " "
            continue
        if not (is_tied or _is_modifier(letter)):
            phones.append(prefix + letter)
            prefix, opens = "", False
        elif not opens:
            phones[-1] += letter
        else:  # As the first of `ⁿd`.
            prefix += letter
        is_tied = letter in _TIES
    if prefix and phones:
        phones[-1] += prefix
    # ipa-dict's British English ties with a zero-width joiner, which cannot be seen.
    return [phone.replace("\u200d", "\u0361") for phone in phones]


@functools.cache
def _is_modifier(letter: str) -> bool:
    category = unicodedata.category(letter)
    return category in ("Mn", "Mc", "Me", "Lm", "Sk", "Cf", "No") or letter in ":~"
