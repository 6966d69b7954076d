"""Visual look-ahead: what the video says of each acoustic state, before the word is known.

Like a language model's look-ahead, it steers the first pass's pruning and is then taken out. An
acoustic state gets the scores of the visual states that go with it, within the asynchrony.
"""

import numpy as np

from wfst.arrays import Floats
from wfst.decode.fusion.coupling import Coupling
from wfst.decode.fusion.reliability import below_best, exponentials
from wfst.decode.second_pass.visual_costs import Video

#: In the graph's units: the most that a frame can say against a state, and the temperature of the
#: average over visual states, which at 0 would be their maximum.
_MOST_COST, _TEMPERATURE = 4.0, 0.3
#: How much less likely each further frame of asynchrony is.
_DECAY = 0.1


def visual_lookahead(coupling: Coupling, video: Video, scale: float, shift: int) -> Floats:
    """Return a score in the graph's units for each video frame and acoustic column.

    `scale` turns the video's scores into those units.
    """
    scores = np.hstack([video.scores, -np.diff(video.running_costs).T.astype(np.float32)])
    likelihoods = exponentials(below_best(scores) * np.float32(scale / _TEMPERATURE))
    nearby = likelihoods.copy()
    for lag in range(1, shift + 1):
        nearby[lag:] += _DECAY**lag * likelihoods[:-lag]
        nearby[:-lag] += _DECAY**lag * likelihoods[lag:]
    by_state = nearby @ coupling.seen_given_heard.T
    by_state /= by_state.max(axis=1, keepdims=True)
    floor = np.float32(np.exp(-_MOST_COST / _TEMPERATURE))
    return np.asarray(np.float32(_TEMPERATURE) * np.log(by_state + floor), np.float32)
