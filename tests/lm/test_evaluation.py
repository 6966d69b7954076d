import math
import random
from collections import Counter

import pytest

import wfst
from tests.support import DEMO, ROOT
from tests.support.generators import arpa_text, random_ngrams, random_words
from tests.support.oracles import ask
from tests.support.reference import distribution, sentence_score

NGRAMS = {
    ("<s>",): (-99, -0.5),
    ("</s>",): (-0.7, 0),
    ("<unk>",): (-2, -0.125),
    ("<p>",): (-99, 0),
    ("a",): (-0.3, -0.25),
    ("b",): (-0.6, 0),
    ("<s>", "a"): (-0.1, 0),
    ("a", "b"): (-0.2, 0),
    ("a", "<p>"): (-99, 0),
    ("<p>", "b"): (-0.4, 0),
    ("a", "<p>", "b"): (-0.05, 0),
}


@pytest.fixture
def model(write):
    return wfst.read_grammar(write(arpa_text(NGRAMS, 3)))


def test_worked_on_paper(model):
    result = wfst.evaluate(model, [["a", "b"], ["x", "a"]])
    first, second = -0.1 - 0.2 - 0.7, (-0.125 - 0.3) + (-0.25 - 0.7)
    assert (result.sentences, result.tokens, result.oovs, result.oov_rate) == (2, 6, 1, 0.25)
    assert result.sentence_log10_probs == pytest.approx([first, second])
    assert result.perplexity == pytest.approx(10 ** (-(first + second) / 5))
    assert result.perplexity_with_oov == pytest.approx(10 ** (-(first + second - 2.5) / 6))
    assert result.entropy == pytest.approx(-(first + second) / 5 / math.log10(2))
    assert (result.hits, result.sentence_oovs.tolist()) == ((3, 2, 0), [0, 1])


@pytest.mark.parametrize(
    ("forced", "expected"),
    [(None, -0.1 - 0.05), ("inclusive", -0.1 - 0.4), ("exclusive", -0.3 - 0.6)],
)
def test_cues_and_forced_backoff(model, forced, expected):
    result = wfst.evaluate(model, [["a", "<p>", "b"]], cues=["<p>"], force_backoff=forced)
    assert (result.tokens, result.impossible) == (3, 0)
    assert result.log10_prob == pytest.approx(expected - 0.7)


def test_marks_are_not_scored_twice(model):
    assert model.score([["<S>", "a", "</s>"]]) == model.score([["a"]])


def test_forced_backoff_from_the_unknown_word(model):
    result = wfst.evaluate(model, [["x", "b"]], force_backoff_unk="exclusive")
    assert result.log10_prob == pytest.approx(-0.6 - 0.7)


def test_a_closed_model_has_no_perplexity_with_oovs():
    result = wfst.evaluate(wfst.train_ngram([["a"]], vocab_type=0), [["a", "x"]])
    assert result.perplexity > 1 and result.perplexity_with_oov is None


def test_hits_are_kenlms(tmp_path):
    rng = random.Random(0)
    text = [rng.choices("abcdefg", k=7) for _ in range(80)]
    wfst.write_grammar(model := wfst.train_ngram(text[:40], order=4, top=6), tmp_path / "m")
    code = "m = kenlm.Model(path)\nanswer = [t for s in text for t in m.full_scores(' '.join(s))]"
    tokens = ask("kenlm", code, path=tmp_path / "m", text=text[40:])
    result = wfst.evaluate(model, text[40:])
    assert Counter(dict(enumerate(result.hits, 1))) == Counter(n for _, n, oov in tokens if not oov)
    assert result.log10_prob == pytest.approx(sum(p for p, _, oov in tokens if not oov))


