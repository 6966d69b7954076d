"""Open an FST together with the symbol tables that belong to it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wfst.errors import InputError, examples
from wfst.files import StrPath
from wfst.fst.core import Fst
from wfst.fst.symbols import SymbolTable, labels_by_word, read_symbols
from wfst.graph.lang.manifest import note_folder_of

#: The input and output symbols of each graph of a lang directory or a decoder graph's folder.
_TABLES = {
    **dict.fromkeys(["L.fst", "L_disambig.fst", "LG.fst"], ("phones.txt", "words.txt")),
    **dict.fromkeys(["HCLG.fst", "TLG.fst"], (None, "words.txt")),
    "G.fst": ("words.txt", "words.txt"),
    "C.fst": ("hmms.txt", "phones.txt"),
    "H.fst": (None, "hmms.txt"),
    "T.fst": (None, "phones.txt"),
}


def with_tables(
    fst: Fst,
    path: StrPath,
    input_symbols: StrPath | None,
    output_symbols: StrPath | None,
    encoding: str | None,
) -> Fst:
    """Give the FST read from `path` the tables that are named, or else its lang directory's.

    If it has symbols of its own, a named table renumbers them. The other files of its lang or graph
    directory are then safe from the run's outputs.
    """
    note_folder_of(Path(path))
    input_name, output_name = _TABLES.get(Path(path).name, (None, None))
    tables = {"ilabel": fst.input_symbols, "olabel": fst.output_symbols}
    for side, given, name in (
        ("ilabel", input_symbols, input_name),
        ("olabel", output_symbols, output_name),
    ):
        embedded, beside = tables[side], name and Path(path).parent / name
        if given:
            tables[side] = table = read_symbols(given, encoding=encoding)
            fst = _renumbered(fst, side, embedded, table, str(given)) if embedded else fst
        elif not embedded and beside and beside.exists():
            tables[side] = read_symbols(beside, encoding=encoding)
    return fst.with_symbols(*tables.values())


def _renumbered(fst: Fst, side: str, embedded: SymbolTable, table: SymbolTable, name: str) -> Fst:
    labels, places = np.unique(fst.arcs[side], return_inverse=True)
    symbols = {label: symbol for symbol, label in embedded.items()}
    used = [symbols.get(label, f"label {label}") for label in labels.tolist() if label]
    if lacking := [symbol for symbol in used if symbol not in labels_by_word(table)]:
        raise InputError(f"{name} lacks symbols that the FST uses: {examples(lacking)}")
    arcs = fst.arcs.copy()
    epsilon = [0] * (len(labels) - len(used))
    arcs[side] = np.array(epsilon + labels_by_word(table).get_all(used, 0), np.int32)[places]
    return replace(fst, arcs=arcs)
