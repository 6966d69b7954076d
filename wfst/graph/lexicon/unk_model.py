"""A phone language model as the unknown word's pronunciation: Kaldi's `unk_fst.txt`.

The word is first given the placeholder `#1 #2 #3`, so that the lexicon is still a list of entries.
The model then takes the place of `#2`, in L or in a finished L∘G. `#1` and `#3` stay around it, and
keep L∘G deterministic, although the model also accepts the phones of other words.
"""

from dataclasses import replace

import numpy as np

from wfst import memory
from wfst.arrays import check_int32, row_of_each, select_rows
from wfst.errors import InputError, examples
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source
from wfst.fst.algorithms import (
    is_deterministic,
    keep_arcs,
    minimize,
    sort_arcs,
    steps_from_start,
    trim,
)
from wfst.fst.core import ARC, Fst, from_arc_list, make_arcs
from wfst.fst.formats.text import read_text
from wfst.fst.io import load_fst
from wfst.fst.symbols import SymbolTable
from wfst.graph.lexicon.labelled import UNK_PLACEHOLDER
from wfst.graph.lexicon.phones import is_disambig
from wfst.spellings import spelled_like

_OPEN, _MODEL, _CLOSE = UNK_PLACEHOLDER
_FEWER_COPIES = (
    "Each history that ends in the unknown word gets a copy of its phone model. Remove such "
    "n-grams, as Kaldi's limit_arpa_unk_history.py does, or prune the phone model."
)


def read_unk_model(model: Fst | StrPath, phones: SymbolTable, encoding: str | None = None) -> Fst:
    """Return the model with the labels of `phones` as inputs, and no outputs."""
    name = "`unk_fst`"
    if not isinstance(model, Fst):
        with Source(model, encoding) as source:
            name, is_text = source.name, source.kind is Kind.FST_TEXT
            model = read_text(source, None, True) if is_text else load_fst(source)
    model = _in_labels(model, phones, name)
    if model.start < 0:
        raise InputError(f"{name}: the FST has no complete path. Does it list a final state?")
    silent = [0, *(label for symbol, label in phones.items() if is_disambig(symbol))]
    no_phones = keep_arcs(model, np.isin(model.arcs["ilabel"], silent))
    if (model.finals[steps_from_start(no_phones) >= 0] < np.inf).any():
        raise InputError(
            f"{name}: the FST has a path with no phone, so the unknown word could take no time.\n"
            "Make every path read a phone, as make_unk_lm.sh does."
        )
    return model


def _in_labels(model: Fst, phones: SymbolTable, name: str) -> Fst:
    used, places = np.unique(model.arcs["ilabel"], return_inverse=True)
    symbols = {label: symbol for symbol, label in (model.input_symbols or {}).items()}
    if not set(used.tolist()) <= {0, *symbols}:
        raise InputError(f"{name}: the FST needs the names of its phones, as unk_fst.txt has them.")
    names = spelled_like([symbols[label] for label in used.tolist() if label], phones)
    if lacking := [symbol for symbol in names if symbol not in phones]:
        raise InputError(
            f"{name}: the lang's phones lack {examples(lacking)}.\nMake the FST from this lexicon, "
            "with position suffixes if, and only if, the lang has them."
        )
    if _CLOSE in names:
        raise InputError(f"{name}: {_CLOSE} ends the unknown word. Put {_OPEN} on back-off arcs.")
    if "ε" in phones and 0 in used:
        raise InputError(f"{name}: the phone ε cannot be told from epsilon here. Rename the phone.")
    labels = np.array([0] * (len(used) - len(names)) + [phones[n] for n in names], np.int32)
    arcs = make_arcs(labels[places], 0, model.arcs["weight"], model.arcs["target"])
    return trim(Fst(model.start, model.offsets, arcs, model.finals))


def insert_into_l(lexicon: Fst, model: Fst, phones: SymbolTable) -> Fst:
    """Return L with the model for its `#2` arc, between epsilons, as `fstreplace` puts it."""
    arcs, inner, first = lexicon.arcs.copy(), model.arcs.copy(), lexicon.num_states
    [call] = np.flatnonzero(arcs["ilabel"] == phones[_MODEL])
    ends = np.flatnonzero(model.finals < np.inf)
    returns = make_arcs(0, 0, model.finals[ends], arcs["target"][call])
    arcs["ilabel"][call], arcs["target"][call] = 0, first + model.start
    inner["target"] += first
    sources = np.append(
        row_of_each(lexicon.offsets), first + np.append(row_of_each(model.offsets), ends)
    )
    finals = np.append(lexicon.finals, np.full(model.num_states, np.inf, np.float32))
    joined = np.concatenate([arcs, inner, returns])
    return from_arc_list(lexicon.start, sources, joined, finals)


