"""HMMs as chains of transitions: the form in which both kinds of model enter the graph."""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Floats, Ints, Longs
from wfst.errors import InputError
from wfst.fst.core import Arcs
from wfst.fst.register import set_arc
from wfst.graph.acoustic.hmm.hmm_set import HmmSet
from wfst.kernels import inline

NO_LOOP = -1
#: The target of a loop while its state has no number, so that equal states look equal.
ITSELF = -1


class Chains(NamedTuple):
    """HMM `h` is the label `h + 1`, and takes the transitions `steps[offsets[h]:offsets[h + 1]]`.

    The HMMs are sorted by their steps.
    """

    offsets: Longs
    steps: Ints
    labels: Ints  #: Per transition: what it reads, or 0.
    onward_costs: Floats
    loops: Ints  #: Per transition: the self-loop that follows it, or `NO_LOOP`.
    loop_labels: Ints  #: Per self-loop.
    loop_costs: Floats


def check_scales(*scales: float) -> None:
    if not all(0 <= scale <= 1000 for scale in scales):
        raise InputError("`self_loop_scale` and `transition_scale` must be from 0 to 1000.")


def chains_of(hmms: HmmSet, transition_scale: float, self_loop_scale: float) -> Chains:
    """Return the HMMs with a transition into each state, which also pays for leaving it."""

    def costs(probabilities: Doubles, scale: float) -> Floats:
        finite = 0.0 - scale * np.log(np.where(probabilities > 0, probabilities, 1))
        return np.where(probabilities > 0, finite, np.inf).astype(np.float32)

    staying, leaving = hmms.state_chances.T
    labels = hmms.state_columns + 1
    return Chains(
        offsets=hmms.offsets.copy(),  # Writable, as a Kaldi model's are, to share their kernels.
        steps=hmms.states.copy(),
        labels=labels,
        onward_costs=costs(leaving, transition_scale),
        loops=np.where(staying > 0, np.arange(len(labels)), NO_LOOP).astype(np.int32),
        loop_labels=labels,
        loop_costs=costs(staying, self_loop_scale),
    )


@inline
def set_loop(arcs: Arcs, at: int, loop: int, chains: Chains) -> int:
    """Write the self-loop, if there is one, and return where the state's arcs end."""
    if loop == NO_LOOP:
        return at
    set_arc(arcs, at, chains.loop_labels[loop], 0, chains.loop_costs[loop], ITSELF)
    return at + 1
