"""A language's phones, as read from its `phones.toml`, and reading pronunciations in them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.languages import available, read_table
from wfst.lexicon.kaldi_dict import is_silence

IPA = "ipa"
BOUNDARY = "."
_STRESS_MARKS = ("ˈ", "ˌ")
_BOUNDARY_MARKS = (BOUNDARY, "-", *_STRESS_MARKS)
# Length, aspiration, linking, brackets and the like: no phone set here tells these apart.
_IGNORED = re.compile("[ːˑʰ‿/\\[\\]()\u032f\u032a\u031a\u0325\u0361]")


class Phone(NamedTuple):
    ipa: str
    sonority: int
    viseme: str


class Segment(NamedTuple):
    """One symbol of a pronunciation."""

    written: str
    phones: tuple[str, ...]  #: Of the set. Empty for silence, which stays as it is written.
    after_mark: bool  #: Whether the lexicon marks a syllable boundary before it.


class UnknownPhone(Exception):
    """Its argument is the symbol."""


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
    spellings: dict[str, str] = field(default_factory=dict)
    foreign: dict[str, str] = field(default_factory=dict)

    def is_nucleus(self, phone: str) -> bool:
        return self.phones[phone].sonority == len(self.sonority) - 1

    def notation_of(self, symbols: Iterable[str]) -> str:
        """Return `IPA` or the set's own name: whichever explains more of a lexicon's `symbols`."""
        symbols = list(symbols)
        own, ipa = (sum(symbol in known for symbol in symbols) for known in (self._own, self._ipa))
        unspaced = own == ipa and not "".join(symbols).isascii()
        return IPA if ipa > own or unspaced else self.name

    def suited_to(self, symbols: Iterable[str]) -> "PhoneTable":
        """A lexicon that writes a phone as one symbol, `ɔɪ`, means two phones by `ɔ ɪ`."""
        whole = {" ".join(self._ipa[symbol]) for symbol in symbols if symbol in self._ipa}
        kept = {s: p for s, p in self.spellings.items() if " " not in s or p not in whole}
        return replace(self, spellings=kept)

    def parse(self, symbols: Iterable[str], notation: str) -> list[Segment]:
        """Return a pronunciation's segments. IPA need not have spaces between its phones."""
        known = self._ipa if notation == IPA else self._own
        pieces = [piece for symbol in symbols for piece in self._cut(symbol, notation)]
        segments: list[Segment] = []
        mark = ""
        while pieces:
            piece = pieces.pop(0)
            if piece in _BOUNDARY_MARKS and piece not in known:
                mark = mark or piece
                continue
            if pieces and f"{piece} {pieces[0]}" in known:
                piece += f" {pieces.pop(0)}"
            phones = known.get(piece, ())
            # Some dictionaries put the stress mark before the vowel, and not before its syllable.
            on_vowel = mark in _STRESS_MARKS and phones and self.is_nucleus(phones[0])
            segments.append(Segment(piece, phones, bool(mark and segments and not on_vowel)))
            mark = ""
        return segments

    def _cut(self, symbol: str, notation: str) -> list[str]:
        known = self._ipa if notation == IPA else self._own
        if symbol in known or symbol in _BOUNDARY_MARKS or is_silence(symbol):
            return [symbol]
        if notation != IPA:
            raise UnknownPhone(symbol)
        pieces = []
        for match in self._ipa_pattern.finditer(unicodedata.normalize("NFD", symbol)):
            if match[1]:
                pieces.append(unicodedata.normalize("NFC", match[1]))
            elif not _IGNORED.fullmatch(match[0]):
                raise UnknownPhone(unicodedata.normalize("NFC", match[0]))
        return pieces

    @cached_property
    def _own(self) -> dict[str, tuple[str, ...]]:
        return {name + mark: (name,) for name in self.phones for mark in ("", *self.stress)}

    @cached_property
    def _ipa(self) -> dict[str, tuple[str, ...]]:
        exact = {phone.ipa: name for name, phone in self.phones.items()}
        return {s: tuple(p.split()) for s, p in (self.foreign | self.spellings | exact).items()}

    @cached_property
    def _ipa_pattern(self) -> re.Pattern[str]:
        symbols = [unicodedata.normalize("NFD", s) for s in (*self._ipa, *_BOUNDARY_MARKS)]
        longest_first = "|".join(map(re.escape, sorted(symbols, key=len, reverse=True)))
        # A symbol may not stop short of its own nasal tilde.
        return re.compile(f"({longest_first})(?!\u0303)|.\u0303?", re.S)


def read_phone_table(language: StrPath) -> PhoneTable:
    """Return the phones of a built-in language, or of a user's file."""
    name, content = read_table(language, "phones")
    try:
        content["phones"] = {
            symbol: _phone(symbol, row, content["sonority"])
            for symbol, row in content["phones"].items()
        }
        table = PhoneTable(**{**content, "name": content["name"].lower()})
        if not all(
            isinstance(text, str) and " " not in text for text in (table.stress, table.joiner)
        ):
            raise ValueError("stress and joiner must be strings without spaces")
        lists = [*(table.onsets or ()), *table.never_onsets, *table.glides, *table.confusable]
        lists += [*table.spellings.values(), *table.foreign.values()]
        if strangers := sorted({p for text in lists for p in text.split()} - set(table.phones)):
            raise ValueError(f"{', '.join(strangers)} is not in [phones]")
        symbols = [*table.phones, *(s for p in table.phones.values() for s in (p.ipa, p.viseme))]
        if not all(symbol.split() == [symbol] for symbol in symbols) or not all(lists):
            raise ValueError("a phone, its IPA or its viseme is empty or has a space")
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{name}: a key is missing, unknown or wrong: {error}") from None
    return table


def _phone(symbol: str, row: dict[str, str], classes: list[str]) -> Phone:
    if sorted(row) != ["class", "ipa", "viseme"] or row["class"] not in classes:
        raise ValueError(
            f"{symbol} needs an ipa, a viseme, and a class out of {', '.join(classes)}"
        )
    return Phone(row["ipa"], classes.index(row["class"]), row["viseme"])


def language_of(notation: str | None) -> str | None:
    """Return the built-in language whose phone set has this name."""
    return next(
        (code for code in available("phones") if read_phone_table(code).name == notation), None
    )
