"""The checks of a look-ahead graph, whose halves are composed only along the paths compared."""

import math
import random
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from wfst.errors import InputError, examples
from wfst.files import StrPath
from wfst.fst.core import Fst, Property, has
from wfst.fst.io import read_fst
from wfst.fst.reachability import Reachability, label_reachability
from wfst.fst.symbols import read_symbols
from wfst.fst.walking import ArcIndex
from wfst.graph.acoustic.decoder_graph import MANIFEST, DecoderGraph
from wfst.graph.acoustic.kaldi.lookahead import (
    G_FILE,
    HCL_FILE,
    LOOKAHEAD_KIND,
    LookaheadGraph,
    reachability_of,
    record_of,
)
from wfst.graph.acoustic.kaldi.model import KaldiModel
from wfst.graph.lang.lang import Lang
from wfst.graph.verify.alignments import Alignment, arcs_within, cheapest, sampled_paths
from wfst.graph.verify.checkers import Failed
from wfst.graph.verify.graph_checker import GraphChecker, Model
from wfst.graph.verify.intervals import check_intervals, stored_intervals
from wfst.graph.verify.paths import Labels

_LONGEST_SENTENCE = 12
_REPEATS = (0, 0, 1, 2)
#: A state of HCL, a state of G, and the number of words written.
_Key = tuple[int, int, int]


class LookaheadChecker(GraphChecker):
    """The base class has HCL as its graph. Alignments have the lang's word numbers."""

    def __init__(
        self,
        graph: LookaheadGraph | Path,
        lang: Lang | StrPath | None,
        model: Model | None,
        options: Mapping[str, Any],
        encoding: str | None,
    ) -> None:
        self._subject = graph
        if isinstance(graph, Path):
            columns, built, sources = _read_record(graph)
            hcl, self._g = read_fst(graph / HCL_FILE), read_fst(graph / G_FILE)
            words = read_symbols(graph / "words.txt")
        else:
            hcl, self._g, words, columns = graph.HCL, graph.G, graph.words, graph.columns
            built, sources = record_of(graph)
        half = DecoderGraph(
            fst=hcl.with_symbols(None, None),
            words=words,
            kind="kaldi",
            columns=columns,
            _boundaries=np.zeros(hcl.num_states, bool),
            _grammar=None,
            _options=built,
            _sources=sources,
        )
        super().__init__(half, lang, model, options, encoding)

    def _check_words(self) -> None:
        own, theirs = self._graph.words, self._lang.words
        if unshared := sorted(set(own) ^ set(theirs)):
            raise Failed(f"only one of words.txt and the lang has {examples(unshared)}")
        if self._g.output_symbols != own:
            raise Failed(f"words.txt is not the word table in {G_FILE}")
        self._to_lang = {label: theirs[word] for word, label in own.items()}
        self._from_lang = {label: own[word] for word, label in theirs.items()}
        for labels in (self._graph.fst.arcs["olabel"], self._g.arcs["olabel"]):
            if unknown := set(np.unique(labels).tolist()) - {0, *self._to_lang}:
                raise Failed(f"words.txt has no word for label {min(unknown)}")
        self._g_index = ArcIndex(self._g)

    def _has_pdfs_of(self, model: KaldiModel) -> bool:
        return self._graph.columns == model.num_pdfs  # The folder records no more of them.

    @cached_property
    def _implied(self) -> Reachability:
        return label_reachability(self._graph.fst)

    def _draw(self, samples: int, seed: int) -> list[Alignment]:
        speaker = _Speaker(self._graph.fst, self._implied, seed)
        return [
            Alignment(frames, tuple(self._to_lang[word] for word in words))
            for symbols, words in sampled_paths(self._g, samples, seed, _LONGEST_SENTENCE)
            if (frames := speaker.frames(symbols)) is not None
        ]

    def _cost(self, alignment: Alignment) -> float:
        hcl, g, frames = self._index, self._g_index, alignment.frames
        words = tuple(self._from_lang[word] for word in alignment.words)

        def moves(at: int, key: _Key) -> Iterator[tuple[int, _Key, float]]:
            left, right, done = key
            for target, written, weight in arcs_within(g, right, 0, words, done):
                yield at, (left, target, written), weight
            for label in (0, *frames[at : at + 1]):
                for arc in hcl.find(left, label):
                    symbol, later, cost = hcl.olabels[arc], at + bool(label), hcl.weights[arc]
                    stay = [(right, done, 0.0)]
                    steps = arcs_within(g, right, symbol, words, done) if symbol else stay
                    for target, written, weight in steps:
                        yield later, (hcl.targets[arc], target, written), cost + weight

        if min(hcl.start, g.start) < 0:
            return math.inf
        ends = cheapest(0, (hcl.start, g.start, 0), len(frames), moves)
        costs = (
            cost + hcl.finals[left] + g.finals[right]
            for (left, right, written), cost in ends.items()
            if written == len(words)
        )
        return min(costs, default=math.inf)

    def check_lookahead(self) -> str:
        hcl, subject = self._graph.fst, self._subject
        if has(hcl, Property.OUTPUT_UNSORTED) or has(self._g, Property.INPUT_UNSORTED):
            raise Failed("HCL must be sorted by output label, and G by input label")
        if isinstance(subject, Path):
            stored = stored_intervals(subject / HCL_FILE, hcl)
        else:
            stored = reachability_of(subject)
        check_intervals(stored, self._implied)
        return f"the intervals of {hcl.num_states:,} states are the words that they can reach"


