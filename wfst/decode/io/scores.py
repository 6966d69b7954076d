"""Read per-frame scores: NumPy or text files, a folder of them, or Kaldi's archives and scripts."""

import contextlib
import itertools
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from wfst.decode.frames import Matrix
from wfst.decode.io.kaldi_matrices import read_key, read_matrix
from wfst.decode.io.nested_lists import read_nested_lists, seems_nested_lists
from wfst.decode.io.text_matrices import read_text_matrix, seems_text_matrix
from wfst.errors import InputError, bad_line, counted, examples, quote
from wfst.files import StrPath
from wfst.files.archives import DAMAGE
from wfst.files.inputs import note_input, unrecorded
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.progress import logger
from wfst.public import public
from wfst.spellings import canonical

_NPY, _KALDI_BINARY = b"\x93NUMPY", b"\0B"
_WANTED = "scores (.npy, .npz, a matrix as text, a folder of matrices, or a Kaldi ark or scp)"
#: A key and the start of its matrix. The brackets that open a list of lists are no key.
_ARCHIVE = re.compile(rb"(\xef\xbb\xbf)?+\s*+(?!([\w.]+\()?\[\s*\[)\S+[ \t](\0B|\s*\[(\s|$))")
#: A file's name without its suffixes, which is the utterance's, and the suffix of its format.
_FILE_NAME = re.compile(
    r"(.*?)(\.npy|\.txt|\.csv|\.tsv|\.mat|\.json)?(\.gz|\.bz2|\.xz)?", re.I | re.S
)
Items = Iterator[tuple[str, npt.ArrayLike]]


class _Explained(InputError):
    """A fault whose message names its file already."""


class _Unread:
    """Scores that are read when NumPy asks for them, so that a fault is one utterance's alone."""

    def __init__(self, where: str, read: Callable[[], Matrix]) -> None:
        self._where, self._read = where, read

    def __repr__(self) -> str:
        return f"<unread scores of {self._where}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Matrix:
        try:
            return np.asarray(self._read(), dtype)
        except _Explained:
            raise
        except OSError as error:
            raise InputError(f"cannot read {self._where}: {error.strerror or error}.") from None
        except DAMAGE as error:
            reason = str(error).rstrip(".")
            raise InputError(f"{self._where} is not a valid matrix: {reason}.") from None

    def __reduce__(self) -> tuple[Any, ...]:
        """Sent to another machine, it goes as the scores themselves, or as their fault."""
        try:
            return np.asarray, (self.__array__(),)
        except InputError as error:
            return _Refused, (str(error),)


class _Refused:
    """Scores that raise their error when NumPy asks for them."""

    def __init__(self, message: str) -> None:
        self._message = message

    def __repr__(self) -> str:
        return f"<refused scores: {self._message}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Matrix:
        raise InputError(self._message)


@public
def read_scores(path: StrPath, *, encoding: str | None = None) -> Items:
    """Read the scores of each utterance, a row for each frame.

    Args:
        path: A `.npy` or `.npz` file, one matrix as text (`numpy.savetxt`, CSV, Kaldi's, a JSON
            list or a printed array), a folder of `.npy` or of text matrices, or a Kaldi archive or
            script. Kaldi's `ark:` or `scp:` may stand before it, and `-` is standard input.
        encoding: The code page of a text file that is not UTF-8.

    Yields:
        Each utterance's name, and its scores in a form that `numpy.asarray` takes. Scores that
        cannot be read raise their error only then.

    Raises:
        InputError: The path holds no scores.
    """
    yield from _checked(str(path), encoding, [])


class ScoreFile:
    """Scores that are read as needed, and can be counted. A wrong file is refused at once."""

    def __init__(self, path: StrPath, encoding: str | None) -> None:
        self._path, self._encoding, self._is_file = str(path), encoding, not Path(path).is_dir()
        #: Whether it can be gone through again, as a pipe cannot.
        self.is_repeatable = Path(path).is_file() or Path(path).is_dir()
        self._open()

    def _open(self) -> None:
        self._archives, self._known = list[Source](), list[tuple[str, npt.ArrayLike]]()
        self._rest, self._taken = _checked(self._path, self._encoding, self._archives), 0
        for item in self._rest:  # Only an archive's are read as they are listed.
            self._known.append(item)
            if self._archives:
                break

    def __iter__(self) -> Items:
        if self._taken:
            self._open()
        for item in itertools.chain(self._known, self._rest):
            self._taken += 1
            yield item

    def total(self) -> float | None:
        """Return their number as an int, a guess from how far an archive has been read, or None."""
        if not self._archives:
            return len(self._known)
        size, position = self._archives[0].size, self._archives[0].position
        return self._taken * size / position if size and position and self._is_file else None


def _checked(path: str, encoding: str | None, archives: list[Source]) -> Items:
    """Each Kaldi archive that is opened is added to `archives`."""
    path = path if Path(path).exists() else re.sub(r"^(\w+,)*(ark|scp)(,\w+)*:", "", path)
    names = set()
    for name, scores in (_folder if Path(path).is_dir() else _file)(path, encoding, archives):
        if fields(name) != [name] or not name.isprintable():
            name, scores = quote(name), _Refused("its name has a space or a control character.")
        elif canonical(name) in names:
            scores = _Refused(f"an earlier utterance of {path} has this name.")
        names.add(canonical(name))
        yield name, scores
    if not names:
        raise InputError(f"{path}: expected {_WANTED}, but it has no utterance.")


def _named(file: Path) -> tuple[str, str]:
    """Return the utterance that a file's name gives, and its format's suffix or nothing."""
    name, suffix, _ = _FILE_NAME.fullmatch(file.name).groups("")  # type: ignore[union-attr]
    return name, suffix.lower()


