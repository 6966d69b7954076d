"""How hot loops are compiled: the `kernel` and `inline` decorators, and a hash step.

Numba's internals make the loops quicker to load and to run, and none is needed. Each is looked up
where it is used, and if it has changed, plain Numba does the work.
"""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from wfst.progress import logger

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CACHE_REMEDY = "Set NUMBA_CACHE_DIR to a folder that you can write in."
_COMPILING = "Compiling wfst's loops to machine code, which takes some seconds. "
_CACHED = "They are cached for later runs."
_UNCACHED = f"There is nowhere to cache them, so every run will do this. {_CACHE_REMEDY}"
#: Whether every kernel so far has a folder for its cache.
_is_cached = True


def _known_options(**options: bool) -> dict[str, bool]:
    """Return those of Numba's undocumented options that it still has."""
    try:
        from numba.core.registry import cpu_target

        return {name: on for name, on in options.items() if hasattr(cpu_target.options, name)}
    except Exception:
        return {}


# A kernel allocates nothing: its wrapper hands it every array. That lets Numba leave out
# reference counting (`_nrt`), which otherwise costs an atomic operation per array per call.
_OPTIONS = {"nogil": True, "error_model": "numpy"} | _known_options(
    _nrt=False, no_cfunc_wrapper=True
)
_INLINE_OPTIONS = _OPTIONS | _known_options(forceinline=True, no_cpython_wrapper=True)


def kernel(function: _Function) -> _Function:
    """Compile a loop that Python calls. It is cached on disk and releases the GIL."""
    global _is_cached
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder can hold the cache.
        _is_cached = False
        return cast(_Function, numba.njit(**_OPTIONS)(function))
    with contextlib.suppress(Exception):
        _survive_failed_saves(compiled._cache)
    with contextlib.suppress(Exception):
        _load_quickly(compiled._cache)
    return cast(_Function, compiled)


def inline(function: _Function) -> _Function:
    """Compile a helper that only kernels call."""
    return cast(_Function, numba.njit(**_INLINE_OPTIONS)(function))


def _load_quickly(cache: Any) -> None:
    """Load machine code without first importing all of Numba's compiler, which takes 0.3 s."""
    from numba.core.runtime import rtsys

    plain, quick = cache.load_overload, cache._load_overload

    def load(*arguments: Any, **options: Any) -> Any:
        with contextlib.suppress(Exception):
            rtsys.initialize(arguments[1])
            return quick(*arguments, **options)
        try:
            return plain(*arguments, **options)
        except Exception:  # It is damaged, or another version of Numba wrote it. Compile again.
            with contextlib.suppress(OSError):
                cache.flush()
            return None

    cache.load_overload = load


def _survive_failed_saves(cache: Any) -> None:
    """A full disk is no reason to stop, since the code is in memory."""
    plain = cache.save_overload

    def save(*arguments: Any, **options: Any) -> None:
        try:
            plain(*arguments, **options)
        except OSError as error:
            _say_once(
                f"The compiled loops could not be cached after all ({error.strerror}), so the "
                f"next run will compile them again. {_CACHE_REMEDY}"
            )

    cache.save_overload = save


@functools.cache
def _say_once(notice: str) -> None:
    logger.warning("%s", notice, extra={"notice": True})


@inline
def mix(digest: int, value: int) -> int:
    """Fold the low 32 bits of `value` into a 32-bit hash, with no step that overflows."""
    product = (np.int64(digest) ^ (np.int64(value) & 0xFFFFFFFF)) * 0x5BD1E995
    return (product ^ (product >> 29)) & 0xFFFFFFFF  # type: ignore[return-value]


def prefetch(array: Any, index: int) -> None:
    """Ask the processor to start loading `array[index]`. It is a hint, so any index is safe."""


@overload(prefetch, jit_options=_INLINE_OPTIONS)
def _compiled_prefetch(array, index):  # type: ignore[no-untyped-def]  # Numba matches annotations.
    try:
        hint = _prefetch_intrinsic()
    except Exception:
        return lambda array, index: None
    return lambda array, index: hint(array, index)


@functools.cache
def _prefetch_intrinsic() -> Any:
    """Return LLVM's prefetch, once a function that calls it has compiled."""
    from llvmlite import ir
    from numba.core import cgutils
    from numba.extending import intrinsic

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(start, [values[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        declared = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(declared, [address, *map(cgutils.int32_t, (0, 3, 1))])  # Read, keep, and data.
        return context.get_dummy_value()

    hint = intrinsic(lambda typing, array, index: (numba.void(array, numba.int64), generate))
    numba.njit("void(int32[::1])", **_INLINE_OPTIONS)(lambda array: hint(array, 0))
    return hint


def _explain_compilation() -> None:
    """Explain the pause on a first run. Numba sends no event for a cached kernel."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            with contextlib.suppress(Exception):
                if started.data["dispatcher"].__module__.startswith("wfst."):
                    _say_once(_COMPILING + (_CACHED if _is_cached else _UNCACHED))

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Listener())


with contextlib.suppress(Exception):
    _explain_compilation()
