"""Which visual states are seen while an acoustic state is heard.

Nothing but the words ties the two models together. So words are drawn from the decoder graph, each
with its score columns, and laid beside their visual states. Which goes with which is then learnt by
EM, as words are aligned in translation: a pair is likelier the closer their places in the word are.

The table has two more columns than the video: one for silence, and one for garbage.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Floats, Indices, Ints, Longs, offsets_of, row_of_each, select_rows
from wfst.decode.first_pass.network import BOUNDARY, Network
from wfst.decode.second_pass.visual_costs import VisualStates
from wfst.kernels import kernel

SILENCE, GARBAGE = -2, -1
_LEAST_STEPS, _STEPS_PER_COLUMN, _MOST_STEPS = 50_000, 100, 400_000
#: A longer word is a walk that has lost its way.
_LONGEST = 400
#: The standard deviation of the distance between a pair's places, in visual states.
_SPREAD = 0.5
_ROUNDS = 2
#: A random walk seldom pauses. Silence is given at least this share of the frames.
_LEAST_SILENCE = 0.1


class Coupling(NamedTuple):
    seen_given_heard: Floats  #: A row for each acoustic column, which adds up to 1.
    heard_prior: Floats  #: Each acoustic column's prior probability.
    seen_prior: Floats  #: Each visual column's.


def coupling_of(network: Network, states: VisualStates, visual_columns: int) -> Coupling:
    """Estimate the table from random paths through the graph. They are the same in every run."""
    steps = min(max(_LEAST_STEPS, _STEPS_PER_COLUMN * network.columns), _MOST_STEPS)
    draws = np.random.default_rng(0).random(steps)
    columns, words, offsets = np.empty(steps, np.int32), *np.zeros((2, steps + 1), np.int64)
    count = _draw_words(network, draws, columns, words, offsets)
    words, offsets = words[:count], offsets[: count + 1]
    seen_offsets, seen = _visual_columns(words, draws[:count], states, visual_columns + 2)

    word = row_of_each(offsets)
    pair_offsets, places = select_rows(seen_offsets, word)
    frame, lengths = row_of_each(pair_offsets), np.diff(seen_offsets)[word]
    expected = (np.arange(len(word)) - offsets[word] + 0.5) / np.diff(offsets)[word] * lengths
    distances = places - seen_offsets[word[frame]] + 0.5 - expected[frame]
    shape = network.columns, visual_columns + 2
    pairs = np.ravel_multi_index((columns[frame], seen[places]), shape)
    counts = _expected_counts(pairs, np.exp(-0.5 * (distances / _SPREAD) ** 2), frame, shape)
    if 0 < (quiet := counts[:, SILENCE].sum()) < _LEAST_SILENCE * counts.sum():
        counts[:, SILENCE] *= _LEAST_SILENCE / (1 - _LEAST_SILENCE) * (counts.sum() - quiet) / quiet

    prior = (counts.sum(axis=0) + 1e-3) / (counts.sum() + 1e-3 * shape[1])
    heard = counts.sum(axis=1, keepdims=True) + 1
    table = (counts + prior) / heard
    return Coupling(*(a.astype(np.float32) for a in (table, heard[:, 0] / heard.sum(), prior)))


def _visual_columns(
    words: Longs, draws: Doubles, states: VisualStates, width: int
) -> tuple[Longs, Indices]:
    """Return the columns of one visual pronunciation of each word, and their offsets."""
    columns = np.append(states.chains.labels[states.states] - 1, [width + SILENCE, width + GARBAGE])
    entries = len(states.offsets) - 1
    first, count = states.word_offsets[words], np.diff(states.word_offsets)[words]
    chosen = np.where(count > 0, first + (draws * count).astype(int), entries + (words != 0))
    offsets, places = select_rows(offsets_of(np.append(np.diff(states.offsets), [1, 1])), chosen)
    return offsets, columns[places]


def _expected_counts(
    pairs: Longs, nearness: Doubles, frame: Ints, shape: tuple[int, int]
) -> Doubles:
    """Share each acoustic frame among the visual states of its word, by EM."""
    shares = nearness
    for _ in range(_ROUNDS + 1):
        shares = shares / np.bincount(frame, shares)[frame]
        counts = np.bincount(pairs, shares, shape[0] * shape[1]).reshape(shape)
        shares = nearness * (counts / (counts.sum(axis=0) + 1e-9)).ravel()[pairs]
    return np.asarray(counts, np.float64)


@kernel
def _draw_words(
    network: Network, draws: Doubles, columns: Ints, words: Longs, offsets: Longs
) -> int:
    """Walk at random, and list each word or silence with its columns. Return how many there are."""
    state, count, word, end = network.start, 0, 0, 0
    for draw in draws:
        first, arcs = network.offsets[state], network.offsets[state + 1] - network.offsets[state]
        choice = int(draw * (arcs + (network.finals[state] < np.inf)))
        stops = choice >= arcs or end - offsets[count] > _LONGEST
        label, written, target = 0, 0, network.start
        if not stops:
            arc = network.arcs[first + choice]
            label, written, target = arc["ilabel"], arc["olabel"], arc["target"]
        is_break = network.state_info[state] & BOUNDARY != 0 and target != state
        if stops or (is_break and end > offsets[count]) or (word != 0 and written != 0):
            words[count], offsets[count + 1] = word, end
            count, word = count + 1, 0
        if label != 0:
            columns[end] = network.label_columns[label]
            end += 1
        state, word = target, word + written
    return count
