"""The phone inventory: which phones are silence, their word positions, and their labels."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wfst.errors import InputError, examples
from wfst.fst.symbols import EPSILON, SymbolTable, extended
from wfst.lexicon.model import Lexicon, PhoneGroups
from wfst.lexicon.symbols import RESERVED_PHONE, SILENCE_PHONES, is_silence

#: The position suffixes, in Kaldi's order, with their names in `word_boundary.txt`.
POSITIONS = {"_B": "begin", "_E": "end", "_I": "internal", "_S": "singleton"}

Groups = tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class PhoneSet:
    """The phones, with any position suffixes. A group shares a decision-tree root in Kaldi."""

    table: SymbolTable
    silence: Groups
    nonsilence: Groups
    optional_silence: str | None
    questions: Groups
    position_dependent: bool


def flatten(groups: Iterable[Iterable[str]]) -> list[str]:
    return [phone for group in groups for phone in group]


def base_phone(phone: str) -> str:
    """Return `phone` without its position suffix."""
    return phone[:-2] if phone[-2:] in POSITIONS and len(phone) > 2 else phone


def silence_phones(lexicon: Lexicon, table: SymbolTable | None) -> list[str]:
    """Return the silence and noise phones that the lexicon and `table` already have.

    A lower-case name such as `sil` could be a syllable, so it counts only if it is never part
    of a longer pronunciation.
    """
    if lexicon.groups and table is None:
        return flatten(lexicon.groups.silence)
    lengths = np.diff(lexicon.offsets)
    uses = np.bincount(lexicon.entry_phones[np.repeat(lengths > 1, lengths)])
    inside_words = {lexicon.phones[phone] for phone in np.flatnonzero(uses)}
    known = flatten(lexicon.groups.silence) if lexicon.groups else []
    for phone in (*(table or ()), *lexicon.phones):
        by_name = is_silence(phone) and phone not in inside_words
        # In Kaldi's tables only silence phones are there both with and without a position.
        by_form = table is not None and phone in table and phone + "_S" in table
        if phone in SILENCE_PHONES or by_name or by_form:
            known.append(phone)
    return list(dict.fromkeys(known))


def choose_phone(known: list[str], names: Iterable[str]) -> str | None:
    """Return the first of `names` that is among the `known` phones, in any letter case."""
    return next((phone for name in names for phone in known if phone.upper() == name), None)


def phone_set(
    lexicon: Lexicon,
    silence: list[str],
    optional_silence: str | None,
    position_dependent: bool,
    table: SymbolTable | None,
) -> PhoneSet:
    """Number the phones as `prepare_lang.sh` does, or as an existing `table` does."""
    if reserved := [phone for phone in silence if RESERVED_PHONE.fullmatch(phone)]:
        raise InputError(f"{examples(reserved)} is a reserved symbol, and cannot be a phone.")
    nonsilence_phones = set(lexicon.phones).difference(silence)
    if (
        position_dependent
        and nonsilence_phones
        and all(base_phone(p) != p for p in nonsilence_phones)
    ):
        raise InputError(
            "the lexicon's phones already end in _B, _E, _I or _S.\n"
            "Use `position_dependent=False`, so that they get no second suffix."
        )
    given = lexicon.groups or PhoneGroups((), (), None, ())
    listed = set(flatten(given.silence + given.speech))
    if clash := set(silence).intersection(flatten(given.speech)):
        raise InputError(
            f"{examples(sorted(clash))} is in nonsilence_phones.txt, so is no silence."
        )
    others = {*lexicon.phones, *_table_phones(table, position_dependent)} - listed - set(silence)
    silence_groups = given.silence + tuple((phone,) for phone in silence if phone not in listed)
    nonsilence_groups = given.speech + tuple((phone,) for phone in sorted(others))

    all_silence = set(flatten(silence_groups))
    suffixes = list(POSITIONS) if position_dependent else [""]
    silence_suffixes = list(dict.fromkeys(["", *suffixes]))

    def with_suffixes(groups: Groups) -> Groups:
        return tuple(
            tuple(
                p + suffix
                for p in group
                for suffix in (silence_suffixes if p in all_silence else suffixes)
            )
            for group in groups
        )

    questions = with_suffixes(given.questions)
    if position_dependent:
        questions += tuple(
            tuple(p + suffix for p in flatten(nonsilence_groups)) for suffix in suffixes
        )
        questions += tuple(
            tuple(p + suffix for p in flatten(silence_groups)) for suffix in silence_suffixes
        )
    silence_groups, nonsilence_groups = (
        with_suffixes(silence_groups),
        with_suffixes(nonsilence_groups),
    )
    if table is None:
        table = extended({}, [EPSILON, *flatten(silence_groups + nonsilence_groups)])
    silence_groups, nonsilence_groups, questions = (
        _within(groups, table) for groups in (silence_groups, nonsilence_groups, questions)
    )
    return PhoneSet(
        table, silence_groups, nonsilence_groups, optional_silence, questions, position_dependent
    )


def _within(groups: Groups, table: SymbolTable) -> Groups:
    kept = (tuple(phone for phone in group if phone in table) for group in groups)
    return tuple(group for group in kept if group)


def _table_phones(table: SymbolTable | None, position_dependent: bool) -> list[str]:
    """Return the phones of an existing table, without position suffixes."""
    if table is None:
        return []
    phones = [phone for phone, label in table.items() if label and not is_disambig(phone)]
    has_suffixes = any(base_phone(phone) != phone for phone in phones)
    if position_dependent and not has_suffixes:
        raise InputError(
            "the symbols of `phones` have no position suffixes (_B, _E, _I, _S).\n"
            "Use `position_dependent=False`."
        )
    return [base_phone(phone) for phone in phones] if position_dependent else phones


def is_disambig(symbol: str) -> bool:
    """Whether a symbol of a phone table is a disambiguation symbol, such as `#3` or `#class`."""
    return re.fullmatch(r"#\w.*", symbol) is not None and base_phone(symbol) == symbol
