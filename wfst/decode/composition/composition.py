"""A dynamic graph with its grammar of the moment, and whatever has been added to that."""

import math
import threading
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, frozen, offsets_of
from wfst.decode.composition.additions import Additions, labelled_additions
from wfst.decode.composition.automata import BaseGrammar, base_grammar, final_cost, follow
from wfst.decode.composition.composer import END, Language, Tables, Vocabulary
from wfst.decode.composition.lookahead import new_tables
from wfst.decode.composition.overlay import overlay_of
from wfst.decode.composition.ranges import Ranges, label_ranges
from wfst.decode.composition.spelling import spellings_of
from wfst.fst.core import Arcs
from wfst.fst.symbols import BACKOFF, SymbolTable
from wfst.graph.acoustic.decoder_graph import DecoderGraph, boundaries_of
from wfst.graph.acoustic.dynamic.grammars import composable, with_words_of
from wfst.graph.acoustic.dynamic_parts import DynamicParts, start_label
from wfst.kernels import kernel
from wfst.lm.grammar import Grammar


class Basis(NamedTuple):
    """What takes time to make, and stays when only the additions change."""

    parts: DynamicParts
    ranges: Ranges
    base: BaseGrammar
    grammar: Grammar | None  #: The grammar, unless it is the graph's own.


def basis_of(graph: DecoderGraph, parts: DynamicParts, grammar: Grammar | None) -> Basis:
    start = start_label(parts.count, parts.units)
    ranges = label_ranges(graph.fst, boundaries_of(graph), parts.count, start)
    return Basis(parts, ranges, _base_of(grammar, parts, graph.words), grammar)


def with_grammar(basis: Basis, words: SymbolTable, grammar: Grammar) -> Basis:
    """Return `basis` with another grammar. `words` is the graph's own table."""
    return basis._replace(base=_base_of(grammar, basis.parts, words), grammar=grammar)


def _base_of(grammar: Grammar | None, parts: DynamicParts, words: SymbolTable) -> BaseGrammar:
    if grammar is None:
        return base_grammar(parts.grammar, words)
    words, labels = with_words_of(grammar, words)
    return base_grammar(composable(grammar, labels), words)


@dataclass(frozen=True, eq=False)
class Composition:
    """All that the search needs besides the graph. Threads may share it."""

    basis: Basis
    additions: Additions
    words: SymbolTable
    vocabulary: Vocabulary
    language: Language
    most_successors: int
    labels: dict[str, int]  #: Of each word of the additions, as it was given.
    _own: threading.local = field(default_factory=threading.local)

    @property
    def base(self) -> BaseGrammar:
        return self.basis.base

    @property
    def tables(self) -> Tables:
        """This thread's look-ahead tables, which last from one utterance to the next."""
        if not hasattr(self._own, "tables"):
            self._own.tables = new_tables(self.vocabulary, self.language)
        return self._own.tables  # type: ignore[no-any-return]

    @property
    def start_state(self) -> Any:
        return self.base.stepped.start_state if self.base.stepped else self.base.start

    def step_all(self, states: list[Any], words: list[int]) -> tuple[list[Any], Doubles]:
        """Return the grammar's next states and costs, as the search had them but for boosts."""
        if self.base.stepped:
            return self.base.step_all(states, words)
        pairs, costs = np.array([states, words], np.int32), np.empty(len(words))
        _step_all(self.language, pairs[0], pairs[1], costs)
        return pairs[0].tolist(), costs

    def as_written(self, phrase: tuple[str, ...]) -> tuple[str, ...]:
        """Return a phrase of the additions in the spelling and the letter case of hypotheses."""
        return tuple(self.words.symbol(self.labels[w]) if w in self.labels else w for w in phrase)

    def word_labels(self) -> Ints:
        words, has_word = self.vocabulary.pron_words, self.base.has_word
        return words[has_word[np.minimum(words, len(has_word) - 1)] | self.language.is_new[words]]

    def word_arcs(self) -> Arcs:
        """Return the graph's arcs with words for labels. Those that spell lead to the start."""
        arcs, count = self.basis.ranges.arcs.copy(), self.vocabulary.own_prons
        is_spelling = self.vocabulary.ranges[arcs["target"], 0] > count
        is_pron = (arcs["olabel"] > 0) & (arcs["olabel"] <= count)
        arcs["olabel"] = self.vocabulary.pron_words[arcs["olabel"] * is_pron]
        arcs["ilabel"][is_spelling] = arcs["target"][is_spelling] = 0
        return frozen(arcs)


def composition_of(basis: Basis, additions: Additions, insertion_penalty: float) -> Composition:
    """Add slots, hotwords and new words to a grammar. This takes milliseconds."""
    parts, base = basis.parts, basis.base
    added = labelled_additions(additions, parts, base, basis.grammar)
    size = max(added.words.values()) + 1
    spellings, spelled_words = spellings_of(added.lexicon, added.lexicon_labels, parts)
    pron_words = np.append(parts.pron_words, spelled_words)
    vocabulary = Vocabulary(
        own_prons=parts.count,
        start_label=start_label(parts.count, parts.units),
        ranges=basis.ranges.ranges,
        pron_words=pron_words,
        word_offsets=offsets_of(np.bincount(pron_words[1:], minlength=size)),
        word_prons=(1 + np.argsort(pron_words[1:], kind="stable")).astype(np.int32),
        spellings=spellings,
    )
    is_new, is_hotword, gains = np.zeros(size, bool), np.zeros(size, bool), np.ones(size)
    is_new[added.new_words] = True
    is_hotword[[phrase[0] for phrase in added.hotwords if len(phrase) == 1]] = True
    gains[[phrase[0] for phrase in added.hotwords]] = math.exp(additions.boost)
    overlay = overlay_of(added.slots, added.hotwords, added.words[BACKOFF], size)
    has_empty = any(
        g.finals[g.start] < np.inf or not g.arcs["olabel"].all() for g, _ in added.slots.values()
    )
    language = Language(
        grammar=base.automaton,
        start=0 if base.stepped else base.start,
        is_stepped=base.stepped is not None,
        new_words=np.flatnonzero(is_new).astype(np.int32),
        is_new=is_new,
        new_cost=base.new_cost,
        overlay=overlay.automaton,
        boosts=overlay.boosts,
        slots=overlay.slots,
        most_after_word=len(added.slots) * (8 if has_empty else 2),
        phrase_root=overlay.phrase_root,
        boost=additions.boost,
        is_hotword=is_hotword,
        gains=gains,
        margin=max(-insertion_penalty, 0.0)
        + max(additions.boost, 0.0) * bool(overlay.boosts.any()),
    )
    homophones = (spellings.ends[spellings.offsets[1:] - 1] - np.arange(len(spelled_words))).max(
        initial=1
    )
    most_successors = int(homophones) * (2 * language.most_after_word + 3)
    return Composition(
        basis, additions, added.words, vocabulary, language, most_successors, added.labels
    )


@kernel
def _step_all(language: Language, states: Ints, words: Ints, costs: Doubles) -> None:
    for pair in range(len(words)):
        if words[pair] == END:
            costs[pair] = final_cost(language.grammar, states[pair])
        else:
            states[pair], costs[pair] = follow(
                language.grammar, states[pair], words[pair], language.new_cost
            )
