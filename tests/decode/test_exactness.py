"""With no pruning, both passes are OpenFst's shortest path."""

import functools
import itertools
import math

import numpy as np
import pytest

import wfst
from tests.support import decoding as d
from tests.support.generators import arpa_text, random_ngrams
from tests.support.reference import sentence_score

LN10 = math.log(10)


def decoded(decoder, scores, count, video=None):
    """Return the n-best list, or nothing where no path reaches a final state."""
    try:
        result = decoder.decode(scores, video)
    except wfst.InputError as error:
        assert "no path is left" in str(error)
        return []
    if result.warnings:
        return []
    assert result.cost == pytest.approx(result.nbest(1)[0].cost)
    return d.listed(result, count)


@pytest.mark.parametrize("seed", range(60))
def test_the_first_pass_on_hclg(seed, write, pynini):
    case = d.random_case(seed, write)
    loop, onward = case.rng.choice([(0.1, 0.1), (1, 1), (0.3, 0.9), (0, 0)])
    weight, penalty = case.rng.choice([1, 4]), case.rng.choice([0, 1.5, -0.5])
    graph = wfst.hmm_graph(case.lang, case.hmms, self_loop_scale=loop, transition_scale=onward)
    scores = case.scores(case.rng.randint(1, 12))
    whole = d.compose(
        pynini,
        d.frames_fst(pynini, scores, weight),
        d.textbook_hc(pynini, case, loop, onward),
        d.plain(case.lang.L),
        d.epsilon_g(case.lang, penalty),
    )
    found = decoded(d.unpruned(graph, lm_weight=weight, insertion_penalty=penalty), scores, 8)
    d.assert_same_list(found, d.best_sentences(pynini, whole, graph.words, 8))


@pytest.mark.parametrize("topology", ["exact", "compact"])
@pytest.mark.parametrize("seed", range(30))
def test_the_first_pass_on_tlg(seed, topology, write, pynini):
    case = d.random_case(seed, write)
    tokens = ["<blk>", "a", "b", "c", *["SIL"] * (seed % 3 > 0)]
    case.rng.shuffle(tokens)
    try:
        graph = wfst.ctc_graph(case.lang, write("\n".join(tokens)), topology=topology)
    except wfst.InputError as error:
        assert "SIL" not in tokens and "needs silence" in str(error)
        return
    bases = {label: name.split("_")[0] for label, name in d.used_phones(case.lang).items()}
    labels = {label: tokens.index(name) + 1 for label, name in bases.items() if name in tokens}
    scores = case.scores(case.rng.randint(1, 9), len(tokens))
    whole = d.compose(
        pynini,
        d.frames_fst(pynini, scores, 1),
        d.textbook_t(pynini, labels, tokens.index("<blk>") + 1),
        d.plain(case.lang.L),
        d.epsilon_g(case.lang),
    )
    expected = d.best_sentences(pynini, whole, graph.words, 8)
    d.assert_same_list(decoded(d.unpruned(graph), scores, 8), expected)


def second_grammar(kind, case, write):
    """Return a grammar, perhaps without the first word, and its score by other means."""
    rng, words = case.rng, case.words[case.rng.randrange(2) :]
    text = [rng.choices([*words, "<unk>"], k=rng.randint(1, 4)) for _ in range(25)]
    if kind == "ngram":
        grammar = d.random_grammar(rng, [*words, *["<unk>"] * rng.randrange(2)], write, 3, "2.arpa")
        return grammar, grammar.score
    if kind == "word-pair":
        return (grammar := wfst.train_word_pair(text[:5])), grammar.score
    lines = ("".join(f"{word}\t{rng.choice('XYZ')}\n" for word in line) for line in text)
    tagged = wfst.read_tagged(write("\n".join(lines), "tagged"), ["pos"], columns=["word", "pos"])
    return (grammar := wfst.train_hybrid(tagged, history=2)), grammar.score


@pytest.mark.parametrize("kind", ["ngram", "word-pair", "hybrid"])
@pytest.mark.parametrize("seed", range(20))
def test_the_second_pass_has_the_second_grammars_exact_scores(seed, kind, write, pynini):
    case = d.random_case(seed, write, states=(2, 3))
    grammar, score = second_grammar(kind, case, write)
    unknown = case.rng.choice([0, 2, math.inf])

    def cost_of(sentence):
        lacking = sum(word not in grammar.vocabulary for word in sentence)
        log10_prob = score([sentence])[0]
        cost = -LN10 * log10_prob + 0.7 * len(sentence) if log10_prob > -90 else math.inf
        return cost + (lacking * unknown if lacking else 0)

    scores = case.scores(9)
    whole = d.compose(
        pynini,
        d.frames_fst(pynini, scores, 2),
        d.textbook_hc(pynini, case),
        d.plain(case.lang.L),
        d.listed_g(pynini, case.lang, case.words, 4, cost_of),
    )
    decoder = d.unpruned(
        wfst.hmm_graph(case.lang, case.hmms),
        lm_weight=2,
        insertion_penalty=0.7,
        second_grammar=grammar,
        unknown_penalty=unknown,
    )
    expected = d.best_sentences(pynini, whole, case.lang.words, 6)
    d.assert_same_list(decoded(decoder, scores, 6), expected)


