"""The decoder: a graph, the options of both passes, and the ways to run them."""

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy.typing as npt

from wfst.arrays import MAX_INT32
from wfst.decode.assembly import Assembly, FusionOptions, default_lm_weight
from wfst.decode.batch import Utterances, each_utterance
from wfst.decode.composition.additions import Additions
from wfst.decode.composition.composition import Composition, basis_of, composition_of, with_grammar
from wfst.decode.first_pass.network import network_of
from wfst.decode.first_pass.tokens import Settings
from wfst.decode.fusion.options import (
    MAX_REALIGN_SECONDS,
    FusionMode,
    fusion_mode,
    parse_offset,
    parse_video_weight,
)
from wfst.decode.lattice.trellis import Weights
from wfst.decode.passes import NO_FINAL_STATE, Passes
from wfst.decode.rejection import threshold_of
from wfst.decode.results import ROUGH_TIMES, Decoding, VideoFacts, words_of
from wfst.decode.second_pass.visual_model import VisualModel
from wfst.decode.streaming import Stream
from wfst.errors import InputError, WfstError
from wfst.fst.core import size_of
from wfst.g2p.model import G2P
from wfst.graph.acoustic.decoder_graph import DecoderGraph, dynamic_parts_of, options_of
from wfst.lexicon.model import Lexicon
from wfst.lm.grammar import Grammar
from wfst.lm.rules.grammar import RuleGrammar
from wfst.lm.rules.parse import Parse
from wfst.progress import logger
from wfst.public import public
from wfst.text.phrases import Phrases
from wfst.workers import open_workers

#: The video's weight over the LM weight, where there is no sound to set it against.
_LIPS_ALONE_SCALE = 0.4
#: How many times wider a search must be, before its reaching no final state is a rejection.
_SECOND_TRY = 4


