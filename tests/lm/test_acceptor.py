import math

import pytest

import wfst
from wfst import InputError

WORDS = wfst.SymbolTable({"<eps>": 0, "sim": 4, "não": 7, "#0": 9})
SENTENCES = [["sim"], ["não", "sim"], ["não"], ["talvez"]]


def costs(grammar, sentences=SENTENCES):
    return pytest.approx((-math.log(10) * grammar.score(sentences)).tolist())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0 1 sim 0.5\n0 0 não 2\n1 0.25\n", None),
        ("0 1 sim sim 0.5\n0 0 não não 2\n1 0.25\n", None),
        ("5 6 <s>\n6 1 sim 0.5\n6 6 não 2\n1 2 </s> 0.25\n2\n", None),
        ("0 1 4 4 0.5\n0 0 7 7 2\n1 0.25\n", WORDS),
        ("0 1 4 0.5\n0 0 7 2\n1 0.25\n", WORDS),
    ],
)
def test_text_forms(write, text, words):
    assert costs(wfst.read_grammar(write(text), words=words)) == [0.75, 2.75, math.inf, math.inf]


def test_digit_words_with_whole_weights(write):
    grammar = wfst.read_grammar(write("0 1 1 2\n0 1 2 1\n1\n"), acceptor=True)
    assert costs(grammar, [["1"], ["2"]]) == [2, 1]


def test_binary_forms(write, tmp_path):
    fst = wfst.read_fst(write("0 1 4 4 0.5\n0 0 7 7 2\n1 0.25\n")).with_symbols(WORDS, WORDS)
    wfst.write_fst(fst, tmp_path / "named", symbols=True)
    wfst.write_fst(fst, tmp_path / "bare", format="const")
    for grammar in (
        wfst.read_grammar(tmp_path / "named"),
        wfst.read_grammar(tmp_path / "bare", words=WORDS),
        wfst.acceptor_grammar(fst),
    ):
        assert costs(grammar) == [0.75, 2.75, math.inf, math.inf]
    with pytest.raises(InputError, match="`words`"):
        wfst.read_grammar(tmp_path / "bare")


def test_paths_with_the_same_words_are_summed(write):
    grammar = wfst.read_grammar(write("0 1 a 1\n0 2 <eps> 1\n2 3 a 1\n1 0\n3 0\n"))
    total = -math.log(math.exp(-1) + math.exp(-2))
    assert costs(grammar, [["a"]]) == [total]
    state, first = grammar.step(grammar.start_state, "a")
    assert first + grammar.step(state, "</s>")[1] == pytest.approx(-total / math.log(10))


def test_backoff_is_taken_only_on_failure(write):
    text = "0 1 a a 9\n0 1 #0 <eps> 1\n1 1 a a 1\n1 1 b b 2\n1\n"
    assert costs(wfst.read_grammar(write(text)), [["a"], ["b"], []]) == [9, 3, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 a b\n1\n", "not an acceptor"),
        ("0 1 a\n", "accepts no sentence"),
        ("0 1 <eps>\n1 0 <eps>\n1 2 a\n2\n", "cycle"),
        ("0 0 #0\n0 1 a\n1\n", "cycle"),
        ("0 1 #3 <eps>\n1 2 a a\n2\n", "cannot be an auxiliary"),
        ("0 1 5\n1\n", "label 5 is not in"),
    ],
)
def test_errors(write, text, message):
    with pytest.raises(InputError, match=message):
        wfst.read_grammar(write(text), words=WORDS)
