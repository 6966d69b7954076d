"""The cost of an alignment: in a decoder graph, and from L∘G and the model with no such graph.

An alignment is an input label for each frame, with the words. Back-off gives it several paths, and
its cost is that of the cheapest, as a decoder finds it.
"""

import math
import random
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from functools import cache
from typing import NamedTuple, Protocol, TypeVar

from wfst.fst.algorithms import trim
from wfst.fst.core import Fst
from wfst.fst.sampling import PathSampler
from wfst.fst.walking import ArcIndex
from wfst.graph.verify.paths import Labels, labels_of

#: The step to which Kaldi's determinisation and minimisation round weights.
KALDI_DELTA = 1 / 1024
_LONGEST_PATH = 300
_Key = TypeVar("_Key", bound=Hashable)
#: A phone, and the range of its frames.
_Segment = tuple[int, int, int]
#: A state of L∘G, the number of words written, and the last two segments.
_Item = tuple[int, int, _Segment, _Segment]


class Alignment(NamedTuple):
    frames: Labels
    words: Labels

    @property
    def kaldi_tolerance(self) -> float:
        """How far Kaldi's rounding can move its cost.

        L∘G and HCLG are each determinised and minimised, and each of the four may move an arc by
        half a step. Self-loops are added later, and a word brings about two arcs with no frame.
        """
        runs = sum(one != other for one, other in zip(self.frames, self.frames[1:], strict=False))
        return 2 * KALDI_DELTA * (runs + 2 * len(self.words) + 2)


class PhoneModel(Protocol):
    """Which frames a phone may have in a window of three phones, where 0 is the utterance's end."""

    delay: int  #: How many of the window's phones come after the phone itself.

    def lead(self, frames: Labels) -> int:
        """Return how many frames come before the first phone."""

    def segments(self, frames: Labels, start: int) -> Iterable[tuple[int, int]]:
        """Return each phone that might begin at `start` in some window, and where it would end."""

    def cost(self, window: Labels, frames: Labels) -> float:
        """Return the cost of one of those segments, which is infinite in the wrong window."""

    def draw(self, window: Labels, rng: random.Random) -> Labels:
        """Return random frames for the phone."""


def sampled_paths(fst: Fst, count: int, seed: int, longest: int = _LONGEST_PATH) -> list[Alignment]:
    """Return the labels of random paths. Half follow the weights, and half ignore them."""
    if (fst := trim(fst)).start < 0:
        return []
    sampler = PathSampler(fst, seed, longest)
    paths = (sampler.path(number % 2 == 0)[0] for number in range(count))
    return [Alignment(labels_of(arcs, "ilabel"), labels_of(arcs, "olabel")) for arcs in paths]


def graph_cost(graph: ArcIndex, alignment: Alignment) -> float:
    """Return the cost of the cheapest path with these labels, or infinity."""
    frames, words = alignment

    def moves(at: int, key: tuple[int, int]) -> Iterator[tuple[int, tuple[int, int], float]]:
        for label in (0, *frames[at : at + 1]):
            for target, written, weight in arcs_within(graph, key[0], label, words, key[1]):
                yield at + bool(label), (target, written), weight

    ends = cheapest(0, (graph.start, 0), len(frames), moves) if graph.start >= 0 else {}
    costs = (cost + graph.finals[key[0]] for key, cost in ends.items() if key[1] == len(words))
    return min(costs, default=math.inf)


class Definition:
    """What a decoder graph should hold: the paths of L∘G, with each phone as the model has it."""

    def __init__(self, lg: Fst, disambigs: Collection[int], model: PhoneModel) -> None:
        arcs = lg.arcs.copy()
        for label in disambigs:
            arcs["ilabel"][arcs["ilabel"] == label] = 0
        self._fst = Fst(lg.start, lg.offsets, arcs, lg.finals)
        self._lg, self._model = ArcIndex(self._fst), model

    def draw(self, count: int, seed: int) -> list[Alignment]:
        """Return random alignments of random paths of L∘G."""
        rng, delay, drawn = random.Random(seed), self._model.delay, []
        for phones, words in sampled_paths(self._fst, count, seed, _LONGEST_PATH // 5):
            padded = (0,) * (2 - delay) + phones + (0,) * delay
            parts = (self._model.draw(padded[n : n + 3], rng) for n in range(len(phones)))
            drawn.append(Alignment(tuple(label for part in parts for label in part), words))
        return drawn

    def cost(self, alignment: Alignment) -> float:
        """Return the least cost of cutting the frames into phones that L∘G reads as the words."""
        (frames, words), lg, model = alignment, self._lg, self._model
        segments = cache(lambda at: list(model.segments(frames, at)) if at < len(frames) else [])

        @cache
        def price(*three: _Segment) -> float:
            phone, start, end = three[2 - model.delay]
            return model.cost(tuple(own[0] for own in three), frames[start:end]) if phone else 0.0

        def moves(at: int, item: _Item) -> Iterator[tuple[int, _Item, float]]:
            state, done, before, last = item
            for target, written, weight in arcs_within(lg, state, 0, words, done):
                yield at, (target, written, before, last), weight
            for phone, end in segments(at):
                for target, written, weight in arcs_within(lg, state, phone, words, done):
                    own = (phone, at, end)
                    yield end, (target, written, last, own), weight + price(before, last, own)

        edge, best = (0, 0, 0), math.inf
        ends = cheapest(model.lead(frames), (lg.start, 0, edge, edge), len(frames), moves)
        for (state, written, before, last), cost in ends.items():
            if written == len(words):
                owed = (price(*(before, last, edge, edge)[n : n + 3]) for n in range(model.delay))
                best = min(best, cost + lg.finals[state] + sum(owed))
        return best


def arcs_within(
    graph: ArcIndex, state: int, label: int, words: Labels, written: int
) -> Iterator[tuple[int, int, float]]:
    """Yield the arcs that read `label` and keep to `words`: target, words written and weight."""
    for arc in graph.find(state, label):
        if (word := graph.olabels[arc]) == 0 or (word,) == words[written : written + 1]:
            yield graph.targets[arc], written + bool(word), graph.weights[arc]


def cheapest(
    first: int,
    start: _Key,
    length: int,
    moves: Callable[[int, _Key], Iterable[tuple[int, _Key, float]]],
) -> dict[_Key, float]:
    """Return the least cost of each key after `length` frames, by Bellman-Ford within a frame."""
    layers: list[dict[_Key, float]] = [{} for _ in range(length + 1)]
    layers[first][start] = 0.0
    for at, layer in enumerate(layers):
        waiting, rounds = dict.fromkeys(layer), 0
        while waiting and rounds <= len(layer):  # Only a cycle of negative cost needs more.
            keys, waiting, rounds = waiting, {}, rounds + 1
            for key in keys:
                for later, target, weight in moves(at, key):
                    if layer[key] + weight < layers[later].get(target, math.inf):
                        layers[later][target] = layer[key] + weight
                        if later == at:
                            waiting[target] = None
    return layers[-1]
