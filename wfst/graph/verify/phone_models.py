"""Each kind of model as a `PhoneModel`: its frames and costs, taken one phone at a time.

These share the model's tables with the code that builds graphs, and nothing else. There are no
classes of contexts here, and no shared states.
"""

import itertools
import math
import random
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wfst.arrays import Ints
from wfst.errors import InputError
from wfst.graph.acoustic.hmm.hmm_set import HmmSet
from wfst.graph.acoustic.hmm.tying import Tying
from wfst.graph.acoustic.kaldi.transition_model import Topology, TransitionModel
from wfst.graph.acoustic.kaldi.tree import NO_PDF, Tree
from wfst.graph.verify.paths import Labels

_REPEATS = (0, 0, 1, 2)
#: What Kaldi leaves of a state's probability if its self-loop has all of it.
_LEAST_LEAVING = 1e-10


class KaldiPhones:
    """Frames are transition ids, and a forward transition comes before its state's self-loops."""

    def __init__(
        self, tree: Tree, model: TransitionModel, self_loop_scale: float, transition_scale: float
    ) -> None:
        self.delay = tree.context_width - 1 - tree.central_position
        self._tree, self._topologies = tree, model.topologies
        self._loop_scale, self._scale = self_loop_scale, transition_scale
        self._log_probs: list[float] = model.log_probs.tolist()
        #: By tuple of the model, the id of the transition to each HMM state.
        self._ids: dict[Labels, dict[int, int]] = {}
        #: By transition id, its phone, its HMM state and its target.
        self._transitions = [(0, 0, 0)]
        for phone, place, *pdfs in model.tuples.tolist():
            targets = self._topologies[phone][place].targets
            ids = itertools.count(len(self._transitions))
            self._ids[phone, place, *pdfs] = dict(zip(targets, ids, strict=False))
            self._transitions += [(phone, place, target) for target in targets]
        self._pdf_classes = 1 + max(max(s[:2]) for own in self._topologies.values() for s in own)

    def lead(self, frames: Labels) -> int:
        return 0

    def segments(self, frames: Labels, start: int) -> Iterator[tuple[int, int]]:
        phone, has_ended = self._transitions[frames[start]][0], False
        for at in range(start, len(frames)):
            _, place, target = self._transitions[frames[at]]
            if has_ended and target != place:
                yield phone, at
                return
            has_ended |= target == len(self._topologies[phone]) - 1
        if has_ended:
            yield phone, len(frames)

    def cost(self, window: Labels, frames: Labels) -> float:
        topology, ids = self._hmm(window)
        cost, reached, loop = 0.0, 0, None
        for label in frames:
            _, place, target = self._transitions[label]
            if label == loop:
                cost -= self._loop_scale * self._log_probs[label]
                continue
            if target == place or ids.get(place, {}).get(target) != label:
                return math.inf
            loop = ids[place].get(place)
            staying = math.exp(self._log_probs[loop]) if loop else 0.0
            leaving = math.log(max(1 - staying, _LEAST_LEAVING))
            cost += self._unemitted_costs(topology, reached).get(place, math.inf)
            cost -= self._scale * (self._log_probs[label] - leaving) + self._loop_scale * leaving
            reached = target
        return cost

    def draw(self, window: Labels, rng: random.Random) -> Labels:
        topology, ids = self._hmm(window)
        frames, place = [], 0
        while place != len(topology) - 1:
            target = rng.choice([own for own in topology[place].targets if own != place])
            if topology[place].forward_pdf_class != NO_PDF:
                if not (own := ids[place]):
                    raise InputError(
                        "the tree and the model do not belong together: the model lacks the pdfs "
                        f"that the tree gives phone {window[2 - self.delay]}"
                    )
                frames += [
                    own[target],
                    *([own[place]] * rng.choice(_REPEATS) if place in own else []),
                ]
            place = target
        return tuple(frames)

    def _hmm(self, window: Labels) -> tuple[Topology, dict[int, dict[int, int]]]:
        """Return the phone's topology, and by emitting state and target the transition id."""
        asked = np.array([window[3 - self._tree.context_width :]], np.int32)
        pdfs, phone = self._tree.pdfs(asked, self._pdf_classes)[0].tolist(), window[2 - self.delay]
        return self._topologies[phone], {
            place: self._ids.get((phone, place, pdfs[forward], pdfs[loop]), {})
            for place, (forward, loop, _, _) in enumerate(self._topologies[phone])
            if forward != NO_PDF
        }

    def _unemitted_costs(self, topology: Topology, start: int) -> dict[int, float]:
        """Return the least cost of each state from `start`, through states that emit nothing."""
        costs = {start: 0.0}
        for _ in topology if topology[start].forward_pdf_class == NO_PDF else ():
            for place, cost in list(costs.items()):
                forward, _, targets, probabilities = topology[place]
                for target, probability in zip(targets, probabilities, strict=True):
                    if forward == NO_PDF:
                        own = cost - self._scale * math.log(probability)
                        costs[target] = min(own, costs.get(target, math.inf))
        return costs


