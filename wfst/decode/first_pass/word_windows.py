"""Group a search's links into a word graph, whose nodes are windows of frames.

This is the sweep of `segments.py`, with two differences. Word ends that are close in time become
one node. And every arc that a word took within the lattice beam is kept, and not only its best
alignment, since the second pass aligns it again with other scores.
"""

from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Doubles, Ints, Longs, Records, check_int32, offsets_of, row_of_each
from wfst.decode.first_pass.network import Network
from wfst.decode.first_pass.segments import ends_word, narrowed, read_link
from wfst.decode.first_pass.tokens import Settings, link_extra_cost
from wfst.decode.lattice.word_graph import CELL, EDGE, FREE_ARC, WINDOW_NODE, WordGraph
from wfst.decode.pruning import HUGE, NARROW_THE_BEAMS, ROUNDING
from wfst.fst.numbering import Numbering, new_numbering, number_of
from wfst.kernels import inline, kernel

#: A node has the word ends of one such run of frames.
WINDOW_FRAMES = 16
#: A finite lattice beam is narrowed where scores are so flat that it would exceed these.
MAX_PARTIALS_PER_FRAME, MAX_ARCS_PER_FRAME = 2000, 5
_END_PLACE, _END_RANK = -1, 2**30

#: The best path from a node to a token through a cell, and how far behind the token's best it is.
_PARTIAL = np.dtype([("extra_cost", "f8"), ("sibling", "i4")], align=True)
#: `extra_cost` is how far the best complete path through the edge is behind the best of all.
_FOUND_EDGE = np.dtype([("extra_cost", "f8"), ("label", "i4"), ("weight", "f4")], align=True)


class _Sweep(NamedTuple):
    partial_keys: Numbering  #: A token and a cell.
    partials: Records
    first_partials: Ints  #: Per token. The others are linked through `sibling`.
    token_nodes: Ints
    places: Ints  #: Per token, the first that has its state and its history.
    node_keys: Numbering  #: A place, a rank and a run of frames.
    cell_keys: Numbering  #: A place, a node, and twice the word plus whether it has any frame.
    cell_frames: Ints  #: Rows of the first and the last frame.
    edge_keys: Numbering  #: The source cell, the link's label and the target cell.
    edges: Records
    arc_keys: Numbering  #: A cell and the target node.
    arc_extra_costs: Doubles


def word_graph(
    network: Network,
    settings: Settings,
    tokens: Records,
    links: Records,
    extra_costs: Doubles,
    margin: int,
) -> WordGraph:
    """Return the word graph, in which an edge may move `margin` frames from where it was seen.

    The first link leaves the start, and all paths end at the last token.
    """
    beam, frames = settings.lattice_beam, int(tokens["frame"][-1])
    most = MAX_PARTIALS_PER_FRAME * max(frames, 100)
    capacity, places = min(4 * len(links), most) + 64, np.full(len(tokens), _END_PLACE, np.int32)
    firsts = np.full(np.count_nonzero(extra_costs < np.inf), len(tokens), np.int32)
    _find_places(tokens, extra_costs, new_numbering(len(firsts)), firsts, places)
    while True:
        sweep = _new_sweep(capacity, places)
        if _sweep(network, settings._replace(lattice_beam=beam), tokens, links, extra_costs, sweep):
            break
        if capacity >= most and 0 < beam < np.inf:
            beam = narrowed(beam)
        else:
            capacity *= 4
    arc_extra_costs = sweep.arc_extra_costs[: sweep.arc_keys.used[0]]
    most = MAX_ARCS_PER_FRAME * max(frames, 100)
    if beam < np.inf and len(arc_extra_costs) > most:
        beam = float(np.partition(arc_extra_costs, most)[most])
    return _in_order(network, sweep, tokens, min(beam, HUGE) + 2 * ROUNDING, margin)


def _new_sweep(capacity: int, places: Ints) -> _Sweep:
    check_int32(capacity, "partial words in the trellis", NARROW_THE_BEAMS)
    memory.require(100 * capacity, "a trellis with so wide a lattice beam", NARROW_THE_BEAMS)
    few = capacity // 4
    first_partials, token_nodes = np.full((2, len(places)), -1, np.int32)
    return _Sweep(
        new_numbering(capacity), np.empty(capacity, _PARTIAL), first_partials, token_nodes, places,
        new_numbering(few), new_numbering(few), np.empty((few, 2), np.int32),
        new_numbering(few), np.empty(few, _FOUND_EDGE), new_numbering(few), np.empty(few),
    )  # fmt: skip


def _used(numbering: Numbering) -> Ints:
    return numbering.keys[: numbering.used[0]]


