"""The arrays in which a lexicon keeps its entries."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst.arrays import Ints, Longs, offsets_of


class PackedEntries(NamedTuple):
    """The first five fields of a `Lexicon`, which describes them."""

    words: tuple[str, ...]
    phones: tuple[str, ...]
    entry_words: Ints
    offsets: Longs
    entry_phones: Ints


def pack_entries(words: Sequence[str], pronunciations: Sequence[Sequence[str]]) -> PackedEntries:
    """Number the words and the phones, and put all pronunciations into one array."""
    vocabulary, entry_words = number_symbols(words)
    phones, entry_phones = number_symbols(list(itertools.chain.from_iterable(pronunciations)))
    offsets = offsets_of(np.fromiter(map(len, pronunciations), np.int64, len(pronunciations)))
    return PackedEntries(vocabulary, phones, entry_words, offsets, entry_phones)


def number_symbols(symbols: Sequence[str]) -> tuple[tuple[str, ...], Ints]:
    """Return the distinct symbols in order, and the index among them of each of `symbols`."""
    names = tuple(sorted(dict.fromkeys(symbols)))
    numbers = dict(zip(names, itertools.count()))
    return names, np.fromiter(map(numbers.__getitem__, symbols), np.int32, len(symbols))


def merge_numberings(
    names: tuple[str, ...], numbers: Ints, more_names: tuple[str, ...], more_numbers: Ints
) -> tuple[tuple[str, ...], Ints]:
    """Join two results of `number_symbols` into one."""
    merged, places = number_symbols(names + more_names)
    return merged, places[np.append(numbers, more_numbers + len(names))]
