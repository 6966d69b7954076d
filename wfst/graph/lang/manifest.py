"""`manifest.json`: what a lang directory holds, and how it was made."""

import contextlib
import hashlib
import os
from pathlib import Path
from typing import Any

from wfst.errors import InputError
from wfst.files.inputs import note_parts
from wfst.files.manifests import Format, Manifest
from wfst.fst.core import Fst

MANIFEST_FILE = "manifest.json"
GRAPH_FILES = ("L.fst", "L_disambig.fst", "G.fst", "LG.fst")
MKGRAPH_LINK = "tmp/LG.fst"
#: L∘G in a shape that a recipe asked for. Decoder graphs are then made from it.
NETWORK_FILE = "network.fst"
SYMBOL_FILES = ("words.txt", "phones.txt")
#: Among the inputs, a grammar whose slots were filled. Each slot's files are under its word.
SLOTTED_GRAMMAR = "slotted_grammar"

_SHAPE = {
    "options": {"backoff": str, "unk": str},
    "inputs": {"grammar": [{"path": str | None, "sha256": str, "encoding": str | None}]},
    "epsilon_backoff": bool,
    "kept_words": bool,
    "graphs": {name: {"graph_sha256": str} for name in GRAPH_FILES},
    "texts": dict.fromkeys(SYMBOL_FILES, str),
}
_DECODER_GRAPHS = ("HCLG.fst", "TLG.fst", "HLG.fst")
#: What lang and graph directories consist of, Kaldi's and ours. Any other file is the user's own.
_FOLDER_FILES = (
    *GRAPH_FILES, *SYMBOL_FILES, MKGRAPH_LINK, "phones/*", "topo", "oov.txt", "oov.int",
    *_DECODER_GRAPHS, "Ha.fst", "HCLr.fst", "Gr.fst", "disambig_tid.int", "num_pdfs",
    "C.fst", "H.fst", "T.fst", "TLG.k2.txt", "hmms.txt", "graph.json", "boundaries.txt",
)  # fmt: skip
#: Beside a `words.txt`, any of these shows such a directory.
_SIGNS = ("L_disambig.fst", "topo", "oov.int", *_DECODER_GRAPHS)


def _named_files(content: dict[str, Any]) -> list[str]:
    sources = [origin["path"] for origins in content["inputs"].values() for origin in origins]
    return [*GRAPH_FILES, *content["texts"], *filter(None, sources)]


MANIFEST = Manifest(
    MANIFEST_FILE,
    Format("wfst-lang", 1),
    "a lang directory from `wfst compile`",
    _SHAPE,
    _named_files,
)


def note_lang(folder: Path) -> None:
    """Keep the run's outputs off every file of a lang or graph directory, ours or Kaldi's."""
    note_parts(file for pattern in _FOLDER_FILES for file in folder.glob(pattern))
    with contextlib.suppress(InputError):
        MANIFEST.read(folder)


def note_folder_of(fst_file: Path) -> None:
    """Call `note_lang` on the folder of an FST that is read, if that is a lang or a graph."""
    # The file may be a link into the folder, as tmp/LG.fst is, or a link out of it.
    for folder in {fst_file.parent, fst_file.resolve().parent} if fst_file.is_file() else ():
        if (folder / "words.txt").exists() and any((folder / sign).exists() for sign in _SIGNS):
            note_lang(folder)


def graph_digest(fst: Fst) -> str:
    """Return a hash of the graph itself, which converting its file to another format keeps."""
    digest = hashlib.sha256(fst.start.to_bytes(8, "little", signed=True))
    for array in (fst.offsets, fst.finals, fst.arcs):
        digest.update(array.view("u1").data)
    return digest.hexdigest()


def file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def check_exists(folder: Path) -> None:
    """Refuse a mistyped path, before any file in it is missed."""
    if not os.path.exists(folder):  # noqa: PTH110
        raise InputError(f"{folder}: there is no such folder. Check the path.")


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the manifest of a lang directory that this package made."""
    check_exists(folder)
    return MANIFEST.read(folder)


def owned_files(folder: Path) -> list[str] | None:
    """Return the files that `wfst compile` wrote in `folder`, or None if it did not make it."""
    try:
        return [MANIFEST_FILE, MKGRAPH_LINK, *GRAPH_FILES, *read_manifest(folder)["texts"]]
    except InputError:
        return None
