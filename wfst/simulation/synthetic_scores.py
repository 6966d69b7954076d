"""Draw simulated audio and video scores for a sentence.

Each HMM state of a phone, and each viseme, is a point in a small space. A frame is its state's
point plus noise, and scores by its distance to every point. Part of the noise lasts for a whole
phone, so that a long phone can be mistaken too. The video knows visemes and nothing finer.
"""

import math
import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from wfst.arrays import Doubles, Indices
from wfst.decode.frames import Matrix
from wfst.decode.second_pass.visual_model import VisualModel
from wfst.files import StrPath
from wfst.graph.acoustic.hmm.hmm_set import ANY, HmmSet, build_hmms
from wfst.lexicon.model import Lexicon, with_pronunciations
from wfst.lexicon.phonetics.phone_sets import read_phone_table
from wfst.lexicon.phonetics.syllables import Syllabifier
from wfst.lexicon.phonetics.transcribing import parse_entries, transcriber

_SILENCE, _STATES, _DIMENSIONS = "SIL", 3, 8
_AUDIO_RATE, _VIDEO_RATE = 100, 25
#: A state lasts 2.6 frames on average, a phone 80 ms, and a silence about 200 ms.
_MEAN_FRAMES, _MEAN_SILENCE_FRAMES, _SILENCE_PROB = 2.6, 7.0, 0.1
#: The share of the noise's variance that lasts for a phone, and the lips' most lead, in frames.
_LASTING, _MOST_LEAD = 0.4, 6
#: The models expect little noise, and so are too sure of themselves, as real ones are.
_MODEL_VARIANCE = 0.4
#: How far a CTC frame's true token stands out, and the noise of every token, both in nats.
_CTC_PEAK, _CTC_NOISE = 8.0, 2.0


def _points(names: Sequence[str]) -> Doubles:
    """Return each unit's mean. It depends on the name alone, so all simulations share a model."""
    rngs = (np.random.default_rng(zlib.crc32(name.encode())) for name in names)
    return np.array([rng.standard_normal(_DIMENSIONS) for rng in rngs])


def _scores(
    points: Doubles, states: Indices, spans: Indices, noise: float, rng: np.random.Generator
) -> Matrix:
    lasting = rng.standard_normal((spans.max() + 1, _DIMENSIONS))[spans]
    passing = rng.standard_normal(lasting.shape)
    features = points[states] + noise * (_LASTING**0.5 * lasting + (1 - _LASTING) ** 0.5 * passing)
    scores = (features @ points.T - 0.5 * (points**2).sum(axis=1)) / _MODEL_VARIANCE
    return np.asarray(scores - scores.max(axis=1, keepdims=True), np.float16)


def ctc_scores(columns: Sequence[int], width: int, rng: np.random.Generator) -> Matrix:
    """Return log posteriors that peak at each of `columns` in turn, with the blank, 0, between."""
    labels = np.append(np.column_stack([np.zeros(len(columns), int), columns]), 0)
    frames = labels.repeat(rng.integers(1, 3, len(labels)))
    logits = _CTC_PEAK * np.eye(width)[frames] + _CTC_NOISE * rng.standard_normal(
        (len(frames), width)
    )
    return np.asarray(logits - np.logaddexp.reduce(logits, axis=1, keepdims=True), np.float32)


def _plain_hmms(columns: Mapping[str, Sequence[int]], loop: float) -> HmmSet:
    transitions = (round(loop, 3), round(1 - loop, 3))
    rows = {(ANY, unit, ANY, ANY): tuple(states) for unit, states in columns.items()}
    return build_hmms(
        rows, {unit: (transitions,) * len(states) for unit, states in columns.items()}
    )


