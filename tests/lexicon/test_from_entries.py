"""Entries in memory give what a file with those entries gives."""

import random
from pathlib import Path

import numpy as np
import pytest

import wfst
from wfst import Entry, InputError, Lexicon

EXPECTED = [
    ("go", ("g", "ow"), 1.0),
    ("read", ("r", "iy", "d"), 1.0),
    ("read", ("r", "eh", "d"), 1.0),
]


@pytest.mark.parametrize(
    "entries",
    [
        EXPECTED,
        EXPECTED * 2,
        [Entry(word, phones) for word, phones, _ in EXPECTED],
        [[word, list(phones), None] for word, phones, _ in EXPECTED],
        [(np.str_(word), np.array(phones), np.float32(1)) for word, phones, _ in EXPECTED],
        (line.split(maxsplit=1) for line in ["go g\tow\r\n", "read r iy  d\n", "read r eh d"]),
        {"go": "g ow", "read": ["r iy d", "r eh d"]},
        {"go": ["g", "ow"], "read": [["r", "iy", "d"], "r eh d"]},
        Lexicon.from_entries(EXPECTED),
    ],
)
def test_every_form_gives_the_same_entries(entries, caplog):
    assert list(Lexicon.from_entries(entries)) == EXPECTED and not caplog.text


@pytest.mark.parametrize("seed", range(30))
def test_entries_and_warnings_are_those_of_a_file(write, caplog, seed):
    draw = random.Random(seed)
    words = ["caf\xe9", "cafe\u0301", "ma\u0303e", "a\xa0b", "new york", "#x", *"abcdefgh"]
    phones = ["a", "b", "6", "\u1ebd", "e\u0303", "x\xa0y"]
    entries = [
        (
            draw.choice(words),
            draw.choices(phones, k=draw.randint(2, 3)),
            draw.choice([0.0, 0.5, 1.0]),
        )
        for _ in range(draw.choice([3, 20, 200]))
    ]

    def with_warnings(make):
        caplog.clear()
        lexicon = make()
        warnings = [r.message.split(": ")[1] for r in caplog.records if r.levelname == "WARNING"]
        return list(lexicon), lexicon.words, lexicon.phones, warnings

    path = write("".join(f"{word}\t{p}\t{' '.join(phones)}\n" for word, phones, p in entries))
    from_file = with_warnings(lambda: wfst.read_lexicon(path, format="mfa"))
    assert with_warnings(lambda: Lexicon.from_entries(entries)) == from_file


@pytest.mark.parametrize(
    ("entry", "fault"),
    [
        (("x", ""), "the word has no phones"),
        (("", "a"), "the word is missing"),
        (("<s>", "a"), "<s> is a reserved symbol"),
        (("x", "a #1"), "#1 is a reserved symbol"),
        (("x", "0.5 a"), "0.5 is a number where a phone should be"),
        (("x", "a", 1.5), "1.5 is not a probability"),
        (("x", "a", float("nan")), "nan is not a number"),
        (("x", "a", True), "the probability is not a number"),
        (("x", "a", "b"), "b is not a number"),
        (("x", 0.5, "a"), "the phones are neither"),
        (("x", {"a", "b"}), "the phones are neither"),
        (("x", [1, 2]), "the phones are neither"),
        (("x", ["a b", "c"]), "a phone in the list is empty or has a space"),
        (("x", ["a"] * 1001), "there are more phones than the limit"),
        (("x\ny", "a"), "there is a line break"),
        (("x", "\ud800"), "there is a line break, a NUL or half a character"),
        ((7, "a"), "the word is not a string"),
        ("xa", "this is not a word with its phones"),
        (("x",), "this is not a word with its phones"),
    ],
)
def test_a_bad_entry_is_named(entry, fault):
    with pytest.raises(InputError, match=f"1 entry cannot be used.\n  entry 1: {fault}"):
        Lexicon.from_entries([("go", "g ow"), entry])


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([], "no entries"),
        ({}, "no entries"),
        (None, "a list"),
        (Path("x"), "read_lexicon"),
        ([("x", "")] * 25, "and 5 more"),
    ],
)
def test_what_is_no_lexicon_is_refused(entries, message):
    with pytest.raises(InputError, match=message):
        Lexicon.from_entries(entries)
