"""Fill the cache of machine code, on several cores.

Every process runs the same tiny jobs. The first to reach a kernel claims it and compiles it, and
the others interpret it and go on.
"""

import contextlib
import hashlib
import logging
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import FunctionType
from typing import Any, Literal, cast

from wfst.errors import InputError, OutputError, counted
from wfst.kernels.dispatch import Kernel, compiling_only, watchers
from wfst.progress import logger, stage
from wfst.public import public
from wfst.warming import jobs as tiny
from wfst.workers import usable_cores

#: For each task, the packages whose kernels are wanted, and the jobs that call them.
_JOBS: dict[str, tuple[str | tuple[str, ...], Sequence[Callable[[Path], object]]]] = {
    "all": ("wfst", tiny.EVERYTHING),
    "passes": ("wfst.decode", [tiny.two_passes]),
    "compiler": (("wfst.graph", "wfst.fst"), [tiny.langs]),
    "decoder": ("wfst.decode", [tiny.two_passes, tiny.joint_fusion]),
}
_HELPER = """import sys; task, claims, *sys.path[:] = sys.argv[1:]
from wfst.process import prepare_interpreter; prepare_interpreter()
from wfst.warming.cache import work; work(task, claims)"""
Task = Literal["compiler", "decoder"]
#: Each takes some 300 MB, and more would mostly wait for the largest kernel.
_MOST_PROCESSES = 8


@public
def warm_cache(*, jobs: int | None = None) -> int:
    """Compile the inner loops to machine code now, as for a container's image, and cache them.

    Otherwise each is compiled when a large enough input first needs it. The cache is beside the
    source, or in `NUMBA_CACHE_DIR`, and serves processors of the same model.

    Args:
        jobs: How many processes to compile in. By default one for each core, up to 8.

    Returns:
        How many compiled loops the cache now has for the usual jobs.

    Raises:
        InputError: `jobs` is below 1.
        OutputError: There is no folder that the cache can be written in.
    """
    from wfst.kernels.compiling import CACHE_REMEDY

    if jobs is not None and jobs < 1:
        raise InputError("`jobs` must be at least 1.")
    with stage("Compiling the loops") as progress:
        with _shared_work("all", jobs or min(usable_cores(), _MOST_PROCESSES)) as claims:
            pass
        progress.result = counted(len(claims), "loop")
    if not _is_search_cached():
        raise OutputError(f"the compiled loops could not be cached. {CACHE_REMEDY}")
    return len(claims)


def warming_the_decoder() -> contextlib.AbstractContextManager[object]:
    """While the block runs, start compiling both passes on another core. Then help to finish."""
    is_needless = usable_cores() < 2 or _is_search_cached()
    return contextlib.nullcontext() if is_needless else _shared_work("passes", 2)


@contextlib.contextmanager
def compiling_ahead(task: Task, jobs: int | None = None) -> Iterator[None]:
    """If the block has to compile a kernel, let an idle core compile the others of its task.

    That stops when the block ends, so nothing waits for a kernel that it does not need.
    """
    claims: Path | None = None

    def watch(function: FunctionType) -> None:
        nonlocal claims
        if claims is None:
            claims = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            _start_helper(task, str(claims), stack)
        (claims / _name(function)).touch()

    with contextlib.ExitStack() as stack:
        if (jobs or usable_cores()) > 1:
            watchers.append(watch)
            stack.callback(watchers.remove, watch)
        yield


def _name(function: FunctionType) -> str:
    return f"{function.__module__}.{function.__name__}"


def _start_helper(task: str, claims: str, stack: contextlib.ExitStack) -> subprocess.Popen[bytes]:
    """Start a process that is killed when `stack` closes."""
    command, quiet = [sys.executable, "-c", _HELPER, task, claims, *sys.path], subprocess.DEVNULL
    helper = stack.enter_context(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
    stack.callback(helper.kill)
    return helper


def _is_search_cached() -> bool:
    from wfst.decode.first_pass.beam import advance

    return cast(Kernel, advance).is_cached


@contextlib.contextmanager
def _shared_work(task: str, processes: int) -> Iterator[list[Path]]:
    """Yield a list, which has the claims once the block has ended."""
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        helpers = [_start_helper(task, folder, stack) for _ in range(processes - 1)]
        yield (claims := list[Path]())
        work(task, folder)
        failures = [helper for helper in helpers if helper.wait()]
        claims += Path(folder).iterdir()
    if failures:  # What they claimed may not be done.
        with tempfile.TemporaryDirectory() as folder:
            work(task, folder)


def work(task: str, claims: str) -> None:
    """Run the jobs, and compile those of their kernels that no other process has claimed."""
    import numba

    (package, jobs), mine = _JOBS[task], set[str]()

    def claim(kernel: Kernel, arguments: tuple[Any, ...]) -> bool:
        if not (name := _name(kernel.function)).startswith(package) or Path(claims, name).exists():
            return False
        key = repr((name, numba.typeof(arguments)))
        with contextlib.suppress(FileExistsError):
            Path(claims, hashlib.sha256(key.encode()).hexdigest()).mkdir()
            mine.add(key)
        return key in mine

    with _only_notices(), compiling_only(claim), tempfile.TemporaryDirectory() as scratch:
        for job in jobs:
            job(Path(scratch))


@contextlib.contextmanager
def _only_notices() -> Iterator[None]:
    def is_notice(record: logging.LogRecord) -> bool:
        return hasattr(record, "notice")

    level = logger.level
    logger.setLevel(max(level, logging.WARNING))
    logger.addFilter(is_notice)
    try:
        yield
    finally:
        logger.removeFilter(is_notice)
        logger.setLevel(level)
