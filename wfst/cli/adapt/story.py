"""`wfst adapt story`: a model for each news story, and a second decoding with it."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from typing import Annotated

import click

import wfst
from wfst.cli.adapt.options import LangInputs, LangOptions
from wfst.cli.shared.commands import command, option_group
from wfst.cli.shared.decoder_options import SearchOptions
from wfst.cli.shared.fst_options import ClampPositive, GrammarOptions
from wfst.cli.shared.options import (
    PROBABILITY,
    Encoding,
    count_option,
    file_option,
    number_option,
    switch_option,
)
from wfst.cli.shared.printing import print_json, print_records
from wfst.cli.shared.text_options import HypothesisFormat, Treebanks
from wfst.cli.shared.usage import not_with, only_with


@option_group
class _StoryOptions:
    """How a story's documents are retrieved and mixed in."""

    documents: Annotated[int, count_option("--documents", 1000, "The most documents to retrieve.")]
    max_words: Annotated[
        int, count_option("--max-words", 300_000, "Stop retrieving at this many words of text.")
    ]
    feedback: Annotated[
        int, count_option("--feedback", 30, "How many top documents expand the query.", 0)
    ]
    treebanks: Treebanks
    sound_alikes: Annotated[
        bool,
        click.option(
            "--sound-alikes/--no-sound-alikes",
            default=True,
            show_default=True,
            help="Also add the index's words that are within a letter of words in the hypothesis.",
        ),
    ]
    weight: Annotated[
        float | None,
        click.option(
            "--weight",
            type=PROBABILITY,
            help="The retrieved text's interpolation weight.  [default: by EM]",
        ),
    ]
    clamp_positive: ClampPositive
    encoding: Encoding

    def adapter(
        self, model: str, index: str, inputs: LangInputs
    ) -> tuple[Callable[[list[Sequence[str]]], "wfst.Adaptation"], "wfst.DocumentIndex"]:
        """Read the model and the index side by side. Return a story's adapter, and the index."""
        from concurrent.futures import ThreadPoolExecutor
        from contextvars import copy_context

        grammars = GrammarOptions(None, self.clamp_positive, self.encoding)
        with ThreadPoolExecutor(1) as beside:
            base = beside.submit(copy_context().run, grammars.read_ngram, model, "adapted")
            documents, tagged = wfst.read_index(index), self.treebanks.read()
        adapt = partial(
            wfst.story_model,
            base.result(),
            documents,
            documents=self.documents,
            max_words=self.max_words,
            feedback=self.feedback,
            tagged=tagged,
            sound_alikes=self.sound_alikes,
            pronounced=None if inputs.g2p else inputs.lexicon.words,
            weight=self.weight,
        )
        return adapt, documents


@option_group
class _GraphOptions:
    """An acoustic model other than Kaldi's, if each story's decoder graph is to be built."""

    tied_states: Annotated[
        str | None, file_option("--tied-states", "Also build HCLG, from this tied-state table.")
    ]
    transitions: Annotated[
        str | None, file_option("--transitions", "The HMMs' transition probabilities, for HCLG.")
    ]
    tokens: Annotated[
        str | None, file_option("--tokens", "Also build TLG, from a CTC model's tokens.")
    ]
    encoding: Encoding

    def builder(self, is_needed: bool) -> "Callable[[wfst.Lang], wfst.DecoderGraph] | None":
        if self.tied_states and self.transitions and not self.tokens:
            hmms = wfst.read_hmms(self.tied_states, self.transitions, encoding=self.encoding)
            return partial(wfst.hmm_graph, hmms=hmms)
        if self.tied_states or self.transitions or (is_needed and not self.tokens):
            raise click.UsageError(
                "a graph needs --tied-states and --transitions, or --tokens, or --kaldi-model."
            )
        if self.tokens:
            return partial(wfst.ctc_graph, tokens=self.tokens, encoding=self.encoding)
        return None


@command("story")
@click.argument("lexicon")
@click.argument("model")
@click.argument("index")
@click.argument("hypotheses")
@file_option("--stories", "Lines of `utterance story`.  [default: all are one story]")
@switch_option("--segment", "Find the stories. HYPOTHESES must be in the order they were spoken.")
@number_option("--segment-penalty", 0.5, "Raise it for fewer, longer stories.", 0)
@click.option(
    "--scores", metavar="SCORES", help="Also decode each story again, from these acoustic scores."
)
def story_command(
    lexicon: str,
    model: str,
    index: str,
    hypotheses: str,
    stories: str | None,
    segment: bool,
    segment_penalty: float,
    scores: str | None,
    hypothesis_format: HypothesisFormat,
    story: _StoryOptions,
    graphs: _GraphOptions,
    search: SearchOptions,
    lang: LangOptions,
    encoding: Encoding,
) -> None:
    """Adapt MODEL to each story, from documents like its first-pass HYPOTHESES."""
    from wfst.files.writing import check_outside
    from wfst.recipe.stories import StoryJob, adapt_stories, read_stories

    check_outside(lang.output, [lexicon, model, index, hypotheses])
    only_with("--scores", scores, *(field.name for field in fields(search)))
    only_with("--segment", segment, "segment_penalty")
    not_with("--stories", stories, "segment")
    not_with("--kaldi-model", lang.kaldi.kaldi_model, "tied_states", "transitions", "tokens")
    if scores and lang.kaldi.lookahead:
        raise click.UsageError("--scores are decoded with HCLG, which --lookahead leaves out.")
    inputs = lang.read(lexicon, model)
    build_graph = inputs.build_graph or graphs.builder(is_needed=bool(scores))
    first_pass = wfst.read_transcripts(hypotheses, format=hypothesis_format, encoding=encoding)
    groups = read_stories(stories, first_pass, encoding) if stories else None
    adapt, documents = story.adapter(model, index, inputs)
    if segment:
        groups = wfst.segment_stories(first_pass, documents, penalty=segment_penalty)
    job = StoryJob(
        adapt=adapt,
        lexicon=inputs.lexicon,
        g2p=inputs.g2p,
        earlier=inputs.earlier,
        build_graph=build_graph,
        scores=dict(wfst.read_scores(scores, encoding=encoding)) if scores else None,
        decoding=search.decoder_options(),
    )
    summary = adapt_stories(job, first_pass, groups, lang.output)
    if lang.as_json:
        print_json({"output": lang.output, **summary})
    else:
        rows = summary.get("stories", {lang.output: summary})
        print_records([{"": name, **row} for name, row in rows.items()])
