"""The arrays that run-time composition works on.

A history has three parts:

- Its *context* is a state of G. For a grammar that is stepped in Python it is twice the number of
  one of its states, or, while a word still has its unigram cost, twice a query's number plus one.
- Its *overlay* is a state of a slot's grammar or of the tree of hotword phrases, or 0. In a slot
  the context is where G goes on afterwards.
- Its *spelling* is how far a new word has been spelled, or 0. Below 0, it counts the boosts that
  are due when the word ends, for a phrase that it completes.

A history with neither of the last two is its context. Any other is the complement of its number.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Bools, Doubles, Floats, Ints, Longs, Records
from wfst.fst.core import Arcs
from wfst.fst.numbering import Numbering, number_of
from wfst.kernels import inline

#: The output label of an arc that writes nothing, but changes the look-ahead or ends a word.
WATCHED = -1
#: The first label of the range of a state that needs no look-ahead, since anything may follow.
ANYTHING = 0
#: The word of a query for the sentence's end.
END = -1
#: The elements of `Scratch.counts`: queries to answer, and whether a table of histories is full.
WANTED, IS_FULL = range(2)

#: A state, a range of pronunciations, and for those the state backed off to and the two costs.
CACHED = np.dtype(
    [
        *((name, "i4") for name in ("state", "first", "last", "reached")),
        *((name, "f4") for name in ("backoff", "lookahead")),
    ],
    align=True,
)
#: A history that an arc leads to, with the cost that the grammar adds, and the word if it ends one.
SUCCESSOR = np.dtype([("cost", "f8"), ("history", "i4"), ("word", "i4")], align=True)
#: An arc and a history, and their one successor. Its `cost` includes its `lookahead`.
CROSSING = np.dtype(
    [
        *((name, "i4") for name in ("arc", "source", "history", "word")),
        *((name, "f4") for name in ("cost", "lookahead")),
    ],
    align=True,
)
#: A stepped grammar's next state, and its cost less the unigram's. That is NaN until it is known.
ANSWER = np.dtype([("cost", "f8"), ("state", "i4"), ("is_wanted", "i4")], align=True)


class Automaton(NamedTuple):
    """A deterministic acceptor, sorted by label, whose back-off arcs are failure arcs."""

    offsets: Longs
    arcs: Arcs
    finals: Floats
    backoffs: Ints  #: Per state, the state that it backs off to, or -1.
    backoff_costs: Floats


class Spellings(NamedTuple):
    """New pronunciations, sorted, each as the output labels that spell it and end it."""

    offsets: Longs
    labels: Ints
    entries: Ints  #: Per place in `labels`, its pronunciation.
    ends: Ints  #: Per place, the end of the run of pronunciations that agree up to there.
    costs: Doubles


class Vocabulary(NamedTuple):
    """Pronunciations are numbered from 1: the graph's own, and then the new ones."""

    own_prons: int
    start_label: int
    ranges: Ints  #: As in `Ranges`.
    pron_words: Ints
    word_offsets: Longs  #: Per word, its range in `word_prons`.
    word_prons: Ints
    spellings: Spellings


class Language(NamedTuple):
    """The grammar, with what has been added to it."""

    grammar: Automaton
    start: int
    is_stepped: bool  #: If so, `grammar` is a unigram, for look-ahead.
    new_words: Ints  #: Those that G lacks, and that are read at `new_cost` where back-off ends.
    is_new: Bools
    new_cost: float
    overlay: Automaton  #: The slots' grammars, and from `phrase_root` on the hotword phrases.
    boosts: Ints  #: Per state of `overlay`, how many are due on leaving from it.
    slots: Ints  #: Rows of a slot's word, and its start in `overlay`.
    most_after_word: int  #: How many histories the slots may add after a word.
    phrase_root: int
    boost: float
    is_hotword: Bools
    gains: Doubles  #: Per word, what look-ahead multiplies its probability by.
    margin: float  #: The most that crossing an arc is expected to lower a path's cost by.


class Tables(NamedTuple):
    """The look-ahead tables that have been made so far. Each thread has its own."""

    spans: Ints  #: Per state of `grammar`, then of `overlay`: its range in `prons`, or -1.
    prons: Ints
    sums: Doubles  #: Within a table, the probability of the pronunciations up to each.
    used: Longs
    cache: Records


class Scratch(NamedTuple):
    """What belongs to one search."""

    histories: Numbering
    queries: Numbering  #: A stepped grammar's state, and a word.
    answers: Records
    wanted: Ints
    successors: Records
    crossings: Records
    counts: Longs


class Composer(NamedTuple):
    vocabulary: Vocabulary
    language: Language
    tables: Tables
    scratch: Scratch


@inline
def packed(scratch: Scratch, context: int, overlay: int, spelling: int) -> int:
    if overlay == 0 and spelling == 0:
        return int(context)
    return ~number_of(scratch.histories, context, overlay, spelling)


@inline
def unpacked(scratch: Scratch, history: int) -> tuple[int, int, int]:
    if history >= 0:
        return np.int64(history), np.int64(0), np.int64(0)  # type: ignore[return-value]
    keys, row = scratch.histories.keys, ~history
    return np.int64(keys[row, 0]), np.int64(keys[row, 1]), np.int64(keys[row, 2])  # type: ignore[return-value]
