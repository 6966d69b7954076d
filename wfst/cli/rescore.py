"""`wfst rescore`, and `wfst lm endings`, which trains a model for it."""

from dataclasses import asdict
from typing import Any

import click

import wfst
from wfst.cli.lm.options import Inputs, common_options, corpus_options
from wfst.cli.shared.program import (
    Numbers,
    check_output,
    clamp_option,
    number_option,
    output_option,
    print_facts,
    require_distinct,
    require_for,
)


@click.command("endings")
@click.argument("text", nargs=-1, required=True)
@output_option("MODEL", "The model to write.")
@click.option("--language", required=True, help="One that Snowball has, such as ru or pt.")
@number_option("--l2", 1.0, "How hard the weights are pulled towards 0.", 0)
@click.option(
    "--iterations",
    type=click.IntRange(1),
    default=40,
    show_default=True,
    help="Of L-BFGS, at most.",
)
@corpus_options
@common_options
def endings_command(text: tuple[str, ...], output: str, **settings: Any) -> None:
    """Train a maximum-entropy model of word endings, for `wfst rescore`."""
    inputs = Inputs(settings)
    check_output(output)
    model = wfst.train_endings(inputs.corpus(text), **settings)
    model.write(output)
    if output != "-":
        print_facts({"endings": len(model.endings)}, inputs.as_json)


@click.command("rescore")
@click.argument("lists")
@click.argument("models", metavar="MODEL...", nargs=-1)
@output_option("HYPOTHESES", "The file to write, with each list's best words.")
@click.option("--weights", type=Numbers(float), help="One for each model.  [default: 1 each]")
@number_option("--graph-weight", 1.0, "On the lists' own graph costs. 0 takes them out.")
@number_option("--insertion-penalty", 0.0, "A cost for each word.")
@click.option(
    "--tune", nargs=2, metavar="LISTS REFERENCE", help="Or find all those on development lists."
)
@click.option(
    "--reference", metavar="FILE", help="Give the WER before and after, and the oracle's."
)
@click.option("--nbest-lists", metavar="FILE", help="Also write the rescored lists.")
@number_option("--lm-weight", 10.0, "What Kaldi's acoustic costs are divided by.", 0)
@click.option(
    "--words", metavar="FILE", help="The words.txt of Kaldi's lists, if they are numbers."
)
@clamp_option
@common_options
def rescore_command(
    lists: str,
    models: tuple[str, ...],
    output: str,
    tune: tuple[str, str] | None,
    reference: str | None,
    nbest_lists: str | None,
    **settings: Any,
) -> None:
    """Rescore n-best LISTS, ours or Kaldi's, with grammars and endings models."""
    from wfst.decode.evaluation.error_rates import nbest_oracle
    from wfst.decode.io.nbest import write_nbest
    from wfst.text.transcripts import write_transcripts

    for option in ("weights", "graph_weight", "insertion_penalty"):
        require_for(option, not tune, "leaving out --tune")
    words, inputs = settings["words"], Inputs(settings)
    require_distinct(outputs := [output, *filter(None, [nbest_lists])])
    for path in outputs:
        check_output(path)
    table = wfst.read_symbols(words, encoding=inputs.encoding) if words else None
    reading = {"words": table, "lm_weight": settings.pop("lm_weight"), "encoding": inputs.encoding}
    before, scorers = wfst.read_nbest(lists, **reading), [inputs.scorer(path) for path in models]
    said = wfst.read_transcripts(reference, encoding=inputs.encoding) if reference else None
    if tune:
        truth = wfst.read_transcripts(tune[1], encoding=inputs.encoding)
        weights = wfst.tune_rescoring(wfst.read_nbest(tune[0], **reading), scorers, truth)
    else:
        shares = settings.pop("weights") or (1.0,) * len(models)
        weights = wfst.RescoringWeights(models=shares, **settings)
    after = wfst.rescore(before, scorers, weights)
    facts = asdict(weights)
    facts = {"weights": facts.pop("models"), **facts}
    if said is not None:
        for name, own in (("first_pass_wer", wfst.rescore(before, [])), ("wer", after)):
            facts[name] = wfst.error_rate(said, {n: best[0].words for n, best in own.items()}).wer
        facts["oracle_wer"] = nbest_oracle(said, after)
    write_transcripts({name: entries[0].words for name, entries in after.items()}, output)
    if nbest_lists:
        write_nbest(after, nbest_lists)
    if "-" not in outputs:
        print_facts(facts, inputs.as_json)
