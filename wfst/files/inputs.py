"""What the present run has read, so that none of its outputs replaces an input.

A run is one command, or one call of a public function. `Source` records each file that it opens,
and `atomic_file` and `atomic_folder` ask before they replace anything, so no command has to list
its inputs. A file is known by its device and inode, whatever the path or link that led to it.
"""

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field

from wfst.errors import OutputError
from wfst.files import StrPath

_Identity = tuple[int, int]


@dataclass
class _Run:
    read: set[_Identity] = field(default_factory=set)
    #: Files that belong to an input, though they may not be read: the rest of a lang directory.
    parts: set[_Identity] = field(default_factory=set)
    #: Files that are there now and are to be replaced, with the names that the user gave them.
    outputs: dict[_Identity, StrPath] = field(default_factory=dict)


_run: ContextVar[_Run | None] = ContextVar("run", default=None)


@contextlib.contextmanager
def one_run() -> Iterator[None]:
    """Keep a record of inputs while the block runs. Within another run, it adds to that one's."""
    token = _run.set(_run.get() or _Run())
    try:
        yield
    finally:
        _run.reset(token)


@contextlib.contextmanager
def unrecorded() -> Iterator[None]:
    """Read an earlier output in order to bring it up to date. That does not make it an input."""
    token = _run.set(_Run())
    try:
        yield
    finally:
        _run.reset(token)


def note_input(file: StrPath | int) -> None:
    """Record a path or descriptor that is read. Refuse it at once if it is a known output."""
    if (run := _run.get()) and (identity := _identity(file)):
        run.read.add(identity)
        _check(run, identity)


def note_parts(files: Iterable[StrPath]) -> None:
    """Record files that belong to an input folder, or that an input names."""
    if run := _run.get():
        for identity in filter(None, map(_identity, files)):
            run.parts.add(identity)
            _check(run, identity)


def note_output(path: StrPath) -> None:
    """Record a file that will be replaced, and refuse it if it is, or later becomes, an input."""
    if (run := _run.get()) and (identity := _identity(path)):
        run.outputs[identity] = path
        _check(run, identity)


def was_read(path: StrPath) -> bool:
    """Whether this run has read the file."""
    return (run := _run.get()) is not None and _identity(path) in run.read


def _check(run: _Run, identity: _Identity) -> None:
    is_both = identity in run.outputs and (identity in run.read or identity in run.parts)
    # Once an output has been replaced, its inode may be given to any other file.
    if is_both and _identity(run.outputs[identity]) == identity:
        what = "also an input" if identity in run.read else "part of an input"
        raise OutputError(
            f"{run.outputs[identity]} is {what}, and would be lost. Choose another name."
        )


def _identity(file: StrPath | int) -> _Identity | None:
    """Return None for what is not a regular file, since nothing else is ever replaced."""
    try:
        status = os.stat(file)  # noqa: PTH116
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
