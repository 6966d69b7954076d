import math
import random

import numpy as np
import pytest

import wfst
from wfst.decode.results import Hypothesis


class Table:
    """A model that gives each sentence a listed natural-log probability."""

    def __init__(self, logs):
        self.logs = logs

    def score(self, sentences):
        return np.array([self.logs[" ".join(words)] / math.log(10) for words in sentences])


def test_the_new_costs_on_paper():
    lists = {
        "u": [
            Hypothesis(("мер", "~а"), 10, 60, 0, 4),
            Hypothesis(("мер", "~ы", "не"), 11, 80, 0, 3),
            Hypothesis((), 12, 100, 0, 2),
        ]
    }
    models = [
        Table({"мера": -6, "меры не": -2, "": -math.inf}),
        Table({"мера": -1, "меры не": -3, "": 0}),
    ]
    weights = wfst.RescoringWeights(models=(1, 0.5), graph_weight=0.5, insertion_penalty=0.25)
    first, second, last = wfst.rescore(lists, models, weights)["u"]
    assert (first.words, first.cost) == (("меры", "не"), pytest.approx(8 + 1.5 + 2 + 1.5 + 0.5))
    assert (second.words, second.cost) == (("мера",), pytest.approx(6 + 2 + 6 + 0.5 + 0.25))
    assert last.words == () and 1000 < last.cost < math.inf
    with pytest.raises(wfst.InputError, match="one number for each"):
        wfst.rescore(lists, models[:1], weights)


def test_tuning_finds_the_model_that_knows_and_ignores_the_one_that_does_not():
    rng, lists, knowing, guessing = random.Random(0), {}, {}, {}
    for name in map(str, range(300)):
        words = [f"{name}-{n}" for n in range(5)]
        costs = [rng.gauss(n > 0, 1) for n in range(5)]
        lists[name] = [Hypothesis((w,), c, 0, 0, 0) for w, c in zip(words, costs, strict=True)]
        knowing |= {word: -rng.gauss(n > 0, 1) / 3 for n, word in enumerate(words)}
        guessing |= {word: -rng.gauss(0, 1) for word in words}
    truth = {name: [f"{name}-0"] for name in lists}
    weights = wfst.tune_rescoring(lists, [Table(knowing), Table(guessing)], truth)
    # Two witnesses of equal worth, of which one speaks at a third of the scale.
    assert 1.5 < weights.models[0] < 6 and weights.models[1] < 0.4


KALDI_ARCHIVE = "u-a-2\n0 1 1 2,30,4_4\n1 2 2 1,10,5\n2 0.5,0,\n\nu-a-1\n0 1 7 2 3,20\n1\n\n"


def test_kaldis_lists(write):
    words = wfst.SymbolTable({"<eps>": 0, "há": 1, "chá": 2})
    expected = {"u-a": [(("chá",), 7, 20, 0, 3), (("há", "chá"), 11.5, 40, 0, 3.5)]}
    assert wfst.read_nbest(write(KALDI_ARCHIVE), words=words, lm_weight=5) == expected
    write("u-a-1 20 \nu-a-2 40\n", "lists/ac_cost")
    write("u-a-1 3\nu-a-2 3.5\n", "lists/lm_cost")
    for text in ("u-a-1 2\nu-a-2 1 2\n", "u-a-1 chá\nu-a-2 há chá\n"):
        folder = write(text, "lists/text").parent
        assert wfst.read_nbest(folder, words=words, lm_weight=5) == expected
    write("u-a-1 3\n", "lists/lm_cost")
    branching = write(KALDI_ARCHIVE.replace("1 2 2", "0 2 2"), "lattice")
    for path, table, message in [
        (folder, words, "no line with one cost for u-a-2"),
        (folder.parent, words, "nbest-to-linear"),
        (write(KALDI_ARCHIVE), None, "`words`"),
        (branching, words, "lattice-to-nbest"),
    ]:
        with pytest.raises(wfst.InputError, match=message):
            wfst.read_nbest(path, words=table)
