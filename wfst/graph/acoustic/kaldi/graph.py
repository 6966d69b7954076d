"""HCLG over a Kaldi model's transition ids, and the files that `mkgraph.sh` puts beside it."""

from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path

import numpy as np

from wfst.errors import InputError, examples
from wfst.files import StrPath
from wfst.files.writing import join_lines
from wfst.fst.algorithms import keep_arcs, trim
from wfst.fst.core import Fst, size_of
from wfst.graph.acoustic.boundaries import WithBoundaries, find_word_boundaries
from wfst.graph.acoustic.decoder_graph import DecoderGraph
from wfst.graph.acoustic.hmm.chains import check_scales
from wfst.graph.acoustic.hmm.context import add_context, silent_labels
from wfst.graph.acoustic.hmm.states import add_hmms
from wfst.graph.acoustic.kaldi.hmms import KaldiHmms, kaldi_hmms
from wfst.graph.acoustic.kaldi.model import (
    KaldiModel,
    file_of,
    read_kaldi_model,
    transitions_of,
    tree_of,
)
from wfst.graph.acoustic.kaldi.phone_numbers import check_phone_numbers
from wfst.graph.acoustic.lang_parts import LangParts, lang_parts
from wfst.graph.lang.lang import Lang
from wfst.progress import logger, stage
from wfst.public import public

#: What `mkgraph.sh` copies from the lang, for Kaldi's scoring and alignment tools.
COPIED_FILES = (
    "words.txt",
    "phones.txt",
    "phones/silence.csl",
    "phones/optional_silence.csl",
    *(
        f"phones/{name}.{form}"
        for name in ("word_boundary", "align_lexicon", "optional_silence", "disambig")
        for form in ("txt", "int")
    ),
)


@public
def kaldi_graph(
    lang: Lang | StrPath,
    model: KaldiModel | StrPath,
    *,
    self_loop_scale: float = 0.1,
    transition_scale: float = 1.0,
    remove_oov: bool = False,
    encoding: str | None = None,
) -> DecoderGraph:
    """Build the HCLG that Kaldi's `mkgraph.sh` builds: the same paths, at the same costs.

    Args:
        lang: A `Lang`, or a lang directory of ours or Kaldi's, with the model's phone numbers.
        model: What `read_kaldi_model` returns, or a path for that.
        self_loop_scale: The factor on the log probabilities of staying in an HMM state and of
            leaving it. A chain model needs 1.
        transition_scale: The factor on the log probability of each way to leave a state.
        remove_oov: Whether to leave out the paths that have the unknown word.
        encoding: The code page of the tables in a directory that Kaldi made.

    Returns:
        The graph. Its input labels are transition ids, each forward one before its self-loops.

    Raises:
        InputError: The tree, the model and the lang do not belong together.
        LimitError: The graph does not fit in memory.
    """
    check_scales(self_loop_scale, transition_scale)
    model = as_kaldi_model(model, encoding)
    tree_of(model)  # Its absence is told before the lang is read.
    with ThreadPoolExecutor(1) as beside:
        reading = beside.submit(copy_context().run, _read_lang, lang, remove_oov, encoding)
        hmms = hmms_of(model, self_loop_scale, transition_scale)
    source, lg = reading.result()
    hclg = to_transition_ids(lg, source, model, hmms)
    return DecoderGraph(
        fst=hclg.fst.with_symbols(None, source.words),
        words=source.words,
        kind="kaldi",
        columns=model.num_pdfs,
        _boundaries=hclg.boundaries,
        _grammar=source.G,
        _pdfs=transitions_of(model).pdfs,
        _files=files_beside(source, model),
        _options=recorded_options(model, self_loop_scale, transition_scale, remove_oov),
        _sources=recorded_sources(lang, model),
    )


def recorded_options(
    model: KaldiModel, self_loop_scale: float, transition_scale: float, remove_oov: bool
) -> dict[str, float | bool]:
    """Return the `options` of `graph.json`, which decoding and `verify` read."""
    return {
        "self_loop_scale": self_loop_scale,
        "transition_scale": transition_scale,
        "remove_oov": remove_oov,
        "chain": model.is_chain,
    }


