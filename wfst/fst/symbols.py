"""Symbol tables, and the symbols that have a fixed meaning."""

import itertools
import re
from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from functools import cached_property
from operator import itemgetter

from wfst.arrays import MAX_INT32
from wfst.errors import InputError, bad_line, quote
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields, numbered_lines
from wfst.public import public
from wfst.spellings import ByWord

EPSILON = "<eps>"
BACKOFF = "#0"
FAILURE = "#phi"
SENTENCE_START = "<s>"
SENTENCE_END = "</s>"
UNKNOWN = "<unk>"
#: Symbols of words.txt that no text or model may use as words.
NEVER_WORDS = frozenset({EPSILON, BACKOFF, FAILURE})


def is_unknown(word: str) -> bool:
    """Whether `word` is the unknown word, in any letter case."""
    return word[:1] == "<" and word.lower() == UNKNOWN


_PLAIN_ROW = re.compile(r"(?m)^([^ \t\n]+)[ \t]([0-9]{1,9})$")


@public
class SymbolTable(Mapping[str, int]):
    """An immutable mapping from symbols to integer labels, as in `words.txt` or `phones.txt`.

    It iterates in order of label. Labels may have gaps.

    Args:
        labels: Each symbol's label, from 0 to 2,147,483,647.

    Raises:
        InputError: Two symbols have the same label, or a label is out of range.

    Example:
        >>> words = wfst.SymbolTable({"<eps>": 0, "stop": 5, "go": 1})
        >>> words["stop"], words.symbol(1)
        (5, 'go')
        >>> list(words)
        ['<eps>', 'go', 'stop']
    """

    def __init__(self, labels: Mapping[str, int]) -> None:
        self._labels = dict(sorted(labels.items(), key=itemgetter(1)))
        numbers = list(self._labels.values())
        if len(set(numbers)) < len(numbers):
            raise InputError("two symbols of a table have the same label.")
        if numbers and not 0 <= numbers[0] <= numbers[-1] <= MAX_INT32:
            raise InputError(f"a symbol table's labels must be from 0 to {MAX_INT32}.")

    def __getitem__(self, symbol: str) -> int:
        return self._labels[symbol]

    def __iter__(self) -> Iterator[str]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)

    # Mapping's own versions of these make a Python call for every symbol.
    def __contains__(self, symbol: object) -> bool:
        return symbol in self._labels

    def items(self) -> ItemsView[str, int]:
        """Return the symbols with their labels.

        Returns:
            Pairs of symbol and label, in order of label.
        """
        return self._labels.items()

    def values(self) -> ValuesView[int]:
        """Return the labels.

        Returns:
            The labels, in rising order.
        """
        return self._labels.values()

    def __repr__(self) -> str:
        return f"<SymbolTable of {len(self):,} symbols>"

    def symbol(self, label: int) -> str:
        """Look a label up.

        Args:
            label: A label of the table.

        Returns:
            Its symbol.

        Raises:
            KeyError: No symbol has that label.
        """
        return self._symbols[label]

    @cached_property
    def _by_word(self) -> ByWord[int]:
        return ByWord(self._labels)

    @cached_property
    def _symbols(self) -> dict[int, str]:
        return {label: symbol for symbol, label in self._labels.items()}


def look_up_all(table: SymbolTable, symbols: Iterable[str]) -> Iterator[int]:
    """Yield `table[symbol]` for each symbol, at the speed of a plain dictionary."""
    return map(table._labels.__getitem__, symbols)


def labels_by_word(table: SymbolTable) -> ByWord[int]:
    """Return the table as a dictionary that also finds a word's equivalent Unicode spellings."""
    return table._by_word


def extended(table: Mapping[str, int], symbols: Iterable[str]) -> SymbolTable:
    """Return `table` with those of `symbols` that it lacks numbered after its highest label."""
    labels = dict(table.items())
    first = max(labels.values(), default=-1) + 1
    new = itertools.filterfalse(table.__contains__, dict.fromkeys(symbols))
    labels.update(zip(new, itertools.count(first)))
    return SymbolTable(labels)


def without_shared_labels(labels: Mapping[str, int]) -> SymbolTable:
    """Return a table in which a label stays with its first symbol. The others get new labels."""
    first = dict(zip(reversed(list(labels.values())), reversed(list(labels)), strict=True))
    moved = [symbol for symbol, label in labels.items() if first[label] != symbol]
    return extended({symbol: label for label, symbol in first.items()}, moved)


def symbol_lines(table: SymbolTable) -> Iterator[str]:
    """Yield the lines of the table's text file."""
    return (f"{symbol} {label}" for symbol, label in table.items())


@public
def read_symbols(path: StrPath, *, encoding: str | None = None) -> SymbolTable:
    """Read a symbol table in OpenFst's text form, such as Kaldi's `words.txt` or `phones.txt`.

    Where `<s>` and `</s>` share a label, as in Vosk's models, the second gets a new one.

    Args:
        path: A file with `symbol label` on each line.
        encoding: The code page of a file that is not Unicode.

    Returns:
        The table.

    Raises:
        InputError: The file cannot be read, a line is malformed, or a symbol or a label is used
            for two things.
    """
    return read_word_table(path, encoding, may_share=False)


def read_word_table(path: StrPath, encoding: str | None, may_share: bool) -> SymbolTable:
    """Like `read_symbols`. With `may_share`, any symbols may have one label.

    Renumbering for look-ahead gives one label to all the words that have no pronunciation.
    """
    labels: dict[str, int] = {}
    symbols: dict[int, str] = {}
    with Source(path, encoding) as source:
        source.expect("a symbol table", Kind.SYMBOLS, Kind.TEXT, Kind.FST_TEXT)
        blocks = list(source.blocks())
        if (plain := _plain_table(b"".join(block.data for block in blocks).decode())) is not None:
            return plain
        for number, text in numbered_lines(blocks):
            row = fields(text)
            label = parse_label(row[1]) if len(row) == 2 else None
            if label is None:
                problem = f"expected a symbol and a label from 0 to {MAX_INT32}"
            elif labels.setdefault(row[0], label) != label:
                problem = f"the symbol already has label {labels[row[0]]}"
            elif symbols.setdefault(label, row[0]) != row[0] and not (
                may_share or {row[0], symbols[label]} == {SENTENCE_START, SENTENCE_END}
            ):
                problem = f"the label already belongs to {quote(symbols[label])}"
            else:
                continue
            remedy = "A symbol table gives each symbol its own number, one to a line: `casa 12`."
            raise bad_line(source.name, number, text, problem, remedy)
    return SymbolTable(labels) if len(symbols) == len(labels) else without_shared_labels(labels)


def _plain_table(text: str) -> SymbolTable | None:
    """Read, several times faster, a table that has no fault and no blank line. Else return None."""
    rows = _PLAIN_ROW.findall(text)
    labels = {symbol: int(label) for symbol, label in rows}
    is_plain = text.count("\n") == len(rows) == len(set(labels.values()))
    return SymbolTable(labels) if is_plain else None


def parse_label(text: str) -> int | None:
    """Return `text` as a label or a state number, or None if it is not one."""
    if text.isascii() and text.isdecimal() and len(text) <= 10 and int(text) <= MAX_INT32:
        return int(text)
    return None
