"""A lexicon in integer labels, with disambiguation symbols: what L and L∘G are made from."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from wfst.arrays import Doubles, Indices, Ints, Longs, row_of_each, select_rows
from wfst.errors import InputError, counted, examples
from wfst.fst.symbols import SymbolTable, extended, look_up_all
from wfst.graph.lexicon.phones import POSITIONS, PhoneSet
from wfst.lexicon.model import Lexicon

#: The two cases of silence at a word boundary, as array columns.
SILENCE, NO_SILENCE = 0, 1
#: The pronunciation that stands in for a phone model of the unknown word. See `unk_model.py`.
UNK_PLACEHOLDER = ("#1", "#2", "#3")


@dataclass(frozen=True)
class Silence:
    """Optional silence. Each pair of costs is for silence, then for none."""

    phone: int
    disambig: int
    start_costs: Doubles  #: Also the costs after every word, unless `after_costs` is given.
    end_costs: Doubles
    after_costs: Doubles | None = None  #: A pair per entry.
    before_costs: Doubles | None = None  #: A pair per entry.


@dataclass(frozen=True)
class LabelledLexicon:
    """The entries, in order. Entry `i` has the phones `labels[offsets[i]:offsets[i + 1]]`."""

    phones: SymbolTable  #: With the disambiguation symbols.
    words: Ints
    offsets: Longs
    labels: Ints
    disambigs: Ints  #: The label that ends each entry in L_disambig, or 0.
    costs: Doubles
    silence: Silence | None
    auxiliaries: dict[int, int]  #: From the word label of `#0` and its like to the phone label.

    def disambiguated(self) -> tuple[Longs, Ints]:
        """Return `offsets` and `labels` with the disambiguation symbols in place."""
        has_disambig = self.disambigs != 0
        labels = np.insert(
            self.labels, self.offsets[1:][has_disambig], self.disambigs[has_disambig]
        )
        return self.offsets + np.append(0, np.cumsum(has_disambig)), labels


def label_lexicon(
    lexicon: Lexicon,
    phones: PhoneSet,
    words: SymbolTable,
    auxiliaries: list[str],
    sil_prob: float,
    extra_disambigs: int = 1,
    modelled_word: str | None = None,
) -> LabelledLexicon:
    """Return the lexicon in labels. `auxiliaries` starts with `#0`.

    There are `extra_disambigs` disambiguation symbols after the last that a word needs.
    `modelled_word` is pronounced as `UNK_PLACEHOLDER`, whose symbols no other entry then has.
    """
    offsets, labels, reserved = lexicon.offsets, _phone_labels(lexicon, phones), 0
    if modelled_word:
        offsets, labels = _with_placeholder(lexicon, labels, modelled_word)
        reserved = len(UNK_PLACEHOLDER)
    silence_label = phones.table[phones.optional_silence or ""] if sil_prob else 0
    numbers = _disambiguation_numbers(offsets, labels, silence_label)
    count = int(numbers.max()) + reserved + 1 + extra_disambigs
    numbers[numbers > 0] += reserved
    # As in Kaldi, the last symbol belongs to optional silence.
    numbered = [f"#{number}" for number in range(count)]
    table = extended(phones.table, numbered + auxiliaries)
    disambigs = np.array([0, *(table[symbol] for symbol in numbered[1:])], np.int32)
    if modelled_word:
        labels[labels < 0] = [table[symbol] for symbol in UNK_PLACEHOLDER]
    return LabelledLexicon(
        phones=table,
        words=np.fromiter(look_up_all(words, lexicon.words), np.int32)[lexicon.entry_words],
        offsets=offsets,
        labels=labels,
        disambigs=disambigs[numbers],
        costs=_cost(lexicon.probabilities),
        silence=_silence(lexicon, silence_label, int(disambigs[-1]), sil_prob)
        if sil_prob
        else None,
        auxiliaries={words[symbol]: table[symbol] for symbol in auxiliaries},
    )


def _with_placeholder(lexicon: Lexicon, labels: Ints, word: str) -> tuple[Longs, Ints]:
    """Return the offsets and labels, with a -1 for each symbol of the word's placeholder."""
    entries = np.flatnonzero(lexicon.entry_words == lexicon.words.index(word))
    if len(entries) != 1:
        raise InputError(
            f"`unk_fst` replaces the pronunciation of {word}, and the lexicon has {len(entries)} "
            "of them. Keep one."
        )
    start, end = lexicon.offsets[entries[0] : entries[0] + 2]
    placeholder, offsets = np.full(len(UNK_PLACEHOLDER), -1, np.int32), lexicon.offsets.copy()
    offsets[entries[0] + 1 :] += len(placeholder) - (end - start)
    return offsets, np.concatenate([labels[:start], placeholder, labels[end:]])


