"""The options of both passes, which `wfst decode` and `wfst tune` share."""

import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import wfst
from wfst.cli.shared.lexicon_options import skip_bad_lines_option
from wfst.cli.shared.program import (
    clamp_option,
    encoding_option,
    json_option,
    number_option,
    options,
    quiet_option,
    require_for,
)

if TYPE_CHECKING:
    from wfst.decode.batch import Utterances
    from wfst.decode.decoder_files import DecoderFiles


jobs_option = click.option(
    "--jobs", type=click.IntRange(1), help="Utterances at a time.  [default: one for each core]"
)
SEARCH_OPTIONS = (
    "lm_weight",
    "insertion_penalty",
    "beam",
    "max_active",
    "lattice_beam",
    "frame_rate",
)
search_options = options(
    click.option(
        "--lm-weight",
        type=click.FloatRange(0, min_open=True),
        help="What the scores are divided by.  [default: 10 for HMMs, 1 for CTC]",
    ),
    number_option("--insertion-penalty", 0.0, "A cost for each word."),
    number_option("--beam", 16.0, "How far behind the best a path may fall.", 0),
    click.option(
        "--max-active",
        type=click.IntRange(0),
        default=7000,
        show_default=True,
        help="The most states that go on from a frame. 0 is no limit.",
    ),
    number_option("--lattice-beam", 8.0, "How far behind the best the trellis's paths may be.", 0),
    number_option("--frame-rate", 100.0, "The scores' frames in a second.", 0),
)
decoder_options = options(
    click.argument("graph"),
    click.argument("scores"),
    search_options,
    click.option("--second-grammar", metavar="MODEL", help="The grammar of a second pass."),
    number_option("--unknown-penalty", 0.0, "A cost for a word that it lacks. inf forbids those."),
    click.option("--video", metavar="SCORES", help="The visual model's scores."),
    click.option("--visual-lexicon", metavar="FILE", help="The words in visyllables."),
    skip_bad_lines_option,
    click.option("--visual-states", metavar="FILE", help="The visual model's tied-state table."),
    click.option("--visual-transitions", metavar="FILE", help="Its transition probabilities."),
    number_option("--video-rate", 25.0, "The video's frames in a second.", 0),
    number_option("--asynchrony", 0.08, "Seconds between a word's edges in the two streams.", 0),
    number_option("--audio-weight", 1.0, "The sound's weight in the second pass.", 0),
    number_option("--video-weight", 1.0, "The video's weight.", 0),
    click.option("--words", metavar="FILE", help="The graph's words.txt, if it is not beside it."),
    jobs_option,
    clamp_option,
    encoding_option,
    json_option,
    quiet_option,
)
_VISUAL_FILES = ("video", "visual_lexicon", "visual_states", "visual_transitions")


def decoder_inputs(
    settings: dict[str, Any],
) -> tuple["DecoderFiles", "Utterances", "Utterances | None"]:
    """Return the decoder that `settings` describe, unopened, with the scores and the video."""
    from wfst.decode.decoder_files import DecoderFiles

    video, *visual = given = [settings.pop(name) for name in _VISUAL_FILES]
    if any(given) and not all(given):
        raise click.UsageError(
            "--video, --visual-lexicon, --visual-states and --visual-transitions go together."
        )
    has_second = bool(settings["second_grammar"])
    for option in ("video_rate", "asynchrony", "video_weight", "skip_bad_lines"):
        require_for(option, bool(video), "--video")
    require_for("unknown_penalty", has_second, "--second-grammar")
    require_for("audio_weight", has_second or bool(video), "--second-grammar or --video")

    def place(name: str | None) -> Any:
        """Another machine has another working directory."""
        is_remote = click.get_current_context().params.get("scheduler")
        return name and (Path(name).absolute() if is_remote else Path(name))

    encoding = settings.pop("encoding")
    scores = wfst.read_scores(settings.pop("scores"), encoding=encoding)
    utterances = itertools.chain([next(scores)], scores)  # A wrong file is refused at once.
    frames = dict(wfst.read_scores(video, encoding=encoding)) if video else None
    files = DecoderFiles(
        **{name: place(settings.pop(name)) for name in ("graph", "words", "second_grammar")},
        visual=tuple(map(place, visual)) if video else (),
        timing=(settings.pop("video_rate"), settings.pop("asynchrony")),
        encoding=encoding,
        clamp_positive=settings.pop("clamp_positive"),
        skip_bad_lines=settings.pop("skip_bad_lines"),
        options=settings | {"max_active": settings["max_active"] or None},
    )
    return files, utterances, frames
