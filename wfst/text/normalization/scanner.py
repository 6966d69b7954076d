"""Tokenise one line of raw text into spoken words and punctuation."""

import enum
import re
import unicodedata
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from wfst.fst.symbols import UNKNOWN
from wfst.spellings import canonical
from wfst.text.normalization.characters import (
    MIXED,
    SUBSCRIPTS,
    SUPERSCRIPTS,
    character_table,
    plain_characters,
    without_markup,
)
from wfst.text.normalization.losses import Losses
from wfst.text.normalization.numerals import NumeralReader
from wfst.text.normalization.patterns import LETTER, NEVER, WORD_END, any_of, edited, table_key
from wfst.text.normalization.rules import Rules
from wfst.text.normalization.verbalizer import Verbalizer


class Role(enum.Enum):
    """What a piece of a line does in sentence splitting."""

    WORDS = enum.auto()
    TITLE = enum.auto()  #: Words that cannot end a sentence.
    ABBREVIATION = enum.auto()  #: Words, whose full stop may also end the sentence.
    STOP = enum.auto()
    WEAK_STOP = enum.auto()  #: `?`, `!` or an ellipsis, after which a sentence may go on.
    PUNCTUATION = enum.auto()
    CLOSER = enum.auto()  #: A quote or bracket that belongs to what it follows.
    BOUNDARY = enum.auto()  #: A `<s>` or `</s>` that was already there.


class Piece(NamedTuple):
    """One token of raw text, with its spoken form."""

    role: Role
    text: str  #: As it is spoken. Several words have spaces between.
    written: str


_CAPITAL = f"[{''.join(filter(str.isupper, map(chr, range(0x530))))}]"
_PARTS = r"[^\s\d.'ªº-]+"  # Of an abbreviation that keeps its letters.
_DIGIT = re.compile(r"\d")
# Unicode files the first under punctuation, though they are spoken, and the second under symbols.
_SPOKEN_PUNCTUATION, _SILENT_SYMBOLS = "@#%&§¶†‡‰‱′″", f"`´◦▪●■{MIXED}"
# What a superscript raises to a power: a number that is no year, a variable, or a sum in brackets.
# After anything else it marks a footnote.
_BASE = re.compile(
    r"(?:(?<![\d.,])\d{1,3}|\d[.,]\d+|(?<![^\W\d])(?<!')(?:[A-HJ-Za-zα-ω]|[b-df-hj-np-tv-xzπ]{2})"
    r"|\([^()]*(?:[+−*/]| - |\b\w-\w\b)[^()]*\))$"
)


@cache
def _diacritic() -> str:
    """Return a pattern for an accent, a vowel sign or a joiner, none of which `\\w` matches."""
    codes = map(chr, range(0x300, 0x1F000))
    diacritics = "".join(sign for sign in codes if unicodedata.category(sign) in ("Mn", "Mc"))
    return f"(?:(?![\0-\u02ff])[{diacritics}\u200c\u200d])"


def _tokens(rules: Rules, numeral: str) -> dict[str, str]:
    """Return the pattern of each kind of token. Where several match, the first is taken."""
    letters = f"{LETTER}+(?:{_diacritic()}+{LETTER}*)*"
    raised_units = any_of(symbol for symbol in rules.units if symbol[-1] in SUPERSCRIPTS)
    return {
        "sentence_boundary": r"(?i:</?s>)",
        "address": rf"(?i:{UNKNOWN})|(?:https?://|www\.)\S*[\w/]"
        r"|\w[\w.+-]{0,63}+@[\w-]+(?:\.[\w-]+)+",
        # Capitals after the sign are more often a ticker, and a letter before it a currency.
        "slot": r"(?<!\w)\$(?![A-Z]+\b)[^\W\d]\w*(?:-\w+)*",
        "numeral": numeral,
        "patterned": "|".join(rules.patterns) or NEVER,
        "title": rf"(?i:{any_of(rules.titles)})(?:(?<=\.)|{WORD_END})"
        rf"|(?i:{any_of(rules.before_numbers)})(?= ?\d)"
        rf"|(?:{any_of(rules.before_names)})(?= ?{_CAPITAL})",
        "abbreviation": rf"(?i:{any_of(rules.abbreviations)})(?:(?<=\.)|{WORD_END})",
        "unit": rf"(?:{raised_units})(?![{SUPERSCRIPTS}])",
        "initials": rf"(?:{LETTER}[\u0300-\u036f]*\.)+(?!{LETTER}{{2}})",
        "word": rf"{letters}(?:['-]{letters})*",
        "superscript": rf"⁻?[{SUPERSCRIPTS}ⁿ]+",
        "subscript": rf"[{SUBSCRIPTS}]+|[ₐ-ₜ]+",
        # A footnote's number in brackets, or an entity that HTML does not have.
        "lost": r"(?:(?<=[^\W\d]{2})|(?<=[.,;!?\]»”\"])|(?<=[.!?] ))\[\d{1,3}\]"
        r"|(?<!\w)&[a-z]{2,30};",
        "symbol": any_of(rules.symbols),
        "stop": r"[.?!…]+",
        "other": r"\S",
    }


