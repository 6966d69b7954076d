"""The process around a command: its messages on standard error, and its exit status."""

import io
import logging
import sys

import click

from wfst.cli.shared.commands import RUNNING, Group
from wfst.cli.shared.flags import click_flags, speaking_modules, with_flags
from wfst.errors import WfstError
from wfst.files.inputs import one_run
from wfst.process import prepare_interpreter

_MEMORY_REMEDIES = {
    "train": "With --memory, as in --memory 2G, training works through files in that much.",
    "build": "For training, set `memory` in the grammar's table. For a graph, set `prune` there.",
    **dict.fromkeys(
        ["compile", "kaldi", "hmm", "ctc"], "Prune the grammar, or use a larger machine."
    ),
    **dict.fromkeys(["decode", "tune"], "Lower --jobs, --beam, --max-active or --lattice-beam."),
}
_OTHER_MEMORY_REMEDY = "Give it a smaller input, or use a larger machine."


class Program(Group):
    """The top-level command. It turns the library's errors into a message and status 1."""

    def invoke(self, ctx: click.Context) -> object:
        _prepare_process(ctx)
        try:
            with one_run():
                return super().invoke(ctx)
        except WfstError as error:
            message = for_command_line(ctx, str(error), error)
        except MemoryError:
            remedy = _MEMORY_REMEDIES.get(_running(ctx).name or "", _OTHER_MEMORY_REMEDY)
            message = f"out of memory. {remedy}"
        click.echo(f"error: {message}", err=True)
        raise click.exceptions.Exit(1)


def for_command_line(ctx: click.Context, message: str, error: Exception | None = None) -> str:
    """Return a message of the library, or the text of its `error`, with flags for parameters."""
    running, program = _running(ctx), ctx.find_root().command
    if running.name == "build" or "`" not in message:  # A recipe's keys are the parameters.
        return message
    modules = speaking_modules(error)
    return with_flags(message, lambda name: click_flags(name, running, program, modules))


def _running(ctx: click.Context) -> click.Command:
    running: click.Context = ctx.meta.get(RUNNING, ctx)
    return running.command


class _Messages(logging.Handler):
    """Holds the context itself, since click's current one is unknown to other threads."""

    def __init__(self, ctx: click.Context) -> None:
        super().__init__()
        self._ctx = ctx

    def emit(self, record: logging.LogRecord) -> None:
        is_warning = record.levelno >= logging.WARNING and not hasattr(record, "notice")
        message = for_command_line(self._ctx, record.getMessage())
        # Looked up each time, as progress bars put their own stream in its place.
        sys.stderr.write(f"{'warning: ' * is_warning}{message}\n")


def _prepare_process(ctx: click.Context) -> None:
    logger = logging.getLogger("wfst")
    logger.handlers[:] = [_Messages(ctx)]
    logger.setLevel(logging.INFO)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    prepare_interpreter()
