"""Other people's implementations, each in a process of its own, as some clash when imported."""

import importlib.util
import json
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
