import itertools
import json
import math
import random
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import wfst
from wfst.lm.hybrid.clustering import exchange_clusters
from wfst.lm.hybrid.derived_factors import with_clusters
from wfst.lm.hybrid.mixture import mixed
from wfst.text.tagged import with_factors

SAMPLE = Path(__file__).with_name("hybrid-v2")


def agreeing(sentences, seed):
    """Simulated: an article, a noun and an adjective agree in gender. `noise` tells nothing."""
    rng = random.Random(seed)
    for _ in range(sentences):
        gender = rng.choice("FM")
        yield [
            (f"{pos}{rng.randrange(count)}{gender}".lower(), (pos, gender, rng.choice("VWXYZ")))
            for pos, count in (("D", 2), ("N", 25), ("A", 25))
        ]


def words_of(sentences):
    return [[word for word, _ in sentence] for sentence in sentences]


@pytest.fixture(scope="module")
def tagged():
    return wfst.TaggedCorpus.from_sentences(agreeing(200, 0), ["pos", "gender", "noise"])


@pytest.fixture(scope="module")
def mixture(tagged):
    plain = wfst.train_hybrid(tagged, min_count=2)
    others = [wfst.train_hybrid(tagged, history=1, frequent=3, min_count=2)]
    others.append(wfst.train_ngram(tagged.corpus, min_count=2))
    return mixed(plain, others, [0.5, 0.3, 0.2])


def test_tuning_finds_the_factor_that_matters_and_nears_the_true_perplexity(tagged):
    grammar = wfst.tune_hybrid(tagged, words_of(agreeing(200, 1)), mix=1)
    assert grammar.factors[:2] == ("pos", "gender") and "noise" not in grammar.factors
    test, truth = words_of(agreeing(300, 2)), (2 * 2 * 25 * 25) ** (1 / 4)
    found = wfst.evaluate(grammar, test).perplexity
    assert found == pytest.approx(truth, rel=0.1)
    assert found < 0.9 * wfst.evaluate(wfst.train_ngram(tagged.corpus), test).perplexity


def test_clusters_find_a_missing_factor(tagged):
    plain, test = with_factors(tagged, ["pos"]), words_of(agreeing(300, 2))
    texts = [plain, *(with_clusters(plain, 8, 1, seed=seed) for seed in range(3))]
    grammars = [*map(wfst.train_hybrid, texts)]
    before, *after = (wfst.evaluate(grammar, test).perplexity for grammar in grammars)
    assert min(after) < 0.9 * before  # Each seed ends in another local optimum.
    assert wfst.tag(grammars[1], [["d0f"]]).factors == ("pos",)


def test_on_real_text_mixing_helps_and_no_held_out_text_is_needed(shared):
    rows = list(wfst.read_tagged(shared / "data/ro/rrt-dev.conllu.gz", ["pos", "case"]))
    text, test = wfst.TaggedCorpus.from_sentences(rows[::4], ["pos", "case"]), words_of(rows[2::4])
    ngram = wfst.train_ngram(text.corpus, min_count=2)
    one, many = (wfst.tune_hybrid(text, mix=mix, min_count=2) for mix in (1, 4))
    assert set(many.vocabulary) == set(ngram.vocabulary) and len(wfst.info(many)["weights"]) <= 4
    found = [wfst.evaluate(own, test).perplexity_with_oov for own in (many, one, ngram)]
    assert found == sorted(found)


def bigram_likelihood(classes):
    pairs, totals = Counter(itertools.pairwise(classes)), Counter(classes[1:])
    return sum(n * math.log(n / totals[a] / totals[b]) for (a, b), n in pairs.items())


@pytest.mark.parametrize("seed", range(6))
def test_no_single_move_betters_the_clusters(seed):
    rng = random.Random(seed)
    items = np.array([0, *range(8), *rng.choices(range(8), k=60), 0], np.int32)
    clusters = exchange_clusters(items, 3, seed)
    best = bigram_likelihood(clusters[items].tolist())
    for item, cluster in itertools.product(range(1, 8), (1, 2, 3)):
        moved = np.where(np.arange(8) == item, cluster, clusters)
        assert bigram_likelihood(moved[items].tolist()) <= best + 1e-9


def test_a_mixture_is_the_weighted_sum_word_by_word_however_it_is_asked(mixture):
    sentences = [*words_of(agreeing(5, 3)), ["unseen", "d0f"]]
    for sentence, whole in zip(sentences, mixture.score(sentences), strict=True):
        state, states, total = mixture.start_state, [c.start_state for c in mixture.components], 0
        for word in [*sentence, "</s>"]:
            steps = [c.step(s, word) for c, s in zip(mixture.components, states, strict=True)]
            states, (state, found) = [s for s, _ in steps], mixture.step(state, word)
            expected = sum(w * 10**p for w, (_, p) in zip([0.5, 0.3, 0.2], steps, strict=True))
            assert 10**found == pytest.approx(expected)
            total += found
        assert whole == pytest.approx(total, abs=1e-5)
    evaluated = wfst.evaluate(mixture, sentences[:5]).sentence_log10_probs
    assert mixture.score([*sentences[:5], []])[:5] == pytest.approx(evaluated)


