"""What a grammar's file says, whatever its format: rules, each a tree of expansions."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from wfst.errors import EncodingError, InputError, LimitError, WfstError, bad_line, quote
from wfst.files.kinds import Kind
from wfst.files.reading import MAX_WORD_BYTES
from wfst.fst.symbols import NEVER_WORDS, SENTENCE_END, SENTENCE_START
from wfst.lm.rules.limits import MAX_ARCS, MAX_NESTING, MAX_REPEAT, MAX_WORDS
from wfst.text.words import can_be_word

#: The auxiliary symbol that tells apart the paths of an ambiguous grammar.
OTHERWISE = "#or"
_WORD = re.compile(r"[^ \t\r\n\f\v]+")
_UNDECODED = re.compile("[\ud800-\udfff]")
_NUMBER = re.compile(r"\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)[fFdD]?\s*")
_COUNTS = re.compile(r"\s*([0-9]+)\s*(?:(-)\s*([0-9]*)\s*)?")
#: A repeat's probability is kept this far from 0 and 1, since it must not change what is accepted.
_LEAST_PROBABILITY = 1e-6


class Fault(Exception):
    """Something wrong at a line. `Document.error` adds the file's name and the line's text."""

    def __init__(
        self, line: int, problem: str, remedy: str, kind: type[WfstError] = InputError
    ) -> None:
        self.line, self.problem, self.remedy, self.kind = line, problem, remedy, kind


class Expansion:
    """A part of a rule's body."""

    size = 1  #: At most how many arcs it takes, with repeats written out and references not.
    length = 0  #: The most words in a row that it counts out. A reference counts as none.
    depth = 0  #: How many choices, repeats and tagged parts lie inside one another in it.
    is_silent = False  #: Whether it has no token and no reference.


class Token(Expansion):
    """A word, or several in quotes. `<s>` and `</s>` are left out, since G has neither."""

    def __init__(self, text: str, line: int) -> None:
        words = _WORD.findall(decoded(text, line))
        if not words:
            raise Fault(line, "a token is empty", "Remove it.")
        for word in words:
            if word in NEVER_WORDS or word == OTHERWISE:
                raise Fault(line, f"{word} is a reserved symbol", "Remove it.")
            if not can_be_word(word):
                remedy = f"A word has at most {MAX_WORD_BYTES:,} bytes, and no control character."
                raise Fault(line, f'"{quote(word)}" cannot be a word', remedy)
        self.words = [word for word in words if word not in (SENTENCE_START, SENTENCE_END)]
        self.size, self.length = max(1, len(self.words)), len(self.words)


class Tag(Expansion):
    """A text for the application. In JSGF it belongs to the expansion before it, its `item`."""

    def __init__(self, text: str, line: int, item: Expansion | None = None) -> None:
        self.text, self.item = decoded(text, line), item
        self.is_silent = item is None or item.is_silent
        if item:
            self.size, self.depth = item.size + 2, _deeper([item], line)
            self.length = item.length


class Garbage(Expansion):
    """Any words, or none."""

    size = 3


@dataclass(eq=False)
class Reference(Expansion):
    """A rule's name, or in SRGS the address of another grammar with or without a rule's name."""

    name: str | None
    line: int
    uri: str | None = None
    media_type: str | None = None
    #: What it refers to, and how a parse writes it. Linking sets both.
    rule: "Rule" = field(init=False, repr=False)
    label: str = field(init=False)


class Series(Expansion):
    """A sequence of expansions. With none, it is the special rule NULL."""

    def __init__(self, items: Iterable[Expansion] = ()) -> None:
        self.items: list[Expansion] = [
            part for item in items for part in (item.items if isinstance(item, Series) else [item])
        ]
        self.size = max(1, sum(item.size for item in self.items))
        self.length = sum(item.length for item in self.items)
        self.depth = max((item.depth for item in self.items), default=0)
        self.is_silent = all(item.is_silent for item in self.items)


class Choice(Expansion):
    """Alternatives, each with a weight. With none, it is the special rule VOID."""

    def __init__(self, options: Iterable[tuple[float, Expansion]] = (), line: int = 0) -> None:
        self.options = list(options)
        items = [item for _, item in self.options]
        self.size, self.depth = 1 + sum(item.size for item in items), _deeper(items, line)
        self.length = max((item.length for item in items), default=0)
        self.is_silent = all(item.is_silent for item in items)


class Repeat(Expansion):
    """An expansion from `least` to `most` times. Each further time has the same `probability`."""

    def __init__(
        self, item: Expansion, least: int, most: int | None, line: int, probability: float = 0.5
    ) -> None:
        if item.is_silent:  # SRGS counts any number of repeats of a tag as one.
            least, most = min(least, 1), int(most != 0)
        self.item, self.least, self.most = item, least, most
        self.probability = min(max(probability, _LEAST_PROBABILITY), 1 - _LEAST_PROBABILITY)
        copies = max(least, 1) if most is None else most
        self.size, self.length = 2 + (item.size + 1) * copies, item.length * copies
        self.depth, self.is_silent = _deeper([item], line), item.is_silent
        if self.size > MAX_ARCS or self.length > MAX_WORDS:
            limit = (
                f"{MAX_ARCS:,} arcs" if self.size > MAX_ARCS else f"{MAX_WORDS:,} words in a row"
            )
            problem = f"the repeat expands past the limit of {limit}"
            raise Fault(line, problem, "Lower its counts, or give it no upper one.", LimitError)


