"""Dictionaries as their makers lay them out, doubtful marks and columns, and bad lines."""

import random
import re

import pytest

import wfst
from wfst import InputError

PLAIN = ["go g o", "stop s t o p", "to t o"]


@pytest.fixture
def read(write):
    def entries(text, **options):
        return [" ".join([e.word, *e.phones]) for e in wfst.read_lexicon(write(text), **options)]

    return entries


@pytest.fixture
def warned(caplog):
    return lambda: [r.message for r in caplog.records if r.levelname == "WARNING"]


def made_up(count, phones="p t k s m n a e i o u", seed=0):
    draw = random.Random(seed)
    return [f"w{n} {' '.join(draw.choices(phones.split(), k=5))}" for n in range(count)]


def test_htk_quotes_escapes_and_probabilities(write):
    text = (
        "\\'TIS [] 0.25 t ih z\n\"'TWAS\" t w ah z\n'TIL ['TIL] t ih l\n'N' ['N'] ax n\n"
        "CAF\\303\\211 0.5 [cafe] k ae f ey\n'A B' ey b iy\nO'ER [o'er] 1 ao r\nA\\\\B b\n"
    )
    assert [(e.word, len(e.phones), e.probability) for e in wfst.read_lexicon(write(text))] == [
        *[("'TIS", 3, 0.25), ("'TWAS", 4, 1), ("'TIL", 3, 1), ("'N'", 2, 1)],
        *[("CAFÉ", 4, 0.5), ("A_B", 3, 1), ("O'ER", 2, 1), ("A\\B", 1, 1)],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "[noise] [NSN]\n<unk> [SPN]\ngo g o",
        "ab [a] [b]\nba [b] [a]",
        "éa [UNK] a\nab a b",
        "'tis t i z\n'n' n\n\"quote k w o t",
        "ra r\\ a\nar a r\\",
        "/ s l a S\na/b a / b",
    ],
)
def test_brackets_quotes_and_slashes_may_be_plain_symbols(read, text):
    assert read(text) == text.split("\n")


def test_unspaced_ipa_is_split_into_phones(read, warned):
    text = "tchau\t/ˈt͡ʃaw/, /ˈt͡ʃa.u/\nmã\t/mɐ̃ː/\nta\t/tʰa˥˩ ⁿda/\nthe\t/ðə, ði/\n"
    assert read(text) == [
        *["tchau t͡ʃ a w", "tchau t͡ʃ a u", "mã m ɐ̃ː", "ta tʰ a˥˩ ⁿd a"],
        *["the ð ə", "the ð i"],
    ]
    assert read(text, split_ipa=False)[:2] == ["tchau ˈt͡ʃaw", "tchau ˈt͡ʃa.u"]
    assert not warned()


def test_most_words_may_have_spaces(read):
    assert read("ba ba\tb a b a\nba lô\tb a l o\nca\tk a\n")[1] == "ba_lô b a l o"


@pytest.mark.parametrize("blank", [" ", "\t", ",", ";"])
@pytest.mark.parametrize("order", ["wpc", "wcp", "cwp", "wfpc", "wcfp", "wfcp"])
def test_a_column_of_counts_is_ignored_anywhere(read, warned, blank, order):
    rows = [
        (*line.split(" ", 1), count, "0.5")
        for line, count in zip(PLAIN, ("1520", "1", "90"), strict=True)
    ]
    text = "".join(blank.join(row["wpcf".index(key)] for key in order) + "\n" for row in rows)
    assert read(text) == PLAIN
    assert len(warned()) == 1 and "counts" in warned()[0]


@pytest.mark.parametrize(
    "text",
    [
        "1 w ah n\n2 t uw\n10 t eh n",
        "casa k a z 6\nmesa m e z 6",
        "ma m a 55\nmama m a 55 m a 214\nmaa m a 214 a 55",
        "go 17 4\nstop 21 30 4 9",
        "go 17 4\nstop 21 30 4 9\n<unk> SPN",
        "casa k a z 6\nde d 1\nsol s O l",
        "ma m a 55\nmama m a 55 m a 35\nde d e",
        "1520 f ih f t iy n\ngo g ow",
    ],
)
def test_numbers_that_are_no_counts(read, warned, text):
    assert read(text) == text.split("\n") and not warned()


