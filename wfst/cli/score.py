"""`wfst score`: word error rates."""

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.fst_options import read_symbols_if_given
from wfst.cli.shared.options import Encoding, Json, count_option, file_option
from wfst.cli.shared.printing import print_facts
from wfst.cli.shared.text_options import HypothesisFormat, ReferenceFormat
from wfst.cli.shared.usage import check_outputs


@command("score")
@click.argument("reference")
@click.argument("hypotheses")
@file_option("--alignments", "Write each utterance's alignment with its reference.")
@file_option("--nbest-lists", "Also give the oracle WER of these n-best lists.")
@file_option("--lattices", "Also give the oracle WER of these lattices.")
@file_option("--words", "The words.txt of the lattices, or of integer hypotheses.")
@count_option("--seed", 0, "The random seed of the bootstrap confidence interval.", low=None)
def score_command(
    reference: str,
    hypotheses: str,
    alignments: str | None,
    nbest_lists: str | None,
    lattices: str | None,
    words: str | None,
    seed: int,
    reference_format: ReferenceFormat,
    hypothesis_format: HypothesisFormat,
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Give the word error rate (WER), as a percentage.

    Each file is Kaldi's `text` (`id word word`), NIST's trn or Sphinx's (`word word (id)`), or
    plain lines, which are paired in order.
    """
    from wfst.decode.evaluation.error_rates import write_alignments

    if lattices and (nbest_lists or not words):
        raise click.UsageError("for an oracle, give --nbest-lists, or --lattices and --words.")
    check_outputs(alignments or None)
    table = read_symbols_if_given(words, encoding)
    references, recognized = wfst.read_transcript_pair(
        reference,
        hypotheses,
        reference_format=reference_format,
        hypothesis_format=hypothesis_format,
        words=table,
        encoding=encoding,
    )
    result = wfst.error_rate(references, recognized, seed=seed)
    facts = {name: value for name, value in vars(result).items() if name != "alignments"}
    if nbest_lists:
        lists = wfst.read_nbest(nbest_lists, encoding=encoding)
        facts["oracle_wer"] = wfst.nbest_oracle(references, lists)
    if lattices and table is not None:
        facts["oracle_wer"] = wfst.lattice_oracle(references, lattices, table, encoding=encoding)
    if alignments:
        write_alignments(result, alignments)
    if alignments != "-":
        print_facts(facts, as_json)
