"""The two steps in which Kaldi's recipes make a lang directory, for the drop-ins in `tools/`.

Like Kaldi's scripts they write no manifest, and may write into a lang directory that is there.
"""

import shutil
from collections.abc import Collection
from pathlib import Path

from wfst.errors import InputError, examples, quote
from wfst.files import StrPath
from wfst.files.raw_bytes import RAW_BYTES, to_raw
from wfst.files.writing import atomic_folder, check_folder, join_lines, writing
from wfst.fst.io import write_fst
from wfst.fst.symbols import BACKOFF, SymbolTable
from wfst.graph.grammar import (
    MISSING_WORDS_FILE,
    account_for_missing,
    grammar_fst,
    grammar_labels,
    match_words,
)
from wfst.graph.lang import manifest
from wfst.graph.lang.grammars import read_grammar
from wfst.graph.lang.kaldi_files import Topology, kaldi_files
from wfst.graph.lang.kaldi_lang import LG_STAMP_FILE, KaldiLang, lg_stamp, read_fields
from wfst.graph.lang.lang import link_for_mkgraph
from wfst.graph.lexicon.inventory import prepare_lexicon
from wfst.graph.lexicon.labelled import label_lexicon
from wfst.graph.lexicon.lexicon_fst import lexicon_fst
from wfst.graph.options import Options
from wfst.lexicon.model import Lexicon
from wfst.progress import logger
from wfst.spellings import spelled_like

_PREPARED = ("phones.txt", "words.txt", "topo", "L.fst", "L_disambig.fst", "oov.int", "oov.txt")
#: These would be out of date after either step.
_DERIVED = (
    "LG.fst",
    LG_STAMP_FILE,
    manifest.MKGRAPH_LINK,
    manifest.MANIFEST_FILE,
    MISSING_WORDS_FILE,
)


def _replaced(folder: Path) -> Collection[str] | None:
    """Return the files that a step replaces, or None for a folder that is no lang directory."""
    if not all((folder / name).exists() for name in ("phones.txt", "words.txt", "topo", "L.fst")):
        return None
    lists = (file for file in folder.glob("phones/*") if file.suffix in (".txt", ".int", ".csl"))
    return [*_DERIVED, *(f"phones/{file.name}" for file in lists)]


def prepare_lang(
    lexicon: Lexicon,
    folder: Path,
    options: Options,
    topology: Topology,
    phones: SymbolTable | None,
    extra_symbols: list[str],
    word_boundaries: Path | None,
    extra_disambigs: int = 1,
    encoding: str | None = None,
) -> None:
    """Write a lang directory without G, as `prepare_lang.sh` does.

    `word_boundaries` is a dict folder's own list, for phones without position suffixes.
    `encoding` is `RAW_BYTES` if the inputs were read so, and is otherwise None.
    """
    if spelled_like([options.unk or ""], lexicon.words)[0] not in lexicon.words:
        raise InputError(f"the lexicon has no entry for the OOV word {quote(options.unk or '')}.")
    auxiliaries = list(dict.fromkeys([BACKOFF, *extra_symbols]))
    lexicon, unk, inventory, words = prepare_lexicon(lexicon, options, phones, None, auxiliaries)
    labelled = label_lexicon(
        lexicon, inventory, words, auxiliaries, options.sil_prob, extra_disambigs
    )
    files = kaldi_files(inventory, labelled, words, unk, topology)
    if word_boundaries:
        row = read_fields(word_boundaries, encoding)
        if len(row) % 2 or not all(phone in labelled.phones for phone in row[::2]):
            raise InputError(f"{word_boundaries}: expected lines of a phone and its place.")
        pairs = list(zip(row[::2], row[1::2], strict=True))
        files["phones/word_boundary.txt"] = join_lines(map(" ".join, pairs))
        files["phones/word_boundary.int"] = join_lines(
            f"{labelled.phones[p]} {w}" for p, w in pairs
        )
    files = {name: _as_read(content, encoding) for name, content in files.items()}
    check_folder(folder, _replaced)
    if (folder / "G.fst").exists() and (folder / "words.txt").read_bytes() != files["words.txt"]:
        logger.warning("%s has a G.fst for its earlier words.txt. Run format_lm again.", folder)
    with writing(folder), atomic_folder(folder, _replaced) as new:
        (new / "phones").mkdir()
        for name, content in files.items():
            (new / name).write_bytes(content)
        for name, disambiguated in (("L.fst", False), ("L_disambig.fst", True)):
            write_fst(lexicon_fst(labelled, disambiguated=disambiguated), new / name)


def _as_read(content: bytes, encoding: str | None) -> bytes:
    return to_raw(content.decode()) if encoding == RAW_BYTES else content


def format_lm(source: Path, arpa: StrPath, folder: Path, encoding: str | None = None) -> None:
    """Copy the lang at `source`, and add G. Also add L∘G, so that `mkgraph.sh` skips that step."""
    check_folder(folder, _replaced)
    if absent := [name for name in _PREPARED if not (source / name).is_file()]:
        raise InputError(f"{source} lacks {examples(absent)}. prepare_lang writes these.")
    lang = KaldiLang(source, encoding)
    grammar = read_grammar(arpa, words=lang.words, encoding=encoding, clamp_positive=True)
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
    graphs = {"G.fst": g, "LG.fst": lang.compose(g)}
    with writing(folder), atomic_folder(folder, _replaced) as new:
        (new / "phones").mkdir()
        for file in (*(source / name for name in _PREPARED), *source.glob("phones/*")):
            if not file.is_dir():
                shutil.copyfile(file, new / file.relative_to(source))
        for name, fst in graphs.items():
            write_fst(fst, new / name)
        if missing:
            (new / MISSING_WORDS_FILE).write_bytes(_as_read(join_lines(missing), encoding))
        link_for_mkgraph(new)
        (new / LG_STAMP_FILE).write_bytes(lg_stamp(new))
