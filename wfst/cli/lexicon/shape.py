"""`wfst lexicon shape`: a word loop with a linear or a tree lexicon."""

from typing import TYPE_CHECKING

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.fst_options import read_symbols_if_given
from wfst.cli.shared.lexicon_options import LexiconFstOptions, LexiconOptions
from wfst.cli.shared.options import (
    Encoding,
    Json,
    count_option,
    file_option,
    output_option,
    switch_option,
)
from wfst.cli.shared.printing import print_facts
from wfst.cli.shared.usage import check_outputs, only_with

if TYPE_CHECKING:
    from wfst.graph.shapes import Shape


@command("shape")
@click.argument("lexicon")
@output_option("FST", "The graph to write, with its symbol tables embedded.")
@click.option(
    "--shape",
    type=click.Choice(["linear", "tree", "tree+linear"]),
    default="tree",
    show_default=True,
    help="A path for each pronunciation, a prefix tree, or a tree with some words kept linear.",
)
@click.option(
    "--unigram", metavar="MODEL", help="Weight the words by this model, with unigram look-ahead."
)
@file_option("--linear-words", "Words to keep out of the tree.")
@count_option("--linear-top", 0, "Keep this many of the likeliest words out of the tree.", 0)
@switch_option("--disambiguated", "Add disambiguation symbols.")
def shape_command(
    lexicon: str,
    output: str,
    shape: "Shape",
    unigram: str | None,
    linear_words: str | None,
    linear_top: int,
    disambiguated: bool,
    lexicon_fst: LexiconFstOptions,
    reading: LexiconOptions,
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Build a first-pass word loop: linear, a tree, or a tree with a linear part."""
    from wfst.text.words import read_word_list

    only_with("--shape tree+linear", shape == "tree+linear", "linear_words", "linear_top")
    check_outputs(output)
    network = wfst.lexicon_network(
        reading.read(lexicon),
        shape,
        unigram=wfst.read_grammar(unigram, encoding=encoding) if unigram else None,
        linear_words=read_word_list(linear_words, encoding=encoding) if linear_words else (),
        linear_top=linear_top,
        disambiguated=disambiguated,
        position_dependent=lexicon_fst.position_dependent,
        sil_prob=lexicon_fst.sil_prob,
        phones=read_symbols_if_given(lexicon_fst.phones, encoding),
        words=read_symbols_if_given(lexicon_fst.words, encoding),
    )
    wfst.write_fst(network, output, symbols=True)
    if output != "-":
        print_facts({"states": network.num_states, "arcs": network.num_arcs}, as_json)