def recorded_sources(lang: Lang | StrPath, model: KaldiModel) -> dict[str, str]:
    """Return the `sources` of `graph.json`. A lang in memory has no path."""
    paths = {"lang": None if isinstance(lang, Lang) else lang, "model": file_of(model)}
    return {name: str(Path(path).resolve()) for name, path in paths.items() if path}


def as_kaldi_model(model: KaldiModel | StrPath, encoding: str | None = None) -> KaldiModel:
    return model if isinstance(model, KaldiModel) else read_kaldi_model(model, encoding=encoding)


def _read_lang(
    lang: Lang | StrPath, remove_oov: bool, encoding: str | None
) -> tuple[LangParts, WithBoundaries]:
    source = lang_parts(lang, encoding)
    if remove_oov:
        source = replace(source, LG=without_oov(source.LG, source))
    return source, find_word_boundaries(source.LG, source)


def without_oov(fst: Fst, lang: LangParts) -> Fst:
    """Remove the paths that write the lang's unknown word."""
    fields = (lang.file("oov.int") or b"").split()
    if len(fields) != 1 or not fields[0].isdigit():
        raise InputError("`remove_oov` needs the lang's oov.int, with one word number in it.")
    is_oov = fst.arcs["olabel"] == int(fields[0])
    if is_oov.any() and (fst := trim(keep_arcs(fst, ~is_oov))).start < 0:
        raise InputError("the graph is empty: every sentence has the unknown word.")
    return fst


def hmms_of(model: KaldiModel, self_loop_scale: float, transition_scale: float) -> KaldiHmms:
    """Return the model's HMMs in every context, with a warning if the scale does not suit it."""
    if model.is_chain and self_loop_scale != 1:
        logger.warning("chain models need `self_loop_scale=1.0`, and it is %g.", self_loop_scale)
    with stage("Asking the tree") as progress:
        hmms = kaldi_hmms(tree_of(model), transitions_of(model), transition_scale, self_loop_scale)
        progress.result = f"{len(hmms.chains.offsets) - 1:,} HMMs"
    return hmms


def to_transition_ids(
    lg: WithBoundaries, lang: LangParts, model: KaldiModel, hmms: KaldiHmms
) -> WithBoundaries:
    """Compose H∘C with `lg`, which reads the lang's phones and disambiguation symbols."""
    check_phone_numbers(lang, model)
    with stage("Adding context") as progress:
        clg = add_context(lg, hmms.table, silent_labels(lang), hmms.branching)
        progress.result = size_of(clg.fst)
    if hmms.uncovered:
        _check_coverage(clg.fst, hmms, lang, model)
    with stage("Adding HMMs", clg.fst.num_states) as progress:
        hclg = add_hmms(clg, hmms.chains, progress.update)
        progress.result = size_of(hclg.fst)
    return hclg


def _check_coverage(clg: Fst, hmms: KaldiHmms, lang: LangParts, model: KaldiModel) -> None:
    is_read = np.bincount(clg.arcs["ilabel"], minlength=max(hmms.uncovered) + 1) > 0
    if phones := [phone for label, phone in hmms.uncovered.items() if is_read[label]]:
        raise InputError(
            f"{file_of(model)} and the tree beside it do not belong together: the tree gives no "
            "pdf, or one that the model does not have there, for "
            f"{examples(list(map(lang.phones.symbol, phones)))}.\n"
            "Use the two files of one training run."
        )


def files_beside(lang: LangParts, model: KaldiModel) -> dict[str, bytes]:
    """Return the content of the files that go with the graph, by name."""
    files = {name: content for name in COPIED_FILES if (content := lang.file(name)) is not None}
    # The graph has none of these labels left. Kaldi's and Vosk's programs still open the list.
    first = model.num_transition_ids + 1
    files["disambig_tid.int"] = join_lines(map(str, range(first, first + len(lang.disambigs))))
    return files | {"num_pdfs": join_lines([str(model.num_pdfs)])}
