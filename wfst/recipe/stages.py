"""A stage of a build, the cache key that says whether it is out of date, and its record on disk."""

import hashlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wfst.decode.io.scores import read_scores
from wfst.errors import InputError
from wfst.files.manifests import Format, Manifest
from wfst.lm.rules.grammar import imported_files
from wfst.version import VERSION

Facts = dict[str, Any]
RECORD = Manifest(
    "stage.json",
    Format("wfst-stage", 1),
    "a stage of a build",
    {"key": str, "files": dict, "seconds": float, "facts": dict, "warnings": [str]},
)


class StageOutput(NamedTuple):
    """A file or folder that an earlier stage wrote. With no `file`, all that it wrote."""

    stage: str
    file: str = ""


class Scores(NamedTuple):
    """A user's acoustic scores. They are hashed by value, since an scp only points at them."""

    path: Path


class Stage(NamedTuple):
    """One step of a build, which fills the folder `name`.

    `run` gets that empty folder and the `arguments`, in which inputs have become paths. It may
    depend on nothing else, so those make its cache key.
    """

    name: str
    run: Callable[..., Facts]
    arguments: Mapping[str, Any]


#: Readers look for these files beside the one that they are given.
_COMPANIONS = {
    "G.fst": ["words.txt"],
    "lexiconp_silprob.txt": ["silprob.txt"],
    "*.json": ["added_tokens.json", "config.json"],
}


class Keys:
    """Computes the stages' cache keys, hashing each of the user's files only once."""

    def __init__(self) -> None:
        self._files: dict[Path | Scores, Any] = {}
        #: The hash of each file of each stage so far.
        self.made: dict[str, dict[str, str]] = {}

    def of(self, stage: Stage) -> str:
        """Return the hash of a stage's name, options and inputs, and of the package's version."""
        content = [VERSION, stage.name, with_inputs(stage.arguments, self._content)]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def _content(self, source: Path | StageOutput | Scores) -> Any:
        if isinstance(source, StageOutput):
            files = self.made[source.stage].items()
            return {name: sha for name, sha in files if Path(name).is_relative_to(source.file)}
        if source not in self._files:
            try:
                self._files[source] = _input_digest(source)
            except OSError as error:
                raise InputError(f"{error.filename}: cannot read it: {error.strerror}.") from None
        return self._files[source]


def with_inputs(value: Any, convert: Callable[[Path | StageOutput | Scores], Any]) -> Any:
    """Return `value` with each input in it converted."""
    if isinstance(value, Path | StageOutput | Scores):
        return convert(value)
    if isinstance(value, Mapping):
        return {key: with_inputs(item, convert) for key, item in value.items()}
    return [with_inputs(item, convert) for item in value] if isinstance(value, list) else value


def _input_digest(source: Path | Scores) -> Any:
    if isinstance(source, Scores):
        return [[name, _matrix_digest(scores)] for name, scores in read_scores(source.path)]
    if source.is_dir():
        return {file.name: file_digest(file) for file in files_of(source)}
    return [file_digest(file) for file in files_of(source)]


def files_of(source: Path) -> list[Path]:
    """Return the files in a folder, or a file and those that its reader looks for beside it."""
    if source.is_dir():
        return [file for file in source.iterdir() if file.is_file()]
    beside = (name for glob, names in _COMPANIONS.items() if source.match(glob) for name in names)
    files = [file for file in (source, *map(source.with_name, beside)) if file.is_file()]
    return files + imported_files(source) if source.is_file() else files


def _matrix_digest(scores: Any) -> str:
    try:
        matrix = np.ascontiguousarray(scores)
    except InputError:
        return "unreadable"
    return f"{matrix.dtype} {matrix.shape} {hashlib.sha256(matrix.tobytes()).hexdigest()}"


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def output_digests(folder: Path, names: list[str] | None = None) -> dict[str, str]:
    """Hash the files that a stage wrote: those named, or all. A link is known by its target."""
    if names is None:
        names = sorted(f.relative_to(folder).as_posix() for f in folder.rglob("*") if f.is_file())
    paths = {name: folder / name for name in names}
    return {n: f"-> {p.readlink()}" if p.is_symlink() else file_digest(p) for n, p in paths.items()}
