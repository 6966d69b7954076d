"""C∘L∘G: replace each phone with the HMM that it has between its neighbours.

A phone's HMM is known only when the next phone is, so the HMMs run one phone behind L∘G. A state
is a state of L∘G, the phone that waits for its HMM, and that phone's left context. A word that
L∘G writes on its first phone waits too, or it would come out during the word before.

For the word *go*, with silence as the context at both ends:

    L∘G      0 --g:go--> 1 --ow--> 2, which is final
    C∘L∘G    (0) --ε--> (1, g, SIL) --SIL-g+ow:go--> (2, ow, g) --g-ow+SIL--> the end
"""

from dataclasses import replace

import numpy as np

from wfst.arrays import Bools, Floats, Ints, Longs
from wfst.fst.core import Arcs
from wfst.graph.acoustic.boundaries import WithBoundaries
from wfst.graph.acoustic.expansion import Expansion, add_arc, can_go_on, expand, open_next
from wfst.graph.acoustic.hmm.tying import Tying
from wfst.kernels import kernel

_ENDED = -1


def add_context(lg: WithBoundaries, tying: Tying, silent_labels: Ints) -> WithBoundaries:
    """Return the graph that reads 1 + an HMM for each phone.

    `silent_labels` has, by phone label, what a disambiguation symbol becomes, and -1 for a phone.
    """
    fst = lg.fst
    if tying.hmms.shape[1] == 1:
        arcs = fst.arcs.copy()
        labels = np.where(silent_labels < 0, tying.hmms[:, 0, 0], silent_labels)
        arcs["ilabel"] = labels[arcs["ilabel"]]
        return WithBoundaries(replace(fst, arcs=arcs), lg.boundaries)

    def write_states(work: Expansion) -> None:
        _write_states(fst.offsets, fst.arcs, fst.finals, lg.boundaries, tying, silent_labels, work)

    return expand(write_states, (fst.start, 0, 0), fst, "C∘L∘G")


@kernel
def _write_states(
    offsets: Longs,
    arcs: Arcs,
    finals: Floats,
    boundaries: Bools,
    tying: Tying,
    silent_labels: Ints,
    work: Expansion,
) -> None:
    """A key is (state of L∘G, phone and left context and whether it starts a word, word)."""
    size = tying.hmms.shape[1]
    while can_go_on(work):
        state = open_next(work)
        own, packed, waiting = work.states.keys[state]
        phone, left = divmod(packed >> 1, size)
        work.boundaries[state] = packed & 1
        if own == _ENDED:
            work.finals[state] = 0
            continue
        if phone == 0:
            work.finals[state] = finals[own]
        elif finals[own] < np.inf:
            hmm = tying.hmms[phone, left, tying.contexts[0]]
            add_arc(work, hmm, waiting, finals[own], (_ENDED, 0, 0))
        for index in range(offsets[own], offsets[own + 1]):
            arc = arcs[index]
            label, word = arc["ilabel"], arc["olabel"]
            starts_word = silent_labels[label] < 0 and boundaries[own]
            written, kept = (waiting, word) if starts_word or waiting else (word, waiting)
            if silent_labels[label] >= 0:
                read, following = silent_labels[label], packed & ~1
            else:
                read = tying.hmms[phone, left, tying.contexts[label]]
                context = tying.lefts[label, tying.contexts[phone]]
                following = 2 * (label * size + context) + starts_word
            add_arc(work, read, written, arc["weight"], (arc["target"], following, kept))
