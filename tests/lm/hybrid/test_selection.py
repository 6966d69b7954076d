import math
import random
from collections import Counter

import numpy as np
import pytest

import wfst
from wfst.lm.hybrid.selection import (
    cross_context_information,
    information,
    rank_by_mrmr,
    weighted_utility,
)


def test_the_papers_utility_figure():
    matrix = np.array([[0.426, 0.422], [0.426, 0.428]])
    assert weighted_utility(matrix, np.array([0.6, 0.4]), 1) == pytest.approx(0.223, abs=5e-4)


@pytest.mark.parametrize("seed", range(5))
def test_conditional_information_matches_its_definition(seed):
    x, y, z = np.random.default_rng(seed).integers(0, 3, (3, 60))
    xyz, xy, xz, xs = (Counter(zip(*c, strict=True)) for c in ((x, y, z), (x, y), (x, z), (x,)))
    expected = sum(
        n / 60 * math.log2(n * xs[a,] / (xy[a, b] * xz[a, c])) for (a, b, c), n in xyz.items()
    )
    assert information(y, z, x) == pytest.approx(expected)


@pytest.mark.parametrize("quotient", [False, True])
def test_mrmr_puts_a_copy_after_news(quotient):
    high, low = np.repeat(np.arange(4), 2), np.tile(np.arange(2), 4)
    candidates = {"high": high, "copy": high, "low": low}
    assert list(rank_by_mrmr(2 * high + low, candidates, quotient)) == ["high", "low", "copy"]


def test_lambda_rejects_a_factor_that_only_tells_of_missing_annotation(write):
    """Simulated: 40% of sentences lack `mood` and `case`. Elsewhere `case` follows `hint`."""
    rng, sentences = random.Random(0), []
    for _ in range(600):
        is_annotated, hint, rows = rng.random() < 0.6, "p", []
        for _ in range(10):
            pos = rng.choice("NV")
            case = "AB"[(hint == "p") ^ (pos == "N") ^ (rng.random() < 0.03)]
            hint = rng.choice("pq")
            rows.append(
                f"w\t{pos}\t{case if is_annotated else '_'}\t{'x' if is_annotated else '_'}\t{hint}"
            )
        sentences.append("\n".join(rows))
    factors = ["pos", "case", "mood", "hint"]
    tagged = wfst.read_tagged(write("\n\n".join(sentences)), factors, columns=["word", *factors])

    def first_choice(weight):
        return wfst.select_structure(tagged, history=1, size=1, lambda_=weight).table[0].variable

    assert first_choice(0) in ("mood-1", "case-1")
    assert first_choice(1) == "hint-1"


def test_gamma_and_eta_reject_the_irrelevant_and_the_redundant(write):
    rng, rows, hint = random.Random(1), [], "p"
    for _ in range(2000):
        case, hint = hint, rng.choice("pq")
        rows.append(f"w\tN\t{case}\t{hint}\t{hint}")
    factors = ["pos", "case", "hint", "copy"]
    tagged = wfst.read_tagged(write("\n".join(rows)), factors, columns=["word", *factors])
    table = wfst.select_structure(tagged, history=1, gamma=0.1, eta=1.1).table
    outcomes = [row.outcome for row in table if row.predicted == "case"]
    assert outcomes == ["chosen", "redundant", "irrelevant", "irrelevant"]


def test_noise_has_no_utility_when_contexts_use_different_values():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 4, 20_000)
    y, z = np.where(rng.random(len(x)) < 0.001, 0, x), rng.geometric(0.6, len(x))
    assert abs(weighted_utility(*cross_context_information(y, z, x), 1)) < 0.01


def test_a_factor_with_too_many_values_is_refused():
    values = np.arange(1000)
    with pytest.raises(wfst.LimitError):
        cross_context_information(values, values, values)


def bit_words():
    """A word's `wide` is the last word's `high` and `low`. Its `narrow` is the last `low` alone."""
    sentences = [
        [("w", ("N", high, low, "_", "_")), ("w", ("V", "_", "_", high + low, low))]
        for high in "abcd"
        for low in "xy"
    ]
    return wfst.TaggedCorpus.from_sentences(sentences, ["pos", "high", "low", "wide", "narrow"])


def test_algorithm_2_gives_each_factor_its_own_number_of_predictors():
    sizes = {"high": 0, "low": 0, "wide": 2, "Narrow": 1}
    selection = wfst.select_structure(bit_words(), history=1, size=sizes, lambda_=0)
    given = {part.factors[0]: [*map(str, part.given)] for part in selection.structure.dependent}
    assert given == {
        "high": ["pos"],
        "low": ["pos"],
        "wide": ["pos", "high-1", "low-1"],
        "narrow": ["pos", "low-1"],
    }
    # On paper: half of the words are verbs, and of those `high-1` tells two bits and `low-1` one.
    chosen = [row.information for row in selection.table if row.outcome == "chosen"]
    assert chosen == pytest.approx([1.0, 0.5, 0.5])


@pytest.mark.parametrize(
    "options",
    [{"size": {"pos": 1}}, {"size": {"wide": -1}}, {"size": {"wide": 1}, "together": True}],
)
def test_sizes_that_cannot_apply_are_refused(options):
    with pytest.raises(wfst.InputError, match="`size`"):
        wfst.select_structure(bit_words(), **options)
