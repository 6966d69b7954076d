"""The direct route against OpenFst's and Kaldi's algorithms, and against paper."""

import itertools
import math
import random

import numpy as np
import pytest

import wfst
from tests.support import DEMO, ROOT
from tests.support.generators import arpa_text, random_lexicon, random_ngrams, random_words
from tests.support.oracles import ask
from tests.support.reference import arc_lists, assert_same_relation, count_distinct_states
from wfst import InputError, LimitError
from wfst.fst import register as growing
from wfst.fst.algorithms import trim
from wfst.graph import compiler
from wfst.graph.compose import direct

#: Numbers per lexicon line, and --sil-prob.
SILENCE = {"none": (1, 0.0), "half": (0, 0.5), "rare": (1, 0.1), "per-word": (4, 0.5)}
OPTIONS = list(itertools.product(SILENCE, [True, False]))


def random_job(write, seed, silence, position_dependent, order=None):
    """Return the arguments of `compile_lang`. Without an order, the grammar is an acceptor."""
    rng = random.Random(f"{seed} {silence} {position_dependent} {order}")
    words = random_words(rng)
    numbers, sil_prob = SILENCE[silence]
    spoken = words[: len(words) - (rng.random() < 0.3)]
    lexicon = wfst.read_lexicon(write(random_lexicon(rng, spoken, numbers), "lexicon"))
    if order:
        text = arpa_text(random_ngrams(rng, words, order), order, rng)
    else:
        states = rng.randint(2, 6)
        text = f"0 1 {words[0]} 0\n1\n" + "".join(
            f"{state} {rng.randrange(states)} {word} {rng.choice([0, 0, 0.7])}\n"
            for state in range(states)
            for word in rng.sample(words[1:], min(len(words) - 1, rng.randint(1, 2)))
        )
    grammar = wfst.read_grammar(write(text, "grammar"))
    options = {"sil_prob": sil_prob, "position_dependent": position_dependent, "max_missing": 1}
    return lexicon, grammar, options


@pytest.mark.parametrize(("silence", "position_dependent"), OPTIONS)
@pytest.mark.parametrize("order", [None, 1, 2, 3, 4, 5])
def test_both_routes_give_one_relation(pynini, write, order, silence, position_dependent):
    for seed in range(3):
        lexicon, grammar, options = random_job(write, seed, silence, position_dependent, order)
        options["backoff"] = ("disambig", "failure", "epsilon")[seed]
        direct, general = (
            wfst.compile_lang(lexicon, grammar, method=method, **options).LG
            for method in ("direct", "general")
        )
        assert_same_relation(direct, general)
        ours, theirs = wfst.info(direct), wfst.info(general)
        assert ours["deterministic"] and theirs["deterministic"] and ours["input_sorted"]
        assert ours["stochasticity"] == pytest.approx(theirs["stochasticity"], abs=1e-3)


@pytest.mark.parametrize(("silence", "position_dependent"), OPTIONS)
def test_the_direct_route_is_minimal_and_trim(write, silence, position_dependent):
    for seed, order in itertools.product(range(12), [None, None, 1, 2, 3]):
        lexicon, grammar, options = random_job(write, seed, silence, position_dependent, order)
        graph = wfst.compile_lang(lexicon, grammar, **options).LG
        assert graph.num_states == count_distinct_states(graph) == trim(graph).num_states


def test_a_root_that_equals_a_node_is_merged(write):
    lexicon = wfst.read_lexicon(write("x a\nx p a\nz p c\n", "lexicon"))
    grammar = wfst.read_grammar(write("0 1 x\n0 1 z\n1 2 x\n2\n"))
    graph = wfst.compile_lang(lexicon, grammar, sil_prob=0, position_dependent=False).LG
    assert graph.num_states == count_distinct_states(graph)


@pytest.mark.parametrize(("silence", "position_dependent"), OPTIONS)
def test_kaldis_algorithms_agree(write, tmp_path, silence, position_dependent):
    lexicon, grammar, options = random_job(write, 0, silence, position_dependent, 3)
    lang = wfst.compile_lang(lexicon, grammar, **options)
    lang.write(tmp_path / "lang")
    code = """
read = kaldifst.StdVectorFst.read
graph = kaldifst.compose(read(lang + '/L_disambig.fst'), read(lang + '/G.fst'))
kaldifst.determinize_star(graph, delta=1e-6, use_log=True)
graph.write(lang + '/kaldi.fst')"""
    ask("kaldifst", code, lang=tmp_path / "lang")
    theirs = wfst.read_fst(tmp_path / "lang/kaldi.fst")
    assert_same_relation(lang.LG, theirs)
    stochasticity = wfst.info(theirs)["stochasticity"]
    assert wfst.info(lang.LG)["stochasticity"] == pytest.approx(stochasticity, abs=0.01)


def test_look_ahead_worked_on_paper(write):
    lexicon = wfst.read_lexicon(write("casa k a z 6\ncaso k a z u\nrua R u\n", "lexicon"))
    text = "".join(
        f"0 1 {word} {-math.log(p)}\n" for word, p in (("casa", 0.3), ("caso", 0.1), ("rua", 0.6))
    )
    grammar = wfst.read_grammar(write(text + "1\n"))
    lang = wfst.compile_lang(lexicon, grammar, sil_prob=0, position_dependent=False)
    arcs = {
        (lang.phones.symbol(ilabel), lang.words.symbol(olabel), round(math.exp(-weight), 5))
        for state in arc_lists(lang.LG)
        for ilabel, olabel, weight, _ in state
    }
    assert arcs == {
        ("k", "<eps>", 0.4),
        ("a", "<eps>", 1),
        ("z", "<eps>", 1),
        ("6", "casa", 0.75),
        ("u", "caso", 0.25),
        ("R", "rua", 0.6),
        ("u", "<eps>", 1),
    }
    assert (lang.LG.num_states, lang.LG.num_arcs) == (6, 7)


