"""Determinised lattices, against a listing of every path."""

import math
import random
from collections import defaultdict

import numpy as np
import pytest

import wfst
from tests.support.decoding import random_case, unpruned, warnings
from wfst import memory
from wfst.decode.io import outputs
from wfst.decode.io.lattices import lattice_lines
from wfst.decode.lattice import determinization
from wfst.decode.lattice.subsets import subset_trellis
from wfst.decode.lattice.trellis import END, NODE, WORD_ARC, Steps, Trellis, Weights
from wfst.decode.results import trellis_of as trellis_of_result


def paths_of(lines):
    """Return, for each word sequence, the graph cost, acoustic cost and frames of every path."""
    leaving, found = defaultdict(list), defaultdict(list)
    for row in map(str.split, filter(None, list(lines)[1:])):
        *states, weight = row if "," in row[-1] else [*row, "0,0,"]
        graph, acoustic, frames = weight.split(",")
        target, word = states[1:] or (None, "0")
        labels = tuple(map(int, filter(None, frames.split("_"))))
        words = (int(word),) * (word != "0")
        leaving[states[0]].append((target, (words, float(graph), float(acoustic), labels)))
    stack = [("0", ((), 0, 0, ()))]
    while stack:
        state, path = stack.pop()
        if state is None:
            found[path[0]].append(path[1:])
        for target, arc in leaving[state]:
            stack.append((target, tuple(a + b for a, b in zip(path, arc, strict=True))))
    return found


def assert_best_paths(lines, every, lm_weight, beam=math.inf):
    """`lines` must be deterministic, and have the best of `every` path of each sequence."""
    lines = list(lines)
    arcs = [(row[0], row[2]) for row in map(str.split, lines) if len(row) == 4]
    assert len(set(arcs)) == len(arcs) and all(word != "0" for _, word in arcs)

    def cost(path):
        return path[0] + path[1] / lm_weight

    found, least = paths_of(lines), {words: min(map(cost, own)) for words, own in every.items()}
    cutoff = min(least.values()) + beam - 1e-3
    assert {words for words in least if least[words] < cutoff} <= set(found)
    assert min(least[words] for words in found) == pytest.approx(min(least.values()), abs=1e-3)
    for words, [(graph, acoustic, frames)] in found.items():
        best = [path for path in every[words] if cost(path) < least[words] + 1e-3]
        assert (pytest.approx(graph, abs=1e-3), pytest.approx(acoustic, abs=1e-3), frames) in best
    return found


def trellis_of(rows):
    """A row is two nodes, a word, the acoustic, visual and graph costs, and the labels."""
    arcs, previous, labels = [], [], []
    for source, target, word, *costs, frames in sorted(rows):
        for place, label in enumerate(frames):
            previous.append(len(labels) - 1 if place else -1)
            labels.append(label)
        arcs.append((source, target, word, len(labels) - 1 if frames else -1, *costs))
    nodes = np.zeros(max(row[1] for row in rows) + 1, NODE)
    return Trellis(nodes, np.array(arcs, WORD_ARC), Steps(*np.array([previous, labels], np.int32)))


def random_trellis(seed):
    """Few words and labels, so that subsets recur. Odd seeds have whole costs, which tie."""
    rng, rows = random.Random(seed), []
    last = rng.randint(1, 8)
    for source in range(last):
        for target in [source + 1, *(rng.randint(source + 1, last) for _ in range(3))]:
            costs = [rng.randint(0, 2) if seed % 2 else rng.uniform(-2, 6) for _ in range(3)]
            word = rng.choice([0, 1, 1, 2, END if target == last else 3])
            rows.append(
                (source, target, word, *costs, rng.choices([0, 1, 1, 2], k=rng.randrange(4)))
            )
    return trellis_of(rows), Weights(rng.choice([1.0, 4.0]), rng.choice([0.0, 1.5]), 1.0, 0.5)


@pytest.mark.parametrize("beam", [math.inf, 3.0, 0.0])
def test_each_sequence_keeps_its_best_path(beam):
    for seed in range(150):
        trellis, weights = random_trellis(seed)
        every = paths_of(lattice_lines("u", trellis, weights))
        result = subset_trellis(trellis, weights, beam, 5000)
        lines = lattice_lines("u", result, weights, final_weights=True)
        assert_best_paths(lines, every, weights.lm_weight, beam)
        assert len(result.pruned(weights, beam).arcs) == len(result.arcs)


def test_the_worked_example_of_the_trellis():
    go, no, home = 1, 2, 3
    rows = [
        (0, 1, go, 40, 1),
        (0, 2, go, 50, 1),
        (0, 2, no, 60, 2),
        (1, 3, home, 70, 3),
        (2, 3, home, 65, 3),
    ]
    trellis, weights = trellis_of([(*row[:4], 0, row[4], []) for row in rows]), Weights(10.0)
    assert trellis.extra_costs(weights.costs(trellis.arcs)).tolist() == [0, 0.5, 2.5, 0, 0.5]
    assert no not in trellis.pruned(weights, 2).arcs["word"]
    lattice, _ = determinization.determinized(trellis, weights)
    assert [weights.costs(path).sum() for path in lattice.best_paths(weights, 9)] == [15, 17.5]


