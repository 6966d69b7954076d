"""Write what a decoder yields: hypotheses, and if asked for, times, n-best lists and lattices."""

import contextlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from wfst.decode.io import nbest
from wfst.decode.io.lattices import lattice_lines
from wfst.decode.io.pooled_offset import PooledOffset
from wfst.decode.io.utterance_warnings import UtteranceWarnings
from wfst.decode.lattice.determinization import determinized
from wfst.decode.results import (
    ROUGH_TIMES,
    Decoding,
    has_true_times,
    lattice_beam_of,
    timed_words_of,
    trellis_of,
)
from wfst.errors import InputError, LimitError, WfstError, counted, examples
from wfst.files import StrPath
from wfst.files.writing import atomic_file, join_lines
from wfst.progress import logger, stage
from wfst.public import public

_Lines = Callable[[str, Decoding], Iterable[str]]
#: A trellis's worst arc lies a little inside its lattice beam, and pruning to that is no narrowing.
_SAME_BEAM = 0.99


@dataclass(frozen=True, kw_only=True)
class DecodingSummary:
    """What `write_decodings` wrote, and what it left out.

    Attributes:
        decoded: How many utterances were written.
        words: How many words their hypotheses have.
        seconds: How long their speech lasts.
        unfinished: The utterances whose search reached no final state.
        failed: The utterances that could not be decoded, and are in no output.
        video_offset: How many seconds late the video is, judged on all the utterances together, or
            None if the decoder did not look for an offset.
        rejected: The utterances that are outside the grammar, and were written with no words.
    """

    decoded: int
    words: int
    seconds: float
    unfinished: tuple[str, ...]
    failed: tuple[str, ...]
    video_offset: float | None = None
    rejected: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<DecodingSummary of {counted(self.decoded, 'utterance')} and "
            f"{counted(self.words, 'word')}: {len(self.unfinished):,} unfinished, "
            f"{len(self.failed):,} failed>"
        )


@public
def write_decodings(
    results: Mapping[str, Decoding | WfstError] | Iterable[tuple[str, Decoding | WfstError]],
    path: StrPath,
    *,
    ctm: StrPath | None = None,
    nbest_lists: StrPath | None = None,
    nbest_size: int = 10,
    lattices: StrPath | None = None,
    determinize: bool = True,
    parses: StrPath | None = None,
) -> DecodingSummary:
    """Write what `Decoder.decode_all` yields, and log a summary of each kind of warning or error.

    Args:
        results: Each utterance's name, with its result or its error: pairs, or a mapping.
        path: The file of hypotheses, in lines of `utterance word word ...`.
        ctm: A file for each word's time and confidence.
        nbest_lists: A file for the best few word sequences.
        nbest_size: How many of those.
        lattices: A file for a Kaldi text archive of compact lattices.
        determinize: Whether a lattice has one path for each word sequence, as Kaldi's tools
            assume. If not, it is the trellis, with each word's own frames on its arc.
        parses: A file for each utterance's rules and tags, as a JSON object to a line.

    Returns:
        The counts, and the names of the utterances that are unfinished or failed.

    Raises:
        InputError: No utterance was decoded, or `parses` has no grammar. Nothing is written.
        OutputError: A file cannot be written.
    """
    narrowed: list[tuple[str, float]] = []
    writers: list[tuple[StrPath | None, list[str], _Lines]] = [
        (path, [], lambda name, result: [" ".join([name, *result.words])]),
        (ctm, [], _ctm_lines),
        (nbest_lists, [nbest.HEADER], lambda name, r: nbest.nbest_lines(name, r.nbest(nbest_size))),
        (lattices, [], partial(_determinized_lines, narrowed) if determinize else _trellis_lines),
        (parses, [], _parse_lines),
    ]
    decoded, words, seconds, unfinished, failed = 0, 0, 0.0, [], []
    offsets, rejected = PooledOffset(), []
    with (
        UtteranceWarnings() as warnings,
        contextlib.ExitStack() as stack,
        stage("Decoding") as progress,
    ):
        streams = []
        for place, header, lines in writers:
            if place is not None:
                streams.append((stream := stack.enter_context(atomic_file(place)), lines))
                stream.write(join_lines(header))
        for name, result in results.items() if isinstance(results, Mapping) else results:
            try:
                if not isinstance(result, WfstError):
                    texts = [join_lines(lines(name, result)) for _, lines in streams]
            except LimitError as error:  # Its lattice does not fit in memory.
                result = error
            if isinstance(result, WfstError):
                warnings.add_failure(name, result)
                failed.append(name)
                continue
            warnings.add(name, result.warnings)
            if ctm is not None and decoded == 0 and not has_true_times(result):
                logger.warning(ROUGH_TIMES)
            for (stream, _), text in zip(streams, texts, strict=True):
                stream.write(text)
            decoded, words = decoded + 1, words + len(result.words)
            seconds += result.seconds
            offsets.add(result)
            unfinished += [name] * (not result.complete and not result.rejected)
            rejected += [name] * result.rejected
        if decoded == 0:
            raise InputError("no utterance could be decoded.")
        progress.result = f"{decoded:,} of {decoded + len(failed):,} utterances"
    _warn_of_narrowed(narrowed, decoded)
    return DecodingSummary(
        decoded=decoded,
        words=words,
        seconds=seconds,
        unfinished=tuple(unfinished),
        failed=tuple(failed),
        video_offset=offsets.reported(),
        rejected=tuple(rejected),
    )


def _ctm_lines(name: str, result: Decoding) -> Iterator[str]:
    for word, start, end, confidence in timed_words_of(result):
        yield f"{name} 1 {start:.3f} {end - start:.3f} {word} {confidence:.3f}"


def _parse_lines(name: str, result: Decoding) -> Iterator[str]:
    if result.parse is None:
        raise InputError("`parses` needs a JSGF, SRGS or FSG grammar. Name it with `rules`.")
    yield json.dumps({"id": name, **result.parse.as_dict()}, ensure_ascii=False)


def _trellis_lines(name: str, result: Decoding) -> Iterator[str]:
    return lattice_lines(name, *trellis_of(result))


def _determinized_lines(
    narrowed: list[tuple[str, float]], name: str, result: Decoding
) -> Iterator[str]:
    """Return a lattice's lines. If it fits only at a narrower beam, add that to `narrowed`."""
    trellis, weights = trellis_of(result)
    lattice, beam = determinized(trellis, weights)
    if beam < _SAME_BEAM * lattice_beam_of(result):
        narrowed.append((name, beam))
    return lattice_lines(name, lattice, weights, final_weights=True)


def _warn_of_narrowed(narrowed: list[tuple[str, float]], total: int) -> None:
    if narrowed:
        logger.warning(
            "%s of %s would be too large when determinised, and had to be pruned to less than "
            "`lattice_beam`, at the least to %.3g: %s. The best paths are kept. A lower "
            "`lattice_beam` prunes all alike. `determinize=False` writes the whole trellis, but "
            "Kaldi's lattice-lmrescore gives wrong results on that form.",
            f"{len(narrowed):,}",
            counted(total, "lattice"),
            min(beam for _, beam in narrowed),
            examples([name for name, _ in narrowed]),
        )