def test_counts_that_a_line_lacks_are_ignored(read, warned):
    assert read("go g o 1520\nstop s t o p\nto t o 90417") == PLAIN
    assert len(warned()) == 1 and "counts" in warned()[0]


@pytest.mark.parametrize("layout", ["{w} {p} {c}", "{w} {c} {p}", "{c} {w} {p}", "{w}\t{p} {c}"])
@pytest.mark.parametrize("size", [2, 3, 10, 40, 300])
def test_counts_on_any_share_of_the_lines_are_never_kept_in_silence(read, caplog, layout, size):
    draw = random.Random(size)
    for share in (0.01, 0.3, 0.5, 0.7, 0.9):
        caplog.clear()
        rows = [line.split(" ", 1) for line in made_up(size)]
        counted = draw.sample(range(size), max(1, int(share * size)))
        lines = [
            layout.format(
                w=re.sub(r"\d", "x", w), p=p, c=draw.randrange(10, 9999) if n in counted else ""
            )
            for n, (w, p) in enumerate(rows)
        ]
        read("\n".join(lines))
        assert "count" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "go g o 12\nstop s t o p\nto t o 35",
        "go G OW 7\nstop S T AA P",
        "go 0.5 g o 1520\nstop 1.0 s t o p\nto 1.0 t o",
        "go [go] g o 1520\nstop [stop] s t o p",
        "go g o -3.2\nstop s t o p",
        "go 1520\nstop s t o p",
    ],
)
def test_a_stray_number_is_named(read, warned, text):
    read(text)
    assert len(warned()) == 1 and "may be a count: line 1" in warned()[0]


def test_digits_that_may_be_tones_or_counts_are_named(read, warned):
    assert read("ma m a 1\nba b a 3\n") == ["ma m a 1", "ba b a 3"]
    assert "counts" in warned()[0]
    assert read("ma m a 1520\n", format="kaldi") == ["ma m a 1520"] and len(warned()) == 1


@pytest.mark.parametrize(
    "text",
    [
        "word,probability,phones\nse,0.5,s 1\nes,,1 S\n",
        "se,0.5,s 1\nes,,1 S\n",
        "se;0,5;s 1\nes;;1 S\n",
        "se,0.5,s,1\nes,,1,S\n",
        "se,s 1,0.5\nes,1 S,\n",
        "se\t0.5\ts 1\nes\t\t1 S\n",
        "se\t0.5\ts\t1\nes\t\t1\tS\n",
        "se\t0.5\t0.2\t1.1\t0.9\ts 1\nes\t\t0.2\t\t0.9\t1 S\n",
    ],
)
def test_an_empty_probability_cell_takes_no_phone(write, text):
    assert list(wfst.read_lexicon(write(text))) == [("se", ("s", "1"), 0.5), ("es", ("1", "S"), 1)]


@pytest.mark.parametrize(
    ("line", "entry", "doubted"),
    [
        ("goto g o # t o", "goto g o # t o", False),
        ("goto(2) g o # t o\ngoto g o", "goto g o # t o", False),
        ("goby g o # b aI", "goby g o # b aI", True),
        ("got g o t # a note", "got g o t", False),
        ("got g o t # g o t", "got g o t # g o t", True),
        ("so s o # t p", "so s o # t p", True),
        ("thought t o t # t o", "thought t o t # t o", True),
        ("goto g o #t o", "goto g o #t o", True),
        ("got g o t #", "got g o t #", True),
        ("got g o t ; a note", "got g o t ; a note", True),
        ("got g o t // a note", "got g o t // a note", True),
        ("got g o t #1990s, slang", "got g o t", False),
        ("got g o t # old", "got g o t", True),
        ("goto g o # t o\ngot g o t # a note", "goto g o # t o", True),
    ],
)
def test_a_hash_in_mid_line(read, warned, line, entry, doubted):
    assert read("\n".join([*PLAIN, line]))[3] == entry
    assert ["line 4" in warning for warning in warned()] == [True] * doubted


