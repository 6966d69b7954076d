import math
import random
from collections import Counter

import numpy as np
import pytest

import wfst
from tests.support.generators import random_fst
from tests.support.reference import arc_lists, count_distinct_states
from wfst.fst.algorithms import is_deterministic, minimize, sort_arcs, state_costs, trim
from wfst.fst.sampling import PathSampler


def paths(fst, length=4):
    """Every complete path of up to `length` arcs, with how often it occurs."""
    arcs, found = arc_lists(fst), Counter()
    partial = [((), fst.start)] if fst.start >= 0 else []
    for _ in range(length + 1):
        found.update((path, fst.finals[s]) for path, s in partial if fst.finals[s] < math.inf)
        partial = [((*path, arc[:3]), arc[3]) for path, s in partial for arc in arcs[s]]
    return found


@pytest.mark.parametrize("operation", [trim, minimize, sort_arcs])
def test_operations_keep_every_path(operation):
    for seed in range(150):
        fst = random_fst(random.Random(seed))
        assert paths(operation(fst)) == paths(fst)


def test_trim_agrees_with_openfst(pynini):
    for seed in range(100):
        fst = random_fst(random.Random(seed))
        assert trim(fst).num_states == wfst.to_pynini(fst).connect().num_states()


def doubled(fst, rng):
    """Two copies of each state, with every arc going to either copy of its target."""
    arcs = np.tile(fst.arcs, 2).copy()
    arcs["target"] += np.array([rng.choice([0, fst.num_states]) for _ in arcs], np.int32)
    offsets = np.append(fst.offsets, fst.offsets[1:] + fst.num_arcs)
    return wfst.Fst(fst.start, offsets, arcs, np.tile(fst.finals, 2))


def test_minimize_leaves_no_equal_states():
    merged = 0
    for seed in range(300):
        fst = sort_arcs(trim(doubled(random_fst(rng := random.Random(seed)), rng)))
        if fst.num_states and is_deterministic(fst):
            assert minimize(fst).num_states == count_distinct_states(fst)
            merged += minimize(fst).num_states < fst.num_states
    assert merged


def test_minimize_folds_a_cycle_but_not_a_chain(write):
    cycle = wfst.read_fst(write("0 1 a\n1 2 a\n2 3 a\n3 0 a\n0\n2\n"))
    chain = wfst.read_fst(write("".join(f"{s} {s + 1} a\n" for s in range(30)) + "30\n"))
    assert (minimize(cycle).num_states, minimize(chain).num_states) == (2, 31)


def test_state_costs(write):
    fst = wfst.read_fst(write("0 1 a 1000\n0 1 b 1000\n0 2 c 2000\n1 1 a 0\n1 0\n"))
    assert state_costs(fst).tolist() == pytest.approx([1000 - math.log(2), -math.log(2), math.inf])


def test_sampling_follows_the_weights_and_always_ends(write):
    fst = wfst.read_fst(write(f"0 1 a {-math.log(0.8)}\n0 1 b {-math.log(0.2)}\n1 1 c 0\n1 50\n"))
    sampler = PathSampler(fst, seed=0, longest=5)
    drawn = [sampler.path(weighted=True)[0] for _ in range(1000)]
    assert sum(arcs["ilabel"][0] == 1 for arcs in drawn) == pytest.approx(800, abs=40)
    assert {len(arcs) for arcs in drawn} == {5}
