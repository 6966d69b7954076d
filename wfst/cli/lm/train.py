"""`wfst lm`: train, mix, prune and evaluate grammars."""

from typing import Any

import click

import wfst
from wfst.cli.lm.options import (
    Inputs,
    common_options,
    corpus_options,
    cue_options,
    model_options,
    order_option,
    smoothing_options,
    vocabulary_options,
)
from wfst.cli.shared.program import (
    Numbers,
    Size,
    as_usage_error,
    check_output,
    output_option,
    print_facts,
    require_for,
    scheduler_option,
)

_epsilon_option = click.option(
    "--epsilon-backoff/--sum-paths",
    default=None,
    help="Take an acceptor's epsilon arcs as back-off arcs, or sum over them.  [default: sum]",
)


@click.group("lm")
def group() -> None:
    """Train, mix, prune and evaluate grammars."""


@group.command("train")
@click.argument("text", nargs=-1, required=True)
@output_option("MODEL.arpa", "The ARPA file to write.")
@order_option
@smoothing_options
@click.option(
    "--cutoffs",
    type=Numbers(int),
    default="0",
    help="Drop n-grams seen this often or less, from bigrams up: 0,1.",
)
@click.option(
    "--katz-threshold",
    type=click.IntRange(2),
    default=6,
    show_default=True,
    help="The highest count that katz discounts.",
)
@vocabulary_options
@click.option(
    "--vocab-type",
    type=click.IntRange(0, 2),
    default=1,
    show_default=True,
    help="0: closed. 1: <unk> is trained like any word. 2: <unk> gets a share of the discounts.",
)
@click.option(
    "--oov-fraction",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.5,
    show_default=True,
    help="That share.",
)
@cue_options
@click.option("--memory", type=Size(), help="Stay within this, by working through files: 2G.")
@scheduler_option
@click.option("--jobs", type=click.IntRange(1), help="Tasks at a time, under --memory.")
@click.option("--temp", metavar="DIR", help="Where those files go.  [default: beside the model]")
@corpus_options
@common_options
def train_command(text: tuple[str, ...], output: str, **settings: Any) -> None:
    """Train an n-gram model on text or transcripts, a sentence to a line, or on CoNLL-U."""
    from wfst.lm.ngram.training.settings import check_options

    inputs = Inputs(settings)
    with as_usage_error():
        check_options(*(settings[key] for key in ("order", "smoothing", "interpolate", "cutoffs")))
    require_for("katz_threshold", settings["smoothing"] == "katz", "--smoothing katz")
    require_for("oov_fraction", settings["vocab_type"] == 2, "--vocab-type 2")
    check_output(output)
    settings.update(vocabulary=inputs.vocabulary(), cues=inputs.cues())
    sharding = {name: settings.pop(name) for name in ("memory", "scheduler", "jobs", "temp")}
    is_sharded = bool(sharding["memory"] or sharding["scheduler"])
    require_for("jobs", is_sharded and not sharding["scheduler"], "--memory, on this machine")
    require_for("temp", is_sharded, "--memory or --scheduler")
    if not is_sharded:
        inputs.finish(wfst.train_ngram(inputs.corpus(text), **settings), output)
        return
    counts = wfst.train_arpa(text, output, **sharding, **inputs.reading, **settings)
    if output != "-":
        facts = {"kind": "ngram", "order": len(counts), "words": counts[0], "ngrams": counts}
        print_facts(facts, inputs.as_json)


@group.command("word-pair")
@click.argument("text", nargs=-1, required=True)
@output_option("MODEL", "The grammar to write.")
@click.option(
    "--weights",
    type=click.Choice(["uniform", "unigram", "raw-unigram"]),
    default="uniform",
    show_default=True,
    help="How likely each of a word's successors is.",
)
@vocabulary_options
@corpus_options
@common_options
def word_pair_command(text: tuple[str, ...], output: str, **settings: Any) -> None:
    """Collect which words follow which, and print the branching factors."""
    inputs = Inputs(settings)
    check_output(output)
    settings.update(vocabulary=inputs.vocabulary())
    inputs.finish(wfst.train_word_pair(inputs.corpus(text), **settings), output)


@group.command("mix")
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@output_option("OUT", "The ARPA file to write.")
@click.option(
    "--weights", type=Numbers(float), help="One for each model: 0.7,0.3.  [default: equal]"
)
@click.option(
    "--tune", metavar="TEXT", multiple=True, help="Held-out text, to find the weights on."
)
@corpus_options
@model_options
@common_options
def mix_command(
    models: tuple[str, ...],
    output: str,
    weights: tuple[float, ...] | None,
    tune: tuple[str, ...],
    **settings: Any,
) -> None:
    """Mix ARPA models, of any vocabularies and orders, into one."""
    from wfst.lm.ngram.operations.mixture import check_weights

    inputs = Inputs(settings)
    if weights and tune:
        raise click.UsageError("give --weights or --tune, not both.")
    with as_usage_error():
        shares = check_weights(weights, len(models))
    check_output(output)
    held_out = inputs.corpus(tune) if tune else None
    grammars = [inputs.ngram(path, "mixed") for path in models]
    if held_out:
        shares = wfst.tune_weights(grammars, held_out)
    inputs.finish(wfst.mix(grammars, shares), output, weights=shares)


