"""The tasks of sharded training. Each works on the files of one folder, and returns a summary.

A shard has the n-grams, of every order from 2 up, whose last word but one is in some range. An
n-gram's context, its suffix and the n-grams that extend it to the left all end alike there. So a
shard can be smoothed on its own, given the discounts and the unigrams.

A very common word's n-grams are cut into parts by the word before it. Only its bigrams, which are
no more than the vocabulary, then need the whole: they are added up, and each part is given them.

Short n-grams at a sentence's start are padded on the left with a symbol after the last word.
"""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Bools, Doubles, Ints, Longs, check_int32
from wfst.errors import LimitError
from wfst.lm.ngram.arpa.line_writer import Spellings, spellings_of
from wfst.lm.ngram.arpa.writer import render_rows
from wfst.lm.ngram.training.estimation import Events, estimate
from wfst.lm.ngram.training.settings import Settings, events_of
from wfst.lm.ngram.training.sharded.rows import Run, row_order, summed, word_ranges
from wfst.lm.ngram.training.smoothing import Discounts, Tally, tally_of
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

    def pairs(self, word: int) -> Run:
        """The bigrams of a word whose shard is in parts: two words, count, continuation count."""
        return Run(self.folder / f"pairs-{word}", 4)

    def weighted(self, kind: str, order: int, shard: int) -> Run:
        return Run(self.folder / f"{kind}-{order}-{shard}", order + 1)

    def text(self, order: int, part: int) -> Path:
        return self.folder / f"text-{order}-{part}"


class Shard(NamedTuple):
    words: range  #: The last word but one.
    before: range | None = None  #: In a part of one word's shard, the word before that.


class _Table(NamedTuple):
    """The n-grams of one order. A row's last cell is its count."""

    rows: Ints
    continuations: Ints | None  #: How many distinct words come before each, below the top order.
    suffixes: Ints  #: Each one's place in the order below.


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


def cut_shard(job: Job, words: range, chunks: int) -> list[Shard]:
    """Cut one word's shard into parts that fit."""
    column, sizes = job.settings.order - 3, np.zeros(job.symbols, np.int64)
    for chunk in range(chunks):
        sizes += np.bincount(job.counted(chunk).read(words)[:, column], minlength=job.symbols)
    return [Shard(words, before) for before in word_ranges(sizes, job.rows)]


def merge_shard(job: Job, number: int, shard: Shard, chunks: int) -> tuple[list[Tally], Longs]:
    """Add up a shard's counts. Return its tallies from order 2, and each word's bigrams.

    A part leaves its bigrams out of the tallies, and returns their raw and continuation counts.
    """
    parts: list[Ints] = []
    for chunk in range(chunks):
        parts.append(
            _within(job.counted(chunk).read(shard.words), job.settings.order - 3, shard.before)
        )
        if chunk == chunks - 1 or sum(map(len, parts)) > job.rows:
            rows, parts = np.concatenate(parts), []
            parts.append(rows := summed(rows, job.symbols)[0].copy())
            if len(rows) > job.rows and job.settings.order > 2:
                _refuse_large_shard(job, len(rows))
    job.merged(number).write(rows)
    tallies: list[Tally] = []
    for table in _tables(job, rows):
        tallies.insert(0, tally_of(_events(job, table)[0], job.settings.katz_threshold))
    if shard.before is None:
        return tallies, np.bincount(table.rows[:, 1], minlength=job.symbols - 1)
    pairs = np.zeros((2, job.symbols - 1), np.int64)
    pairs[:, table.rows[:, 1]] = np.array([table.rows[:, 2], table.continuations])
    return [0 * tallies[0], *tallies[1:]], pairs


def join_pairs(job: Job, word: int, pairs: Longs) -> Tally:
    """Write the summed bigram counts of a word whose shard is in parts. Return their tally."""
    check_int32(int(pairs.max()), "occurrences of one bigram", "Train on less text.")
    seen = np.flatnonzero(pairs[0])
    job.pairs(word).write(
        np.stack([np.full_like(seen, word), seen, *pairs[:, seen]], 1, dtype=np.int32)
    )
    return tally_of(_events(job, _whole_pairs(job, word))[0], job.settings.katz_threshold)


def _whole_pairs(job: Job, word: int) -> _Table:
    rows = job.pairs(word).read()
    return _Table(rows[:, :3].copy(), rows[:, 3].copy(), rows[:, 1].copy())


def _within(rows: Ints, column: int, words: range | None) -> Ints:
    if words is None:
        return rows
    return rows[(words.start <= rows[:, column]) & (rows[:, column] < words.stop)]


def _refuse_large_shard(job: Job, rows: int) -> None:
    needed = memory.format_size(rows * bytes_per_row(job.settings.order))
    raise LimitError(
        f"the n-grams around one very common pair of words need {needed}, more than a task has. "
        "Raise `memory`, or lower `jobs` or `order`."
    )


