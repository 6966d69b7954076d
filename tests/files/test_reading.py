import bz2
import gzip
import hashlib
import lzma
import os
import threading
import unicodedata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wfst import InputError
from wfst.files import reading
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.files.tokens import parse_number
from wfst.kernels import kernel

TEXT = "à a\nŠtefan S t\n\nágua a g w 6\n"
LINES = [(1, "à a"), (2, "Štefan S t"), (4, "água a g w 6")]


def read(path, encoding=None):
    with Source(path, encoding) as source:
        return list(source.lines())


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("\n", " \t\n").encode(),
        TEXT.rstrip().encode(),
        TEXT.encode() + b"\x1a",
        TEXT.replace("\nŠ", "\n\ufeffŠ").encode(),
        gzip.compress(TEXT.encode()),
        gzip.compress(TEXT[:4].encode()) + gzip.compress(TEXT[4:].encode()),
        bz2.compress(TEXT.replace("\n", "\r\n").encode("utf-16")),
        lzma.compress(TEXT.encode()),
    ],
    ids=range(15),
)
def test_ordinary_files_read_like_a_clean_one(write, content):
    assert read(write(content)) == LINES


@pytest.mark.parametrize("block", [1, 2, 3, 7])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_block_edges_change_nothing(write, monkeypatch, block, encoding):
    monkeypatch.setattr(reading, "_HEAD_BYTES", 4)
    monkeypatch.setattr(reading, "_BLOCK_BYTES", block)
    text = unicodedata.normalize("NFD", TEXT).replace("\n", "\r\n")
    expected = [(number, unicodedata.normalize("NFD", line)) for number, line in LINES]
    assert read(write(text.encode(encoding))) == expected


def test_a_pipe_is_read_and_hashed(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    data = gzip.compress(TEXT.encode())
    threading.Thread(target=pipe.write_bytes, args=(data,), daemon=True).start()
    with Source(pipe) as source:
        assert list(source.lines()) == LINES
    assert source.origin == (None, hashlib.sha256(data).hexdigest(), None)


def test_a_code_page_needs_the_option(write):
    path = write(("casa k\n" + TEXT).encode("cp1252"))
    with pytest.raises(InputError, match=r"(?s)line 2: byte 0xE0.*`encoding='cp1252'`"):
        read(path)
    assert [text for _, text in read(path, "cp1252")[1:]] == [text for _, text in LINES]


def test_the_option_leaves_utf8_alone(write):
    assert read(write(TEXT), "cp1251") == LINES


def test_only_ascii_blanks_separate():
    assert fields("a\xa0b\tc\x85d  e\u2003f") == ["a\xa0b", "c\x85d", "e\u2003f"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TEXT.encode() * 99)[:-9], "truncated or damaged"),
        (bz2.compress(TEXT.encode())[:-9], "truncated or damaged"),
        (lzma.compress(TEXT.encode())[:-9], "truncated or damaged"),
        (TEXT.encode("utf-16")[:-1], "UTF-16, but damaged"),
        (b"a b\n" + b"x" * (reading.MAX_LINE_BYTES + 1), "line 2: the line is longer"),
        (b"a b\n" * 20000 + b"\0\0\n", "line 20001: there is a NUL"),
    ],
    ids=range(6),
)
def test_broken_files_are_explained(write, content, message):
    with pytest.raises(InputError, match=message):
        read(write(content))


def test_unreadable_paths_are_explained(tmp_path, write):
    with pytest.raises(InputError, match="No such file"):
        read(tmp_path / "absent")
    with pytest.raises(InputError, match="Is a directory"):
        read(tmp_path)
    with pytest.raises(InputError, match="`encoding='rot13'` is not known"):
        read(write(TEXT), "rot13")


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"mmap lm http://kheafield.com/code format version 5\n\0", Kind.KENLM),
        (b"Trie Language Model\3\0", Kind.SPHINX),
        (b"\x11\0\0\0Darpa Trigram LM\0", Kind.SPHINX),
        (b"iARPA\n\n\\data\\\n", Kind.IARPA),
        (b"notes\r\n\\data\\\r\n", Kind.ARPA),
        (b"0 1 a\n1", Kind.FST_TEXT),
        (b"<eps> 0\na 1\n", Kind.SYMBOLS),
        (b"<!DOCTYPE html>", Kind.MARKUP),
        (b"PK\3\4", Kind.ARCHIVE),
        (bytes(range(256)), Kind.BINARY),
        (b" \n", Kind.EMPTY),
        (b"1 w V n\none w V n\ntwo t u\n", Kind.TEXT),
    ],
)
def test_kinds(write, content, kind):
    with Source(write(content)) as source:
        assert source.kind is kind


@kernel
def _parse(text):
    return parse_number(text, 0)[0]


@given(st.floats(-1e30, 1e30), st.sampled_from(["{!r}", "{:.4f}", "{:+.7g}", "{:.12E}"]))
def test_numbers_parse_as_python_parses_them(value, layout):
    text = layout.format(value)
    parsed = _parse(np.frombuffer(f"{text}\n".encode(), np.uint8))
    assert parsed == pytest.approx(float(text), rel=1e-14, abs=1e-290)


@pytest.mark.parametrize("text", ["-", ".", "1e", "1.2.3", "1,5", "12a", "e5", "1e99999"])
def test_other_fields_are_not_numbers(text):
    assert np.isnan(_parse(np.frombuffer(f"{text}\n".encode(), np.uint8)))


def test_a_stray_nul_does_not_make_utf_16(write):
    with (
        pytest.raises(InputError, match=r"NUL|binary"),
        Source(write("a b c\n" * 20 + "d \0e\n")) as source,
    ):
        list(source.lines())


def test_a_pipe_gives_the_line_of_an_invisible_character(run):
    result = run("lm", "train", "-", "-o", "-", stdin="a b\nc\u200bd\n")
    assert "c<U+200B>d (line 2)" in result.stderr
