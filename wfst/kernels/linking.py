"""What a kernel refers to: its helpers and its constants."""

import hashlib
import typing
from collections.abc import Callable, Iterator
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
_helpers: set[Any] = set()


def inline(function: _Function) -> _Function:
    """Mark a helper that kernels call. It becomes a part of each."""
    _helpers.add(function)
    return function


def prefetch(array: Any, index: int) -> None:
    """Ask the processor to start loading `array[index]`. It is a hint, so any index is safe."""


def is_helper(value: object) -> bool:
    return isinstance(value, FunctionType) and value in _helpers


def _globals_of(function: FunctionType) -> dict[str, Any]:
    known = function.__globals__
    return {name: known[name] for name in function.__code__.co_names if name in known}


def relinked(function: FunctionType, convert: Callable[[Any], Any], **others: Any) -> FunctionType:
    """Return a copy of a function that sees `convert` of each of its globals, and `others`."""
    own = {name: convert(value) for name, value in _globals_of(function).items()}
    copy = FunctionType(function.__code__, {"__name__": function.__module__, **own, **others})
    copy.__qualname__ = function.__qualname__
    return copy


def fingerprint(function: FunctionType, salt: bytes) -> str:
    """Return a hash of all that a kernel's machine code depends on, in whatever file."""
    return hashlib.sha256(salt + repr(list(_parts(function, set()))).encode()).hexdigest()[:12]


def _parts(value: Any, seen: set[int]) -> Iterator[object]:
    inner: list[Any] = []
    if isinstance(value, FunctionType | type) and id(value) in seen:
        yield value.__name__
    elif isinstance(value, FunctionType):
        code = value.__code__
        yield code.co_code, code.co_consts, code.co_names
        inner = [*_globals_of(value).values(), *value.__annotations__.values()]
    elif isinstance(value, type):  # The fields of a named tuple are compiled to their places.
        yield value.__name__, getattr(value, "_fields", None)
        inner = list(value.__annotations__.values()) if hasattr(value, "_fields") else []
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, int | float | str | bytes | tuple | np.generic | np.dtype):
        yield value
    elif not isinstance(value, ModuleType):
        inner = list(typing.get_args(value))
    seen.add(id(value))
    for part in inner:
        yield from _parts(part, seen)
