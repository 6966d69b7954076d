"""Small seeded recognisers, and their best paths by textbook transducers in OpenFst."""

import itertools
import math
import random
from dataclasses import dataclass

import numpy as np
import pytest

import wfst
from tests.support.generators import arpa_text, random_lexicon, random_ngrams

PHONES = ["a", "b", "c", "SIL"]
COLUMNS = 12


@dataclass
class Case:
    rng: random.Random
    words: list
    lexicon: wfst.Lexicon
    lang: wfst.Lang
    rows: dict
    moves: dict
    hmms: wfst.HmmSet

    def scores(self, frames, columns=COLUMNS):
        generator = np.random.default_rng(self.rng.randrange(10**6))
        return generator.normal(0, 4, (frames, columns)).astype(np.float32)


def random_grammar(rng, words, write, order=None, name="lm.arpa"):
    order = order or rng.randint(1, 3)
    return wfst.read_grammar(write(arpa_text(random_ngrams(rng, words, order), order), name))


def write_hmms(write, rows, moves, name="model"):
    table = "".join(" ".join(map(str, [*key, *row])) + "\n" for key, row in rows.items())
    probabilities = "".join(
        " ".join([phone, *(f"{loop} {1 - loop}" for loop in loops)]) + "\n"
        for phone, loops in moves.items()
    )
    return wfst.read_hmms(write(table, f"{name}/states"), write(probabilities, f"{name}/moves"))


def random_case(seed, write, *, context=None, states=(1, 2, 3), **options):
    """Homophones, prefixes, words pronounced as silence, and every model of silence."""
    rng = random.Random(seed)
    words = [f"w{number}" for number in range(rng.randint(2, 4))]
    text = random_lexicon(rng, words, rng.choice([0, 1, 4]))
    lexicon = wfst.read_lexicon(write(text, "lexicon.txt"))
    options = {
        "position_dependent": rng.random() < 0.6,
        "sil_prob": rng.choice([0, 0.3, 0.5]),
        "backoff": rng.choice(["disambig", "disambig", "epsilon", "failure"]),
        **options,
    }
    lang = wfst.compile_lang(lexicon, random_grammar(rng, words, write), **options)
    moves = {p: rng.choices([0, 0.3, 0.5, 0.8], [1, 4, 4, 4], k=rng.choice(states)) for p in PHONES}
    keys = [("-", phone, "-", "-") for phone in PHONES]
    if rng.random() < 0.7 if context is None else context:
        every = itertools.product(PHONES, PHONES[:3], PHONES, "bies")
        keys += [key for key in every if rng.random() < 0.2]
    rows = {key: rng.choices(range(COLUMNS), k=len(moves[key[1]])) for key in keys}
    rows[keys[0]][0] = COLUMNS - 1
    return Case(rng, words, lexicon, lang, rows, moves, write_hmms(write, rows, moves))


def tied_row(rows, left, phone, right):
    """The table's fall-backs, one by one. The phones may have position suffixes."""
    (left, *_), (centre, *suffix), (right, *_) = (p.split("_") for p in (left, phone, right))
    place = "".join(suffix).lower()
    outer = ("SIL" if place in ("b", "s") else left, "SIL" if place in ("e", "s") else right)
    for before, after in [(left, right), outer]:
        for tried in [place, *"ibes"]:
            if (before, centre, after, tried) in rows:
                return centre, tuple(rows[before, centre, after, tried])
    return centre, tuple(rows["-", centre, "-", "-"])


def build(pynini, arcs, finals):
    """Make an FST of (source, target, input, output, cost), with states of any name."""
    fst, numbers = pynini.Fst(), {}

    def state(name):
        if name not in numbers:
            numbers[name] = fst.add_state()
        return numbers[name]

    fst.set_start(state("start"))
    for source, target, ilabel, olabel, cost in arcs:
        fst.add_arc(state(source), pynini.Arc(ilabel, olabel, float(cost), state(target)))
    for name, cost in finals.items():
        fst.set_final(state(name), float(cost))
    return fst


def plain(fst):
    return wfst.to_pynini(fst.with_symbols(None, None))


def frames_fst(pynini, scores, lm_weight):
    names = ["start", *range(len(scores))]
    arcs = [
        (names[frame], frame, column + 1, column + 1, -score / lm_weight)
        for (frame, column), score in np.ndenumerate(scores)
    ]
    return build(pynini, arcs, {names[-1]: 0})


def used_phones(lang):
    labels = set(lang.L.arcs["ilabel"].tolist()) - {0}
    names = {label: lang.phones.symbol(label) for label in labels}
    return {label: name for label, name in names.items() if not name.startswith("SPN")}


