"""Figures that cannot be compared say so, and the others get no warning."""

import math
import random

import pytest

import wfst
from tests.support.logs import warned

#: A bigram. State 1 is its unigram state, and `{0}` labels the back-off arcs.
ARCS = "0 1 {0} 0.9\n0 2 sim 0.25\n1 2 sim 1\n1 1 não 1.5\n2 1 {0} 0.5\n2 2 sim 2\n"
FINALS = "1 1.25\n2 0.75\n"
MARKS = "1 3 </s> 1.25\n2 3 </s> 0.75\n3\n"


@pytest.mark.parametrize("text", [ARCS + FINALS, "4 0 <s>\n" + ARCS + MARKS])
def test_epsilon_back_off(write, caplog, command, text):
    sentences, exact = [["sim", "não", "sim"]], -(0.25 + 0.5 + 1.5 + 1 + 0.75) / math.log(10)
    marked = wfst.read_grammar(write(text.format("#0")))
    assert wfst.evaluate(marked, sentences).log10_prob == pytest.approx(exact)
    grammar = wfst.read_grammar(write(text.format("<eps>"), "G.txt"))
    found, summed = (wfst.evaluate(grammar, sentences, epsilon_backoff=b) for b in (True, False))
    assert summed.log10_prob > found.log10_prob == pytest.approx(exact)
    assert not warned(caplog)
    assert wfst.evaluate(grammar, sentences).log10_prob == summed.log10_prob
    assert "`epsilon_backoff=True`" in warned(caplog)
    write("sim não sim\n", "text")
    assert command("lm eval G.txt text --epsilon-backoff --json")["log10_prob"] == found.log10_prob


@pytest.mark.parametrize("seed", range(4))
def test_a_compiled_trigram_with_epsilons_gets_its_own_perplexity(caplog, seed):
    chance = random.Random(seed)
    train, test = (
        [chance.choices("abcdef", k=chance.randint(1, 6)) for _ in range(40)] for _ in range(2)
    )
    model = wfst.train_ngram(train, smoothing="witten-bell")
    labels = {word: number for number, word in enumerate("abcdef", 1)}
    table = wfst.SymbolTable({"<eps>": 0, **labels})
    fst = model.automaton(labels | {"#0": 0}).with_symbols(table, table)
    grammar, exact = wfst.acceptor_grammar(fst), wfst.evaluate(model, test).perplexity
    assert wfst.evaluate(grammar, test, epsilon_backoff=True).perplexity == pytest.approx(exact)
    assert wfst.evaluate(grammar, test).perplexity < exact and "back-off" in warned(caplog)


@pytest.mark.parametrize(
    "text", ["0 1 a 1\n0 1 <eps> 1\n1 2 a 1\n2\n", "0 1 a 1\n0 1 b 1\n1 0 <eps> 1\n1 1\n"]
)
def test_optional_words_and_loops_are_not_back_off(write, caplog, text):
    wfst.evaluate(wfst.read_grammar(write(text)), [["a"]])
    assert not warned(caplog)


def test_an_unweighted_acceptor_is_named(write, caplog):
    assert wfst.evaluate(wfst.read_grammar(write("0 1 a\n0 1 b\n1\n")), [["a"]]).perplexity == 1
    assert "no weights" in warned(caplog)


def test_an_untrained_unknown_word_is_named(write, caplog):
    lines = [f"o\tDET\n{noun}\tNOUN\n\n" for noun in ["mar", "mar", "sol", "sol", "rio", "céu"]]
    tagged, test = wfst.read_tagged(write("".join(lines))), [["o", "luar"]]
    untrained, trained = (wfst.train_hybrid(tagged, min_count=count) for count in (1, 2))
    ngrams = [wfst.train_ngram(tagged.corpus, min_count=count) for count in (1, 2)]
    caplog.clear()
    flags = [wfst.evaluate(grammar, test).trained_unk for grammar in (trained, *ngrams)]
    assert flags == [True, False, True]
    wfst.evaluate(untrained, [["o", "mar"]])
    assert not warned(caplog)
    assert wfst.evaluate(untrained, test).trained_unk is False
    assert "perplexity_with_oov cannot be compared" in warned(caplog)
