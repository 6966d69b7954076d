"""Facts about a graph, a lang directory, a grammar or a lexicon."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source
from wfst.fst.algorithms import is_deterministic, state_costs
from wfst.fst.binary import vector_bytes
from wfst.fst.core import Fst, Property, has
from wfst.fst.io import load_fst, read_fst
from wfst.graph.acoustic.decoder_graph import GRAPH_NAMES
from wfst.graph.lang.manifest import GRAPH_FILES
from wfst.lexicon.formats.reading import load_lexicon, read_lexicon
from wfst.lexicon.model import Lexicon, warn_of_rare_phones
from wfst.lm.grammar import Grammar
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.hybrid.storage import hybrid_folder, read_hybrid
from wfst.lm.ngram.arpa.reader import load_arpa
from wfst.lm.ngram.model import NgramModel
from wfst.lm.word_pair.model import WordPairGrammar
from wfst.lm.word_pair.storage import load_word_pair
from wfst.progress import stage
from wfst.public import public


@public
def info(
    subject: Fst | Grammar | StrPath, *, encoding: str | None = None, skip_bad_lines: bool = False
) -> dict[str, Any]:
    """Describe an `Fst`, a `Grammar` or a path, as `wfst info --json` does."""
    if isinstance(subject, Fst):
        return _fst_info(subject, None)
    if isinstance(subject, NgramModel):
        return _ngram_info(subject)
    if isinstance(subject, WordPairGrammar | HybridGrammar):
        return subject.statistics()
    if not isinstance(subject, str | os.PathLike):
        return {"kind": "acceptor", "words": len(subject.vocabulary)}
    if Path(subject).is_dir():
        return _folder_info(Path(subject), encoding, skip_bad_lines)
    with Source(subject, encoding) as source:
        if source.kind is Kind.TEXT:
            lexicon = load_lexicon(source, skip_bad_lines=skip_bad_lines)
            warn_of_rare_phones(source.name, lexicon)
            return _lexicon_info(lexicon)
        if source.kind is Kind.WORD_PAIR:
            return load_word_pair(source).statistics()
        if source.kind is Kind.ARPA:
            with stage("Reading the grammar", source.size) as progress:
                model = load_arpa(source, progress)
            return _ngram_info(model)
        source.expect("an FST, an ARPA model or a lexicon", Kind.FST, Kind.FST_TEXT)
        return _fst_info(load_fst(source, encoding=encoding), source.size)


def _folder_info(folder: Path, encoding: str | None, skip_bad_lines: bool) -> dict[str, Any]:
    if hybrid_folder(folder):
        return read_hybrid(folder).statistics()
    names = (*GRAPH_NAMES.values(), "C.fst", "H.fst", "T.fst")
    is_graph = any((folder / name).exists() for name in GRAPH_NAMES.values())
    files = [
        folder / name for name in (names if is_graph else GRAPH_FILES) if (folder / name).exists()
    ]
    if files:
        graphs = {file.name: _fst_info(read_fst(file), file.stat().st_size) for file in files}
        return {"kind": "graph" if is_graph else "lang", "graphs": graphs}
    if any(folder.glob("lexicon*.txt")):
        return _lexicon_info(read_lexicon(folder, encoding=encoding, skip_bad_lines=skip_bad_lines))
    raise InputError(f"{folder}: this is neither a lang directory, a graph nor a dict folder.")


def _fst_info(fst: Fst, size: int | None) -> dict[str, Any]:
    reads_nothing, writes_nothing = fst.arcs["ilabel"] == 0, fst.arcs["olabel"] == 0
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
        "epsilons": int(np.count_nonzero(reads_nothing & writes_nothing)),
        "input_epsilons": int(np.count_nonzero(reads_nothing)),
        "output_epsilons": int(np.count_nonzero(writes_nothing)),
        # The two figures of Kaldi's fstisstochastic, in its order.
        "stochasticity": [float(costs.max()), float(costs.min())] if len(costs) else None,
    }


def _ngram_info(model: NgramModel) -> dict[str, Any]:
    counts = list(model.counts)
    return {"kind": "ngram", "order": model.order, "words": counts[0], "ngrams": counts}


def _lexicon_info(lexicon: Lexicon) -> dict[str, Any]:
    return {
        "kind": "lexicon",
        "words": len(lexicon.words),
        "pronunciations": len(lexicon),
        "phones": len(lexicon.phones),
        "probabilities": bool(np.any(lexicon.probabilities != 1)),
        "silence_probabilities": lexicon.silence is not None,
    }
