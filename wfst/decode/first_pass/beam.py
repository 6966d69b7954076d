"""The kernels of the Viterbi beam search, a frame at a time.

The tokens of the latest frame are the frontier. Each frame's arcs that read a score are followed
first (Kaldi's `ProcessEmitting`), then the epsilon arcs (`ProcessNonemitting`). Those are taken in
topological order, by the heights of `network.py`, so that no token is expanded twice.

A layer is a run of tokens in which a state has at most one for each history. A frame has one layer,
and a second if the grammar may start again after a sentence.

A static graph has no `composer`, and is compiled without any of its code.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Floats, Ints, Longs, Records
from wfst.decode.composition.composer import END, WANTED, Composer
from wfst.decode.composition.crossing import (
    crossing_place,
    end_cost,
    finish_crossing,
    has_room,
    start_crossing,
)
from wfst.decode.first_pass.network import BOUNDARY, Network
from wfst.decode.first_pass.tokens import NO_ARC, Settings, step_cost
from wfst.decode.pruning import HUGE
from wfst.kernels import inline, kernel, prefetch

#: The elements of `Store.counts`. `LAYER` is the first token that an arc can still lead to.
TOKENS, LINKS, FRONTIER, LAYER, FRAMES, CROWDED = range(6)
HISTOGRAM_BINS = 2048
#: Where the limit on active states sets the beam, the next is wider by this: Kaldi's beam delta.
_BEAM_DELTA = 0.5
_AHEAD = 4


class Store(NamedTuple):
    """The arrays that a search works in."""

    tokens: Records
    links: Records
    slots: Ints  #: A hash table of the tokens. A token before the layer is an empty slot.
    waiting: Ints  #: Rows of (token, height), for the layer's tokens that have epsilon arcs.
    histogram: Ints
    counts: Longs
    origin: Records  #: One token, from which the search starts.


@kernel
def advance(
    network: Network, settings: Settings, store: Store, composer: Composer | None, scores: Floats
) -> int:
    """Search the frames of `scores`, and return how many were done.

    It stops early if no token survives. It leaves a frame undone if a table is full, or if a
    stepped grammar has queries to answer.
    """
    counts = store.counts
    for row in range(len(scores)):
        tokens, links, frontier = counts[TOKENS], counts[LINKS], counts[FRONTIER]
        frame = counts[FRAMES]
        if not _step(network, settings, store, composer, scores[row]) or _is_waiting(composer):
            counts[TOKENS], counts[LINKS], counts[FRONTIER] = tokens, links, frontier
            counts[FRAMES] = frame
            return row
        if counts[FRONTIER] == counts[TOKENS]:
            return row
    return len(scores)


@inline
def _is_waiting(composer: Composer | None) -> bool:
    if composer is None:
        return False
    return bool(composer.scratch.counts[WANTED] > 0)


@inline
def _step(
    network: Network, settings: Settings, store: Store, composer: Composer | None, scores: Floats
) -> bool:
    """Search one frame, and return whether there was room. Phase 0 makes the start's layer."""
    counts, cutoff = store.counts, min(settings.beam, HUGE)
    for phase in range(0 if counts[TOKENS] == 0 else 1, 3 if settings.restarts else 2):
        counts[LAYER] = counts[TOKENS]
        if phase == 0:
            origin = store.origin[0]
            _token_of(store, origin["state"], origin["history"], origin["lookahead"])
            store.tokens[0]["cost"] = 0.0
        elif phase == 1:
            counts[FRAMES] += 1
            cutoff = _process_emitting(network, settings, store, composer, scores)
            counts[FRONTIER] = counts[LAYER]
        elif not _restart_grammar(network, settings, store, composer, cutoff):
            return False
        if np.isnan(cutoff) or not _process_nonemitting(network, settings, store, composer, cutoff):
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
def _token_of(store: Store, state: int, history: int, lookahead: float) -> int:
    """Return the layer's token for a state and a history. A new one has infinite cost."""
    slots, counts = store.slots, store.counts
    slot = (np.int64(state) * 0x9E3779B1 + np.int64(history) * 0x5BD1E995 >> 16) & (len(slots) - 1)
    while slots[slot] >= counts[LAYER]:
        token = store.tokens[slots[slot]]
        if token["state"] == state and token["history"] == history:
            return int(slots[slot])
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = number = counts[TOKENS]
    token = store.tokens[number]
    token["state"], token["frame"], token["cost"] = state, counts[FRAMES], np.inf
    token["history"], token["lookahead"] = history, lookahead
    counts[TOKENS] = number + 1
    return int(number)


@inline
def _relax(
    store: Store,
    beam: float,
    source: int,
    target: int,
    label: int,
    word: int,
    acoustic: float,
    weight: float,
    cost: float,
) -> None:
    """Offer a path to a token, and record its link unless a path better by `beam` is known."""
    known = store.tokens[target]["cost"]
    if cost <= known + beam:
        store.tokens[target]["cost"] = min(cost, known)
        link = store.links[store.counts[LINKS]]
        link["source"], link["target"], link["label"], link["word"] = source, target, label, word
        link["acoustic"], link["weight"] = acoustic, weight
        store.counts[LINKS] += 1


@inline
def _rounded(weight: float) -> float:
    """Return a weight as a link stores it, so that the tokens' costs agree with the links'."""
    return float(np.float32(weight))


