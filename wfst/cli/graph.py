"""`wfst graph`: from a lang directory to a graph that a decoder searches."""

from typing import Any

import click

import wfst
from wfst.cli.shared.program import (
    encoding_option,
    json_option,
    output_option,
    print_facts,
    quiet_option,
)


@click.group("graph")
def group() -> None:
    """Build a decoder graph, HCLG or TLG, from a lang directory."""


def _check_output(output: str) -> None:
    from wfst.files.writing import check_folder
    from wfst.graph.acoustic.decoder_graph import MANIFEST

    if output == "-":
        raise click.UsageError("a graph is a folder, so it cannot go to standard output.")
    check_folder(output, MANIFEST.owned_files)


def _finish(graph: "wfst.DecoderGraph", output: str, as_json: bool) -> None:
    graph.write(output)
    sizes = {"states": graph.fst.num_states, "arcs": graph.fst.num_arcs}
    print_facts({"output": output, "kind": graph.kind, **sizes, "columns": graph.columns}, as_json)


@group.command("hmm")
@click.argument("lang")
@click.option("--tied-states", required=True, metavar="FILE", help="Each context's score columns.")
@click.option("--transitions", required=True, metavar="FILE", help="Each phone's probabilities.")
@output_option("GRAPH", "The folder to write, with HCLG.fst, C.fst and H.fst.")
@click.option(
    "--self-loop-scale",
    type=click.FloatRange(0),
    default=0.1,
    show_default=True,
    help="Scales the log probability of staying in an HMM state.",
)
@click.option(
    "--transition-scale",
    type=click.FloatRange(0),
    help="Scales that of going on.  [default: the self-loop scale, which gives Kaldi's graph]",
)
@encoding_option
@json_option
@quiet_option
def hmm_command(
    lang: str,
    tied_states: str,
    transitions: str,
    output: str,
    encoding: str | None,
    as_json: bool,
    **scales: Any,
) -> None:
    """Build HCLG for an HMM model of triphones, monophones or visyllables."""
    _check_output(output)
    hmms = wfst.read_hmms(tied_states, transitions, encoding=encoding)
    _finish(wfst.hmm_graph(lang, hmms, encoding=encoding, **scales), output, as_json)


@group.command("ctc")
@click.argument("lang")
@click.option(
    "--tokens",
    required=True,
    metavar="FILE",
    help="The model's tokens.txt, vocab.json, fairseq dictionary or SentencePiece .vocab.",
)
@output_option("GRAPH", "The folder to write, with TLG.fst and T.fst.")
@click.option(
    "--topology",
    type=click.Choice(["exact", "compact"]),
    default="exact",
    show_default=True,
    help="compact accepts the same alignments, with fewer arcs and more epsilons.",
)
@click.option("--blank", metavar="TOKEN", help="The blank.  [default: <blk>, <blank> or the like]")
@click.option(
    "--add-blank",
    type=click.Choice(["first", "last"]),
    help="Where the blank's column is, if the tokens leave it out. NeMo's is last.",
)
@click.option(
    "--target-lang", metavar="CODE", help="The language to take from a vocab.json such as MMS's."
)
@click.option("--k2", is_flag=True, help="Also write TLG.k2.txt, for k2.Fsa.from_openfst.")
@encoding_option
@json_option
@quiet_option
def ctc_command(lang: str, tokens: str, output: str, as_json: bool, **settings: Any) -> None:
    """Build TLG for a CTC model. The lexicon must be spelled in its tokens."""
    _check_output(output)
    _finish(wfst.ctc_graph(lang, tokens, **settings), output, as_json)
