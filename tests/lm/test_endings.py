import random
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import wfst
from tests.support.generators import agreeing_text

STORED = Path(__file__).with_name("endings-v1.npz")


def test_it_is_the_optimum_that_a_dense_plain_model_finds():
    text, split = agreeing_text(40), wfst.SubwordSplitter("ru", null_endings=True).split

    def events(sentence):
        units = ["^"] * 6 + split(sentence) + ["^"] * 2
        for place in range(7, len(units) - 2, 2):
            near = [(shift, units[place + shift]) for shift in range(-7, 3) if shift]
            yield near, units[place]

    data = [event for sentence in text for event in events(sentence)]
    endings = [*sorted({ending for _, ending in data}), "unseen"]
    cells = sorted({(f, e) for near, e in data for f in near} | {((0, ""), e) for e in endings})

    def design(own):
        rows = [
            [[f in (*near, (0, "")) and e == end for f, e in cells] for end in endings]
            for near, _ in own
        ]
        return np.array(rows, float), [endings.index(ending) for _, ending in own]

    def log_likelihood(weights, matrix, right):
        logits = matrix @ weights
        return (logits[np.arange(len(right)), right] - np.logaddexp.reduce(logits, axis=1)).sum()

    training = design(data)
    best = minimize(lambda w: 0.25 * w @ w - log_likelihood(w, *training), np.zeros(len(cells))).x
    probes = [*text[:3], ["вижу", "новая", "машину"], ["нет", "газета", "старую"]]
    expected = [log_likelihood(best, *design(list(events(s)))) / np.log(10) for s in probes]
    model = wfst.train_endings(text, "ru", l2=0.5, iterations=200)
    assert model.score(probes) == pytest.approx(expected, abs=5e-3)


def test_a_wide_features_loop_gives_a_distribution():
    rng, endings = (
        random.Random(0),
        [
            "а",
            "ы",
            "е",
            "у",
            "ой",
            "ою",
            "ам",
            "ами",
            "ах",
            "ом",
            "ов",
            "ая",
            "ое",
            "ые",
            "ого",
            "ому",
            "ым",
            "ую",
            "ых",
        ],
    )
    text = [["в", "комнат" + rng.choice(endings)] for _ in range(300)]
    model = wfst.train_endings(text, "ru")
    scores = model.score([["комнат" + ending] for ending in ["", *endings]])
    assert len(model.endings) == 20 and 0.95 < np.sum(10**scores) <= 1


def test_version_1_opens_and_prefers_agreement(tmp_path):
    model = wfst.read_endings(STORED)
    scores = model.score([["вижу", "белую", "лампу"], ["вижу", "белая", "лампу"], [], ["<unk>"]])
    assert scores[0] > scores[1] + 0.5 and scores[2] == 0 and np.isfinite(scores).all()
    model.write(tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == STORED.read_bytes()
    with pytest.raises(wfst.InputError, match="hardly any endings"):
        wfst.train_endings([["the", "cats", "sat"]] * 2, "ru")
