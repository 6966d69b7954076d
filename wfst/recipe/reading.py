"""Read a recipe, and check each key and value on its own. `validation.py` checks the whole."""

import contextlib
import difflib
import glob
import math
import re
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from wfst.arrays import MAX_INT32
from wfst.errors import InputError, examples, quote
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source
from wfst.lm.slots import slot_word
from wfst.memory import parse_size
from wfst.recipe.schema import TABLES, TOP, Keys, Value

Table = dict[str, Any]
_Finder = Callable[[str], Path]


@dataclass(frozen=True)
class Recipe:
    """A parsed recipe. Keys have underscores, and files are `Path`s that exist."""

    name: str
    text: str
    top: Table  #: The keys before the first table.
    tables: dict[str, Table]

    def error(self, problem: str, table: str = "", key: str = "") -> InputError:
        """Return an error that names the line of a table, or of a key in it."""
        section = ""
        for number, line in enumerate(self.text.split("\n"), 1):
            plain = line.replace("-", "_").replace('"', "").strip()
            if heading := re.match(r"\[+\s*(\w+)", plain):
                section = heading[1]
            is_key = plain.partition("=")[0].strip() == key.replace("-", "_")
            if section == table.replace("-", "_") and (is_key and plain if key else heading):
                return InputError(f"{self.name}, line {number}: {problem}\n  {quote(line.strip())}")
        return InputError(f"{self.name}: {problem}")


def read_recipe(path: StrPath) -> Recipe:
    """Read a TOML recipe. An unknown key or a wrong value is an error that names its line."""
    with Source(path) as source:
        source.expect("a recipe in TOML", Kind.TEXT)
        # Not normalised, since a file's name may depend on its form.
        text = re.sub(r"\r\n?", "\n", source.read_verbatim().removeprefix("\ufeff"))
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = " In a Windows path, write / for \\." if "\\" in text else ""
        if place := re.search(r"at line (\d+), column \d+\)$", str(error)):
            hint += "\n  " + quote(text.split("\n")[int(place[1]) - 1])
        raise InputError(f"{source.name}: this is not TOML: {quote(str(error))}.{hint}") from None
    recipe = Recipe(source.name, text, {}, {})
    tables = [table for table in content.values() if isinstance(table, dict)]
    named = [value for table in tables for value in table.values() if isinstance(value, str)]
    find = partial(_existing, Path(path).parent, named)
    for name, table in content.items():
        if not isinstance(table, dict) and name not in TABLES:
            recipe.top.update(_checked(recipe, "", {name: table}, TOP, find))
        elif name not in TABLES:
            raise recipe.error(f"there is no table [{quote(name)}].{_hint(name, TABLES)}", name)
        elif not isinstance(table, dict):
            raise recipe.error(f"{name} is a table: write [{name}], then its keys.", "", name)
        elif name == "slots":
            recipe.tables[name] = _slots(recipe, table, find)
        else:
            recipe.tables[name] = _checked(recipe, name, table, TABLES[name], find)
    return recipe


def _slots(recipe: Recipe, table: Table, find: _Finder) -> Table:
    """Return each slot's file, by the slot's word."""
    files = {}
    for name, value in table.items():
        try:
            if (word := slot_word(name)) in files:
                raise InputError(f"[slots] has {quote(word)} twice.")
            files[word] = _value(name, value, Value.FILE, find)
        except InputError as error:
            raise recipe.error(str(error), "slots", name) from None
    return files


def _checked(recipe: Recipe, name: str, table: Table, keys: Keys, find: _Finder) -> Table:
    checked = {}
    for written, value in table.items():
        key, where = written.replace("-", "_"), f"[{name}]" if name else "the top of a recipe"
        try:
            if key not in keys:
                raise InputError(f"{where} has no key `{quote(written)}`.{_key_hint(key, keys)}")
            if key in checked:
                raise InputError(f"{where} has `{key}` twice.")
            checked[key] = _value(written, value, keys[key], find)
        except InputError as error:
            raise recipe.error(str(error), name, written) from None
    return checked


def _hint(written: str, choices: Iterable[str]) -> str:
    if close := difflib.get_close_matches(written[:100].lower(), choices, 1):
        return f" Did you mean `{close[0]}`?"
    return f" The choices are {', '.join(choices)}."


def _key_hint(key: str, keys: Keys) -> str:
    if key in TOP:
        return " It belongs at the top, before any table."
    if homes := [f"[{name}]" for name, known in TABLES.items() if key in known]:
        return f" It belongs in {' or '.join(homes)}."
    return _hint(key, keys)


def _value(key: str, value: Any, kind: Value | tuple[str, ...], find: _Finder) -> Any:
    if isinstance(kind, tuple):
        if value not in kind:
            raise InputError(f"`{key}` cannot be {quote(repr(value))}.{_hint(str(value), kind)}")
        return value
    items = value if isinstance(value, list) else [value]
    are_names = bool(items) and all(isinstance(item, str) and item for item in items)
    are_counts = bool(items) and all(type(n) is int and 0 <= n <= MAX_INT32 for n in items)
    match kind, value:
        case Value.FLAG | Value.FLAG_OR_FILE, bool():
            return value
        case (Value.COUNT, int()) | (Value.COUNTS, _) if are_counts:
            return value
        case Value.NUMBER_OR_AUTO, str() if value.startswith("auto"):
            return value
        case Value.NUMBER | Value.NUMBER_OR_AUTO, float() if not math.isnan(value):
            return value
        case Value.NUMBER | Value.NUMBER_OR_AUTO, int() if (
            type(value) is int and abs(value) <= MAX_INT32
        ):
            return float(value)
        case Value.NAMES, _ if are_names:
            return " ".join(items).replace(",", " ").split()
        case Value.FILES, _ if are_names:
            return list(map(find, items))
        case Value.SIZE, str():
            return parse_size(value)
        case (Value.NAME, str()) | (Value.STRUCTURE, "joint" | "factored") if are_names:
            return value
        case Value.LANGUAGE, str() if are_names and not value.endswith(".toml"):
            return value
        case Value.FILE | Value.FLAG_OR_FILE | Value.LANGUAGE | Value.STRUCTURE, str() if are_names:
            return find(value)
    raise InputError(f"`{key}` takes {kind.value}.")


def _existing(folder: Path, named: list[str], name: str) -> Path:
    """Return the file or folder `name` in `folder`. It is read twice, so it cannot be a pipe.

    A name with `*` stands for its one match, apart from those that the recipe has `named` in full.
    """
    beside, matches = [], []
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        if (path := folder / Path(name).expanduser()).is_file() or path.is_dir():
            return path
        if "*" in name:
            pattern = glob.escape(name).replace("[*]", "*")
            found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
            matches = sorted({*map(Path, found)} - {*map(Path, named)})
        beside = [file.name for file in path.parent.iterdir()]
    if len(matches) == 1 and ((path := folder / matches[0]).is_file() or path.is_dir()):
        return path
    if len(matches) > 1:
        shown = examples([match.as_posix() for match in matches])
        raise InputError(f"several files match {quote(name)}: {shown}. Write the name of one.")
    close = difflib.get_close_matches(Path(name).name[:200], beside, 1)
    hint = f"Did you mean {quote(close[0])}?" if close else "Paths start at the recipe's folder."
    raise InputError(f"there is no file {quote(name)}. {hint}")
