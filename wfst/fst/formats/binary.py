"""OpenFst's binary `vector` and `const` formats, straight to and from the arrays."""

import itertools
import mmap
import struct
from collections.abc import Sequence
from typing import IO, Any, Literal

import numpy as np

from wfst.arrays import Floats, Indices, Ints, Longs, Records, offsets_of
from wfst.errors import InputError, LimitError, quote
from wfst.fst.core import ARC, Arcs, Fst, Property, Semiring, has
from wfst.fst.formats.lookahead import (
    ADD_ON_MAGIC,
    LOOKAHEAD_TYPES,
    LOOKAHEAD_VERSION,
    check_add_on,
)
from wfst.fst.formats.ngram import (
    NGRAM_START,
    NGRAM_VERSION,
    ContextTree,
    expand_tree,
    pack_tree,
    unpack_tree,
)
from wfst.fst.symbols import SymbolTable, without_shared_labels
from wfst.kernels import kernel

Buffer = bytes | bytearray | mmap.mmap

_FST_MAGIC, _SYMBOLS_MAGIC = 2125659606, 2125658996
_VERSION, _ALIGNED_CONST_VERSION = 2, 1
_HAS_INPUT_SYMBOLS, _HAS_OUTPUT_SYMBOLS, _IS_ALIGNED = 1, 2, 4
_EXPANDED, _MUTABLE = 1, 2
_ALIGNMENT = 16
_LENGTH, _LABEL = struct.Struct("<I"), struct.Struct("<q")
_VERSIONS = {"vector": _VERSION, "const": _VERSION, "ngram": NGRAM_VERSION}
_VERSIONS |= dict.fromkeys(LOOKAHEAD_TYPES, LOOKAHEAD_VERSION)
# A deterministic acceptor, sorted on both sides. OpenFst works out the rest when it is asked.
_NGRAM_PROPERTIES = _EXPANDED | 1 << 16 | 1 << 18 | 1 << 20 | 1 << 28 | 1 << 30
_SEMIRINGS: dict[str, Semiring] = {"standard": "tropical", "log": "log"}
_CONST_STATE = np.dtype(
    [("final", "<f4")] + [(name, "<u4") for name in ("first", "arcs", "ilabel", "olabel")]
)

# In the vector format a state is three 32-bit words, its final weight and a 64-bit count of
# arcs, and is followed by those arcs, of four words each.
_STATE_WORDS, _ARC_WORDS = 3, 4
_STATES_PER_WRITE, _ARCS_PER_WRITE = 1 << 15, 1 << 16


def property_bits(fst: Fst) -> int:
    """Return the property bits for a file's header. OpenFst computes those that are left unknown.

    Properties come in pairs of bits, "is" at an even place and "is not" above it.
    """
    bits = 0
    for flag in Property:
        place = flag.bit_length() - 1
        if has(fst, flag):
            bits |= 1 << place
        elif flag is not Property.INPUT_REPEATS or not has(fst, Property.INPUT_UNSORTED):
            bits |= 1 << (place ^ 1)
    return bits


def write_binary(fst: Fst, stream: IO[bytes], layout: Literal["vector", "const"]) -> None:
    """Write `fst` with the symbol tables that it has."""
    bits = property_bits(fst) | _EXPANDED | _MUTABLE * (layout == "vector")
    sizes, tables = (
        (fst.start, fst.num_states, fst.num_arcs),
        (fst.input_symbols, fst.output_symbols),
    )
    stream.write(header_bytes(layout, fst.semiring, bits, sizes, tables))
    (_write_vector if layout == "vector" else _write_const)(fst, stream)


def write_ngram(tree: ContextTree, words: SymbolTable | None, stream: IO[bytes]) -> None:
    """Write a file of the `ngram` type, with `words` as its output symbols."""
    sizes = (NGRAM_START, len(tree.finals), 0)
    stream.write(header_bytes("ngram", "tropical", _NGRAM_PROPERTIES, sizes, (None, words)))
    stream.writelines(pack_tree(tree))


