"""The `wfst lm` commands for hybrid class grammars."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import click

import wfst
from wfst.cli.lm.options import (
    Order,
    SmoothingOptions,
    VocabularyOptions,
    check_hybrid_output,
    write_and_describe,
)
from wfst.cli.shared.commands import command, option_group
from wfst.cli.shared.options import (
    Encoding,
    Json,
    choice_option,
    count_option,
    items,
    number_option,
    output_option,
    switch_option,
)
from wfst.cli.shared.printing import print_facts, print_json, print_table, show
from wfst.cli.shared.text_options import CorpusFormat, CorpusOptions, KeepPunctuation
from wfst.cli.shared.usage import check_outputs, not_with, only_with

if TYPE_CHECKING:
    from wfst.lm.hybrid.selection import Criterion
    from wfst.lm.hybrid.training import Borrowing

_History = Annotated[
    int, count_option("--history", 2, "How many earlier classes predict a class.", high=4)
]


@option_group
class _TaggedOptions:
    """How to read tagged text."""

    factors: Annotated[
        str | None,
        click.option(
            "--factors",
            metavar="NAMES",
            help="The tags that make up a word's class: pos,gender,number.  [default: pos]",
        ),
    ]
    columns: Annotated[
        str,
        click.option(
            "--columns",
            metavar="NAMES",
            default="word,pos,lemma",
            show_default=True,
            help="The columns of text that is not CoNLL-U.",
        ),
    ]
    lowercase: Annotated[
        bool,
        click.option(
            "--lowercase/--keep-case",
            default=True,
            show_default=True,
            help="Put the text in lower case.",
        ),
    ]
    keep_punctuation: KeepPunctuation
    encoding: Encoding

    def read(
        self, paths: Sequence[str], default: Sequence[str] | None = ("pos",)
    ) -> "wfst.TaggedCorpus":
        """Read `paths`, with the `default` factors unless --factors names others."""
        return wfst.read_tagged(
            paths,
            items(self.factors) if self.factors else default,
            columns=items(self.columns),
            lowercase=self.lowercase,
            punctuation=self.keep_punctuation,
            encoding=self.encoding,
        )

    def read_words(self, paths: Sequence[str]) -> "wfst.Corpus":
        """Read the words of text that may be tagged, in columns too, or plain."""
        from wfst.files.kinds import Kind
        from wfst.files.reading import Source

        if os.path.isfile(paths[0]):  # noqa: PTH113
            with Source(paths[0], self.encoding) as source:
                lines = source.opening.split("\n")
            if (
                source.kind is not Kind.CONLLU
                and all(" " not in line for line in lines[:20])
                and "\t" in source.opening
            ):
                return self.read(paths, None).corpus
        return wfst.read_corpus(
            paths,
            lowercase=self.lowercase,
            punctuation=self.keep_punctuation,
            encoding=self.encoding,
        )


@command("hybrid")
@click.argument("tagged", nargs=-1, required=True)
@output_option("MODEL", "The folder to write.")
@count_option("--word-history", 1, "How many earlier words predict a word.", high=8)
@click.option(
    "--structure",
    metavar="joint|factored|FILE",
    default="joint",
    show_default=True,
    help="How the factors depend on each other. A FILE comes from `wfst lm select`.",
)
@count_option("--frequent", 0, "Give this many commonest words a class of their own each.", 0)
@click.option(
    "--borrow", metavar="TAGGED", multiple=True, help="A larger text, to borrow statistics from."
)
@click.option(
    "--borrow-classes",
    type=click.Choice(["interpolate", "backoff", "normalized-backoff"]),
    help="How to combine the larger text's class n-grams with those of TAGGED.",
)
@switch_option("--borrow-words", "Re-estimate the rarest word n-grams from the larger text.")
@click.option(
    "--tune",
    metavar="TAGGED",
    multiple=True,
    help="Held-out text, for --auto or to weight the larger text on. For --auto it needs no tags.",
)
@switch_option(
    "--auto",
    "Choose among all factors, or --factors, and choose the histories, --frequent and the "
    "smoothing. Without --tune, a tenth of TAGGED is held out for that.",
)
@count_option("--mix", 8, "With --auto, the most models to interpolate.")
def hybrid_command(
    tagged: tuple[str, ...],
    output: str,
    history: _History,
    word_history: int,
    structure: str,
    frequent: int,
    borrow: tuple[str, ...],
    borrow_classes: "Borrowing | None",
    borrow_words: bool,
    tune: tuple[str, ...],
    auto: bool,
    mix: int,
    reading: _TaggedOptions,
    method: SmoothingOptions,
    vocabulary: VocabularyOptions,
    as_json: Json,
) -> None:
    """Train a hybrid class grammar on CoNLL-U or TreeTagger columns."""
    from wfst.lm.hybrid.tuning import CHOSEN_OPTIONS

    check_hybrid_output(output)
    only_with("--auto", auto, "mix")
    not_with("--auto", auto, *CHOSEN_OPTIONS, "borrow", "borrow_classes", "borrow_words")
    if auto:
        text = reading.read(tagged, None)
        grammar = wfst.tune_hybrid(
            text,
            reading.read_words(tune) if tune else None,
            mix=mix,
            vocabulary=vocabulary.read(),
            top=vocabulary.top,
            min_count=vocabulary.min_count,
        )
        write_and_describe(grammar, output, as_json, {"sentences": len(text.corpus)})
        return
    selected = _read_structure(structure)
    factors = selected.factors if selected else ("pos",)
    large, held_out = (reading.read(paths, factors) if paths else None for paths in (borrow, tune))
    text = reading.read(tagged, factors)
    grammar = wfst.train_hybrid(
        text,
        structure=selected or structure,
        history=history,
        word_history=word_history,
        smoothing=method.smoothing,
        interpolate=method.interpolate,
        frequent=frequent,
        vocabulary=vocabulary.read(),
        top=vocabulary.top,
        min_count=vocabulary.min_count,
        borrow=large,
        borrow_classes=borrow_classes,
        borrow_words=borrow_words,
        tune=held_out,
    )
    write_and_describe(grammar, output, as_json, {"sentences": len(text.corpus)})


def _read_structure(name: str) -> "wfst.Structure | None":
    """Return None for a structure that is built in."""
    if name in ("joint", "factored"):
        return None
    if not Path(name).exists():
        raise click.UsageError("--structure is joint, factored, or a file from `lm select`.")
    return wfst.read_structure(name)


@command("tag")
@click.argument("model")
@click.argument("text", nargs=-1, required=True)
@output_option("OUT.conllu", "The tagged text to write.")
def tag_command(
    model: str,
    text: tuple[str, ...],
    output: str,
    text_format: CorpusFormat,
    keep_punctuation: KeepPunctuation,
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Tag text, a sentence to a line, with a hybrid grammar's classes.

    The tags are better if the text still has its capitals.
    """
    check_outputs(output)
    grammar = wfst.read_grammar(model, encoding=encoding)
    corpus = wfst.read_corpus(
        text, lowercase=False, punctuation=keep_punctuation, format=text_format, encoding=encoding
    )
    tagged = wfst.tag(grammar, corpus)
    wfst.write_tagged(tagged, output)
    if output != "-":
        sentences = len(tagged.corpus)
        print_facts({"sentences": sentences, "words": len(tagged.tags) - sentences}, as_json)


