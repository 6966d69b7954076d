"""The library's messages name parameters, and the command line shows flags in their place."""

import ast
import logging
import subprocess
import sys
import threading

import pytest

import wfst
from tests.support import ROOT
from wfst.cli import main
from wfst.cli.shared.flags import (
    OTHER_NAMES,
    OTHER_NAMES_IN_MODULE,
    PARAMETER,
    click_flags,
    leaf_commands,
    with_flags,
)

COMMANDS = dict(leaf_commands(main, "wfst"))
#: Parameters of what only Python offers.
PYTHON_ONLY = {"delay", "entries", "folder", "fst", "transcripts"}
#: Parameters of `prepare_lang`, whose drop-in has Kaldi's flags for them.
PYTHON_ONLY |= {"unk_fst", "num_sil_states", "num_nonsil_states"}
PYTHON_ONLY |= {"extra_word_disambig_syms", "num_extra_phone_disambig_syms"}
#: Other programs, which messages put in backticks too.
PROGRAMS = {"fstdeterminize", "fstdisambiguate", "fstproject", "fstrmepsilon", "sphinx_lm_convert"}


@pytest.mark.parametrize(
    ("command", "message", "shown"),
    [
        ("compile", "`sil_prob` or `method='auto'`.", "--sil-prob or --method auto."),
        ("compile", "`position_dependent=False`", "--no-position-dependent"),
        ("compile", "`push=True`, `memory=2G`", "--push, --memory 2G"),
        ("compile", "`grammar`", "GRAMMAR"),
        ("verify", "`grammar`", "--grammar"),
        ("graph ctc", "`blank='<s>'`", "--blank '<s>'"),
        ("verify", "`sil_prob=0`", "--sil-prob 0 (an option of `wfst compile`)"),
        ("lm train", "`vocabulary`, `cutoffs=(0, 1)`", "--vocab, --cutoffs 0,1"),
        ("lm train", "`interpolate=False`", "--backoff"),
        ("lm eval", "`epsilon_backoff=False`", "--sum-paths"),
        ("lm select", "`lambda_`", "--lambda"),
        ("decode", "`VisualModel.frame_rate`, `frame_rate`", "--video-rate, --frame-rate"),
        ("decode", "`max_active=None`", "--max-active 0"),
        ("compile", "`fstproject`, `wfst lexicon g2p`", "`fstproject`, `wfst lexicon g2p`"),
        ("decode", "line 1:\n  `beam` b i m\n`beam`", "line 1:\n  `beam` b i m\n--beam"),
    ],
)
def test_parameters_become_flags(command, message, shown):
    running = COMMANDS[f"wfst {command}"]
    assert with_flags(message, lambda name: click_flags(name, running, main)) == shown


def test_format_is_that_of_the_file_at_fault(command, write):
    write("a a\nb b\n", "lexicon"), write("a 1 a\nb 1 b\nc c\n" * 3 + "d\n", "bad")
    write("".join(f"spk1-utt{n:03} a b\n" for n in range(30)) + "b a\n", "text")
    of_lexicon = command("simulate bad text -o sim", status=1).stderr
    assert "--lexicon-format" in of_lexicon and "--text-format" not in of_lexicon
    of_text = command("simulate lexicon text -o sim", status=1).stderr
    assert "--text-format" in of_text and "--lexicon-format" not in of_text


@pytest.mark.parametrize(
    ("line", "function", "shown"),
    [
        ("report a -o b", "write_report", "--sil-prob 0 (an option of `wfst compile`)"),
        ("build a -o b", "build", "`sil_prob=0`"),
    ],
)
def test_warnings_of_any_thread_and_errors(command, monkeypatch, line, function, shown):
    def fail(*arguments, **options):
        warn = logging.getLogger("wfst").warning
        (thread := threading.Thread(target=warn, args=["try `sil_prob=%d`", 0])).start()
        thread.join()
        raise wfst.InputError("use `sil_prob=0`")

    monkeypatch.setattr(wfst, function, fail)
    assert command(line, status=1).stderr == f"warning: try {shown}\nerror: use {shown}\n"


def test_a_drop_in_names_kaldis_options(write, tmp_path):
    folder = write("<unk> SPN\nah a\n", "dict/lexicon.txt").parent
    table = write("<eps> 0\nSIL 1\nSPN 2\na 3\n", "phones.txt")
    script = [sys.executable, ROOT / "tools/prepare_lang.py", "--phone-symbol-table", table]
    done = subprocess.run(
        [*script, folder, "<unk>", "unused", tmp_path / "lang"], capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "--phone-symbol-table" in done.stderr
    assert "--position-dependent-phones false" in done.stderr


def strings(path):
    """Yield a module's strings, other than its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text())))
    docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            yield "".join(v.value if type(v) is ast.Constant else "?" for v in node.values)
        elif isinstance(node, ast.Constant) and id(node) not in docstrings:
            yield str(node.value)


def test_every_parameter_in_a_message_has_a_flag():
    """A recipe's messages name its keys, and only `wfst build` shows them."""
    paths = [p for p in (ROOT / "wfst").rglob("*.py") if p.parent.name != "recipe"]
    named = {
        match[1]: path.name
        for path in paths
        if not path.is_relative_to(ROOT / "wfst/cli")
        for text in strings(path)
        for match in PARAMETER.finditer(text)
    }
    assert "sil_prob" in named
    lacking = {name: file for name, file in named.items() if not click_flags(name, main, main)}
    assert {n: file for n, file in lacking.items() if n not in PYTHON_ONLY | PROGRAMS} == {}


def test_the_other_names_are_options():
    options = {parameter.name for command in COMMANDS.values() for parameter in command.params}
    assert set().union(*OTHER_NAMES.values(), *OTHER_NAMES_IN_MODULE.values()) <= options
    for prefix, _ in OTHER_NAMES_IN_MODULE:
        assert any(ROOT.glob(prefix.replace(".", "/") + "*")), prefix
