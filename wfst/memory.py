"""Memory budgets: refuse a step beforehand if it would not fit in the machine or a limit."""

import contextlib
import ctypes
import mmap
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import psutil

from wfst.errors import InputError, LimitError

if TYPE_CHECKING:
    import numpy.typing as npt

_POPULATE_WRITE = 23
_UNITS = {"": 1, "K": 2**10, "M": 2**20, "G": 2**30, "T": 2**40}
_PRUNE = "Prune the grammar, lower its order or shrink its vocabulary."
_Result = TypeVar("_Result")

_cap: ContextVar[int | None] = ContextVar("cap", default=None)


@contextlib.contextmanager
def capped(cap: int | None) -> Iterator[None]:
    """Make `require`, on this thread, keep the whole process's size within `cap` bytes."""
    token = _cap.set(cap)
    try:
        yield
    finally:
        _cap.reset(token)


def parse_size(text: str) -> int:
    """Return the bytes in a size such as `500M` or `2.5G`. The units are powers of 1024."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *([KMGT]?)(?:I?B)?", text.strip().upper())
    if not match or float(match[1]) == 0:
        raise InputError(f"{text!r} is not a size. Write it like 500M or 4G.")
    return int(float(match[1]) * _UNITS[match[2]])


def format_size(size: float) -> str:
    """Return a byte count as people write it."""
    for unit in "TGMK":
        if size >= _UNITS[unit]:
            return f"{size / _UNITS[unit]:.1f} {unit}iB"
    return f"{size:.0f} B"


def available() -> int:
    """Return the bytes that this process can still take."""
    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    room += [limit - used.rss for limit in _control_group_limits()]
    if (cap := _cap.get()) is not None:
        room.append(cap - used.rss)
    if hasattr(process, "rlimit"):
        address_space, _ = process.rlimit(psutil.RLIMIT_AS)
        if address_space != psutil.RLIM_INFINITY:
            room.append(address_space - used.vms)
    return max(0, min(room))


def require(needed: int, what: str, remedy: str = _PRUNE) -> None:
    """Refuse to start on `what` unless `needed` more bytes are there for it.

    Within `parallel_job`, what the other jobs were granted counts as taken.
    """
    with _jobs.changed:
        room = max(0, available() - _jobs.granted_to_others())
        if needed <= room:
            _jobs.grant(needed)
            return
    raise _Shortage(
        f"{what} needs about {format_size(needed)} more memory, and {format_size(room)} is "
        f"left{' under the `memory` limit' if _cap.get() else ''}. {remedy}"
    )


def release_freed() -> None:
    """Give the system what has been freed. The GNU C library otherwise keeps much of it."""
    with contextlib.suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def map_pages(array: "npt.NDArray[Any]") -> None:
    """Have Linux supply an array's pages now, so that the thread that writes it need not wait.

    The content does not change.
    """
    if sys.platform == "linux":
        start = array.ctypes.data - array.ctypes.data % mmap.PAGESIZE
        size = array.ctypes.data + array.nbytes - start
        ctypes.CDLL(None).madvise(ctypes.c_void_p(start), ctypes.c_size_t(size), _POPULATE_WRITE)


def parallel_job(job: Callable[[], _Result]) -> _Result:
    """Run one of several jobs that threads run at once. It must be safe to run twice.

    If it does not fit beside the others, it waits and runs again alone. So whether it succeeds
    does not depend on the number of threads.
    """
    if threading.get_ident() in _jobs.grants:
        return job()
    with _jobs.running(alone=False) as had_company:
        try:
            return job()
        except _Shortage:
            if not had_company():
                raise
    with _jobs.running(alone=True):
        return job()


class _Shortage(LimitError):
    """There is too little memory now."""


class _Jobs:
    """The running jobs, each with its latest grant.

    An array takes no memory until it is written, so the system cannot tell one job what another
    has just allocated.
    """

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.grants: dict[int, int] = {}  #: By thread.
        self._starts = 0
        self._wanting_all = 0  #: The jobs that run alone, or wait to.

    def grant(self, size: int) -> None:
        if threading.get_ident() in self.grants:
            self.grants[threading.get_ident()] = size

    def granted_to_others(self) -> int:
        own = threading.get_ident()
        return sum(self.grants.values()) - self.grants[own] if own in self.grants else 0

    @contextlib.contextmanager
    def running(self, alone: bool) -> Iterator[Callable[[], bool]]:
        """Wait for a turn. Yield a function that says whether another job has run meanwhile."""
        own = threading.get_ident()
        try:
            with self.changed:
                self._wanting_all += alone
                self.changed.wait_for(lambda: not (self.grants if alone else self._wanting_all))
                self._starts += 1
                others, starts, self.grants[own] = len(self.grants), self._starts, 0
            yield lambda: others > 0 or self._starts > starts
        finally:
            with self.changed:
                self.grants.pop(own, None)
                self._wanting_all -= alone
                self.changed.notify_all()


_jobs = _Jobs()


def _control_group_limits() -> list[int]:
    """Return the limits that a container or a batch scheduler has set."""
    root = Path("/sys/fs/cgroup")
    files = [root / "memory.max", root / "memory" / "memory.limit_in_bytes"]
    with contextlib.suppress(OSError):
        for group in re.findall(r"^0::/(.+)$", Path("/proc/self/cgroup").read_text(), re.M):
            files += [root / folder / "memory.max" for folder in (group, *Path(group).parents)]
    limits = []
    for file in files:
        with contextlib.suppress(OSError, ValueError):  # Absent, or "max".
            limits.append(int(file.read_text()))
    return limits