def _in_order(
    network: Network, sweep: _Sweep, tokens: Records, beam: float, margin: int
) -> WordGraph:
    """Keep what is within `beam`, and sort it as `WordGraph` asks."""
    (firsts, owners, words), frames = _used(sweep.cell_keys).T, int(tokens["frame"][-1])
    is_entry = (firsts == sweep.node_keys.keys[owners, 0]) & (words == 0)
    found = sweep.edges[: sweep.edge_keys.used[0]]
    sources, _, targets = _used(sweep.edge_keys)[is_near := found["extra_cost"] <= beam].T
    found = found[is_near]
    ends, arc_targets, _ = _used(sweep.arc_keys).T
    is_near = sweep.arc_extra_costs[: len(ends)] <= beam
    ends, arc_targets = ends[is_near], arc_targets[is_near]

    kept = np.unique(np.concatenate([np.flatnonzero(is_entry), sources, targets, ends]))
    heights = (network.state_info[tokens["state"][firsts[kept]]] >> 1).astype(np.int32)
    kept = kept[np.lexsort((-heights, ~is_entry[kept], owners[kept]))]
    places = np.empty(len(firsts), np.int32)
    places[kept] = np.arange(len(kept))
    cell_offsets = offsets_of(np.bincount(owners[kept]))
    nodes, cells = _windows(sweep, sweep.cell_frames[kept], cell_offsets, frames, margin)

    edges, order = np.empty(len(found), EDGE), np.argsort(places[targets], kind="stable")
    edges["source"], edges["label"] = places[sources[order]], found["label"][order]
    edges["weight"] = found["weight"][order]
    edges["column"] = np.where(edges["label"] > 0, network.label_columns[edges["label"]], -1)
    arcs, order = np.empty(len(ends), FREE_ARC), np.argsort(owners[ends], kind="stable")
    arcs["source"], arcs["target"] = owners[ends[order]], arc_targets[order]
    arcs["word"], arcs["cell"] = words[ends[order]] >> 1, places[ends[order]]
    return WordGraph(
        nodes, arcs, offsets_of(np.bincount(arcs["source"], minlength=len(nodes))),
        cells, cell_offsets, edges, offsets_of(np.bincount(places[targets], minlength=len(kept))),
    )  # fmt: skip


def _windows(
    sweep: _Sweep, seen: Ints, cell_offsets: Longs, frames: int, margin: int
) -> tuple[Records, Records]:
    """Return the nodes and the cells, with the frames that they were `seen` at widened."""
    cells, entries = np.empty(len(seen), CELL), cell_offsets[:-1]
    cells["first"] = np.maximum(seen[:, 0] - margin, 0)
    cells["last"] = np.minimum(seen[:, 1] + margin, frames)
    cells["last"][0], cells["first"][entries[-1]] = 0, frames
    rows, owners = offsets_of(cells["last"] - cells["first"] + 1)[:-1], row_of_each(cell_offsets)
    cells["row"] = rows - rows[entries][owners]
    nodes = np.empty(len(entries), WINDOW_NODE)
    nodes["first"], nodes["last"] = cells["first"][entries], cells["last"][entries]
    nodes["token"], nodes["rank"], _ = _used(sweep.node_keys).T
    return nodes, cells


@kernel
def _find_places(
    tokens: Records, extra_costs: Doubles, pairs: Numbering, firsts: Ints, places: Ints
) -> None:
    """Give each token on a path, but the last, the first token that differs only in its frame."""
    for token in range(len(tokens) - 1):
        if extra_costs[token] < np.inf:
            pair = number_of(pairs, tokens[token]["state"], tokens[token]["history"], 0)
            firsts[pair] = min(firsts[pair], token)
            places[token] = firsts[pair]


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
    beam, start = min(settings.lattice_beam, HUGE) + 2 * ROUNDING, links[0]["source"]
    node = number_of(sweep.node_keys, sweep.places[start], -1, 0)
    _offer(sweep, start, _cell(sweep, sweep.places[start], node, 0, 0), 0.0)
    for link in links:
        source, target = link["source"], link["target"]
        _, word, is_break = read_link(network, tokens, link)
        extra, least = link_extra_cost(settings, tokens, link), np.inf
        if settings.lattice_beam == 0 and sweep.first_partials[target] >= 0:
            continue  # With no beam, one of several equal paths is enough.
        number = sweep.first_partials[source]
        while number >= 0:
            if not _has_room(sweep):
                return False
            cell, partial = sweep.partial_keys.keys[number, 1], sweep.partials[number]
            written, has_frames = divmod(sweep.cell_keys.keys[cell, 2], 2)
            total = partial["extra_cost"] + extra
            if total + extra_costs[target] > beam:
                pass
            elif ends_word(link, word, is_break, written, has_frames == 1):
                _finish(sweep, tokens, source, cell, total + extra_costs[target])
                least = min(least, total)
            else:
                _extend(network, sweep, tokens, link, cell, total, extra_costs[target])
            number = partial["sibling"]
        if least < np.inf:
            frame = tokens[source]["frame"]
            entry = _cell(sweep, sweep.places[source], sweep.token_nodes[source], 0, frame)
            _extend(network, sweep, tokens, link, entry, least, extra_costs[target])
    return _finish_paths(sweep, tokens)


