"""Add words to an n-gram model or remove some, keeping the others' relative probabilities."""

from collections.abc import Collection, Mapping

import numpy as np

from wfst import memory
from wfst.arrays import Bools, Doubles, Indices, offsets_of, row_of_each, select_rows
from wfst.errors import InputError
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START, is_unknown
from wfst.lm.grammar import LOG_ZERO
from wfst.lm.ngram.layers import Layer, from_layers, keep_nodes, layers_of
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.normalization import masses_by_order, normalize
from wfst.lm.ngram.tables import Table, assemble, join_tables, tables_of, with_suffixes
from wfst.lm.ngram.trie import from_log10, to_log10


def restricted(model: NgramModel, words: Collection[str]) -> NgramModel:
    """Return the model of `words` alone. `<s>`, `</s>` and the unknown word always stay."""
    boundaries = (SENTENCE_START, SENTENCE_END)
    is_kept = np.array([w in words or w in boundaries or is_unknown(w) for w in model.vocabulary])
    if is_kept.all():
        return model
    layers = layers_of(with_suffixes(model))
    kept: list[Bools] = [is_kept]
    for layer in layers[1:]:
        kept.append(kept[-1][layer.contexts] & is_kept[layer.words])
    return _rescaled(*keep_nodes(model.vocabulary, layers, kept))


def with_words(
    model: NgramModel, unigram_probs: Mapping[str, float], likes: Mapping[str, tuple[str, float]]
) -> NgramModel:
    """Return the model with new words.

    One of `unigram_probs` gets that probability, and is reached by backing off. One of `likes` gets
    another word's n-grams, as word and as history, at a factor times that word's probability.
    """
    if (share := sum(unigram_probs.values())) >= 1:
        raise InputError(f"the new words' probabilities add up to {share:g}, and must leave some.")
    ordered = sorted(likes, key=lambda word: model.word_numbers[likes[word][0]])
    sources = np.array([model.word_numbers[likes[word][0]] for word in ordered], np.int64)
    factors = np.log10([likes[word][1] for word in ordered])
    size = len(model.vocabulary)
    counts = np.bincount(sources, minlength=size + len(ordered))
    tables = [_with_copies(table, counts, factors, size) for table in tables_of(model)]

    is_predicted = tables[0].words[:, 0] != model.word_numbers[SENTENCE_START]
    total = from_log10(tables[0].log10_probs[is_predicted]).sum() / (1 - share)
    numbers = np.arange(len(unigram_probs), dtype=np.int32)[:, None] + size + len(ordered)
    logs = to_log10(total * np.array(list(unigram_probs.values()), np.float64))
    tables[0] = join_tables([tables[0], Table(numbers, logs, np.zeros_like(logs))], 1)
    grown = with_suffixes(assemble([*model.vocabulary, *ordered, *unigram_probs], tables)[0])
    return _rescaled(grown.vocabulary, layers_of(grown))


def _with_copies(table: Table, counts: Indices, log10_factors: Doubles, first: int) -> Table:
    """Add a copy of each n-gram for every new word that is like one of its words.

    `counts` has each word's number of copies, which are numbered in order from `first`.
    """
    offsets, order = offsets_of(counts), table.words.shape[1]
    for column in range(order):
        added = int(counts[table.words[:, column]].sum())
        memory.require(
            30 * order * added,
            f"copying {added:,} n-grams for the new words",
            "Give some a probability, or let them be like rarer words.",
        )
        spans, copies = select_rows(offsets, table.words[:, column])
        new = table.rows(row_of_each(spans).astype(np.int64))
        new.words[:, column] = first + copies
        if column == order - 1:
            new.log10_probs[:] += log10_factors[copies].astype(np.float32)
        table = join_tables([table, new], order)
    return table


def _rescaled(vocabulary: tuple[str, ...], layers: list[Layer]) -> NgramModel:
    """Divide every context by its sum."""
    start = vocabulary.index(SENTENCE_START)
    totals = [mass.totals for mass in masses_by_order(layers, start)]
    for layer, total in zip(layers, totals, strict=True):
        logs = layer.log10_probs
        logs[:] = np.where(
            logs > LOG_ZERO, np.minimum(logs - to_log10(total)[layer.contexts], 0), logs
        )
    normalize(layers, start)
    return from_layers(vocabulary, layers)
