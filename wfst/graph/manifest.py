"""`manifest.json`: what a lang directory holds, and how it was made."""

import hashlib
import json
from pathlib import Path
from typing import Any

from wfst.errors import InputError
from wfst.fst.core import Fst

MANIFEST_FILE = "manifest.json"
FORMAT, FORMAT_VERSION = "wfst-lang", 1
GRAPH_FILES = ("L.fst", "L_disambig.fst", "G.fst", "LG.fst")
MKGRAPH_LINK = "tmp/LG.fst"
SYMBOL_FILES = ("words.txt", "phones.txt")

#: What readers rely on. A list stands for any number of its one element.
_SHAPE = {
    "options": {"backoff": str, "unk": str},
    "inputs": {"grammar": [{"path": str | None, "sha256": str, "encoding": str | None}]},
    "epsilon_backoff": bool,
    "kept_words": bool,
    "graphs": {name: {"graph_sha256": str} for name in GRAPH_FILES},
    "texts": dict.fromkeys(SYMBOL_FILES, str),
}


def graph_digest(fst: Fst) -> str:
    """Return a hash of the graph itself, which converting its file to another format keeps."""
    digest = hashlib.sha256(fst.start.to_bytes(8, "little", signed=True))
    for array in (fst.offsets, fst.finals, fst.arcs):
        digest.update(array.view("u1").data)
    return digest.hexdigest()


def file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the manifest of a lang directory that this package made."""
    path = folder / MANIFEST_FILE
    try:
        manifest = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"{folder}: expected a lang directory from `wfst compile`, but cannot read "
            f"{MANIFEST_FILE} there: {error.strerror}."
        ) from None
    except ValueError as error:
        raise InputError(
            f"{path}: the file is damaged ({error}). Remove the folder and compile again."
        ) from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise InputError(f"{path}: this is not the manifest of a lang directory.")
    if manifest.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path}: its format version is {manifest.get('format_version')}, and this wfst "
            f"knows {FORMAT_VERSION}. Upgrade wfst."
        )
    for name, shape in _SHAPE.items():
        if not _fits(manifest.get(name), shape):
            raise InputError(
                f"{path}: the file is damaged (in `{name}`). Remove the folder and compile again."
            )
    return manifest


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(
            key in value and _fits(value[key], part) for key, part in shape.items()
        )
    if isinstance(shape, list):
        return isinstance(value, list) and all(_fits(item, shape[0]) for item in value)
    return isinstance(value, shape)


def owned_files(folder: Path) -> list[str] | None:
    """Return the files that `wfst compile` wrote in `folder`, or None if it did not make it."""
    try:
        return [MANIFEST_FILE, MKGRAPH_LINK, *GRAPH_FILES, *read_manifest(folder)["texts"]]
    except InputError:
        return None
