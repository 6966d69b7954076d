"""The command that gives word error rates."""

from typing import Any

import click

import wfst
from wfst.cli.lm.options import TEXT_FORMATS
from wfst.cli.shared.program import (
    check_output,
    encoding_option,
    json_option,
    print_facts,
    quiet_option,
)


@click.command("score")
@click.argument("reference")
@click.argument("hypotheses")
@click.option(
    "--reference-format",
    type=TEXT_FORMATS,
    default="auto",
    help="Where REFERENCE has utterance ids: nowhere, in front (kaldi), or in brackets behind.",
)
@click.option(
    "--hypothesis-format", type=TEXT_FORMATS, default="auto", help="Where HYPOTHESES has them."
)
@click.option("--alignments", metavar="FILE", help="Write each utterance's alignment.")
@click.option("--nbest-lists", metavar="FILE", help="Also give the oracle WER of these lists.")
@click.option("--lattices", metavar="FILE", help="Also give the oracle WER of these lattices.")
@click.option(
    "--words", metavar="FILE", help="The words.txt of the lattices, or of integer hypotheses."
)
@click.option("--seed", type=int, default=0, show_default=True, help="Seeds the bootstrap.")
@encoding_option
@json_option
@quiet_option
def score_command(
    reference: str,
    hypotheses: str,
    alignments: str | None,
    nbest_lists: str | None,
    lattices: str | None,
    words: str | None,
    seed: int,
    encoding: str | None,
    as_json: bool,
    **formats: Any,
) -> None:
    """Give the word error rate, as a percentage.

    Each file is Kaldi's `text` (`id word word`), NIST's trn or Sphinx's (`word word (id)`), or
    plain lines, which are paired in order.
    """
    from wfst.decode.evaluation.error_rates import lattice_oracle, nbest_oracle, write_alignments
    from wfst.text.transcript_pairs import read_transcript_pair

    if lattices and (nbest_lists or not words):
        raise click.UsageError("for an oracle, give --nbest-lists, or --lattices and --words.")
    if alignments:
        check_output(alignments)
    table = wfst.read_symbols(words, encoding=encoding) if words else None
    said, heard = read_transcript_pair(
        reference, hypotheses, words=table, encoding=encoding, **formats
    )
    result = wfst.error_rate(said, heard, seed=seed)
    facts = {name: value for name, value in vars(result).items() if name != "alignments"}
    if nbest_lists:
        facts["oracle_wer"] = nbest_oracle(said, wfst.read_nbest(nbest_lists, encoding=encoding))
    if lattices and table is not None:
        facts["oracle_wer"] = lattice_oracle(said, lattices, table, encoding)
    if alignments:
        write_alignments(result, alignments)
    if alignments != "-":
        print_facts(facts, as_json)