@pytest.mark.parametrize("rest", ["G OW", "S T AA P", "AA", "G UW", ""])
def test_arpabet_after_a_hash_is_doubted(read, warned, rest):
    text = f"go G OW # {rest}\nstop S T AA P"
    read(text)
    assert len(warned()) == 1 and "may open a comment: line 1" in warned()[0]
    assert read(text, format="cmudict")[0] == "go G OW" and len(warned()) == 1


def test_a_comment_among_boundaries_is_doubted(read, warned):
    read("\n".join([*PLAIN, "goto g o # t o", "stopgo s t o p # g o", "got g o t # old"]))
    assert len(warned()) == 1 and "on 1 line" in warned()[0] and "line 6" in warned()[0]


def test_comment_lines_get_no_warning(read, warned):
    assert read("# Made by me\n#\n## v2\n; see the manual\n" + "\n".join(PLAIN)) == PLAIN
    assert not warned()


@pytest.mark.parametrize("count", [1, 3, 30, 100, 300, 1000])
def test_a_right_lexicon_gets_no_warning(write, warned, count):
    """Its phones follow Zipf's law, so that some are rare at any size."""
    phones = [a + b for a in "ABDEG" for b in "AEHIORWY"]
    weights = [rank**-2 for rank in range(1, 41)]
    for seed in range(10):
        draw = random.Random(seed)
        lines = [f"w{n} {' '.join(draw.choices(phones, weights, k=4))}" for n in range(count)]
        wfst.read_lexicon(write("\n".join(lines)))
    assert not warned()


def test_grids_lexicons_get_no_warning(shared, warned):
    for name in ("lexicon.txt", "visyllables.txt"):
        assert len(wfst.read_lexicon(shared / "grid" / name)) == 51
    assert not warned()


def test_a_slip_and_a_title_are_noticed(read, warned):
    read("\n".join([*made_up(100), "pat pa t", "paat p aː t"]))
    read("\n".join(["My lexicon", *PLAIN]))
    assert warned()[0].endswith(": pa (in pat)") and warned()[1].endswith(": lexicon (in My)")


@pytest.mark.parametrize(
    ("composed", "apart"),
    [("\xe9", "e\u0301"), ("\u095b", "\u091c\u093c"), ("\u0628\u064e\u0651", "\u0628\u0651\u064e")],
)
def test_equivalent_spellings(write, read, warned, tmp_path, composed, apart):
    for spelling in (composed, apart):
        assert read(f"{spelling} {spelling}\n") == [f"{spelling} {spelling}"]
    assert not warned()
    assert len(read(f"{composed} a\n{apart} a\n")) == 1 and "joined" in warned()[0]
    assert read(f"a {composed}\nb {apart}\n") == [f"a {composed}", f"b {apart}"]
    assert len(warned()) == 2 and "U+" in warned()[1]
    write(f"{composed} a\n{apart} a\n", "lexicon.txt")
    assert set(wfst.read_lexicon(tmp_path).words) == {composed, apart}


@pytest.mark.parametrize(
    "text",
    [
        "read(1) a\nread(2) b",
        "word phones\n;;; a\n# b b",
        "a, a b\nb, b a",
        "a 1 a\nb 1 b",
        "a 0.5 a\nb 0.5 b",
        "a a 120\nb b 77",
        "\\'a [a] a\nb [b] b",
        "a /a/\nb /b/",
    ],
)
def test_a_dict_folder_is_taken_as_it_is(write, tmp_path, warned, text):
    rows = [line.split() for line in text.split("\n")]
    write(text, "lexicon.txt")
    write("SIL\n", "silence_phones.txt")
    write("\n".join({phone for row in rows for phone in row[1:]}), "nonsilence_phones.txt")
    assert [[e.word, *e.phones] for e in wfst.read_lexicon(tmp_path)] == rows
    assert not warned()