def test_a_mixture_sums_to_one(mixture):
    state, words = mixture.step(mixture.start_state, "d0f")[0], set(mixture.vocabulary) - {"<s>"}
    probs = 10 ** mixture.step_all([state] * len(words), sorted(words))[1]
    assert probs.sum() == pytest.approx(1, abs=1e-4)


def test_a_mixture_is_stored_whole(mixture, tmp_path):
    wfst.write_grammar(mixture, tmp_path / "model")
    sentences = words_of(agreeing(9, 4))
    stored = wfst.read_grammar(tmp_path / "model")
    assert stored.score(sentences) == pytest.approx(mixture.score(sentences), abs=1e-4)
    wfst.write_grammar(mixture.components[0], tmp_path / "model")
    assert json.loads((tmp_path / "model/hybrid.json").read_text())["format_version"] == 1
    assert not list((tmp_path / "model").glob("2-*"))


def test_version_2_opens():
    """Half of it is a unigram that gives `a` and the end 1/4 each."""
    grammar = wfst.read_grammar(SAMPLE)
    first, state = grammar.components[0], grammar.start_state
    expected = 0.5 * 10 ** first.step(first.start_state, "a")[1] + 0.5 / 4
    assert 10 ** grammar.step(state, "a")[1] == pytest.approx(expected)
    assert wfst.info(SAMPLE)["weights"] == [0.5, 0.5]


@pytest.mark.parametrize("weights", [[1.0], [0.5, 0.6], [1.5, -0.5], [0.5, "x"], [0.5, math.nan]])
def test_weights_that_were_edited_wrongly_are_refused(tmp_path, weights):
    manifest = shutil.copytree(SAMPLE, tmp_path / "model") / "hybrid.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"weights": weights}))
    with pytest.raises(wfst.InputError):
        wfst.read_grammar(manifest)


def test_a_static_graph_says_that_it_has_one_component_and_a_dynamic_one_has_all(mixture, caplog):
    words = [word for word in mixture.vocabulary if word[0] != "<"]
    lexicon, sentences = wfst.graphemic_lexicon(words), words_of(agreeing(40, 0))
    lang = wfst.compile_lang(lexicon, mixture)
    assert "only the first of this hybrid grammar's 3" in caplog.text
    assert wfst.verify(lang, grammar=mixture, samples=20).ok
    sentences = [sentence for sentence in sentences if set(sentence) <= set(words)][:3]
    speech = wfst.simulate(sentences, lexicon, noise=0.1)
    graph = wfst.dynamic_graph(lexicon, mixture, hmms=speech.hmms)
    costs = {}
    for grammar in (mixture, mixture.components[0]):
        results = wfst.Decoder(graph, grammar=grammar).decode_all(speech.audio)
        costs[grammar] = np.array([result.nbest(1)[0].graph for _, result in results])
    gaps = mixture.components[0].score(sentences) - mixture.score(sentences)
    assert np.subtract(*costs.values()) == pytest.approx(gaps * math.log(10), abs=1e-2)


def test_the_command_reads_every_factor_and_plain_held_out_text(command, write, tagged):
    wfst.write_tagged(tagged, "train.conllu")
    assert wfst.read_tagged("train.conllu", None).factors == ("pos", "gender", "noise")
    write("".join(" ".join(row) + "\n" for row in words_of(agreeing(99, 1))), "dev.txt")
    facts = command("lm hybrid train.conllu --auto --tune dev.txt --mix 1 -o model --json")
    assert facts["factors"][:2] == ["pos", "gender"]
    assert "no effect" in command("lm hybrid train.conllu --auto --history 1 -o model", 2).stderr


def test_a_factor_that_first_comes_late_is_blank_before(write):
    rows = ["1\ta\ta\tX\t_\t_\t_\t_\t_\tSpaceAfter=No", "2\tb\tb\tY\t_\tCase=Nom\t_\t_\t_\t_"]
    tagged = wfst.read_tagged(write("\n".join(rows) + "\n\n"), None)
    assert tagged.factors == ("pos", "case", "lemma")
    assert list(tagged) == [[("a", ("X", "_", "a")), ("b", ("Y", "Nom", "b"))]]


def test_a_recipe_chooses_as_the_command_does(command, write, tagged):
    wfst.write_tagged(tagged, "train.conllu")
    words = sorted({word for row in words_of(tagged) for word in row})
    write("".join(f"{word} {' '.join(word)}\n" for word in words), "lexicon")
    tables = "[text]\ntrain = 'train.conllu'\n[lexicon]\npath = 'lexicon'\n[first]\n"
    write(f"{tables}[second]\nkind = 'hybrid'\nauto = true\nmix = 1\n", "recipe")
    command("build recipe -o out")
    command("lm hybrid train.conllu --auto --mix 1 -o model")
    built = wfst.read_grammar(next(Path("out/second-grammar").rglob("hybrid.json")))
    sentences = words_of(agreeing(9, 4))
    assert built.score(sentences) == pytest.approx(wfst.read_grammar("model").score(sentences))
