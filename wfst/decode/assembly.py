"""Put a decoder's passes together, from its checked options and the grammar of the moment."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from wfst.decode.composition.composition import Composition
from wfst.decode.first_pass.network import Network
from wfst.decode.first_pass.tokens import Settings
from wfst.decode.fusion.coupling import coupling_of
from wfst.decode.fusion.options import DEFAULT_REALIGN_SECONDS
from wfst.decode.fusion.streams import Weigher
from wfst.decode.joint import Fusion
from wfst.decode.lattice.trellis import Weights
from wfst.decode.parsing import Parser
from wfst.decode.passes import Passes
from wfst.decode.second_pass.lattice_rescoring import LatticeRescorer, StaticGrammar
from wfst.decode.second_pass.visual_costs import VisualStates
from wfst.decode.second_pass.visual_model import VisualModel, visual_states_of
from wfst.errors import InputError
from wfst.graph.acoustic.decoder_graph import DecoderGraph, grammar_of, options_of
from wfst.lm.grammar import Grammar
from wfst.lm.rules.grammar import RuleGrammar
from wfst.lm.slots import FilledGrammar, Filler

#: Automatic weights are made for these, and are converted for other scores and frame rates.
_HMM_LM_WEIGHT, _VIDEO_RATE = 10.0, 25.0


class FusionOptions(NamedTuple):
    is_joint: bool
    is_automatic: bool
    offset: float | None  #: In seconds. None finds it.
    realign: float | None

    @property
    def aligns_afresh(self) -> bool:
        return self.is_joint or self.is_automatic or self.offset != 0 or bool(self.realign)


@dataclass(frozen=True, eq=False, kw_only=True)
class Assembly:
    """What stays the same when a decoder's grammar changes."""

    graph: DecoderGraph
    network: Network
    settings: Settings
    weights: Weights
    frame_rate: float
    second_grammar: Grammar | None
    unknown_penalty: float
    visual: VisualModel | None
    fusion: FusionOptions
    threshold: float | None  #: The misfit above which an utterance is rejected.
    rules: RuleGrammar | None

    def passes(self, composition: Composition | None, slots: Mapping[str, Filler]) -> Passes:
        graph, network, visual = self.graph, self.network, self.visual
        if composition:
            graph = replace(graph, words=composition.words)
            network = network._replace(arcs=composition.basis.ranges.arcs)
        states = visual_states_of(visual, graph.words) if visual else None
        fusion = None
        if visual and states and self.fusion.aligns_afresh:
            in_words = network._replace(arcs=composition.word_arcs()) if composition else network
            fusion = self._fusion(in_words, visual, states)
        return Passes(
            graph, network, self.settings, self.weights, self.frame_rate,
            self._rescorer(graph, composition), visual, states, fusion, composition,
            self._parser(composition, slots),
        )  # fmt: skip

    def _parser(
        self, composition: Composition | None, slots: Mapping[str, Filler]
    ) -> Parser | None:
        first = composition and (composition.basis.grammar or composition.basis.parts.rules)
        for grammar in (self.rules, self.second_grammar, first):
            if isinstance(grammar, RuleGrammar):
                return Parser(grammar, slots, composition)
            if isinstance(grammar, FilledGrammar) and isinstance(grammar.outer, RuleGrammar):
                return Parser(grammar.outer, {**grammar.slots, **slots}, composition)
        return None

    def _rescorer(
        self, graph: DecoderGraph, composition: Composition | None
    ) -> LatticeRescorer | None:
        if self.second_grammar is None:
            return None
        if composition and composition.additions.slots:
            raise InputError(
                "`second_grammar` cannot rescore the slots of `slots`, which are filled at run "
                "time.\nGive the better grammar as `grammar`, in one pass."
            )
        first = composition or StaticGrammar(grammar_of(graph), graph.words)
        return LatticeRescorer(first, graph.words, self.second_grammar, self.unknown_penalty)

    def _fusion(self, network: Network, visual: VisualModel, states: VisualStates) -> Fusion:
        is_joint, is_automatic, offset, realign = self.fusion
        unit = default_lm_weight(self.graph) / _HMM_LM_WEIGHT * _VIDEO_RATE / visual.frame_rate
        weigher = Weigher(
            coupling=coupling_of(network, states, visual.hmms.columns),
            states=states,
            audio_rate=self.frame_rate,
            video_rate=visual.frame_rate,
            gain=self.weights.video_weight if is_automatic else None,
            video_unit=unit,
            offset=None if offset is None else round(offset * visual.frame_rate),
        )
        margin = DEFAULT_REALIGN_SECONDS if realign is None else realign
        return Fusion(weigher, is_joint, round(margin * self.frame_rate))


def default_lm_weight(graph: DecoderGraph) -> float:
    """Kaldi's acoustic scale is 0.1 for HMMs. Chain and CTC models are trained to need none."""
    return 1.0 if graph.kind == "ctc" or options_of(graph).get("chain") else _HMM_LM_WEIGHT
