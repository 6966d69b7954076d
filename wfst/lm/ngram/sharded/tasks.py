"""The four kinds of task. Each reads and writes files of one folder, and returns a summary.

A shard has the n-grams, of every order from 2 up, whose last word but one is in some range. An
n-gram's context, its suffix and the n-grams that extend it to the left all end alike there. So a
shard can be smoothed on its own, given the discounts and the unigrams.

Short n-grams at a sentence's start are padded on the left with a symbol after the last word.
"""

import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wfst import memory
from wfst.arrays import Bools, Doubles, Ints, Longs
from wfst.errors import LimitError
from wfst.lm.ngram.arpa_writing import render_rows, spellings_of
from wfst.lm.ngram.estimation import Events, estimate
from wfst.lm.ngram.settings import Settings, events_of
from wfst.lm.ngram.sharded.rows import Run, row_order, summed
from wfst.lm.ngram.smoothing import Discounts, Tally, tally_of
from wfst.lm.ngram.trie import to_log10

_LINES_AT_ONCE = 1 << 14


def bytes_per_row(order: int) -> int:
    """The most that any task has been seen to hold for each of its rows, with a margin."""
    return 70 + 22 * order


@dataclass(frozen=True, eq=False)
class Job:
    folder: Path
    settings: Settings
    start: int
    rows: int  #: How many a task may hold.

    @property
    def symbols(self) -> int:
        return len(self.settings.absent) + 1

    def chunk(self, number: int) -> Run:
        return Run(self.folder / f"tokens-{number}", 1)

    def counted(self, chunk: int) -> Run:
        order = self.settings.order
        return Run(self.folder / f"counted-{chunk}", order + 1, order - 2)

    def merged(self, shard: int) -> Run:
        return Run(self.folder / f"merged-{shard}", self.settings.order + 1)

    def weighted(self, kind: str, order: int, shard: int) -> Run:
        return Run(self.folder / f"{kind}-{order}-{shard}", order + 1)

    def text(self, order: int, part: int) -> Path:
        return self.folder / f"text-{order}-{part}"


def count_chunk(job: Job, chunk: int) -> Longs:
    """Count the n-grams that end in a chunk. Return how many each last word but one has.

    A chunk opens with the last few tokens of the one before, which are only history.
    """
    order, tokens = job.settings.order, job.chunk(chunk).read()[:, 0]
    windows = np.lib.stride_tricks.sliding_window_view(tokens, order)
    is_event = windows[:, -1] != job.start
    rows = np.ones((np.count_nonzero(is_event), order + 1), np.int32)
    is_before = np.zeros(len(rows), bool)
    for column in reversed(range(order)):
        rows[:, column] = np.where(is_before, job.symbols - 1, windows[:, column][is_event])
        is_before |= rows[:, column] == job.start
    rows = summed(rows, job.symbols, order - 2)[0]
    job.counted(chunk).write(rows)
    return np.bincount(rows[:, order - 2], minlength=job.symbols)


def merge_shard(job: Job, shard: int, words: range, chunks: int) -> tuple[list[Tally], Longs]:
    """Add up a shard's counts. Return its tallies from order 2, and each word's bigrams."""
    parts: list[Ints] = []
    for chunk in range(chunks):
        parts.append(job.counted(chunk).read(words))
        if chunk == chunks - 1 or sum(map(len, parts)) > job.rows:
            rows, parts = np.concatenate(parts), []
            parts.append(rows := summed(rows, job.symbols)[0].copy())
            if len(rows) > job.rows:
                _refuse_large_shard(job, len(rows))
    job.merged(shard).write(rows)
    tallies = []
    for table, counts, _, _ in _orders(job, rows):
        tallies.append(tally_of(counts, job.settings.katz_threshold))
        last_words = table[:, -2]
    return tallies[::-1], np.bincount(last_words, minlength=job.symbols - 1)


def _refuse_large_shard(job: Job, rows: int) -> None:
    needed = memory.format_size(rows * bytes_per_row(job.settings.order))
    raise LimitError(
        f"the n-grams around one very common word need {needed}, more than a task may take. "
        "Raise --memory, or lower --jobs or --order."
    )


