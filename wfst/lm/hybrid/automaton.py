"""G for a hybrid grammar. Choosing a class and choosing a word are separate steps.

A *class state* is the class model's state with some earlier words. It reads the symbols of the
classes that this state lists, and backs off as the class model does, keeping the words. Forgetting
them would make G smaller, but an epsilon path could then skip the word model's back-off weight.

A *word state* is the class model's next state with an n-gram context that ends in the class. It
reads that context's words, and backs off to the class's whole list.

Take the text "they/P fish/V" and "fresh/A fish/N", with one class and one word of history. Write a
state as [class history | word context]. G reads "they fish", as it was tagged, like this:

    [<s> | <s>]     --#c:P-->  [P | <s> P]    P(P | <s>)
    [P | <s> P]     --they-->  [P | they]     P(they | <s>, P)
    [P | they]      --#c:V-->  [V | they V]   P(V | P)
    [V | they V]    --fish-->  [V | ]         P(fish | they, V), and then final with P(</s> | V)

No N followed P, so the path on which "fish" is a noun backs off, and keeps "they" as it does:

    [P | they]      --#0---->  [ | they]      the class model's back-off weight of P
    [ | they]       --#c:N-->  [N | N]        P(N). The text has no context "they N"
    [N | N]         --fish-->  [N | ]         P(fish | N)

Class symbols and `#0` write epsilon. The sentence's probability is the sum over its class paths.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from wfst import memory
from wfst.arrays import Ints, Longs, row_of_each, select_rows
from wfst.fst.algorithms import sort_arcs, trim
from wfst.fst.core import Arcs, Fst, from_arc_list, make_arcs
from wfst.fst.symbols import BACKOFF
from wfst.kernels import kernel
from wfst.lm.hybrid.class_model import ClassModel
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.tables import assemble, tables_of, with_suffixes
from wfst.lm.ngram.training.conditional import ABSENT, match_rows, numbers_in
from wfst.lm.ngram.trie import ROOT, Trie, follow

_BYTES_PER_ARC = 120  # While the arcs are gathered, sorted and trimmed.
_REMEDY = "Prune the grammar, or train it with fewer factors or less history."
_NODE = 0xFFFFFFFF
#: Arcs with the keys of the states that they leave and enter.
_Batch = tuple[Longs, Longs, Arcs]


def hybrid_automaton(
    class_model: ClassModel,
    word_part: NgramModel,
    class_names: Sequence[str],
    labels: Mapping[str, int],
) -> Fst:
    """Return G. A state's key is the class model's state above a node of the word part's trie."""
    builder = _ArcBuilder(
        class_model, _with_carried_histories(word_part, class_names), class_names, labels
    )
    start = np.array([class_model.start << 32 | int(builder.start_history)])
    known, new, batches = start, start, list[_Batch]()
    while len(new):
        found = builder.arcs_from(new, sum(len(batch[2]) for batch in batches))
        batches += found
        new = np.setdiff1d(np.concatenate([targets for _, targets, _ in found]), known)
        known = np.union1d(known, new)
    sources = np.concatenate([known.searchsorted(batch[0]) for batch in batches])
    arcs = np.concatenate([batch[2] for batch in batches])
    arcs["target"] = np.concatenate([known.searchsorted(batch[1]) for batch in batches])
    del batches, found
    states, finals = known >> 32, np.full(len(known), np.inf, np.float32)
    ends = (builder.node_class[known & _NODE] < 0) & class_model.listed[states, -1]
    finals[ends] = _cost(class_model.probs[states[ends], -1])
    return sort_arcs(trim(from_arc_list(int(known.searchsorted(start[0])), sources, arcs, finals)))


def _cost(probs: np.ndarray) -> np.ndarray:
    costs: np.ndarray = 0.0 - np.log(np.maximum(probs, 1e-99, dtype=np.float64))
    return costs


def _with_carried_histories(model: NgramModel, class_names: Sequence[str]) -> NgramModel:
    """List "a CLASS b" for every class of b wherever "a b" is a history. No score changes.

    Otherwise b could be read after backing off, when a has already been forgotten.
    """
    if model.order <= 3:
        return model
    is_class = np.isin(np.arange(len(model.vocabulary)), numbers_in(model, [*class_names]))
    tables = tables_of(model)
    members = tables[1].words[is_class[tables[1].words[:, 0]]]
    members = members[np.argsort(members[:, 1], kind="stable")]
    bounds = members[:, 1].searchsorted(np.arange(len(is_class) + 1))
    for index in range(1, model.order - 2):
        histories = tables[index].words[~is_class[tables[index].words].any(axis=1)]
        offsets, places = select_rows(bounds, histories[:, -1])
        rows = np.column_stack([histories[row_of_each(offsets), :-1], members[places]])
        tables[index + 1] = tables[index + 1].plus(rows, np.nan)
    return with_suffixes(assemble(list(model.vocabulary), tables)[0])