class _Speaker:
    """Draws paths of HCL that write given symbols. `reach` keeps it out of most dead ends."""

    def __init__(self, hcl: Fst, reach: Reachability, seed: int) -> None:
        self._arcs, self._random = ArcIndex(hcl, "olabel"), random.Random(seed)
        self._numbers = dict(zip(reach.old_labels.tolist(), reach.new_labels.tolist(), strict=True))
        self._end, self._offsets = reach.final_label, reach.offsets.data
        self._bounds = reach.intervals.ravel().data

    def _reaches(self, state: int, number: int) -> bool:
        first, end = 2 * self._offsets[state], 2 * self._offsets[state + 1]
        return bisect_right(self._bounds, number, first, end) % 2 == 1

    def frames(self, symbols: Labels) -> Labels | None:
        """Return the input of a random path that writes `symbols`, if there is one."""
        arcs, rng = self._arcs, self._random
        wanted = [*(self._numbers.get(symbol, 0) for symbol in symbols), self._end]
        waiting: list[tuple[int, int, Labels]] = [(arcs.start, 0, ())] * (arcs.start >= 0)
        visited = set()
        while waiting:
            state, done, read = waiting.pop()
            if (state, done) in visited or not self._reaches(state, wanted[done]):
                continue
            visited.add((state, done))
            choices = [
                a for label in (0, *symbols[done : done + 1]) for a in arcs.find(state, label)
            ]
            for arc in choices:
                if arcs.targets[arc] == state and not arcs.olabels[arc]:
                    read += (arcs.ilabels[arc],) * rng.choice(_REPEATS)
            if done == len(symbols) and arcs.finals[state] < math.inf:
                return tuple(filter(None, read))
            for arc in rng.sample(choices, len(choices)):
                further = done + bool(arcs.olabels[arc])
                waiting.append((arcs.targets[arc], further, (*read, arcs.ilabels[arc])))
        return None


def _read_record(folder: Path) -> tuple[int, Mapping[str, Any], Mapping[str, str]]:
    """Return the number of pdfs, the options and the sources that the manifest has."""
    content = MANIFEST.read(folder) if (folder / MANIFEST.file).exists() else {}
    if content.get("kind") != LOOKAHEAD_KIND:
        raise InputError(
            f"{folder}: only a look-ahead graph from `wfst graph kaldi` can be verified, and this "
            f"one lacks its {MANIFEST.file}. `wfst info` describes it."
        )
    options, sources = content.get("options"), content.get("sources", {})
    has_paths = isinstance(sources, dict) and all(isinstance(p, str) for p in sources.values())
    if not isinstance(options, dict) or not has_paths:
        raise InputError(f"{folder / MANIFEST.file}: the file is damaged. Build the graph again.")
    return content["columns"], options, {name: str(folder / path) for name, path in sources.items()}
