"""The decoder: a graph, the options of both passes, and the ways to run them."""

import math
from collections.abc import Iterator

import numpy.typing as npt

from wfst.arrays import MAX_INT32
from wfst.decode.batch import Utterances, each_utterance
from wfst.decode.first_pass.network import network_of
from wfst.decode.first_pass.tokens import Settings
from wfst.decode.lattice.trellis import Weights
from wfst.decode.passes import NO_FINAL_STATE, Passes
from wfst.decode.results import Decoding, words_of
from wfst.decode.second_pass.lattice_rescoring import LatticeRescorer
from wfst.decode.second_pass.visual import VisualModel, spell_words
from wfst.decode.streaming import Stream
from wfst.errors import InputError, WfstError
from wfst.graph.acoustic.decoder_graph import DecoderGraph, grammar_of
from wfst.lm.grammar import Grammar
from wfst.public import public
from wfst.workers import open_workers

#: Kaldi's acoustic scale of 0.1 for HMMs, and none for CTC's posteriors.
DEFAULT_LM_WEIGHTS = {"hmm": 10.0, "ctc": 1.0}


@public
class Decoder:
    """Decodes with one graph. It never changes, so threads may share it.

    The options are those of `wfst decode`. A `max_active` of None and beams of infinity prune
    nothing. With a `second_grammar`, a `visual` model or both, there is a second pass.
    """

    def __init__(
        self,
        graph: DecoderGraph,
        *,
        beam: float = 16.0,
        max_active: int | None = 7000,
        lattice_beam: float = 8.0,
        lm_weight: float | None = None,
        insertion_penalty: float = 0.0,
        frame_rate: float = 100.0,
        second_grammar: Grammar | None = None,
        unknown_penalty: float = 0.0,
        visual: VisualModel | None = None,
        audio_weight: float = 1.0,
        video_weight: float = 1.0,
    ) -> None:
        if not isinstance(graph, DecoderGraph):
            raise InputError("Decoder takes what read_graph, hmm_graph or ctc_graph returns.")
        if visual is not None and not isinstance(visual, VisualModel):
            raise InputError("`visual` must be a VisualModel.")
        lm_weight = DEFAULT_LM_WEIGHTS[graph.kind] if lm_weight is None else lm_weight
        weights = Weights(*map(float, (lm_weight, insertion_penalty, audio_weight, video_weight)))
        check_weights(weights)
        for option, is_sound, rule in (
            ("--beam", beam > 0, "above 0"),
            ("--max-active", max_active is None or max_active >= 1, "at least 1"),
            ("--lattice-beam", lattice_beam >= 0, "at least 0"),
            ("--frame-rate", 0 < frame_rate < math.inf, "above 0"),
            ("--unknown-penalty", unknown_penalty > -math.inf, "a number, or inf"),
        ):
            if not is_sound:
                raise InputError(f"{option} must be {rule}.")
        most = int(min(max_active or MAX_INT32, MAX_INT32))
        settings = Settings(
            float(beam), most, float(lattice_beam), 1 / lm_weight, weights.insertion_penalty, False
        )
        swap = None
        if second_grammar is not None:
            swap = LatticeRescorer(grammar_of(graph), graph.words, second_grammar, unknown_penalty)
        spellings = spell_words(visual, graph.words) if visual else None
        self._passes = Passes(
            graph, network_of(graph), settings, weights, frame_rate, swap, visual, spellings
        )

    def decode(self, scores: npt.ArrayLike, video: npt.ArrayLike | None = None) -> Decoding:
        """Decode one utterance from its log likelihoods, which have a row for each frame."""
        passes, warnings = self._passes, list[str]()
        first = passes.first_pass(scores, warnings)
        frames = passes.utterance_video(first, video, warnings)
        trellis, seen = passes.second_pass(first, frames, warnings)
        trellis = seen.aligned(passes.weights) if seen else trellis
        path, symbols = trellis.best_path(passes.weights), passes.graph.words
        return Decoding(
            words=words_of(path, symbols),
            cost=float(passes.weights.costs(path).sum()),
            first_pass=words_of(first.best_path(passes.first_weights), symbols),
            complete=NO_FINAL_STATE not in warnings,
            warnings=tuple(warnings),
            _trellis=trellis,
            _weights=passes.weights,
            _symbols=symbols,
            _frame_rate=passes.frame_rate,
        )

    def decode_all(
        self, utterances: Utterances, video: Utterances | None = None, *, jobs: int | None = None
    ) -> Iterator[tuple[str, Decoding | WfstError]]:
        """Decode on `jobs` threads. Yield, in order, each name with its result or its error."""
        with open_workers(jobs) as workers:
            yield from each_utterance(
                lambda _, *both: self.decode(*both), utterances, video, workers
            )

    def stream(self, *, delay: float = 1.0, many_sentences: bool = False) -> Stream:
        """Return a `Stream` that settles each word `delay` seconds or more after its end.

        With `many_sentences`, the grammar starts again after each sentence that it ends.
        """
        return Stream(self._passes, delay, many_sentences)


def passes_of(decoder: Decoder) -> Passes:
    """Return a decoder's passes, whose `settings` has its beams and `weights` its LM weight."""
    return decoder._passes


def check_weights(weights: Weights) -> None:
    if not 1e-6 <= weights.lm_weight <= 1e6:
        raise InputError("--lm-weight must be above 0, and at most a million.")
    if not abs(weights.insertion_penalty) <= 1e6:
        raise InputError("--insertion-penalty must be a number within a million of 0.")
    if not (0 <= weights.audio_weight <= 1e6 and 0 <= weights.video_weight <= 1e6):
        raise InputError("--audio-weight and --video-weight must be from 0 to a million.")
