"""The command that gives word error rates."""

import click

import wfst
from wfst.cli.common import encoding_option, json_option, print_facts, quiet_option


@click.command("score")
@click.argument("reference")
@click.argument("hypotheses")
@click.option("--alignments", metavar="FILE", help="Write each utterance's alignment.")
@click.option("--nbest-lists", metavar="FILE", help="Also give the oracle WER of these lists.")
@click.option("--lattices", metavar="FILE", help="Also give the oracle WER of these lattices.")
@click.option("--words", metavar="FILE", help="The words.txt of the lattices.")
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
) -> None:
    """Give the word error rate, as a percentage. Lines are `utterance word word ...`."""
    from wfst.decode.scoring import lattice_oracle, nbest_oracle, write_alignments
    from wfst.files.writing import check_file

    if bool(lattices) != bool(words) or (lattices and nbest_lists):
        raise click.UsageError("for an oracle, give --nbest-lists, or --lattices and --words.")
    if alignments:
        check_file(alignments, filter(None, (reference, hypotheses, nbest_lists, lattices, words)))
    said, heard = (
        wfst.read_transcripts(path, encoding=encoding) for path in (reference, hypotheses)
    )
    result = wfst.error_rate(said, heard, seed=seed)
    facts = {name: value for name, value in vars(result).items() if name != "alignments"}
    if nbest_lists:
        facts["oracle_wer"] = nbest_oracle(said, wfst.read_nbest(nbest_lists, encoding=encoding))
    if lattices and words:
        table = wfst.read_symbols(words, encoding=encoding)
        facts["oracle_wer"] = lattice_oracle(said, lattices, table, encoding)
    if alignments:
        write_alignments(result, alignments)
    if alignments != "-":
        print_facts(facts, as_json)
