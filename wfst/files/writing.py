"""Output that appears whole or not at all: it is built beside its place, then renamed."""

import bz2
import contextlib
import ctypes
import errno
import glob
import gzip
import lzma
import os
import platform
import re
import secrets
import shutil
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import IO, cast

import psutil

from wfst.errors import OutputError
from wfst.files import StrPath
from wfst.files.inputs import note_output, one_run, unrecorded, was_read
from wfst.progress import Stage, stage

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def is_stream(path: StrPath) -> bool:
    """Whether an output is `-`, a pipe or a device, beside which nothing can be written."""
    return str(path) == "-" or (Path(path).exists() and not Path(path).is_file())


@contextlib.contextmanager
def atomic_file(path: StrPath) -> Iterator[IO[bytes]]:
    """Yield a stream whose content replaces `path` if the block succeeds.

    A name ending in `.gz`, `.bz2` or `.xz` is compressed. A pipe, a device or `-` (standard
    output) cannot be replaced, and is written directly. A file that the run reads, before the block
    or within it, is refused.
    """
    with _explained(path), one_run():
        if str(path) == "-":
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif is_stream(path):
            with Path(path).open("wb") as stream:
                yield stream
        else:
            note_output(path)
            target = Path(path).resolve()
            with _staging(target) as partial:
                with partial.open("xb") as raw, _compressed(raw, Path(path).suffix) as packed:
                    yield packed
                note_output(path)  # Again, in case a reader took the refusal for its own error.
                if target.exists():
                    shutil.copymode(target, partial)
                partial.replace(target)


@contextlib.contextmanager
def atomic_folder(path: StrPath, owned: Callable[[Path], Collection[str] | None]) -> Iterator[Path]:
    """Yield an empty folder that replaces `path` if the block succeeds.

    `owned(folder)` lists the files that this package wrote in an existing folder, or gives None
    for a folder that it did not make, which is refused. Files that the user added are kept. So is
    the content of every file that the run has read, or else the old folder stays.
    """
    check_folder(path, owned)
    with _explained(path), _staging(target := Path(path).resolve()) as partial:
        partial.mkdir()
        yield partial
        check_folder(path, owned)
        if target.exists():
            with unrecorded():
                replaced = set(owned(target) or ())
            _carry_over(target, partial, replaced)
            _check_inputs_survive(path, target, partial)
            shutil.copymode(target, partial)
            _exchange(partial, target)
        else:
            partial.rename(target)


@contextlib.contextmanager
def scratch_folder(beside: Path) -> Iterator[Path]:
    """Yield a hidden folder that is removed afterwards, or by the next run after a kill."""
    with _explained(f"temporary files in {beside.parent}"), _staging(beside.resolve()) as folder:
        folder.mkdir()
        yield folder


@contextlib.contextmanager
def locked_folder(folder: Path) -> Iterator[Path]:
    """Yield a folder that outlasts a failure, unless it is empty. One process has it at a time."""
    with _explained(folder), contextlib.ExitStack() as stack:
        folder.mkdir(parents=True, exist_ok=True)
        if sys.platform != "win32":
            import fcntl

            stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise OutputError(f"another run is using {folder}. Wait for its end.") from None
            except OSError:
                pass  # Some shared disks have no locks.
        try:
            yield folder
        finally:
            with contextlib.suppress(OSError):
                folder.rmdir()


def check_file(path: StrPath) -> None:
    """Refuse a place that `atomic_file` would refuse, now or as soon as the run reads it."""
    target = Path(path)
    with _explained(path):
        if target.is_dir():
            raise OutputError(f"{path} is a folder, and the output is a file. Choose another name.")
    note_output(path)


def check_folder(path: StrPath, owned: Callable[[Path], Collection[str] | None]) -> None:
    """Refuse a place that `atomic_folder` would refuse, so that no work is wasted."""
    with _explained(path):
        target = Path(path).resolve()
        if not target.exists():
            return
        if not target.is_dir():
            raise OutputError(f"{path} is a file, and the output is a folder. Choose another name.")
        with unrecorded():
            is_foreign = any(target.iterdir()) and owned(target) is None
        if is_foreign:
            raise OutputError(
                f"{path} is a folder that wfst did not make, so it is left alone.\n"
                "Choose another name, or remove it yourself."
            )
        if target.is_mount() or Path.cwd().is_relative_to(target):
            raise OutputError(
                f"{path} is a mount point or holds the working directory, so it cannot be "
                "replaced whole.\nName a new folder inside it."
            )


def check_outside(folder: StrPath, inputs: Iterable[StrPath]) -> None:
    """Refuse an output folder that is, or holds, one of the job's `inputs`."""
    for path in inputs:
        if Path(path).resolve().is_relative_to(Path(folder).resolve()):
            raise OutputError(
                f"{path} is an input, and writing {folder} would lose it. Choose another name."
            )


