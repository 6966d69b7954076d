"""The one way in and the one way out: decoding, decompression and atomic output."""

import os
from collections.abc import Iterable

StrPath = str | os.PathLike[str]


def path_list(paths: StrPath | Iterable[StrPath]) -> list[StrPath]:
    """Return an argument that is one path or several as a list."""
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)
