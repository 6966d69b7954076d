"""`wfst draw`: a picture of an FST."""

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.fst_options import FstOptions
from wfst.cli.shared.options import count_option, output_option


@command("draw")
@click.argument("path", metavar="FST")
@output_option("FILE", "The picture: .svg, .png, .pdf or .dot.")
@count_option("--max-states", 40, "The most states to show.")
@count_option("--max-arcs", 6, "The most arcs to show for each state of a large FST.")
def draw_command(
    path: str, output: str, max_states: int, max_arcs: int, reading: FstOptions
) -> None:
    """Draw an FST, or the part of a large one nearest its start state.

    A graph in a lang directory is labelled with that directory's phones and words.
    """
    fst, _ = reading.read(path)
    wfst.draw(fst, output, max_states=max_states, max_arcs=max_arcs)
