"""`build.json`, in which `wfst build` leaves each stage's figures for the report."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from wfst.files.manifests import Format, Manifest


def source_paths(files: Iterable[Path], folder: Path) -> dict[str, str]:
    """Return the optional key `sources`: each file's absolute path, and its path from `folder`.

    The first finds it after the build alone has moved, and the second after both have.
    """
    paths = sorted({file.resolve() for file in files})
    return {str(path): os.path.relpath(path, folder.resolve()) for path in paths}


def _named_files(content: dict[str, Any]) -> Iterator[str]:
    yield from content.get("files", ())
    if isinstance(sources := content.get("sources"), dict):
        yield from (path for pair in sources.items() for path in pair if isinstance(path, str))


BUILD = Manifest(
    "build.json",
    Format("wfst-build", 1),
    "a folder from `wfst build`",
    {"recipe": str, "stages": dict},
    _named_files,
)
