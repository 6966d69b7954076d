"""The options that the `wfst lexicon` commands share."""

from typing import TYPE_CHECKING, Annotated

import click

import wfst
from wfst.cli.shared.commands import option_group
from wfst.cli.shared.lexicon_options import LEXICON_FORMATS
from wfst.cli.shared.options import Json, choice_option, output_option, switch_option
from wfst.cli.shared.printing import print_facts

if TYPE_CHECKING:
    from wfst.lexicon.formats.layouts import LexiconFormat

_LANGUAGES = "en-US|en-GB|pt-PT|pt-BR"
_LANGUAGE_HELP = "The lexicon's language, or the path of your own phones.toml."

Language = Annotated[
    str, click.option("--language", required=True, metavar=_LANGUAGES, help=_LANGUAGE_HELP)
]
OptionalLanguage = Annotated[
    str | None, click.option("--language", metavar=_LANGUAGES, help=_LANGUAGE_HELP)
]


@option_group
class PhoneOptions:
    """How to read a lexicon's phones as those of a language."""

    notation: Annotated[
        str | None,
        click.option(
            "--notation",
            metavar="NAME",
            help="The lexicon's phone set: ipa, abcp or arpabet.  [default: detected]",
        ),
    ]
    skip_unknown: Annotated[
        bool, switch_option("--skip-unknown", "Drop entries with phones that the language lacks.")
    ]


@option_group
class LexiconOutput:
    """Where and how to write a lexicon."""

    output: Annotated[str, output_option("OUT", "The lexicon to write, or - for standard output.")]
    format: Annotated[
        "LexiconFormat",
        choice_option(
            "--format",
            LEXICON_FORMATS,
            "The format to write. auto is the plainest of Kaldi's that loses nothing.",
        ),
    ]
    as_json: Json

    def write(self, lexicon: "wfst.Lexicon") -> None:
        """Write a lexicon and describe it, unless it goes to standard output itself."""
        wfst.write_lexicon(lexicon, self.output, format=self.format)
        if self.output != "-":
            sizes = {"words": len(lexicon.words), "pronunciations": len(lexicon)}
            print_facts({**sizes, "units": len(lexicon.phones)}, self.as_json)
