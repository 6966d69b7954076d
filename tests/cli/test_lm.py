import json

import pytest

from tests.support import DEMO, ROOT

TEXT = ROOT / "grammars/pt-demo.txt"


@pytest.fixture
def facts(run):
    def facts(*arguments):
        result = run(*arguments, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return facts


def test_from_raw_text_to_a_graph(facts, run, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("O rapaz tem 100 €. A minha filha bebe chá!\nHoje não há pão.", "raw")
    assert facts("text", "normalize", "raw", "--language", "pt", "-o", "text")["sentences"] == 3
    assert facts("lm", "train", "text", "-o", "a.gz", "--order", 2)["ngrams"] == [17, 17]
    big = facts("lm", "train", TEXT, "text", "-o", "b", "--lexicon", DEMO / "lexicon.txt")
    mixed = facts("lm", "mix", "a.gz", "b", "--tune", TEXT, "-o", "c")
    assert mixed["ngrams"] == big["ngrams"] and mixed["weights"][1] > 0.9
    assert sum(facts("lm", "prune", "c", "--size", 100, "-o", "d")["ngrams"]) == 100
    assert facts("lm", "check", "d")["ok"]
    assert facts("compile", DEMO / "lexicon.txt", "d", "-o", "lang")["method"] == "direct"
    scores = facts("lm", "eval", "d", "text", "--per-sentence", "rows")
    assert (scores["tokens"], scores["oovs"]) == (17, 0)
    assert facts("lm", "eval", "lang", "text")["perplexity"] == pytest.approx(scores["perplexity"])
    rows = [line.split("\t") for line in (tmp_path / "rows").read_text().splitlines()[1:]]
    assert sum(float(row[0]) for row in rows) == pytest.approx(scores["log10_prob"])
    assert len(run("lm", "sample", "lang", "-n", 4).stdout.splitlines()) == 4


def test_word_pairs(facts, tmp_path):
    made = facts("lm", "word-pair", TEXT, "-o", tmp_path / "pairs")
    assert made == facts("info", tmp_path / "pairs") and made["widest_word"] == "comboio"
    facts("compile", DEMO / "lexicon.txt", tmp_path / "pairs", "-o", tmp_path / "lang")
    assert facts("verify", tmp_path / "lang")["ok"]


def test_lists_and_standard_streams(run, write):
    vocabulary = write("## a comment\n<eps> 0\nrapaz 7\nnovo\n")
    result = run("lm", "train", "-", "-o", "-", "--vocab", vocabulary, stdin=TEXT.read_bytes())
    assert result.stdout.startswith("\\data\\\nngram 1=5\n") and result.stdout.endswith("\\end\\\n")
    assert (
        "use --lexicon"
        in run("lm", "train", TEXT, "-o", "-", "--vocab", DEMO / "lexicon.txt").stderr
    )


def test_exit_statuses(run, write, tmp_path):
    out, arpa = tmp_path / "out", DEMO / "grammar.arpa"
    for usage in (
        ("train", TEXT, "--cutoffs", "2,1"),
        ("train", TEXT, "--smoothing", "katz", "--interpolate"),
        ("mix", arpa, arpa, "--weights", "1"),
        ("mix", arpa, arpa, "--weights", "1,1", "--tune", TEXT),
        ("prune", arpa),
        ("train", TEXT, "--oov-fraction", "0.1"),
    ):
        assert run("lm", *usage, "-o", out).exit_code == 2
    assert (
        run("lm", "train", arpa, "-o", out).exit_code
        == run("lm", "eval", TEXT, arpa).exit_code
        == 1
    )
    assert not out.exists()
    model = write(arpa.read_bytes(), "model")
    assert "also an input" in run("lm", "prune", model, "--size", 50, "-o", model).stderr
    text = write("a b\n")
    assert run("lm", "train", text, "-o", text).exit_code == 1 and text.read_text() == "a b\n"
    assert run("lm", "check", write(arpa.read_text().replace("\n-1.", "\n-0."))).exit_code == 1
