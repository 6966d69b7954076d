"""One offset between sound and video for a batch, from the evidence of all its utterances."""

from wfst.arrays import Doubles
from wfst.decode.fusion.agreement import likeliest_offset
from wfst.decode.results import Decoding, video_facts_of
from wfst.progress import logger

#: Lips lead the voice by up to about this much in any recording.
_USUAL_SECONDS = 0.06


class PooledOffset:
    """Adds up the evidence. In loud noise no single utterance has enough."""

    def __init__(self) -> None:
        self._evidence: dict[float, Doubles] = {}  #: By the video's frame rate.

    def add(self, result: Decoding) -> None:
        if (facts := video_facts_of(result)) and facts.offset_evidence is not None:
            rate = facts.frame_rate
            self._evidence[rate] = facts.offset_evidence + self._evidence.get(rate, 0)

    def reported(self) -> float | None:
        """Return how many seconds late the video is, with a warning if that is unusual."""
        if len(self._evidence) != 1:
            return None
        [(rate, evidence)] = self._evidence.items()
        if abs(seconds := likeliest_offset(evidence, rate)) > _USUAL_SECONDS:
            logger.warning(
                "the video is %.2f s %s than the sound. Each utterance was shifted as far as its "
                "own scores showed. If all have this offset, `video_offset=%.2f` is surer.",
                abs(seconds),
                "later" if seconds > 0 else "earlier",
                seconds,
            )
        return seconds
