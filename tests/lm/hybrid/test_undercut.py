"""`compile` warns of a hybrid grammar that epsilon back-off undercuts."""

import math

import pytest

import wfst
from tests.support import ROOT
from tests.support.logs import warned
from wfst.lm.hybrid.undercut import undercut_per_word


def test_the_undercut_worked_on_paper(write):
    """Half of the sentences are "a", which costs 1 less after backing off. Each has two steps."""
    half = math.log(2)
    arcs = f"0 2 a a {half}\n0 1 #0 <eps>\n1 2 a a {half - 1}\n1 2 b b {half}\n2\n"
    grammar = wfst.read_grammar(write(arcs))
    assert undercut_per_word(grammar.automaton({"a": 1, "b": 2, "#0": 3}), 3) == pytest.approx(
        0.25, abs=0.03
    )


@pytest.mark.parametrize("interpolate", [True, False])
def test_only_the_backoff_form_gets_a_warning(interpolate, caplog):
    tagged = wfst.read_tagged(ROOT / "grammars/example/train.conllu", ["pos", "gender", "number"])
    grammar = wfst.train_hybrid(tagged, smoothing="witten-bell", interpolate=interpolate)
    lang = wfst.compile_lang(wfst.graphemic_lexicon(grammar.vocabulary), grammar)
    is_warned = "`interpolate=True`" in warned(caplog) and "--dynamic" in warned(caplog)
    assert is_warned == (wfst.verify(lang, samples=20).undercut.mean_cost > 0.3) != interpolate
