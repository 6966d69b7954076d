"""Write ARPA files that KenLM and Kaldi both read: tabs, true counts, finite weights."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import IO, NamedTuple

import numpy as np

from wfst.arrays import Bytes, Floats, Ints, Longs
from wfst.files.tokens import LINE_FEED, SPACE, TAB
from wfst.kernels import inline, kernel
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.tables import with_suffixes
from wfst.lm.ngram.trie import Trie
from wfst.progress import Stage

_DECIMALS = 6
_SCALE = 10**_DECIMALS
_LARGEST = 999_999.0  # Far beyond any real weight, and it bounds a line's length.
_NUMBER_BYTES = 16
_BUFFER_BYTES = 1 << 25
_MOST_LINES = 1 << 16
_THREADS = 2
_MINUS, _POINT, _ZERO = b"-.0"
ARPA_END = b"\n\\end\\\n"


class Spellings(NamedTuple):
    """The words, each with a space after it."""

    text: Bytes
    offsets: Longs
    longest: int


def spellings_of(spaced: bytes) -> Spellings:
    text = np.frombuffer(spaced, np.uint8)
    offsets = np.append(0, np.flatnonzero(text == SPACE) + 1)
    return Spellings(text, offsets, int(np.diff(offsets).max()))


def arpa_header(counts: Sequence[int]) -> bytes:
    lines = "".join(f"ngram {order}={count}\n" for order, count in enumerate(counts, 1))
    return f"\\data\\\n{lines}".encode()


def section_heading(order: int) -> bytes:
    return f"\n\\{order}-grams:\n".encode()


def render_rows(
    ngrams: Ints, log10_probs: Floats, log10_backoffs: Floats, words: Spellings
) -> Bytes:
    """Return the lines of some n-grams of one order. A back-off weight of NaN is left out."""
    text = np.empty(
        int(np.diff(words.offsets)[ngrams].sum()) + 2 * _NUMBER_BYTES * len(ngrams), np.uint8
    )
    probs, backoffs = np.ascontiguousarray(log10_probs), np.ascontiguousarray(log10_backoffs)
    return text[: _render_rows(np.ascontiguousarray(ngrams), probs, backoffs, words, text)]


def write_arpa(model: NgramModel, stream: IO[bytes], progress: Stage) -> None:
    """Write n-grams in sorted order, with six decimals. Absent suffixes are supplied."""
    model = with_suffixes(model)
    trie, parents = model.trie, model.parents()
    words = spellings_of(" ".join([*model.vocabulary, ""]).encode())

    def render(order: int, first: int, last: int, line_bytes: int) -> Bytes:
        text, ngram = np.empty((last - first) * line_bytes, np.uint8), np.empty(order, np.int32)
        return text[: _render(trie, parents, first, last, words, ngram, text)]

    stream.write(arpa_header(model.counts))
    with ThreadPoolExecutor(_THREADS) as pool:
        for order in range(1, model.order + 1):
            stream.write(section_heading(order))
            line_bytes = order * words.longest + 2 * _NUMBER_BYTES
            nodes, step = model.nodes(order), min(_MOST_LINES, _BUFFER_BYTES // line_bytes)
            pending: deque[Future[Bytes]] = deque()
            for first in range(nodes.start, nodes.stop, step):
                last = min(first + step, nodes.stop)
                pending.append(pool.submit(render, order, first, last, line_bytes))
                if len(pending) > _THREADS:
                    stream.write(pending.popleft().result().data)
                    progress.update(first)
            for rendered in pending:
                stream.write(rendered.result().data)
    stream.write(ARPA_END)


@kernel
def _render(
    trie: Trie,
    parents: Ints,
    first: int,
    last: int,
    words: Spellings,
    ngram: Ints,
    text: Bytes,
) -> int:
    """Write the lines of some nodes of one order, and return their length in bytes."""
    at = 0
    for node in range(first, last):
        ancestor = node
        for place in range(len(ngram) - 1, -1, -1):
            ngram[place], ancestor = trie.words[ancestor], parents[ancestor]
        is_context = node + 1 < len(trie.children) and trie.children[node + 1] > trie.children[node]
        backoff = float(trie.log10_backoffs[node])
        backoff = backoff if is_context or backoff != 0 else np.nan
        at = _put_line(text, at, ngram, trie.log10_probs[node], backoff, words)
    return at


@kernel
def _render_rows(
    ngrams: Ints, log10_probs: Floats, log10_backoffs: Floats, words: Spellings, text: Bytes
) -> int:
    at = 0
    for row in range(len(ngrams)):
        at = _put_line(text, at, ngrams[row], log10_probs[row], log10_backoffs[row], words)
    return at


@inline
def _put_line(
    text: Bytes, at: int, ngram: Ints, log10_prob: float, log10_backoff: float, words: Spellings
) -> int:
    at = _put_number(text, at, min(log10_prob, 0.0))
    text[at] = TAB
    at += 1
    for word in ngram:
        for index in range(words.offsets[word], words.offsets[word + 1]):
            text[at] = words.text[index]
            at += 1
    if not np.isnan(log10_backoff):
        text[at - 1] = TAB
        at = _put_number(text, at, log10_backoff) + 1
    text[at - 1] = LINE_FEED
    return at


@inline
def _put_number(text: Bytes, at: int, value: float) -> int:
    """Write a number without trailing zeros, and return where it ends."""
    scaled = int(min(abs(np.float64(value)), _LARGEST) * _SCALE + 0.5)
    if value < 0 and scaled > 0:
        text[at] = _MINUS
        at += 1
    whole, fraction = scaled // _SCALE, scaled % _SCALE
    point, rest = at + 1, whole // 10
    while rest:
        point, rest = point + 1, rest // 10
    for place in range(point - 1, at - 1, -1):
        text[place], whole = _ZERO + whole % 10, whole // 10
    if fraction == 0:
        return point
    text[point] = _POINT
    end = point + _DECIMALS
    for place in range(end, point, -1):
        text[place], fraction = _ZERO + fraction % 10, fraction // 10
    while text[end] == _ZERO:
        end -= 1
    return end + 1
