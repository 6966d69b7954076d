"""From text files to an ARPA file, in bounded memory. The bytes are those of `train_ngram`."""

import itertools
import shutil
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Literal

import numpy as np

from wfst.arrays import Ints, Longs, check_int32
from wfst.errors import LimitError, counted
from wfst.files import StrPath
from wfst.files.writing import atomic_file, is_stream, scratch_folder
from wfst.lm.grammar import Forced
from wfst.lm.ngram.arpa.writer import ARPA_END, arpa_header, section_heading
from wfst.lm.ngram.training.settings import (
    events_of,
    smooth_unigrams,
    training_options,
    warn_of_fallbacks,
)
from wfst.lm.ngram.training.sharded import tasks
from wfst.lm.ngram.training.sharded.rows import word_ranges
from wfst.lm.ngram.training.sharded.tasks import Job, Shard
from wfst.lm.ngram.training.smoothing import KATZ_THRESHOLD, Smoothing, Tally, tally_of
from wfst.lm.ngram.trie import to_log10
from wfst.lm.vocabulary import ChosenVocabulary, choose_words
from wfst.memory import available, capped, format_size
from wfst.progress import stage
from wfst.public import public
from wfst.text.corpus import END, CorpusBuilder, read_into
from wfst.text.utterance_ids import TextFormat
from wfst.workers import Workers, open_workers, usable_cores

#: What a process takes for its code and small arrays, beyond its size when the text has been read.
_RESERVE = 60 << 20
_LEAST_ROWS = 1 << 16
DEFAULT_TASK_MEMORY = 1 << 30


@public
def train_arpa(
    paths: StrPath | Iterable[StrPath],
    output: StrPath,
    *,
    memory: int | None = None,
    scheduler: str | None = None,
    jobs: int | None = None,
    temp: StrPath | None = None,
    lowercase: bool | None = None,
    punctuation: bool = False,
    split_contractions: bool = False,
    format: TextFormat = "auto",
    encoding: str | None = None,
    order: int = 3,
    smoothing: Smoothing = "kneser-ney",
    interpolate: bool | None = None,
    cutoffs: int | Sequence[int] = (),
    katz_threshold: int = KATZ_THRESHOLD,
    vocabulary: Iterable[str] | None = None,
    top: int | None = None,
    min_count: int | None = None,
    vocab_type: Literal[0, 1, 2] = 1,
    oov_fraction: float = 0.5,
    cues: Iterable[str] = (),
    force_backoff: Forced | None = None,
    force_backoff_unk: Forced | None = None,
) -> list[int]:
    """Train an n-gram model from text files to an ARPA file, in bounded memory.

    It works through shards on disk, and writes the bytes that `read_corpus`, `train_ngram` and
    `write_grammar` would.

    Args:
        paths: The text files.
        output: The ARPA file to write.
        memory: In bytes, the bound on this process, or with a `scheduler` on each task.
        scheduler: The address of a Dask cluster, whose workers must all see `temp`.
        jobs: How many tasks run at a time on this machine.
        temp: Where the shards go. By default that is beside `output`.
        lowercase: Whether to lower the words. By default only CoNLL-U's are lowered.
        punctuation: Keep CoNLL-U's punctuation.
        split_contractions: Take the parts of CoNLL-U's contractions.
        format: Where the files have utterance ids, as in `read_corpus`.
        encoding: The code page of any file that is not Unicode.
        order: The length of the longest n-grams.
        smoothing: `kneser-ney` (modified), `katz` (Good-Turing), `witten-bell`, `absolute`,
            `linear` or `add-one`.
        interpolate: Whether to take the method's interpolated form, or its back-off form. By
            default only Kneser-Ney is interpolated.
        cutoffs: Drop the n-grams seen this often or less, as KenLM's `--prune` does: one count for
            every order from bigrams up, or one for each.
        katz_threshold: The highest count that Good-Turing discounts.
        vocabulary: Keep only these words. Alone, it also keeps those that the text lacks.
        top: Keep only this many of the commonest words.
        min_count: Keep only the words that occur this often.
        vocab_type: As in the CMU-Cambridge toolkit. 0 is closed, with no `<unk>`. 1 counts other
            words as `<unk>`. 2 gives `<unk>` only a unigram.
        oov_fraction: For type 2, `<unk>`'s share of the unigrams' discounted mass.
        cues: Context cues: words that may be in a history, but are never predicted.
        force_backoff: Cut histories at `<s>` and the cues. `inclusive` keeps the cue in the
            history, and `exclusive` does not.
        force_backoff_unk: The same, at `<unk>`.

    Returns:
        Each order's n-gram count.

    Raises:
        InputError: The text or an option cannot be used.
        LimitError: `memory` is too little for the vocabulary.
        OutputError: The model or the shards could not be written.
        DependencyError: There is a `scheduler`, and the `cluster` extra is not installed.
    """
    options = training_options(
        order=order, smoothing=smoothing, interpolate=interpolate, cutoffs=cutoffs,
        katz_threshold=katz_threshold, vocabulary=vocabulary, top=top, min_count=min_count,
        vocab_type=vocab_type, oov_fraction=oov_fraction, cues=cues,
        force_backoff=force_backoff, force_backoff_unk=force_backoff_unk,
    )  # fmt: skip
    default = Path() if is_stream(output) else Path(output).absolute().parent
    beside = Path(temp) if temp else default
    threads = jobs or usable_cores()
    with scratch_folder(beside / "shards") as folder, open_workers(threads, scheduler) as workers:
        with (folder / "read").open("w+b") as spilled:
            builder = CorpusBuilder(partial(_spill, spilled, None if scheduler else memory))
            name = read_into(
                builder, paths, lowercase, punctuation, split_contractions, format, encoding
            )
            words, numbers = builder.numbering(name)
            del builder
            counts = np.zeros(len(words) + 1, np.int64)
            for tokens in _sentences(spilled, numbers, 1 << 18):
                counts += np.bincount(tokens + 1, minlength=len(counts))
            chosen = choose_words(words, counts[1:], *options.limits, options.cues)
            rows = _task_rows(memory, None if scheduler else threads, chosen, options.order)
            job = Job(folder, options.settings(chosen), chosen.start, rows)
            chunks = _write_chunks(job, _sentences(spilled, numbers, 1 << 18), chosen)
        (folder / "read").unlink()
        (folder / "words").write_bytes(" ".join([*chosen.vocabulary, ""]).encode())
        totals = np.bincount(chosen.numbers, counts[1:], len(chosen.vocabulary)).astype(np.int64)
        totals[[chosen.start, chosen.end]] = counts[0]
        with atomic_file(output) as stream:
            return _train(job, workers, chunks, totals, chosen, stream)


