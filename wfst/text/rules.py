"""A language's facts for text conditioning, as read from its `text.toml`."""

import re
from dataclasses import dataclass, field
from typing import Any

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.languages import read_table


@dataclass(frozen=True)
class Style:
    """One way to say a whole number: a call to num2words, and corrections to its result."""

    to: str = "cardinal"
    options: dict[str, Any] = field(default_factory=dict)
    edits: list[list[str]] = field(default_factory=list)


@dataclass(frozen=True)
class Unit:
    """A word that follows a number and agrees with it: a currency, a measure or "million"."""

    forms: list[str]  #: One for each of `Rules.plurals`.
    style: str = "cardinal"
    prefix: bool = False  #: A unit may come before its number. A scale needs such a unit.
    is_large: bool = True  #: For a scale: whether a unit after it takes `Rules.large_form`.
    cents: "Unit | None" = None


@dataclass(frozen=True)
class Rules:
    """The keys of `text.toml`. `docs/text.md` explains them."""

    numbers: str
    decimal_mark: str
    group_marks: list[str]
    point: str
    minus: str
    plurals: list[str]
    fraction_form: int
    large_form: int
    styles: dict[str, Style]
    cents_link: str = ""
    range_link: str = ""
    decimals: str = "digits"
    clock: tuple[str, str, str] = ("HOUR", "HOUR MINUTE", "HOUR MINUTE")
    hour_style: str = "cardinal"
    years: str = ""
    characters: dict[str, str] = field(default_factory=dict)
    never_folded: str = ""
    not_initials: list[str] = field(default_factory=list)
    paired_initials: bool = False
    sentence_starters: list[str] = field(default_factory=list)
    fractions: dict[str, str] = field(default_factory=dict)
    symbols: dict[str, str] = field(default_factory=dict)
    titles: dict[str, str] = field(default_factory=dict)
    abbreviations: dict[str, str] = field(default_factory=dict)
    before_numbers: dict[str, str] = field(default_factory=dict)
    patterns: dict[str, str] = field(default_factory=dict)
    before_names: dict[str, str] = field(default_factory=dict)
    suffixes: dict[str, str] = field(default_factory=dict)
    contexts: dict[str, str] = field(default_factory=dict)
    units: dict[str, Unit] = field(default_factory=dict)
    scales: dict[str, Unit] = field(default_factory=dict)


def read_rules(language: StrPath) -> Rules:
    """Return the rules of a built-in language, or of a user's file."""
    name, content = read_table(language, "text")
    try:
        content["styles"] = {key: Style(**value) for key, value in content["styles"].items()}
        for table in ("units", "scales"):
            content[table] = {
                symbol: _unit(value)
                for symbols, value in content.get(table, {}).items()
                for symbol in symbols.split("|")
            }
        rules = Rules(**content)
        _check(rules)
    except (AttributeError, KeyError, TypeError, ValueError, re.error) as error:
        raise InputError(f"{name}: a key is missing, unknown or wrong: {error}") from None
    return rules


def _unit(value: dict[str, Any]) -> Unit:
    return Unit(**{**value, "cents": _unit(value["cents"]) if "cents" in value else None})


def _check(rules: Rules) -> None:
    units = [*rules.units.values(), *rules.scales.values()]
    units += [unit.cents for unit in units if unit.cents]
    named = {"cardinal", rules.hour_style, *rules.suffixes.values(), *rules.contexts.values()}
    named.update(["year"] if rules.years else [])
    if lacking := named.union(unit.style for unit in units).difference(rules.styles):
        raise ValueError(f"there is no style {', '.join(sorted(lacking))}")
    if any(len(unit.forms) != len(rules.plurals) for unit in units):
        raise ValueError("each unit needs as many `forms` as there are `plurals`")
    if not {rules.fraction_form, rules.large_form} <= set(range(len(rules.plurals))):
        raise ValueError("fraction_form and large_form are places in `plurals`, counted from 0")
    if len(rules.clock) != 3:
        raise ValueError("`clock` needs three layouts")
    edits = [pattern for style in rules.styles.values() for pattern, _ in style.edits]
    for pattern in (*rules.plurals, *rules.contexts, *rules.patterns, rules.years, *edits):
        re.compile(pattern)
    str.maketrans(rules.characters)
