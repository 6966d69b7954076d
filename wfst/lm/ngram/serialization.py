"""An n-gram model as named arrays, to be stored as a part of some other model."""

from typing import Any

import numpy as np

from wfst.errors import InputError
from wfst.files.archives import Arrays
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lm.ngram.layers import Layer, from_layers, layers_of
from wfst.lm.ngram.model import NgramModel

_COLUMNS = {"contexts": "<i4", "words": "<i4", "log10_probs": "<f4", "log10_backoffs": "<f4"}


def pack(model: NgramModel, name: str) -> dict[str, Any]:
    """Return the model as arrays. The caller stores the vocabulary and the order."""
    return {
        f"{name}_{order}_{column}": getattr(layer, column)
        for order, layer in enumerate(layers_of(model), 1)
        for column in _COLUMNS
    }


def unpack(arrays: Arrays, name: str, vocabulary: list[str], orders: int) -> NgramModel:
    """Return the model that `pack` stored. Kernels trust a trie's links, so each is checked."""
    if vocabulary != sorted({*vocabulary, SENTENCE_START, SENTENCE_END}):
        raise InputError(f"its {name} symbols are damaged.")
    layers, below, size = [], 1, len(vocabulary)
    for order in range(1, max(1, orders) + 1):
        contexts, words, log10_probs, log10_backoffs = columns = [
            arrays[f"{name}_{order}_{column}"].astype(kind) for column, kind in _COLUMNS.items()
        ]
        keys = contexts.astype(np.int64) * size + words
        if not (
            {column.shape for column in columns} == {(size if order == 1 else keys.size,)}
            and np.all((contexts >= 0) & (contexts < below) & (words >= 0) & (words < size))
            and np.all(keys[1:] > keys[:-1])
            and np.isfinite([log10_probs, log10_backoffs]).all()
        ):
            raise InputError(f"its {name} {order}-grams are damaged.")
        layers.append(Layer(contexts, words, log10_probs, log10_backoffs))
        below = len(keys)
    return from_layers(tuple(vocabulary), layers)