@public
class Decoder:
    """A Viterbi beam search over one graph, with an optional second pass. Threads may share it.

    A path costs `-scores / lm_weight + graph cost + insertion_penalty * words`, so the beams are in
    the graph's units, as Kaldi's are. A beam of infinity prunes nothing.

    Args:
        graph: What `kaldi_graph`, `hmm_graph`, `ctc_graph`, `dynamic_graph` or `read_graph`
            returns.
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
        grammar: For a dynamic graph, a grammar in place of its own. See `with_grammar`, also for
            the next five.
        slots: What the grammar's words such as `$contact` stand for. With a static graph, which
            was compiled with them, they serve only `rules`.
        hotwords: Words and phrases to favour.
        boost: How much less each of their words costs.
        extra_lexicon: Pronunciations that the graph lacks.
        g2p: A model that guesses any others.
        reject: Whether an utterance that is outside the grammar gets no words, in place of the
            nearest sentence. A number is the highest `Decoding.misfit` to accept.
        rules: The rule grammar that gives `Decoding.parse`. By default it is `second_grammar`,
            `grammar` or a dynamic graph's own, if that is one.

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
        grammar: Grammar | None = None,
        slots: Mapping[str, Phrases | Grammar] | None = None,
        hotwords: Phrases | None = None,
        boost: float | None = None,
        extra_lexicon: Lexicon | None = None,
        g2p: G2P | None = None,
        reject: bool | float = False,
        rules: RuleGrammar | None = None,
    ) -> None:
        if not isinstance(graph, DecoderGraph):
            raise InputError(
                "Decoder takes a graph from kaldi_graph, hmm_graph, ctc_graph, dynamic_graph or "
                "read_graph."
            )
        if visual is not None and not isinstance(visual, VisualModel):
            raise InputError("`visual` must be a VisualModel.")
        if rules is not None and not isinstance(rules, RuleGrammar):
            raise InputError("`rules` must be a JSGF, SRGS or FSG grammar, from read_grammar.")
        lm_weight = default_lm_weight(graph) if lm_weight is None else lm_weight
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
            ("reject", not reject or audio_weight > 0, "off if `audio_weight` is 0"),
            ("realign", 0 <= (realign or 0) <= MAX_REALIGN_SECONDS, "from 0 to 1 second"),
        ):
            if not is_valid:
                raise InputError(f"`{parameter}` must be {rule}.")
        most = int(min(max_active or MAX_INT32, MAX_INT32))
        settings = Settings(
            float(beam), most, float(lattice_beam), 1 / lm_weight, weights.insertion_penalty, False
        )
        self._assembly = Assembly(
            graph=graph, network=network_of(graph), settings=settings, weights=weights,
            frame_rate=frame_rate, second_grammar=second_grammar, unknown_penalty=unknown_penalty,
            visual=visual, fusion=FusionOptions(fusion == "joint", is_automatic, offset, realign),
            threshold=threshold_of(reject, graph.kind, options_of(graph)), rules=rules,
        )  # fmt: skip
        self._passes = self._passes_with(None, grammar, slots, hotwords, boost, extra_lexicon, g2p)
        if visual and not self._passes.has_true_times:
            logger.warning("the video is aligned by word times, but %s", ROUGH_TIMES)

    def __repr__(self) -> str:
        passes = self._passes
        second = ", with a second pass" if passes.rescorer or passes.visual else ""
        return (
            f"<Decoder of {size_of(passes.graph.fst)}, beam {passes.settings.beam:g}, "
            f"LM weight {passes.weights.lm_weight:g}{second}>"
        )

    def with_grammar(
        self,
        grammar: Grammar | None = None,
        *,
        slots: Mapping[str, Phrases | Grammar] | None = None,
        hotwords: Phrases | None = None,
        boost: float | None = None,
        extra_lexicon: Lexicon | None = None,
        g2p: G2P | None = None,
    ) -> "Decoder":
        """Return a decoder of the same dynamic graph and options, with a change of grammar.

        This one is unchanged, and the two share the graph. An argument that is None stays as it is
        here, and `slots={}` or `hotwords=[]` removes those. Only `grammar` takes more than
        milliseconds, and only if it is large.

        Args:
            grammar: Any grammar.
            slots: What each word such as `$contact` stands for, by its name: phrases, which share
                the slot's probability equally, or a grammar. A phrase is a string or a list.
            hotwords: Words and phrases to favour. A phrase gains nothing unless it is completed. If
                an n-gram lacks a word, it costs as much as the n-gram's middling word.
            boost: How much less each word of a hotword costs in the graph. At first it is 6.
            extra_lexicon: Pronunciations that the graph lacks. An n-gram then accepts their words,
                unless it lacks them and they are in a slot.
            g2p: A model that guesses the pronunciations that are still lacking. A graph of a CTC
                model's letters or word pieces needs none.

        Returns:
            The new decoder.

        Raises:
            InputError: The graph is not dynamic, the grammar has no such slot, a pronunciation has
                other phones than the graph, or no word of a list can be pronounced.

        Example:
            >>> calls = wfst.train_word_pair([["go", "$place"]])
            >>> graph = wfst.dynamic_graph(None, calls, tokens=["<blk>", "g", "n", "o"])
            >>> decoder = wfst.Decoder(graph, slots={"place": ["on"]})
            >>> scores = [[0 if n == column else -9 for n in range(4)] for column in (1, 3, 2, 3)]
            >>> decoder.with_grammar(slots={"place": ["on", "no"]}).decode(scores).words
            ('go', 'no')
        """
        other, own = copy.copy(self), self._passes.composition
        other._passes = self._passes_with(own, grammar, slots, hotwords, boost, extra_lexicon, g2p)
        return other

    def _passes_with(
        self, earlier: Composition | None, grammar: Grammar | None, *changes: Any
    ) -> Passes:
        """`changes` are the arguments of `Additions.changed`."""
        assembly, graph = self._assembly, self._assembly.graph
        if (parts := dynamic_parts_of(graph)) is None:
            names = ("grammar", "slots", "hotwords", "boost", "extra_lexicon", "g2p")
            for name, value in zip(names, (grammar, *changes), strict=True):
                if value is not None and not (name == "slots" and assembly.rules):
                    raise InputError(
                        f"`{name}` needs a dynamic graph, and this one has its grammar built in.\n"
                        "Build one with `wfst graph hmm|ctc|kaldi --dynamic`, or dynamic_graph."
                    )
            return assembly.passes(None, Additions().changed(*changes).slots)
        additions = earlier.additions if earlier else Additions()
        basis = earlier.basis if earlier else basis_of(graph, parts, grammar)
        if earlier and grammar is not None:
            basis = with_grammar(basis, graph.words, grammar)
            additions = additions.within(basis.base)
        additions = additions.changed(*changes)
        composition = composition_of(basis, additions, assembly.weights.insertion_penalty)
        return assembly.passes(composition, additions.slots)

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
        passes, facts, threshold = self._passes, None, self._assembly.threshold
        outcome = passes.run(scores, video)
        if threshold is not None and NO_FINAL_STATE in outcome.warnings:
            wider = passes.settings._replace(beam=_SECOND_TRY * passes.settings.beam)
            outcome = replace(passes, settings=wider).run(scores, video)
        first_path, trellis, alignments, streams, warnings = outcome
        if streams and passes.visual:
            facts = VideoFacts(
                passes.visual.frame_rate, streams.offset, streams.offset_evidence,
                streams.audio_weights, streams.video_weights,
            )  # fmt: skip
        trellis = alignments.aligned(passes.weights) if alignments else trellis
        path, symbols = trellis.best_path(passes.weights), passes.graph.words
        words, misfit, is_complete = words_of(path, symbols), None, NO_FINAL_STATE not in warnings
        if is_rejected := threshold is not None:
            misfit = passes.misfit(scores, trellis, path)
            if is_rejected := not is_complete or misfit > (threshold or 0):
                words, warnings = (), [text for text in warnings if text != NO_FINAL_STATE]
        parse = None
        if passes.parser:
            parse = Parse(accepted=False, words=()) if is_rejected else passes.parser.parse(words)
        return Decoding(
            words=words,
            rejected=is_rejected,
            misfit=misfit,
            parse=parse,
            cost=float(passes.weights.costs(path).sum()),
            first_pass=words_of(first_path, symbols),
            complete=is_complete,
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
            InputError: `delay` is negative or infinite, or the decoder has `reject`, which judges
                whole utterances.
        """
        if self._assembly.threshold is not None:
            raise InputError("`reject` judges a whole utterance, and does not go with a stream.")
        return Stream(self._passes, delay, many_sentences)


def lip_reader(decoder: Decoder) -> Decoder:
    """Return a decoder that is the same, but gives the sound no weight."""
    deaf, own = copy.copy(decoder), decoder._assembly
    video_weight = _LIPS_ALONE_SCALE * own.weights.lm_weight
    weights = own.weights._replace(audio_weight=0.0, video_weight=video_weight)
    deaf._assembly = replace(own, weights=weights, fusion=FusionOptions(True, False, 0.0, None))
    deaf._passes = deaf._assembly.passes(decoder._passes.composition, {})
    return deaf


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
