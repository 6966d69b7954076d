"""`wfst adapt`: new words, the document index, and daily and story models."""

import contextlib
from functools import partial
from pathlib import Path
from typing import Any

import click

import wfst
from wfst.cli.lm.options import Inputs, common_options, corpus_options, tagged_option
from wfst.cli.shared.decoder_options import SEARCH_OPTIONS, search_options
from wfst.cli.shared.lexicon_options import lexicon_options, take_lexicon_options
from wfst.cli.shared.program import (
    clamp_option,
    count_option,
    number_option,
    options,
    output_option,
    print_facts,
    print_json,
    print_table,
    require_for,
    show,
)
from wfst.files.inputs import unrecorded


@click.group("adapt")
def group() -> None:
    """Keep a recogniser current: new words, vocabularies, and daily and story models."""


_lang_options = options(
    output_option("DIR", "The folder to write: lm.arpa, the lexicon and lang."),
    click.option("--g2p", metavar="MODEL", help="Guess the pronunciations that are lacking."),
    click.option("--lang", metavar="LANG", help="The lang whose numbering and options to keep."),
    lexicon_options,
    common_options,
)


class _LangInputs(Inputs):
    """Also takes the lexicon, and `_lang_options`, out of `settings`."""

    def __init__(self, settings: dict[str, Any], lexicon: str, model: str | None) -> None:
        from wfst.files.writing import check_folder
        from wfst.recipe.adapted import MANIFEST, earlier_lang

        layout = take_lexicon_options(settings)
        super().__init__(settings)
        self.output, g2p = settings.pop("output"), settings.pop("g2p")
        check_folder(self.output, MANIFEST.owned_files)
        self.earlier = earlier_lang(settings.pop("lang"), model)
        self.entries = wfst.read_lexicon(lexicon, encoding=self.encoding, **layout)
        self.g2p = wfst.read_g2p(g2p) if g2p else None

    def write(self, model: "wfst.Grammar", facts: dict[str, Any]) -> None:
        from wfst.files.writing import atomic_folder
        from wfst.recipe.adapted import MANIFEST, write_adapted

        with atomic_folder(self.output, MANIFEST.owned_files) as new:
            write_adapted(new, model, self.entries, self.g2p, self.earlier)
            MANIFEST.write_listing(new, facts)
        print_facts({"output": self.output, **wfst.info(model), **facts}, self.as_json)


@group.command("add-words")
@click.argument("entries", metavar="LEXICON")
@click.argument("model")
@click.argument("new_words", metavar="WORDS")
@click.option(
    "--probability",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    help="For words that WORDS gives none.  [default: the model's median]",
)
@click.option("--like", metavar="WORD", help="Or let those be like this word.")
@clamp_option
@_lang_options
def add_words_command(
    entries: str,
    model: str,
    new_words: str,
    probability: float | None,
    like: str | None,
    **settings: Any,
) -> None:
    """Add WORDS to a lexicon and an ARPA model, and compile them with the old word numbers.

    A line of WORDS is `word`, `word 1e-5` or `word like other`, and may end in `= its phones`.
    """
    from wfst.recipe.adapted import MODEL_FILE, default_lang

    if probability and like:
        raise click.UsageError("give --probability or --like, not both.")
    inputs = _LangInputs(settings, entries, model)
    given = wfst.read_new_words(new_words, encoding=inputs.encoding)
    placed = {new.word for new in given if new.probability or new.like}
    given = [
        n if n.word in placed else n._replace(probability=probability, like=like) for n in given
    ]
    # A folder may gain words in place: its new model has every n-gram of its old one.
    is_update = Path(model).resolve() == Path(inputs.output, MODEL_FILE).resolve()
    with unrecorded() if is_update else contextlib.nullcontext():
        old = inputs.ngram(model, "given new words")
    inputs.earlier = inputs.earlier or default_lang(inputs.entries)
    inputs.entries, grown = wfst.add_words(inputs.entries, old, given, g2p=inputs.g2p)
    inputs.g2p = None  # The old words that have no pronunciation stay as they were.
    inputs.write(grown, {"added": len(grown.vocabulary) - len(old.vocabulary)})


@group.command("index")
@click.argument("documents", nargs=-1, required=True)
@output_option("INDEX", "The index to make, or to add to.")
@click.option("--language", metavar="pt|ro|ru|en", help="Normalise the text, which is raw.")
@click.option("--date", help="For documents that have none: 2010-03-08.")
@click.option("--stop-words", metavar="FILE", help="Words to ignore, besides the commonest.")
@common_options
def index_command(
    documents: tuple[str, ...], output: str, stop_words: str | None, as_json: bool, **reading: Any
) -> None:
    """Add DOCUMENTS to an index: JSON Lines with id, date and text, text files, or folders."""
    from wfst.adapt.index import MANIFEST
    from wfst.files.writing import check_folder
    from wfst.text.words import read_word_list

    check_folder(output, MANIFEST.owned_files)
    with unrecorded():
        earlier = wfst.read_index(output) if Path(output, MANIFEST.file).exists() else None
    stops = read_word_list(stop_words, encoding=reading["encoding"]) if stop_words else []
    texts = wfst.read_documents(documents, **reading)
    index = wfst.index_documents(texts, into=earlier, stop_words=stops)
    index.write(output)
    added = len(index) - len(earlier or ())
    print_facts({"documents": len(index), "added": added, "words": len(index.vocabulary)}, as_json)


