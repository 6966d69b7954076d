"""The array FST.

Conventions, here and everywhere: label 0 is epsilon; states are numbered densely from 0; a
weight is a cost, the negative natural logarithm of a probability, and infinity is "no path".
"""

import copy
import enum
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, Self

import numpy as np
import numpy.typing as npt

from wfst.arrays import Floats, Indices, Longs, check_int32, freeze_fields, offsets_of
from wfst.errors import InputError
from wfst.fst.symbols import SymbolTable
from wfst.kernels import kernel
from wfst.public import public
from wfst.workers import in_halves

#: Byte for byte the arc of OpenFst's files.
ARC = np.dtype(
    [("ilabel", "<i4"), ("olabel", "<i4"), ("weight", "<f4"), ("target", "<i4")], align=True
)
Arcs = npt.NDArray[np.void]
Semiring = Literal["tropical", "log"]


class Property(enum.IntFlag):
    """FST properties, as OpenFst's bit flags. These are the ones that need no search."""

    NOT_ACCEPTOR = 1 << 17
    INPUT_REPEATS = 1 << 19  #: Neighbouring arcs of a state share an input label.
    EPSILONS = 1 << 22
    INPUT_EPSILONS = 1 << 24
    OUTPUT_EPSILONS = 1 << 26
    INPUT_UNSORTED = 1 << 29
    OUTPUT_UNSORTED = 1 << 31
    WEIGHTED = 1 << 32


@public
@dataclass(frozen=True, eq=False, repr=False)
class Fst:
    """An immutable weighted finite-state transducer, held in NumPy arrays.

    Label 0 is epsilon, and a weight is a cost: -ln(probability). In a notebook, an FST of up to
    40 states and 240 arcs is shown as a picture.

    Attributes:
        start: The start state, or -1 if there is none.
        offsets: The arcs of state `s` are `arcs[offsets[s]:offsets[s + 1]]`.
        arcs: A record array with the fields `ilabel`, `olabel`, `weight` and `target`.
        finals: Each state's final weight, which is infinite unless the state is final.
        semiring: `"tropical"`, which OpenFst calls standard, or `"log"`.
        input_symbols: The names of the input labels, if they are known.
        output_symbols: The names of the output labels, if they are known.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("go.txt").write_text("0 1 g go 0.5\\n1 2 ow <eps>\\n2\\n")
        >>> fst = wfst.read_fst("go.txt")
        >>> [arc] = fst.arcs[fst.offsets[fst.start] : fst.offsets[fst.start + 1]]
        >>> fst.output_symbols.symbol(arc["olabel"]), float(arc["weight"])
        ('go', 0.5)
        >>> fst.finals.tolist()
        [inf, inf, 0.0]
    """

    start: int
    offsets: Longs
    arcs: Arcs
    finals: Floats
    semiring: Semiring = "tropical"
    input_symbols: SymbolTable | None = None
    output_symbols: SymbolTable | None = None
    _properties: Property = field(init=False)

    def __post_init__(self) -> None:
        # Kernels index without bounds checks, so nothing malformed may get past here.
        freeze_fields(self)
        object.__setattr__(self, "start", int(self.start))
        layout = [(array.dtype, array.ndim) for array in (self.offsets, self.arcs, self.finals)]
        if layout != [(np.int64, 1), (ARC, 1), (np.float32, 1)]:
            raise InputError("an FST takes flat arrays: int64 offsets, arcs and float32 finals.")
        check_int32(self.num_states, "states", "Make a smaller FST.")
        if (
            len(self.offsets) != self.num_states + 1
            or (self.offsets[0], self.offsets[-1]) != (0, self.num_arcs)
            or np.any(self.offsets[1:] < self.offsets[:-1])
        ):
            raise InputError("the states' arc ranges do not add up to the arcs.")
        if not -1 <= self.start < self.num_states:
            raise InputError(f"the start state {self.start} does not exist.")
        properties, scan = 0, partial(_scan, self.offsets, self.arcs.view(ARC), self.finals)
        for found, malformed in in_halves(scan, self.offsets):
            if malformed >= 0:
                raise InputError(
                    f"state {malformed} has an arc to a state that does not exist, a negative "
                    "label, or a weight that is NaN or minus infinity."
                )
            properties |= found
        object.__setattr__(self, "arcs", self.arcs.view(ARC))
        object.__setattr__(self, "_properties", Property(properties))

    def __repr__(self) -> str:
        return f"<Fst of {self.num_states:,} states and {self.num_arcs:,} arcs>"

    def _repr_svg_(self) -> str | None:
        """Give a notebook a picture of a small FST. On None, it shows the `repr`."""
        from wfst.fst.draw import notebook_svg  # That module imports this one.

        return notebook_svg(self)

    @property
    def num_states(self) -> int:
        """The number of states."""
        return len(self.finals)

    @property
    def num_arcs(self) -> int:
        """The number of arcs, over all states."""
        return len(self.arcs)

    def with_symbols(self, inputs: SymbolTable | None, outputs: SymbolTable | None) -> Self:
        """Return the same graph with other symbol tables. No label changes, and no arc is copied.

        Args:
            inputs: The names of the input labels, or None for no table.
            outputs: The names of the output labels, or None for no table.

        Returns:
            An FST that shares this one's arrays.
        """
        other = copy.copy(self)
        vars(other).update(input_symbols=inputs, output_symbols=outputs)
        return other


