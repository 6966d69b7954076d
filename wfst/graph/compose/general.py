"""The general route: compose, determinise and minimise with OpenFst, under a budget.

OpenFst cannot be interrupted, and on a grammar that has no deterministic form it runs until the
memory is gone. So it works in a child process (`general_worker`), which is stopped once it is
larger than the budget's states could need.
"""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

from wfst import memory
from wfst.errors import LimitError, WfstError, quote
from wfst.fst.algorithms import is_deterministic, sort_arcs
from wfst.fst.core import Fst, Property, has
from wfst.fst.io import import_pynini, read_fst, write_fst
from wfst.graph.compose import general_worker

# What OpenFst holds at its peak for each state of the result, with some room to spare.
_BYTES_PER_STATE = 1000
_INTERPRETER_BYTES = 100 << 20
_POLL_SECONDS = 0.02


def default_budget(lexicon: Fst, grammar: Fst) -> int:
    """Return a number of states that a well-behaved L∘G is far below."""
    return 500_000 + 2 * lexicon.num_arcs + 10 * grammar.num_arcs


def compose_generally(lexicon: Fst, grammar: Fst, max_states: int | None = None) -> Fst:
    """Return the minimised determinisation, in the log semiring, of `lexicon` ∘ `grammar`.

    `lexicon` is L_disambig. `grammar` may have epsilons, but no cycle of them, and may be
    ambiguous. The result is sorted by input label.
    """
    import_pynini("the general route, which a grammar with epsilons or ambiguity takes,")
    max_states = default_budget(lexicon, grammar) if max_states is None else max_states
    allowance = _INTERPRETER_BYTES + _BYTES_PER_STATE * (max_states + lexicon.num_states)
    room = memory.available()
    with tempfile.TemporaryDirectory(prefix="wfst-") as name:
        folder = Path(name)
        write_fst(lexicon, folder / "L.fst")
        write_fst(grammar, folder / "G.fst")
        status = _run(folder, max_states, min(allowance, room))
        if status == 0:
            return sort_arcs(read_fst(folder / "LG.fst"))
        log = (folder / "log").read_text(errors="replace").splitlines() or [""]
    if status > 0 and status != general_worker.OVER_BUDGET:
        raise WfstError(f"OpenFst failed on the general route: {quote(log[-1])}")
    steps = [line for line in log if line in general_worker.STEPS] or ["starting"]
    limit = (
        f"the {memory.format_size(room)} of memory that is left"
        if room < allowance and status != general_worker.OVER_BUDGET
        else f"its budget of {max_states:,} states (`max_states`, when compiling)"
    )
    raise LimitError(
        f"the general route stopped at {limit}, while {steps[-1]}.\n{_likely_cause(grammar)}"
    )


def _run(folder: Path, max_states: int, most_bytes: int) -> int:
    """Return the worker's exit status, which is negative if it was stopped."""
    # -P keeps this folder's modules from hiding the standard library's.
    arguments = [general_worker.__file__, folder, max_states, most_bytes]
    with (
        (folder / "log").open("wb") as log,
        subprocess.Popen(
            [sys.executable, "-P", *map(str, arguments)], stdout=log, stderr=log
        ) as worker,
    ):
        try:
            watched = psutil.Process(worker.pid)
            while worker.poll() is None:
                with contextlib.suppress(psutil.NoSuchProcess, subprocess.TimeoutExpired):
                    if watched.memory_info().rss > most_bytes:
                        return -1
                    worker.wait(_POLL_SECONDS)
            return worker.returncode
        finally:
            worker.kill()


def _likely_cause(grammar: Fst) -> str:
    if is_deterministic(grammar):
        return (
            "G is deterministic, so the graph is simply large. Use `method='direct'`, raise the "
            "budget, or prune the grammar."
        )
    if has(grammar, Property.INPUT_EPSILONS):
        return (
            "The likely cause is G's epsilon arcs. If they are back-off arcs, label them #0 or "
            "give the ARPA file itself: removing them copies the unigrams into every state. If "
            "not, they may join ambiguous loops, which cannot be determinised."
        )
    return (
        "The likely cause is that G is ambiguous: the same words can go round two loops with "
        "different weights, or in a growing number of ways, and then no deterministic form "
        "exists. Give each sentence one path (fstdisambiguate), or tell the alternatives apart by "
        "auxiliary symbols."
    )
