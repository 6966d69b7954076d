"""The joint search of a word graph: place every word edge in the sound and in the video.

A *slot* is a node at one frame of its window. A *placement* is a slot with one of the video frames
that the asynchrony allows there. The words on both sides of an edge share its placement, so every
path accounts for each frame of each stream once.

A forward and a backward pass find the best path through every arc. The placements on those paths
are the nodes of the trellis that results.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Bools, Doubles, Floats, Ints, Longs, offsets_of, row_of_each
from wfst.decode.lattice.trellis import NODE, WORD_ARC, Steps, Trellis, Weights
from wfst.decode.lattice.word_graph import WordGraph
from wfst.decode.pruning import HUGE, NARROW_THE_BEAMS, ROUNDING
from wfst.decode.second_pass.realignment import Realignment, Tables, new_tables
from wfst.decode.second_pass.visual_costs import Video, VisualStates, align_word, scratch_for
from wfst.errors import InputError
from wfst.kernels import inline, kernel

#: A finite lattice beam is narrowed where the trellis would exceed this.
MAX_ARCS_PER_FRAME = 50


class _Slots(NamedTuple):
    offsets: Longs  #: Per node.
    nodes: Ints
    frames: Longs
    #: Per slot, how many video frames its first placement is after that of its node's first slot.
    video_places: Longs
    first_video_frames: Longs  #: Per node. It may be negative.
    video_widths: Longs  #: Per node.
    order: Longs  #: The slots in topological order.


class _Costs(NamedTuple):
    sound: Tables  #: Scaled, with the graph's weights.
    video: Tables  #: Not scaled.
    video_scale: float
    penalties: Doubles  #: Per arc.


class _Pass(NamedTuple):
    """A forward or a backward pass. Both arrays have a row for each slot."""

    costs: Doubles
    neighbours: Longs  #: The placement that the best path comes from, or goes to.


def placed_trellis(
    graph: WordGraph,
    scores: Floats,
    states: VisualStates,
    video: Video,
    centres: Longs,
    weights: Weights,
    beam: float,
) -> Trellis:
    """Return the paths within `beam`, aligned with both streams.

    `centres` has the video frame of each audio frame boundary, were there no asynchrony.
    """
    sound = Realignment(graph, scores, weights.audio_weight / weights.lm_weight)
    slots, width = _slots_of(graph, centres, states.shift), 2 * states.shift + 1
    widths = slots.video_widths
    seen = new_tables(widths[graph.arcs["source"]] * widths[graph.arcs["target"]])
    _align_video(graph, slots, states, video, scratch_for(states), np.empty(widths.max()), seen)
    penalties = np.where(graph.arcs["word"] > 0, weights.insertion_penalty, 0.0)
    costs = _Costs(sound.tables(), seen, weights.video_weight / weights.lm_weight, penalties)

    used = _used_placements(graph, slots, costs, width, len(video.scores), beam)
    trellis = _trellis_of(graph, slots, costs, used, width)
    most = MAX_ARCS_PER_FRAME * max(len(scores), 100) if beam < np.inf else None
    return _aligned(trellis.pruned(weights, beam, most), sound)


def _used_placements(
    graph: WordGraph, slots: _Slots, costs: _Costs, width: int, video_frames: int, beam: float
) -> Longs:
    """Return the placements on the best path of any arc within `beam`, or with no beam, all."""
    forward, backward, by_end = (
        _Pass(np.full(shape, np.inf), np.full(shape, -1))
        for shape in [(len(slots.nodes), width)] * 2 + [(1, slots.video_widths.max())]
    )
    end = video_frames - slots.first_video_frames[-1]
    forward.costs[0, -slots.first_video_frames[0]] = backward.costs[-1, end] = 0
    _forward(graph, slots, costs, forward, by_end)
    if forward.costs[-1, end] == np.inf:
        raise InputError("no path within the beams fits both the sound and the video's HMMs.")
    limit = forward.costs[-1, end] + min(beam, HUGE) + ROUNDING
    is_within = np.arange(len(slots.nodes)) == len(slots.nodes) - 1
    arc_costs, arc_ends = np.full(len(graph.arcs), limit), np.full((len(graph.arcs), 2), -1)
    _backward(
        graph, slots, costs, forward.costs, limit, backward, by_end, is_within, arc_costs, arc_ends
    )
    if beam == np.inf:
        return np.flatnonzero(backward.costs < np.inf)
    return np.flatnonzero(
        _on_best_paths(arc_ends[:, 0], forward) | _on_best_paths(arc_ends[:, 1], backward)
    )


def _slots_of(graph: WordGraph, centres: Longs, shift: int) -> _Slots:
    first, last = graph.nodes["first"], graph.nodes["last"]
    offsets = offsets_of(last - first + 1)
    nodes = row_of_each(offsets)
    frames = np.arange(len(nodes)) - offsets[nodes] + first[nodes]
    return _Slots(
        offsets, nodes, frames, centres[frames] - centres[first][nodes], centres[first] - shift,
        centres[last] - centres[first] + 2 * shift + 1,
        np.lexsort((graph.nodes["rank"][nodes], frames)),
    )  # fmt: skip


def _on_best_paths(starts: Longs, half: _Pass) -> Bools:
    marks = np.zeros(half.costs.size, bool)
    _follow(np.ascontiguousarray(starts), half.neighbours.ravel(), marks)
    return marks


def _trellis_of(graph: WordGraph, slots: _Slots, costs: _Costs, used: Longs, width: int) -> Trellis:
    """Join the `used` placements by every arc that can.

    For now an arc's `graph` has its sound's cost too, and its `step` is its word graph arc.
    """
    slot, shift = np.divmod(used, width)
    owner, frame, video_place = slots.nodes[slot], slots.frames[slot], slots.video_places[slot]
    video_place = video_place + shift
    order = np.lexsort((graph.nodes["rank"][owner], frame))
    nodes = np.empty(len(used), NODE)
    nodes["frame"], nodes["token"] = frame[order], graph.nodes["token"][owner[order]]
    nodes["video_frame"] = (slots.first_video_frames[owner] + video_place)[order]

    firsts = offsets_of(counts := np.bincount(owner, minlength=len(graph.nodes)))
    sources, targets = graph.arcs["source"], graph.arcs["target"]
    pairs = offsets_of(counts[sources] * counts[targets])
    memory.require(120 * int(pairs[-1]), "a second pass with so wide a beam", NARROW_THE_BEAMS)
    arc = row_of_each(pairs)
    target = targets[arc]
    start, end = np.divmod(np.arange(len(arc)) - pairs[arc], counts[target])
    start, end = start + firsts[sources[arc]], end + firsts[target]
    audio_place = slot - slots.offsets[owner]
    heard, seen = (
        tables.costs[tables.offsets[arc] + places[start] * widths[target] + places[end]]
        for tables, places, widths in (
            (costs.sound, audio_place, np.diff(slots.offsets)),
            (costs.video, video_place, slots.video_widths),
        )
    )
    numbers = np.argsort(order)
    kept = np.flatnonzero(heard + seen < np.inf)
    kept = kept[np.argsort(numbers[start[kept]], kind="stable")]
    arcs = np.zeros(len(kept), WORD_ARC)
    arcs["source"], arcs["target"] = numbers[start[kept]], numbers[end[kept]]
    arcs["word"], arcs["step"] = graph.arcs["word"][arc[kept]], arc[kept]
    arcs["graph"], arcs["visual"] = heard[kept], seen[kept]
    return Trellis(nodes, arcs, Steps(*np.empty((2, 0), np.int32)))


def _aligned(trellis: Trellis, sound: Realignment) -> Trellis:
    """Give each arc its alignment, and part its acoustic cost from its graph cost."""
    arcs, frames = trellis.arcs.copy(), trellis.nodes["frame"].astype(np.int64)
    spans = np.stack([arcs["step"], frames[arcs["source"]], frames[arcs["target"]]], axis=1)
    order = np.lexsort(spans.T[::-1])
    is_new = np.append(True, (spans[order[1:]] != spans[order[:-1]]).any(axis=1))
    acoustic, graph, last_steps, steps = sound.alignments(spans[order[is_new]])
    for name, part in (("acoustic", acoustic), ("graph", graph), ("step", last_steps)):
        arcs[name][order] = part[np.cumsum(is_new) - 1]
    return replace(trellis, arcs=arcs, steps=steps)


@kernel
def _align_video(
    graph: WordGraph,
    slots: _Slots,
    states: VisualStates,
    video: Video,
    scratch: Doubles,
    by_end: Doubles,
    tables: Tables,
) -> None:
    for arc in range(len(graph.arcs)):
        source, target = graph.arcs[arc]["source"], graph.arcs[arc]["target"]
        word, ends = max(graph.arcs[arc]["word"], 0), by_end[: slots.video_widths[target]]
        for row in range(slots.video_widths[source]):
            start = slots.first_video_frames[source] + row
            align_word(word, states, video, start, slots.first_video_frames[target], scratch, ends)
            for end in range(len(ends)):
                tables.costs[tables.offsets[arc] + row * len(ends) + end] = ends[end]


@inline
def _sound_row(slots: _Slots, costs: _Costs, arc: int, slot: int, target: int) -> slice:
    """Return where an arc's costs are, from a slot to each slot of its target."""
    width = slots.offsets[target + 1] - slots.offsets[target]
    first = costs.sound.offsets[arc] + (slot - slots.offsets[slots.nodes[slot]]) * width
    return slice(first, first + width)