def header_bytes(
    layout: str,
    semiring: Semiring,
    bits: int,
    sizes: tuple[int, int, int],
    tables: Sequence[SymbolTable | None],
) -> bytes:
    """Return what precedes a body. `sizes` are the start and the numbers of states and arcs."""
    flags = _HAS_INPUT_SYMBOLS * (tables[0] is not None)
    flags |= _HAS_OUTPUT_SYMBOLS * (tables[1] is not None)
    parts = [struct.pack("<i", _FST_MAGIC), _string(layout)]
    parts.append(_string("log" if semiring == "log" else "standard"))
    parts.append(struct.pack("<iiQqqq", _VERSIONS[layout], flags, bits, *sizes))
    return b"".join(parts + [_symbol_bytes(table) for table in tables if table is not None])


def vector_bytes(fst: Fst) -> int:
    """Return the size of the vector file, without symbol tables."""
    header = 58 + len("log" if fst.semiring == "log" else "standard")
    return header + 4 * (_STATE_WORDS * fst.num_states + _ARC_WORDS * fst.num_arcs)


def _string(text: str) -> bytes:
    data = text.encode()
    return struct.pack("<i", len(data)) + data


def _symbol_bytes(table: SymbolTable) -> bytes:
    parts = [struct.pack("<i", _SYMBOLS_MAGIC), _string("symbols")]
    parts.append(struct.pack("<qq", max(table.values(), default=-1) + 1, len(table)))
    parts += [_string(symbol) + struct.pack("<q", label) for symbol, label in table.items()]
    return b"".join(parts)


def _write_vector(fst: Fst, stream: IO[bytes]) -> None:
    finals, arcs = fst.finals.view(np.int32), fst.arcs.view(np.int32)
    by_arcs = fst.offsets.searchsorted(np.arange(0, fst.num_arcs, _ARCS_PER_WRITE)).tolist()
    cuts = {*range(0, fst.num_states, _STATES_PER_WRITE), *by_arcs, fst.num_states}
    for first, last in itertools.pairwise(sorted(cuts)):
        count = fst.offsets[last] - fst.offsets[first]
        words = np.empty(_STATE_WORDS * (last - first) + _ARC_WORDS * count, np.int32)
        _interleave(fst.offsets[first : last + 1], arcs, finals[first:last], words)
        stream.write(words.data)


def _write_const(fst: Fst, stream: IO[bytes]) -> None:
    if fst.num_arcs >= 2**32:
        raise LimitError("the const format holds fewer than 2^32 arcs. Use the vector format.")
    for first in range(0, fst.num_states, _STATES_PER_WRITE):
        last = min(first + _STATES_PER_WRITE, fst.num_states)
        states = np.empty(last - first, _CONST_STATE)
        _describe_states(fst.offsets[first : last + 1], fst.arcs, fst.finals[first:last], states)
        stream.write(states.view(np.uint8).data)
    stream.write(fst.arcs.view(np.uint8).data)


