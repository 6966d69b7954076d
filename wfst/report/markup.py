"""HTML and inline SVG for the report. Any plain string that goes in is escaped."""

import html
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

_BAR, _HEIGHT, _MARGIN, _LABEL_WIDTH = 16, 190, 44, 34
#: On a phone, each row of a table with more columns becomes a card.
_MOST_COLUMNS = 6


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
        columns = zip(cells, ["text"] * words + ["figure"] * len(cells), heading, strict=False)
        return tag("tr", *(tag(cell, number(c), class_=k, data_name=n) for c, k, n in columns))

    body = tag("tbody", *(line("td", row) for row in rows))
    kind = "wide cards" if len(heading) > _MOST_COLUMNS else "wide"
    return tag("div", tag("table", tag("thead", line("th", heading)), body), class_=kind)


class Bar(NamedTuple):
    label: str
    value: float
    shown: str
    interval: Sequence[float] = ()


def bars(title: str, rows: Sequence[Bar]) -> Markup:
    """Return horizontal bars from zero, with whiskers for those that have an interval."""
    longest, cells = max(max([row.value, *row.interval]) for row in rows) or 1, []
    for row in rows:
        shapes = [tag("rect", width=_percent(max(0.003, row.value / longest)), height=_BAR)]
        if row.interval:
            (low, high), y = (_percent(value / longest) for value in row.interval), _BAR // 2
            lines = [(low, y, high, y), (low, y - 4, low, y + 4), (high, y - 4, high, y + 4)]
            shapes += [_line(*ends, "whisker") for ends in lines]
        bar = tag("svg", *shapes, height=_BAR, aria_hidden="true")
        cells += [tag("span", row.label), bar, tag("span", row.shown)]
    return tag("figure", tag("figcaption", title), tag("div", *cells, class_="bars"))


def columns(title: str, labels: Sequence[str], counts: Sequence[int]) -> Markup:
    step, floor, shapes = 1 / max(8, len(counts)), _HEIGHT - 22.0, []
    for place, (label, count) in enumerate(zip(labels, counts, strict=True)):
        height, x = (floor - 18) * count / max(1, *counts), step * (place + 0.5)
        left, width = _percent(x - 0.4 * step), _percent(0.8 * step)
        shapes += [
            tag("rect", x=left, y=floor - height, width=width, height=height),
            _label(number(count), _percent(x), floor - height - 5),
            _label(label, _percent(x), _HEIGHT - 6),
        ]
    return _figure(title, len(counts), shapes)


def curve(title: str, points: Sequence[Sequence[float]]) -> Markup:
    """Return a line through points, each labelled with its value. The x axis is logarithmic."""
    across = _scale([math.log(x) for x, _ in points], 0.05, 0.95)
    up = _scale([y for _, y in points], _HEIGHT - _MARGIN, 24)
    places = [(_percent(across(math.log(x))), up(y)) for x, y in points]
    shapes = [_line(*one, *other, "curve") for one, other in itertools.pairwise(places)]
    for (x, y), (weight, value) in zip(places, points, strict=True):
        dot = tag("circle", cx=x, cy=y, r=3.5)
        shapes += [dot, _label(f"{value:.1f}", x, y - 9), _label(f"{weight:g}", x, _HEIGHT - 6)]
    return _figure(title, len(points), shapes)


def _percent(share: float) -> str:
    """Places are shares of the width, so that a narrow screen does not shrink the letters."""
    return f"{share:.1%}"


def _line(x1: str, y1: float, x2: str, y2: float, kind: str) -> Markup:
    return tag("line", x1=x1, y1=y1, x2=x2, y2=y2, class_=kind)


def _label(text: str, x: str, y: float) -> Markup:
    return tag("text", text, x=x, y=y, class_="small centred")


def _scale(values: Sequence[float], start: float, end: float) -> Callable[[float], float]:
    low, span = min(values), max(values) - min(values)
    return lambda value: start + (end - start) * ((value - low) / span if span else 0.5)


def _figure(title: str, labels: int, shapes: Sequence[Markup]) -> Markup:
    room = f"min-width: {_LABEL_WIDTH * labels}px"
    picture = tag("svg", *shapes, height=_HEIGHT, role="img", aria_label=title, style=room)
    return tag("figure", tag("figcaption", title), tag("div", picture, class_="wide"))
