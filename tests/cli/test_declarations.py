"""Each command's click parameters fit its function, and its help is whole."""

import ast
import inspect
import sys
import typing

import click
import pytest

from wfst.cli import main
from wfst.cli.shared.commands import plain_parameters
from wfst.cli.shared.flags import leaf_commands
from wfst.cli.shared.options import Numbers, Size

COMMANDS = dict(leaf_commands(main, "wfst"))
GROUPS = [main, *(own for own in main.commands.values() if isinstance(own, click.Group))]
each_command = pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)


@pytest.fixture(scope="module")
def type_names():
    """The names that the commands import only for mypy."""
    names = {}
    for module in [own for name, own in sys.modules.items() if name.startswith("wfst.cli")]:
        for node in ast.parse(inspect.getsource(module)).body:
            if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
                exec(ast.unparse(node.body), names)
    return names


def value_type(parameter):
    """Return the type of what click passes for a parameter. A choice's is a `Literal`."""
    kind, info = parameter.type, parameter.to_info_dict()
    if isinstance(kind, click.Choice):
        one = typing.Literal[tuple(kind.choices)]
    elif isinstance(kind, Numbers):
        one = tuple[kind.kind, ...]
    elif isinstance(kind, Size):
        one = int
    elif kind.name == "number|auto":
        one = float | str
    elif kind.name == "name=file":
        one = tuple[str, str]
    else:
        one = {"integer": int, "float": float, "boolean": bool}.get(kind.name.split()[0], str)
    if parameter.multiple or parameter.nargs == -1:
        return tuple[one, ...]
    one = tuple[(one,) * parameter.nargs] if parameter.nargs > 1 else one
    return one if parameter.required or info["default"] is not None else one | None


@each_command
def test_the_click_parameters_are_the_functions(command, type_names):
    def holder():
        pass

    declared = {p.name: value_type(p) for p in command.params if p.expose_value}
    assert {p.name for p in command.params} - declared.keys() - {"print_recipe"} == {"quiet"}
    if "vocab_type" in declared:  # An integer from 0 to 2.
        declared["vocab_type"] = typing.Literal[0, 1, 2]
    if command.name == "select":  # A callback parses it.
        declared["size"] = int | dict[str, int]
    parameters = list(plain_parameters(command.callback.__wrapped__))
    assert {p.name for p in parameters} == set(declared)
    for parameter in parameters:
        holder.__annotations__ = {"value": parameter.annotation}
        annotated = typing.get_type_hints(holder, type_names)["value"]
        assert annotated == declared[parameter.name], parameter.name


@each_command
def test_every_command_takes_quiet_and_explains_each_option(command):
    options = [p for p in command.params if isinstance(p, click.Option)]
    assert ["-q", "--quiet"] in [option.opts for option in options]
    assert all(option.help.partition("  [default")[0].endswith(".") for option in options)


@pytest.mark.parametrize("group", GROUPS, ids=lambda group: group.name)
def test_a_groups_help_has_whole_summaries(run, group):
    shown = "".join(run(*[group.name] * (group is not main), "--help").stdout.split())
    for name, command in group.commands.items():
        assert name + "".join(command.help.split("\n\n")[0].split()) in shown


def test_the_help_follows_the_pipeline(run):
    shown = run("--help").stdout
    pipeline = ["text", "lexicon", "lm", "compile", "graph", "decode", "score"]
    assert sorted(pipeline, key=lambda name: shown.index(f"\n  {name} ")) == pipeline
