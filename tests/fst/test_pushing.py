import random

import numpy as np
import pytest

import wfst
from tests.support import DEMO
from wfst.arrays import row_of_each
from wfst.fst.algorithms import state_costs
from wfst.fst.core import from_arc_list, make_arcs
from wfst.fst.pushing import TOLERANCE, push_evenly
from wfst.fst.sampling import PathSampler
from wfst.fst.walking import ArcIndex
from wfst.graph.verify.paths import labels_of, transduce


def random_graph(rng):
    """A chain through every state makes it trim. With no other arcs it is periodic."""
    count = rng.randint(2, 12)
    pairs = [(state, state + 1) for state in range(count - 1)]
    pairs += [(rng.randrange(count), rng.randrange(count)) for _ in range(rng.randrange(20))]
    sources, targets = np.array(pairs).T
    arcs = make_arcs(np.arange(len(pairs)) + 1, 0, [rng.uniform(-1, 6) for _ in pairs], targets)
    finals = np.full(count, np.inf, np.float32)
    finals[[-1, rng.randrange(count)]] = rng.uniform(0, 3)
    return from_arc_list(0, sources, arcs, finals)


@pytest.mark.parametrize("seed", range(30))
def test_every_state_sums_to_the_top_eigenvalue_and_paths_keep_their_costs(seed):
    fst = random_graph(random.Random(seed))
    matrix = np.zeros((fst.num_states,) * 2)
    np.add.at(matrix, (row_of_each(fst.offsets), fst.arcs["target"]), np.exp(-fst.arcs["weight"]))
    matrix[:, fst.start] += np.exp(-fst.finals)
    pushed = push_evenly(fst)
    expected = -np.log(np.linalg.eigvals(matrix).real.max())
    assert state_costs(pushed) == pytest.approx(expected, abs=2 * TOLERANCE)
    sampler, index = PathSampler(fst, seed, 30), ArcIndex(pushed)
    for _ in range(10):
        arcs, cost = sampler.path(weighted=False)
        assert transduce(index, labels_of(arcs, "ilabel"))[1] == pytest.approx(cost, abs=1e-3)


def test_a_pushed_lang_verifies_and_decodes_alike(command):
    command("simulate DEMO/lexicon.txt DEMO/sentences.txt -o sim")
    model = "--tied-states sim/tied-states.txt --transitions sim/transitions.txt"
    lists = []
    for option in ("--no-push", "--push"):
        command(f"compile DEMO/lexicon.txt DEMO/grammar.arpa -o lang {option}")
        command(f"graph hmm lang {model} -o graph")
        second = wfst.read_grammar(DEMO / "grammar.arpa")
        decoder = wfst.Decoder(wfst.read_graph("graph"), second_grammar=second, beam=40)
        results = decoder.decode_all(wfst.read_scores("sim/audio.npz"))
        lists.append([(own.words, pytest.approx(own.cost, abs=0.01)) for _, own in results])
    assert [(words, cost.expected) for words, cost in lists[0]] == lists[1]
    highest, lowest = command("info lang/LG.fst --json")["stochasticity"]
    assert highest - lowest < TOLERANCE and wfst.verify("lang").ok
