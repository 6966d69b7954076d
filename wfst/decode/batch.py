"""Run a job on each utterance, in order and with bounded memory."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from typing import Any, TypeVar

import numpy.typing as npt

from wfst.decode.io.scores import ScoreFile
from wfst.errors import InputError, LimitError, WfstError, counted, examples
from wfst.memory import parallel_job
from wfst.progress import logger, running_stage
from wfst.spellings import ByWord
from wfst.workers import Workers

_Result = TypeVar("_Result")
#: Each utterance's name and scores.
Utterances = Mapping[str, npt.ArrayLike] | Iterable[tuple[str, npt.ArrayLike]]


def pairs_of(utterances: Utterances) -> Iterable[tuple[str, npt.ArrayLike]]:
    if isinstance(utterances, str | os.PathLike):
        raise InputError(f"{utterances} is a path. Read its scores with read_scores.")
    return utterances.items() if isinstance(utterances, Mapping) else utterances


def each_utterance(
    job: Callable[[str, npt.ArrayLike, npt.ArrayLike | None], _Result],
    utterances: Utterances,
    video: Utterances | None,
    workers: Workers,
) -> Iterator[tuple[str, _Result | WfstError]]:
    """Yield each name with the job's result, or with the error that only that utterance had.

    The caller's stage shows the count.
    """
    videos, without_video = ByWord(pairs_of(video or {})), []
    rows = ((job, name, scores, videos.get(name)) for name, scores in pairs_of(utterances))
    progress = running_stage()
    for done, (name, result) in enumerate(workers.map(_attempt, rows), 1):
        if progress:
            progress.count(done, _total(utterances), "utterances")
        without_video += [name] * (video is not None and name not in videos)
        yield name, result
    if without_video:
        logger.warning(
            "%s no video, so the audio alone was decoded: %s",
            counted(len(without_video), "utterance has", "utterances have"),
            examples(without_video),
        )


def _total(utterances: Utterances) -> float | None:
    if isinstance(utterances, ScoreFile):
        return utterances.total()
    return len(utterances) if isinstance(utterances, Sized) else None


def _attempt(job: Callable[..., Any], name: str, *streams: npt.ArrayLike | None) -> tuple[str, Any]:
    try:
        return name, parallel_job(lambda: job(name, *streams))
    except (InputError, LimitError) as error:
        return name, error
