"""The commands that decode and tune, and the one that simulates their input."""

from dataclasses import asdict
from typing import Any

import click

import wfst
from wfst.cli.lm.options import Inputs, common_options, corpus_options
from wfst.cli.shared.decoder_options import decoder_inputs, decoder_options
from wfst.cli.shared.lexicon_options import lexicon_options, take_lexicon_options
from wfst.cli.shared.program import (
    Numbers,
    check_output,
    number_option,
    output_option,
    print_facts,
    print_json,
    require_distinct,
    require_for,
    scheduler_option,
)
from wfst.errors import counted, examples


@click.command("decode")
@output_option("HYPOTHESES", "The file to write, with lines of `utterance word word ...`.")
@click.option("--ctm", metavar="FILE", help="Also write each word's time and confidence.")
@click.option("--nbest-lists", metavar="FILE", help="Also write the best few word sequences.")
@click.option(
    "--nbest", type=click.IntRange(1), default=10, show_default=True, help="How many of those."
)
@click.option("--lattices", metavar="FILE", help="Also write a Kaldi text archive of lattices.")
@click.option(
    "--determinize/--no-determinize",
    default=True,
    show_default=True,
    help="Give the lattices one path for each word sequence, as Kaldi's tools assume.",
)
@decoder_options
@scheduler_option
def decode_command(
    output: str, nbest: int, jobs: int | None, scheduler: str | None, as_json: bool, **settings: Any
) -> None:
    """Find the words of each utterance.

    GRAPH is a folder from `wfst graph`. SCORES holds natural-log likelihoods, a row for each frame:
    a .npy or .npz file, a matrix as text, a folder of matrices, or a Kaldi ark or scp.
    """
    from wfst.decode.decoder_files import decode_on_cluster

    extras = {name: settings.pop(name) for name in ("ctm", "nbest_lists", "lattices")}
    require_for("nbest", bool(extras["nbest_lists"]), "--nbest-lists FILE")
    require_for("determinize", bool(extras["lattices"]), "--lattices FILE")
    determinize = settings.pop("determinize")
    outputs = [output, *filter(None, extras.values())]
    require_distinct(outputs)
    for path in outputs:
        check_output(path)
    if not any([*extras.values(), settings["second_grammar"], settings["video"]]):
        settings["lattice_beam"] = 0  # Only the best path is wanted, and that is faster.
    require_for("jobs", not scheduler, "leaving out --scheduler")
    files, utterances, video = decoder_inputs(settings)
    if scheduler:
        results = decode_on_cluster(files, utterances, video, scheduler)
    else:
        results = files.open().decode_all(utterances, video, jobs=jobs)
    summary = wfst.write_decodings(
        results, output, nbest_size=nbest, determinize=determinize, **extras
    )
    if "-" not in outputs:
        counts = {"unfinished": len(summary.unfinished), "failed": len(summary.failed)}
        print_facts(asdict(summary) | ({} if as_json else counts), as_json)
    if failed := summary.failed:
        raise wfst.InputError(
            f"{counted(len(failed), 'utterance')} could not be decoded: {examples(failed)}. "
            f"The other results are in {output}."
        )


@click.command("tune")
@decoder_options
@click.argument("reference")
@click.option("--lm-weights", type=Numbers(float), help="[default: half to twice --lm-weight]")
@click.option("--insertion-penalties", type=Numbers(float), help="[default: -2 to 2]")
@click.option("--video-weights", type=Numbers(float), help="[default: 0 to 8]")
def tune_command(reference: str, jobs: int | None, as_json: bool, **settings: Any) -> None:
    """Find the weights with the lowest WER on a development set, decoding it once."""
    names = ("lm_weights", "insertion_penalties", "video_weights")
    grid = {name: settings.pop(name) for name in names}
    require_for("video_weights", bool(settings["video"]), "--video")
    said = wfst.read_transcripts(reference, encoding=settings["encoding"])
    files, utterances, video = decoder_inputs(settings)
    result = wfst.tune_decoder(files.open(), utterances, said, video, jobs=jobs, **grid)
    facts = result.best._asdict() | {"oracle_wer": result.oracle_wer}
    if as_json:
        print_json(facts | {"trials": [trial._asdict() for trial in result.trials]})
    else:
        print_facts({k: v for k, v in facts.items() if video or k != "video_weight"}, False)


@click.command("simulate")
@click.argument("lexicon")
@click.argument("text", nargs=-1, required=True)
@output_option("DIR", "The folder to write.")
@click.option(
    "--language",
    metavar="en-US|en-GB|pt-PT|pt-BR|FILE",
    help="Also make video, from these visemes.",
)
@number_option("--noise", 1.0, "The sound's noise, against a spread of 1 among its states.", 0)
@number_option("--visual-noise", 1.0, "The video's.", 0)
@click.option("--seed", type=int, default=0, show_default=True, help="Seeds every draw.")
@lexicon_options
@corpus_options
@common_options
def simulate_command(lexicon: str, text: tuple[str, ...], output: str, **settings: Any) -> None:
    """Make simulated scores for TEXT, and their models, to try decoding with no speech at hand."""
    from wfst.files.writing import check_folder
    from wfst.simulation.simulation import MANIFEST

    require_for("visual_noise", bool(settings["language"]), "--language")
    layout = take_lexicon_options(settings)
    inputs = Inputs(settings)
    check_folder(output, MANIFEST.owned_files)
    entries = wfst.read_lexicon(lexicon, encoding=inputs.encoding, **layout)
    simulation = wfst.simulate(inputs.corpus(text), entries, **settings)
    simulation.write(output)
    facts = {"output": output, "utterances": len(simulation.references), "simulated": True}
    print_facts(facts, inputs.as_json)


COMMANDS = (decode_command, tune_command, simulate_command)
