"""`wfst decode`: from a graph and acoustic scores to words."""

from dataclasses import asdict

import click

import wfst
from wfst.cli.shared.commands import command, compile_on_an_idle_core
from wfst.cli.shared.decoder_options import Jobs, TwoPassOptions
from wfst.cli.shared.options import (
    Json,
    Scheduler,
    count_option,
    file_option,
    output_option,
    switch_option,
)
from wfst.cli.shared.printing import print_facts
from wfst.cli.shared.usage import check_outputs, not_with, only_with
from wfst.errors import counted, examples


@command("decode")
@click.argument("graph")
@click.argument("scores")
@output_option("HYPOTHESES", "The file to write, with lines of `utterance word word ...`.")
@file_option("--ctm", "Also write each word's time and confidence.")
@file_option("--nbest-lists", "Also write each utterance's n-best list.")
@count_option("--nbest", 10, "The most hypotheses in an n-best list.")
@file_option("--lattices", "Also write a Kaldi text archive of lattices.")
@click.option(
    "--determinize/--no-determinize",
    default=True,
    show_default=True,
    help="Give the lattices one path for each word sequence, as Kaldi's tools assume.",
)
@switch_option("--reject", "Give no words to an utterance that is outside the grammar.")
@click.option(
    "--reject-threshold",
    type=click.FloatRange(0, min_open=True),
    help="The highest misfit to accept. Lower rejects more.  [default: by the kind of model]",
)
@file_option("--parses", "Also write each utterance's rules and tags, a JSON object to a line.")
@click.option(
    "--rules",
    metavar="GRAMMAR",
    help="The rule grammar for --parses.  [default: --second-grammar or --grammar]",
)
def decode_command(
    graph: str,
    scores: str,
    output: str,
    ctm: str | None,
    nbest_lists: str | None,
    nbest: int,
    lattices: str | None,
    determinize: bool,
    reject: bool,
    reject_threshold: float | None,
    parses: str | None,
    rules: str | None,
    passes: TwoPassOptions,
    jobs: Jobs,
    scheduler: Scheduler,
    as_json: Json,
) -> None:
    """Find the words of each utterance by beam search, and optionally rescore the lattice.

    GRAPH is a folder from `wfst graph` or from Kaldi's mkgraph.sh. With --grammar it may be a CTC
    model's vocab.json or tokens.txt. SCORES holds natural-log likelihoods, a row for each frame and
    for a Kaldi model a column for each pdf: a .npy or .npz file, a matrix as text, a folder of
    matrices, or a Kaldi ark or scp.

    --grammar, --slot, --hotwords, --extra-lexicon and --g2p need a graph built with --dynamic.

    If only the best path is wanted, no lattice is kept unless --lattice-beam is given.
    """
    only_with("--nbest-lists FILE", nbest_lists, "nbest")
    only_with("--lattices FILE", lattices, "determinize")
    not_with("--scheduler", scheduler, "jobs")
    only_with("--reject", reject, "reject_threshold")
    only_with("--parses FILE", parses, "rules")
    check_outputs(output, parses, *(extras := [*filter(None, (ctm, nbest_lists, lattices))]))
    compile_on_an_idle_core("decoder", jobs)
    files = passes.files(
        graph, best_path_only=not extras, is_remote=bool(scheduler),
        reject=reject_threshold or reject, rules=rules,
    )  # fmt: skip
    summary = wfst.write_decodings(
        files.decode_all(*passes.read_scores(scores), jobs=jobs, scheduler=scheduler),
        output,
        ctm=ctm,
        nbest_lists=nbest_lists,
        nbest_size=nbest,
        lattices=lattices,
        determinize=determinize,
        parses=parses,
    )
    if "-" not in (output, parses, *extras):
        counts = {"unfinished": len(summary.unfinished), "failed": len(summary.failed)}
        facts = {name: value for name, value in asdict(summary).items() if value is not None}
        if reject:
            counts["rejected"] = len(summary.rejected)
        else:
            del facts["rejected"]
        print_facts(facts | ({} if as_json else counts), as_json)
    if failed := summary.failed:
        raise wfst.InputError(
            f"{counted(len(failed), 'utterance')} could not be decoded: {examples(failed)}. "
            f"The other results are in {output}."
        )
