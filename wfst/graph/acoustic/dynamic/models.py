"""Each kind of model's side of a dynamic graph: from the pronunciations to H∘C∘L or T∘L."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from wfst.arrays import Bools, Ints, row_of_each, select_rows
from wfst.errors import InputError, counted, examples
from wfst.fst.core import size_of
from wfst.fst.symbols import SymbolTable, is_unknown, read_symbols
from wfst.graph.acoustic.boundaries import WithBoundaries
from wfst.graph.acoustic.ctc.token_labels import NO_TOKEN, token_labels
from wfst.graph.acoustic.ctc.tokens import Tokens
from wfst.graph.acoustic.ctc.topology import add_ctc
from wfst.graph.acoustic.ctc.word_marks import separator_of
from wfst.graph.acoustic.decoder_graph import DecoderGraph, GraphKind
from wfst.graph.acoustic.dynamic.lexicon_tree import LexiconTree, lexicon_tree
from wfst.graph.acoustic.dynamic.sources import Pronunciations
from wfst.graph.acoustic.dynamic_parts import DynamicParts
from wfst.graph.acoustic.hmm.chains import chains_of, check_scales
from wfst.graph.acoustic.hmm.context import silent_labels
from wfst.graph.acoustic.hmm.hmm_set import HmmSet
from wfst.graph.acoustic.hmm.states import add_hmms
from wfst.graph.acoustic.hmm.tying import apply_tying, tie
from wfst.graph.acoustic.kaldi.graph import hmms_of, recorded_options, to_transition_ids
from wfst.graph.acoustic.kaldi.model import KaldiModel, file_of, phone_table_of, transitions_of
from wfst.graph.lexicon.labelled import LabelledLexicon, only_entries
from wfst.graph.lexicon.phones import base_phone
from wfst.progress import logger, stage

#: With more tokens than this, the exact CTC topology would be too large.
_MOST_EXACT_TOKENS = 300


class Side(Protocol):
    def lexicon_defaults(self) -> tuple[SymbolTable | None, bool, float]:
        """Return the phone table to keep, whether phones have positions, and `sil_prob`."""

    def graph(self, source: Pronunciations) -> tuple[DecoderGraph, DynamicParts]:
        """Return the graph and its parts, both still without the grammar."""


def _assembled(
    hcl: WithBoundaries,
    source: Pronunciations,
    tree: LexiconTree,
    units: SymbolTable,
    kind: GraphKind,
    columns: int,
    options: dict[str, Any],
) -> tuple[DecoderGraph, DynamicParts]:
    graph = DecoderGraph(
        fst=hcl.fst, words=source.lang.words, kind=kind, columns=columns,
        _boundaries=hcl.boundaries, _grammar=None, _options=options,
    )  # fmt: skip
    parts = DynamicParts(
        pron_words=tree.pron_words, units=units, separator=None, grammar=source.lang.G
    )
    return graph, parts


def _tree(labelled: LabelledLexicon, units: SymbolTable, separator: int = 0) -> LexiconTree:
    with stage("Building the lexicon's tree") as progress:
        tree = lexicon_tree(labelled, units, separator)
        progress.result = size_of(tree.loop.fst)
    return tree


def _speech_phones(source: Pronunciations, modelled: set[int]) -> SymbolTable:
    labels = modelled.difference(source.lang.silence)
    return SymbolTable({phone: n for n, phone in source.lang.real_phones().items() if n in labels})


@dataclass(frozen=True)
class HmmSide:
    hmms: HmmSet
    self_loop_scale: float
    transition_scale: float | None

    def lexicon_defaults(self) -> tuple[SymbolTable | None, bool, float]:
        return None, True, 0.5

    def graph(self, source: Pronunciations) -> tuple[DecoderGraph, DynamicParts]:
        loop = self.self_loop_scale
        onward = loop if self.transition_scale is None else self.transition_scale
        check_scales(loop, onward)
        tying = tie(source.lang, self.hmms)
        units = _speech_phones(source, set(tying.phones.tolist()))
        tree = _tree(source.labelled, units)
        with stage("Adding context and HMMs") as progress:
            cl = apply_tying(tree.loop, tying, silent_labels(source.lang))
            hcl = add_hmms(cl, chains_of(self.hmms, onward, loop))
            progress.result = size_of(hcl.fst)
        options = {"self_loop_scale": loop, "transition_scale": onward}
        return _assembled(hcl, source, tree, units, "hmm", self.hmms.columns, options)


@dataclass(frozen=True)
class KaldiSide:
    model: KaldiModel
    self_loop_scale: float
    transition_scale: float | None

    def lexicon_defaults(self) -> tuple[SymbolTable | None, bool, float]:
        if (phones := self.model.phones) is None:
            if (path := phone_table_of(file_of(self.model))) is None:
                raise InputError(
                    f"there is no phones.txt beside {file_of(self.model)}, to number the lexicon's "
                    "phones by.\nPut the model's there, or build the graph from a lang directory."
                )
            phones = read_symbols(path)
        return phones, any(base_phone(phone) != phone for phone in phones), 0.5

    def graph(self, source: Pronunciations) -> tuple[DecoderGraph, DynamicParts]:
        model, loop = self.model, self.self_loop_scale
        onward = 1.0 if self.transition_scale is None else self.transition_scale
        check_scales(loop, onward)
        hmms, transitions = hmms_of(model, loop, onward), transitions_of(model)
        units = _speech_phones(source, transitions.topologies.keys() - hmms.uncovered.values())
        tree = _tree(source.labelled, units)
        hcl = to_transition_ids(tree.loop, source.lang, model, hmms)
        options = recorded_options(model, loop, onward, False)
        graph, parts = _assembled(hcl, source, tree, units, "kaldi", model.num_pdfs, options)
        return replace(graph, _pdfs=transitions.pdfs), parts


@dataclass(frozen=True)
class CtcSide:
    tokens: Tokens
    pieces: Path | None

    def lexicon_defaults(self) -> tuple[SymbolTable | None, bool, float]:
        return None, False, 0.0

    def graph(self, source: Pronunciations) -> tuple[DecoderGraph, DynamicParts]:
        tokens, separator = self.tokens, separator_of(self.tokens)
        labelled = _in_tokens(source, token_labels(source.lang, tokens))
        units = SymbolTable({token: column + 1 for token, column in tokens.columns.items()})
        if separator and not (labelled.labels[labelled.offsets[1:] - 1] == units[separator]).any():
            separator = None
        tree = _tree(labelled, units, units[separator] if separator else 0)
        with stage("Adding the CTC topology") as progress:
            is_small = len(units) <= _MOST_EXACT_TOKENS
            tl = add_ctc(tree.loop, tokens.blank_column + 1, "exact" if is_small else "compact")
            progress.result = size_of(tl.fst)
        options = {"blank": tokens.blank, "blank_column": tokens.blank_column}
        graph, parts = _assembled(tl, source, tree, units, "ctc", tokens.width, options)
        is_graphemic = self.pieces is not None or _is_graphemic(labelled, source.lang.words, units)
        return graph, replace(
            parts, separator=separator, is_graphemic=is_graphemic, pieces=self.pieces
        )


def _in_tokens(source: Pronunciations, labels: Ints) -> LabelledLexicon:
    """Relabel the phones as tokens. Entries with a phone that has none are left out."""
    labelled = source.labelled
    is_lost: Bools = np.zeros(len(labelled.words), bool)
    is_lost[row_of_each(labelled.offsets)[labels[labelled.labels] == NO_TOKEN]] = True
    if is_lost.all():
        raise InputError("every word is pronounced with silence or noise, which has no token.")
    words = map(source.lang.words.symbol, np.unique(labelled.words[is_lost]).tolist())
    if lost := [word for word in words if not is_unknown(word)]:
        logger.warning(
            "left out %s with silence or noise, which has no token: %s",
            counted(len(lost), "pronunciation"),
            examples(lost),
        )
    kept = only_entries(labelled, np.flatnonzero(~is_lost))
    silence = kept.silence and replace(kept.silence, phone=max(labels[kept.silence.phone], 0))
    return replace(kept, labels=labels[kept.labels], silence=silence)


def _is_graphemic(labelled: LabelledLexicon, words: SymbolTable, units: SymbolTable) -> bool:
    """Whether nearly all of some entries have just the letters of their words."""
    rows = np.arange(0, len(labelled.words), len(labelled.words) // 50 + 1)
    offsets, places = select_rows(labelled.offsets, rows)
    spellings = np.split(labelled.labels[places], offsets[1:-1])

    def letters(text: str) -> list[str]:
        return [letter for letter in text.casefold() if letter.isalpha()]

    alike = sum(
        letters(words.symbol(word))
        == letters("".join(u for u in map(units.symbol, labels.tolist()) if u[0] + u[-1] != "<>"))
        for word, labels in zip(labelled.words[rows].tolist(), spellings, strict=True)
    )
    return alike >= 0.75 * len(rows)
