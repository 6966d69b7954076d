"""Two worker processes on loopback, of which one may be killed."""

import logging
import random
import socket
from concurrent.futures import CancelledError

import psutil
import pytest
from distributed import LocalCluster

import wfst
from tests.support import DEMO
from wfst import workers
from wfst.lm.ngram.training.sharded import pipeline


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster


def kill_a_worker_at(monkeypatch, cluster, tasks):
    """Kill a worker's process once so many tasks have been sent. Return the list of victims."""
    original, sent, killed = workers.Workers.map, [], []

    def counting(rows):
        for row in rows:
            sent.append(row)
            if len(sent) == tasks:
                killed.append(psutil.Process(next(iter(cluster.workers.values())).pid))
                killed[0].kill()
            yield row

    monkeypatch.setattr(workers.Workers, "map", lambda s, t, rows: original(s, t, counting(rows)))
    return killed


def test_training_gives_the_same_bytes(cluster, write, tmp_path, monkeypatch, caplog):
    rng, words = random.Random(0), [f"w{n}" for n in range(300)]
    text = write("".join(" ".join(rng.choices(words, k=9)) + "\n" for _ in range(3000)))
    wfst.write_grammar(wfst.train_ngram(wfst.read_corpus(text)), tmp_path / "alone")
    monkeypatch.setattr(pipeline, "_task_rows", lambda *_: 3500)
    wfst.train_arpa(text, tmp_path / "calm", scheduler=cluster.scheduler_address)
    assert "versions differ" not in caplog.text
    killed = kill_a_worker_at(monkeypatch, cluster, 16)
    wfst.train_arpa(text, tmp_path / "rough", scheduler=cluster.scheduler_address)
    assert len({(tmp_path / name).read_bytes() for name in ("alone", "calm", "rough")}) == 1
    assert killed and not killed[0].is_running()


def test_decoding_gives_the_same_bytes(cluster, command, lang_dir, tmp_path, monkeypatch):
    text = [*wfst.read_corpus(DEMO / "sentences.txt")] * 4
    simulation = wfst.simulate(text, wfst.read_lexicon(DEMO / "lexicon.txt"))
    simulation.write("sim")
    wfst.hmm_graph(lang_dir, simulation.hmms).write("graph")

    def decode(name, more=""):
        outputs = f"-o {name}.txt --ctm {name}.ctm --nbest-lists {name}.nb --lattices {name}.lat"
        command(f"decode graph sim/audio.npz --second-grammar DEMO/grammar.arpa {outputs} {more}")
        return [file.read_bytes() for file in sorted(tmp_path.glob(f"{name}.*"))]

    alone, remote = decode("alone"), f"--scheduler {cluster.scheduler_address}"
    assert "wfst graph hmm" in command(f"decode lang sim/audio.npz -o no {remote}", 1).stderr
    killed = kill_a_worker_at(monkeypatch, cluster, 14)
    assert decode("rough", remote) == alone and len(alone) == 4
    assert killed and not killed[0].is_running()


def test_a_scheduler_that_does_not_answer(write, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 1)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(wfst.InputError, match="no Dask scheduler answers"):
            wfst.train_arpa(write("a b"), tmp_path / "out", scheduler=address)


@pytest.fixture
def other_version():
    """A scheduler with no workers, on loopback, that says that it is of another version."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=0, **options) as cluster:
        packages = {"python": "3.9.1.final.0", "distributed": "2021.1.0"}
        cluster.scheduler.handlers["versions"] = lambda: {"packages": packages}
        yield cluster


def test_a_scheduler_that_refuses_this_version(other_version, write, tmp_path):
    def identity():  # How 2025.1 answers a later client.
        raise TypeError("got an unexpected keyword argument 'n_workers'")

    other_version.scheduler.handlers["identity"] = identity
    address = other_version.scheduler_address
    for place in (address, str(write(f'{{"address": "{address}"}}', "scheduler.json"))):
        with pytest.raises(wfst.InputError, match=r"scheduler has Dask 2021\.1\.0 on Python 3\.9"):
            wfst.train_arpa(write("a b"), tmp_path / "out", scheduler=place)


def test_a_scheduler_of_another_version_that_is_lost(other_version, caplog):
    with (
        pytest.raises(wfst.InputError, match=r"lost the .* Probably the versions differ"),
        workers.open_workers(None, other_version.scheduler_address),
    ):
        assert "may fail or hang, because the versions differ" in caplog.text
        raise CancelledError
