"""How much memory a job may take."""

import contextlib
import re
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

import psutil

from wfst.errors import InputError, LimitError

_UNITS = {"": 1, "K": 2**10, "M": 2**20, "G": 2**30, "T": 2**40}


_cap: ContextVar[int | None] = ContextVar("cap", default=None)


@contextlib.contextmanager
def capped(cap: int | None) -> Iterator[None]:
    """Hold what this thread asks for to a `cap` on the whole process's size."""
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


def require(needed: int, what: str) -> None:
    """Refuse to start on `what` unless `needed` more bytes are there for it."""
    room = available()
    if needed > room:
        raise LimitError(
            f"{what} needs about {format_size(needed)} more memory, and {format_size(room)} is "
            f"left{' under --memory' if _cap.get() else ''}. "
            "Prune the grammar, lower its order or shrink its vocabulary."
        )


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
