import json
import os
import pty
import re
import subprocess
import sys

import pytest

import wfst
from tests.support import DEMO

INPUTS = (DEMO / "lexicon.txt", DEMO / "grammar.arpa")


def python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stderr
    return done


def test_the_demo(run, tmp_path):
    result = run("demo", "-o", tmp_path / "demo")
    assert result.exit_code == 0 and "LG.fst" in result.stdout and "warning" not in result.stderr
    again = run(
        "compile", *(tmp_path / "demo" / path.name for path in INPUTS), "-o", tmp_path / "b"
    )
    assert again.exit_code == 0
    assert (tmp_path / "b/LG.fst").read_bytes() == (tmp_path / "demo/LG.fst").read_bytes()


def test_the_demos_sources_belong_to_the_user(run, tmp_path):
    run("demo", "-o", demo := tmp_path / "demo")
    edited = (demo / "lexicon.txt").read_bytes() + b"novo n o v u\n"
    (demo / "lexicon.txt").write_bytes(edited)
    assert run("compile", demo / "lexicon.txt", demo / "grammar.arpa", "-o", demo).exit_code == 0
    assert run("demo", "-o", demo).exit_code == 0
    assert (demo / "lexicon.txt").read_bytes() == edited


@pytest.mark.parametrize(
    ("folder", "own_work"),
    [
        (
            "graph",
            "graph hmm dm --tied-states SIM/tied-states.txt --transitions SIM/transitions.txt",
        ),
        ("simulated", "simulate DEMO/lexicon.txt DEMO/sentences.txt --language pt-PT"),
    ],
)
def test_the_demo_keeps_a_users_graph_or_simulation(command, tmp_path, folder, own_work):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    command("demo -o dm")
    command(f"{own_work.replace('SIM', 'dm/simulated')} -o dm/{folder}")
    before = contents()
    assert f"dm/{folder} holds work of your own" in command("demo -o dm", status=1).stderr
    assert contents() == before
    (tmp_path / "dm" / folder).rename(tmp_path / "kept")
    command("demo -o dm")


def test_json_is_alone_on_standard_output(run, tmp_path):
    lang = tmp_path / "lang"
    built = run("compile", INPUTS[0], "-", "-o", lang, "--json", stdin=INPUTS[1].read_bytes())
    states = json.loads(built.stdout)["graphs"]["LG.fst"]["states"]
    assert "Building G" in built.stderr
    assert json.loads(run("info", lang / "LG.fst", "--json").stdout)["states"] == states
    checked = run("verify", lang, "--json", "-q", "--grammar", INPUTS[1], "--samples", 20)
    assert {check["status"] for check in json.loads(checked.stdout)["checks"]} == {"passed"}
    assert "Checking" not in checked.stderr


def test_exit_statuses(run, lang_dir, tmp_path):
    before = (lang_dir / "LG.fst").read_bytes()
    swapped = run("compile", *reversed(INPUTS), "-o", lang_dir)
    assert swapped.exit_code == 1 and "seems to be an ARPA" in swapped.stderr
    assert (lang_dir / "LG.fst").read_bytes() == before
    for options in (["--sil-prob", "1"], ["--method", "x"], ["--memory", "lots"]):
        assert run("compile", *INPUTS, "-o", tmp_path / "new", *options).exit_code == 2
    assert run("compile", *INPUTS, "-o", tmp_path / "new", "--memory", "1M").exit_code == 1
    assert not (tmp_path / "new").exists()
    assert run("verify", tmp_path).exit_code == 1
    (lang_dir / "LG.fst").write_bytes(before[:-8])
    damaged = run("verify", lang_dir)
    assert damaged.exit_code == 1 and "FAILED" in damaged.stdout


def test_export_and_draw_find_the_symbols(run, lang_dir, tmp_path):
    text = run("export", lang_dir / "LG.fst", "-o", "-", "--format", "text", "--symbols").stdout
    assert re.search(r"^\d+\t\d+\tR_B\trapaz\t", text, re.M)
    assert run("draw", lang_dir / "G.fst", "-o", tmp_path / "g.svg").exit_code == 0
    assert "comboio" in (tmp_path / "g.svg").read_text()


def test_spelled_text_is_numbered_by_the_given_tables(run, lang_dir, tmp_path):
    run("export", lang_dir / "LG.fst", "-o", tmp_path / "text", "--format", "text", "--symbols")
    tables = ("--isymbols", lang_dir / "phones.txt", "--osymbols", lang_dir / "words.txt")
    assert run("export", tmp_path / "text", "-o", tmp_path / "back", *tables).exit_code == 0
    assert (tmp_path / "back").read_bytes() == (lang_dir / "LG.fst").read_bytes()


def test_a_full_disk_keeps_the_last_good_output(lang_dir):
    code = """
import resource, signal, sys
from wfst.cli import main
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (10000, 10000))
assert main(["compile", *sys.argv[1:]], standalone_mode=False) == 1"""
    done = python(code, *INPUTS, "-o", lang_dir, "--sil-prob", "0.1")
    assert "Any earlier output is unchanged" in done.stderr
    assert wfst.verify(lang_dir, samples=5).ok
    assert [path.name for path in lang_dir.parent.iterdir()] == ["lang"]


def test_help_imports_nothing_heavy():
    code = "import sys; from wfst.cli import main; main(['-h'], standalone_mode=False)\n"
    python(code + "assert not {'numpy', 'numba', 'rich'} & set(sys.modules)")


def test_the_direct_route_needs_no_pynini_and_no_compiler(tmp_path, lang_dir):
    code = "import sys; sys.modules['pynini'] = sys.modules['pywrapfst'] = None\n"
    code += "from wfst.cli import main; main()"
    interpreted = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    python(code, "compile", *INPUTS, "-o", tmp_path / "demo", env=interpreted)
    assert (tmp_path / "demo/LG.fst").read_bytes() == (lang_dir / "LG.fst").read_bytes()
    python(code, "demo", "-o", tmp_path / "whole")


def test_bars_appear_only_on_a_terminal(run, tmp_path):
    assert "\x1b" not in run("compile", *INPUTS, "-o", tmp_path / "a").stderr
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "wfst", "compile", *INPUTS, "-o", tmp_path / "b"]
    with subprocess.Popen(command, stderr=terminal, env={**os.environ, "TERM": "xterm"}):
        os.close(terminal)  # So that reading fails, and does not wait, if the command does.
        shown = b""
        while b"Writing" not in shown:
            shown += os.read(screen, 65536)
    os.close(screen)
    assert b"\x1b[" in shown and b"Building G" in shown


def test_a_first_run_says_that_it_compiles(write, tmp_path):
    cold = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = ("from wfst.cli import main; main()", "info", write("0 1 a\n" * 200_000 + "1\n"))
    assert "machine code" in python(*command, env=cold).stderr
    assert python(*command, env=cold).stderr == ""


def test_every_public_name_exists_and_is_documented():
    for name in wfst.__all__:
        assert getattr(wfst, name).__doc__
    with pytest.raises(AttributeError):
        wfst.absent  # noqa: B018
