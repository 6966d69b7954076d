"""Byte streams under a `Source`: hashing, joining and decompressing."""

import bz2
import gzip
import hashlib
import io
import lzma
import re
from collections.abc import Iterator
from typing import IO, Any


class Hashed(io.RawIOBase):
    """Hashes a stream as it passes, and shows its first bytes without seeking."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.magic = self._unread = stream.read(10)
        self.digest = hashlib.sha256()
        self.position = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if size := min(len(self._unread), len(buffer)):
            buffer[:size], self._unread = self._unread[:size], self._unread[size:]
        else:
            size = self._stream.readinto(buffer)  # type: ignore[attr-defined]
        self.digest.update(memoryview(buffer)[:size])
        self.position += size
        return size


class Joined(io.RawIOBase):
    """A stream of the bytes that an iterator yields."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._unread = chunks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        unread = self._unread or memoryview(next(self._chunks, b""))
        data, self._unread = unread[: len(buffer)], unread[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)


def decompressed(stream: "io.BufferedReader[Any]", magic: bytes) -> io.BufferedIOBase:
    if magic.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=stream)
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", magic):
        return bz2.BZ2File(stream)
    if magic.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(stream)
    return stream