def test_too_little_room_is_noticed():
    long = trellis_of([(0, 1, 1, 0, 0, 0, [1] * 500), (1, 2, 2, 0, 0, 0, [2] * 500)])
    for trellis, weights in [*map(random_trellis, range(20)), (long, Weights(1.0))]:
        results = [subset_trellis(trellis, weights, math.inf, n) for n in [*range(1, 40), 5000]]
        texts = {tuple(lattice_lines("u", each, weights)) for each in results if each}
        assert results[0] is None and len(texts) == 1


@pytest.mark.parametrize("spread", [1.0, 0.0])
def test_a_lattice_that_would_blow_up_is_pruned(spread, monkeypatch):
    """Two chains of the same words, whose costs and frames drift apart, need 2**10 states."""
    monkeypatch.setattr(determinization, "MAX_ARCS_PER_FRAME", 1)
    rng, rows, weights = random.Random(0), [], Weights(1.0)
    for node in range(1, 21):
        for word in (1, 2):
            rows.append((node, min(node + 2, 21), word, spread * rng.random(), 0, 0, [node + word]))
    trellis = trellis_of([(0, 1, 0, 0, 0, 0, []), (0, 2, 0, 0, 0, 0, []), *rows])
    result, beam = determinization.determinized(trellis, weights)
    assert len(result.arcs) <= 100 and beam < math.inf and (beam > 0) == (spread > 0)
    every = paths_of(lattice_lines("u", trellis, weights))
    assert_best_paths(lattice_lines("u", result, weights, final_weights=True), every, 1, beam)


def written(result, folder, **options):
    wfst.write_decodings([("u", result)], folder / "text", lattices=folder / "lat", **options)
    return (folder / "lat").read_text().splitlines()


@pytest.mark.parametrize("seed", range(12))
def test_a_decoders_lattice(seed, write, tmp_path):
    case = random_case(seed, write)
    graph, scores = wfst.hmm_graph(case.lang, case.hmms), case.scores(5)
    result = unpruned(graph, lm_weight=3, insertion_penalty=0.5).decode(scores)
    every = paths_of(written(result, tmp_path, determinize=False))
    found = assert_best_paths(written(result, tmp_path), every, 3)
    assert len(found) == len(result.nbest(10**6))
    for [(_, acoustic, frames)] in found.values():
        assert acoustic == pytest.approx(-scores[range(5), np.array(frames) - 1].sum(), abs=1e-3)


def test_the_command_writes_either_form(demo, command, tmp_path):
    demo.graph.write("graph")
    np.save("u.npy", demo.noisy.audio["sim-000004"])
    decode = "decode graph u.npy -o text --lattice-beam 3"
    assert "warning" not in command(f"{decode} --lattices one").stderr
    command(f"{decode} --lattices all --no-determinize")
    one, every = ((tmp_path / name).read_text().splitlines() for name in ("one", "all"))
    assert max(map(len, paths_of(every).values())) > 1
    assert_best_paths(one, paths_of(every), 10)
    assert "--lattices" in command(f"{decode} --no-determinize", 2).stderr


def test_only_a_narrower_beam_than_was_asked_for_is_reported(demo, tmp_path, monkeypatch, caplog):
    result = wfst.Decoder(demo.graph, lattice_beam=8).decode(demo.quiet.audio["sim-000004"])
    lattice, _ = determinization.determinized(*trellis_of_result(result))
    beams = iter([math.inf, 8.0, 7.999, 9.0, math.inf, 5.6, 7.999, 3.92])
    monkeypatch.setattr(outputs, "determinized", lambda *_: (lattice, next(beams)))
    results = [(name, result) for name in "abcd"]
    wfst.write_decodings(results, tmp_path / "text", lattices=tmp_path / "lat")
    assert not warnings(caplog)
    wfst.write_decodings(results, tmp_path / "text", lattices=tmp_path / "lat")
    [message] = warnings(caplog)
    assert "2 of 4 lattices" in message and "3.92: b, d." in message and "lmrescore" in message


def test_pruning_and_a_lack_of_memory_are_reported(demo, tmp_path, monkeypatch, caplog):
    decoder = wfst.Decoder(demo.graph, lattice_beam=20)
    wide = decoder.decode(demo.noisy.audio["sim-000004"])
    short = decoder.decode(demo.quiet.audio["sim-000004"][:5])
    with monkeypatch.context() as patch:
        patch.setattr(determinization, "MAX_ARCS_PER_FRAME", 1)
        written(wide, tmp_path)
    assert "1 of 1 lattice would be too large" in caplog.text
    monkeypatch.setattr(memory, "available", lambda: 700_000)
    both, text = [("wide", wide), ("short", short)], tmp_path / "text"
    assert wfst.write_decodings(both, text, lattices=tmp_path / "lat").failed == ("wide",)
    assert [*wfst.read_transcripts(text)] == ["short"] and "Lower `lattice_beam`" in caplog.text
