"""The `wfst lm` commands for hybrid class grammars."""

from pathlib import Path
from typing import Any

import click

import wfst
from wfst.cli.lm.options import (
    Inputs,
    common_options,
    corpus_options,
    names,
    order_option,
    smoothing_options,
    text_format_option,
    vocabulary_options,
)
from wfst.cli.shared.program import (
    check_output,
    options,
    output_option,
    print_facts,
    print_json,
    print_table,
    require_for,
    show,
)

_punctuation_option = click.option(
    "--keep-punctuation", is_flag=True, help="Keep the punctuation of tagged text."
)
_tagged_options = options(
    click.argument("tagged", nargs=-1, required=True),
    click.option("--factors", metavar="NAMES", help="Such as pos,gender,number.  [default: pos]"),
    click.option(
        "--columns",
        metavar="NAMES",
        default="word,pos,lemma",
        show_default=True,
        help="The columns of text that is not CoNLL-U.",
    ),
    click.option(
        "--history",
        type=click.IntRange(1, 4),
        default=2,
        show_default=True,
        help="Earlier classes.",
    ),
    click.option("--lowercase/--keep-case", default=True, help="Lower the text.  [default: lower]"),
    _punctuation_option,
)


@click.command("hybrid")
@output_option("MODEL", "The folder to write.")
@_tagged_options
@click.option(
    "--word-history", type=click.IntRange(1, 8), default=1, show_default=True, help="Earlier words."
)
@click.option(
    "--structure",
    metavar="joint|factored|FILE",
    default="joint",
    show_default=True,
    help="How the factors depend on each other. A FILE comes from `wfst lm select`.",
)
@click.option(
    "--frequent", type=click.IntRange(0), default=0, help="Give so many common words own classes."
)
@smoothing_options
@vocabulary_options
@click.option("--borrow", metavar="TAGGED", multiple=True, help="A larger text to borrow from.")
@click.option(
    "--borrow-classes",
    type=click.Choice(["interpolate", "backoff", "normalized-backoff"]),
    help="How its class n-grams join in.",
)
@click.option("--borrow-words", is_flag=True, help="Correct the rarest word n-grams by it.")
@click.option("--tune", metavar="TAGGED", multiple=True, help="Held-out text, to weigh it on.")
@common_options
def hybrid_command(
    tagged: tuple[str, ...], output: str, factors: str | None, columns: str, **settings: Any
) -> None:
    """Train a hybrid class grammar on CoNLL-U or TreeTagger columns."""
    inputs = Inputs(settings)
    inputs.check_folder(output)
    if settings["structure"] not in ("joint", "factored"):
        if not Path(settings["structure"]).exists():
            raise click.UsageError("--structure is joint, factored, or a file from `lm select`.")
        settings["structure"] = wfst.read_structure(settings["structure"])
        factors = factors or ",".join(settings["structure"].factors)
    for key in ("borrow", "tune"):
        paths = settings[key]
        settings[key] = inputs.tagged(paths, factors or "pos", columns) if paths else None
    text = inputs.tagged(tagged, factors or "pos", columns)
    inputs.finish(
        wfst.train_hybrid(text, vocabulary=inputs.vocabulary(), **settings),
        output,
        sentences=len(text.corpus),
    )


@click.command("tag")
@click.argument("model")
@click.argument("text", nargs=-1, required=True)
@output_option("OUT.conllu", "The tagged text to write.")
@text_format_option
@_punctuation_option
@common_options
def tag_command(model: str, text: tuple[str, ...], output: str, **settings: Any) -> None:
    """Tag text, a sentence to a line, with a hybrid grammar. Capitals help, if it has them."""
    inputs = Inputs({**settings, "lowercase": False})
    check_output(output)
    tagged = wfst.tag(inputs.model(model), inputs.corpus(text))
    wfst.write_tagged(tagged, output)
    if output != "-":
        sentences = len(tagged.corpus)
        print_facts({"sentences": sentences, "words": len(tagged.tags) - sentences}, inputs.as_json)


@click.command("select")
@click.option("-o", "--output", metavar="FILE", help="Write the structure, for `lm hybrid`.")
@_tagged_options
@click.option(
    "--independent",
    metavar="NAMES",
    default="",
    help="Factors that depend only on their own past.  [default: the first]",
)
@click.option(
    "--criterion",
    type=click.Choice(["utility", "mid", "miq"]),
    default="utility",
    show_default=True,
    help="Weighted utility, or mRMR's difference or quotient.",
)
@click.option(
    "--size", type=click.IntRange(0), default=2, show_default=True, help="How many to choose."
)
@click.option("--together", is_flag=True, help="Predict the other factors as one (Algorithm 1).")
@click.option("--current", is_flag=True, help="Also offer the same word's earlier factors.")
@click.option(
    "--lambda",
    "lambda_",
    type=click.FloatRange(0, 1),
    default=1.0,
    show_default=True,
    help="The weight of cross-context information.",
)
@click.option("--gamma", type=click.FloatRange(0), default=0.0, help="The relevance threshold.")
@click.option("--eta", type=click.FloatRange(0), default=0.0, help="The redundancy threshold.")
@common_options
def select_command(
    tagged: tuple[str, ...], output: str | None, factors: str | None, columns: str, **settings: Any
) -> None:
    """Choose which factors a class model should depend on, and print the table."""
    inputs = Inputs(settings)
    if not factors:
        raise click.UsageError("give two or more --factors, such as pos,gender,number.")
    for option in ("lambda_", "gamma", "eta"):
        require_for(option, settings["criterion"] == "utility", "--criterion utility")
    if output:
        check_output(output)
    settings["independent"] = names(settings["independent"])
    selection = wfst.select_structure(inputs.tagged(tagged, factors, columns), **settings)
    if output:
        wfst.write_structure(selection.structure, output)
    if output != "-" and inputs.as_json:
        table = [row._asdict() for row in selection.table]
        print_json({"structure": selection.structure.as_json(), "table": table})
    elif output != "-":
        print_table([selection.table[0]._fields, *([*map(show, row)] for row in selection.table)])


@click.command("project")
@click.argument("model")
@output_option("OUT.arpa", "The ARPA file to write.")
@order_option
@click.option(
    "--sample-words",
    type=click.IntRange(1),
    default=20_000_000,
    show_default=True,
    help="How much text to draw from the grammar.",
)
@click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, help="Seeds the draw."
)
@click.option("--test", metavar="TEXT", multiple=True, help="Text to measure the loss on.")
@corpus_options
@common_options
def project_command(model: str, output: str, test: tuple[str, ...], **settings: Any) -> None:
    """Approximate a hybrid grammar by a plain ARPA n-gram."""
    inputs = Inputs(settings)
    check_output(output)
    grammar, held_out = inputs.model(model), inputs.corpus(test) if test else None
    projected, loss = wfst.project(grammar, **settings), {}
    if held_out:
        for name, scorer in (("hybrid_perplexity", grammar), ("perplexity", projected)):
            result = wfst.evaluate(scorer, held_out)
            loss[name], loss[f"{name}_without_oov"] = result.perplexity_with_oov, result.perplexity
    inputs.finish(projected, output, **loss)


COMMANDS = (hybrid_command, tag_command, select_command, project_command)
