"""Draw an FST, or the part of a large one that is nearest its start."""

import html
import math
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from wfst.errors import InputError, WfstError, quote
from wfst.files import StrPath
from wfst.files.writing import atomic_file
from wfst.fst.core import Arcs, Fst
from wfst.fst.symbols import BACKOFF, FAILURE, SymbolTable
from wfst.public import public

_FORMATS = (".svg", ".png", ".pdf", ".dot")
_FONT = 'fontname="Helvetica"'
_NOTEBOOK_STATES, _NOTEBOOK_ARCS_PER_STATE = 40, 6
_WORD_COLOUR, _FAINT_COLOUR = "#1a56a8", "#707070"
#: Its arguments are the format, and then the folders to import from.
_RENDERER = """
import sys
sys.path[:] = sys.argv[2:]
import pygraphviz
graph = pygraphviz.AGraph(string=sys.stdin.buffer.read().decode())
sys.stdout.buffer.write(graph.draw(format=sys.argv[1], prog="dot"))
"""


@public
def draw(fst: Fst, path: StrPath, *, max_states: int = 40, max_arcs: int = 6) -> None:
    """Draw an FST, or the part of a large one that is nearest its start state.

    Args:
        fst: The FST. Its symbol tables, if it has them, name the labels.
        path: The picture. Its ending picks the format: `.svg`, `.png`, `.pdf`, or `.dot` for
            Graphviz source.
        max_states: How many states to show.
        max_arcs: How many arcs to show for each state, cheapest first, unless the whole FST fits.
            A state says how many more it has.

    Raises:
        InputError: The ending is none of those, a limit is below 1, or the FST is empty.
        OutputError: The file cannot be written.
        WfstError: Graphviz failed.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(_FORMATS)}.")
    if min(max_states, max_arcs) < 1:
        raise InputError("`max_states` and `max_arcs` must be at least 1.")
    if fst.start < 0:
        raise InputError("the FST is empty: it has no start state.")
    source = _dot(fst, max_states, max_arcs)
    picture = source.encode() if suffix == ".dot" else _render(source, suffix[1:])
    with atomic_file(path) as stream:
        stream.write(picture)


def notebook_svg(fst: Fst) -> str | None:
    """Return an FST as SVG, or None if it is empty or too large to show whole."""
    limits = _NOTEBOOK_STATES, _NOTEBOOK_ARCS_PER_STATE
    if fst.start < 0 or not _is_small(fst, *limits):
        return None
    return _render(_dot(fst, *limits), "svg").decode()


def _render(source: str, format: str) -> bytes:
    """Run Graphviz in a child process, since its font library writes to standard error from C."""
    command = [sys.executable, "-c", _RENDERER, format, *map(str, sys.path)]
    child = subprocess.run(command, input=source.encode(), capture_output=True, check=False)
    if child.returncode:
        lines = child.stderr.decode(errors="replace").splitlines() or ["it stopped"]
        raise WfstError(f"Graphviz could not draw the FST: {quote(lines[-1])}")
    return child.stdout


def _is_small(fst: Fst, max_states: int, max_arcs: int) -> bool:
    return fst.num_states <= max_states and fst.num_arcs <= max_states * max_arcs


def _select(fst: Fst, max_states: int, max_arcs: int) -> dict[int, Arcs]:
    """Return the states to show, breadth first, each with the arcs to show."""
    is_small = _is_small(fst, max_states, max_arcs)
    queue = [fst.start]
    shown = {}
    for state in queue:
        arcs = fst.arcs[fst.offsets[state] : fst.offsets[state + 1]]
        cheapest = np.argsort(arcs["weight"], kind="stable")[: None if is_small else max_arcs]
        for target in arcs["target"][cheapest].tolist():
            if target not in queue and len(queue) < max_states:
                queue.append(target)
        arcs = arcs[np.sort(cheapest)]
        shown[state] = arcs[np.isin(arcs["target"], queue)]
    return shown


def _dot(fst: Fst, max_states: int, max_arcs: int) -> str:
    shown = _select(fst, max_states, max_arcs)
    arc_count = sum(map(len, shown.values()))
    caption = f"{fst.num_states:,} states and {fst.num_arcs:,} arcs"
    if (len(shown), arc_count) != (fst.num_states, fst.num_arcs):
        caption += f", of which {len(shown):,} and {arc_count:,} are shown"
    lines = [
        "digraph fst {",
        f'rankdir=LR; nodesep=0.2; ranksep=0.3; {_FONT}; fontsize=12; label="{caption}";',
        f"node [shape=circle, {_FONT}, fontsize=10, margin=0.02, width=0.35];",
        f"edge [{_FONT}, fontsize=11, arrowsize=0.7];",
        f"start [shape=point, width=0.06]; start -> {fst.start};",
    ]
    for state, arcs in shown.items():
        lines += [_node(fst, state, len(arcs)), *_edges(fst, state, arcs)]
    return "\n".join([*lines, "}", ""])


def _node(fst: Fst, state: int, arcs_shown: int) -> str:
    final = float(fst.finals[state])
    label = f"{state}{_weight(final) if final < math.inf else ''}"
    hidden = int(fst.offsets[state + 1] - fst.offsets[state]) - arcs_shown
    if hidden:
        label += f'<br/><font color="{_FAINT_COLOUR}">+{hidden:,}</font>'
    shape = "doublecircle" if final < math.inf else "circle"
    return f"{state} [label=<{label}>, shape={shape}, style={'dotted' if hidden else 'solid'}];"


def _edges(fst: Fst, state: int, arcs: Arcs) -> list[str]:
    """Return a state's arrows. Parallel arcs share one, and back-off arcs are dashed."""
    labels = defaultdict(list)
    for ilabel, olabel, weight, target in arcs.tolist():
        read, written = _name(fst.input_symbols, ilabel), _name(fst.output_symbols, olabel)
        label = read
        if olabel:
            word = f'<font color="{_WORD_COLOUR}">{written}</font>'
            label = word if read == written else f"{read}:{word}"
        labels[target, read in (BACKOFF, FAILURE, "ε")].append(label + _weight(weight))
    return [
        f"{state} -> {target} [label=<{'<br/>'.join(texts)}>"
        + (f', style=dashed, color="{_FAINT_COLOUR}"];' if is_backoff else "];")
        for (target, is_backoff), texts in labels.items()
    ]


def _name(table: SymbolTable | None, label: int) -> str:
    try:
        name = "ε" if label == 0 else table.symbol(label) if table else str(label)
    except KeyError:
        name = str(label)
    # Graphviz expands \N and its like even inside an HTML label.
    return html.escape(quote(name) or " ").replace("\\", "\\\\")


def _weight(cost: float) -> str:
    return f"/{cost:.3g}" if abs(cost) >= 0.0005 else ""