def only_entries(labelled: LabelledLexicon, rows: Indices) -> LabelledLexicon:
    """Return the entries at `rows` alone."""
    offsets, places = select_rows(labelled.offsets, rows)
    silence = labelled.silence
    if silence and silence.after_costs is not None and silence.before_costs is not None:
        after, before = silence.after_costs[rows], silence.before_costs[rows]
        silence = replace(silence, after_costs=after, before_costs=before)
    columns = {name: getattr(labelled, name)[rows] for name in ("words", "disambigs", "costs")}
    return replace(
        labelled, offsets=offsets, labels=labelled.labels[places], silence=silence, **columns
    )


def sort_keys(offsets: Indices, labels: Ints) -> list[bytes]:
    """Return a byte string for each row that sorts, and has prefixes, as the row does."""
    data = labels.astype(">u4").tobytes()
    return [data[start:end] for start, end in itertools.pairwise((4 * offsets).tolist())]


def _phone_labels(lexicon: Lexicon, phones: PhoneSet) -> Ints:
    suffixes = list(POSITIONS) if phones.position_dependent else [""]
    positions = np.zeros(len(lexicon.entry_phones), np.int32)
    if phones.position_dependent:
        firsts, lasts = lexicon.offsets[:-1], lexicon.offsets[1:] - 1
        positions[:] = suffixes.index("_I")
        positions[firsts], positions[lasts] = suffixes.index("_B"), suffixes.index("_E")
        positions[firsts[firsts == lasts]] = suffixes.index("_S")
    names = [phone + suffix for phone in lexicon.phones for suffix in suffixes]
    variants = lexicon.entry_phones * len(suffixes) + positions
    labels: Ints = np.array([phones.table.get(name, 0) for name in names], np.int32)[variants]
    if not labels.all():
        lacking, first = np.unique(variants[labels == 0], return_index=True)
        users = lexicon.entry_words[row_of_each(lexicon.offsets)[labels == 0][first]]
        shown = [f"{names[v]} (in {lexicon.words[w]})" for v, w in zip(lacking, users, strict=True)]
        has_suffixes = any(names[variant] + "_B" in phones.table for variant in lacking)
        raise InputError(
            f"`phones` lacks {counted(len(shown), 'phone')} that the lexicon uses: "
            f"{examples(shown, most=20)}\n"
            + (
                "Its phones have position suffixes: leave out `position_dependent=False`."
                if has_suffixes
                else "Transcribe those words with phones that the acoustic model has."
            )
        )
    return labels


def _disambiguation_numbers(offsets: Longs, labels: Ints, silence_label: int) -> Ints:
    """Number from 1 the entries that share a pronunciation, or whose pronunciation starts another.

    This is Kaldi's numbering, except that a word pronounced as silence also gets a symbol. That
    tells it from optional silence at once, and not one phone later.
    """
    keys = sort_keys(offsets, labels)
    silence = silence_label.to_bytes(4, "big")
    order = sorted(range(len(keys)), key=keys.__getitem__)
    ordered = [b"", *map(keys.__getitem__, order), b""]
    numbers, number = [], 0
    for before, key, after in zip(ordered, ordered[1:], ordered[2:], strict=False):
        number = number + 1 if key == before else int(after.startswith(key) or key == silence)
        numbers.append(number)
    result = np.empty(len(keys), np.int32)
    result[order] = numbers
    return result


def _silence(lexicon: Lexicon, phone: int, disambig: int, sil_prob: float) -> Silence:
    def either_way(probability: Doubles) -> Doubles:
        known = np.where(np.isnan(probability), sil_prob, probability)
        return _cost(np.stack([known, 1 - known], axis=-1))

    if (model := lexicon.silence) is None:
        return Silence(phone, disambig, either_way(np.array(sil_prob)), np.zeros(2))
    return Silence(
        phone,
        disambig,
        start_costs=either_way(np.array(model.at_start)),
        end_costs=_cost(np.array(model.end_factors)),
        after_costs=either_way(model.after),
        before_costs=_cost(model.factors),
    )


def _cost(probabilities: Doubles) -> Doubles:
    with np.errstate(divide="ignore"):  # A factor of 0 forbids an entry.
        return 0.0 - np.log(probabilities)
