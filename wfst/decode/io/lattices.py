"""Kaldi's text archives of lattices."""

import graphlib
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wfst.decode.lattice.trellis import NODE, WORD_ARC, Steps, Trellis, Weights
from wfst.errors import InputError, bad_line, quote
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.fst.symbols import parse_label

_START, _END = -2, -1
#: Two states, a word, and the graph and acoustic costs.
_Arc = tuple[int, int, int, float, float]
_REMEDY = "Give a text archive of lattices, as `lattice-copy ark:lat.ark ark,t:lat.txt` writes."


def lattice_lines(
    name: str, trellis: Trellis, weights: Weights, *, final_weights: bool = False
) -> Iterator[str]:
    """Yield a compact lattice: on each arc a word, its two costs, and a label for each frame.

    The acoustic cost is both streams' under their weights, and is not divided by the LM weight.
    With `final_weights`, an arc into the last node is written as its source's final weight.
    """
    arcs, last = trellis.arcs, len(trellis.nodes) - 1
    graph = arcs["graph"] + weights.insertion_penalty * (arcs["word"] > 0)
    columns = (arcs["source"], arcs["target"], np.maximum(arcs["word"], 0), arcs["step"])
    rows = zip(*(c.tolist() for c in (*columns, graph, weights.stream_costs(arcs))), strict=True)
    alignments: dict[int, str] = {}
    yield name
    for source, target, word, step, graph_cost, acoustic_cost in rows:
        if step not in alignments:
            alignments[step] = "_".join(map(str, trellis.alignment(step)))
        start = source if final_weights and target == last else f"{source}\t{target}\t{word}"
        yield f"{start}\t{graph_cost:.7g},{acoustic_cost:.7g},{alignments[step]}"
    if not final_weights:
        yield f"{last}"
    yield ""


def read_lattices(path: StrPath, encoding: str | None) -> Iterator[tuple[str, Trellis]]:
    """Yield each lattice's name, and its words and costs without their times."""
    with Source(path, encoding) as source:
        yield from lattices_in(source)


def lattices_in(source: Source) -> Iterator[tuple[str, Trellis]]:
    if source.kind not in (Kind.TEXT, Kind.FST_TEXT):
        raise InputError(f"{source.not_a('lattices in text')}\n{_REMEDY}")
    name, arcs, last = None, list[_Arc](), 0
    # A blank line ends each lattice, and shows here as a gap in the lines' numbers.
    for number, text in itertools.chain(source.lines(), [(0, "")]):
        row = fields(text)
        if name is not None and number != last + 1:
            yield name, _sorted(source.name, name, arcs)
            name, arcs = None, []
        last = number
        if name is None and len(row) <= 1:
            name = text
        elif name is not None and (arc := _arc(row)):
            arcs += [arc] if arcs else [(_START, arc[0], 0, 0.0, 0.0), arc]
        else:
            raise bad_line(source.name, number, text, "this is not a lattice's line", _REMEDY)


def _arc(row: list[str]) -> _Arc | None:
    """A compact lattice has a word after two states, and a plain one an input label between."""
    row, weight = (row[:-1], row[-1]) if "," in row[-1] else (row, "0,0")
    numbers = [number for number in map(parse_label, row) if number is not None]
    try:
        graph, acoustic = filter(math.isfinite, map(float, weight.split(",")[:2]))
    except ValueError:
        return None
    if len(numbers) < len(row) or len(row) not in (1, 3, 4):
        return None
    target, word = (_END, 0) if len(row) == 1 else (numbers[1], numbers[-1])
    return numbers[0], target, word, graph, acoustic


def _sorted(path: str, name: str, rows: list[_Arc]) -> Trellis:
    earlier = defaultdict(list)
    for source, target, *_ in rows:
        earlier[target].append(source)
    try:
        inner = [
            state for state in graphlib.TopologicalSorter(earlier).static_order() if state >= 0
        ]
    except graphlib.CycleError:
        raise InputError(f"{path}: the lattice of {quote(name)} has a cycle.") from None
    places = {state: place for place, state in enumerate([_START, *inner, _END])}
    table = sorted((places[source], places[target], *rest) for source, target, *rest in rows)
    arcs = np.zeros(len(table), WORD_ARC)
    names = ("source", "target", "word", "graph", "acoustic")
    for field, column in zip(names, np.array(table).reshape(-1, len(names)).T, strict=True):
        arcs[field] = column
    return Trellis(np.zeros(len(places), NODE), arcs, Steps(*np.empty((2, 0), np.int32)))
