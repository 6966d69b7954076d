"""`wfst graph`: from a lang directory to a graph that a decoder searches."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import click

import wfst
from wfst.cli.shared.commands import Group, command, option_group
from wfst.cli.shared.dynamic_options import CtcOptions
from wfst.cli.shared.fst_options import ClampPositive, RuleOptions
from wfst.cli.shared.lexicon_options import LexiconOptions
from wfst.cli.shared.options import (
    Encoding,
    Json,
    choice_option,
    number_option,
    output_option,
    switch_option,
)
from wfst.cli.shared.printing import print_facts
from wfst.cli.shared.usage import not_with, only_with

if TYPE_CHECKING:
    from wfst.graph.acoustic.ctc.topology import Topology


@option_group
class DynamicOptions:
    """A graph that is composed with its grammar at run time."""

    dynamic: Annotated[
        bool,
        switch_option(
            "--dynamic",
            "Keep the lexicon and the grammar apart, for `wfst decode` to compose as it searches. "
            "With --grammar, LANG may be a lexicon, and no L∘G is ever built.",
        ),
    ]
    grammar: Annotated[
        str | None,
        click.option(
            "--grammar", metavar="GRAMMAR", help="The dynamic graph's grammar.  [default: LANG's]"
        ),
    ]
    sil_prob: Annotated[
        float | None,
        click.option(
            "--sil-prob",
            type=click.FloatRange(0, 1, max_open=True),
            help="If LANG is a lexicon, the probability of optional silence.  "
            "[default: 0.5, or 0 for CTC]",
        ),
    ]
    position_dependent: Annotated[
        bool | None,
        click.option(
            "--position-dependent/--no-position-dependent",
            default=None,
            help="If LANG is a lexicon, whether its phones get position suffixes.  "
            "[default: as the model has them]",
        ),
    ]
    lexicon: LexiconOptions
    rules: RuleOptions
    clamp_positive: ClampPositive

    def graph(self, lang: str, **model: Any) -> "wfst.DecoderGraph | None":
        """Build the graph, if a dynamic one was asked for."""
        from wfst.graph.lang.kaldi_lang import is_kaldi_lang
        from wfst.graph.lang.manifest import MANIFEST_FILE

        only_with("--dynamic", self.dynamic, "grammar", "sil_prob", "position_dependent")
        only_with("--grammar", self.grammar, "rule", "max_depth", "clamp_positive")
        is_lang = is_kaldi_lang(Path(lang)) or Path(lang, MANIFEST_FILE).exists()
        only_with(
            "--dynamic and a lexicon",
            self.dynamic and not is_lang,
            "lexicon_format",
            "skip_bad_lines",
        )
        if not self.dynamic:
            return None
        encoding, grammar = self.lexicon.encoding, None
        if self.grammar:
            grammar = wfst.read_grammar_in_background(
                self.grammar, encoding=encoding, clamp_positive=self.clamp_positive,
                rule=self.rules.rule, max_depth=self.rules.max_depth,
            )  # fmt: skip
        return wfst.dynamic_graph(
            lang if is_lang else self.lexicon.read(lang), grammar, sil_prob=self.sil_prob,
            position_dependent=self.position_dependent, encoding=encoding, **model,
        )  # fmt: skip


@command("kaldi")
@click.argument("lang")
@click.argument("model")
@output_option("GRAPH", "The folder to write, with all that mkgraph.sh writes.")
@number_option(
    "--self-loop-scale",
    0.1,
    "The scale on the log probabilities of staying in an HMM state and of leaving it. A chain "
    "model needs 1.0.",
    0,
)
@number_option(
    "--transition-scale", 1.0, "The scale on the log probability of each way to leave a state.", 0
)
@switch_option("--remove-oov", "Leave out the paths that have the unknown word.")
@switch_option(
    "--lookahead",
    "Write HCLr.fst and Gr.fst, which Vosk and Kaldi compose while decoding, in place of HCLG.fst, "
    "as mkgraph_lookahead.sh does.",
)
def kaldi_command(
    lang: str,
    model: str,
    output: str,
    self_loop_scale: float,
    transition_scale: float,
    remove_oov: bool,
    lookahead: bool,
    dynamic: DynamicOptions,
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Build HCLG for a Kaldi model, as mkgraph.sh does.

    LANG is a lang directory with G.fst, ours or Kaldi's, whose phones are numbered as the model's.
    MODEL is a folder with tree and final.mdl, or a Vosk model that has a tree.
    """
    _check_output(output, lang, model)
    build = wfst.lookahead_graph if lookahead else wfst.kaldi_graph
    not_with("--dynamic", dynamic.dynamic, "lookahead", "remove_oov")
    scales = {"self_loop_scale": self_loop_scale, "transition_scale": transition_scale}
    graph = dynamic.graph(lang, model=model, **scales) or build(
        lang,
        model,
        self_loop_scale=self_loop_scale,
        transition_scale=transition_scale,
        remove_oov=remove_oov,
        encoding=encoding,
    )
    _write(graph, output, as_json)


