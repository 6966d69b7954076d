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
from wfst.decode.first_pass.network import Network
from wfst.decode.pruning import HUGE, ROUNDING
from wfst.kernels import inline, kernel

TOKEN = np.dtype([("state", "i4"), ("frame", "i4"), ("cost", "f8")], align=True)
LINK = np.dtype([("source", "i4"), ("target", "i4"), ("arc", "i4"), ("acoustic", "f4")], align=True)

#: Links that are no arc: a sentence's end, and the end of the frames in a state that is not final.
SENTENCE_ENDS, FRAMES_END = -1, -2


class Settings(NamedTuple):
    """The options of the first pass, with the meanings that Kaldi gives them."""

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
    """Return a link's graph cost, scaled acoustic cost and insertion penalty, added up."""
    cost = link_weight(network, tokens, link) + settings.acoustic_scale * float(link["acoustic"])
    if link["arc"] >= 0 and network.arcs[link["arc"]]["olabel"] != 0:
        cost += settings.insertion_penalty
    return cost


@inline
def link_extra_cost(network: Network, settings: Settings, tokens: Records, link: np.void) -> float:
    """Return how much more it costs to reach a link's target by that link than by the best one."""
    cost = tokens[link["source"]]["cost"] + link_cost(network, settings, tokens, link)
    return float(cost - tokens[link["target"]]["cost"])


@kernel
def find_extra_costs(
    network: Network, settings: Settings, tokens: Records, links: Records, extra_costs: Doubles
) -> int:
    """Find each token's extra cost, in a backward pass that prunes the links.

    `extra_costs` comes with 0 where paths may end, and infinity elsewhere. The links within the
    lattice beam are moved to the end of `links`, and the place of the first is returned.
    """
    beam, kept = min(settings.lattice_beam, HUGE) + ROUNDING, len(links)
    for index in range(len(links) - 1, -1, -1):
        link = links[index]
        if extra_costs[link["target"]] <= beam:
            extra = extra_costs[link["target"]] + link_extra_cost(network, settings, tokens, link)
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
def find_costs(
    network: Network, settings: Settings, tokens: Records, links: Records, costs: Doubles
) -> None:
    """Find each token's forward cost, starting from the tokens whose `costs` are finite."""
    for link in links:
        if costs[link["source"]] < np.inf:
            cost = costs[link["source"]] + link_cost(network, settings, tokens, link)
            costs[link["target"]] = min(costs[link["target"]], cost)
