"""`wfst graph`: from a lang directory to a graph that a decoder searches."""

from typing import TYPE_CHECKING

import click

import wfst
from wfst.cli.shared.commands import Group, command
from wfst.cli.shared.options import (
    Encoding,
    Json,
    choice_option,
    number_option,
    output_option,
    switch_option,
)
from wfst.cli.shared.printing import print_facts

if TYPE_CHECKING:
    from wfst.graph.acoustic.ctc.tokens import BlankPlace
    from wfst.graph.acoustic.ctc.topology import Topology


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
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Build HCLG for a Kaldi model, as mkgraph.sh does.

    LANG is a lang directory with G.fst, ours or Kaldi's, whose phones are numbered as the model's.
    MODEL is a folder with tree and final.mdl, or a Vosk model that has a tree.
    """
    _check_output(output, lang, model)
    build = wfst.lookahead_graph if lookahead else wfst.kaldi_graph
    graph = build(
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
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Build HCLG for an HMM model of triphones, monophones or visyllables."""
    _check_output(output, lang)
    graph = wfst.hmm_graph(
        lang,
        wfst.read_hmms(tied_states, transitions, encoding=encoding),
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
@click.option(
    "--blank", metavar="TOKEN", help="The blank token.  [default: <blk>, <blank> or the like]"
)
@click.option(
    "--add-blank",
    type=click.Choice(["first", "last"]),
    help="Where the blank's column is, if the tokens leave it out. NeMo's is last.",
)
@click.option(
    "--target-lang", metavar="CODE", help="The language to take from a vocab.json such as MMS's."
)
@switch_option("--k2", "Also write TLG.k2.txt, for k2.Fsa.from_openfst.")
def ctc_command(
    lang: str,
    output: str,
    tokens: str,
    topology: "Topology",
    blank: str | None,
    add_blank: "BlankPlace | None",
    target_lang: str | None,
    k2: bool,
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Build TLG for a CTC model. The lexicon's units must be the model's tokens."""
    _check_output(output, lang)
    graph = wfst.ctc_graph(
        lang,
        tokens,
        topology=topology,
        blank=blank,
        add_blank=add_blank,
        target_lang=target_lang,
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
    "Build a decoder graph, HCLG or TLG, from a lang directory.",
    {"Commands": [kaldi_command, hmm_command, ctc_command]},
)
