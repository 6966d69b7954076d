"""Whether a sound makes sense by itself, as words of the decoder's graph.

An acoustic model may be sure of itself and wrong, as after a cut in the signal. Then the best path
through the graph has to take states that the model thinks unlikely. A model that is right is as
surprised by that path as its own entropy says that it should be.
"""

import numpy as np

from wfst.arrays import Doubles, Floats
from wfst.decode.first_pass.search import Origin, Search, Searcher
from wfst.decode.fusion.reliability import below_best, posteriors
from wfst.decode.lattice.trellis import Weights


def excess_surprise(
    searcher: Searcher,
    origin: Origin | None,
    first: int,
    audio: Floats,
    scales: Doubles,
) -> Doubles:
    """Return, at each frame, the best path's negated log posterior less the entropy, in nats.

    The path starts from `origin` at frame `first`. The frames before that get NaN.
    """
    gaps = below_best(audio[first:])
    network, settings, _ = searcher
    search = Search(searcher._replace(settings=settings._replace(lattice_beam=0.0)), origin)
    search.advance(gaps)
    trellis = search.trellis(ending=False)
    path = trellis.best_path(Weights(1 / settings.acoustic_scale, settings.insertion_penalty))
    labels = [label for step in path["step"].tolist() for label in trellis.alignment(step)]
    gaps *= scales[first:, None]
    own = gaps[np.arange(len(gaps)), network.label_columns[labels]]
    return np.append(np.full(first, np.nan), np.vecdot(posteriors(gaps), gaps) - own)
