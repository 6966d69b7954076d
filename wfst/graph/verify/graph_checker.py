"""The checks of a decoder graph against the lang and the model that it was built from."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wfst.arrays import row_of_each
from wfst.errors import InputError, quote
from wfst.files import StrPath
from wfst.fst.algorithms import keep_arcs
from wfst.fst.core import Fst, from_arc_list
from wfst.fst.walking import ArcIndex
from wfst.graph.acoustic.boundaries import find_word_boundaries
from wfst.graph.acoustic.ctc.last_separator import ends_word
from wfst.graph.acoustic.ctc.token_labels import NO_TOKEN, token_labels
from wfst.graph.acoustic.ctc.tokens import BlankPlace, Tokens, TokenTable, read_tokens
from wfst.graph.acoustic.ctc.word_marks import separator_labels
from wfst.graph.acoustic.decoder_graph import (
    DYNAMIC_NAMES,
    MANIFEST,
    DecoderGraph,
    options_of,
    pdfs_of,
    sources_of,
)
from wfst.graph.acoustic.hmm.chains import check_scales
from wfst.graph.acoustic.hmm.hmm_set import HmmSet
from wfst.graph.acoustic.hmm.tying import tie
from wfst.graph.acoustic.kaldi.graph import as_kaldi_model, without_oov
from wfst.graph.acoustic.kaldi.lookahead import HCL_FILE
from wfst.graph.acoustic.kaldi.model import KaldiModel, model_file, transitions_of, tree_of
from wfst.graph.acoustic.kaldi.phone_numbers import check_phone_numbers
from wfst.graph.acoustic.lang_parts import LangParts, lang_parts
from wfst.graph.acoustic.reading import read_graph
from wfst.graph.lang.lang import Lang
from wfst.graph.lang.manifest import MANIFEST_FILE
from wfst.graph.verify.alignments import (
    Alignment,
    Definition,
    PhoneModel,
    graph_cost,
    sampled_paths,
)
from wfst.graph.verify.checkers import Failed
from wfst.graph.verify.paths import same_cost
from wfst.graph.verify.phone_models import CtcPhones, KaldiPhones, TablePhones

Model = KaldiModel | HmmSet | TokenTable
_GRAPH_FILES = (
    *("HCLG.fst", "graph/HCLG.fst", "TLG.fst", "HLG.fst", HCL_FILE, f"graph/{HCL_FILE}"),
    *DYNAMIC_NAMES.values(),
)
_MODEL_REMEDIES = {
    "kaldi": "Name the folder of its tree and final.mdl with `model`.",
    "hmm": "Give its tied states and their transitions, with `hmms`.",
    "ctc": "Name its tokens with `model`.",
}


def graph_file(path: Path) -> Path | None:
    """Return the decoder graph that `path` is or holds, if there is one."""
    if path.is_file():
        is_static = "LG" in path.name and path.name != "LG.fst"
        return path if is_static or path.name == HCL_FILE else None
    return next((path / name for name in _GRAPH_FILES if (path / name).is_file()), None)


def is_graph(subject: Lang | StrPath) -> bool:
    """Tell a graph from a lang. A lang directory that also has a graph in it is a lang."""
    if isinstance(subject, Lang):
        return False
    is_lang = any(Path(subject, name).exists() for name in (MANIFEST_FILE, "L.fst"))
    return not is_lang and graph_file(Path(subject)) is not None


class GraphChecker:
    """The checks are in order. Each returns what it showed, and relies on the first."""

    def __init__(
        self,
        graph: DecoderGraph | StrPath,
        lang: Lang | StrPath | None,
        model: Model | None,
        options: Mapping[str, Any],
        encoding: str | None,
    ) -> None:
        """`options` that are not None replace those that the graph records."""
        if not isinstance(graph, DecoderGraph):
            graph, model = _read(Path(graph), model, encoding)
        if graph.is_dynamic:
            raise InputError(
                "a dynamic graph has no L∘G to be checked against. Verify its lang, or the static "
                "graph of that lang."
            )
        self._graph, self._encoding = graph, encoding
        given = {name: value for name, value in options.items() if value is not None}
        self._options = {**options_of(graph), **given}
        self._is_rounded = graph.kind == "kaldi" and "self_loop_scale" not in options_of(graph)
        lang = _recorded(graph, "lang", "Name it with `lang`.") if lang is None else lang
        model = _recorded(graph, "model", _MODEL_REMEDIES[graph.kind]) if model is None else model
        self._model, self._lang = self._loaded(model), lang_parts(lang, encoding)

    def _loaded(self, model: Model) -> KaldiModel | HmmSet | Tokens:
        kind = self._graph.kind
        if kind == "hmm" and isinstance(model, HmmSet):
            return model
        if kind == "kaldi" and isinstance(model, KaldiModel | str | os.PathLike):
            tree_of(loaded := as_kaldi_model(model, self._encoding))
            return loaded
        if kind == "ctc" and not isinstance(model, KaldiModel | HmmSet):
            return self._tokens(model)
        raise InputError(f"this graph is for another kind of model. {_MODEL_REMEDIES[kind]}")

    def _tokens(self, tokens: TokenTable) -> Tokens:
        blank, language = self._options.get("blank"), self._options.get("target_lang")
        try:
            return read_tokens(tokens, blank=blank, target_lang=language, encoding=self._encoding)
        except InputError:
            if blank is None:
                raise
        place: BlankPlace = "last" if self._options.get("blank_column") else "first"
        return read_tokens(tokens, add_blank=place, target_lang=language, encoding=self._encoding)

    def _scales(self, transition_default: float | None) -> tuple[float, float]:
        loop = self._options.get("self_loop_scale", 0.1)
        scales = loop, self._options.get("transition_scale", transition_default or loop)
        if not all(isinstance(scale, int | float | np.number) for scale in scales):
            raise InputError("`self_loop_scale` and `transition_scale` must be numbers.")
        check_scales(*scales)
        return scales

    def _check_words(self) -> None:
        graph, words = self._graph, self._lang.words
        own, theirs = ({n: word for word, n in table.items()} for table in (graph.words, words))
        for label in np.unique(graph.fst.arcs["olabel"]).tolist():
            if label and (label not in theirs or own.get(label) != theirs[label]):
                raise Failed(f"the graph and the lang do not have the same word for label {label}")

    def check_symbols(self) -> str:
        self._check_words()
        graph = self._graph
        lg, phones, count = self._definition_parts()
        if (highest := graph.fst.arcs["ilabel"].max(initial=0)) > count:
            raise Failed(f"the graph reads the label {highest}, and the model's end at {count}")
        self._definition = Definition(lg, self._lang.disambigs, phones)
        self._index = ArcIndex(graph.fst)
        return f"the graph has the lang's words, and no label beyond the model's {count:,}"

    def _definition_parts(self) -> tuple[Fst, PhoneModel, int]:
        """Return L∘G as far as the graph should have it, the phones, and the last input label."""
        lang, model, lg = self._lang, self._model, self._lang.LG
        if isinstance(model, HmmSet):
            return lg, TablePhones(model, tie(lang, model), *self._scales(None)), model.columns
        if isinstance(model, Tokens):
            labels = token_labels(lang, model)
            lg = keep_arcs(lg, labels[lg.arcs["ilabel"]] != NO_TOKEN)
            if self._options.get("optional_last_separator"):
                phones_between = np.flatnonzero(np.isin(labels, separator_labels(model)))
                lg = _ending_early(lg, lang, phones_between.tolist())
            return lg, CtcPhones(labels, model.blank_column + 1), model.width
        check_phone_numbers(lang, model)
        if not self._has_pdfs_of(model):
            raise Failed("the graph and the model give their transition ids other pdfs")
        phones = KaldiPhones(tree_of(model), transitions_of(model), *self._scales(1.0))
        lg = without_oov(lg, lang) if self._options.get("remove_oov") else lg
        return lg, phones, model.num_transition_ids

    def _has_pdfs_of(self, model: KaldiModel) -> bool:
        pdfs = pdfs_of(self._graph)
        return pdfs is not None and np.array_equal(pdfs, transitions_of(model).pdfs)

    def _draw(self, samples: int, seed: int) -> list[Alignment]:
        return sampled_paths(self._graph.fst, samples, seed)

    def _cost(self, alignment: Alignment) -> float:
        return graph_cost(self._index, alignment)

    def check_paths(self, samples: int, seed: int) -> str:
        worst = self._compare(self._draw(samples, seed))
        return f"{samples:,} paths of the graph cost what L∘G and the model say, within {worst:.1g}"

    def check_coverage(self, samples: int, seed: int) -> str:
        worst = self._compare(self._definition.draw(samples, seed))
        return f"{samples:,} alignments of L∘G's paths are in the graph, within {worst:.1g}"

    def _compare(self, alignments: list[Alignment]) -> float:
        if not alignments:
            raise Failed("there is no complete path")
        worst = 0.0
        for alignment in alignments:
            found, expected = self._cost(alignment), self._definition.cost(alignment)
            allowed = alignment.kaldi_tolerance * self._is_rounded
            if not (same_cost(found, expected) or abs(found - expected) <= allowed):
                raise Failed(self._difference(alignment, found, expected))
            if found == math.inf:
                raise Failed("a weight is no finite number")
            worst = max(worst, abs(found - expected))
        return worst

    def _difference(self, alignment: Alignment, found: float, expected: float) -> str:
        words = quote(" ".join(map(self._lang.words.symbol, alignment.words)))
        subject = f'an alignment of {len(alignment.frames)} frames to "{words}"'
        if expected == math.inf:
            return f"the graph has {subject}, which L∘G and the model do not allow"
        if found == math.inf:
            hint = ". If mkgraph.sh left out the unknown word, give `remove_oov`"
            return f"the graph lacks {subject}{hint * self._is_rounded}"
        hint = ". Give the `self_loop_scale` and `transition_scale` that it was built with"
        return (
            f"{subject} costs {found:.4f} in the graph and {expected:.4f} by L∘G and the "
            f"model{hint * self._is_rounded}"
        )


def _ending_early(lg: Fst, lang: LangParts, separators: list[int]) -> Fst:
    """Let a word's separator be skipped, into a copy of L∘G that reads no more phones."""
    is_skipped = ends_word(find_word_boundaries(lg, lang), separators)
    is_silent, sources = np.isin(lg.arcs["ilabel"], [0, *lang.disambigs]), row_of_each(lg.offsets)
    added = np.append(lg.arcs[is_skipped], lg.arcs[is_silent])
    added["ilabel"], added["target"] = 0, added["target"] + lg.num_states
    sources = np.concatenate([sources, sources[is_skipped], sources[is_silent] + lg.num_states])
    return from_arc_list(lg.start, sources, np.append(lg.arcs, added), np.tile(lg.finals, 2))


def _read(
    path: Path, model: Model | None, encoding: str | None
) -> tuple[DecoderGraph, Model | None]:
    """Kaldi's own graph is read with its model, which by default is the one beside or above it."""
    file = graph_file(path)
    if file and "HCLG" in file.name and not file.with_name(MANIFEST.file).exists():
        if model is None:
            model = model_file(file.parent) or model_file(file.parent.resolve().parent)
        if isinstance(model, KaldiModel | str | os.PathLike):
            model = as_kaldi_model(model, encoding)
            return read_graph(path, model=model), model
    return read_graph(path), model


def _recorded(graph: DecoderGraph, name: str, remedy: str) -> Path:
    if not isinstance(path := sources_of(graph).get(name), str):
        raise InputError(f"the graph does not record which {name} it was built from. {remedy}")
    if not Path(path).exists():
        raise InputError(f"the graph's {name}, {path}, is no longer there. {remedy}")
    return Path(path)
