"""Write ARPA files that KenLM and Kaldi both read: tabs, true counts, finite weights."""

from collections.abc import Sequence
from typing import IO

import numpy as np

from wfst.arrays import Bytes, Floats, Ints
from wfst.lm.ngram.arpa.line_writer import (
    NUMBER_BYTES,
    SLACK,
    Spellings,
    lengths_of,
    render_ngrams,
    render_nodes,
    spellings_of,
)
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.tables import with_suffixes
from wfst.progress import Stage
from wfst.workers import open_workers

_BUFFER_BYTES = 1 << 23
_MOST_LINES = 1 << 15
_THREADS = 2
ARPA_END = b"\n\\end\\\n"


def arpa_header(counts: Sequence[int]) -> bytes:
    lines = "".join(f"ngram {order}={count}\n" for order, count in enumerate(counts, 1))
    return f"\\data\\\n{lines}".encode()


def section_heading(order: int) -> bytes:
    return f"\n\\{order}-grams:\n".encode()


def render_rows(
    ngrams: Ints, log10_probs: Floats, log10_backoffs: Floats, words: Spellings
) -> Bytes:
    """Return the lines of some n-grams of one order. A back-off weight of NaN is left out."""
    size = int(lengths_of(words)[ngrams].sum()) + 2 * NUMBER_BYTES * len(ngrams) + SLACK
    probs, backoffs = np.ascontiguousarray(log10_probs), np.ascontiguousarray(log10_backoffs)
    text = np.empty(size, np.uint8)
    return text[: render_ngrams(np.ascontiguousarray(ngrams), probs, backoffs, words, text)]


def write_arpa(model: NgramModel, stream: IO[bytes], progress: Stage) -> None:
    """Write n-grams in sorted order, with six decimals. Absent suffixes are supplied."""
    model = with_suffixes(model)
    words, spare = spellings_of(" ".join([*model.vocabulary, ""]).encode()), list[Bytes]()
    line_bytes = model.order * int(lengths_of(words).max()) + 2 * NUMBER_BYTES
    step = min(_MOST_LINES, _BUFFER_BYTES // line_bytes, max(model.counts))

    def render(order: int, first: int, last: int) -> tuple[Bytes, int, int]:
        try:
            text = spare.pop()  # Fresh memory is slow to touch.
        except IndexError:
            text = np.empty(step * line_bytes + SLACK, np.uint8)
        path = np.full(order, first, np.int32)
        for place in range(order - 2, -1, -1):
            path[place] = model.trie.children.searchsorted(path[place + 1], "right") - 1
        return text, render_nodes(model.trie, first, last, path, words, text), last

    stream.write(arpa_header(model.counts))
    with open_workers(_THREADS) as workers:
        for order in range(1, model.order + 1):
            stream.write(section_heading(order))
            starts = range(model.nodes(order).start, end := model.nodes(order).stop, step)
            spans = ((order, first, min(first + step, end)) for first in starts)
            for text, size, done in workers.map(render, spans):
                stream.write(text[:size].data)
                spare.append(text)
                progress.update(done)
    stream.write(ARPA_END)
