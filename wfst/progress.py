"""Named stages of work: bars on a terminal, and a line each on the `wfst` logger."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

logger = logging.getLogger("wfst")
#: Takes the amount of a stage that is done.
Update = Callable[[int], None]

_lock = threading.Lock()
_bars: "Progress | None" = None


class Stage:
    """The handle of a running stage, which takes its progress and its result."""

    def __init__(self, update: Update) -> None:
        self.update = update
        #: What the stage made, for its closing line.
        self.result = ""


@contextmanager
def stage(name: str, total: int | None = None) -> Iterator[Stage]:
    """Show `name` while the block runs, then log its result and time. Safe across threads."""
    started = time.perf_counter()
    with _bar(name, total) as update:
        running = Stage(update)
        yield running
    result = f": {running.result}" if running.result else ""
    logger.info("%s%s (%.1f s)", name, result, time.perf_counter() - started)


@contextmanager
def _bar(name: str, total: int | None) -> Iterator[Update]:
    global _bars
    # A level set above INFO on our own logger asks for quiet.
    if logger.level > logging.INFO or sys.stderr is None or not sys.stderr.isatty():
        yield lambda done: None
        return
    with _lock:
        bars = _bars = _bars or _start_bars()
        task = bars.add_task(name, total=total)
    try:
        yield lambda done: bars.update(task, completed=done)
    finally:
        with _lock:
            bars.remove_task(task)
            if not bars.tasks:
                bars.stop()
                _bars = None


def _start_bars() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    bars = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bars.start()
    return bars
