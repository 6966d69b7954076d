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
from wfst.fst.core import Fst
from wfst.fst.formats.binary import Buffer, parse_binary, write_binary
from wfst.fst.formats.text import read_text, write_text
from wfst.public import public

FstFormat = Literal["vector", "const", "text"]


@public
def read_fst(path: StrPath, *, acceptor: bool | None = None, encoding: str | None = None) -> Fst:
    """Read an FST from an OpenFst binary file, or from AT&T text.

    The types read are `vector`, `const`, `ngram`, `olabel_lookahead` and `ilabel_lookahead`.
    A text file whose labels are not all numbers gets a symbol table of those labels.

    Args:
        path: The file, which may be compressed. `-` is standard input.
        acceptor: Whether a text file's arcs have one label or two, if its lines do not show it.
        encoding: The code page of text or symbols that are not Unicode.

    Returns:
        The FST, with the symbol tables that the file has.

    Raises:
        InputError: The file cannot be read, is damaged, or has another FST type or arc type.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("G.txt").write_text("0 1 go 0.7\\n0 1 stop\\n1\\n")
        >>> fst = wfst.read_fst("G.txt")
        >>> fst
        <Fst of 2 states and 2 arcs>
        >>> wfst.write_fst(fst, "G.fst", symbols=True)
        >>> list(wfst.read_fst("G.fst").input_symbols)
        ['<eps>', 'go', 'stop']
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
    """Write an FST in one of OpenFst's formats, whole or not at all.

    Args:
        fst: The FST.
        path: The file. A name that ends in `.gz`, `.bz2` or `.xz` is compressed. `-` is standard
            output.
        format: The binary type `vector` or `const`, or AT&T `text`.
        symbols: Whether a binary file embeds the symbol tables, and a text file has symbols for
            labels. Kaldi's programs expect bare numbers.

    Raises:
        InputError: The format is unknown, or a label of a text file has no symbol.
        LimitError: The FST has too many arcs for the `const` type.
        OutputError: The file cannot be written.
    """
    if format not in get_args(FstFormat):
        raise InputError(f"`format` must be vector, const or text, not {format!r}.")
    if not symbols:
        fst = fst.with_symbols(None, None)
    with atomic_file(path) as stream:
        if format == "text":
            write_text(fst, stream)
        else:
            write_binary(fst, stream, format)


@public
def to_pynini(fst: Fst) -> Any:
    """Convert an FST for pynini, which has the general algorithms.

    Args:
        fst: The FST.

    Returns:
        A `pynini.Fst`, with the symbol tables.

    Raises:
        DependencyError: pynini is not installed.
    """
    stream = io.BytesIO()
    write_binary(fst, stream, "vector")
    return import_pynini("to_pynini").Fst.read_from_string(stream.getvalue())


@public
def from_pynini(fst: Any) -> Fst:
    """Convert an FST from pynini.

    Args:
        fst: A `pynini.Fst` or a `pywrapfst.Fst`, with standard or log arcs.

    Returns:
        The same FST, with its symbol tables.

    Raises:
        InputError: It is no such FST, or has another arc type.
    """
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
