"""`wfst build` and `wfst report`: a whole recogniser from a recipe, and a page about it."""

from typing import Any

import click

import wfst
from wfst.cli.shared.program import (
    json_option,
    output_option,
    print_json,
    print_table,
    quiet_option,
)


@click.command("build")
@click.argument("recipe")
@output_option("DIR", "The folder to write, with a folder for each stage.")
@json_option
@quiet_option
def build_command(recipe: str, output: str, as_json: bool) -> None:
    """Build and evaluate the grammars, lexicons and graphs of a TOML RECIPE.

    Only the stages whose inputs or options have changed are run again.
    """
    result = wfst.build(recipe, output)
    if as_json:
        print_json(result)
        return
    rows = [
        [name, f"{own['seconds']:.1f} s" if own["rebuilt"] else "up to date", _gist(own["facts"])]
        for name, own in result["stages"].items()
    ]
    print_table(rows, left=(0, 2))


def _gist(facts: dict[str, Any]) -> str:
    """Return a stage's main figures in a few words. The report has them all."""
    if "passes" in facts:
        rates = (
            f"{own['wer']:.2f}% after the {name} pass" for name, own in facts["passes"].items()
        )
        return f"WER {', '.join(rates)}" + " (simulated speech)" * bool(facts["simulated"])
    if "graphs" in facts:
        name, sizes = [*facts["graphs"].items()][-1]
        return f"{name} has {sizes['states']:,} states and {sizes['arcs']:,} arcs"
    if (test := facts.get("texts", {}).get("test")) and test["perplexity"]:
        gaps = f", {test['impossible']:,} impossible" * bool(test["impossible"])
        return f"test perplexity {test['perplexity']:.2f}, {test['oov_rate']:.1%} OOV{gaps}"
    return ", ".join(f"{k.replace('_', ' ')} {v:g}" for k, v in facts.get("weights", {}).items())


@click.command("report")
@click.argument("folder", metavar="DIR")
@output_option("FILE", "The HTML page to write.")
@quiet_option
def report_command(folder: str, output: str) -> None:
    """Describe a build, a lang directory or a decoder graph in one self-contained page."""
    wfst.write_report(folder, output)


COMMANDS = (build_command, report_command)