@inline
def _has_room(sweep: _Sweep) -> bool:
    used = max(sweep.cell_keys.used[0], sweep.edge_keys.used[0], sweep.arc_keys.used[0])
    return bool(
        used + 4 <= len(sweep.edges) and sweep.partial_keys.used[0] + 2 <= len(sweep.partials)
    )


@inline
def _finish_paths(sweep: _Sweep, tokens: Records) -> bool:
    """End the partial words of the last token at the last node. Return whether there was room."""
    last = len(tokens) - 1
    sweep.token_nodes[last] = node = number_of(sweep.node_keys, _END_PLACE, _END_RANK, 0)
    _cell(sweep, _END_PLACE, node, 0, tokens[last]["frame"])
    number = sweep.first_partials[last]
    while number >= 0 and _has_room(sweep):
        partial = sweep.partials[number]
        _finish(sweep, tokens, last, sweep.partial_keys.keys[number, 1], partial["extra_cost"])
        number = partial["sibling"]
    return bool(number < 0)


@inline
def _cell(sweep: _Sweep, place: int, node: int, written: int, frame: int) -> int:
    """Return a cell's number, having noted that it was seen at `frame`."""
    known = sweep.cell_keys.used[0]
    cell, frames = number_of(sweep.cell_keys, place, node, written), sweep.cell_frames
    frames[cell, 0] = frame if cell == known else min(frames[cell, 0], frame)
    frames[cell, 1] = frame if cell == known else max(frames[cell, 1], frame)
    return cell


@inline
def _extend(
    network: Network,
    sweep: _Sweep,
    tokens: Records,
    link: np.void,
    cell: int,
    extra_cost: float,
    target_extra_cost: float,
) -> None:
    """Take a partial word from `cell` along a link."""
    label, word, _ = read_link(network, tokens, link)
    token, (_, node, written) = tokens[link["target"]], sweep.cell_keys.keys[cell]
    place = sweep.places[link["target"]]
    reached = _cell(sweep, place, node, (written + 2 * word) | (label != 0), token["frame"])
    known = sweep.edge_keys.used[0]
    number = number_of(sweep.edge_keys, cell, label, reached)
    edge = sweep.edges[number]
    if number == known:
        edge["label"], edge["weight"], edge["extra_cost"] = label, np.inf, np.inf
    edge["weight"] = min(edge["weight"], link["weight"])
    edge["extra_cost"] = min(edge["extra_cost"], extra_cost + target_extra_cost)
    _offer(sweep, link["target"], reached, extra_cost)


@inline
def _offer(sweep: _Sweep, token: int, cell: int, extra_cost: float) -> None:
    known = sweep.partial_keys.used[0]
    number = number_of(sweep.partial_keys, token, cell, 0)
    partial = sweep.partials[number]
    if number == known:
        partial["sibling"], partial["extra_cost"] = sweep.first_partials[token], extra_cost
        sweep.first_partials[token] = number
    partial["extra_cost"] = min(partial["extra_cost"], extra_cost)


@inline
def _finish(sweep: _Sweep, tokens: Records, token: int, cell: int, extra_cost: float) -> None:
    """Make an arc from a cell's node to the node of `token`."""
    if sweep.token_nodes[token] < 0:
        rank, number = 0, sweep.first_partials[token]
        while number >= 0:
            _, node, written = sweep.cell_keys.keys[sweep.partial_keys.keys[number, 1]]
            rank = rank if written % 2 else max(rank, sweep.node_keys.keys[node, 1] + 1)
            number = sweep.partials[number]["sibling"]
        # At the last frame even a silence with no frames ends, which it cannot do elsewhere.
        frame = tokens[token]["frame"]
        run = frame // WINDOW_FRAMES if frame < tokens[len(tokens) - 1]["frame"] else -1
        sweep.token_nodes[token] = number_of(sweep.node_keys, sweep.places[token], rank, run)
    known = sweep.arc_keys.used[0]
    arc = number_of(sweep.arc_keys, cell, sweep.token_nodes[token], 0)
    costs = sweep.arc_extra_costs
    costs[arc] = extra_cost if arc == known else min(costs[arc], extra_cost)