@group.command("prune")
@click.argument("model")
@output_option("OUT", "The ARPA file to write, or a hybrid grammar's folder.")
@click.option(
    "--threshold",
    type=click.FloatRange(0),
    help="Drop n-grams whose loss raises perplexity by less than this share.",
)
@click.option("--size", type=click.IntRange(1), help="Or keep this many n-grams in all.")
@model_options
@common_options
def prune_command(
    model: str, output: str, threshold: float | None, size: int | None, **settings: Any
) -> None:
    """Shrink an ARPA model or a hybrid grammar by entropy pruning."""
    from wfst.lm.hybrid.storage import hybrid_folder

    inputs = Inputs(settings)
    if (threshold is None) == (size is None):
        raise click.UsageError("give either --threshold or --size.")
    is_hybrid = hybrid_folder(model) is not None
    if is_hybrid:
        inputs.check_folder(output, (model,))
    else:
        check_output(output)
    grammar = inputs.model(model) if is_hybrid else inputs.ngram(model, "pruned")
    inputs.finish(wfst.prune(grammar, threshold=threshold, size=size), output)


@group.command("retrain")
@click.argument("model")
@click.argument("text", nargs=-1, required=True)
@output_option("OUT", "The ARPA file to write.")
@click.option("--borrow", metavar="TEXT", multiple=True, required=True, help="The larger text.")
@click.option("--weight", type=click.FloatRange(0, 1, max_open=True), help="How far to correct.")
@click.option("--tune", metavar="TEXT", multiple=True, help="Or held-out text, to choose that on.")
@corpus_options
@model_options
@common_options
def retrain_command(
    model: str,
    text: tuple[str, ...],
    output: str,
    borrow: tuple[str, ...],
    weight: float | None,
    tune: tuple[str, ...],
    **settings: Any,
) -> None:
    """Correct the rarest n-grams of MODEL, which was trained on TEXT, by a larger text."""
    inputs = Inputs(settings)
    if (weight is None) != bool(tune):
        raise click.UsageError("give either --weight or --tune.")
    check_output(output)
    grammar, held_out = inputs.ngram(model, "retrained"), inputs.corpus(tune) if tune else None
    own, large = inputs.corpus(text), inputs.corpus(borrow)
    inputs.finish(wfst.retrain_weak(grammar, own, large, weight=weight, tune=held_out), output)


@group.command("eval")
@click.argument("model")
@click.argument("text", nargs=-1, required=True)
@click.option("--per-sentence", metavar="FILE", help="Write each sentence's score, as a table.")
@_epsilon_option
@cue_options
@corpus_options
@model_options
@common_options
def eval_command(
    model: str, text: tuple[str, ...], per_sentence: str | None, **settings: Any
) -> None:
    """Give the perplexity of a text under any grammar, or a lang directory's G."""
    from wfst.lm.evaluation import write_sentence_scores
    from wfst.progress import logger

    inputs = Inputs(settings)
    if per_sentence:
        check_output(per_sentence)
    grammar, corpus = inputs.model(model), inputs.corpus(text)
    result = wfst.evaluate(grammar, corpus, cues=inputs.cues(), **settings)
    if per_sentence:
        write_sentence_scores(result, corpus, per_sentence)
    if per_sentence != "-":
        facts = {
            key: value for key, value in vars(result).items() if not key.startswith("sentence_")
        }
        print_facts(facts, inputs.as_json)
    if result.oovs:
        logger.info("With OOVs, perplexities compare only between grammars of one vocabulary.")


@group.command("check")
@click.argument("model")
@click.option(
    "--tolerance",
    type=click.FloatRange(0),
    default=0.001,
    show_default=True,
    help="How far a sum may be from one.",
)
@_epsilon_option
@model_options
@common_options
def check_command(model: str, tolerance: float, **settings: Any) -> None:
    """Check that a grammar sums to one in every context."""
    from wfst.lm.acceptor import with_epsilons_as

    inputs = Inputs(settings)
    result = wfst.check_normalization(with_epsilons_as(inputs.model(model), **settings))
    is_sound = result.error <= tolerance
    print_facts({"ok": is_sound, **vars(result)}, inputs.as_json)
    if not is_sound:
        raise wfst.InputError(f"{model} is not normalised: a sum is {result.error:.3g} from one.")


@group.command("sample")
@click.argument("model")
@click.option(
    "-n", "--count", type=click.IntRange(0), default=10, show_default=True, help="Sentences."
)
@click.option("--seed", type=int, default=0, show_default=True, help="Seeds the draw.")
@click.option(
    "--max-words", type=click.IntRange(1), default=100, show_default=True, help="Cut them here."
)
@model_options
@common_options
def sample_command(model: str, **settings: Any) -> None:
    """Print random sentences of a grammar."""
    inputs = Inputs(settings)
    lines = [" ".join(words) for words in wfst.sample_sentences(inputs.model(model), **settings)]
    if inputs.as_json:
        print_facts({"sentences": lines}, as_json=True)
    else:
        click.echo("".join(f"{line}\n" for line in lines), nl=False)
