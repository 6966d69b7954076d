"""A hand-made G.fst that `mkgraph.sh` takes, and that is no `Grammar`.

It writes other words than it reads, such as tags, or it has a cycle of epsilon arcs.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from wfst.arrays import Bools, Ints, row_of_each
from wfst.errors import InputError
from wfst.fst.algorithms import sort_arcs, trim
from wfst.fst.core import Fst
from wfst.fst.io import from_pynini, import_pynini, to_pynini
from wfst.fst.symbols import BACKOFF, SENTENCE_END, SENTENCE_START, SymbolTable
from wfst.fst.walking import silent_heights

_MOST_ROUNDS, _DIVERGED, _DELTA = 20_000, 1e30, 1e-7


def in_labels_of(g: Fst, words: SymbolTable) -> Fst:
    """Return G, trim, in the lang's numbers. `<s>`, `</s>` and a written `#0` become epsilon."""
    g = trim(g)
    arcs = g.arcs.copy()
    for side, table, unsaid in (
        ("ilabel", g.input_symbols or words, (SENTENCE_START, SENTENCE_END)),
        ("olabel", g.output_symbols or words, (SENTENCE_START, SENTENCE_END, BACKOFF)),
    ):
        new = {label: words[symbol] for symbol, label in table.items() if symbol in words}
        new |= {0: 0} | {table[symbol]: 0 for symbol in unsaid if symbol in table}
        used, places = np.unique(arcs[side], return_inverse=True)
        if lacking := set(used.tolist()) - set(new):
            raise InputError(
                f"its label {min(lacking)} is no word of words.txt.\n"
                "Compile it with the lang's table."
            )
        arcs[side] = np.array([new[label] for label in used.tolist()], np.int32)[places]
    return Fst(g.start, g.offsets, arcs, g.finals)


def has_cycle_of(g: Fst, labels: Collection[int]) -> bool:
    """Whether G has a cycle that reads only these labels."""
    try:
        silent_heights(g, labels)
    except InputError:
        return True
    return False


def without_epsilon_cycles(g: Fst, auxiliaries: Collection[int]) -> Fst:
    """Return G, sorted, with the ways round each epsilon cycle summed in the log semiring."""
    if has_cycle_of(g, [0]):
        if not _converges(g, (g.arcs["ilabel"] == 0) & (g.arcs["olabel"] == 0)):
            raise InputError(
                "it has a cycle of epsilon arcs that costs too little: the ways round it have no "
                "finite sum.\nRaise the cost of one of its arcs, or remove one."
            )
        pynini = import_pynini("a G with a cycle of epsilon arcs")
        summed = pynini.arcmap(to_pynini(g), map_type="to_log64").rmepsilon(delta=_DELTA)
        g = from_pynini(pynini.arcmap(summed, map_type="to_std"))
    if has_cycle_of(g, [0, *auxiliaries]):
        raise InputError(
            "it has a cycle that reads no word, and either writes one or reads a symbol such as "
            "#0. A decoder could go round it for ever within one frame.\n"
            "Make one of its arcs read a word, or remove one."
        )
    return sort_arcs(replace(g, input_symbols=None, output_symbols=None))


def _converges(g: Fst, chosen: Bools) -> bool:
    """Whether the probabilities of all paths of the `chosen` arcs have a finite sum."""
    sources: Ints = row_of_each(g.offsets)[chosen]
    arcs, mass = g.arcs[chosen], np.ones(g.num_states)
    probabilities = np.exp(-np.maximum(arcs["weight"].astype(float), -100))
    for _ in range(_MOST_ROUNDS):
        shares = probabilities * mass[arcs["target"]]
        mass = np.bincount(sources, shares, g.num_states).astype(float)
        if not 0.5 < mass.max() < _DIVERGED:
            break
    return bool(mass.max() <= 0.5)