class AudioSimulator:
    """The simulated audio. Pronunciations and durations do not depend on the noise."""

    def __init__(self, lexicon: Lexicon, seed: int) -> None:
        phones = sorted({_SILENCE, *lexicon.phones})
        # A phone's states lie around the phone's own point.
        offsets = _points([f"{phone} {state}" for phone in phones for state in range(_STATES)])
        self._points = math.sqrt(0.5) * (offsets + np.repeat(_points(phones), _STATES, axis=0))
        columns = {p: range(_STATES * n, _STATES * (n + 1)) for n, p in enumerate(phones)}
        self.hmms = _plain_hmms(columns, 1 - 1 / _MEAN_FRAMES)
        self._seed, self._probabilities = seed, lexicon.probabilities
        self._entries: dict[str, list[int]] = {}
        numbers = {phone: number for number, phone in enumerate(phones)}
        #: Each entry's phones. Entry -1 is a silence.
        self.phones = [[numbers[p] for p in entry.phones] for entry in lexicon]
        self.phones.append([numbers[_SILENCE]])
        for row, entry in enumerate(lexicon):
            self._entries.setdefault(entry.word, []).append(row)

    def rng(self, utterance: int, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, utterance, stream])

    def draw_alignment(
        self, words: Sequence[str], utterance: int
    ) -> tuple[list[int], Indices, Indices]:
        """Return a sentence's drawn lexicon entries, their phones, and each state's duration."""
        rng, entries = self.rng(utterance, 0), [-1]
        for place, word in enumerate(words, 1):
            rows = self._entries[word]
            entries.append(
                int(rng.choice(rows, p=self._probabilities[rows] / self._probabilities[rows].sum()))
            )
            entries += [-1] * (rng.random() < _SILENCE_PROB or place == len(words))
        phones = np.array([phone for entry in entries for phone in self.phones[entry]])
        means = [
            _MEAN_FRAMES if e >= 0 else _MEAN_SILENCE_FRAMES
            for e in entries
            for _ in self.phones[e]
        ]
        durations = 1 + rng.poisson(np.array(means)[:, None] - 1, (len(phones), _STATES))
        return entries, phones, durations

    def scores(self, words: Sequence[str], utterance: int, noise: float) -> Matrix:
        _, phones, frames = self.draw_alignment(words, utterance)
        states = (_STATES * phones[:, None] + np.arange(_STATES)).repeat(frames.ravel())
        spans = np.arange(len(phones)).repeat(frames.sum(axis=1))
        return _scores(self._points, states, spans, noise, self.rng(utterance, 1))


class VideoSimulator:
    """The simulated video. A visyllable's HMM has a state, and a score column, for each viseme."""

    def __init__(self, lexicon: Lexicon, language: StrPath) -> None:
        table = read_phone_table(language)
        parsed = [segments or [] for segments in parse_entries(lexicon, table, None, False)]
        visemes_of, split = transcriber(table, "visemes"), Syllabifier(table).split
        syllables = [[visemes_of(syllable) for syllable in split(entry)] for entry in parsed]
        syllables.append([[_SILENCE]])
        visemes = sorted(
            {viseme for entry in syllables for syllable in entry for viseme in syllable}
        )
        self._points = _points([f"viseme {viseme}" for viseme in visemes])
        self._visemes = [
            [visemes.index(v) for syllable in entry for v in syllable] for entry in syllables
        ]
        units = {
            "".join(syllable): [*map(visemes.index, syllable)]
            for entry in syllables
            for syllable in entry
        }
        visual_lexicon = with_pronunciations(
            lexicon, [[*map("".join, entry)] for entry in syllables[:-1]]
        )
        self.model = VisualModel(visual_lexicon, _plain_hmms(units, 0.5), _VIDEO_RATE)

    def scores(
        self, audio: AudioSimulator, words: Sequence[str], utterance: int, noise: float
    ) -> Matrix:
        entries, _, frames = audio.draw_alignment(words, utterance)
        # An entry usually has a viseme for each phone. If not, they are spread over its phones.
        shown = [
            self._visemes[entry][place * len(self._visemes[entry]) // len(audio.phones[entry])]
            for entry in entries
            for place in range(len(audio.phones[entry]))
        ]
        rng, step = audio.rng(utterance, 2), _AUDIO_RATE // _VIDEO_RATE
        ends = frames.sum(axis=1).cumsum()
        instants = np.arange(step // 2, ends[-1] + 1, step) + rng.integers(_MOST_LEAD + 1)
        spans = np.minimum(ends.searchsorted(instants, "right"), len(ends) - 1)
        return _scores(self._points, np.array(shown)[spans], spans, noise, rng)