@inline
def _video_row(slots: _Slots, costs: _Costs, arc: int, place: int, target: int) -> slice:
    """Return where an arc's visual costs are, from one video frame to each of its target's."""
    first = costs.video.offsets[arc] + place * slots.video_widths[target]
    return slice(first, first + slots.video_widths[target])


@inline
def _is_possible(costs: Floats | Doubles) -> bool:
    is_possible = False
    for place in range(len(costs)):
        is_possible |= costs[place] < np.inf
    return is_possible


@kernel
def _forward(graph: WordGraph, slots: _Slots, costs: _Costs, best: _Pass, by_end: _Pass) -> None:
    """Cross each arc in the video first, to each end frame, and then in the sound."""
    width, seen, origins = best.costs.shape[1], by_end.costs[0], by_end.neighbours[0]
    for slot in slots.order:
        node = slots.nodes[slot]
        if not _is_possible(best.costs[slot]):
            continue
        for arc in range(graph.arc_offsets[node], graph.arc_offsets[node + 1]):
            target = graph.arcs[arc]["target"]
            sound = costs.sound.costs[_sound_row(slots, costs, arc, slot, target)]
            if not _is_possible(sound):
                continue
            for end in range(slots.video_widths[target]):
                seen[end] = np.inf
            for shift in range(width):
                before = best.costs[slot, shift] + costs.penalties[arc]
                start = slots.video_places[slot] + shift
                video = costs.video.costs[_video_row(slots, costs, arc, start, target)]
                for end in range(len(video)):
                    # No weight makes an impossible alignment possible: 0 times infinity is NaN.
                    cost = before + costs.video_scale * video[end]
                    if cost < seen[end]:
                        seen[end], origins[end] = cost, slot * width + shift
            for place in range(len(sound)):
                if sound[place] == np.inf:
                    continue
                reached = slots.offsets[target] + place
                ends, known = seen[slots.video_places[reached] :], best.costs[reached]
                for shift in range(width):
                    if ends[shift] + sound[place] < known[shift]:
                        known[shift] = ends[shift] + sound[place]
                        best.neighbours[reached, shift] = origins[
                            slots.video_places[reached] + shift
                        ]


