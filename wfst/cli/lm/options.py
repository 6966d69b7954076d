"""The options that the `wfst lm` commands share, and the writing of their grammars."""

import os
from typing import TYPE_CHECKING, Annotated

import click

import wfst
from wfst.cli.shared.commands import option_group
from wfst.cli.shared.lexicon_options import SkipBadLines
from wfst.cli.shared.options import Encoding, Numbers, count_option, file_option
from wfst.cli.shared.printing import print_facts

if TYPE_CHECKING:
    from collections.abc import Mapping

    from wfst.lm.grammar import Forced
    from wfst.lm.ngram.training.smoothing import Smoothing

_SMOOTHINGS = click.Choice(["add-one", "linear", "absolute", "witten-bell", "katz", "kneser-ney"])
_FORCED = click.Choice(["inclusive", "exclusive"])

Order = Annotated[int, count_option("--order", 3, "The n-gram order.")]
Cutoffs = Annotated[
    tuple[int, ...],
    click.option(
        "--cutoffs",
        type=Numbers(int),
        default="0",
        help="Drop n-grams seen this often or less, from bigrams up: 0,1.",
    ),
]


@option_group
class SmoothingOptions:
    smoothing: Annotated[
        "Smoothing",
        click.option(
            "--smoothing",
            type=_SMOOTHINGS,
            default="kneser-ney",
            show_default=True,
            help="The smoothing (discounting) method.",
        ),
    ]
    interpolate: Annotated[
        bool | None,
        click.option(
            "--interpolate/--backoff",
            default=None,
            help="Interpolate with the lower orders, or back off to them.  "
            "[default: interpolate for kneser-ney only]",
        ),
    ]


@option_group
class VocabularyOptions:
    vocab: Annotated[str | None, file_option("--vocab", "Keep only the words of this list.")]
    lexicon: Annotated[str | None, file_option("--lexicon", "Keep only the words of this lexicon.")]
    skip_bad_lines: SkipBadLines
    top: Annotated[
        int | None,
        click.option("--top", type=click.IntRange(1), help="Keep only this many commonest words."),
    ]
    min_count: Annotated[
        int | None,
        click.option(
            "--min-count", type=click.IntRange(1), help="Keep only words seen at least this often."
        ),
    ]
    encoding: Encoding

    def read(self) -> set[str] | None:
        """Return the words that both --vocab and --lexicon allow, or None for any word."""
        from wfst.text.words import read_word_list, words_in_all

        lists = []
        if self.vocab:
            advice = "For a lexicon, use `lexicon`."
            lists.append(set(read_word_list(self.vocab, encoding=self.encoding, of_lexicon=advice)))
        if self.lexicon:
            lexicon = wfst.read_lexicon(
                self.lexicon, encoding=self.encoding, skip_bad_lines=self.skip_bad_lines
            )
            lists.append(set(lexicon.words))
        return words_in_all(lists)


@option_group
class CueOptions:
    """Context cues and forced back-off, as in the CMU-Cambridge toolkit."""

    cues: Annotated[
        str | None, file_option("--cues", "Context cues: words that are never predicted.")
    ]
    force_backoff: Annotated[
        "Forced | None",
        click.option(
            "--force-backoff",
            type=_FORCED,
            help="Cut histories at <s> and the cues. inclusive keeps that word in the history.",
        ),
    ]
    force_backoff_unk: Annotated[
        "Forced | None",
        click.option("--force-backoff-unk", type=_FORCED, help="Cut histories at <unk> likewise."),
    ]
    encoding: Encoding

    def read(self) -> list[str]:
        from wfst.text.words import read_word_list

        return read_word_list(self.cues, encoding=self.encoding) if self.cues else []


def check_hybrid_output(output: str, source: str | None = None) -> None:
    """Refuse a place where a hybrid grammar's folder cannot go, such as that of its `source`."""
    from wfst.files.writing import check_folder
    from wfst.lm.hybrid.storage import owned_files

    if source and os.path.realpath(output) == os.path.realpath(source):
        raise wfst.OutputError(
            f"{output} is also an input, and would be lost. Choose another name."
        )
    if output == "-":
        raise click.UsageError("a hybrid grammar is a folder, so it cannot go to standard output.")
    check_folder(output, owned_files)


def write_and_describe(
    grammar: "wfst.Grammar",
    output: str,
    as_json: bool,
    more: "Mapping[str, object] | None" = None,
    binary: bool = False,
) -> None:
    """Write a grammar, and print its figures and `more` unless it goes to standard output."""
    wfst.write_grammar(grammar, output, binary=binary)
    if output != "-":
        # `info` gives the same, but first imports the readers of everything else.
        facts = grammar.statistics() if isinstance(grammar, wfst.NgramModel) else wfst.info(grammar)
        print_facts({**facts, **(more or {})}, as_json)