class _Cursor:
    """Reads fields in turn, and never trusts a length that the data cannot back."""

    def __init__(self, data: Buffer) -> None:
        self.data, self.at = memoryview(data), 0

    def take(self, size: int) -> memoryview:
        if not 0 <= size <= len(self.data) - self.at:
            raise InputError("the file is truncated or damaged.")
        self.at += size
        return self.data[self.at - size : self.at]

    def unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def string(self) -> bytes:
        return bytes(self.take(self.unpack("<i")[0]))

    def align(self) -> None:
        self.take(-self.at % _ALIGNMENT)

    def symbol_rows(self, count: int) -> list[tuple[bytes, int]]:
        """Read strings with their labels, in one tight loop: there may be a million."""
        data, at, rows = self.data, self.at, []
        try:
            for _ in range(count):
                end = at + 4 + _LENGTH.unpack_from(data, at)[0]
                rows.append((data[at + 4 : end].tobytes(), _LABEL.unpack_from(data, end)[0]))
                at = end + 8
        except struct.error:
            raise InputError("the file is truncated or damaged.") from None
        self.at = at
        return rows

    def symbols(self, encoding: str | None) -> dict[str, int]:
        if self.unpack("<i")[0] != _SYMBOLS_MAGIC:
            raise InputError("its symbol table is damaged.")
        self.string()
        rows = self.symbol_rows(self.unpack("<qq")[1])
        for name in ("utf-8", encoding or "utf-8"):
            try:
                labels = {s.decode(name): n for s, n in rows}
            except UnicodeDecodeError:
                continue
            if len(labels) < len(rows):
                raise InputError("its symbol table has one symbol under two labels.")
            return labels
        raise InputError("its symbols are not UTF-8. Name their code page with `encoding`.")

    def tables(self, flags: int, encoding: str | None) -> list[dict[str, int] | None]:
        """Return the input and the output symbols. An acceptor's two are parsed once."""
        first = self.at
        inputs = self.symbols(encoding) if flags & _HAS_INPUT_SYMBOLS else None
        if not flags & _HAS_OUTPUT_SYMBOLS:
            return [inputs, None]
        size = self.at - first
        if size and bytes(self.data[first : self.at]) == bytes(self.data[self.at :][:size]):
            self.take(size)
            return [inputs, inputs]
        return [inputs, self.symbols(encoding)]

    def rest(self) -> memoryview:
        return self.take(len(self.data) - self.at)


def fst_type(head: bytes) -> str:
    """Return the FST type that the first bytes of a binary file name."""
    return head[8 : 8 + int.from_bytes(head[4:8], "little")].decode(errors="replace")


def parse_binary(data: Buffer, encoding: str | None = None) -> Fst:
    """Return the FST in the content of a binary file. Errors do not name the file."""
    return _parse(_Cursor(data), encoding, tuple(_VERSIONS))


def _parse(cursor: _Cursor, encoding: str | None, layouts: Sequence[str]) -> Fst:
    cursor.take(4)
    layout, arc_type = (cursor.string().decode(errors="replace") for _ in range(2))
    version, flags, _, start, states, arcs = cursor.unpack("<iiQqqq")
    if layout not in layouts:
        raise InputError(f"its type is {quote(layout)}. Run `fstconvert --fst_type=vector` on it.")
    if arc_type not in _SEMIRINGS:
        raise InputError(f"its arcs are {quote(arc_type)}. Run `fstmap --map_type=to_std` on it.")
    if version != _VERSIONS[layout] and (layout, version) != ("const", _ALIGNED_CONST_VERSION):
        raise InputError(f"its format version is {version}, and only {_VERSIONS[layout]} is known.")
    inputs, outputs = cursor.tables(flags, encoding)
    if layout in LOOKAHEAD_TYPES:
        if cursor.unpack("<i")[0] != ADD_ON_MAGIC:
            raise InputError("the file is truncated or damaged.")
        fst = _parse(cursor, encoding, ["const"])
        check_add_on(cursor.rest(), fst.num_states)
        return fst
    if layout == "ngram":
        tree = unpack_tree(cursor.rest())
        fst = Fst(NGRAM_START, *expand_tree(tree), tree.finals, _SEMIRINGS[arc_type])
    else:
        aligned = bool(flags & _IS_ALIGNED) or version == _ALIGNED_CONST_VERSION
        offsets, arc_words, finals = (
            _read_vector(cursor, states)
            if layout == "vector"
            else _read_const(cursor, states, arcs, aligned)
        )
        fst = Fst(start, offsets, arc_words.view(ARC), finals.view("<f4"), _SEMIRINGS[arc_type])
    first = _table(inputs, fst)
    return fst.with_symbols(first, first if outputs is inputs else _table(outputs, fst))


