"""A graph that a decoder can search, and its folder."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Literal, Protocol, TypeVar

import numpy as np

from wfst.arrays import Bools, Ints, freeze_fields
from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.manifests import Format, Manifest
from wfst.files.reading import Source
from wfst.files.writing import atomic_folder, join_lines, writing
from wfst.fst.core import Fst, size_of
from wfst.fst.formats.binary import write_binary
from wfst.fst.formats.text import write_text
from wfst.fst.io import read_fst
from wfst.fst.symbols import SymbolTable, parse_label, symbol_lines
from wfst.graph.acoustic.dynamic_parts import DynamicParts, read_dynamic_parts, write_dynamic_parts
from wfst.public import public

GraphKind = Literal["hmm", "ctc", "kaldi"]
GRAPH_NAMES: dict[GraphKind, str] = {"hmm": "HCLG.fst", "ctc": "TLG.fst", "kaldi": "HCLG.fst"}
DYNAMIC_NAMES: dict[GraphKind, str] = {"hmm": "HCL.fst", "ctc": "TL.fst", "kaldi": "HCL.fst"}
MAX_COLUMNS = 10_000_000
_BOUNDARIES_FILE, _PDFS_FILE = "boundaries.txt", "pdfs.txt"
#: Version 2 adds the kind "kaldi", and 3 dynamic graphs. Each is written at its lowest version.
MANIFEST = Manifest(
    "graph.json",
    Format("wfst-graph", 3),
    "a graph from `wfst graph`",
    {"kind": str, "columns": int, "states": int, "arcs": int, "files": [str]},
    lambda content: [*content["files"], *dict(content.get("sources", {})).values()],
)


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DecoderGraph:
    """HCLG or TLG: a graph that reads a frame of acoustic scores on each labelled arc.

    One from `dynamic_graph` is HCL or TL, with its grammar kept apart.

    Attributes:
        fst: The graph. Its outputs are words, and its input labels score columns plus one, or for
            a Kaldi model transition ids. A dynamic graph's outputs are pronunciations.
        words: The word table.
        kind: `hmm`, `ctc` or `kaldi`.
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
    #: By input label, its score column, if that is not the label less one.
    _pdfs: Ints | None = None
    _files: Mapping[str, bytes] = field(default_factory=dict)  #: To write beside it, by name.
    _sources: Mapping[str, str] = field(default_factory=dict)  #: The paths that `verify` reads.
    _options: Mapping[str, Any] = field(default_factory=dict)
    _dynamic: DynamicParts | None = None

    def __post_init__(self) -> None:
        freeze_fields(self)

    def __repr__(self) -> str:
        return f"<DecoderGraph: {Path(file_name_of(self)).stem} of {size_of(self.fst)}>"

    @property
    def is_dynamic(self) -> bool:
        """Whether the decoder composes it with its grammar at run time."""
        return self._dynamic is not None

    def write(self, folder: StrPath) -> None:
        """Write the graph's folder, whole or not at all.

        Args:
            folder: The directory to write. An earlier graph of ours there is replaced.

        Raises:
            InputError: The graph is another tool's.
            OutputError: The folder is not ours to replace, or cannot be written.
        """
        _write_graph(self, folder)