def _folder(folder: str, encoding: str | None, archives: list[Source]) -> Items:
    """Yield a folder's `.npy` files, or if it has none, its text files that look like scores."""
    # macOS leaves `._` files beside what it copies.
    files = [file for file in Path(folder).iterdir() if _named(file)[1] and file.name[:2] != "._"]
    files = [file for file in files if _named(file)[1] != ".json" or _is_json_matrix(file)]
    files.sort(key=_named)
    arrays = [file for file in files if _named(file)[1] == ".npy"]
    chosen = arrays or [file for file in files if _holds_scores(file)]
    names = {_named(file)[0] for file in chosen}
    others = [file for file in files if _named(file)[0] not in names]
    if left := [file.name for file in others if not arrays or _holds_scores(file)]:
        reason = "since the folder has .npy files" if arrays else "with no matrix"
        logger.warning(
            "%s: left out %s %s: %s",
            folder,
            counted(len(left), "text file"),
            reason,
            examples(left),
        )
    for file in chosen:
        note_input(file)
    for file in chosen:
        if not arrays and _is_archive(file):
            yield from _file(str(file), encoding, archives)
        else:
            yield _named(file)[0], _Unread(str(file), partial(_whole_file, file, encoding))


def _holds_scores(file: Path) -> bool:
    """Whether a file looks like scores. Looking does not record it as an input of the run."""
    with contextlib.suppress(InputError), unrecorded(), Source(file) as source:
        return bool(_ARCHIVE.match(source.head)) or _is_one_matrix(source)
    return file.is_file()  # It cannot be read, which is that utterance's fault to report.


def _is_json_matrix(file: Path) -> bool:
    """Whether it is a list of lists. Other JSON in a folder, such as settings, is ignored."""
    with contextlib.suppress(InputError), unrecorded(), Source(file) as source:
        return seems_nested_lists(source)
    return file.is_file()


def _is_archive(file: Path) -> bool:
    with contextlib.suppress(InputError), Source(file) as source:
        return bool(_ARCHIVE.match(source.head))
    return False


def _is_one_matrix(source: Source) -> bool:
    is_text = source.kind in (Kind.TEXT, Kind.FST_TEXT)
    is_text_matrix = is_text and (seems_nested_lists(source) or seems_text_matrix(source))
    return source.head.startswith((_NPY, _KALDI_BINARY)) or is_text_matrix


def _file(path: str, encoding: str | None, archives: list[Source]) -> Items:
    with Source(path, encoding) as source:
        name = _named(Path(path))[0]
        if source.head.startswith(_NPY):
            yield name, _Unread(source.name, partial(_npy, BytesIO(source.read_bytes())))
        elif source.head.startswith(b"PK"):
            yield from _npz(source, path)
        elif _ARCHIVE.match(source.head):
            archives.append(source)
            yield from _archive(source)
        elif _is_one_matrix(source):
            yield name, _one_matrix(source)
        else:
            source.expect(_WANTED, Kind.TEXT, Kind.FST_TEXT)
            yield from list(_script(source, Path(path).parent, encoding))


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
    """Yield a Kaldi archive's matrices, up to a damaged one: nothing shows where that ends."""
    stream = source.binary()
    while key := read_key(stream):
        try:
            matrix = read_matrix(stream)
        except InputError as error:
            reason = str(error).rstrip(".")
            yield key, _Refused(f"in {source.name} {reason}, so nothing after it was read.")
            return
        yield key, matrix


def _script(source: Source, folder: Path, encoding: str | None) -> Items:
    for number, text in source.lines():
        row = re.fullmatch(r"([^ \t]+)[ \t]+(.+?)(?::(\d{1,18}))?", text)
        if not row or text.endswith(("|", "]")):
            problem = "commands and ranges are not read" if row else f"expected {_WANTED}"
            remedy = "A line of an scp is a name and a file: `utt1 scores.ark:17` or `utt1 a.npy`."
            raise bad_line(source.name, number, text, problem, remedy)
        # Kaldi's paths start at the working directory. A moved folder still finds its own files.
        places = (Path(row[2]), folder / row[2], folder / Path(row[2]).name)
        file = next(filter(os.path.isfile, places), places[0])
        note_input(file)
        if row[3]:
            read = partial(_matrix_at, file, int(row[3]))
        else:
            read = partial(_whole_file, file, encoding)
        yield row[1], _Unread(quote(text[row.start(2) :]), read)


def _matrix_at(file: Path, offset: int) -> Matrix:
    with file.open("rb") as stream:
        stream.seek(offset)
        is_npy = stream.read(len(_NPY)) == _NPY
        stream.seek(offset)
        return _npy(stream) if is_npy or file.suffix.lower() == ".npy" else read_matrix(stream)


def _whole_file(file: Path, encoding: str | None) -> Matrix:
    with file.open("rb") as stream:
        if stream.read(len(_NPY)) == _NPY or file.suffix.lower() == ".npy":
            return _matrix_at(file, 0)  # NumPy reads a real file with no copy.
    try:
        with Source(file, encoding) as source:
            if not _is_one_matrix(source):
                raise source.not_a("a matrix")
            return _one_matrix(source)
    except InputError as error:
        raise _Explained(error) from None


def _one_matrix(source: Source) -> Matrix:
    if not source.head.startswith((_NPY, _KALDI_BINARY)):
        return (read_nested_lists if seems_nested_lists(source) else read_text_matrix)(source)
    stream = BytesIO(source.read_bytes())
    read = _npy if source.head.startswith(_NPY) else read_matrix
    return np.asarray(_Unread(source.name, partial(read, stream)))
