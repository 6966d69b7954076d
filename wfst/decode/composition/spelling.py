"""New words: their pronunciations, as the labels that a dynamic graph's spelling loop writes."""

import itertools
from collections.abc import Collection, Iterable

import numpy as np

from wfst.arrays import Ints, Longs, offsets_of, row_of_each, select_rows
from wfst.decode.composition.composer import Spellings
from wfst.errors import InputError, counted, examples
from wfst.fst.symbols import SymbolTable
from wfst.g2p.guessed_lexicon import guess_entries
from wfst.g2p.model import G2P
from wfst.graph.acoustic.ctc.token_lexicon import spell_in_tokens
from wfst.graph.acoustic.ctc.tokens import Tokens
from wfst.graph.acoustic.dynamic_parts import PLAIN_END, SEPARATED_END, DynamicParts
from wfst.graph.lexicon.labelled import sort_keys
from wfst.graph.lexicon.phones import base_phone
from wfst.kernels import kernel
from wfst.lexicon.model import Entry, Lexicon, with_entries
from wfst.spellings import ByWord


def with_guesses(
    lexicon: Lexicon | None, words: Collection[str], parts: DynamicParts, g2p: G2P | None
) -> Lexicon | None:
    """Add pronunciations for those of `words` that `g2p`, or else the model's letters, can give."""
    entries: Iterable[Entry] = ()
    if words and g2p:
        entries = guess_entries(g2p, set(words), 1, None)
    elif words and parts.is_graphemic:
        columns = {token: label - 1 for token, label in parts.units.items()}
        tokens = Tokens("the graph's tokens", columns, "", -1, len(columns) + 1)
        spelled = spell_in_tokens(list(words), tokens, parts.pieces)
        entries = (Entry(word, tuple(units), 1.0) for word, units in spelled.items())
    return with_entries(lexicon, listed) if (listed := list(entries)) else lexicon


def spellings_of(
    lexicon: Lexicon | None, labels: Ints, parts: DynamicParts
) -> tuple[Spellings, Ints]:
    """Return the lexicon's pronunciations in order, and their words. `labels` follow its words."""
    offsets, spelled, costs, words = np.zeros(1, np.int64), labels[:0], np.zeros(0), labels[:0]
    if lexicon is not None:
        offsets, spelled = _spelled(lexicon, parts)
        keys = sort_keys(offsets, spelled)
        rows = np.array(sorted(range(len(keys)), key=keys.__getitem__))
        offsets, places = select_rows(offsets, rows)
        spelled, words = spelled[places], labels[lexicon.entry_words[rows]]
        costs = 0.0 - np.log(lexicon.probabilities[rows])
    ends = np.empty(len(spelled), np.int32)
    _find_ends(offsets, spelled, ends)
    return Spellings(offsets, spelled, row_of_each(offsets), ends, costs), words


def _spelled(lexicon: Lexicon, parts: DynamicParts) -> tuple[Longs, Ints]:
    """Return each entry's output labels. A model's word separator is supplied if absent."""
    offsets, phones = lexicon.offsets, lexicon.entry_phones
    if parts.separator in lexicon.phones:
        is_last = (phones[offsets[1:] - 1] == lexicon.phones.index(parts.separator)) & (
            np.diff(offsets) > 1
        )
        phones = np.delete(phones, offsets[1:][is_last] - 1)
        offsets = offsets_of(np.diff(offsets) - is_last)
    units = _unit_labels(lexicon, offsets, phones, parts.units)
    end = SEPARATED_END if parts.separator else PLAIN_END
    labels = np.insert(units + SEPARATED_END, offsets[1:], end) + np.int32(parts.count)
    return offsets + np.arange(len(offsets)), labels


def _unit_labels(lexicon: Lexicon, offsets: Longs, phones: Ints, units: SymbolTable) -> Ints:
    has_positions = any(base_phone(unit) != unit for unit in units)
    suffixes, table = (
        ("_I", "_B", "_E", "_S") if has_positions else ("",) * 4,
        ByWord(units.items()),
    )
    positions = np.zeros(len(phones), np.int32)
    positions[offsets[:-1]] += 1
    positions[offsets[1:] - 1] += 2
    names = [phone + suffix for phone, suffix in itertools.product(lexicon.phones, suffixes)]
    labels: Ints = np.array(table.get_all(names, 0), np.int32)[4 * phones + positions]
    if not labels.all():
        lacking, first = np.unique(phones[labels == 0], return_index=True)
        users = lexicon.entry_words[row_of_each(offsets)[labels == 0][first]]
        shown = [
            f"{lexicon.phones[p]} (in {lexicon.words[w]})"
            for p, w in zip(lacking, users, strict=True)
        ]
        raise InputError(
            f"the new pronunciations have {counted(len(shown), 'phone')} that the graph "
            f"cannot spell with: {examples(shown, most=20)}\nIts phones are "
            f"{examples(list(dict.fromkeys(map(base_phone, units))), most=20)}. Check "
            "`extra_lexicon` or `g2p`."
        )
    return labels


@kernel
def _find_ends(offsets: Longs, labels: Ints, ends: Ints) -> None:
    """Fill `Spellings.ends`, from the last pronunciation back."""
    count = len(offsets) - 1
    for entry in range(count - 1, -1, -1):
        agrees = entry + 1 < count
        for depth in range(offsets[entry + 1] - offsets[entry]):
            own, other = offsets[entry] + depth, offsets[entry + 1] + depth
            ends[own] = ends[other] if agrees else entry + 1
            agrees = agrees and labels[own] == labels[other]
