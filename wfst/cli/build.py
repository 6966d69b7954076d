"""`wfst build`: a whole recogniser from a recipe."""

from typing import TYPE_CHECKING

import click

import wfst
from wfst.cli.shared.commands import command, compile_on_an_idle_core
from wfst.cli.shared.options import Json, output_option
from wfst.cli.shared.printing import print_json, print_table

if TYPE_CHECKING:
    from wfst.recipe.stages import Facts


def _print_recipe(context: click.Context, _: click.Parameter, name: str | None) -> None:
    if name:
        from importlib import resources

        click.echo((resources.files("wfst.recipe") / f"{name}.toml").read_bytes(), nl=False)
        context.exit()


@command("build")
@click.argument("recipe")
@output_option("DIR", "The folder to write, with a folder for each stage.")
@click.option(
    "--print-recipe",
    type=click.Choice(["vosk"]),
    is_eager=True,
    expose_value=False,
    callback=_print_recipe,
    help="Print the recipe for a Vosk compile package, and stop.",
)
def build_command(recipe: str, output: str, as_json: Json) -> None:
    """Build and evaluate the grammars, lexicons and graphs of a TOML RECIPE.

    Only the stages whose inputs or options have changed are run again.
    """
    compile_on_an_idle_core("decoder")
    result = wfst.build(recipe, output)
    if as_json:
        print_json(result)
        return
    rows = [
        [name, f"{s['seconds']:.1f} s" if s["rebuilt"] else "up to date", _summary(s["facts"])]
        for name, s in result["stages"].items()
    ]
    print_table(rows, left=(0, 2))


def _summary(facts: "Facts") -> str:
    """Return a stage's main figures in a few words. The report has them all."""
    if "passes" in facts:
        rates = (
            f"{rate['wer']:.2f}% after the {name} pass" for name, rate in facts["passes"].items()
        )
        return f"WER {', '.join(rates)}" + " (simulated speech)" * bool(facts["simulated"])
    if "graphs" in facts:
        name, sizes = [*facts["graphs"].items()][-1]
        return f"{name} has {sizes['states']:,} states and {sizes['arcs']:,} arcs"
    if (test := facts.get("texts", {}).get("test")) and test["perplexity"]:
        gaps = f", {test['impossible']:,} impossible" * bool(test["impossible"])
        return f"test perplexity {test['perplexity']:.2f}, {test['oov_rate']:.1%} OOV{gaps}"
    from wfst.report.sections import weights_in_words

    return weights_in_words(facts.get("weights", {}))
