"""Langs that mkgraph.sh builds, and that no script of today makes."""

import math
import shutil

import numpy as np
import pytest

import wfst
from tests.support import ROOT
from wfst.fst.core import make_arcs
from wfst.graph.acoustic.decoder_graph import boundaries_of
from wfst.graph.lang.manifest import graph_digest


@pytest.fixture
def lang(tmp_path):
    return shutil.copytree(ROOT / "tests/graph/lang/kaldi-made/lang", tmp_path / "lang")


def write_g(lang, *arcs):
    """Each arc is a source, a target, two words and a cost. The last state is the final one."""
    words = wfst.read_symbols(lang / "words.txt")
    sources, targets, reads, writes, costs = map(np.array, zip(*arcs, strict=True))
    labels = [np.array([words[word] for word in side.tolist()]) for side in (reads, writes)]
    finals = np.array([np.inf] * targets.max() + [0], np.float32)
    offsets = sources.searchsorted(np.arange(len(finals) + 1))
    wfst.write_fst(wfst.Fst(0, offsets, make_arcs(*labels, costs, targets), finals), lang / "G.fst")


def decoded(graph):
    return wfst.Decoder(graph, beam=math.inf).decode(np.full((12, graph.columns), -1.0))


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        (("<eps>", "a"), ("porta", "a")),
        (("a", "porta"), ("porta",) * 2),
        (("a", "<eps>"), ("porta",)),
    ],
)
def test_a_g_that_rewrites(lang, monophones, pynini, second, expected):
    write_g(lang, (0, 1, "porta", "porta", 0), (1, 2, *second, 0))
    graph = wfst.kaldi_graph(lang, model := monophones(lang))
    assert decoded(graph).words == expected and not boundaries_of(graph).any()
    assert wfst.lookahead_graph(lang, model).G.num_arcs == 2


def test_the_ways_round_an_epsilon_cycle_are_summed(lang, monophones, pynini):
    word, model = (0, 1, "porta", "porta", 0), monophones(lang)
    write_g(lang, word)
    plain = decoded(wfst.kaldi_graph(lang, model)).cost
    write_g(lang, (0, 0, "<eps>", "<eps>", math.log(2)), word)
    cost = decoded(wfst.kaldi_graph(lang, model)).cost
    assert cost == pytest.approx(plain - math.log(2), abs=1e-3)
    for loop, message in [
        (("<eps>", "<eps>", 0), "no finite sum"),
        (("<eps>", "<eps>", -1), "no finite sum"),
        (("<eps>", "a", 1), "for ever"),
        (("#0", "<eps>", 1), "for ever"),
    ]:
        write_g(lang, (0, 0, *loop), word)
        with pytest.raises(wfst.InputError, match=message):
            wfst.kaldi_graph(lang, model)


def test_a_lang_with_no_align_lexicon(lang, monophones):
    whole = wfst.kaldi_graph(lang, model := monophones(lang))
    for file in [*lang.glob("phones/align_lexicon.*"), *lang.glob("phones/optional_silence.*")]:
        file.unlink()
    old = wfst.kaldi_graph(lang, model)
    assert graph_digest(old.fst) == graph_digest(whole.fst)
    assert np.array_equal(boundaries_of(old), boundaries_of(whole))
    wfst.lookahead_graph(lang, model).write(lang.parent / "graph")
    assert not (lang.parent / "graph/phones/align_lexicon.int").exists()


def test_a_lookahead_folder_is_all_in_utf8(lang, monophones):
    names = ("words.txt", "phones/align_lexicon.txt")
    for file in (lang / name for name in names):
        file.write_bytes(file.read_bytes().replace(b"porta", "portão".encode("latin1")))
    wfst.lookahead_graph(lang, monophones(lang), encoding="latin1").write(lang.parent / "graph")
    assert all("portão" in (lang.parent / "graph" / n).read_text("utf-8") for n in names)


def test_a_mistyped_folder(lang, monophones):
    model, typo = monophones(lang), lang.with_name("lagn")
    for build in (wfst.kaldi_graph, wfst.lookahead_graph, lambda *a: wfst.mkgraph(*a, typo)):
        with pytest.raises(wfst.InputError, match="no such folder"):
            build(typo, model)


def test_times_are_warned_of_and_rescoring_refused(lang, monophones, pynini, trigrams, caplog):
    model, out = monophones(lang), lang.parent
    for written, count in (("porta", 0), ("a", 1)):
        write_g(lang, (0, 1, "porta", written, 0))
        result = decoded(graph := wfst.kaldi_graph(lang, model))
        wfst.write_decodings({"u": result}, out / "h.txt")
        assert "boundaries" not in caplog.text
        wfst.write_decodings({"u": result, "v": result}, out / "h.txt", ctm=out / "h.ctm")
        assert result.timed_words and wfst.Decoder(graph).stream()
        assert caplog.text.count("no word boundaries") == 3 * count
    with pytest.raises(wfst.InputError, match="second pass cannot"):
        wfst.Decoder(graph, second_grammar=trigrams)
