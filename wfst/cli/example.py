"""`wfst example`: inputs to try the commands on."""

import click

import wfst
from wfst.cli.shared.commands import command


@command("example")
@click.option(
    "-o", "--output", metavar="DIR", default="example", show_default=True, help="Where to write."
)
def example_command(output: str) -> None:
    """Write a small English dictionary, grammars, models and simulated scores, to try commands on.

    There are a Kaldi model, a CTC model and a lip-reading model, each with its scores for the same
    five utterances.
    """
    wfst.write_example(output)