def test_wide_states_and_extreme_weights(pynini, write):
    rng = random.Random(0)
    words = [f"w{n}" for n in range(1500)]
    lexicon = wfst.read_lexicon(write(random_lexicon(rng, words), "lexicon"))
    text = "".join(f"0 0 {word} {rng.choice([-3, 1, 5, 900])}\n" for word in words) + "0\n"
    grammar = wfst.read_grammar(write(text))
    graphs = (wfst.compile_lang(lexicon, grammar, method=m).LG for m in ("direct", "general"))
    assert_same_relation(*graphs)


def test_a_low_estimate_only_costs_time(monkeypatch, demo_lang):
    plan = compiler.plan_composition

    def too_low(*arguments):
        real = plan(*arguments)
        return real._replace(states=len(real.root_offsets), arcs=int(real.root_offsets[-1]))

    monkeypatch.setattr(compiler, "plan_composition", too_low)
    lexicon, grammar = (
        wfst.read_lexicon(DEMO / "lexicon.txt"),
        wfst.read_grammar(DEMO / "grammar.arpa"),
    )
    assert arc_lists(wfst.compile_lang(lexicon, grammar).LG) == arc_lists(demo_lang.LG)


AMBIGUOUS = "0 1 a 1\n0 2 a 2\n0 2 <eps> 3\n1 3 b\n2 3 b\n2 3 a\n3\n"
# After `a`, each `b` widens the gap between the two loops, so no finite graph can track it.
HOPELESS = "0 1 a\n0 2 a\n1 1 b 1\n2 2 b 1.001\n1 3 a\n2 3 c\n3\n"


@pytest.fixture
def abc(write):
    return wfst.read_lexicon(write("a x\nb x y\nc y\n", "lexicon"))


def test_an_ambiguous_grammar_takes_the_general_route(pynini, write, abc, tmp_path):
    grammar = wfst.read_grammar(write(AMBIGUOUS))
    wfst.compile_lang(abc, grammar).write(tmp_path / "lang")
    assert {check.status for check in wfst.verify(tmp_path / "lang").checks} == {"passed"}
    with pytest.raises(InputError, match="needs a deterministic grammar"):
        wfst.compile_lang(abc, grammar, method="direct")


def test_the_general_route_stops_at_its_budget(pynini, write, abc):
    with pytest.raises(LimitError, match=r"(?s)budget of 1,000 states.*G is ambiguous"):
        wfst.compile_lang(abc, wfst.read_grammar(write(HOPELESS)), max_states=1000)
    exploding = "0 0 a\n0 0 b\n0 1 a\n" + "".join(
        f"{state} {state + 1} {word}\n" for state in range(1, 40) for word in "ab"
    )
    with pytest.raises(LimitError, match="while determinising G"):
        wfst.compile_lang(abc, wfst.read_grammar(write(exploding + "40\n")), max_states=1000)
    with pytest.raises(LimitError, match="simply large"):
        wfst.compile_lang(
            abc, wfst.read_grammar(write("0 0 b\n0\n")), method="general", max_states=2
        )


def test_a_graph_that_cannot_fit_is_refused(write, abc):
    with pytest.raises(LimitError, match=r"L∘G, at about .* Prune"):
        wfst.compile_lang(abc, wfst.read_grammar(write("0 0 a\n0\n")), memory=1000)


def test_the_worked_example_of_the_direct_route(write):
    words = {"bat": 0.4, "cap": 0.1, "cat": 0.3, "sat": 0.2}
    lexicon = wfst.read_lexicon(
        write("bat b ae t\ncap k ae p\ncat k ae t\nsat s ae t\n", "lexicon")
    )
    arcs = "".join(f"0 1 {word} {word} {-math.log(p)}\n" for word, p in words.items())
    grammar = wfst.read_grammar(write(arcs + "1\n"))
    lang = wfst.compile_lang(lexicon, grammar, sil_prob=0, position_dependent=False)
    found = [
        f"{lang.phones.symbol(phone)}:{lang.words.symbol(word)}/{math.exp(-cost):.2g}"
        for phone, word, cost, _ in lang.LG.arcs.tolist()
    ]
    drawn = "b:bat/0.4 s:sat/0.2 ae:<eps>/1 t:<eps>/1 k:<eps>/0.4 ae:<eps>/1 p:cap/0.25 t:cat/0.75"
    assert (lang.LG.num_states, sorted(found)) == (6, sorted(drawn.split()))


def test_the_graph_is_the_same_however_the_register_grows(monkeypatch):
    lexicon, rng = wfst.read_lexicon(ROOT / "grammars/example/lexicon.txt"), random.Random(0)
    grammar = wfst.train_ngram([rng.choices(lexicon.words, k=9) for _ in range(500)], order=2)
    expected, sizes = wfst.compile_lang(lexicon, grammar).LG, set()

    def with_room(register):
        sizes.add(len(register.slots))
        return growing.with_room(register)

    def new_register(*arguments, **options):
        return growing.new_register(*arguments, **options)._replace(slots=np.zeros(128, np.int64))

    monkeypatch.setattr(direct, "_PRONUNCIATIONS_PER_BATCH", 4)
    monkeypatch.setattr(direct, "new_register", new_register)
    monkeypatch.setattr(direct, "with_room", with_room)
    assert wfst.compile_lang(lexicon, grammar).LG.arcs.tobytes() == expected.arcs.tobytes()
    assert len(sizes) > 1