class Scanner:
    """The tokeniser. Each kind of token has a named group in a pattern, and a method so named."""

    def __init__(self, rules: Rules, losses: Losses, keeps_punctuation: bool = False) -> None:
        self._rules, self._verbalizer, self._losses = rules, Verbalizer(rules), losses
        self._numerals = NumeralReader(rules, self._verbalizer, losses)
        self._lost_punctuation = "" if keeps_punctuation else _SPOKEN_PUNCTUATION
        self._characters = character_table(rules.characters)
        self._respellings = [(re.compile(cue), edits) for cue, edits in rules.respellings.items()]
        tables = (rules.titles, rules.abbreviations, rules.before_numbers, rules.before_names)
        self._expansions = {table_key(s): long for table in tables for s, long in table.items()}
        self._units = {table_key(symbol): unit for symbol, unit in rules.units.items()}
        self._per = re.compile(rf"/(?:({any_of(rules.units)})(?!{LETTER}|\d)|(?={LETTER}))")
        tokens = _tokens(rules, self._numerals.start)
        groups = "|".join(f"(?P<{name}>{body})" for name, body in tokens.items())
        self._pattern, self._word = re.compile(f"(?! )(?:{groups})"), tokens["word"]

    def scan(self, line: str) -> Iterator[Piece]:
        """Yield the pieces of a line. Rules match any spelling of a word, and it keeps its own."""
        line = plain_characters(without_markup(line, self._losses.add), self._characters)
        if unicodedata.is_normalized("NFC", line):
            return self._pieces(line)
        return _in_original_spelling(self._pieces(canonical(line)), re.findall(self._word, line))

    def _pieces(self, line: str) -> Iterator[Piece]:
        if _DIGIT.search(line):
            for cue, edits in self._respellings:
                line = edited(line, edits) if cue.search(line) else line
        position, search = 0, self._pattern.search
        while match := search(line, position):
            position = max(match.end(), match.start() + 1)
            if match.lastgroup in ("word", "slot"):
                yield Piece(Role.WORDS, match[0], match[0])
            elif match.lastgroup == "numeral":
                piece = self._numeral(line, match.start())
                position = match.start() + len(piece.written)
                yield piece
            else:
                yield from getattr(self, f"_{match.lastgroup}")(match)
            if position >= len(line):
                return

    def _numeral(self, line: str, start: int) -> Piece:
        spoken, end = self._numerals.read(line, start)
        per = self._per.match(line, end) if self._rules.per else None
        if per and not line[start:end].replace(",", "").replace(".", "").isdecimal():
            unit = self._units[table_key(per[1])].forms[0] if per[1] else ""
            spoken, end = f"{spoken} {self._rules.per} {unit}", per.end()
        return Piece(
            Role.ABBREVIATION if line[end - 1] == "." else Role.WORDS, spoken, line[start:end]
        )

    def _sentence_boundary(self, match: re.Match[str]) -> Iterator[Piece]:
        yield Piece(Role.BOUNDARY, "", match[0])

    def _address(self, match: re.Match[str]) -> Iterator[Piece]:
        if match[0].lower() != UNKNOWN:
            self._losses.add(match[0])
        yield Piece(Role.WORDS, UNKNOWN, match[0])

    def _unit(self, match: re.Match[str]) -> Iterator[Piece]:
        """Say a unit such as `m²` that has no number before it."""
        before, per = _before(match).rstrip(), self._rules.per
        forms = self._units[table_key(match[0])].forms
        if per and before.endswith("/"):
            spoken = f"{per} {forms[0]}"
        else:
            is_one = before.endswith("/") or before.lower().split()[-1:] == [per]
            spoken = forms[0 if is_one else self._verbalizer.plural("5")]
        yield Piece(Role.WORDS, spoken, match[0])

    def _superscript(self, match: re.Match[str]) -> Iterator[Piece]:
        exponent = unicodedata.normalize("NFKC", match[0])
        layout = self._rules.powers.get(exponent) or self._rules.powers.get("N")
        if not layout or exponent == "1" or not _BASE.search(_before(match)):
            self._losses.add(match[0])
            return
        parts = re.findall(r"\d+|\D", exponent)
        words = (self._verbalizer.whole(p) if p.isdecimal() else p for p in parts)
        spoken = " ".join(words).replace("−", self._rules.minus)
        yield Piece(Role.WORDS, layout.replace("N", spoken), match[0])

    def _subscript(self, match: re.Match[str]) -> Iterator[Piece]:
        plain = unicodedata.normalize("NFKC", match[0])
        yield Piece(
            Role.WORDS, self._verbalizer.whole(plain) if plain.isdecimal() else plain, match[0]
        )

    def _lost(self, match: re.Match[str]) -> Iterable[Piece]:
        self._losses.add(match[0])
        return ()

    def _patterned(self, match: re.Match[str]) -> Iterator[Piece]:
        for pattern, spoken in self._rules.patterns.items():
            if re.compile(pattern).match(match.string, match.start()):
                yield Piece(Role.ABBREVIATION, spoken, match[0])
                return

    def _title(self, match: re.Match[str]) -> Iterator[Piece]:
        yield Piece(Role.TITLE, self._expanded(match[0]), match[0])

    def _abbreviation(self, match: re.Match[str]) -> Iterator[Piece]:
        role = Role.ABBREVIATION if match[0].endswith(".") else Role.WORDS
        yield Piece(role, self._expanded(match[0]), match[0])

    def _expanded(self, written: str) -> str:
        spoken = self._expansions.get(table_key(written)) or " ".join(re.findall(_PARTS, written))
        return spoken[0].upper() + spoken[1:] if written[0].isupper() else spoken

    def _initials(self, match: re.Match[str]) -> Iterator[Piece]:
        """Read `J.` before a name, `U.S.A.`, or a one-letter word at the end of a sentence."""
        letters = match[0].replace(".", "")
        if match[0].count(".") > 1:
            is_name = len(letters) == 2 and letters.isupper() and self._rules.paired_initials
            spoken = match[0].replace(".", " ").strip()
            yield Piece(Role.WORDS if is_name else Role.ABBREVIATION, spoken, match[0])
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
        sign = match[0]
        is_punctuation = unicodedata.category(sign)[0] == "P"
        if sign in self._lost_punctuation or not (is_punctuation or sign in _SILENT_SYMBOLS):
            self._losses.add(sign)
        if sign in "\"')]}»”“" and match.string[match.start() - 1 : match.start()].strip():
            yield Piece(Role.CLOSER, sign, sign)
        elif is_punctuation:
            yield Piece(Role.PUNCTUATION, sign, sign)


def _before(match: re.Match[str]) -> str:
    return match.string[max(match.start() - 30, 0) : match.start()]


def _in_original_spelling(pieces: Iterable[Piece], words: list[str]) -> Iterator[Piece]:
    """Give the pieces of a line's canonical form the spellings that its own `words` have."""
    spellings: dict[str, deque[str]] = defaultdict(deque)
    for word in words:
        spellings[canonical(word)].append(word)
    for piece in pieces:
        queue = spellings.get(piece.text)
        yield piece._replace(text=queue.popleft()) if queue else piece
