"""Describe the public surface as JSON. Run it at a release: `python -m tests.support.surface`."""

import dataclasses
import inspect
import json
import re
import typing

import click

import wfst
from wfst.cli import main


def parameters(function):
    """Return each public parameter as `name`, `name=default` or `*name=default` (keyword only)."""
    described = []
    for p in inspect.signature(function).parameters.values():
        if p.kind is not p.VAR_KEYWORD and p.name != "self" and not p.name.startswith("_"):
            default = "" if p.default is p.empty else f"={p.default!r}"
            described.append(f"{'*' * (p.kind is p.KEYWORD_ONLY)}{p.name}{default}")
    return described


def members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = [name for base in kind.__mro__ if is_ours(base) for name in vars(base)]
    found = {name: getattr(kind, name, None) for name in [*fields, *own] if name[0] != "_"}
    return {name: parameters(m) if inspect.isfunction(m) else None for name, m in found.items()}


def is_ours(kind):
    return isinstance(kind, type) and kind.__module__.startswith("wfst")


def types_in(annotation):
    if is_ours(annotation):
        yield annotation
    for part in annotation if isinstance(annotation, list) else typing.get_args(annotation):
        yield from types_in(part)


def signature_types(subject):
    """Yield our classes that a function, or a class's public members, take or give."""
    hints = {k: v for k, v in typing.get_type_hints(subject).items() if not k.startswith("_")}
    for annotation in hints.values():
        yield from types_in(annotation)
    for name, member in vars(subject).items() if isinstance(subject, type) else ():
        function = getattr(member, "fget", None) or getattr(member, "func", None) or member
        function = getattr(function, "__func__", function)
        if inspect.isfunction(function) and (name[0] != "_" or name in ("__init__", "__iter__")):
            yield from signature_types(function)


def reachable_types():
    """Return every class of ours that a program meets through `wfst.__all__`."""
    subjects = [getattr(wfst, name) for name in wfst.__all__]
    for subject in subjects:
        if inspect.isfunction(subject) or is_ours(subject):
            subjects += [k for k in dict.fromkeys(signature_types(subject)) if k not in subjects]
    return {kind.__name__: kind for kind in subjects if is_ours(kind)}


def python_surface():
    surface = {}
    for name in wfst.__all__:
        if inspect.isfunction(subject := getattr(wfst, name)):
            surface[name] = {"()": parameters(subject)}
        elif is_ours(subject):
            has_signature = not issubclass(subject, Exception) and name != "Grammar"
            surface[name] = ({"()": parameters(subject)} if has_signature else {}) | members(
                subject
            )
    return surface


def commands(command=main, name="wfst"):
    if isinstance(command, click.Group):
        for word, inner in sorted(command.commands.items()):
            yield from commands(inner, f"{name} {word}")
    else:
        yield name, command


def described(parameter):
    info = parameter.to_info_dict()
    default = info["default"]
    return {
        "default": default if isinstance(default, str | int | float) else None,
        "values": "none" if info.get("is_flag") else "many" if info["multiple"] else info["nargs"],
        "required": info["required"],
        "choices": list(info["type"].get("choices", ())),
    }


def command_surface():
    surface = {}
    for name, command in commands():
        arguments = [p for p in command.params if isinstance(p, click.Argument)]
        surface[name] = {f"argument {n}": described(p) for n, p in enumerate(arguments, 1)}
        for option in (p for p in command.params if p not in arguments):
            surface[name] |= dict.fromkeys(option.opts + option.secondary_opts, described(option))
    return surface


if __name__ == "__main__":
    text = json.dumps({"python": python_surface(), "commands": command_surface()}, indent=1)
    # A line for each parameter list and each flag.
    print(re.sub(r"\n {4,}|\n   (?=[]}])", " ", text))
