"""Write what a decoder yields: hypotheses, and if asked for, times, n-best lists and lattices."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from wfst.decode import nbest
from wfst.decode.lattices import lattice_lines
from wfst.decode.results import Decoding
from wfst.errors import InputError, WfstError
from wfst.files import StrPath
from wfst.files.writing import atomic_file, join_lines
from wfst.progress import logger, stage

_Lines = Callable[[str, Decoding], Iterable[str]]


@dataclass(frozen=True, kw_only=True)
class DecodingSummary:
    decoded: int
    words: int
    seconds: float  #: Of speech.
    unfinished: tuple[str, ...]  #: The utterances whose search reached no final state.
    failed: tuple[str, ...]  #: Those that could not be decoded, and are in no output.


def write_decodings(
    results: Iterable[tuple[str, Decoding | WfstError]],
    path: StrPath,
    *,
    ctm: StrPath | None = None,
    nbest_lists: StrPath | None = None,
    nbest_size: int = 10,
    lattices: StrPath | None = None,
) -> DecodingSummary:
    """Write what `Decoder.decode_all` yields, and log each utterance's warnings or error.

    If no utterance was decoded, that is an error and nothing is written.
    """
    writers: list[tuple[StrPath | None, list[str], _Lines]] = [
        (path, [], lambda name, result: [" ".join([name, *result.words])]),
        (ctm, [], _ctm_lines),
        (nbest_lists, [nbest.HEADER], lambda name, r: nbest.nbest_lines(name, r.nbest(nbest_size))),
        (lattices, [], lambda name, r: lattice_lines(name, r._trellis, r._weights)),
    ]
    decoded, words, seconds, unfinished, failed = 0, 0, 0.0, [], []
    with contextlib.ExitStack() as stack, stage("Decoding") as progress:
        streams = []
        for place, header, lines in writers:
            if place is not None:
                streams.append((stream := stack.enter_context(atomic_file(place)), lines))
                stream.write(join_lines(header))
        for name, result in results:
            if isinstance(result, WfstError):
                logger.warning("%s was not decoded: %s", name, result)
                failed.append(name)
                continue
            for warning in result.warnings:
                logger.warning("%s: %s", name, warning)
            for stream, lines in streams:
                stream.write(join_lines(lines(name, result)))
            decoded, words, seconds = (
                decoded + 1,
                words + len(result.words),
                seconds + result.seconds,
            )
            unfinished += [name] * (not result.complete)
        if decoded == 0:
            raise InputError("no utterance could be decoded.")
        progress.result = f"{decoded:,} of {decoded + len(failed):,} utterances"
    return DecodingSummary(
        decoded=decoded,
        words=words,
        seconds=seconds,
        unfinished=tuple(unfinished),
        failed=tuple(failed),
    )


def _ctm_lines(name: str, result: Decoding) -> Iterator[str]:
    for word, start, end, confidence in result.timed_words:
        yield f"{name} 1 {start:.3f} {end - start:.3f} {word} {confidence:.3f}"
