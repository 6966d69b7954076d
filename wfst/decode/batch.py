"""Run a job on each utterance, on several threads, in order and with bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy.typing as npt

from wfst.errors import InputError, LimitError, WfstError, counted, examples
from wfst.progress import logger

_Result = TypeVar("_Result")
#: Each utterance's name and scores.
Utterances = Mapping[str, npt.ArrayLike] | Iterable[tuple[str, npt.ArrayLike]]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def pairs_of(utterances: Utterances) -> Iterable[tuple[str, npt.ArrayLike]]:
    if isinstance(utterances, str | os.PathLike):
        raise InputError(f"{utterances} is a path. Read its scores with read_scores.")
    return utterances.items() if isinstance(utterances, Mapping) else utterances


def each_utterance(
    job: Callable[[str, npt.ArrayLike, npt.ArrayLike | None], _Result],
    utterances: Utterances,
    video: Utterances | None,
    jobs: int | None,
) -> Iterator[tuple[str, _Result | WfstError]]:
    """Yield each name with the job's result, or with the error that only that utterance had."""
    if jobs is not None and jobs < 1:
        raise InputError("--jobs must be at least 1.")
    jobs, videos = jobs or usable_cores(), dict(pairs_of(video or {}))
    running: deque[tuple[str, Future[_Result]]] = deque()
    unseen = []

    def oldest() -> tuple[str, _Result | WfstError]:
        name, future = running.popleft()
        try:
            return name, future.result()
        except (InputError, LimitError) as error:
            return name, error

    pool = ThreadPoolExecutor(jobs)
    try:
        for name, scores in pairs_of(utterances):
            running.append((name, pool.submit(job, name, scores, videos.get(name))))
            unseen += [name] * (video is not None and name not in videos)
            if len(running) > 2 * jobs:
                yield oldest()
        while running:
            yield oldest()
    finally:
        pool.shutdown(cancel_futures=True)
    if unseen:
        logger.warning(
            "%s no video, so the sound alone was decoded: %s",
            counted(len(unseen), "utterance has", "utterances have"),
            examples(unseen),
        )
