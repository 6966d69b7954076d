"""`wfst report`: a page about a build, a lang directory or a graph."""

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.options import output_option


@command("report")
@click.argument("folder", metavar="DIR")
@output_option("FILE", "The HTML page to write.")
@click.option(
    "--utterance",
    metavar="NAME",
    help="Whose word edges and stream weights to draw, if the build decoded video.  "
    "[default: the first's]",
)
def report_command(folder: str, output: str, utterance: str | None) -> None:
    """Describe a build, a lang directory or a decoder graph in one self-contained HTML page."""
    wfst.write_report(folder, output, utterance=utterance)
