"""The beam search of one utterance or stream: it owns the tokens, and turns them into a trellis."""

from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Doubles, Floats, Records, check_int32, enlarged
from wfst.decode.composition.composition import Composition
from wfst.decode.composition.histories import Exported, Histories
from wfst.decode.first_pass.beam import (
    CROWDED,
    FRAMES,
    FRONTIER,
    HISTOGRAM_BINS,
    LINKS,
    TOKENS,
    Store,
    advance,
)
from wfst.decode.first_pass.network import BOUNDARY, Network
from wfst.decode.first_pass.segments import word_trellis
from wfst.decode.first_pass.tokens import (
    LINK,
    NO_ARC,
    TOKEN,
    Settings,
    find_costs,
    find_extra_costs,
    keep_tokens,
)
from wfst.decode.first_pass.word_windows import word_graph
from wfst.decode.lattice.trellis import END, Trellis
from wfst.decode.lattice.word_graph import WordGraph
from wfst.decode.pruning import NARROW_THE_BEAMS
from wfst.errors import InputError

_FIRST_TOKENS, _FIRST_LAYER = 1 << 14, 1 << 10
#: The store grows until it is this many times what pruning leaves, so that pruning stays rare.
_SPARE = 6


class Origin(NamedTuple):
    """A token of one search, from which another can start."""

    token: Records
    history: Exported | None


class Searcher(NamedTuple):
    """What a search runs on. A dynamic graph has a `composition`."""

    network: Network
    settings: Settings
    composition: Composition | None


