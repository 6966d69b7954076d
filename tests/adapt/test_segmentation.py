import itertools
import math
import random
from collections import Counter

import pytest

import wfst
from wfst.adapt.segmentation import story_starts


def test_a_case_worked_on_paper():
    """Whole, it has the probability 1/2 2/3 1/4 2/5 = 1/30, and cut in the middle (1/2 2/3)² = 1/9.

    A story costs a factor of 4 to the penalty, so the cut pays while that is under 30/9.
    """
    show, limit = [["a"], ["a"], ["b"], ["b"]], math.log(30 / 9, 4)
    assert story_starts(show, limit - 0.01) == [0, 2]
    assert story_starts(show, limit + 0.01) == [0]


def cost_of(show, starts, penalty):
    """The Dirichlet-multinomial in closed form."""
    words = list(itertools.chain(*show))
    types, cost = len(set(words)), penalty * math.log(len(words)) * len(starts)
    for first, last in itertools.pairwise([*starts, len(show)]):
        counts = Counter(itertools.chain(*show[first:last]))
        cost += math.lgamma(counts.total() + types) - math.lgamma(types)
        cost -= sum(math.lgamma(count + 1) for count in counts.values())
    return cost


@pytest.mark.parametrize("seed", range(20))
def test_no_division_costs_less(seed):
    rng = random.Random(seed)
    topics = [rng.sample("abcdefgh", 2) for _ in range(4)]
    show = [rng.choices(topics[place // 2], k=rng.randrange(6)) for place in range(8)]
    every = [[0, *cuts] for n in range(8) for cuts in itertools.combinations(range(1, 8), n)]
    penalty = rng.random()
    least = min(cost_of(show, starts, penalty) for starts in every)
    assert cost_of(show, story_starts(show, penalty), penalty) == pytest.approx(least)


def test_stop_words_endings_case_and_silence_do_not_matter():
    index = wfst.index_documents([wfst.Document("d", None, [["the"]])], stop_words=["the"])
    show = ["", "the the the elections", "Election the", "", "footballers", "football the the the"]
    hypotheses = {f"u{place}": line.split() for place, line in enumerate(show)}
    assert wfst.segment_stories(hypotheses, index) == {
        "story-001": ["u0", "u1", "u2", "u3"],
        "story-002": ["u4", "u5"],
    }
    assert wfst.segment_stories({"u": [], "v": ["the"]}, index) == {"story-001": ["u", "v"]}
