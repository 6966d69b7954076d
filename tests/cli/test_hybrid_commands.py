import json

import pytest

ROWS = ["a/DET/Fem casa/NOUN/Fem", "o/DET/Masc mar/NOUN/Masc", "ele/PRON/Masc casa/VERB/_"] * 3
TAGGED = "\n\n".join(row.replace(" ", "\n").replace("/", "\t") for row in ROWS) + "\n"
READING = ["--factors", "pos,gender", "--columns", "word,pos,gender"]


@pytest.fixture
def facts(run, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(TAGGED, "tagged")
    write("a casa\nele casa\n", "text")

    def facts(*arguments):
        result = run("lm", *arguments, "--json")
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    return facts


def test_select_train_tag_borrow_prune_and_project(facts, tmp_path):
    chosen = facts("select", "tagged", *READING, "-o", "structure")
    trained = facts("hybrid", "tagged", *READING, "--structure", "structure", "-o", "model")
    assert trained["structure"] == chosen["structure"]
    assert facts("check", "model")["ok"]
    assert facts("tag", "model", "text", "-o", "more") == {"sentences": 2, "words": 4}
    assert "casa\t_\tVERB" in (tmp_path / "more").read_text()
    borrowing = ["--borrow", "more", "--borrow-classes", "backoff"]
    whole = facts("hybrid", "tagged", *READING, *borrowing, "-o", "model")
    assert facts("prune", "model", "--threshold", 1, "-o", "small")["ngrams"] < whole["ngrams"]
    loss = facts("project", "model", "--sample-words", 50_000, "--test", "text", "-o", "lm")
    assert loss["hybrid_perplexity"] == facts("eval", "model", "text")["perplexity_with_oov"]
    assert (
        facts("retrain", "lm", "text", "--borrow", "text", "--weight", 0.5, "-o", "new")["order"]
        == 3
    )


def test_inputs_are_not_overwritten(facts, run):
    facts("hybrid", "tagged", *READING, "-o", "model")
    for command in (
        ["hybrid", "tagged", *READING, "-o", "tagged"],
        ["prune", "model", "--threshold", 1, "-o", "model"],
        ["tag", "model", "text", "-o", "text"],
        ["project", "model", "-o", "model/words.arpa"],
    ):
        assert run("lm", *command).exit_code == 1
    assert facts("check", "model")["ok"]


def test_each_factor_takes_its_own_size(facts, run):
    sizes = [facts("select", "tagged", *READING, "--size", size) for size in (0, "gender=0", 2)]
    assert sizes[0]["structure"] == sizes[1]["structure"] != sizes[2]["structure"]
    for wrong in ("gender=1,gender=2", "gender=x", "case=1"):
        assert run("lm", "select", "tagged", *READING, "--size", wrong).exit_code in (1, 2)
