"""`wfst export`: an FST in another format, or an n-gram model as Kaldi's G.carpa."""

from typing import Literal

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.fst_options import ClampPositive, FstOptions
from wfst.cli.shared.options import choice_option, file_option, output_option
from wfst.cli.shared.usage import not_with, only_with, was_given


@command("export")
@click.argument("path", metavar="FST")
@output_option("FILE", "The file to write, or - for standard output.")
@choice_option(
    "--format",
    "vector const text carpa",
    "One of OpenFst's binary formats, AT&T text, or Kaldi's carpa, which is the default for a "
    "name that ends in .carpa.",
)
@click.option(
    "--symbols/--no-symbols",
    default=None,
    help="Embed the symbol tables, or in text write symbols for labels.  "
    "[default: if the input does]",
)
@file_option("--words", "For carpa: the words.txt of the graph.  [default: the lang's]")
@click.option(
    "--unk",
    metavar="WORD",
    help="For carpa: the unknown word.  [default: the one in oov.txt, or <unk>]",
)
def export_command(
    path: str,
    output: str,
    format: Literal["vector", "const", "text", "carpa"],
    symbols: bool | None,
    words: str | None,
    unk: str | None,
    clamp_positive: ClampPositive,
    reading: FstOptions,
) -> None:
    """Write an FST in another of OpenFst's formats, or an n-gram model as G.carpa.

    For G.carpa, with which Kaldi and Vosk rescore lattices, FST is an ARPA file or a lang directory
    that was compiled from one.
    """
    if not was_given("format") and output.endswith((".carpa", ".carpa.gz")):
        format = "carpa"
    only_with("--format carpa", format == "carpa", "words", "unk", "clamp_positive")
    not_with("--format carpa", format == "carpa", "symbols", "isymbols", "osymbols", "acceptor")
    if format == "carpa":
        from wfst.graph.lang.carpa_inputs import read_carpa_inputs

        inputs = read_carpa_inputs(path, words, reading.encoding, clamp_positive)
        wfst.write_carpa(inputs.model, output, inputs.words, unk=unk or inputs.unk)
        return
    fst, has_own_table = reading.read(path)
    if symbols and not (fst.input_symbols or fst.output_symbols):
        raise wfst.InputError("--symbols needs tables. Name them with --isymbols and --osymbols.")
    wfst.write_fst(
        fst, output, format=format, symbols=has_own_table if symbols is None else symbols
    )
