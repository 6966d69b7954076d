"""Approximate a hybrid grammar by a plain n-gram, trained on text sampled from it."""

import numpy as np

from wfst import memory
from wfst.arrays import Doubles, Floats, Ints
from wfst.errors import InputError
from wfst.kernels import inline, kernel, mix
from wfst.lm.grammar import Grammar
from wfst.lm.hybrid.mixture import first_alone
from wfst.lm.hybrid.model import HybridGrammar, as_hybrid
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.training.in_memory import train_ngram
from wfst.lm.ngram.trie import ROOT, Trie, find_child, follow, from_log10
from wfst.progress import stage
from wfst.public import public
from wfst.text.corpus import END, Corpus

_MOST_REDRAWS = 10_000


@public
def project(
    grammar: Grammar, *, order: int = 3, sample_words: int = 20_000_000, seed: int = 0
) -> NgramModel:
    """Approximate a hybrid grammar by an n-gram, for decoders that take only ARPA files.

    The n-gram is trained on text drawn from the grammar. As the sample grows, it tends to the
    n-gram that is nearest to the grammar.

    Args:
        grammar: A hybrid grammar.
        order: The n-gram's order.
        sample_words: How many words to draw.
        seed: The random seed.

    Returns:
        A Kneser-Ney model with the grammar's vocabulary.

    Raises:
        InputError: The grammar is not hybrid, or a number is out of range.
        LimitError: The sample does not fit in memory.
    """
    model = first_alone(as_hybrid(grammar, "be projected"), "the projection")
    if sample_words < 1 or seed < 0:
        raise InputError("`sample_words` must be at least 1, and `seed` cannot be negative.")
    memory.require(
        64 * sample_words, f"a sample of {sample_words:,} words", "Lower `sample_words`."
    )
    with stage("Drawing text from the grammar"):
        sample = _draw(model, sample_words, seed)
    return train_ngram(sample, order=order, vocabulary=model.vocabulary)


def _draw(model: HybridGrammar, count: int, seed: int) -> Corpus:
    part, class_model = model.word_part, model.class_model
    masses = np.append(0, from_log10(part.trie.log10_probs).cumsum())
    tokens, generator = np.empty(count + 1, np.int32), np.array([seed % 2**31 + 1], np.int64)
    _draw_text(
        class_model.probs.cumsum(axis=1), class_model.targets, class_model.start,
        part.trie, part.start_state, model.class_symbols, masses,
        generator, np.empty(part.order, np.int32), tokens[:-1],
    )  # fmt: skip
    tokens[-1] = END
    is_word = tokens != END
    tokens = tokens[is_word | np.append(False, is_word[:-1])]  # A corpus has no empty sentences.
    used = np.bincount(tokens + 1, minlength=len(part.vocabulary) + 1)[1:] > 0
    if not used.any():
        raise InputError("the sample has no words. Raise `sample_words`.")
    vocabulary = tuple(part.vocabulary[word] for word in np.flatnonzero(used))
    return Corpus(vocabulary, np.append(np.cumsum(used) - 1, END).astype(np.int32)[tokens])


@inline
def _uniform(generator: np.ndarray) -> float:
    """Return a number in [0, 1) from a xorshift generator, which no library version changes."""
    state = generator[0]
    state ^= (state & 0x3FFFFFFFFFFFF) << 13
    state ^= state >> 7
    state ^= (state & 0x3FFFFFFFFFFF) << 17
    generator[0] = state
    return float(mix(mix(0, state), state >> 32)) / 2.0**32


@inline
def _first_above(cumulative: np.ndarray, low: int, high: int, value: float) -> int:
    """Return the first place from `low` whose value exceeds `value`, or else `high`."""
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low


@inline
def _draw_word(
    trie: Trie, context: int, masses: Doubles, generator: np.ndarray, chain: Ints
) -> int:
    """Draw a word by rejection: one drawn after back-off is redrawn if a longer context has it."""
    chain[0], level, word = context, 0, 0
    for _ in range(_MOST_REDRAWS):
        first, last = trie.children[chain[level]], trie.children[chain[level] + 1]
        value = masses[first] + _uniform(generator)
        if value >= masses[last] and trie.suffixes[chain[level]] != ROOT:
            chain[level + 1] = trie.suffixes[chain[level]]
            level += 1
            continue
        word = trie.words[_first_above(masses, first + 1, last, value) - 1]
        while level > 0 and find_child(trie.children, trie.words, chain[level - 1], word) < 0:
            level -= 1
        if level == 0:
            break
    return word


@kernel
def _draw_text(
    cumulative: Floats,
    targets: Ints,
    start: int,
    trie: Trie,
    start_history: int,
    class_symbols: Ints,
    masses: Doubles,
    generator: np.ndarray,
    chain: Ints,
    tokens: Ints,
) -> None:
    state, history, ending = start, start_history, len(class_symbols)
    for place in range(len(tokens)):
        chosen = _first_above(
            cumulative[state], 0, ending, _uniform(generator) * cumulative[state, ending]
        )
        if chosen == ending:
            tokens[place], state, history = END, start, start_history
            continue
        context = follow(trie, history, class_symbols[chosen])[0]
        tokens[place] = _draw_word(trie, context, masses, generator, chain)
        state, history = targets[state, chosen], follow(trie, history, tokens[place])[0]