@group.command("day")
@click.argument("entries", metavar="LEXICON")
@click.argument("index")
@click.option("--date", required=True, help="The day: 2010-03-08.")
@click.option("--general", metavar="TEXT", multiple=True, required=True, help="The large text.")
@click.option("--in-domain", metavar="TEXT", multiple=True, required=True, help="Transcripts.")
@count_option("--days", 7, "The window of documents, which ends with the day.")
@count_option("--size", 57_000, "The vocabulary's words.")
@count_option("--order", 4, "The general model's order. The others' is at most 3.")
@tagged_option
@click.option("--recognized", metavar="CTM", multiple=True, help="To find the weights on.")
@number_option("--confidence", 0.915, "What those words' confidence must exceed.", 0)
@number_option("--threshold", 1e-9, "The mixture's pruning threshold.", 0)
@corpus_options
@_lang_options
def day_command(
    entries: str,
    index: str,
    general: tuple[str, ...],
    in_domain: tuple[str, ...],
    recognized: tuple[str, ...],
    **settings: Any,
) -> None:
    """Build a day's vocabulary, model and lang from two texts and the latest documents."""
    require_for("confidence", bool(recognized), "--recognized")
    inputs = _LangInputs(settings, entries, None)
    heard = [
        own for path in recognized for own in wfst.read_ctm(path, encoding=inputs.encoding).values()
    ]
    documents, tagged = wfst.read_index(index), inputs.word_classes()
    texts = inputs.corpus(general), inputs.corpus(in_domain)
    day = wfst.daily_model(
        *texts, documents, tagged=tagged, recognized=heard if recognized else None, **settings
    )
    inputs.write(day.model, {"weights": day.weights, "documents": len(day.documents)})


@group.command("story")
@click.argument("entries", metavar="LEXICON")
@click.argument("model")
@click.argument("index")
@click.argument("hypotheses")
@click.option("--stories", metavar="FILE", help="Lines of `utterance story`.  [default: all one]")
@count_option("--documents", 1000, "The most documents to retrieve.")
@count_option("--max-words", 300_000, "Take no more once they have this many words.")
@count_option("--feedback", 30, "The documents that expand the query.", 0)
@tagged_option
@click.option(
    "--sound-alikes/--no-sound-alikes",
    default=True,
    show_default=True,
    help="Also bring in the index's words that the hypothesis nearly spells.",
)
@click.option(
    "--weight",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    help="The retrieved text's share of the mixture.  [default: by EM]",
)
@click.option("--tied-states", metavar="FILE", help="With --transitions: also build HCLG.")
@click.option("--transitions", metavar="FILE", help="That model's probabilities.")
@click.option("--tokens", metavar="FILE", help="Or also build TLG.")
@click.option("--scores", metavar="SCORES", help="Also decode each story again.")
@search_options
@clamp_option
@_lang_options
def story_command(
    entries: str, model: str, index: str, hypotheses: str, stories: str | None, **settings: Any
) -> None:
    """Adapt MODEL to each story, from documents like its first-pass HYPOTHESES."""
    from concurrent.futures import ThreadPoolExecutor
    from contextvars import copy_context

    from wfst.files.writing import check_outside
    from wfst.recipe.stories import StoryJob, adapt_stories, read_stories

    check_outside(settings["output"], [entries, model, index, hypotheses])
    scores, decoding = settings.pop("scores"), _decoding(settings)
    inputs = _LangInputs(settings, entries, model)
    build_graph = _graph_builder(settings, bool(scores), inputs.encoding)
    first_pass = wfst.read_transcripts(hypotheses, encoding=inputs.encoding)
    groups = read_stories(stories, first_pass, inputs.encoding) if stories else None
    with ThreadPoolExecutor(1) as beside:
        base = beside.submit(copy_context().run, inputs.ngram, model, "adapted")
        documents, settings["tagged"] = wfst.read_index(index), inputs.word_classes()
    settings["pronounced"] = None if inputs.g2p else inputs.entries.words
    job = StoryJob(
        adapt=partial(wfst.story_model, base.result(), documents, **settings),
        lexicon=inputs.entries,
        g2p=inputs.g2p,
        earlier=inputs.earlier,
        build_graph=build_graph,
        scores=dict(wfst.read_scores(scores, encoding=inputs.encoding)) if scores else None,
        decoding=decoding,
    )
    summary = adapt_stories(job, first_pass, groups, inputs.output)
    if inputs.as_json:
        print_json({"output": inputs.output, **summary})
    else:
        rows = summary.get("stories", {inputs.output: summary})
        names = [name.replace("_", " ") for name in next(iter(rows.values()))]
        print_table([["", *names], *([n, *map(show, row.values())] for n, row in rows.items())])


def _decoding(settings: dict[str, Any]) -> dict[str, Any]:
    for name in SEARCH_OPTIONS:
        require_for(name, bool(click.get_current_context().params["scores"]), "--scores")
    chosen = {name: settings.pop(name) for name in SEARCH_OPTIONS}
    return chosen | {"max_active": chosen["max_active"] or None}


def _graph_builder(settings: dict[str, Any], is_needed: bool, encoding: str | None) -> Any:
    states, moves, tokens = (settings.pop(n) for n in ("tied_states", "transitions", "tokens"))
    if bool(states) != bool(moves) or (states and tokens) or (is_needed and not (states or tokens)):
        raise click.UsageError("a graph needs --tied-states and --transitions, or else --tokens.")
    if states:
        return partial(wfst.hmm_graph, hmms=wfst.read_hmms(states, moves, encoding=encoding))
    return partial(wfst.ctc_graph, tokens=tokens, encoding=encoding) if tokens else None