class Search:
    """A beam search that takes frames a block at a time, and prunes whenever its store is full."""

    def __init__(self, searcher: Searcher, origin: Origin | None = None) -> None:
        self._network, self._settings, composition = searcher
        self._histories = Histories(composition, self._settings.max_active) if composition else None
        self._renewals = 0  #: Of the histories' tables, since a frame was last finished.
        token = origin.token.copy() if origin else np.zeros(1, TOKEN)
        if origin is None:
            token["state"] = self._network.start
            token["history"] = composition.language.start if composition else 0
        elif self._histories and origin.history:
            token["history"] = self._histories.imported(origin.history)
        self._store = Store(
            np.empty(_FIRST_TOKENS, TOKEN),
            np.empty(2 * _FIRST_TOKENS, LINK),
            np.full(4 * _FIRST_LAYER, -1, np.int32),
            np.empty((_FIRST_LAYER, 2), np.int32),
            np.empty(HISTOGRAM_BINS, np.int32),
            np.zeros(CROWDED + 1, np.int64),
            token,
        )

    def origin_of(self, token: int) -> Origin:
        own = self._store.tokens[token : token + 1].copy()
        return Origin(own, self._histories.exported(own["history"]) if self._histories else None)

    @property
    def frames(self) -> int:
        """How many frames have been searched since the start, or since `start_from`."""
        return int(self._store.counts[FRAMES])

    def advance(self, scores: Floats) -> None:
        """Search more frames. `scores` must be as wide as the graph needs, and have no NaN."""
        check_int32(self.frames + len(scores), "frames", "Decode it as a stream.")
        while len(scores):
            composer = self._histories.composer if self._histories else None
            done = advance(self._network, self._settings, self._store, composer, scores)
            scores, self._renewals = scores[done:], self._renewals * (done == 0)
            counts = self._store.counts
            if counts[FRAMES] and counts[FRONTIER] == counts[TOKENS]:
                raise InputError(
                    f"no path is left at frame {self.frames - 1:,}: the scores or the grammar "
                    "rule out every one within the beam."
                )
            if len(scores):
                self._make_room()

    def _tokens_and_links(self) -> tuple[Records, Records]:
        store = self._store
        return store.tokens[: store.counts[TOKENS]], store.links[: store.counts[LINKS]]

    def _make_room(self) -> None:
        store = self._store
        store.slots[:] = -1
        if self._histories and (self._histories.answer() or self._renew_histories()):
            return
        if store.counts[CROWDED]:
            layer = 2 * len(store.waiting)
            slots, waiting = np.full(4 * layer, -1, np.int32), np.empty((layer, 2), np.int32)
            self._store = store._replace(slots=slots, waiting=waiting)
            return
        self.prune()
        tokens, links = self._tokens_and_links()
        size = len(store.tokens)
        if _SPARE * max(len(tokens), len(links) // 2, len(store.waiting)) > size:
            size *= 2
            check_int32(2 * size, "links in the search", NARROW_THE_BEAMS)
            needed = (TOKEN.itemsize + 2 * LINK.itemsize + 12) * size
            memory.require(needed, "the search", NARROW_THE_BEAMS)
            self._store = store._replace(
                tokens=enlarged(tokens, len(tokens), size),
                links=enlarged(links, len(links), 2 * size),
            )

    def _renew_histories(self) -> bool:
        """Forget the histories that no token has, if their tables are full. Return whether so."""
        if not (self._histories and self._histories.is_full):
            return False
        self.prune()
        tokens = self._tokens_and_links()[0]
        # Until the first frame is done, the origin is the only token that there is.
        kept = tokens if len(tokens) else self._store.origin
        kept["history"] = self._histories.renewed(kept["history"], must_grow=self._renewals > 0)
        self._renewals += 1
        return True

    def prune(self) -> None:
        """Drop the tokens and links that are on no path to the frontier within the lattice beam."""
        tokens, links = self._tokens_and_links()
        extra_costs = np.full(len(tokens), np.inf)
        extra_costs[self._store.counts[FRONTIER] :] = 0
        self._keep(extra_costs, find_extra_costs(self._settings, tokens, links, extra_costs))

    def _keep(self, costs: Doubles, first_link: int) -> None:
        counts, numbers = self._store.counts, np.zeros(len(costs) + 1, np.int32)
        counts[TOKENS], counts[LINKS] = keep_tokens(
            *self._tokens_and_links(), first_link, costs, numbers
        )
        counts[FRONTIER] = numbers[counts[FRONTIER]]
        self._store.slots[:] = -1

    def start_from(self, token: int) -> None:
        """Make a token of the last trellis the start, and drop what it does not lead to."""
        tokens, links = self._tokens_and_links()
        costs = np.full(len(tokens), np.inf)
        costs[token] = 0
        find_costs(self._settings, links, costs)
        self._store.counts[FRAMES] -= (frame := tokens["frame"][token])
        tokens["cost"] = costs
        tokens["frame"] -= frame
        self._keep(costs, 0)

    def _final_costs(self) -> Floats:
        """Return the cost of ending the sentence at each token of the frontier."""
        while True:
            frontier = self._tokens_and_links()[0][self._store.counts[FRONTIER] :]
            costs: Floats = self._network.finals[frontier["state"]]
            if self._histories is None:
                return costs
            is_final = costs < np.inf
            if (ends := self._histories.end_costs(frontier["history"][is_final])) is not None:
                costs[is_final] += ends
                return costs
            self._histories.answer()
            self._renew_histories()

    def reached_final(self) -> bool:
        return bool(np.isfinite(self._final_costs()).any())

    def trellis(self, *, ending: bool, between_words: bool = False) -> Trellis:
        """Return the words of the paths within the lattice beam. The search can go on afterwards.

        With `ending`, paths must end in a final state. With `between_words`, they must end there if
        any does.
        """
        return word_trellis(self._network, self._settings, *self._paths(ending, between_words))

    def word_graph(self, margin: int, *, ending: bool, between_words: bool = False) -> WordGraph:
        """Like `trellis`, with word edges that may still move by `margin` frames."""
        paths = self._paths(ending, between_words)
        return word_graph(self._network, self._settings, *paths, margin)

    def _paths(self, ending: bool, between_words: bool) -> tuple[Records, Records, Doubles]:
        """Return the tokens with one for the end, the links within the beam, and extra costs."""
        finals = self._final_costs() if ending else None
        tokens, links = self._tokens_and_links()
        frontier = np.arange(self._store.counts[FRONTIER], len(tokens))
        finals = np.zeros(len(frontier), np.float32) if finals is None else finals
        costs = tokens["cost"][frontier] + finals
        is_between = self._network.state_info[tokens["state"][frontier]] & BOUNDARY != 0
        if between_words and is_between.any():
            costs = np.where(is_between, costs, np.inf)
        ends = np.zeros(np.count_nonzero(costs < np.inf), LINK)
        ends["source"], ends["target"] = frontier[costs < np.inf], len(tokens)
        ends["label"], ends["word"], ends["weight"] = NO_ARC, END * ending, finals[costs < np.inf]
        end = np.array([(self._network.start, self.frames, costs.min(), 0, 0)], TOKEN)
        tokens, links = _joined(tokens, end), _joined(links, ends)
        extra_costs = np.full(len(tokens), np.inf)
        extra_costs[-1] = 0
        first = find_extra_costs(self._settings, tokens, links, extra_costs)
        return tokens, links[first:], extra_costs


def _joined(records: Records, more: Records) -> Records:
    """Several times faster than joining them field by field."""
    return np.concatenate([records.view(np.uint8), more.view(np.uint8)]).view(records.dtype)
