"""`wfst text`: prepare raw text."""

from typing import TYPE_CHECKING, Annotated

import click

import wfst
from wfst.cli.shared.commands import Group, command
from wfst.cli.shared.options import Encoding, Json, choice_option, output_option, switch_option
from wfst.cli.shared.printing import print_json
from wfst.cli.shared.text_options import CorpusFormat, StemmerLanguage
from wfst.cli.shared.usage import check_outputs

if TYPE_CHECKING:
    from wfst.text.normalization.normalizer import Case, LineBreaks

_Output = Annotated[str, output_option("OUT", "The file to write, or - for standard output.")]
_Ids = Annotated[bool, switch_option("--ids", "Each line starts with an utterance id.")]


@command("normalize")
@click.argument("text", nargs=-1, required=True)
@click.option(
    "--language",
    required=True,
    metavar="pt|ro|ru|en",
    help="The text's language, or the path of your own text.toml.",
)
@choice_option("--case", "lower upper keep", "The letter case of the result.")
@switch_option("--fold-diacritics", "Write ã as a, ș as s and ё as е.")
@switch_option("--keep-punctuation", "Keep each punctuation mark as a word of its own.")
@switch_option("--sentence-marks", "Put <s> and </s> around each sentence.")
@choice_option("--line-breaks", "auto end ignore", "Whether a single line break ends a sentence.")
def normalize_command(
    text: tuple[str, ...],
    output: _Output,
    language: str,
    case: "Case",
    fold_diacritics: bool,
    keep_punctuation: bool,
    sentence_marks: bool,
    line_breaks: "LineBreaks",
    text_format: CorpusFormat,
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Normalise raw text to its spoken form, a sentence to a line.

    What has no spoken form, such as an emoji or a web address, is counted in one warning.
    """
    sentences, words = wfst.normalize_file(
        text,
        output,
        language,
        case=case,
        fold_diacritics=fold_diacritics,
        keep_punctuation=keep_punctuation,
        line_breaks=line_breaks,
        sentence_marks=sentence_marks,
        format=text_format,
        encoding=encoding,
    )
    if as_json and output != "-":
        print_json({"sentences": sentences, "words": words})


@command("split")
@click.argument("text", nargs=-1, required=True)
@switch_option("--null-endings", "Give every stem an ending, ~# if it has none.")
def split_command(
    text: tuple[str, ...],
    output: _Output,
    language: StemmerLanguage,
    null_endings: bool,
    ids: _Ids,
    encoding: Encoding,
) -> None:
    """Split words into stems and endings: `услов ~ие`."""
    from wfst.text.line_filters import rewrite_lines

    splitter = wfst.SubwordSplitter(language, null_endings=null_endings)
    rewrite_lines(text, output, splitter.split, has_ids=ids, encoding=encoding)


@command("join")
@click.argument("text", nargs=-1, required=True)
def join_command(text: tuple[str, ...], output: _Output, ids: _Ids, encoding: Encoding) -> None:
    """Join stems and endings back into words."""
    from wfst.text.line_filters import rewrite_lines

    rewrite_lines(text, output, wfst.join_subwords, has_ids=ids, encoding=encoding)


@command("restore-train")
@click.argument("text", nargs=-1, required=True)
@output_option("MODEL", "The model to write.")
@click.option(
    "--language",
    required=True,
    metavar="ru|ro",
    help="The text's language, or the path of your own diacritics.toml.",
)
@click.option(
    "--safe-words", metavar="FILE", multiple=True, help="Words that always have their diacritics."
)
@click.option(
    "--ambiguous-words",
    metavar="FILE",
    multiple=True,
    help="Words that also exist without their diacritics.",
)
def restore_train_command(
    text: tuple[str, ...],
    output: str,
    language: str,
    safe_words: tuple[str, ...],
    ambiguous_words: tuple[str, ...],
    encoding: Encoding,
) -> None:
    """Learn where ё or diacritics belong, from raw TEXT or CoNLL-U that has them."""
    from wfst.diacritics.storage import training_texts

    check_outputs(output)
    safe, ambiguous = (
        [word for path in paths for word in wfst.read_marked_words(path, encoding=encoding)]
        for paths in (safe_words, ambiguous_words)
    )
    texts = training_texts(text, encoding)
    wfst.write_restorer(
        wfst.train_restorer(texts, language, safe=safe, ambiguous=ambiguous), output
    )


@command("restore")
@click.argument("model")
@click.argument("text")
def restore_command(model: str, text: str, output: _Output, encoding: Encoding) -> None:
    """Put ё or diacritics back into TEXT, and keep its case, punctuation and layout."""
    from wfst.diacritics.storage import restore_file

    check_outputs(output)
    restore_file(wfst.read_restorer(model), text, output, encoding)


group = Group(
    "text",
    "Normalise raw text, split or join sub-words, and restore diacritics.",
    {
        "Normalise": [normalize_command],
        "Sub-words": [split_command, join_command],
        "Diacritics": [restore_train_command, restore_command],
    },
)
