"""Draw a path through G, with back-off read exactly, at one random number for each step.

A state's choices lie end to end on a line, each as long as its probability: first its own, and then
the line of the state that it backs off to, scaled by the back-off weight. In that second part, the
words that the state has itself leave *holes*, which are closed up. A point on the line is a choice.
A state's line is worked out when a path first reaches it.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Longs, Records, offsets_of, row_of_each
from wfst.fst.core import Arcs, Fst, make_arcs
from wfst.fst.walking import silent_heights
from wfst.kernels import inline, kernel

#: The label of the choice that ends a sentence. It sorts last.
END = 2**31 - 1
#: Less than this share of a line, left between holes, is rounding.
_NEGLIGIBLE = 1e-12
#: Lengths are probabilities times exp(`scale`). `total` is 0 until the line has been worked out.
_LINE = np.dtype(
    [(name, "f8") for name in ("scale", "own", "factor", "total", "backoff_cost")]
    + [(name, "i4") for name in ("backoff", "holes")]
)
#: Where a hole starts on the line below, and the length of the holes up to its end.
_HOLE = np.dtype([("start", "f8"), ("closed", "f8")])


class Lines(NamedTuple):
    start: int
    offsets: Longs
    choices: Arcs  #: Each state's arcs but its back-off, and one for its final weight.
    ends: Doubles  #: Where each choice ends on its state's line.
    holes: Records  #: A state has room for one for each of its choices.
    states: Records
    chain: Ints  #: Room for a state and those that it backs off to.


def lines_of(g: Fst, backoff_label: int) -> Lines:
    """`g` must be sorted by input label."""
    sources, states = row_of_each(g.offsets), np.zeros(g.num_states, _LINE)
    is_backoff = g.arcs["ilabel"] == backoff_label
    backoffs = np.flatnonzero(is_backoff)[::-1]  # Of several, the first counts.
    states["backoff"] = -1
    states["backoff"][sources[backoffs]] = g.arcs["target"][backoffs]
    states["backoff_cost"][sources[backoffs]] = g.arcs["weight"][backoffs]
    offsets = offsets_of(np.diff(g.offsets) - np.bincount(sources[backoffs], None, len(states)) + 1)
    choices, is_arc = np.empty(offsets[-1], g.arcs.dtype), np.ones(offsets[-1], bool)
    is_arc[offsets[1:] - 1] = False
    choices[is_arc], choices[offsets[1:] - 1] = g.arcs[~is_backoff], make_arcs(END, 0, g.finals, 0)
    chain = np.empty(silent_heights(g, [backoff_label]).max() + 1, np.int32)
    ends, holes = np.empty(len(choices)), np.empty(len(choices), _HOLE)
    return Lines(g.start, offsets, choices, ends, holes, states, chain)


@kernel
def draw_steps(
    lines: Lines, points: Doubles, first_word: int, max_words: int, place: Longs, labels: Ints
) -> int:
    """Take a step for each point in [0, 1), from `place`: a state and its sentence's length.

    Write each word, and `END` after each sentence. Return how many labels that is.
    """
    state, length, count = place[0], place[1], 0
    for point in points:
        _prepare(lines, state)
        choice = lines.choices[_choice_at(lines, state, point * lines.states[state]["total"])]
        state = choice["target"]
        if first_word <= choice["ilabel"] < END:
            labels[count], length, count = choice["ilabel"], length + 1, count + 1
        if choice["ilabel"] == END or length == max_words:
            labels[count], state, length, count = END, lines.start, 0, count + 1
    place[0], place[1] = state, length
    return count


@inline
def _choice_at(lines: Lines, state: int, point: float) -> int:
    line = lines.states[state]
    while point >= line["own"] and line["factor"] > 0:
        holes = lines.holes[lines.offsets[state] : lines.offsets[state] + line["holes"]]
        point, low, high = (point - line["own"]) / line["factor"], 0, len(holes)
        while low < high:
            middle = (low + high) >> 1
            is_before = holes[middle]["start"] - _closed(holes, middle) <= point
            low, high = (middle + 1, high) if is_before else (low, middle)
        point, state = point + _closed(holes, low), line["backoff"]
        line = lines.states[state]
    low, high = lines.offsets[state], lines.offsets[state + 1] - 1
    point = min(point, line["own"] * (1 - _NEGLIGIBLE))
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if lines.ends[middle] <= point else (low, middle)
    return int(low)


@inline
def _closed(holes: Records, count: int) -> float:
    """Return the length of the first `count` holes."""
    return float(holes[count - 1]["closed"]) if count > 0 else 0.0


@inline
def _prepare(lines: Lines, state: int) -> None:
    """Work out a state's line, after those of the states that it backs off to."""
    while lines.states[state]["total"] == 0:
        lowest = state
        while lines.states[lowest]["backoff"] >= 0:
            if lines.states[lines.states[lowest]["backoff"]]["total"] > 0:
                break
            lowest = lines.states[lowest]["backoff"]
        _lay_out(lines, lowest)


