"""Refuse options that do not go together, and outputs that cannot be written, before the work."""

import contextlib
import os
from collections.abc import Iterator

import click

from wfst.cli.shared.program import for_command_line
from wfst.errors import InputError


@contextlib.contextmanager
def as_usage_error() -> Iterator[None]:
    """Report the library's objection to some options as bad usage."""
    try:
        yield
    except InputError as error:
        message = for_command_line(click.get_current_context(), str(error), error)
        raise click.UsageError(message) from None


def was_given(option: str) -> bool:
    """Whether the user typed this option, even if with its default value."""
    source = click.get_current_context().get_parameter_source(option)
    return source is click.core.ParameterSource.COMMANDLINE


def only_with(needed: str, is_present: object, *options: str) -> None:
    """Refuse any of `options` that was given without what it needs."""
    if not is_present:
        _refuse(options, f"without {needed}")


def not_with(other: str, is_present: object, *options: str) -> None:
    """Refuse any of `options` that was given with another that overrules it."""
    if is_present:
        _refuse(options, f"with {other}")


def _refuse(options: tuple[str, ...], condition: str) -> None:
    for option in filter(was_given, options):
        flag = option.strip("_").replace("_", "-")
        raise click.UsageError(f"--{flag} has no effect {condition}.")


def check_outputs(*paths: str | None) -> None:
    """Refuse files that could not be written, or that have one name. None is no file."""
    from wfst.files.writing import check_file

    named = [path for path in paths if path is not None]
    if len(set(map(os.path.realpath, named))) < len(named):
        raise click.UsageError("two outputs have the same name.")
    for path in named:
        check_file(path)
