"""The options of the commands that read a lexicon, and of those that build L from one."""

from typing import TYPE_CHECKING, Annotated

import click

import wfst
from wfst.cli.shared.commands import option_group
from wfst.cli.shared.options import Encoding, choice_option, file_option, switch_option

if TYPE_CHECKING:
    from wfst.lexicon.formats.layouts import LexiconFormat

LEXICON_FORMATS = "auto kaldi lexiconp silprob cmudict wikipron mfa csv htk ipa-dict"

SkipBadLines = Annotated[
    bool, switch_option("--skip-bad-lines", "Skip the lexicon's unusable lines, and list them.")
]


@option_group
class LexiconOptions:
    """How to read a lexicon."""

    lexicon_format: Annotated[
        "LexiconFormat",
        choice_option("--lexicon-format", LEXICON_FORMATS, "The lexicon's file format."),
    ]
    skip_bad_lines: SkipBadLines
    encoding: Encoding

    def read(self, path: str, silprob: str | None = None) -> "wfst.Lexicon":
        return wfst.read_lexicon(
            path,
            format=self.lexicon_format,
            encoding=self.encoding,
            silprob=silprob,
            skip_bad_lines=self.skip_bad_lines,
        )

    def read_unchecked(self, path: str) -> "wfst.Lexicon":
        """Read with no warnings of odd phones, for a command that checks them by a phone set."""
        from wfst.lexicon.formats.reading import read_unchecked_lexicon

        return read_unchecked_lexicon(
            path, self.lexicon_format, self.encoding, skip_bad_lines=self.skip_bad_lines
        )


@option_group
class LexiconFstOptions:
    """L's phones, optional silence and symbol tables."""

    position_dependent: Annotated[
        bool,
        click.option(
            "--position-dependent/--no-position-dependent",
            default=True,
            show_default=True,
            help="Use word-position-dependent phones, with the suffixes _B, _I, _E and _S.",
        ),
    ]
    sil_prob: Annotated[
        float,
        click.option(
            "--sil-prob",
            type=click.FloatRange(0, 1, max_open=True),
            default=0.5,
            show_default=True,
            help="The probability of optional silence between words. 0 allows none.",
        ),
    ]
    phones: Annotated[str | None, file_option("--phones", "A phones.txt whose numbering to keep.")]
    words: Annotated[str | None, file_option("--words", "A words.txt whose numbering to keep.")]
