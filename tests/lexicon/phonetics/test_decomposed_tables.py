"""A user's phones.toml works whether its accents, or the lexicon's, are composed or decomposed."""

import random
import unicodedata

import pytest

import wfst

TABLE = """
name = "toy"
sonority = ["oclusão", "vogal"]
onsets = ["ç ř"]
never_onsets = ["ñ"]
stress = "1"
stressed = { "ã1" = "A" }
aliases = { "é" = "ã", "ç é" = "ñ ã" }
spellings = { "õ" = "ã" }
[phones]
"ã" = { ipa = "ã", class = "vogal", viseme = "a" }
"á" = { ipa = "ˈã", class = "vogal", viseme = "a" }
"ç" = { ipa = "ç", class = "oclusão", viseme = "s" }
"ř" = { ipa = "r", class = "oclusão", viseme = "r" }
"ñ" = { ipa = "ɲ", class = "oclusão", viseme = "n" }
[[rules]]
read = { "õ" = "ã ñ", "é" = "á" }
word = "^[óú]$"
[[rules]]
read = { "ç" = "ř" }
before = "ñ"
silent_letter = "ç"
"""
#: The notation, the units, a word, its pronunciation, and the result.
CASES = [
    ("ipa", "phones", "a", "çˈãrõ", "ç á ř ã"),
    ("ipa", "phones", "ó", "õ", "ã ñ"),
    ("ipa", "phones", "o", "õ", "ã"),
    ("ipa", "phones", "çaça", "çɲã", "ř ñ ã"),
    ("toy", "syllables", "a", "ã ç ř ã ñ ã", "ã çřãñ ã"),
    ("toy", "phones", "a", "ç é é", "ñ ã ã"),
    ("toy", "phones", "ú", "é", "á"),
    ("toy", "ipa", "a", "ã1 ã", "A ã"),
]


@pytest.mark.parametrize("table_form", ["NFC", "NFD", *range(5)])
@pytest.mark.parametrize("lexicon_form", ["NFC", "NFD"])
def test_every_mix_of_forms(write, table_form, lexicon_form):
    """With a number for a seed, each line of the table has a form of its own."""
    draw = random.Random(table_form)
    forms = [table_form] if isinstance(table_form, str) else ["NFC", "NFD"]
    lines = (unicodedata.normalize(draw.choice(forms), line) for line in TABLE.split("\n"))
    table = write("\n".join(lines), "toy.toml")
    for notation, units, *entry, expected in CASES:
        lexicon = wfst.Lexicon.from_entries(
            [[unicodedata.normalize(lexicon_form, t) for t in entry]]
        )
        (result,) = wfst.transcribe(lexicon, table, units, notation=notation)
        assert unicodedata.normalize("NFC", " ".join(result.phones)) == expected
