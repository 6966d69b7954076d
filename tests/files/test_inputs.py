"""No output replaces an input, however the run came to read it."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

import wfst
from wfst.files.inputs import note_input, note_output, one_run


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def workshop(tmp_path_factory):
    """A user's folder: a lexicon, a text, a model, a lang, a CTC graph, and scores in each form."""
    folder = tmp_path_factory.mktemp("workshop")
    (folder / "lex").write_text("up u p\ndown d o w n\n")
    (folder / "text").write_text("up down\ndown\nup up\n")
    (folder / "new").write_text("upon = u p o n\n")
    (folder / "tokens").write_text("<blk>\nd\nn\no\np\nu\nw\n")
    model = wfst.train_ngram(wfst.read_corpus(folder / "text"), order=2)
    wfst.write_grammar(model, folder / "lm")
    lang = wfst.compile_lang(
        wfst.read_lexicon(folder / "lex"),
        wfst.read_grammar(folder / "lm"),
        sil_prob=0,
        position_dependent=False,
    )
    lang.write(folder / "lang")
    wfst.ctc_graph(lang, folder / "tokens").write(folder / "graph")
    (folder / "scores").mkdir()
    for name in "ab":
        np.save(folder / f"scores/{name}.npy", np.log(np.eye(7)[[5, 4]] * 0.93 + 0.01))
    (folder / "list.scp").write_text("a scores/a.npy\nb scores/b.npy\n")
    shutil.copy(folder / "lang/G.fst", folder / "copy.fst")
    (folder / "link").symlink_to("lm")
    (folder / "dict").mkdir()
    shutil.copy(folder / "lex", folder / "dict/lexicon.txt")
    (folder / "dict/notes").write_text("mine")
    return folder


@pytest.fixture
def here(workshop, tmp_path):
    shutil.copytree(workshop, tmp_path, symlinks=True, dirs_exist_ok=True)
    return tmp_path


@pytest.mark.parametrize(
    "line",
    [
        "decode graph scores -o scores/b.npy",
        "decode graph list.scp -o scores/b.npy",
        "decode graph list.scp -o out --ctm scores/a.npy",
        "decode graph scores -o graph/words.txt",
        "decode graph scores -o graph/T.fst",
        "decode graph scores -o lm --second-grammar link",
        "decode graph scores -o lang/topo --second-grammar lang",
        "export copy.fst -o copy.fst --format text",
        "export lang/G.fst -o lang/words.txt --format text",
        "export lang/LG.fst -o lang/G.fst",
        "export lang/tmp/LG.fst -o lang/manifest.json",
        "export graph/TLG.fst -o graph/graph.json",
        "export graph/G.fst -o graph/boundaries.txt",
        "export graph/T.fst -o graph/TLG.fst",
        "decode graph scores -o lang/tmp/LG.fst --second-grammar lang/G.fst",
        "report lang -o lang/manifest.json",
        "report lang -o lang/phones/sets.int",
        "report graph -o graph/boundaries.txt",
        "lm prune link -o lm --threshold 1e-3",
        "lm train text --lexicon dict -o dict/lexicon.txt",
        "lexicon convert dict -o dict/notes",
        "compile lex lang -o lang --backoff epsilon",
    ],
)
def test_a_command_refuses_to_replace_what_it_reads(here, command, line):
    before = contents(here)
    assert "an input" in command(line, status=1).stderr
    assert contents(here) == before


def test_a_file_that_a_manifest_names_is_kept(here, command):
    command("compile lex lm -o own")
    assert "part of an input" in command("report own -o lm", status=1).stderr


def test_an_adapted_folder_may_gain_words_but_not_lose_an_input(here, command):
    command("adapt add-words lex lm new -o grown")
    (here / "more").write_text("pond = p o n d\n")
    command("adapt add-words grown/lexicon.txt grown/lm.arpa more -o grown")
    assert {"upon", "pond"} < set(wfst.read_grammar(here / "grown/lm.arpa").vocabulary)
    before = contents(here)
    refusal = command("compile lex grown/lang/G.fst -o grown/lang --max-missing 1", status=1)
    assert "G.fst is an input" in refusal.stderr
    assert contents(here) == before


def test_standard_input_from_a_file_is_an_input(here):
    line = [sys.executable, "-m", "wfst", "lm", "train", "-", "-o", "text"]
    with (here / "text").open() as text:
        result = subprocess.run(line, cwd=here, stdin=text, capture_output=True, text=True)
    assert "also an input" in result.stderr
    assert (here / "text").read_text() == "up down\ndown\nup up\n"


def test_earlier_results_beside_the_inputs_are_replaced(here, command):
    for line in ("decode graph scores -o graph/hyp", "decode graph scores -o scores/hyp") * 2:
        command(line)
    for _ in range(2):
        command("report lang -o lang/report.html")
    assert (here / "scores/hyp").read_text() == "a up\nb up\n"


def test_earlier_exports_beside_the_graphs_are_replaced(here, command):
    for _ in range(2):
        command("export lang/G.fst -o lang/G.const.fst --format const")
        command("export lang/G.fst -o lang/G.txt --format text")
        command("export graph/TLG.fst -o graph/TLG.const.fst --format const")
        command("export copy.fst -o G.fst")  # This folder is no lang.
    assert (
        wfst.read_fst(here / "lang/G.const.fst").num_arcs == wfst.read_fst(here / "G.fst").num_arcs
    )


def test_a_lang_with_no_manifest_is_kept_too(here, command):
    (here / "lang/manifest.json").unlink()
    assert "part of an input" in command("export lang/G.fst -o lang/L.fst", status=1).stderr


def test_a_table_may_grow_in_place(here, command):
    old = (here / "lang/words.txt").read_text()
    (here / "lex").write_text("up u p\ndown d o w n\ndew d u\n")
    command("compile lex lm -o lang --words lang/words.txt")
    assert (here / "lang/words.txt").read_text() == f"{old}dew {old.count(chr(10))}\n"


def test_the_demo_replaces_only_a_demo(here, command):
    before = contents(here)
    assert "your own" in command("demo -o lang", status=1).stderr
    assert contents(here) == before
    command("compile DEMO/lexicon.txt DEMO/grammar.arpa --sil-prob 0 -o own")
    command("demo -o own", status=1)


def test_a_python_call_is_one_run(here):
    decoder = wfst.Decoder(wfst.read_graph(here / "graph"))
    before = contents(here)
    with pytest.raises(wfst.OutputError, match="an input"):
        results = decoder.decode_all(wfst.read_scores(here / "scores"))
        wfst.write_decodings(results, here / "scores/b.npy")
    with pytest.raises(wfst.OutputError, match="an input"):
        wfst.write_report(here / "lang", here / "lang/words.txt")
    assert contents(here) == before
    # Two calls are two runs: a program may mean to rewrite its own file.
    wfst.write_lexicon(wfst.read_lexicon(here / "lex"), here / "lex")


def test_an_output_that_was_replaced_no_longer_stands_for_its_inode(tmp_path):
    output, other = tmp_path / "out.txt", tmp_path / "other.txt"
    output.write_text("old")
    with one_run():
        note_output(output)
        with pytest.raises(wfst.OutputError):
            note_input(output)
        output.rename(other)  # As when the file system gives the freed inode to another file.
        output.write_text("new")
        note_input(other)
