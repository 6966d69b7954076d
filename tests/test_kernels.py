"""Kernels still work when one of Numba's internals changes, or when nothing can be cached."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

LOOPS = """
__name__ = "wfst.loops"
from wfst.kernels import inline, kernel, prefetch

@inline
def square(values, place):
    prefetch(values, place + 1000)
    return values[place] ** 2

@kernel
def total(values):
    result = 0
    for place in range(len(values)):
        result += square(values, place)
    return result
"""
RUN = """
import sys, types, numpy, numba
from numba.core import caching, cpu, event, runtime
from llvmlite import ir
def fail(*_): raise TypeError("changed")
{change}
import loops
sys.modules["wfst.loops"] = loops
print(loops.total(numpy.arange(5)), sum(loops.total.stats.cache_hits.values()))
{after}
"""
CHANGES = {
    "modules are moved": """
import builtins
plain = builtins.__import__
def moved(name, scope=None, *rest, **options):
    is_ours = scope and scope.get("__name__") == "wfst.kernels"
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
    write(LOOPS, "loops.py")

    def loops(change="", after="", **variables):
        own = {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables}
        command = [sys.executable, "-c", RUN.format(change=change, after=after)]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | own, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr

    return loops


def test_this_numba_has_every_internal(loops):
    after = "code = loops.total.inspect_llvm(loops.total.signatures[0])\n"
    after += "print('llvm.prefetch' in code, loops.total.targetoptions['_nrt'])"
    output, messages = loops(after=after)
    assert output == ["30", "0", "True", "False"] and messages.count("cached for later runs") == 1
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
