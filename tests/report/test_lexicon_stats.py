import math

import pytest

import wfst
from tests.support.generators import arpa_text

LEXICON = "mapa m a p 6\npapa p a p 6\nsem s 6~ j\ncem s 6~ j\ntapa t a p 6\n"


def test_worked_on_paper(write):
    facts = wfst.lexicon_stats(wfst.read_lexicon(write(LEXICON)), "pt-PT")
    counts = {"phones": 8, "syllables": 5, "visemes": 5, "visyllables": 3}
    assert (counts | {"homophone_words": 2, "look_alike_words": 4}).items() <= facts.items()
    assert facts["look_alike_examples"] == {"pa pa": ["mapa", "papa"], "zai": ["cem", "sem"]}
    # Each pair that cannot be told apart is one bit, two fifths of the time. In noise, papa and
    # tapa sound alike too, and sight parts them again.
    expected = {
        "": math.log2(5),
        "_sound": 0.4,
        "_sight": 0.8,
        "_both": 0.4,
        "_noisy_sound": 0.8,
        "_noisy_both": 0.4,
    }
    assert {name: facts[f"bits{name}"] for name in expected} == pytest.approx(expected)


def test_a_unigram_and_variants(write):
    lexicon = wfst.read_lexicon(write("a x\na y\nb y\nc z\n", "lexicon"))
    ngrams = {(word,): (math.log10(p), 0) for word, p in (("a", 0.4), ("b", 0.2), ("</s>", 0.4))}
    facts = wfst.lexicon_stats(lexicon, unigram=wfst.read_grammar(write(arpa_text(ngrams, 1))))
    assert (facts["weighted_words"], facts["bits_sound"]) == (2, pytest.approx(2 / 3))
    assert "bits_sight" not in facts
