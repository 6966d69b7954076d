"""Cut one line of raw text into spoken words and punctuation."""

import enum
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from wfst.fst.symbols import UNKNOWN
from wfst.text.numbers import NumberSpeller
from wfst.text.rules import Rules


class Role(enum.Enum):
    WORDS = enum.auto()
    TITLE = enum.auto()  #: Words that cannot end a sentence.
    ABBREVIATION = enum.auto()  #: Words, whose full stop may also end the sentence.
    STOP = enum.auto()
    WEAK_STOP = enum.auto()  #: `?`, `!` or an ellipsis, after which a sentence may go on.
    PUNCTUATION = enum.auto()
    CLOSER = enum.auto()  #: A quote or bracket that belongs to what it follows.
    BOUNDARY = enum.auto()  #: A sentence mark that was already there.


class Piece(NamedTuple):
    role: Role
    text: str  #: As it is spoken. Several words have spaces between.
    written: str


_UNIVERSAL_CHARACTERS = {
    **dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff", ""),
    **dict.fromkeys("\u00a0\u2007\u2009\u202f\t", " "),
    **dict.fromkeys("’ʼ", "'"),
    **dict.fromkeys("\u2010\u2011", "-"),
    **{ligature: unicodedata.normalize("NFKC", ligature) for ligature in "ﬀﬁﬂﬃﬄ"},
}
# Python takes superscripts, fractions and ordinal signs for letters, and accents for none.
_LETTER = r"(?:[^\W\d_ªº²³¹¼-¾\u2070-\u209f\u2150-\u218f\u2460-\u24ff][\u0300-\u036f]*)"
_WORD_END = rf"(?!{_LETTER}|\d|['-]{_LETTER})"
_CAPITAL = f"[{''.join(filter(str.isupper, map(chr, range(0x530))))}]"
_NEVER = "(?!)"


def _any_of(texts: Iterable[str]) -> str:
    """Return a pattern for any of `texts`, longest first. A space in one is optional."""
    ordered = sorted(texts, key=len, reverse=True)
    return "|".join(re.escape(text).replace("\\ ", " ?") for text in ordered) or _NEVER


def _key(text: str) -> str:
    return text.casefold().replace(" ", "")