def _parse_size(context: click.Context, option: click.Parameter, text: str) -> object:
    count: Callable[..., object] = click.IntRange(0)
    if "=" not in text:
        return count(text, option, context)
    pairs = [item.partition("=") for item in items(text)]
    sizes = {name.lower(): count(number, option, context) for name, _, number in pairs}
    if len(sizes) < len(pairs):
        raise click.BadParameter("a factor is named twice.")
    return sizes


@command("select")
@click.argument("tagged", nargs=-1, required=True)
@click.option("-o", "--output", metavar="FILE", help="Write the structure, for `lm hybrid`.")
@click.option(
    "--independent",
    metavar="NAMES",
    default="",
    help="Factors that depend only on their own past.  [default: the first]",
)
@choice_option(
    "--criterion", "utility mid miq", "Weighted utility, or mRMR's difference or quotient."
)
@click.option(
    "--size",
    metavar="N|FACTOR=N,...",
    type=str,
    default=2,
    show_default=True,
    callback=_parse_size,
    help="How many predictors each factor gets: one number, or as in gender=1,number=3.",
)
@switch_option("--together", "Predict the dependent factors jointly, as one.")
@switch_option("--current", "Let a factor also depend on the same word's earlier factors.")
@click.option(
    "--lambda",
    "lambda_",
    type=click.FloatRange(0, 1),
    default=1.0,
    show_default=True,
    help="The weight of cross-context information in the utility.",
)
@number_option("--gamma", 0.0, "The relevance threshold.", 0)
@number_option("--eta", 0.0, "The redundancy threshold.", 0)
def select_command(
    tagged: tuple[str, ...],
    output: str | None,
    independent: str,
    criterion: "Criterion",
    size: int | dict[str, int],
    together: bool,
    current: bool,
    lambda_: float,
    gamma: float,
    eta: float,
    history: _History,
    reading: _TaggedOptions,
    as_json: Json,
) -> None:
    """Choose by mutual information which factors a class model depends on."""
    if not reading.factors:
        raise click.UsageError("give two or more --factors, such as pos,gender,number.")
    only_with("--criterion utility", criterion == "utility", "lambda_", "gamma", "eta")
    check_outputs(output or None)
    selection = wfst.select_structure(
        reading.read(tagged),
        independent=items(independent),
        history=history,
        size=size,
        criterion=criterion,
        together=together,
        current=current,
        lambda_=lambda_,
        gamma=gamma,
        eta=eta,
    )
    if output:
        wfst.write_structure(selection.structure, output)
    if output != "-" and as_json:
        table = [row._asdict() for row in selection.table]
        print_json({"structure": selection.structure.as_json(), "table": table})
    elif output != "-":
        print_table([selection.table[0]._fields, *([*map(show, row)] for row in selection.table)])


@command("project")
@click.argument("model")
@output_option("OUT.arpa", "The ARPA file to write.")
@count_option("--sample-words", 20_000_000, "How many words to sample from the grammar.")
@count_option("--seed", 0, "The random seed.", 0)
@click.option("--test", metavar="TEXT", multiple=True, help="Give both models' perplexity on this.")
def project_command(
    model: str,
    output: str,
    order: Order,
    sample_words: int,
    seed: int,
    test: tuple[str, ...],
    corpora: CorpusOptions,
    as_json: Json,
) -> None:
    """Approximate a hybrid grammar by a plain ARPA n-gram."""
    check_outputs(output)
    grammar = wfst.read_grammar(model, encoding=corpora.encoding)
    held_out, facts = corpora.read_if_given(test), dict[str, object]()
    projected = wfst.project(grammar, order=order, sample_words=sample_words, seed=seed)
    if held_out:
        for name, scorer in (("hybrid_perplexity", grammar), ("perplexity", projected)):
            result = wfst.evaluate(scorer, held_out)
            facts |= {name: result.perplexity_with_oov, f"{name}_without_oov": result.perplexity}
    write_and_describe(projected, output, as_json, facts)