@pytest.mark.parametrize("first", ["ambiguous", "hybrid", "word-pair"])
def test_any_first_grammar_is_taken_out(first, write, pynini):
    case = d.random_case(16, write, states=(2,))
    words = case.words
    if first == "ambiguous":
        lines = [f"0 {to} {w} {0.3 * n + to}" for n, w in enumerate(words) for to in (1, 2)]
        grammar = wfst.read_grammar(write("\n".join([*lines, "1 0 <eps> 1", "2 0 <eps> 0.2", "0"])))
    elif first == "hybrid":
        lines = "".join(f"{w}\t{tag}\n{v}\tX\n\n" for w in words for v in words for tag in "XY")
        tagged = wfst.read_tagged(write(lines), ["pos"], columns=["word", "pos"])
        grammar = wfst.train_hybrid(tagged)
    else:
        grammar = wfst.train_word_pair(itertools.product(words, repeat=2), weights="raw-unigram")
    second, scores = d.random_grammar(case.rng, words, write, 3), case.scores(14)
    own, other = (
        d.unpruned(
            wfst.hmm_graph(wfst.compile_lang(case.lexicon, g), case.hmms), second_grammar=second
        )
        for g in (grammar, second)
    )
    expected = [entry for entry in decoded(other, scores, 7) if entry[1]][:5]
    assert len(expected) == 5
    d.assert_same_list([entry for entry in decoded(own, scores, 7) if entry[1]][:5], expected)


@pytest.mark.parametrize("seed", range(15))
def test_the_second_pass_with_video(seed, write, pynini):
    """A state of the reference is a frame of sound and a frame of video."""
    case = d.random_case(seed, write, states=(2,))
    rng, frames, shift = case.rng, 10, seed % 3
    said = {"w0": "a", "w1": "b c", "w2": "c", "w3": "a b"}
    seen = {"w0": ["A", "B A"], "w1": ["B"], "w2": ["A A B"]}
    moves = dict.fromkeys(d.PHONES, (0.4, 0.6))
    rows = {("-", phone, "-", "-"): (3 * n, 3 * n + 2) for n, phone in enumerate(d.PHONES)}
    lips = {("-", "A", "-", "-"): (0, 1), ("-", "B", "-", "-"): (2,), ("-", "SIL", "-", "-"): (3,)}
    lip_moves = {"A": (0.3, 0.7), "B": (0.5,), "SIL": (0.9,)}
    lexicon = wfst.read_lexicon(write("".join(f"{w} {p}\n" for w, p in said.items())))
    visual_lexicon = write("".join(f"{w} {p}\n" for w in seen for p in seen[w]), "seen.txt")
    lang = wfst.compile_lang(lexicon, d.random_grammar(rng, list(said), write), sil_prob=0)
    ngrams = random_ngrams(rng, list(said), 3)
    second = wfst.read_grammar(write(arpa_text(ngrams, 3), "2.arpa"))
    audio, video = case.scores(frames), case.scores(frames // 2, 4)
    anything = np.log(np.exp(video.astype(float)).mean(axis=1))
    pause = np.maximum(anything, video[:, 3])

    def states(units, table, loops, scale):
        return [
            (column, loop, scale)
            for unit in units.split()
            for column, loop in zip(table["-", unit, "-", "-"], loops[unit], strict=True)
        ]

    @functools.cache
    def visual_cost(word, start, end):
        if word not in seen:
            return -anything[start:end].sum()
        own = (states(units, lips, lip_moves, 1) for units in seen[word])
        return min(d.aligned(video[start:end], chain, -math.log(0.01)) for chain in own)

    def places(frame):
        centre = (frame + 1) // 2
        return [v for v in range(centre - shift, centre + shift + 1) if 0 <= v <= len(video)]

    arcs = [
        (
            (t0, v0) if t0 else "start",
            (t1, v1),
            *[lang.words[word]] * 2,
            heard + 1.5 * visual_cost(word, v0, v1) / 2,
        )
        for word, (t0, t1) in itertools.product(said, itertools.combinations(range(frames + 1), 2))
        if (heard := d.aligned(audio[t0:t1] / 2, states(said[word], rows, moves, 0.1))) < math.inf
        for v0, v1 in itertools.product(places(t0) if t0 else [0], places(t1))
        if v0 <= v1
    ]
    finals = {(frames, v): -1.5 * pause[v:].sum() / 2 for v in places(frames)}
    exact = d.listed_g(pynini, lang, list(said), 5, lambda s: -LN10 * sentence_score(ngrams, 3, s))
    whole = d.compose(pynini, d.build(pynini, arcs, finals), exact)

    hmms = d.write_hmms(write, lips, lip_moves, "lips")
    visual = wfst.VisualModel(wfst.read_lexicon(visual_lexicon), hmms, 50, shift / 50)
    graph = wfst.hmm_graph(lang, d.write_hmms(write, rows, moves))
    decoder = d.unpruned(graph, lm_weight=2, second_grammar=second, visual=visual, video_weight=1.5)
    (cost, words), (runner_up, _) = d.best_sentences(pynini, whole, lang.words, 2)
    result = decoder.decode(audio, video)
    assert result.cost == pytest.approx(cost, abs=2e-3)
    assert result.words == words or runner_up - cost < 5e-3