def _tables(job: Job, rows: Ints) -> Iterator[_Table]:
    """Yield each order from the top down to 2."""
    continuations = None
    for _ in range(job.settings.order - 2):
        shorter, suffixes = summed(rows[:, 1:], job.symbols)
        yield _Table(rows, continuations, suffixes)
        lefts = np.bincount(suffixes[rows[:, 0] != job.symbols - 1], minlength=len(shorter))
        rows, continuations = shorter, lefts.astype(np.int32)
    yield _Table(rows, continuations, rows[:, 1].copy())


def _events(job: Job, table: _Table) -> tuple[Ints, Bools]:
    settings, (rows, continuations, _) = job.settings, table
    order, absent = rows.shape[1] - 1, np.append(settings.absent, True)
    no_history = absent | np.append(settings.ends_history, True)
    only_first = no_history | np.append(settings.opens_history, True)
    possible = ~no_history[rows[:, 0]] & ~absent[rows[:, order - 1]]
    for column in range(1, order - 1):
        possible &= ~only_first[rows[:, column]]
    if continuations is not None:
        continuations = np.where(rows[:, 0] == job.start, rows[:, -1], continuations)
    return events_of(rows[:, -1], continuations, rows[:, -2], possible, order, settings)


def smooth_shard(
    job: Job,
    number: int,
    shard: Shard,
    is_first: bool,
    discounts: list[Discounts],
    unigrams: Doubles,
) -> Longs:
    """Write a shard's probabilities and back-off weights. Count them by order and first word.

    Every part of a word's shard smooths its bigrams, and the one that `is_first` writes them.
    """
    settings, lower = job.settings, unigrams
    sizes = np.zeros((settings.order - 1, job.symbols), np.int64)
    tables = list(_tables(job, job.merged(number).read()))
    if shard.before is not None:
        tables[-1] = pairs = _whole_pairs(job, shard.words.start)
        places = pairs.suffixes.searchsorted(tables[-2].rows[:, 2]).astype(np.int32)
        tables[-2] = tables[-2]._replace(suffixes=places)
    for order in range(2, settings.order + 1):
        rows, _, suffixes = table = tables.pop()
        counts, kept = _events(job, table)
        opens = np.append(True, (rows[1:, : order - 1] != rows[:-1, : order - 1]).any(axis=1))
        firsts = np.flatnonzero(opens)
        events = Events(np.append(firsts, len(rows)), counts, kept, suffixes)
        lower, weights = estimate(events, lower, discounts[order - 1], settings.interpolated)
        # As in a whole model's file, a weight is written if it is not 1 or has n-grams after it.
        logs = to_log10(weights)
        is_written = np.logical_or.reduceat(kept, firsts) | (logs != 0)
        if order == 2 and not is_first:
            is_written[:] = kept[:] = False
        contexts = rows[firsts[is_written], :order]
        contexts[:, -1] = logs[is_written].view(np.int32)
        job.weighted("backoffs", order - 1, number).write(contexts)
        rows = rows[kept]
        rows[:, -1] = to_log10(lower[kept]).view(np.int32)
        job.weighted("ngrams", order, number).write(rows)
        sizes[order - 2] = np.bincount(rows[:, 0], minlength=job.symbols)
    return sizes


def render_part(job: Job, order: int, part: int, words: range, shards: int) -> None:
    """Write the ARPA lines of the n-grams of one order that start with `words`."""
    kinds = ["ngrams", "backoffs"][: 1 + (order < job.settings.order)]
    runs = [job.weighted(kind, order, shard) for kind in kinds for shard in range(shards)]
    seconds: Sequence[range | None] = [None]
    if order > 1 and len(words) == 1:  # One word may start more n-grams than a task can hold.
        sizes = np.zeros(job.symbols, np.int64)
        for run in runs:
            sizes += np.bincount(run.read(words)[:, 1], minlength=job.symbols)
        seconds = word_ranges(sizes, job.rows)
    spellings = spellings_of((job.folder / "words").read_bytes())
    partial = job.folder / uuid.uuid4().hex
    with partial.open("wb") as stream:
        for second in seconds:
            parts = [_within(run.read(words), 1, second) for run in runs]
            ngram_count, rows = sum(map(len, parts[:shards])), np.concatenate(parts)
            del parts
            stream.writelines(_lines(rows, ngram_count, spellings, job.symbols))
    partial.replace(job.text(order, part))


def _lines(
    rows: Ints, ngram_count: int, spellings: Spellings, symbols: int
) -> Iterator[memoryview]:
    """Yield ARPA lines. `rows` has the n-grams, and then the back-off weights."""
    order = rows.shape[1] - 1
    # The sort is stable, so a back-off weight comes straight after its n-gram.
    places = row_order(rows, list(range(order)), symbols)
    is_ngram = places < ngram_count
    lines, following = places[is_ngram], np.roll(places, -1)[is_ngram]
    for first in range(0, len(lines), _LINES_AT_ONCE):
        ngrams, after = (rows[a[first : first + _LINES_AT_ONCE]] for a in (lines, following))
        has_weight = following[first : first + _LINES_AT_ONCE] >= ngram_count
        has_weight &= (ngrams[:, :order] == after[:, :order]).all(axis=1)
        weights = np.where(has_weight, after[:, order].view(np.float32), np.float32(np.nan))
        yield render_rows(
            ngrams[:, :order], ngrams[:, order].view(np.float32), weights, spellings
        ).data
