"""The `wfst lexicon` commands that give pronunciations to words that have none."""

import click

import wfst
from wfst.cli.lexicon.options import LexiconOutput
from wfst.cli.shared.commands import command
from wfst.cli.shared.lexicon_options import LexiconOptions
from wfst.cli.shared.options import (
    Encoding,
    Json,
    count_option,
    file_option,
    output_option,
    switch_option,
)
from wfst.cli.shared.printing import print_facts
from wfst.cli.shared.usage import check_outputs


@command("g2p-train")
@click.argument("lexicon")
@output_option("MODEL", "The model to write.")
@count_option("--order", 7, "The order of the n-gram model over letters and their phones.")
@switch_option("--keep-case", "Take capitals as letters of their own.")
@click.option(
    "--language",
    metavar="pt|ro|ru|en",
    help="Let the model pronounce numbers and symbols, by this language's text normalisation.",
)
def train_command(
    lexicon: str,
    output: str,
    order: int,
    keep_case: bool,
    language: str | None,
    reading: LexiconOptions,
    as_json: Json,
) -> None:
    """Train a grapheme-to-phoneme (G2P) model on a lexicon."""
    check_outputs(output)
    entries = reading.read(lexicon)
    model = wfst.train_g2p(entries, order=order, keep_case=keep_case, language=language)
    wfst.write_g2p(model, output)
    if output != "-":
        print_facts({"phones": len(model.phones), "order": order}, as_json)


@command("g2p")
@click.argument("model")
@click.argument("words")
@count_option("--nbest", 1, "How many pronunciations to guess for each word.", high=100)
@file_option("--lexicon", "Take what this lexicon has, and guess only the rest.")
def guess_command(
    model: str,
    words: str,
    nbest: int,
    lexicon: str | None,
    result: LexiconOutput,
    reading: LexiconOptions,
) -> None:
    """Guess the pronunciations of WORDS, a word list or a grammar, with a G2P MODEL."""
    from wfst.lm.reading import read_vocabulary

    check_outputs(result.output)
    wanted = read_vocabulary(words, encoding=reading.encoding)
    known = reading.read(lexicon) if lexicon else None
    result.write(wfst.guess_lexicon(wfst.read_g2p(model), wanted, nbest=nbest, known=known))


@command("graphemic")
@click.argument("words")
@click.option(
    "--apostrophes/--no-apostrophes",
    default=True,
    show_default=True,
    help="Whether an apostrophe is a letter, as it is for most CTC models.",
)
def graphemic_command(
    words: str, apostrophes: bool, result: LexiconOutput, encoding: Encoding
) -> None:
    """Make a lexicon whose units are letters, for WORDS: a word list or a grammar."""
    from wfst.lm.reading import read_vocabulary

    check_outputs(result.output)
    result.write(
        wfst.graphemic_lexicon(read_vocabulary(words, encoding=encoding), apostrophes=apostrophes)
    )
