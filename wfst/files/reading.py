"""Read any input file once, as clean UTF-8, whatever its compression, encoding and line ends."""

import codecs
import contextlib
import io
import itertools
import lzma
import mmap
import re
import stat
import sys
import zlib
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, NamedTuple, Self

import numpy as np

from wfst.errors import EncodingError, InputError, bad_line
from wfst.files import StrPath
from wfst.files.inputs import note_input
from wfst.files.invisibles import OddLine, note_odd_lines, warn_of_invisibles
from wfst.files.kinds import Kind, binary_kind, text_kind
from wfst.files.raw_bytes import RAW_BYTES, from_raw
from wfst.files.streams import Hashed, Joined, decompressed

MAX_LINE_BYTES = 1 << 20
MAX_WORD_BYTES = 1024
_BLOCK_BYTES = 1 << 20  # No more than MAX_LINE_BYTES, so only a line that spans blocks is too long.
_HEAD_BYTES = 1 << 16
_STANDARD_INPUT = 0  # Its descriptor. The shell may have opened a file there.

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_FIELD = re.compile(r"[^ \t]+")


class Origin(NamedTuple):
    """The file that a lexicon or a grammar was read from, as a lang's manifest records it.

    Attributes:
        path: The absolute path, or None for a pipe.
        sha256: The hash of the file's bytes, in hexadecimal.
        encoding: The legacy code page, if one was needed.
    """

    path: str | None
    sha256: str
    encoding: str | None


class Block(NamedTuple):
    """Whole lines of UTF-8, each ending in a line feed. Accents are as the file has them."""

    data: bytes
    first_line: int
    is_cut: bool = False  #: The line goes on in the next block: this line feed is not the file's.

    def line_at(self, position: int) -> tuple[int, str]:
        """Return the number and text of the line that holds byte `position`."""
        start = self.data.rfind(b"\n", 0, position) + 1
        text = self.data[start : self.data.index(b"\n", position)].decode()
        return self.first_line + self.data.count(b"\n", 0, start), text


