"""Hold every kernel to giving the same bits when it is interpreted, on the tests' own inputs."""

import collections
import itertools
import linecache

import numba
import numpy as np
from numba.core import event, ir

from wfst.kernels import dispatch, interpreting

#: How many calls of each kernel are checked in a test module, and for how long each may run.
CALLS, SECONDS = 2, 0.05
_EXACT_CALLS = (min, max, abs, float)


def columns(array):
    """Padding is no part of a record, and the sign of a NaN no part of its meaning."""
    for column in [array[name] for name in array.dtype.names] if array.dtype.names else [array]:
        yield np.where(column != column, np.nan, column) if column.dtype.kind == "f" else column


def base_of(array):
    return base_of(array.base) if isinstance(array.base, np.ndarray) else array


def copied(value, copies):
    """Copy the arrays whose bases are keys of `copies`. Views of one stay views of one copy."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(copied(item, copies) for item in value)
    if not isinstance(value, np.ndarray) or not value.size or id(base_of(value)) not in copies:
        return value
    if copies[id(base := base_of(value))] is None:
        copies[id(base)] = base.copy("A")
    copy = copies[id(base)]
    offset = value.ctypes.data - base.ctypes.data
    return np.ndarray(value.shape, value.dtype, copy.ravel("A"), offset, value.strides)


def checked_call(calls: collections.Counter):
    """Return a `Kernel.__call__` that runs the machine code, and at times the interpreter too."""

    def call(kernel, *arguments):
        arrays = list(interpreting.arrays_in(arguments)) if calls[kernel] < CALLS else None
        if arrays is None or sum(array.nbytes for array in arrays) > 8 * dispatch._MOST_BYTES:
            return kernel.machine_code(*arguments)
        with dispatch._lock:
            calls[kernel] += 1
            others = copied(arguments, {id(base_of(a)): None for a in arrays if a.flags.writeable})
            result = kernel.machine_code(*arguments)
            try:
                other = interpreting.interpret(kernel.function, others, SECONDS)
            except interpreting.GaveUp as error:
                assert isinstance(error.__cause__, ArithmeticError | TimeoutError), kernel.function
                return result
        np.testing.assert_equal(other, result, err_msg=kernel.__name__)
        for one, two in zip(arrays, interpreting.arrays_in(others), strict=True):
            for mine, theirs in zip(columns(one), columns(two), strict=True):
                assert mine.tobytes() == theirs.tobytes(), kernel.function
        return result

    return call


class SinglePrecision(event.Listener):
    """Lists the lines at which a kernel, as it is compiled, rounds to single precision unasked."""

    def __init__(self):
        self.lines = set()

    def on_start(self, started):
        pass

    def on_end(self, ended):
        dispatcher = ended.data["dispatcher"]
        if not dispatcher.__module__.startswith("wfst."):
            return
        for typed in (own.type_annotation for own in dispatcher.overloads.values()):
            calls = getattr(typed, "calltypes", {}).items()
            for step, signature in itertools.filterfalse(lambda call: call[1] is None, calls):
                is_meant = "np.float32(" in linecache.getline(step.loc.filename, step.loc.line)
                if (
                    signature.return_type == numba.float32
                    and not is_meant
                    and self._rounds(step, typed)
                ):
                    self.lines.add(f"{step.loc.filename}:{step.loc.line}")

    def _rounds(self, step, typed):
        if isinstance(step, ir.Expr) and step.op == "call":
            function = typed.typemap[step.func.name]
            is_exact = getattr(function, "typing_key", None) in _EXACT_CALLS
            return not (
                is_exact or isinstance(function, numba.types.Dispatcher | numba.types.NumberClass)
            )
        return isinstance(step, ir.Expr) and step.op in ("binop", "inplace_binop")
