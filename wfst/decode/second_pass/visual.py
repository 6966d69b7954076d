"""Visual rescoring: force-align each word's visual HMMs within its span of the trellis.

Each node may lie a few video frames before or after its time in the audio, and the words on both
sides of it agree on that. So every path accounts for every video frame once, and paths compare.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Floats, Ints, Longs, Records, frozen, offsets_of
from wfst.decode.lattice.trellis import Trellis, Weights
from wfst.errors import InputError, counted, examples
from wfst.fst.symbols import NEVER_WORDS, SENTENCE_END, SENTENCE_START, SymbolTable, is_unknown
from wfst.graph.acoustic.hmm.chains import Chains, chains_of
from wfst.graph.acoustic.hmm.hmm_set import HmmSet
from wfst.graph.acoustic.hmm.tying import table_silence
from wfst.kernels import inline, kernel
from wfst.lexicon.model import Lexicon, renamed
from wfst.lexicon.symbols import is_silence
from wfst.lm.vocabulary import case_hint
from wfst.progress import logger
from wfst.public import public

#: Video is slow, so a short word can have fewer frames than states. Skipping one costs this.
SKIP_COST = -math.log(0.01)
MAX_SHIFT_FRAMES = 25


@public
@dataclass(frozen=True, eq=False)
class VisualModel:
    """The lip-reading model of a second pass: a visual lexicon and its HMMs.

    The arguments are also its attributes.

    Args:
        lexicon: Each word's visyllables, or whatever other units `hmms` has.
        hmms: The visual HMMs, of which the context-independent ones are used.
        frame_rate: The video's frames in a second.
        asynchrony: How many seconds a word boundary in the video may lie from that in the audio.

    Raises:
        InputError: `frame_rate` is not above 0, or `asynchrony` is not from 0 to 25 frames.
    """

    lexicon: Lexicon
    hmms: HmmSet
    frame_rate: float = 25.0
    asynchrony: float = 0.08

    def __post_init__(self) -> None:
        if not isinstance(self.lexicon, Lexicon) or not isinstance(self.hmms, HmmSet):
            raise InputError("VisualModel takes what read_lexicon and read_hmms return, in order.")
        if not 0 < self.frame_rate < math.inf:
            raise InputError("`VisualModel.frame_rate` must be above 0.")
        if not 0 <= self.asynchrony * self.frame_rate <= MAX_SHIFT_FRAMES:
            raise InputError(
                f"`asynchrony` is in seconds, and must be from 0 to {MAX_SHIFT_FRAMES} frames."
            )

    def __repr__(self) -> str:
        words = counted(len(self.lexicon.words), "word")
        return f"<VisualModel of {words} at {self.frame_rate:g} frames a second>"


class VisualStates(NamedTuple):
    """Each word's visual HMM states. A word with none gets a garbage model: the mean of all."""

    word_offsets: Longs  #: Per word label, its range of pronunciations.
    offsets: Longs  #: Per pronunciation, its range in `states`.
    states: Ints
    chains: Chains
    silence_columns: Ints
    shift: int  #: The asynchrony, in frames.


def visual_states_of(model: VisualModel, words: SymbolTable) -> VisualStates:
    """Look up the graph's `words` in the visual lexicon, and their units in its HMMs."""
    hmms, lexicon = model.hmms, renamed(model.lexicon, words, model.hmms.plain)
    entries = sorted((words[word], units) for word, units, _ in lexicon if words.get(word))
    lacking = {unit for _, units in entries for unit in units if unit not in hmms.plain}
    if unmodelled := sorted(unit for unit in lacking if not is_silence(unit)):
        raise InputError(
            "the visual model has no context-independent row for "
            f"{counted(len(unmodelled), 'unit')} of the visual lexicon: "
            f"{examples(unmodelled, most=20)}\nIts units are {examples(hmms.phones)}. "
            "Transcribe the lexicon into visyllables."
        )
    entries = [entry for entry in entries if lacking.isdisjoint(entry[1])]
    _report_missing_words(words, {label for label, _ in entries}, lexicon)
    unit_states = {unit: hmms.states_of(hmm).tolist() for unit, hmm in hmms.plain.items()}
    rows = [[state for unit in units for state in unit_states[unit]] for _, units in entries]
    counts = np.bincount([label for label, _ in entries], minlength=max(words.values()) + 1)
    return VisualStates(
        word_offsets=offsets_of(counts),
        offsets=offsets_of(np.array([len(row) for row in rows])),
        states=np.array([state for row in rows for state in row], np.int32),
        chains=chains_of(hmms, 1.0, 1.0),
        silence_columns=hmms.state_columns[unit_states.get(table_silence(hmms) or "", [])],
        shift=round(model.asynchrony * model.frame_rate),
    )


