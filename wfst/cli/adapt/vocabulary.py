"""The `wfst adapt` commands that choose and study vocabularies."""

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.options import Json, output_option
from wfst.cli.shared.printing import print_facts, print_json, print_records
from wfst.cli.shared.text_options import CorpusOptions, Treebanks
from wfst.cli.shared.usage import check_outputs, only_with


@command("vocabulary")
@click.argument("text", nargs=-1, required=True)
@output_option("WORDS", "The list to write, for `wfst lm train --vocab`.")
@click.option("--size", type=click.IntRange(1), required=True, help="How many words to choose.")
@click.option(
    "--in-domain",
    metavar="TEXT",
    help="The text that sets each part of speech's quota.  [default: the first TEXT]",
)
@click.option("--verbs-of", metavar="TEXT", help="Then add every form of this text's verbs.")
def vocabulary_command(
    text: tuple[str, ...],
    output: str,
    size: int,
    in_domain: str | None,
    verbs_of: str | None,
    treebanks: Treebanks,
    corpora: CorpusOptions,
    as_json: Json,
) -> None:
    """Choose words from each TEXT: by frequency, or with --tagged by part-of-speech quota."""
    from wfst.files.writing import atomic_file, join_lines

    only_with("--tagged", treebanks.tagged, "in_domain", "verbs_of")
    check_outputs(output)
    texts, tagged = [corpora.read(path) for path in text], treebanks.read()
    domain = corpora.read_if_given(in_domain)
    words, forms = wfst.select_vocabulary(texts, size, tagged=tagged, in_domain=domain), []
    if verbs_of and tagged:
        others = {word for corpus in texts for word in corpus.vocabulary}.difference(words)
        forms = wfst.verb_forms(corpora.read(verbs_of), others, tagged)
    with atomic_file(output) as stream:
        stream.write(join_lines([*words, *forms]))
    if output != "-":
        print_facts({"words": len(words) + len(forms), "verb_forms": len(forms)}, as_json)


@command("oov")
@click.argument("vocabulary")
@click.argument("text", nargs=-1, required=True)
def oov_command(
    vocabulary: str,
    text: tuple[str, ...],
    treebanks: Treebanks,
    corpora: CorpusOptions,
    as_json: Json,
) -> None:
    """Count the words of TEXT that a word list or a grammar lacks (OOVs), by part of speech."""
    from wfst.lm.reading import read_vocabulary

    known = read_vocabulary(vocabulary, encoding=corpora.encoding)
    facts = wfst.oov_analysis(known, corpora.read(text), tagged=treebanks.read())
    print_facts(facts, as_json)
    if "classes" in facts and not as_json:
        click.echo()
        print_records([{"class": name, **row} for name, row in facts["classes"].items()])


@command("growth")
@click.argument("text", nargs=-1, required=True)
@click.option(
    "--test",
    metavar="TEXT",
    multiple=True,
    help="The text to measure the OOV rates on.  [default: TEXT]",
)
def growth_command(
    text: tuple[str, ...], test: tuple[str, ...], corpora: CorpusOptions, as_json: Json
) -> None:
    """Show how a text's vocabulary grows, and how the OOV rate falls with its size."""
    curves = wfst.vocabulary_growth(corpora.read(text), test=corpora.read_if_given(test))
    if as_json:
        print_json(curves)
        return
    for rows in curves.values():
        click.echo()
        print_records(rows)
