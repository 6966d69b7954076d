"""Which HMM each window of three phones has: left, middle and right, which was read last.

A model of fewer phones ignores the first places. Each middle phone has its own classes of left and
right phones, and a small block of HMMs by those classes, so the table stays in the cache.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst.arrays import Ints, Longs, first_equals, offsets_of
from wfst.errors import LimitError

MAX_PHONES = 2**15


class Block(NamedTuple):
    """One middle phone's HMMs. The classes are by phone."""

    hmms: Ints  #: By left class and right class: a label of C∘L∘G, or 0 for none.
    left_classes: Ints
    right_classes: Ints


class ContextTable(NamedTuple):
    """Phones are numbered densely here. Phone 0 stands for the ends of the utterance."""

    phones: Ints  #: By label of L∘G, its phone.
    middles: Ints  #: By phone, the first that does the same in the middle and later on the left.
    starts: Longs  #: By middle phone, where its block starts in `hmms`.
    widths: Ints  #: By middle phone, how many right classes it has.
    hmms: Ints
    left_classes: Ints  #: By middle phone and left phone.
    right_classes: Ints
    delay: int  #: How many phones after its own an HMM depends on.


def context_table(labels: Ints, blocks: Sequence[Block], delay: int) -> ContextTable:
    """Pack a block for each of `labels`, the first of which is 0. Equal left classes are joined."""
    if len(labels) > MAX_PHONES:
        raise LimitError(f"a model with context can have at most {MAX_PHONES - 1:,} phones.")
    phones = np.zeros(labels.max() + 1, np.int32)
    phones[labels] = np.arange(len(labels))
    blocks = list(map(_with_distinct_rows, blocks))
    lefts = np.array([block.left_classes for block in blocks], np.int32)
    rights = np.array([block.right_classes for block in blocks], np.int32)
    roles = zip(
        *([own.tobytes() for own in part] for part in (lefts, rights, lefts.T)), strict=True
    )
    return ContextTable(
        phones=phones,
        middles=first_equals(zip(roles, (block.hmms.tobytes() for block in blocks), strict=True)),
        starts=offsets_of(np.array([block.hmms.size for block in blocks])),
        widths=np.array([block.hmms.shape[1] for block in blocks], np.int32),
        hmms=np.concatenate([block.hmms.ravel() for block in blocks]).astype(np.int32),
        left_classes=lefts,
        right_classes=rights,
        delay=delay,
    )


def _with_distinct_rows(block: Block) -> Block:
    """Also number the rows by their first phone, so that phone 0 has class 0."""
    firsts = first_equals(row.tobytes() for row in block.hmms)[block.left_classes]
    phones, classes = np.unique(first_equals(firsts.tolist()), return_inverse=True)
    return block._replace(hmms=block.hmms[firsts[phones]], left_classes=classes.astype(np.int32))
