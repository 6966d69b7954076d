"""Run a kernel as plain Python, with the very results of its machine code.

NumPy's scalars would not do that: they keep their width in arithmetic, where Numba widens, and have
their own `exp` and `log`. So arrays are seen through memory views, which give Python's numbers, and
`np` is a stand-in over `math`. That is also several times faster. It is exact as long as a kernel
writes `np.float32` around each operation in single precision, and the tests hold them to that.
"""

import functools
import math
import struct
import time
from collections.abc import Callable, Iterator
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np
import numpy.typing as npt

from wfst.kernels.linking import is_helper, relinked

_SINGLE = struct.Struct("f")
#: What a step of a loop takes at the least.
_STEP_SECONDS = 2e-7
_deadline = math.inf


class GaveUp(Exception):
    """The kernel ran out of time, or met something that Python raises for. Nothing was changed."""


def arrays_in(value: object) -> Iterator[npt.NDArray[Any]]:
    """Yield the arrays of a kernel's arguments."""
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from arrays_in(item)


def interpret(function: FunctionType, arguments: tuple[Any, ...], seconds: float) -> Any:
    """Call a kernel, for about `seconds` of this thread's time at most. One may run at a time."""
    global _deadline
    saved = [(array, array.copy()) for array in arrays_in(arguments) if array.flags.writeable]
    _deadline = time.thread_time() + seconds
    try:
        return _plain(function)(*map(_view, arguments))
    except Exception as error:  # Such as a division by zero, which machine code lets pass.
        for array, before in saved:
            array[...] = before
        raise GaveUp from error


@functools.cache
def _plain(function: FunctionType) -> Callable[..., Any]:
    return relinked(function, _view, range=_timed_range)


def _timed_range(*bounds: int) -> range:
    steps = range(*bounds)
    if len(steps) > 1 and time.thread_time() + len(steps) * _STEP_SECONDS > _deadline:
        raise TimeoutError
    return steps


def _view(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        if value.ndim > 1:
            return _Matrix(value)
        names = value.dtype.names
        return _Records({name: value[name].data for name in names}) if names else value.data
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_view, value))
    if isinstance(value, np.generic):
        return value.item()
    return _NUMPY if value is np else _plain(value) if is_helper(value) else value


class _Matrix:
    """An array of several dimensions. A memory view gives its elements, but not its rows."""

    def __init__(self, array: npt.NDArray[Any]) -> None:
        self._array, self._elements = array, array.data
        self.shape, self.size = array.shape, array.size

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, index: Any) -> Any:
        if type(index) is tuple and len(index) == len(self.shape) and type(index[-1]) is not slice:
            return self._elements[index]
        return _view(self._array[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        self._elements[index] = value


class _Record:
    __slots__ = ("fields", "row")

    def __init__(self, fields: dict[str, Any], row: int) -> None:
        self.fields, self.row = fields, row

    def __getitem__(self, name: str) -> Any:
        return self.fields[name][self.row]

    def __setitem__(self, name: str, value: Any) -> None:
        self.fields[name][self.row] = value


class _Records:
    """A structured array, as a memory view for each field."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields, self._length = fields, len(next(iter(fields.values())))

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[_Record]:
        return (_Record(self._fields, row) for row in _timed_range(self._length))

    def __getitem__(self, index: Any) -> Any:
        if type(index) is slice:
            return _Records({name: field[index] for name, field in self._fields.items()})
        return _Record(self._fields, index)

    def __setitem__(self, row: int, record: _Record) -> None:
        for name, field in self._fields.items():
            field[row] = record[name]


def _logarithm(log: Callable[[float], float]) -> Callable[[float], float]:
    return lambda value: -math.inf if value == 0 else log(value)


def _logaddexp(one: float, other: float) -> float:
    if one == other:
        return one + math.log(2)
    return max(one, other) + math.log1p(math.exp(-abs(one - other)))


_NUMPY = SimpleNamespace(
    inf=math.inf,
    nan=math.nan,
    int64=int,
    float64=float,
    float32=lambda value: _SINGLE.unpack(_SINGLE.pack(value))[0],
    isnan=math.isnan,
    sqrt=math.sqrt,
    exp=math.exp,
    log=_logarithm(math.log),
    log10=_logarithm(math.log10),
    logaddexp=_logaddexp,
    ndindex=np.ndindex,
)
