"""Read the small lists of a dict folder or a lang directory, such as `phones/disambig.txt`."""

from pathlib import Path

from wfst.files.reading import Source, fields


def read_fields(path: Path, encoding: str | None = None) -> list[str]:
    """Return the fields of every line, in one list."""
    with Source(path, encoding) as source:
        return [field for _, text in source.lines() for field in fields(text)]
