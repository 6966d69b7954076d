"""The likeliest path through a text's possible classes."""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Floats, Ints
from wfst.kernels import inline, kernel
from wfst.lm.hybrid.class_model import ClassModel
from wfst.lm.hybrid.word_probs import Lattice


class _Trellis(NamedTuple):
    """The best ways into each state at each token of one sentence."""

    states: Ints
    classes: Ints
    parents: Ints
    scores: Doubles


def best_classes(class_model: ClassModel, lattice: Lattice) -> tuple[Ints, Doubles]:
    """Return each token's class on the likeliest path, and at each end that path's log10 score."""
    classes, log10_probs = (
        np.full(len(lattice.offsets) - 1, -1, np.int32),
        np.zeros(len(lattice.offsets) - 1),
    )
    token, size = 0, 1 << 16
    while token < len(classes):
        trellis = _Trellis(*np.empty((3, size), np.int32), np.empty(size))  # type: ignore[call-arg]
        places = np.zeros(len(class_model.probs), np.int32)
        token = _viterbi(
            class_model.probs, class_model.targets, class_model.start, lattice,
            token, trellis, places, classes, log10_probs,
        )  # fmt: skip
        size *= 4
    return classes, log10_probs


@kernel
def _viterbi(
    probs: Floats,
    targets: Ints,
    start: int,
    lattice: Lattice,
    sentence_start: int,
    trellis: _Trellis,
    places: Ints,
    classes: Ints,
    log10_probs: Doubles,
) -> int:
    """Return the first token of a sentence that outgrows the trellis, or the token count."""
    trellis.states[0], trellis.scores[0] = start, 1.0
    low, high, scale = 0, 1, 0.0
    for token in range(sentence_start, len(classes)):
        if lattice.offsets[token] == lattice.offsets[token + 1]:
            best, top = low, -1.0
            for entry in range(low, high):
                score = trellis.scores[entry] * probs[trellis.states[entry], probs.shape[1] - 1]
                if score > top:
                    best, top = entry, score
            log10_probs[token] = scale + np.log10(top)
            for earlier in range(token - 1, sentence_start - 1, -1):
                classes[earlier], best = trellis.classes[best], trellis.parents[best]
            sentence_start, low, high, scale = token + 1, 0, 1, 0.0
            continue
        end = _extend(probs, targets, lattice, token, trellis, places, low, high)
        if end < 0:
            return sentence_start
        top = 1e-300
        for entry in range(high, end):
            top = max(top, trellis.scores[entry])
        for entry in range(high, end):
            trellis.scores[entry] /= top
        low, high, scale = high, end, scale + np.log10(top)
    return len(classes)


@inline
def _extend(
    probs: Floats,
    targets: Ints,
    lattice: Lattice,
    token: int,
    trellis: _Trellis,
    places: Ints,
    low: int,
    high: int,
) -> int:
    """Add the entries of one token after `high`, and return where they end, or -1."""
    end = high
    for entry in range(low, high):
        state = trellis.states[entry]
        for choice in range(lattice.offsets[token], lattice.offsets[token + 1]):
            chosen = lattice.classes[choice]
            target = targets[state, chosen]
            score = trellis.scores[entry] * probs[state, chosen] * lattice.probs[choice]
            place = places[target]
            if not (high <= place < end and trellis.states[place] == target):
                if end == len(trellis.states):
                    return -1
                place = places[target] = end
                trellis.states[place], trellis.scores[place] = target, -1.0
                end += 1
            if score > trellis.scores[place]:
                trellis.scores[place], trellis.classes[place] = score, chosen
                trellis.parents[place] = entry
    return end
