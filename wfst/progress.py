"""Named stages of work: bars on a terminal, and lines on the `wfst` logger."""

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
#: Without a terminal, a count is logged after this many seconds, or a tenth of the time so far.
_LINE_SECONDS = 5.0

_lock = threading.Lock()
_bars: "Progress | None" = None


class Stage:
    """The handle of a running stage, which takes its progress and its result."""

    def __init__(self, name: str, show: Callable[..., None] | None) -> None:
        self._name, self._show = name, show
        self.started = self._logged = time.perf_counter()
        self._first: tuple[int, float] | None = None
        #: What the stage made, for its closing line.
        self.result = ""

    def update(self, done: int) -> None:
        if self._show:
            self._show(completed=done)

    def count(self, done: int, total: float | None, things: str) -> None:
        """Show how many things are done, and the time left. A `total` that is no int is a guess."""
        now = time.perf_counter()
        # The pace is taken from the first one on, since that also waits for loading.
        before, since = self._first = self._first or (done, now)
        about = "" if isinstance(total, int) else "about "
        text = f"{done:,} of {about}{total:,.0f} {things}" if total else f"{done:,} {things}"
        if total and before < done < total:
            text += f", {_duration((now - since) * (total - done) / (done - before))} left"
        if self._show:
            self._show(completed=done, total=total, count=text)
        elif now - self._logged >= max(_LINE_SECONDS, (now - self.started) / 10) and done != total:
            self._logged = now
            logger.info("%s: %s", self._name, text)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class _Running(threading.local):
    def __init__(self) -> None:
        self.stages: list[Stage] = []
        self.is_hidden = False


_running = _Running()


def running_stage() -> Stage | None:
    """Return this thread's innermost stage."""
    return _running.stages[-1] if _running.stages else None


@contextmanager
def stage(name: str, total: int | None = None) -> Iterator[Stage]:
    """Show `name` while the block runs, then log its result and time. Safe across threads."""
    if _running.is_hidden:
        yield Stage(name, lambda **fields: None)
        return
    with _bar(name, total) as show:
        (stages := _running.stages).append(running := Stage(name, show))
        try:
            yield running
        finally:
            stages.remove(running)
    result = f": {running.result}" if running.result else ""
    logger.info("%s%s (%.1f s)", name, result, time.perf_counter() - running.started)


@contextmanager
def hidden_stages() -> Iterator[None]:
    """Show none of the stages that this thread starts within the block."""
    before, _running.is_hidden = _running.is_hidden, True
    try:
        yield
    finally:
        _running.is_hidden = before


@contextmanager
def _bar(name: str, total: int | None) -> Iterator[Callable[..., None] | None]:
    global _bars
    # A level set above INFO on our own logger asks for quiet.
    if logger.level > logging.INFO or sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    with _lock:
        bars = _bars = _bars or _start_bars()
        task = bars.add_task(name, total=total, count="")
    try:
        yield lambda **fields: bars.update(task, **fields)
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
        TextColumn("{task.fields[count]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bars.start()
    return bars
