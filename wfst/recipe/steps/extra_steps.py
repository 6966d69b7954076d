"""A recipe's [extra]: a user's own text and words, added to a grammar and a lexicon."""

from pathlib import Path
from typing import Any

from wfst.adapt.new_words import with_median_words
from wfst.files.reading import Source
from wfst.files.writing import join_lines
from wfst.graph.lang.grammars import read_grammar
from wfst.lexicon.formats.kaldi_dict import PhoneLists
from wfst.lexicon.formats.reading import load_lexicon
from wfst.lexicon.formats.writing import lexicon_lines
from wfst.lexicon.model import Lexicon, renamed
from wfst.lm.grammar import Grammar
from wfst.lm.ngram.model import as_ngram
from wfst.lm.ngram.operations.mixture import mix
from wfst.lm.ngram.training.in_memory import train_ngram
from wfst.lm.writing import write_grammar
from wfst.recipe.stages import Facts
from wfst.recipe.steps.lexicon_steps import source_lexicon
from wfst.text.corpus import read_corpus

MODEL_FILE, WORDS_FILE, LEXICON_FILE = "lm.arpa", "words.txt", "lexicon.txt"


def make_extra(
    folder: Path,
    text: dict[str, Any] | None,
    lexicon: Path | None,
    source: dict[str, Any] | None,
    encoding: str | None,
    **training: Any,
) -> Facts:
    """Write the text's model, and the checked entries and their words. An empty file gives none."""
    facts = {"sentences": 0, "words": 0}
    if lexicon and source and not _is_blank(lexicon, encoding):
        entries = _read_entries(lexicon, source_lexicon(**source), encoding)
        (folder / LEXICON_FILE).write_bytes(join_lines(lexicon_lines(entries, "kaldi")))
        (folder / WORDS_FILE).write_bytes(join_lines(entries.words))
        facts["words"] = len(entries.words)
    if text and (paths := [path for path in text["paths"] if not _is_blank(path, encoding)]):
        reading: dict[str, Any] = text | {"paths": paths}
        corpus = read_corpus(**reading)
        # Closed, since a small text would give the unknown word a large probability.
        options: dict[str, Any] = {"smoothing": "witten-bell", "vocab_type": 0} | training
        write_grammar(train_ngram(corpus, **options), folder / MODEL_FILE)
        facts["sentences"] = len(corpus)
    return facts


def _is_blank(path: Path, encoding: str | None) -> bool:
    with Source(path, encoding) as source:
        return next(source.lines(), None) is None


def _read_entries(path: Path, base: Lexicon, encoding: str | None) -> Lexicon:
    """Read lines of a word and its phones, each of which must be one of `base`'s."""
    groups = base.groups.silence + base.groups.speech if base.groups else ()
    phones = frozenset(base.phones).union(*groups)
    with Source(path, encoding) as source:
        entries = load_lexicon(source, "kaldi", lists=PhoneLists(phones=phones))
    return renamed(entries, base.words, ())


def with_extra(grammar: Grammar, model: Path, words: Path, weight: float) -> Grammar:
    """Mix in the text's `model`, and add the `words` that are still lacking. Each may be absent."""
    if model.exists():
        grammar = mix([grammar, read_grammar(model)], [1 - weight, weight])
    if words.exists():
        listed = words.read_bytes().decode().split("\n")[:-1]
        grammar = with_median_words(as_ngram(grammar, "given new words"), listed)
    return grammar
