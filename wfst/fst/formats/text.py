"""The AT&T text format, as OpenFst's `fstprint` writes it and `fstcompile` reads it."""

import math
from array import array
from collections.abc import Iterator
from typing import IO

import numpy as np

from wfst.arrays import Ints, row_of_each
from wfst.errors import InputError, bad_line, quote
from wfst.files.reading import Source, fields
from wfst.fst.core import Fst, from_arc_list, make_arcs
from wfst.fst.symbols import EPSILON, SymbolTable, parse_label

_STATES_PER_WRITE = 1 << 14
_EPSILON_NAMES = (EPSILON, "<epsilon>", "ε")
_MAX_WEIGHT = float(np.finfo(np.float32).max)
_SHAPE = "An arc is `from to input [output] [weight]`, and a final state is `state [weight]`."


def write_text(fst: Fst, stream: IO[bytes]) -> None:
    """Write `fst`, with symbols for labels on each side that has a table."""
    if fst.start < 0:
        return
    # The first line names the start state.
    stream.write("".join(_lines(fst, fst.start, fst.start + 1)).encode())
    for low, high in ((0, fst.start), (fst.start + 1, fst.num_states)):
        for first in range(low, high, _STATES_PER_WRITE):
            stream.write("".join(_lines(fst, first, min(first + _STATES_PER_WRITE, high))).encode())


def _lines(fst: Fst, first: int, last: int) -> Iterator[str]:
    offsets = fst.offsets[first : last + 1]
    arcs = fst.arcs[offsets[0] : offsets[-1]]
    arc_lines = [
        f"{source}\t{target}\t{ilabel}\t{olabel}{_weight_column(weight)}\n"
        for source, target, ilabel, olabel, weight in zip(
            (row_of_each(offsets) + first).tolist(),
            arcs["target"].tolist(),
            _names(arcs["ilabel"].tolist(), fst.input_symbols),
            _names(arcs["olabel"].tolist(), fst.output_symbols),
            arcs["weight"].tolist(),
            strict=True,
        )
    ]
    bounds = (offsets - offsets[0]).tolist()
    for index, final in enumerate(fst.finals[first:last].tolist()):
        yield from arc_lines[bounds[index] : bounds[index + 1]]
        if final < math.inf or bounds[index] == bounds[index + 1]:
            yield f"{first + index}{_weight_column(final)}\n"


def _weight_column(weight: float) -> str:
    # Nine digits bring every 32-bit float back unchanged.
    return "" if weight == 0 else "\tInfinity" if weight == math.inf else f"\t{weight:.9g}"


def _names(labels: list[int], table: SymbolTable | None) -> list[int] | list[str]:
    try:
        return labels if table is None else [table.symbol(label) for label in labels]
    except KeyError as error:
        raise InputError(f"label {error} is not in the FST's symbol table.") from None


def read_text(source: Source, acceptor: bool | None = None, symbolic: bool = False) -> Fst:
    """Read an FST. Its labels are symbols if `symbolic` says so, or if not all are numbers.

    Whether lines have one label or two is decided for the whole file, unless `acceptor` says.
    """
    # Held as text until the shape is known: a split row takes several times the memory.
    lines = list(source.lines())
    if acceptor is None:
        acceptor = _is_acceptor(fields(text) for _, text in lines)
    labels_end = 3 if acceptor else 4
    symbols: dict[str, int] = {}
    columns, weights, finals = array("i"), array("f"), {}
    for number, text in lines:
        row = fields(text)
        try:
            if len(row) <= 2:
                finals[_state(row[0])] = _weight(row[1:])
            elif labels_end <= len(row) <= labels_end + 1:
                ilabel = symbols.setdefault(row[2], len(symbols))
                olabel = symbols.setdefault(row[labels_end - 1], len(symbols))
                columns.extend((_state(row[0]), _state(row[1]), ilabel, olabel))
                weights.append(_weight(row[labels_end:]))
            else:
                shape = "an acceptor" if acceptor else "a transducer"
                raise InputError(f"{len(row)} fields, in a file that is otherwise {shape}")
        except InputError as error:
            raise bad_line(source.name, number, text, str(error), _SHAPE) from None

    table = np.frombuffer(columns, np.int32).reshape(-1, 4)
    # Renumbered densely, so that a state called 2000000000 allocates nothing.
    states = np.unique(np.concatenate([table[:, :2].ravel(), np.array(list(finals), np.int32)]))
    dense = states.searchsorted
    final_costs = np.full(len(states), np.inf, np.float32)
    final_costs[dense(list(finals))] = list(finals.values())
    labels, names = _number(list(symbols), symbolic)
    arcs = make_arcs(labels[table[:, 2]], labels[table[:, 3]], weights, dense(table[:, 1]))
    start = int(dense(_state(fields(lines[0][1])[0]))) if lines else -1
    return from_arc_list(start, dense(table[:, 0]), arcs, final_costs).with_symbols(names, names)


def _is_acceptor(rows: Iterator[list[str]]) -> bool:
    """Guess whether arcs have one label.

    Four fields may be two labels, or a label and a weight. Other lines usually settle it.
    """
    weights = True
    only_labels = True
    for row in rows:
        if len(row) in (3, 5):
            return len(row) == 3
        if len(row) == 4 and row[2] != row[3]:
            weights &= _float(row[3]) is not None
            only_labels &= parse_label(row[2]) is not None and parse_label(row[3]) is not None
    return weights and not only_labels


def _number(symbols: list[str], symbolic: bool) -> tuple[Ints, SymbolTable | None]:
    """Return the label of each symbol, and their table unless they are numbers already."""
    numbers = [parse_label(symbol) for symbol in symbols]
    if None not in numbers and not symbolic:
        return np.array(numbers, np.int32), None
    names = [EPSILON, *sorted(set(symbols).difference(_EPSILON_NAMES))]
    table = SymbolTable({name: label for label, name in enumerate(names)})
    return np.array([table.get(symbol, 0) for symbol in symbols], np.int32), table


def _float(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _state(text: str) -> int:
    if (state := parse_label(text)) is None:
        raise InputError(f"{quote(text)} is not a state number")
    return state


def _weight(column: list[str]) -> float:
    weight = _float(column[0]) if column else 0.0
    if weight is None or not (abs(weight) <= _MAX_WEIGHT or weight == math.inf):
        raise InputError(f"{quote(column[0])} is not a weight")
    return weight