def _write_graph(graph: DecoderGraph, folder: StrPath) -> None:
    if graph.columns is None:
        raise InputError("this graph is another tool's. Write its FST with write_fst.")
    is_kaldis = graph.kind == "kaldi"
    with (
        writing(folder),
        atomic_folder(folder, MANIFEST.owned_files) as new,
        ThreadPoolExecutor(1) as beside,
    ):
        main = beside.submit(_write_fst, graph.fst, new / file_name_of(graph), is_kaldis)
        facts: dict[str, Any] = {"format_version": 2 if is_kaldis else 1, "kind": graph.kind}
        if graph._dynamic:
            facts["format_version"] = 3
            facts["dynamic"] = write_dynamic_parts(graph._dynamic, graph.words, new)
        else:
            for name, fst in {"G.fst": grammar_of(graph), **graph.parts}.items():
                _write_fst(fst, new / name, False)
        files = {
            _BOUNDARIES_FILE: join_lines([np.packbits(graph._boundaries).tobytes().hex("\n", -64)])
        }
        if graph._pdfs is not None:
            files[_PDFS_FILE] = join_lines(map(str, graph._pdfs[1:].tolist()))
        if "words.txt" not in graph._files:
            files["words.txt"] = table_file(graph.words)
        write_files(new, {**files, **graph._files})
        main.result()
        facts |= {"columns": graph.columns, "options": dict(graph._options)}
        facts |= {"states": graph.fst.num_states, "arcs": graph.fst.num_arcs}
        MANIFEST.write_listing(new, facts | ({"sources": graph._sources} if is_kaldis else {}))


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write the files that go beside a graph. A name may have one folder in it, as `phones/`."""
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)


def _write_fst(fst: Fst, path: Path, is_const: bool) -> None:
    with path.open("wb") as stream:
        if path.suffix == ".txt":
            write_text(fst.with_symbols(None, None), stream)
        else:
            write_binary(fst.with_symbols(None, None), stream, "const" if is_const else "vector")


def table_file(table: SymbolTable) -> bytes:
    return join_lines(symbol_lines(table))


def boundaries_of(graph: DecoderGraph) -> Bools:
    """Return, for each state, whether a word or a silence starts on leaving it."""
    return graph._boundaries


def file_name_of(graph: DecoderGraph) -> str:
    return (DYNAMIC_NAMES if graph.is_dynamic else GRAPH_NAMES)[graph.kind]


def dynamic_parts_of(graph: DecoderGraph) -> DynamicParts | None:
    return graph._dynamic


def pdfs_of(graph: DecoderGraph) -> Ints | None:
    """Return each transition id's pdf, or None for a graph whose labels are columns plus one."""
    return graph._pdfs


def options_of(graph: DecoderGraph) -> Mapping[str, Any]:
    """Return the options that the graph was built with, as far as they are known."""
    return graph._options


def sources_of(graph: DecoderGraph) -> Mapping[str, str]:
    """Return the paths of the "lang" and the "model" that it was built from, if they are known."""
    return graph._sources


class _WithSources(Protocol):
    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def _sources(self) -> Mapping[str, str]: ...


_Graph = TypeVar("_Graph", bound=_WithSources)


def beside_lang(graph: _Graph, lang_name: str) -> _Graph:
    """Record the graph's lang as the folder next to its own, since the two will move together."""
    return replace(graph, _sources={**graph._sources, "lang": f"../{lang_name}"})


def grammar_of(graph: DecoderGraph) -> Fst:
    """Return the G that `graph` was built from."""
    if graph._grammar is None:
        raise InputError(
            "a second pass takes the first grammar's scores out, and needs its G.fst for that.\n"
            "Copy the G.fst that the graph was built from into the graph's folder."
        )
    return read_fst(graph._grammar) if isinstance(graph._grammar, Path) else graph._grammar


def with_stored_parts(graph: DecoderGraph, file: Path) -> DecoderGraph:
    """Complete a graph that was read from `file` with what the manifest beside it describes."""
    folder, fst = file.parent, graph.fst
    manifest = MANIFEST.read(folder)
    if (manifest["states"], manifest["arcs"]) != (fst.num_states, fst.num_arcs):
        raise InputError(
            f"{file} is not the graph that {MANIFEST.file} describes. "
            f"Build it again, or remove {MANIFEST.file} to decode it as another tool's graph."
        )
    options, sources = (manifest.get(key, {}) for key in ("options", "sources"))
    has_paths = isinstance(sources, dict) and all(isinstance(p, str) for p in sources.values())
    if not isinstance(options, dict) or not has_paths:
        raise InputError(f"{folder / MANIFEST.file}: the file is damaged. Build the graph again.")
    is_kaldis = manifest["kind"] == "kaldi"
    if file.name in DYNAMIC_NAMES.values():
        parts = read_dynamic_parts(manifest.get("dynamic"), fst, graph.words, folder)
        graph = replace(graph, fst=fst.with_symbols(None, None), _grammar=None, _dynamic=parts)
    return replace(
        graph,
        kind="kaldi" if is_kaldis else graph.kind,
        columns=manifest["columns"],
        _boundaries=_read_boundaries(folder / _BOUNDARIES_FILE, fst.num_states),
        _pdfs=_read_pdfs(folder / _PDFS_FILE, manifest["columns"]) if is_kaldis else None,
        _options=options,
        _sources={name: str(folder / path) for name, path in sources.items()},
    )


def _read_pdfs(path: Path, columns: int) -> Ints:
    with Source(path) as source:
        pdfs = [parse_label(text) for _, text in source.lines()]
    if not all(pdf is not None and pdf < columns for pdf in pdfs):
        raise InputError(f"{path}: the file is damaged. Build the graph again.")
    return np.array([-1, *pdfs], np.int32)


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
