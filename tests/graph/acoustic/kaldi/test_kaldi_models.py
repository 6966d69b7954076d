import gzip
import re
import shutil

import numpy as np
import pytest

import wfst
from tests.support import kaldi_models as k
from tests.support.logs import warned
from wfst.graph.acoustic.kaldi.model import transitions_of, tree_of
from wfst.graph.acoustic.kaldi.transition_model import parse_transition_model
from wfst.graph.acoustic.kaldi.tree import parse_tree

#: How each kind of acoustic model goes on after its transition model.
RESTS = {
    "gmm": b"<DIMENSION> \x04\x27\0\0\0<NUMPDFS> \x04\x09\0\0\0<DiagGMM> ",
    "nnet2": b"<Nnet> <NumComponents> \x04\x02\0\0\0<Components> ",
    "nnet3": b"<Nnet3> \ninput-node name=input dim=40\n\n<NumComponents> ",
}


def assert_is(read, model):
    assert (read.context_width, read.central_position) == (model.width, model.centre)
    assert (read.num_pdfs, read.num_transition_ids) == (max(model.pdfs) + 1, len(model.pdfs))
    transitions = transitions_of(read)
    assert transitions.pdfs[1:].tolist() == model.pdfs
    assert transitions.log_probs[1:] == pytest.approx(list(model.log_probs.values()), abs=1e-5)
    for phone, states in model.topologies.items():
        own = transitions.topologies[phone][:-1]
        assert [s[:3] for s in own] == [(*s[:2], tuple(s[2])) for s in states]
    expected = [[k.ask(model.root, window, n) for n in range(5)] for window in model.windows()]
    assert tree_of(read).pdfs(np.array(model.windows(), np.int32), 5).tolist() == expected


@pytest.mark.parametrize("form", ["binary", "text", "gzip"])
@pytest.mark.parametrize("kind", [*RESTS, "chain"])
def test_each_kind_of_model_in_each_form(kind, form, tmp_path):
    shapes = ["chain"] if kind == "chain" else ["silence", "skips", "unemitting inside"]
    for seed, window in enumerate(k.WINDOWS):
        model = k.random_model(seed, *window, shapes)
        rest = RESTS.get(kind, RESTS["nnet3"]) + bytes(range(256))
        folder = model.write(tmp_path / str(seed), form != "text", rest)
        for file in (folder / "tree", folder / "final.mdl") if form == "gzip" else ():
            file.with_name(f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes()))
            file.unlink()
        assert_is(read := wfst.read_kaldi_model(folder), model)
        assert read.is_chain == (kind == "chain")


@pytest.mark.parametrize("path", ["", "final.mdl", "text"])
def test_the_files_that_kaldi_wrote(path):
    assert_is(wfst.read_kaldi_model(k.KALDI_MADE / path), k.sample_model())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_that_windows_saved(encoding, tmp_path):
    for file in (k.KALDI_MADE / "text").iterdir():
        (tmp_path / file.name).write_text(file.read_text(), encoding=encoding, newline="\r\n")
    assert_is(wfst.read_kaldi_model(tmp_path), k.sample_model())


@pytest.mark.parametrize("form", ["", "text"])
@pytest.mark.parametrize(
    ("name", "parse"), [("tree", parse_tree), ("final.mdl", parse_transition_model)]
)
def test_a_truncated_file_is_called_that(name, parse, form, tmp_path):
    folder = shutil.copytree(k.KALDI_MADE / form, tmp_path / "model")
    data = (folder / name).read_bytes().rstrip()
    for size in [*range(20, len(data), 23), len(data) - 1]:
        with pytest.raises(wfst.InputError, match="truncated"):
            parse(data[:size])
    for content in (data[: len(data) // 2], gzip.compress(data)[:-40]):
        (folder / name).write_bytes(content)
        with pytest.raises(wfst.InputError, match=f"{name}.*(truncated|cut short)"):
            wfst.read_kaldi_model(folder)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("tree", "Dependency 3 1", "Dependency 5 2", "5 phones wide, and the limit is 3"),
        ("tree", "Dependency 3 1", "Dependency 3 3", "central position 3"),
        ("tree", "CE", "XE", "damaged at line .*XE"),
        ("final.mdl", "<Transition> 5", "<Transition> 3", "topology of phone . is no HMM"),
        ("final.mdl", r"\[ 0 \S+", "[ 0", "one probability for each"),
        ("final.mdl", r"\[ 0 \S+", "[ 0 nan", "no number"),
        ("final.mdl", "^", "<Nnet3> ", "no transition model"),
    ],
)
def test_a_fault_in_a_file_is_named(name, old, new, message, tmp_path):
    file = shutil.copytree(k.KALDI_MADE / "text", tmp_path / "model") / name
    file.write_text(re.sub(old, new, file.read_text(), count=1))
    with pytest.raises(wfst.InputError, match=f"{name}: .*{message}"):
        wfst.read_kaldi_model(file.parent)


