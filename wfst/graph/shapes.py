"""The first-pass lexicon of the ABCP1 report (sections 2.2 and 3.1): linear, a tree, or both.

Each shape is a loop over words, weighted by a unigram, and all have one weighted relation.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from wfst.errors import InputError, counted, examples
from wfst.fst.core import Fst, size_of
from wfst.fst.symbols import (
    BACKOFF,
    SENTENCE_END,
    SENTENCE_START,
    SymbolTable,
    is_unknown,
    labels_by_word,
)
from wfst.graph.lang.lang import Lang, labelled_grammar_of, labelled_lexicon_of
from wfst.graph.lexicon.inventory import prepare_lexicon
from wfst.graph.lexicon.labelled import label_lexicon
from wfst.graph.lexicon.networks import EntryArcs, grammar_network, lay_out
from wfst.graph.options import Options
from wfst.lexicon.model import Lexicon
from wfst.lm.grammar import Grammar
from wfst.lm.unigram import unigram_probabilities
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import spelled_like
from wfst.text.words import checked_words

Shape = Literal["linear", "tree", "tree+linear"]


@public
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
    """Build a word loop from a lexicon, laid out as linear chains, as a prefix tree, or as both.

    Every shape gives the same weighted relation.

    Args:
        lexicon: The pronunciations.
        shape: `linear`, `tree`, or `tree+linear`, which keeps some words out of the tree.
        unigram: A grammar whose unigram probabilities weight the words. Words that it lacks are
            left out. By default words cost nothing.
        linear_words: For `tree+linear`, the words to keep out of the tree.
        linear_top: For `tree+linear`, how many of the likeliest words to keep out. It needs
            `unigram`.
        disambiguated: Whether entries end in their disambiguation symbols.
        position_dependent: Whether phones get Kaldi's position suffixes.
        sil_prob: The probability of optional silence between words. 0 allows none.
        phones: A phone table whose numbering to keep.
        words: A word table whose numbering to keep.

    Returns:
        An FST from phones to words, with symbol tables numbered as `compile_lang` would.

    Raises:
        InputError: The options do not fit the shape, `phones` lacks a phone, or the unigram has no
            word of the lexicon.
        LimitError: The network does not fit in memory.
    """
    chosen = checked_words(linear_words, "the list of linear words")
    if shape not in get_args(Shape):
        raise InputError(f"`shape` must be one of {', '.join(get_args(Shape))}.")
    if shape == "tree+linear" and not (chosen or linear_top > 0):
        raise InputError("`shape='tree+linear'` needs `linear_words` or `linear_top`.")
    if shape != "tree+linear" and (chosen or linear_top > 0):
        raise InputError("`linear_words` and `linear_top` are for `shape='tree+linear'`.")
    if linear_top and not unigram:
        raise InputError("`linear_top` needs `unigram`, to tell which words are commonest.")
    if lexicon.silence:
        logger.warning("this network has one probability of silence, not the lexicon's own.")
    options = Options(position_dependent=position_dependent, sil_prob=sil_prob)
    prepared = prepare_lexicon(replace(lexicon, silence=None), options, phones, words, [BACKOFF])
    lexicon, words = prepared.lexicon, prepared.words
    with stage(f"Building the {shape} lexicon"):
        labelled = label_lexicon(lexicon, prepared.phones, words, [BACKOFF], sil_prob)
        priors = unigram_probabilities(unigram) if unigram else dict.fromkeys(lexicon.words, 1.0)
        names = (
            prepared.unk if is_unknown(w) else w for w in spelled_like([*priors], lexicon.words)
        )
        priors = dict(zip(names, priors.values(), strict=True))
        chosen = set(spelled_like([*chosen], lexicon.words))
        probabilities = np.array([priors.get(word, 0) for word in lexicon.words])
        if not any(
            p and word != prepared.unk for word, p in zip(lexicon.words, probabilities, strict=True)
        ):
            raise InputError("the unigram has no word of the lexicon. Check their letter case.")
        known = {*lexicon.words, SENTENCE_START, SENTENCE_END}
        for absent, what in (
            (
                [w for w in lexicon.words if not priors.get(w) and w != prepared.unk],
                "the unigram lacks",
            ),
            ([w for w in priors if w not in known], "of the unigram that the lexicon lacks"),
            (sorted(chosen - known), "of `linear_words` that the lexicon lacks"),
        ):
            if absent:
                logger.warning(
                    "left out %s %s: %s", counted(len(absent), "word"), what, examples(absent)
                )
        is_linear = np.array([shape == "linear" or word in chosen for word in lexicon.words])
        is_linear[np.argsort(-probabilities, kind="stable")[: max(0, linear_top)]] = True

        entries = np.flatnonzero(probabilities[lexicon.entry_words] > 0)
        costs = labelled.costs[entries] - np.log(probabilities[lexicon.entry_words[entries]])
        loops = EntryArcs(np.zeros_like(entries), entries, np.zeros_like(entries), costs)
        finals = np.array([0.0 - math.log(priors.get(SENTENCE_END, 1))])
        network = lay_out(labelled, loops, is_linear[lexicon.entry_words], finals, disambiguated)
    return network.with_symbols(labelled.phones, words)


def shaped_graph(lang: Lang, grammar: Grammar, linear_top: int | None) -> Fst:
    """Return the lang's L∘G with the `linear_top` likeliest words, or all, outside the trees."""
    labelled, g = labelled_lexicon_of(lang), labelled_grammar_of(lang)
    if labelled.silence and labelled.silence.after_costs is not None:
        raise InputError(
            "a lexicon shape has one probability of silence, and this lexicon has its own."
        )
    is_linear = np.full(len(labelled.words), linear_top is None)
    if linear_top:
        probabilities = unigram_probabilities(grammar)
        ranked = sorted(
            probabilities.keys() - {SENTENCE_END}, key=lambda word: (-probabilities[word], word)
        )
        is_linear = np.isin(
            labelled.words, labels_by_word(lang.words).get_all(ranked[:linear_top], 0)
        )
    with stage("Laying out the lexicon's shape") as progress:
        network = grammar_network(labelled, g, is_linear)
        progress.result = size_of(network)
    return network
