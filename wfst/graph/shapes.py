"""The first-pass lexicon of the ABCP1 report (sections 2.2 and 3.1): linear, a tree, or both.

Each shape is a loop over words, weighted by a unigram, and all have one weighted relation. A linear
entry writes its word and pays for it on its first arc. In the tree, each arc pays the rise in the
cost of the likeliest word below it, and an arc that reads nothing writes the word at its node.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from wfst.arrays import Bools, Doubles, Ints, Longs, select_rows
from wfst.errors import InputError, counted, examples
from wfst.fst.algorithms import sort_arcs, trim
from wfst.fst.core import Fst, make_arcs
from wfst.fst.symbols import BACKOFF, SENTENCE_END, SENTENCE_START, SymbolTable, is_unknown
from wfst.graph.inventory import prepare_lexicon
from wfst.graph.lexicon_fst import Part, chains, join_parts
from wfst.graph.options import Options
from wfst.graph.spelling import SILENT, UNBROKEN, Spelling, sort_keys, spell
from wfst.lexicon.model import Lexicon
from wfst.lm.grammar import Grammar
from wfst.lm.unigram import unigram_probabilities
from wfst.progress import logger, stage
from wfst.text.words import checked_words

Shape = Literal["linear", "tree", "tree+linear"]
_BETWEEN, _ROOT, _PAUSED, _FIRST_FREE = range(4)


def lexicon_network(
    lexicon: Lexicon,
    shape: Shape = "tree",
    *,
    unigram: Grammar | None = None,
    linear_words: Iterable[str] = (),
    linear_top: int = 0,
    disambiguated: bool = False,
    position_dependent: bool = True,
    sil_prob: float = 0.5,
    phones: SymbolTable | None = None,
    words: SymbolTable | None = None,
) -> Fst:
    """Return a loop from phones to words, with its symbol tables numbered as `compile_lang` would.

    In `tree+linear`, the `linear_words` and the `linear_top` likeliest words stay out of the tree.
    With a `unigram`, words that it lacks are left out.
    """
    chosen = checked_words(linear_words, "the list of linear words")
    if shape not in get_args(Shape):
        raise InputError(f"--shape must be one of {', '.join(get_args(Shape))}.")
    if (shape == "tree+linear") != bool(chosen or linear_top > 0) or (linear_top and not unigram):
        raise InputError(
            "only --shape tree+linear takes, and needs, --linear-words or --linear-top. "
            "The second needs --unigram."
        )
    if lexicon.silence:
        logger.warning("this network has one probability of silence, not the lexicon's own.")
    options = Options(position_dependent=position_dependent, sil_prob=sil_prob)
    prepared = prepare_lexicon(replace(lexicon, silence=None), options, phones, words, [BACKOFF])
    lexicon, words = prepared.lexicon, prepared.words
    with stage(f"Building the {shape} lexicon"):
        spelling = spell(lexicon, prepared.phones, words, [BACKOFF], sil_prob)
        priors = unigram_probabilities(unigram) if unigram else dict.fromkeys(lexicon.words, 1.0)
        priors = {prepared.unk if is_unknown(word) else word: p for word, p in priors.items()}
        chances = np.array([priors.get(word, 0) for word in lexicon.words])
        if not any(
            p and word != prepared.unk for word, p in zip(lexicon.words, chances, strict=True)
        ):
            raise InputError("the unigram has no word of the lexicon. Check their letter case.")
        known = {*lexicon.words, SENTENCE_START, SENTENCE_END}
        for absent, what in (
            (
                [w for w in lexicon.words if not priors.get(w) and w != prepared.unk],
                "the unigram lacks",
            ),
            ([w for w in priors if w not in known], "of the unigram that the lexicon lacks"),
            (sorted(chosen - known), "of --linear-words that the lexicon lacks"),
        ):
            if absent:
                logger.warning(
                    "left out %s %s: %s", counted(len(absent), "word"), what, examples(absent)
                )
        is_linear = np.array([shape == "linear" or word in chosen for word in lexicon.words])
        is_linear[np.argsort(-chances, kind="stable")[: max(0, linear_top)]] = True

        offsets, labels = (
            spelling.disambiguated() if disambiguated else (spelling.offsets, spelling.labels)
        )
        used = chances[lexicon.entry_words] > 0
        costs = spelling.costs - np.log(np.where(used, chances[lexicon.entry_words], 1))
        entries = replace(spelling, offsets=offsets, labels=labels, costs=costs)
        parts = _pauses(spelling, disambiguated)
        parts += _words(
            entries, used & is_linear[lexicon.entry_words], used & ~is_linear[lexicon.entry_words]
        )
        network = join_parts(parts, {_ROOT: 0.0 - math.log(priors.get(SENTENCE_END, 1))})
    return sort_arcs(trim(network)).with_symbols(spelling.phones, words)


def _pauses(spelling: Spelling, disambiguated: bool) -> list[Part]:
    if (silence := spelling.silence) is None:
        return [(_BETWEEN, make_arcs(0, 0, 0, _ROOT))]
    costs, after = silence.start_costs, _PAUSED if disambiguated else _ROOT
    return [
        (_BETWEEN, make_arcs([0, silence.phone], 0, costs[[UNBROKEN, SILENT]], [_ROOT, after])),
        (_PAUSED, make_arcs(silence.disambig, 0, 0, _ROOT)),
    ]


def _words(entries: Spelling, linear: Bools, in_tree: Bools) -> list[Part]:
    rows = np.flatnonzero(linear)
    offsets, places = select_rows(entries.offsets, rows)
    own = replace(entries, words=entries.words[rows], costs=entries.costs[rows])
    sources, arcs, lasts = chains(
        own, offsets, entries.labels[places], _ROOT, _FIRST_FREE, own_end=False
    )
    arcs["target"][lasts] = _BETWEEN

    keys = sort_keys(entries.offsets, entries.labels)
    rows = np.array(sorted(np.flatnonzero(in_tree).tolist(), key=keys.__getitem__), np.int64)
    offsets, places = select_rows(entries.offsets, rows)
    first_free = _FIRST_FREE + len(arcs)
    tree = _tree(
        offsets, entries.labels[places], entries.words[rows], entries.costs[rows], first_free
    )
    return [(sources, arcs), *tree]


def _tree(offsets: Longs, labels: Ints, words: Ints, costs: Doubles, free: int) -> list[Part]:
    """Grow the prefix tree of sorted entries, a depth at a time."""
    parts: list[Part] = []
    nodes, paid, lengths = np.full(len(words), _ROOT), np.zeros(len(words)), np.diff(offsets)
    for depth in range(int(lengths.max(initial=0))):
        rows = np.flatnonzero(lengths > depth)
        phones = labels[offsets[rows] + depth]
        is_new = (np.diff(nodes[rows], prepend=-1) != 0) | (np.diff(phones, prepend=-1) != 0)
        firsts, branch = rows[is_new], np.cumsum(is_new) - 1
        least = np.minimum.reduceat(costs[rows], np.flatnonzero(is_new))
        targets = free + np.arange(len(firsts))
        parts.append((nodes[firsts], make_arcs(phones[is_new], 0, least - paid[firsts], targets)))
        nodes[rows], paid[rows], free = targets[branch], least[branch], free + len(firsts)
    return [*parts, (nodes, make_arcs(0, words, costs - paid, _BETWEEN))]
