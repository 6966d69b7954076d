import inspect
import random
import subprocess
import sys

import pytest

import wfst
from tests.support.generators import random_text
from wfst.lm.ngram.training.sharded import pipeline


@pytest.mark.parametrize("seed", range(60))
def test_shards_give_the_bytes_of_the_whole_model(seed, write, tmp_path, monkeypatch):
    rng = random.Random(seed)
    text = random_text(rng) + random_text(rng)
    path = write("".join(rng.choice(["", "<s> ", "\n"]) + " ".join(s) + "\n" for s in text))
    smoothing = rng.choice(["add-one", "linear", "absolute", "witten-bell", "katz", "kneser-ney"])
    options = {
        "order": (order := rng.randint(1, 5)),
        "smoothing": smoothing,
        "interpolate": rng.choice([None, False, smoothing not in ("add-one", "katz")]),
        "cutoffs": rng.choice([0, 0, 1]) * (order > 1),
        "top": rng.choice([None, 3]),
        "vocab_type": rng.choice([0, 1, 1, 2]),
        "cues": rng.choice([[], ["<p>"]]),
        "force_backoff": rng.choice([None, None, "inclusive", "exclusive"]),
        "force_backoff_unk": rng.choice([None, None, "inclusive", "exclusive"]),
    }
    model = wfst.train_ngram(wfst.read_corpus(path), **options)
    wfst.write_grammar(model, tmp_path / "whole")
    for rows in (12, 40, 150, 1000):
        monkeypatch.setattr(pipeline, "_task_rows", lambda *_, rows=rows: rows)
        try:
            counts = wfst.train_arpa(path, tmp_path / "sharded", **options)
            break
        except wfst.LimitError as error:
            assert "one very common pair" in str(error)
    assert (tmp_path / "sharded").read_text() == (tmp_path / "whole").read_text()
    assert tuple(counts) == model.counts
    assert sorted(file.name for file in tmp_path.iterdir()) == ["input.txt", "sharded", "whole"]


def test_real_text_under_a_cap(shared, tmp_path):
    text = shared / "data/pt/bosque-train.txt.gz"
    command = [sys.executable, "-m", "wfst", "lm", "train", text, "--order", "4", "-o"]
    subprocess.run([*command, tmp_path / "whole"], check=True, capture_output=True)
    subprocess.run(
        [*command, tmp_path / "capped", "--memory=450M"], check=True, capture_output=True
    )
    assert (tmp_path / "capped").read_bytes() == (tmp_path / "whole").read_bytes()
    refused = subprocess.run([*command, tmp_path / "no", "--memory=50M"], capture_output=True)
    assert refused.returncode == 1 and b"Raise --memory" in refused.stderr


def test_it_takes_every_option_of_train_ngram():
    _, *options = inspect.signature(wfst.train_ngram).parameters.values()
    taken = inspect.signature(wfst.train_arpa).parameters
    assert [taken.get(option.name) for option in options] == options
