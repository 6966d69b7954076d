from pathlib import Path

import pytest

import wfst


def content(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_kaldi_reads_the_scores_as_we_do(command):
    kaldi_io = pytest.importorskip("kaldi_native_io")
    command("example")
    ours = dict(wfst.read_scores("example/loglikes.ark"))
    theirs = {
        k: m.copy() for k, m in kaldi_io.SequentialFloatMatrixReader("ark:example/loglikes.ark")
    }
    assert list(ours) == list(theirs) == list(wfst.read_transcripts("example/text"))
    assert all((ours[name] == theirs[name]).all() for name in ours)


def test_the_example_can_be_written_again_but_never_over_an_edit(command, write):
    command("example")
    write("mine\n", "example/notes.txt")
    before = content(Path("example"))
    command("example")
    assert content(Path("example")) == before
    write("zed Z EH D\n", "example/dict/lexicon.txt")
    assert "dict/lexicon.txt" in command("example", 1).stderr
    assert Path("example/dict/lexicon.txt").read_text() == "zed Z EH D\n"
