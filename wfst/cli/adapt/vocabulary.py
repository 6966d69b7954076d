"""The `wfst adapt` commands that choose and study vocabularies."""

from typing import Any

import click

import wfst
from wfst.cli.lm.options import Inputs, common_options, corpus_options, tagged_option
from wfst.cli.shared.program import (
    check_output,
    output_option,
    print_facts,
    print_json,
    print_table,
    require_for,
    show,
)


@click.command("vocabulary")
@click.argument("text", nargs=-1, required=True)
@output_option("WORDS", "The list to write, for `wfst lm train --vocab`.")
@click.option("--size", type=click.IntRange(1), required=True, help="How many words.")
@tagged_option
@click.option("--in-domain", metavar="TEXT", help="Sets the classes' shares.  [default: the first]")
@click.option("--verbs-of", metavar="TEXT", help="Then add every form of this story's verbs.")
@corpus_options
@common_options
def vocabulary_command(
    text: tuple[str, ...],
    output: str,
    size: int,
    in_domain: str | None,
    verbs_of: str | None,
    **settings: Any,
) -> None:
    """Choose words from each TEXT: by frequency, or with --tagged by part-of-speech quota."""
    from wfst.files.writing import atomic_file, join_lines

    for option in ("in_domain", "verbs_of"):
        require_for(option, bool(settings["tagged"]), "--tagged")
    inputs = Inputs(settings)
    check_output(output)
    corpora, tagged = [inputs.corpus((path,)) for path in text], inputs.word_classes()
    domain = inputs.corpus((in_domain,)) if in_domain else None
    words, forms = wfst.select_vocabulary(corpora, size, tagged=tagged, in_domain=domain), []
    if verbs_of and tagged:
        others = {word for corpus in corpora for word in corpus.vocabulary}.difference(words)
        forms = wfst.verb_forms(inputs.corpus((verbs_of,)), others, tagged)
    with atomic_file(output) as stream:
        stream.write(join_lines([*words, *forms]))
    if output != "-":
        print_facts({"words": len(words) + len(forms), "verb_forms": len(forms)}, inputs.as_json)


@click.command("oov")
@click.argument("vocabulary")
@click.argument("text", nargs=-1, required=True)
@tagged_option
@corpus_options
@common_options
def oov_command(vocabulary: str, text: tuple[str, ...], **settings: Any) -> None:
    """Count the words of TEXT that a word list or a grammar lacks, by part of speech."""
    from wfst.lm.reading import read_vocabulary

    inputs = Inputs(settings)
    known = read_vocabulary(vocabulary, inputs.encoding)
    facts = wfst.oov_analysis(known, inputs.corpus(text), tagged=inputs.word_classes())
    print_facts(facts, inputs.as_json)
    if "classes" in facts and not inputs.as_json:
        _print_rows([{"class": name, **row} for name, row in facts["classes"].items()])


@click.command("growth")
@click.argument("text", nargs=-1, required=True)
@click.option("--test", metavar="TEXT", multiple=True, help="For the OOV rates.  [default: TEXT]")
@corpus_options
@common_options
def growth_command(text: tuple[str, ...], test: tuple[str, ...], **settings: Any) -> None:
    """Show how a text's vocabulary grows, and how the OOV rate falls with its size."""
    inputs = Inputs(settings)
    curves = wfst.vocabulary_growth(inputs.corpus(text), test=inputs.corpus(test) if test else None)
    if inputs.as_json:
        print_json(curves)
    else:
        for rows in curves.values():
            _print_rows(rows)


def _print_rows(rows: list[dict[str, Any]]) -> None:
    click.echo()
    header = [name.replace("_", " ") for name in rows[0]]
    print_table([header, *([*map(show, row.values())] for row in rows)])


COMMANDS = (vocabulary_command, oov_command, growth_command)
