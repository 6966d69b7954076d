"""Find the states of L∘G that lie between words, which is what gives words their times.

L∘G writes a word wherever its phones first single it out, so labels do not show where words end.
The prefix tree of the pronunciations does: a word ends at a leaf, or at a disambiguation symbol.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Ints, Longs
from wfst.fst.core import Arcs, Fst
from wfst.fst.numbering import Numbering, find_number, new_numbering, number_of
from wfst.graph.acoustic.lang_parts import LangParts
from wfst.kernels import kernel

_ROOT, _UNSEEN = -1, -2


class WithBoundaries(NamedTuple):
    """A graph with its word boundaries.

    A path that leaves a marked state, other than by its loop, starts a word or a silence. Each word
    is written before the next one starts.
    """

    fst: Fst
    boundaries: Bools


def find_word_boundaries(lg: Fst, lang: LangParts) -> WithBoundaries:
    """`lg` is the lang's L∘G, or a part of it."""
    tree, has_children = new_numbering(len(lang.labels) + 1), np.zeros(len(lang.labels), bool)
    _grow_tree(lang.offsets, lang.labels, tree, has_children)
    is_silent = np.zeros(lang.label_count, bool)
    is_silent[[0, *lang.disambigs]] = True
    numbered = [label for label in lang.disambigs if lang.phones.symbol(label)[1:].isdecimal()]
    sil_disambig = max(numbered, key=lambda label: int(lang.phones.symbol(label)[1:]), default=-1)
    nodes, queue = np.full((2, lg.num_states), _UNSEEN, np.int32)
    nodes[lg.start], queue[0] = _ROOT, lg.start
    boundaries = np.zeros(lg.num_states, bool)
    _follow_tree(
        lg.offsets, lg.arcs, is_silent, sil_disambig, tree, has_children, nodes, queue, boundaries
    )
    return WithBoundaries(lg, boundaries)


@kernel
def _grow_tree(offsets: Longs, labels: Ints, tree: Numbering, has_children: Bools) -> None:
    for entry in range(len(offsets) - 1):
        node = _ROOT
        for place in range(offsets[entry], offsets[entry + 1]):
            if node != _ROOT:
                has_children[node] = True
            node = number_of(tree, node, labels[place], 0)


@kernel
def _follow_tree(
    offsets: Longs,
    arcs: Arcs,
    is_silent: Bools,
    sil_disambig: int,
    tree: Numbering,
    has_children: Bools,
    nodes: Ints,
    queue: Ints,
    boundaries: Bools,
) -> None:
    """Give each state the tree node of the first path that reaches it."""
    done, queued = 0, 1
    while done < queued:
        state = queue[done]
        done += 1
        owes_word = offers_silence = False
        for index in range(offsets[state], offsets[state + 1]):
            owes_word |= is_silent[arcs[index]["ilabel"]] and arcs[index]["olabel"] != 0
            offers_silence |= nodes[state] == _ROOT and arcs[index]["ilabel"] == sil_disambig
        boundaries[state] = nodes[state] == _ROOT and not owes_word
        for index in range(offsets[state], offsets[state + 1]):
            label, target = arcs[index]["ilabel"], arcs[index]["target"]
            if nodes[target] == _UNSEEN:
                # With per-word silence, the phone beside its symbol is silence, and no word.
                node = _ROOT if offers_silence else find_number(tree, nodes[state], label, 0)
                nodes[target] = node if node >= 0 and has_children[node] else _ROOT
                queue[queued] = target
                queued += 1
