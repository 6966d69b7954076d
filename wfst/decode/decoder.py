"""The decoder: a graph, the options of both passes, and the ways to run them."""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import get_args

import numpy.typing as npt

from wfst.arrays import MAX_INT32
from wfst.decode.batch import Utterances, each_utterance
from wfst.decode.first_pass.network import network_of
from wfst.decode.first_pass.tokens import Settings
from wfst.decode.fusion.coupling import coupling_of
from wfst.decode.fusion.options import (
    DEFAULT_REALIGN_SECONDS,
    MAX_REALIGN_SECONDS,
    FusionMode,
    fusion_mode,
    parse_offset,
    parse_video_weight,
)
from wfst.decode.fusion.streams import Weigher
from wfst.decode.joint import Fusion
from wfst.decode.lattice.trellis import Weights
from wfst.decode.passes import NO_FINAL_STATE, Passes
from wfst.decode.results import ROUGH_TIMES, Decoding, VideoFacts, words_of
from wfst.decode.second_pass.lattice_rescoring import LatticeRescorer
from wfst.decode.second_pass.visual_model import VisualModel, visual_states_of
from wfst.decode.streaming import Stream
from wfst.errors import InputError, WfstError
from wfst.fst.core import size_of
from wfst.graph.acoustic.decoder_graph import DecoderGraph, grammar_of, options_of
from wfst.lm.grammar import Grammar
from wfst.progress import logger
from wfst.public import public
from wfst.workers import open_workers

#: Automatic weights are made for these, and are converted for other scores and frame rates.
_HMM_LM_WEIGHT, _VIDEO_RATE = 10.0, 25.0
#: The video's weight over the LM weight, where there is no sound to set it against.
_LIPS_ALONE_SCALE = 0.4


