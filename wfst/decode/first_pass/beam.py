"""The kernels of the Viterbi beam search, a frame at a time.

The tokens of the latest frame are the frontier. Each frame's arcs that read a score are followed
first (Kaldi's `ProcessEmitting`), then the epsilon arcs (`ProcessNonemitting`). Those are taken in
topological order, by the heights of `network.py`, so that no token is expanded twice.

A layer is a run of tokens in which a state has at most one. A frame has one layer, and a second if
the grammar may start again after a sentence.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Floats, Ints, Longs, Records
from wfst.decode.first_pass.network import Network
from wfst.decode.first_pass.tokens import SENTENCE_ENDS, Settings
from wfst.decode.pruning import HUGE
from wfst.kernels import inline, kernel

#: The elements of `Store.counts`. `LAYER` is the first token that an arc can still lead to.
TOKENS, LINKS, FRONTIER, LAYER, FRAMES, FIRST_STATE, CROWDED = range(7)
HISTOGRAM_BINS = 2048
#: Where the limit on active states sets the beam, the next is wider by this: Kaldi's beam delta.
_BEAM_DELTA = 0.5


class Store(NamedTuple):
    """The arrays that a search works in."""

    tokens: Records
    links: Records
    slots: Ints  #: A hash table from state to token. A token before the layer is an empty slot.
    waiting: Ints  #: Rows of (token, height), for the layer's tokens that have epsilon arcs.
    histogram: Ints
    counts: Longs


@kernel
def advance(network: Network, settings: Settings, store: Store, scores: Floats) -> int:
    """Search the frames of `scores`, and return how many were done.

    It stops early if no token survives, or with the last frame undone if the store is full.
    """
    counts = store.counts
    for row in range(len(scores)):
        tokens, links, frontier = counts[TOKENS], counts[LINKS], counts[FRONTIER]
        frame = counts[FRAMES]
        if not _step(network, settings, store, scores[row]):
            counts[TOKENS], counts[LINKS], counts[FRONTIER] = tokens, links, frontier
            counts[FRAMES] = frame
            return row
        if counts[FRONTIER] == counts[TOKENS]:
            return row
    return len(scores)


@inline
def _step(network: Network, settings: Settings, store: Store, scores: Floats) -> bool:
    """Search one frame, and return whether there was room. Phase 0 makes the start's layer."""
    counts, cutoff = store.counts, min(settings.beam, HUGE)
    for phase in range(0 if counts[TOKENS] == 0 else 1, 3 if settings.restarts else 2):
        counts[LAYER] = counts[TOKENS]
        if phase == 0:
            _token_of(store, counts[FIRST_STATE])
            store.tokens[0]["cost"] = 0.0
        elif phase == 1:
            counts[FRAMES] += 1
            cutoff = _process_emitting(network, settings, store, scores)
            counts[FRONTIER] = counts[LAYER]
        elif not _restart_grammar(network, settings, store, cutoff):
            return False
        if np.isnan(cutoff) or not _process_nonemitting(network, settings, store, cutoff):
            return False
    return True


@inline
def _has_room(store: Store, arcs: int) -> bool:
    counts = store.counts
    counts[CROWDED] = counts[TOKENS] - counts[LAYER] + arcs > len(store.waiting)
    return bool(
        not counts[CROWDED]
        and counts[TOKENS] + arcs <= len(store.tokens)
        and counts[LINKS] + arcs <= len(store.links)
    )


@inline
def _token_of(store: Store, state: int) -> int:
    """Return the layer's token for `state`, making one of infinite cost if there is none."""
    slots, counts = store.slots, store.counts
    slot = (np.int64(state) * 0x9E3779B1 >> 16) & (len(slots) - 1)
    while slots[slot] >= counts[LAYER]:
        if store.tokens[slots[slot]]["state"] == state:
            return int(slots[slot])
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = number = counts[TOKENS]
    token = store.tokens[number]
    token["state"], token["frame"], token["cost"] = state, counts[FRAMES], np.inf
    counts[TOKENS] = number + 1
    return int(number)


@inline
def _relax(
    store: Store, beam: float, source: int, state: int, arc: int, acoustic: float, cost: float
) -> None:
    """Offer a path to `state`, and record its link unless a path better by `beam` is known."""
    target = _token_of(store, state)
    known = store.tokens[target]["cost"]
    if cost <= known + beam:
        store.tokens[target]["cost"] = min(cost, known)
        link = store.links[store.counts[LINKS]]
        link["source"], link["target"] = source, target
        link["arc"], link["acoustic"] = arc, acoustic
        store.counts[LINKS] += 1


