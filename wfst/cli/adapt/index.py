"""`wfst adapt index`: a retrieval index of dated documents."""

from pathlib import Path

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.options import Encoding, Json, file_option, output_option
from wfst.cli.shared.printing import print_facts
from wfst.files.inputs import unrecorded


@command("index")
@click.argument("documents", nargs=-1, required=True)
@output_option("INDEX", "The index to make, or to add to.")
@click.option(
    "--language",
    metavar="pt|ro|ru|en",
    help="Normalise the documents, as raw text of this language.",
)
@click.option("--date", help="The date of documents that have none: 2010-03-08.")
@file_option("--stop-words", "Words that retrieval ignores, besides the commonest.")
def index_command(
    documents: tuple[str, ...],
    output: str,
    language: str | None,
    date: str | None,
    stop_words: str | None,
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Add DOCUMENTS to an index: JSON Lines with id, date and text, text files, or folders."""
    from wfst.adapt.index import MANIFEST
    from wfst.files.writing import check_folder
    from wfst.text.words import read_word_list

    check_folder(output, MANIFEST.owned_files)
    with unrecorded():
        earlier = wfst.read_index(output) if Path(output, MANIFEST.file).exists() else None
    stops = read_word_list(stop_words, encoding=encoding) if stop_words else []
    texts = wfst.read_documents(documents, language=language, date=date, encoding=encoding)
    index = wfst.index_documents(texts, into=earlier, stop_words=stops)
    index.write(output)
    added = len(index) - len(earlier or ())
    print_facts({"documents": len(index), "added": added, "words": len(index.vocabulary)}, as_json)