def _report_missing_words(words: SymbolTable, covered: set[int], lexicon: Lexicon) -> None:
    special = {*NEVER_WORDS, SENTENCE_START, SENTENCE_END}
    real = [word for word in words if word not in special and not word.startswith("#c:")]
    if missing := [w for w in real if words[w] not in covered and not is_unknown(w)]:
        summary = (
            f"the visual lexicon lacks {counted(len(missing), 'word')} of the graph: "
            f"{examples(missing)}.{case_hint(tuple(real), set(lexicon.words))}"
        )
        if not covered:
            raise InputError(summary)
        logger.warning("%s They get the mean likelihood of all visual states.", summary)


class _Video(NamedTuple):
    """An utterance's video scores. A missing frame's are 0, and so is its `presence`."""

    scores: Floats
    presence: Doubles  #: It has one more element, for the instant after the last frame.
    running_costs: Doubles  #: From the start up to each frame: for silence, and for garbage.


class VisualAlignments:
    """A trellis with the visual cost of each arc, for every shift of its two ends."""

    def __init__(
        self, trellis: Trellis, word_states: VisualStates, scores: Floats, centres: Longs
    ) -> None:
        """Align every arc. `centres` has each node's video frame, were there no asynchrony.

        `scores` runs from the first node to the last, and has NaN rows for missing frames.
        """
        self._trellis, self._centres, self._shift = trellis, centres, word_states.shift
        arcs, width = trellis.arcs, 2 * word_states.shift + 1
        starts, ends = centres[arcs["source"]], centres[arcs["target"]]
        words = np.maximum(arcs["word"], 0)
        order = np.lexsort((ends, starts, words))
        ordered = np.stack([words, starts, ends], axis=1)[order]
        is_new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
        self._spans = np.empty(len(arcs), np.int64)
        self._spans[order] = np.cumsum(is_new) - 1
        self._costs = np.full((np.count_nonzero(is_new), width, width), np.inf)
        scratch = np.empty(np.diff(word_states.offsets).max() + 1)
        _align_spans(
            ordered[is_new], word_states, _prepared(scores, word_states), scratch, self._costs
        )
        self._frames = len(scores)

    def aligned(self, weights: Weights) -> Trellis:
        """Return the trellis with every node at its best shift, and so with visual costs."""
        trellis = self._shifted(weights)
        return trellis.keeping(trellis.arcs["visual"] < np.inf)

    def estimated(self, weights: Weights) -> Trellis:
        """Like `aligned`, but keep an arc whose ends have crossed, at its least cost."""
        trellis = self._shifted(weights)
        crossed = np.isinf(trellis.arcs["visual"])
        trellis.arcs["visual"][crossed] = self._costs[self._spans[crossed]].min(axis=(1, 2))
        return trellis

    def _shifted(self, weights: Weights) -> Trellis:
        trellis, shift, centres = self._trellis, self._shift, self._centres
        before, after = np.full((2, len(centres), 2 * shift + 1), np.inf)
        before[0, shift - centres[0]] = after[-1, shift + self._frames - centres[-1]] = 0
        shifts = np.empty(len(centres), np.int64)
        audio_costs = weights._replace(video_weight=0).costs(trellis.arcs)
        _choose_shifts(
            frozen(trellis.arcs), audio_costs, self._spans, self._costs,
            weights.video_weight / weights.lm_weight, before, after, shifts,
        )  # fmt: skip
        arcs, nodes = trellis.arcs.copy(), trellis.nodes.copy()
        arcs["visual"] = self._costs[self._spans, shifts[arcs["source"]], shifts[arcs["target"]]]
        nodes["video_frame"] = centres + shifts - shift
        return replace(trellis, nodes=nodes, arcs=arcs)