@inline
def _process_emitting(network: Network, settings: Settings, store: Store, scores: Floats) -> float:
    """Follow the emitting arcs. Return the new cutoff, or NaN if there is no room."""
    first, last = store.counts[FRONTIER], store.counts[TOKENS]
    best, limit, beam = _get_cutoff(store.tokens[first:last], settings, store.histogram)
    cutoff = HUGE
    # The best token goes first, to set a cutoff for the others.
    for place in range(first, last):
        source = first + best if place == first else first if place == first + best else place
        state, reached = store.tokens[source]["state"], store.tokens[source]["cost"]
        if reached > limit:
            continue
        if not _has_room(store, network.offsets[state + 1] - network.offsets[state]):
            return np.nan
        for index in range(network.offsets[state], network.offsets[state + 1]):
            arc = network.arcs[index]
            if arc["ilabel"] == 0:
                continue
            acoustic = -scores[network.label_columns[arc["ilabel"]]]
            cost = reached + (float(arc["weight"]) + settings.acoustic_scale * float(acoustic))
            cost += settings.insertion_penalty if arc["olabel"] != 0 else 0.0
            if cost <= cutoff:
                cutoff = min(cutoff, cost + beam)
                _relax(store, settings.lattice_beam, source, arc["target"], index, acoustic, cost)
    return cutoff


@inline
def _get_cutoff(frontier: Records, settings: Settings, histogram: Ints) -> tuple[int, float, float]:
    """Return the best token, the cutoff by beam and histogram pruning, and the adaptive beam."""
    best, worst = 0, -np.inf
    for index in range(len(frontier)):
        best = index if frontier[index]["cost"] < frontier[best]["cost"] else best
        worst = max(worst, frontier[index]["cost"])
    least = frontier[best]["cost"]
    width = min(settings.beam, worst - least) / len(histogram)
    if len(frontier) > settings.max_active and width > 0:
        for index in range(len(histogram)):
            histogram[index] = 0
        for token in frontier:
            if token["cost"] <= least + settings.beam:
                histogram[min(int((token["cost"] - least) / width), len(histogram) - 1)] += 1
        active = 0
        for index in range(len(histogram)):
            active += histogram[index]
            if active > settings.max_active:
                return best, least + index * width, index * width + _BEAM_DELTA
    return best, least + settings.beam, settings.beam


@inline
def _process_nonemitting(network: Network, settings: Settings, store: Store, cutoff: float) -> bool:
    """Follow the epsilon arcs from the layer's tokens. Return whether there was room."""
    waiting, unlisted = store.waiting, store.counts[LAYER]
    count = height = 0
    while True:
        for number in range(unlisted, store.counts[TOKENS]):
            waiting[count, 0] = number
            waiting[count, 1] = network.state_info[store.tokens[number]["state"]] >> 1
            height = max(height, waiting[count, 1])
            count += waiting[count, 1] > 0
        if height == 0:
            return True
        unlisted = store.counts[TOKENS]
        for row in range(count):
            source = waiting[row, 0]
            state, reached = store.tokens[source]["state"], store.tokens[source]["cost"]
            if waiting[row, 1] != height or reached > cutoff:
                continue
            if not _has_room(store, network.offsets[state + 1] - network.offsets[state]):
                return False
            for index in range(network.offsets[state], network.offsets[state + 1]):
                arc = network.arcs[index]
                cost = reached + float(arc["weight"])
                cost += settings.insertion_penalty if arc["olabel"] != 0 else 0.0
                if arc["ilabel"] == 0 and cost <= cutoff:
                    _relax(store, settings.lattice_beam, source, arc["target"], index, 0.0, cost)
        height -= 1


@inline
def _restart_grammar(network: Network, settings: Settings, store: Store, cutoff: float) -> bool:
    """Link the frontier's final states to the start, in a layer of its own."""
    for source in range(store.counts[FRONTIER], store.counts[LAYER]):
        cost = store.tokens[source]["cost"] + network.finals[store.tokens[source]["state"]]
        if cost <= cutoff:
            if not _has_room(store, 1):
                return False
            _relax(store, settings.lattice_beam, source, network.start, SENTENCE_ENDS, 0.0, cost)
    return True
