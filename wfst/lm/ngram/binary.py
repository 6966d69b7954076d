"""An n-gram model as a file that is mapped into memory, and needs no parsing.

The file is a line of JSON, the words with a line feed after each, and the five arrays of the trie.
The line and the words are each padded to a multiple of 64 bytes, and the arrays are little-endian.
"""

import hashlib
import itertools
import json
import operator
import zlib
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Any

import numpy as np

from wfst.arrays import MAX_INT32
from wfst.errors import InputError
from wfst.files.manifests import Format
from wfst.files.reading import Source
from wfst.fst.symbols import NEVER_WORDS, SENTENCE_END, SENTENCE_START
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.trie import Trie

FORMAT = Format("wfst-ngram", 1)
_KINDS = ("<i4", "<i4", "<f4", "<f4", "<i4")
_ALIGNMENT = 64


def write_binary_ngram(model: NgramModel, stream: IO[bytes]) -> None:
    words, checksum = "\n".join([*model.vocabulary, ""]).encode(), 0
    arrays = (np.asarray(array, kind).data for array, kind in zip(model.trie, _KINDS, strict=True))
    parts: list[Any] = [words + bytes(-len(words) % _ALIGNMENT), *arrays]
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    facts = {"counts": model.counts, "word_bytes": len(words), "crc32": checksum}
    header = json.dumps(FORMAT.header() | facts)
    stream.write(f"{header}{' ' * (-(len(header) + 1) % _ALIGNMENT)}\n".encode())
    stream.writelines(parts)


def load_binary_ngram(source: Source) -> NgramModel:
    """Map a file that is already open. A compressed one, or a pipe, is read into memory."""
    data, start = memoryview(source.map_bytes()), source.head.find(b"\n") + 1
    with ThreadPoolExecutor(1) as beside:
        checksum = beside.submit(zlib.crc32, data[start:])
        # A mapped file has not passed through the source's own hash.
        digest = None if isinstance(data.obj, bytearray) else beside.submit(hashlib.sha256, data)
        try:
            FORMAT.check(header := json.loads(data[:start].tobytes()))
            vocabulary, counts, trie = _parts(header, data[start:])
            is_sound = _is_sound(vocabulary, counts, trie) and checksum.result() == header["crc32"]
        except InputError as error:
            raise InputError(f"{source.name}: {error}") from None
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            is_sound = False
    if not is_sound:
        raise InputError(
            f"{source.name}: the binary model is truncated or damaged.\n"
            "Copy it again, or make it again from its ARPA file."
        )
    origin = source.origin._replace(sha256=digest.result().hexdigest()) if digest else source.origin
    return NgramModel(vocabulary, counts, trie, (origin,))


def _parts(header: Any, body: memoryview) -> tuple[tuple[str, ...], tuple[int, ...], Trie]:
    counts, size = tuple(map(operator.index, header["counts"])), header["word_bytes"]
    nodes, at, arrays = 1 + sum(counts), size + -size % _ALIGNMENT, []
    if min(counts) < 0 or nodes > MAX_INT32:
        raise ValueError
    for length, kind in zip((nodes - counts[-1] + 1, *[nodes] * 4), _KINDS, strict=True):
        arrays.append(np.frombuffer(body, kind, length, at).astype(kind[1:], copy=False))
        at += 4 * length
    if at != len(body) or not arrays[0].flags.aligned:
        raise ValueError
    return tuple(str(body[:size], "utf-8").split("\n")[:-1]), counts, Trie._make(arrays)


def _is_sound(vocabulary: tuple[str, ...], counts: tuple[int, ...], trie: Trie) -> bool:
    """Kernels trust a trie's links. NumPy checks them, so that opening does not wait for Numba."""
    starts, words = np.cumsum([0, 1, *counts]), trie.words[1:]
    return bool(
        all(map(operator.lt, ("", *vocabulary), vocabulary))
        and NEVER_WORDS.union([SENTENCE_START, SENTENCE_END]).intersection(vocabulary)
        == {SENTENCE_START, SENTENCE_END}
        and np.array_equal(words[: counts[0]], np.arange(len(vocabulary)))
        and 0 <= words.min() <= words.max() < len(vocabulary)
        and np.array_equal(trie.children[starts[:-1]], starts[1:])
        and np.all(trie.children[:-1] <= trie.children[1:])
        and (trie.words[0], trie.suffixes[0], trie.suffixes.min()) == (-1, 0, 0)
        and all(
            trie.suffixes[first:last].max(initial=0) < first
            for first, last in itertools.pairwise(starts[1:])
        )
        and all(np.isfinite([own.min(), own.max()]).all() for own in trie[2:4])
    )
