"""Kaldi's transition model: each phone's HMM topology, and the numbering of all transitions.

A transition state is a phone, one state of its HMM, and the pdfs that the tree may give that state.
Its transitions get consecutive transition ids, counted from 1 through the whole model. With
three-state HMMs, ids 1 and 2 are the self-loop and the forward transition of the first transition
state, 3 and 4 those of the second, and so on.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Longs, freeze_fields, offsets_of, row_of_each
from wfst.errors import InputError
from wfst.graph.acoustic.kaldi.objects import ObjectReader
from wfst.graph.acoustic.kaldi.tree import MAX_PHONE, NO_PDF

MAX_HMM_STATES, MAX_PDFS = 100, 10_000_000
#: The columns of `TransitionModel.tuples`.
PHONE, HMM_STATE, FORWARD_PDF, SELF_LOOP_PDF = range(4)


class HmmState(NamedTuple):
    forward_pdf_class: int  #: `NO_PDF` if the state emits nothing.
    self_loop_pdf_class: int
    targets: tuple[int, ...]
    probabilities: tuple[float, ...]


#: An HMM's states. The first is its start, and the last is its end, which emits nothing.
Topology = tuple[HmmState, ...]


@dataclass(frozen=True, eq=False)
class TransitionModel:
    topologies: dict[int, Topology]  #: By phone.
    tuples: Ints  #: A row for each transition state.
    log_probs: Doubles  #: By transition id. Element 0 is not used.

    def __post_init__(self) -> None:
        freeze_fields(self)

    @property
    def num_pdfs(self) -> int:
        return int(self.tuples[:, FORWARD_PDF:].max()) + 1

    @property
    def num_transition_ids(self) -> int:
        return int(self.first_ids[-1]) - 1

    @property
    def has_self_loop_pdfs(self) -> bool:
        """Whether a state's self-loop has a pdf of its own, as in chain models."""
        return any(state[0] != state[1] for states in self.topologies.values() for state in states)

    @cached_property
    def first_ids(self) -> Longs:
        """By transition state, counted from 0, its first transition id. One more ends the last."""
        return offsets_of(np.array([len(state.targets) for state in self._states])) + 1

    @cached_property
    def self_loops(self) -> Longs:
        """By transition state, the id of its self-loop, or 0."""
        pairs = zip(self._states, self.tuples[:, HMM_STATE].tolist(), strict=True)
        places = np.array([s.targets.index(own) if own in s.targets else -1 for s, own in pairs])
        return np.where(places >= 0, self.first_ids[:-1] + places, 0)

    @cached_property
    def transition_states(self) -> Ints:
        """By transition id, its transition state. Element 0 is not used."""
        return np.append(np.int32(0), row_of_each(self.first_ids - 1))

    @cached_property
    def pdfs(self) -> Ints:
        """By transition id, its pdf. Element 0 is `NO_PDF`."""
        pdfs: Ints = self.tuples[self.transition_states, FORWARD_PDF]
        pdfs[self.self_loops] = self.tuples[:, SELF_LOOP_PDF]
        pdfs[0] = NO_PDF
        return pdfs

    @cached_property
    def _states(self) -> list[HmmState]:
        return [self.topologies[phone][state] for phone, state in self.tuples[:, :2].tolist()]


def parse_transition_model(data: bytes) -> TransitionModel:
    """Return the model at the head of a file's content. Errors do not name the file."""
    reader = ObjectReader(data)
    reader.expect("<TransitionModel>")
    reader.expect("<Topology>")
    topologies = _binary_topologies(reader) if reader.is_binary else _text_topologies(reader)
    kind = reader.expect("<Triples>", "<Tuples>")
    width = 3 if kind == "<Triples>" else 4
    tuples = reader.integers(width * reader.count()).reshape(-1, width)[:, [0, 1, 2, -1]]
    reader.expect("</Triples>", "</Tuples>")
    reader.expect("<LogProbs>")
    log_probs = reader.real_vector()
    reader.expect("</LogProbs>")
    reader.expect("</TransitionModel>")
    model = TransitionModel(topologies, tuples, log_probs)
    if fault := _fault(model):
        raise InputError(f"the file is damaged: {fault}")
    return model


