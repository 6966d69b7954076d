"""Give a small Vosk model another grammar.

Vosk composes `HCLr.fst` with `Gr.fst` while it decodes, so only `Gr.fst` has to be made anew. It is
written in `HCLr.fst`'s labels, with a table of every word that the model can say. Vosk numbers the
phrases of a run-time grammar by that table, so those go on working for all of its words.
"""

from pathlib import Path
from typing import Any, cast

import numpy as np

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source
from wfst.files.writing import atomic_folder, join_lines, writing
from wfst.fst.algorithms import sort_arcs
from wfst.fst.core import Fst
from wfst.fst.formats.binary import write_binary, write_ngram
from wfst.fst.formats.ngram import ContextTree
from wfst.fst.io import load_fst
from wfst.fst.symbols import BACKOFF, SENTENCE_END, SENTENCE_START, SymbolTable
from wfst.graph.acoustic.decoder_graph import table_file
from wfst.graph.grammar import grammar_fst
from wfst.graph.options import MISSING_WORDS_FILE
from wfst.lm.grammar import Grammar
from wfst.lm.lookahead_grammar import GR_FILE, as_backoff_model, lookahead_grammar, output_words
from wfst.lm.ngram.context_tree import context_tree
from wfst.lm.ngram.model import NgramModel, check_can_end
from wfst.lm.ngram.operations.mixture import mix
from wfst.lm.ngram.tables import assemble, tables_of
from wfst.lm.ngram.training.in_memory import train_ngram
from wfst.progress import logger, stage
from wfst.public import public
from wfst.text.corpus import Text, as_corpus
from wfst.vosk.edits import digests_of, keep_edits
from wfst.vosk.layout import (
    MANIFEST,
    WORDS_FILE,
    Layout,
    check_destination,
    copy_acoustic_parts,
    find_layout,
)
from wfst.vosk.words import (
    is_any_unknown,
    lexicon_labels,
    match_to_model,
    missing_words,
    with_one_unknown,
)


