"""The G2P model file: a NumPy `.npz` archive, with nothing pickled."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source
from wfst.files.writing import atomic_file
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.g2p.letter_model import LetterModel
from wfst.g2p.model import G2P, letter_ranges
from wfst.lm.ngram.layers import Layer, from_layers, layers_of
from wfst.lm.ngram.model import NgramModel
from wfst.progress import stage

FORMAT, FORMAT_VERSION = "wfst-g2p", 1
_DIRECTIONS = ("forward", "backward")
_COLUMNS = {"contexts": "<i4", "words": "<i4", "log10_probs": "<f4", "log10_backoffs": "<f4"}


def write_g2p(model: G2P, path: StrPath) -> None:
    """Write `model` atomically."""
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "order": model.forward.order,
        "keep_case": model.keep_case,
        "language": model.language,
        "graphones": model.forward.vocabulary,
    }
    arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    arrays |= {
        "letter_kinds": model.letter_model.kinds,
        "letter_weights": model.letter_model.weights,
    }
    for direction in _DIRECTIONS:
        for order, layer in enumerate(layers_of(getattr(model, direction)), 1):
            arrays |= {f"{direction}_{order}_{name}": getattr(layer, name) for name in _COLUMNS}
    with stage(f"Writing {path}"), atomic_file(path) as stream:
        np.savez_compressed(archive := io.BytesIO(), **arrays)
        stream.write(archive.getbuffer())


def read_g2p(path: StrPath) -> G2P:
    """Read a model that `write_g2p` or `wfst lexicon g2p-train` wrote."""
    with Source(path) as source, stage("Reading the G2P model"):
        source.expect("a model from `wfst lexicon g2p-train`", Kind.ARCHIVE)
        data = source.read_bytes()
        try:
            with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
                return _parse(arrays)
        except (
            ValueError, KeyError, TypeError, AttributeError, IndexError, OSError, EOFError,
            NotImplementedError, RuntimeError, zipfile.BadZipFile, zlib.error,
        ) as error:  # fmt: skip
            raise InputError(f"{source.name}: this is no sound G2P model: {error}") from None


def _parse(arrays: Mapping[str, Any]) -> G2P:
    header = json.loads(arrays["header"].tobytes())
    if (header["format"], header["format_version"]) != (FORMAT, FORMAT_VERSION):
        raise InputError(f"this wfst knows only {FORMAT} version {FORMAT_VERSION}. Upgrade wfst.")
    graphones = tuple(header["graphones"])
    marks = {SENTENCE_START, SENTENCE_END}
    if graphones != tuple(sorted({*graphones, *marks})) or any(
        name[1] != ":" for name in graphones if name not in marks
    ):
        raise InputError("its list of graphones is damaged.")
    forward, backward = (_ngram(arrays, name, graphones, header["order"]) for name in _DIRECTIONS)
    ranges = np.array(list(letter_ranges(graphones).values()), np.int32)
    kinds, weights = (
        arrays["letter_kinds"].astype(np.int32),
        arrays["letter_weights"].astype(np.float32),
    )
    if kinds.shape != (len(ranges),) or weights.ndim != 1 or weights.size.bit_count() != 1:
        raise InputError("its letter model is damaged.")
    letter_model = LetterModel(kinds, ranges, np.nan_to_num(weights))
    return G2P(forward, backward, letter_model, bool(header["keep_case"]), header["language"])


def _ngram(
    arrays: Mapping[str, Any], direction: str, words: tuple[str, ...], orders: int
) -> NgramModel:
    """Kernels trust a trie's links, so every one is checked."""
    layers, below = [], 1
    for order in range(1, max(1, orders) + 1):
        contexts, last_words, log10_probs, log10_backoffs = columns = [
            arrays[f"{direction}_{order}_{name}"].astype(kind) for name, kind in _COLUMNS.items()
        ]
        keys = contexts.astype(np.int64) * len(words) + last_words
        if not (
            {column.shape for column in columns} == {(len(words) if order == 1 else keys.size,)}
            and np.all(
                (contexts >= 0) & (contexts < below) & (last_words >= 0) & (last_words < len(words))
            )
            and np.all(keys[1:] > keys[:-1])
            and np.isfinite([log10_probs, log10_backoffs]).all()
        ):
            raise InputError(f"its {direction} {order}-grams are damaged.")
        layers.append(Layer(contexts, last_words, log10_probs, log10_backoffs))
        below = len(keys)
    return from_layers(words, layers)