def _binary_topologies(reader: ObjectReader) -> dict[int, Topology]:
    phones, places = (np.frombuffer(reader.integer_vector(), "<i4").tolist() for _ in range(2))
    has_loop_classes = (count := reader.integer()) == -1
    entries = []
    for _ in range(reader.count() if has_loop_classes else count):
        states = []
        for _ in range(reader.count()):
            forward = reader.integer()
            loop = reader.integer() if has_loop_classes else forward
            states.append(
                _state(forward, loop, [_transition(reader) for _ in range(reader.count())])
            )
        entries.append(tuple(states))
    reader.expect("</Topology>")
    if not all(0 < p < len(places) and 0 <= places[p] < len(entries) for p in phones):
        raise reader.damaged("a phone has no topology")
    return {phone: entries[places[phone]] for phone in phones}


def _text_topologies(reader: ObjectReader) -> dict[int, Topology]:
    topologies: dict[int, Topology] = {}
    while reader.expect("<TopologyEntry>", "</Topology>") == "<TopologyEntry>":
        reader.expect("<ForPhones>")
        phones = [reader.integer_in(token) for token in iter(reader.token, "</ForPhones>")]
        states: list[HmmState] = []
        while reader.expect("<State>", "</TopologyEntry>") == "<State>":
            if reader.integer() != len(states):
                raise reader.damaged("an HMM's states are not numbered in order from 0")
            states.append(_text_state(reader))
        if not topologies.keys().isdisjoint(phones):
            raise reader.damaged("a phone has two topologies")
        topologies |= dict.fromkeys(phones, tuple(states))
    return topologies


def _text_state(reader: ObjectReader) -> HmmState:
    forward = loop = NO_PDF
    transitions = []
    parts = ("<Transition>", "<PdfClass>", "<ForwardPdfClass>")
    while (token := reader.expect(*parts, "</State>")) in parts:
        if token == "<Transition>":
            transitions.append(_transition(reader))
        else:
            forward = loop = reader.integer()
        if token == "<ForwardPdfClass>":
            reader.expect("<SelfLoopPdfClass>")
            loop = reader.integer()
    return _state(forward, loop, transitions)


def _transition(reader: ObjectReader) -> tuple[int, float]:
    return reader.integer(), reader.real()


def _state(forward: int, loop: int, transitions: list[tuple[int, float]]) -> HmmState:
    targets = tuple(target for target, _ in transitions)
    return HmmState(forward, loop, targets, tuple(prob for _, prob in transitions))


def _fault(model: TransitionModel) -> str | None:
    """Return what makes the model unsound, if anything does."""
    if not model.topologies or not all(0 < phone <= MAX_PHONE for phone in model.topologies):
        return f"its phones are not numbered from 1 to at most {MAX_PHONE:,}"
    for topology, phone in {own: phone for phone, own in model.topologies.items()}.items():
        if not _is_sound(topology):
            return f"the topology of phone {phone} is no HMM of 2 to {MAX_HMM_STATES} states"
    emitting = {
        (phone, number)
        for phone, topology in model.topologies.items()
        for number, state in enumerate(topology)
        if state.forward_pdf_class != NO_PDF
    }
    if not (len(model.tuples) and emitting.issuperset(map(tuple, model.tuples[:, :2].tolist()))):
        return "a transition state is of no emitting state of the topology"
    if not 0 <= model.tuples[:, FORWARD_PDF:].min() <= model.num_pdfs <= MAX_PDFS:
        return f"a pdf is outside 0 to {MAX_PDFS:,}"
    if len(model.log_probs) != model.num_transition_ids + 1:
        return "it has not one probability for each transition"
    if not np.all((model.log_probs[1:] <= 0) & (model.log_probs[1:] > -1e30)):
        return "a transition's probability is 0, above 1 or no number"
    return None


def _is_sound(topology: Topology) -> bool:
    if not 2 <= len(topology) <= MAX_HMM_STATES or topology[-1][::2] != (NO_PDF, ()):
        return False
    for number, (forward, loop, targets, probabilities) in enumerate(topology[:-1]):
        if not (
            set(targets) - {number}
            and len(set(targets)) == len(targets)
            and all(0 <= target < len(topology) for target in targets)
            and all(0 < probability < 1e30 for probability in probabilities)
        ):
            return False
        if forward == NO_PDF and not {number, len(topology) - 1}.isdisjoint(targets):
            return False
        if forward != NO_PDF and not all(0 <= own < 2 * MAX_HMM_STATES for own in (forward, loop)):
            return False
    return _can_always_end(topology)


def _can_always_end(topology: Topology) -> bool:
    ending = [len(topology) - 1]
    for known in ending:
        ending += [n for n, own in enumerate(topology) if known in own.targets and n not in ending]
    return len(ending) == len(topology)
