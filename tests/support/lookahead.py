"""Look-ahead graphs made by OpenFst's own tools, in the ways that Kaldi's script makes them."""

import math
import os
import shutil
import subprocess
from pathlib import Path

import pytest


def fst_tool(*command, stdin=None):
    """Run one of OpenFst's tools with its plug-in types, and return its output."""
    plugins = sorted(Path("/usr/lib").glob("*/fst/*/ngram-fst.so"))
    if not (plugins and shutil.which(command[0])):
        pytest.skip("OpenFst's tools and their plug-ins are not installed")
    environment = os.environ | {"LD_LIBRARY_PATH": str(plugins[-1].parent)}
    arguments = [command[0], "--fst_verify_properties", *map(str, command[1:])]
    done = subprocess.run(arguments, input=stdin, capture_output=True, env=environment, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout


def opengrm_text(ngrams, order):
    """Return, as text, OpenGrm's acceptor for n-grams that have every context and suffix."""
    histories = [("<s>",), ()]
    histories += [n for n in ngrams if len(n) < order and n[-1] not in ("<s>", "</s>")]
    states, lines = {history: state for state, history in enumerate(histories)}, []

    def entered(words):
        return states[words] if words in states else entered(words[1:])

    for history in filter(None, histories):
        cost = -math.log(10) * ngrams[history][1]
        lines.append(f"{states[history]} {entered(history[1:])} <eps> <eps> {cost}")
    for ngram, (log10_prob, _) in ngrams.items():
        source, word, cost = states[ngram[:-1]], ngram[-1], -math.log(10) * log10_prob
        if word == "</s>":
            lines.append(f"{source} {cost}")
        elif word != "<s>":
            lines.append(f"{source} {entered(ngram)} {word} {word} {cost}")
    return "\n".join([*lines, ""]).encode()


def ngram_file(ngrams, order, table, keep_symbols=True):
    """Return the bytes of an `ngram` file, over the labels of the symbol file `table`."""
    options = [f"--{side}symbols={table}" for side in "io"]
    options += [f"--keep_{side}symbols" for side in "io" if keep_symbols]
    compiled = fst_tool("fstcompile", *options, stdin=opengrm_text(ngrams, order))
    ordered = fst_tool("fstarcsort", stdin=compiled)
    return fst_tool("fstconvert", "--fst_type=ngram", stdin=ordered)
