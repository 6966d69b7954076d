"""A graph that a decoder can search, and its folder."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from wfst.arrays import Bools, freeze_fields
from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.manifests import Format, Manifest
from wfst.files.reading import Source
from wfst.files.writing import atomic_folder, join_lines, writing
from wfst.fst.binary import write_binary
from wfst.fst.core import Fst, size_of
from wfst.fst.io import read_fst
from wfst.fst.symbols import SymbolTable, read_symbols, symbol_lines
from wfst.fst.text import write_text
from wfst.graph.lang.manifest import MANIFEST_FILE, note_lang
from wfst.progress import stage
from wfst.public import public

GraphKind = Literal["hmm", "ctc"]
GRAPH_NAMES: dict[GraphKind, str] = {"hmm": "HCLG.fst", "ctc": "TLG.fst"}
MAX_COLUMNS = 10_000_000
_BOUNDARIES_FILE = "boundaries.txt"
MANIFEST = Manifest(
    "graph.json",
    Format("wfst-graph", 1),
    "a graph from `wfst graph`",
    {"kind": str, "columns": int, "states": int, "arcs": int, "files": [str]},
)


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DecoderGraph:
    """HCLG or TLG: a graph that reads a frame of acoustic scores on each labelled arc.

    Attributes:
        fst: The graph. Its input labels are score columns plus one, and its outputs are words.
        words: The word table.
        kind: `hmm` or `ctc`.
        columns: The width of a matrix of scores, or None for another tool's graph.
        parts: The FSTs that are written beside the graph, such as `C.fst`, by file name.
    """

    fst: Fst
    words: SymbolTable
    kind: GraphKind
    columns: int | None
    parts: Mapping[str, Fst] = field(default_factory=dict)
    _boundaries: Bools
    _grammar: Fst | Path | None  #: The G that it was built from, which only a second pass reads.
    _tables: Mapping[str, SymbolTable] = field(default_factory=dict)
    _options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        freeze_fields(self)

    def __repr__(self) -> str:
        return f"<DecoderGraph of {size_of(self.fst)}>"

    def write(self, folder: StrPath) -> None:
        """Write the graph's folder, whole or not at all.

        Args:
            folder: The directory to write. An earlier graph of ours there is replaced.

        Raises:
            InputError: The graph is another tool's.
            OutputError: The folder is not ours to replace, or cannot be written.
        """
        if self.columns is None:
            raise InputError("this graph is another tool's. Write its FST with write_fst.")
        graphs = {GRAPH_NAMES[self.kind]: self.fst, "G.fst": grammar_of(self), **self.parts}
        with writing(folder), atomic_folder(folder, MANIFEST.owned_files) as new:
            for name, fst in graphs.items():
                with (new / name).open("wb") as stream:
                    if name.endswith(".txt"):
                        write_text(fst.with_symbols(None, None), stream)
                    else:
                        write_binary(fst.with_symbols(None, None), stream, "vector")
            for name, table in {"words.txt": self.words, **self._tables}.items():
                (new / name).write_bytes(join_lines(symbol_lines(table)))
            digits = np.packbits(self._boundaries).tobytes().hex("\n", -64)
            (new / _BOUNDARIES_FILE).write_bytes(join_lines([digits]))
            sizes = {"states": self.fst.num_states, "arcs": self.fst.num_arcs}
            content = {"kind": self.kind, "columns": self.columns, "options": dict(self._options)}
            MANIFEST.write_listing(new, content | sizes)


def grammar_of(graph: DecoderGraph) -> Fst:
    """Return the G that `graph` was built from."""
    if graph._grammar is None:
        raise InputError(
            "a second pass takes the first grammar's scores out, and needs its G.fst for that.\n"
            "Copy the G.fst that the graph was built from into the graph's folder."
        )
    return read_fst(graph._grammar) if isinstance(graph._grammar, Path) else graph._grammar


@public
def read_graph(path: StrPath, *, words: SymbolTable | None = None) -> DecoderGraph:
    """Read a decoder graph: ours, or another tool's whose labels are score columns plus one.

    Args:
        path: A folder with `HCLG.fst`, `TLG.fst` or `HLG.fst`, or an FST file.
        words: The word table. By default the FST's output symbols, or the `words.txt` beside it.

    Returns:
        The graph.

    Raises:
        InputError: The path holds no decoder graph, or a damaged one.
    """
    folder = Path(path) if Path(path).is_dir() else Path(path).parent
    file = _graph_file(folder) if Path(path).is_dir() else Path(path)
    if file.name in ("LG.fst", "L.fst", "L_disambig.fst", "G.fst"):
        raise _not_yet_expanded(path)
    if Path(path).is_dir():
        note_lang(folder)
    with stage(f"Reading {path}") as progress:
        fst = read_fst(file)
        progress.result = size_of(fst)
    if words is None and not fst.output_symbols and not (folder / "words.txt").exists():
        raise InputError(f"{path}: there is no words.txt beside the graph. Name it with `words`.")
    words = words or fst.output_symbols or read_symbols(folder / "words.txt")
    grammar = folder / "G.fst"
    kind: GraphKind = "hmm" if "HCLG" in file.name else "ctc"
    columns, boundaries, options = None, np.zeros(fst.num_states, bool), {}
    if (folder / MANIFEST.file).exists() and file.name == GRAPH_NAMES[kind]:
        manifest = MANIFEST.read(folder)
        if (manifest["states"], manifest["arcs"]) != (fst.num_states, fst.num_arcs):
            raise InputError(
                f"{file} is not the graph that {MANIFEST.file} describes. Build it again, or "
                f"remove {MANIFEST.file} to decode it as another tool's graph."
            )
        columns, options = manifest["columns"], manifest.get("options", {})
        boundaries = _read_boundaries(folder / _BOUNDARIES_FILE, fst.num_states)
    return DecoderGraph(
        fst=fst.with_symbols(None, words),
        words=words,
        kind=kind,
        columns=columns,
        _boundaries=boundaries,
        _grammar=grammar if grammar.exists() else None,
        _options=options,
    )


def _graph_file(folder: Path) -> Path:
    for name in (*GRAPH_NAMES.values(), "HLG.fst"):
        if (folder / name).exists():
            return folder / name
    if (folder / MANIFEST_FILE).exists() or (folder / "L.fst").exists():
        raise _not_yet_expanded(folder)
    raise InputError(
        f"{folder}: expected a graph, but this folder has no HCLG.fst or TLG.fst.\n"
        "Check the path and the order of the arguments."
    )


def _not_yet_expanded(path: StrPath) -> InputError:
    return InputError(
        f"{path} reads phones or words, and a decoder needs a graph that reads frames.\n"
        "Build one from the lang directory with `wfst graph hmm` or `wfst graph ctc`."
    )


def _read_boundaries(path: Path, states: int) -> Bools:
    with Source(path) as source:
        text = source.read_text().decode()
    try:
        packed = bytes.fromhex(text)
    except ValueError:
        packed = b""
    if len(packed) != (states + 7) // 8:
        raise InputError(f"{path}: the file is damaged. Build the graph again.")
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=states).view(bool)
