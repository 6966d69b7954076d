"""Our `.npz` formats: named arrays and a JSON `header`, with nothing pickled."""

import io
import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from tokenize import TokenError
from typing import Any, TypeVar

import numpy as np

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.manifests import Format
from wfst.files.reading import Source
from wfst.files.writing import atomic_file

_Value = TypeVar("_Value")
Arrays = Mapping[str, Any]
#: What NumPy and zipfile raise on a damaged file.
DAMAGE = (
    ValueError, EOFError, OverflowError, MemoryError, NotImplementedError, RuntimeError,
    SyntaxError, TokenError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def write_archive(
    path: StrPath, format: Format, header: dict[str, Any], arrays: Arrays, compressed: bool = True
) -> None:
    text = np.frombuffer(json.dumps(format.header() | header).encode(), np.uint8)
    with atomic_file(path) as stream:
        save = np.savez_compressed if compressed else np.savez
        save(archive := io.BytesIO(), header=text, **arrays)
        stream.write(archive.getbuffer())


def read_archive(
    path: StrPath, format: Format, what: str, parse: Callable[[Any, Arrays], _Value]
) -> _Value:
    """Return what `parse` makes of the header and arrays. It may raise if they are damaged."""
    with Source(path) as source:
        source.expect(what, Kind.ARCHIVE)
        data = source.read_bytes()
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            format.check(header := json.loads(arrays["header"].tobytes()))
            return parse(header, arrays)
    except (*DAMAGE, LookupError, TypeError, AttributeError, OSError) as error:
        raise InputError(f"{source.name}: expected {what}, but it is not sound: {error}") from None
