"""The `wfst lm` commands that make a model from other models."""

import click

import wfst
from wfst.cli.lm.options import check_hybrid_output, write_and_describe
from wfst.cli.shared.commands import command
from wfst.cli.shared.fst_options import NgramOptions
from wfst.cli.shared.options import Json, Numbers, output_option
from wfst.cli.shared.text_options import CorpusOptions
from wfst.cli.shared.usage import as_usage_error, check_outputs


@command("mix")
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@output_option("OUT", "The ARPA file to write.")
@click.option(
    "--weights", type=Numbers(float), help="A weight for each MODEL: 0.7,0.3.  [default: equal]"
)
@click.option(
    "--tune", metavar="TEXT", multiple=True, help="Held-out text, to find the weights on by EM."
)
def mix_command(
    models: tuple[str, ...],
    output: str,
    weights: tuple[float, ...] | None,
    tune: tuple[str, ...],
    corpora: CorpusOptions,
    grammars: NgramOptions,
    as_json: Json,
) -> None:
    """Interpolate ARPA models, of any vocabularies and orders, into one."""
    from wfst.lm.ngram.operations.mixture import check_weights

    if weights and tune:
        raise click.UsageError("give --weights or --tune, not both.")
    with as_usage_error():
        shares = check_weights(weights, len(models))
    check_outputs(output)
    held_out = corpora.read_if_given(tune)
    parts = [grammars.read_ngram(path, "mixed") for path in models]
    if held_out:
        shares = wfst.tune_weights(parts, held_out)
    write_and_describe(wfst.mix(parts, shares), output, as_json, {"weights": shares})


@command("prune")
@click.argument("model")
@output_option("OUT", "The ARPA file to write, or a hybrid grammar's folder.")
@click.option(
    "--threshold",
    type=click.FloatRange(0),
    help="Drop n-grams whose removal raises perplexity by less than this fraction.",
)
@click.option("--size", type=click.IntRange(1), help="Keep this many n-grams in all, instead.")
def prune_command(
    model: str,
    output: str,
    threshold: float | None,
    size: int | None,
    grammars: NgramOptions,
    as_json: Json,
) -> None:
    """Shrink an ARPA model or a hybrid grammar by entropy pruning."""
    from wfst.lm.hybrid.storage import hybrid_folder

    if (threshold is None) == (size is None):
        raise click.UsageError("give either --threshold or --size.")
    if hybrid_folder(model) is None:
        check_outputs(output)
        grammar = grammars.read_ngram(model, "pruned")
    else:
        check_hybrid_output(output, model)
        grammar = grammars.read(model)
    write_and_describe(wfst.prune(grammar, threshold=threshold, size=size), output, as_json)


@command("retrain")
@click.argument("model")
@click.argument("text", nargs=-1, required=True)
@output_option("OUT", "The ARPA file to write.")
@click.option("--borrow", metavar="TEXT", multiple=True, required=True, help="The larger text.")
@click.option(
    "--weight",
    type=click.FloatRange(0, 1, max_open=True),
    help="The weight of the larger text's estimates.",
)
@click.option(
    "--tune", metavar="TEXT", multiple=True, help="Held-out text, to find the weight on instead."
)
def retrain_command(
    model: str,
    text: tuple[str, ...],
    output: str,
    borrow: tuple[str, ...],
    weight: float | None,
    tune: tuple[str, ...],
    corpora: CorpusOptions,
    grammars: NgramOptions,
    as_json: Json,
) -> None:
    """Re-estimate the rarest n-grams of MODEL, which was trained on TEXT, from a larger text."""
    if (weight is None) != bool(tune):
        raise click.UsageError("give either --weight or --tune.")
    check_outputs(output)
    grammar, held_out = grammars.read_ngram(model, "retrained"), corpora.read_if_given(tune)
    small, large = corpora.read(text), corpora.read(borrow)
    retrained = wfst.retrain_weak(grammar, small, large, weight=weight, tune=held_out)
    write_and_describe(retrained, output, as_json)


@command("binary")
@click.argument("model")
@output_option("OUT", "The binary file to write.")
def binary_command(model: str, output: str, grammars: NgramOptions, as_json: Json) -> None:
    """Store an n-gram model in a form that opens at once, as KenLM's build_binary does.

    Every command that takes an ARPA model takes this file too. Other programs cannot read it.
    """
    check_outputs(output)
    grammar = grammars.read_ngram(model, "stored in binary")
    write_and_describe(grammar, output, as_json, binary=True)
