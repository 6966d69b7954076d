"""Online decoding: both passes over endless input, a block at a time (ABCP1 report, section 2.1).

After each block the second pass searches the trellis of what is still open. The words of its best
path that ended long enough ago are committed, and the first pass drops every other path to there.
"""

import math
from dataclasses import replace

import numpy as np
import numpy.typing as npt

from wfst.arrays import Floats, Records
from wfst.decode.lattice.trellis import Trellis
from wfst.decode.open_parts import JointPart, SearchedPart
from wfst.decode.passes import Passes, Start
from wfst.decode.results import ROUGH_TIMES, TimedWord, timed, words_of
from wfst.errors import InputError
from wfst.progress import logger
from wfst.public import public

#: After this many seconds, a word that is still open is committed, and a silence is shortened.
MAX_OPEN_SECONDS = 8.0
MAX_VIDEO_LEAD, _DRIFT_SECONDS = 60, 3
_CHECK_RATES = "Check both frame rates."


@public
class Stream:
    """An online decoding in progress, from `Decoder.stream`. Its memory is bounded.

    Attributes:
        partial: The best guess at the words after the committed ones. It may still change.
    """

    partial: tuple[str, ...] = ()

    def __init__(self, passes: Passes, delay: float, many_sentences: bool) -> None:
        if not 0 <= delay < math.inf:
            raise InputError("`delay` must be at least 0 seconds.")
        settings = passes.settings._replace(restarts=bool(many_sentences))
        self._passes = replace(passes, settings=settings)
        self._delay = round(delay * passes.frame_rate)
        self._kept_frames = self._delay + max(round(passes.frame_rate), 1)
        self._warned: set[str] = set()
        self._reset(0)
        if not passes.has_true_times:
            self._warn([ROUGH_TIMES])

    def __repr__(self) -> str:
        return f"<Stream at {self._seconds():.2f} s, partial {' '.join(self.partial)!r}>"

    def _seconds(self) -> float:
        return (self._frame + self._search.frames) / self._passes.frame_rate

    def _reset(self, frame: int) -> None:
        passes = self._passes
        self.partial = ()
        self._search = (
            JointPart(passes, passes.fusion, self._kept_frames)
            if passes.fusion
            else SearchedPart(passes, self._kept_frames)
        )
        self._history = passes.rescorer.start if passes.rescorer else None
        #: Where the open part starts, in the audio and in the video.
        self._frame, self._video_frame = frame, int(passes.video_frames_in(frame))
        self._video = np.empty((0, passes.video_columns), np.float32)
        self._video_end = self._video_frame  #: How much video has come, missing frames included.

    def feed(self, scores: npt.ArrayLike, video: npt.ArrayLike | None = None) -> list[TimedWord]:
        """Decode the next block of frames. About 2 seconds is a good size.

        Args:
            scores: The next audio scores, with a row for each frame.
            video: The next video scores, or None if the video is missing for this block.

        Returns:
            The words that are now committed, and will not change.

        Raises:
            InputError: The block is refused, which changes nothing. Or no path survives it, and
                the stream starts afresh.
        """
        blocks = list(self._passes.audio_blocks(self._passes.audio(scores)))
        end = self._frame + self._search.frames + sum(map(len, blocks))
        frames = self._video_up_to(end, video)
        late = max(0, self._video_frame - self._video_end)
        self._video = np.concatenate([self._video, frames[late:]])
        self._video_end += len(frames)
        try:
            for block in blocks:
                self._search.advance(block)
            return self._commit() if blocks and self._search.is_due else []
        except InputError:
            self._reset(end)
            raise

    def _video_up_to(self, end: int, video: npt.ArrayLike | None) -> Floats:
        """Return a block's video, having checked that it keeps pace with the audio."""
        due = int(self._passes.video_frames_in(end)) - self._video_end
        if video is None:
            return np.full((max(0, due), self._video.shape[1]), np.nan, np.float32)
        frames, visual = self._passes.video(video), self._passes.visual
        lead = (len(frames) - due) / (visual.frame_rate if visual else 1)
        if lead > MAX_VIDEO_LEAD:
            raise InputError(f"the video is {lead:.0f} s ahead of the audio. {_CHECK_RATES}")
        if abs(lead) > _DRIFT_SECONDS:
            self._warn(
                [f"the video and the audio are over {_DRIFT_SECONDS} s apart. {_CHECK_RATES}"]
            )
        return frames

    def finish(self) -> list[TimedWord]:
        """End the sentence. More frames start a new one.

        Returns:
            The words that `feed` has not returned.
        """
        words: tuple[TimedWord, ...] = ()
        try:
            if self._search.frames:
                trellis = self._trellis(is_last=True)
                words = self._timed(trellis, trellis.best_path(self._passes.weights))
        finally:
            self._reset(self._frame + self._search.frames)
        return list(words)

    def _commit(self) -> list[TimedWord]:
        """Return the words that ended at least the delay ago, and restart the search after them."""
        search, passes = self._search, self._passes
        # The newest frame stays open, since a word may go on in the next.
        latest = search.frames - max(self._delay, 1)
        trellis, path, count, is_overdue = self._best_before(latest, False)
        if is_overdue and passes.graph.kind == "ctc":
            # Blanks cost nothing inside a word, so a path may be waiting there for a longer one.
            trellis, path, count, is_overdue = self._best_before(latest, True)
        is_long_silence = is_overdue and path["word"][count] == 0
        count += is_overdue and not is_long_silence
        self.partial = words_of(path[count:], passes.graph.words)
        words = self._timed(trellis, path[:count])
        if passes.rescorer and self._history:
            self._history = passes.rescorer.after(self._history, path["word"][:count].tolist())
        node = trellis.nodes[path["source"][count]]
        if is_long_silence:
            frames = search.frames - self._kept_frames
            video_frame = int(passes.video_frames_in(self._frame + frames))
            video_frames = max(0, video_frame - self._video_frame)
            search.skip_silence(node, self._video, video_frames)
            self._move_on(frames, video_frames)
        elif count:
            search.start_from(node, self._video)
            self._move_on(int(node["frame"]), int(node["video_frame"]))
        return list(words)

    def _best_before(self, latest: int, between_words: bool) -> tuple[Trellis, Records, int, bool]:
        """Return the trellis, its best path, and how many arcs of that end by frame `latest`.

        The last is whether the next arc has been open for too long.
        """
        trellis = self._trellis(between_words=between_words)
        path, frames = trellis.best_path(self._passes.weights), trellis.nodes["frame"]
        count = int(np.sum(frames[path["target"]] <= latest))
        seconds = (latest - frames[path["source"][count]]) / self._passes.frame_rate
        return trellis, path, count, bool(seconds > MAX_OPEN_SECONDS)

    def _move_on(self, frames: int, video_frames: int) -> None:
        self._frame += frames
        self._video_frame += video_frames
        self._video = self._video[video_frames:]

    def _trellis(self, *, is_last: bool = False, between_words: bool = False) -> Trellis:
        start, warnings = Start(self._frame, self._video_frame, self._history), list[str]()
        trellis = self._search.trellis(self._video, start, warnings, is_last, between_words)
        self._warn(warnings)
        return trellis

    def _timed(self, trellis: Trellis, path: Records) -> tuple[TimedWord, ...]:
        passes = self._passes
        return timed(
            trellis, path, passes.weights, passes.graph.words, passes.frame_rate, self._frame
        )

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings:
            if warning not in self._warned:
                logger.warning("the stream, at %.1f s: %s", self._seconds(), warning)
        self._warned.update(warnings)
