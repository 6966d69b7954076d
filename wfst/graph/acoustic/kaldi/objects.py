"""The tokens and numbers that Kaldi writes its objects with, in their binary and text forms.

A binary file opens with the bytes `\\0B`. There a token ends in a space, and a number is a byte
for its size followed by its value. In text, all are separated by white space.
"""

import re
import struct

import numpy as np

from wfst.arrays import Doubles, Ints
from wfst.errors import InputError, quote

_BINARY_HEADER = b"\0B"
_FIELD = re.compile(rb"\s*(\S{1,64})\s?")
_BINARY_INT = np.dtype([("size", "i1"), ("value", "<i4")])
_INT32 = struct.Struct("<bi").unpack_from
_CUT_SHORT = "the file is truncated"


class ObjectReader:
    """Reads fields in turn, and never trusts a length that the data cannot back.

    Its errors do not name the file.
    """

    def __init__(self, data: bytes) -> None:
        self.is_binary = data.startswith(_BINARY_HEADER)
        self._data, self._at = data, len(_BINARY_HEADER) * self.is_binary

    def damaged(self, problem: str) -> InputError:
        """Return the error for something wrong at the present place."""
        if self._at >= len(self._data):
            return InputError(_CUT_SHORT)
        line = self._data.count(b"\n", 0, self._at - 1) + 1
        place = f"byte {self._at:,}" if self.is_binary else f"line {line:,}"
        return InputError(f"the file is damaged at {place}: {problem}")

    def token(self) -> str:
        if not (found := _FIELD.match(self._data, self._at)):
            raise InputError(_CUT_SHORT)
        self._at = found.end()
        return found[1].decode(errors="replace")

    def expect(self, *tokens: str) -> str:
        """Read a token that must be one of `tokens`."""
        if (token := self.token()) not in tokens:
            raise self.damaged(f"expected {' or '.join(tokens)}, and found {quote(token)}")
        return token

    def integer(self) -> int:
        if not self.is_binary:
            return self.integer_in(self.token())
        size, value = _INT32(self._take(5))
        if abs(size) != 4:  # The size is negative for an unsigned number.
            raise self.damaged("expected an integer")
        return int(value)

    def integer_in(self, token: str) -> int:
        if not re.fullmatch(r"-?[0-9]{1,9}", token):
            raise self.damaged(f"expected an integer, and found {quote(token)}")
        return int(token)

    def count(self) -> int:
        """Read the number of items that follow."""
        if (count := self.integer()) < 0:
            raise self.damaged("a count is negative")
        if count > len(self._data) - self._at:
            raise InputError(f"{_CUT_SHORT}, or a count in it is damaged")
        return count

    def integers(self, count: int) -> Ints:
        """Read `count` integers that were written one by one."""
        if not self.is_binary:
            return np.array([self.integer() for _ in range(count)], np.int32)
        fields = np.frombuffer(self._take(_BINARY_INT.itemsize * count), _BINARY_INT)
        if np.any(fields["size"] != 4):
            raise self.damaged("expected integers")
        return fields["value"].astype(np.int32)

    def integer_vector(self) -> bytes:
        """Read a list of integers, and return them as 32-bit little-endian numbers."""
        if self.is_binary:
            return self._take(4 * self.count())
        return np.array(list(map(self.integer_in, self._bracketed())), "<i4").tobytes()

    def real(self) -> float:
        if not self.is_binary:
            return self._real_in(self.token())
        if (size := self._take(1)[0]) not in (4, 8):
            raise self.damaged("expected a real number")
        return float(np.frombuffer(self._take(size), f"<f{size}")[0])

    def real_vector(self) -> Doubles:
        if not self.is_binary:
            return np.array(list(map(self._real_in, self._bracketed())), np.float64)
        size = 4 if self.expect("FV", "DV") == "FV" else 8
        with np.errstate(invalid="ignore"):
            return np.frombuffer(self._take(size * self.count()), f"<f{size}").astype(np.float64)

    def _real_in(self, token: str) -> float:
        try:
            return float(token)
        except ValueError:
            raise self.damaged(f"expected a real number, and found {quote(token)}") from None

    def _bracketed(self) -> list[str]:
        if self.expect("[", "[]") == "[]":
            return []
        if (end := self._data.find(b"]", self._at)) < 0:
            raise InputError(_CUT_SHORT)
        text, self._at = self._data[self._at : end], end + 1
        return text.decode(errors="replace").split()

    def _take(self, size: int) -> bytes:
        if size > len(self._data) - self._at:
            raise InputError(_CUT_SHORT)
        self._at += size
        return self._data[self._at - size : self._at]
