"""The part of a stream that is not committed yet, and the search over it."""

import numpy as np

from wfst.arrays import Floats
from wfst.decode.first_pass.search import Origin, Search
from wfst.decode.fusion.agreement import WINDOW_SECONDS
from wfst.decode.fusion.windows import shifted
from wfst.decode.joint import Fusion
from wfst.decode.lattice.trellis import Trellis
from wfst.decode.passes import NO_EVIDENCE, Passes, Start, reaches_final

#: A joint search is repeated only once this share of its frames is new.
_LEAST_NEW = 0.2


class SearchedPart:
    """The first pass goes on from block to block, and the video only rescores its trellis."""

    is_due = True  #: Whether enough has come for another trellis.

    def __init__(self, passes: Passes, kept_frames: int) -> None:
        self._passes, self._kept_frames = passes, kept_frames
        self._search = Search(passes.searcher)
        self._recent: Floats = np.empty((0, 0), np.float32)

    @property
    def frames(self) -> int:
        return self._search.frames

    def advance(self, block: Floats) -> None:
        self._search.advance(block)
        recent = [self._recent, block] if len(self._recent) else [block]
        self._recent = np.concatenate(recent)[-self._kept_frames :]

    def trellis(
        self, video: Floats, start: Start, warnings: list[str], is_last: bool, between_words: bool
    ) -> Trellis:
        """Return the trellis after both passes. `video` starts at `start`."""
        passes = self._passes
        if not is_last:
            self._search.prune()
        ending = is_last and reaches_final(self._search, warnings)
        first = self._search.trellis(ending=ending, between_words=between_words)
        trellis, alignments = passes.second_pass(first, video, warnings, start)
        if alignments:
            return alignments.aligned(passes.weights)
        frames = passes.video_frames_in(trellis.nodes["frame"].astype(np.int64) + start.frame)
        trellis.nodes["video_frame"] = np.maximum(frames - start.video_frame, 0)
        return trellis

    def start_from(self, node: np.void, video: Floats) -> None:
        """Forget what lies before a node of the last trellis, whose `video` it was."""
        self._search.start_from(int(node["token"]))

    def skip_silence(self, node: np.void, video: Floats, video_frames: int) -> None:
        """Search again from a node, as if only the latest frames followed it.

        Committing to a token within the silence would be a choice of what may follow.
        """
        origin = self._search.origin_of(node["token"])
        self._search = Search(self._passes.searcher, origin)
        self._search.advance(self._recent)


class JointPart:
    """Both passes are run afresh each time, since later frames change the weights of earlier ones.

    Some seconds of what was committed are kept, for the weights and the offset to be judged on.
    """

    def __init__(self, passes: Passes, fusion: Fusion, kept_frames: int) -> None:
        self._passes, self._fusion, self._kept_frames = passes, fusion, kept_frames
        self.frames = self._searched = 0
        self._origin: Origin | None = None
        self._last: Search | None = None
        self._blocks: list[Floats] = []  #: The context, and then the open frames.
        self._video = np.empty((0, passes.video_columns), np.float32)  #: The context alone.

    @property
    def is_due(self) -> bool:
        return self.frames - self._searched >= _LEAST_NEW * self.frames

    def advance(self, block: Floats) -> None:
        self._blocks.append(block[:, : self._passes.network.columns].copy())
        self.frames += len(block)

    def trellis(
        self, video: Floats, start: Start, warnings: list[str], is_last: bool, between_words: bool
    ) -> Trellis:
        """Return the trellis after both passes. `video` starts at `start`."""
        passes, audio, self._searched = self._passes, np.concatenate(self._blocks), self.frames
        context = len(audio) - self.frames
        centres = passes.video_frames_in(start.frame + np.arange(self.frames + 1))
        before = max(start.video_frame - int(passes.video_frames_in(start.frame - context)), 0)
        video = np.concatenate([shifted(self._video, len(self._video) - before, before), video])
        count = before + max(int(centres[-1]) - start.video_frame, 0)
        surprise = passes.surprise(self._origin, context)
        streams = self._fusion.weigher.streams(audio, video, count, surprise)
        # The newest frames are judged on little, so only a lasting fault gets a warning.
        warnings += streams.warnings(round(WINDOW_SECONDS * self._fusion.weigher.video_rate))
        warnings += [NO_EVIDENCE] * (not passes.has_evidence(streams))
        streams = streams.after(context, before)
        search = passes.joint_search(
            self._fusion, streams, centres - start.video_frame, self._origin
        )
        self._last = search.first_pass
        ending = is_last and reaches_final(search.first_pass, warnings)
        first = search.trellis(ending=ending, between_words=between_words)
        return passes.second_pass(first, None, warnings, start)[0]

    def start_from(self, node: np.void, video: Floats) -> None:
        """Forget what lies before a node of the last trellis, whose `video` it was."""
        self._restart(node, self.frames - int(node["frame"]), video, int(node["video_frame"]))

    def skip_silence(self, node: np.void, video: Floats, video_frames: int) -> None:
        """Search again from a node, as if only the latest frames followed it."""
        self._restart(node, self._kept_frames, video, video_frames)

    def _restart(self, node: np.void, frames: int, video: Floats, video_frames: int) -> None:
        weigher = self._fusion.weigher
        self._origin = self._last.origin_of(node["token"]) if self._last else None
        self.frames = self._searched = frames
        kept = frames + round(WINDOW_SECONDS * weigher.audio_rate)
        self._blocks = [np.concatenate(self._blocks)[-kept:].copy()]
        kept = round(WINDOW_SECONDS * weigher.video_rate) + weigher.states.shift + 1
        self._video = np.concatenate([self._video, shifted(video, 0, video_frames)])[-kept:].copy()
