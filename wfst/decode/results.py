"""What decoding gives: words with times and confidences, and the trellis behind them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from wfst.arrays import Doubles, Records
from wfst.decode.lattice.oracle import oracle_errors
from wfst.decode.lattice.trellis import Trellis, Weights
from wfst.errors import InputError, counted
from wfst.fst.symbols import SymbolTable
from wfst.lm.rules.parse import Parse
from wfst.progress import logger
from wfst.public import public
from wfst.text.corpus import check_sentence

_WORDS_SHOWN = 30
ROUGH_TIMES = (
    "the graph marks no word boundaries, so a word's time runs from its label to the next word's. "
    "It may be off by a word's length, and includes silence. True times need a graph from `wfst "
    "graph`, of a G that writes the words that it reads."
)


class TimedWord(NamedTuple):
    """A recognised word with its time and confidence, as in a line of a CTM file.

    Attributes:
        word: The word.
        start: When it starts, in seconds.
        end: When it ends, in seconds.
        confidence: Its posterior probability in the trellis, at its middle frame.
    """

    word: str
    start: float
    end: float
    confidence: float


class Hypothesis(NamedTuple):
    """One entry of an n-best list. The arguments are also its attributes.

    Args:
        words: The word sequence.
        cost: The weighted sum of the three parts below, plus the insertion penalties.
        acoustic: The negated log likelihood of the audio, unscaled but for automatic weights.
        visual: That of the video, or 0.
        graph: The cost of the grammar, the pronunciations, silence and the HMMs' transitions.
    """

    words: tuple[str, ...]
    cost: float
    acoustic: float
    visual: float
    graph: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VideoAlignment:
    """What part the video had in a `Decoding`.

    Attributes:
        offset: How many seconds late the video was taken to be. It was moved back by that much.
        words: The best words, with their times in the video after that move.
        audio_weights: The weight of each frame of the sound.
        video_weights: That of each frame of the video. A frame that was left out has 0.
    """

    offset: float
    words: tuple[TimedWord, ...]
    audio_weights: Doubles
    video_weights: Doubles

    def __repr__(self) -> str:
        return f"<VideoAlignment of {counted(len(self.words), 'word')}, offset {self.offset:g} s>"


class VideoFacts(NamedTuple):
    """What a `Decoding` keeps of its streams, which is not their scores."""

    frame_rate: float
    offset: int
    offset_evidence: Doubles | None
    audio_weights: Doubles
    video_weights: Doubles


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Decoding:
    """The result of decoding one utterance.

    Attributes:
        words: The best word sequence.
        cost: Its total cost, in the graph's units.
        first_pass: The best words before any second pass. Joint fusion is part of the first.
        complete: Whether the search reached a final state.
        warnings: What went wrong without stopping the decoding, such as unusable video.
        rejected: Whether the decoder's `reject` found the utterance to be outside the grammar. It
            then has no `words`, and `nbest` has the nearest sentences.
        misfit: Under `reject`, how far the best path's scores lie below the best of each frame of
            speech, on average.
        parse: The rules and tags of `words`, if the decoder has a rule grammar.
    """

    words: tuple[str, ...]
    cost: float
    first_pass: tuple[str, ...]
    complete: bool
    warnings: tuple[str, ...]
    rejected: bool = False
    misfit: float | None = None
    parse: Parse | None = None
    _trellis: Trellis
    _weights: Weights
    _symbols: SymbolTable
    _frame_rate: float
    _lattice_beam: float
    _has_true_times: bool = True
    _video: VideoFacts | None = None

    def __repr__(self) -> str:
        shown = " ".join(self.words[:_WORDS_SHOWN]) + " …" * (len(self.words) > _WORDS_SHOWN)
        return f"<Decoding {shown!r}>"

    @property
    def seconds(self) -> float:
        """The utterance's duration."""
        return int(self._trellis.nodes["frame"][-1]) / self._frame_rate

    @cached_property
    def timed_words(self) -> tuple[TimedWord, ...]:
        """The best words, each with its time and confidence."""
        if not self._has_true_times:
            logger.warning(ROUGH_TIMES)
        return timed_words_of(self)

    @cached_property
    def video(self) -> VideoAlignment | None:
        """The video's offset, weights and word times, or None if there was no video."""
        if (facts := self._video) is None:
            return None
        path = self._trellis.best_path(self._weights)
        spoken, times = (
            path[path["word"] > 0],
            self._trellis.nodes["video_frame"] / facts.frame_rate,
        )
        edges = zip(times[spoken["source"]].tolist(), times[spoken["target"]].tolist(), strict=True)
        return VideoAlignment(
            offset=facts.offset / facts.frame_rate,
            words=tuple(
                word._replace(start=start, end=end)
                for word, (start, end) in zip(timed_words_of(self), edges, strict=not self.rejected)
            ),
            audio_weights=self._weights.audio_weight * facts.audio_weights,
            video_weights=self._weights.video_weight * facts.video_weights,
        )

    def nbest(self, count: int) -> list[Hypothesis]:
        """List the best distinct word sequences of the trellis.

        Args:
            count: How many. There are fewer if the lattice beam has left fewer.

        Returns:
            The hypotheses, best first.

        Raises:
            InputError: `count` is below 1.
        """
        if count < 1:
            raise InputError("an n-best list has at least one entry.")
        return [
            Hypothesis(
                words_of(path, self._symbols),
                float(self._weights.costs(path).sum()),
                *(float(path[part].sum()) for part in ("acoustic", "visual", "graph")),
            )
            for path in self._trellis.best_paths(self._weights, count)
        ]

    def oracle_errors(self, reference: Sequence[str]) -> int:
        """Count the word errors of the trellis's path that is closest to a reference.

        Args:
            reference: The true words.

        Returns:
            The fewest substitutions, deletions and insertions of any path.
        """
        return oracle_errors(self._trellis, check_sentence(reference), self._symbols)