class Source:
    """An input file or pipe (`-` is standard input), to be read once.

    `encoding` applies if the file is neither UTF-8 nor marked as UTF-16 or UTF-32, so one
    setting serves a job whose files are partly legacy and partly not.
    """

    def __init__(self, path: StrPath, encoding: str | None = None) -> None:
        self.name = "standard input" if str(path) == "-" else str(path)
        self._encoding = _check_encoding(encoding)
        #: Whether the last line has no line break. Known once all the text is read.
        self.ends_in_mid_line = False
        self._proved_utf8 = False
        self._used_encoding = encoding == RAW_BYTES
        note_input(_STANDARD_INPUT if str(path) == "-" else path)
        with contextlib.ExitStack() as stack, self._explained():
            self._raw = Hashed(_open(path, stack))
            self._stream = decompressed(io.BufferedReader(self._raw), self._raw.magic)
            self.head = self._stream.read(_HEAD_BYTES)
            is_file = str(path) != "-" and stat.S_ISREG(Path(path).stat().st_mode)
            self._path = str(Path(path).resolve()) if is_file else None
            #: The size on disk, or None for a pipe.
            self.size = Path(path).stat().st_size if is_file else None
            # Reading, hashing and decompressing then run beside parsing. Not for a pipe, where a
            # pending read could keep an error waiting for ever.
            is_large = (self.size or 0) > _BLOCK_BYTES
            self._read_ahead = stack.enter_context(ThreadPoolExecutor(1)) if is_large else None
            self._close = stack.pop_all().close
        # A pipe cannot be read again, so its odd lines are noted as they pass.
        self._odd_lines: list[OddLine] | None = None if self._path else []
        self._wide = _wide_encoding(self.head)
        opening = self.head.decode(self._wide or "utf-8-sig", "replace")
        opening = re.sub(r"\r\n?", "\n", opening) + "\n" * (len(self.head) < _HEAD_BYTES)
        self.opening = opening
        self.kind = binary_kind(self.head) or text_kind(opening)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._close()

    @property
    def position(self) -> int:
        """How much of `size` has been read."""
        return self._raw.position

    @property
    def origin(self) -> Origin:
        """The path, and the hash of the bytes read so far."""
        encoding = self._encoding if self._used_encoding else None
        return Origin(self._path, self._raw.digest.hexdigest(), encoding)

    def expect(self, wanted: str, *kinds: Kind) -> None:
        """Refuse a file that is none of `kinds`, saying what it seems to be."""
        if self.kind not in kinds:
            raise self.not_a(wanted)

    def not_a(self, wanted: str) -> InputError:
        """Return the error for a file that is not what was `wanted`."""
        if self.kind is Kind.EMPTY:
            return InputError(f"{self.name}: expected {wanted}, but the file is empty.")
        return InputError(
            f"{self.name}: expected {wanted}, but it seems to be {self.kind.value}.\n"
            "Check the path and the order of the arguments."
        )

    def warn_of_invisibles(self, symbols: Iterable[str]) -> None:
        """Warn about those of the file's words or phones that hold an invisible character."""
        warn_of_invisibles(self.name, symbols, [self])

    def odd_lines(self) -> list[OddLine]:
        """Return the first lines that have an invisible character. It may read the file again."""
        if self._odd_lines is None:
            self._odd_lines = []
            with contextlib.suppress(InputError), Source(self._path or "", self._encoding) as again:
                for block in again.blocks(any_length=True):
                    note_odd_lines(self._odd_lines, self.name, block.first_line, block.data)
        return self._odd_lines

    def read_bytes(self) -> bytearray:
        """Return the whole content, decompressed but not decoded."""
        content = bytearray()
        for chunk in self._chunks():
            content += chunk
        return content

    def map_bytes(self) -> bytearray | mmap.mmap:
        """Like `read_bytes`, but a plain file is mapped, not copied, and has no `origin`."""
        if self._path and isinstance(self._stream, io.BufferedReader):
            with contextlib.suppress(OSError, ValueError), Path(self._path).open("rb") as file:
                return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return self.read_bytes()

    def binary(self) -> IO[bytes]:
        """Return the content as a stream, decompressed but not decoded."""
        return io.BufferedReader(Joined(self._chunks()))

    def read_text(self, any_length: bool = False) -> bytes:
        """Return all of `blocks` as one UTF-8 text, with any line that was cut made whole."""
        blocks = self.blocks(any_length)
        return b"".join(block.data[: -1 if block.is_cut else None] for block in blocks)

    def read_verbatim(self) -> str:
        """Return the text with its own line ends, accents and UTF-8 byte-order mark."""
        text = self._decode(b"".join([*self._narrow_chunks(), b"\n"]), 1)[:-1]
        return "\ufeff" * self.head.startswith(codecs.BOM_UTF8) + text

    def blocks(self, any_length: bool = False, size: int | None = None) -> Iterator[Block]:
        """Yield the text in blocks of about a megabyte.

        With `any_length`, a line that is over the limit is cut at blanks, and not refused. With
        a larger `size` of block, one that is over it may be let through.
        """
        line, rest = 1, b""
        for chunk in _with_line_feeds(self._narrow_chunks(size)):
            end = chunk.rfind(b"\n") + 1
            if len(rest) + (chunk.find(b"\n") if end else len(chunk)) > MAX_LINE_BYTES:
                cut = max(rest.rfind(b" "), rest.rfind(b"\t")) + 1 if any_length else 0
                if not any_length or len(rest) - cut > MAX_LINE_BYTES:
                    raise self._too_long(line, rest[cut:], "word" if any_length else "line")
                yield self._clean(rest[:cut] + b"\n", line)._replace(is_cut=True)
                rest = rest[cut:]
            if end:
                yield self._clean(b"".join((rest, memoryview(chunk)[:end])), line)
                line, rest = line + _count_lines(chunk), b""
            rest += chunk[end:]
        # DOS tools end a file with Ctrl-Z.
        if rest:
            self.ends_in_mid_line = True
            yield self._clean(rest.removesuffix(b"\x1a") + b"\n", line)

    def _too_long(self, line: int, start: bytes, what: str) -> InputError:
        return bad_line(
            self.name,
            line,
            start[:400].decode(errors="replace"),
            f"the {what} is longer than the limit of {MAX_LINE_BYTES:,} bytes",
            "Check that this is the right file, and that it has its line breaks.",
        )

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the number and text of each line that is not blank, without outer spaces."""
        return numbered_lines(self.blocks())

    def _chunks(self, size: int | None = None) -> Iterator[bytes]:
        size = size or _BLOCK_BYTES
        yield self.head
        with self._explained():
            if self._read_ahead is None:
                yield from iter(lambda: self._stream.read(size), b"")
                return
            pending = self._read_ahead.submit(self._stream.read, size)
            while chunk := pending.result():
                pending = self._read_ahead.submit(self._stream.read, size)
                yield chunk

    def _narrow_chunks(self, size: int | None = None) -> Iterator[bytes]:
        """Yield the content in an encoding in which a line feed is the byte 10."""
        chunks = self._chunks(size)
        if not self._wide:
            head = next(chunks)
            self._proved_utf8 = head.startswith(codecs.BOM_UTF8)
            yield from itertools.chain([head.removeprefix(codecs.BOM_UTF8)], chunks)
            return
        self._proved_utf8 = True
        try:
            yield from (text.encode() for text in codecs.iterdecode(chunks, self._wide))
        except UnicodeDecodeError as error:
            raise InputError(
                f"{self.name}: the file is {self._wide.upper()}, but damaged ({error.reason}).\n"
                "Save it again as UTF-8."
            ) from None

    def _clean(self, data: bytes, line: int) -> Block:
        if not data.isascii():
            text = self._decode(data, line)
            # Files joined end to end carry their byte-order marks into the middle.
            clean = text.replace("\n\ufeff", "\n").removeprefix("\ufeff")
            if self._used_encoding or clean is not text:
                data = clean.encode()
        if self._odd_lines is not None:
            note_odd_lines(self._odd_lines, self.name, line, data)
        block = Block(data, line)
        if (position := data.find(b"\0")) >= 0:
            remedy = "The file is binary or damaged. Make it again."
            raise bad_line(self.name, *block.line_at(position), "there is a NUL byte", remedy)
        return block

    def _decode(self, data: bytes, line: int) -> str:
        if self._encoding == RAW_BYTES:
            return from_raw(data)
        try:
            if self._used_encoding:
                return data.decode(self._encoding or "utf-8")
            text = data.decode()
        except UnicodeDecodeError as error:
            if self._encoding and not self._proved_utf8 and not self._used_encoding:
                self._used_encoding = True
                return self._decode(data, line)
            start = data.rfind(b"\n", 0, error.start) + 1
            fault = bad_line(
                self.name,
                line + data.count(b"\n", 0, start),
                data[start : data.index(b"\n", error.start)].decode(errors="backslashreplace"),
                f"byte 0x{data[error.start]:02X} is not valid "
                f"{self._encoding if self._used_encoding else 'UTF-8'}",
                "Earlier lines are UTF-8, so no `encoding` fits the whole file. Mend this line."
                if self._proved_utf8
                else "Save it as UTF-8, or name its code page where that is an option, as in "
                "`encoding='cp1252'`.",
            )
            raise EncodingError(*fault.args) from None
        self._proved_utf8 = True
        return text

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
            if isinstance(error, OSError) and error.errno is not None:
                raise InputError(f"{self.name}: cannot read it: {error.strerror}.") from None
            raise InputError(
                f"{self.name}: the compressed file is truncated or damaged ({error}).\n"
                "Copy or make it again."
            ) from None


def numbered_lines(blocks: Iterable[Block]) -> Iterator[tuple[int, str]]:
    """Like `Source.lines`, for blocks that have been read."""
    for block in blocks:
        for number, line in enumerate(block.data.decode().split("\n"), block.first_line):
            if text := line.strip(" \t"):
                yield number, text


def fields(text: str) -> list[str]:
    """Split at ASCII spaces and tabs only. `str.split` would also cut at a no-break space."""
    return _FIELD.findall(text)


def _count_lines(data: bytes) -> int:
    """Count the line feeds, several times faster than `bytes.count` does."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _check_encoding(encoding: str | None) -> str | None:
    try:
        if encoding is not None and encoding != RAW_BYTES:
            "".encode(encoding)
    except (LookupError, UnicodeError):
        raise InputError(
            f"`encoding={encoding!r}` is not known. Try cp1252, latin-1, cp1251 or koi8-r."
        ) from None
    return encoding


def _open(path: StrPath, stack: contextlib.ExitStack) -> IO[bytes]:
    return sys.stdin.buffer if str(path) == "-" else stack.enter_context(Path(path).open("rb"))


def _wide_encoding(head: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by its BOM, or UTF-16 by the NULs in its spaces."""
    for bom, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(bom):
            return encoding
    if b"\0" in head:
        texts = {name: head.decode(name, "replace") for name in ("utf-16-le", "utf-16-be")}
        spaces = {name: sum(map(text.count, " \t\r\n")) for name, text in texts.items()}
        best = max(spaces, key=spaces.__getitem__)
        # UTF-8 with a stray NUL has spaces and line ends that no NUL stands beside.
        is_spaced = 2 * spaces[best] > sum(map(head.count, b" \n")) and 200 * spaces[best] > len(
            head
        )
        if is_spaced and not re.search("[\0-\x08]", texts[best]):
            return best
    return None


def _with_line_feeds(chunks: Iterable[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in chunks:
        skip = after_return and chunk.startswith(b"\n")
        after_return = chunk.endswith(b"\r")
        chunk = chunk[1:] if skip else chunk
        yield chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in chunk else chunk
