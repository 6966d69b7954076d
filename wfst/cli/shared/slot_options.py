"""`--slot NAME=FILE`, for the commands that take a grammar."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import click

if TYPE_CHECKING:
    from wfst.lm.grammar import Grammar


class _NameAndFile(click.ParamType):  # type: ignore[type-arg]
    name = "name=file"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[str, str]:
        name, _, path = str(value).partition("=")
        if not name or not path:
            hint = (
                "" if name else " The shell may have taken $NAME for a variable: leave out the $."
            )
            self.fail(f"{value!r} is not NAME=FILE, such as contact=names.txt.{hint}", param, ctx)
        return name, path


Slots = Annotated[
    tuple[tuple[str, str], ...],
    click.option(
        "--slot",
        "slots",
        type=_NameAndFile(),
        multiple=True,
        metavar="NAME=FILE",
        help="What the grammar's word $NAME stands for: a list with a phrase to a line, or another "
        "grammar. Repeat it for each slot.",
    ),
]


def read_slots(
    slots: Sequence[tuple[str, str]], encoding: str | None, max_depth: int | None = None
) -> "dict[str, list[tuple[str, ...]] | Grammar]":
    """Read each slot's file. The keys are the slots' words, such as `$contact`."""
    if not slots:
        return {}
    from wfst.graph.lang.slot_files import read_slot
    from wfst.lm.slots import slot_word

    words = [slot_word(name) for name, _ in slots]
    if repeated := [word for word in words if words.count(word) > 1]:
        raise click.UsageError(f"--slot gives {repeated[0]} twice. Join its files into one.")
    return {
        slot_word(name): read_slot(path, encoding=encoding, max_depth=max_depth)
        for name, path in slots
    }
