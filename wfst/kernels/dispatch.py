"""The `kernel` decorator, which runs a loop as plain Python for as long as that is the quicker way.

Compiling a kernel takes a tenth of a second or more, and even importing Numba takes three. Small
inputs need neither. The results are the same, to the bit.
"""

import contextlib
import functools
import importlib
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any, TypeVar, cast

from wfst.kernels.interpreting import GaveUp, arrays_in, interpret

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Choice = Callable[["Kernel", tuple[Any, ...]], bool]
#: How long all kernels together are interpreted to avoid importing Numba, and each to avoid being
#: compiled.
_BEFORE_IMPORTING, _BEFORE_COMPILING = 0.1, 0.15
#: What deciding takes, for each call.
_CALL_SECONDS = 2e-5
#: Larger arguments are not even tried.
_MOST_BYTES = 1 << 21
_IS_DISABLED = os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"

_lock = threading.RLock()
_all_seconds = 0.0
_choose: _Choice | None = None
#: Each is told of a function that Numba starts to compile.
watchers: list[Callable[[FunctionType], None]] = []


def kernel(function: _Function) -> _Function:
    """Make a loop that Python calls. Its machine code is cached on disk, and releases the GIL."""
    return cast(_Function, Kernel(cast(FunctionType, function)))


def load_compiler() -> None:
    """Import Numba now, and not when a kernel first needs it."""
    with _lock:
        importlib.import_module("wfst.kernels.compiling")


@contextlib.contextmanager
def compiling_only(choose: _Choice) -> Iterator[None]:
    """Within this, a call is compiled if `choose` says so, and otherwise interpreted."""
    global _choose
    before, _choose = _choose, choose
    try:
        yield
    finally:
        _choose = before


class Kernel:
    def __init__(self, function: FunctionType) -> None:
        functools.update_wrapper(self, function)
        self.function, self._seconds = function, 0.0
        self._machine_code: Any = None
        self._is_new: bool | None = None  #: Whether it was not cached, when that was looked up.
        self._is_settled = False  #: Whether every call now goes to the machine code.

    def __call__(self, *arguments: Any) -> Any:
        if _choose or _IS_DISABLED:
            if not (_choose and _choose(self, arguments)):
                with _lock, contextlib.suppress(GaveUp):
                    return interpret(self.function, arguments, math.inf)
        elif not self._is_settled:
            with _lock:
                while (seconds := self._allowance(arguments)) > 0:
                    with contextlib.suppress(GaveUp):
                        return self._interpret(arguments, seconds)
                self._is_settled = True
        return (self._machine_code or self.machine_code)(*arguments)

    @property
    def machine_code(self) -> Any:
        """Numba's dispatcher, which loads or compiles the code for each type of arguments."""
        with _lock:
            if self._machine_code is None:
                from wfst.kernels.compiling import compiled

                self._machine_code = compiled(self.function)
        return self._machine_code

    def _allowance(self, arguments: tuple[Any, ...]) -> float:
        """Return for how many seconds it is worth interpreting a call."""
        arrays = list(arrays_in(arguments))
        if sum(array.nbytes for array in arrays if array.flags.writeable) > _MOST_BYTES:
            return 0
        if "numba" not in sys.modules and _all_seconds < _BEFORE_IMPORTING:
            return _BEFORE_IMPORTING - _all_seconds  # A few look-ups in a large model are quick.
        if sum(array.nbytes for array in arrays) > _MOST_BYTES:
            return 0
        if self._is_new is None:
            self._is_new = not self.is_cached
        return _BEFORE_COMPILING - self._seconds if self._is_new else 0

    @property
    def is_cached(self) -> bool:
        """Whether there is machine code for it on disk."""
        from wfst.kernels.compiling import is_cached

        return is_cached(self.machine_code)

    def _interpret(self, arguments: tuple[Any, ...], seconds: float) -> Any:
        global _all_seconds
        started = time.thread_time()
        try:
            result = interpret(self.function, arguments, seconds)
            seconds = time.thread_time() - started
        finally:  # Giving up uses the whole allowance.
            self._seconds += seconds + _CALL_SECONDS
            _all_seconds += seconds + _CALL_SECONDS
        return result
