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
    SymbolTable,
    is_unknown,
    parse_label,
)
from wfst.graph.grammar import account_for_missing
from wfst.lm.grammar import Grammar
from wfst.lm.lookahead_grammar import GR_FILE, is_relabelled
from wfst.spellings import spelled_like
from wfst.vosk.layout import HCL_FILE, RELABEL_FILE, Layout

_NOT_WORDS = (EPSILON, BACKOFF, SENTENCE_START, SENTENCE_END)


def is_any_unknown(word: str) -> bool:
    """Whether `word` is the unknown word, as we write it or as Vosk does."""
    return word[:1] in "<[" and word.lower() in ("<unk>", "[unk]")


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

    One unknown word is matched, however each side writes it. Of a text's `[unk]` and the `<unk>`
    that training adds, that is the first.
    """
    pairs = zip(grammar.vocabulary, spelled_like(grammar.vocabulary, labels), strict=True)
    matched = {w: spelling for w, spelling in pairs if spelling in labels and w not in _NOT_WORDS}
    unknowns = sorted(filter(is_any_unknown, grammar.vocabulary), key=is_unknown)
    if unknowns and unknowns[0] not in matched:
        for spelling in sorted(filter(is_any_unknown, labels), key=is_unknown)[:1]:
            matched = {word: other for word, other in matched.items() if other != spelling}
            matched[unknowns[0]] = spelling
    return matched


def missing_words(grammar: Grammar, labels: SymbolTable, max_missing: float) -> tuple[str, ...]:
    """Return the words that the model cannot say, with a warning, or an error above the limit."""
    # Training adds `<unk>` to every vocabulary, so its loss is no news.
    excused = {word: word for word in grammar.vocabulary if is_unknown(word)}
    return account_for_missing(
        grammar,
        labels,
        match_to_model(grammar, labels) | excused,
        max_missing,
        lexicon="the Vosk model",
        remedy="Write the words as the model does, with no digits or punctuation",
    )
