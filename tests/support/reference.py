"""Slow, plain versions of what the product does, sharing no code with it."""

import math


def backed_off(ngrams, history, word):
    """The textbook recursion, over {n-gram: (log10 probability, log10 back-off)}."""
    if (*history, word) in ngrams:
        return ngrams[(*history, word)][0]
    return ngrams.get(tuple(history), (0, 0))[1] + backed_off(ngrams, history[1:], word)


def sentence_score(ngrams, order, sentence):
    words = ["<s>", *sentence, "</s>"]
    return sum(
        backed_off(ngrams, words[max(0, i - order + 1) : i], words[i]) for i in range(1, len(words))
    )


def arc_lists(fst):
    """Return, per state, its arcs as (ilabel, olabel, weight, target)."""
    arcs, offsets = fst.arcs.tolist(), fst.offsets.tolist()
    return [arcs[offsets[s] : offsets[s + 1]] for s in range(fst.num_states)]


def failure_scorer(fst, backoff_label, final_backs_off=True):
    """Return a function that scores labels in log10, backing off only when nothing matches."""
    table = [{arc[0]: arc for arc in arcs} for arcs in arc_lists(fst)]

    def score(labels):
        state, cost = fst.start, 0.0
        for label in labels:
            while label not in table[state]:
                _, _, weight, state = table[state][backoff_label]
                cost += weight
            _, _, weight, state = table[state][label]
            cost += weight
        while final_backs_off and fst.finals[state] == math.inf:
            _, _, weight, state = table[state][backoff_label]
            cost += weight
        return -(cost + float(fst.finals[state])) / math.log(10)

    return score


def assert_same_relation(one, other, tolerance=1e-3):
    """Prove that two trim, deterministic transducers are equal on every input.

    They are if each pair of states that one input reaches has the same arc labels, and the
    outputs and costs that one is ahead by depend only on that pair.
    """
    arcs = [[{a[0]: a for a in state} for state in arc_lists(fst)] for fst in (one, other)]
    ahead = {(one.start, other.start): ((), (), 0.0)}
    waiting = list(ahead)
    while waiting:
        first, second = pair = waiting.pop()
        words1, words2, cost = ahead[pair]
        assert arcs[0][first].keys() == arcs[1][second].keys()
        final1, final2 = float(one.finals[first]), float(other.finals[second])
        assert (final1 == math.inf) == (final2 == math.inf)
        if final1 < math.inf:
            assert words1 == words2 == ()
            assert abs(cost + final1 - final2) < tolerance
        for label, (_, out1, weight1, next1) in arcs[0][first].items():
            _, out2, weight2, next2 = arcs[1][second][label]
            new1, new2 = words1 + (out1,) * bool(out1), words2 + (out2,) * bool(out2)
            while new1 and new2:
                assert new1[0] == new2[0]
                new1, new2 = new1[1:], new2[1:]
            new_cost = cost + weight1 - weight2
            if (next1, next2) not in ahead:
                ahead[next1, next2] = (new1, new2, new_cost)
                waiting.append((next1, next2))
            assert ahead[next1, next2][:2] == (new1, new2)
            assert abs(ahead[next1, next2][2] - new_cost) < tolerance


def count_distinct_states(fst):
    """Return the size of the minimal automaton over (input, output, weight) triples."""
    arcs, finals = arc_lists(fst), fst.finals.tolist()
    classes, count = [0] * fst.num_states, 1
    while True:
        names = {}
        classes = [
            names.setdefault((final, *((*a[:3], classes[a[3]]) for a in sorted(own))), len(names))
            for own, final in zip(arcs, finals, strict=True)
        ]
        if len(names) == count:
            return count
        count = len(names)


def read_arpa(path):
    """Return {n-gram: (log10 probability, log10 back-off)} for a tab-separated ARPA file."""
    rows = [line.split("\t") for line in path.read_text().splitlines() if "\t" in line]
    return {tuple(r[1].split()): (float(r[0]), float(r[2]) if r[2:] else 0.0) for r in rows}


def distribution(ngrams, history):
    """Return the probability of every word that can be predicted."""
    words = [ngram[0] for ngram in ngrams if len(ngram) == 1 and ngram != ("<s>",)]
    return {word: 10 ** backed_off(ngrams, history, word) for word in words}


def assert_normalized(ngrams):
    for history in {(), *ngrams}:
        assert abs(sum(distribution(ngrams, history).values()) - 1) < 2e-5, history
    assert all(math.isfinite(value) for values in ngrams.values() for value in values)
