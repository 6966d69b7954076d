"""The steps of decoding, which whole utterances, streams and the search for weights all use."""

from dataclasses import dataclass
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
from wfst.decode.second_pass.visual import SeenTrellis, Spellings, VisualModel
from wfst.errors import InputError
from wfst.graph.acoustic.decoder_graph import DecoderGraph

NO_FINAL_STATE = (
    "the search reached no final state, so these are the words of the best unfinished path. The "
    "utterance may be cut short, or --beam or --max-active too narrow."
)
ALL_FORBIDDEN = (
    "the second grammar forbids every path of the trellis, so the first grammar's scores stand. "
    "A wider --lattice-beam may help."
)


class Start(NamedTuple):
    """Where in a stream a trellis starts."""

    frame: int
    video_frame: int
    history: History | None


@dataclass(frozen=True, eq=False)
class Passes:
    """A step that can carry on after a fault adds a message to the `warnings` that it is given."""

    graph: DecoderGraph
    network: Network
    settings: Settings
    weights: Weights  #: The second pass's.
    frame_rate: float
    swap: LatticeRescorer | None
    visual: VisualModel | None
    spellings: Spellings | None

    @property
    def first_weights(self) -> Weights:
        return self.weights._replace(audio_weight=1.0)

    def audio(self, scores: npt.ArrayLike) -> Matrix:
        columns = self.graph.columns
        matrix = as_matrix(scores, "the scores", columns or self.network.columns, bool(columns))
        if len(matrix) and seem_probabilities(matrix):
            raise InputError("the scores are probabilities. Give their natural logarithms.")
        return matrix

    def video(self, scores: npt.ArrayLike) -> Floats:
        if self.visual is None:
            raise InputError("there is video, and the decoder was given no visual model.")
        matrix = as_matrix(scores, "the video scores", self.visual.hmms.columns, True)
        if len(matrix) and seem_probabilities(matrix):
            raise InputError("the video scores are probabilities. Give their natural logarithms.")
        return video_frames(matrix)

    def video_frames_in(self, frames: npt.ArrayLike) -> Matrix:
        """Return the nearest edge between video frames to each edge between audio frames."""
        ratio = self.visual.frame_rate / self.frame_rate if self.visual else 0
        return np.asarray(np.floor(np.multiply(frames, ratio) + 0.5), np.int64)

    def first_pass(self, scores: npt.ArrayLike, warnings: list[str]) -> Trellis:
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
    ) -> tuple[Trellis, SeenTrellis | None]:
        """Return the trellis under the second grammar, and its alignments if there is video."""
        start = start or Start(0, 0, None)
        seen = None if video is None else self._seen(trellis, video, start)
        if self.swap is None:
            return trellis, seen
        # The grammar's search prunes, so it should already know what the video has to say.
        informed = seen.estimated(self.weights) if seen else trellis
        history, beam = start.history or self.swap.start, self.settings.lattice_beam
        swapped = rescore_trellis(informed, self.swap, history, self.weights, beam)
        if len(swapped.arcs) == 0:
            warnings.append(ALL_FORBIDDEN)
            return trellis, seen
        return swapped, None if video is None else self._seen(swapped, video, start)

    def utterance_video(
        self, trellis: Trellis, scores: npt.ArrayLike | None, warnings: list[str]
    ) -> Floats | None:
        """Return None where there is only the sound to go by."""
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
        seen, heard = len(video) / rate, trellis.nodes["frame"][-1] / self.frame_rate
        if abs(seen - heard) > 0.2 + 0.1 * heard:
            warnings.append(
                f"the video lasts {seen:.2f} s and the sound {heard:.2f} s. "
                "Check --video-rate and --frame-rate."
            )
        return video

    def _seen(self, trellis: Trellis, video: Floats, start: Start) -> SeenTrellis | None:
        """`video` starts at the first node. It is cut, or filled with missing frames, to fit."""
        frames = trellis.nodes["frame"].astype(np.int64) + start.frame
        centres = self.video_frames_in(frames) - start.video_frame
        fitted = np.full((max(int(centres[-1]), 0), video.shape[1]), np.nan, np.float32)
        fitted[: len(video)] = video[: len(fitted)]
        if self.spellings is None or np.isnan(fitted).all():
            return None
        return SeenTrellis(trellis, self.spellings, fitted, centres)