class TablePhones:
    """Frames are score columns plus one, and an HMM is a row of a tied-state table."""

    delay = 1

    def __init__(
        self, hmms: HmmSet, tying: Tying, self_loop_scale: float, transition_scale: float
    ) -> None:
        self._tying = tying
        #: By HMM, each state's label, and the costs of staying and of going on.
        self._states: dict[int, list[tuple[int, float, float]]] = {}
        self._phones: dict[Labels, set[int]] = defaultdict(set)  #: By labels, with no repeats.
        states = [
            (
                column + 1,
                -self_loop_scale * math.log(staying) if staying else math.inf,
                -transition_scale * math.log(leaving),
            )
            for column, (staying, leaving) in zip(
                hmms.state_columns.tolist(), hmms.state_chances.tolist(), strict=True
            )
        ]
        for phone in tying.phones.tolist():
            for hmm in np.unique(tying.hmms[phone]).tolist():
                own = self._states[hmm] = [states[n] for n in hmms.states_of(hmm - 1).tolist()]
                runs = itertools.groupby(label for label, _, _ in own)
                self._phones[tuple(label for label, _ in runs)].add(phone)
        self._longest = max(map(len, self._phones), default=0)

    def lead(self, frames: Labels) -> int:
        return 0

    def segments(self, frames: Labels, start: int) -> Iterator[tuple[int, int]]:
        runs: Labels = ()
        for at in range(start, len(frames)):
            runs += (frames[at],) * (runs[-1:] != (frames[at],))
            if len(runs) > self._longest:
                return
            yield from ((phone, at + 1) for phone in self._phones.get(runs, ()))

    def cost(self, window: Labels, frames: Labels) -> float:
        costs = [0.0] + [math.inf] * len(frames)  # By frames read, at the end of a state.
        for label, staying, leaving in self._hmm(window):
            inside, before, costs = math.inf, costs, [math.inf]
            for frame, entering in zip(frames, before, strict=False):
                inside = min(entering, inside + staying) if frame == label else math.inf
                costs.append(inside + leaving)
        return costs[-1]

    def draw(self, window: Labels, rng: random.Random) -> Labels:
        return tuple(
            label
            for label, staying, _ in self._hmm(window)
            for _ in range(1 + rng.choice(_REPEATS) * (staying < math.inf))
        )

    def _hmm(self, window: Labels) -> list[tuple[int, float, float]]:
        (left, phone, right), contexts = window, self._tying.contexts
        return self._states[int(self._tying.hmms[phone, contexts[left], contexts[right]])]


class CtcPhones:
    """A phone's frames are a run of its token, and the blanks after that. They cost nothing."""

    delay = 1

    def __init__(self, labels: Ints, blank: int) -> None:
        self._labels: list[int] = labels.tolist()
        self._blank = blank
        self._phones: dict[int, list[int]] = defaultdict(list)
        for phone, label in enumerate(self._labels):
            self._phones[label].append(phone)

    def lead(self, frames: Labels) -> int:
        return _after_run(frames, 0, self._blank)

    def segments(self, frames: Labels, start: int) -> Iterator[tuple[int, int]]:
        end = _after_run(frames, _after_run(frames, start, frames[start]), self._blank)
        return ((phone, end) for phone in self._phones.get(frames[start], ()))

    def cost(self, window: Labels, frames: Labels) -> float:
        return 0.0

    def draw(self, window: Labels, rng: random.Random) -> Labels:
        left, token, right = (self._labels[phone] for phone in window)
        before = 0 if left else rng.choice(_REPEATS)
        after = max(rng.choice(_REPEATS), token == right)
        return (
            (self._blank,) * before + (token,) * (1 + rng.choice(_REPEATS)) + (self._blank,) * after
        )


def _after_run(frames: Labels, start: int, label: int) -> int:
    return next((at for at in range(start, len(frames)) if frames[at] != label), len(frames))