@public
class Decoder:
    """A Viterbi beam search over one graph, with an optional second pass. Threads may share it.

    A path costs `-scores / lm_weight + graph cost + insertion_penalty * words`, so the beams are in
    the graph's units, as Kaldi's are. A beam of infinity prunes nothing.

    Args:
        graph: What `kaldi_graph`, `hmm_graph`, `ctc_graph` or `read_graph` returns.
        beam: How far behind the best token a token may be, at each frame.
        max_active: The most tokens that go on from a frame. None is no limit.
        lattice_beam: How far behind the best path the paths of the trellis may be. 0 is fastest,
            and leaves no alternatives for a second pass, n-best lists or confidences.
        lm_weight: The language-model weight, the inverse of Kaldi's acoustic scale. By default 10
            for HMMs and 1 for CTC and chain models.
        insertion_penalty: A cost for each word.
        frame_rate: The scores' frames in a second, for times and video.
        second_grammar: A grammar to rescore the trellis with, in place of the graph's.
        unknown_penalty: A cost for each word that `second_grammar` lacks. Infinity forbids those.
        visual: The model of the video.
        audio_weight: The stream weight of the audio scores, in every pass that has the video.
        video_weight: The stream weight of the video scores. `"auto"` weighs each frame of both
            streams by its reliability, and `"auto:2"` takes the video to be twice as reliable.
        fusion: With `"joint"` the video takes part in the first pass. With `"rescore"` it only
            chooses among the words that the sound proposed, which fails in loud noise. By default
            it is joint if the weights are automatic.
        video_offset: How many seconds late the video is, or `"auto"` to find that for each
            utterance. By default it is found if the weights are automatic, and is 0 otherwise.
        realign: How many seconds a word's edge may move after the first pass, its sound being
            aligned afresh. By default 0.08, but plain rescoring at fixed weights moves none.

    Raises:
        InputError: An option is out of range, the graph cannot be searched, or `second_grammar` or
            `visual` does not fit it.

    Example:
        >>> lexicon = wfst.Lexicon.from_entries([("go", "g o"), ("no", "n o")])
        >>> grammar = wfst.train_ngram([["go"], ["no"]], order=1, smoothing="witten-bell")
        >>> lang = wfst.compile_lang(lexicon, grammar, sil_prob=0)
        >>> decoder = wfst.Decoder(wfst.ctc_graph(lang, ["<blk>", "g", "n", "o"]))
        >>> result = decoder.decode([[-9, -0.2, -1.7, -9], [-9, -9, -9, 0], [0, -9, -9, -9]])
        >>> result.words
        ('go',)
        >>> [entry.words for entry in result.nbest(2)]
        [('go',), ('no',)]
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
        video_weight: float | str = 1.0,
        fusion: FusionMode | None = None,
        video_offset: float | str | None = None,
        realign: float | None = None,
    ) -> None:
        if not isinstance(graph, DecoderGraph):
            raise InputError(
                "Decoder takes a graph from kaldi_graph, hmm_graph, ctc_graph or read_graph."
            )
        if visual is not None and not isinstance(visual, VisualModel):
            raise InputError("`visual` must be a VisualModel.")
        lm_weight = _default_lm_weight(graph) if lm_weight is None else lm_weight
        gain, is_automatic = parse_video_weight(video_weight)
        weights = Weights(*map(float, (lm_weight, insertion_penalty, audio_weight, gain)))
        offset = parse_offset(video_offset, is_automatic)
        fusion = fusion_mode(fusion, is_automatic)
        check_weights(weights)
        for parameter, is_valid, rule in (
            ("beam", beam > 0, "above 0"),
            ("max_active", max_active is None or max_active >= 1, "at least 1"),
            ("lattice_beam", lattice_beam >= 0, "at least 0"),
            ("frame_rate", 0 < frame_rate < math.inf, "above 0"),
            ("unknown_penalty", unknown_penalty > -math.inf, "a number, or inf"),
            ("fusion", fusion in get_args(FusionMode), "rescore or joint"),
            ("realign", 0 <= (realign or 0) <= MAX_REALIGN_SECONDS, "from 0 to 1 second"),
        ):
            if not is_valid:
                raise InputError(f"`{parameter}` must be {rule}.")
        most = int(min(max_active or MAX_INT32, MAX_INT32))
        settings = Settings(
            float(beam), most, float(lattice_beam), 1 / lm_weight, weights.insertion_penalty, False
        )
        rescorer = None
        if second_grammar is not None:
            rescorer = LatticeRescorer(
                grammar_of(graph), graph.words, second_grammar, unknown_penalty
            )
        visual_states = visual_states_of(visual, graph.words) if visual else None
        self._passes = Passes(
            graph, network_of(graph), settings, weights, frame_rate, rescorer, visual, visual_states
        )
        if fusion == "joint" or is_automatic or offset != 0 or realign:
            self._passes = _with_fusion(self._passes, fusion, is_automatic, offset, realign)
        if visual and not self._passes.has_true_times:
            logger.warning("the video is aligned by word times, but %s", ROUGH_TIMES)

    def __repr__(self) -> str:
        passes = self._passes
        second = ", with a second pass" if passes.rescorer or passes.visual else ""
        return (
            f"<Decoder of {size_of(passes.graph.fst)}, beam {passes.settings.beam:g}, "
            f"LM weight {passes.weights.lm_weight:g}{second}>"
        )

    def decode(self, scores: npt.ArrayLike, video: npt.ArrayLike | None = None) -> Decoding:
        """Decode one utterance.

        Args:
            scores: Natural-log likelihoods or log posteriors, with a row for each frame.
            video: The visual model's scores, likewise. A row of NaN is a missing frame. Under
                joint fusion or automatic weights, the sound may have those too.

        Returns:
            The best words, with the trellis behind them.

        Raises:
            InputError: The scores are empty, have NaN, do not fit the graph, or leave no path.
            LimitError: The search does not fit in memory.
        """
        passes, facts = self._passes, None
        first_path, trellis, alignments, streams, warnings = passes.run(scores, video)
        if streams and passes.visual:
            facts = VideoFacts(
                passes.visual.frame_rate, streams.offset, streams.offset_evidence,
                streams.audio_weights, streams.video_weights,
            )  # fmt: skip
        trellis = alignments.aligned(passes.weights) if alignments else trellis
        path, symbols = trellis.best_path(passes.weights), passes.graph.words
        return Decoding(
            words=words_of(path, symbols),
            cost=float(passes.weights.costs(path).sum()),
            first_pass=words_of(first_path, symbols),
            complete=NO_FINAL_STATE not in warnings,
            warnings=tuple(warnings),
            _trellis=trellis,
            _weights=passes.weights,
            _symbols=symbols,
            _frame_rate=passes.frame_rate,
            _lattice_beam=passes.settings.lattice_beam,
            _has_true_times=passes.has_true_times,
            _video=facts,
        )

    def decode_all(
        self, utterances: Utterances, video: Utterances | None = None, *, jobs: int | None = None
    ) -> Iterator[tuple[str, Decoding | WfstError]]:
        """Decode many utterances, on several threads.

        Args:
            utterances: Each utterance's name and scores: a mapping, or pairs as from `read_scores`.
            video: The video scores, likewise. An utterance with none is decoded from its audio.
            jobs: How many to decode at a time. By default one for each core.

        Yields:
            Each name in order, with its `Decoding`, or with the error that `decode` would raise.
        """
        with open_workers(jobs) as workers:
            yield from each_utterance(
                lambda _, *both: self.decode(*both), utterances, video, workers
            )

    def stream(self, *, delay: float = 1.0, many_sentences: bool = False) -> Stream:
        """Start online decoding, of input that comes a block at a time and may be endless.

        Args:
            delay: How many seconds after its end a word is committed, at the least.
            many_sentences: Whether the grammar starts again after each sentence that it ends.

        Returns:
            The stream, to be given blocks with `feed`.

        Raises:
            InputError: `delay` is negative or infinite.
        """
        return Stream(self._passes, delay, many_sentences)


def _with_fusion(
    passes: Passes,
    mode: FusionMode,
    is_automatic: bool,
    offset: float | None,
    realign: float | None,
) -> Passes:
    """Return `passes` with both streams aligned afresh, if they have a visual model."""
    visual, states = passes.visual, passes.visual_states
    if visual is None or states is None:
        return passes
    unit = _default_lm_weight(passes.graph) / _HMM_LM_WEIGHT * _VIDEO_RATE / visual.frame_rate
    weigher = Weigher(
        coupling=coupling_of(passes.network, states, visual.hmms.columns),
        states=states,
        audio_rate=passes.frame_rate,
        video_rate=visual.frame_rate,
        gain=passes.weights.video_weight if is_automatic else None,
        video_unit=unit,
        offset=None if offset is None else round(offset * visual.frame_rate),
    )
    margin = round((DEFAULT_REALIGN_SECONDS if realign is None else realign) * passes.frame_rate)
    return replace(passes, fusion=Fusion(weigher, mode == "joint", margin))


def lip_reader(decoder: Decoder) -> Decoder:
    """Return a decoder that is the same, but gives the sound no weight."""
    passes, deaf = passes_of(decoder), copy.copy(decoder)
    video_weight = _LIPS_ALONE_SCALE * passes.weights.lm_weight
    weights = passes.weights._replace(audio_weight=0.0, video_weight=video_weight)
    deaf._passes = _with_fusion(replace(passes, weights=weights), "joint", False, 0.0, None)
    return deaf


def _default_lm_weight(graph: DecoderGraph) -> float:
    """Kaldi's acoustic scale is 0.1 for HMMs. Chain and CTC models are trained to need none."""
    return 1.0 if graph.kind == "ctc" or options_of(graph).get("chain") else _HMM_LM_WEIGHT


def passes_of(decoder: Decoder) -> Passes:
    """Return a decoder's passes, whose `settings` has its beams and `weights` its LM weight."""
    return decoder._passes


def check_weights(weights: Weights) -> None:
    if not 1e-6 <= weights.lm_weight <= 1e6:
        raise InputError("`lm_weight` must be above 0, and at most a million.")
    if not abs(weights.insertion_penalty) <= 1e6:
        raise InputError("`insertion_penalty` must be a number within a million of 0.")
    if not (0 <= weights.audio_weight <= 1e6 and 0 <= weights.video_weight <= 1e6):
        raise InputError("`audio_weight` and `video_weight` must be from 0 to a million.")