def split_from_l(lexicon: Fst, phones: SymbolTable) -> tuple[Fst, Fst | None]:
    """Undo `insert_into_l`: return L with the placeholder, and the model.

    An L of any other shape, or whose model is not deterministic, is returned whole, with None.
    """
    opening, placeholder, closing = (phones.get(symbol, -1) for symbol in UNK_PLACEHOLDER)
    arcs = lexicon.arcs
    is_opening = (arcs["ilabel"] == opening) & (arcs["olabel"] != 0)
    if placeholder < 0 or len(befores := np.unique(arcs["target"][is_opening])) != 1:
        return lexicon, None
    sources, is_closing = row_of_each(lexicon.offsets), arcs["ilabel"] == closing
    calls, afters = np.flatnonzero(sources == befores[0]), np.unique(sources[is_closing])
    if len(calls) != 1 or len(afters) != 1 or arcs[calls[0]].tolist()[:3] != (0, 0, 0):
        return lexicon, None

    is_return = arcs["target"] == afters[0]
    finals = np.full(lexicon.num_states, np.inf, np.float32)
    finals[sources[is_return]] = arcs["weight"][is_return]
    model = replace(keep_arcs(lexicon, ~is_return), start=int(arcs["target"][calls[0]]))
    is_inside = steps_from_start(model) >= 0
    from_inside = is_inside[sources]
    is_enclosed = (
        not (lexicon.finals[is_inside] < np.inf).any()
        and not arcs["olabel"][from_inside].any()
        and not arcs["ilabel"][is_return].any()
        and from_inside[is_return].all()
        and np.count_nonzero(is_return) == np.count_nonzero(finals < np.inf)
        and np.count_nonzero(is_inside[arcs["target"]] & ~from_inside) == 1
        and is_closing[sources == afters[0]].all()
        and not (np.isin(arcs["ilabel"], [opening, placeholder]) & ~from_inside & ~is_opening).any()
    )
    if not is_enclosed or not is_deterministic(model := trim(replace(model, finals=finals))):
        return lexicon, None
    arcs = arcs.copy()
    arcs["ilabel"][calls], arcs["target"][calls] = placeholder, afters[0]
    return trim(replace(lexicon, arcs=arcs)), minimize(sort_arcs(model))


def insert_into_lg(lg: Fst, model: Fst, phones: SymbolTable) -> Fst:
    """Return L∘G with a copy of a deterministic model for each `#2` arc, and no epsilons.

    `lg` is from the direct route. There the word and its cost are on `#1`, and `#2` and `#3` are
    each the only arc of their state. So a copy starts at the first state, and its final states
    take over the `#3` arc of the second.
    """
    is_call, sources = lg.arcs["ilabel"] == phones[_MODEL], row_of_each(lg.offsets)
    if not (count := int(is_call.sum())):
        return lg
    ends = np.flatnonzero(model.finals < np.inf)
    added = count * (model.num_arcs + len(ends))
    what = f"L∘G, with {count:,} copies of the unknown word's model and {added:,} arcs in them,"
    check_int32(lg.num_states + count * model.num_states, "states in L∘G", _FEWER_COPIES)
    memory.require(5 * ARC.itemsize * (lg.num_arcs + added), what, _FEWER_COPIES)

    states = np.arange(count * model.num_states, dtype=np.int32).reshape(count, -1) + lg.num_states
    states[:, model.start] = sources[is_call]
    inner = np.tile(model.arcs, count)
    inner["target"] = states[:, model.arcs["target"]].ravel()
    closing = np.repeat(lg.arcs[lg.offsets[lg.arcs["target"][is_call]]], len(ends))
    closing["weight"] += np.tile(model.finals[ends], count)
    leaving = [sources[~is_call], states[:, row_of_each(model.offsets)], states[:, ends]]
    arcs = np.concatenate([lg.arcs[~is_call], inner, closing])
    finals = np.append(lg.finals, np.full(states.size, np.inf, np.float32))
    return sort_arcs(trim(from_arc_list(lg.start, np.concatenate(leaving, None), arcs, finals)))


def with_word_on_first_phone(lg: Fst, phones: SymbolTable, word: int, disambigs: list[int]) -> Fst:
    """Move a modelled `word` from its `#1` arcs to its first phones, where other words start.

    Context delays phones and not disambiguation symbols, so on `#1` the word would come out during
    the word before. The states between `#1` and the first phone are copied for this, since later
    phones may lead to them too.
    """
    is_opening = (lg.arcs["ilabel"] == phones.get(_OPEN, -1)) & (lg.arcs["olabel"] == word)
    silent = [0, *(label for label in disambigs if label != phones.get(_CLOSE))]
    copied = reached = np.unique(lg.arcs["target"][is_opening])
    while len(reached):
        leaving = lg.arcs[select_rows(lg.offsets, reached)[1]]
        reached = np.setdiff1d(leaving["target"][np.isin(leaving["ilabel"], silent)], copied)
        copied = np.union1d(copied, reached)
    offsets, places = select_rows(lg.offsets, copied)
    if not len(copied) or lg.arcs["olabel"][places].any() or (lg.finals[copied] < np.inf).any():
        return lg
    arcs = np.append(lg.arcs, lg.arcs[places])
    to_copy = np.append(is_opening, np.isin(lg.arcs["ilabel"][places], silent))
    arcs["olabel"][lg.num_arcs :] = word
    arcs["olabel"][to_copy] = 0
    arcs["target"][to_copy] = lg.num_states + copied.searchsorted(arcs["target"][to_copy])
    offsets = np.append(lg.offsets, lg.num_arcs + offsets[1:])
    return trim(Fst(lg.start, offsets, arcs, np.append(lg.finals, lg.finals[copied])))


def modelled_words(lexicon: Fst, phones: SymbolTable) -> list[int]:
    """Return the words whose pronunciation in L starts with `#1`: the unknown word, or none."""
    words = lexicon.arcs["olabel"][lexicon.arcs["ilabel"] == phones.get(_OPEN, -1)]
    return sorted(set(words.tolist()) - {0})
