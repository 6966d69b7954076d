"""Write ARPA files that KenLM and Kaldi both read: tabs, true counts, finite weights."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from typing import IO

import numpy as np

from wfst.arrays import Bytes, Ints, Longs
from wfst.files.tokens import LINE_FEED, SPACE, TAB
from wfst.kernels import inline, kernel
from wfst.lm.ngram.assemble import with_suffixes
from wfst.lm.ngram.model import NgramModel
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


def write_arpa(model: NgramModel, stream: IO[bytes], progress: Stage) -> None:
    """Write n-grams in sorted order, with six decimals. Absent suffixes are supplied."""
    model = with_suffixes(model)
    trie, parents = model.trie, model.parents()
    spellings = np.frombuffer(" ".join([*model.vocabulary, ""]).encode(), np.uint8)
    offsets = np.append(0, np.flatnonzero(spellings == SPACE) + 1)
    longest_word = int(np.diff(offsets).max())

    def render(order: int, first: int, last: int, line_bytes: int) -> Bytes:
        text, ngram = np.empty((last - first) * line_bytes, np.uint8), np.empty(order, np.int32)
        return text[: _render(trie, parents, first, last, spellings, offsets, ngram, text)]

    header = "".join(f"ngram {n}={count}\n" for n, count in enumerate(model.counts, 1))
    stream.write(f"\\data\\\n{header}".encode())
    with ThreadPoolExecutor(_THREADS) as pool:
        for order in range(1, model.order + 1):
            stream.write(f"\n\\{order}-grams:\n".encode())
            line_bytes = order * longest_word + 2 * _NUMBER_BYTES
            nodes, step = model.nodes(order), min(_MOST_LINES, _BUFFER_BYTES // line_bytes)
            coming: deque[Future[Bytes]] = deque()
            for first in range(nodes.start, nodes.stop, step):
                last = min(first + step, nodes.stop)
                coming.append(pool.submit(render, order, first, last, line_bytes))
                if len(coming) > _THREADS:
                    stream.write(coming.popleft().result().data)
                    progress.update(first)
            for rendered in coming:
                stream.write(rendered.result().data)
    stream.write(b"\n\\end\\\n")


@kernel
def _render(
    trie: Trie,
    parents: Ints,
    first: int,
    last: int,
    spellings: Bytes,
    offsets: Longs,
    ngram: Ints,
    text: Bytes,
) -> int:
    """Write the lines of some nodes of one order, and return their length in bytes."""
    at = 0
    for node in range(first, last):
        at = _put_number(text, at, min(trie.log10_probs[node], np.float32(0)))
        text[at] = TAB
        at += 1
        ancestor = node
        for place in range(len(ngram) - 1, -1, -1):
            ngram[place], ancestor = trie.words[ancestor], parents[ancestor]
        for word in ngram:
            for index in range(offsets[word], offsets[word + 1]):  # With the space after it.
                text[at] = spellings[index]
                at += 1
        is_context = node + 1 < len(trie.children) and trie.children[node + 1] > trie.children[node]
        if is_context or trie.log10_backoffs[node] != 0:
            text[at - 1] = TAB
            at = _put_number(text, at, trie.log10_backoffs[node]) + 1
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
