import math

import pytest

import wfst
from tests.support import ROOT
from wfst import InputError

ENTRIES = [
    ("casa", ("k", "a", "z", "6"), 1.0),
    ("a", ("6",), 1.0),
    ("a", ("a",), 1.0),
    ("asa", ("a", "z", "6"), 1.0),
    ("caca", ("k", "a", "k", "6"), 1.0),
]


def table(layout):
    return "".join(layout.format(word, " ".join(phones)) + "\n" for word, phones, _ in ENTRIES)


@pytest.mark.parametrize(
    "text",
    [
        table("{} {}"),
        table("{}\t{}"),
        table("  {}   {}  \n"),
        table("{} {}").replace(" ", "\t"),
        table("{} {}") * 2,
        table("{} 1.0 {}"),
        table("{} 1 {}"),
        table("{} 1.0\t{}"),
        table("{}\t1.0\t{}"),
        table("{}\t{}").replace("asa\ta", "asa\t1.0\ta"),
        ";;; a heading\n" + table("{}  {}").replace("\na  a", "\na(2)  a"),
        table("{} {}").replace("\na a", "\na(2) a # a note, here"),
        "# made on a Tuesday\n" + table("{} {}"),
        "word\tpronunciation\n" + table("{}\t{}"),
        "Lexicon report\n\n" + table("{}\t{}"),
        table("{}\t{}").replace("a\t6", "a\t\t6"),
        "casa k a z 6\n" + table("{}\t{}"),
        "word,phones,checked\n" + table("{},{},0"),
        "word,phones,frequency\n" + table("{},{},0.5"),
        "word,phones,,,\n" + table("{} {}").replace(" ", ",").replace("a,6\n", "a,6,,,\n"),
        table("{} {}").replace("\na a", "\na(2) a # was k a z 6").replace("k 6", "k 6 #name"),
        "word phones\n" + table("{} {}"),
        table("{},{}"),
        table("{}, {},,"),
        table("{};{}"),
        table('"{}","{}"'),
        table('"{}"\t"{}"'),
        table("{} {}").replace(" ", ","),
        table("{};1,0;{}"),
        table("{},{},1.0"),
        "sep=;\nPalavra;Pronúncia\n" + table("{};{}"),
        "Wort;Aussprache\n" + table("{};{}"),
        "My lexicon, 2nd draft\n\nword;phones\n" + table("{};{}") + ";\n",
        "My lexicon,\n,\nword,phones\n" + table("{},{}"),
        "My lexicon\n" + table("{},{}"),
        "IPA,word,count,note\n" + table("{1},{0},12,a noun"),
        "<eps>\tsil\n" + table("{}\t{}"),
        "<eps>\t1.0\t0.0\t0.0\t0.0\tsil\n" + table("{}\t{}"),
        table("{}, {}").replace("\na, 6", "\na(1), 6").replace("\na, a", "\na(2), a"),
        table("{0} [{0}] {1}"),
        table("{}\t[]\t{}"),
        "<s> [] sil\n</s> [] sil\n" + table("{} [two words] 1.0 {}"),
        "0\t[<s>]\tsil\n" + table("2\t[{}]\t{}"),
        table("{}\t/{}/"),
        table("{} /{}/").replace("/6/\na /a/", "/6/, /a/"),
        table("{}\t/{}/").replace(" ", ""),
        table('{},"/{}/"').replace(" ", ""),
    ],
)
def test_every_layout_gives_the_same_entries(write, text):
    assert list(wfst.read_lexicon(write(text))) == ENTRIES


@pytest.mark.parametrize(
    "text",
    [
        "a 6\nà 6\nana 6 n 6\n",
        "e 1\nes 1 S\n",
        "w1 12 5 7 3 3\nw2 3 5 7 9 12\n",
        "#HASH h a S\n;SEMI s e m i\n# h a S\n; s e m i\n,COMMA k o m a\nx h a S s e m i\n",
        "f(1) e f\nx e k s\n",
        "ab a # b\nba b # a\naa a b\n",
    ],
)
def test_digits_and_marks_are_phones_and_words(write, text):
    rows = [line.split() for line in text.splitlines()]
    assert list(wfst.read_lexicon(write(text))) == [(r[0], tuple(r[1:]), 1.0) for r in rows]


def test_an_ambiguous_column_needs_the_option(write):
    path = write("es 1 S 1\nex 1 z\n")
    with pytest.raises(InputError, match="`format='kaldi'`"):
        wfst.read_lexicon(path)
    assert [e.phones for e in wfst.read_lexicon(path, format="kaldi")][1] == ("1", "z")
    assert [e.phones for e in wfst.read_lexicon(path, format="lexiconp")][1] == ("z",)


def test_mfa_zeros_mean_no_estimate(write, caplog):
    text = "a\t0.99\t0.2\t1.5\t0.8\t6\nb\t0.0\t0.0\t0.0\t0.0\tb e\nc\t1\t1.0\t1\t1\ts e\nd\td e\n"
    lexicon = wfst.read_lexicon(write(text))
    assert lexicon.probabilities.tolist() == [0.99, 0.01, 1, 1]
    assert lexicon.silence.after.tolist() == pytest.approx(
        [0.2, math.nan, 0.99, math.nan], nan_ok=True
    )
    assert lexicon.silence.factors.tolist() == [[1.5, 0.8], [1, 1], [1, 1], [1, 1]]
    assert "probability 0" in caplog.text


