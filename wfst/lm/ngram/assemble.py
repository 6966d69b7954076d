"""Build a model from tables of n-grams in any order, mending what is absent or repeated."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Floats, Ints, Longs, check_int32, offsets_of
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.kernels import kernel
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.trie import LOG_ZERO, ROOT, Trie, find_child, follow

_EXAMPLES = 5


class Table(NamedTuple):
    """The n-grams of one order. A probability of NaN is to be found by backing off."""

    words: Ints  #: A row for each n-gram.
    log10_probs: Floats
    log10_backoffs: Floats

    def rows(self, chosen: Bools | Longs) -> "Table":
        return Table(self.words[chosen], self.log10_probs[chosen], self.log10_backoffs[chosen])

    def plus(self, words: Ints, log10_prob: float) -> "Table":
        """Add n-grams that have one probability and no back-off weight."""
        added = Table(
            words, np.full(len(words), log10_prob, np.float32), np.zeros(len(words), np.float32)
        )
        return join_tables([self, added], words.shape[1])


def empty_table(rows: int, order: int) -> Table:
    """Allocate a table, to be filled."""
    return Table(
        np.empty((rows, order), np.int32), np.empty(rows, np.float32), np.empty(rows, np.float32)
    )


def join_tables(tables: list[Table], order: int) -> Table:
    """Lay tables of one order end to end."""
    return Table._make(map(np.concatenate, zip(empty_table(0, order), *tables, strict=True)))


@dataclass
class Repair:
    """One kind of mending: how often it was done, and the first few n-grams."""

    count: int = 0
    examples: list[str] = field(default_factory=list)

    def add(self, vocabulary: tuple[str, ...], ngrams: Ints) -> None:
        self.count += len(ngrams)
        for ngram in ngrams[: _EXAMPLES - len(self.examples)]:
            self.examples.append(" ".join(vocabulary[word] for word in ngram))


@dataclass
class Repairs:
    misplaced_marks: Repair = field(default_factory=Repair)
    duplicates: Repair = field(default_factory=Repair)
    unigrams: Repair = field(default_factory=Repair)
    contexts: Repair = field(default_factory=Repair)


def assemble(words: list[str], tables: list[Table]) -> tuple[NgramModel, Repairs]:
    """Return the model of `tables`, which it uses up, and what had to be mended.

    Word numbers in `tables` index `words`. Of two equal n-grams the first is kept. An absent
    context is supplied at its backed-off probability. An absent suffix needs nothing: back-off
    passes over it, which gives the same scores.
    """
    vocabulary = tuple(sorted(dict.fromkeys([*words, SENTENCE_START, SENTENCE_END])))
    numbers = {word: number for number, word in enumerate(vocabulary)}
    renumbered = np.array([numbers[word] for word in words], np.int32)
    repairs = Repairs()
    for index, table in enumerate(tables):
        table = table._replace(words=renumbered[table.words])
        misplaced = np.zeros(len(table.words), bool)
        for column in range(index):
            misplaced |= table.words[:, column] == numbers[SENTENCE_END]
            misplaced |= table.words[:, column + 1] == numbers[SENTENCE_START]
        repairs.misplaced_marks.add(vocabulary, table.words[np.flatnonzero(misplaced)])
        tables[index] = table.rows(~misplaced) if misplaced.any() else table

    absent = np.bincount(tables[0].words[:, 0], minlength=len(vocabulary)) == 0
    unigrams = np.flatnonzero(absent).astype(np.int32)[:, None]
    repairs.unigrams.add(vocabulary, unigrams)
    tables[0] = tables[0].plus(unigrams, LOG_ZERO)

    child_counts = _sort_tables(vocabulary, tables, repairs)
    tables[-1].log10_backoffs[:] = 0  # The top order is never a context.
    model = from_sorted(
        vocabulary,
        child_counts,
        [table.words[:, -1] for table in tables],
        [table.log10_probs for table in tables],
        [table.log10_backoffs for table in tables],
    )
    tables.clear()
    return model, repairs


def from_sorted(
    vocabulary: tuple[str, ...],
    child_counts: list[Longs],
    words: list[Ints],
    log10_probs: list[Floats],
    log10_backoffs: list[Floats],
) -> NgramModel:
    """Return the model whose orders are already in the trie's order.

    `child_counts[k]` has, for each n-gram of order `k`, the number that extend it.
    """
    no_weight = np.zeros(1, np.float32)
    children, last_words = _skeleton(child_counts, words)
    trie = Trie(
        children,
        last_words,
        np.concatenate([no_weight, *log10_probs]),
        np.concatenate([no_weight, *log10_backoffs]),
        np.zeros(len(last_words), np.int32),
    )
    _link_suffixes(trie)
    return NgramModel(vocabulary, tuple(map(len, words)), trie)


def _skeleton(child_counts: list[Longs], words: list[Ints]) -> tuple[Ints, Ints]:
    check_int32(1 + sum(map(len, words)), "n-grams")
    children = (1 + offsets_of(np.concatenate(child_counts))).astype(np.int32)
    return children, np.concatenate([np.full(1, -1, np.int32), *words])


def _sort_tables(vocabulary: tuple[str, ...], tables: list[Table], repairs: Repairs) -> list[Longs]:
    """Put each table in the trie's order, and return `child_counts`."""
    child_counts: list[Longs] = []
    while (index := len(child_counts)) < len(tables):
        table = tables[index]
        keys = np.zeros(len(table.words), np.int64)
        if index:
            lower = [shorter.words[:, -1] for shorter in tables[:index]]
            _find_contexts(*_skeleton(child_counts, lower), table.words, keys)
            if keys.min(initial=0) < 0:
                # Supply them, and do the order below again: they may lack contexts in turn.
                contexts = np.unique(table.words[keys < 0, :-1], axis=0)
                repairs.contexts.add(vocabulary, contexts)
                tables[index - 1] = tables[index - 1].plus(contexts, np.nan)
                child_counts.pop()
                continue
            keys -= 1 + sum(map(len, lower[:-1]))
        keys <<= 32
        keys |= table.words[:, -1]
        if np.any(keys[1:] <= keys[:-1]):
            order = np.argsort(keys, kind="stable")
            keys = keys[order]
            is_first = np.append(True, keys[1:] != keys[:-1])
            repairs.duplicates.add(vocabulary, table.words[order[~is_first]])
            tables[index], keys = table.rows(order[is_first]), keys[is_first]
        contexts_below = len(tables[index - 1].words) if index else 1
        child_counts.append(np.bincount(keys >> 32, minlength=contexts_below))
    return child_counts


@kernel
def _find_contexts(children: Ints, words: Ints, ngrams: Ints, contexts: Longs) -> None:
    """Find the node of each n-gram less its last word, or -1."""
    for row in range(len(ngrams)):
        same = row > 0
        for column in range(ngrams.shape[1] - 1):
            same = same and ngrams[row, column] == ngrams[row - 1, column]
        if same:
            contexts[row] = contexts[row - 1]
            continue
        node = ROOT
        for column in range(ngrams.shape[1] - 1):
            if node >= 0:
                node = find_child(children, words, node, ngrams[row, column])
        contexts[row] = node


@kernel
def _link_suffixes(trie: Trie) -> None:
    """Fill in `suffixes`, and each probability that is NaN. Shorter n-grams are done first."""
    for context in range(1, len(trie.children) - 1):
        for node in range(trie.children[context], trie.children[context + 1]):
            suffix, log10_prob = follow(trie, trie.suffixes[context], trie.words[node])
            trie.suffixes[node] = suffix
            if np.isnan(trie.log10_probs[node]):
                trie.log10_probs[node] = trie.log10_backoffs[context] + log10_prob