class _ArcBuilder:
    """Builds the arcs that leave a batch of G's states."""

    def __init__(
        self,
        class_model: ClassModel,
        words: NgramModel,
        class_names: Sequence[str],
        labels: Mapping[str, int],
    ) -> None:
        self.class_model, self.trie, self.backoff = class_model, words.trie, labels[BACKOFF]
        self.labels = np.array([labels.get(symbol, 0) for symbol in words.vocabulary], np.int32)
        self.class_symbols = numbers_in(words, [*class_names])
        self.class_of = np.full(len(words.vocabulary), -1, np.int32)
        self.class_of[self.class_symbols] = np.arange(len(class_names))
        self.node_class = np.append(-1, self.class_of[self.trie.words[1:]])
        self.histories = self._histories(words)
        self.start_history = self.histories[words.start_state]

    def _histories(self, words: NgramModel) -> Ints:
        """Return, for each n-gram, its longest run of last words that a class has followed."""
        rows = [np.where(self.class_of[t.words] >= 0, ABSENT, t.words) for t in tables_of(words)]
        rows = [np.delete(r, -2, axis=1) if r.shape[1] > 1 else r for r in rows]
        nodes = np.concatenate([[ROOT], *(match_rows(words, r)[0] for r in rows)]).astype(np.int32)
        is_followed = np.zeros(len(nodes), bool)
        is_followed[words.parents()[self.node_class >= 0]] = True
        while not is_followed[nodes].all():
            nodes = np.where(is_followed[nodes], nodes, self.trie.suffixes[nodes])
        return nodes

    def arcs_from(self, keys: Longs, arcs_so_far: int) -> list[_Batch]:
        """Return the arcs of the states `keys`."""
        chooses_word = self.node_class[keys & _NODE] >= 0
        class_states, word_states = keys[~chooses_word], keys[chooses_word]
        count = np.diff(self.trie.children)[word_states & _NODE].sum()
        count += self.class_model.listed.sum(axis=1)[class_states >> 32].sum()
        memory.require(_BYTES_PER_ARC * (int(count) + arcs_so_far // 2), "G", _REMEDY)
        offsets, ngrams = select_rows(self.trie.children, word_states & _NODE)
        return [
            self._classes(class_states),
            self._words(word_states[row_of_each(offsets)], ngrams),
            *self._backoffs(class_states, word_states),
        ]

    def _classes(self, states: Longs) -> _Batch:
        rows, classes = np.nonzero(self.class_model.listed[states >> 32, :-1])
        sources, symbols = states[rows], self.class_symbols[classes]
        cells = sources >> 32, classes
        arcs = make_arcs(self.labels[symbols], 0, _cost(self.class_model.probs[cells]), 0)
        contexts = (sources & _NODE).astype(np.int32)
        _append_classes(self.trie, contexts, symbols)
        return sources, self.class_model.targets[cells].astype(np.int64) << 32 | contexts, arcs

    def _words(self, sources: Longs, ngrams: Longs) -> _Batch:
        labels = self.labels[self.trie.words[ngrams]]
        sources, ngrams, labels = (column[labels != 0] for column in (sources, ngrams, labels))
        arcs = make_arcs(labels, labels, 0.0 - np.log(10) * self.trie.log10_probs[ngrams], 0)
        return sources, sources >> 32 << 32 | self.histories[ngrams], arcs

    def _backoffs(self, class_states: Longs, word_states: Longs) -> list[_Batch]:
        class_states = class_states[self.class_model.backoffs[class_states >> 32] >= 0]
        class_targets = self.class_model.backoffs[class_states >> 32].astype(np.int64) << 32
        class_costs = _cost(self.class_model.backoff_weights[class_states >> 32])
        # A class's whole list is the end of the chain.
        word_states = word_states[self.trie.suffixes[word_states & _NODE] != ROOT]
        word_targets = word_states & ~_NODE | self.trie.suffixes[word_states & _NODE]
        word_costs = 0.0 - np.log(10) * self.trie.log10_backoffs[word_states & _NODE]
        return [
            (
                class_states,
                class_targets | class_states & _NODE,
                make_arcs(self.backoff, 0, class_costs, 0),
            ),
            (word_states, word_targets, make_arcs(self.backoff, 0, word_costs, 0)),
        ]


@kernel
def _append_classes(trie: Trie, nodes: Ints, class_symbols: Ints) -> None:
    """Move each history to the longest listed n-gram that ends it and its class."""
    for place in range(len(nodes)):
        nodes[place] = follow(trie, nodes[place], class_symbols[place])[0]