def _spill(stream: IO[bytes], cap: int | None, tokens: Ints) -> None:
    with capped(cap):
        if available() == 0:
            raise LimitError(
                "the program and the words read so far fill the memory. Raise `memory`: even a "
                "small text needs about 300M."
            )
    stream.write(tokens.data)


def _task_rows(cap: int | None, threads: int | None, chosen: ChosenVocabulary, order: int) -> int:
    """Return how many rows a task may hold. `threads` is None where tasks run elsewhere."""
    if threads is None:
        room = cap or DEFAULT_TASK_MEMORY
    else:
        with capped(cap):
            room = (available() - _RESERVE) // threads
        room = room if cap else min(room, DEFAULT_TASK_MEMORY)
    # Each task, and each result that waits, has a few arrays as long as the vocabulary.
    rows = (room - 40 * order * len(chosen.vocabulary)) // tasks.bytes_per_row(order)
    if rows < _LEAST_ROWS:
        lacking = (_LEAST_ROWS - rows) * tasks.bytes_per_row(order) * (threads or 1)
        raise LimitError(
            f"training on {len(chosen.vocabulary):,} words needs at least "
            f"{format_size(lacking)} more memory. Raise `memory`, or lower `jobs`."
        )
    return min(rows, 1 << 27)


def _sentences(spilled: IO[bytes], numbers: Ints, size: int) -> Iterator[Ints]:
    """Yield the text's final tokens in pieces, with one `END` after each sentence."""
    spilled.seek(0)
    follows_word = False
    while data := spilled.read(4 * size):
        is_word = (tokens := numbers[np.frombuffer(data, np.int32)]) != END
        yield tokens[is_word | np.append(follows_word, is_word[:-1])]
        follows_word = is_word[-1]


def _write_chunks(job: Job, pieces: Iterator[Ints], chosen: ChosenVocabulary) -> int:
    """Write the text with `<s>` and `</s>`, in chunks that overlap. Return how many."""
    overlap, numbers = (
        job.settings.order - 1,
        np.append(chosen.numbers, chosen.end).astype(np.int32),
    )
    held, count = [np.full(overlap + 1, chosen.start, np.int32)], 0
    for piece in itertools.chain(pieces, [None]):
        if piece is not None:
            held.append(np.insert(numbers[piece], np.flatnonzero(piece == END) + 1, chosen.start))
        while sum(map(len, held)) > (overlap if piece is None else job.rows + overlap):
            tokens = np.concatenate(held)
            job.chunk(count).write(tokens[: job.rows + overlap, None])
            held, count = [tokens[job.rows :].copy()], count + 1
    return count


