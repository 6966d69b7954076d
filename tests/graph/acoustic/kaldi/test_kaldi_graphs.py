import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.support import decoding as d
from tests.support import kaldi_models as k
from tests.support import tool
from tests.support.logs import warned
from wfst.fst.algorithms import keep_arcs
from wfst.graph.acoustic.decoder_graph import options_of, pdfs_of

STORED = Path(__file__).parent / "graph-v2"
compare = tool("compare_mkgraph")


def best_sentences(pynini, hclg, model, scores, words):
    """OpenFst's search, with a score for each transition id."""
    frames = d.frames_fst(pynini, scores[:, model.pdfs], 1)
    return d.best_sentences(pynini, d.compose(pynini, frames, hclg), words, 5)


@pytest.mark.parametrize("window", k.WINDOWS, ids=str)
@pytest.mark.parametrize("shape", k.TOPOLOGIES)
def test_a_random_model_gives_the_textbook_graph(shape, window, write, tmp_path, pynini):
    seed = list(k.TOPOLOGIES).index(shape) * len(k.WINDOWS) + k.WINDOWS.index(window)
    model = k.random_model(seed, *window, [shape, list(k.TOPOLOGIES)[seed * 7 % 10]])
    lang, remove_oov = k.random_lang(seed, write), seed % 4 == 0
    loop_scale, scale = [(0.1, 1.0), (1.0, 1.0), (0.6, 0.3), (0.0, 2.0), (1.0, 0.0)][seed % 5]
    graph = wfst.kaldi_graph(
        lang,
        model.write(tmp_path / "model"),
        self_loop_scale=loop_scale,
        transition_scale=scale,
        remove_oov=remove_oov,
    )
    textbook = k.textbook_hclg(pynini, model, lang, loop_scale, scale, remove_oov)
    facts = compare.compare_paths(graph.fst, wfst.from_pynini(textbook), 10, seed)
    assert facts["paths"] == 20 and facts["largest difference"] < 1e-3
    assert wfst.verify(graph, lang=lang, samples=6).ok

    scores = np.random.default_rng(seed).normal(0, 4, (8, graph.columns)).astype(np.float32)
    expected = best_sentences(pynini, textbook, model, scores, lang.words)
    found = best_sentences(pynini, d.plain(graph.fst), model, scores, lang.words)
    d.assert_same_list(found, expected)
    d.assert_same_list(d.listed(d.unpruned(graph, lm_weight=1).decode(scores), 5), expected)


@pytest.fixture
def ours(tmp_path):
    wfst.kaldi_graph(k.sample_lang(), k.KALDI_MADE).write(tmp_path / "graph")
    return tmp_path / "graph"


def test_the_graph_and_files_are_those_of_mkgraph(ours, capsys):
    assert compare.main([str(ours), str(k.KALDI_MADE / "graph"), "--samples", "100"]) == 0
    assert "paths: 200\n" in capsys.readouterr().out


@pytest.mark.parametrize("damage", ["weight", "label", "lost word", "file"])
def test_the_comparison_finds_damage(damage, ours):
    fst = wfst.read_fst(ours / "HCLG.fst")
    arcs = fst.arcs.copy()
    has_word = arcs["olabel"] == k.sample_lang().words["cab"]
    arcs["weight"][has_word] += 0.1 * (damage == "weight")
    arcs["ilabel"][has_word] += damage == "label"
    fst = keep_arcs(replace(fst, arcs=arcs), ~has_word | (damage != "lost word"))
    wfst.write_fst(fst, ours / "HCLG.fst")
    if damage == "file":
        (ours / "num_pdfs").write_text("1\n")
    assert compare.main([str(ours), str(k.KALDI_MADE / "graph"), "--samples", "100"]) == 1


def test_what_was_written_is_read_back(ours):
    built, read = wfst.kaldi_graph(k.sample_lang(), k.KALDI_MADE), wfst.read_graph(ours)
    assert (read.kind, read.columns, read.words) == ("kaldi", built.columns, built.words)
    assert np.array_equal(read.fst.arcs, built.fst.arcs)
    assert pdfs_of(read)[1:].tolist() == k.sample_model().pdfs
    assert options_of(read) == options_of(built)
    scores = np.random.default_rng(0).normal(0, 4, (30, built.columns))
    one, other = (wfst.Decoder(graph).decode(scores) for graph in (built, read))
    assert one.words and one.nbest(3) == other.nbest(3)


def test_kaldis_own_graph_decodes_as_ours(ours, tmp_path, caplog, command):
    moved = shutil.copytree(k.KALDI_MADE / "graph", tmp_path / "elsewhere")
    graphs = [
        wfst.read_graph(ours, model=k.KALDI_MADE),
        wfst.read_graph(k.KALDI_MADE / "graph"),
        wfst.read_graph(moved, model=k.KALDI_MADE / "final.mdl"),
    ]
    assert not warned(caplog)
    scores = np.random.default_rng(1).normal(0, 4, (25, graphs[0].columns)).astype(np.float32)
    first, *others = (d.unpruned(graph, lm_weight=1).decode(scores).nbest(1)[0] for graph in graphs)
    for other in others:
        assert (other.words, other.cost) == (first.words, pytest.approx(first.cost, abs=0.05))

    wfst.read_graph(moved)
    assert "Name its final.mdl with `model`" in warned(caplog)
    with pytest.raises(wfst.InputError, match="was not built for"):
        wfst.read_graph(ours, model=k.random_model(0, 1, 0).write(tmp_path / "other"))
    k.sample_model().write(tmp_path / "model")
    np.save(tmp_path / "one.npy", scores)
    command("decode elsewhere one.npy --model model --beam 1000 -o out.txt")
    assert (tmp_path / "out.txt").read_text().split() == ["one", *first.words]


def test_a_stored_graph_of_version_2():
    graph, model = wfst.read_graph(STORED), k.sample_model()
    assert (graph.kind, pdfs_of(graph)[1:].tolist()) == ("kaldi", model.pdfs)
    lang = wfst.compile_lang(
        wfst.Lexicon.from_entries({"ab": "a b", "ba": "b a"}),
        wfst.train_ngram([["ab"], ["ba"]], order=1, smoothing="witten-bell"),
        phones=wfst.read_symbols(k.KALDI_MADE / "phones.txt"),
        position_dependent=False,
        sil_prob=0,
    )
    assert wfst.verify(STORED, lang=lang, model=k.KALDI_MADE, samples=30).ok
    scores = np.random.default_rng(2).normal(0, 4, (20, graph.columns))
    fresh = wfst.kaldi_graph(lang, k.KALDI_MADE, remove_oov=True)
    assert (
        wfst.Decoder(graph).decode(scores).words == wfst.Decoder(fresh).decode(scores).words != ()
    )


@pytest.mark.parametrize("content", ["x\n", "1000000\n", "0\n"])
def test_a_damaged_list_of_pdfs(content, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "graph")
    (folder / "pdfs.txt").write_text(content)
    with pytest.raises(wfst.InputError):
        wfst.Decoder(wfst.read_graph(folder))
