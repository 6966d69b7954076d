"""The lexicon loop: a deterministic L that takes any words in any order.

It is L∘G for a grammar of one state, so the direct route builds it. Unlike L∘G it writes `#0` and
the other auxiliary symbols, since the real G, which reads them, is still to be composed.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from wfst.files import StrPath
from wfst.fst.core import Fst, make_arcs, size_of
from wfst.fst.io import read_fst
from wfst.fst.symbols import SymbolTable
from wfst.graph.acoustic.lang_parts import LangParts, lang_parts
from wfst.graph.compose.direct import compose_directly, plan_composition, sorted_entries
from wfst.graph.lang.kaldi_lang import KaldiLang, is_kaldi_lang
from wfst.graph.lang.lang import Lang, labelled_lexicon_of
from wfst.graph.lang.manifest import graph_digest, read_manifest
from wfst.progress import stage


def with_lexicon_loop(lang: Lang | StrPath, encoding: str | None) -> LangParts:
    """Return the lang's parts, with the lexicon loop in place of L∘G, which is never read."""
    if not isinstance(lang, Lang):
        return lang_parts(lang, encoding, _read_loop)
    labelled = labelled_lexicon_of(lang)
    grammar = _word_loop(set(labelled.words.tolist()), labelled.auxiliaries)
    with stage("Building the lexicon loop", grammar.num_arcs) as progress:
        plan = plan_composition(labelled, sorted_entries(labelled), grammar)
        loop = compose_directly(plan, progress)
        progress.result = size_of(loop)
    return replace(lang_parts(lang), LG=_writing_auxiliaries(loop, labelled.auxiliaries))


def _read_loop(folder: Path, encoding: str | None) -> tuple[Fst, Fst, SymbolTable, SymbolTable]:
    lang = KaldiLang(folder, encoding)
    g = lang.read_g(may_rewrite=True) if is_kaldi_lang(folder) else _read_own_g(lang, folder)
    passed = [s for s in lang.auxiliaries if s in lang.written and s in lang.phones]
    auxiliaries = {lang.words[symbol]: lang.phones[symbol] for symbol in passed}
    words = {lang.words[word] for word in lang.written}
    loop = lang.compose(_word_loop(words, auxiliaries))
    if loop.arcs["olabel"][np.isin(loop.arcs["ilabel"], list(auxiliaries.values()))].any():
        # A word that sounds like optional silence is written late, on the arc that `#0` needs.
        return lang.compose(_word_loop(words, ())), g, lang.phones, lang.words
    return _writing_auxiliaries(loop, auxiliaries), g, lang.phones, lang.words


def _read_own_g(lang: KaldiLang, folder: Path) -> Fst:
    """Take G as it is if it is still the one that was compiled, and otherwise check it."""
    recorded = read_manifest(folder)["graphs"]["G.fst"]["graph_sha256"]
    g = read_fst(folder / "G.fst")
    return g if graph_digest(g) == recorded else lang.read_g(may_rewrite=True)


def _word_loop(words: set[int], unwritten: Collection[int]) -> Fst:
    """Return the grammar of one state, which reads every symbol and writes all but `unwritten`."""
    labels = np.array(sorted(words.union(unwritten)), np.int32)
    arcs = make_arcs(labels, labels * ~np.isin(labels, list(unwritten)), 0, 0)
    return Fst(0, np.array([0, len(arcs)], np.int64), arcs, np.zeros(1, np.float32))


def _writing_auxiliaries(loop: Fst, auxiliaries: Mapping[int, int]) -> Fst:
    """`auxiliaries` maps each symbol's label among the words to its label among the phones."""
    written = np.zeros(max([loop.arcs["ilabel"].max(), *auxiliaries.values()]) + 1, np.int32)
    written[list(auxiliaries.values())] = list(auxiliaries)
    arcs = loop.arcs.copy()
    arcs["olabel"] += written[arcs["ilabel"]]
    return replace(loop, arcs=arcs)
