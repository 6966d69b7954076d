"""How hot loops are compiled: the `kernel` and `inline` decorators, and a hash step."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from wfst.progress import logger

_Function = TypeVar("_Function", bound=Callable[..., Any])

# A kernel allocates nothing: its wrapper hands it every array. That lets Numba leave out
# reference counting (`_nrt`), which otherwise costs an atomic operation per array per call.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing all of Numba's compiler, which takes 0.3 s."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except (AttributeError, TypeError, OSError):  # This Numba works in some other way.
            return super().load_overload(signature, context)


def kernel(function: _Function) -> _Function:
    """Compile a loop that Python calls. It is cached on disk and releases the GIL."""
    compiled = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # No folder can hold the cache.
        compiled._cache = _QuickCache(function)
    return cast(_Function, compiled)


def inline(function: _Function) -> _Function:
    """Compile a helper that only kernels call."""
    compiled = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    return cast(_Function, compiled)


@inline
def mix(digest: int, value: int) -> int:
    """Fold the low 32 bits of `value` into a 32-bit hash, with no step that overflows."""
    product = (np.int64(digest) ^ (np.int64(value) & 0xFFFFFFFF)) * 0x5BD1E995
    return (product ^ (product >> 29)) & 0xFFFFFFFF  # type: ignore[return-value]


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(start, [values[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])  # Read, keep, and data.
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


#: Asks the processor to start loading `array[index]`. It is only a hint, so any index is safe.
prefetch: Callable[[Any, int], None] = (
    (lambda array, index: None) if numba.config.DISABLE_JIT else _prefetch
)


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    """Explains the pause on a first run. Numba sends no event for a cached kernel."""

    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].__module__.startswith("wfst."):
            self.announced = True
            logger.warning(
                "Compiling wfst's loops to machine code, which takes some seconds. "
                "They are cached for later runs.",
                extra={"notice": True},
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstCompilation())
