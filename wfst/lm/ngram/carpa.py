"""Write an n-gram model as Kaldi's `G.carpa` (`ConstArpaLm`), which rescores lattices.

The file is a trie in one array of 32-bit cells. A state is an n-gram's log probability, its
back-off weight, its number of children, and two cells for each child: a word's label and a link.
States lie in depth-first order, and logarithms are natural. A link is one of:

- even: the child has no state, and this is its log probability with the lowest bit cleared;
- odd and positive, 2d + 1: the child's state is d cells after its parent's;
- odd and negative, -(2i + 1): its address is entry i of the overflow buffer.
"""

import math
import struct
from typing import IO, NamedTuple

import numpy as np

from wfst import memory
from wfst.arrays import Floats, Indices, Ints, Longs, offsets_of
from wfst.errors import InputError, counted, examples, quote
from wfst.files import StrPath
from wfst.files.writing import atomic_file, writing
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START, UNKNOWN, SymbolTable, is_unknown
from wfst.lm.grammar import Grammar
from wfst.lm.ngram.model import NgramModel, as_ngram
from wfst.lm.vocabulary import case_hint
from wfst.progress import logger
from wfst.public import public
from wfst.spellings import spelled_like

#: The greatest distance, in cells, that a link can hold.
MAX_DISTANCE = 2**30 - 1
_STATE_CELLS, _CHILD_CELLS = 3, 2
_NO_LABEL = -1
_BYTES_PER_NGRAM = 110


@public
def write_carpa(
    grammar: Grammar, path: StrPath, words: SymbolTable, *, unk: str | None = None
) -> None:
    """Write an n-gram model as the `G.carpa` with which Kaldi and Vosk rescore lattices.

    N-grams with a word that the table lacks are left out, with a warning.

    Args:
        grammar: An n-gram model.
        path: The file to write.
        words: The word table of the graph whose lattices will be rescored.
        unk: The table's unknown word, as in Kaldi's `oov.txt`. Words that the model lacks are
            scored as this one. By default `<unk>`, in any letter case, if the table has it.

    Raises:
        InputError: The grammar is no n-gram model, or the table lacks `<s>`, `</s>`, `unk` or
            every word of the model.
        OutputError: The file cannot be written.
        LimitError: There is not enough memory.

    Example:
        >>> model = wfst.train_ngram([["go"]], smoothing="witten-bell")
        >>> lang = wfst.compile_lang(wfst.Lexicon.from_entries([("go", "g ow")]), model)
        >>> wfst.write_carpa(model, "G.carpa", lang.words)
    """
    model = as_ngram(grammar, "written as G.carpa")
    unk = _unknown_word(model, words, unk)
    labels = _word_labels(model, words, unk)
    memory.require(_BYTES_PER_NGRAM * sum(model.counts), "G.carpa")
    with writing(path), atomic_file(path) as stream:
        levels = _levels(model, labels)
        cells, addresses, overflow = _lay_out(levels)
        unigrams = np.zeros(labels.max() + 1, np.int64)
        unigrams[levels[0].labels] = addresses + 1  # Addresses are stored plus 1, and 0 is none.
        # Kaldi refuses an unknown word that is numbered after all of the model's words.
        unk_label = words[unk] if unk and words[unk] < len(unigrams) else _NO_LABEL
        info = (words[SENTENCE_START], words[SENTENCE_END], unk_label, model.order)
        _write_sections(stream, info, cells, unigrams, overflow + 1)


def _unknown_word(model: NgramModel, words: SymbolTable, unk: str | None) -> str | None:
    if unk is None:
        own = model.vocabulary[model.unknown] if model.unknown >= 0 else UNKNOWN
        return own if own in words else next(filter(is_unknown, words), None)
    [spelling] = spelled_like([unk], words)
    if not words.get(spelling):
        raise InputError(f"the unknown word {quote(unk)} (`unk`) is not in the word table.")
    return spelling


def _word_labels(model: NgramModel, words: SymbolTable, unk: str | None) -> Ints:
    """Return the label of each word of the model, or 0 if the table lacks it."""
    boundaries = (SENTENCE_START, SENTENCE_END)
    if lacking := [symbol for symbol in boundaries if not words.get(symbol)]:
        raise InputError(
            f"the word table lacks {examples(lacking)}, which G.carpa needs. Add a line for each, "
            "with a label that no other word has."
        )
    table = dict(words.items())
    labels = np.array([table.get(w, 0) for w in spelled_like(model.vocabulary, table)], np.int32)
    if unk and model.unknown >= 0 and not labels[model.unknown] and words[unk] not in labels:
        labels[model.unknown] = words[unk]  # As in the G of `compile_lang`.
    absent = [w for n in np.flatnonzero(labels == 0) if not is_unknown(w := model.vocabulary[n])]
    if absent:
        hint = case_hint(model.vocabulary, table)
        if len(absent) + len(boundaries) + (model.unknown >= 0) == len(labels):
            raise InputError(f"the word table has no word of the model: {examples(absent)}.{hint}")
        logger.warning(
            "left out the n-grams of %s that the word table lacks: %s.%s",
            counted(len(absent), "word"),
            examples(absent),
            hint,
        )
    return labels


class _Level(NamedTuple):
    """The n-grams of one order, sorted by history and then by label."""

    histories: Indices  #: Rows of the level below.
    labels: Ints
    log_probs: Floats
    log_backoffs: Floats


