"""A language's rules for text normalisation, as read from its `text.toml`."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.languages import available, read_table
from wfst.spellings import canonical
from wfst.text.normalization.characters import composed

#: The keys whose values are matched against the text, and never written.
_PATTERN_KEYS = ("compounds", "fraction_endings", "not_counted", "not_ranges", "nouns")


@dataclass(frozen=True)
class Style:
    """One way to say a whole number: a call to num2words, and corrections to its result."""

    to: str = "cardinal"
    options: dict[str, Any] = field(default_factory=dict)
    edits: list[list[str]] = field(default_factory=list)
    words: dict[str, str] = field(default_factory=dict)  #: Numbers that follow no rule.
    fraction_edits: list[list[str]] = field(default_factory=list)
    apart: str = ""  #: The style to use away from the noun, as at the start of a range.


@dataclass(frozen=True)
class Unit:
    """A word that follows a number and agrees with it: a currency, a measure or "million"."""

    forms: list[str]  #: One for each of `Rules.plurals`.
    style: str = "cardinal"
    prefix: bool = False  #: A unit may come before its number. A scale needs such a unit.
    is_large: bool = True  #: For a scale: whether a unit after it takes `Rules.large_form`.
    cents: "Unit | None" = None
    is_noun: bool = True  #: "Per cent" is none: it follows a whole fraction, with no "of a".


@dataclass(frozen=True)
class Government:
    """The grammatical case that a preposition gives to a number and its unit."""

    styles: dict[str, str]  #: The style that takes the place of each other.
    forms: list[int]  #: For each of `Rules.plurals`, the form of the unit that takes its place.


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
    respellings: dict[str, list[list[str]]] = field(default_factory=dict)
    numerator_style: str = "cardinal"
    denominator_styles: list[str] = field(default_factory=list)
    fraction_endings: str = ""
    fraction_layouts: dict[str, str] = field(default_factory=dict)
    not_ranges: str = ""
    per: str = ""
    powers: dict[str, str] = field(default_factory=dict)
    compounds: str = ""
    compound_style: str = "cardinal"
    compound_edits: list[list[str]] = field(default_factory=list)
    measures: dict[str, str] = field(default_factory=dict)
    nouns: dict[str, str] = field(default_factory=dict)
    noun_links: list[str] = field(default_factory=list)
    not_counted: str = ""
    governments: dict[str, Government] = field(default_factory=dict)


def read_rules(language: StrPath) -> Rules:
    """Return the rules of a built-in language, or of a user's file."""
    return (
        _built_in_rules(str(language)) if language in available("text") else _read_rules(language)
    )


@cache
def _built_in_rules(code: str) -> Rules:
    return _read_rules(code)


def _read_rules(language: StrPath) -> Rules:
    name, content = read_table(language, "text")
    try:
        content = {key: _composed(value, key != "characters") for key, value in content.items()}
        content |= {key: _canonical(content[key]) for key in _PATTERN_KEYS if key in content}
        _sort_fractions(content)
        cases = content.get("governments", {})
        content["governments"] = {cue: Government(**case) for cue, case in cases.items()}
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


def _composed(value: Any, is_matched: bool) -> Any:
    """Spell a rule as the scanner spells text. Keys are only matched, but values may be written."""
    if isinstance(value, dict):
        spell = canonical if is_matched else composed
        return {spell(key): _composed(item, is_matched) for key, item in value.items()}
    if isinstance(value, list):
        return [_composed(item, is_matched) for item in value]
    return composed(value) if isinstance(value, str) else value


def _canonical(value: Any) -> Any:
    """Spell a pattern, or a table of them, as the text that it is matched against."""
    if isinstance(value, dict):
        return {key: canonical(pattern) for key, pattern in value.items()}
    return canonical(value)


def _sort_fractions(content: dict[str, Any]) -> None:
    """Key `½` as `1/2` and `1½` as `1 1/2`. A key that is no fraction is a symbol."""
    fractions = {}
    for written, spoken in content.get("fractions", {}).items():
        spaced = re.sub(r"(?<=\d)(?=[¼-¾⅐-⅞])", " ", written)
        key = unicodedata.normalize("NFKC", spaced).replace("⁄", "/")
        if re.fullmatch(r"(?:\d+ )?\d+/\d+", key):
            fractions[key] = spoken
        else:
            content.setdefault("symbols", {})[written] = spoken
    content["fractions"] = fractions


def _unit(value: dict[str, Any]) -> Unit:
    return Unit(**{**value, "cents": _unit(value["cents"]) if "cents" in value else None})


def _check(rules: Rules) -> None:
    units = [*rules.units.values(), *rules.scales.values()]
    units += [unit.cents for unit in units if unit.cents]
    named = {"cardinal", rules.hour_style, *rules.suffixes.values(), *rules.contexts.values()}
    named.update(["year"] if rules.years else [], rules.denominator_styles, rules.nouns)
    named.update([rules.numerator_style, rules.compound_style], rules.measures)
    named.update(style.apart for style in rules.styles.values() if style.apart)
    named.update(*(case.styles.values() for case in rules.governments.values()))
    if lacking := named.union(unit.style for unit in units).difference(rules.styles):
        raise ValueError(f"there is no style {', '.join(sorted(lacking))}")
    if any(len(unit.forms) != len(rules.plurals) for unit in units):
        raise ValueError("each unit needs as many forms as there are plurals")
    places = [case.forms for case in rules.governments.values()]
    lengths = {len(items) for items in (rules.denominator_styles, rules.noun_links) if items}
    if lengths.union(map(len, places)) - {len(rules.plurals)}:
        raise ValueError(
            "denominator_styles, noun_links and forms need one for each of the plurals"
        )
    if not {rules.fraction_form, rules.large_form}.union(*places) <= set(range(len(rules.plurals))):
        raise ValueError(
            "fraction_form, large_form and a government's forms are places in plurals, "
            "counted from 0"
        )
    if any(pair.count("/") != 1 for pairs in rules.measures.values() for pair in pairs.split()):
        raise ValueError("each of the measures is a singular and a plural, such as hora/horas")
    if len(rules.clock) != 3:
        raise ValueError("clock needs three layouts")
    _check_patterns(rules)
    str.maketrans(rules.characters)


def _check_patterns(rules: Rules) -> None:
    edits = [edit for style in rules.styles.values() for edit in style.edits + style.fraction_edits]
    edits += [edit for group in rules.respellings.values() for edit in group] + rules.compound_edits
    for pattern, replacement in edits:
        re.sub(pattern, replacement, "")
    for pattern in (
        *rules.plurals,
        *rules.contexts,
        *rules.patterns,
        *rules.respellings,
        *rules.fraction_layouts,
        *rules.governments,
        *rules.nouns.values(),
        rules.years,
        rules.fraction_endings,
        rules.not_ranges,
        rules.not_counted,
        rules.compounds,
    ):
        re.compile(pattern)
