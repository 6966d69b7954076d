"""The visual cost of a word or a silence between two video frames."""

import math
from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Floats, Ints, Longs
from wfst.graph.acoustic.hmm.chains import Chains
from wfst.kernels import inline

#: Video is slow, so a short word can have fewer frames than states. Skipping one costs this.
SKIP_COST = -math.log(0.01)
#: A floor, so that a frame that rules out every word cannot void the audio's evidence.
_LEAST_SCORE = np.float32(-1e4)
#: What garbage in a strict silence costs more, for each frame.
_MOVING_COST = 6.0


class VisualStates(NamedTuple):
    """Each word's visual HMM states. A word with none gets a garbage model: the mean of all."""

    word_offsets: Longs  #: Per word label, its range of pronunciations.
    offsets: Longs  #: Per pronunciation, its range in `states`.
    states: Ints
    chains: Chains
    silence_columns: Ints
    shift: int  #: The asynchrony, in frames.


class Video(NamedTuple):
    """An utterance's weighted video scores. A missing frame's are 0, and so is its weight."""

    scores: Floats
    weights: Doubles  #: It has one more element, for the instant after the last frame.
    running_costs: Doubles  #: From the start up to each frame: for silence, and for garbage.


def weighted_video(
    scores: Floats, states: VisualStates, weights: Doubles | float = 1.0, strict: bool = False
) -> Video:
    """Return `scores`, which have NaN rows for missing frames, with each frame's weight.

    Lips may move in a pause, so a silence scores at least as garbage does. Where the sound may not
    be there to object, that would swallow words, and `strict` makes garbage in a silence dear.
    """
    is_present = ~np.isnan(scores[:, 0])
    weights = np.where(is_present, weights, 0.0)
    scores = np.where(is_present[:, None], np.maximum(scores, _LEAST_SCORE), np.float32(0))
    garbage, silence = filler_scores(scores, states, _MOVING_COST * strict)
    running = np.zeros((2, len(scores) + 1))
    np.cumsum([-weights * silence, -weights * garbage], axis=1, out=running[:, 1:])
    scores *= weights[:, None]
    return Video(scores, np.append(weights, weights[-1:].sum()), running)


def filler_scores(
    scores: Floats, states: VisualStates, moving_cost: float = 0.0
) -> tuple[Doubles, Doubles]:
    """Return each frame's score as garbage, which is the mean likelihood, and as silence."""
    top = scores.max(axis=1, keepdims=True).astype(np.float64)
    garbage = top[:, 0] + np.log(np.exp(scores - top).mean(axis=1))
    if len(states.silence_columns) == 0:
        return garbage, garbage
    return garbage, np.maximum(garbage - moving_cost, scores[:, states.silence_columns].max(axis=1))


def scratch_for(states: VisualStates) -> Doubles:
    return np.empty(np.diff(states.offsets).max() + 1)


@inline
def align_word(
    word: int,
    word_states: VisualStates,
    video: Video,
    start: int,
    earliest_end: int,
    scratch: Doubles,
    by_end: Doubles,
) -> None:
    """Fill `by_end` with a word's costs from frame `start` to each from `earliest_end` on."""
    for end in range(len(by_end)):
        by_end[end] = np.inf
    if not 0 <= start <= len(video.scores):
        return
    first, last = word_states.word_offsets[word], word_states.word_offsets[word + 1]
    for entry in range(first, last):
        states = word_states.states[word_states.offsets[entry] : word_states.offsets[entry + 1]]
        _align(states, word_states.chains, video, start, earliest_end, scratch, by_end)
    if first == last:
        running, after = video.running_costs[int(word != 0)], earliest_end + len(by_end)
        for end in range(max(start, earliest_end), min(after, len(running))):
            by_end[end - earliest_end] = running[end] - running[start]


@inline
def _align(
    states: Ints,
    chains: Chains,
    video: Video,
    start: int,
    earliest_end: int,
    staying: Doubles,
    by_end: Doubles,
) -> None:
    """Viterbi from frame `start`. `staying` has each state's cost with the last frame in it."""
    for place in range(len(states)):
        staying[place] = np.inf
    for frame in range(start, min(earliest_end + len(by_end), len(video.scores) + 1)):
        weight, entering = video.weights[frame], 0.0 if frame == start else np.inf
        for place in range(len(states)):
            state, stayed = states[place], staying[place]
            if frame < len(video.scores):
                looped = stayed + weight * chains.loop_costs[state] if weight else stayed
                entered = entering + weight * chains.onward_costs[state]
                staying[place] = (
                    min(looped, entered) - video.scores[frame, chains.labels[state] - 1]
                )
            entering = min(stayed, entering + weight * SKIP_COST)
        if frame >= earliest_end:
            by_end[frame - earliest_end] = min(by_end[frame - earliest_end], entering)
