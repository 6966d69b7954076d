import json

import pytest

from tests.support import DEMO, ROOT

LEXICON, ARPA = DEMO / "lexicon.txt", DEMO / "grammar.arpa"


@pytest.fixture
def ok(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def ok(*arguments):
        result = run(*arguments)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    return ok


@pytest.mark.parametrize(
    ("command", "line"),
    [
        ("visyllables --language pt-PT", "tudo du du"),
        ("visemes --language pt-PT", "tudo d u d u"),
        ("syllables --language pt-PT", "tudo t u . d u"),
        ("syllables --language pt-PT --joined", "tudo tu du"),
        ("triphones", "tudo t+u t-u+d u-d+u d-u"),
        ("convert --format cmudict", "de(2)  d"),
        ("convert --notation abcp --to ipa --format wikipron", "casa\tk a z ɐ"),
        ("convert --to abcp", "casa k a z 6"),
    ],
)
def test_transcriptions(ok, command, line):
    assert line in ok("lexicon", *command.split(), LEXICON, "-o", "-").splitlines()


def test_bad_usage(run, write):
    for options in (["--to", "ipa"], ["--to", "arpabet", "--language", "pt"]):
        assert run("lexicon", "convert", LEXICON, "-o", "-", *options).exit_code == 2
    assert run("lexicon", "shape", LEXICON, "-o", "-", "--linear-top", 3).exit_code == 2
    assert run("lexicon", "visemes", LEXICON, "-o", "-", "--language", "en-US").exit_code == 1
    own = write("a 6\n")
    assert "an input" in run("lexicon", "triphones", own, "-o", own).stderr


def test_both_streams_share_their_words(ok, write, tmp_path):
    write((ROOT / "grammars/pt-demo.txt").read_text() + "o gato bebe 2 copos\n", "text")
    ok("lm", "train", "text", "-o", "lm")
    ok("lexicon", "g2p-train", LEXICON, "-o", "g2p", "--language", "pt")
    assert (
        json.loads(ok("compile", LEXICON, "lm", "-o", "a", "--g2p", "g2p", "--json"))[
            "guessed_words"
        ]
        == 3
    )
    ok("lexicon", "g2p", "g2p", "lm", "--lexicon", LEXICON, "-o", "phones")
    ok("lexicon", "visyllables", "phones", "--language", "pt-PT", "-o", "visual")
    for name in ("phones", "visual"):
        ok("compile", name, "lm", "-o", f"{name}.lang")
        ok("verify", f"{name}.lang", "--samples", 50)
    assert (tmp_path / "phones.lang/words.txt").read_text() == (
        tmp_path / "visual.lang/words.txt"
    ).read_text()
    ok(
        "lexicon",
        "shape",
        "phones",
        "-o",
        "tree",
        "--shape",
        "tree+linear",
        "--unigram",
        "lm",
        "--linear-top",
        5,
    )
    ok("draw", "tree", "-o", "tree.dot")
    assert "cem sem" in ok("lexicon", "stats", "phones", "--language", "pt-PT", "--unigram", "lm")


def test_sub_words(ok, write, tmp_path):
    write(text := "u1 необходимое условие\nu2\n\nu_3 где-нибудь\n", "text")
    ok("text", "split", "text", "--language", "ru", "--ids", "-o", "units")
    assert (tmp_path / "units").read_text().startswith("u1 необходим ~ое")
    assert ok("text", "join", "units", "--ids", "-o", "-") == text
    assert ok("text", "join", write("u1 ~ое\n"), "--ids", "-o", "-") == "u1 ое\n"
    ok("lm", "train", "units", "-o", "lm")
    ok("lexicon", "graphemic", "lm", "-o", "letters")
    ok("compile", "letters", "lm", "-o", "lang", "--subwords")
    ok("verify", "lang", "--samples", 50)


def test_a_lexicon_that_opens_with_numbers_is_read_back(ok, write):
    words = [*map(str, range(9000)), *(f"w{n}" for n in range(10_000))]
    ok("lexicon", "graphemic", write("\n".join(words)), "-o", "letters")
    assert json.loads(ok("lexicon", "stats", "letters", "--json"))["words"] == 19_000


def test_shape_keeps_its_inputs_and_reports_what_it_leaves_out(run, write, tmp_path):
    words = write("ZZZZ\n")
    command = ["lexicon", "shape", LEXICON, "--shape", "tree+linear", "--linear-words", words]
    assert "an input" in run(*command, "-o", words).stderr
    assert "lacks: ZZZZ" in run(*command, "-o", tmp_path / "out").stderr


@pytest.mark.parametrize(
    "command",
    [
        "lexicon convert bad.txt -o out",
        "lexicon stats bad.txt",
        "info bad.txt",
        "compile bad.txt G.txt -o lang",
        "lm train text.txt --lexicon bad.txt -o lm.arpa",
    ],
)
def test_bad_lines_can_be_skipped(ok, run, write, command):
    write("go g o\n" + "".join(f"none{n}\n" for n in range(9)) + "to t o\n", "bad.txt")
    write("0 1 go go\n1 2 to to\n2\n", "G.txt")
    write("go to\n", "text.txt")
    refused, skipped = run(*command.split()), run(*command.split(), "--skip-bad-lines")
    assert (refused.exit_code, skipped.exit_code) == (1, 0)
    assert "--skip-bad-lines" in refused.stderr
    assert all(f"line {n + 2}: the word has no phones: none{n}" in skipped.stderr for n in range(9))


def test_variants_between_slashes_are_converted(ok, write):
    path = write("lead\t/ˈlid/, /ˈlɛd/\n")
    assert ok("lexicon", "convert", path, "--to", "arpabet", "-o", "-").splitlines() == [
        "lead L IY D",
        "lead L EH D",
    ]
