"""What all commands share: options, messages on standard error, and exit statuses."""

import atexit
import contextlib
import gc
import io
import json
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import click

from wfst.cli.shared.flags import click_flags, speaking_modules, with_flags
from wfst.errors import InputError, WfstError
from wfst.files.inputs import note_output, one_run

_Command = TypeVar("_Command", bound=Callable[..., Any])

_MEMORY_REMEDIES = {
    "lm train": "With --memory, as in --memory 2G, training works through files in that much.",
    "build": "For training, set `memory` in the grammar's table. For a graph, set `prune` there.",
    **dict.fromkeys(["compile", "graph"], "Prune the grammar, or use a larger machine."),
    **dict.fromkeys(["decode", "tune"], "Lower --jobs, --beam, --max-active or --lattice-beam."),
}


class Program(click.Group):
    """The top-level command. It turns the library's errors into a message and status 1."""

    def invoke(self, ctx: click.Context) -> Any:
        rest = ctx.meta["rest"] = ctx.args[:1]
        _prepare_process(ctx)
        try:
            with one_run():
                return super().invoke(ctx)
        except WfstError as error:
            message = worded(ctx, str(error), error)
        except MemoryError:
            message = f"out of memory. {_memory_remedy([ctx.invoked_subcommand or '', *rest])}"
        click.echo(f"error: {message}", err=True)
        raise click.exceptions.Exit(1)


def _memory_remedy(command: list[str]) -> str:
    for name in (" ".join(command), command[0]):
        if name in _MEMORY_REMEDIES:
            return _MEMORY_REMEDIES[name]
    return "Give it a smaller input, or use a larger machine."


def worded(ctx: click.Context, message: str, error: BaseException | None = None) -> str:
    root = ctx.find_root()
    running: Any = root.command
    for word in (root.invoked_subcommand, *root.meta.get("rest", ())):
        running = getattr(running, "commands", {}).get(word, running)
    if running.name == "build" or "`" not in message:
        return message
    modules = speaking_modules(error)
    return with_flags(message, lambda name: click_flags(name, running, root.command, modules))


class _Messages(logging.Handler):
    def __init__(self, ctx: click.Context) -> None:
        super().__init__()
        self._ctx = ctx

    def emit(self, record: logging.LogRecord) -> None:
        is_warning = record.levelno >= logging.WARNING and not hasattr(record, "notice")
        # Looked up each time, as progress bars put their own stream in its place.
        sys.stderr.write(f"{'warning: ' * is_warning}{worded(self._ctx, record.getMessage())}\n")


def _prepare_process(ctx: click.Context) -> None:
    logger = logging.getLogger("wfst")
    logger.handlers[:] = [_Messages(ctx)]
    logger.setLevel(logging.INFO)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Little linear algebra is done, and starting its threads slows NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Numba makes very many objects that live until the end. Do not keep scanning them.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # A thread that runs kernels needs the GIL often, and for moments.
    sys.setswitchinterval(1e-4)
    if threading.current_thread() is threading.main_thread():
        # Unwind, so that unfinished output and child processes are cleared away.
        signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))


class Size(click.ParamType):  # type: ignore[type-arg]
    name = "size"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        from wfst.memory import parse_size

        try:
            return parse_size(str(value))
        except InputError as error:
            self.fail(str(error), param, ctx)


class Output(click.ParamType):  # type: ignore[type-arg]
    """A path to write. If it is also an input, the command stops as soon as it opens that."""

    name = "path"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if value != "-":
            note_output(value)
        return str(value)


class Numbers(click.ParamType):  # type: ignore[type-arg]
    """A list with commas between its numbers."""

    name = "list"

    def __init__(self, kind: Callable[[str], float]) -> None:
        self._kind = kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return tuple(map(self._kind, str(value).replace(",", " ").split()))
        except ValueError:
            self.fail(f"{value!r} is not a list of numbers with commas between.", param, ctx)


def options(*decorators: Callable[[_Command], _Command]) -> Callable[[Any], Any]:
    """Bundle options that several commands share."""

    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


@contextlib.contextmanager
def as_usage_error() -> Iterator[None]:
    """Report the library's objection to some options as bad usage."""
    try:
        yield
    except InputError as error:
        raise click.UsageError(worded(click.get_current_context(), str(error), error)) from None


def require_for(option: str, holds: bool, needed: str) -> None:
    """Refuse an option that was given where it would have no effect."""
    source = click.get_current_context().get_parameter_source(option)
    if source is click.core.ParameterSource.COMMANDLINE and not holds:
        raise click.UsageError(
            f"--{option.strip('_').replace('_', '-')} has no effect without {needed}."
        )


def check_output(path: str) -> None:
    """Refuse a file that could not be written, before the work is done."""
    from wfst.files.writing import check_file

    check_file(path)


def require_distinct(outputs: Sequence[str]) -> None:
    if len(set(map(os.path.realpath, outputs))) < len(outputs):
        raise click.UsageError("two outputs have the same name.")


def _be_quiet(ctx: click.Context, param: click.Parameter, quiet: bool) -> None:
    if quiet:
        logging.getLogger("wfst").setLevel(logging.WARNING)


def output_option(metavar: str, help: str) -> Callable[[_Command], _Command]:
    return click.option("-o", "--output", type=Output(), required=True, metavar=metavar, help=help)


def number_option(
    name: str, default: float, help: str, low: float | None = None
) -> Callable[[_Command], _Command]:
    kind = click.FLOAT if low is None else click.FloatRange(low)
    return click.option(name, type=kind, default=default, show_default=True, help=help)


def count_option(
    name: str, default: int, help: str, low: int = 1
) -> Callable[[_Command], _Command]:
    return click.option(
        name, type=click.IntRange(low), default=default, show_default=True, help=help
    )


quiet_option = click.option(
    "-q", "--quiet", is_flag=True, expose_value=False, callback=_be_quiet, help="Show no progress."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster: tcp://host:8786."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
encoding_option = click.option(
    "--encoding", metavar="NAME", help="The code page of any input that is not Unicode."
)
clamp_option = click.option(
    "--clamp-positive", is_flag=True, help="Read positive log probabilities as 0."
)
spelling_options = options(
    click.option(
        "--position-dependent/--no-position-dependent",
        default=True,
        show_default=True,
        help="Mark each phone's place in its word: _B, _I, _E, _S.",
    ),
    click.option(
        "--sil-prob",
        type=click.FloatRange(0, 1, max_open=True),
        default=0.5,
        show_default=True,
        help="The probability of silence between words. 0 allows none.",
    ),
)


def print_json(content: object) -> None:
    click.echo(json.dumps(content, indent=2, allow_nan=False))


def print_facts(facts: dict[str, Any], as_json: bool) -> None:
    """Print named figures, a row each. Only JSON has room for those that are tables."""
    if as_json:
        print_json(facts)
    else:
        shown = ((key, value) for key, value in facts.items() if not isinstance(value, dict))
        print_table([key.replace("_", " "), show(value)] for key, value in shown)


def print_table(rows: Iterable[Sequence[str]], left: Container[int] = (0,)) -> None:
    """Print aligned columns: those in `left` to the left, the others to the right."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = enumerate(zip(row, widths, strict=True))
        click.echo(
            "  ".join(c.ljust(w) if n in left else c.rjust(w) for n, (c, w) in cells).rstrip()
        )


def show(value: object) -> str:
    """Return a figure as a table shows it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{round(value, 3) + 0.0:.3f}"
    if isinstance(value, list | tuple):
        return " ".join(map(show, value))
    return "-" if value is None else str(value)