def textbook_hc(pynini, case, loop_scale=0.1, onward_scale=0.1):
    """H∘C, in which a phone guesses its right context and the next phone must be that."""
    phones, arcs = used_phones(case.lang), []
    for left, (label, phone), right in itertools.product(PHONES, phones.items(), PHONES):
        centre, columns = tied_row(case.rows, left, phone, right)
        source, written, leaving = (left, centre), label, 0
        for place, (column, loop) in enumerate(zip(columns, case.moves[centre], strict=True)):
            state = (left, phone, right, place)
            arcs.append((source, state, column + 1, written, leaving))
            if loop:
                arcs.append((state, state, column + 1, 0, -loop_scale * math.log(loop)))
            source, written, leaving = state, 0, -onward_scale * math.log(1 - loop)
        arcs.append((source, (centre, right), 0, 0, leaving))
    arcs += [("start", ("SIL", phone), 0, 0, 0) for phone in PHONES]
    return build(pynini, arcs, {(phone, "SIL"): 0 for phone in PHONES})


def textbook_t(pynini, labels, blank):
    """CTC's topology. `labels` maps each phone's label to its token's."""
    arcs = []
    for last in ["start", *set(labels.values())]:
        arcs.append((last, "start", blank, 0, 0))
        arcs += [(last, last, last, 0, 0)] * (last != "start")
        arcs += [(last, token, token, phone, 0) for phone, token in labels.items() if token != last]
    return build(pynini, arcs, dict.fromkeys(["start", *labels.values()], 0))


def epsilon_g(lang, penalty=0):
    g = lang.G
    arcs = g.arcs.copy()
    arcs["ilabel"] = arcs["olabel"]
    arcs["weight"] += penalty * (arcs["olabel"] != 0)
    return plain(wfst.Fst(g.start, g.offsets, arcs, g.finals))


def listed_g(pynini, lang, words, longest, cost_of):
    """An acceptor of every sentence up to a length, each at the cost that it is given."""
    sentences = [s for n in range(longest + 1) for s in itertools.product(words, repeat=n)]
    arcs = [(s[:-1] or "start", s, *[lang.words[s[-1]]] * 2, 0) for s in sentences if s]
    costs = {s or "start": cost for s in sentences if (cost := cost_of(list(s))) < math.inf}
    return build(pynini, arcs, costs)


def compose(pynini, first, *others):
    for other in others:
        first = pynini.compose(first, other.copy().arcsort("ilabel"))
    return first


def best_sentences(pynini, fst, table, count=1):
    """Return OpenFst's cheapest distinct word sequences, as (cost, words)."""
    fst = fst.copy().project("output").rmepsilon()
    if fst.num_states() == 0:
        return []
    paths = pynini.shortestpath(fst, nshortest=count, unique=True).paths()
    found = []
    while not paths.done():
        words = tuple(table.symbol(label) for label in paths.olabels() if label)
        found.append((float(paths.weight()), words))
        paths.next()
    return sorted(found)


def assert_same_list(found, expected):
    """Costs must agree in order, and so must the words wherever no other cost ties."""
    assert [cost for cost, _ in found] == pytest.approx([c for c, _ in expected], abs=2e-3)
    assert len({words for _, words in found}) == len(found)
    for place, (cost, words) in enumerate(expected[:-1]):
        if all(abs(cost - other) > 5e-3 for n, (other, _) in enumerate(expected) if n != place):
            assert found[place][1] == words


def unpruned(graph, **options):
    return wfst.Decoder(graph, beam=math.inf, max_active=None, lattice_beam=math.inf, **options)


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]


def listed(result, count):
    return [(entry.cost, entry.words) for entry in result.nbest(count)]


def aligned(scores, states, skip=math.inf):
    """The least cost over every way to share the frames among (column, loop, scale) states."""
    best = math.inf
    for cuts in itertools.combinations_with_replacement(range(len(scores) + 1), len(states) - 1):
        cost = 0
        spans = itertools.pairwise([0, *cuts, len(scores)])
        for (column, loop, scale), (start, end) in zip(states, spans, strict=True):
            moves = math.log(1 - loop) + (end - start - 1) * math.log(loop)
            cost += -scores[start:end, column].sum() - scale * moves if end > start else skip
        best = min(best, cost)
    return best


def streamed(stream, audio, video=None, block=200):
    words = []
    for first in range(0, len(audio), block):
        frames = None if video is None else video[first // 4 : (first + block) // 4]
        words += stream.feed(audio[first : first + block], frames)
    return words, stream.finish()
