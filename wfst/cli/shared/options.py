"""Kinds of option, and the single options that commands of every area take."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import click

from wfst.errors import InputError
from wfst.files.inputs import note_output

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Size(click.ParamType):  # type: ignore[type-arg]
    """A number of bytes, such as 2G."""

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

    def __init__(self, kind: type[float]) -> None:
        self.kind = kind

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, ...]:
        try:
            return tuple(map(self.kind, items(str(value))))
        except ValueError:
            self.fail(f"{value!r} is not a list of numbers with commas between.", param, ctx)


class NumberOrAuto(click.ParamType):  # type: ignore[type-arg]
    """A number, or a word that starts with auto, which the library reads."""

    name = "number|auto"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float | str:
        if isinstance(value, str) and value.startswith("auto"):
            return value
        try:
            return float(value)
        except ValueError:
            self.fail(f"{value!r} is neither a number nor auto.", param, ctx)


def items(text: str) -> list[str]:
    """Return the items of a list with commas or spaces between them."""
    return text.replace(",", " ").split()


def output_option(metavar: str, help: str) -> Callable[[_Function], _Function]:
    return click.option("-o", "--output", type=Output(), required=True, metavar=metavar, help=help)


def file_option(name: str, help: str) -> Callable[[_Function], _Function]:
    return click.option(name, metavar="FILE", help=help)


def switch_option(name: str, help: str) -> Callable[[_Function], _Function]:
    return click.option(name, is_flag=True, help=help)


def number_option(
    name: str, default: float, help: str, low: float | None = None
) -> Callable[[_Function], _Function]:
    kind = click.FLOAT if low is None else click.FloatRange(low)
    return click.option(name, type=kind, default=default, show_default=True, help=help)


def count_option(
    name: str, default: int, help: str, low: int | None = 1, high: int | None = None
) -> Callable[[_Function], _Function]:
    kind = click.INT if low is None else click.IntRange(low, high)
    return click.option(name, type=kind, default=default, show_default=True, help=help)


def choice_option(name: str, choices: str, help: str) -> Callable[[_Function], _Function]:
    """Return an option that takes one of the words of `choices`, by default the first."""
    kind = click.Choice(choices.split())
    return click.option(name, type=kind, default=kind.choices[0], show_default=True, help=help)


#: A probability other than 0 and 1.
PROBABILITY = click.FloatRange(0, 1, min_open=True, max_open=True)

Json = Annotated[
    bool, click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
]
Encoding = Annotated[
    str | None,
    click.option(
        "--encoding", metavar="NAME", help="The code page of any input that is not Unicode."
    ),
]
Scheduler = Annotated[
    str | None,
    click.option(
        "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster: tcp://host:8786."
    ),
]
Seed = Annotated[int, count_option("--seed", 0, "The random seed.", low=None)]
