"""Find the states of L∘G that lie between words, which is what gives words their times.

L∘G writes a word wherever its phones first single it out, so labels do not show where words end.
The prefix tree of the pronunciations does: a word ends at a leaf, or at a disambiguation symbol.
An unknown word that has a phone model is no path of the tree. It lasts until its `#3`.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Ints, Longs
from wfst.fst.core import Arcs, Fst
from wfst.fst.numbering import Numbering, find_number, new_numbering, number_of
from wfst.graph.acoustic.lang_parts import LangParts
from wfst.kernels import inline, kernel, prefetch

_ROOT, _UNSEEN, _BEFORE_UNK, _IN_UNK = -1, -2, -3, -4
_AHEAD = 6


class WithBoundaries(NamedTuple):
    """A graph with its word boundaries.

    A path that leaves a marked state, other than by its loop, starts a word or a silence. Each word
    is written before the next one starts.
    """

    fst: Fst
    boundaries: Bools


def find_word_boundaries(lg: Fst, lang: LangParts) -> WithBoundaries:
    """`lg` is the lang's L∘G, or a part of it. Where words cannot be placed, none is marked."""
    if not lang.has_word_boundaries:
        return WithBoundaries(lg, np.zeros(lg.num_states, bool))
    tree, has_children = new_numbering(len(lang.labels) + 1), np.zeros(len(lang.labels), bool)
    _grow_tree(lang.offsets, lang.labels, tree, has_children)
    is_silent = np.zeros(lang.label_count, bool)
    is_silent[[0, *lang.disambigs]] = True
    numbered = [label for label in lang.disambigs if lang.phones.symbol(label)[1:].isdecimal()]
    sil_disambig = max(numbered, key=lambda label: int(lang.phones.symbol(label)[1:]), default=-1)
    nodes, queue = np.full((2, lg.num_states), _UNSEEN, np.int32)
    nodes[lg.start], queue[0] = _ROOT, lg.start
    boundaries = np.zeros(lg.num_states, bool)
    symbols = (sil_disambig, *_unk_brackets(lang, is_silent))
    _follow_tree(
        lg.offsets, lg.arcs, is_silent, symbols, tree, has_children, nodes, queue, boundaries
    )
    return WithBoundaries(lg, boundaries)


def _unk_brackets(lang: LangParts, is_silent: Bools) -> tuple[int, int]:
    """Return the first and last labels of the entry that starts with no phone, or -1 for both."""
    entries = np.flatnonzero(np.diff(lang.offsets))
    if not len(found := entries[is_silent[lang.labels[lang.offsets[entries]]]]):
        return -1, -1
    return int(lang.labels[lang.offsets[found[0]]]), int(
        lang.labels[lang.offsets[found[0] + 1] - 1]
    )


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
    symbols: tuple[int, int, int],
    tree: Numbering,
    has_children: Bools,
    nodes: Ints,
    queue: Ints,
    boundaries: Bools,
) -> None:
    """Give each state the tree node of the first path that reaches it."""
    sil_disambig, unk_start, unk_end = symbols
    done, queued = 0, 1
    while done < queued:
        state = queue[done]
        done += 1
        if done + 3 * _AHEAD < queued:
            _look_ahead(offsets, arcs, nodes, queue[done : done + 3 * _AHEAD + 1])
        owes_word = offers_silence = False
        for index in range(offsets[state], offsets[state + 1]):
            label = arcs[index]["ilabel"]
            owes_word |= is_silent[label] and label != unk_start and arcs[index]["olabel"] != 0
            offers_silence |= nodes[state] == _ROOT and label == sil_disambig
        boundaries[state] = nodes[state] in (_ROOT, _BEFORE_UNK) and not owes_word
        for index in range(offsets[state], offsets[state + 1]):
            label, target = arcs[index]["ilabel"], arcs[index]["target"]
            if nodes[target] == _UNSEEN:
                # With per-word silence, the phone beside its symbol is silence, and no word.
                node = _ROOT if offers_silence else find_number(tree, nodes[state], label, 0)
                nodes[target] = node if node >= 0 and has_children[node] else _ROOT
                if label == unk_start or nodes[state] in (_BEFORE_UNK, _IN_UNK):
                    has_begun = nodes[state] == _IN_UNK or arcs[index]["olabel"] != 0
                    node = _BEFORE_UNK if is_silent[label] and not has_begun else _IN_UNK
                    nodes[target] = _ROOT if label == unk_end else node
                queue[queued] = target
                queued += 1


@inline
def _look_ahead(offsets: Longs, arcs: Arcs, nodes: Ints, coming: Ints) -> None:
    """Ask for the memory of the coming states, in the order in which one part names the next."""
    prefetch(offsets, coming[3 * _AHEAD])
    prefetch(nodes, coming[3 * _AHEAD])
    prefetch(arcs, offsets[coming[2 * _AHEAD]])
    for index in range(offsets[coming[_AHEAD]], offsets[coming[_AHEAD] + 1]):
        prefetch(nodes, arcs[index]["target"])
