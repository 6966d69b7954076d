"""The lattice of a text's possible classes: the forward algorithm and the best path through it."""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Floats, Ints, Longs
from wfst.kernels import inline, kernel
from wfst.lm.hybrid.class_model import ClassModel
from wfst.lm.ngram.trie import Trie, follow


class Lattice(NamedTuple):
    """Each token's possible classes, and its probability in each. A sentence's end has none."""

    offsets: Longs
    classes: Ints
    probs: Doubles


class Frontier(NamedTuple):
    """The class model's active states, with their forward probabilities scaled to sum to one."""

    states: Ints
    alphas: Doubles


def word_probs(
    trie: Trie, words: Ints, history: int, start: int, offsets: Longs, class_symbols: Ints
) -> tuple[Doubles, int]:
    """Return P(word | class, earlier words) for each candidate class, and the last history."""
    probs = np.empty(len(class_symbols))
    return probs, _word_probs(trie, words, history, start, offsets, class_symbols, probs)


@inline
def word_prob(trie: Trie, history: int, class_symbol: int, word: int) -> float:
    context = follow(trie, history, class_symbol)[0]
    return float(np.exp(np.log(10.0) * follow(trie, context, word)[1]))


@kernel
def _word_probs(
    trie: Trie,
    words: Ints,
    history: int,
    start: int,
    offsets: Longs,
    symbols: Ints,
    probs: Doubles,
) -> int:
    for token in range(len(words)):
        for index in range(offsets[token], offsets[token + 1]):
            probs[index] = word_prob(trie, history, symbols[index], words[token])
        is_end = offsets[token] == offsets[token + 1]
        history = start if is_end else follow(trie, history, words[token])[0]
    return history


def forward(
    class_model: ClassModel, lattice: Lattice, frontier: Frontier
) -> tuple[Doubles, Frontier]:
    """Return each token's log10 probability given the words before it, and the last frontier."""
    size = len(class_model.probs)
    states, alphas = np.empty((2, size), np.int32), np.zeros((2, size))
    states[0, : len(frontier.states)], alphas[0, : len(frontier.states)] = frontier
    log10_probs = np.empty(len(lattice.offsets) - 1)
    count = _forward(
        class_model.probs, class_model.targets, class_model.start, lattice,
        states, alphas, len(frontier.states), log10_probs,
    )  # fmt: skip
    return log10_probs, Frontier(states[0, :count], alphas[0, :count])


@kernel
def _forward(
    probs: Floats,
    targets: Ints,
    start: int,
    lattice: Lattice,
    states: Ints,
    alphas: Doubles,
    count: int,
    log10_probs: Doubles,
) -> int:
    for token in range(len(log10_probs)):
        count, log10_probs[token] = forward_token(
            probs, targets, start, lattice, token, states, alphas, count
        )
    return count


@inline
def forward_token(
    probs: Floats,
    targets: Ints,
    start: int,
    lattice: Lattice,
    token: int,
    states: Ints,
    alphas: Doubles,
    count: int,
) -> tuple[int, float]:
    """Move the frontier past one token. Return its new size, and the token's log10 probability.

    Row 0 of `states` and `alphas` is the frontier. Row 1 of `alphas` sums by state.
    """
    first, last = lattice.offsets[token], lattice.offsets[token + 1]
    sums, total, reached = alphas[1], 0.0, 0
    for index in range(count):
        state, alpha = states[0, index], alphas[0, index]
        if first == last:
            total += alpha * probs[state, probs.shape[1] - 1]
        for choice in range(first, last):
            target = targets[state, lattice.classes[choice]]
            mass = alpha * probs[state, lattice.classes[choice]] * lattice.probs[choice]
            if sums[target] == 0 and mass > 0:
                states[1, reached] = target
                reached += 1
            sums[target] += mass
            total += mass
    for index in range(reached):
        states[0, index], alphas[0, index] = states[1, index], sums[states[1, index]] / total
        sums[states[1, index]] = 0
    if reached == 0:
        reached, states[0, 0], alphas[0, 0] = 1, start, 1.0
    return reached, np.log10(total)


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
