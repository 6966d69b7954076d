"""`wfst rescore`: rerank n-best lists with further language models."""

from collections.abc import Mapping, Sequence
from functools import partial

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.decoder_options import InsertionPenalty
from wfst.cli.shared.fst_options import GrammarOptions, read_symbols_if_given
from wfst.cli.shared.options import (
    Encoding,
    Json,
    Numbers,
    file_option,
    number_option,
    output_option,
)
from wfst.cli.shared.printing import print_facts
from wfst.cli.shared.text_options import ReferenceFormat
from wfst.cli.shared.usage import check_outputs, not_with, only_with

_Lists = Mapping[str, Sequence["wfst.Hypothesis"]]


@command("rescore")
@click.argument("lists")
@click.argument("models", metavar="MODEL...", nargs=-1)
@output_option("HYPOTHESES", "The file to write, with each list's best hypothesis.")
@click.option("--weights", type=Numbers(float), help="A weight for each MODEL.  [default: 1 each]")
@number_option("--graph-weight", 1.0, "The weight of the first pass's graph costs. 0 removes them.")
@click.option(
    "--tune",
    nargs=2,
    metavar="LISTS REFERENCE",
    help="Find the weights and the insertion penalty on these development lists.",
)
@file_option("--reference", "Give the WER before and after, and the oracle WER.")
@file_option("--nbest-lists", "Also write the rescored lists.")
@number_option(
    "--lm-weight", 10.0, "For Kaldi's lists: the LM weight, the inverse of the acoustic scale.", 0
)
@file_option("--words", "The words.txt of Kaldi's lists, if their words are integers.")
def rescore_command(
    lists: str,
    models: tuple[str, ...],
    output: str,
    weights: tuple[float, ...] | None,
    graph_weight: float,
    insertion_penalty: InsertionPenalty,
    tune: tuple[str, str] | None,
    reference: str | None,
    reference_format: ReferenceFormat,
    nbest_lists: str | None,
    lm_weight: float,
    grammars: GrammarOptions,
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Rescore n-best LISTS, ours or Kaldi's, with grammars and endings models."""
    not_with("--tune", tune, "weights", "graph_weight", "insertion_penalty")
    only_with("--reference or --tune", reference or tune, "reference_format")
    check_outputs(output, nbest_lists or None)
    words = read_symbols_if_given(grammars.words, encoding)
    read_lists = partial(wfst.read_nbest, words=words, lm_weight=lm_weight, encoding=encoding)
    read_references = partial(wfst.read_transcripts, format=reference_format, encoding=encoding)
    before, scorers = read_lists(lists), [_read_scorer(path, grammars) for path in models]
    references = read_references(reference) if reference else None
    if tune:
        chosen = wfst.tune_rescoring(read_lists(tune[0]), scorers, read_references(tune[1]))
    else:
        chosen = wfst.RescoringWeights(
            models=weights or (1.0,) * len(models),
            graph_weight=graph_weight,
            insertion_penalty=insertion_penalty,
        )
    after = wfst.rescore(before, scorers, chosen)
    rates = {} if references is None else _error_rates(references, before, after)
    _write(after, output, nbest_lists)
    if "-" not in (output, nbest_lists):
        others = {name: value for name, value in vars(chosen).items() if name != "models"}
        print_facts({"weights": chosen.models, **others, **rates}, as_json)


def _read_scorer(path: str, grammars: GrammarOptions) -> "wfst.Grammar | wfst.EndingsModel":
    import zipfile

    return wfst.read_endings(path) if zipfile.is_zipfile(path) else grammars.read(path)


def _error_rates(
    references: Mapping[str, Sequence[str]], before: _Lists, after: _Lists
) -> dict[str, float]:
    from wfst.decode.evaluation.error_rates import nbest_oracle

    return {
        "first_pass_wer": wfst.error_rate(references, _best(wfst.rescore(before, []))).wer,
        "wer": wfst.error_rate(references, _best(after)).wer,
        "oracle_wer": nbest_oracle(references, after),
    }


def _write(lists: _Lists, output: str, nbest_lists: str | None) -> None:
    from wfst.decode.io.nbest import write_nbest
    from wfst.text.transcripts import write_transcripts

    write_transcripts(_best(lists), output)
    if nbest_lists:
        write_nbest(lists, nbest_lists)


def _best(lists: _Lists) -> dict[str, tuple[str, ...]]:
    return {name: hypotheses[0].words for name, hypotheses in lists.items()}
