"""Slots, hotwords and new words, from what a user gives to labels."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from wfst.arrays import Ints
from wfst.decode.composition.automata import BaseGrammar
from wfst.decode.composition.overlay import Part, list_part
from wfst.decode.composition.spelling import with_guesses
from wfst.errors import InputError, counted, examples
from wfst.fst.core import Fst
from wfst.fst.symbols import SymbolTable, extended, labels_by_word
from wfst.g2p.model import G2P
from wfst.graph.acoustic.dynamic.grammars import composable, spoken_words, with_words_of
from wfst.graph.acoustic.dynamic_parts import DynamicParts
from wfst.lexicon.model import Lexicon
from wfst.lm.grammar import Grammar
from wfst.lm.slots import Filler, check_nesting, checked_slots, fill_slots, words_of
from wfst.lm.word_pair.model import train_word_pair
from wfst.progress import logger
from wfst.spellings import canonical
from wfst.text.phrases import Phrases, checked_phrases
from wfst.text.words import is_slot_word

Phrase = tuple[str, ...]
#: In the graph's units, for each word. It was chosen on words that were held out of a lexicon.
DEFAULT_BOOST, _MOST_BOOST = 6.0, 100.0
_PRONOUNCE = "Give their pronunciations with `extra_lexicon` or `g2p`."


class Additions(NamedTuple):
    slots: Mapping[str, Filler] = {}  #: By their words, such as `$contact`.
    hotwords: list[Phrase] = []  # noqa: RUF012
    boost: float = DEFAULT_BOOST
    lexicon: Lexicon | None = None
    g2p: G2P | None = None

    def changed(
        self,
        slots: Mapping[str, Phrases | Grammar] | None,
        hotwords: Phrases | None,
        boost: float | None,
        lexicon: Lexicon | None,
        g2p: G2P | None,
    ) -> "Additions":
        """Check what is given, and keep what is None."""
        if boost is not None and not abs(boost) <= _MOST_BOOST:
            raise InputError(f"`boost` must be a number within {_MOST_BOOST:g} of 0.")
        if not isinstance(lexicon, Lexicon | None) or not isinstance(g2p, G2P | None):
            raise InputError(
                "`extra_lexicon` and `g2p` take what read_lexicon and read_g2p return."
            )
        return Additions(
            self.slots if slots is None else checked_slots(slots),
            self.hotwords if hotwords is None else checked_phrases(hotwords, "`hotwords`"),
            self.boost if boost is None else float(boost),
            lexicon or self.lexicon,
            g2p or self.g2p,
        )

    def within(self, base: BaseGrammar) -> "Additions":
        """Leave out the slots that a grammar does not reach."""
        nests = (_nested(word, self.slots) for word in self.slots if word in base.slots)
        return self._replace(slots={word: own for nest in nests for word, own in nest.items()})


class Labelled(NamedTuple):
    words: SymbolTable
    lexicon: Lexicon | None  #: The new pronunciations.
    lexicon_labels: Ints  #: The label of each of its words.
    new_words: list[int]  #: Those that the grammar lacks, and is to accept.
    slots: dict[int, Part]
    hotwords: list[tuple[int, ...]]
    labels: dict[str, int]  #: Of each word as it was given.


def labelled_additions(
    additions: Additions, parts: DynamicParts, base: BaseGrammar, grammar: Grammar | None
) -> Labelled:
    """Find pronunciations and labels. `grammar` is given unless it is the graph's own."""
    if additions.slots and not base.slots and grammar is None:
        raise InputError(
            f"the graph's grammar has no slot, so it lacks {examples(list(additions.slots))}.\n"
            "A lang keeps none. Give the grammar's own file, as `grammar`."
        )
    check_nesting([tuple(base.slots)], additions.slots)  # type: ignore[arg-type]
    in_slots = [word for word in words_of(additions.slots.values()) if not is_slot_word(word)]
    in_hotwords = words_of([additions.hotwords])
    in_grammar = spoken_words(grammar) if grammar else []
    given = additions.lexicon.words if additions.lexicon else ()
    table, labels = _labels(base.words, [*given, *in_grammar], [*in_slots, *in_hotwords])

    pronounced = np.zeros(max(table.values()) + 1, bool)
    pronounced[parts.pron_words] = pronounced[[labels[word] for word in given]] = True
    lacking = {n: word for word, n in labels.items() if not pronounced[n]}.values()
    lexicon = with_guesses(additions.lexicon, lacking, parts, additions.g2p)
    lexicon_labels = np.array([labels[w] for w in lexicon.words] if lexicon else [], np.int32)
    pronounced[lexicon_labels] = True
    for what, words in {
        "the grammar": in_grammar,
        "the slots": in_slots,
        "`hotwords`": in_hotwords,
    }.items():
        _report_unpronounced(what, [w for w in words if not pronounced[labels[w]]], len(words))

    outside = {labels[word] for word in set(given).difference(in_slots).union(in_hotwords)}
    new_words = {n for n in outside if not base.has_word[min(n, len(base.has_word) - 1)]}
    if base.new_cost == math.inf:
        if idle := [w for w in set(in_hotwords).difference(in_slots) if labels[w] in new_words]:
            logger.warning(
                "the grammar has no place for these hotwords: %s", examples(sorted(idle))
            )
        new_words = set()
    if unfilled := [
        word for word, n in base.slots.items() if word not in additions.slots and not pronounced[n]
    ]:
        logger.warning("`slots` does not fill %s, so no sentence has that.", examples(unfilled))
    hotwords = [tuple(map(labels.__getitem__, phrase)) for phrase in additions.hotwords]
    slots, hot = {}, set(hotwords)
    for word in filter(base.slots.__contains__, additions.slots):
        table, slots[base.slots[word]] = _slot_grammar(word, additions.slots, table, labels, hot)
    return Labelled(table, lexicon, lexicon_labels, sorted(new_words), slots, hotwords, labels)


