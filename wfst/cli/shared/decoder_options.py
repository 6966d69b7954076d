"""The options of the decoder's two passes, for `decode`, `tune` and `adapt story`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import click

import wfst
from wfst.cli.shared.commands import option_group
from wfst.cli.shared.dynamic_options import RunTimeOptions
from wfst.cli.shared.fst_options import ClampPositive, RuleOptions
from wfst.cli.shared.lexicon_options import SkipBadLines
from wfst.cli.shared.options import (
    Encoding,
    NumberOrAuto,
    count_option,
    file_option,
    number_option,
)
from wfst.cli.shared.usage import only_with, was_given

if TYPE_CHECKING:
    from wfst.decode.batch import Utterances
    from wfst.decode.decoder_files import DecoderFiles, DecoderOptions, VisualFiles

Jobs = Annotated[
    int | None,
    click.option(
        "--jobs",
        type=click.IntRange(1),
        help="How many utterances to decode at a time.  [default: one for each core]",
    ),
]
InsertionPenalty = Annotated[
    float, number_option("--insertion-penalty", 0.0, "The word insertion penalty: a cost per word.")
]


@option_group
class SearchOptions:
    """The first pass's weights and pruning."""

    lm_weight: Annotated[
        float | None,
        click.option(
            "--lm-weight",
            type=click.FloatRange(0, min_open=True),
            help="The language-model weight, the inverse of Kaldi's acoustic scale.  "
            "[default: 10 for HMMs, 1 for CTC and chain models]",
        ),
    ]
    insertion_penalty: InsertionPenalty
    beam: Annotated[
        float, number_option("--beam", 16.0, "The decoding beam. Wider is slower and safer.", 0)
    ]
    max_active: Annotated[
        int,
        count_option("--max-active", 7000, "The most active states per frame, or 0 for all.", 0),
    ]
    lattice_beam: Annotated[
        float,
        number_option(
            "--lattice-beam", 8.0, "The lattice keeps the paths within this cost of the best.", 0
        ),
    ]
    frame_rate: Annotated[
        float, number_option("--frame-rate", 100.0, "The acoustic scores' frames per second.", 0)
    ]

    def decoder_options(self) -> "DecoderOptions":
        from wfst.decode.decoder_files import DecoderOptions

        return DecoderOptions(
            lm_weight=self.lm_weight,
            insertion_penalty=self.insertion_penalty,
            beam=self.beam,
            max_active=self.max_active,
            lattice_beam=self.lattice_beam if was_given("lattice_beam") else None,
            frame_rate=self.frame_rate,
        )


@option_group
class VideoOptions:
    """The visual stream, and how it is joined with the sound."""

    video: Annotated[
        str | None,
        click.option("--video", metavar="SCORES", help="The visual model's log likelihoods."),
    ]
    visual_lexicon: Annotated[
        str | None, file_option("--visual-lexicon", "The lexicon in visyllables.")
    ]
    skip_bad_lines: SkipBadLines
    visual_states: Annotated[
        str | None, file_option("--visual-states", "The visual model's tied-state table.")
    ]
    visual_transitions: Annotated[
        str | None,
        file_option("--visual-transitions", "The visual model's transition probabilities."),
    ]
    video_rate: Annotated[
        float, number_option("--video-rate", 25.0, "The video's frames per second.", 0)
    ]
    asynchrony: Annotated[
        float,
        number_option(
            "--asynchrony", 0.08, "The most seconds between a word's audio and video boundaries.", 0
        ),
    ]
    video_weight: Annotated[
        float | str,
        click.option(
            "--video-weight",
            type=NumberOrAuto(),
            default=1.0,
            show_default=True,
            help="The video's stream weight. auto weighs each frame of both streams by its "
            "reliability, and auto:2 takes the video to be twice as reliable.",
        ),
    ]
    fusion: Annotated[
        Literal["rescore", "joint"] | None,
        click.option(
            "--fusion",
            type=click.Choice(["rescore", "joint"]),
            help="Whether the video only rescores the words that the sound proposed, or takes part "
            "in the first pass. In noise, joint is far better.  "
            "[default: joint with --video-weight auto, or else rescore]",
        ),
    ]
    video_offset: Annotated[
        float | str | None,
        click.option(
            "--video-offset",
            type=NumberOrAuto(),
            help="How many seconds late the video is. auto finds that.  "
            "[default: auto with --video-weight auto, or else 0]",
        ),
    ]
    realign: Annotated[
        float | None,
        click.option(
            "--realign",
            type=click.FloatRange(0, 1),
            help="How many seconds a word's edge may move after the first pass, its sound being "
            "aligned afresh.  [default: 0.08, or 0 for plain rescoring at fixed weights]",
        ),
    ]

    def files(self, path_of: Callable[[str], Path]) -> "VisualFiles | None":
        from wfst.decode.decoder_files import VisualFiles

        if self.video and self.visual_lexicon and self.visual_states and self.visual_transitions:
            return VisualFiles(
                lexicon=path_of(self.visual_lexicon),
                tied_states=path_of(self.visual_states),
                transitions=path_of(self.visual_transitions),
                frame_rate=self.video_rate,
                asynchrony=self.asynchrony,
                skip_bad_lines=self.skip_bad_lines,
            )
        if self.video or self.visual_lexicon or self.visual_states or self.visual_transitions:
            raise click.UsageError(
                "--video, --visual-lexicon, --visual-states and --visual-transitions go together."
            )
        only_with("--video", False, "video_rate", "asynchrony", "video_weight", "skip_bad_lines")
        only_with("--video", False, "fusion", "video_offset", "realign")
        return None


