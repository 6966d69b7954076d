"""Seeded random lexicons, models and FSTs that are small and full of awkward cases."""

import random

import numpy as np

from wfst.fst.core import from_arc_list, make_arcs


def random_words(rng):
    return [f"w{number}" for number in range(rng.randint(2, 9))]


def random_lexicon(rng, words, numbers=0):
    """Few phones and short words give homophones and prefixes. Silence is among the phones."""

    def entry(word, phones):
        values = [rng.choice([1.0, 1.0, 0.5, 0.2]), rng.choice([0.1, 0.5, 0.8])]
        values += [rng.choice([1.0, 0.7, 1.6]), rng.choice([1.0, 0.9])]
        return " ".join([word, *map(str, values[:numbers]), *phones])

    lines = [
        entry(word, rng.choices(["a", "b", "c", "SIL"], [4, 4, 2, 1], k=rng.randint(1, 4)))
        for word in words
        for _ in range(rng.choice([1, 1, 2, 3]))
    ]
    if rng.random() < 0.6:
        lines.append(entry(rng.choice(words), ["SIL"]))
    rng.shuffle(lines)
    return "\n".join(lines) + "\n"


def random_ngrams(rng, words, order, holes=True):
    """Return {n-gram: (log10 probability, back-off)}. With `holes`, some contexts are absent.

    Few distinct weights are used, so that there are equal states to merge.
    """
    ngrams = {(word,) for word in [*words, "<s>", "</s>"]}
    for _ in range(rng.randint(1, 12)):
        sentence = ["<s>", *rng.choices(words, k=rng.randint(1, 6)), "</s>"]
        for n in range(2, order + 1):
            ngrams.update(zip(*(sentence[i:] for i in range(n)), strict=False))
    return {
        ngram: (
            rng.choice([-0.25, -0.5, -1.0, round(-3 * rng.random(), 4)]),
            rng.choice([0, -0.5, round(0.3 - rng.random(), 4)]) if len(ngram) < order else 0,
        )
        for ngram in sorted(ngrams)
        if len(ngram) == 1 or not holes or rng.random() < 0.75
    }


def arpa_text(ngrams, order, rng=None):
    sections = [[ngram for ngram in ngrams if len(ngram) == n] for n in range(1, order + 1)]
    lines = ["\\data\\", *(f"ngram {n}={len(rows)}" for n, rows in enumerate(sections, 1))]
    for n, rows in enumerate(sections, 1):
        if rng:
            rng.shuffle(rows)
        lines += ["", f"\\{n}-grams:"]
        for ngram in rows:
            probability, backoff = ngrams[ngram]
            lines.append(f"{probability}\t{' '.join(ngram)}" + f"\t{backoff}" * (backoff != 0))
    return "\n".join([*lines, "", "\\end\\", ""])


def random_fst(rng, states=None):
    """Any shape at all: epsilons, repeated labels, unreachable states, no arcs."""
    states = states or rng.randint(1, 8)
    count = rng.randint(0, 3 * states)

    def column(choices):
        return np.array([rng.choice(choices) for _ in range(count)], np.float64)

    ilabels = column(range(rng.randint(0, 1), 5))
    olabels = ilabels if rng.random() < 0.3 else column(range(rng.randint(0, 1), 5))
    weights = column(rng.choice([[0], [0, 0.5], [0.1, -1.25, 1e-7, 12345.678]]))
    finals = np.array([rng.choice([np.inf, np.inf, 0, 1.5]) for _ in range(states)], np.float32)
    arcs = make_arcs(ilabels, olabels, weights, column(range(states)))
    return from_arc_list(rng.randrange(states), column(range(states)).astype(int), arcs, finals)


def random_text(rng):
    """Tiny, repetitive, one-line or so dense that a context is followed by every word."""
    words = [f"w{number}" for number in range(rng.choice([1, 2, 3, 8, 14]))] + ["<p>", "<unk>"]
    weights = [1 / rank for rank in range(1, len(words) + 1)]
    count, longest = rng.choice([(1, 1), (1, 150), (4, 3), (40, 6)])
    text = [["w0", *rng.choices(words, weights, k=rng.randrange(longest))] for _ in range(count)]
    return text * rng.choice([1, 1, 9])


def agreeing_text(count, seed=0):
    """Russian phrases whose adjective and noun agree in case."""
    rng = random.Random(seed)
    cases = [("", "ая", "а"), ("вижу", "ую", "у"), ("нет", "ой", "ы")]
    stems = [("нов", "стар", "красн"), ("машин", "комнат", "газет")]
    return [
        f"{verb} {rng.choice(stems[0])}{one} {rng.choice(stems[1])}{other}".split()
        for verb, one, other in rng.choices(cases, k=count)
    ]
