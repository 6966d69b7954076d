"""`wfst verify`: check a lang directory."""

from dataclasses import asdict, replace
from pathlib import Path

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.options import Encoding, Json, Seed, count_option, file_option
from wfst.cli.shared.printing import print_json
from wfst.cli.shared.program import for_command_line


@command("verify")
@click.argument("lang")
@file_option("--grammar", "The grammar that it was compiled from, if that has moved.")
@count_option("--samples", 500, "How many random paths to draw for each check.")
def verify_command(
    lang: str, grammar: str | None, samples: int, seed: Seed, encoding: Encoding, as_json: Json
) -> None:
    """Check a lang directory's graphs against their sources, and fail if it is damaged."""
    model = None
    if grammar:
        words = wfst.read_symbols(Path(lang, "words.txt"), encoding=encoding)
        model = wfst.read_grammar(grammar, words=words, encoding=encoding, clamp_positive=True)
    result = wfst.verify(lang, grammar=model, samples=samples, seed=seed, encoding=encoding)
    print_verification(result, as_json)
    if not result.ok:
        failed = ", ".join(check.name for check in result.checks if check.status == "failed")
        raise wfst.InputError(f"{lang} failed these checks: {failed}.")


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
