"""The stages that make and evaluate grammars. Each fills `folder`, and returns its figures."""

from pathlib import Path
from typing import Any

import numpy as np

from wfst.files.inputs import unrecorded
from wfst.fst.io import write_fst
from wfst.fst.symbols import EPSILON, extended
from wfst.graph.lang.grammars import read_grammar
from wfst.graph.lang.slot_files import read_slot
from wfst.lm.evaluation import evaluate
from wfst.lm.grammar import Grammar
from wfst.lm.hybrid.structure import read_structure
from wfst.lm.hybrid.training import train_hybrid
from wfst.lm.hybrid.tuning import tune_hybrid
from wfst.lm.ngram.layers import from_layers, layers_of
from wfst.lm.ngram.model import NgramModel, as_ngram
from wfst.lm.ngram.tables import with_suffixes
from wfst.lm.ngram.training.in_memory import train_ngram
from wfst.lm.ngram.training.sharded.pipeline import train_arpa
from wfst.lm.pruning import prune as pruned
from wfst.lm.slots import fill_slots
from wfst.lm.word_pair.model import train_word_pair
from wfst.lm.writing import write_grammar
from wfst.recipe.stages import Facts
from wfst.recipe.steps.extra_steps import with_extra
from wfst.recipe.steps.lexicon_steps import source_lexicon
from wfst.report.branching import successor_counts, summarize_branching
from wfst.report.info import info
from wfst.spellings import spelled_like
from wfst.text.corpus import read_corpus
from wfst.text.normalization.normalizer import normalize_file
from wfst.text.tagged import read_tagged
from wfst.text.words import checked_words, read_word_list, words_in_all

TEXT_FILE, FILLED_FILE = "text.txt", "filled.fst"
FILES = {"ngram": "lm.arpa", "file": "lm.arpa", "word-pair": "pairs.json", "hybrid": "hybrid"}


def normalize(folder: Path, paths: list[Path], **options: Any) -> Facts:
    """Normalise raw text into one file."""
    sentences, words = normalize_file(paths, folder / TEXT_FILE, **options)
    return {"sentences": sentences, "words": words}


def make_grammar(
    folder: Path,
    kind: str,
    encoding: str | None,
    prune: float | None = None,
    prune_size: int | None = None,
    extra: dict[str, Any] | None = None,
    **options: Any,
) -> Facts:
    """Train or read a grammar of this `kind`, mix in `extra` and prune if asked, and write it."""
    highest_order = None
    if kind == "file":
        grammar = read_grammar(options["path"], encoding=encoding)
        highest_order = options.get("order")
    else:
        text, lexicon = options.pop("text"), options.pop("lexicon")
        lists = [set(source_lexicon(**lexicon).words)] if lexicon else []
        if "vocab" in options:
            lists.append(set(read_word_list(options.pop("vocab"), encoding=encoding)))
        options["vocabulary"] = words_in_all(lists)
        if "memory" in options:
            if prune is None and prune_size is None and not extra:
                train_arpa(output=folder / FILES[kind], **text, **options)
                return {}
            train_arpa(output=(unpruned := folder / "unpruned.arpa"), **text, **options)
            with unrecorded():  # It is a temporary file, and no input of the build.
                grammar = read_grammar(unpruned)
            unpruned.unlink()
        else:
            grammar = _trained(kind, text, options)
    if extra:
        grammar = with_extra(grammar, **extra)
    if prune is not None or prune_size is not None:
        grammar = pruned(grammar, threshold=prune, size=prune_size)
    if highest_order:
        grammar = _truncated(as_ngram(grammar, "cut to an order"), highest_order)
    write_grammar(grammar, folder / FILES[info(grammar)["kind"]])
    return {}


def fill_grammar(
    folder: Path, grammar: Path, slots: dict[str, Path], encoding: str | None
) -> Facts:
    """Fill a grammar's slots, and write the result as an acceptor with its words."""
    fillers = {word: read_slot(path, encoding=encoding) for word, path in slots.items()}
    filled = fill_slots(read_grammar(grammar, encoding=encoding), fillers)
    table = extended({}, [EPSILON, *filled.vocabulary, *filled.auxiliaries])
    write_fst(
        filled.automaton(table).with_symbols(table, table), folder / FILLED_FILE, symbols=True
    )
    return {}


def _truncated(model: NgramModel, order: int) -> NgramModel:
    """Drop the n-grams above `order`, as SRILM's `ngram -order` does on reading a model."""
    if model.order <= order:
        return model
    return from_layers(model.vocabulary, layers_of(with_suffixes(model))[:order])


def _trained(kind: str, text: dict[str, Any], options: dict[str, Any]) -> Grammar:
    if kind == "ngram":
        return train_ngram(read_corpus(**text), **options)
    if kind == "word-pair":
        return train_word_pair(read_corpus(**text), **options)
    reading: dict[str, Any] = {
        key: options.pop(key) for key in ("factors", "columns") if key in options
    }
    if isinstance(options.get("structure"), Path):
        options["structure"] = read_structure(options["structure"])
        reading.setdefault("factors", options["structure"].factors)
    reading |= text | {"lowercase": text.get("lowercase") is not False}
    del reading["format"]  # Tagged text has no utterance ids.
    if options.pop("auto", False):
        reading.setdefault("factors", None)
        return tune_hybrid(read_tagged(**reading), **options)
    return train_hybrid(read_tagged(**reading), **options)


def evaluate_grammar(
    folder: Path, grammar: Path, texts: dict[str, dict[str, Any]], encoding: str | None
) -> Facts:
    """Return a grammar's size and branching factors, and its perplexity and OOVs on `texts`."""
    model = read_grammar(grammar, encoding=encoding)
    facts: Facts = {"grammar": info(model), "texts": {}}
    facts["grammar"].pop("branching_histogram", None)
    facts["grammar"]["words"] = len(checked_words(model.vocabulary, "the grammar"))
    if (counts := successor_counts(model)) is not None:
        facts["branching"] = summarize_branching(counts)
    for part, reading in texts.items():
        corpus = read_corpus(**reading)
        figures = vars(evaluate(model, corpus))
        facts["texts"][part] = {k: v for k, v in figures.items() if not isinstance(v, np.ndarray)}
        counted = zip(corpus.word_counts().tolist(), corpus.vocabulary, strict=True)
        known = set(spelled_like(model.vocabulary, corpus.vocabulary))
        missing = sorted((-count, word) for count, word in counted if word not in known)
        facts["texts"][part]["commonest_oovs"] = {word: -count for count, word in missing[:12]}
    return facts
