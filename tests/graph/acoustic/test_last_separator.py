"""In TLG, an utterance may end without its word separator."""

import importlib.util
import random

import numpy as np
import pytest

import wfst
from tests.graph.acoustic.test_sherpa import simulated_scores
from tests.support import decoding as d
from tests.support.sherpa import sherpa_words

#: Homophones, prefixes, a one-token word, a doubled token, and a separator inside an entry.
SPELLINGS = {"to": "tu", "two": "tu", "toot": "tut", "u": "u", "oh": "u", "tt": "tt", "u2": "u|tu"}
TOKENS = ["<blk>", "t", "u", "|"]


def lang_of(seed, write, **options):
    rng = random.Random(seed)
    words = rng.sample(list(SPELLINGS), rng.randint(4, 7))
    lexicon = wfst.Lexicon.from_entries([(word, [*SPELLINGS[word], "|"]) for word in words])
    options |= {"position_dependent": seed % 3 == 0, "backoff": ["disambig", "epsilon"][seed % 2]}
    return wfst.compile_lang(lexicon, d.random_grammar(rng, words, write), sil_prob=0, **options)


def textbook(pynini, lang):
    """T, then a transducer that may add a separator after the last token, then L and G."""
    labels = {n: TOKENS.index(name[0]) + 1 for n, name in d.used_phones(lang).items()}
    arcs = [("start", "start", label, label, 0) for label in labels]
    arcs += [("start", "end", 0, label, 0) for label, token in labels.items() if token == 4]
    adding = d.build(pynini, arcs, {"start": 0, "end": 0})
    return d.textbook_t(pynini, labels, 1), adding, d.plain(lang.L), d.epsilon_g(lang)


@pytest.mark.parametrize("seed", range(12))
def test_every_form_equals_the_textbook_construction(seed, write, pynini):
    lang = lang_of(seed, write)
    graph = wfst.ctc_graph(lang, TOKENS, topology=["exact", "compact"][seed // 2 % 2], k2=True)
    scores = np.random.default_rng(seed).normal(0, 3, (7, 4)).astype(np.float32)
    frames = d.frames_fst(pynini, scores, 1)
    expected = d.best_sentences(
        pynini, d.compose(pynini, frames, *textbook(pynini, lang)), lang.words, 8
    )
    d.assert_same_list(d.listed(d.unpruned(graph, lm_weight=1).decode(scores), 8), expected)

    k2 = graph.parts["TLG.k2.txt"]
    arcs = k2.arcs.copy()
    arcs["ilabel"] += 1
    composed = d.compose(pynini, frames, d.plain(wfst.Fst(k2.start, k2.offsets, arcs, k2.finals)))
    d.assert_same_list(d.best_sentences(pynini, composed, lang.words, 8), expected)
    assert wfst.verify(graph, lang=lang, model=TOKENS, samples=15).ok


def test_the_last_word_ends_with_its_last_token(write):
    lexicon = wfst.Lexicon.from_entries({"to": "t u |", "toot": "t u t |"})
    lang = wfst.compile_lang(lexicon, wfst.train_word_pair([["to"], ["toot"]]), sil_prob=0)
    scores = np.where(np.array([1, 2, 2, 0, 0, 0])[:, None] == np.arange(4), 0.0, -40.0)
    result = wfst.Decoder(wfst.ctc_graph(lang, TOKENS), frame_rate=1).decode(scores)
    assert [tuple(word[:3]) for word in result.timed_words] == [("to", 0, 3)]


@pytest.mark.parametrize("topology", ["exact", "compact"])
def test_sherpa_onnx_finds_the_last_word(topology, write, tmp_path):
    if importlib.util.find_spec("onnx") is None:
        pytest.skip("onnx is not installed (it is in the `oracles` extra)")
    rng, lang = random.Random(1), lang_of(5, write)
    graph = wfst.ctc_graph(lang, TOKENS, topology=topology)
    graph.write(tmp_path / "graph")
    words = [word for word in SPELLINGS if word in lang.words]
    said = ["|".join(SPELLINGS[w] for w in [rng.choice(words), last]) for last in words * 2]
    utterances = [simulated_scores(rng, units, TOKENS) for units in said]
    np.savez(tmp_path / "scores.npz", *utterances)
    ours = [wfst.Decoder(graph, lm_weight=1, beam=30).decode(s).words for s in utterances]
    assert ["|".join(map(SPELLINGS.get, found)) for found in ours] == said
    for online in (False, True):
        found = sherpa_words(tmp_path / "graph/TLG.fst", tmp_path / "scores.npz", 0, online=online)
        assert [tuple(map(graph.words.symbol, labels)) for labels in found] == ours
