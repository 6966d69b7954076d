import math
import random

import pytest

import wfst
from tests.support.generators import arpa_text, random_lexicon, random_words
from tests.support.reference import arc_lists


def relation(fst, length):
    """Return {(phones, words): best cost} for every input of up to `length` phones."""
    arcs, found = arc_lists(fst), {}
    waiting = [(fst.start, (), (), 0.0)]
    while waiting:
        state, phones, words, cost = waiting.pop()
        if fst.finals[state] < math.inf:
            found[phones, words] = min(
                found.get((phones, words), math.inf), cost + fst.finals[state]
            )
        waiting += [
            (target, phones + (i,) * bool(i), words + (o,) * bool(o), cost + weight)
            for i, o, weight, target in arcs[state]
            if len(phones) + bool(i) <= length
        ]
    return found


@pytest.mark.parametrize("seed", range(16))
def test_every_shape_is_l_composed_with_the_unigram(pynini, write, seed):
    rng = random.Random(seed)
    words = random_words(rng)
    lexicon = wfst.read_lexicon(write(random_lexicon(rng, words, numbers=1), "lexicon"))
    ngrams = {(word,): (round(-2 * rng.random(), 3), 0) for word in [*words[1:], "</s>", "<UNK>"]}
    unigram = wfst.read_grammar(write(arpa_text(ngrams, 1)))
    options = {"position_dependent": bool(seed & 1), "sil_prob": 0.3 * bool(seed & 2)}
    lang, disambiguated = wfst.compile_lang(lexicon, unigram, **options), bool(seed & 4)
    linear = wfst.to_pynini(lang.L_disambig if disambiguated else lang.L)
    expected = relation(wfst.from_pynini(pynini.compose(linear, wfst.to_pynini(lang.G))), 4)
    assert len(expected) > 1
    for shape, part in (
        ("linear", {}),
        ("tree", {}),
        ("tree+linear", {"linear_top": 2}),
        ("tree+linear", {"linear_words": words[-1:]}),
    ):
        network = wfst.lexicon_network(
            lexicon, shape, unigram=unigram, disambiguated=disambiguated, **part, **options
        )
        assert (network.input_symbols, network.output_symbols) == (lang.phones, lang.words)
        assert relation(network, 4) == pytest.approx(expected, abs=1e-4)


def test_factoring_worked_on_paper(write):
    lexicon = wfst.read_lexicon(write("ca k a\ncas k a z\ncu k u\n", "lexicon"))
    probabilities = {"ca": 0.1, "cas": 0.4, "cu": 0.2, "</s>": 0.3}
    unigram = wfst.read_grammar(
        write(arpa_text({(w,): (math.log10(p), 0) for w, p in probabilities.items()}, 1))
    )

    def arcs(shape, **part):
        fst = wfst.lexicon_network(
            lexicon, shape, unigram=unigram, sil_prob=0, position_dependent=False, **part
        )
        return sorted(
            f"{fst.input_symbols.symbol(i)}:{fst.output_symbols.symbol(o)}/{math.exp(-w):.2f}".replace(
                "<eps>", ""
            )
            for i, o, w, _ in fst.arcs.tolist()
            if i or o
        )

    assert arcs("tree") == [
        ":ca/0.25",
        ":cas/1.00",
        ":cu/1.00",
        "a:/1.00",
        "k:/0.40",
        "u:/0.50",
        "z:/1.00",
    ]
    assert {"k:cas/0.40", "k:/0.20", "a:/0.50"} < set(arcs("tree+linear", linear_top=1))
    with pytest.raises(wfst.InputError, match="tree\\+linear"):
        arcs("tree+linear")
