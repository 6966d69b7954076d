"""Kaldi's matrices, as they stand in an archive: binary, compressed or text."""

import struct
from typing import IO

import numpy as np

from wfst.decode.frames import Matrix
from wfst.errors import InputError, quote
from wfst.files.reading import MAX_WORD_BYTES

_PLAIN_TYPES = {b"FM": "<f4", b"DM": "<f8"}
_BYTES_AT_ONCE = 1 << 24


def read_key(stream: IO[bytes]) -> str:
    """Return the next entry's name, or nothing at the archive's end."""
    return _word(stream).decode("utf-8-sig", "replace")


def _word(stream: IO[bytes]) -> bytes:
    word = b""
    while (byte := stream.read(1)) and len(word) < MAX_WORD_BYTES:
        if not byte.isspace():
            word += byte
        elif word:
            break
    return word


def read_matrix(stream: IO[bytes]) -> Matrix:
    """Read the matrix that starts here. Errors name neither the file nor the entry."""
    opening = stream.read(2)
    if opening != b"\0B":
        return _text_matrix(opening, stream)
    kind = _word(stream)
    if kind in _PLAIN_TYPES:
        _, rows, _, columns = struct.unpack("<bibi", _take(stream, 10))
        return _array(stream, _PLAIN_TYPES[kind], rows, columns)
    if kind not in (b"CM", b"CM2", b"CM3"):
        raise InputError(f"its type is {quote(kind.decode(errors='replace'))}")
    least, span, rows, columns = struct.unpack("<ffii", _take(stream, 16))

    def spread(values: Matrix) -> Matrix:
        step = np.float32(span / np.iinfo(values.dtype).max)
        return np.asarray(np.float32(least) + step * values)

    with np.errstate(all="ignore"):  # A damaged range gives NaN, which the decoder reports.
        if kind != b"CM":
            return spread(_array(stream, "<u2" if kind == b"CM2" else "u1", rows, columns))
        # Each column has its quartiles, and its bytes run evenly from one to the next.
        quartiles = spread(_array(stream, "<u2", columns, 4))
        shares = [np.interp(np.arange(256), [0, 64, 192, 255], row) for row in np.eye(4)]
        values = quartiles @ np.array(shares, np.float32)
        return np.take_along_axis(values, _array(stream, "u1", columns, rows), axis=1).T


def _array(stream: IO[bytes], kind: str, rows: int, columns: int) -> Matrix:
    if rows < 0 or columns < 0:
        raise InputError("its size is damaged")
    data = _take(stream, rows * columns * np.dtype(kind).itemsize)
    return np.frombuffer(data, kind).reshape(rows, columns)


def _take(stream: IO[bytes], size: int) -> bytearray:
    """Read in parts, so that a damaged size allocates no more than the file holds."""
    data = bytearray()
    while len(data) < size:
        if not (part := stream.read(min(size - len(data), _BYTES_AT_ONCE))):
            raise InputError("it is truncated")
        data += part
    return data


def _text_matrix(opening: bytes, stream: IO[bytes]) -> Matrix:
    line = opening
    if b"\n" not in opening:
        line += stream.readline()
    while line.isspace():
        line = stream.readline()
    if not line.lstrip().startswith(b"["):
        raise InputError("it starts with neither a binary header nor `[`")
    rows, line = [], line.lstrip()[1:] + b"\n"
    try:
        while line:
            numbers, end, _ = line.partition(b"]")
            if row := numbers.split():
                rows.append(np.array(row).astype(np.float64))
            if end:
                return np.array(rows)
            line = stream.readline()
    except ValueError:
        raise InputError("its rows are not all numbers, or not all of one length") from None
    raise InputError("it is truncated")
