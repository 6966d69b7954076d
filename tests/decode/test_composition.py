"""Composition at run time is OpenFst's shortest path through the grammar's exact scores."""

import itertools
import math
import random

import numpy as np
import pytest

import wfst
from tests.support import decoding as d
from tests.support import kaldi_models as k
from tests.support.generators import arpa_text, random_lexicon, random_ngrams
from tests.support.reference import sentence_score
from wfst.decode.composition import histories, lookahead

LN10 = math.log(10)
FRAMES, LONGEST = 9, 4


def expected(pynini, case, scores, cost_of, lang=None, count=6):
    """Every sentence that fits in the frames, at the cost that `cost_of` gives it."""
    lang = lang or case.lang
    words = [word for word in lang.words if word.startswith("w")]
    whole = d.compose(
        pynini,
        d.frames_fst(pynini, scores, 2),
        d.textbook_hc(pynini, case),
        d.plain(lang.L),
        d.listed_g(pynini, lang, words, LONGEST, cost_of),
    )
    return d.best_sentences(pynini, whole, lang.words, count)


def found(graph, scores, count=6, **options):
    try:
        result = d.unpruned(graph, lm_weight=2, **options).decode(scores)
    except wfst.InputError as error:
        assert "no path is left" in str(error)
        return []
    return d.listed(result, count) if result.complete else []


def ngram(case, write, words, order=3):
    """Return a model, and the cost of a sentence by the textbook's back-off."""
    ngrams = random_ngrams(case.rng, words, order)
    grammar = wfst.read_grammar(write(arpa_text(ngrams, order), f"{case.rng.random()}.arpa"))
    return grammar, lambda sentence: -LN10 * sentence_score(ngrams, order, sentence)


@pytest.mark.parametrize("seed", range(40))
def test_an_ngram_has_exact_back_off(seed, write, pynini, tmp_path):
    case = d.random_case(seed, write, states=(2,))
    grammar, cost_of = ngram(case, write, case.words, 1 + seed % 3)
    graph, scores = wfst.dynamic_graph(case.lang, grammar, hmms=case.hmms), case.scores(FRAMES)
    if seed % 4 == 0:
        graph.write(tmp_path / "graph")
        graph = wfst.read_graph(tmp_path / "graph")
    best = expected(pynini, case, scores, lambda s: cost_of(s) + 0.4 * len(s))
    d.assert_same_list(found(graph, scores, insertion_penalty=0.4), best)


@pytest.mark.parametrize("seed", range(8))
def test_a_langs_own_grammar_in_memory_and_from_its_folder(seed, write, pynini, tmp_path):
    case = d.random_case(seed, write, states=(2,))
    grammar, cost_of = ngram(case, write, case.words)
    backoff = ("disambig", "epsilon", "failure")[seed % 3]
    case.lang = wfst.compile_lang(case.lexicon, grammar, backoff=backoff)
    case.lang.write(tmp_path / "lang")
    best = expected(pynini, case, scores := case.scores(FRAMES), cost_of)
    for source in ((case.lang,), (tmp_path / "lang",), (case.lexicon, grammar)):
        d.assert_same_list(found(wfst.dynamic_graph(*source, hmms=case.hmms), scores), best)


def other_grammar(kind, case, write):
    words = case.words
    if kind == "hybrid":
        rows = (f"{w}\t{case.rng.choice('XY')}\n" for w in case.rng.choices(words * 4, k=60))
        text = "".join(
            row + "\n" * (case.rng.random() < 0.4) for row in [*rows, *(f"{w}\tX\n" for w in words)]
        )
        return wfst.train_hybrid(wfst.read_tagged(write(text), ["pos"], columns=["word", "pos"]))
    if kind == "word-pair":
        return wfst.train_word_pair([case.rng.choices(words, k=3) for _ in range(3)])
    # With `apart`, the two loops never agree on a weight, so it cannot be determinised.
    lines = [f"0 {to} {w} {0.3 * n + to}" for n, w in enumerate(words) for to in (1, 2)]
    loops = [
        f"1 1 {words[0]} 1",
        f"2 2 {words[0]} 1.001",
        f"2 2 {words[1]} 2",
        f"1 1 {words[1]} 1.337",
    ]
    ends = [*loops, "1", "2 0.5"] if kind == "apart" else ["1 0 <eps> 1", "2 0 <eps> 0.2", "0"]
    return wfst.read_grammar(write("\n".join([*lines, *ends])))


