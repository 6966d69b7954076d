"""Other people's implementations, each in a process of its own, as some clash when imported."""

import importlib.util
import json
import shutil
import subprocess
import sys

import pytest


def ask(module, code, **values):
    """Run `code` with `module` imported and `values` as variables, and return its `answer`."""
    if importlib.util.find_spec(module) is None:
        pytest.skip(f"{module} is not installed (it is in the `oracles` extra)")
    script = (
        f"import json, sys, {module}\nglobals().update(json.load(sys.stdin))\nanswer = None\n"
        f"{code}\nprint('\\n' + json.dumps(answer))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        input=json.dumps(values, default=str).encode(),
        capture_output=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-2000:]
    return json.loads(done.stdout.splitlines()[-1])


def kenlm_scores(arpa, sentences):
    code = "model = kenlm.Model(arpa)\nanswer = [model.score(' '.join(s)) for s in sentences]"
    return ask("kenlm", code, arpa=arpa, sentences=sentences)


def openfst(*command):
    """Run one of OpenFst's tools, making it check the stored property bits."""
    arguments = [command[0], "--fst_verify_properties", *map(str, command[1:])]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def assert_loadable(files):
    """KenLM and Kaldi's compiler must both take each file. KenLM has no unigram models."""
    ask("kenlm", "[kenlm.Model(f) for f in files if 'ngram 2=' in open(f).read()]", files=files)
    ask(
        "kaldilm",
        "assert all(kaldilm.arpa2fst(f, disambig_symbol='#0') for f in files)",
        files=files,
    )


def irstlm(*arguments):
    """Run IRSTLM's trainer."""
    command = ["irstlm", "tlm"] if shutil.which("irstlm") else ["tlm"]
    if not shutil.which(command[0]):
        pytest.skip("IRSTLM is not installed")
    subprocess.run([*command, *arguments], check=True, capture_output=True, timeout=120)
