"""Make commands of typed functions, and groups whose help follows the pipeline.

An option that several commands share is declared once, in an annotation. Options that go together
are the fields of a frozen dataclass, and a command that names the class receives one of it:

    @option_group
    class LexiconOptions:
        skip_bad_lines: Annotated[bool, click.option("--skip-bad-lines", is_flag=True)]
        encoding: Encoding

    @command("count")
    @click.argument("lexicon")
    def count_command(lexicon: str, reading: LexiconOptions, as_json: Json) -> None: ...
"""

import dataclasses
import functools
import inspect
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar, dataclass_transform

import click

if TYPE_CHECKING:
    from wfst.warming.cache import Task

#: Under this key, `Context.meta` has the context of the command that is running.
RUNNING = "wfst.running"
#: Where these stand in a command's help. The others are at 0, in the order of their declaration.
_HELP_ORDER = {"output": -1, "encoding": 1, "as_json": 2, "quiet": 3}

_Class = TypeVar("_Class")


@dataclass_transform(frozen_default=True, eq_default=False)
def option_group(kind: type[_Class]) -> type[_Class]:
    """Make a frozen dataclass. It has no `==` or `repr`, whose making would slow every start."""
    return dataclasses.dataclass(frozen=True, eq=False, repr=False)(kind)


def command(name: str) -> Callable[[Callable[..., None]], click.Command]:
    """Like `click.command`, and add `-q` and the options that the annotations declare.

    An option is declared once, and its value goes to every parameter and field of its name.
    """

    def make(function: Callable[..., None]) -> click.Command:
        @functools.wraps(function)
        def run(**values: object) -> None:
            context = click.get_current_context()
            context.meta[RUNNING] = context
            _call(function, values)

        return click.command(name, cls=_Command)(run)

    return make


class _Command(click.Command):
    """Makes its shared options on first use, so that a run does not pay for other commands'."""

    def __init__(
        self, name: str, callback: Callable[..., None], params: list[click.Parameter], help: str
    ) -> None:
        super().__init__(name, callback=callback, help=help)
        self._function, self._own_params = callback, params
        del self.params

    @functools.cached_property
    def params(self) -> list[click.Parameter]:  # type: ignore[override]
        # Given a command, the decorator of an option adds the option to its `params`.
        holder = _quiet_option(click.Command(self.name, params=[*self._own_params]))
        for parameter in plain_parameters(self._function):
            if all(parameter.name != declared.name for declared in holder.params):
                parameter.annotation.__metadata__[0](holder)
        return sorted(holder.params, key=lambda declared: _HELP_ORDER.get(declared.name or "", 0))


def plain_parameters(target: Callable[..., object]) -> Iterator[inspect.Parameter]:
    """Yield a function's parameters, with each dataclass among them replaced by its fields."""
    for parameter in _parameters(target):
        if _is_option_group(parameter):
            yield from plain_parameters(parameter.annotation)
        else:
            yield parameter


def _call(target: Callable[..., object], values: Mapping[str, object]) -> object:
    arguments = {
        p.name: _call(p.annotation, values) if _is_option_group(p) else values[p.name]
        for p in _parameters(target)
    }
    return target(**arguments)


@functools.cache
def _parameters(target: Callable[..., object]) -> list[inspect.Parameter]:
    return list(inspect.signature(target).parameters.values())


def _is_option_group(parameter: inspect.Parameter) -> bool:
    return dataclasses.is_dataclass(parameter.annotation)


def _be_quiet(ctx: click.Context, param: click.Parameter, quiet: bool) -> None:
    if quiet:
        logging.getLogger("wfst").setLevel(logging.WARNING)


_quiet_option = click.option(
    "-q", "--quiet", is_flag=True, expose_value=False, callback=_be_quiet, help="Show no progress."
)


class Group(click.Group):
    """A group whose help lists its commands under headings, in order, with whole summaries."""

    def __init__(
        self, name: str, help: str, sections: Mapping[str, Sequence[click.Command]]
    ) -> None:
        super().__init__(
            name,
            [command for commands in sections.values() for command in commands],
            help=help,
            context_settings={"help_option_names": ["-h", "--help"]},
        )
        self.sections = sections

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for heading, commands in self.sections.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{c.name:{width}}", summary(c)) for c in commands])


def summary(command: click.Command) -> str:
    """Return the first paragraph of a command's help, on one line."""
    return " ".join(inspect.cleandoc(command.help or "").split("\n\n")[0].split())


def compile_on_an_idle_core(task: "Task", jobs: int | None = None) -> None:
    """Until this command ends, share any compiling of kernels, unless it has only one job."""
    from wfst.warming.cache import compiling_ahead

    click.get_current_context().with_resource(compiling_ahead(task, jobs))
