"""The stages that make langs and HCLG or TLG. Each fills `folder`, and returns its figures."""

import io
from pathlib import Path
from typing import Any

from wfst.files.reading import Origin
from wfst.fst.core import Fst
from wfst.fst.formats.binary import vector_bytes, write_binary
from wfst.fst.symbols import read_symbols
from wfst.graph.acoustic.decoder_graph import GRAPH_NAMES, DecoderGraph
from wfst.graph.acoustic.graphs import ctc_graph, hmm_graph
from wfst.graph.acoustic.hmm.hmm_set import read_hmms
from wfst.graph.compiler import compile_lang
from wfst.graph.lang.grammars import read_grammar_in_background
from wfst.graph.lang.lang import Sources, write_lang
from wfst.graph.lang.manifest import NETWORK_FILE
from wfst.graph.shapes import shaped_graph
from wfst.recipe.kaldi_models import has_position_suffixes
from wfst.recipe.stages import RECORD, Facts
from wfst.recipe.steps.lexicon_steps import read_without_phone_warnings


def make_lang(
    folder: Path,
    lexicon: Path,
    grammar: Path,
    encoding: str | None,
    shape: str | None = None,
    linear_top: int = 0,
    model_phones: Path | None = None,
    **options: Any,
) -> Facts:
    """Compile a lang directory. With a `shape`, it also gets L∘G in that shape."""
    for name in options.keys() & {"phones", "words"}:
        options[name] = read_symbols(options[name], encoding=encoding)
    if model_phones:
        options["phones"] = read_symbols(model_phones, encoding=encoding)
        options.setdefault("position_dependent", has_position_suffixes(options["phones"]))
    reading = read_grammar_in_background(grammar, words=options.get("words"), encoding=encoding)
    entries = read_without_phone_warnings(lexicon, encoding)
    lang, model = compile_lang(entries, reading, **options), reading.result()
    origins = [tuple(map(_within_build, part.origins)) for part in (entries, model)]
    sources = Sources(origins[0], origins[1])
    more_files = {}
    graphs = {"L.fst": lang.L, "G.fst": lang.G, "LG.fst": lang.LG}
    if shape:
        graphs[NETWORK_FILE] = shaped_graph(lang, model, None if shape == "linear" else linear_top)
        write_binary(graphs[NETWORK_FILE], stream := io.BytesIO(), "vector")
        more_files[NETWORK_FILE] = stream.getvalue()
    write_lang(lang, folder, sources=sources, more_files=more_files)
    return {"graphs": graph_sizes(graphs), "missing_words": len(lang.missing_words)}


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
    """Build and write HCLG."""
    hmms = read_hmms(tied_states, transitions, encoding=encoding)
    return write_graph_stage(hmm_graph(lang, hmms, **scales), folder)


def make_ctc_graph(folder: Path, **arguments: Any) -> Facts:
    """Build and write TLG."""
    return write_graph_stage(ctc_graph(**arguments), folder)


def write_graph_stage(graph: DecoderGraph, folder: Path) -> Facts:
    graph.write(folder)
    return {"graphs": graph_sizes({GRAPH_NAMES[graph.kind]: graph.fst})}


def graph_sizes(graphs: dict[str, Fst]) -> dict[str, Any]:
    return {
        name: {"states": fst.num_states, "arcs": fst.num_arcs, "bytes": vector_bytes(fst)}
        for name, fst in graphs.items()
    }