def trellis_of(result: Decoding) -> tuple[Trellis, Weights]:
    """Return a result's trellis, and the weights that it was decoded with."""
    return result._trellis, result._weights


def video_facts_of(result: Decoding) -> VideoFacts | None:
    return result._video


def has_true_times(result: Decoding) -> bool:
    """Return whether a result's graph marks word boundaries."""
    return result._has_true_times


def timed_words_of(result: Decoding) -> tuple[TimedWord, ...]:
    """Like `Decoding.timed_words`, with no warning."""
    if result.rejected:
        return ()
    path = result._trellis.best_path(result._weights)
    return timed(result._trellis, path, result._weights, result._symbols, result._frame_rate)


def lattice_beam_of(result: Decoding) -> float:
    """Return the lattice beam that a result's decoder was given."""
    return result._lattice_beam


def without_unused_words(result: Decoding) -> Decoding:
    """Return `result` with only its trellis's words in its word table, to be small to send."""
    labels = {label for label in result._trellis.arcs["word"].tolist() if label > 0}
    return replace(result, _symbols=SymbolTable({result._symbols.symbol(n): n for n in labels}))


def words_of(path: Records, symbols: SymbolTable) -> tuple[str, ...]:
    return tuple(symbols.symbol(word) for word in path["word"].tolist() if word > 0)


def timed(
    trellis: Trellis,
    path: Records,
    weights: Weights,
    symbols: SymbolTable,
    frame_rate: float,
    first_frame: int = 0,
) -> tuple[TimedWord, ...]:
    """Return a path's words with their times and confidences. `first_frame` is added."""
    arcs, frames = path[path["word"] > 0], trellis.nodes["frame"].astype(float) + first_frame
    starts, ends = ((frames[arcs[side]] / frame_rate).tolist() for side in ("source", "target"))
    confidences = trellis.confidences(weights, arcs).tolist()
    return tuple(map(TimedWord, words_of(arcs, symbols), starts, ends, confidences))
