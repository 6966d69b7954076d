"""The steps of decoding, which whole utterances, streams and the search for weights all use."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from wfst.arrays import Floats, Longs, Records
from wfst.decode.composition.composition import Composition
from wfst.decode.first_pass.network import Network
from wfst.decode.first_pass.search import Origin, Search, Searcher
from wfst.decode.first_pass.tokens import Settings
from wfst.decode.frames import Matrix, as_matrix, audio_blocks, seem_probabilities, with_gaps
from wfst.decode.fusion.streams import Streams, Surprise, equally_weighted
from wfst.decode.fusion.surprise import excess_surprise
from wfst.decode.fusion.windows import shifted
from wfst.decode.joint import Fusion, JointSearch
from wfst.decode.lattice.trellis import Trellis, Weights
from wfst.decode.parsing import Parser
from wfst.decode.rejection import misfit, path_frames
from wfst.decode.second_pass.lattice_rescoring import History, LatticeRescorer, rescore_trellis
from wfst.decode.second_pass.visual_costs import VisualStates
from wfst.decode.second_pass.visual_model import VisualModel
from wfst.decode.second_pass.visual_rescoring import VisualAlignments
from wfst.errors import InputError
from wfst.graph.acoustic.decoder_graph import DecoderGraph, boundaries_of, options_of

NO_FINAL_STATE = (
    "the search reached no final state, so these are the words of the best unfinished path. The "
    "utterance may be cut short, or `beam` or `max_active` too narrow."
)
NO_EVIDENCE = "no frame of the sound or of the video is both usable and weighted."
ALL_FORBIDDEN = (
    "the second grammar forbids every path of the trellis, so the first grammar's scores stand. "
    "A wider `lattice_beam` may help."
)


class Start(NamedTuple):
    """Where in a stream a trellis starts, and the grammars' states there."""

    frame: int
    video_frame: int
    history: History | None


class Outcome(NamedTuple):
    """An utterance after both passes."""

    first_path: Records
    trellis: Trellis
    alignments: VisualAlignments | None  #: If the trellis is still to be given the video's costs.
    streams: Streams | None  #: If there was video.
    warnings: list[str]


def reaches_final(search: Search, warnings: list[str]) -> bool:
    """Return whether a search can end in a final state, having warned if not."""
    if not (reaches := search.reached_final()):
        warnings.append(NO_FINAL_STATE)
    return reaches


