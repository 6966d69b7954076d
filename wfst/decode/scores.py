"""Read per-frame scores: NumPy files, a folder of them, or Kaldi's archives and scripts."""

import os
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from wfst.decode.frames import Matrix
from wfst.decode.kaldi_matrices import read_key, read_matrix
from wfst.errors import InputError, bad_line, quote
from wfst.files import StrPath
from wfst.files.archives import DAMAGE
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields

_NPY = b"\x93NUMPY"
_WANTED = "scores (.npy, .npz, a folder of .npy, or a Kaldi ark or scp)"
Items = Iterator[tuple[str, npt.ArrayLike]]


class _Unread:
    """Scores that are read when NumPy asks for them, so that a fault is one utterance's alone."""

    def __init__(self, where: str, read: Callable[[], Matrix]) -> None:
        self._where, self._read = where, read

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Matrix:
        try:
            return np.asarray(self._read(), dtype)
        except OSError as error:
            raise InputError(f"cannot read {self._where}: {error.strerror or error}.") from None
        except DAMAGE as error:
            reason = str(error).rstrip(".")
            raise InputError(f"{self._where} is no sound matrix: {reason}.") from None

    def __reduce__(self) -> tuple[Any, ...]:
        """Sent to another machine, it goes as the scores themselves, or as their fault."""
        try:
            return np.asarray, (self.__array__(),)
        except InputError as error:
            return _Refused, (str(error),)


class _Refused:
    def __init__(self, message: str) -> None:
        self._message = message

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Matrix:
        raise InputError(self._message)


def read_scores(path: StrPath, *, encoding: str | None = None) -> Items:
    """Yield each utterance's name, and its scores in a form that `numpy.asarray` takes.

    Scores that cannot be read raise their error only then. Kaldi's `ark:` or `scp:` may stand
    before the path, and `-` is standard input.
    """
    path = str(path)
    path = path if Path(path).exists() else re.sub(r"^(\w+,)*(ark|scp)(,\w+)*:", "", path)
    names = set()
    for raw, scores in _folder(Path(path)) if Path(path).is_dir() else _file(path, encoding):
        name = unicodedata.normalize("NFC", raw)
        if fields(name) != [name] or not name.isprintable():
            name, scores = quote(name), _Refused("its name has a space or a control character.")
        elif name in names:
            scores = _Refused(f"an earlier utterance of {path} has this name.")
        names.add(name)
        yield name, scores
    if not names:
        raise InputError(f"{path}: expected {_WANTED}, but it has no utterance.")


def _folder(folder: Path) -> Items:
    files = (file for file in folder.iterdir() if file.suffix.lower() == ".npy")
    for file in sorted(files, key=lambda file: file.stem):
        if not file.name.startswith("._"):  # macOS leaves these beside what it copies.
            yield file.stem, _Unread(str(file), partial(_one_matrix, file, None))


def _file(path: str, encoding: str | None) -> Items:
    with Source(path, encoding) as source:
        if source.head.startswith(_NPY):
            name = re.sub(r"(\.npy)?(\.gz|\.bz2|\.xz)?$", "", Path(path).name, flags=re.I)
            yield name, _Unread(source.name, partial(_npy, BytesIO(source.read_bytes())))
        elif source.head.startswith(b"PK"):
            yield from _npz(source, path)
        elif re.match(rb"(\xef\xbb\xbf)?\s*\S+[ \t](\0B|\s*\[(\s|$))", source.head):
            yield from _archive(source)
        else:
            source.expect(_WANTED, Kind.TEXT, Kind.FST_TEXT)
            yield from list(_script(source, Path(path).parent))


def _npy(stream: Any) -> Matrix:
    return np.lib.format.read_array(stream, allow_pickle=False)


def _npz(source: Source, path: str) -> Items:
    def member(name: str) -> Matrix:
        with archive.open(name) as stream:
            return _npy(stream)

    is_plain = source.size is not None and zipfile.is_zipfile(path)
    try:
        archive = zipfile.ZipFile(path if is_plain else BytesIO(source.read_bytes()))
    except (*DAMAGE, OSError):
        raise InputError(f"{source.name}: the archive is truncated or damaged.") from None
    if not (names := [name for name in archive.namelist() if name.endswith(".npy")]):
        raise source.not_a(_WANTED)
    for name in names:
        yield name.removesuffix(".npy"), _Unread(f"{name} in {source.name}", partial(member, name))


def _archive(source: Source) -> Items:
    """A damaged matrix is the last utterance, since nothing shows where the next one starts."""
    stream = source.binary()
    while key := read_key(stream):
        try:
            matrix = read_matrix(stream)
        except InputError as error:
            reason = str(error).rstrip(".")
            yield key, _Refused(f"in {source.name} {reason}, so nothing after it was read.")
            return
        yield key, matrix


def _script(source: Source, folder: Path) -> Items:
    for number, text in source.lines():
        row = re.fullmatch(r"([^ \t]+)[ \t]+(.+?)(?::(\d{1,18}))?", text)
        if not row or text.endswith(("|", "]")):
            problem = "commands and ranges are not read" if row else f"expected {_WANTED}"
            remedy = "A line of an scp is a name and a file: `utt1 scores.ark:17` or `utt1 a.npy`."
            raise bad_line(source.name, number, text, problem, remedy)
        # Kaldi's paths start at the working directory. A moved folder still finds its own files.
        places = (Path(row[2]), folder / row[2], folder / Path(row[2]).name)
        file = next(filter(os.path.isfile, places), places[0])
        offset = int(row[3]) if row[3] else None
        yield row[1], _Unread(quote(text[row.start(2) :]), partial(_one_matrix, file, offset))


def _one_matrix(file: Path, offset: int | None) -> Matrix:
    with file.open("rb") as stream:
        stream.seek(offset or 0)
        is_npy = stream.read(len(_NPY)) == _NPY
        stream.seek(offset or 0)
        return _npy(stream) if is_npy or file.suffix.lower() == ".npy" else read_matrix(stream)