def test_a_tree_of_another_model(tmp_path):
    model = k.sample_model()
    folder = model.write(tmp_path / "model")
    shutil.copy(k.random_model(0, 1, 0).write(tmp_path / "other") / "tree", folder)
    with pytest.raises(wfst.InputError, match=r"do not belong together: the tree has \d+ pdfs"):
        wfst.read_kaldi_model(folder)
    last = max(model.pdfs)
    text = (k.KALDI_MADE / "text/tree").read_text()
    (folder / "tree").write_text(re.sub(r"CE (\d+)", lambda m: f"CE {last - int(m[1])}", text))
    with pytest.raises(wfst.InputError, match="do not belong together: the tree gives"):
        wfst.kaldi_graph(k.sample_lang(), folder)


def test_missing_files(tmp_path):
    with pytest.raises(wfst.InputError, match=r"has no final\.mdl"):
        wfst.read_kaldi_model(tmp_path)
    shutil.copy(k.KALDI_MADE / "final.mdl", tmp_path)
    assert wfst.read_kaldi_model(tmp_path).context_width is None
    with pytest.raises(wfst.InputError, match="has no tree"):
        wfst.kaldi_graph(k.sample_lang(), tmp_path)


def test_a_lang_with_other_phone_numbers(tmp_path, caplog):
    def numbered(*phones):
        table = {phone: label for label, phone in enumerate(["<eps>", *phones])}
        return k.sample_lang(phones=wfst.SymbolTable(table))

    with pytest.raises(wfst.InputError, match=r"other phone numbers.*b is 3 in the lang, and 4"):
        wfst.kaldi_graph(numbered("SIL", "SPN", "b", "a", "c"), k.KALDI_MADE)
    with pytest.raises(wfst.InputError, match=r"other phone numbers.*no HMM for 1 phone: c \(6\)"):
        wfst.kaldi_graph(numbered("SIL", "SPN", "NSN", "a", "b", "c"), k.KALDI_MADE / "text")
    caplog.clear()
    wfst.kaldi_graph(k.sample_lang(), k.KALDI_MADE / "text", self_loop_scale=1)
    assert not warned(caplog)
    # With no table of its own, the model is known by its present graph's.
    model = shutil.copytree(k.KALDI_MADE / "text", tmp_path / "model")
    (model / "graph").mkdir()
    shutil.copy(k.KALDI_MADE / "phones.txt", model / "graph")
    wfst.kaldi_graph(k.sample_lang(), model, self_loop_scale=1)
    assert not warned(caplog)
    wfst.kaldi_graph(numbered("SIL", "SPN", "b", "a", "c"), model, self_loop_scale=1)
    assert "b is 3 in the lang, and 4" in caplog.text


@pytest.mark.parametrize("shape", ["chain", "old chain"])
def test_a_chain_model_with_the_wrong_scale(shape, tmp_path, caplog, command):
    folder = k.random_model(0, 2, 1, [shape]).write(tmp_path / "model")
    if shape == "old chain":
        (folder / "frame_subsampling_factor").write_text("3\n")
    k.sample_lang().write(tmp_path / "lang")
    wfst.kaldi_graph(tmp_path / "lang", folder, self_loop_scale=1.0)
    assert not warned(caplog)
    wfst.kaldi_graph(tmp_path / "lang", folder)
    assert "`self_loop_scale=1.0`" in warned(caplog)
    assert "--self-loop-scale 1.0" in command("graph kaldi lang model -o graph").stderr
    assert "chain" not in command("graph kaldi lang model -o g --self-loop-scale 1").stderr


def test_info(command, tmp_path):
    model = k.sample_model()
    k.sample_lang().write(tmp_path / "lang")
    model.write(tmp_path / "model")
    pdfs, context = max(model.pdfs) + 1, {"context_width": 3, "central_position": 1}
    assert command("info model/tree --json") == {"kind": "kaldi-tree", "pdfs": pdfs, **context}
    alone = command("info model/final.mdl --json")
    assert alone == {
        "kind": "kaldi-model",
        "phones": 5,
        "pdfs": pdfs,
        "transition_states": len({key[:4] for key in model.log_probs}),
        "transition_ids": len(model.log_probs),
        "hmm_states": [1, 3, 5],
        "self_loop_pdfs": True,
    }
    whole = alone | context | {"chain": True, "phone_table": True}
    assert command("info model --json") == wfst.info(wfst.read_kaldi_model("model")) == whole

    built = command("graph kaldi lang model -o graph --self-loop-scale 1 --json")
    for facts in (command("info graph --json"), wfst.info(wfst.read_graph("graph"))):
        assert (facts["kind"], facts["model"], facts["columns"]) == ("graph", "kaldi", pdfs)
        assert facts["options"]["self_loop_scale"] == 1
        assert facts["graphs"]["HCLG.fst"]["arcs"] == built["arcs"]
    assert re.search(r"self loop scale +1\.000", command("info graph").stdout)