def _table(labels: dict[str, int] | None, fst: Fst) -> SymbolTable | None:
    """Symbols may share a label that no arc has, as `<s>` and `</s>` do in Vosk's models."""
    if labels is None:
        return None
    numbers, counts = np.unique(np.fromiter(labels.values(), np.int64), return_counts=True)
    shared = numbers[counts > 1]
    if not len(shared) or any(np.isin(fst.arcs[s], shared).any() for s in ("ilabel", "olabel")):
        return SymbolTable(labels)
    return without_shared_labels(labels)


def _read_vector(cursor: _Cursor, states: int) -> tuple[Longs, Indices, Indices]:
    """`states` is -1 in a file that was written to a pipe."""
    body = cursor.rest()
    words = np.frombuffer(body, np.int32, len(body) // 4).copy()  # The copy is aligned.
    most = len(words) // _STATE_WORDS
    most = most if states == -1 else max(0, min(states, most))
    offsets, finals = np.zeros(most + 1, np.int64), np.empty(most, np.int32)
    found, used = _separate(words, offsets, finals)
    if 4 * used != len(body) or states not in (-1, found):
        raise InputError("the file is truncated or damaged.")
    return offsets[: found + 1], words[: _ARC_WORDS * offsets[found]], finals[:found]


def _read_const(
    cursor: _Cursor, states: int, arcs: int, aligned: bool
) -> tuple[Longs, Indices, Indices]:
    if aligned:
        cursor.align()
    table = np.frombuffer(cursor.take(states * _CONST_STATE.itemsize), _CONST_STATE)
    if aligned:
        cursor.align()
    words = np.frombuffer(cursor.take(arcs * ARC.itemsize), np.int32).copy()
    offsets = offsets_of(table["arcs"].astype(np.int64))
    if not np.array_equal(offsets[:-1], table["first"]):
        raise InputError("the file is damaged: its states' arc ranges do not follow one another.")
    return offsets, words, table["final"].copy().view(np.int32)


@kernel
def _describe_states(offsets: Longs, arcs: Arcs, finals: Floats, states: Records) -> None:
    """Fill the const format's table, which also counts each state's epsilons on both sides."""
    for state in range(len(states)):
        inputs = outputs = 0
        for index in range(offsets[state], offsets[state + 1]):
            inputs += arcs[index]["ilabel"] == 0
            outputs += arcs[index]["olabel"] == 0
        row = states[state]
        row["final"], row["first"] = finals[state], offsets[state]
        row["arcs"], row["ilabel"], row["olabel"] = (
            offsets[state + 1] - offsets[state],
            inputs,
            outputs,
        )


@kernel
def _interleave(offsets: Longs, arcs: Ints, finals: Ints, words: Ints) -> None:
    """Lay out states in the vector format."""
    at = 0
    for state in range(len(finals)):
        words[at] = finals[state]
        words[at + 1] = offsets[state + 1] - offsets[state]
        words[at + 2] = 0
        at += _STATE_WORDS
        for arc in range(offsets[state], offsets[state + 1]):
            for field in range(_ARC_WORDS):
                words[at + field] = arcs[_ARC_WORDS * arc + field]
            at += _ARC_WORDS


@kernel
def _separate(words: Ints, offsets: Longs, finals: Ints) -> tuple[int, int]:
    """Undo `_interleave`, moving the arcs to the front. Return the states and words read."""
    at = kept = 0
    for state in range(len(finals)):
        if at + _STATE_WORDS > len(words):
            return state, at
        size = _ARC_WORDS * int(words[at + 1])
        if size < 0 or words[at + 2] != 0 or at + _STATE_WORDS + size > len(words):
            return state, at
        finals[state] = words[at]
        at += _STATE_WORDS
        for index in range(size):
            words[kept + index] = words[at + index]
        at += size
        kept += size
        offsets[state + 1] = kept // _ARC_WORDS
    return len(finals), at
