"""Transcripts as corpora: ids are no words, and ordinary text is left alone."""

import itertools

import pytest

import wfst
from tests.support.logs import warned

SAID = ["go left", "stop", "go right now", "now stop"]
IDS = {
    "librispeech": [f"84-121123-000{n}" for n in range(4)],
    "ami": [f"AMI_ES2011a_H00_FEE041_000{n}427_0003714" for n in range(4)],
    "wsj": ["011c0201", "011c020a", "4k0c030b", "4k0c030c"],
    "common voice": [f"common_voice_pt_1927{n}.mp3" for n in (31, 7, 950, 4)],
    "hashes": ["9f3ac07be1", "c41d77e0a2", "0be55a913f", "77aa01cd42"],
    "short": ["u1", "u2", "u10", "u3"],
    "counted": ["1", "2", "3", "4"],
    "padded": ["0007", "0012", "0013", "0140"],
    "lettered": ["utt_a", "utt_b", "utt_c", "utt_d"],
}
LINES = ["{0} {1}", "{0}\t{1}", "{1} ({0})", "<s> {1} </s> ({0})", "{1} ({0} -4711)"]


def sentences(path, **options):
    return [" ".join(words) for words in wfst.read_corpus(path, **options)]


@pytest.mark.parametrize("line", LINES)
@pytest.mark.parametrize("style", IDS)
def test_ids_are_no_words(write, caplog, style, line):
    path = write("\n".join(map(line.format, IDS[style], SAID)))
    assert sentences(path) == SAID
    assert wfst.read_transcripts(path) == {
        name: tuple(text.split()) for name, text in zip(IDS[style], SAID, strict=True)
    }
    assert not warned(caplog)


@pytest.mark.parametrize(
    "text",
    [
        "b52\nmp3\nr2d2\n",
        "alpha is first\nbeta is second\ngamma is third\n",
        "he left (laughs)\nshe came (laughs)\nwe stay\n",
        "he left (laughs)\n",
        "1 2 3\n2 7 1\n3 3 9\n",
        "w1 w2\nw2 w3 w1\nw3 w1\n",
        "1st place\n2nd place\n3rd place\n",
        "1. all are free\n2. all are equal\n3. none is above\n",
        "(1) all are free\n(2) all are equal\n",
        "23.04.2015 was a day\n",
        "25000000 lei\n",
        "2020-01-05 was cold\n",
        "1990-1995 was good\n",
        "10-летний план\n",
        "the|DET cat|NOUN\na|DET dog|NOUN\n",
        "g o | o n |\n",
        "3 cats sat\nthe dog ran\n",
        "as shown (figure 1)\nas told (table 2)\n",
        "i read(2)\nyou live(1)\n",
    ],
)
def test_ordinary_text_is_kept_in_silence(write, caplog, text):
    assert sentences(write(text)) == text.splitlines()
    assert not warned(caplog)


@pytest.mark.parametrize(
    ("text", "format"),
    [
        ("1984 was long\n2001 was short\n", "kaldi"),
        ("25000000 was much\n30000000 was more\n", "kaldi"),
        ("2020-01-05 was cold\n2020-01-06 was warm\n", "kaldi"),
        ("mp3 is here\nb52 is there\n", "kaldi"),
        ("ana\twas long\nrui\twas short\n", "kaldi"),
        ("was long (laughs)\nwas short (sighs)\n", "trn"),
        ("was long (1984)\nwas short (2001)\n", "trn"),
    ],
)
def test_doubt_is_named_and_the_option_ends_it(write, caplog, text, format):
    whole = [" ".join(line.split()) for line in text.splitlines()]
    assert sentences(write(text), format="plain") == whole
    assert [len(words) for words in wfst.read_corpus(write(text), format=format)] == [2, 2]
    assert not warned(caplog)
    assert sentences(write(text)) == whole
    assert f"`format='{format}'`" in warned(caplog)


def test_each_file_has_its_own_format(write):
    texts = ["u1 a b\nu2\nu3 c\n", ";; a comment\nd (u1)\n(u2)\n", "e f\n"]
    paths = [write(text, str(number)) for number, text in enumerate(texts)]
    assert sentences(paths) == ["a b", "c", "d", "e f"]


def test_sphinx_fillers_and_variants_are_no_words(write):
    assert sentences(write("<s> <sil> i read(2) ++UM++ it </s> (one)\n")) == ["i read it"]


@pytest.mark.parametrize("line", ["u{} a b\n", "a b (u{})\n"])
def test_a_line_without_its_id_is_refused(write, line):
    text = "".join(map(line.format, range(400))) + "only words\n"
    with pytest.raises(wfst.InputError, match="line 401"):
        wfst.read_corpus(write(text))


@pytest.mark.parametrize("line", ["u{} {}\n", "{1} (u{0})\n"])
def test_a_huge_line_loses_only_its_id(write, line):
    text = line.format(1, "a") + line.format(2, "b") + line.format(3, "word " * 700_000)
    corpus = wfst.read_corpus(write(text))
    assert corpus.vocabulary == ("a", "b", "word")
    assert corpus.word_counts().tolist() == [1, 1, 700_000]


def test_a_table_of_more_columns_is_named(write, caplog):
    wfst.read_corpus(write("u1\tana\tgo left\nu2\trui\tgo right\n"))
    assert "3 tab-separated columns" in warned(caplog)


