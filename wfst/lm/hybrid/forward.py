"""The forward algorithm over a text's possible classes.

After two unknown words thousands of states are active, and each could go on with a hundred classes.
But a state has only a few arcs of its own. So it takes those, and hands its mass to the state that
it backs off to, which takes its arcs once for all. There, each arc leaves out the mass of the
states that have already read its class.
"""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from wfst.arrays import Doubles, Floats, Ints, offsets_of
from wfst.kernels import inline, kernel
from wfst.lm.hybrid.class_model import ClassModel
from wfst.lm.hybrid.word_probs import Lattice

#: It tells a class that the word may have from one that it has not.
_LEAST = 1e-300
#: An unsigned index spares the machine code a test for counting from the end.
_Places = npt.NDArray[np.uint32]


class ClassArcs(NamedTuple):
    """A class model's own arcs, by class. Where a state has a class, so has its back-off state."""

    start: int
    offsets: _Places
    classes: _Places
    probs: Floats
    targets: _Places
    below: _Places  #: Per arc, the same class's at the back-off state, if there is one.
    backoffs: Ints  #: Per state, or -1.
    backoff_weights: Doubles
    depths: Ints  #: Per state, how many times it can back off.
    end_probs: Floats
    shared_states: int  #: The states that are backed off to come before this.
    deepest_shared: int
    by_class: Ints  #: Per class and shared state, its arc or -1.
    open_classes: Ints  #: The unknown word's. Most of the time goes on them.
    open_offsets: _Places
    open_arcs: _Places  #: Each state's arcs of those classes.


class Frontier(NamedTuple):
    """The class model's active states, with their forward probabilities scaled to sum to one."""

    states: _Places
    alphas: Doubles


class Workspace(NamedTuple):
    """`states` and `alphas` start with the frontier. The sums are all 0 between tokens."""

    states: _Places
    alphas: Doubles
    reached: _Places
    sums: Doubles  #: Per state after the token.
    masses: Doubles  #: Per shared state before it.
    taken: Doubles  #: Per arc, the part of its state's mass that has read its class already.
    word_probs: Doubles  #: Per class.
    chosen: _Places


