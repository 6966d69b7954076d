"""The G2P model file."""

from typing import Any

import numpy as np

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.archives import Arrays, read_archive, write_archive
from wfst.files.manifests import Format
from wfst.files.writing import writing
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.g2p.letter_model import LetterModel
from wfst.g2p.model import G2P, letter_ranges
from wfst.lm.ngram.serialization import pack, unpack
from wfst.progress import stage
from wfst.public import public

FORMAT = Format("wfst-g2p", 1)


@public
def write_g2p(model: G2P, path: StrPath) -> None:
    """Write a G2P model, for `read_g2p`.

    Args:
        model: The model.
        path: The file to write.

    Raises:
        OutputError: It could not be written. What was there before is unchanged.
    """
    header = {
        "order": model.forward.order,
        "keep_case": model.keep_case,
        "language": model.language,
        "graphones": model.forward.vocabulary,
    }
    arrays = {
        "letter_kinds": model.letter_model.kinds,
        "letter_weights": model.letter_model.weights,
    }
    arrays |= pack(model.forward, "forward") | pack(model.backward, "backward")
    with writing(path):
        write_archive(path, FORMAT, header, arrays)


@public
def read_g2p(path: StrPath) -> G2P:
    """Read a G2P model.

    Args:
        path: A file from `write_g2p` or `wfst lexicon g2p-train`.

    Returns:
        The model.

    Raises:
        InputError: The file is missing, damaged or of another kind.
    """
    with stage("Reading the G2P model"):
        return read_archive(path, FORMAT, "a model from `wfst lexicon g2p-train`", _parse)


def _parse(header: Any, arrays: Arrays) -> G2P:
    graphones = header["graphones"]
    if any(name[1] != ":" for name in graphones if name not in (SENTENCE_START, SENTENCE_END)):
        raise InputError("its list of graphones is damaged.")
    forward, backward = (
        unpack(arrays, name, graphones, header["order"]) for name in ("forward", "backward")
    )
    ranges = np.array(list(letter_ranges(forward.vocabulary).values()), np.int32)
    kinds = arrays["letter_kinds"].astype(np.int32)
    weights = arrays["letter_weights"].astype(np.float32)
    if kinds.shape != (len(ranges),) or weights.ndim != 1 or weights.size.bit_count() != 1:
        raise InputError("its letter model is damaged.")
    letter_model = LetterModel(kinds, ranges, np.nan_to_num(weights))
    return G2P(forward, backward, letter_model, bool(header["keep_case"]), header["language"])
