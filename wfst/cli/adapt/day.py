"""`wfst adapt day`: a day's vocabulary and language model."""

import click

import wfst
from wfst.cli.adapt.options import LangOptions
from wfst.cli.shared.commands import command
from wfst.cli.shared.options import Encoding, count_option, number_option
from wfst.cli.shared.text_options import CorpusOptions, Treebanks
from wfst.cli.shared.usage import only_with


@command("day")
@click.argument("lexicon")
@click.argument("index")
@click.option("--date", required=True, help="The day: 2010-03-08.")
@click.option(
    "--general", metavar="TEXT", multiple=True, required=True, help="The large background text."
)
@click.option(
    "--in-domain", metavar="TEXT", multiple=True, required=True, help="In-domain transcripts."
)
@count_option("--days", 7, "How many days of documents to use, up to --date.")
@count_option("--size", 57_000, "The vocabulary's size.")
@count_option("--order", 4, "The general model's order. That of the others is at most 3.")
@click.option(
    "--recognized",
    metavar="CTM",
    multiple=True,
    help="Recognised speech, to find the interpolation weights on.",
)
@number_option("--confidence", 0.915, "Use only recognised words above this confidence.", 0)
@number_option("--threshold", 1e-9, "The mixture's entropy-pruning threshold.", 0)
def day_command(
    lexicon: str,
    index: str,
    date: str,
    general: tuple[str, ...],
    in_domain: tuple[str, ...],
    days: int,
    size: int,
    order: int,
    recognized: tuple[str, ...],
    confidence: float,
    threshold: float,
    treebanks: Treebanks,
    corpora: CorpusOptions,
    lang: LangOptions,
    encoding: Encoding,
) -> None:
    """Build a day's vocabulary, model and lang from two texts and the latest documents."""
    only_with("--recognized", recognized, "confidence")
    inputs = lang.read(lexicon, None)
    ctms = [wfst.read_ctm(path, encoding=encoding) for path in recognized]
    documents, tagged = wfst.read_index(index), treebanks.read()
    day = wfst.daily_model(
        corpora.read(general),
        corpora.read(in_domain),
        documents,
        date,
        days=days,
        size=size,
        tagged=tagged,
        order=order,
        recognized=[words for ctm in ctms for words in ctm.values()] if ctms else None,
        confidence=confidence,
        threshold=threshold,
    )
    lang.write(day.model, inputs, {"weights": day.weights, "documents": len(day.documents)})
