import math
import random
from pathlib import Path

import pytest

import wfst
from tests.support import DEMO, ROOT
from tests.support.generators import random_text
from tests.support.reference import assert_same_relation

# Counts: a 4, b 2, c 1, </s> 3. After a come a, b and c.
TEXT = [["a", "b"], ["a", "a", "b"], ["a", "c"]]
SAMPLE = Path(__file__).with_name("word-pair-v1.json")


@pytest.mark.parametrize(
    ("weights", "expected"),
    [("uniform", 1 / 3), ("unigram", 2 / 7), ("raw-unigram", 0.4 * 0.2 * 0.3)],
)
def test_worked_on_paper(weights, expected):
    scores = wfst.train_word_pair(TEXT, weights=weights).score([["a", "b"], ["b"], ["a"]])
    assert scores.tolist() == pytest.approx([math.log10(expected), -math.inf, -math.inf])


def test_statistics_and_evaluation():
    grammar = wfst.train_word_pair(TEXT)
    expected = {"words": 3, "pairs": 3, "initial_words": 1, "final_words": 2, "max_branching": 3}
    expected |= {"widest_word": "a", "branching_histogram": {"0": 2, "3": 1}}
    assert expected.items() <= wfst.info(grammar).items()
    assert wfst.evaluate(grammar, TEXT).perplexity == pytest.approx(3 ** (4 / 10))
    result = wfst.evaluate(grammar, [["b", "x", "a", "c"]])
    assert (result.oovs, result.impossible, result.hits) == (1, 1, (1, 2))


def test_every_grammar_sums_to_one_and_survives_storage(tmp_path):
    for seed in range(30):
        text = random_text(rng := random.Random(seed))
        options = {"weights": rng.choice(["uniform", "unigram"]), "top": rng.choice([None, 2])}
        wfst.write_grammar(grammar := wfst.train_word_pair(text, **options), tmp_path / "pairs")
        again = wfst.read_grammar(tmp_path / "pairs")
        assert wfst.check_normalization(again).error < 1e-5
        assert again.score(text).tolist() == grammar.score(text).tolist()
        assert again.score(text).min() > -math.inf


def test_it_compiles_directly_with_no_backoff(pynini, tmp_path):
    grammar = wfst.train_word_pair(
        wfst.read_corpus(ROOT / "grammars/pt-demo.txt"), weights="unigram"
    )
    lexicon = wfst.read_lexicon(DEMO / "lexicon.txt")
    lang = wfst.compile_lang(lexicon, grammar, method="direct")
    assert wfst.info(lang.G)["acceptor"] and wfst.info(lang.G)["deterministic"]
    assert_same_relation(lang.LG, wfst.compile_lang(lexicon, grammar, method="general").LG)
    lang.write(tmp_path / "lang")
    assert {c.status for c in wfst.verify(tmp_path / "lang", grammar=grammar).checks} == {"passed"}


def test_a_file_of_format_version_1_still_opens():
    assert wfst.read_grammar(SAMPLE).score([["a", "b"]]) == pytest.approx([math.log10(2 / 7)])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('version": 1', 'version": 2', "Upgrade"),
        ("}}", "", "cannot be used"),
        ('"unigram"', '"other"', "weights"),
        ('"count": 4', '"count": -4', 'a needs a "count"'),
        ('["a", "b", "c"]', '["a", "z"]', "z cannot follow a"),
        ('"c": {', '"#0": {', "reserved"),
    ],
)
def test_damaged_files(write, old, new, message):
    with pytest.raises(wfst.InputError, match=message):
        wfst.read_grammar(write(SAMPLE.read_text().replace(old, new)))
