"""Transcripts as corpora: ids are no words, and ordinary text is left alone."""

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
    assert f"--text-format {format}" in warned(caplog)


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


def test_normalising_a_transcript_does_not_say_its_ids(command, write):
    write("".join(f"spk1-utt{n} Room {n}, and\n" for n in (2, 3, 4)), "text")
    result = command("text normalize text --language en -o -")
    assert result.stdout == "room two and\nroom three and\nroom four and\n"
