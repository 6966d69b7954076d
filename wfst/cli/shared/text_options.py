"""The options that say how to read a corpus, a treebank or a transcript."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import click

import wfst
from wfst.cli.shared.commands import option_group
from wfst.cli.shared.options import Encoding, choice_option, switch_option

if TYPE_CHECKING:
    from wfst.text.utterance_ids import TextFormat

_FORMATS = "auto plain kaldi trn sphinx"
_ID_PLACES = "utterance ids: nowhere (plain), in front (kaldi), or in brackets behind."

CorpusFormat = Annotated[
    "TextFormat", choice_option("--text-format", _FORMATS, f"Where the text has {_ID_PLACES}")
]
ReferenceFormat = Annotated[
    "TextFormat",
    choice_option("--reference-format", _FORMATS, f"Where the reference has {_ID_PLACES}"),
]
HypothesisFormat = Annotated[
    "TextFormat",
    choice_option("--hypothesis-format", _FORMATS, f"Where the hypotheses have {_ID_PLACES}"),
]
KeepPunctuation = Annotated[
    bool, switch_option("--keep-punctuation", "Keep the punctuation of CoNLL-U or tagged text.")
]
StemmerLanguage = Annotated[
    str,
    click.option(
        "--language", required=True, help="A language of the Snowball stemmer, such as ru or pt."
    ),
]


@option_group
class CorpusOptions:
    """How to read text, a sentence to a line, or CoNLL-U."""

    text_format: CorpusFormat
    lowercase: Annotated[
        bool | None,
        click.option(
            "--lowercase/--keep-case",
            default=None,
            help="Put the text in lower case.  [default: CoNLL-U only]",
        ),
    ]
    keep_punctuation: KeepPunctuation
    split_contractions: Annotated[
        bool,
        switch_option("--split-contractions", "Split CoNLL-U's multiword tokens: `do` is `de o`."),
    ]
    encoding: Encoding

    def read(self, paths: str | Sequence[str]) -> "wfst.Corpus":
        return wfst.read_corpus(
            paths,
            lowercase=self.lowercase,
            punctuation=self.keep_punctuation,
            split_contractions=self.split_contractions,
            format=self.text_format,
            encoding=self.encoding,
        )

    def read_if_given(self, paths: str | Sequence[str] | None) -> "wfst.Corpus | None":
        return self.read(paths) if paths else None


@option_group
class Treebanks:
    """Tagged text, for the words' parts of speech and lemmas."""

    tagged: Annotated[
        tuple[str, ...],
        click.option(
            "--tagged",
            metavar="FILE",
            multiple=True,
            help="A treebank to learn parts of speech and lemmas from.",
        ),
    ]
    encoding: Encoding

    def read(self) -> "wfst.TaggedCorpus | None":
        from wfst.text.tagged import AbsentFactor

        if not self.tagged:
            return None
        try:
            return wfst.read_tagged(self.tagged, ["pos", "lemma"], encoding=self.encoding)
        except AbsentFactor:
            return wfst.read_tagged(self.tagged, ["pos"], encoding=self.encoding)
