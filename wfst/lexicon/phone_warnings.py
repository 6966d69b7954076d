"""Warnings about a lexicon's phones that suggest a typo. A right lexicon should get none."""

import itertools
import re
import unicodedata

import numpy as np

from wfst.arrays import row_of_each
from wfst.errors import counted, examples
from wfst.lexicon.ipa_letters import ipa_phones
from wfst.lexicon.packing import PackedEntries
from wfst.lexicon.symbols import is_silence
from wfst.progress import logger
from wfst.spellings import all_canonical, canonical

_COMMON = 20  #: Uses of a phone that is not rare.
_SMALL, _LARGE = 50, 2000  #: Entries.
_MOST_PHONES = 250  #: More are syllables, word pieces or triphones, of which many are rare.
_TITLE_LINES = 3


def warn_of_equivalent_phones(name: str, phones: tuple[str, ...]) -> None:
    """Warn once about phones that look the same, and differ in how their accents are encoded."""
    if all_canonical(phones):
        return
    groups = (
        list(group) for _, group in itertools.groupby(sorted(phones, key=canonical), canonical)
    )
    alike = [
        f"{group[0]} ({' or '.join(' '.join(f'U+{ord(c):04X}' for c in p) for p in group)})"
        for group in groups
        if len(group) > 1
    ]
    if alike:
        logger.warning(
            "%s: %s spelled with both composed and decomposed accents, and kept apart: %s. "
            "If your model has one token for each, spell it in one way.",
            name,
            counted(len(alike), "phone is", "phones are"),
            examples(alike),
        )


def warn_of_singleton_phones(name: str, lexicon: PackedEntries) -> None:
    """Warn once about phones that are used only once, where that is a surprise."""
    uses = dict(zip(lexicon.phones, np.bincount(lexicon.entry_phones).tolist(), strict=False))
    uses = {phone: count for phone, count in uses.items() if not is_silence(phone)}
    if 1 not in uses.values():
        return
    entries = np.zeros(len(lexicon.phones), np.int64)
    entries[lexicon.entry_phones] = row_of_each(lexicon.offsets)
    singletons = {
        p: int(e) for p, e in zip(lexicon.phones, entries, strict=True) if uses.get(p) == 1
    }
    words = {
        phone: lexicon.words[lexicon.entry_words[entry]] for phone, entry in singletons.items()
    }
    if _are_unspaced(lexicon, [p for p in singletons if p.lower() != words[p].lower()]):
        logger.warning(
            "%s: most words have one phone of their own. If the phones are not separated by "
            "spaces, converting the lexicon with its `language` can split them: %s",
            name,
            examples([f"{phone} (in {words[phone]})" for phone in singletons]),
        )
        return
    titles = [p for p in singletons if singletons[p] < _TITLE_LINES and words[p][0].isalnum()]
    suspects = {*_title_words(titles, uses), *_likely_typos(uses, len(lexicon.entry_words))}
    if suspects:
        logger.warning(
            "%s: %s in one entry only, which may be a typo or a title line: %s",
            name,
            counted(len(suspects), "phone appears", "phones appear"),
            examples([f"{phone} (in {words[phone]})" for phone in sorted(suspects)]),
        )


def _are_unspaced(lexicon: PackedEntries, singletons: list[str]) -> bool:
    """Whether most entries are one long symbol. Short ones are syllables."""
    if 2 * len(singletons) <= len(lexicon.entry_words) or len(lexicon.entry_phones) >= 1.5 * len(
        lexicon.entry_words
    ):
        return False
    sample = singletons[:: 1 + len(singletons) // 200]
    is_ascii = "".join(sample).isascii()
    size = sum(len(ipa_phones(phone)) for phone in sample) / len(sample)
    return size >= 4 and len(lexicon.entry_words) > 20 if is_ascii else size >= 3


def _title_words(phones: list[str], uses: dict[str, int]) -> list[str]:
    """Return those of the opening lines' `phones` that are words, far longer than the others."""
    others = [sum(map(str.isalpha, phone)) for phone in uses.keys() - phones]
    if not others or sum(others) > 2.5 * len(others):
        return []
    return [phone for phone in phones if sum(map(str.isalpha, phone)) > max(3, max(others) + 1)]


def _likely_typos(uses: dict[str, int], entries: int) -> list[str]:
    """Return the phones that occur once, in a lexicon where that is improbable.

    Where several phones are rare, one more is expected. So is a known phone with another stress,
    tone, length or diacritic, and in IPA any one sound, which some loan word may have.
    """
    common = [phone for phone, count in uses.items() if count > 1]
    if entries < _SMALL or not common or len(common) > _MOST_PHONES:
        return []
    has_rare = any(1 < count < _COMMON for count in uses.values())
    if has_rare and entries < _LARGE:
        return []
    bases = set(map(_base, common))
    singletons = [p for p, count in uses.items() if count == 1 and _base(p) not in bases]
    if has_rare and not "".join(common).isascii():
        return [phone for phone in singletons if not _is_one_ipa_sound(phone)]
    return singletons


def _is_one_ipa_sound(phone: str) -> bool:
    return len(ipa_phones(phone)) == 1 and _base(phone).isalpha() and phone == phone.lower()


def _base(phone: str) -> str:
    """Return a phone without its diacritics, length, tone and stress."""
    letters = unicodedata.normalize("NFD", re.sub("(?<=.)[0-9]$", "", phone))
    return "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Lm", "Sk"))
