"""`wfst verify`: check a lang directory or a decoder graph."""

from dataclasses import asdict, replace
from pathlib import Path

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.fst_options import RuleOptions
from wfst.cli.shared.options import Encoding, Json, Seed, count_option, file_option, switch_option
from wfst.cli.shared.printing import print_json
from wfst.cli.shared.program import for_command_line


@command("verify")
@click.argument("folder")
@file_option("--grammar", "The grammar that a lang was compiled from, if that has moved.")
@click.option("--lang", metavar="LANG", help="A graph's lang.  [default: as the graph records]")
@click.option(
    "--model",
    metavar="MODEL",
    help="A graph's Kaldi model, or its CTC model's tokens.  [default: as the graph records]",
)
@file_option("--tied-states", "The tied-state table of a graph from `wfst graph hmm`.")
@file_option("--transitions", "The transition probabilities of such a graph.")
@click.option(
    "--self-loop-scale",
    type=click.FloatRange(0),
    help="The scale that mkgraph.sh was given.  [default: as the graph records, or 0.1]",
)
@click.option(
    "--transition-scale",
    type=click.FloatRange(0),
    help="The scale that mkgraph.sh was given.  [default: as the graph records, or 1.0]",
)
@switch_option("--remove-oov", "Expect no path with the unknown word, as with mkgraph.sh's option.")
@click.option(
    "--target-lang", metavar="CODE", help="The language to take from a vocab.json such as MMS's."
)
@count_option("--samples", 500, "How many random paths to draw for each check.")
def verify_command(
    folder: str,
    grammar: str | None,
    lang: str | None,
    model: str | None,
    tied_states: str | None,
    transitions: str | None,
    self_loop_scale: float | None,
    transition_scale: float | None,
    remove_oov: bool,
    target_lang: str | None,
    samples: int,
    rules: RuleOptions,
    seed: Seed,
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Check a lang or a decoder graph against its sources, and fail if it is damaged.

    FOLDER is a lang directory or a graph's folder, ours or Kaldi's.
    """
    source = hmms = None
    if bool(tied_states) != bool(transitions):
        raise click.UsageError("--tied-states and --transitions go together.")
    if tied_states and transitions:
        hmms = wfst.read_hmms(tied_states, transitions, encoding=encoding)
    if grammar:
        words = wfst.read_symbols(Path(folder, "words.txt"), encoding=encoding)
        source = wfst.read_grammar(
            grammar, words=words, encoding=encoding, clamp_positive=True, **vars(rules)
        )
    result = wfst.verify(
        folder,
        grammar=source,
        lang=lang,
        model=model,
        hmms=hmms,
        self_loop_scale=self_loop_scale,
        transition_scale=transition_scale,
        remove_oov=remove_oov or None,
        target_lang=target_lang,
        samples=samples,
        seed=seed,
        encoding=encoding,
    )
    print_verification(result, as_json)
    if not result.ok:
        failed = ", ".join(check.name for check in result.checks if check.status == "failed")
        raise wfst.InputError(f"{folder} failed these checks: {failed}.")


def print_verification(result: "wfst.Verification", as_json: bool) -> None:
    ctx = click.get_current_context()
    checks = [replace(c, detail=for_command_line(ctx, c.detail)) for c in result.checks]
    if as_json:
        print_json({"ok": result.ok, **asdict(replace(result, checks=tuple(checks)))})
        return
    for check in checks:
        status = check.status.upper() if check.status == "failed" else check.status
        click.echo(f"{status:<8}{check.name:<13}{check.detail}")
    if undercut := result.undercut:
        click.echo(
            f"Read as epsilons, back-off arcs undercut the exact cost of {undercut.rate:.1%} of "
            f"sampled sentences (mean {undercut.mean_cost:.3f}, at most {undercut.max_cost:.3f})."
        )