def class_arcs(model: ClassModel, open_classes: Ints) -> ClassArcs:
    backoffs, width = model.backoffs, model.targets.shape[1]
    states, classes = np.nonzero(model.listed[:, :-1])
    keys = added = states * width + classes
    while len(added := added[backoffs[added // width] >= 0]):
        added = np.setdiff1d(
            backoffs[added // width].astype(np.int64) * width + added % width, keys
        )
        keys = np.union1d(keys, added) if len(added) else keys
    states, classes = np.divmod(keys, width)
    lower = backoffs[states].astype(np.int64)
    below = keys.searchsorted(lower * width + classes).astype(np.uint32)
    depths, ancestors = np.zeros(len(backoffs), np.int32), backoffs
    while (goes_on := ancestors >= 0).any():
        depths, ancestors = depths + goes_on, np.where(goes_on, backoffs[ancestors], -1)
    offsets = offsets_of(np.bincount(states, minlength=len(backoffs)))
    shared = int(backoffs.max()) + 1
    by_class, own = np.full((width, shared), -1, np.int32), np.arange(offsets[shared])
    by_class[classes[own], states[own]] = own
    open_arcs = np.flatnonzero(np.isin(classes, open_classes)).astype(np.uint32)
    return ClassArcs(
        model.start, offsets.astype(np.uint32), classes.astype(np.uint32),
        model.probs[states, classes],
        model.targets[states, classes].astype(np.uint32), below,
        backoffs, model.backoff_weights, depths,
        model.probs[:, -1].copy(), shared, int(depths[:shared].max(initial=-1)), by_class,
        open_classes, open_arcs.searchsorted(offsets).astype(np.uint32), open_arcs,
    )  # fmt: skip


def new_workspace(arcs: ClassArcs) -> Workspace:
    size, classes = len(arcs.backoffs) + 1, len(arcs.by_class)
    return Workspace(
        np.empty(size, np.uint32), np.empty(size), np.empty(size, np.uint32), np.zeros(size),
        np.zeros(arcs.shared_states), np.zeros(arcs.offsets[arcs.shared_states]),
        np.zeros(classes), np.empty(classes + 1, np.uint32),
    )  # fmt: skip


def forward(arcs: ClassArcs, lattice: Lattice, frontier: Frontier) -> tuple[Doubles, Frontier]:
    """Return each token's log10 probability given the words before it, and the last frontier."""
    work, count = new_workspace(arcs), len(frontier.states)
    work.states[:count], work.alphas[:count] = frontier
    count = _forward(arcs, lattice, work, count, log10_probs := np.empty(len(lattice.offsets) - 1))
    return log10_probs, Frontier(work.states[:count], work.alphas[:count])


@kernel
def _forward(
    arcs: ClassArcs, lattice: Lattice, work: Workspace, count: int, log10_probs: Doubles
) -> int:
    for token in range(len(log10_probs)):
        count, log10_probs[token] = forward_token(arcs, lattice, token, work, count)
    return count


@inline
def forward_token(
    arcs: ClassArcs, lattice: Lattice, token: int, work: Workspace, count: int
) -> tuple[int, float]:
    """Move the frontier past one token. Return its new size, and the token's log10 probability."""
    first, last = lattice.offsets[token], lattice.offsets[token + 1]
    total, reached = 0.0, 0
    if first == last:
        for index in range(count):
            total += work.alphas[index] * arcs.end_probs[work.states[index]]
    else:
        for choice in range(first, last):
            work.word_probs[lattice.classes[choice]] = max(lattice.probs[choice], _LEAST)
        reached = _spread(arcs, lattice.classes[first:last], work, count)
        for choice in range(first, last):
            work.word_probs[lattice.classes[choice]] = 0.0
    for index in range(reached):
        total += work.sums[work.reached[index]]
    for index in range(reached):
        state = work.reached[index]
        work.states[index], work.alphas[index] = state, work.sums[state] / total
        work.sums[state] = 0.0
    if reached == 0:
        reached, work.states[0], work.alphas[0] = 1, arcs.start, 1.0
    return reached, np.log10(total)


@inline
def _spread(arcs: ClassArcs, classes: Ints, work: Workspace, count: int) -> int:
    """Take the arcs for `classes`, deepest states first. Return how many states that reaches."""
    reached = waiting = 0
    is_open = len(classes) == len(arcs.open_classes)
    for index in range(len(classes) * is_open):
        is_open &= classes[index] == arcs.open_classes[index]
    for index in range(count):
        state, mass = work.states[index], work.alphas[index]
        if state >= arcs.shared_states:
            reached, mass = _leave(arcs, classes, is_open, work, state, mass, reached)
            state = arcs.backoffs[state]
        waiting = _add_mass(work, waiting, state, mass)
    for depth in range(arcs.deepest_shared, -1, -1):
        for index in range(waiting):
            state = work.states[index]
            if arcs.depths[state] == depth:
                mass, work.masses[state] = work.masses[state], 0.0
                reached, mass = _leave(arcs, classes, is_open, work, state, mass, reached)
                waiting = _add_mass(work, waiting, arcs.backoffs[state], mass)
    return reached


@inline
def _add_mass(work: Workspace, waiting: int, state: int, mass: float) -> int:
    """Give mass to a state that others back off to. Return how many such states have some."""
    if not mass > 0:
        return waiting
    is_new, work.states[waiting] = work.masses[state] == 0, state
    work.masses[state] += mass
    return waiting + int(is_new)


@inline
def _choose(arcs: ClassArcs, classes: Ints, work: Workspace, state: int) -> int:
    """List a state's own arcs for `classes`, and count them. No branch is hard to predict."""
    first, last, count = np.int64(arcs.offsets[state]), np.int64(arcs.offsets[state + 1]), 0
    if last - first == len(work.word_probs):
        for wanted in classes:
            work.chosen[count], count = first + wanted, count + 1
    elif state < arcs.shared_states and last - first > len(classes):
        for wanted in classes:
            arc = arcs.by_class[wanted, state]
            work.chosen[count] = max(arc, 0)
            count += arc >= 0
    else:
        for arc in range(first, last):
            work.chosen[count] = arc
            count += work.word_probs[arcs.classes[arc]] > 0
    return count


@inline
def _leave(
    arcs: ClassArcs,
    classes: Ints,
    is_open: bool,
    work: Workspace,
    state: int,
    mass: float,
    reached: int,
) -> tuple[int, float]:
    """Take a state's own arcs. Return how many states are reached, and the mass that backs off."""
    handed = mass * arcs.backoff_weights[state] if arcs.backoffs[state] >= 0 else 0.0
    if is_open:
        chosen = arcs.open_arcs[arcs.open_offsets[state] : arcs.open_offsets[state + 1]]
    else:
        chosen = work.chosen[: _choose(arcs, classes, work, state)]
    for arc in chosen:
        own, target = mass, arcs.targets[arc]
        if state < arcs.shared_states:
            own, work.taken[arc] = max(mass - work.taken[arc], 0.0), 0.0
        if handed > 0:
            work.taken[arcs.below[arc]] += handed
        own *= arcs.probs[arc] * work.word_probs[arcs.classes[arc]]
        work.reached[reached] = target
        reached += (work.sums[target] == 0) & (own > 0)
        work.sums[target] += own
    return reached, handed
