"""The `wfst lm` commands that train a model on plain text."""

from typing import TYPE_CHECKING, Annotated, Literal, TypedDict

import click

import wfst
from wfst.cli.lm.options import (
    CueOptions,
    Cutoffs,
    Order,
    SmoothingOptions,
    VocabularyOptions,
    write_and_describe,
)
from wfst.cli.shared.commands import command, option_group
from wfst.cli.shared.options import (
    PROBABILITY,
    Json,
    Scheduler,
    Size,
    choice_option,
    count_option,
    number_option,
    output_option,
)
from wfst.cli.shared.printing import print_facts
from wfst.cli.shared.text_options import CorpusOptions, StemmerLanguage
from wfst.cli.shared.usage import as_usage_error, check_outputs, not_with, only_with
from wfst.process import map_large_arrays

if TYPE_CHECKING:
    from wfst.lm.grammar import Forced
    from wfst.lm.ngram.training.smoothing import Smoothing
    from wfst.lm.word_pair.model import Weights


class _NgramArguments(TypedDict):
    """What `train_ngram` and `train_arpa` both take."""

    order: int
    smoothing: "Smoothing"
    interpolate: bool | None
    cutoffs: tuple[int, ...]
    katz_threshold: int
    vocabulary: set[str] | None
    top: int | None
    min_count: int | None
    vocab_type: Literal[0, 1, 2]
    oov_fraction: float
    cues: list[str]
    force_backoff: "Forced | None"
    force_backoff_unk: "Forced | None"


@option_group
class _NgramOptions:
    order: Order
    method: SmoothingOptions
    cutoffs: Cutoffs
    katz_threshold: Annotated[
        int, count_option("--katz-threshold", 6, "The highest count that katz discounts.", 2)
    ]
    vocabulary: VocabularyOptions
    vocab_type: Annotated[
        Literal[0, 1, 2],
        count_option(
            "--vocab-type",
            1,
            "0: closed vocabulary. 1: <unk> is trained like any word. "
            "2: <unk> gets a share of the unigrams' discounted mass.",
            low=0,
            high=2,
        ),
    ]
    oov_fraction: Annotated[
        float,
        click.option(
            "--oov-fraction",
            type=PROBABILITY,
            default=0.5,
            show_default=True,
            help="The share that <unk> gets under --vocab-type 2.",
        ),
    ]
    context: CueOptions

    def check(self) -> None:
        from wfst.lm.ngram.training.settings import check_options

        with as_usage_error():
            check_options(self.order, self.method.smoothing, self.method.interpolate, self.cutoffs)
        only_with("--smoothing katz", self.method.smoothing == "katz", "katz_threshold")
        only_with("--vocab-type 2", self.vocab_type == 2, "oov_fraction")

    def read(self) -> _NgramArguments:
        return _NgramArguments(
            order=self.order,
            smoothing=self.method.smoothing,
            interpolate=self.method.interpolate,
            cutoffs=self.cutoffs,
            katz_threshold=self.katz_threshold,
            vocabulary=self.vocabulary.read(),
            top=self.vocabulary.top,
            min_count=self.vocabulary.min_count,
            vocab_type=self.vocab_type,
            oov_fraction=self.oov_fraction,
            cues=self.context.read(),
            force_backoff=self.context.force_backoff,
            force_backoff_unk=self.context.force_backoff_unk,
        )


@option_group
class _ShardingOptions:
    memory: Annotated[
        int | None,
        click.option("--memory", type=Size(), help="Stay within this, by counting on disk: 2G."),
    ]
    scheduler: Scheduler
    jobs: Annotated[
        int | None,
        click.option("--jobs", type=click.IntRange(1), help="Tasks at a time, under --memory."),
    ]
    temp: Annotated[
        str | None,
        click.option(
            "--temp",
            metavar="DIR",
            help="Where the counts go on disk.  [default: beside the model]",
        ),
    ]


@command("train")
@click.argument("text", nargs=-1, required=True)
@output_option("MODEL.arpa", "The ARPA file to write.")
def train_command(
    text: tuple[str, ...],
    output: str,
    ngram: _NgramOptions,
    sharding: _ShardingOptions,
    corpora: CorpusOptions,
    as_json: Json,
) -> None:
    """Train an n-gram model on text or transcripts, a sentence to a line, or on CoNLL-U."""
    ngram.check()
    not_with("--scheduler", sharding.scheduler, "jobs")
    only_with("--memory", sharding.memory, "jobs")
    only_with("--memory or --scheduler", sharding.memory or sharding.scheduler, "temp")
    check_outputs(output)
    arguments = ngram.read()
    if not (sharding.memory or sharding.scheduler):
        map_large_arrays()
        write_and_describe(wfst.train_ngram(corpora.read(text), **arguments), output, as_json)
        return
    counts = wfst.train_arpa(
        text,
        output,
        memory=sharding.memory,
        scheduler=sharding.scheduler,
        jobs=sharding.jobs,
        temp=sharding.temp,
        lowercase=corpora.lowercase,
        punctuation=corpora.keep_punctuation,
        split_contractions=corpora.split_contractions,
        format=corpora.text_format,
        encoding=corpora.encoding,
        **arguments,
    )
    if output != "-":
        facts = {"kind": "ngram", "order": len(counts), "words": counts[0], "ngrams": counts}
        print_facts(facts, as_json)


@command("word-pair")
@click.argument("text", nargs=-1, required=True)
@output_option("MODEL", "The grammar to write.")
@choice_option(
    "--weights",
    "uniform unigram raw-unigram",
    "The probabilities of a word's successors: equal, or their unigram probabilities, "
    "renormalised or not.",
)
def word_pair_command(
    text: tuple[str, ...],
    output: str,
    weights: "Weights",
    vocabulary: VocabularyOptions,
    corpora: CorpusOptions,
    as_json: Json,
) -> None:
    """Train a word-pair grammar, which allows only the text's bigrams."""
    check_outputs(output)
    allowed = vocabulary.read()
    grammar = wfst.train_word_pair(
        corpora.read(text),
        weights=weights,
        vocabulary=allowed,
        top=vocabulary.top,
        min_count=vocabulary.min_count,
    )
    write_and_describe(grammar, output, as_json)


@command("endings")
@click.argument("text", nargs=-1, required=True)
@output_option("MODEL", "The model to write.")
@number_option("--l2", 1.0, "The strength of the L2 regularisation.", 0)
@count_option("--iterations", 40, "The most iterations of L-BFGS.")
def endings_command(
    text: tuple[str, ...],
    output: str,
    language: StemmerLanguage,
    l2: float,
    iterations: int,
    corpora: CorpusOptions,
    as_json: Json,
) -> None:
    """Train a maximum-entropy model of word endings, for `wfst rescore`."""
    check_outputs(output)
    model = wfst.train_endings(corpora.read(text), language, l2=l2, iterations=iterations)
    model.write(output)
    if output != "-":
        print_facts({"endings": len(model.endings)}, as_json)
