"""The stages that make lexicons, langs and the decoder's graph. Each returns its figures."""

import io
from pathlib import Path
from typing import Any

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.reading import Origin
from wfst.fst.binary import vector_bytes, write_binary
from wfst.fst.core import Fst
from wfst.fst.symbols import read_symbols
from wfst.g2p.guessed_lexicon import best_guesses
from wfst.g2p.storage import read_g2p, write_g2p
from wfst.g2p.training import train_g2p
from wfst.graph.acoustic.decoder_graph import GRAPH_NAMES, DecoderGraph
from wfst.graph.acoustic.graphs import ctc_graph, hmm_graph
from wfst.graph.acoustic.hmm.hmm_set import read_hmms
from wfst.graph.compiler import compile_lang
from wfst.graph.lang.grammars import read_grammar, read_grammar_in_background
from wfst.graph.lang.lang import Sources, write_lang
from wfst.graph.lang.manifest import NETWORK_FILE
from wfst.graph.shapes import shaped_graph
from wfst.languages import available
from wfst.lexicon.formats import kaldi_dict
from wfst.lexicon.formats.layouts import LexiconFormat
from wfst.lexicon.formats.reading import read_lexicon, read_unchecked_lexicon
from wfst.lexicon.graphemic import graphemic_lexicon
from wfst.lexicon.model import Lexicon, with_entries
from wfst.lexicon.phonetics.transcribing import transcribe as transcribed
from wfst.progress import logger
from wfst.recipe.stages import RECORD, Facts
from wfst.report.lexicon_stats import lexicon_stats, look_alikes

G2P_FILE = "g2p.npz"


def source_lexicon(
    path: Path,
    encoding: str | None,
    transcribe: StrPath | None,
    format: LexiconFormat = "auto",
    skip_unknown: bool = False,
    skip_bad_lines: bool = False,
) -> Lexicon:
    """Read the user's lexicon, and respell it in the phones of the language `transcribe`."""
    if transcribe is None:
        return read_lexicon(path, format=format, encoding=encoding, skip_bad_lines=skip_bad_lines)
    lexicon = read_unchecked_lexicon(path, format, encoding, skip_bad_lines=skip_bad_lines)
    return transcribed(lexicon, transcribe, "phones", skip_unknown=skip_unknown)


def train_guesser(folder: Path, source: dict[str, Any], language: str | None) -> Facts:
    """The language lets it read numbers, where there are rules for that."""
    code = (language or "")[:2].lower()
    model = train_g2p(
        source_lexicon(**source), language=code if code in available("text") else None
    )
    write_g2p(model, folder / G2P_FILE)
    return {}


def make_lexicon(
    folder: Path,
    source: dict[str, Any] | None,
    g2p: Path | None,
    grammars: list[Path],
    sil_prob: float,
    encoding: str | None,
) -> Facts:
    """Give the `grammars`' words guessed pronunciations, or with no `source` their letters."""
    words = {w for path in grammars for w in read_grammar(path, encoding=encoding).vocabulary}
    lexicon = source_lexicon(**source) if source else graphemic_lexicon(words)
    guesses = best_guesses(read_g2p(g2p), words, lexicon) if g2p else []
    _write_dict(with_entries(lexicon, guesses), folder, sil_prob)
    return {"guessed": len(guesses)}


def make_visyllables(folder: Path, lexicon: Path, language: StrPath) -> Facts:
    _write_dict(transcribed(read_quietly(lexicon), language, "visyllables"), folder)
    return {}


def _write_dict(lexicon: Lexicon, folder: Path, sil_prob: float = 0.5) -> None:
    for name, text in kaldi_dict.folder_files(lexicon, sil_prob).items():
        (folder / name).write_bytes(text)


def read_quietly(path: Path, encoding: str | None = None) -> Lexicon:
    """Units that one word has were warned of already, or are usual, as among visyllables."""
    return read_unchecked_lexicon(path, "auto", encoding)


def describe_lexicon(
    folder: Path,
    lexicon: Path,
    language: StrPath | None,
    visyllables: Path | None,
    encoding: str | None,
) -> Facts:
    """Look-alike words are those of the user's `visyllables`, or else of the language's visemes."""
    entries = read_quietly(lexicon)
    if visyllables:
        return lexicon_stats(entries) | look_alikes(read_quietly(visyllables, encoding))
    try:
        return lexicon_stats(entries, language)
    except InputError:
        logger.info("The lexicon is not in %s's phones, so it has no visual figures.", language)
        return lexicon_stats(entries)


def make_lang(
    folder: Path,
    lexicon: Path,
    grammar: Path,
    encoding: str | None,
    shape: str | None = None,
    linear_top: int = 0,
    **options: Any,
) -> Facts:
    for name in options.keys() & {"phones", "words"}:
        options[name] = read_symbols(options[name], encoding=encoding)
    reading = read_grammar_in_background(grammar, words=options.get("words"), encoding=encoding)
    entries = read_quietly(lexicon, encoding)
    lang, model = compile_lang(entries, reading, **options), reading.result()
    sources = Sources(*(tuple(map(_within_build, own.origins)) for own in (entries, model)))
    more_files = {}
    graphs = {"L.fst": lang.L, "G.fst": lang.G, "LG.fst": lang.LG}
    if shape:
        graphs[NETWORK_FILE] = shaped_graph(lang, model, None if shape == "linear" else linear_top)
        write_binary(graphs[NETWORK_FILE], stream := io.BytesIO(), "vector")
        more_files[NETWORK_FILE] = stream.getvalue()
    write_lang(lang, folder, sources=sources, more_files=more_files)
    return {"graphs": _sizes(graphs), "missing_words": len(lang.missing_words)}


def _within_build(origin: Origin) -> Origin:
    """Name another stage's file from this stage's folder, since both will move."""
    for parent in Path(origin.path or "").parents[:2]:
        if (parent / RECORD.file).exists():
            inside = Path(origin.path or "").relative_to(parent.parent)
            return origin._replace(path=f"../{inside.as_posix()}")
    return origin


def make_hmm_graph(
    folder: Path,
    lang: Path,
    encoding: str | None,
    tied_states: Path,
    transitions: Path,
    **scales: Any,
) -> Facts:
    hmms = read_hmms(tied_states, transitions, encoding=encoding)
    return _written(hmm_graph(lang, hmms, **scales), folder)


def make_ctc_graph(folder: Path, **arguments: Any) -> Facts:
    return _written(ctc_graph(**arguments), folder)


def _written(graph: DecoderGraph, folder: Path) -> Facts:
    graph.write(folder)
    return {"graphs": _sizes({GRAPH_NAMES[graph.kind]: graph.fst})}


def _sizes(graphs: dict[str, Fst]) -> dict[str, Any]:
    return {
        name: {"states": fst.num_states, "arcs": fst.num_arcs, "bytes": vector_bytes(fst)}
        for name, fst in graphs.items()
    }