def has(fst: Fst, properties: Property) -> bool:
    """Whether `fst` has any of `properties`."""
    return bool(fst._properties & properties)


def make_arcs(
    ilabels: npt.ArrayLike, olabels: npt.ArrayLike, weights: npt.ArrayLike, targets: npt.ArrayLike
) -> Arcs:
    """Join four columns, or scalars that stand for columns, into arcs."""
    arcs = np.empty(np.broadcast(ilabels, olabels, weights, targets).size, ARC)
    arcs["ilabel"], arcs["olabel"] = ilabels, olabels
    arcs["weight"], arcs["target"] = weights, targets
    return arcs


def from_arc_list(start: int, sources: Indices, arcs: Arcs, finals: Floats) -> Fst:
    """Build an FST from arcs in any order. Each state's arcs keep their order."""
    offsets = offsets_of(np.bincount(sources, minlength=len(finals)))
    return Fst(start, offsets, arcs.take(np.argsort(sources, kind="stable")), finals)


def size_of(fst: Fst) -> str:
    """Return the size in words, for progress lines."""
    return f"{fst.num_states:,} states, {fst.num_arcs:,} arcs"


_NOT_ACCEPTOR, _REPEATS, _EPSILONS, _I_EPSILONS, _O_EPSILONS = map(int, list(Property)[:5])
_I_UNSORTED, _O_UNSORTED, _WEIGHTED = map(int, list(Property)[5:])


@kernel
def _scan(offsets: Longs, arcs: Arcs, finals: Floats, first: int, last: int) -> tuple[int, int]:
    """Return the property bits, and the first malformed state or -1."""
    properties = 0
    for state in range(first, last):
        is_valid = finals[state] > -np.inf
        properties |= _WEIGHTED * int(finals[state] != 0 and finals[state] != np.inf)
        last_input = last_output = -1
        for index in range(offsets[state], offsets[state + 1]):
            arc = arcs[index]
            ilabel, olabel, weight = arc["ilabel"], arc["olabel"], arc["weight"]
            is_valid &= (ilabel >= 0) & (olabel >= 0) & (weight > -np.inf)
            is_valid &= (arc["target"] >= 0) & (arc["target"] < len(finals))
            properties |= (
                _NOT_ACCEPTOR * int(ilabel != olabel)
                | _REPEATS * int(ilabel == last_input)
                | _EPSILONS * int((ilabel | olabel) == 0)
                | _I_EPSILONS * int(ilabel == 0)
                | _O_EPSILONS * int(olabel == 0)
                | _I_UNSORTED * int(ilabel < last_input)
                | _O_UNSORTED * int(olabel < last_output)
                | _WEIGHTED * int((weight != 0) & (weight != np.inf))
            )
            last_input, last_output = ilabel, olabel
        if not is_valid:
            return properties, state
    return properties, -1