def _levels(model: NgramModel, labels: Ints) -> list[_Level]:
    """Return the n-grams whose words all have labels, with those that `_unextended` asks for."""
    trie, parents, levels = model.trie, model.parents(), list[_Level]()
    rows = np.full(len(parents), -1, np.int32)  # Each kept node's row in its level.
    rows[0], end = 0, labels[model.word_numbers[SENTENCE_END]]
    nodes = np.zeros(0, np.int64)
    for order in range(1, model.order + 1):
        span, below = model.nodes(order), nodes
        nodes = span.start + np.flatnonzero(
            (rows[parents[span]] >= 0) & (labels[trie.words[span]] > 0)
        )
        added = _unextended(model, below, parents[nodes])
        _, end_probs = model.step_all(added.tolist(), [SENTENCE_END] * len(added))
        level = _Level(
            rows[np.append(parents[nodes], added)],
            np.append(labels[trie.words[nodes]], np.full(len(added), end)),
            _natural(np.append(trie.log10_probs[nodes], end_probs.astype(np.float32))),
            _natural(np.append(trie.log10_backoffs[nodes], np.zeros(len(added), np.float32))),
        )
        by_label = np.argsort(level.histories.astype(np.int64) << 32 | level.labels, kind="stable")
        places = np.flatnonzero(by_label < len(nodes))
        rows[nodes[by_label[places]]] = places
        levels.append(_Level._make(column[by_label] for column in level))
    return levels


def _unextended(model: NgramModel, histories: Longs, extended: Ints) -> Longs:
    """Return the histories that have a back-off weight and no n-gram after them.

    Kaldi forgets such a history without paying its weight. So each is given one n-gram, for
    `</s>`, at the probability that backing off gives it, which changes none of the model's scores.
    """
    boundaries = [model.word_numbers[word] for word in (SENTENCE_START, SENTENCE_END)]
    weighted = histories[model.trie.log10_backoffs[histories] != 0]
    weighted = weighted[~np.isin(model.trie.words[weighted], boundaries)]
    return np.compress(~np.isin(weighted, extended, kind="table"), weighted)


def _natural(log10s: Floats) -> Floats:
    return (log10s.astype(np.float64) * math.log(10)).astype(np.float32)


def _lay_out(levels: list[_Level]) -> tuple[Ints, Longs, Longs]:
    """Return the array of states, each unigram's address in it, and the overflow buffer."""
    children, sizes, subtrees = _measure(levels)
    unigram_addresses = offsets_of(subtrees[0])
    cells, addresses = np.empty(unigram_addresses[-1], np.int32), unigram_addresses[:-1]
    far_links, far_addresses = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for index, level in enumerate(levels):
        has_state = sizes[index] > 0
        if index:
            parents, firsts = addresses[level.histories], children[index - 1][level.histories]
            before = offsets_of(subtrees[index])
            distances = sizes[index - 1][level.histories] + before[:-1] - before[firsts]
            addresses = parents + distances
            slots = parents + _STATE_CELLS + _CHILD_CELLS * (np.arange(len(firsts)) - firsts)
            cells[slots] = level.labels
            leaves = level.log_probs.view(np.int32) & ~1
            cells[slots + 1] = np.where(has_state, 2 * distances + 1, leaves)
            is_far = has_state & (distances > MAX_DISTANCE)
            far_links.append(slots[is_far] + 1)
            far_addresses.append(addresses[is_far])
        states = addresses[has_state]
        cells[states] = level.log_probs[has_state].view(np.int32)
        cells[states + 1] = level.log_backoffs[has_state].view(np.int32)
        cells[states + 2] = np.diff(children[index])[has_state]
    links = np.concatenate(far_links)
    in_order = np.argsort(links)
    cells[links[in_order]] = -(2 * np.arange(len(links)) + 1)
    return cells, unigram_addresses[:-1], np.concatenate(far_addresses)[in_order]


def _measure(levels: list[_Level]) -> tuple[list[Longs], list[Longs], list[Longs]]:
    """Return, by level, the offsets of each n-gram's children, and its cells and its subtree's."""
    children, sizes, subtrees = list[Longs](), list[Longs](), list[Longs]()
    histories: Indices = np.zeros(0, np.int64)
    above = np.zeros(0, np.int64)
    for level in reversed(levels):
        counts = np.bincount(histories, minlength=len(level.labels))
        has_state = (counts > 0) | (level is levels[0])
        if level is not levels[-1]:
            has_state |= level.log_backoffs != 0
        children.append(offsets_of(counts))
        sizes.append((_STATE_CELLS + _CHILD_CELLS * counts) * has_state)
        subtrees.append(sizes[-1] + np.diff(offsets_of(above)[children[-1]]))
        histories, above = level.histories, subtrees[-1]
    return children[::-1], sizes[::-1], subtrees[::-1]


def _write_sections(
    stream: IO[bytes], info: tuple[int, ...], cells: Ints, unigrams: Longs, overflow: Longs
) -> None:
    """Write Kaldi's binary form, in which an integer comes after its size in bytes."""
    numbers = b"".join(struct.pack("<bi", 4, number) for number in info)
    stream.write(b"\0B<ConstArpaLm> <LmInfo> " + numbers + b"</LmInfo> ")
    for name, length, array in (
        (b"LmStates", struct.pack("<bq", 8, len(cells)), cells),
        (b"LmUnigram", struct.pack("<bi", 4, len(unigrams)), unigrams),
        (b"LmOverflow", struct.pack("<bi", 4, len(overflow)), overflow),
    ):
        stream.write(b"<%s> %s" % (name, length))
        stream.write(array.view(np.uint8).data)
        stream.write(b"</%s> " % name)
    stream.write(b"</ConstArpaLm> ")