class Scanner:
    """Each kind of token has a named group in one pattern, and a method of that name."""

    def __init__(self, rules: Rules) -> None:
        self._rules, self._say = rules, NumberSpeller(rules)
        self._characters = str.maketrans({**_UNIVERSAL_CHARACTERS, **rules.characters})
        tables = (rules.titles, rules.abbreviations, rules.before_numbers, rules.before_names)
        self._expansions = {_key(short): long for table in tables for short, long in table.items()}
        self._units = {_key(symbol): unit for symbol, unit in rules.units.items()}
        self._scales = {_key(symbol): unit for symbol, unit in rules.scales.items()}
        self._suffixes = {_key(suffix): style for suffix, style in rules.suffixes.items()}
        self._contexts = [
            (re.compile(f"(?i:{words})"), style) for words, style in rules.contexts.items()
        ]

        groups = "|".join(rf"(?:{re.escape(mark)}\d{{3}})+" for mark in rules.group_marks) or _NEVER
        whole = rf"[1-9]\d{{0,2}}(?:{groups})(?!\d)|\d+"
        prefixes = _any_of(
            s for s, unit in rules.units.items() if unit.prefix and not s[0].islower()
        )
        scales = _any_of(symbol for symbol, scale in rules.scales.items() if not scale.prefix)
        any_scale = _any_of(rules.scales)
        ranged = rf"\d+ ?(?:{scales}|{_any_of(rules.units)})(?!{_LETTER})"
        minus = r"(?<![^\s(])[-−]"
        tokens = {
            "mark": r"(?i:</?s>)",
            "address": rf"(?i:{UNKNOWN})|(?:https?://|www\.)\S*[\w/]|\w[\w.+-]{{0,63}}@[\w-]+(?:\.[\w-]+)+",
            "fraction_sign": rf"(?<![\d/])(?:{_any_of(rules.fractions)})(?![\d/])",
            "clock": r"(?P<hour>[01]?\d|2[0-4])[:h](?P<minute>[0-5]\d)(?!\d|:\d)",
            "dotted": r"\d+(?:(?:\.\d{1,2}){1,3}\.\d+|(?:[-/:]\d+){2,})(?!\d)",
            "suffixed": rf"(?P<stem>{whole})(?P<suffix>(?i:{_any_of(rules.suffixes)})){_WORD_END}",
            "amount": (
                rf"(?P<minus>{minus})?(?:(?P<prefix>{prefixes}) ?)?"
                rf"(?:(?P<low>\d{{1,3}})[-–](?={ranged}))?"
                rf"(?P<whole>{whole}|(?<![^\s($])(?={re.escape(rules.decimal_mark)}\d))"
                rf"(?:(?:{re.escape(rules.decimal_mark)}|\.(?=\d{{1,2}}(?!\d)))(?P<fraction>\d+))?"
                rf"(?: ?(?P<scale>(?(prefix)(?:{any_scale})|(?:{scales}))){_WORD_END})?"
                rf"(?: ?(?P<unit>{_any_of(rules.units)})(?!{_LETTER}|['-]{_LETTER}))?"
            ),
            "patterned": "|".join(rules.patterns) or _NEVER,
            "title": rf"(?i:{_any_of(rules.titles)})(?:(?<=\.)|{_WORD_END})"
            rf"|(?i:{_any_of(rules.before_numbers)})(?= ?\d)"
            rf"|(?:{_any_of(rules.before_names)})(?= ?{_CAPITAL})",
            "abbreviation": rf"(?i:{_any_of(rules.abbreviations)})(?:(?<=\.)|{_WORD_END})",
            "initials": rf"(?:{_LETTER}\.)+(?!{_LETTER}{{2}})",
            "word": rf"{_LETTER}+(?:['-]{_LETTER}+)*",
            "symbol": _any_of(rules.symbols),
            "stop": r"[.?!…]+",
            "other": r"\S",
        }
        self._pattern = re.compile("|".join(f"(?P<{name}>{body})" for name, body in tokens.items()))

    def scan(self, line: str) -> Iterator[Piece]:
        line = unicodedata.normalize("NFC", line).translate(self._characters)
        for match in self._pattern.finditer(line):
            if match.lastgroup == "word":
                yield Piece(Role.WORDS, match[0], match[0])
            else:
                yield from getattr(self, f"_{match.lastgroup}")(match)

    def _mark(self, match: re.Match[str]) -> Iterator[Piece]:
        yield Piece(Role.BOUNDARY, "", match[0])

    def _address(self, match: re.Match[str]) -> Iterator[Piece]:
        yield Piece(Role.WORDS, UNKNOWN, match[0])

    def _fraction_sign(self, match: re.Match[str]) -> Iterator[Piece]:
        yield Piece(Role.WORDS, self._rules.fractions[match[0]], match[0])

    def _clock(self, match: re.Match[str]) -> Iterator[Piece]:
        hour, minute = int(match["hour"]), int(match["minute"])
        layout = self._rules.clock[(minute > 0) + (minute >= 10)]
        hours = self._say.whole(str(hour), self._rules.hour_style)
        said = layout.replace("HOUR", hours).replace("MINUTE", self._say.whole(str(minute)))
        yield Piece(Role.WORDS, said, match[0])

    def _dotted(self, match: re.Match[str]) -> Iterator[Piece]:
        """A date, a time or a version: its numbers one after another."""
        parts = re.findall(r"\d+", match[0])
        said = (self._plain(str(int(part)) if len(part) <= 2 else part) for part in parts)
        yield Piece(Role.WORDS, " ".join(said), match[0])

    def _suffixed(self, match: re.Match[str]) -> Iterator[Piece]:
        digits = re.sub(r"\D", "", match["stem"]).lstrip("0") or "0"
        style = self._style_here(match) or self._suffixes[_key(match["suffix"])]
        yield Piece(Role.WORDS, self._say.whole(digits, style), match[0])

    def _amount(self, match: re.Match[str]) -> Iterator[Piece]:
        whole, fraction = re.sub(r"\D", "", match["whole"]) or "0", match["fraction"] or ""
        symbols = [self._units[_key(symbol)] for symbol in match.group("prefix", "unit") if symbol]
        scale = self._scales[_key(match["scale"])] if match["scale"] else None
        if match[0].isdecimal():
            style = self._style_here(match)
            said = self._say.whole(whole.lstrip("0") or "0", style) if style else self._plain(whole)
        else:
            said = self._say.amount(whole, fraction, scale, symbols[0] if symbols else None)
            said = " ".join([said, *(unit.forms[-1] for unit in symbols[1:] if unit != symbols[0])])
        if match["low"]:
            said = f"{self._say.whole(match['low'])} {self._rules.range_link} {said}"
        role = Role.ABBREVIATION if match[0].endswith(".") else Role.WORDS
        yield Piece(role, f"{self._rules.minus} {said}" if match["minus"] else said, match[0])

    def _plain(self, digits: str) -> str:
        is_year = self._rules.years and re.fullmatch(self._rules.years, digits)
        return self._say.whole(digits, "year" if is_year else "cardinal")

    def _style_here(self, match: re.Match[str]) -> str | None:
        """Return the style that the words around a number demand, as for a day or a year."""
        styles = (s for pattern, s in self._contexts if pattern.match(match.string, match.start()))
        return next(styles, None)

    def _patterned(self, match: re.Match[str]) -> Iterator[Piece]:
        for pattern, said in self._rules.patterns.items():
            if re.compile(pattern).match(match.string, match.start()):
                yield Piece(Role.ABBREVIATION, said, match[0])
                return

    def _title(self, match: re.Match[str]) -> Iterator[Piece]:
        yield Piece(Role.TITLE, self._expanded(match[0]), match[0])

    def _abbreviation(self, match: re.Match[str]) -> Iterator[Piece]:
        role = Role.ABBREVIATION if match[0].endswith(".") else Role.WORDS
        yield Piece(role, self._expanded(match[0]), match[0])

    def _expanded(self, written: str) -> str:
        said = self._expansions.get(_key(written)) or " ".join(re.findall(f"{_LETTER}+", written))
        return said[0].upper() + said[1:] if written[0].isupper() else said

    def _initials(self, match: re.Match[str]) -> Iterator[Piece]:
        """`J.` before a name, `U.S.A.`, or a one-letter word at the end of a sentence."""
        letters = match[0].replace(".", "")
        if match[0].count(".") > 1:
            is_name = len(letters) == 2 and letters.isupper() and self._rules.paired_initials
            said = match[0].replace(".", " ").strip()
            yield Piece(Role.WORDS if is_name else Role.ABBREVIATION, said, match[0])
            return
        if not letters.isupper() or letters in self._rules.not_initials:
            yield from (Piece(Role.WORDS, letters, letters), Piece(Role.STOP, ".", "."))
        else:
            yield Piece(
                Role.ABBREVIATION if self._rules.sentence_starters else Role.WORDS,
                letters,
                match[0],
            )

    def _symbol(self, match: re.Match[str]) -> Iterator[Piece]:
        yield Piece(Role.WORDS, self._rules.symbols[match[0]], match[0])

    def _stop(self, match: re.Match[str]) -> Iterator[Piece]:
        following = match.string[match.end() : match.end() + 1]
        if match[0] != ".":
            yield Piece(Role.WEAK_STOP, match[0], match[0])
        elif following.islower() or following.isdecimal():  # As in a file's name.
            yield Piece(Role.PUNCTUATION, ".", ".")
        else:
            yield Piece(Role.STOP, ".", ".")

    def _other(self, match: re.Match[str]) -> Iterator[Piece]:
        if match[0] in "\"')]}»”“" and match.string[match.start() - 1 : match.start()].strip():
            yield Piece(Role.CLOSER, match[0], match[0])
        elif unicodedata.category(match[0])[0] == "P":
            yield Piece(Role.PUNCTUATION, match[0], match[0])
