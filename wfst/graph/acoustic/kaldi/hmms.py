"""From a tree and a transition model to the HMMs of each phone in context.

The tree is asked once for each window that it can tell from the others, and windows that get the
same transition states share an HMM. Costs are those of Kaldi's `make-h-transducer` followed by
`add-self-loops --reorder=true`: a forward transition comes first, and then its state's self-loops.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Floats, Ints, offsets_of
from wfst.graph.acoustic.hmm.chains import NO_LOOP, Chains
from wfst.graph.acoustic.hmm.context import NO_BRANCHING, BranchingHmms
from wfst.graph.acoustic.hmm.context_table import Block, ContextTable, context_table
from wfst.graph.acoustic.kaldi.transition_model import HmmState, Topology, TransitionModel
from wfst.graph.acoustic.kaldi.tree import NO_PDF, Tree

_WINDOW = 3
#: Where the tree or the model has no answer. Only a graph that needs that window is refused.
_NO_STATE = -1
#: An HMM: its phone, and the transition state of each of its states, or `_NO_STATE`.
_Hmm = tuple[int, ...]


class KaldiHmms(NamedTuple):
    table: ContextTable
    chains: Chains
    branching: BranchingHmms
    #: The chains that stand for a phone in a context that the model does not cover: label to phone.
    uncovered: dict[int, int]


def kaldi_hmms(
    tree: Tree,
    model: TransitionModel,
    transition_scale: float,
    self_loop_scale: float,
) -> KaldiHmms:
    """Return the HMMs of all the model's phones, in each other's contexts."""
    labels = np.array(sorted({0, *model.topologies}), np.int32)
    shift = _WINDOW - tree.context_width
    centre = tree.central_position + shift
    grids, classes = zip(
        *(_windows(tree, labels, middle) for middle in labels.tolist()), strict=True
    )
    windows = np.concatenate([grid.reshape(-1, _WINDOW) for grid in grids])
    is_spoken = windows[:, centre] != 0
    hmms, places = _hmms_of(tree, model, windows[is_spoken, shift:])
    layout = _Layout(model, transition_scale, self_loop_scale)
    own_labels, chains, branching, uncovered = layout.of(hmms)
    found = np.zeros(len(windows), np.int32)
    found[is_spoken] = own_labels[places]
    parts = np.split(found, np.cumsum([grid[..., 0].size for grid in grids])[:-1])
    blocks = [
        Block(part.reshape(grid.shape[:2]), *own)
        for part, grid, own in zip(parts, grids, classes, strict=True)
    ]
    table = context_table(labels, blocks, _WINDOW - 1 - centre)
    return KaldiHmms(table, chains, branching, uncovered)


def _windows(tree: Tree, labels: Ints, middle: int) -> tuple[Ints, list[Ints]]:
    """Return a window for each left and right class of one middle phone, and those classes."""
    shift = _WINDOW - tree.context_width
    members, classes = [], []
    sides = tree.classes(labels, (1 - shift, middle), (-shift, 2 - shift))
    for place, own in zip((-shift, 2 - shift), sides, strict=True):
        own = labels if place == tree.central_position else own
        _, firsts, numbers = np.unique(own, return_index=True, return_inverse=True)
        members.append(labels[firsts])
        classes.append(numbers.astype(np.int32))
    grid = np.broadcast_arrays(members[0][:, None], np.int32(middle), members[1])
    return np.stack(grid, axis=-1), classes


def _hmms_of(tree: Tree, model: TransitionModel, windows: Ints) -> tuple[list[_Hmm], Ints]:
    """Return the distinct HMMs of some windows, and which of them each window has."""
    phones = windows[:, tree.central_position]
    used = np.zeros(max(model.topologies) + 1, np.int32)
    for phone, topology in model.topologies.items():
        used[phone] = 1 + max(max(state[:2]) for state in topology)
    pdfs = tree.pdfs(windows, used.max())
    pdfs[np.arange(pdfs.shape[1]) >= used[phones, None]] = NO_PDF
    rows = np.column_stack([phones, pdfs])
    whole = rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel()
    _, firsts, places = np.unique(whole, return_index=True, return_inverse=True)
    numbers = {tuple(row): number for number, row in enumerate(model.tuples.tolist())}

    def state_of(phone: int, own: list[int], place: int, state: HmmState) -> int:
        if state.forward_pdf_class == NO_PDF:
            return 0
        return numbers.get((phone, place, own[state[0]], own[state[1]]), _NO_STATE)

    hmms = [
        (phone, *[state_of(phone, own, *pair) for pair in enumerate(model.topologies[phone][:-1])])
        for phone, *own in rows[firsts].tolist()
    ]
    return hmms, places.astype(np.int32)


class _Layout:
    """Lays HMMs out as chains of transitions, or where they branch, as nodes of transitions.

    Transitions are numbered by their ids. Those of states that emit nothing come after.
    """

    def __init__(
        self, model: TransitionModel, transition_scale: float, self_loop_scale: float
    ) -> None:
        self._model, self._scales = model, (transition_scale, self_loop_scale)
        self._first_ids = model.first_ids.tolist()
        self._unemitted: dict[float, int] = {}  #: From such a transition's probability.
        self._nodes: dict[tuple[int, ...], int] = {}
        self._node_arcs: list[list[tuple[int, int]]] = []

    def of(self, hmms: list[_Hmm]) -> tuple[Ints, Chains, BranchingHmms, dict[int, int]]:
        """Return each HMM's label, and what the labels stand for."""
        shapes = {phone: _later_states(own) for phone, own in self._model.topologies.items()}
        laid: list[tuple[int, ...] | int] = []
        for phone, *states in hmms:
            if _NO_STATE in states:
                laid.append((0, phone))
            elif (later := shapes[phone]) is None:
                laid.append(tuple(self._arcs(phone, states, n)[0][0] for n in range(len(states))))
            else:
                laid.append(self._node(phone, states, 0, later))
        singles = {(step,) for arcs in self._node_arcs for step, _ in arcs}
        chains = sorted(singles.union(own for own in laid if isinstance(own, tuple)))
        numbers = {chain: label for label, chain in enumerate(chains, 1)}
        first = len(chains) + 1
        labels = [numbers[own] if isinstance(own, tuple) else first + own for own in laid]
        arcs = [(numbers[step,], node) for own in self._node_arcs for step, node in own]
        branching = NO_BRANCHING
        if arcs:
            offsets = offsets_of(np.array([len(own) for own in self._node_arcs]))
            branching = BranchingHmms(first, offsets, *np.array(arcs, np.int32).T.copy())
        uncovered = {label: chain[1] for chain, label in numbers.items() if chain[0] == 0}
        return np.array(labels, np.int32), self._chains(chains), branching, uncovered

    def _arcs(self, phone: int, states: list[int], place: int) -> list[tuple[int, int]]:
        """Return the transitions that leave a state, other than its loop, with their targets."""
        state = self._model.topologies[phone][place]
        if state.forward_pdf_class == NO_PDF:
            known, first = self._unemitted, self._first_ids[-1]
            steps = [known.setdefault(p, first + len(known)) for p in state.probabilities]
        else:
            steps = [self._first_ids[states[place]] + n for n in range(len(state.targets))]
        return [(step, to) for step, to in zip(steps, state.targets, strict=True) if to != place]

    def _node(self, phone: int, states: list[int], place: int, later: list[list[int]]) -> int:
        """HMMs share a node if they agree on all the states that can follow it."""
        if place == len(states):
            return -1
        key = (phone, place, *(states[n] for n in later[place]))
        if key not in self._nodes:
            self._nodes[key] = len(self._node_arcs)
            self._node_arcs.append(arcs := [])
            for step, target in self._arcs(phone, states, place):
                arcs.append((step, self._node(phone, states, target, later)))
        return self._nodes[key]

    def _chains(self, chains: list[tuple[int, ...]]) -> Chains:
        model, (transition_scale, self_loop_scale) = self._model, self._scales
        loops, states = model.self_loops, model.transition_states
        loop_logs = np.where(loops > 0, model.log_probs[loops], -np.inf)
        # Kaldi too lets a state whose loop is certain be left, at a probability of 1e-10.
        leaving = np.log(np.maximum(-np.expm1(loop_logs), 1e-10))[states]
        logs = transition_scale * (model.log_probs - leaving) + self_loop_scale * leaving
        others = transition_scale * np.log(list(self._unemitted))
        return Chains(
            offsets=offsets_of(np.array([len(chain) for chain in chains])),
            steps=np.array([step for chain in chains for step in chain], np.int32),
            labels=np.pad(np.arange(len(logs), dtype=np.int32), (0, len(others))),
            onward_costs=_costs(np.append(logs, others)),
            loops=np.append(
                np.where(loops[states] > 0, states, NO_LOOP), np.full(len(others), NO_LOOP)
            ).astype(np.int32),
            loop_labels=loops.astype(np.int32),
            loop_costs=_costs(self_loop_scale * np.where(loops > 0, loop_logs, 0)),
        )


def _costs(log_probs: Doubles) -> Floats:
    return (0.0 - log_probs).astype(np.float32)


def _later_states(topology: Topology) -> list[list[int]] | None:
    """Return, for each state, those that can follow it and itself. None for a plain chain."""
    last = len(topology) - 1
    if all(set(state.targets) - {n} == {n + 1} for n, state in enumerate(topology[:last])):
        return None
    reached = []
    for first in range(last):
        found = [first]
        for state in found:
            found += [n for n in topology[state].targets if n not in found and n != last]
        reached.append(sorted(found))
    return reached
