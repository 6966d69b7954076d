"""The drop-in for mkgraph.sh, and the three as programs."""

import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

import wfst
from tests.support import ROOT
from wfst.graph.lang.manifest import graph_digest

MADE = ROOT / "tests/graph/lang/kaldi-made"


@pytest.fixture
def places(tmp_path, monophones):
    lang = shutil.copytree(MADE / "lang", tmp_path / "lang")
    return lang, monophones(lang), tmp_path / "model/graph"


def script(*arguments, status=0, path=ROOT / "tools/mkgraph.py"):
    done = subprocess.run([sys.executable, path, *arguments], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stderr


def is_graph_of(folder, lang, model, **options):
    expected = wfst.kaldi_graph(lang, model, **options).fst
    return graph_digest(wfst.read_fst(folder / "HCLG.fst")) == graph_digest(expected)


def reweigh(path):
    fst = wfst.read_fst(path)
    wfst.write_fst(replace(fst, finals=fst.finals + 1), path)


def test_a_copy_takes_kaldis_options_and_a_config(places, write):
    lang, model, graph = places
    copy = write((ROOT / "tools/mkgraph.py").read_bytes(), "utils/mkgraph.sh")
    config = write("remove_oov=true\ntransition_scale=0.5\nself_loop_scale=2\n", "conf")
    write("3\n", "model/frame_subsampling_factor")
    said = script("--quinphone", "--config", config, "--self-loop-scale", "0.3", *places, path=copy)
    assert "deprecated" in said
    assert "warning: chain models need --self-loop-scale 1.0" in said
    options = {"remove_oov": True, "transition_scale": 0.5, "self_loop_scale": 0.3}
    assert is_graph_of(graph, lang, model, **options)
    assert not wfst.mkgraph(*places, **options)


def test_every_failure_has_status_1(places):
    lang, model, graph = places
    assert "usage" in script(lang, model, status=1)
    assert "--reverse" in script("--reverse", *places, status=1)
    (model / "tree").unlink()
    assert f"expected {model / 'tree'} to exist" in script(*places, status=1)
    assert not graph.exists()


def test_nonterminals_are_refused(places):
    (places[0] / "phones/nonterm_phones_offset.int").write_text("105\n")
    with pytest.raises(wfst.InputError, match="grammar decoding"):
        wfst.mkgraph(*places)


def test_it_replaces_kaldis_files_and_keeps_the_users(places, write, monkeypatch):
    lang, model, graph = places
    (lang / "phones/word_boundary.txt").unlink()
    stale = [write("old", f"model/graph/{n}") for n in ("Ha.fst", "phones/word_boundary.txt")]
    mine = [write("mine", f"model/graph/{n}") for n in ("log/a.log", "phones/mine.txt", "HCLr.fst")]
    write("old", "model/graph/HCLG.fst")
    (graph / "words.txt").symlink_to(elsewhere := write("mine", "words.txt"))
    monkeypatch.chdir(graph)
    assert wfst.mkgraph(lang, model, ".")
    assert is_graph_of(graph, lang, model) and wfst.read_graph(graph).kind == "kaldi"
    assert (graph / "words.txt").read_bytes() == (lang / "words.txt").read_bytes()
    assert {file.read_text() for file in [*mine, elsewhere]} == {"mine"}
    assert not any(file.exists() for file in stale) and not list(graph.glob("*partial*"))


def test_a_users_file_with_a_name_of_ours_is_kept(places, write, caplog):
    lang, model, graph = places
    mine = write("mine", "model/graph/G.fst")
    for scale in (0.1, 1.0):
        assert wfst.mkgraph(*places, self_loop_scale=scale)
        assert is_graph_of(graph, lang, model, self_loop_scale=scale)
    assert mine.read_text() == "mine" and not (graph / "graph.json").exists()
    assert "already has G.fst" in caplog.text


def edit_model(places):
    path = places[1] / "final.mdl"
    path.write_text(path.read_text().replace("-0.6931472 -0.6931472", "-0.2231436 -1.6094379"))


def edit_tree(places):
    path = places[1] / "tree"
    path.write_text(path.read_text().replace("ContextDependency 1 0", "ContextDependency 2 0", 1))


CHANGES = {
    "G": lambda places: reweigh(places[0] / "G.fst"),
    "L": lambda places: reweigh(places[0] / "L_disambig.fst"),
    "model": edit_model,
    "tree": edit_tree,
    "graph": lambda places: reweigh(places[2] / "HCLG.fst"),
    "table": lambda places: (places[2] / "words.txt").unlink(),
}


@pytest.mark.parametrize("change", CHANGES)
def test_no_change_leaves_a_stale_graph(places, change):
    lang, model, graph = places
    wfst.format_lm(lang, MADE / "lm.arpa", lang)
    assert wfst.mkgraph(*places) and not wfst.mkgraph(*places)
    CHANGES[change](places)
    assert wfst.mkgraph(*places) and not wfst.mkgraph(*places)
    assert is_graph_of(graph, lang, model) and (graph / "words.txt").exists()
    (lang / "LG.fst").unlink()
    assert wfst.read_fst(graph / "HCLG.fst").finals.min() == pytest.approx(
        wfst.kaldi_graph(lang, model).fst.finals.min()
    )
    assert wfst.mkgraph(*places, remove_oov=True)


@pytest.mark.parametrize("name", ["G.fst", "L_disambig.fst"])
def test_a_compiled_lang_whose_l_or_g_was_replaced(tmp_path, monophones, trigrams, name):
    lang, graph = tmp_path / "lang", tmp_path / "graph"
    wfst.compile_lang(wfst.read_lexicon(ROOT / "lexicons/dict"), trigrams).write(lang)
    wfst.mkgraph(lang, model := monophones(lang), graph)
    assert is_graph_of(graph, lang, model)
    before = wfst.read_fst(graph / "HCLG.fst").finals.min()
    reweigh(lang / name)
    assert wfst.mkgraph(lang, model, graph)
    assert wfst.read_fst(graph / "HCLG.fst").finals.min() == pytest.approx(before + 1)


def test_any_bytes_pass_through_and_no_command_is_imported(places):
    lang, _, graph = places
    words = (lang / "words.txt").read_bytes().replace(b"porta", "门".encode("gbk"))
    (lang / "words.txt").write_bytes(words)
    imported = script("importtime", ROOT / "tools/mkgraph.py", *places, path="-X")
    assert (graph / "words.txt").read_bytes() == words
    assert "wfst.cli" not in imported and " click" not in imported
