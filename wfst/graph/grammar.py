"""G, the grammar as an FST over the words that the lexicon has, and the report of the others."""

import itertools
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from wfst.arrays import row_of_each
from wfst.errors import InputError, counted, examples
from wfst.fst.algorithms import minimize
from wfst.fst.core import Fst
from wfst.fst.symbols import (
    BACKOFF,
    FAILURE,
    SENTENCE_END,
    SENTENCE_START,
    SymbolTable,
    is_unknown,
    look_up_all,
)
from wfst.graph.options import MISSING_WORDS_FILE, Backoff
from wfst.lm.acceptor import AcceptorGrammar
from wfst.lm.grammar import Grammar
from wfst.lm.ngram.model import NgramModel
from wfst.progress import logger
from wfst.spellings import spelled_like
from wfst.text.words import is_slot_word


def match_words(grammar: Grammar, pronounced: set[str], unk: str) -> dict[str, str]:
    """Map each word of the grammar that has a pronunciation to the lexicon's spelling of it."""
    matched = dict(zip(grammar.vocabulary, grammar.vocabulary, strict=True))
    others = list(itertools.filterfalse(pronounced.__contains__, grammar.vocabulary))
    for word, spelling in zip(others, spelled_like(others, pronounced), strict=True):
        matched[word] = spelling
        if spelling not in pronounced:
            del matched[word]
    if unk in pronounced and unk not in matched:
        spellings = (word for word in others if is_unknown(word) and word not in matched)
        matched.update(dict.fromkeys(itertools.islice(spellings, 1), unk))
    return matched


def account_for_missing(
    grammar: Grammar,
    pronounced: Collection[str],
    matched: dict[str, str],
    max_missing: float,
    lexicon: str = "the lexicon",
    remedy: str = "Add pronunciations",
) -> tuple[str, ...]:
    """Return the words with no pronunciation, with a warning, or an error above `max_missing`."""
    boundaries = (SENTENCE_START, SENTENCE_END)
    missing = [
        word for word in grammar.vocabulary if word not in matched and word not in boundaries
    ]
    if not missing:
        return ()
    usage = grammar.usage(missing)
    summary = (
        f"{counted(len(missing), 'word of the grammar has', 'words of the grammar have')} no "
        f"pronunciation, which drops {usage.entries} and {_percent(usage.share)} of its "
        f"{usage.of}: {examples(missing)}"
    )
    cause = _cause(pronounced, missing, isinstance(grammar, AcceptorGrammar), lexicon)
    if slots := list(filter(is_slot_word, missing)):
        cause += f"\nIf {examples(slots)} stands for a list or a grammar, fill it with `slots`."
    nothing_left = all(map(is_unknown, matched))
    if usage.share <= max_missing and not nothing_left:
        logger.warning("%s. %s lists them all.%s", summary, MISSING_WORDS_FILE, cause)
        return tuple(missing)
    limit = (
        "No word would be left."
        if nothing_left
        else f"The limit is {_percent(max_missing)}. {remedy}, or go on without those "
        f"words with `max_missing=1`, which lists them in {MISSING_WORDS_FILE}."
    )
    raise InputError(f"{summary}.\n{limit}{cause}")


def _percent(share: float) -> str:
    return "under 0.001%" if 0 < share < 1e-5 else f"{100 * share:.3g}%"


def _cause(pronounced: Collection[str], missing: list[str], is_acceptor: bool, lexicon: str) -> str:
    """Name what most of the missing words have in common, if anything."""
    wanted = set(map(str.casefold, missing))
    folded = {fold: word for word in pronounced if (fold := word.casefold()) in wanted}
    recased = [word for word in missing if word.casefold() in folded]
    if 2 * len(recased) > len(missing) or 2 * len(recased) > len(pronounced):
        return (
            f"\nThe cause is letter case, for {len(recased):,} of them: the grammar has "
            f"{examples(recased[:1])} and {lexicon} {examples([folded[recased[0].casefold()]])}. "
            "Bring both to one case."
        )
    if not is_acceptor:
        return ""
    if all(map(str.isdecimal, missing)) and len(missing) > 1:
        return "\nThey are all numbers. If they are an acceptor's labels, name them with `words`."
    if epsilons := {"0", "eps", "epsilon"}.intersection(missing):
        return f"\nIf {min(epsilons)} stands for epsilon in an acceptor, write it as <eps>."
    return ""


def backoff_symbol(backoff: Backoff) -> str:
    """Return the symbol that back-off arcs read in L∘G."""
    return FAILURE if backoff == "failure" else BACKOFF


def grammar_labels(
    grammar: Grammar, matched: dict[str, str], words: SymbolTable, backoff: Backoff
) -> dict[str, int]:
    """Return the label in G of each symbol of the grammar that G keeps."""
    labels = dict(zip(matched, look_up_all(words, matched.values()), strict=True))
    labels |= {symbol: words[symbol] for symbol in grammar.auxiliaries}
    return labels | {BACKOFF: words[backoff_symbol(backoff)]}


def grammar_fst(grammar: Grammar, labels: dict[str, int], backoff: Backoff) -> Fst:
    """Return G with labelled back-off arcs: trim, sorted by input label, and minimised."""
    fst = grammar.automaton(labels)
    if fst.num_states == 0 or not fst.arcs["olabel"].any():
        raise InputError("G is empty: the grammar has no sentence that the lexicon can pronounce.")
    if backoff == "failure":
        fst = _with_backed_off_finals(fst, labels[BACKOFF])
    return minimize(fst, uses_up=isinstance(grammar, NgramModel))  # Others may keep their G.


def _with_backed_off_finals(fst: Fst, backoff_label: int) -> Fst:
    """Give each state its backed-off final weight, since only a word takes a failure arc."""
    chosen = np.flatnonzero(fst.arcs["ilabel"] == backoff_label)
    sources, arcs = row_of_each(fst.offsets)[chosen], fst.arcs[chosen]
    finals = fst.finals.copy()
    while (ready := np.isinf(finals[sources]) & np.isfinite(finals[arcs["target"]])).any():
        finals[sources[ready]] = arcs["weight"][ready] + finals[arcs["target"][ready]]
    return replace(fst, finals=finals)
