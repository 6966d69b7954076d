"""The `olabel_lookahead` type, against brute force and OpenFst's own tools."""

import random
import sysconfig
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.support.generators import random_fst
from tests.support.oracles import openfst
from tests.support.reference import arc_lists
from wfst.fst.algorithms import sort_arcs
from wfst.fst.core import from_arc_list, make_arcs
from wfst.fst.formats.lookahead_writing import for_lookahead, renumber_labels, write_lookahead
from wfst.fst.reachability import NO_LABEL, label_reachability


@pytest.fixture
def lookahead_plugin(openfst_tools, monkeypatch):
    """OpenFst loads the type from a shared library, which Debian keeps in a folder of its own."""
    root = Path("/usr/lib", sysconfig.get_config_var("MULTIARCH") or "", "fst")
    if not (plugins := sorted(root.rglob("olabel_lookahead-fst.so"))):
        pytest.skip("OpenFst's look-ahead plug-in is not installed")
    monkeypatch.setenv("LD_LIBRARY_PATH", str(plugins[0].parent))


def sparse_writer(rng, acyclic=False):
    """Return an FST like HCL, in which most arcs write nothing."""
    states = rng.randint(2, 9 if acyclic else 40)
    rows = []
    for _ in range(rng.randint(states, 3 * states)):
        ends = sorted(rng.sample(range(states), 2)) if acyclic else rng.choices(range(states), k=2)
        word = rng.randint(1, 4 if acyclic else 30) * (rng.random() < 0.4)
        rows.append((ends[0], rng.randint(0, 3), word, rng.choice([0, 0.5, 1.25]), ends[1]))
    sources, *columns = zip(*rows, strict=True)
    finals = np.array([rng.choice([np.inf, np.inf, 0, 2]) for _ in range(states)], np.float32)
    return from_arc_list(0, np.array(sources), make_arcs(*columns), finals)


def any_fst(seed):
    rng = random.Random(seed)
    return random_fst(rng) if seed % 3 == 0 else sparse_writer(rng, acyclic=seed % 3 == 1)


def write(fst, path):
    renumbered, reach = for_lookahead(fst)
    with path.open("wb") as stream:
        write_lookahead(renumbered, reach, stream)
    return reach


def test_the_intervals_hold_the_labels_that_can_come_next():
    for seed in range(150):
        fst = any_fst(seed)
        reach, arcs = label_reachability(fst), arc_lists(fst)
        new = dict(zip(reach.old_labels.tolist(), reach.new_labels.tolist(), strict=True))
        numbers = sorted({*new.values(), reach.final_label} - {NO_LABEL})
        assert numbers == list(range(1, len(new) + 1 + np.isfinite(fst.finals).any()))
        for state in range(fst.num_states):
            closure = [state]
            for member in closure:
                closure += {a[3] for a in arcs[member] if not a[1]}.difference(closure)
            expected = {new[arc[1]] for member in closure for arc in arcs[member] if arc[1]}
            expected |= {reach.final_label for member in closure if fst.finals[member] < np.inf}
            own = reach.intervals[reach.offsets[state] : reach.offsets[state + 1]]
            assert [n for first, end in own for n in range(first, end)] == sorted(expected)
            assert np.all(own[1:, 0] > own[:-1, 1])


def test_a_long_chain_needs_no_recursion():
    count = 200_000
    arcs = make_arcs(1, np.arange(count) == count - 1, 0, np.arange(count) + 1)
    finals = np.append(np.full(count, np.inf), 0).astype(np.float32)
    reach = label_reachability(from_arc_list(0, np.arange(count), arcs, finals))
    assert reach.intervals.tolist() == [[1, 2]] * count + [[2, 3]]


def test_the_numbering_and_the_intervals_are_fstconverts(lookahead_plugin, tmp_path):
    plain, theirs, ours, pairs = (tmp_path / name for name in ("plain", "theirs", "ours", "pairs"))
    for seed in range(30):
        wfst.write_fst(fst := any_fst(seed), plain)
        options = ("--fst_type=olabel_lookahead", f"--save_relabel_opairs={pairs}")
        openfst("fstconvert", *options, plain, theirs)
        reach = write(fst, ours)
        expected = dict(map(int, line.split()) for line in pairs.read_text().splitlines())
        assert reach.new_labels.tolist() == [expected[old] for old in reach.old_labels.tolist()]
        table = 17 + 12 * fst.num_states + 8 * len(reach.intervals)
        assert ours.read_bytes()[-table:] == theirs.read_bytes()[-table:]
        assert ours.stat().st_size == theirs.stat().st_size


def relation(fst):
    """Return the least cost of each pair of strings of an acyclic FST."""
    arcs, costs = arc_lists(fst), {}
    stack = [(fst.start, (), (), 0.0)] if fst.start >= 0 else []
    while stack:
        state, read, written, cost = stack.pop()
        if (total := cost + fst.finals[state]) < costs.get((read, written), np.inf):
            costs[read, written] = total
        for i, o, weight, target in arcs[state]:
            stack.append((target, read + (i,) * (i > 0), written + (o,) * (o > 0), cost + weight))
    return costs


def test_fstcompose_gives_the_relation_of_the_plain_fsts(lookahead_plugin, tmp_path):
    left, right, composed = (tmp_path / name for name in ("left", "right", "composed"))
    pairs = 0
    for seed in range(30):
        rng = random.Random(seed)
        hcl = sparse_writer(rng, acyclic=True)
        words = sorted(set(hcl.arcs["olabel"].tolist()) - {0})
        rows = [(s, w, rng.random(), rng.randrange(3)) for s in range(3) for w in words]
        rows = [row for row in rows if rng.random() < 0.7] + [(2, 0, 0.5, 1), (1, 0, 0.25, 0)]
        sources, labels, costs, targets = zip(*rows, strict=True)
        finals = np.array([1, np.inf, 0], np.float32)
        g = from_arc_list(2, np.array(sources), make_arcs(labels, labels, costs, targets), finals)

        wfst.write_fst(hcl, left)
        wfst.write_fst(sort_arcs(g), right)
        openfst("fstcompose", left, right, composed)
        expected = relation(wfst.read_fst(composed))

        reach = write(hcl, left)
        g = renumber_labels(g, "ilabel", reach.old_labels, reach.new_labels)
        wfst.write_fst(sort_arcs(g), right, format="const")
        openfst("fstcompose", left, right, composed)
        # Weight pushing rounds what it has pushed to 1/1024.
        assert relation(wfst.read_fst(composed)) == pytest.approx(expected, abs=5e-3)
        pairs += len(expected)
    assert pairs > 100
