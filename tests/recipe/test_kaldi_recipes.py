"""Recipes for a Kaldi model, and the one for Vosk's compile packages."""

import gzip
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.support import ROOT
from tests.support.logs import warned
from tests.support.monophones import scores_of, write_model
from tests.support.reference import read_arpa

TEXT = [["ab", "ba", "ca", "ab"], ["ca", "ab", "ba"], ["ba", "ab", "ca", "ca"]] * 2
KALDI_STAGES = {"graph", "lgraph"}


@pytest.fixture
def package(command, write, tmp_path):
    """A folder that is laid out as a compile package is, with the recipe in it."""
    write("[unk] SPN\nab a b\nba b a\nca c a\ncb c b\nbc b c\nac a c\n", "db/xx.dic")
    lists = {"silence_phones": "SIL\nSPN", "nonsilence_phones": "c\na\nb", "extra_questions": ""}
    for name, text in (lists | {"optional_silence": "SIL"}).items():
        write(text, f"db/phone/{name}.txt")
    write("", "db/extra.txt"), write("\n", "db/extra.dic")
    model = wfst.train_ngram(TEXT, order=4, smoothing="witten-bell", vocab_type=0)
    wfst.write_grammar(model, "db/xx-1k-0.1.lm.gz")
    write_model("exp/chain/tdnn")
    return write(command("build --print-recipe vosk").stdout, "vosk.toml")


def rebuilt():
    stages = wfst.build("vosk.toml", "build")["stages"]
    return {name for name, own in stages.items() if own["rebuilt"]}


def decoded(graph, phones):
    return list(wfst.Decoder(wfst.read_graph(graph)).decode(scores_of(phones)).words)


def with_vosk_model(package, write, graph_file):
    for name in ("conf/model.conf", "ivector/final.ie", "rnnlm/final.raw", "rescore/G.carpa"):
        write("old", f"downloaded/{name}")
    write("old", f"downloaded/graph/{graph_file}")
    shutil.copytree("exp/chain/tdnn", "downloaded/am")
    package.write_text(package.read_text() + "[vosk]\nmodel = 'downloaded'\n")


def test_the_installed_recipe_is_the_one_in_the_repository(package):
    assert package.read_bytes() == (ROOT / "grammars/vosk.toml").read_bytes()


def test_new_words_are_decoded(package, command, write, caplog):
    command("build vosk.toml -o build")
    assert not warned(caplog) and decoded("build/graph", "c a a b") == ["ca", "ab"]
    write("ab cab\nbac\n", "db/extra.txt"), write("bac c c c\nzed b b\nab a b\n", "db/extra.dic")
    assert "g2p" not in rebuilt() and not warned(caplog)
    for word, phones in {"cab": "c a b", "bac": "c c c", "zed": "b b"}.items():
        assert decoded("build/graph", f"SIL {phones} SIL") == [word]
        assert word in wfst.read_symbols("build/lgraph/words.txt")
    assert len(wfst.read_lexicon("build/lexicon")) == 10
    assert Path("build/lexicon/guessed_words.txt").read_text() == "cab c a b\n"
    write("bac c c\nzed b b\nab a b\n", "db/extra.dic")
    assert not {"first-grammar", "second-grammar"} & rebuilt()
    command("report build -o page.html")


def test_the_grammars_are_mixed_and_cut_as_the_script_does(package, write, edit):
    write("ab cab\n", "db/extra.txt"), edit(package, "prune = 3e-8", "prune = 0")
    rebuilt()
    base = read_arpa(write(gzip.decompress(Path("db/xx-1k-0.1.lm.gz").read_bytes())))
    extra, first, second = (
        read_arpa(Path(f"build/{name}/lm.arpa"))
        for name in ("extra", "first-grammar", "second-grammar")
    )
    for ngram, shares in {("ab",): (0.95, 0.05), ("cab",): (0, 0.05), ("ba",): (0.95, 0)}.items():
        parts = zip((base, extra), shares, strict=True)
        expected = sum(share * 10 ** model[ngram][0] for model, share in parts if share)
        assert second[ngram][0] == pytest.approx(math.log10(expected), abs=1e-5)
    assert (max(map(len, first)), max(map(len, second))) == (3, 4)
    assert all(first[ngram][0] == pytest.approx(second[ngram][0], abs=1e-5) for ngram in first)
    words = wfst.read_symbols("build/graph/words.txt")
    wfst.write_carpa(wfst.read_grammar("build/second-grammar/lm.arpa"), "G", words, unk="[unk]")
    assert Path("build/rescore/G.carpa").read_bytes() == Path("G").read_bytes()
    assert Path("build/rescore/G.fst").read_bytes() == Path("build/first-lang/G.fst").read_bytes()


