"""The pronunciations and the grammar of a dynamic graph, from a lang or straight from a lexicon."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst.arrays import Ints
from wfst.errors import InputError
from wfst.files import StrPath
from wfst.fst.core import Fst, make_arcs
from wfst.fst.symbols import BACKOFF, SymbolTable
from wfst.graph.acoustic.lang_parts import LangParts, lang_parts
from wfst.graph.lang.grammars import read_grammar
from wfst.graph.lang.kaldi_lang import KaldiLang
from wfst.graph.lang.lang import Lang, labelled_grammar_of, labelled_lexicon_of
from wfst.graph.lexicon.inventory import prepare_lexicon
from wfst.graph.lexicon.labelled import LabelledLexicon, label_lexicon
from wfst.graph.lexicon.phones import flatten, is_disambig
from wfst.graph.options import Options
from wfst.lexicon.model import Lexicon
from wfst.lm.acceptor import AcceptorGrammar
from wfst.lm.grammar import Grammar


class Pronunciations(NamedTuple):
    labelled: LabelledLexicon
    #: The phones and words. In place of L∘G it has a loop of the phones that the lexicon uses.
    lang: LangParts


def phone_loop(labels: Ints) -> Fst:
    used = np.flatnonzero(np.bincount(labels))
    return Fst(0, np.array([0, len(used)]), make_arcs(used, 0, 0, 0), np.zeros(1, np.float32))


def _with_loop(labelled: LabelledLexicon, lang: LangParts) -> Pronunciations:
    silence = [labelled.silence.phone] if labelled.silence else []
    loop = phone_loop(np.append(labelled.labels, np.array(silence, np.int32)))
    return Pronunciations(labelled, replace(lang, LG=loop, G=loop))


def of_lexicon(lexicon: Lexicon, options: Options, phones: SymbolTable | None) -> Pronunciations:
    """Label a lexicon as `compile_lang` does."""
    ready = prepare_lexicon(lexicon, options, phones, None, [BACKOFF])
    labelled = label_lexicon(ready.lexicon, ready.phones, ready.words, [BACKOFF], options.sil_prob)
    table, empty = labelled.phones, phone_loop(np.zeros(1, np.int32))
    lang = LangParts(
        LG=empty,
        G=empty,
        phones=table,
        words=ready.words,
        disambigs=[
            label
            for phone, label in table.items()
            if is_disambig(phone) and phone not in ready.lexicon.phones
        ],
        silence=[table[phone] for phone in flatten(ready.phones.silence)],
        optional_silence=table.get(ready.phones.optional_silence or "", 0),
        offsets=labelled.offsets,
        labels=labelled.labels,
        file=lambda name: None,
    )
    return _with_loop(labelled, lang)


def of_lang(lang: Lang | StrPath, encoding: str | None) -> Pronunciations:
    """Take the pronunciations from a lang's L. Its L∘G is never read."""
    if isinstance(lang, Lang):
        return _with_loop(labelled_lexicon_of(lang), lang_parts(lang))
    opened, empty = KaldiLang(Path(lang), encoding), phone_loop(np.zeros(1, np.int32))
    parts = lang_parts(lang, encoding, lambda *_: (empty, empty, opened.phones, opened.words))
    labelled = opened.recover_entries()
    if labelled is None or np.isin(labelled.labels, parts.disambigs).any():
        raise InputError(
            f"{lang}: its L is no plain list of pronunciations, which a dynamic graph needs. That "
            "is so with a phone model of the unknown word.\nBuild the graph from the lexicon."
        )
    return _with_loop(labelled, parts)


def grammar_of_lang(lang: Lang | StrPath, encoding: str | None) -> Grammar:
    if isinstance(lang, Lang):
        return AcceptorGrammar(labelled_grammar_of(lang).with_symbols(lang.words, lang.words))
    return read_grammar(lang, encoding=encoding)
