"""Write docs/python-reference.md from the docstrings. A test checks that it is current."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import docstring_parser

import wfst

PAGE = Path(__file__).resolve().parents[1] / "docs/python-reference.md"
OPENING = """# Python reference

`tools/write_python_reference.py` writes this page from the docstrings.
[Python](python.md) is the guide.

What is listed here is the public interface, and all of it is imported from `wfst`. Besides the
errors that it names, a function raises `InputError` for an argument of the wrong type.
"""
#: Each section, with the packages whose names it has, in the order of the pipeline.
SECTIONS = {
    "Text": ("text", "diacritics"),
    "Lexicons": ("lexicon", "g2p"),
    "Grammars": ("lm",),
    "Graphs": ("graph", "fst"),
    "Decoding": ("decode", "simulation"),
    "Adapting": ("adapt", "vosk"),
    "Recipes and reports": ("recipe", "report"),
    "Errors, files and the cache": ("errors", "files", "warming"),
}
#: A member with this in its docstring is for the package's own use.
PRIVATE = ":meta private:"


def public_members(kind: type) -> Iterator[tuple[str, Any]]:
    """Yield a class's documented methods and properties."""
    for name, member in vars(kind).items():
        member = getattr(member, "__func__", member)
        is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
        if is_code and not name.startswith("_") and PRIVATE not in (member.__doc__ or ""):
            yield name, member


def parsed(subject: Any) -> docstring_parser.Docstring:
    return docstring_parser.parse(subject.__doc__ or "", docstring_parser.Style.GOOGLE)


def call_of(name: str, subject: Any) -> str:
    """Return the signature without its annotations, which an editor shows."""
    own = inspect.signature(subject).parameters.values()
    shown = [p.replace(annotation=p.empty) for p in own if p.name not in ("self", "cls")]
    return f"{name}{inspect.Signature(shown)}"


def prose(text: str | None) -> str:
    return re.sub(r"(`[^`]*`)|<", lambda found: found[1] or "&lt;", text or "")


def cell(text: str | None) -> str:
    return " ".join(prose(text).split()).replace("|", "\\|")


def entry(name: str, subject: Any, level: int) -> Iterator[str]:
    doc = parsed(subject)
    has_arguments = any(param.args[0] == "param" for param in doc.params)
    yield from (f"{'#' * level} {name}", "")
    if inspect.isfunction(subject) or has_arguments:
        yield from (f"`{call_of(name, subject)}`", "")
    for text in filter(None, (doc.short_description, doc.long_description)):
        yield from (prose(text), "")
    for kind, title in (("param", "Parameter"), ("attribute", "Attribute")):
        if rows := [
            f"| `{p.arg_name}` | {cell(p.description)} |" for p in doc.params if p.args[0] == kind
        ]:
            yield from (f"| {title} | Meaning |", "|---|---|", *rows, "")
    if result := doc.returns:
        # The parser takes what stands before a colon for a type.
        text = ": ".join(filter(None, (result.type_name, result.description)))
        yield from (f"**{'Yields' if result.is_generator else 'Returns'}:** {cell(text)}", "")
    for error in doc.raises:
        yield from (f"**Raises `{error.type_name}`:** {cell(error.description)}", "")
    for example in doc.examples:
        yield from ("```pycon", example.description or "", "```", "")


def lines() -> Iterator[str]:
    yield OPENING
    subjects = {name: getattr(wfst, name) for name in sorted(wfst.__all__, key=str.lower)}
    titles = {package: title for title, packages in SECTIONS.items() for package in packages}
    for title in SECTIONS:
        own = [name for name, s in subjects.items() if titles[s.__module__.split(".")[1]] == title]
        yield from (f"## {title}", "", ", ".join(f"[`{n}`](#{n.lower()})" for n in own), "")
        for name in own:
            yield from entry(name, subjects[name], 3)
            for member, code in (
                public_members(subjects[name]) if isinstance(subjects[name], type) else ()
            ):
                yield from entry(f"{name}.{member}", code, 4)


if __name__ == "__main__":
    PAGE.write_text("\n".join(lines()), encoding="utf-8")