def _prepared(scores: Floats, word_states: VisualStates) -> _Video:
    is_present = ~np.isnan(scores[:, 0])
    # A floor, so that a frame that rules out every word cannot void the audio's evidence.
    scores = np.where(is_present[:, None], np.maximum(scores, np.float32(-1e4)), np.float32(0))
    top = scores.max(axis=1, keepdims=True).astype(np.float64)
    garbage = top[:, 0] + np.log(np.exp(scores - top).mean(axis=1))
    silence = np.maximum(
        garbage, scores[:, word_states.silence_columns].max(axis=1, initial=-np.inf)
    )
    running = np.zeros((2, len(scores) + 1))
    np.cumsum([-silence, -garbage], axis=1, out=running[:, 1:])
    return _Video(scores, np.append(is_present, is_present[-1:].any()).astype(np.float64), running)


@kernel
def _align_spans(
    spans: Longs, word_states: VisualStates, video: _Video, scratch: Doubles, costs: Doubles
) -> None:
    """Fill `costs[span, shift of its start, shift of its end]`. A span is (word, start, end)."""
    frames, width = len(video.scores), costs.shape[1]
    for span in range(len(spans)):
        word, earliest_end = spans[span, 0], spans[span, 2] - word_states.shift
        first, last = word_states.word_offsets[word], word_states.word_offsets[word + 1]
        for shift in range(width):
            start, by_end = spans[span, 1] - word_states.shift + shift, costs[span, shift]
            if not 0 <= start <= frames:
                continue
            for entry in range(first, last):
                states = word_states.states[
                    word_states.offsets[entry] : word_states.offsets[entry + 1]
                ]
                _align(states, word_states.chains, video, start, earliest_end, scratch, by_end)
            if first == last:
                running = video.running_costs[int(word != 0)]
                for end in range(max(start, earliest_end), min(earliest_end + width, frames + 1)):
                    by_end[end - earliest_end] = running[end] - running[start]


@inline
def _align(
    states: Ints,
    chains: Chains,
    video: _Video,
    start: int,
    earliest_end: int,
    staying: Doubles,
    by_end: Doubles,
) -> None:
    """Viterbi from frame `start`. `staying` has each state's cost with the last frame in it."""
    for place in range(len(states)):
        staying[place] = np.inf
    for frame in range(start, min(earliest_end + len(by_end), len(video.scores) + 1)):
        presence, entering = video.presence[frame], 0.0 if frame == start else np.inf
        for place in range(len(states)):
            state, stayed = states[place], staying[place]
            if frame < len(video.scores):
                looped = stayed + chains.loop_costs[state] if presence else stayed
                entered = entering + presence * chains.onward_costs[state]
                staying[place] = (
                    min(looped, entered) - video.scores[frame, chains.labels[state] - 1]
                )
            entering = min(stayed, entering + presence * SKIP_COST)
        if frame >= earliest_end:
            by_end[frame - earliest_end] = min(by_end[frame - earliest_end], entering)


@kernel
def _choose_shifts(
    arcs: Records,
    arc_costs: Doubles,
    spans: Longs,
    costs: Doubles,
    scale: float,
    before: Doubles,
    after: Doubles,
    shifts: Longs,
) -> None:
    """Give each node the shift of the best path through it. The best of all has its own."""
    width = costs.shape[1]
    for index in range(len(arcs)):
        source, target = arcs[index]["source"], arcs[index]["target"]
        for one, other in np.ndindex(width, width):
            cost = _with_video(arc_costs[index], scale, costs[spans[index], one, other])
            before[target, other] = min(before[target, other], before[source, one] + cost)
    for index in range(len(arcs) - 1, -1, -1):
        source, target = arcs[index]["source"], arcs[index]["target"]
        for one, other in np.ndindex(width, width):
            cost = _with_video(arc_costs[index], scale, costs[spans[index], one, other])
            after[source, one] = min(after[source, one], cost + after[target, other])
    for node in range(len(shifts)):
        best = width // 2
        for one in range(width):
            if before[node, one] + after[node, one] < before[node, best] + after[node, best] - 1e-9:
                best = one
        shifts[node] = best
    node = 0
    for index in range(len(arcs)):
        if arcs[index]["source"] == node:
            target, one = arcs[index]["target"], shifts[node]
            for step in range(width):
                other = (shifts[target] + step) % width
                cost = _with_video(arc_costs[index], scale, costs[spans[index], one, other])
                if cost + after[target, other] == after[node, one]:
                    node, shifts[target] = target, other
                    break


@inline
def _with_video(arc_cost: float, scale: float, visual: float) -> float:
    return arc_cost + scale * visual if visual < np.inf else np.inf