@dataclass(frozen=True, eq=False)
class Passes:
    """A decoder's graph, models and options, with a method for each step of decoding.

    A step that can carry on after a fault adds a message to the `warnings` that it is given.
    """

    graph: DecoderGraph
    network: Network
    settings: Settings
    weights: Weights  #: The second pass's.
    frame_rate: float
    rescorer: LatticeRescorer | None
    visual: VisualModel | None
    visual_states: VisualStates | None
    fusion: Fusion | None = None  #: None if any video only rescores the trellis as it is.
    composition: Composition | None = None  #: For a dynamic graph.
    parser: Parser | None = None

    @property
    def searcher(self) -> Searcher:
        return Searcher(self.network, self.settings, self.composition)

    @cached_property
    def has_true_times(self) -> bool:
        return bool(boundaries_of(self.graph).any())

    @property
    def video_columns(self) -> int:
        return self.visual.hmms.columns if self.visual else 0

    def audio(self, scores: npt.ArrayLike) -> Matrix:
        """Return the audio scores as a matrix that fits the graph."""
        columns = self.graph.columns
        matrix = as_matrix(scores, "the scores", columns or self.network.columns, bool(columns))
        if len(matrix) and seem_probabilities(matrix):
            raise InputError("the scores are probabilities. Give their natural logarithms.")
        return matrix

    def video(self, scores: npt.ArrayLike) -> Floats:
        """Return the video scores as a matrix that fits the visual model."""
        if self.visual is None:
            raise InputError("there is video, and the decoder was given no visual model.")
        matrix = as_matrix(scores, "the video scores", self.visual.hmms.columns, True)
        if len(matrix) and seem_probabilities(matrix):
            raise InputError("the video scores are probabilities. Give their natural logarithms.")
        return with_gaps(matrix, "the video scores")

    def video_frames_in(self, frames: npt.ArrayLike) -> Matrix:
        """Return the nearest video frame boundary to each audio frame boundary."""
        ratio = self.visual.frame_rate / self.frame_rate if self.visual else 0
        return np.asarray(np.floor(np.multiply(frames, ratio) + 0.5), np.int64)

    def audio_blocks(self, matrix: Matrix) -> Iterable[Floats]:
        """Return checked frames. Where the video can stand in for them, some may be missing."""
        if self.fusion and len(matrix):
            return [with_gaps(matrix, "the scores")]
        return audio_blocks(matrix)

    def run(self, scores: npt.ArrayLike, video: npt.ArrayLike | None) -> Outcome:
        """Run both passes over a whole utterance."""
        matrix, warnings = self.audio(scores), list[str]()
        if len(matrix) == 0:
            raise InputError("the utterance is empty: its scores have no frames.")
        frames = self._utterance_video(len(matrix), video, warnings)
        if self.fusion and frames is not None:
            return self._run_jointly(self.fusion, matrix, frames, warnings)
        if self.fusion and self.weights.audio_weight == 0:
            raise InputError("the utterance has no usable video, and `audio_weight` is 0.")
        search = Search(self.searcher)
        for block in audio_blocks(matrix):
            search.advance(block)
        first = search.trellis(ending=reaches_final(search, warnings))
        trellis, alignments = self.second_pass(first, frames, warnings)
        streams = None
        if alignments and frames is not None:
            count = int(self.video_frames_in(len(matrix)))
            streams = equally_weighted(matrix[:, :1].astype(np.float32), shifted(frames, 0, count))
        path = first.best_path(self.weights._replace(audio_weight=1.0))
        return Outcome(path, trellis, alignments, streams, warnings)

    def _run_jointly(
        self, fusion: Fusion, matrix: Matrix, video: Floats, warnings: list[str]
    ) -> Outcome:
        centres = self.video_frames_in(np.arange(len(matrix) + 1))
        audio = with_gaps(matrix, "the scores")
        streams = fusion.weigher.streams(audio, video, int(centres[-1]), self.surprise())
        warnings += streams.warnings(1)
        if not self.has_evidence(streams):
            raise InputError(NO_EVIDENCE)
        search = self.joint_search(fusion, streams, centres)
        first = search.trellis(ending=(ending := reaches_final(search.first_pass, warnings)))
        if fusion.is_joint:
            path = first.best_path(self.weights)
        else:
            heard = search.first_pass.trellis(ending=ending)
            path = heard.best_path(self.weights._replace(audio_weight=1.0))
        return Outcome(path, self.second_pass(first, None, warnings)[0], None, streams, warnings)

    def has_evidence(self, streams: Streams) -> bool:
        heard = self.weights.audio_weight and streams.audio_weights.any()
        return bool(heard or (self.weights.video_weight and streams.video_weights.any()))

    def surprise(self, origin: Origin | None = None, first: int = 0) -> Surprise:
        """Return the judge of a sound whose words start from `origin`, at frame `first`."""
        return partial(excess_surprise, self.searcher, origin, first)

    def misfit(self, scores: npt.ArrayLike, trellis: Trellis, path: Records) -> float:
        """Return how badly a path fits the sound."""
        columns, in_words = path_frames(trellis, path, self.network.label_columns)
        is_ctc, blank = self.graph.kind == "ctc", options_of(self.graph).get("blank_column", 0)
        return misfit(
            self.audio(scores), columns, in_words,
            frame_rate=self.frame_rate, blank=blank if is_ctc else None,
        )  # fmt: skip

    def joint_search(
        self, fusion: Fusion, streams: Streams, centres: Longs, origin: Origin | None = None
    ) -> JointSearch:
        return JointSearch(self.searcher, self.weights, fusion, streams, centres, origin)

    def second_pass(
        self,
        trellis: Trellis,
        video: Floats | None,
        warnings: list[str],
        start: Start | None = None,
    ) -> tuple[Trellis, VisualAlignments | None]:
        """Return the trellis under the second grammar, and its alignments if there is video."""
        start = start or Start(0, 0, None)
        alignments = None if video is None else self._align_video(trellis, video, start)
        if self.rescorer is None:
            return trellis, alignments
        # The grammar's search prunes, so it should already have the video's costs.
        informed = alignments.estimated(self.weights) if alignments else trellis
        history, beam = start.history or self.rescorer.start, self.settings.lattice_beam
        rescored = rescore_trellis(informed, self.rescorer, history, self.weights, beam)
        if len(rescored.arcs) == 0:
            warnings.append(ALL_FORBIDDEN)
            return trellis, alignments
        return rescored, None if video is None else self._align_video(rescored, video, start)

    def _utterance_video(
        self, frames: int, scores: npt.ArrayLike | None, warnings: list[str]
    ) -> Floats | None:
        """Return an utterance's checked video scores, or None if it has none that can be used."""
        if scores is None:
            return None
        try:
            video = self.video(scores)
        except InputError as error:
            if self.visual is None:
                raise
            warnings.append(f"{error} The sound alone was decoded.")
            return None
        rate = self.visual.frame_rate if self.visual else 1
        video_seconds, audio_seconds = len(video) / rate, frames / self.frame_rate
        if abs(video_seconds - audio_seconds) > 0.2 + 0.1 * audio_seconds:
            warnings.append(
                f"the video lasts {video_seconds:.2f} s and the audio {audio_seconds:.2f} s. "
                "Check `VisualModel.frame_rate` and `frame_rate`."
            )
        return video

    def _align_video(
        self, trellis: Trellis, video: Floats, start: Start
    ) -> VisualAlignments | None:
        """Align `video`, which starts at the first node, and is cut or padded to fit."""
        frames = trellis.nodes["frame"].astype(np.int64) + start.frame
        centres = self.video_frames_in(frames) - start.video_frame
        fitted = np.full((max(int(centres[-1]), 0), video.shape[1]), np.nan, np.float32)
        fitted[: len(video)] = video[: len(fitted)]
        if self.visual_states is None or np.isnan(fitted).all():
            return None
        return VisualAlignments(trellis, self.visual_states, fitted, centres)
