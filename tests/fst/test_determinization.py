"""Determinisation keeps each string's summed probability, which matrix algebra gives too."""

import itertools
import math

import numpy as np
import pytest

from wfst.fst.algorithms import is_deterministic, state_costs, trim
from wfst.fst.core import Fst, from_arc_list, make_arcs
from wfst.fst.determinization import determinize_acceptor


def acceptor(arcs, finals):
    """Make an acceptor of (source, label, probability, target), and final probabilities."""
    sources, labels, probabilities, targets = np.array(arcs).T
    with np.errstate(divide="ignore"):
        table = make_arcs(labels, labels, -np.log(probabilities), targets)
        return from_arc_list(0, sources.astype(int), table, -np.log(finals).astype(np.float32))


def probability(fst: Fst, labels) -> float:
    matrices = np.zeros((3, fst.num_states, fst.num_states))
    for state in range(fst.num_states):
        for arc in fst.arcs[fst.offsets[state] : fst.offsets[state + 1]]:
            matrices[arc["ilabel"], state, arc["target"]] += math.exp(-arc["weight"])
    closure = np.linalg.inv(np.eye(fst.num_states) - matrices[0])
    reached = closure[fst.start]
    for label in labels:
        reached = reached @ matrices[label] @ closure
    return float(reached @ np.exp(-fst.finals))


def test_random_acceptors_keep_their_probabilities():
    determinized = 0
    for seed in range(60):
        random, arcs, finals = np.random.default_rng(seed), [], []
        for state in range(5):
            final, *shares = random.dirichlet(np.ones(3))
            finals.append(final)
            arcs += [(state, random.integers(3), share, random.integers(5)) for share in shares]
        fst = acceptor(arcs, finals)
        if (result := determinize_acceptor(fst, 60)) is None:
            continue
        determinized += 1
        assert is_deterministic(result) and trim(result).num_states == result.num_states
        assert np.allclose(state_costs(result), 0, atol=1e-4)
        for labels in itertools.chain(*(itertools.product((1, 2), repeat=n) for n in range(4))):
            assert probability(result, labels) == pytest.approx(probability(fst, labels), 1e-3)
    assert determinized > 20


def test_loops_of_one_label_and_two_costs_have_no_deterministic_form():
    arcs = [(0, 1, 0.5, 1), (0, 1, 0.5, 2), (1, 1, 0.9, 1), (2, 1, 0.2, 2)]
    assert determinize_acceptor(acceptor(arcs, [0, 0.1, 0.8]), 100) is None


def test_an_epsilon_cycle_that_costs_nothing_has_no_sum():
    assert determinize_acceptor(acceptor([(0, 0, 1, 1), (1, 0, 1, 0)], [0, 1]), 100) is None
