"""The options of fusion that are a number or a word, as users give them."""

import math
import re
from typing import Literal

from wfst.errors import InputError

FusionMode = Literal["rescore", "joint"]
AUTO = "auto"
MAX_REALIGN_SECONDS, DEFAULT_REALIGN_SECONDS = 1.0, 0.08
_MAX_OFFSET_SECONDS = 60.0


def parse_video_weight(weight: float | str) -> tuple[float, bool]:
    """Return the weight, or the gain of automatic weights, and whether they are automatic."""
    if not isinstance(weight, str):
        return float(weight), False
    if match := re.fullmatch(rf"{AUTO}(?::(\d*\.?\d+(?:e[-+]?\d+)?))?", weight):
        return float(match[1] or 1), True
    try:
        return float(weight), False
    except ValueError:
        raise InputError(
            f"`video_weight` is a number, auto, or auto with a gain, as auto:1.5. It is {weight!r}."
        ) from None


def video_weight_of(gain: float, is_automatic: bool) -> float | str:
    """The inverse of `parse_video_weight`."""
    return gain if not is_automatic else AUTO if gain == 1 else f"{AUTO}:{gain:g}"


def parse_offset(offset: float | str | None, is_automatic: bool = False) -> float | None:
    """Return the video's offset in seconds, or None if it is to be found."""
    if offset == AUTO or (offset is None and is_automatic):
        return None
    try:
        seconds = float(offset or 0)
    except ValueError:
        seconds = math.nan
    if not abs(seconds) <= _MAX_OFFSET_SECONDS:
        raise InputError(f"`video_offset` is {AUTO}, or seconds within a minute of 0.")
    return seconds


def fusion_mode(mode: FusionMode | None, is_automatic: bool) -> FusionMode:
    return mode or ("joint" if is_automatic else "rescore")
