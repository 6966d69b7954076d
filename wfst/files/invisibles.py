"""The warning about words that hold a control character, or a space that separates nothing."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from wfst.errors import counted, quote
from wfst.progress import logger

_MOST_LINES, _MOST_SHOWN = 2000, 5
# Persian, Urdu and the Indic scripts are spelled with the zero-width joiner and non-joiner.
_JOINER = re.compile("(?<=[\u0600-\u0dff])[\u200c\u200d]")


class OddLine(NamedTuple):
    """A line with an invisible character, kept so that a warning can say where a word is."""

    file: str
    number: int
    text: str


class HasOddLines(Protocol):
    def odd_lines(self) -> list[OddLine]: ...


def is_visible(text: str) -> bool:
    """Whether every character of `text` shows, or is an ASCII space or a joiner in its script."""
    return text.isprintable() or _JOINER.sub("", text).isprintable()


def note_odd_lines(found: list[OddLine], file: str, first_line: int, data: bytes) -> None:
    """Add the lines of some UTF-8 that have an invisible character."""
    if len(found) >= _MOST_LINES:
        return
    text = data.decode().replace("\t", " ")
    if not is_visible(text.replace("\n", " ")):
        lines = enumerate(text.split("\n"), first_line)
        found += [OddLine(file, number, line) for number, line in lines if not is_visible(line)]


def warn_of_invisibles(name: str, symbols: Iterable[str], sources: Iterable[HasOddLines]) -> None:
    """Warn once about symbols with an invisible character, giving the line of the first few."""
    suspects = itertools.filterfalse(str.isprintable, symbols)
    odd = [symbol for symbol in dict.fromkeys(suspects) if not is_visible(symbol)]
    if not odd:
        return
    odd_lines = [line for source in sources for line in source.odd_lines()]
    places = {symbol: _first_line(symbol, odd_lines) for symbol in odd[:100]}
    shown = sorted(places, key=lambda symbol: places[symbol])[:_MOST_SHOWN]
    listed = [quote(symbol) + _place(name, odd_lines, places[symbol]) for symbol in shown]
    logger.warning(
        "%s: kept %s with an invisible character or a non-ASCII space inside: %s%s",
        name,
        counted(len(odd), "symbol"),
        ", ".join(listed),
        f" and {len(odd) - len(shown):,} more" if len(odd) > len(shown) else "",
    )


def _first_line(symbol: str, lines: Sequence[OddLine]) -> int:
    """Return the index of the line that has `symbol`, best as a field, or else `len(lines)`."""
    for pattern in (r"(?<!\S){}(?!\S)", "{}"):
        search = re.compile(pattern.format(re.escape(symbol)), re.IGNORECASE).search
        for index, line in enumerate(lines):
            if search(line.text):
                return index
    return len(lines)


def _place(name: str, lines: Sequence[OddLine], index: int) -> str:
    if index == len(lines):
        return ""
    file, number, _ = lines[index]
    return f" (line {number})" if file == name else f" ({file}, line {number})"