def test_every_faulty_line_is_listed(write):
    text = f"a 6\nnone\n<s> SIL\n#0 a\nb <eps>\nc #1\nlong{' a' * 1001}\n{'é' * 513} a\nz a\n"
    with pytest.raises(InputError, match="7 lines") as caught:
        wfst.read_lexicon(write(text))
    assert [n for n in range(1, 10) if f"line {n}:" in str(caught.value)] == [2, 3, 4, 5, 6, 7, 8]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 0.5 a\nb b e\nc 1.0 s e\n", "line 2: b is not a number"),
        ("a 0.5 a\nb 1.5 b\n", "line 2: 1.5 is not a probability"),
        ("a -0.5 a\n", "line 1: -0.5 is not a probability"),
        ("a 0,5 a\nb 1,0 b\n", "0,5 is a number"),
        ("casa,k a z 6,noun\nasa,a z 6,noun\n", "column 3"),
        ("casa,k a z 6\n,a z 6\na,6\n", "line 2: the word is missing"),
        ("casa,\nasa,a z 6\na,6\n", "line 1: the word has no phones"),
        ('casa,k a z 6\na,6\n"asa,a z 6\n', "line 3: this is not CSV"),
        ("\\data\\\nngram 1=1\n", "seems to be an ARPA"),
        (table("{},{},1.2"), "line 1: 1.2 is not a probability"),
        ("a 1.0 a\nes 1 S\nse 0.5 s 1\n", "line 2: 1 may be its probability or a phone"),
        ("a\t/a/\nb\t/be\nc\t/se/\n", "line 2: each pronunciation should be between"),
        ("a\t/a/\nb\t//\nc\t/se/\n", "line 2: the word has no phones"),
        ("<eps> a\nb b e\n", "line 1: <eps> is a reserved symbol"),
        ("A [a] ax\n\\351 [e] ey\n", "line 2: its octal escapes are not UTF-8"),
        (table("{},{},0.5,0.5"), "2 columns hold numbers"),
        (table("{} 1 {}") + "<unk> SPN\n", "line 6: SPN is not a number"),
        ("word,phones\n" + table("{},{}") + "1,5,a z a\n", "line 7: column 3 has no heading"),
        (";;; nothing\n", "no entries"),
        ("word;phones\n", "no entries"),
        ("", "is empty"),
    ],
)
def test_errors(write, text, message):
    with pytest.raises(InputError, match=message):
        wfst.read_lexicon(write(text))


def test_warnings_are_summaries(write, caplog):
    text = table("{}\t{}") + "a\xa0b\ta a\nz\u200b\tz\na priori\ta z\n"
    lexicon = wfst.read_lexicon(write(text))
    assert {"a\xa0b", "z\u200b", "a_priori"} < set(lexicon.words)
    warnings = [record.message for record in caplog.records if not hasattr(record, "notice")]
    assert len(warnings) == 2
    assert all(part in caplog.text for part in ("U+00A0", "U+200B", "a priori"))


def test_spaced_lines_above_tabbed_ones_are_entries(write):
    lexicon = wfst.read_lexicon(write("!SIL SIL\n<UNK> SPN\nnoise NSN\n" + table("{}\t{}") * 2))
    assert [entry.word for entry in lexicon][:4] == ["!SIL", "<UNK>", "noise", "casa"]


def test_unspaced_phones_are_noticed(write, caplog):
    wfst.read_lexicon(write("".join(f"w{n}\tkaz{n}\n" for n in range(30))))
    assert "not separated by spaces" in caplog.text


def test_a_stale_lexicon_in_a_dict_folder_is_an_error(write, tmp_path):
    write("a a\nb b\n", "lexicon.txt")
    write("a 1.0 a\n", "lexiconp.txt")
    with pytest.raises(InputError, match="out of date"):
        wfst.read_lexicon(tmp_path)


def test_a_dict_folder():
    lexicon = wfst.read_lexicon(ROOT / "lexicons" / "dict")
    assert lexicon.groups.optional_silence == "SIL"
    assert (lexicon.silence.at_start, lexicon.silence.end_factors) == (0.8, (1.6, 0.4))


def test_a_dict_folder_must_list_its_phones(write, tmp_path):
    write("a a\nb b\n", "lexicon.txt")
    write("SIL\n", "silence_phones.txt")
    write("a\n", "nonsilence_phones.txt")
    with pytest.raises(InputError, match="not listed: b"):
        wfst.read_lexicon(tmp_path)


def test_the_examples_are_one_lexicon_in_several_formats():
    files = [path for path in (ROOT / "lexicons").iterdir() if path.suffix != ".md"]
    entries = {frozenset(e[:2] for e in wfst.read_lexicon(f) if e.word[0] != "<") for f in files}
    assert len(files) > 4 and len(entries) == 1


def test_wikipron(shared):
    lexicon = wfst.read_lexicon(shared / "data/pt/por_latn_po_broad.tsv.gz")
    assert (len(lexicon), len(lexicon.words)) == (73236, 49592)
