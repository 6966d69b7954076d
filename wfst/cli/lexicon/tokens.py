"""`wfst lexicon tokens`: a lexicon in a CTC model's letters or word pieces."""

from typing import TYPE_CHECKING

import click

import wfst
from wfst.cli.lexicon.options import LexiconOutput
from wfst.cli.shared.commands import command
from wfst.cli.shared.options import Encoding, file_option
from wfst.cli.shared.slot_options import Slots, read_slots
from wfst.cli.shared.usage import check_outputs

if TYPE_CHECKING:
    from wfst.graph.acoustic.ctc.tokens import BlankPlace


@command("tokens")
@click.argument("words")
@click.option(
    "--tokens",
    required=True,
    metavar="FILE",
    help="The model's tokens.txt, vocab.json, fairseq dictionary or SentencePiece .vocab.",
)
@file_option("--pieces", "The SentencePiece .model that cuts words into the tokens.")
@click.option(
    "--blank", metavar="TOKEN", help="The blank token.  [default: <blk>, <blank> or the like]"
)
@click.option(
    "--add-blank",
    type=click.Choice(["first", "last"]),
    help="Where the blank's column is, if the tokens leave it out. NeMo's is last.",
)
@click.option(
    "--target-lang", metavar="CODE", help="The language to take from a vocab.json such as MMS's."
)
def tokens_command(
    words: str,
    tokens: str,
    pieces: str | None,
    blank: str | None,
    add_blank: "BlankPlace | None",
    target_lang: str | None,
    slots: Slots,
    result: LexiconOutput,
    encoding: Encoding,
) -> None:
    """Spell WORDS, a word list or a grammar, in a CTC model's letters or word pieces."""
    from wfst.lm.slots import words_of

    check_outputs(result.output)
    vocabulary = wfst.read_vocabulary(words, encoding=encoding)
    vocabulary += words_of(read_slots(slots, encoding).values())
    result.write(
        wfst.token_lexicon(
            vocabulary,
            tokens,
            pieces=pieces,
            blank=blank,
            add_blank=add_blank,
            target_lang=target_lang,
            encoding=encoding,
        )
    )
