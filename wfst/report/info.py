"""The sizes and properties of an FST, a lang, a graph, a Kaldi model, a grammar or a lexicon."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.kinds import Kind, rule_kind
from wfst.files.reading import Source
from wfst.fst.algorithms import is_deterministic, state_costs
from wfst.fst.core import Fst, Property, has
from wfst.fst.formats.binary import vector_bytes
from wfst.fst.io import load_fst, read_fst
from wfst.graph.acoustic.decoder_graph import (
    DYNAMIC_NAMES,
    GRAPH_NAMES,
    MANIFEST,
    DecoderGraph,
    file_name_of,
    options_of,
)
from wfst.graph.acoustic.kaldi.lookahead import (
    G_FILE,
    HCL_FILE,
    LOOKAHEAD_KIND,
    LookaheadGraph,
    record_of,
)
from wfst.graph.acoustic.kaldi.model import (
    KaldiModel,
    load_transition_model,
    load_tree,
    model_file,
    read_kaldi_model,
    transitions_of,
)
from wfst.graph.acoustic.kaldi.transition_model import TransitionModel
from wfst.graph.acoustic.kaldi.tree import Tree
from wfst.graph.lang.lang import Lang
from wfst.graph.lang.manifest import GRAPH_FILES
from wfst.lexicon.formats.reading import load_lexicon, read_lexicon
from wfst.lexicon.model import Lexicon, warn_of_rare_phones
from wfst.lm.grammar import Grammar
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.hybrid.storage import hybrid_folder, read_hybrid
from wfst.lm.ngram.arpa.reader import load_arpa
from wfst.lm.ngram.binary import load_binary_ngram
from wfst.lm.ngram.model import NgramModel
from wfst.lm.rules.grammar import RuleGrammar, load_rules
from wfst.lm.word_pair.model import WordPairGrammar
from wfst.lm.word_pair.storage import load_word_pair
from wfst.progress import stage
from wfst.public import public

_GRAPH_FILES = (*GRAPH_NAMES.values(), *DYNAMIC_NAMES.values(), HCL_FILE)
_GRAPH_PARTS = ("C.fst", "H.fst", "T.fst")
#: By the place of a Vosk model's final.mdl, the folder of its graph.
_VOSK_LAYOUTS = {"am/final.mdl": "graph", "final.mdl": "."}


@public
def info(
    subject: Fst | Grammar | Lexicon | Lang | DecoderGraph | LookaheadGraph | KaldiModel | StrPath,
    *,
    encoding: str | None = None,
    skip_bad_lines: bool = False,
) -> dict[str, Any]:
    """Describe an FST, a grammar, a lexicon, a lang, a decoder graph or a Kaldi model.

    Args:
        subject: The value, or its file or folder. A Kaldi `tree` or `final.mdl` will do alone.
        encoding: The code page of a text file that is not Unicode.
        skip_bad_lines: Leave out the lines of a lexicon file that cannot be used.

    Returns:
        What `wfst info --json` prints. Its `kind` says what the subject is. A lang or a decoder
        graph has each of its FSTs under `graphs`, by file name. A graph of ours also has its
        `model` (`kaldi`, `hmm` or `ctc`), its `columns` and its `options`. A Vosk model with a
        look-ahead graph is described as that graph, with the model's facts under `acoustic_model`.

    Raises:
        InputError: The file or folder is none of these, or is damaged.

    Example:
        >>> facts = wfst.info(wfst.Lexicon.from_entries({"go": "g ow", "no": "n ow"}))
        >>> facts["kind"], facts["words"], facts["phones"]
        ('lexicon', 2, 3)
    """
    if not isinstance(subject, str | os.PathLike):
        return _value_info(subject)
    if Path(subject).is_dir():
        return _folder_info(Path(subject), encoding, skip_bad_lines)
    with Source(subject, encoding) as source:
        if rule_kind(source.kind, source.opening):
            return load_rules(source, encoding, None, None).statistics()
        if source.kind is Kind.TEXT:
            lexicon = load_lexicon(source, skip_bad_lines=skip_bad_lines)
            warn_of_rare_phones(source.name, lexicon)
            return _lexicon_info(lexicon)
        if source.kind is Kind.WORD_PAIR:
            return load_word_pair(source).statistics()
        if source.kind is Kind.ARPA:
            with stage("Reading the grammar", source.size) as progress:
                model = load_arpa(source, progress)
            return model.statistics()
        if source.kind is Kind.NGRAM:
            return load_binary_ngram(source).statistics()
        if source.kind is Kind.KALDI_TREE:
            return _tree_info(load_tree(source))
        if source.kind is Kind.KALDI_MODEL:
            return _transitions_info(load_transition_model(source))
        source.expect("an FST, an ARPA model or a lexicon", Kind.FST, Kind.FST_TEXT)
        return _fst_info(load_fst(source, encoding=encoding), source.size)


def _value_info(
    subject: Fst | Grammar | Lexicon | Lang | DecoderGraph | LookaheadGraph | KaldiModel,
) -> dict[str, Any]:
    if isinstance(subject, KaldiModel):
        return _model_info(subject)
    if isinstance(subject, Fst):
        return _fst_info(subject, None)
    if isinstance(subject, Lexicon):
        return _lexicon_info(subject)
    if isinstance(subject, Lang):
        fsts = zip(GRAPH_FILES, (subject.L, subject.L_disambig, subject.G, subject.LG), strict=True)
        return {"kind": "lang", "graphs": {name: _fst_info(fst, None) for name, fst in fsts}}
    if isinstance(subject, DecoderGraph):
        graphs = {file_name_of(subject): subject.fst}
        graphs |= {name: subject.parts[name] for name in _GRAPH_PARTS if name in subject.parts}
        facts = {"kind": "graph", "graphs": {n: _fst_info(fst, None) for n, fst in graphs.items()}}
        return facts | _build_info(subject.kind, subject.columns, options_of(subject))
    if isinstance(subject, LookaheadGraph):
        halves = {HCL_FILE: _fst_info(subject.HCL, None), G_FILE: _fst_info(subject.G, None)}
        built = _build_info("kaldi", subject.columns, record_of(subject)[0])
        return {"kind": "graph", "graphs": halves} | built
    if isinstance(subject, NgramModel | WordPairGrammar | HybridGrammar | RuleGrammar):
        return subject.statistics()
    return {"kind": "acceptor", "words": len(subject.vocabulary)}


def _folder_info(folder: Path, encoding: str | None, skip_bad_lines: bool) -> dict[str, Any]:
    if hybrid_folder(folder):
        return read_hybrid(folder).statistics()
    for model, graph in _VOSK_LAYOUTS.items():
        if (folder / model).exists() and (folder / graph / HCL_FILE).exists():
            acoustic = _model_info(read_kaldi_model(folder, encoding=encoding))
            built = _build_info("kaldi", acoustic["pdfs"], None)
            return (
                {"kind": "graph"}
                | built
                | _graph_info(folder / graph)
                | {"acoustic_model": acoustic}
            )
    if any((folder / name).exists() for name in _GRAPH_FILES):
        return _graph_info(folder)
    if graphs := _files_info(folder, GRAPH_FILES):
        return {"kind": "lang", "graphs": graphs}
    if model_file(folder):
        return _model_info(read_kaldi_model(folder, encoding=encoding))
    if any(folder.glob("lexicon*.txt")):
        return _lexicon_info(read_lexicon(folder, encoding=encoding, skip_bad_lines=skip_bad_lines))
    raise InputError(
        f"{folder}: this is neither a lang directory, a graph, a Kaldi model nor a dict folder."
    )


def _graph_info(folder: Path) -> dict[str, Any]:
    names = (*_GRAPH_FILES, G_FILE, *_GRAPH_PARTS)
    facts = {"kind": "graph", "graphs": _files_info(folder, names)}
    if not (folder / MANIFEST.file).exists():
        return facts
    built = MANIFEST.read(folder)
    model = "kaldi" if built["kind"] == LOOKAHEAD_KIND else built["kind"]
    return facts | _build_info(model, built["columns"], built.get("options"))


def _files_info(folder: Path, names: Iterable[str]) -> dict[str, Any]:
    files = (folder / name for name in dict.fromkeys(names) if (folder / name).exists())
    return {file.name: _fst_info(read_fst(file), file.stat().st_size) for file in files}


def _build_info(model: str, columns: int | None, options: object) -> dict[str, Any]:
    if columns is None:
        return {}
    known = dict(options) if isinstance(options, Mapping) else {}
    return {"model": model, "columns": columns, "options": known}


def _tree_info(tree: Tree) -> dict[str, Any]:
    return {
        "kind": "kaldi-tree",
        "pdfs": tree.num_pdfs,
        "context_width": tree.context_width,
        "central_position": tree.central_position,
    }


def _transitions_info(model: TransitionModel) -> dict[str, Any]:
    return {
        "kind": "kaldi-model",
        "phones": len(model.topologies),
        "pdfs": model.num_pdfs,
        "transition_states": len(model.tuples),
        "transition_ids": model.num_transition_ids,
        "hmm_states": sorted({len(topology) - 1 for topology in model.topologies.values()}),
        "self_loop_pdfs": model.has_self_loop_pdfs,
    }


def _model_info(model: KaldiModel) -> dict[str, Any]:
    return _transitions_info(transitions_of(model)) | {
        "chain": model.is_chain,
        "context_width": model.context_width,
        "central_position": model.central_position,
        "phone_table": model.phones is not None,
    }


def _fst_info(fst: Fst, size: int | None) -> dict[str, Any]:
    input_epsilon, output_epsilon = fst.arcs["ilabel"] == 0, fst.arcs["olabel"] == 0
    costs = state_costs(fst)
    costs = costs[costs < np.inf]
    return {
        "kind": "fst",
        "states": fst.num_states,
        "arcs": fst.num_arcs,
        "final_states": int(np.count_nonzero(fst.finals < np.inf)),
        "bytes": vector_bytes(fst) if size is None else size,
        "acceptor": not has(fst, Property.NOT_ACCEPTOR),
        "deterministic": is_deterministic(fst),
        "input_sorted": not has(fst, Property.INPUT_UNSORTED),
        "output_sorted": not has(fst, Property.OUTPUT_UNSORTED),
        "epsilons": int(np.count_nonzero(input_epsilon & output_epsilon)),
        "input_epsilons": int(np.count_nonzero(input_epsilon)),
        "output_epsilons": int(np.count_nonzero(output_epsilon)),
        # The two figures of Kaldi's fstisstochastic, in its order.
        "stochasticity": [float(costs.max()), float(costs.min())] if len(costs) else None,
    }


def _lexicon_info(lexicon: Lexicon) -> dict[str, Any]:
    return {
        "kind": "lexicon",
        "words": len(lexicon.words),
        "pronunciations": len(lexicon),
        "phones": len(lexicon.phones),
        "probabilities": bool(np.any(lexicon.probabilities != 1)),
        "silence_probabilities": lexicon.silence is not None,
    }