@option_group
class TwoPassOptions:
    """Everything about a decoder but its graph."""

    search: SearchOptions
    run_time: RunTimeOptions
    rule_options: RuleOptions
    second_grammar: Annotated[
        str | None,
        click.option(
            "--second-grammar", metavar="MODEL", help="Rescore the lattice with this grammar."
        ),
    ]
    unknown_penalty: Annotated[
        float,
        number_option(
            "--unknown-penalty", 0.0, "A cost per word that the second grammar lacks, or inf."
        ),
    ]
    visual: VideoOptions
    audio_weight: Annotated[
        float,
        number_option(
            "--audio-weight",
            1.0,
            "The audio's stream weight, beside the video or a second grammar.",
            0,
        ),
    ]
    words: Annotated[
        str | None, file_option("--words", "The graph's words.txt, if it is not beside it.")
    ]
    model: Annotated[
        str | None,
        file_option("--model", "The final.mdl of a graph that Kaldi built, if it is not above it."),
    ]
    clamp_positive: ClampPositive
    encoding: Encoding

    def files(
        self,
        graph: str,
        *,
        best_path_only: bool = False,
        is_remote: bool = False,
        reject: bool | float = False,
        rules: str | None = None,
    ) -> "DecoderFiles":
        """Check the options, and describe the decoder without opening it."""
        from wfst.decode.decoder_files import DecoderFiles

        def path_of(name: str) -> Path:
            """Another machine has another working directory."""
            return Path(name).absolute() if is_remote else Path(name)

        visual = self.visual.files(path_of)
        grammars = self.run_time.grammar or self.second_grammar or rules
        only_with("--grammar or another grammar's file", grammars, "rule", "max_depth")
        only_with("--second-grammar", self.second_grammar, "unknown_penalty")
        only_with("--second-grammar or --video", self.second_grammar or visual, "audio_weight")
        return DecoderFiles(
            graph=path_of(graph),
            words=path_of(self.words) if self.words else None,
            model=path_of(self.model) if self.model else None,
            second_grammar=path_of(self.second_grammar) if self.second_grammar else None,
            visual=visual,
            run_time=self.run_time.files(path_of),
            rules=path_of(rules) if rules else None,
            rule=self.rule_options.rule,
            max_depth=self.rule_options.max_depth,
            encoding=self.encoding,
            clamp_positive=self.clamp_positive,
            best_path_only=best_path_only,
            options=replace(
                self.search.decoder_options(),
                unknown_penalty=self.unknown_penalty,
                audio_weight=self.audio_weight,
                video_weight=self.visual.video_weight,
                fusion=self.visual.fusion,
                video_offset=self.visual.video_offset,
                realign=self.visual.realign,
                reject=reject,
            ),
        )

    def read_scores(self, path: str) -> tuple["Utterances", "Utterances | None"]:
        """Return the audio's scores and the video's. A wrong file is refused at once."""
        from wfst.decode.io.scores import ScoreFile

        audio, video = ScoreFile(path, self.encoding), self.visual.video
        return audio, dict(wfst.read_scores(video, encoding=self.encoding)) if video else None
