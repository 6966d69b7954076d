"""Compile a kernel with Numba, and keep its machine code in a cache.

Numba's internals make the loops quicker to load and to run, and none is needed. Each is looked up
where it is used, and if it has changed, plain Numba does the work.
"""

import contextlib
import functools
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.extending import overload

from wfst.kernels.dispatch import watchers
from wfst.kernels.linking import fingerprint, is_helper, prefetch, relinked
from wfst.kernels.pipeline import pipeline
from wfst.progress import logger

CACHE_REMEDY = "Set NUMBA_CACHE_DIR to a folder that you can write in."
_COMPILING = "Compiling wfst's loops to machine code, which takes some seconds. "
_CACHED = "They are cached for later runs."
_UNCACHED = f"There is nowhere to cache them, so every run will do this. {CACHE_REMEDY}"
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


def compiled(function: FunctionType) -> Any:
    """Return Numba's dispatcher for a kernel."""
    global _is_cached
    if numba.config.DISABLE_JIT:
        return function
    copy, options = relinked(function, _for_numba), _OPTIONS | pipeline(is_helper=False)
    # Numba watches only the kernel's own file, and names its cache after the function.
    copy.__qualname__ += f"_{fingerprint(function, _own_source())}"
    try:
        dispatcher = numba.njit(cache=True, **options)(copy)
    except RuntimeError:  # No folder can hold the cache.
        _is_cached = False
        return numba.njit(**options)(copy)
    with contextlib.suppress(Exception):
        _survive_failed_saves(dispatcher._cache)
    with contextlib.suppress(Exception):
        _load_quickly(dispatcher._cache)
    return dispatcher


def is_cached(dispatcher: Any) -> bool:
    """Whether a kernel was ever compiled as it is now."""
    if numba.config.DISABLE_JIT:
        return True
    folder, name = dispatcher.stats.cache_path, dispatcher.py_func.__qualname__
    return folder is not None and any(Path(folder).glob(f"*.{name}-*.nbi"))


@functools.cache
def _own_source() -> bytes:
    files = (Path(__file__), Path(__file__).with_name("pipeline.py"))
    return b"".join(file.read_bytes() for file in files if file.is_file())


def _for_numba(value: Any) -> Any:
    return _helper(value) if is_helper(value) else value


@functools.cache
def _helper(function: FunctionType) -> Any:
    options = _INLINE_OPTIONS | pipeline(is_helper=True)
    dispatcher = numba.njit(**options)(relinked(function, _for_numba))
    with contextlib.suppress(Exception):
        _widen_numbers(dispatcher)
    return dispatcher


def _widen_numbers(dispatcher: Any) -> None:
    """Compile a helper once for all integers or floats, and not for each width and constant."""
    plain = dispatcher.get_call_template

    def widened(kind: Any) -> Any:
        kind = numba.types.unliteral(kind)
        kind = numba.float64 if kind == numba.float32 else kind
        return numba.int64 if isinstance(kind, numba.types.Integer) else kind

    dispatcher.get_call_template = lambda kinds, named: plain(tuple(map(widened, kinds)), named)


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
                f"next run will compile them again. {CACHE_REMEDY}"
            )

    cache.save_overload = save


@functools.cache
def _say_once(notice: str) -> None:
    logger.warning("%s", notice, extra={"notice": True})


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
                    for watcher in watchers if _is_cached else []:
                        watcher(started.data["dispatcher"].py_func)

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Listener())


with contextlib.suppress(Exception):
    _explain_compilation()
