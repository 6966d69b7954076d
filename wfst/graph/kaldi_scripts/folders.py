"""What both steps need in order to write over a lang directory."""

from collections.abc import Collection
from pathlib import Path

from wfst.files.raw_bytes import RAW_BYTES, to_raw
from wfst.graph.lang.manifest import MANIFEST_FILE, MKGRAPH_LINK

#: These would be out of date after either step.
_DERIVED = ("LG.fst", "tmp/LG.sources", MKGRAPH_LINK, MANIFEST_FILE, "missing_words.txt")


def replaced_files(folder: Path) -> Collection[str] | None:
    """Return the files that a step replaces, or None for a folder that is no lang directory."""
    if not all((folder / name).exists() for name in ("phones.txt", "words.txt", "topo", "L.fst")):
        return None
    lists = (file for file in folder.glob("phones/*") if file.suffix in (".txt", ".int", ".csl"))
    return [*_DERIVED, *(f"phones/{file.name}" for file in lists)]


def as_read(content: bytes, encoding: str | None) -> bytes:
    """Return UTF-8 `content` in the inputs' own bytes, if those were read as raw bytes."""
    return to_raw(content.decode()) if encoding == RAW_BYTES else content
