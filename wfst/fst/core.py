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
    """What one pass over the arcs can find. Each value is OpenFst's property bit for it."""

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
    """An immutable weighted transducer.

    The arcs of state `s` are `arcs[offsets[s]:offsets[s + 1]]`, a record array with the fields
    `ilabel`, `olabel`, `weight` and `target`. `finals[s]` is infinite unless `s` is final.
    `start` is -1 if there is no start state.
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
        check_int32(self.num_states, "states")
        if (
            len(self.offsets) != self.num_states + 1
            or (self.offsets[0], self.offsets[-1]) != (0, self.num_arcs)
            or np.any(self.offsets[1:] < self.offsets[:-1])
        ):
            raise InputError("the states' arc ranges do not add up to the arcs.")
        if not -1 <= self.start < self.num_states:
            raise InputError(f"the start state {self.start} does not exist.")
        traits, scan = 0, partial(_scan, self.offsets, self.arcs.view(ARC), self.finals)
        for found, broken in in_halves(scan, self.offsets):
            if broken >= 0:
                raise InputError(
                    f"state {broken} has an arc to a state that does not exist, a negative label, "
                    "or a weight that is NaN or minus infinity."
                )
            traits |= found
        object.__setattr__(self, "arcs", self.arcs.view(ARC))
        object.__setattr__(self, "_properties", Property(traits))

    def __repr__(self) -> str:
        return f"<Fst of {self.num_states:,} states and {self.num_arcs:,} arcs>"

    @property
    def num_states(self) -> int:
        return len(self.finals)

    @property
    def num_arcs(self) -> int:
        return len(self.arcs)

    def with_symbols(self, inputs: SymbolTable | None, outputs: SymbolTable | None) -> Self:
        """Return the same graph with other symbol tables, or with none."""
        other = copy.copy(self)
        vars(other).update(input_symbols=inputs, output_symbols=outputs)
        return other


def has(fst: Fst, traits: Property) -> bool:
    """Whether `fst` has any of `traits`."""
    return bool(fst._properties & traits)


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
    """Return the traits, and the first malformed state or -1."""
    traits = 0
    for state in range(first, last):
        sound = finals[state] > -np.inf
        traits |= _WEIGHTED * int(finals[state] != 0 and finals[state] != np.inf)
        last_input = last_output = -1
        for index in range(offsets[state], offsets[state + 1]):
            arc = arcs[index]
            ilabel, olabel, weight = arc["ilabel"], arc["olabel"], arc["weight"]
            sound &= (ilabel >= 0) & (olabel >= 0) & (weight > -np.inf)
            sound &= (arc["target"] >= 0) & (arc["target"] < len(finals))
            traits |= (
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
        if not sound:
            return traits, state
    return traits, -1
