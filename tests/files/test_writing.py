import errno
import gzip
import signal
import subprocess
import sys

import pytest

from wfst import OutputError
from wfst.files import writing
from wfst.files.writing import atomic_file, atomic_folder


def owned(folder):
    return ["mark", "old"] if (folder / "mark").exists() else None


def listing(folder):
    return {str(p.relative_to(folder)): p.read_text() for p in folder.rglob("*") if p.is_file()}


def test_a_full_disk_leaves_the_old_file(write, tmp_path):
    path = write("old", "out")
    with pytest.raises(OutputError, match="No space"), atomic_file(path) as stream:
        stream.write(b"new")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert listing(tmp_path) == {"out": "old"}


def test_compression_is_by_name_and_repeatable(tmp_path):
    for name in ("a.gz", "b.gz"):
        with atomic_file(tmp_path / name) as stream:
            stream.write(b"text")
    assert (tmp_path / "a.gz").read_bytes() == (tmp_path / "b.gz").read_bytes()
    assert gzip.decompress((tmp_path / "a.gz").read_bytes()) == b"text"


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_replacing_a_folder_keeps_what_the_user_added(write, tmp_path, monkeypatch, platform):
    monkeypatch.setattr(writing.sys, "platform", platform)
    for name in ("mark", "old", "notes/mine"):
        write("before", f"out/{name}")
    with atomic_folder(tmp_path / "out", owned) as new:
        (new / "mark").write_text("after")
    assert listing(tmp_path) == {"out/mark": "after", "out/notes/mine": "before"}


def test_other_folders_and_files_are_never_replaced(write, tmp_path, monkeypatch):
    path = write("mine", "out/thesis.tex")
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    for target, message in ((path.parent, "did not make"), (path, "is a file"), (".", "working")):
        with pytest.raises(OutputError, match=message), atomic_folder(target, owned):
            pass
    assert listing(tmp_path) == {"out/thesis.tex": "mine"}


def test_a_kill_leaves_the_old_folder_and_the_next_run_tidies_up(write, tmp_path):
    write("before", "out/mark")
    script = (
        "import os, sys; from wfst.files.writing import atomic_folder\n"
        "with atomic_folder(sys.argv[1], lambda folder: []) as new:\n"
        "    (new / 'mark').write_text('half'); os.kill(os.getpid(), 9)"
    )
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "out"], timeout=60)
    assert done.returncode == -signal.SIGKILL
    assert listing(tmp_path / "out") == {"mark": "before"}
    assert len(list(tmp_path.iterdir())) == 2
    with atomic_folder(tmp_path / "out", owned) as new:
        (new / "mark").write_text("after")
    assert listing(tmp_path) == {"out/mark": "after"}
