"""Which HMM each phone of a lang has between any two others."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Ints, Longs
from wfst.errors import InputError, counted, examples
from wfst.graph.acoustic.boundaries import WithBoundaries
from wfst.graph.acoustic.hmm.context import PHONE, add_context
from wfst.graph.acoustic.hmm.context_table import Block, context_table
from wfst.graph.acoustic.hmm.hmm_set import ANY, WORD_POSITIONS, HmmSet
from wfst.graph.acoustic.lang_parts import LangParts
from wfst.graph.lexicon.phones import base_phone
from wfst.lexicon.symbols import is_silence
from wfst.progress import logger
from wfst.spellings import canonical


class Tying(NamedTuple):
    """Contexts are numbered apart from phones: context 0 is any phone that no row mentions."""

    hmms: Ints  #: By phone label, left context and right context: 1 + the HMM, or 0.
    contexts: Ints  #: By phone label. Label 0 stands for the ends of the utterance.

    @property
    def phones(self) -> Ints:
        """The labels that have an HMM."""
        return np.flatnonzero(self.hmms[:, 0, 0]).astype(np.int32)


def apply_tying(lg: WithBoundaries, tying: Tying, silent_labels: Ints) -> WithBoundaries:
    """Return C∘L∘G, as `add_context` does. A monophone model only changes the labels."""
    if tying.hmms.shape[1] == 1:
        arcs = lg.fst.arcs.copy()
        labels = np.where(silent_labels == PHONE, tying.hmms[:, 0, 0], silent_labels)
        arcs["ilabel"] = labels[arcs["ilabel"]]
        return lg._replace(fst=replace(lg.fst, arcs=arcs))
    labels = np.append(np.int32(0), tying.phones)
    contexts = tying.contexts[labels]
    blocks = [Block(tying.hmms[label], contexts, contexts) for label in labels.tolist()]
    return add_context(lg, context_table(labels, blocks, delay=1), silent_labels)


def tie(lang: LangParts, hmms: HmmSet) -> Tying:
    """Resolve the table's fall-backs for every phone. One that L∘G reads must have a row."""
    names = _table_names(lang, hmms)
    if lacking := [phone for label, phone in lang.used_phones().items() if label not in names]:
        raise _lacking(lacking, hmms)
    number = {phone: index for index, phone in enumerate(hmms.phones)}
    mentioned = np.setdiff1d(hmms.rows[:, [0, 2]], [-1])
    context_of = np.zeros(len(number), np.int32)
    context_of[mentioned] = 1 + np.arange(len(mentioned))
    silence = names.get(lang.optional_silence) or table_silence(hmms)
    edge = int(context_of[number[silence]]) if silence else 0
    size = len(mentioned) + 1
    remedy = "Use a model with fewer context phones."
    memory.require(
        4 * lang.label_count * size**2, f"a table of {size:,} × {size:,} contexts", remedy
    )

    table = np.zeros((lang.label_count, size, size), np.int32)
    contexts = np.full(len(table), edge, np.int32)
    by_centre = hmms.rows[np.argsort(hmms.rows[:, 1], kind="stable")]
    starts = by_centre[:, 1].searchsorted(np.arange(len(number) + 1))
    positions = {
        label: _word_position(lang.phones.symbol(label), name) for label, name in names.items()
    }
    for label, name in names.items():
        rows = by_centre[starts[number[name]] : starts[number[name] + 1]]
        table[label] = 1 + _resolved(rows, context_of, size, positions[label], edge)
        contexts[label] = context_of[number[name]] or (edge if label in lang.silence else 0)
    if set(positions.values()) == {ANY} and len(np.unique(hmms.rows[:, 3])) > 2:
        logger.warning(
            "the tied-state table tells positions in a word apart, and the lang's phones do not. "
            "To use all its rows, compile with `position_dependent=True`."
        )
    return Tying(table, contexts)


def table_silence(hmms: HmmSet) -> str | None:
    """Return the table's name for silence."""
    return next((phone for phone in ("SIL", "sil") if phone in hmms.plain), None)


def _table_names(lang: LangParts, hmms: HmmSet) -> dict[int, str]:
    """Match the lang's phones to the table's. `SPN` is `+SPN+` there, or else silence."""
    quiet = {phone.strip("+").upper(): phone for phone in hmms.plain if is_silence(phone)}
    names = lang.phones_in(hmms.plain)
    for label in lang.silence:
        noise = base_phone(lang.phones.symbol(label)).strip("+").upper()
        if name := names.get(label) or quiet.get(noise) or table_silence(hmms):
            names[label] = name
    return names


def _lacking(phones: list[str], hmms: HmmSet) -> InputError:
    bases = sorted(set(map(base_phone, phones)))
    if all(map(is_silence, bases)):
        remedy = "Name the model's silence when compiling (`sil_phone`, `unk_phone`), or add a row."
    elif all(base.rstrip("012") in hmms.plain for base in bases):
        remedy = "They have stress digits and the table's phones have none: strip the lexicon's."
    else:
        remedy = f"Spell the lexicon in the model's phones, which are {examples(hmms.phones)}."
    return InputError(
        f"the tied-state table has no context-independent row for "
        f"{counted(len(bases), 'phone')} of the lang: {examples(bases, most=20)}\n{remedy}"
    )


def _word_position(phone: str, name: str) -> str:
    is_whole = canonical(phone) == canonical(name) or base_phone(phone) == phone
    return ANY if is_whole else phone[-1].lower()


def _resolved(rows: Ints, context_of: Ints, size: int, position: str, edge: int) -> Longs:
    """Return one phone's HMM by left and right context.

    The order is pocketsphinx's: the row itself, the same in another position, the same with
    silence for each context that lies in another word, and the context-independent row. Rows with
    one open context come just before that last.
    """

    def listed(has_left: bool, has_right: bool, order: list[str]) -> Longs:
        found = np.full((size if has_left else 1, size if has_right else 1), -1)
        own = rows[((rows[:, 0] >= 0) == has_left) & ((rows[:, 2] >= 0) == has_right)]
        for tried in reversed(order):
            left, _, right, _, hmm = own[own[:, 3] == WORD_POSITIONS.index(tried)].T
            found[context_of[left] * has_left, context_of[right] * has_right] = hmm
        return found

    order = [position, ANY, *WORD_POSITIONS]
    both = listed(True, True, order)
    lefts = np.full(size, edge) if position in "bs" else np.arange(size)
    rights = np.full(size, edge) if position in "es" else np.arange(size)
    for fallback in (
        both[lefts][:, rights],
        listed(True, False, order),
        listed(False, True, order),
        listed(False, False, order),
    ):
        both = np.where(both < 0, fallback, both)
    return both
