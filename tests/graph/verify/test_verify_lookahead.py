"""`verify` and `info` on look-ahead graphs, and the stored sample of such a folder."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.graph.verify.test_verify_graphs import failed
from tests.support import kaldi_models as k
from wfst.fst.algorithms import keep_arcs

STORED = Path(__file__).parents[1] / "acoustic/kaldi/lookahead-v2"
VOSK_MODEL = Path(__file__).parents[2] / "vosk/vosk-model-v1"
BOTH = {"paths", "coverage"}


def stored_lang():
    return wfst.compile_lang(
        wfst.Lexicon.from_entries({"ab": "a b", "ba": "b a"}),
        wfst.train_ngram([["ab"], ["ba", "ab"]], order=2, smoothing="witten-bell"),
        phones=wfst.read_symbols(k.KALDI_MADE / "phones.txt"),
        position_dependent=False,
        sil_prob=0,
    )


@pytest.fixture
def graph(tmp_path):
    """A graph, which is also written to "graph", with its lang in "lang"."""
    k.sample_lang().write(tmp_path / "lang")
    built = wfst.lookahead_graph(tmp_path / "lang", k.KALDI_MADE, transition_scale=0.5)
    built.write(tmp_path / "graph")
    return built


@pytest.mark.parametrize("seed", range(8))
def test_sound_graphs_of_random_models_pass(seed, write, tmp_path):
    model = k.random_model(seed, *k.WINDOWS[seed % len(k.WINDOWS)], [list(k.TOPOLOGIES)[seed]])
    lang, model = k.random_lang(seed, write), model.write(tmp_path / "model")
    graph = wfst.lookahead_graph(lang, model, remove_oov=seed % 4 == 0)
    graph.write(tmp_path / "graph")
    assert not failed(tmp_path / "graph" if seed % 2 else graph, 8, lang=lang)


@pytest.mark.parametrize("half", ["HCL", "G"])
def test_a_changed_weight(graph, half, tmp_path):
    arcs = (fst := getattr(graph, half)).arcs.copy()
    arcs["weight"][arcs["olabel"] == graph.words["cab"]] += 0.01
    replace(graph, **{half: replace(fst, arcs=arcs)}).write(tmp_path / "graph")
    assert failed(tmp_path / "graph") == BOTH


def test_a_lost_word_and_another_scale(graph):
    lacking = keep_arcs(graph.G, graph.G.arcs["olabel"] != graph.words["cab"])
    assert failed(replace(graph, G=lacking)) == {"coverage"}
    assert failed(graph, self_loop_scale=0.11) == BOTH


def test_a_wrong_word_table(graph, tmp_path):
    shutil.copy(tmp_path / "lang/words.txt", folder := tmp_path / "graph")
    assert failed(folder) == {"symbols"}
    swap = {"ab": graph.words["cab"], "cab": graph.words["ab"]}
    words = wfst.SymbolTable(dict(graph.words) | swap)
    assert failed(replace(graph, words=words, G=graph.G.with_symbols(words, words))) == BOTH


@pytest.mark.parametrize("change", [(0, 1), (1, 1), (-1, 0), (0, 1000)])
def test_a_changed_interval(graph, change, tmp_path):
    intervals = graph._reachability.intervals.copy()
    intervals[len(intervals) // 2] += np.array(change, np.int32)
    changed = replace(graph, _reachability=graph._reachability._replace(intervals=intervals))
    changed.write(tmp_path / "graph")
    assert failed(tmp_path / "graph", 2) == {"look-ahead"}


def test_the_commands(graph, command, tmp_path):
    checks = command("verify graph --samples 10 --json")["checks"]
    assert [check["name"] for check in checks] == ["symbols", "paths", "coverage", "look-ahead"]
    assert "Gr.fst" in command("info graph").stdout
    wfst.write_fst(graph.HCL, tmp_path / "graph/HCLr.fst", format="const")
    assert "lacks the look-ahead tables" in command("verify graph --samples 2", 1).stdout
    (tmp_path / "graph/graph.json").unlink()
    assert "lacks its graph.json" in command("verify graph", 1).stderr


def test_info(graph, tmp_path):
    stored, held = wfst.info(tmp_path / "graph"), wfst.info(graph)
    for name in ("HCLr.fst", "Gr.fst"):
        assert stored["graphs"][name]["bytes"] == (tmp_path / "graph" / name).stat().st_size
        held["graphs"][name]["bytes"] = stored["graphs"][name]["bytes"]
    assert stored == held
    assert (held["model"], held["options"]["transition_scale"]) == ("kaldi", 0.5)
    model = shutil.copytree(VOSK_MODEL, tmp_path / "vosk")
    shutil.copy(k.KALDI_MADE / "final.mdl", model / "am")
    whole = wfst.info(model)
    assert whole["graphs"] == wfst.info(VOSK_MODEL / "graph")["graphs"]
    assert list(whole["graphs"]) == ["HCLr.fst", "Gr.fst"]
    assert whole["columns"] == whole["acoustic_model"]["pdfs"]


def test_a_stored_folder_of_version_2():
    manifest = json.loads((STORED / "graph.json").read_text())
    assert (manifest["format_version"], manifest["kind"]) == (2, "lookahead")
    assert wfst.info(STORED)["graphs"]["HCLr.fst"]["arcs"] == manifest["arcs"]
    assert not failed(STORED, 20, lang=stored_lang())  # It records its model, by a relative path.
    with pytest.raises(wfst.InputError, match=r"look-ahead graph.*decoding needs HCLG\.fst"):
        wfst.read_graph(STORED)
