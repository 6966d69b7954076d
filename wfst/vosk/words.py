"""The words that a look-ahead graph can say, and how a grammar's words are matched to them."""

import numpy as np

from wfst.errors import InputError, bad_line
from wfst.files.reading import Source, fields
from wfst.fst.core import Fst
from wfst.fst.io import read_fst
from wfst.fst.symbols import (
    BACKOFF,
    EPSILON,
    SENTENCE_END,
    SENTENCE_START,
    UNKNOWN,
    SymbolTable,
    is_unknown,
    parse_label,
)
from wfst.graph.grammar import account_for_missing
from wfst.lm.acceptor import AcceptorGrammar
from wfst.lm.grammar import LOG_ZERO, Grammar
from wfst.lm.lookahead_grammar import GR_FILE, is_relabelled
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.tables import tables_of
from wfst.progress import logger
from wfst.spellings import spelled_like
from wfst.text.corpus import Corpus, with_words
from wfst.vosk.layout import HCL_FILE, RELABEL_FILE, Layout

_NOT_WORDS = (EPSILON, BACKOFF, SENTENCE_START, SENTENCE_END)


def is_any_unknown(word: str) -> bool:
    """Whether `word` is the unknown word, as we write it or as Vosk does."""
    return word[:1] in "<[" and word.lower() in ("<unk>", "[unk]")


def with_one_unknown(corpus: Corpus) -> Corpus:
    """Write each spelling of the unknown word as training does, so that they share their counts."""
    return with_words(corpus, [UNKNOWN if is_any_unknown(w) else w for w in corpus.vocabulary])


def lexicon_labels(layout: Layout, g: Fst, words: SymbolTable) -> SymbolTable:
    """Return the symbols that `HCLr.fst` writes, under its labels. `words` names G's outputs."""
    written = read_fst(layout.graph_file(HCL_FILE)).arcs["olabel"]
    labels = _input_labels(layout, g, words) if is_relabelled(g) else words
    numbers = np.fromiter(labels.values(), np.int64, len(labels))
    is_written = np.isin(numbers, written[written != 0]).tolist()
    kept = {word: n for (word, n), keep in zip(labels.items(), is_written, strict=True) if keep}
    if not kept.keys() - set(_NOT_WORDS):
        raise InputError(
            f"{layout.folder}: {HCL_FILE} writes no word of {GR_FILE}'s table, so they are not of "
            "one model. Unpack it again."
        )
    return SymbolTable(kept | {EPSILON: 0})


def _input_labels(layout: Layout, g: Fst, words: SymbolTable) -> dict[str, int]:
    """Find each word's label in `HCLr.fst` from G's arcs, and from Kaldi's `relabel` file."""
    ilabels, olabels = g.arcs["ilabel"], g.arcs["olabel"]
    outputs, first = np.unique(olabels, return_index=True)
    renumbered = dict(zip(outputs.tolist(), ilabels[first].tolist(), strict=True))
    renumbered.pop(0, None)
    silent = np.setdiff1d(ilabels[olabels == 0], [0])
    if len(silent) == 1 and BACKOFF in words:
        renumbered[words[BACKOFF]] = int(silent[0])
    listed = _read_pairs(layout)
    if all(listed.get(old, new) == new for old, new in renumbered.items()):  # Or it is stale.
        renumbered |= listed
    return {word: renumbered[label] for word, label in words.items() if label in renumbered}


def _read_pairs(layout: Layout) -> dict[int, int]:
    pairs: dict[int, int] = {}
    if layout.graph_file(RELABEL_FILE).exists():
        with Source(layout.graph_file(RELABEL_FILE)) as source:
            for number, text in source.lines():
                match [parse_label(field) for field in fields(text)]:
                    case [int(old), int(new)]:
                        pairs[old] = new
                    case _:
                        remedy = "Unpack the model again, or remove this file."
                        raise bad_line(source.name, number, text, "expected two labels", remedy)
    return pairs


def match_to_model(grammar: Grammar, labels: SymbolTable) -> dict[str, str]:
    """Map each word of the grammar that the model can say to the model's spelling of it.

    Every spelling of the unknown word is matched, however the model writes it. An n-gram can have
    only one word for a label: a spelling that its text had, rather than one that training added.
    """
    pairs = zip(grammar.vocabulary, spelled_like(grammar.vocabulary, labels), strict=True)
    matched = {w: spelling for w, spelling in pairs if spelling in labels and w not in _NOT_WORDS}
    unknowns = sorted(filter(is_any_unknown, grammar.vocabulary), key=is_unknown)
    spellings = sorted(filter(is_any_unknown, labels), key=is_unknown)
    if not spellings:
        return matched
    targets = {word: matched.pop(word, spellings[0]) for word in unknowns}
    if isinstance(grammar, NgramModel) and len(unknowns) > 1:
        unknowns.sort(key=lambda word: not _is_used(grammar, word))
        targets = {w: s for s, w in {targets[word]: word for word in unknowns[::-1]}.items()}
    return matched | targets


def _is_used(grammar: Grammar, word: str) -> bool:
    """Whether the grammar's text or author had `word`. Training adds `<unk>` in any case."""
    if not isinstance(grammar, NgramModel):
        return isinstance(grammar, AcceptorGrammar) or not is_unknown(word)
    number = grammar.word_numbers[word]
    unigrams, *longer = tables_of(grammar)
    if any(len(table.words) for table in longer):
        return any((table.words == number).any() for table in longer)
    scores, is_word = unigrams.log10_probs, unigrams.words[:, 0] == number
    return bool(scores[is_word].max() >= scores[~is_word & (scores > LOG_ZERO)].min(initial=0))


def missing_words(grammar: Grammar, labels: SymbolTable, max_missing: float) -> tuple[str, ...]:
    """Return the words that the model cannot say, with a warning, or an error above the limit."""
    matched = match_to_model(grammar, labels)
    lost = [word for word in grammar.vocabulary if is_any_unknown(word) and word not in matched]
    used = [word for word in lost if _is_used(grammar, word)]
    kept = next(filter(is_any_unknown, matched), None)
    if kept and used:
        logger.warning(
            "the n-gram model writes the unknown word as %s and as %s, and only the n-grams of the "
            "first are kept. Train it with one spelling, or give its text instead.",
            kept,
            " and ".join(used),
        )
    excused = {word: word for word in lost if kept or (is_unknown(word) and word not in used)}
    return account_for_missing(
        grammar,
        labels,
        matched | excused,
        max_missing,
        lexicon="the Vosk model",
        remedy="Write the words as the model does, with no digits or punctuation",
    )
