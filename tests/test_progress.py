"""Long work gives a count and the time left, and sampling prints as it draws."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

import wfst
from tests.support import DEMO
from wfst import progress


def test_the_time_left_follows_the_pace_after_the_first(monkeypatch, caplog):
    clock = itertools.chain([0, 60], itertools.count(70, 10))  # The first waits for loading.
    monkeypatch.setattr(progress.time, "perf_counter", lambda: next(clock))
    with caplog.at_level("INFO", "wfst"), progress.stage("Decoding") as stage:
        for done, total in enumerate([4, 4, 103.2, None], 1):
            stage.count(done, total, "utterances")
    assert caplog.messages[:4] == [
        "Decoding: 1 of 4 utterances",
        "Decoding: 2 of 4 utterances, 20 s left",
        "Decoding: 3 of about 103 utterances, 17 min left",
        "Decoding: 4 utterances",
    ]


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("decode graph sim/audio.npz -o out", "2 of 6 utterances, "),
        ("tune graph sim/audio.npz sim/text", "2 of 6 utterances, "),
        ("decode graph scores.ark -o out", "2 of about "),
    ],
)
def test_decode_and_tune_count_their_utterances(line, shown, command, demo_lang, monkeypatch):
    monkeypatch.setattr(progress, "_LINE_SECONDS", 0)
    monkeypatch.setattr(progress.time, "perf_counter", itertools.count().__next__)
    command("simulate DEMO/lexicon.txt DEMO/sentences.txt --noise 0.1 -o sim")
    hmms = wfst.read_hmms("sim/tied-states.txt", "sim/transitions.txt")
    wfst.hmm_graph(demo_lang, hmms).write("graph")
    with open("scores.ark", "w") as archive:  # noqa: PTH123
        for name, scores in np.load("sim/audio.npz").items():
            np.savetxt(archive, scores, "%.2f", header=f"{name} [", footer="]", comments="")
    assert shown in command(line).stderr


def test_sampling_prints_before_it_has_finished():
    line = [sys.executable, "-m", "wfst", "lm", "sample", DEMO / "grammar.arpa", "-n", str(10**12)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        first = [process.stdout.readline().split() for _ in range(20)]
        process.kill()
    assert first == wfst.sample_sentences(wfst.read_grammar(DEMO / "grammar.arpa"), 20)