@inline
def _lay_out(lines: Lines, state: int) -> None:
    line, first, last = lines.states[state], lines.offsets[state], lines.offsets[state + 1]
    below, length = line["backoff"], 0.0
    scale = below_scale = (
        line["backoff_cost"] + lines.states[below]["scale"] if below >= 0 else 1e30
    )
    for index in range(first, last):
        scale = min(scale, np.float64(lines.choices[index]["weight"]))
    for index in range(first, last):
        length += np.exp(scale - np.float64(lines.choices[index]["weight"]))
        lines.ends[index] = length
    line["scale"], line["own"], line["total"] = scale, length, max(length, 1e-300)
    if below >= 0:
        left = lines.states[below]["total"] - _find_holes(lines, state)
        if left > _NEGLIGIBLE * lines.states[below]["total"]:
            line["factor"] = np.exp(scale - below_scale)
            line["total"] += line["factor"] * left


@inline
def _find_holes(lines: Lines, state: int) -> float:
    """List a state's holes in order, and return their length."""
    holes, count, label = lines.holes[lines.offsets[state] :], 0, 0
    for choice in lines.choices[lines.offsets[state] : lines.offsets[state + 1]]:
        if choice["ilabel"] == label or choice["weight"] == np.inf:
            continue
        label, place = choice["ilabel"], count
        start, length = _span(lines, lines.states[state]["backoff"], label)
        while length > 0 and place > 0 and holes[place - 1]["start"] > start:
            holes[place] = holes[place - 1]
            place -= 1
        holes[place]["start"], holes[place]["closed"] = start, length
        count += length > 0
    for place in range(count):
        holes[place]["closed"] += _closed(holes, place)
    lines.states[state]["holes"] = count
    return _closed(holes, count)


@inline
def _span(lines: Lines, state: int, label: int) -> tuple[float, float]:
    """Return where a label starts on a state's line, and its length there."""
    depth = 0
    while True:
        first, last = _first_from(lines, state, label), _first_from(lines, state, label + 1)
        start = lines.ends[first - 1] if first > lines.offsets[state] else 0.0
        if first < last and lines.ends[last - 1] > start:
            length = lines.ends[last - 1] - start
            break
        if lines.states[state]["backoff"] < 0:
            return 0.0, 0.0
        lines.chain[depth], state, depth = state, lines.states[state]["backoff"], depth + 1
    for level in range(depth - 1, -1, -1):
        line, holes = (
            lines.states[lines.chain[level]],
            lines.holes[lines.offsets[lines.chain[level]] :],
        )
        low, high = 0, int(line["holes"])
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if holes[middle]["start"] < start else (low, middle)
        start = line["own"] + line["factor"] * (start - _closed(holes, low))
        length *= line["factor"]
    return start, length


@inline
def _first_from(lines: Lines, state: int, label: int) -> int:
    low, high = lines.offsets[state], lines.offsets[state + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if lines.choices[middle]["ilabel"] < label else (low, middle)
    return int(low)
