"""The header that each of our formats has: its name, its version, and JSON of a known shape."""

import contextlib
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from wfst.errors import InputError
from wfst.files.inputs import note_parts
from wfst.files.writing import join_lines


class Format(NamedTuple):
    """The name and version of one of our stored formats."""

    name: str
    version: int  #: The newest. Every earlier one is read too.

    def header(self) -> dict[str, Any]:
        return {"format": self.name, "format_version": self.version}

    def check(self, content: Any) -> None:
        """Refuse JSON of another format or version. The error does not name the file."""
        if not isinstance(content, dict) or content.get("format") != self.name:
            raise InputError(f"its format is not {self.name}.")
        if content.get("format_version") not in range(1, self.version + 1):
            raise InputError(
                f"its format version is {content.get('format_version')}, and this wfst knows "
                f"{self.version}. Upgrade wfst."
            )


class Manifest(NamedTuple):
    """The file that describes a folder of ours."""

    file: str
    format: Format
    folder: str  #: What the folder is, such as "a lang directory from `wfst compile`".
    #: What readers rely on: types, within dictionaries. A list is any number of its one element.
    shape: dict[str, Any]
    #: Gives the files that the content names, relative to the folder.
    named_files: Callable[[dict[str, Any]], Iterable[Any]] = lambda content: content["files"]

    def read(self, folder: Path) -> dict[str, Any]:
        """Return the content. The files that it names are then safe from the run's outputs."""
        path = folder / self.file
        remedy = "Remove the folder and make it again."
        try:
            content = json.loads(path.read_bytes())
        except OSError as error:
            raise InputError(
                f"{folder}: expected {self.folder}, but cannot read {self.file} there: "
                f"{error.strerror}."
            ) from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: the file is damaged ({error}). {remedy}") from None
        try:
            self.format.check(content)
        except InputError as error:
            raise InputError(f"{path} is not the manifest of {self.folder}: {error}") from None
        for name, shape in self.shape.items():
            if not _fits(content.get(name), shape):
                raise InputError(f'{path}: the file is damaged (in "{name}"). {remedy}')
        note_parts([path])
        with contextlib.suppress(
            LookupError, TypeError, ValueError
        ):  # Not every kind of folder lists them.
            note_parts([folder / name for name in self.named_files(content)])
        return dict(content)

    def write(self, folder: Path, content: dict[str, Any]) -> None:
        text = json.dumps(self.format.header() | content, indent=2)
        (folder / self.file).write_bytes(join_lines([text]))

    def write_listing(self, folder: Path, content: dict[str, Any]) -> None:
        """Write the manifest last, with a list of the folder's `files`."""
        names = (
            file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file()
        )
        self.write(folder, content | {"files": sorted(names)})

    def owned_files(self, folder: Path) -> list[str] | None:
        """Return what `write_listing` listed, or None for a folder that is not of this kind."""
        try:
            files = self.read(folder).get("files")
        except InputError:
            return None
        return [self.file, *files] if _fits(files, [str]) and files is not None else None


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(
            key in value and _fits(value[key], part) for key, part in shape.items()
        )
    if isinstance(shape, list):
        return isinstance(value, list) and all(_fits(item, shape[0]) for item in value)
    return isinstance(value, shape)
