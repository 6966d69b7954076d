"""T∘L∘G: let each token last several frames, with blanks between.

A state is a state of L∘G and the last token, which may not start again until a blank has come.
Epsilon arcs are taken before the blanks, so each alignment has one path and a word ends with its
last token.

Both topologies accept exactly CTC's alignments. `exact` gives every last token its own copy of a
state's arcs, which is square in the tokens where all words begin. `compact` keeps one copy, in
blocks that epsilon arcs lead to, and copies only the block that has the forbidden token.
"""

import math
from typing import Literal

import numpy as np

from wfst.arrays import Bools, Floats, Longs
from wfst.fst.algorithms import sort_arcs
from wfst.fst.core import Arcs
from wfst.graph.acoustic.boundaries import WithBoundaries
from wfst.graph.acoustic.expansion import Expansion, add_arc, can_go_on, expand, open_next
from wfst.kernels import inline, kernel

Topology = Literal["exact", "compact"]

#: The last of a key's three integers. A `_PASSED` state follows an epsilon arc, and has no loop.
#: The second integer is the last token, or for a `_BLOCK` the place of its first arc.
_LOOPING, _PASSED, _BLOCK = range(3)
_UNBLOCKED_ARCS = 12


def add_ctc(lg: WithBoundaries, blank: int, topology: Topology) -> WithBoundaries:
    """`lg` reads score columns plus one, or epsilon. `blank` is such a label too."""
    fst = sort_arcs(lg.fst)
    is_compact = topology == "compact"

    def write_states(work: Expansion) -> None:
        _write_states(fst.offsets, fst.arcs, fst.finals, lg.boundaries, blank, is_compact, work)

    start_labels = fst.arcs["ilabel"][fst.offsets[fst.start] : fst.offsets[fst.start + 1]]
    start = (fst.start, blank, _LOOPING if start_labels.all() else _PASSED)
    return expand(write_states, start, fst, "TLG", int(np.diff(fst.offsets).max()) + 4)


@kernel
def _write_states(
    offsets: Longs,
    arcs: Arcs,
    finals: Floats,
    boundaries: Bools,
    blank: int,
    is_compact: bool,
    work: Expansion,
) -> None:
    while can_go_on(work):
        state = open_next(work)
        lg_state, last, kind = work.states.keys[state]
        first = offsets[lg_state]
        while first < offsets[lg_state + 1] and arcs[first]["ilabel"] == 0:
            first += 1
        token_arcs = arcs[first : offsets[lg_state + 1]]
        has_blocks = is_compact and len(token_arcs) > _UNBLOCKED_ARCS
        block = int(math.sqrt(len(token_arcs))) + 1 if has_blocks else 0
        if kind == _BLOCK:
            _add_tokens(work, token_arcs[last : last + block], 0)
            continue
        work.boundaries[state] = boundaries[lg_state]
        if kind == _LOOPING:
            add_arc(work, last, 0, 0.0, (lg_state, last, _LOOPING))
        if last != blank or kind == _PASSED:
            for index in range(offsets[lg_state], first):
                arc = arcs[index]
                add_arc(work, 0, arc["olabel"], arc["weight"], (arc["target"], last, _PASSED))
            if len(token_arcs) == 0 and finals[lg_state] == np.inf:
                continue
            needs_no_blank = last == blank or (is_compact and not _reads(token_arcs, last))
            add_arc(work, 0 if needs_no_blank else blank, 0, 0.0, (lg_state, blank, _LOOPING))
            if needs_no_blank:
                continue
        work.finals[state] = finals[lg_state]
        if not has_blocks:
            _add_tokens(work, token_arcs, last)
            continue
        for start in range(0, len(token_arcs), block):
            if _reads(token_arcs[start : start + block], last):
                _add_tokens(work, token_arcs[start : start + block], last)
            else:
                add_arc(work, 0, 0, 0.0, (lg_state, start, _BLOCK))


@inline
def _reads(arcs: Arcs, token: int) -> bool:
    found = False
    for index in range(len(arcs)):
        found |= arcs[index]["ilabel"] == token
    return found


@inline
def _add_tokens(work: Expansion, arcs: Arcs, forbidden: int) -> None:
    for index in range(len(arcs)):
        arc = arcs[index]
        if arc["ilabel"] != forbidden:
            target = (arc["target"], arc["ilabel"], _LOOPING)
            add_arc(work, arc["ilabel"], arc["olabel"], arc["weight"], target)
