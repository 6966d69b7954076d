"""Tokens, the links between them, and their pruning by the lattice beam.

A token is a state of the graph at a frame, with the cost of the best path to it. A link is an arc
that was taken from one token to another. All the links into a token come before those out of it.
Costs are in the graph's units: scores are divided by the LM weight, as in Kaldi.

Pruning goes by extra costs, as in Kaldi's `lattice-faster-decoder.h`. A token's extra cost is how
much more the best complete path through it costs than the best path of all. A link's is how much
more it costs to reach its target by that link than by the best one. The best path through a link
is behind by the link's extra cost plus its target's, and the link is pruned if that sum (Kaldi's
`link_extra_cost`) is over the lattice beam.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Records
from wfst.decode.pruning import HUGE, ROUNDING
from wfst.kernels import inline, kernel

#: In a dynamic graph a token also has the grammar's `history`, and `cost` includes `lookahead`.
TOKEN = np.dtype(
    [("state", "i4"), ("frame", "i4"), ("cost", "f8"), ("history", "i4"), ("lookahead", "f4")],
    align=True,
)
#: `weight` is the graph's part of the cost.
LINK = np.dtype(
    [
        *((name, "i4") for name in ("source", "target", "label", "word")),
        *((name, "f4") for name in ("acoustic", "weight")),
    ],
    align=True,
)
#: The label of a link that is no arc: a sentence's end, whose word is `END`, or the end of the
#: frames in a state that is not final.
NO_ARC = -1


class Settings(NamedTuple):
    """The options of the first pass, with the meanings that Kaldi gives them."""

    beam: float
    max_active: int
    lattice_beam: float
    acoustic_scale: float
    insertion_penalty: float
    restarts: bool  #: Whether another sentence may follow a sentence's end.


@inline
def step_cost(settings: Settings, word: int, acoustic: float, weight: float) -> float:
    """Return a graph cost, a scaled acoustic cost and any insertion penalty, added up."""
    cost = np.float64(weight) + settings.acoustic_scale * np.float64(acoustic)
    return float(cost + settings.insertion_penalty if word > 0 else cost)


@inline
def link_cost(settings: Settings, link: np.void) -> float:
    return step_cost(settings, link["word"], link["acoustic"], link["weight"])


@inline
def link_extra_cost(settings: Settings, tokens: Records, link: np.void) -> float:
    """Return how much more it costs to reach a link's target by that link than by the best one."""
    cost = tokens[link["source"]]["cost"] + link_cost(settings, link)
    return float(cost - tokens[link["target"]]["cost"])


@kernel
def find_extra_costs(
    settings: Settings, tokens: Records, links: Records, extra_costs: Doubles
) -> int:
    """Find each token's extra cost, in a backward pass that prunes the links.

    `extra_costs` comes with 0 where paths may end, and infinity elsewhere. The links within the
    lattice beam are moved to the end of `links`, and the place of the first is returned.
    """
    beam, kept = min(settings.lattice_beam, HUGE) + ROUNDING, len(links)
    for index in range(len(links) - 1, -1, -1):
        link = links[index]
        if extra_costs[link["target"]] <= beam:
            extra = extra_costs[link["target"]] + link_extra_cost(settings, tokens, link)
            if extra <= beam:
                extra_costs[link["source"]] = min(extra_costs[link["source"]], extra)
                kept -= 1
                links[kept] = link
    return kept


@kernel
def keep_tokens(
    tokens: Records, links: Records, first_link: int, costs: Doubles, numbers: Ints
) -> tuple[int, int]:
    """Move the tokens whose `costs` are finite, and the links between them, to the front.

    Links before `first_link` are dropped. Return the counts; `numbers` gets the tokens' new places.
    """
    count = kept = 0
    for token in range(len(costs)):
        numbers[token] = count
        if costs[token] < np.inf:
            tokens[count] = tokens[token]
            count += 1
    for index in range(first_link, len(links)):
        source, target = links[index]["source"], links[index]["target"]
        if costs[source] < np.inf and costs[target] < np.inf:
            links[kept] = links[index]
            links[kept]["source"], links[kept]["target"] = numbers[source], numbers[target]
            kept += 1
    return count, kept


@kernel
def find_costs(settings: Settings, links: Records, costs: Doubles) -> None:
    """Find each token's forward cost, starting from the tokens whose `costs` are finite."""
    for link in links:
        if costs[link["source"]] < np.inf:
            cost = costs[link["source"]] + link_cost(settings, link)
            costs[link["target"]] = min(costs[link["target"]], cost)
