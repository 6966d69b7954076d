"""Write what a decoder yields: hypotheses, and if asked for, times, n-best lists and lattices."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from wfst.decode.io import nbest
from wfst.decode.io.lattices import lattice_lines
from wfst.decode.lattice.determinization import determinized
from wfst.decode.results import Decoding
from wfst.errors import InputError, LimitError, WfstError
from wfst.files import StrPath
from wfst.files.writing import atomic_file, join_lines
from wfst.progress import logger, stage
from wfst.public import public

_Lines = Callable[[str, Decoding], Iterable[str]]


@dataclass(frozen=True, kw_only=True)
class DecodingSummary:
    decoded: int
    words: int
    seconds: float  #: Of speech.
    unfinished: tuple[str, ...]  #: The utterances whose search reached no final state.
    failed: tuple[str, ...]  #: Those that could not be decoded, and are in no output.


@public
def write_decodings(
    results: Iterable[tuple[str, Decoding | WfstError]],
    path: StrPath,
    *,
    ctm: StrPath | None = None,
    nbest_lists: StrPath | None = None,
    nbest_size: int = 10,
    lattices: StrPath | None = None,
    determinize: bool = True,
) -> DecodingSummary:
    """Write what `Decoder.decode_all` yields, and log each utterance's warnings or error.

    Args:
        results: Each utterance's name, with its result or its error.
        path: The file of hypotheses, in lines of `utterance word word ...`.
        ctm: A file for each word's time and confidence.
        nbest_lists: A file for the best few word sequences.
        nbest_size: How many of those.
        lattices: A file for a Kaldi text archive of compact lattices.
        determinize: Whether a lattice has one path for each word sequence, as Kaldi's tools
            assume. If not, it is the trellis, with each word's own frames on its arc.

    Returns:
        The counts, and the names of the utterances that are unfinished or failed.

    Raises:
        InputError: No utterance was decoded. Nothing is then written.
    """
    writers: list[tuple[StrPath | None, list[str], _Lines]] = [
        (path, [], lambda name, result: [" ".join([name, *result.words])]),
        (ctm, [], _ctm_lines),
        (nbest_lists, [nbest.HEADER], lambda name, r: nbest.nbest_lines(name, r.nbest(nbest_size))),
        (lattices, [], _determinized_lines if determinize else _trellis_lines),
    ]
    decoded, words, seconds, unfinished, failed = 0, 0, 0.0, [], []
    with contextlib.ExitStack() as stack, stage("Decoding") as progress:
        streams = []
        for place, header, lines in writers:
            if place is not None:
                streams.append((stream := stack.enter_context(atomic_file(place)), lines))
                stream.write(join_lines(header))
        for name, result in results:
            try:
                if not isinstance(result, WfstError):
                    texts = [join_lines(lines(name, result)) for _, lines in streams]
            except LimitError as error:  # Its lattice does not fit in memory.
                result = error
            if isinstance(result, WfstError):
                logger.warning("%s was not decoded: %s", name, result)
                failed.append(name)
                continue
            for warning in result.warnings:
                logger.warning("%s: %s", name, warning)
            for (stream, _), text in zip(streams, texts, strict=True):
                stream.write(text)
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


def _trellis_lines(name: str, result: Decoding) -> Iterator[str]:
    return lattice_lines(name, result._trellis, result._weights)


def _determinized_lines(name: str, result: Decoding) -> Iterator[str]:
    lattice, beam = determinized(result._trellis, result._weights)
    if beam < math.inf:
        logger.warning(
            "%s: its determinised lattice would be too large, so it was pruned to a beam of %.3g. "
            "Lower --lattice-beam, or keep every path with --no-determinize.",
            name,
            beam,
        )
    return lattice_lines(name, lattice, result._weights, final_weights=True)