@command("hmm")
@click.argument("lang")
@output_option("GRAPH", "The folder to write, with HCLG.fst, C.fst and H.fst.")
@click.option(
    "--tied-states",
    required=True,
    metavar="FILE",
    help="The tied states (score columns) of each phone in context.",
)
@click.option(
    "--transitions", required=True, metavar="FILE", help="Each phone's transition probabilities."
)
@number_option("--self-loop-scale", 0.1, "The scale on the self-loops' log probabilities.", 0)
@click.option(
    "--transition-scale",
    type=click.FloatRange(0),
    help="The scale on the forward transitions' log probabilities.  "
    "[default: the self-loop scale, which gives Kaldi's graph]",
)
def hmm_command(
    lang: str,
    output: str,
    tied_states: str,
    transitions: str,
    self_loop_scale: float,
    transition_scale: float | None,
    dynamic: DynamicOptions,
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Build HCLG for an HMM model of triphones, monophones or visyllables."""
    _check_output(output, lang)
    hmms = wfst.read_hmms(tied_states, transitions, encoding=encoding)
    scales = {"self_loop_scale": self_loop_scale, "transition_scale": transition_scale}
    graph = dynamic.graph(lang, hmms=hmms, **scales) or wfst.hmm_graph(
        lang,
        hmms,
        self_loop_scale=self_loop_scale,
        transition_scale=transition_scale,
        encoding=encoding,
    )
    _write(graph, output, as_json)


@command("ctc")
@click.argument("lang")
@output_option("GRAPH", "The folder to write, with TLG.fst and T.fst.")
@click.option(
    "--tokens",
    required=True,
    metavar="FILE",
    help="The model's tokens.txt, vocab.json, fairseq dictionary or SentencePiece .vocab.",
)
@choice_option(
    "--topology",
    "exact compact",
    "T's topology. compact accepts the same alignments, with fewer arcs and more epsilons.",
)
@switch_option("--k2", "Also write TLG.k2.txt, for k2.Fsa.from_openfst.")
def ctc_command(
    lang: str,
    output: str,
    tokens: str,
    topology: "Topology",
    ctc: CtcOptions,
    k2: bool,
    dynamic: DynamicOptions,
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Build TLG for a CTC model. The lexicon's units must be the model's tokens."""
    _check_output(output, lang)
    only_with("--dynamic", dynamic.dynamic, "pieces")
    not_with("--dynamic", dynamic.dynamic, "topology", "k2")
    options = ctc.options(Path)._asdict()
    graph = dynamic.graph(lang, tokens=tokens, **options) or wfst.ctc_graph(
        lang,
        tokens,
        topology=topology,
        blank=ctc.blank,
        add_blank=ctc.add_blank,
        target_lang=ctc.target_lang,
        k2=k2,
        encoding=encoding,
    )
    _write(graph, output, as_json)


def _check_output(output: str, *inputs: str) -> None:
    from wfst.files.writing import check_folder, check_outside
    from wfst.graph.acoustic.decoder_graph import MANIFEST

    if output == "-":
        raise click.UsageError("a graph is a folder, so it cannot go to standard output.")
    check_outside(output, inputs)
    check_folder(output, MANIFEST.owned_files)


def _write(graph: "wfst.DecoderGraph | wfst.LookaheadGraph", output: str, as_json: bool) -> None:
    graph.write(output)
    facts: dict[str, object]
    if isinstance(graph, wfst.DecoderGraph):
        facts = {"kind": graph.kind, "states": graph.fst.num_states, "arcs": graph.fst.num_arcs}
    else:
        facts = {"kind": "lookahead", "states": graph.HCL.num_states, "arcs": graph.HCL.num_arcs}
        facts |= {"grammar_states": graph.G.num_states, "grammar_arcs": graph.G.num_arcs}
    print_facts({"output": output, **facts, "columns": graph.columns}, as_json)


group = Group(
    "graph",
    "Build a decoder graph from a lang directory: HCLG, TLG, or a dynamic one.",
    {"Commands": [kaldi_command, hmm_command, ctc_command]},
)