def _orders(job: Job, rows: Ints) -> Iterator[tuple[Ints, Ints, Bools, Ints]]:
    """Yield, from the top order down to 2: the rows, their events, and their suffixes' places."""
    settings, padding, left_words = job.settings, job.symbols - 1, None
    absent = np.append(settings.absent, True)
    no_history = absent | np.append(settings.ends_history, True)
    only_first = no_history | np.append(settings.opens_history, True)
    for order in range(settings.order, 1, -1):
        possible = ~no_history[rows[:, 0]] & ~absent[rows[:, order - 1]]
        for column in range(1, order - 1):
            possible &= ~only_first[rows[:, column]]
        if left_words is not None:
            left_words = np.where(rows[:, 0] == job.start, rows[:, -1], left_words)
        counts, kept = events_of(rows[:, -1], left_words, rows[:, -2], possible, order, settings)
        if order == 2:
            yield rows, counts, kept, rows[:, 1].copy()
            return
        shorter, suffixes = summed(rows[:, 1:], job.symbols)
        yield rows, counts, kept, suffixes
        left_words = np.bincount(suffixes[rows[:, 0] != padding], minlength=len(shorter))
        rows, left_words = shorter, left_words.astype(np.int32)


def smooth_shard(job: Job, shard: int, discounts: list[Discounts], unigrams: Doubles) -> Longs:
    """Write a shard's probabilities and back-off weights. Count them by order and first word."""
    settings, lower = job.settings, unigrams
    sizes = np.zeros((settings.order - 1, job.symbols), np.int64)
    orders = list(_orders(job, job.merged(shard).read()))
    for order in range(2, settings.order + 1):
        rows, counts, kept, suffixes = orders.pop()
        opens = np.append(True, (rows[1:, : order - 1] != rows[:-1, : order - 1]).any(axis=1))
        firsts = np.flatnonzero(opens)
        events = Events(np.append(firsts, len(rows)), counts, kept, suffixes)
        lower, weights = estimate(events, lower, discounts[order - 1], settings.interpolated)
        # As in a whole model's file, a weight is written if it is not 1 or has n-grams after it.
        logs = to_log10(weights)
        is_written = np.logical_or.reduceat(kept, firsts) | (logs != 0)
        contexts = rows[firsts[is_written], :order]
        contexts[:, -1] = logs[is_written].view(np.int32)
        job.weighted("backoffs", order - 1, shard).write(contexts)
        rows = rows[kept]
        rows[:, -1] = to_log10(lower[kept]).view(np.int32)
        job.weighted("ngrams", order, shard).write(rows)
        sizes[order - 2] = np.bincount(rows[:, 0], minlength=job.symbols)
    return sizes


def render_part(job: Job, order: int, part: int, words: range, shards: int) -> None:
    """Write the ARPA lines of the n-grams of one order that start with `words`."""
    kinds = ["ngrams", "backoffs"][: 1 + (order < job.settings.order)]
    parts = [job.weighted(kind, order, n).read(words) for kind in kinds for n in range(shards)]
    ngram_count, rows = sum(map(len, parts[:shards])), np.concatenate(parts)
    del parts
    # The sort is stable, so a back-off weight comes straight after its n-gram.
    places = row_order(rows, list(range(order)), job.symbols)
    is_ngram = places < ngram_count
    lines, following = places[is_ngram], np.roll(places, -1)[is_ngram]
    spellings = spellings_of((job.folder / "words").read_bytes())
    partial = job.folder / uuid.uuid4().hex
    with partial.open("wb") as stream:
        for first in range(0, len(lines), _LINES_AT_ONCE):
            own, after = (rows[a[first : first + _LINES_AT_ONCE]] for a in (lines, following))
            has_weight = following[first : first + _LINES_AT_ONCE] >= ngram_count
            has_weight &= (own[:, :order] == after[:, :order]).all(axis=1)
            weights = np.where(has_weight, after[:, order].view(np.float32), np.float32(np.nan))
            logs = own[:, order].view(np.float32)
            stream.write(render_rows(own[:, :order], logs, weights, spellings).data)
    partial.replace(job.text(order, part))
