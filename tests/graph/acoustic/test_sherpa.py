"""sherpa-onnx's decoders must find in TLG the words that ours finds."""

import importlib.util
import math
import random

import numpy as np
import pytest

import wfst
from tests.support import decoding as d
from tests.support.reference import arc_lists
from tests.support.sherpa import sherpa_words

#: Homophones, prefixes, doubled tokens, one-token words, and words that start or end with `t`.
LEXICON = """\
to t u
two t u
too t u
toot t u t
tutu t u t u
a a
ah a
an a n
anna a n n a
nan n a n
at a t
u u
"""
UNITS = ["t", "u", "a", "n"]


def words_as_sherpa_reads(arcs):
    """The offline decoder takes a word only where a token starts, and column 0 is no token."""
    befores = [None, *(label for label, _ in arcs)]
    return [
        w for (label, w), before in zip(arcs, befores, strict=False) if w and 1 < label != before
    ]


def random_path(rng, fst, arcs):
    state, path = fst.start, []
    while fst.finals[state] == math.inf or rng.random() < 0.9:
        label, word, _, state = rng.choice(arcs[state])
        path.append((label, word))
    return path


@pytest.mark.parametrize("seed", range(24))
def test_every_path_writes_its_words_where_tokens_start(seed, write, caplog):
    options = [{}, {"method": "general", "backoff": "disambig"}, {"push": True}][seed % 3]
    case = d.random_case(seed, write, **options)
    caplog.clear()
    graph = wfst.ctc_graph(case.lang, ["<blk>", *d.PHONES], topology=["exact", "compact"][seed % 2])
    arcs = arc_lists(graph.fst)
    paths = [random_path(case.rng, graph.fst, arcs) for _ in range(60)]
    written = [[word for _, word in path if word] for path in paths]
    assert list(map(words_as_sherpa_reads, paths)) == written and any(written)
    assert "sherpa" not in caplog.text


@pytest.mark.parametrize("seed", range(16))
def test_moving_words_off_column_0_changes_no_cost_and_no_time(seed, write):
    case = d.random_case(seed, write)
    first = wfst.ctc_graph(case.lang, ["<blk>", *d.PHONES])
    last = wfst.ctc_graph(case.lang, [*d.PHONES, "<blk>"], topology=["exact", "compact"][seed % 2])
    scores = case.scores(12, 5)
    one, other = d.unpruned(first).decode(scores), d.unpruned(last).decode(np.roll(scores, -1, 1))
    d.assert_same_list(d.listed(other, 8), d.listed(one, 8))
    assert [word[1:3] for word in other.timed_words] == [word[1:3] for word in one.timed_words]


def test_a_word_of_column_0_alone_is_named(write, caplog):
    lang = small_lang(write)[0]
    wfst.ctc_graph(lang, [*UNITS, "<blk>"])
    assert "sherpa" not in caplog.text
    wfst.ctc_graph(lang, ["a", "t", "u", "n", "<blk>"])
    assert "would drop 2 words: a, ah." in caplog.text


def small_lang(write):
    rng, spellings = random.Random(0), {w: s for w, *s in map(str.split, LEXICON.splitlines())}
    words = list(spellings)
    text = [rng.choices(words, range(3, 3 + len(words)), k=rng.randint(1, 5)) for _ in range(60)]
    grammar = wfst.train_ngram(text, order=3, smoothing="witten-bell")
    lexicon = wfst.read_lexicon(write(LEXICON, "lexicon.txt"))
    return wfst.compile_lang(lexicon, grammar, sil_prob=0, position_dependent=False), spellings


def simulated_scores(rng, units, tokens):
    frames = []
    for unit in units:
        frames += ["<blk>"] * rng.randint(frames[-1:] == [unit], 2) + [unit] * rng.randint(1, 3)
    frames += ["<blk>"] * rng.randint(0, 1)
    return np.where(np.array(frames)[:, None] == np.array(tokens), 0.0, -40.0)


@pytest.mark.parametrize("topology", ["exact", "compact"])
@pytest.mark.parametrize("tokens", [["<blk>", *UNITS], [*UNITS, "<blk>"]])
def test_sherpa_onnx_finds_our_words(topology, tokens, write, tmp_path):
    if importlib.util.find_spec("onnx") is None:
        pytest.skip("onnx is not installed (it is in the `oracles` extra)")
    rng, (lang, spellings) = random.Random(1), small_lang(write)
    graph = wfst.ctc_graph(lang, tokens, topology=topology)
    graph.write(tmp_path / "graph")
    sentences = [rng.choices(list(spellings), k=rng.randint(1, 6)) for _ in range(30)]
    said = [[unit for word in words for unit in spellings[word]] for words in sentences]
    utterances = [simulated_scores(rng, units, tokens) for units in said]
    np.savez(tmp_path / "scores.npz", *utterances)
    decoder = wfst.Decoder(graph, lm_weight=1, beam=30)
    ours = [decoder.decode(scores).words for scores in utterances]
    assert [[unit for word in words for unit in spellings[word]] for words in ours] == said
    files, blank = (tmp_path / "graph/TLG.fst", tmp_path / "scores.npz"), tokens.index("<blk>")
    for online in (False, True):
        found = sherpa_words(*files, blank, online=online)
        assert [tuple(map(graph.words.symbol, labels)) for labels in found] == ours
