"""The options that change a dynamic graph's grammar as it is decoded."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import click

from wfst.cli.shared.commands import option_group
from wfst.cli.shared.options import file_option
from wfst.cli.shared.slot_options import Slots
from wfst.cli.shared.usage import only_with

if TYPE_CHECKING:
    from wfst.decode.grammar_files import GrammarFiles, TokenOptions
    from wfst.graph.acoustic.ctc.tokens import BlankPlace


@option_group
class CtcOptions:
    """How to read a CTC model's tokens, and spell words in them."""

    blank: Annotated[
        str | None,
        click.option(
            "--blank",
            metavar="TOKEN",
            help="The CTC blank token.  [default: <blk>, <blank> or the like]",
        ),
    ]
    add_blank: Annotated[
        "BlankPlace | None",
        click.option(
            "--add-blank",
            type=click.Choice(["first", "last"]),
            help="Where the blank's column is, if the tokens leave it out. NeMo's is last.",
        ),
    ]
    target_lang: Annotated[
        str | None,
        click.option(
            "--target-lang",
            metavar="CODE",
            help="The language to take from a vocab.json such as MMS's.",
        ),
    ]
    pieces: Annotated[
        str | None,
        file_option("--pieces", "The SentencePiece .model that cuts words into the tokens."),
    ]

    def options(self, path_of: Callable[[str], Path]) -> "TokenOptions":
        from wfst.decode.grammar_files import TokenOptions

        pieces = path_of(self.pieces) if self.pieces else None
        return TokenOptions(self.blank, self.add_blank, self.target_lang, pieces)


@option_group
class RunTimeOptions:
    """The grammar of a dynamic graph, and what is added to it."""

    grammar: Annotated[
        str | None,
        click.option(
            "--grammar", metavar="GRAMMAR", help="A grammar in place of a dynamic graph's own."
        ),
    ]
    slots: Slots
    hotwords: Annotated[
        str | None, file_option("--hotwords", "Words and phrases to favour, one to a line.")
    ]
    boost: Annotated[
        float | None,
        click.option(
            "--boost", type=float, help="How much less each word of a hotword costs.  [default: 6]"
        ),
    ]
    extra_lexicon: Annotated[
        str | None, file_option("--extra-lexicon", "Pronunciations that the graph lacks.")
    ]
    g2p: Annotated[
        str | None,
        click.option("--g2p", metavar="MODEL", help="Guess the pronunciations that are lacking."),
    ]
    lexicon: Annotated[
        str | None,
        file_option("--lexicon", "If GRAPH is a table of tokens, the words' spellings in those."),
    ]
    ctc: CtcOptions

    def files(self, path_of: Callable[[str], Path]) -> "GrammarFiles":
        from wfst.decode.grammar_files import GrammarFiles

        def given(name: str | None) -> Path | None:
            return path_of(name) if name else None

        only_with("--hotwords", self.hotwords, "boost")
        return GrammarFiles(
            grammar=given(self.grammar),
            slots=tuple((name, path_of(file)) for name, file in self.slots),
            hotwords=given(self.hotwords),
            boost=self.boost,
            extra_lexicon=given(self.extra_lexicon),
            g2p=given(self.g2p),
            lexicon=given(self.lexicon),
            tokens=self.ctc.options(path_of),
        )