@kernel
def _backward(
    graph: WordGraph,
    slots: _Slots,
    costs: _Costs,
    before: Doubles,
    limit: float,
    best: _Pass,
    by_end: _Pass,
    is_within: Bools,
    arc_costs: Doubles,
    arc_ends: Longs,
) -> None:
    """The mirror of `_forward`, for paths within `limit`. It also finds each arc's best ends.

    `is_within` marks the slots that such paths go through, and comes with the last one marked.
    """
    width, heard, onward = best.costs.shape[1], by_end.costs[0], by_end.neighbours[0]
    for slot in slots.order[::-1]:
        node = slots.nodes[slot]
        if not _is_possible(before[slot]):
            continue
        for arc in range(graph.arc_offsets[node], graph.arc_offsets[node + 1]):
            target = graph.arcs[arc]["target"]
            sound = costs.sound.costs[_sound_row(slots, costs, arc, slot, target)]
            if not _cross_sound(slots, sound, target, best.costs, is_within, by_end):
                continue
            for shift in range(width):
                start = slots.video_places[slot] + shift
                video = costs.video.costs[_video_row(slots, costs, arc, start, target)]
                least, chosen = np.inf, 0
                for end in range(len(video)):
                    cost = heard[end] + costs.video_scale * video[end] + costs.penalties[arc]
                    if cost < least:
                        least, chosen = cost, end
                through = before[slot, shift] + least
                if through <= limit and least < best.costs[slot, shift]:
                    best.costs[slot, shift], best.neighbours[slot, shift] = least, onward[chosen]
                    is_within[slot] = True
                if through <= arc_costs[arc]:
                    arc_costs[arc] = through
                    arc_ends[arc, 0], arc_ends[arc, 1] = slot * width + shift, onward[chosen]


@inline
def _cross_sound(
    slots: _Slots, sound: Floats, target: int, after: Doubles, is_within: Bools, by_end: _Pass
) -> bool:
    """Find the best way on from each of a target's video frames. Return whether there is any."""
    width, heard, onward, is_any = after.shape[1], by_end.costs[0], by_end.neighbours[0], False
    for end in range(slots.video_widths[target]):
        heard[end] = np.inf
    for place in range(len(sound)):
        reached = slots.offsets[target] + place
        if is_within[reached] and sound[place] < np.inf:
            is_any, first = True, slots.video_places[reached]
            for shift in range(width):
                cost = after[reached, shift] + sound[place]
                if cost < heard[first + shift]:
                    heard[first + shift], onward[first + shift] = cost, reached * width + shift
    return is_any


@kernel
def _follow(starts: Longs, neighbours: Longs, marks: Bools) -> None:
    """Mark the placements on the best paths from each of `starts`."""
    for placement in starts:
        while placement >= 0 and not marks[placement]:
            marks[placement] = True
            placement = neighbours[placement]
