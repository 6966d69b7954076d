"""The memory guard: its remedies, and jobs that run at once."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import wfst
from tests.support import DEMO
from wfst import memory


def test_parallel_jobs_are_counted_together_and_take_turns(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 100)
    both_started, has_asked, holders, seen = threading.Barrier(2), threading.Semaphore(0), [], []
    attempts = []

    def job():
        attempts.append(1)
        if len(attempts) <= 2:
            both_started.wait(10)
        try:
            memory.require(60, "this")
        except wfst.LimitError:
            has_asked.release()
            raise
        holders.append(1)
        if len(attempts) == 2:  # Hold the memory until the other job has been refused.
            assert has_asked.acquire(timeout=10)
        seen.append(len(holders))
        holders.pop()

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(memory.parallel_job, [job, job]))
    assert (len(attempts), seen) == (3, [1, 1])


def test_a_job_that_does_not_fit_alone_fails_once(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 100)
    attempts = []
    with pytest.raises(wfst.LimitError, match="Do less"):
        memory.parallel_job(lambda: memory.require(attempts.append(1) or 101, "this", "Do less."))
    assert len(attempts) == 1
    memory.parallel_job(lambda: memory.require(100, "this"))


def test_a_wide_search_is_told_to_narrow_its_beams(demo_lang, monkeypatch):
    simulation = wfst.simulate(
        [["o", "rapaz", "não", "tem", "casaco"]], wfst.read_lexicon(DEMO / "lexicon.txt")
    )
    graph = wfst.hmm_graph(demo_lang, simulation.hmms)
    decoder = wfst.Decoder(graph, beam=np.inf, max_active=None, lattice_beam=np.inf)
    for room in (0, 10**7, 10**8):
        monkeypatch.setattr(memory, "available", lambda room=room: room)
        with pytest.raises(wfst.LimitError, match="Lower `lattice_beam`") as refusal:
            decoder.decode(next(iter(simulation.audio.values())))
        assert "rune" not in str(refusal.value)


def test_training_that_runs_out_points_to_the_memory_option(command, write, monkeypatch):
    def exhausted(*arguments, **options):
        raise MemoryError

    write("a b\n", "text")
    monkeypatch.setattr("wfst.text.corpus.CorpusBuilder.add", exhausted)
    assert "With --memory" in command("lm train text -o lm", status=1).stderr
