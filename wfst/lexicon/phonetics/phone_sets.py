"""A language's phones, and the ways in which lexicons write them, as read from `phones.toml`."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.languages import available, read_table
from wfst.lexicon.phonetics.ipa_sounds import symbol_of
from wfst.spellings import ByWord, canonical

IPA = "ipa"
BOUNDARY = "."


class Phone(NamedTuple):
    """A row of `[phones]`. `sonority` is the index of its class."""

    ipa: str
    sonority: int
    viseme: str


class Segment(NamedTuple):
    """One symbol of a pronunciation."""

    written: str
    phones: tuple[str, ...] = ()  #: Of the set. Empty for silence, which stays as it is written.
    ipa: tuple[str, ...] = ()  #: The IPA of each phone, which may depend on its stress.
    after_boundary: bool = False  #: Whether the lexicon marks a syllable boundary before it.
    after_stress: bool = False  #: Whether an IPA stress mark stands before it.


class UnknownPhone(Exception):
    """A pronunciation has a symbol that the table lacks. The argument is that symbol."""


@dataclass(frozen=True)
class Rule:
    """How some IPA symbols or aliases are read where all of the rule's conditions hold."""

    read: dict[str, str] = field(default_factory=dict)  #: Symbols, and their phones there, if any.
    apart: str = ""  #: Diphthongs that are two sounds there.
    before: str = ""  #: The next phone is one of these, or is in one of these classes.
    word: str = ""  #: This regular expression is found in the word's NFC, in either case.
    lexicon_has: str = ""  #: The lexicon often uses at least one of these symbols.
    lexicon_lacks: str = ""  #: It often uses none of these.
    silent_letter: str = ""  #: The word has more runs of this letter than it has such phones.


@dataclass(frozen=True)
class PhoneTable:
    """The keys of `phones.toml`. `docs/lexicons.md` explains them."""

    name: str
    sonority: list[str]
    phones: dict[str, Phone]
    onsets: list[str] | None = None
    never_onsets: list[str] = field(default_factory=list)
    glides: list[str] = field(default_factory=list)
    confusable: list[str] = field(default_factory=list)
    stress: str = ""
    joiner: str = ""
    stressed: dict[str, str] = field(default_factory=dict)
    any_case: bool = False
    aliases: dict[str, str] = field(default_factory=dict)
    silences: list[str] = field(default_factory=list)
    spellings: dict[str, str] = field(default_factory=dict)
    foreign: dict[str, str] = field(default_factory=dict)
    ignored: str = ""
    rules: list[Rule] = field(default_factory=list)

    def is_nucleus(self, phone: str) -> bool:
        return self.phones[phone].sonority == len(self.sonority) - 1

    def segment(self, written: str, names: str) -> Segment:
        """Return the segment for `names`: phones of the set, perhaps with stress digits."""
        phones = tuple(self.names[name] for name in names.split())
        ipa = (self.stressed.get(name, self.phones[self.names[name]].ipa) for name in names.split())
        return Segment(written, phones, tuple(ipa))

    @cached_property
    def names(self) -> dict[str, str]:
        """Each phone under its own name, and under that name with each stress digit."""
        return {name + digit: name for digit in (*self.stress, "") for name in self.phones}


def read_phone_table(language: StrPath) -> PhoneTable:
    """Return the phones of a built-in language, or of a user's file."""
    name, content = read_table(language, "phones")
    try:
        content["phones"] = {
            symbol: _phone(symbol, row, content["sonority"])
            for symbol, row in content["phones"].items()
        }
        content["rules"] = [_rule(row) for row in content.get("rules", [])]
        table = PhoneTable(**{**content, "name": content["name"].lower()})
        _check(table := _with_one_spelling(table))
    except (AttributeError, KeyError, TypeError, ValueError, re.error) as error:
        raise InputError(f"{name}: a key is missing, unknown or wrong: {error}") from None
    return table


def _with_one_spelling(table: PhoneTable) -> PhoneTable:
    """Write each mention of a phone or class with its accents encoded as where it is defined."""
    defined = ByWord(dict.fromkeys([*table.names, *table.sonority]))

    def text(names: str) -> str:
        return " ".join(map(defined.spelling, names.split()))

    def values(symbols: dict[str, str]) -> dict[str, str]:
        return {symbol: text(names) for symbol, names in symbols.items()}

    rules = [
        replace(r, read=values(r.read), before=text(r.before), silent_letter=text(r.silent_letter))
        for r in table.rules
    ]
    return replace(
        table,
        onsets=table.onsets and [*map(text, table.onsets)],
        never_onsets=[*map(text, table.never_onsets)],
        glides=[*map(text, table.glides)],
        confusable=[*map(text, table.confusable)],
        stressed={text(name): ipa for name, ipa in table.stressed.items()},
        aliases=values(table.aliases),
        spellings=values(table.spellings),
        foreign=values(table.foreign),
        ignored=unicodedata.normalize("NFD", table.ignored),
        rules=rules,
    )


def _check(table: PhoneTable) -> None:
    texts = (table.stress, table.joiner, table.ignored)
    if not all(isinstance(text, str) and " " not in text for text in texts):
        raise ValueError("stress, joiner and ignored must be strings without spaces")
    lists = [*(table.onsets or ()), *table.never_onsets, *table.glides, *table.confusable]
    tables = [table.aliases, table.spellings, table.foreign, *(rule.read for rule in table.rules)]
    readings = [names for symbols in tables for names in symbols.values()]
    contexts = [f"{rule.before} {rule.silent_letter}" for rule in table.rules]
    unlisted = {
        *({*" ".join(lists).split()} - {*table.phones}),
        *({*" ".join(readings).split()} - {*table.names}),
        *({*" ".join(contexts).split()} - {*table.phones, *table.sonority}),
    }
    keys = [key for symbols in tables for key in symbols]
    if empty := [
        key for key in (*keys, *(p.ipa for p in table.phones.values())) if not symbol_of(key)
    ]:
        raise ValueError(f'"{empty[0]}" names no sound')
    if unlisted:
        raise ValueError(f"{', '.join(sorted(unlisted))} is not in [phones]")
    symbols = [*table.phones, *(s for p in table.phones.values() for s in (p.ipa, p.viseme))]
    filled = all(
        text.strip()
        for text in (*lists, *table.silences, *table.spellings.values(), *table.foreign.values())
    )
    if not all(symbol.split() == [symbol] for symbol in symbols) or not filled:
        raise ValueError("a phone, its IPA or its viseme is empty or has a space")


def _phone(symbol: str, row: dict[str, str], classes: list[str]) -> Phone:
    classes = list(map(canonical, classes))
    if sorted(row) != ["class", "ipa", "viseme"] or canonical(row["class"]) not in classes:
        raise ValueError(
            f"{symbol} needs an ipa, a viseme, and a class out of {', '.join(classes)}"
        )
    return Phone(row["ipa"], classes.index(canonical(row["class"])), row["viseme"])


def _rule(row: dict[str, Any]) -> Rule:
    if not all(isinstance(value, str) for key, value in row.items() if key != "read"):
        raise ValueError('all but "read" in a rule must be strings')
    rule = Rule(**{**row, "word": canonical(row.get("word", ""))})
    re.compile(rule.word)
    return rule


def language_of(notation: str | None) -> str | None:
    """Return the built-in language whose phone set has this name."""
    return next(
        (code for code in available("phones") if read_phone_table(code).name == notation), None
    )
