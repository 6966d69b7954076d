"""From the links of a search to its word trellis.

A node is a token where a word or a pause ends. Between two nodes the trellis keeps, for each word,
the best of the paths that write it, so it loses no sentence and no best alignment within the
lattice beam. One sweep over the links carries every unfinished word along, as a `piece`.
"""

from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Doubles, Ints, Longs, Records, check_int32
from wfst.decode.beams import HUGE, NARROW_THE_BEAMS, ROUNDING
from wfst.decode.first_pass.network import BOUNDARY, Network
from wfst.decode.first_pass.tokens import SENTENCE_ENDS, Settings, detour, link_weight
from wfst.decode.lattice.trellis import END, NODE, WORD_ARC, Steps, Trellis, Weights
from wfst.fst.numbering import Numbering, new_numbering, number_of
from wfst.kernels import inline, kernel

#: The best path from a node to a token that has written a given word, or none yet.
PIECE = np.dtype(
    [
        *((name, "f8") for name in ("acoustic", "graph", "detour")),
        *((name, "i4") for name in ("previous", "label", "sibling", "is_word")),
    ],
    align=True,
)
#: A finite lattice beam is narrowed where scores are so flat that it would exceed these.
MAX_PIECES_PER_FRAME, MAX_ARCS_PER_FRAME = 5000, 100
_NARROWING, _NARROWEST = 0.7, 0.1


class _Sweep(NamedTuple):
    keys: Numbering  #: Per piece: its token, its node and its word.
    pieces: Records
    first_pieces: Ints  #: Per token. The others are linked through `sibling`.
    token_nodes: Ints
    node_tokens: Ints
    nodes: Longs  #: One element: how many there are.


def word_trellis(
    network: Network, settings: Settings, tokens: Records, links: Records, slack: Doubles
) -> Trellis:
    """The first link leaves the start, and the last token is where all paths end."""
    beam, frames = settings.lattice_beam, max(int(tokens["frame"][-1]), 100)
    capacity = min(12 * len(links), MAX_PIECES_PER_FRAME * frames) + 16
    while True:
        check_int32(capacity, "pieces of words in the trellis", NARROW_THE_BEAMS)
        memory.require(70 * capacity, "a trellis with so wide a lattice beam", NARROW_THE_BEAMS)
        first_pieces, token_nodes, node_tokens = np.full((3, len(tokens) + 1), -1, np.int32)
        sweep = _Sweep(
            new_numbering(capacity), np.empty(capacity, PIECE),
            first_pieces, token_nodes, node_tokens, np.zeros(1, np.int64),
        )  # fmt: skip
        if _sweep(network, settings._replace(lattice_beam=beam), tokens, links, slack, sweep):
            break
        if capacity >= MAX_PIECES_PER_FRAME * frames and 0 < beam < np.inf:
            beam *= _NARROWING * (beam > _NARROWEST)
        else:
            capacity *= 4

    pieces = sweep.pieces[: sweep.keys.used[0]]
    words = np.flatnonzero(pieces["is_word"])
    words = words[np.argsort(sweep.keys.keys[words, 1], kind="stable")]
    arcs, nodes = np.zeros(len(words), WORD_ARC), np.zeros(sweep.nodes[0], NODE)
    last_tokens, arcs["source"], arcs["word"] = sweep.keys.keys[words].T
    arcs["target"], arcs["step"] = token_nodes[last_tokens], words
    arcs["acoustic"], arcs["graph"] = pieces["acoustic"][words], pieces["graph"][words]
    nodes["token"] = node_tokens[: len(nodes)]
    nodes["frame"] = tokens["frame"][nodes["token"]]
    trellis = Trellis(nodes, arcs, Steps(pieces["previous"].copy(), pieces["label"].copy()))
    weights = Weights(1 / settings.acoustic_scale, settings.insertion_penalty)
    return trellis.pruned(weights, beam, MAX_ARCS_PER_FRAME * frames if beam < np.inf else None)


@kernel
def _sweep(
    network: Network,
    settings: Settings,
    tokens: Records,
    links: Records,
    slack: Doubles,
    sweep: _Sweep,
) -> bool:
    """Return whether there was room for the pieces."""
    beam = min(settings.lattice_beam, HUGE) + 2 * ROUNDING
    sweep.node_tokens[0], sweep.nodes[0] = links[0]["source"], 1
    _offer(sweep, links[0]["source"], 0, 0, -1, 0, 0.0, 0.0, 0.0)
    for link in links:
        source, target = link["source"], link["target"]
        label, word, is_break = _read_link(network, tokens[source], link)
        acoustic, weight = float(link["acoustic"]), link_weight(network, tokens, link)
        extra, least = detour(network, settings, tokens, link), np.inf
        if settings.lattice_beam == 0 and sweep.first_pieces[target] >= 0:
            continue  # With no beam, one of several equal paths is enough.
        number = sweep.first_pieces[source]
        while number >= 0:
            piece, (_, node, written) = sweep.pieces[number], sweep.keys.keys[number]
            if sweep.keys.used[0] + 2 > len(sweep.pieces):
                return False
            has_frames = tokens[source]["frame"] > tokens[sweep.node_tokens[node]]["frame"]
            total = piece["detour"] + extra
            if total + slack[target] > beam:
                pass
            elif (is_break and has_frames) or link["arc"] < 0 or written == END or word * written:
                _finish(sweep, number)
                least = min(least, total)
            else:
                _offer(
                    sweep, target, node, word + written, number, label,
                    piece["acoustic"] + acoustic, piece["graph"] + weight, total,
                )  # fmt: skip
            number = piece["sibling"]
        if least < np.inf:
            node = sweep.token_nodes[source]
            _offer(sweep, target, node, word, -1, label, acoustic, weight, least)
    number = sweep.first_pieces[len(tokens) - 1]
    while number >= 0:
        _finish(sweep, number)
        number = sweep.pieces[number]["sibling"]
    return True


@inline
def _read_link(network: Network, token: np.void, link: np.void) -> tuple[int, int, bool]:
    """Return a link's input label and word, and whether it starts a word or a pause."""
    if link["arc"] < 0:
        return 0, END if link["arc"] == SENTENCE_ENDS else 0, True
    arc = network.arcs[link["arc"]]
    is_loop = arc["target"] == token["state"] and arc["olabel"] == 0
    is_break = network.marks[token["state"]] & BOUNDARY != 0 and not is_loop
    return int(arc["ilabel"]), int(arc["olabel"]), bool(is_break)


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
    total_detour: float,
) -> None:
    """Keep a path as the piece for its token, node and word, unless a better one is known."""
    known = sweep.keys.used[0]
    number = number_of(sweep.keys, token, node, word)
    piece = sweep.pieces[number]
    if number == known:
        piece["sibling"], piece["is_word"], piece["detour"] = sweep.first_pieces[token], 0, np.inf
        sweep.first_pieces[token] = number
    if total_detour < piece["detour"]:
        piece["previous"], piece["label"], piece["detour"] = previous, label, total_detour
        piece["acoustic"], piece["graph"] = acoustic, graph


@inline
def _finish(sweep: _Sweep, number: int) -> None:
    """Make a piece an arc of the trellis, and its token a node."""
    token = sweep.keys.keys[number, 0]
    sweep.pieces[number]["is_word"] = 1
    if sweep.token_nodes[token] < 0:
        sweep.token_nodes[token] = sweep.nodes[0]
        sweep.node_tokens[sweep.nodes[0]] = token
        sweep.nodes[0] += 1
