"""The options that `wfst lm`'s commands share, and the reading of the files that they name."""

import os
import zipfile
from typing import Any

import click

import wfst
from wfst.cli.shared.lexicon_options import skip_bad_lines_option
from wfst.cli.shared.program import (
    clamp_option,
    encoding_option,
    json_option,
    options,
    print_facts,
    quiet_option,
)

_SMOOTHINGS = ["add-one", "linear", "absolute", "witten-bell", "katz", "kneser-ney"]
_FORCED = click.Choice(["inclusive", "exclusive"])
TEXT_FORMATS = click.Choice(["auto", "plain", "kaldi", "trn", "sphinx"])

text_format_option = click.option(
    "--text-format",
    type=TEXT_FORMATS,
    default="auto",
    help="Where the text has utterance ids: nowhere, in front (kaldi), or in brackets behind.",
)
corpus_options = options(
    text_format_option,
    click.option(
        "--lowercase/--keep-case", default=None, help="Lower the text.  [default: CoNLL-U only]"
    ),
    click.option("--keep-punctuation", is_flag=True, help="Keep CoNLL-U's punctuation."),
    click.option("--split-contractions", is_flag=True, help="Take CoNLL-U's `do` as `de o`."),
)
order_option = click.option(
    "--order", type=click.IntRange(1), default=3, show_default=True, help="The n of n-gram."
)
smoothing_options = options(
    click.option(
        "--smoothing",
        type=click.Choice(_SMOOTHINGS),
        default="kneser-ney",
        show_default=True,
        help="How probability is kept for unseen n-grams.",
    ),
    click.option(
        "--interpolate/--backoff",
        default=None,
        help="The smoothing's form.  [default: interpolated for kneser-ney only]",
    ),
)
vocabulary_options = options(
    click.option("--vocab", metavar="FILE", help="Keep only the words of this list."),
    click.option("--lexicon", metavar="FILE", help="Keep only the words of this lexicon."),
    skip_bad_lines_option,
    click.option("--top", type=click.IntRange(1), help="Keep only this many commonest words."),
    click.option("--min-count", type=click.IntRange(1), help="Keep only words seen this often."),
)
cue_options = options(
    click.option("--cues", metavar="FILE", help="Context cues: words that are never predicted."),
    click.option("--force-backoff", type=_FORCED, help="Cut histories at <s> and the cues."),
    click.option("--force-backoff-unk", type=_FORCED, help="Cut histories at <unk>."),
)
model_options = options(
    click.option("--words", metavar="FILE", help="The words.txt of a numbered acceptor."),
    clamp_option,
)
tagged_option = click.option(
    "--tagged",
    metavar="FILE",
    multiple=True,
    help="A treebank to learn word classes and lemmas from.",
)
common_options = options(encoding_option, json_option, quiet_option)


def names(text: str) -> list[str]:
    return text.replace(",", " ").split()


class Inputs:
    """Reads a command's files.

    It removes from `settings` the options that say how. Those that are left have the names of the
    library function's arguments, and the command passes them on.
    """

    def __init__(self, settings: dict[str, Any]) -> None:
        self.encoding = settings.pop("encoding")
        self.as_json = settings.pop("as_json")
        self._lowercase = settings.pop("lowercase", None)
        self._punctuation = settings.pop("keep_punctuation", False)
        self._format = settings.pop("text_format", "auto")
        self._split = settings.pop("split_contractions", False)
        self._vocab, self._lexicon = settings.pop("vocab", None), settings.pop("lexicon", None)
        self._cues, self._words = settings.pop("cues", None), settings.pop("words", None)
        self._skip_bad_lines = settings.pop("skip_bad_lines", False)
        self._treebanks = settings.pop("tagged", ())
        self._clamp = settings.pop("clamp_positive", False)

    def check_folder(self, output: str, inputs: tuple[str, ...] = ()) -> None:
        from wfst.files.writing import check_folder
        from wfst.lm.hybrid.storage import owned_files

        if os.path.realpath(output) in map(os.path.realpath, inputs):
            raise wfst.OutputError(
                f"{output} is also an input, and would be lost. Choose another name."
            )
        if output == "-":
            raise click.UsageError(
                "a hybrid grammar is a folder, so it cannot go to standard output."
            )
        check_folder(output, owned_files)

    def tagged(self, paths: tuple[str, ...], factors: str, columns: str) -> "wfst.TaggedCorpus":
        return wfst.read_tagged(
            paths,
            names(factors),
            columns=names(columns),
            lowercase=self._lowercase is not False,
            punctuation=self._punctuation,
            encoding=self.encoding,
        )

    def word_classes(self) -> "wfst.TaggedCorpus | None":
        """Read `--tagged`, with its lemmas if it has any."""
        from wfst.text.tagged import AbsentFactor

        if not self._treebanks:
            return None
        try:
            return wfst.read_tagged(self._treebanks, ["pos", "lemma"], encoding=self.encoding)
        except AbsentFactor:
            return wfst.read_tagged(self._treebanks, ["pos"], encoding=self.encoding)

    @property
    def reading(self) -> dict[str, Any]:
        """The options of `read_corpus`."""
        return {
            "lowercase": self._lowercase,
            "punctuation": self._punctuation,
            "split_contractions": self._split,
            "format": self._format,
            "encoding": self.encoding,
        }

    def corpus(self, paths: tuple[str, ...]) -> "wfst.Corpus":
        return wfst.read_corpus(paths, **self.reading)

    def model(self, path: str) -> "wfst.Grammar":
        words = wfst.read_symbols(self._words, encoding=self.encoding) if self._words else None
        return wfst.read_grammar(
            path, words=words, encoding=self.encoding, clamp_positive=self._clamp
        )

    def scorer(self, path: str) -> "wfst.Grammar | wfst.EndingsModel":
        return wfst.read_endings(path) if zipfile.is_zipfile(path) else self.model(path)

    def ngram(self, path: str, purpose: str) -> "wfst.Grammar":
        model = self.model(path)
        if wfst.info(model)["kind"] != "ngram":
            raise wfst.InputError(f"{path}: only n-gram (ARPA) models can be {purpose}.")
        return model

    def vocabulary(self) -> set[str] | None:
        from wfst.text.words import words_in_all

        lists = [set(self._word_list(self._vocab))] if self._vocab else []
        if self._lexicon:
            lexicon = wfst.read_lexicon(
                self._lexicon, encoding=self.encoding, skip_bad_lines=self._skip_bad_lines
            )
            lists.append(set(lexicon.words))
        return words_in_all(lists)

    def cues(self) -> list[str]:
        return self._word_list(self._cues) if self._cues else []

    def _word_list(self, path: str) -> list[str]:
        from wfst.text.words import read_word_list

        return read_word_list(path, encoding=self.encoding)

    def finish(self, grammar: "wfst.Grammar", output: str, **more: Any) -> None:
        """Write a grammar and describe it, unless it goes to standard output itself."""
        wfst.write_grammar(grammar, output)
        if output != "-":
            print_facts({**wfst.info(grammar), **more}, self.as_json)
