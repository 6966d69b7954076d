"""Relabel L∘G from a lang's phones to a CTC model's tokens."""

from dataclasses import replace

import numpy as np

from wfst.arrays import Ints
from wfst.errors import InputError, counted, examples, quote
from wfst.fst.algorithms import keep_arcs, trim
from wfst.fst.core import Fst
from wfst.fst.symbols import UNKNOWN, is_unknown
from wfst.graph.acoustic.boundaries import WithBoundaries, find_word_boundaries
from wfst.graph.acoustic.ctc.tokens import Tokens
from wfst.graph.acoustic.ctc.word_marks import SEPARATORS
from wfst.graph.acoustic.lang_parts import LangParts
from wfst.graph.lexicon.phones import base_phone
from wfst.progress import logger

#: The label of a phone that has no token.
NO_TOKEN = -1


def token_labels(source: LangParts, tokens: Tokens) -> Ints:
    """Return each phone's label in TLG. Silence and noise need no token: blanks cover them."""
    labels = np.full(source.label_count, NO_TOKEN, np.int32)
    labels[[0, *source.disambigs]] = 0
    unknown = next((t for t in tokens.columns if t.lower() in (UNKNOWN, "[unk]")), None)
    for label, token in source.phones_in(tokens.columns).items():
        labels[label] = tokens.columns[token] + 1
    for label in source.silence:
        is_noise = base_phone(source.phones.symbol(label)).strip("+").upper() == "SPN"
        if is_noise and unknown and labels[label] == NO_TOKEN:
            labels[label] = tokens.columns[unknown] + 1
    used = source.used_phones()
    lacking = {
        base_phone(used[n]) for n in used if labels[n] == NO_TOKEN and n not in source.silence
    }
    if lacking:
        raise InputError(
            f"{tokens.name} lacks {counted(len(lacking), 'unit')} of the lexicon: "
            f"{examples(sorted(lacking), most=20)}\nSpell the lexicon in the model's tokens, which "
            f"are {examples(list(tokens.columns), most=10)}. The blank is not one of them."
        )
    _warn_of_unused_separator(tokens, set((labels[list(used)] - 1).tolist()))
    return labels


def _warn_of_unused_separator(tokens: Tokens, used_columns: set[int]) -> None:
    """A graph with no arc for what the model emits between words decodes, but badly."""
    separators = [t for t in tokens.columns if t in SEPARATORS or t.startswith("▁")]
    if separators and not any(tokens.columns[token] in used_columns for token in separators):
        logger.warning(
            "%s has the word separator %s, and the lexicon never uses it. If the model writes it, "
            "words will be misrecognised: %s, as `wfst lexicon tokens` does.",
            tokens.name,
            quote(separators[0][0] if separators[0][0] == "▁" else separators[0]),
            "spell each word in its tokeniser's pieces"
            if separators[0][0] == "▁"
            else "end each entry with it",
        )


def in_tokens(source: LangParts, labels: Ints) -> WithBoundaries:
    """Return L∘G over `labels`, without the paths through a phone that has no token."""
    lg = source.LG
    has_token = labels[lg.arcs["ilabel"]] != NO_TOKEN
    if not has_token.all():
        lg = trim(keep_arcs(lg, has_token))
        _account_for_silence(source, lg, labels)
    arcs = lg.arcs.copy()
    arcs["ilabel"] = labels[arcs["ilabel"]]
    return WithBoundaries(replace(lg, arcs=arcs), find_word_boundaries(lg, source).boundaries)


def _account_for_silence(source: LangParts, lg: Fst, labels: Ints) -> None:
    if not lg.arcs["olabel"].any():
        raise InputError(
            "every sentence of the grammar needs silence or noise, and there is no token for that."
        )
    is_lost = np.zeros(max(source.words.values()) + 1, bool)
    is_lost[source.LG.arcs["olabel"]] = True
    is_lost[lg.arcs["olabel"]] = is_lost[0] = False
    words = [word for word, label in source.words.items() if is_lost[label]]
    if lost := [word for word in words if not is_unknown(word)]:
        logger.warning(
            "left out %s pronounced with silence or noise, which has no token: %s",
            counted(len(lost), "word"),
            examples(lost),
        )
    if (
        source.optional_silence in source.used_phones()
        and labels[source.optional_silence] == NO_TOKEN
    ):
        logger.warning(
            "silence has no token, so blanks stand for it, but each word still pays the "
            "no-silence cost. For CTC, compile with `sil_prob=0`."
        )
