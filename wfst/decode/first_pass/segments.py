"""Group a search's links, which are single frames, into the words of a trellis.

A node is a token where a word or a silence ends. Between two nodes the trellis keeps, for each
word, the best of the paths that write it, so it loses no sentence and no best alignment within
the lattice beam. One sweep over the links carries every partial word along.
"""

from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Doubles, Ints, Longs, Records, check_int32
from wfst.decode.first_pass.network import BOUNDARY, Network
from wfst.decode.first_pass.tokens import NO_ARC, Settings, link_extra_cost
from wfst.decode.lattice.trellis import END, NODE, WORD_ARC, Steps, Trellis, Weights
from wfst.decode.pruning import HUGE, NARROW_THE_BEAMS, ROUNDING
from wfst.fst.numbering import Numbering, new_numbering, number_of
from wfst.kernels import inline, kernel

#: A partial word: the best path from a node to a token that has written a given word, or none yet.
#: `extra_cost` is how far it is behind the best path to that token.
PARTIAL_WORD = np.dtype(
    [
        *((name, "f8") for name in ("acoustic", "graph", "extra_cost")),
        *((name, "i4") for name in ("previous", "label", "sibling", "is_word")),
    ],
    align=True,
)
#: A finite lattice beam is narrowed where scores are so flat that it would exceed these.
MAX_PARTIALS_PER_FRAME, MAX_ARCS_PER_FRAME = 5000, 100
_NARROWING, _NARROWEST = 0.7, 0.1


class _Sweep(NamedTuple):
    keys: Numbering  #: Per partial word: its token, its node and its word.
    partials: Records
    first_partials: Ints  #: Per token. The others are linked through `sibling`.
    token_nodes: Ints
    node_tokens: Ints
    nodes: Longs  #: One element: how many there are.


def word_trellis(
    network: Network, settings: Settings, tokens: Records, links: Records, extra_costs: Doubles
) -> Trellis:
    """Return the trellis. The first link leaves the start, and all paths end at the last token."""
    beam, frames = settings.lattice_beam, max(int(tokens["frame"][-1]), 100)
    capacity = min(12 * len(links), MAX_PARTIALS_PER_FRAME * frames) + 16
    while True:
        check_int32(capacity, "partial words in the trellis", NARROW_THE_BEAMS)
        memory.require(70 * capacity, "a trellis with so wide a lattice beam", NARROW_THE_BEAMS)
        first_partials, token_nodes, node_tokens = np.full((3, len(tokens) + 1), -1, np.int32)
        sweep = _Sweep(
            new_numbering(capacity), np.empty(capacity, PARTIAL_WORD),
            first_partials, token_nodes, node_tokens, np.zeros(1, np.int64),
        )  # fmt: skip
        if _sweep(network, settings._replace(lattice_beam=beam), tokens, links, extra_costs, sweep):
            break
        if capacity >= MAX_PARTIALS_PER_FRAME * frames and 0 < beam < np.inf:
            beam = narrowed(beam)
        else:
            capacity *= 4

    partials = sweep.partials[: sweep.keys.used[0]]
    words = np.flatnonzero(partials["is_word"])
    words = words[np.argsort(sweep.keys.keys[words, 1], kind="stable")]
    arcs, nodes = np.zeros(len(words), WORD_ARC), np.zeros(sweep.nodes[0], NODE)
    last_tokens, arcs["source"], arcs["word"] = sweep.keys.keys[words].T
    arcs["target"], arcs["step"] = token_nodes[last_tokens], words
    arcs["acoustic"], arcs["graph"] = partials["acoustic"][words], partials["graph"][words]
    nodes["token"] = node_tokens[: len(nodes)]
    nodes["frame"] = tokens["frame"][nodes["token"]]
    trellis = Trellis(nodes, arcs, Steps(partials["previous"].copy(), partials["label"].copy()))
    weights = Weights(1 / settings.acoustic_scale, settings.insertion_penalty)
    return trellis.pruned(weights, beam, MAX_ARCS_PER_FRAME * frames if beam < np.inf else None)


def narrowed(beam: float) -> float:
    """Return the lattice beam to try next, when `beam` keeps too much."""
    return beam * _NARROWING * (beam > _NARROWEST)


