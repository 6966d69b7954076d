"""Pronunciations as printed dictionaries and ipa-dict give them: `/ˈɹid/, /ˈɹɛd/`."""

import itertools
import re

from wfst.files.reading import fields
from wfst.lexicon.formats.rows import LexiconText, Rows
from wfst.lexicon.ipa_letters import ipa_phones
from wfst.lexicon.symbols import is_silence

_ENCLOSED = re.compile(r"/([^/]*)/|\[([^\[\]]*)\]")
_VARIANTS = re.compile(rf"(?:(?:{_ENCLOSED.pattern})[ ,;~]*)+/?")


def has_slashes(rows: Rows, width: int) -> bool:
    """Whether most pronunciations are between slashes, or unspaced between brackets."""
    sample = list(itertools.islice(rows.values(), 0, None, 1 + len(rows) // 200))
    written = [" ".join(row[1 + width :]) for row in sample]
    # `[SIL]` and `[a] [b]` are phones with brackets in their names.
    enclosed = [t for t in written if t[:1] == "/" or not (t.isascii() or "] [" in t)]
    return 2 * sum(bool(_VARIANTS.fullmatch(text)) for text in enclosed) > len(sample)


def note_faults(text: LexiconText, rows: Rows, width: int) -> None:
    """Move the rows whose slashes do not pair, or enclose nothing, to the faults."""
    for number, row in list(rows.items()):
        written = " ".join(row[1 + width :])
        if len(row) <= 1 + width or is_silence(written):
            continue
        if not _VARIANTS.fullmatch(written):
            text.faults[number] = "each pronunciation should be between two slashes"
        elif not any(map(ipa_phones, _variants(written))):
            text.faults[number] = "the word has no phones"
        else:
            continue
        del rows[number]


def one_row_each(rows: Rows, width: int, split_ipa: bool) -> list[list[str]]:
    """Return a row for each variant. With `split_ipa`, unspaced IPA is split into phones."""
    variants = [
        (row[: 1 + width], variant)
        for row in rows.values()
        for variant in _variants(" ".join(row[1 + width :]))
    ]
    split = ipa_phones if split_ipa and not _are_spaced(variants) else fields
    found = [(head, split(variant)) for head, variant in variants]
    return [head + phones for head, phones in found if phones]


def _variants(written: str) -> list[str]:
    enclosed = [slashed or bracketed for slashed, bracketed in _ENCLOSED.findall(written)]
    return [variant for text in enclosed or [written] for variant in text.split(",")]


def _are_spaced(variants: list[tuple[list[str], str]]) -> bool:
    """Whether spaces separate phones, as in `/k a z ɐ/`, and not syllables or words."""
    sample = [fields(variant) for _, variant in variants[:: 1 + len(variants) // 500]]
    symbols = [symbol for row in sample for symbol in row]
    if len(symbols) < 1.5 * len(sample):
        return False
    letters = sum(sum(phone[0].isalpha() for phone in ipa_phones(symbol)) for symbol in symbols)
    return letters < (2.2 if "".join(symbols).isascii() else 1.6) * len(symbols)
