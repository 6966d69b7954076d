"""Beam search for the likeliest graphone sequences of a spelling."""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Longs
from wfst.kernels import inline, kernel
from wfst.lm.ngram.trie import ROOT, Trie, follow

#: Hypotheses that fall this far behind the best, in log10 probability, are dropped.
BEAM = 6.0


class Beams(NamedTuple):
    """Row `i` has the hypotheses after `i` letters, best first."""

    scores: Doubles
    states: Ints
    graphones: Ints
    parents: Ints
    offered: Longs  #: Per graphone: the last expansion in which a longer history had it.


def search(
    first: Trie, second: Trie, ranges: Ints, start: int, end: int, width: int
) -> tuple[Ints, Doubles]:
    """Return up to `width` graphone sequences, and the mean of their scores under two models.

    `first` reads the letters in the order of `ranges`, which has each one's graphones as a range
    of words, and `second` reads them the other way. `start` and `end` are `<s>` and `</s>`.
    """
    shape = (len(ranges) + 1, width)
    states, graphones, parents = np.empty((3, *shape), np.int32)
    offered = np.zeros(first.children[1] if len(first.children) > 1 else 0, np.int64)
    beams = Beams(np.empty(shape), states, graphones, parents, offered)
    paths, scores = np.empty((width, len(ranges)), np.int32), np.empty(width)
    count = _search(first, second, ranges, start, end, beams, paths, scores)
    return paths[:count], scores[:count]


@kernel
def _search(
    first: Trie,
    second: Trie,
    ranges: Ints,
    start: int,
    end: int,
    beams: Beams,
    paths: Ints,
    scores: Doubles,
) -> int:
    beams.scores[0, 0], beams.states[0, 0] = 0.0, start + 1
    count, expansion = 1, 0
    for step in range(len(ranges)):
        found = 0
        for parent in range(count):
            expansion += 1
            found = _expand(
                first, ranges[step, 0], ranges[step, 1], beams, step, parent, found, expansion
            )
        count = found
    for rank in range(count):
        score = (
            beams.scores[len(ranges), rank] + follow(first, beams.states[len(ranges), rank], end)[1]
        )
        state, at = start + 1, rank
        for step in range(len(ranges), 0, -1):  # Tracing back is the second model's reading order.
            paths[rank, step - 1] = beams.graphones[step, at]
            state, log10_prob = follow(second, state, beams.graphones[step, at])
            score += log10_prob
            at = beams.parents[step, at]
        scores[rank] = (score + follow(second, state, end)[1]) / 2
    return count


@inline
def _expand(
    trie: Trie,
    low: int,
    high: int,
    beams: Beams,
    step: int,
    parent: int,
    found: int,
    expansion: int,
) -> int:
    """Offer the graphones `low` to `high` after one hypothesis, longest history first."""
    node, score = beams.states[step, parent], beams.scores[step, parent]
    scores, width = beams.scores[step + 1], beams.scores.shape[1]
    while found == 0 or (score > scores[0] - BEAM and (found < width or score > scores[width - 1])):
        if node + 1 < len(trie.children):
            child, last = trie.children[node], trie.children[node + 1]
            while child < last and trie.words[child] < low:
                child += 1
            while child < last and trie.words[child] < high:
                graphone = trie.words[child]
                if beams.offered[graphone] != expansion:
                    beams.offered[graphone] = expansion
                    total = score + trie.log10_probs[child]
                    found = _insert(beams, step + 1, found, total, child, graphone, parent)
                child += 1
        if node == ROOT:
            break
        score += trie.log10_backoffs[node]
        node = trie.suffixes[node]
    return found


@inline
def _insert(
    beams: Beams, row: int, found: int, score: float, state: int, graphone: int, parent: int
) -> int:
    scores, place = beams.scores[row], found
    if found == len(scores):
        if score <= scores[found - 1]:
            return found
        place -= 1
    while place > 0 and scores[place - 1] < score:
        scores[place] = scores[place - 1]
        beams.states[row, place] = beams.states[row, place - 1]
        beams.graphones[row, place] = beams.graphones[row, place - 1]
        beams.parents[row, place] = beams.parents[row, place - 1]
        place -= 1
    scores[place], beams.states[row, place] = score, state
    beams.graphones[row, place], beams.parents[row, place] = graphone, parent
    return min(found + 1, len(scores))
