"""Open an FST together with the symbol tables that belong to it."""

from pathlib import Path

from wfst.files import StrPath
from wfst.fst.core import Fst
from wfst.fst.io import read_fst
from wfst.fst.symbols import read_symbols

#: The input symbols of each graph of a lang directory. All of them write words.
_INPUT_TABLES = {
    "L.fst": "phones.txt",
    "L_disambig.fst": "phones.txt",
    "LG.fst": "phones.txt",
    "G.fst": "words.txt",
}


def read_labelled(
    path: StrPath,
    input_symbols: StrPath | None = None,
    output_symbols: StrPath | None = None,
    acceptor: bool | None = None,
    encoding: str | None = None,
) -> Fst:
    """Read an FST. One with no symbols of its own takes those named, or its lang directory's."""
    fst = read_fst(path, acceptor=acceptor, encoding=encoding)
    names = (_INPUT_TABLES.get(Path(path).name), "words.txt")
    tables = [fst.input_symbols, fst.output_symbols]
    for side, given in enumerate((input_symbols, output_symbols)):
        beside = Path(path).parent / str(names[side])
        if tables[side] is None and (given or (names[0] and beside.exists())):
            tables[side] = read_symbols(given or beside, encoding=encoding)
    return fst.with_symbols(*tables)
