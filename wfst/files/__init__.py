"""All file input and output: decompression, text encodings and atomic writes.

Any file or pipe enters as a `Source` of UTF-8 text or of bytes (`reading.py`, the one to read
first). Output leaves through `atomic_file` and `atomic_folder` (`writing.py`), which refuse to
replace an input (`inputs.py`).
"""

import os
from collections.abc import Iterable

StrPath = str | os.PathLike[str]


def path_list(paths: StrPath | Iterable[StrPath]) -> list[StrPath]:
    """Return an argument that is one path or several as a list."""
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)