def writing(path: StrPath, total: int | None = None) -> contextlib.AbstractContextManager[Stage]:
    """Return the stage of writing `path`, under the name that it will have when all is whole."""
    return stage(f"Writing {_final_name(path)}", total)


def _final_name(path: StrPath) -> str:
    return re.sub(r"(?<![^/])\.([^/]+)\.partial-[^/]+", r"\1", os.fspath(path))


def join_lines(lines: Iterable[str]) -> bytes:
    """Return the content of a UTF-8 file with these lines."""
    return "\n".join([*lines, ""]).encode()


@contextlib.contextmanager
def _explained(path: StrPath) -> Iterator[None]:
    try:
        yield
    except (OutputError, BrokenPipeError):
        raise
    except OSError as error:
        raise OutputError(
            f"cannot write {_final_name(path)}: {error.strerror or error}. "
            "Any earlier output is unchanged."
        ) from None


@contextlib.contextmanager
def _staging(target: Path) -> Iterator[Path]:
    """Yield an unused name beside `target`, having cleared what killed runs left there."""
    target.parent.mkdir(parents=True, exist_ok=True)
    # The host is in the name because a process number means nothing across a shared disk.
    prefix = f".{target.name[:40]}.partial-{platform.node()}-"
    for stale in target.parent.glob(glob.escape(prefix) + "*"):
        process = stale.name.removeprefix(prefix).split("-")[0]
        if process.isdecimal() and not psutil.pid_exists(int(process)):
            _remove(stale)
    partial = target.with_name(f"{prefix}{os.getpid()}-{secrets.token_hex(4)}")
    try:
        yield partial
    finally:
        _remove(partial)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with contextlib.suppress(OSError):
            path.unlink()


def _compressed(raw: IO[bytes], suffix: str) -> contextlib.AbstractContextManager[IO[bytes]]:
    if suffix == ".gz":  # With no name or time in the header, equal content gives equal bytes.
        return cast(IO[bytes], gzip.GzipFile("", "wb", compresslevel=6, fileobj=raw, mtime=0))
    if suffix == ".bz2":
        return bz2.BZ2File(raw, "wb")
    if suffix == ".xz":
        return lzma.LZMAFile(raw, "wb")
    return contextlib.nullcontext(raw)


def _carry_over(old: Path, new: Path, owned: set[str]) -> None:
    """Give `new` whatever a user put in `old`."""
    owned |= {parent.as_posix() for name in owned for parent in Path(name).parents}
    for source in old.rglob("*"):
        name = source.relative_to(old)
        copy = new / name
        if name.as_posix() in owned or os.path.lexists(copy):
            continue
        link_or_copy(source, copy)


def _check_inputs_survive(name: StrPath, old: Path, new: Path) -> None:
    """Refuse to exchange the folders if a file that was read from `old` would be lost.

    One that only grows is not lost: `compile --words LANG/words.txt -o LANG` adds to that table.
    """
    for file in sorted(old.rglob("*")):
        place = file.relative_to(old)
        if not file.is_symlink() and was_read(file) and not _starts_with(new / place, file):
            raise OutputError(
                f"{Path(name, place)} is an input, and writing {name} would lose it. "
                "Choose another name."
            )


def _starts_with(file: Path, start: Path) -> bool:
    if not file.is_file() or file.samefile(start):
        return file.is_file()
    with file.open("rb") as whole, start.open("rb") as part:
        return all(
            whole.read(len(block)) == block for block in iter(lambda: part.read(1 << 20), b"")
        )


def link_or_copy(source: Path, copy: Path) -> None:
    """Make `copy` the same file, or symbolic link. For a folder, make an empty one."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    if source.is_symlink():
        copy.symlink_to(source.readlink())
    elif source.is_dir():
        copy.mkdir()
    else:
        try:
            copy.hardlink_to(source)
        except OSError:
            shutil.copy2(source, copy)


def _exchange(new: Path, old: Path) -> None:
    """Swap two folders: in one step on Linux, and where that is not offered, in three."""
    library = ctypes.CDLL(None, use_errno=True) if sys.platform == "linux" else None
    if rename := getattr(library, "renameat2", None):
        if rename(_AT_FDCWD, os.fsencode(new), _AT_FDCWD, os.fsencode(old), _RENAME_EXCHANGE) == 0:
            return
        if (code := ctypes.get_errno()) not in (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP):
            raise OSError(code, os.strerror(code))
    # Not a `.partial-` name: after a kill at this point, no later run may clear it away.
    aside = old.with_name(f"{old.name}.previous-{secrets.token_hex(4)}")
    old.rename(aside)
    try:
        new.rename(old)
    except BaseException:
        aside.rename(old)
        raise
    aside.rename(new)
