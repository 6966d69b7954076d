"""The folder of an adapted recogniser: its model, its lexicon, its lang and perhaps its graph."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wfst.files import StrPath
from wfst.files.manifests import Format, Manifest
from wfst.files.reading import Origin
from wfst.files.writing import join_lines
from wfst.fst.symbols import BACKOFF, SymbolTable, read_symbols
from wfst.g2p.guessed_lexicon import best_guesses
from wfst.g2p.model import G2P
from wfst.graph.compiler import compile_lang
from wfst.graph.lang.lang import Lang, Sources, write_lang
from wfst.graph.lang.manifest import read_manifest
from wfst.graph.lexicon.inventory import prepare_lexicon
from wfst.graph.options import Options
from wfst.lexicon.formats import kaldi_dict
from wfst.lexicon.formats.writing import lexicon_lines
from wfst.lexicon.model import Lexicon, with_entries
from wfst.lm.grammar import Grammar
from wfst.lm.writing import write_grammar

MANIFEST = Manifest("adapted.json", Format("wfst-adapted", 1), "a folder from `wfst adapt`", {})
MODEL_FILE, LEXICON_FILE, DICT_FOLDER, LANG_FOLDER = "lm.arpa", "lexicon.txt", "dict", "lang"


@dataclass(frozen=True)
class LangSettings:
    """The options and symbol tables of an earlier lang, which its successor keeps."""

    options: dict[str, Any]
    phones: SymbolTable | None
    words: SymbolTable | None


def earlier_lang(folder: StrPath | None, model: StrPath | None) -> LangSettings | None:
    """Read the lang at `folder`, or else the one that was written beside an adapted `model`."""
    if folder is None and model is not None and Path(model).with_name(MANIFEST.file).exists():
        folder = Path(model).with_name(LANG_FOLDER)
        folder = folder if folder.exists() else None
    if folder is None:
        return None
    options = read_manifest(Path(folder))["options"] | {"method": "auto"}
    phones, words = (read_symbols(Path(folder, f"{name}.txt")) for name in ("phones", "words"))
    return LangSettings(
        {n: options[n] for n in Options.__annotations__ if n in options}, phones, words
    )


def default_lang(lexicon: Lexicon) -> LangSettings:
    """Return settings with the word table that `wfst compile` gives this lexicon."""
    options = Options(position_dependent=True, sil_prob=0.5)
    return LangSettings({}, None, prepare_lexicon(lexicon, options, None, None, [BACKOFF]).words)


def write_adapted(
    folder: Path, model: Grammar, lexicon: Lexicon, g2p: G2P | None, earlier: LangSettings | None
) -> Lang:
    """Write the model, the lexicon with any guesses, and their lang into a new folder."""
    earlier = earlier or LangSettings({}, None, None)
    folder.mkdir(exist_ok=True)
    with ThreadPoolExecutor(1) as beside:
        digest = beside.submit(_write_model, model, folder / MODEL_FILE)
        if g2p:
            lexicon = with_entries(lexicon, best_guesses(g2p, model.vocabulary, lexicon))
        origins = _write_lexicon(lexicon, folder, earlier.options.get("sil_prob", 0.5))
        lang = compile_lang(
            lexicon, model, phones=earlier.phones, words=earlier.words, **earlier.options
        )
    sources = Sources(origins, (Origin(f"../{MODEL_FILE}", digest.result(), None),))
    write_lang(lang, folder / LANG_FOLDER, sources=sources)
    return lang


def _write_lexicon(lexicon: Lexicon, folder: Path, sil_prob: float) -> tuple[Origin, ...]:
    """Write a file, or a dict folder if a file would lose something."""
    if kaldi_dict.needs_folder(lexicon):
        (folder / DICT_FOLDER).mkdir()
        inside = kaldi_dict.folder_files(lexicon, sil_prob)
        files = {f"{DICT_FOLDER}/{name}": text for name, text in inside.items()}
    else:
        files = {LEXICON_FILE: join_lines(lexicon_lines(lexicon))}
    for name, text in files.items():
        (folder / name).write_bytes(text)
    return tuple(Origin(f"../{n}", hashlib.sha256(t).hexdigest(), None) for n, t in files.items())


def _write_model(model: Grammar, path: Path) -> str:
    write_grammar(model, path)
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