class Transitions(Expansion):
    """The whole of an FSG. Each arc is a source, a target, a probability and perhaps a word."""

    END = -1  #: The target of the final state's last arc.

    def __init__(self, start: int, arcs: list[tuple[int, int, float, str | None]]) -> None:
        self.start, self.arcs, self.size = start, arcs, len(arcs) + 1


@dataclass(eq=False)
class Rule:
    name: str
    body: Expansion
    is_public: bool
    line: int
    document: "Document" = field(repr=False)

    def __str__(self) -> str:
        return self.document.written(self.name)


@dataclass(eq=False)
class Document:
    """One file's text, and what its reader has found in it."""

    name: str
    text: str
    kind: Kind
    #: Where its imports are looked for. Text in memory may have no such place.
    folder: Path | None = None
    rules: dict[str, Rule] = field(default_factory=dict)
    references: list[Reference] = field(default_factory=list)
    #: JSGF's declarations.
    grammar_name: str = ""
    imports: list[Reference] = field(default_factory=list)
    #: SRGS's declarations.
    root: str | None = None
    is_dtmf: bool = False
    base: str = ""

    def define(self, name: str, body: Expansion, is_public: bool, line: int) -> None:
        if earlier := self.rules.get(decoded(name, line)):
            problem = f"{earlier} is defined already, at line {earlier.line}"
            raise Fault(line, problem, "Rename one, or join the two as alternatives.")
        if self.special(name) and self.kind is not Kind.FSG:
            raise Fault(line, f"{self.written(name)} is a special rule", "Choose another name.")
        self.rules[name] = Rule(name, body, is_public, line, self)

    def special(self, name: str) -> Expansion | None:
        """Return the special rule that has this name, if any does."""
        if name == "GARBAGE" and self.kind is not Kind.JSGF:
            return Garbage()
        return Series() if name == "NULL" else Choice() if name == "VOID" else None

    def refer(self, reference: Reference) -> Reference:
        self.references.append(reference)
        return reference

    def written(self, name: str) -> str:
        """Return a rule's name as a message shows it."""
        return f"<{quote(name)}>" if self.kind is Kind.JSGF else f"${quote(name)}"

    def error(self, fault: Fault) -> WfstError:
        lines = self.text.split("\n", fault.line)
        text = lines[min(fault.line, len(lines)) - 1].strip()
        return fault.kind(*bad_line(self.name, fault.line, text, fault.problem, fault.remedy).args)


def decoded(text: str, line: int) -> str:
    """Refuse a text with bytes that are not UTF-8. Comments and metadata may have such bytes."""
    if not text.isascii() and (found := _UNDECODED.search(text)):
        raise Fault(
            line + text.count("\n", 0, found.start()),
            f"byte 0x{ord(found[0]) & 0xFF:02X} is not valid UTF-8",
            "Save it as UTF-8, or name its code page in its header, or as in `encoding='cp1252'`.",
            EncodingError,
        )
    return text


def _deeper(items: list[Expansion], line: int) -> int:
    depth = 1 + max((item.depth for item in items), default=0)
    if depth > MAX_NESTING:
        raise too_deep(line)
    return depth


def too_deep(line: int) -> Fault:
    problem = f"the rule is nested deeper than the limit of {MAX_NESTING}"
    return Fault(line, problem, "Move an inner part into a rule of its own.", LimitError)


def read_number(text: str, line: int, what: str = "a weight", most: float = math.inf) -> float:
    found = _NUMBER.fullmatch(text)
    if not found or not math.isfinite(number := float(found[1])) or number > most:
        bounds = "of 0 or more" if most == math.inf else f"from 0 to {most:g}"
        raise Fault(line, f'"{quote(text)}" is not {what}', f"Write a number {bounds}, as in 0.5.")
    return number


def read_repeat(item: Expansion, counts: str, probability: str | None, line: int) -> Repeat:
    """Read SRGS's counts, which are `3`, `2-5` or `1-`."""
    remedy = "Write it as 3, 2-5 or 1-, with the lower count first."
    if not (found := _COUNTS.fullmatch(counts)):
        raise Fault(line, f'"{quote(counts)}" is not a repeat', remedy)
    low, high = found[1], found[3] if found[2] else found[1]
    if max(float(low), float(high or 0)) > MAX_REPEAT:
        problem = f"a repeat's count is above the limit of {MAX_REPEAT:,}"
        raise Fault(line, problem, "Lower it, or give no upper count, as in 1-.", LimitError)
    least, most = int(float(low)), int(float(high)) if high else None
    if most is not None and most < least:
        raise Fault(line, f'"{quote(counts)}" is not a repeat', remedy)
    if probability is None:
        return Repeat(item, least, most, line)
    return Repeat(item, least, most, line, read_number(probability, line, "a probability", 1))
