"""The folder of an adapted recogniser: its model, its lexicon, its lang and perhaps its graph."""

import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.manifests import Format, Manifest
from wfst.files.reading import Origin
from wfst.files.writing import join_lines
from wfst.fst.symbols import BACKOFF, SymbolTable, read_symbols
from wfst.g2p.guessed_lexicon import best_guesses
from wfst.g2p.model import G2P
from wfst.graph.acoustic.decoder_graph import DecoderGraph, beside_lang
from wfst.graph.acoustic.kaldi.graph import as_kaldi_model, kaldi_graph
from wfst.graph.acoustic.kaldi.lookahead import LookaheadGraph
from wfst.graph.acoustic.kaldi.model import KaldiModel, file_of, phone_table_of
from wfst.graph.compiler import compile_lang
from wfst.graph.lang.kaldi_lang import is_kaldi_lang, read_fields
from wfst.graph.lang.lang import Lang, Sources, settings_of, write_lang
from wfst.graph.lang.manifest import read_manifest
from wfst.graph.lexicon.inventory import prepare_lexicon
from wfst.graph.options import Options
from wfst.lexicon.formats import kaldi_dict
from wfst.lexicon.formats.writing import lexicon_lines
from wfst.lexicon.model import Lexicon, with_entries
from wfst.lm.grammar import Grammar
from wfst.lm.writing import write_grammar
from wfst.public import public
from wfst.recipe.kaldi_models import graph_for, has_position_suffixes, unknown_phone_numbers

MANIFEST = Manifest("adapted.json", Format("wfst-adapted", 1), "a folder from `wfst adapt`", {})
MODEL_FILE, LEXICON_FILE, DICT_FOLDER, LANG_FOLDER = "lm.arpa", "lexicon.txt", "dict", "lang"
GRAPH_FOLDER, _TABLES = "graph", ("phones", "words")
GraphBuilder = Callable[[Lang], DecoderGraph | LookaheadGraph]


@dataclass(frozen=True)
class LangSettings:
    """The options and symbol tables of an earlier lang, which its successor keeps."""

    options: dict[str, Any]
    phones: SymbolTable | None
    words: SymbolTable | None


def earlier_lang(
    folder: StrPath | None, model: StrPath | None, encoding: str | None = None
) -> LangSettings | None:
    """Read the lang at `folder`, or else the one that was written beside an adapted `model`."""
    if folder is None and model is not None and Path(model).with_name(MANIFEST.file).exists():
        folder = Path(model).with_name(LANG_FOLDER)
        folder = folder if folder.exists() else None
    if folder is None:
        return None
    is_kaldis = is_kaldi_lang(folder := Path(folder))
    recorded = {} if is_kaldis else read_manifest(folder)["options"]
    phones, words = (read_symbols(folder / f"{n}.txt", encoding=encoding) for n in _TABLES)
    return _settings(recorded or _kaldi_options(folder, phones, encoding), phones, words)


def _settings(recorded: dict[str, Any], phones: SymbolTable, words: SymbolTable) -> LangSettings:
    options = {name: recorded[name] for name in Options.__annotations__ if name in recorded}
    return LangSettings(options | {"method": "auto"}, phones, words)


def _kaldi_options(folder: Path, phones: SymbolTable, encoding: str | None) -> dict[str, Any]:
    """Return those options of `prepare_lang.sh` that show in its text files."""
    options: dict[str, Any] = {"position_dependent": has_position_suffixes(phones)}
    for option, name in (("unk", "oov.txt"), ("sil_phone", "phones/optional_silence.txt")):
        if (folder / name).is_file():
            options[option] = next(iter(read_fields(folder / name, encoding)), None)
    return options


def with_word_numbers(earlier: LangSettings | None, lexicon: Lexicon) -> LangSettings:
    """Where no lang numbered the words, number them as `wfst compile` does for this lexicon."""
    earlier = earlier or LangSettings({}, None, None)
    if earlier.words is not None:
        return earlier
    options = replace(Options(position_dependent=True, sil_prob=0.5), **earlier.options)
    prepared = prepare_lexicon(lexicon, options, earlier.phones, None, [BACKOFF])
    return replace(earlier, words=prepared.words)


def with_model_phones(
    earlier: LangSettings | None, model: KaldiModel, lexicon: Lexicon, encoding: str | None
) -> LangSettings:
    """Number the phones as the model does, or else as `earlier`, its old graph or a dict folder."""
    phones, kept = model.phones, earlier or LangSettings({}, None, None)
    if phones is None and not earlier and (table := phone_table_of(file_of(model))):
        phones = read_symbols(table, encoding=encoding)
    if phones is not None and not (kept.phones and phones.items() <= kept.phones.items()):
        options = kept.options | {"position_dependent": has_position_suffixes(phones)}
        return LangSettings(options, phones, kept.words)
    if not earlier and not lexicon.groups:
        raise unknown_phone_numbers(file_of(model), "give its lang directory as `lang`")
    return kept


@public
def adapted_graph(
    lexicon: Lexicon,
    grammar: Grammar,
    kaldi_model: KaldiModel | StrPath,
    *,
    lang: Lang | StrPath | None = None,
    g2p: G2P | None = None,
    self_loop_scale: float | None = None,
    transition_scale: float = 1.0,
    remove_oov: bool = False,
    encoding: str | None = None,
) -> DecoderGraph:
    """Build a Kaldi model's new HCLG from what `add_words` or `story_model` returns.

    The phones are numbered as in the model's `phones.txt`. Where it has none, they are as in
    `lang`, or else as in its `graph/phones.txt`, or else as in the lexicon's dict folder.

    Args:
        lexicon: The pronunciations.
        grammar: The adapted grammar.
        kaldi_model: What `read_kaldi_model` returns, or a path for that.
        lang: The earlier `Lang`, or a lang directory of ours or Kaldi's. Its word numbers and
            its options are kept.
        g2p: A model that guesses the pronunciations that the lexicon lacks.
        self_loop_scale: As for `kaldi_graph`. By default 1 for a chain model, and otherwise 0.1.
        transition_scale: As for `kaldi_graph`.
        remove_oov: Whether to leave out the paths that have the unknown word.
        encoding: The code page of any symbol table that is not Unicode.

    Returns:
        The graph. Its `write` makes a folder that Kaldi and Vosk load.

    Raises:
        InputError: Nothing gives the phone numbers, or the inputs do not belong together.
        LimitError: The graph does not fit in memory.
    """
    if not isinstance(lexicon, Lexicon):
        raise InputError("adapted_graph takes a lexicon, a grammar and a Kaldi model, in order.")
    model = as_kaldi_model(kaldi_model, encoding)
    earlier = (
        _settings(settings_of(lang)["options"], lang.phones, lang.words)
        if isinstance(lang, Lang)
        else earlier_lang(lang, None, encoding)
    )
    kept = with_model_phones(earlier, model, lexicon, encoding)
    new = compile_lang(
        lexicon, grammar, phones=kept.phones, words=kept.words, g2p=g2p, **kept.options
    )
    return graph_for(kaldi_graph, new, model, self_loop_scale, transition_scale, remove_oov)


def write_graph_of(lang: Lang, build: GraphBuilder, folder: Path) -> DecoderGraph | LookaheadGraph:
    """Build the graph, and write it beside the lang that `write_adapted` put in `folder`."""
    graph = beside_lang(build(lang), LANG_FOLDER)
    graph.write(folder / GRAPH_FOLDER)
    return graph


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
