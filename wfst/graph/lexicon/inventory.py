"""Settle a lexicon's symbols: the unknown word, the silence phones, and both tables."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfst.errors import InputError, examples, quote
from wfst.fst.symbols import (
    BACKOFF,
    EPSILON,
    SENTENCE_END,
    SENTENCE_START,
    UNKNOWN,
    SymbolTable,
    extended,
    is_unknown,
)
from wfst.graph.lexicon.phones import PhoneSet, base_phone, choose_phone, phone_set, silence_phones
from wfst.graph.options import Options
from wfst.lexicon.model import Entry, Lexicon, WordSilence, renamed, with_entries
from wfst.lexicon.subwords import is_continuation
from wfst.lexicon.symbols import RESERVED_WORDS
from wfst.progress import logger
from wfst.spellings import spelled_like

#: How many unused numbers an existing symbol table may have. Some arrays are indexed by label.
MAX_LABEL_GAP = 10_000_000


class Prepared(NamedTuple):
    """A lexicon that is ready to be labelled, with its phone set and its word table."""

    lexicon: Lexicon  #: With the unknown word.
    unk: str
    phones: PhoneSet
    words: SymbolTable


def prepare_lexicon(
    lexicon: Lexicon,
    options: Options,
    phones: SymbolTable | None,
    words: SymbolTable | None,
    auxiliaries: list[str],
) -> Prepared:
    """Add the unknown word and the silence phones, and number the phones and the words.

    `phones` and `words` are tables whose numbering is to be kept.
    """
    lexicon = renamed(lexicon, words or (), set(map(base_phone, phones or ())))
    options = _as_spelled(options, lexicon, phones or ())
    unk = _unknown_word(lexicon, words, options.unk)
    lexicon, inventory = _complete_lexicon(lexicon, unk, _checked(phones, "`phones`"), options)
    if clash := [s for s in auxiliaries if s in lexicon.words or s in lexicon.phones]:
        raise InputError(f"the lexicon uses the grammar's auxiliary symbols: {examples(clash)}")
    if words is not None and 10 * sum(word in words for word in lexicon.words) < len(lexicon.words):
        logger.warning("`words` has under a tenth of the lexicon's words. Is it the right table?")
    words = extended(
        _checked(words, "`words`") or {EPSILON: 0},
        [*lexicon.words, unk, BACKOFF, SENTENCE_START, SENTENCE_END, *auxiliaries],
    )
    if options.subwords and options.sil_prob:
        lexicon = _without_silence_in_words(lexicon, options.sil_prob)
    return Prepared(lexicon, unk, inventory, words)


def _as_spelled(options: Options, lexicon: Lexicon, table: Iterable[str]) -> Options:
    """Return `options` with its symbols spelled as in the lexicon or the phone table."""
    phones = [*lexicon.phones, *table]
    return replace(
        options,
        unk=options.unk and spelled_like([options.unk], lexicon.words)[0],
        sil_phone=options.sil_phone and spelled_like([options.sil_phone], phones)[0],
        unk_phone=options.unk_phone and spelled_like([options.unk_phone], phones)[0],
    )


def _without_silence_in_words(lexicon: Lexicon, sil_prob: float) -> Lexicon:
    """Forbid an ending after silence, and refund the cost of having had none before it."""
    silence = lexicon.silence or WordSilence(
        np.full(len(lexicon), np.nan), np.ones((len(lexicon), 2))
    )
    is_ending = np.array([is_continuation(word) for word in lexicon.words])[lexicon.entry_words]
    factors = np.where(is_ending[:, None], [0.0, 1 / (1 - sil_prob)], silence.factors)
    return replace(lexicon, silence=replace(silence, factors=factors))


def _checked(table: SymbolTable | None, parameter: str) -> SymbolTable | None:
    if table is None:
        return None
    if table.get(EPSILON, 0) != 0 or (EPSILON not in table and 0 in table.values()):
        raise InputError(
            f"{parameter}: label 0 must be {EPSILON}, as OpenFst reserves it for that.\n"
            f"Add the line `{EPSILON} 0`, and raise every other label by one."
        )
    if max(table.values(), default=0) > len(table) + MAX_LABEL_GAP:
        raise InputError(
            f"{parameter}: more than the limit of {MAX_LABEL_GAP:,} labels are unused."
        )
    return table if EPSILON in table else SymbolTable({EPSILON: 0, **table})


def _unknown_word(lexicon: Lexicon, words: SymbolTable | None, given: str | None) -> str:
    if given in RESERVED_WORDS:
        raise InputError(f"`unk` cannot be {given}, which is a reserved symbol.")
    if given and (given in lexicon.words or not is_unknown(given)):
        return given
    known = next(filter(is_unknown, (*lexicon.words, *(words or ()))), None)
    return known or given or UNKNOWN


def _complete_lexicon(
    lexicon: Lexicon, unk: str, table: SymbolTable | None, options: Options
) -> tuple[Lexicon, PhoneSet]:
    """Settle the silence phones, and give the unknown word a pronunciation if it has none."""
    silence = silence_phones(lexicon, table)
    is_closed = table is not None or lexicon.groups is not None
    sil_phone = options.sil_phone or (lexicon.groups and lexicon.groups.optional_silence)
    sil_phone = sil_phone or choose_phone(silence, ["SIL"]) or "SIL"
    if table is not None and sil_phone not in table:
        if options.sil_prob or options.sil_phone:
            raise InputError(
                f"`phones` lacks the silence phone {quote(sil_phone)}.\n"
                "Name the model's own with `sil_phone`, or turn silence off with `sil_prob=0`."
            )
        sil_phone = None
    first = [sil_phone] if sil_phone else []
    if unk not in lexicon.words:
        noise = options.unk_phone or choose_phone(silence, ["SPN", "+SPN+", "GBG"])
        # A fixed set of phones gets no new one. Without silence either, the word gets no entry.
        if noise := noise or (sil_phone if is_closed else "SPN"):
            first += [noise] if noise not in lexicon.phones else []
            lexicon = with_entries(lexicon, [Entry(unk, (noise,), 1.0)])
    silence = list(dict.fromkeys(first + silence))
    return lexicon, phone_set(lexicon, silence, sil_phone, options.position_dependent, table)