@pytest.mark.parametrize("kind", ["hybrid", "word-pair", "ambiguous", "apart"])
@pytest.mark.parametrize("seed", range(4))
def test_any_grammar_has_its_own_scores(seed, kind, write, pynini, tmp_path, monkeypatch):
    monkeypatch.setattr("wfst.graph.acoustic.dynamic.grammars._MOST_SMALL", 50)
    monkeypatch.setattr(histories, "_STEPPED_SIZE", 1)  # So that the tables are renewed.
    case = d.random_case(seed, write, states=(2,))
    grammar, scores = other_grammar(kind, case, write), case.scores(FRAMES)
    known = set(grammar.vocabulary)
    best = expected(
        pynini,
        case,
        scores,
        lambda s: -LN10 * grammar.score([s])[0] if known >= set(s) else math.inf,
    )
    wfst.dynamic_graph(case.lang, grammar, hmms=case.hmms).write(tmp_path / "graph")
    own, other = wfst.read_graph(tmp_path / "graph"), wfst.dynamic_graph(case.lang, hmms=case.hmms)
    for results in (found(own, scores, 30), found(other, scores, 30, grammar=grammar)):
        d.assert_same_list([entry for entry in results if "<unk>" not in entry[1]][:6], best)


def static_and_dynamic_agree(static, dynamic, scores):
    """With no back-off, the static graph is exact too."""
    best = d.listed(d.unpruned(static, lm_weight=2).decode(scores), 6)
    d.assert_same_list(found(dynamic, scores), best)
    assert len(best) > 1


@pytest.mark.parametrize("seed", range(len(k.WINDOWS) * 2))
def test_a_kaldi_model(seed, write, tmp_path):
    rng, shapes = random.Random(seed), list(k.TOPOLOGIES)
    window = k.WINDOWS[seed % len(k.WINDOWS)]
    model = k.random_model(seed, *window, rng.sample(shapes, 2)).write(tmp_path / "model")
    lexicon = wfst.read_lexicon(write(random_lexicon(rng, ["w0", "w1", "w2"], seed % 2 * 4)))
    grammar = wfst.train_word_pair(itertools.product(lexicon.words, repeat=2))
    phones = wfst.SymbolTable({phone: label for label, phone in enumerate(k.PHONES)})
    lang = wfst.compile_lang(lexicon, grammar, phones=phones, position_dependent=False)
    wfst.dynamic_graph(lang, model=model).write(tmp_path / "graph")
    static, dynamic = wfst.kaldi_graph(lang, model), wfst.read_graph(tmp_path / "graph")
    scores = np.random.default_rng(seed).normal(0, 4, (14, static.columns))
    static_and_dynamic_agree(static, dynamic, scores)


@pytest.mark.parametrize("seed", range(16))
def test_a_ctc_model_whose_last_separator_is_optional(seed, monkeypatch):
    monkeypatch.setattr("wfst.graph.acoustic.dynamic.models._MOST_EXACT_TOKENS", 300 * (seed % 2))
    rng, tokens = random.Random(seed), ["a", "b", "<blk>", *["|"] * (seed % 4 < 3)]
    words = list({"".join(rng.choices("ab", k=rng.randint(1, 3))) for _ in range(6)} | {"a", "b"})
    grammar = wfst.train_word_pair([[word] for word in words] + [rng.choices(words, k=9)])
    lexicon = wfst.token_lexicon(words, tokens)
    lang = wfst.compile_lang(lexicon, grammar, sil_prob=0, position_dependent=seed % 3 == 0)
    static, scores = (
        wfst.ctc_graph(lang, tokens),
        np.random.default_rng(seed).normal(0, 4, (8, len(tokens))),
    )
    static_and_dynamic_agree(static, wfst.dynamic_graph(lang, tokens=tokens), scores)
    # This graph's lexicon has two words. It spells the others as the grammar brings them.
    small = wfst.dynamic_graph(None, wfst.train_word_pair([["a", "b"]]), tokens=tokens)
    d.assert_same_list(found(small, scores, grammar=grammar), found(static, scores))


