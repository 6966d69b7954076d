"""Tables of n-grams in any order, and the model that they make once gaps are repaired."""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Floats, Ints, Longs
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.kernels import kernel
from wfst.lm.grammar import LOG_ZERO
from wfst.lm.ngram.layers import Layer, from_layers, skeleton
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.trie import ROOT, find_child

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
    """Lay tables of one order end to end. One table alone is not copied."""
    if len(tables) == 1:
        return tables[0]
    return Table._make(map(np.concatenate, zip(empty_table(0, order), *tables, strict=True)))


@dataclass
class Repair:
    """One kind of repair: how often it was done, and the first few n-grams."""

    count: int = 0
    examples: list[str] = field(default_factory=list)

    def add(self, vocabulary: tuple[str, ...], ngrams: Ints) -> None:
        self.count += len(ngrams)
        for ngram in ngrams[: _EXAMPLES - len(self.examples)]:
            self.examples.append(" ".join(vocabulary[word] for word in ngram))


@dataclass
class Repairs:
    misplaced_boundaries: Repair = field(default_factory=Repair)
    duplicates: Repair = field(default_factory=Repair)
    unigrams: Repair = field(default_factory=Repair)
    contexts: Repair = field(default_factory=Repair)


def assemble(words: list[str], tables: list[Table]) -> tuple[NgramModel, Repairs]:
    """Return the model of `tables`, which it uses up, and what had to be repaired.

    Word numbers in `tables` index `words`. Of two equal n-grams the first is kept. An absent
    context is supplied at its backed-off probability. An absent suffix needs nothing: back-off
    passes over it, which gives the same scores.
    """
    vocabulary = tuple(sorted(dict.fromkeys([*words, SENTENCE_START, SENTENCE_END])))
    numbers = dict(zip(vocabulary, itertools.count()))
    renumbered = np.fromiter(map(numbers.__getitem__, words), np.int32, len(words))
    repairs, boundaries = Repairs(), (numbers[SENTENCE_START], numbers[SENTENCE_END])
    for index, table in enumerate(tables):
        table = table._replace(words=np.require(table.words, np.int32, ["C", "W"]))
        _renumber(
            table.words, renumbered, *boundaries, misplaced := np.empty(len(table.words), bool)
        )
        repairs.misplaced_boundaries.add(vocabulary, table.words[np.flatnonzero(misplaced)])
        tables[index] = table.rows(~misplaced) if misplaced.any() else table

    absent = np.bincount(tables[0].words[:, 0], minlength=len(vocabulary)) == 0
    unigrams = np.flatnonzero(absent).astype(np.int32)[:, None]
    repairs.unigrams.add(vocabulary, unigrams)
    tables[0] = tables[0].plus(unigrams, LOG_ZERO)

    layers = _sort_tables(vocabulary, tables, repairs)
    tables.clear()
    return from_layers(vocabulary, layers), repairs


@kernel
def _renumber(ngrams: Ints, numbers: Ints, start: int, end: int, misplaced: Bools) -> None:
    """Give n-grams' words their final numbers, and find those with `<s>` or `</s>` inside."""
    for row in range(len(ngrams)):
        ngrams[row, 0], misplaced[row] = numbers[ngrams[row, 0]], False
        for column in range(1, ngrams.shape[1]):
            ngrams[row, column] = numbers[ngrams[row, column]]
            misplaced[row] |= ngrams[row, column - 1] == end or ngrams[row, column] == start


def tables_of(model: NgramModel) -> list[Table]:
    """Return the model's n-grams, in the order of its nodes."""
    trie = model.trie
    parents, tables = model.parents(), []
    ngrams = np.empty((1, 0), np.int32)
    for order in range(1, model.order + 1):
        nodes = model.nodes(order)
        contexts = ngrams[parents[nodes] - model.nodes(order - 1).start]
        ngrams = np.column_stack([contexts, trie.words[nodes]])
        tables.append(Table(ngrams, trie.log10_probs[nodes], trie.log10_backoffs[nodes]))
    return tables


def with_suffixes(model: NgramModel) -> NgramModel:
    """Return a model with the same scores in which each n-gram's suffix is an n-gram too."""
    trie = model.trie
    orders = range(2, model.order + 1)
    if all(np.all(trie.suffixes[model.nodes(n)] >= model.nodes(n - 1).start) for n in orders):
        return model
    tables = tables_of(model)
    for order in reversed(orders):  # Those that are there already are dropped as duplicates.
        tables[order - 2] = tables[order - 2].plus(tables[order - 1].words[:, 1:], np.nan)
    return assemble(list(model.vocabulary), tables)[0]


def _sort_tables(vocabulary: tuple[str, ...], tables: list[Table], repairs: Repairs) -> list[Layer]:
    """Put each table in the trie's order, and return them as layers."""
    layers: list[Layer] = []
    while (index := len(layers)) < len(tables):
        table = tables[index]
        contexts, first = (
            np.empty(len(table.words), np.int32),
            sum(len(own.words) for own in layers[:-1]),
        )
        is_sorted = _find_contexts(*skeleton(layers), table.words, first + (index > 0), contexts)
        if contexts.min(initial=0) < 0:
            # Supply them, and do the order below again: they may lack contexts in turn.
            lacking = np.unique(table.words[contexts < 0, :-1], axis=0)
            repairs.contexts.add(vocabulary, lacking)
            tables[index - 1] = tables[index - 1].plus(lacking, np.nan)
            layers.pop()
            continue
        if not is_sorted:
            keys = contexts.astype(np.int64) << 32 | table.words[:, -1]
            order = np.argsort(keys, kind="stable")
            keys = keys[order]
            is_first = np.append(True, keys[1:] != keys[:-1])
            repairs.duplicates.add(vocabulary, table.words[order[~is_first]])
            table, contexts = table.rows(order[is_first]), contexts[order[is_first]]
            tables[index] = table
        layers.append(Layer(contexts, table.words[:, -1], table.log10_probs, table.log10_backoffs))
    return layers


@kernel
def _find_contexts(children: Ints, words: Ints, ngrams: Ints, first: int, contexts: Ints) -> bool:
    """Find the node of each n-gram less its last word, counted from `first`, or a negative number.

    Return whether the n-grams are in order, with no two alike.
    """
    is_sorted, last = True, ngrams.shape[1] - 1
    for row in range(len(ngrams)):
        same = row > 0
        for column in range(last):
            same = same and ngrams[row, column] == ngrams[row - 1, column]
        if same:
            contexts[row] = contexts[row - 1]
            is_sorted &= ngrams[row, last] > ngrams[row - 1, last]
            continue
        node = ROOT
        for column in range(last):
            if node >= 0:
                node = find_child(children, words, node, ngrams[row, column])
        contexts[row] = node - first
        is_sorted &= row == 0 or contexts[row] > contexts[row - 1]
    return is_sorted