@public
def adapt_vosk_model(
    model: StrPath,
    grammar: Grammar | Text,
    folder: StrPath,
    *,
    mix_weight: float | None = None,
    remove_oov: bool = False,
    max_missing: float = 0.5,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Write a copy of a small Vosk model that has another grammar.

    The copy has no `rescore` or `rnnlm` folder, since those hold the old grammar. Words that the
    model cannot say are dropped, and listed in its `missing_words.txt`. Files that were edited
    in an earlier output at `folder`, such as `conf/model.conf`, are kept.

    Args:
        model: The folder of an unpacked model that has `HCLr.fst` and `Gr.fst`. It is not changed.
        grammar: Any grammar, or sentences on which to run `train_ngram` with its defaults.
        folder: Where the new model appears, whole or not at all.
        mix_weight: The share of `grammar` in a mixture with the model's own, above 0 and up to 1.
            Both must be n-grams. By default the model's own grammar is not used.
        remove_oov: Whether to leave out the unknown word, so that Vosk never answers `[unk]`.
        max_missing: The share of the grammar that may be dropped for words that cannot be said.
        encoding: The code page of a model whose words are not Unicode.

    Returns:
        As `wfst vosk --json` prints them: the new `Gr.fst`'s `type`, `states`, `arcs`, `bytes` and
        `words`, the number of `model_words`, the `missing_words`, and the parts `left_out`.

    Raises:
        InputError: `model` is no Vosk model or has only a static graph, too much of the grammar
            cannot be said, or a grammar that is to be mixed is no n-gram.
        OutputError: `folder` cannot be written, overlaps `model`, or was not made by this function.
            Or a file there was edited, and this run would change it too.
    """
    if mix_weight is not None and not 0 < mix_weight <= 1:
        raise InputError("`mix_weight` is the new grammar's share: above 0, and at most 1.")
    if not 0 <= max_missing <= 1:
        raise InputError("`max_missing` is a share, from 0 to 1.")
    layout = find_layout(model)
    check_destination(layout, folder)
    if hasattr(grammar, "automaton"):
        new = cast(Grammar, grammar)
    else:
        new = train_ngram(with_one_unknown(as_corpus(grammar)))
    new = as_backoff_model(new) or new
    is_mixed = mix_weight not in (None, 1)
    if is_mixed and not isinstance(new, NgramModel):
        raise InputError(
            f"`mix_weight` needs an n-gram model or text, and {new!r} is neither.\n"
            "Draw sentences from it with `wfst lm sample`, and give those."
        )
    labels, own = _read_model(layout, is_mixed, encoding)
    missing = missing_words(new, labels, max_missing)
    if own and mix_weight and isinstance(new, NgramModel):
        new = mix([_respelled(part, labels) for part in (new, own)], [mix_weight, 1 - mix_weight])
    used = {
        word: labels[spelling]
        for word, spelling in match_to_model(new, labels).items()
        if not (remove_oov and is_any_unknown(word))
    }
    with stage(f"Building {GR_FILE}"):
        g = _build_g(new, used, labels)
    return _write_model(layout, g, labels, missing, folder)


def _read_model(
    layout: Layout, with_grammar: bool, encoding: str | None
) -> tuple[SymbolTable, NgramModel | None]:
    """Return the labels of the words that the model can say, and its grammar if that is wanted."""
    path = layout.graph_file(GR_FILE)
    with stage("Reading the Vosk model") as progress, Source(path, encoding) as source:
        source.expect("an FST", Kind.FST)
        g = load_fst(source, encoding=encoding)
        if not (words := output_words(g, path, encoding)):
            raise InputError(
                f"{path} has no word table, and there is no {WORDS_FILE} beside it. "
                "Unpack the model again."
            )
        labels = lexicon_labels(layout, g, words)
        progress.result = f"{_count_words(labels):,} words"
        if not with_grammar:
            return labels, None
        own = lookahead_grammar(g, words, source)
    if not isinstance(own, NgramModel):
        raise InputError(f"{path} is no n-gram, so it cannot be mixed. Leave out `mix_weight`.")
    return labels, own


def _count_words(labels: SymbolTable) -> int:
    return len(labels) - 1 - (BACKOFF in labels)


def _respelled(model: NgramModel, labels: SymbolTable) -> NgramModel:
    """Return the n-grams that can be said, in the Vosk model's spelling, so that both agree."""
    matched = match_to_model(model, labels) | {
        word: word for word in (SENTENCE_START, SENTENCE_END)
    }
    if all(matched.get(word) == word for word in model.vocabulary):
        return model
    is_kept = np.array([word in matched for word in model.vocabulary])
    tables = [t.rows(np.flatnonzero(is_kept[t.words].all(axis=1))) for t in tables_of(model)]
    return assemble([matched.get(word, SENTENCE_END) for word in model.vocabulary], tables)[0]


def _build_g(grammar: Grammar, used: dict[str, int], labels: SymbolTable) -> ContextTree | Fst:
    """Return G over the labels in `used`."""
    if all(map(is_any_unknown, used)):
        raise InputError("G is empty: the grammar has no word that the Vosk model can say.")
    if isinstance(grammar, NgramModel):
        check_can_end(grammar)
        return context_tree(grammar, used)
    # `HCLr.fst` passes on no auxiliary symbol but `#0`. The others become epsilons.
    spare = max(labels.values()) + 1
    auxiliaries = enumerate([BACKOFF, *grammar.auxiliaries], spare)
    g = grammar_fst(grammar, {s: labels.get(s, n) for n, s in auxiliaries} | used, "disambig")
    arcs = g.arcs.copy()
    arcs["ilabel"][arcs["ilabel"] >= spare] = 0
    return sort_arcs(Fst(g.start, g.offsets, arcs, g.finals))


def _write_model(
    layout: Layout,
    g: ContextTree | Fst,
    labels: SymbolTable,
    missing: tuple[str, ...],
    folder: StrPath,
) -> dict[str, Any]:
    left_out = [part.as_posix() for part in layout.overriding_parts()]
    with writing(folder), atomic_folder(folder, MANIFEST.owned_files) as partial:
        copy_acoustic_parts(layout, partial)
        facts = _write_g(g, labels, partial / layout.graph / GR_FILE)
        if layout.graph_file(WORDS_FILE).exists():
            (partial / layout.graph / WORDS_FILE).write_bytes(table_file(labels))
        if missing:
            (partial / MISSING_WORDS_FILE).write_bytes(join_lines(missing))
        facts |= {"model_words": _count_words(labels), "left_out": left_out}
        digests = digests_of(partial)
        MANIFEST.write_listing(partial, facts | {"sha256": digests})
        made = [(layout.graph / name).as_posix() for name in (GR_FILE, WORDS_FILE)]
        kept = keep_edits(Path(folder), partial, digests, [*made, MISSING_WORDS_FILE])
    if kept:
        logger.info("Kept as you edited it: %s.", ", ".join(kept))
    if left_out:
        logger.info("Left out, since Vosk would use the old grammar: %s.", ", ".join(left_out))
    return facts | {"missing_words": list(missing)}


def _write_g(g: ContextTree | Fst, labels: SymbolTable, path: Path) -> dict[str, Any]:
    """Write G with the one table that Vosk uses, of its outputs, and describe it."""
    with path.open("wb") as stream:
        if isinstance(g, ContextTree):
            write_ngram(g, labels, stream)
            kind, arcs, words = "ngram", len(g.labels) + len(g.finals) - 1, g.labels
        else:
            write_binary(g.with_symbols(None, labels), stream, "const")
            kind, arcs, words = "const", g.num_arcs, g.arcs["olabel"]
    return {
        "type": kind,
        "states": len(g.finals),
        "arcs": arcs,
        "bytes": path.stat().st_size,
        "words": int(np.count_nonzero(np.unique(words))),
    }
