"""The body of OpenFst's `ngram` type: a back-off model that stores no arc's target.

Each state is a history, and the states form a tree in which a state's parent is its back-off state:
the history less its oldest word. They are numbered breadth first, so 0 is the empty history and 1
is the start. An arc leads to the longest history that ends as its own history and word do. The
tree's shape and the numbers of arcs are stored in unary (Sorensen and Allauzen 2011).
"""

import struct
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Floats, Indices, Ints, Longs, check_int32, offsets_of
from wfst.errors import InputError
from wfst.fst.core import ARC, Arcs
from wfst.kernels import inline, kernel

NGRAM_VERSION, NGRAM_START = 4, 1
_SIZES = struct.Struct("<QQQ")  # States, word arcs, final states.
_DAMAGED = "the file is truncated or damaged."


class ContextTree(NamedTuple):
    """The content of an `ngram` file. Children, and a state's word arcs, are sorted by label."""

    child_counts: Indices  #: Per state: how many states back off to it.
    oldest_words: Ints  #: Per state: the label of its history's first word. `<s>` is 0.
    backoff_costs: Floats  #: Per state.
    finals: Floats  #: Per state.
    arc_counts: Indices  #: Per state: its word arcs.
    labels: Ints  #: Per word arc.
    costs: Floats  #: Per word arc.


def pack_tree(tree: ContextTree) -> list[bytes]:
    """Return the body of a file, in parts."""
    is_final = tree.finals < np.inf
    parts = [_SIZES.pack(len(is_final), len(tree.labels), np.count_nonzero(is_final))]
    # Each unary sequence opens with an entry for a parent of the root.
    for bits in (_unary(1, tree.child_counts), _unary(0, tree.arc_counts), is_final):
        packed = np.packbits(bits, bitorder="little").tobytes()
        parts.append(packed + bytes(-len(packed) % 8))
    spare = bytes(4)
    return [
        *parts,
        np.append(-1, tree.oldest_words[1:]).astype("<i4").tobytes() + spare,
        tree.labels.astype("<i4").tobytes(),
        np.append(np.inf, tree.backoff_costs[1:]).astype("<f4").tobytes() + spare,
        tree.finals[is_final].astype("<f4").tobytes(),
        tree.costs.astype("<f4").tobytes() + spare,
    ]


def _unary(first: int, counts: Indices) -> Bools:
    """Return each count as so many ones and a zero."""
    ends = np.cumsum(np.append(first, counts) + 1)
    bits = np.ones(ends[-1], bool)
    bits[ends - 1] = False
    return bits


def unpack_tree(body: memoryview) -> ContextTree:
    """Return the content of a file's body."""
    if len(body) < _SIZES.size:
        raise InputError(_DAMAGED)
    states, arcs, final_states = _SIZES.unpack_from(body)
    lengths = [2 * states + 1, arcs + states + 1, states]
    sizes = [8 * -(-length // 64) for length in lengths]
    sizes += [4 * count for count in (states + 1, arcs, states + 1, final_states, arcs + 1)]
    if _SIZES.size + sum(sizes) != len(body) or states <= NGRAM_START:
        raise InputError(_DAMAGED)
    check_int32(states, "states")
    parts = np.split(np.frombuffer(body[_SIZES.size :], np.uint8).copy(), np.cumsum(sizes[:-1]))
    shape, fan_out, is_final = (
        np.unpackbits(part, count=length, bitorder="little").view(bool)
        for part, length in zip(parts, lengths, strict=False)
    )
    if np.count_nonzero(is_final) != final_states:
        raise InputError(_DAMAGED)
    finals = np.full(states, np.inf, np.float32)
    finals[is_final] = parts[6].view("<f4")
    return ContextTree(
        _counts(shape, 1, states),
        parts[3].view("<i4")[:-1],
        parts[5].view("<f4")[:-1],
        finals,
        _counts(fan_out, 0, states),
        parts[4].view("<i4"),
        parts[7].view("<f4")[:-1],
    )


def _counts(bits: Bools, first: int, states: int) -> Longs:
    """Undo `_unary`."""
    zeros = np.flatnonzero(~bits)
    if len(zeros) != states + 1 or zeros[0] != first or bits[-1]:
        raise InputError(_DAMAGED)
    return np.diff(zeros) - 1


def expand_tree(tree: ContextTree) -> tuple[Longs, Arcs]:
    """Return the offsets and arcs of the acceptor. Its back-off arcs are epsilons."""
    states = np.arange(len(tree.finals), dtype=np.int32)
    parents = np.append(np.int32(0), np.repeat(states, tree.child_counts))
    are_siblings = parents[2:] == parents[1:-1]
    is_unsorted = tree.oldest_words[2:] <= tree.oldest_words[1:-1]
    if (parents >= states)[1:].any() or (are_siblings & is_unsorted).any():
        raise InputError("the file is damaged: its histories do not form a sorted tree.")
    offsets = offsets_of(tree.arc_counts + (states > 0))
    arcs, is_word = np.empty(offsets[-1], ARC), np.ones(offsets[-1], bool)
    backoffs = offsets[1:-1]
    is_word[backoffs] = False
    targets, history = np.empty(len(tree.labels), np.int32), np.empty(len(states), np.int32)
    children, spans = offsets_of(tree.child_counts) + 1, offsets_of(tree.arc_counts)
    _find_targets(parents, children, tree.oldest_words, spans, tree.labels, history, targets)
    for field, of_words, of_backoffs in (
        ("ilabel", tree.labels, 0),
        ("olabel", tree.labels, 0),
        ("weight", tree.costs, tree.backoff_costs[1:]),
        ("target", targets, parents[1:]),
    ):
        arcs[field][is_word], arcs[field][backoffs] = of_words, of_backoffs
    return offsets, arcs


@inline
def _child(children: Longs, oldest_words: Ints, state: int, label: int) -> int:
    """Return the state whose history is `label` and then that of `state`, or -1."""
    low, high = children[state], children[state + 1]
    while low < high:
        middle = (low + high) >> 1
        if oldest_words[middle] < label:
            low = middle + 1
        else:
            high = middle
    return int(low) if low < children[state + 1] and oldest_words[low] == label else -1


@kernel
def _find_targets(
    parents: Ints,
    children: Longs,
    oldest_words: Ints,
    spans: Longs,
    labels: Ints,
    history: Ints,
    targets: Ints,
) -> None:
    """Walk down the tree by each arc's word, and then by its state's history, newest word first."""
    for state in range(len(parents)):
        length, ancestor = 0, state
        while ancestor != 0:
            history[length] = oldest_words[ancestor]
            length, ancestor = length + 1, parents[ancestor]
        for arc in range(spans[state], spans[state + 1]):
            target, left = 0, length
            longer = _child(children, oldest_words, 0, labels[arc])
            while longer >= 0:
                target, left = longer, left - 1
                longer = _child(children, oldest_words, target, history[left]) if left >= 0 else -1
            targets[arc] = target