def test_a_changed_tree_or_model_is_noticed(package, write, edit):
    shutil.move("exp/chain/tdnn", "exp/chain/am"), edit(package, "exp/**/tdnn", "exp/chain")
    rebuilt(), write("of no use to a graph", "exp/chain/am/ali.1.gz")
    assert rebuilt() == set()
    write_model("exp/chain/am", loop=0.25)
    assert rebuilt() == KALDI_STAGES
    shutil.copy(write_model("other", first_pdf=2) / "tree", "exp/chain/am")
    with pytest.raises(wfst.InputError, match="do not belong together"):
        rebuilt()
    sources = json.loads(Path("build/build.json").read_text())["sources"]
    assert str(Path("exp/chain/am/tree").resolve()) in sources


@pytest.mark.parametrize("source", ["model", "old graph", "lists", "nothing"])
def test_the_phone_numbers_are_the_models(package, edit, source):
    table = Path("exp/chain/tdnn/phones.txt")
    if source != "lists":
        edit(package, 'phone_lists = "db/phone"', "")
    if source == "old graph":
        table.with_name("graph").mkdir(), table.rename(table.parent / "graph/phones.txt")
    elif source != "model":
        table.unlink(), edit(package, "[compile]", "[compile]\nposition_dependent = false")
    if source == "nothing":
        with pytest.raises(wfst.InputError, match="phone numbers are not known"):
            rebuilt()
    else:
        assert rebuilt() and decoded("build/graph", "c a b a") == ["ca", "ba"]


def test_tuning_and_decoding(package, write, edit, caplog):
    np.savez("scores.npz", u1=scores_of("a b b a"), u2=scores_of("c a SIL a b"))
    write("u1 ab ba\nu2 ca ab\n", "text"), edit(package, "self_loop_scale = 1.0", "")
    speech = "scores = 'scores.npz'\nreference = 'text'\n"
    package.write_text(f"{package.read_text()}[tune]\n{speech}[decode]\n{speech}")
    passes = wfst.build(package, "build")["stages"]["decoding"]["facts"]["passes"]
    assert [own["wer"] for own in passes.values()] == [0, 0] and not warned(caplog)
    graph = json.loads(Path("build/graph/graph.json").read_text())
    assert (graph["options"]["self_loop_scale"], graph["sources"]["lang"]) == (1, "../first-lang")


@pytest.mark.parametrize(
    ("graph", "stage", "rescore"), [("HCLG.fst", "graph", ["rescore"]), ("HCLr.fst", "lgraph", [])]
)
def test_a_whole_model_keeps_nothing_with_old_word_numbers(package, write, graph, stage, rescore):
    with_vosk_model(package, write, graph)
    rebuilt()
    folders = sorted(path.name for path in Path("build/model").iterdir() if path.is_dir())
    assert folders == ["am", "conf", "graph", "ivector", *rescore]
    for name in (graph, "words.txt", "disambig_tid.int"):
        assert (
            Path("build/model/graph", name).read_bytes() == Path("build", stage, name).read_bytes()
        )
    write("new", "downloaded/conf/model.conf")
    assert rebuilt() == {"model"} and Path("build/model/conf/model.conf").read_text() == "new"
    write_model("downloaded/am", first_pdf=2)
    with pytest.raises(wfst.InputError, match="other transition ids"):
        rebuilt()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"db/*.lm.gz"', '"db/x*"', "several files match .* db/xx.dic"),
        ('"db/*.lm.gz"', '"db/*.arpa"', r"there is no file db/\*.arpa"),
        ('"exp/**/tdnn"', '"exp"', "line .*has no final.mdl"),
        ('"db/phone"', '"exp"', "expected a folder with nonsilence_phones.txt"),
        ('model = "exp/**/tdnn"', "", "needs `model`"),
        ("weight = 0.05", "weight = 1", "above 0 and below 1"),
        ("order = 3", "order = 0", "1 or more"),
        ("order = 3", "path = 'db/extra.txt'", "`path` does not go with `from`"),
        ("self_loop_scale = 1.0", "self_loop_scale = -1", "0 or more"),
        ("[compile]", "[compile]\nbackoff = 'failure'", "cannot rescore"),
        ("# [vosk]", "[vosk]\nmodel = 'exp'", "there is no am/final.mdl"),
        ("# [vosk]", "[hmm]", "Keep one"),
    ],
)
def test_a_mistake_is_named(package, edit, old, new, message):
    edit(package, old, new)
    with pytest.raises(wfst.InputError, match=message):
        rebuilt()


def test_an_extra_word_with_a_wrong_phone_stops_the_first_stage(package, write):
    write("bac b a c\nzed z e d\n", "db/extra.dic")
    with pytest.raises(wfst.InputError, match=r"(?s)stage extra: .*extra.dic.*line 2: .*zed"):
        rebuilt()