def _labels(
    table: SymbolTable, exact: Iterable[str], in_any_case: Iterable[str]
) -> tuple[SymbolTable, dict[str, int]]:
    """Return the table with the words that it lacks, and each word's label.

    A name is taken for the table's word in another letter case, unless it is among the `exact`.
    """
    known, labels, new = labels_by_word(table), dict[str, int](), dict[str, str]()
    first_free, numbers = max(table.values()) + 1, dict[str, int]()
    for words, may_differ in ((exact, False), (in_any_case, True)):
        for word, label in zip(words := list(words), known.get_all(words, 0), strict=True):
            key = word if label else canonical(word)
            label = label or numbers.get(key, 0)
            if not label and may_differ:
                label = (
                    known.get(word.lower())
                    or known.get(word.upper())
                    or numbers.get(key.lower(), 0)
                )
            if not label:
                label = numbers[key] = first_free + len(numbers)
                new[key] = word
            labels[word] = label
    return (extended(table, new.values()) if new else table), labels


def _report_unpronounced(what: str, lacking: Collection[str], total: int) -> None:
    if not lacking:
        return
    summary = (
        f"{len(lacking):,} of the {counted(total, 'word')} of {what} cannot be recognised, for "
        f"lack of a pronunciation: {examples(list(lacking))}."
    )
    if len(lacking) == total:
        raise InputError(f"{summary}\n{_PRONOUNCE}")
    logger.warning("%s %s", summary, _PRONOUNCE)


def _slot_grammar(
    word: str,
    fillers: Mapping[str, Filler],
    table: SymbolTable,
    labels: dict[str, int],
    hotwords: Collection[tuple[int, ...]],
) -> tuple[SymbolTable, Part]:
    """Return a slot's deterministic grammar, and the table with any symbols that it needed."""
    filler, inner = fillers[word], _nested(word, fillers)
    if len(inner) > 1:
        filler = fill_slots(train_word_pair([[word]]), inner)
    if isinstance(filler, list):
        try:
            return table, list_part((tuple(map(labels.__getitem__, p)) for p in filler), hotwords)
        except KeyError as error:
            raise InputError(
                f"the slot {word} has {error.args[0]}, which `slots` does not fill."
            ) from None
    table, own = with_words_of(filler, table)
    if not isinstance(
        g := composable(filler, own | {w: labels[w] for w in own if w in labels}), Fst
    ):
        raise InputError(
            f"the grammar of {word} cannot be determinised, as a slot's must be at run time.\n"
            "Fill it with fill_slots, or when compiling."
        )
    return table, Part(g, np.zeros(g.num_states, np.int32))


def _nested(word: str, fillers: Mapping[str, Filler]) -> dict[str, Filler]:
    """Return a slot and those within it."""
    found = {word: fillers[word]}
    for inner in filter(is_slot_word, words_of([fillers[word]]) if len(fillers) > 1 else ()):
        found |= _nested(canonical(inner), fillers) if canonical(inner) in fillers else {}
    return found
