"""`wfst export`: an FST in another format."""

from typing import TYPE_CHECKING

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.fst_options import FstOptions
from wfst.cli.shared.options import choice_option, output_option

if TYPE_CHECKING:
    from wfst.fst.io import FstFormat


@command("export")
@click.argument("path", metavar="FST")
@output_option("FILE", "The file to write, or - for standard output.")
@choice_option("--format", "vector const text", "One of OpenFst's binary formats, or AT&T text.")
@click.option(
    "--symbols/--no-symbols",
    default=None,
    help="Embed the symbol tables, or in text write symbols for labels.  "
    "[default: if the input does]",
)
def export_command(
    path: str, output: str, format: "FstFormat", symbols: bool | None, reading: FstOptions
) -> None:
    """Write an FST in another of OpenFst's formats."""
    fst, has_own_table = reading.read(path)
    if symbols and not (fst.input_symbols or fst.output_symbols):
        raise wfst.InputError("--symbols needs tables. Name them with --isymbols and --osymbols.")
    wfst.write_fst(
        fst, output, format=format, symbols=has_own_table if symbols is None else symbols
    )