@inline
def _take(
    network: Network,
    settings: Settings,
    store: Store,
    composer: Composer | None,
    source: int,
    index: int,
    acoustic: float,
    cutoff: float,
    beam: float,
) -> float:
    """Follow an arc. Return the cutoff, lowered to `beam` above it, or NaN if there is no room."""
    token, arc = store.tokens[source], network.arcs[index]
    if composer is not None and arc["olabel"] != 0:
        return _cross(network, settings, store, composer, source, index, acoustic, cutoff, beam)
    label, word, weight = arc["ilabel"], arc["olabel"], arc["weight"]
    cost = token["cost"] + step_cost(settings, word, acoustic, weight)
    if cost > cutoff:
        return cutoff
    target = _token_of(store, arc["target"], token["history"], token["lookahead"])
    _relax(store, settings.lattice_beam, source, target, label, word, acoustic, weight, cost)
    return float(min(cutoff, cost + beam))


@inline
def _cross(
    network: Network,
    settings: Settings,
    store: Store,
    composer: Composer,
    source: int,
    index: int,
    acoustic: float,
    cutoff: float,
    beam: float,
) -> float:
    """Like `_take`, for an arc of a dynamic graph that the grammar has a say in."""
    token, arc = store.tokens[source], network.arcs[index]
    label, state = arc["ilabel"], arc["target"]
    least = token["cost"] + step_cost(settings, 0, acoustic, arc["weight"])
    if least - composer.language.margin > cutoff:
        return cutoff
    count = 1
    crossing = composer.scratch.crossings[crossing_place(composer, index, token["history"])]
    is_known = crossing["arc"] == index and crossing["source"] == token["history"]
    if not is_known:
        rest = network.offsets[token["state"] + 1] - index
        if not has_room(composer) or not _has_room(store, rest + len(composer.scratch.successors)):
            return np.nan
        count = start_crossing(composer, crossing, index, token["history"], arc["olabel"])
    for place in range(count):
        if not is_known:
            ends_word = network.state_info[state] & BOUNDARY != 0
            finish_crossing(composer, crossing, place, state, ends_word)
        word = crossing["word"]
        weight = _rounded(arc["weight"] + (np.float64(crossing["cost"]) - token["lookahead"]))
        cost = token["cost"] + step_cost(settings, word, acoustic, weight)
        if cost <= cutoff:
            target = _token_of(store, state, crossing["history"], crossing["lookahead"])
            cutoff = min(cutoff, cost + beam)
            _relax(
                store, settings.lattice_beam, source, target, label, word, acoustic, weight, cost
            )
    return cutoff


@inline
def _process_emitting(
    network: Network, settings: Settings, store: Store, composer: Composer | None, scores: Floats
) -> float:
    """Follow the emitting arcs. Return the new cutoff, or NaN if there is no room."""
    first, last = store.counts[FRONTIER], store.counts[TOKENS]
    best, limit, beam = _get_cutoff(store.tokens[first:last], settings, store.histogram)
    cutoff = HUGE
    # The best token goes first, to set a cutoff for the others.
    for place in range(first, last):
        source = first + best if place == first else first if place == first + best else place
        state = store.tokens[source]["state"]
        _fetch_ahead(network, store, composer, place, last)
        if store.tokens[source]["cost"] > limit:
            continue
        if not _has_room(store, network.offsets[state + 1] - network.offsets[state]):
            return np.nan
        for index in range(network.offsets[state], network.offsets[state + 1]):
            arc = network.arcs[index]
            if arc["ilabel"] != 0:
                acoustic = -scores[network.label_columns[arc["ilabel"]]]
                cutoff = _take(
                    network, settings, store, composer, source, index, acoustic, cutoff, beam
                )
                if np.isnan(cutoff):
                    return cutoff
    return cutoff


@inline
def _fetch_ahead(
    network: Network, store: Store, composer: Composer | None, place: int, last: int
) -> None:
    """Start loading the arcs of later tokens, since the search mostly waits on memory."""
    if place + 2 * _AHEAD < last:
        prefetch(network.offsets, store.tokens[place + 2 * _AHEAD]["state"])
        token = store.tokens[place + _AHEAD]
        prefetch(network.arcs, network.offsets[token["state"]])
        if composer is not None:
            place = crossing_place(composer, network.offsets[token["state"]], token["history"])
            prefetch(composer.scratch.crossings, place)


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
def _process_nonemitting(
    network: Network, settings: Settings, store: Store, composer: Composer | None, cutoff: float
) -> bool:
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
                if arc["ilabel"] == 0 and np.isnan(
                    _take(network, settings, store, composer, source, index, 0.0, cutoff, np.inf)
                ):
                    return False
        height -= 1


@inline
def _restart_grammar(
    network: Network, settings: Settings, store: Store, composer: Composer | None, cutoff: float
) -> bool:
    """Link the frontier's final states to the start, in a layer of its own."""
    for source in range(store.counts[FRONTIER], store.counts[LAYER]):
        token, history = store.tokens[source], 0
        weight = network.finals[token["state"]]
        if composer is not None and weight < np.inf:
            if not has_room(composer):
                return False
            weight = _rounded(weight + end_cost(composer, token["history"]))
            history = composer.language.start
        cost = token["cost"] + weight
        if cost <= cutoff:
            if not _has_room(store, 1):
                return False
            target, beam = _token_of(store, network.start, history, 0.0), settings.lattice_beam
            _relax(store, beam, source, target, NO_ARC, END, 0.0, weight, cost)
    return True
