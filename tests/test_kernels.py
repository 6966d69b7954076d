"""When kernels are compiled, and what is cached. `support/kernels.py` checks their interpreting."""

import importlib
import os
import pkgutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import wfst
from tests.support import ROOT
from wfst.decode.first_pass.beam import advance
from wfst.kernels.dispatch import Kernel, watchers
from wfst.kernels.interpreting import GaveUp, interpret
from wfst.kernels.linking import fingerprint
from wfst.warming import cache

LOOPS = """
__name__ = "wfst.loops"
from helpers import square
from wfst.kernels import kernel

@kernel
def total(values):
    result = 0
    for place in range(len(values)):
        result += square(values, place)
    return result
"""
HELPERS = """
from wfst.kernels import inline, prefetch
POWER = 2

@inline
def square(values, place):
    prefetch(values, place + 1000)
    return values[place] ** POWER
"""
RUN = """
import sys, types, numpy, numba
from numba.core import caching, cpu, event, runtime
from llvmlite import ir
def fail(*_): raise TypeError("changed")
{change}
import loops
sys.modules["wfst.loops"] = loops
total = loops.total.machine_code
print(total(numpy.arange(5)), sum(total.stats.cache_hits.values()))
{after}
"""
CHANGES = {
    "the version is unknown": "numba.version_info = numba.version_info._replace(short=(9, 9))",
    "modules are moved": """
import builtins
plain = builtins.__import__
def moved(name, scope=None, *rest, **options):
    is_ours = scope and scope.get("__name__", "").startswith("wfst.kernels")
    if is_ours and name.startswith(("numba.core", "llvmlite")):
        raise ImportError(name)
    return plain(name, scope, *rest, **options)
builtins.__import__ = moved
""",
    "options are dropped": """
for name in ("_nrt", "no_cfunc_wrapper", "forceinline"):
    delattr(next(c for c in cpu.CPUTargetOptions.__mro__ if name in vars(c)), name)
""",
    "the cache's method is renamed, and events are gone": """
inner = caching.Cache._load_overload
del caching.Cache._load_overload
register = event.register
event.register = lambda kind, to: fail() if kind == "numba:compile" else register(kind, to)
caching.Cache.load_overload = lambda self, types, to: to.refresh() or inner(self, types, to)
""",
    "the runtime starts otherwise, and so do events": """
from numba.core.runtime import nrt
import numba.np.arrayobj
runtime.rtsys = types.SimpleNamespace(initialize=fail, library=None)
nrt.rtsys.initialize(numba.core.registry.cpu_target.target_context)
runtime.rtsys.library, runtime.rtsys.declare = nrt.rtsys.library, None
event.Event.data = property(fail)
""",
    "LLVM refuses the prefetch": """
plain = ir.Module.declare_intrinsic
def declare(self, name, *rest, **options):
    return plain(self, name.replace("prefetch", "memcpy"), *rest, **options)
ir.Module.declare_intrinsic = declare
""",
}


@pytest.fixture
def loops(write, tmp_path):
    """Run the loops in a new process. Return the words of its output, and its messages."""
    write(LOOPS, "loops.py"), write(HELPERS, "helpers.py")

    def loops(change="", after="", **variables):
        own = {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables}
        own["PYTHONDONTWRITEBYTECODE"] = "1"
        command = [sys.executable, "-c", RUN.format(change=change, after=after)]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | own, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr

    return loops


def test_this_numba_has_every_internal(loops):
    after = "code = total.inspect_llvm(total.signatures[0])\n"
    after += "print('llvm.prefetch' in code, total.targetoptions['_nrt'])\n"
    after += "print('pipeline' in repr(total._compiler.pipeline_class))"
    output, messages = loops(after=after)
    assert (
        output == ["30", "0", "True", "False", "True"]
        and messages.count("cached for later runs") == 1
    )
    assert loops(after="print('numba.np.linalg' in sys.modules)") == (["30", "1", "False"], "")


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_internal_costs_only_speed(change, loops):
    assert loops(CHANGES[change])[0] == ["30", "0"]
    assert loops(CHANGES[change]) == (["30", "1"], "")


def test_no_folder_for_the_cache(loops, write):
    file = write("in the way", "__pycache__")
    places = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(file / "folder"))
    output, messages = loops(**places)
    assert output == ["30", "0"] and "later runs" not in messages
    assert messages.count("every run will do this. Set NUMBA_CACHE_DIR") == 1


def test_no_room_for_the_cache(loops):
    output, messages = loops("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))")
    assert output == ["30", "0"] and "could not be cached after all (File too large)" in messages


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_made_again(pattern, loops, tmp_path):
    loops()
    [file] = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[:40])
    assert [loops()[0], loops()[0]] == [["30", "0"], ["30", "1"]]


@pytest.mark.parametrize(("old", "new", "total"), [("= 2", "= 3", "100"), ("** P", "* P", "20")])
def test_a_change_to_a_helper_in_another_file_is_never_stale(old, new, total, loops, write):
    loops()
    write(HELPERS.replace(old, new), "helpers.py")
    assert [loops()[0], loops()[0]] == [[total, "0"], [total, "1"]]


def test_the_order_of_a_tuples_fields_is_in_the_fingerprint():
    def fingerprint_for(*names):
        def first(outer: NamedTuple("Outer", [("inner", namedtuple("Inner", names) | None)])):
            return outer.inner.a

        return fingerprint(first, b"")

    assert fingerprint_for("a", "b") == fingerprint_for("a", "b") != fingerprint_for("b", "a")


def test_small_inputs_need_no_numba_and_large_ones_are_compiled(loops, tmp_path):
    code = """import sys, numpy, loops
print(loops.total(numpy.arange(5)), "numba" in sys.modules)
print(loops.total(numpy.ones(10**6, int)), len(loops.total.machine_code.signatures))"""
    env = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env, text=True)
    assert output.split() == ["30", "False", "1000000", "1"]


@pytest.mark.parametrize(("last", "seconds"), [(0, 100), (1, -1)])
def test_giving_up_leaves_the_arguments_as_they_were(last, seconds):
    def invert(values):
        values[0] = 7
        for place in range(len(values)):
            values[place] = 1 / values[place]

    with pytest.raises(GaveUp):
        interpret(invert, (values := np.array([2.0, 4.0, last]),), seconds)
    assert values.tolist() == [2, 4, last]


def test_warming_leaves_the_usual_jobs_nothing_to_compile(tmp_path):
    """The tests before this one have compiled much of it."""
    assert wfst.warm_cache() > 80
    names = [module.name for module in pkgutil.walk_packages(wfst.__path__, "wfst.")]
    modules = [importlib.import_module(name) for name in names if "__main__" not in name]
    kernels = {own for m in modules for own in vars(m).values() if isinstance(own, Kernel)}
    # These are for OpenFst's n-gram type, and for the endings model, which needs an extra.
    assert {own.__name__ for own in kernels if not own.is_cached} <= {"_find_targets", "_predict"}


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_idle_core_helps_only_while_a_kernel_is_compiled(jobs, monkeypatch):
    started, start = [], cache._start_helper
    monkeypatch.setattr(cache, "_start_helper", lambda *own: started.append((start(*own), own[1])))
    with cache.compiling_ahead("decoder", jobs):
        assert not started
        for watcher in 2 * watchers:
            watcher(advance.function)
        assert len(started) == jobs - 1
        assert all(list(Path(claims).glob("*.advance")) for _, claims in started)
    assert not watchers
    assert all(helper.returncode and not Path(claims).exists() for helper, claims in started)
