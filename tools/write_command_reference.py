"""Write docs/commands.md from the commands themselves. A test checks that it is current."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import click

from wfst.cli import main
from wfst.cli.shared.flags import leaf_commands

PAGE = Path(__file__).resolve().parents[1] / "docs/commands.md"
OPENING = """# Commands

`tools/write_command_reference.py` writes this page from the commands, in the order of `--help`.

Progress and warnings go to standard error. The exit status is 0 for done, 1 for bad input or a
failed check, and 2 for bad usage. These options are left out below, and work wherever they apply:

| Option | Effect |
|---|---|
| `--json` | Print one JSON object on standard output |
| `-q`, `--quiet` | Show no progress. Every command takes it |
| `--encoding NAME` | The code page of any input that is not Unicode |
"""
SHARED_OPTIONS = ("as_json", "quiet", "encoding")


def option_row(option: click.Option) -> str:
    names = ", ".join(option.opts) + "".join(f" / {name}" for name in option.secondary_opts)
    choices = "|".join(getattr(option.type, "choices", ()))
    value = option.metavar or choices or option.type.name.split()[0].upper()
    effect, default = re.fullmatch(r"(.*?) *(?:\[default: (.*)\])?", option.help or "").groups()
    if option.show_default:
        flags = [*option.secondary_opts, *option.opts]
        default = f"`{flags[bool(option.default)] if option.is_flag else option.default}`"
    effect += " May be repeated." * option.multiple
    shown = names if option.is_flag else f"{names} {value}"
    default = "required" if option.required else default or ""
    cells = [f"`{shown}`", *(text.replace("<", "&lt;") for text in (default, effect))]
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def lines() -> Iterator[str]:
    yield OPENING
    for name, command in leaf_commands(main, "wfst"):
        arguments = command.collect_usage_pieces(click.Context(command))[1:]
        yield from (f"## {name}", "", f"`{' '.join([name, *arguments])}`", "")
        yield from (inspect.cleandoc(command.help).replace("<", "&lt;"), "")
        options = [p for p in command.params if isinstance(p, click.Option)]
        if rows := [option_row(option) for option in options if option.name not in SHARED_OPTIONS]:
            yield from ("| Option | Default | Effect |", "|---|---|---|", *rows, "")


if __name__ == "__main__":
    PAGE.write_text("\n".join(lines()), encoding="utf-8")
