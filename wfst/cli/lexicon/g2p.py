"""The `wfst lexicon` commands that give pronunciations to words that have none."""

from typing import Any

import click

import wfst
from wfst.cli.lexicon.convert import read_input, reading_options, write_output, writing_options
from wfst.cli.shared.program import (
    check_output,
    encoding_option,
    json_option,
    output_option,
    print_facts,
    quiet_option,
)


@click.command("g2p-train")
@click.argument("lexicon")
@output_option("MODEL", "The model to write.")
@click.option(
    "--order", type=click.IntRange(1), default=7, show_default=True, help="Letters in an n-gram."
)
@click.option("--keep-case", is_flag=True, help="Take capitals as letters of their own.")
@click.option("--language", metavar="pt|ro|ru|en", help="Lets the model read numbers and symbols.")
@reading_options
def train_command(
    lexicon: str, order: int, keep_case: bool, language: str | None, **settings: Any
) -> None:
    """Learn from a lexicon how words are pronounced."""
    known = read_input(lexicon, settings)
    model = wfst.train_g2p(known, order=order, keep_case=keep_case, language=language)
    wfst.write_g2p(model, settings["output"])
    if settings["output"] != "-":
        print_facts({"phones": len(model.phones), "order": order}, settings["as_json"])


def _read_words(path: str, settings: dict[str, Any]) -> list[str]:
    from wfst.lm.reading import read_vocabulary

    check_output(settings["output"])
    return read_vocabulary(path, settings["encoding"])


@click.command("g2p")
@click.argument("model")
@click.argument("words")
@click.option(
    "--nbest", type=click.IntRange(1, 100), default=1, show_default=True, help="Guesses for a word."
)
@click.option("--lexicon", metavar="FILE", help="Take what this lexicon has, and guess the rest.")
@writing_options
@reading_options
def guess_command(model: str, words: str, nbest: int, lexicon: str | None, **settings: Any) -> None:
    """Write a lexicon for WORDS: a list of words, or a grammar."""
    wanted = _read_words(words, settings)
    known = read_input(lexicon, settings) if lexicon else None
    write_output(
        wfst.guess_lexicon(wfst.read_g2p(model), wanted, nbest=nbest, known=known), settings
    )


@click.command("graphemic")
@click.argument("words")
@click.option(
    "--apostrophes/--no-apostrophes",
    default=True,
    show_default=True,
    help="Whether an apostrophe is a letter, as it is for most CTC models.",
)
@writing_options
@encoding_option
@json_option
@quiet_option
def graphemic_command(words: str, apostrophes: bool, **settings: Any) -> None:
    """Spell WORDS, a list or a grammar of words or sub-words, in their own letters."""
    write_output(
        wfst.graphemic_lexicon(_read_words(words, settings), apostrophes=apostrophes), settings
    )


COMMANDS = (train_command, guess_command, graphemic_command)
