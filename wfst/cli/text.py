"""`wfst text`: prepare raw text."""

from typing import Any

import click

import wfst
from wfst.cli.lm.options import text_format_option
from wfst.cli.shared.program import (
    check_output,
    encoding_option,
    json_option,
    options,
    output_option,
    print_json,
    quiet_option,
)


@click.group("text")
def group() -> None:
    """Prepare raw text, split or join sub-words, and restore diacritics."""


@group.command("normalize")
@click.argument("text", nargs=-1, required=True)
@output_option("OUT", "The file to write, or - for standard output.")
@click.option(
    "--language", required=True, metavar="pt|ro|ru|en", help="Or the path of your own text.toml."
)
@click.option(
    "--case",
    type=click.Choice(["lower", "upper", "keep"]),
    default="lower",
    show_default=True,
    help="The letter case of the result.",
)
@click.option("--fold-diacritics", is_flag=True, help="Write ã as a, ș as s and ё as е.")
@click.option("--keep-punctuation", is_flag=True, help="Keep each mark as a word of its own.")
@click.option("--sentence-marks", is_flag=True, help="Put <s> and </s> around each sentence.")
@click.option(
    "--line-breaks",
    type=click.Choice(["auto", "end", "ignore"]),
    default="auto",
    show_default=True,
    help="Whether a single line break ends a sentence.",
)
@text_format_option
@encoding_option
@json_option
@quiet_option
def normalize_command(
    text: tuple[str, ...], output: str, as_json: bool, text_format: Any, **settings: Any
) -> None:
    """Write text as it is spoken, a sentence to a line.

    What cannot be said, such as an emoji or a web address, is counted in one warning.
    """
    sentences, words = wfst.normalize_file(text, output, format=text_format, **settings)
    if as_json and output != "-":
        print_json({"sentences": sentences, "words": words})


_rewriting_options = options(
    click.argument("text", nargs=-1, required=True),
    output_option("OUT", "The file to write, or - for standard output."),
    click.option("--ids", is_flag=True, help="Each line starts with an utterance's name."),
    encoding_option,
    quiet_option,
)


@group.command("split")
@_rewriting_options
@click.option("--language", required=True, help="One that Snowball has, such as ru or pt.")
@click.option("--null-endings", is_flag=True, help="Give every stem an ending, ~# if it has none.")
def split_command(
    text: tuple[str, ...],
    output: str,
    ids: bool,
    encoding: str | None,
    language: str,
    null_endings: bool,
) -> None:
    """Split words into stems and endings: `услов ~ие`."""
    from wfst.text.line_filters import rewrite_lines

    splitter = wfst.SubwordSplitter(language, null_endings=null_endings)
    rewrite_lines(text, output, splitter.split, has_ids=ids, encoding=encoding)


@group.command("join")
@_rewriting_options
def join_command(text: tuple[str, ...], output: str, ids: bool, encoding: str | None) -> None:
    """Join stems and endings back into words."""
    from wfst.text.line_filters import rewrite_lines

    rewrite_lines(text, output, wfst.join_subwords, has_ids=ids, encoding=encoding)


@group.command("restore-train")
@click.argument("text", nargs=-1, required=True)
@output_option("MODEL", "The model to write.")
@click.option("--language", required=True, metavar="ru|ro", help="Or your own diacritics.toml.")
@click.option("--safe-words", metavar="FILE", multiple=True, help="Words that always have marks.")
@click.option("--ambiguous-words", metavar="FILE", multiple=True, help="Words that may have them.")
@encoding_option
@quiet_option
def restore_train_command(
    text: tuple[str, ...],
    output: str,
    language: str,
    safe_words: tuple[str, ...],
    ambiguous_words: tuple[str, ...],
    encoding: str | None,
) -> None:
    """Learn where ё or diacritics belong, from raw TEXT or CoNLL-U that has them."""
    from wfst.diacritics.storage import training_texts

    check_output(output)
    safe, ambiguous = (
        [word for path in paths for word in wfst.read_marked_words(path, encoding=encoding)]
        for paths in (safe_words, ambiguous_words)
    )
    texts = training_texts(text, encoding)
    wfst.write_restorer(
        wfst.train_restorer(texts, language, safe=safe, ambiguous=ambiguous), output
    )


@group.command("restore")
@click.argument("model")
@click.argument("text")
@output_option("OUT", "The file to write, or - for standard output.")
@encoding_option
@quiet_option
def restore_command(model: str, text: str, output: str, encoding: str | None) -> None:
    """Put ё or diacritics back into TEXT, and keep its case, punctuation and layout."""
    from wfst.diacritics.storage import restore_file

    check_output(output)
    restore_file(wfst.read_restorer(model), text, output, encoding)
