"""Where independent tasks run: on this machine's threads, or on a Dask cluster."""

import contextlib
import logging
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from wfst.arrays import Indices
from wfst.errors import InputError, LimitError
from wfst.extras import import_extra
from wfst.progress import logger

_Result = TypeVar("_Result")
_CONNECT_SECONDS = 10
_WORTH_A_THREAD = 1 << 16


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_halves(task: Callable[[int, int], _Result], offsets: Indices) -> list[_Result]:
    """Call `task(first, last)` on rows with these offsets: on two threads, if they are many."""
    rows = len(offsets) - 1
    if offsets[-1] - offsets[0] < _WORTH_A_THREAD:
        return [task(0, rows)]
    middle = int(offsets.searchsorted((int(offsets[0]) + int(offsets[-1])) // 2))
    with ThreadPoolExecutor(1) as beside:
        second = beside.submit(task, middle, rows)
        return [task(0, middle), second.result()]


class Workers:
    """Runs tasks, and gives their results in order. A task must be safe to run twice."""

    def __init__(self, submit: Callable[..., Any], threads: Callable[[], int]) -> None:
        self._submit, self.threads = submit, threads

    def map(
        self, task: Callable[..., _Result], rows: Iterable[tuple[Any, ...]]
    ) -> Iterator[_Result]:
        """Call `task` with each row as its arguments. Few results wait at a time."""
        running: deque[Any] = deque()
        for row in rows:
            running.append(self._submit(task, *row))
            while len(running) > 2 * self.threads():
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


@contextlib.contextmanager
def open_workers(threads: int | None, scheduler: str | None = None) -> Iterator[Workers]:
    """Yield the workers of the Dask `scheduler`, or else `threads` of this process."""
    if scheduler is not None:
        with _cluster(scheduler) as workers:
            yield workers
        return
    if threads is not None and threads < 1:
        raise InputError("--jobs must be at least 1.")
    count = threads or usable_cores()
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(pool.submit, lambda: count)
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    distributed = import_extra("distributed", "cluster", "--scheduler")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # Its errors are ours to tell.
    where = {"scheduler_file" if os.path.isfile(address) else "address": address}  # noqa: PTH113
    try:
        client = distributed.Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, KeyError, TypeError, RuntimeError):
        raise InputError(
            f"no Dask scheduler answers at {address}. Give its address, as in tcp://host:8786, or "
            "its scheduler file."
        ) from None

    def submit(task: Callable[..., Any], *arguments: Any) -> Any:
        # Bound here, so that Dask does not search the arguments for tasks of its own.
        return client.submit(partial(task, *arguments), pure=False)

    with client:
        if not client.nthreads():
            logger.warning("the scheduler at %s has no workers yet. Waiting for one.", address)
        try:
            yield Workers(submit, lambda: max(2, sum(client.nthreads().values())))
        except distributed.KilledWorker:
            raise LimitError(
                "a task stopped every worker that tried it. They may have too little memory."
            ) from None
        except (CancelledError, distributed.comm.CommClosedError):
            raise InputError(
                f"lost the Dask scheduler at {address}. Start it and run again."
            ) from None
        except ModuleNotFoundError as error:
            raise InputError(f"a worker lacks {error.name}. Install this wfst on each.") from None