@pytest.mark.parametrize("more", ["", "--memory 20G"])
def test_training_and_evaluating_leave_ids_out(command, write, tmp_path, more):
    write("\n".join(SAID), "plain")
    write("\n".join(map("{} {}".format, ["ana", "rui", "eva", "ivo"], SAID)), "named")
    write("\n".join(map(LINES[3].format, IDS["wsj"], SAID)), "sphinx")
    for name, option in (("plain", ""), ("named", "--text-format kaldi"), ("sphinx", "")):
        command(f"lm train {name} -o {name}.arpa {option} {more}")
        assert (tmp_path / f"{name}.arpa").read_bytes() == (tmp_path / "plain.arpa").read_bytes()
        facts = command(f"lm eval plain.arpa {name} {option} --json")
        assert (facts["tokens"], facts["oovs"]) == (12, 0)


PAIRS = ["".join(pair) for pair in itertools.product("abcdefghijkl", "mnopqrstuvwx")]
GRID = [f"bb{a}{b}{digit}n" for a in "aiw" for b in "cdefg" for digit in "123456789z"]


@pytest.mark.parametrize(
    ("line", "ids", "is_certain"),
    [
        ("anna-{} go stop", PAIRS, False),
        ("{0}-{0} go stop", PAIRS, False),
        ("anna{}.wav go stop", PAIRS, True),
        ("{}.WAV go stop", "ab", True),
        ("*/sample{} go stop", range(120), True),
        ('"*/{}.lab" go stop', "ab", True),
        ("{} go stop", GRID, True),
        ("{} go stop", [name for name in GRID if name[4] in "12z"], True),
        ("go stop (anna-{})", PAIRS, True),
        ("go stop ({})", PAIRS[:8], True),
        ("go stop ({})", ["u1"], True),
        ("go stop ({})", ["x1"], False),
        ("{} go stop", ["utt1"], True),
        ('( arctic_a000{} "go stop" )', range(3), True),
        ("LJ001-000{}|Go, stop.|go stop", range(3), False),
        ("wavs/{}.wav|go stop|p225", "ab", False),
        ("anna-{}|7|go stop", PAIRS, False),
    ],
)
def test_less_usual_ids_are_no_words(write, caplog, line, ids, is_certain):
    path = write("\n".join(map(line.format, ids)))
    assert sentences(path) == ["go stop"] * len(ids)
    assert bool(warned(caplog)) != is_certain
    assert list(wfst.read_transcripts(path).values()) == [("go", "stop")] * len(ids)


def test_many_first_words_that_never_recur_are_named(write, caplog):
    lines = [f"anna{pair} go stop" for pair in PAIRS[:20]]
    assert sentences(write("\n".join([*lines, "go on"]))) == [*lines, "go on"]
    assert not warned(caplog)
    assert sentences(write("\n".join(lines))) == lines
    assert "may be an utterance id" in warned(caplog)


@pytest.mark.parametrize("line", ['( a{} "go" )\n', "a{}|go on\n", "a{}.wav go\n"])
def test_a_broken_line_of_a_list_is_refused(write, line):
    with pytest.raises(wfst.InputError, match="line 31"):
        wfst.read_corpus(write("".join(map(line.format, range(30))) + "only words\n"))


def normalized(path, language="en", **options):
    wfst.normalize_file(path, path.with_name("out"), language, **options)
    return [line.split() for line in path.with_name("out").read_text().splitlines()]


@pytest.mark.parametrize("count", [1, 2, 3, 8, 150])
@pytest.mark.parametrize(
    ("language", "line"),
    [
        ("ro", "2500000{} lei"),
        ("en", "199{}-2995 was good"),
        ("en", "{} cups of flour"),
        ("en", "00{}\tcups of flour"),
        ("ru", "{}-летний план"),
        ("ru", "{}½ часа"),
        ("pt", "{}-200 € por dia"),
        ("en", "CO{} is rising"),
        ("en", "COVID-{} spreads"),
        ("en", "2{:03}-01-05 was cold"),
        ("en", "05-Jan-2{:03} was cold"),
        ("en", "1{:03}x1080 is wide"),
        ("en", "It was filmed (1{:03})"),
        ("en", "{}|Go on"),
    ],
)
def test_raw_text_keeps_its_first_and_last_words(write, caplog, language, line, count):
    text = "\n".join(map(line.format, range(1, count + 1)))
    assert normalized(write(text), language) == wfst.normalize_text(text, language)
    assert "utterance" not in warned(caplog)


@pytest.mark.parametrize("line", LINES)
@pytest.mark.parametrize("name", ["spk1-utt{}", "84-121123-000{}", "take{}", "{}.wav", "LJ001-0{}"])
def test_raw_text_loses_many_unmistakable_ids_with_a_warning(write, caplog, line, name):
    lines = [line.format(name.format(n), "Room 2, and") for n in range(8)]
    assert normalized(write("\n".join(lines))) == [["room", "two", "and"]] * 8
    assert "`format=" in warned(caplog)
    caplog.clear()
    for text, format in (("\n".join(lines[:7]), "auto"), ("\n".join(lines), "plain")):
        assert normalized(write(text), format=format) == wfst.normalize_text(text, "en")
    assert "utterance" not in warned(caplog)


def test_raw_text_that_runs_out_of_ids_is_refused(write):
    with pytest.raises(wfst.InputError, match="line 401"):
        normalized(write("".join(f"utt{n} go\n" for n in range(400)) + "1990 was good\n"))


def test_a_named_format_holds_for_raw_text(command, write):
    write("1 Room 2, and\n", "text")
    result = command("text normalize text --language en --text-format kaldi -o -")
    assert result.stdout == "room two and\n" and "warning" not in result.stderr
