"""Recover an n-gram model from its G. This undoes `automaton.py`, and OpenGrm's `ngramread`.

The n-grams are found order by order from the unigram state. The arc for "a b" enters either the
state that "b" alone enters, and then "a b" is no history, or a state that backs off to that one,
whose arcs are the n-grams after "a b". An acceptor in which some arc does neither is no n-gram.
States that minimisation has merged are met once for each of their histories.
"""

import math
from collections.abc import Sequence

import numpy as np

from wfst import memory
from wfst.arrays import Indices, Ints, row_of_each, select_rows
from wfst.fst.algorithms import is_deterministic, keep_arcs, sort_arcs
from wfst.fst.core import Fst, from_arc_list, make_arcs
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.lm.grammar import LOG_ZERO
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.tables import Table, assemble

_LOG10_PER_COST = np.float64(-1 / math.log(10))
_BYTES_PER_WORD = 40
_NO_STATE = -1


def ngram_of_automaton(fst: Fst, words: Sequence[str]) -> NgramModel | None:
    """Return the model that gives each sentence the acceptor's back-off score, if there is one.

    Input label 0 marks the back-off arcs, and label `n` is `words[n - 1]`.
    """
    is_backoff = fst.arcs["ilabel"] == 0
    sources, backoff_arcs = row_of_each(fst.offsets)[is_backoff], fst.arcs[is_backoff]
    parents = np.full(fst.num_states, _NO_STATE, np.int32)
    parents[sources] = backoff_arcs["target"]
    log10_backoffs = np.zeros(fst.num_states, np.float32)
    log10_backoffs[sources] = _LOG10_PER_COST * backoff_arcs["weight"]
    roots = np.flatnonzero(parents == _NO_STATE)
    if len(roots) != 1 or len(sources) != fst.num_states - 1:
        return None
    root, start, end = int(roots[0]), len(words) + 1, len(words) + 2
    if fst.start < 0 or root not in (fst.start, parents[fst.start]):
        return None
    fst = _with_boundary_arcs(keep_arcs(fst, ~is_backoff), root, start, end)
    if not is_deterministic(fst):
        return None
    keys = row_of_each(fst.offsets).astype(np.int64) << 32 | fst.arcs["ilabel"]

    tables: list[Table] = []
    histories, states = np.empty((1, 0), np.int32), np.array([root], np.int32)
    while count := int(np.diff(fst.offsets)[states].sum()):
        memory.require(_BYTES_PER_WORD * count * (len(tables) + 2), "the n-grams of G")
        spans, places = select_rows(fst.offsets, states)
        rows, arcs = row_of_each(spans), fst.arcs[places]
        labels, targets = arcs["ilabel"], arcs["target"]
        lower = _targets_by_backoff(fst, keys, parents, parents[states[rows]], labels, root)
        is_history = targets != lower
        if (parents[targets] != lower)[is_history].any():
            return None
        ngrams = np.column_stack([histories[rows], labels - 1])
        log10_probs = (_LOG10_PER_COST * arcs["weight"]).astype(np.float32)
        tables.append(Table(ngrams, log10_probs, np.where(is_history, log10_backoffs[targets], 0)))
        histories, states = ngrams[is_history], targets[is_history]
    if tables[-1].log10_backoffs.any():  # A model's top order has no back-off weights.
        nothing = np.empty(0, np.float32)
        tables.append(Table(np.empty((0, len(tables) + 1), np.int32), nothing, nothing))
    return assemble([*words, SENTENCE_START, SENTENCE_END], tables)[0]


def _with_boundary_arcs(fst: Fst, root: int, start: int, end: int) -> Fst:
    """Add an arc for `<s>`, and one for `</s>` in place of each final weight."""
    final_states = np.flatnonzero(fst.finals < np.inf)
    opening = make_arcs(start, start, LOG_ZERO / _LOG10_PER_COST, fst.start)
    arcs = np.concatenate([fst.arcs, opening, make_arcs(end, end, fst.finals[final_states], root)])
    sources = np.concatenate([row_of_each(fst.offsets), [root], final_states])
    return sort_arcs(from_arc_list(root, sources, arcs, fst.finals))


def _targets_by_backoff(
    fst: Fst, keys: Indices, parents: Ints, states: Ints, labels: Ints, root: int
) -> Ints:
    """Return the state that each label enters from its state, or `root` if none reads it."""
    targets = np.full(len(labels), root, np.int32)
    rows = np.flatnonzero(states != _NO_STATE)
    states = states[rows]
    while len(rows):
        wanted = states.astype(np.int64) << 32 | labels[rows]
        places = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
        is_found = keys[places] == wanted
        targets[rows[is_found]] = fst.arcs["target"][places[is_found]]
        goes_on = ~is_found & (states != root)
        rows, states = rows[goes_on], parents[states[goes_on]]
    return targets