def _train(
    job: Job,
    workers: Workers,
    chunks: int,
    totals: Longs,
    chosen: ChosenVocabulary,
    stream: IO[bytes],
) -> list[int]:
    settings, order = job.settings, job.settings.order
    shards, tallies, continuations = _count(job, workers, chunks) if order > 1 else ([], [], None)
    check_int32(int(totals.max()), "occurrences of one word", "Train on less text.")
    words = np.arange(len(totals))
    counts, _ = events_of(totals, continuations, words, ~settings.absent, 1, settings)
    counts = counts.astype(np.int32)
    tallies.insert(0, tally_of(counts, settings.katz_threshold))
    discounts = [settings.discounts(tally) for tally in tallies]
    warn_of_fallbacks(settings, discounts)
    unigrams = smooth_unigrams(counts, discounts[0], chosen.unknown, settings)

    sizes = np.zeros((order, job.symbols), np.int64)
    sizes[0, :-1] = settings.listed(chosen.unknown)
    rows = np.stack([words, to_log10(unigrams).view(np.int32)], axis=1).astype(np.int32)
    for shard in range(max(len(shards), 1)):
        job.weighted("ngrams", 1, shard).write(rows[sizes[0, :-1] > 0][: None if shard == 0 else 0])
    with stage("Smoothing", len(shards)) as progress:
        firsts = [n == 0 or shard.words != shards[n - 1].words for n, shard in enumerate(shards)]
        work = ((job, n, shard, firsts[n], discounts, unigrams) for n, shard in enumerate(shards))
        for shard, shard_sizes in enumerate(workers.map(tasks.smooth_shard, work)):
            sizes[1:] += shard_sizes
            progress.update(shard)
    _write(job, workers, sizes, max(len(shards), 1), stream)
    return list(sizes.sum(axis=1).tolist())


def _count(job: Job, workers: Workers, chunks: int) -> tuple[list[Shard], list[Tally], Ints]:
    """Return the shards, the tallies from order 2, and the words before each word."""
    with stage("Counting", chunks) as progress:
        sizes = np.zeros(job.symbols, np.int64)
        for done, chunk_sizes in enumerate(
            workers.map(tasks.count_chunk, ((job, n) for n in range(chunks)))
        ):
            sizes += chunk_sizes
            progress.update(done)
        progress.result = counted(chunks, "chunk")
    ranges = word_ranges(sizes, job.rows)
    large = [w for w in ranges if sizes[w.start] > job.rows and job.settings.order > 2]
    parts = dict(
        zip(large, workers.map(tasks.cut_shard, ((job, w, chunks) for w in large)), strict=True)
    )
    shards = [shard for words in ranges for shard in parts.get(words, [Shard(words)])]
    with stage("Merging", len(shards)) as progress:
        tallies, continuations, pairs = [], np.zeros(job.symbols - 1, np.int32), None
        merged = workers.map(
            tasks.merge_shard, ((job, *both, chunks) for both in enumerate(shards))
        )
        for done, (shard, (shard_tallies, bigrams)) in enumerate(zip(shards, merged, strict=True)):
            tallies.append(shard_tallies)
            if shard.before is None:
                continuations += bigrams
            else:
                pairs = bigrams if pairs is None else pairs + bigrams
                if shard == parts[shard.words][-1]:
                    shard_tallies[0] = tasks.join_pairs(job, shard.words.start, pairs)
                    continuations, pairs = continuations + (pairs[0] > 0), None
            progress.update(done)
        progress.result = counted(len(shards), "shard")
    for chunk in range(chunks):
        job.chunk(chunk).path.unlink()
        job.counted(chunk).path.unlink()
    return shards, list(np.sum(tallies, axis=0)), continuations


def _write(job: Job, workers: Workers, sizes: Longs, shards: int, stream: IO[bytes]) -> None:
    stream.write(arpa_header(sizes.sum(axis=1).tolist()))
    with stage("Writing the model", len(sizes)) as progress:
        for order, order_sizes in enumerate(sizes, 1):
            stream.write(section_heading(order))
            work = (
                (job, order, n, words, shards)
                for n, words in enumerate(word_ranges(order_sizes, job.rows))
            )
            for part, _ in enumerate(workers.map(tasks.render_part, work)):
                with job.text(order, part).open("rb") as text:
                    shutil.copyfileobj(text, stream)
                job.text(order, part).unlink()
            progress.update(order)
    stream.write(ARPA_END)