def test_a_dict_folders_file_is_taken_as_it_is(write):
    write("a\n", "nonsilence_phones.txt")
    assert wfst.read_lexicon(write("a(1) a\na(2) a a\n", "lexicon.txt")).words == ("a(1)", "a(2)")


def test_every_file_of_a_dict_folder_may_be_in_a_code_page(tmp_path):
    files = {"lexicon": "中文 中 文", "lexiconp": "中文 0.5 中 文", "silence_phones": "静"}
    files |= {"optional_silence": "静", "nonsilence_phones": "中\n文", "extra_questions": "中 文"}
    for name, text in files.items():
        (tmp_path / f"{name}.txt").write_text(text, "gbk")
    lexicon = wfst.read_lexicon(tmp_path, encoding="gbk")
    assert list(lexicon) == [("中文", ("中", "文"), 0.5)]
    assert (lexicon.groups.optional_silence, lexicon.groups.questions) == ("静", (("中", "文"),))


@pytest.mark.parametrize(
    ("layout", "bad"),
    [
        ("{} {}", [b"none", b"<s> a", b"x #1", b"x 0.5 a", b"x" + b" a" * 1001]),
        ("{} {}", [b"caf\xe9 a", b"x\0y a"]),
        ("{} 0.5 {}", [b"x a", b"x 1.5 a", b"x 0.5"]),
        ("{},{}", [b'"x,a', b",a", b"x,", b"x,a,noun"]),
        ("{}\t{}", [b"x\ta\tnoun", b"none"]),
        ("{}\t/{}/", [b"x\t/a", b"x\t//"]),
    ],
)
def test_bad_lines_of_every_kind_are_skipped_and_all_listed(tmp_path, warned, layout, bad):
    good = made_up(60)
    lines = [layout.format(*line.split(" ", 1)).encode() for line in good]
    (path := tmp_path / "lexicon").write_bytes(b"\n".join(lines[:30] + bad * 3 + lines[30:]))
    with pytest.raises(InputError, match=r"`skip_bad_lines`|`encoding"):
        wfst.read_lexicon(path)
    lexicon = wfst.read_lexicon(path, skip_bad_lines=True)
    assert [" ".join([e.word, *e.phones]) for e in lexicon] == good
    (warning,) = warned()
    assert re.findall(r"line (\d+):", warning) == [str(31 + n) for n in range(3 * len(bad))]


def test_a_dict_folders_bad_lines(write, tmp_path):
    write("a 1.0 a\nb 1.0 b\nc 0 a\n<eps> 1.0 SIL\n", "lexiconp.txt")
    write("SIL\n", "silence_phones.txt")
    write("a\n", "nonsilence_phones.txt")
    with pytest.raises(InputError, match="3 lines"):
        wfst.read_lexicon(tmp_path)
    assert wfst.read_lexicon(tmp_path, skip_bad_lines=True).words == ("a",)


def test_skipping_every_line_is_an_error(read):
    with pytest.raises(InputError, match="line 2: the word has no phones"):
        read("go\nstop\n", skip_bad_lines=True)


def test_htk_and_ipa_dict_are_written(write, tmp_path):
    lexicon = wfst.read_lexicon(write("'a 6 z\n'a a\nb\\ b e\n"), format="kaldi")
    wanted = {
        "htk": "\\'a ['a] 1.0 6 z\n\\'a ['a] 1.0 a\nb\\\\ [b\\\\] 1.0 b e\n",
        "ipa-dict": "'a\t/6z/, /a/\nb\\\t/be/\n",
    }
    for format, text in wanted.items():
        wfst.write_lexicon(lexicon, tmp_path / "out", format=format)
        assert (tmp_path / "out").read_text() == text
        assert list(wfst.read_lexicon(tmp_path / "out")) == list(lexicon)


def test_graphemes_keep_the_apostrophe():
    words = ["we'll", "well", "it\u2019s", "'"]
    assert ["".join(e.phones) for e in wfst.graphemic_lexicon(words)] == ["it's", "we'll", "well"]
    assert "'" not in wfst.graphemic_lexicon(words, apostrophes=False).phones
