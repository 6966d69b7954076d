"""Per-language data: a language's code or a user's TOML file enters, and its table leaves.

Each language has a folder. Read `pt/phones.toml` first, for a phone set. `pt/text.toml` has the
rules of text normalisation.
"""

import tomllib
from pathlib import Path
from typing import Any

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.reading import Source

FOLDER = Path(__file__).parent
_OTHER_NAMES = {"UK": "GB"}


def available(table: str) -> list[str]:
    """Return the languages that have the file `table`.toml."""
    return sorted(path.parent.name for path in FOLDER.glob(f"*/{table}.toml"))


def built_in(language: str, table: str) -> str:
    """Return the code of a built-in language, for storing where a path would go stale."""
    code = language.replace("_", "-").partition("-")[0].lower()
    if code not in available(table):
        raise InputError(f"`language` must be one of {', '.join(available(table))} here.")
    return code


def read_table(language: StrPath, table: str) -> tuple[str, dict[str, Any]]:
    """Return the name and content of a language's table. A user's own file is named by its path.

    A region, as in `pt-PT`, is allowed only where the table describes it. What the table has
    under `[region.PT]` is then laid over the rest.
    """
    code, _, region = str(language).replace("_", "-").partition("-")
    is_built_in = code.lower() in available(table) and not str(language).endswith(".toml")
    if not is_built_in and not Path(language).is_file():
        raise InputError(
            f'there is no language "{language}". '
            f"Use one of {', '.join(available(table))}, or the path of your own {table}.toml."
        )
    with Source(FOLDER / code.lower() / f"{table}.toml" if is_built_in else language) as source:
        try:
            content = tomllib.loads(source.read_text().decode())
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{source.name}: this is not TOML: {error}") from None
    regions, changes = content.pop("regions", []), content.pop("region", {})
    if is_built_in and region:
        region = _OTHER_NAMES.get(region.upper(), region.upper())
        if region not in regions:
            known = " and ".join(f"{code}-{name}" for name in regions)
            raise InputError(f"the table of {code} describes {known}, and not {language}.")
        _apply_region(content, changes.get(region, {}))
    return source.name, content


def _apply_region(content: dict[str, Any], changes: dict[str, Any]) -> None:
    """Merge a region's tables into the language's, and put its items first in the lists."""
    for key, value in changes.items():
        if isinstance(value, dict):
            content[key] = content.get(key, {}) | value
        else:
            content[key] = value + content.get(key, []) if isinstance(value, list) else value
