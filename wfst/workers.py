"""Where independent tasks run: on this machine's threads, or on a Dask cluster."""

import contextlib
import json
import logging
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import partial
from pathlib import Path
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
        raise InputError("`jobs` must be at least 1.")
    count = threads or usable_cores()
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(pool.submit, lambda: count)
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    distributed = import_extra("distributed", "cluster", "`scheduler`")
    for name in ("distributed", "distributed.client"):  # Their errors are ours to tell.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    client, mismatch = _connect(distributed, address)
    if mismatch:  # Near versions may well work together.
        logger.warning("this run may fail or hang, because %s", mismatch)

    def submit(task: Callable[..., Any], *arguments: Any) -> Any:
        # Bound here, so that Dask does not search the arguments for tasks of its own.
        return client.submit(partial(task, *arguments), pure=False)

    with client:
        if not client.nthreads():
            logger.warning("the scheduler at %s has no workers yet. Waiting for one.", address)
        try:
            yield Workers(submit, lambda: max(2, sum(client.nthreads().values())))
        except distributed.KilledWorker:
            cause = f"Either they have too little memory, or {mismatch}" if mismatch else None
            raise LimitError(
                "a task stopped every worker that tried it. "
                + (cause or "They may have too little memory.")
            ) from None
        except (CancelledError, distributed.comm.CommClosedError):
            remedy = f"Probably {mismatch}" if mismatch else "Start it and run again."
            raise InputError(f"lost the Dask scheduler at {address}. {remedy}") from None
        except ModuleNotFoundError as error:
            raise InputError(f"a worker lacks {error.name}. Install this wfst on each.") from None


def _connect(distributed: Any, address: str) -> tuple[Any, str]:
    """Return a client, and a sentence on how the cluster's versions differ, or ""."""
    where = {"scheduler_file" if os.path.isfile(address) else "address": address}  # noqa: PTH113
    # Dask repeats this warning whenever it reconnects, from a thread of its own.
    warnings.filterwarnings("ignore", category=distributed.versions.VersionMismatchWarning)
    try:
        client = distributed.Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # A scheduler of another version can send back any exception.
        is_silent = isinstance(error, OSError) and "Timed out" in str(error)
        found = {} if is_silent else _ask_versions(distributed, address)
        if not found:
            raise InputError(
                f"no Dask scheduler answers at {address}. Give its address, as in "
                "tcp://host:8786, or its scheduler file."
            ) from None
        cause = _mismatch(distributed, found) or f"it answered {error!r}. See its log."
        raise InputError(f"cannot use the Dask scheduler at {address}: {cause}") from None
    return client, _mismatch(distributed, _ask_versions(distributed, address))


def _ask_versions(distributed: Any, address: str) -> dict[str, list[dict[str, str]]]:
    """Return the packages of the scheduler and of each worker, as far as they answer.

    These two requests are the same in every version of Dask, where a client's first ones are not.
    """
    import asyncio  # Slow to import, and only a cluster needs it.

    found = {}

    async def ask() -> None:
        is_file = os.path.isfile(address)  # noqa: PTH113
        place = json.loads(Path(address).read_bytes())["address"] if is_file else address
        security = distributed.Security().get_connection_args("client")
        async with distributed.rpc(place, connection_args=security) as scheduler:
            found["the scheduler"] = [(await scheduler.versions())["packages"]]
            answers = await scheduler.broadcast(msg={"op": "versions"}, on_error="ignore")
            found["a worker"] = [answer["packages"] for answer in answers.values()]

    # On a thread, since this one may be running an event loop already, as a notebook's is.
    with contextlib.suppress(Exception), ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, asyncio.wait_for(ask(), _CONNECT_SECONDS)).result()
    return found


def _mismatch(distributed: Any, found: dict[str, list[dict[str, str]]]) -> str:
    def described(packages: dict[str, str]) -> str:
        python = ".".join(str(packages.get("python")).split(".")[:2])
        return f"Dask {packages.get('distributed')} on Python {python}"

    ours = described(distributed.versions.get_versions()["packages"])
    others = {(who, described(each)) for who, answers in found.items() for each in answers}
    listed = ", ".join(f"{who} has {other}" for who, other in sorted(others) if other != ours)
    return listed and (
        f"the versions differ: this program has {ours}, {listed}. Install the same on every "
        f"machine, as with `pip install distributed=={distributed.__version__}`."
    )
