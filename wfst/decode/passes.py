"""The steps of decoding, which whole utterances, streams and the search for weights all use."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from wfst.arrays import Floats
from wfst.decode.first_pass.network import Network
from wfst.decode.first_pass.search import Search
from wfst.decode.first_pass.tokens import Settings
from wfst.decode.frames import Matrix, as_matrix, audio_blocks, seem_probabilities, video_frames
from wfst.decode.lattice.trellis import Trellis, Weights
from wfst.decode.second_pass.lattice_rescoring import History, LatticeRescorer, rescore_trellis
from wfst.decode.second_pass.visual import VisualAlignments, VisualModel, VisualStates
from wfst.errors import InputError
from wfst.graph.acoustic.decoder_graph import DecoderGraph, boundaries_of

NO_FINAL_STATE = (
    "the search reached no final state, so these are the words of the best unfinished path. The "
    "utterance may be cut short, or `beam` or `max_active` too narrow."
)
ALL_FORBIDDEN = (
    "the second grammar forbids every path of the trellis, so the first grammar's scores stand. "
    "A wider `lattice_beam` may help."
)


class Start(NamedTuple):
    """Where in a stream a trellis starts, and the grammars' states there."""

    frame: int
    video_frame: int
    history: History | None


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

    @cached_property
    def has_true_times(self) -> bool:
        return bool(boundaries_of(self.graph).any())

    @property
    def first_weights(self) -> Weights:
        return self.weights._replace(audio_weight=1.0)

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
        return video_frames(matrix)

    def video_frames_in(self, frames: npt.ArrayLike) -> Matrix:
        """Return the nearest video frame boundary to each audio frame boundary."""
        ratio = self.visual.frame_rate / self.frame_rate if self.visual else 0
        return np.asarray(np.floor(np.multiply(frames, ratio) + 0.5), np.int64)

    def first_pass(self, scores: npt.ArrayLike, warnings: list[str]) -> Trellis:
        """Search a whole utterance, and return its trellis."""
        matrix = self.audio(scores)
        if len(matrix) == 0:
            raise InputError("the utterance is empty: its scores have no frames.")
        search = Search(self.network, self.settings)
        for block in audio_blocks(matrix):
            search.advance(block)
        if not (ending := search.reached_final()):
            warnings.append(NO_FINAL_STATE)
        return search.trellis(ending=ending)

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

    def utterance_video(
        self, trellis: Trellis, scores: npt.ArrayLike | None, warnings: list[str]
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
        video_seconds, audio_seconds = (
            len(video) / rate,
            trellis.nodes["frame"][-1] / self.frame_rate,
        )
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
