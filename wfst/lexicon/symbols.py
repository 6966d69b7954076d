"""The words and phones that have a fixed meaning in a lexicon, and the limit on its entries."""

import re

from wfst.fst.symbols import EPSILON, FAILURE, NEVER_WORDS, SENTENCE_END, SENTENCE_START

MAX_PHONES = 1000
RESERVED_WORDS = NEVER_WORDS | {SENTENCE_START, SENTENCE_END}
RESERVED_PHONE = re.compile(f"{EPSILON}|{FAILURE}|#[0-9]+")
#: The usual names of silence and noise, for a lexicon that has no list of silence phones.
SILENCE_PHONES = frozenset({"SIL", "SPN", "NSN", "LAU", "GBG", "+SPN+", "+NSN+"})


def is_silence(phone: str) -> bool:
    """Whether `phone` has a name for silence or noise. `lau` has not: it is a syllable."""
    return phone in SILENCE_PHONES or phone in ("sil", "spn", "nsn")