@pytest.mark.parametrize("kind", ["ngram", "hybrid"])
@pytest.mark.parametrize("seed", range(6))
def test_a_second_pass_takes_the_first_grammar_out(seed, kind, write, pynini):
    case = d.random_case(seed, write, states=(2,))
    first = (
        other_grammar(kind, case, write) if kind == "hybrid" else ngram(case, write, case.words)[0]
    )
    second, cost_of = ngram(case, write, case.words)
    graph, scores = wfst.dynamic_graph(case.lang, first, hmms=case.hmms), case.scores(FRAMES)
    options = {
        "second_grammar": second,
        "unknown_penalty": math.inf,
        "hotwords": ["w0"],
        "boost": 1,
    }
    best = expected(pynini, case, scores, lambda s: cost_of(s) - s.count("w0"))
    d.assert_same_list(found(graph, scores, **options), best)


def cuts(sentence):
    """Yield each way to cut a sentence into runs of words."""
    if not sentence:
        yield []
    for end in range(1, len(sentence) + 1):
        yield from ([tuple(sentence[:end]), *rest] for rest in cuts(sentence[end:]))


@pytest.mark.parametrize("seed", range(20))
def test_slots_and_hotwords(seed, write, pynini, monkeypatch):
    """A sentence costs the least over every way to read runs of it as slots and as hotwords."""
    monkeypatch.setattr(histories, "_FIRST_SIZE", 1)
    monkeypatch.setattr(lookahead, "_MOST_ENTRIES", 0)
    case = d.random_case(seed, write, states=(2,))
    words, rng = case.words, case.rng
    grammar, cost_of = ngram(case, write, [*words, "$a", "$b"])
    names, hotwords = (
        {tuple(rng.choices(words, k=n)) for n in (1, 1, 2, 2, 3)[seed % 2 :: 2]} for _ in "12"
    )
    hotwords |= {max(names, key=len)[:2]} if seed % 3 else set()
    inner = wfst.train_word_pair([rng.choices(words, k=2), words[:1]])

    def readings(run):
        own = -1.5 * sum((word,) in hotwords for word in run)
        yield run, -1.5 * len(run) if run in hotwords else own
        if run in names:
            covered = max(sum(len(part) for part in cut if part in hotwords) for cut in cuts(run))
            yield ["$a"], -1.5 * covered + math.log(len(names))
        if set(run) <= set(inner.vocabulary) and (score := inner.score([run])[0]) > -50:
            yield ["$b"], own - LN10 * score

    def least(sentence):
        return min(
            cost_of([word for run, _ in choice for word in run]) + sum(cost for _, cost in choice)
            for runs in cuts(sentence)
            for choice in itertools.product(*map(readings, runs))
        )

    graph, scores = wfst.dynamic_graph(case.lang, grammar, hmms=case.hmms), case.scores(FRAMES)
    options = {"slots": {"a": names, "$b": inner}, "hotwords": hotwords, "boost": 1.5}
    d.assert_same_list(found(graph, scores, **options), expected(pynini, case, scores, least))


@pytest.mark.parametrize("seed", range(20))
def test_a_new_word_is_as_if_the_lexicon_had_it(seed, write, pynini):
    case = d.random_case(seed, write, states=(2,))
    entries = [entry for entry in case.lexicon if "SIL" not in entry.phones]
    entries += [
        ("w0", ("a", "b", "c"), 1),
        ("w9", ("b", "a"), 0.5),
        ("w8", ("b", "a"), 1),
        ("w8", ("b",), 1),
    ]
    lexicon = wfst.Lexicon.from_entries(entries)
    grammar, cost_of = ngram(case, write, list(lexicon.words))
    options = {"position_dependent": seed % 2 == 0, "sil_prob": seed % 3 / 4}
    case.lang = wfst.compile_lang(lexicon, grammar, **options)
    old, new = (
        wfst.Lexicon.from_entries([e for e in lexicon if (e.word == "w0") == is_old])
        for is_old in (True, False)
    )
    graph, scores = wfst.dynamic_graph(old, grammar, hmms=case.hmms, **options), case.scores(7)
    d.assert_same_list(
        found(graph, scores, extra_lexicon=new), expected(pynini, case, scores, cost_of)
    )
