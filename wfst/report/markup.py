"""HTML and inline SVG for the report. Any plain string that goes in is escaped."""

import html
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

_WIDTH, _ROW, _LABELS, _VALUES = 560, 26, 190, 90
_HEIGHT, _MARGIN = 190, 44


class Markup(str):
    """Text that is HTML already."""

    __slots__ = ()


def tag(name: str, *content: object, **attributes: object) -> Markup:
    """Return an element. `class_` is written `class`, and `aria_label` is `aria-label`."""
    named = {key.strip("_").replace("_", "-"): value for key, value in attributes.items()}
    shown = "".join(
        f' {key}="{round(value, 1) if isinstance(value, float) else html.escape(str(value))}"'
        for key, value in named.items()
    )
    return Markup(f"<{name}{shown}>{joined(content)}</{name}>")


def joined(parts: Iterable[object]) -> Markup:
    return Markup("".join(p if isinstance(p, Markup) else html.escape(str(p)) for p in parts))


def number(value: object, digits: int = 2) -> str:
    if isinstance(value, float):
        return f"{value:,.{digits}f}"
    return f"{value:,}" if isinstance(value, int) else "-" if value is None else str(value)


def table(heading: Sequence[str], rows: Iterable[Sequence[object]], words: int = 1) -> Markup:
    """Return a table whose first `words` columns are text, and the others figures."""

    def line(cell: str, cells: Sequence[object]) -> Markup:
        kinds = ["text"] * words + ["figure"] * len(cells)
        return tag(
            "tr", *(tag(cell, number(c), class_=k) for c, k in zip(cells, kinds, strict=False))
        )

    body = tag("tbody", *(line("td", row) for row in rows))
    return tag("div", tag("table", tag("thead", line("th", heading)), body), class_="wide")


class Bar(NamedTuple):
    label: str
    value: float
    shown: str
    interval: Sequence[float] = ()


def bars(title: str, rows: Sequence[Bar]) -> Markup:
    """Return horizontal bars from zero, with whiskers for those that have an interval."""
    scale = (_WIDTH - _LABELS - _VALUES) / (max(max([r.value, *r.interval]) for r in rows) or 1)
    shapes = []
    for place, row in enumerate(rows):
        y, end = _ROW * place + _ROW / 2, _LABELS + scale * max([row.value, *row.interval]) + 6.0
        shapes += [
            tag("text", row.label, x=_LABELS - 8, y=y + 4, text_anchor="end"),
            tag("rect", x=_LABELS, y=y - 8, width=max(1.0, scale * row.value), height=16),
            tag("text", row.shown, x=end, y=y + 4),
        ]
        if row.interval:
            low, high = (f"{_LABELS + scale * value:.1f}" for value in row.interval)
            shapes.append(tag("path", d=f"M{low} {y - 4}v8m0 -4H{high}m0 -4v8", class_="whisker"))
    return _figure(title, _ROW * len(rows), shapes)


def columns(title: str, labels: Sequence[str], counts: Sequence[int]) -> Markup:
    step, floor, shapes = _WIDTH / max(8, len(counts)), _HEIGHT - 22.0, []
    for place, (label, count) in enumerate(zip(labels, counts, strict=True)):
        height, x = (floor - 18) * count / max(1, *counts), step * (place + 0.5)
        shapes += [
            tag("rect", x=x - 0.4 * step, y=floor - height, width=0.8 * step, height=height),
            tag(
                "text",
                number(count),
                x=x,
                y=floor - height - 5,
                text_anchor="middle",
                class_="small",
            ),
            tag("text", label, x=x, y=_HEIGHT - 6, text_anchor="middle", class_="small"),
        ]
    return _figure(title, _HEIGHT, shapes)


def curve(title: str, points: Sequence[Sequence[float]]) -> Markup:
    """Return a line through points, each labelled with its value. The x axis is logarithmic."""
    across = _scale([math.log(x) for x, _ in points], _MARGIN, _WIDTH - _MARGIN)
    up = _scale([y for _, y in points], _HEIGHT - _MARGIN, 24)
    places = [(across(math.log(x)), up(y)) for x, y in points]
    shapes = [tag("polyline", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in places))]
    for (x, y), (weight, value) in zip(places, points, strict=True):
        shapes += [
            tag("circle", cx=x, cy=y, r=3.5),
            tag("text", f"{value:.1f}", x=x, y=y - 9, text_anchor="middle", class_="small"),
            tag("text", f"{weight:g}", x=x, y=_HEIGHT - 6, text_anchor="middle", class_="small"),
        ]
    return _figure(title, _HEIGHT, shapes)


def _scale(values: Sequence[float], start: float, end: float) -> Callable[[float], float]:
    low, span = min(values), max(values) - min(values)
    return lambda value: start + (end - start) * ((value - low) / span if span else 0.5)


def _figure(title: str, height: int, shapes: Sequence[Markup]) -> Markup:
    picture = tag("svg", *shapes, viewBox=f"0 0 {_WIDTH} {height}", role="img", aria_label=title)
    return tag("figure", tag("figcaption", title), picture)
