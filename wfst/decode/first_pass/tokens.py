"""The record of a search: tokens, the links between them, and how it is pruned.

A token is a state of the graph at a frame, with the cost of the best path to it. A link is an arc
that was taken from one token to another. All the links into a token come before those out of it.
Costs are in the graph's units: scores are divided by the LM weight, as in Kaldi.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Records
from wfst.decode.beams import HUGE, ROUNDING
from wfst.decode.first_pass.network import Network
from wfst.kernels import inline, kernel

TOKEN = np.dtype([("state", "i4"), ("frame", "i4"), ("cost", "f8")], align=True)
LINK = np.dtype([("source", "i4"), ("target", "i4"), ("arc", "i4"), ("acoustic", "f4")], align=True)

#: Links that are no arc: a sentence's end, and the end of the frames in a state that is not final.
SENTENCE_ENDS, FRAMES_END = -1, -2


class Settings(NamedTuple):
    beam: float
    max_active: int
    lattice_beam: float
    acoustic_scale: float
    insertion_penalty: float
    restarts: bool  #: Whether another sentence may follow a sentence's end.


@inline
def link_weight(network: Network, tokens: Records, link: np.void) -> float:
    """Return the graph's part of a link's cost."""
    if link["arc"] >= 0:
        return float(network.arcs[link["arc"]]["weight"])
    if link["arc"] == SENTENCE_ENDS:
        return float(network.finals[tokens[link["source"]]["state"]])
    return 0.0


@inline
def link_cost(network: Network, settings: Settings, tokens: Records, link: np.void) -> float:
    """Return all that a link costs."""
    cost = link_weight(network, tokens, link) + settings.acoustic_scale * float(link["acoustic"])
    if link["arc"] >= 0 and network.arcs[link["arc"]]["olabel"] != 0:
        cost += settings.insertion_penalty
    return cost


@inline
def detour(network: Network, settings: Settings, tokens: Records, link: np.void) -> float:
    """Return how much more it costs to reach a link's target by that link than at best."""
    cost = tokens[link["source"]]["cost"] + link_cost(network, settings, tokens, link)
    return float(cost - tokens[link["target"]]["cost"])


@kernel
def find_slack(
    network: Network, settings: Settings, tokens: Records, links: Records, slack: Doubles
) -> int:
    """Find what the best path through each token costs beyond the best of all.

    `slack` comes with 0 where paths may end, and infinity elsewhere. The links within the lattice
    beam are moved to the end of `links`, and the place of the first is returned.
    """
    beam, kept = min(settings.lattice_beam, HUGE) + ROUNDING, len(links)
    for index in range(len(links) - 1, -1, -1):
        link = links[index]
        if slack[link["target"]] <= beam:
            extra = slack[link["target"]] + detour(network, settings, tokens, link)
            if extra <= beam:
                slack[link["source"]] = min(slack[link["source"]], extra)
                kept -= 1
                links[kept] = link
    return kept


@kernel
def keep_tokens(
    tokens: Records, links: Records, first_link: int, figures: Doubles, numbers: Ints
) -> tuple[int, int]:
    """Move the tokens with a finite figure, and the links between them, to the front.

    Links before `first_link` are dropped. Return the counts; `numbers` gets the tokens' new places.
    """
    count = kept = 0
    for token in range(len(figures)):
        numbers[token] = count
        if figures[token] < np.inf:
            tokens[count] = tokens[token]
            count += 1
    for index in range(first_link, len(links)):
        source, target = links[index]["source"], links[index]["target"]
        if figures[source] < np.inf and figures[target] < np.inf:
            links[kept] = links[index]
            links[kept]["source"], links[kept]["target"] = numbers[source], numbers[target]
            kept += 1
    return count, kept


@kernel
def find_costs(
    network: Network, settings: Settings, tokens: Records, links: Records, costs: Doubles
) -> None:
    """Find each token's least cost from those that `costs` comes with."""
    for link in links:
        if costs[link["source"]] < np.inf:
            cost = costs[link["source"]] + link_cost(network, settings, tokens, link)
            costs[link["target"]] = min(costs[link["target"]], cost)