@kernel
def _sweep(
    network: Network,
    settings: Settings,
    tokens: Records,
    links: Records,
    extra_costs: Doubles,
    sweep: _Sweep,
) -> bool:
    """Extend the partial words along each link in turn. Return whether there was room."""
    beam = min(settings.lattice_beam, HUGE) + 2 * ROUNDING
    sweep.node_tokens[0], sweep.nodes[0] = links[0]["source"], 1
    _offer(sweep, links[0]["source"], 0, 0, -1, 0, 0.0, 0.0, 0.0)
    for link in links:
        source, target = link["source"], link["target"]
        label, word, is_break = read_link(network, tokens, link)
        acoustic, weight = float(link["acoustic"]), float(link["weight"])
        extra, least = link_extra_cost(settings, tokens, link), np.inf
        if settings.lattice_beam == 0 and sweep.first_partials[target] >= 0:
            continue  # With no beam, one of several equal paths is enough.
        number = sweep.first_partials[source]
        while number >= 0:
            partial, (_, node, written) = sweep.partials[number], sweep.keys.keys[number]
            if sweep.keys.used[0] + 2 > len(sweep.partials):
                return False
            has_frames = tokens[source]["frame"] > tokens[sweep.node_tokens[node]]["frame"]
            total = partial["extra_cost"] + extra
            if total + extra_costs[target] > beam:
                pass
            elif ends_word(link, word, is_break, written, has_frames):
                _finish(sweep, number)
                least = min(least, total)
            else:
                _offer(
                    sweep, target, node, word + written, number, label,
                    partial["acoustic"] + acoustic, partial["graph"] + weight, total,
                )  # fmt: skip
            number = partial["sibling"]
        if least < np.inf:
            node = sweep.token_nodes[source]
            _offer(sweep, target, node, word, -1, label, acoustic, weight, least)
    number = sweep.first_partials[len(tokens) - 1]
    while number >= 0:
        _finish(sweep, number)
        number = sweep.partials[number]["sibling"]
    return True


@inline
def read_link(network: Network, tokens: Records, link: np.void) -> tuple[int, int, bool]:
    """Return a link's input label and word, and whether it starts a word or a silence."""
    if link["label"] == NO_ARC:
        return 0, int(link["word"]), True
    state = tokens[link["source"]]["state"]
    is_loop = tokens[link["target"]]["state"] == state and link["word"] == 0
    is_break = network.state_info[state] & BOUNDARY != 0 and not is_loop
    return int(link["label"]), int(link["word"]), bool(is_break)


@inline
def ends_word(link: np.void, word: int, is_break: bool, written: int, has_frames: bool) -> bool:
    """Whether a partial word, which has `written` a word or 0, ends before a link."""
    return bool(
        (is_break and has_frames) or link["label"] == NO_ARC or written == END or word * written
    )


@inline
def _offer(
    sweep: _Sweep,
    token: int,
    node: int,
    word: int,
    previous: int,
    label: int,
    acoustic: float,
    graph: float,
    extra_cost: float,
) -> None:
    """Keep a path as the partial word for its token, node and word, unless a better is known."""
    known = sweep.keys.used[0]
    number = number_of(sweep.keys, token, node, word)
    partial = sweep.partials[number]
    if number == known:
        partial["sibling"], partial["is_word"], partial["extra_cost"] = (
            sweep.first_partials[token],
            0,
            np.inf,
        )
        sweep.first_partials[token] = number
    if extra_cost < partial["extra_cost"]:
        partial["previous"], partial["label"], partial["extra_cost"] = previous, label, extra_cost
        partial["acoustic"], partial["graph"] = acoustic, graph


@inline
def _finish(sweep: _Sweep, number: int) -> None:
    """Make a partial word an arc of the trellis, and its token a node."""
    token = sweep.keys.keys[number, 0]
    sweep.partials[number]["is_word"] = 1
    if sweep.token_nodes[token] < 0:
        sweep.token_nodes[token] = sweep.nodes[0]
        sweep.node_tokens[sweep.nodes[0]] = token
        sweep.nodes[0] += 1
