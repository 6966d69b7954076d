"""`wfst tune`: the decoder's weights, from a development set."""

import click

import wfst
from wfst.cli.shared.commands import command, compile_on_an_idle_core
from wfst.cli.shared.decoder_options import Jobs, TwoPassOptions
from wfst.cli.shared.options import Json, Numbers, switch_option
from wfst.cli.shared.printing import print_facts, print_json
from wfst.cli.shared.text_options import ReferenceFormat
from wfst.cli.shared.usage import only_with


@command("tune")
@click.argument("graph")
@click.argument("scores")
@click.argument("reference")
@click.option(
    "--lm-weights",
    type=Numbers(float),
    help="The language-model weights to try.  [default: half to twice --lm-weight]",
)
@click.option(
    "--insertion-penalties",
    type=Numbers(float),
    help="The word insertion penalties to try.  [default: -2 to 2]",
)
@click.option(
    "--video-weights",
    type=Numbers(float),
    help="The video weights to try, or with --video-weight auto its gains.  "
    "[default: 0 to 8, or an eighth to 8 times the gain]",
)
@switch_option("--widen", "If the best value is the first or last tried, go on beyond it.")
def tune_command(
    graph: str,
    scores: str,
    reference: str,
    lm_weights: tuple[float, ...] | None,
    insertion_penalties: tuple[float, ...] | None,
    video_weights: tuple[float, ...] | None,
    widen: bool,
    reference_format: ReferenceFormat,
    passes: TwoPassOptions,
    jobs: Jobs,
    as_json: Json,
) -> None:
    """Find the decoder's weights with the lowest WER on a development set, decoding it once."""
    only_with("--video", passes.visual.video, "video_weights")
    compile_on_an_idle_core("decoder", jobs)
    files = passes.files(graph)
    references = wfst.read_transcripts(reference, format=reference_format, encoding=passes.encoding)
    audio, video = passes.read_scores(scores)
    result = wfst.tune_decoder(
        files.open(),
        audio,
        references,
        video,
        lm_weights=lm_weights,
        insertion_penalties=insertion_penalties,
        video_weights=video_weights,
        widen=widen,
        jobs=jobs,
    )
    facts = result.best._asdict() | {"oracle_wer": result.oracle_wer}
    if as_json:
        print_json(facts | {"trials": [trial._asdict() for trial in result.trials]})
    else:
        print_facts({k: v for k, v in facts.items() if video or k != "video_weight"}, False)
