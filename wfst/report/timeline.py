"""A picture of streams along one time axis: for each, its words and a curve."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from wfst.report.markup import Markup, tag

_LEAST_WIDTH, _PER_SECOND, _LEFT, _RIGHT = 1000, 220, 56, 16
_WORDS, _CURVE, _GAP = 24, 48, 8


class Track(NamedTuple):
    name: str
    words: Sequence[tuple[str, float, float]]  #: Each with its start and its end.
    weights: Sequence[float]  #: At even steps.


def timeline(title: str, seconds: float, tracks: Sequence[Track]) -> Markup:
    """Draw two tracks with their words facing each other, so that the edges can be compared."""
    width = max(_LEAST_WIDTH, round(_PER_SECOND * seconds))
    scale, middle = (width - _LEFT - _RIGHT) / seconds, _CURVE + 2 * _GAP + _WORDS
    shapes = []
    tops = (middle - _WORDS, _GAP), (middle + 2, middle + 2 + _WORDS + _GAP)
    for track, (words_top, curve_top) in zip(tracks, tops, strict=True):
        shapes.append(tag("text", track.name, x=0, y=words_top + 17))
        for word, start, end in track.words:
            x, length = _LEFT + scale * start, scale * (end - start)
            shapes += [
                tag("rect", x=x, y=words_top, width=length, height=_WORDS, class_="word"),
                tag("text", word, x=x + length / 2, y=words_top + 16, class_="small centred"),
            ]
        shapes += _curve(track.weights, curve_top, scale * seconds)
    height = 2 * middle + 20
    for second in range(math.floor(seconds) + 1):
        x = _LEFT + scale * second
        shapes.append(tag("text", f"{second} s", x=x, y=height - 4, class_="small centred"))
    picture = tag(
        "svg", *shapes, viewBox=f"0 0 {width} {height}", role="img", aria_label=title,
        style=f"width: {width}px",
    )  # fmt: skip
    scrolled = tag("div", picture, class_="wide")
    return tag("figure", tag("figcaption", title), scrolled, class_="timeline")


def _curve(weights: Sequence[float], top: int, length: float) -> list[Markup]:
    floor, step, highest = top + _CURVE, length / len(weights), math.ceil(max(1, *weights))
    points = (
        f"{_LEFT + step * (place + 0.5):.1f},{floor - _CURVE * weight / highest:.1f}"
        for place, weight in enumerate(weights)
    )
    labels = (
        tag("text", f"{value}", x=_LEFT - 6, y=y + 4, text_anchor="end", class_="small")
        for value, y in ((0, floor), (highest, top))
    )
    axes = tag("path", d=f"M{_LEFT} {top}V{floor}h{length:.1f}", class_="axis")
    return [axes, *labels, tag("polyline", points=" ".join(points))]
