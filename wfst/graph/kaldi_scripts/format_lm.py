"""Add G and L∘G to a lang directory, as `format_lm.sh` adds G."""

import os
import shutil
from pathlib import Path

from wfst.errors import InputError, examples
from wfst.files import StrPath
from wfst.files.writing import atomic_folder, check_folder, join_lines, writing
from wfst.fst.core import Fst
from wfst.fst.io import write_fst
from wfst.fst.symbols import BACKOFF
from wfst.graph.grammar import account_for_missing, grammar_fst, grammar_labels, match_words
from wfst.graph.kaldi_scripts.folders import as_read, replaced_files
from wfst.graph.lang.grammars import read_grammar_in_background
from wfst.graph.lang.kaldi_lang import LG_STAMP_FILE, KaldiLang, lg_stamp, read_fields
from wfst.graph.lang.lang import link_for_mkgraph
from wfst.graph.options import MISSING_WORDS_FILE
from wfst.lm.grammar import Grammar
from wfst.progress import logger
from wfst.public import public

_PREPARED = ("phones.txt", "words.txt", "topo", "L.fst", "L_disambig.fst", "oov.int", "oov.txt")


@public
def format_lm(
    lang: StrPath, grammar: Grammar | StrPath, folder: StrPath, *, encoding: str | None = None
) -> None:
    """Copy a lang directory and add G, as Kaldi's `format_lm.sh` does.

    It also adds L∘G, so that `mkgraph` and Kaldi's `mkgraph.sh` skip that step.

    Args:
        lang: A directory from `prepare_lang` or `prepare_lang.sh`.
        grammar: A grammar, or its file, such as an ARPA model. Words that the lang lacks are
            dropped, with a warning.
        folder: The directory to write. It may be `lang`, or another lang directory.
        encoding: The code page of the inputs, or `"raw bytes"` to match words by their bytes.

    Raises:
        InputError: The lang is incomplete or has nonterminals, or the grammar does not fit it.
        LimitError: L∘G does not fit in memory.
        OutputError: The folder is no lang directory, or cannot be written.

    Example:
        >>> lexicon = wfst.Lexicon.from_entries([("<unk>", "SPN"), ("go", "g ow")])
        >>> wfst.prepare_lang(lexicon, "<unk>", "lang")
        >>> wfst.format_lm("lang", wfst.train_ngram([["go"]], smoothing="witten-bell"), "lang_test")
        >>> wfst.verify("lang_test").ok
        True
    """
    source = Path(lang)
    check_folder(folder, replaced_files)
    if absent := [name for name in _PREPARED if not (source / name).is_file()]:
        raise InputError(f"{source} lacks {examples(absent)}. prepare_lang writes these.")
    prepared = KaldiLang(source, encoding)
    if isinstance(grammar, str | os.PathLike):
        reading = read_grammar_in_background(
            grammar, words=prepared.words, encoding=encoding, clamp_positive=True
        )
        prepared.recover_entries()
        grammar = reading.result()
    g, missing = _build_g(prepared, grammar, source, encoding)
    graphs = {"G.fst": g, "LG.fst": prepared.compose(g)}
    with writing(folder), atomic_folder(folder, replaced_files) as new:
        (new / "phones").mkdir()
        for file in (*(source / name for name in _PREPARED), *source.glob("phones/*")):
            if not file.is_dir():
                shutil.copyfile(file, new / file.relative_to(source))
        for name, fst in graphs.items():
            write_fst(fst, new / name)
        if missing:
            (new / MISSING_WORDS_FILE).write_bytes(as_read(join_lines(missing), encoding))
        link_for_mkgraph(new)
        (new / LG_STAMP_FILE).write_bytes(lg_stamp(new))


def _build_g(
    lang: KaldiLang, grammar: Grammar, source: Path, encoding: str | None
) -> tuple[Fst, tuple[str, ...]]:
    """Return G, and the grammar's words that L does not pronounce."""
    pronounced = [w for w in lang.words if w in lang.written and w not in lang.auxiliaries]
    matched = match_words(
        grammar, set(pronounced), "".join(read_fields(source / "oov.txt", encoding))
    )
    if mapped := [f"{word} as {known}" for word, known in matched.items() if word != known]:
        logger.warning(
            "read the model's %s, which words.txt has. Kaldi's format_lm.sh would drop those "
            "n-grams.",
            examples(mapped),
        )
    missing = account_for_missing(grammar, pronounced, matched, 1)
    if not {BACKOFF, *grammar.auxiliaries} <= set(lang.auxiliaries).intersection(lang.words):
        raise InputError(f"{source} lacks the grammar's auxiliary symbols. Use `wfst compile`.")
    lang.check_written([BACKOFF, *grammar.auxiliaries])
    g = grammar_fst(grammar, grammar_labels(grammar, matched, lang.words, "disambig"), "disambig")
    return g, missing
