"""The `@public` decorator, which turns a wrong argument or an unreadable file into `InputError`.

Arguments are not checked beforehand: whatever works, such as a NumPy integer for an `int`, goes on
working, at no cost. When a call fails with an error that is not ours, its arguments are compared
with the annotations, and one that does not fit is named.
"""

import contextlib
import functools
import inspect
import itertools
import numbers
import os
import reprlib
import types
import typing
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, Literal, TypeVar, cast

import numpy.typing as npt

from wfst.errors import ArgumentError, InputError, WfstError
from wfst.files.inputs import one_run

_Public = TypeVar("_Public", bound=Callable[..., Any])
_ITEMS_CHECKED = 100
_NUMBERS = {int: numbers.Integral, float: numbers.Real}
_NAMES = {
    "NoneType": "None",
    "PathLike": "a path",
    "bool": "True or False",
    "int": "an integer",
    "float": "a number",
    "str": "a string",
}
#: What reads a file as each type, for a caller who passed the file's name.
_READERS = {
    "Corpus": "read_corpus",
    "DecoderGraph": "read_graph",
    "DocumentIndex": "read_index",
    "Fst": "read_fst",
    "G2P": "read_g2p",
    "Grammar": "read_grammar",
    "HmmSet": "read_hmms",
    "Lexicon": "read_lexicon",
    "Restorer": "read_restorer",
    "Structure": "read_structure",
    "SymbolTable": "read_symbols",
    "TaggedCorpus": "read_tagged",
}


def public(target: _Public) -> _Public:
    """Mark a function, or a class's constructor and methods, as part of `wfst.__all__`.

    A wrong type or an unreadable file then raises `InputError`, and a call that takes paths is
    one run, in which no output may replace an input.
    """
    if not isinstance(target, type):
        return cast(_Public, _guarded(target))
    for name, member in list(vars(target).items()):
        if name == "__init__" or not name.startswith("_"):
            if inspect.isfunction(member):
                setattr(target, name, _guarded(member))
            elif isinstance(member, classmethod):
                setattr(target, name, classmethod(_guarded(member.__func__)))
    return cast(_Public, target)


def _guarded(function: Callable[..., Any]) -> Callable[..., Any]:
    takes_paths = any("PathLike" in str(kind) for kind in function.__annotations__.values())
    call = one_run()(function) if takes_paths else function

    @functools.wraps(function)
    def guarded(*arguments: Any, **options: Any) -> Any:
        try:
            result = call(*arguments, **options)
        except Exception as error:
            _explain(error, function, arguments, options)
            raise
        if isinstance(result, types.GeneratorType):
            return _guarded_items(result, function, arguments, options)
        return result

    return guarded


def _guarded_items(items: Iterator[Any], *call: Any) -> Iterator[Any]:
    try:
        yield from items
    except Exception as error:
        _explain(error, *call)
        raise


def _explain(
    error: Exception, function: Callable[..., Any], arguments: Any, options: Mapping[str, Any]
) -> None:
    """Raise our own error in place of `error`, if the call's arguments account for it."""
    if isinstance(error, WfstError | MemoryError):
        return
    with contextlib.suppress(NameError):
        kinds = typing.get_type_hints(function)
        try:
            given = inspect.signature(function).bind(*arguments, **options).arguments
        except TypeError:
            return  # Python's own message for a missing or unknown argument is clear.
        caller = function.__qualname__.removesuffix(".__init__")
        for name, value in given.items():
            if name in kinds and not _fits(value, kinds[name]):
                raise ArgumentError(_misfit(caller, name, value, kinds[name])) from error
            if isinstance(value, str) and "\0" in value:
                raise InputError(f"{caller}: `{name}` has a NUL character in it.") from error
    if isinstance(error, OSError) and error.filename is not None:
        raise InputError(f"{error.filename}: cannot read it: {error.strerror}.") from error


def _misfit(caller: str, name: str, value: Any, kind: Any) -> str:
    message = f"{caller}: `{name}` must be {_described(kind)}, not {reprlib.repr(value)}."
    readers = [_READERS.get(getattr(choice, "__name__", "")) for choice in _choices(kind)]
    if isinstance(value, str | os.PathLike) and (reader := next(filter(None, readers), None)):
        return f"{message} Read a file with {reader}."
    return message


def _choices(kind: Any) -> tuple[Any, ...]:
    is_union = typing.get_origin(kind) in (typing.Union, types.UnionType)
    return typing.get_args(kind) if is_union else (kind,)


def _fits(value: Any, kind: Any) -> bool:
    """Whether `value` is of the annotated kind. What cannot be told counts as fitting."""
    if len(choices := _choices(kind)) > 1:
        return any(_fits(value, choice) for choice in choices)
    origin, parts = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin is Literal:
        return isinstance(value, str | numbers.Integral) and value in parts
    if origin is Any or not isinstance(origin, type):
        return True
    if getattr(origin, "_is_protocol", False):
        return all(hasattr(value, name) for name in vars(origin) if not name.startswith("_"))
    if not (parts and issubclass(origin, Iterable)):
        return isinstance(value, _NUMBERS.get(origin, origin))
    if issubclass(origin, Mapping):
        return isinstance(value, Mapping) and all(
            _fits(key, parts[0]) and _fits(item, parts[1])
            for key, item in itertools.islice(value.items(), _ITEMS_CHECKED)
        )
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return False
    if not isinstance(value, Collection):  # Its items are gone once they have been looked at.
        return origin in (Iterable, Iterator)
    if origin is tuple and parts[-1] is not Ellipsis:
        return len(value) == len(parts) and all(map(_fits, value, parts))
    if hasattr(origin, "dtype"):
        return True
    return all(_fits(item, parts[0]) for item in itertools.islice(value, _ITEMS_CHECKED))


def _described(kind: Any) -> str:
    """Return an annotation in words."""
    if len(choices := _choices(kind)) > 1:
        arrays = _choices(npt.ArrayLike) if set(_choices(npt.ArrayLike)) <= set(choices) else ()
        names = ("an array" if choice in arrays else _described(choice) for choice in choices)
        return " or ".join(dict.fromkeys(names))
    origin, parts = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin is Literal:
        return " or ".join(map(repr, parts))
    name = getattr(origin, "__name__", str(origin))
    if not (parts and issubclass(origin, Iterable)) or hasattr(origin, "dtype"):
        return _NAMES.get(name, f"a {name}")
    if issubclass(origin, Mapping):
        return f"a mapping from {_described(parts[0])} to {_described(parts[1])}"
    if origin is tuple and parts[-1] is not Ellipsis:
        return f"a tuple of ({', '.join(map(_described, parts))})"
    return f"a list of items (each {_described(parts[0])})"
