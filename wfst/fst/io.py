"""Read and write FST files in any supported format, and exchange FSTs with pynini."""

import importlib
import io
import reprlib
from types import ModuleType
from typing import Any, Literal, get_args

from wfst.errors import ArgumentError, DependencyError, InputError
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source
from wfst.files.writing import atomic_file
from wfst.fst.binary import Buffer, parse_binary, write_binary
from wfst.fst.core import Fst
from wfst.fst.text import read_text, write_text
from wfst.public import public

FstFormat = Literal["vector", "const", "text"]


@public
def read_fst(path: StrPath, *, acceptor: bool | None = None, encoding: str | None = None) -> Fst:
    """Read an OpenFst vector or const file, or AT&T text.

    `acceptor` says whether a text file's arcs have one label or two, if its lines do not show it.
    """
    with Source(path, encoding) as source:
        if source.kind is Kind.FST:
            return _parsed(source.map_bytes(), source.name, encoding)
        return load_fst(source, acceptor=acceptor, encoding=encoding)


def load_fst(source: Source, *, acceptor: bool | None = None, encoding: str | None = None) -> Fst:
    """Read an FST from a file that is already open."""
    source.expect("an FST", Kind.FST, Kind.FST_TEXT)
    if source.kind is Kind.FST_TEXT:
        return read_text(source, acceptor)
    return _parsed(source.read_bytes(), source.name, encoding)


def _parsed(data: Buffer, name: str, encoding: str | None) -> Fst:
    try:
        return parse_binary(data, encoding)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


@public
def write_fst(
    fst: Fst, path: StrPath, *, format: FstFormat = "vector", symbols: bool = False
) -> None:
    """Write `fst` atomically.

    With `symbols`, a binary file embeds the FST's symbol tables and a text file spells its labels.
    Without, labels are bare numbers, which is what Kaldi's programs expect.
    """
    if format not in get_args(FstFormat):
        raise InputError(f"the FST format must be vector, const or text, not {format!r}.")
    if not symbols:
        fst = fst.with_symbols(None, None)
    with atomic_file(path) as stream:
        if format == "text":
            write_text(fst, stream)
        else:
            write_binary(fst, stream, format)


@public
def to_pynini(fst: Fst) -> Any:
    """Return `fst` as a `pynini.Fst`, with its symbol tables."""
    stream = io.BytesIO()
    write_binary(fst, stream, "vector")
    return import_pynini("to_pynini").Fst.read_from_string(stream.getvalue())


@public
def from_pynini(fst: Any) -> Fst:
    """Return a `pynini.Fst` or `pywrapfst.Fst` as an `Fst`, with its symbol tables."""
    if not hasattr(fst, "write_to_string"):
        raise ArgumentError(f"from_pynini: `fst` must be a pynini.Fst, not {reprlib.repr(fst)}.")
    return parse_binary(fst.write_to_string())


def import_pynini(purpose: str) -> ModuleType:
    """Import pynini, which the direct route never needs."""
    try:
        return importlib.import_module("pynini")
    except ImportError:
        raise DependencyError(
            f"{purpose} needs pynini, which is not installed. It has wheels for Linux x86-64 "
            "(`pip install pynini`); elsewhere, run `conda install -c conda-forge pynini`."
        ) from None
