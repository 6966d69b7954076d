"""Read a decoder graph: a folder of ours, Kaldi's HCLG with its model, or another tool's FST."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.fst.core import size_of
from wfst.fst.io import read_fst
from wfst.fst.symbols import SymbolTable, read_symbols
from wfst.graph.acoustic.decoder_graph import (
    DYNAMIC_NAMES,
    GRAPH_NAMES,
    MANIFEST,
    DecoderGraph,
    GraphKind,
    pdfs_of,
    with_stored_parts,
)
from wfst.graph.acoustic.kaldi.graph import as_kaldi_model
from wfst.graph.acoustic.kaldi.model import KaldiModel, file_of, model_file, transitions_of
from wfst.graph.lang.manifest import MANIFEST_FILE, note_folder_of, note_lang
from wfst.progress import logger, stage
from wfst.public import public

#: Files that `mkgraph.sh` leaves beside a graph over transition ids.
_SIGNS_OF_KALDI = ("num_pdfs", "disambig_tid.int")


@public
def read_graph(
    path: StrPath, *, words: SymbolTable | None = None, model: KaldiModel | StrPath | None = None
) -> DecoderGraph:
    """Read a decoder graph: ours, Kaldi's, or another tool's whose labels are columns plus one.

    Args:
        path: A folder with `HCLG.fst`, `TLG.fst` or `HLG.fst`, a dynamic graph's, a Vosk model with
            a static graph, or an FST file.
        words: The word table. By default the FST's output symbols, or the `words.txt` beside it.
        model: For a graph that Kaldi built, the model that gives its transition ids their pdfs.
            By default the one in the folder above the graph's, where Kaldi and Vosk keep it.

    Returns:
        The graph.

    Raises:
        InputError: The path holds no decoder graph or a damaged one, or the model is another's.
    """
    file = _graph_file(Path(path)) if Path(path).is_dir() else Path(path)
    folder = file.parent
    if file.name in ("LG.fst", "L.fst", "L_disambig.fst", "G.fst"):
        raise _not_yet_expanded(path)
    if Path(path).is_dir():
        note_lang(folder)
    else:
        note_folder_of(file)
    kind: GraphKind = "hmm" if "HCLG" in file.name or file.name == "HCL.fst" else "ctc"
    is_ours = (folder / MANIFEST.file).exists() and file.name in (
        GRAPH_NAMES[kind],
        DYNAMIC_NAMES[kind],
    )
    if model is None and not is_ours and kind == "hmm":
        model = _model_beside(folder)
    kaldi_model = None if model is None else as_kaldi_model(model)
    with stage(f"Reading {path}") as progress:
        fst = read_fst(file)
        progress.result = size_of(fst)
    if words is None and not fst.output_symbols and not (folder / "words.txt").exists():
        raise InputError(f"{path}: there is no words.txt beside the graph. Name it with `words`.")
    words = words or fst.output_symbols or read_symbols(folder / "words.txt")
    graph = DecoderGraph(
        fst=fst.with_symbols(None, words),
        words=words,
        kind=kind,
        columns=None,
        _boundaries=np.zeros(fst.num_states, bool),
        _grammar=grammar if (grammar := folder / "G.fst").exists() else None,
    )
    graph = with_stored_parts(graph, file) if is_ours else graph
    return _with_model(graph, kaldi_model, file) if kaldi_model else graph


def _model_beside(folder: Path) -> Path | None:
    if not any((folder / name).exists() for name in _SIGNS_OF_KALDI):
        return None
    if found := model_file(folder) or model_file(folder.resolve().parent):
        return found
    logger.warning(
        "%s seems to be Kaldi's, and to read transition ids. Name its final.mdl with `model`.",
        folder,
    )
    return None


def _with_model(graph: DecoderGraph, model: KaldiModel, file: Path) -> DecoderGraph:
    pdfs, own = transitions_of(model).pdfs, pdfs_of(graph)
    if graph.columns is None and graph.fst.arcs["ilabel"].max(initial=0) < len(pdfs):
        options = {"chain": model.is_chain}
        return replace(graph, kind="kaldi", columns=model.num_pdfs, _pdfs=pdfs, _options=options)
    if own is None or not np.array_equal(own, pdfs):
        raise InputError(f"{file} was not built for {file_of(model)}: they differ in their labels.")
    return graph


def _graph_file(folder: Path) -> Path:
    dynamic = DYNAMIC_NAMES.values() if (folder / MANIFEST.file).exists() else ()
    for name in (*dynamic, *GRAPH_NAMES.values(), "HLG.fst", "graph/HCLG.fst"):
        if (folder / name).exists():
            return folder / name
    if (folder / MANIFEST_FILE).exists() or (folder / "L.fst").exists():
        raise _not_yet_expanded(folder)
    if any((folder / name).exists() for name in ("HCLr.fst", "graph/HCLr.fst")):
        raise InputError(
            f"{folder} has a look-ahead graph, which Vosk and Kaldi compose as they search. Here, "
            "decoding needs HCLG.fst."
        )
    raise InputError(
        f"{folder}: expected a graph, but this folder has no HCLG.fst or TLG.fst.\n"
        "Check the path and the order of the arguments."
    )


def _not_yet_expanded(path: StrPath) -> InputError:
    return InputError(
        f"{path} reads phones or words, and a decoder needs a graph that reads frames.\n"
        "Build one from the lang directory with `wfst graph kaldi`, `wfst graph hmm` or "
        "`wfst graph ctc`."
    )