@pytest.mark.parametrize("backoff", ["disambig", "epsilon", "failure"])
@pytest.mark.parametrize("vocab_type", [0, 1])
def test_a_compiled_g_evaluates_as_its_model(tmp_path, backoff, vocab_type):
    text = list(wfst.read_corpus(ROOT / "grammars/pt-demo.txt"))
    model = wfst.train_ngram(text[:14], vocab_type=vocab_type)
    lexicon = wfst.read_lexicon(DEMO / "lexicon.txt")
    wfst.compile_lang(lexicon, model, backoff=backoff).write(tmp_path / "lang")
    expected = wfst.evaluate(model, text[14:])
    for path in (tmp_path / "lang", tmp_path / "lang/G.fst"):
        found = wfst.evaluate(grammar := wfst.read_grammar(path), text[14:])
        assert found.oovs == expected.oovs > 0
        assert (found.perplexity, found.perplexity_with_oov or 0) == pytest.approx(
            (expected.perplexity, expected.perplexity_with_oov or 0), rel=1e-5
        )
        assert wfst.check_normalization(grammar).error < 1e-5


def test_the_normalisation_check_against_brute_force(write):
    for seed in range(30):
        rng = random.Random(seed)
        order = rng.randint(1, 4)
        ngrams = random_ngrams(rng, random_words(rng), order, holes=False)
        histories = [(), *(ngram for ngram in ngrams if len(ngram) < order and "</s>" not in ngram)]
        sums = {" ".join(h): sum(distribution(ngrams, h).values()) for h in histories}
        result = wfst.check_normalization(wfst.read_grammar(write(arpa_text(ngrams, order))))
        extremes = (len(sums), min(sums.values()), max(sums.values()))
        assert (result.contexts, result.lowest_sum, result.highest_sum) == pytest.approx(
            extremes, rel=1e-5
        )
        worst = sums[result.worst_context.replace("(no history)", "")]
        assert abs(worst - 1) == pytest.approx(result.error, abs=1e-4)


def test_an_acceptors_sums_worked_on_paper(write):
    half = math.log(2)
    text = f"0 1 a a {half}\n0 1 #0 <eps> 0\n1 1 a a {half}\n1 1 b b {half}\n1 {half}\n"
    result = wfst.check_normalization(wfst.read_grammar(write(text)))
    assert (result.lowest_sum, result.highest_sum) == pytest.approx((1.5, 1.5))


def test_samples_follow_the_model_and_not_its_epsilon_paths(stored):
    model = wfst.train_ngram([["a", "b"], ["a"], ["b"]], smoothing="witten-bell", vocab_type=0)
    drawn = wfst.sample_sentences(model, 4000, seed=1)
    assert drawn[:50] == wfst.sample_sentences(model, 50, seed=1)
    ngrams, counts = stored(model), Counter(map(tuple, drawn))
    for sentence in ((), ("a",), ("b",), ("a", "b"), ("b", "a"), ("a", "a")):
        chance = 10 ** sentence_score(ngrams, 3, sentence)
        assert counts[sentence] == pytest.approx(4000 * chance, abs=4 * math.sqrt(4000 * chance))
    assert max(map(len, wfst.sample_sentences(model, 200, max_words=2))) == 2


@pytest.mark.parametrize("seed", range(12))
def test_each_step_inverts_the_exact_distribution(seed, write):
    """A history's own words come first, then those of its suffixes, and its end after its words."""
    rng, order = random.Random(seed), 2 + seed % 3
    model = wfst.read_grammar(write(arpa_text(random_ngrams(rng, list("abcde"), order), order)))
    symbols = ["<eps>", "#0", *model.vocabulary]
    g = model.automaton({symbol: label for label, symbol in enumerate(symbols)})

    def choices(state, prob=1.0):
        arcs = g.arcs[g.offsets[state] : g.offsets[state + 1]].tolist()
        own = {n: (prob * math.exp(-cost), to) for n, _, cost, to in arcs if n != 1}
        if g.finals[state] < math.inf:
            own[None] = prob * math.exp(-g.finals[state]), None
        below = [choices(to, prob * math.exp(-cost)) for n, _, cost, to in arcs if n == 1]
        return own | {n: rest for lower in below for n, rest in lower.items() if n not in own}

    rng = random.Random(seed)
    for sentence in wfst.sample_sentences(model, 60, seed=seed, max_words=8):
        state, words = g.start, []
        while state is not None and len(words) < 8:
            found = choices(state)
            [label] = rng.choices(list(found), [prob for prob, _ in found.values()])
            state, words = found[label][1], [*words, symbols[label]] if label else words
        assert sentence == words
