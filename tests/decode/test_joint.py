"""Joint fusion: against a brute-force search of both streams, and in streams."""

import functools
import itertools
import math
import random
import tracemalloc

import numpy as np
import pytest

import wfst
from tests.support import decoding as d
from tests.support.generators import arpa_text, random_ngrams
from tests.support.reference import sentence_score
from wfst.decode.results import trellis_of

SAID = {"w0": ["a", "b a"], "w1": ["b c"], "w2": ["c"], "w3": ["a b"]}
SEEN = {"w0": ["A", "B A"], "w1": ["B"], "w2": ["A A B"]}
ROWS = {("-", phone, "-", "-"): (3 * n, 3 * n + 2) for n, phone in enumerate(d.PHONES)}
MOVES = dict.fromkeys(d.PHONES, (0.4, 0.6))
LIPS = {("-", "A", "-", "-"): (0, 1), ("-", "B", "-", "-"): (2,), ("-", "SIL", "-", "-"): (3,)}
LIP_MOVES = {"A": (0.3, 0.7), "B": (0.5,), "SIL": (0.9,)}
JOINT = {"fusion": "joint"}
AUTO = {"fusion": "joint", "video_weight": "auto"}


def lexicon_of(write, entries, name):
    return wfst.read_lexicon(
        write("".join(f"{w} {p}\n" for w in entries for p in entries[w]), name)
    )


def states_of(units, table, loops, scale):
    return [
        (column, loop, scale)
        for unit in units.split()
        for column, loop in zip(table["-", unit, "-", "-"], loops[unit], strict=True)
    ]


def hmm_cost(audio, word):
    return min(d.aligned(audio, states_of(units, ROWS, MOVES, 0.1)) for units in SAID[word])


def brute_force(audio, video, shift, video_scale, moving_cost, sentence_cost, heard):
    """Return each sentence's least cost, over every way to cut both streams into its words."""
    anything = np.log(np.exp(video.astype(float)).mean(axis=1))
    pause, frames = np.maximum(anything - moving_cost, video[:, 3]), len(audio)
    heard = functools.cache(heard)

    @functools.cache
    def seen(word, start, end):
        if word not in SEEN:
            return -anything[start:end].sum()
        chains = (states_of(units, LIPS, LIP_MOVES, 1) for units in SEEN[word])
        return min(d.aligned(video[start:end], chain, -math.log(0.01)) for chain in chains)

    @functools.cache
    def rest(frame, shown):
        """The sentences from an edge at these two frames to the end."""
        if frame == frames:
            return {(): -video_scale * pause[shown:].sum()}
        costs = {}
        for word, end, step in itertools.product(
            SAID, range(frame + 1, frames + 1), range(-shift, shift + 1)
        ):
            edge = (end + 1) // 2 + step
            if shown <= edge <= len(video) and heard(word, frame, end) < math.inf:
                own = heard(word, frame, end) + video_scale * seen(word, shown, edge)
                for words, cost in rest(end, edge).items():
                    costs[word, *words] = min(costs.get((word, *words), math.inf), own + cost)
        return costs

    return sorted((cost + sentence_cost(words), words) for words, cost in rest(0, 0).items())


def small_case(seed, write):
    rng, generator = random.Random(seed), np.random.default_rng(seed)
    ngrams = [random_ngrams(rng, list(SAID), order) for order in (1, 3)]
    first, second = (
        wfst.read_grammar(write(arpa_text(own, order), f"{order}.arpa"))
        for own, order in zip(ngrams, (1, 3), strict=True)
    )
    lang = wfst.compile_lang(lexicon_of(write, SAID, "said.txt"), first, sil_prob=0)
    hmms = d.write_hmms(write, LIPS, LIP_MOVES, "lips")
    visual = wfst.VisualModel(lexicon_of(write, SEEN, "seen.txt"), hmms, 50, seed % 3 / 50)
    audio, video = (generator.normal(0, 4, shape).astype("f4") for shape in ((10, 12), (5, 4)))
    return lang, visual, audio, video, ngrams, second


@pytest.mark.parametrize("options", [JOINT, {"realign": 0.03}, JOINT | {"realign": 0}])
@pytest.mark.parametrize("seed", range(12))
def test_with_no_pruning_it_is_the_brute_force_search(seed, options, write):
    lang, visual, audio, video, ngrams, second = small_case(seed, write)
    expected = brute_force(
        audio, video, seed % 3, 1.5 / 2, 6 * ("fusion" in options),
        lambda words: 0.3 * len(words) - math.log(10) * sentence_score(ngrams[1], 3, list(words)),
        lambda word, start, end: hmm_cost(0.8 * audio[start:end] / 2, word),
    )  # fmt: skip
    decoder = d.unpruned(
        wfst.hmm_graph(lang, d.write_hmms(write, ROWS, MOVES)), second_grammar=second,
        visual=visual, lm_weight=2, audio_weight=0.8, video_weight=1.5, insertion_penalty=0.3,
        **options,
    )  # fmt: skip
    d.assert_same_list(d.listed(decoder.decode(audio, video), 6), expected[:6])


@pytest.mark.parametrize("seed", range(12))
def test_wide_finite_beams_find_the_same_best_path(seed, write):
    """These beams keep only the placements that are best for some word."""
    lang, visual, audio, video, ngrams, _ = small_case(seed, write)
    (cost, words), *_ = brute_force(
        audio, video, seed % 3, 2, 6,
        lambda words: -math.log(10) * sentence_score(ngrams[0], 1, list(words)),
        lambda word, start, end: hmm_cost(audio[start:end], word),
    )  # fmt: skip
    graph = wfst.hmm_graph(lang, d.write_hmms(write, ROWS, MOVES))
    options = {"beam": 300, "lattice_beam": 300, "lm_weight": 1, "video_weight": 2}
    result = wfst.Decoder(graph, visual=visual, **JOINT, **options).decode(audio, video)
    assert (result.cost, result.words) == (pytest.approx(cost, abs=2e-3), words)


@pytest.mark.parametrize("kind", ["hmm", "exact", "compact"])
@pytest.mark.parametrize("seed", range(15))
def test_on_any_graph_its_best_path_is_that_of_rescoring_with_no_pruning(seed, kind, write):
    """Silence, context, homophones and CTC's blanks, by code that moves no edge in the sound."""
    case = d.random_case(seed, write, states=(2, 3))
    tokens = ["<blk>", *d.PHONES]
    if kind == "hmm":
        graph, audio = wfst.hmm_graph(case.lang, case.hmms), case.scores(20)
    else:
        graph, audio = wfst.ctc_graph(case.lang, tokens, topology=kind), case.scores(18, 5)
    # With no visual silence HMM, both kinds of fusion score a silence as garbage.
    lips, moves = (dict(list(table.items())[:2]) for table in (LIPS, LIP_MOVES))
    hmms = d.write_hmms(write, lips, moves, "lips")
    visual = wfst.VisualModel(lexicon_of(write, SEEN, "seen.txt"), hmms, 40, seed % 3 / 40)
    video = case.scores(round(0.4 * len(audio)), 3)
    video[seed % 5] = np.nan
    joint, rescored = (
        d.unpruned(graph, visual=visual, lm_weight=2, fusion=fusion).decode(audio, video)
        for fusion in ("joint", "rescore")
    )
    assert joint.cost == pytest.approx(rescored.cost, abs=2e-3)
    trellis, _ = trellis_of(joint)
    for arc in trellis.arcs[:: len(trellis.arcs) // 50 + 1]:
        start, end = trellis.nodes["frame"][[arc["source"], arc["target"]]]
        columns = np.array(trellis.alignment(arc["step"]), int) - 1
        assert arc["acoustic"] == pytest.approx(-audio[range(start, end), columns].sum(), abs=1e-3)


def test_the_sound_is_aligned_afresh_where_the_video_moves_an_edge(write):
    """The sound slightly prefers an edge at frame 4, and the lips insist on frame 8."""
    lexicon = wfst.Lexicon.from_entries([("a", "a"), ("b", "b")])
    lang = wfst.compile_lang(lexicon, wfst.read_grammar(write("0 1 a\n1 2 b\n2\n")), sil_prob=0)
    rows = {("-", unit, "-", "-"): (n,) for n, unit in enumerate(["a", "b", "SIL"])}
    hmms = d.write_hmms(write, rows, {key[1]: (0.5,) for key in rows})
    audio = np.array([[0, -9, -9]] * 4 + [[-1, 0, -9]] * 4 + [[-9, 0, -9]] * 4)
    video = np.array([[0, -50, -50]] * 8 + [[-50, 0, -50]] * 4)
    options = {"visual": wfst.VisualModel(lexicon, hmms, 100, 0), "lattice_beam": 0}
    graph = wfst.hmm_graph(lang, hmms)
    for realign, edge, acoustic in ((None, 0.04, 0), (0.02, 0.06, 2), (0.1, 0.08, 4)):
        result = wfst.Decoder(graph, realign=realign, **options).decode(audio, video)
        assert result.timed_words[0].end == result.video.words[1].start == edge
        assert result.nbest(1)[0].acoustic == acoustic


def test_the_video_brings_words_that_the_sound_never_proposed(demo):
    loud = wfst.simulate(demo.text, demo.lexicon, language="pt-PT", noise=4, visual_noise=0.5)
    options = {"visual": loud.visual, "audio_weight": 0.05, "video_weight": 3}
    rates = {}
    for fusion in ("rescore", "joint"):
        decoder = wfst.Decoder(demo.graph, fusion=fusion, **options)
        found = {name: r.words for name, r in decoder.decode_all(loud.audio, loud.video)}
        rates[fusion] = wfst.error_rate(loud.references, found).wer
    assert rates["joint"] < 25 and rates["rescore"] > 50


@pytest.mark.parametrize("block", [20, 200])
@pytest.mark.parametrize("options", [JOINT, AUTO])
def test_a_stream_finds_what_the_whole_utterance_gives(block, options, demo):
    speech = wfst.simulate(demo.text, demo.lexicon, language="pt-PT", visual_noise=0.7)
    decoder = wfst.Decoder(demo.graph, second_grammar=demo.grammar, visual=speech.visual, **options)
    for name in list(speech.audio)[:3]:
        audio, video = speech.audio[name], speech.video[name]
        early, rest = d.streamed(decoder.stream(), audio, video, block)
        whole = decoder.decode(audio, video).timed_words
        assert early and [word.word for word in early + rest] == [word.word for word in whole]
        assert [word.end for word in early + rest] == pytest.approx(
            [w.end for w in whole], abs=0.05
        )


@pytest.mark.parametrize("seed", range(30))
def test_any_graph_survives_committing_at_once(seed, write):
    case = d.random_case(seed, write, states=(2, 3))
    hmms, rate = d.write_hmms(write, LIPS, LIP_MOVES, "lips"), case.rng.choice([0.7, 2, 5])
    visual = wfst.VisualModel(lexicon_of(write, SEEN, "seen.txt"), hmms, rate, seed % 4 / rate)
    decoder = wfst.Decoder(
        wfst.hmm_graph(case.lang, case.hmms), visual=visual, lm_weight=1, frame_rate=2,
        second_grammar=d.random_grammar(case.rng, case.words, write, 3), realign=1,
        **(AUTO if seed % 2 else JOINT),
    )  # fmt: skip
    stream, words, frames = decoder.stream(delay=seed % 3, many_sentences=seed % 5 < 2), [], 0
    while frames < 60:
        frames += (count := case.rng.randint(0, 20))
        video = case.scores(round(count * rate / 2) + case.rng.randrange(2), 4)
        words += stream.feed(case.scores(count), video if case.rng.random() < 0.8 else None)
    edges = [edge for word in words + stream.finish() for edge in (word.start, word.end)]
    assert edges == sorted(edges) and all(0 <= edge <= frames / 2 for edge in edges)


@pytest.mark.parametrize("is_silent", [False, True])
def test_a_streams_memory_stays_bounded(is_silent, demo):
    stream = wfst.Decoder(demo.graph, visual=demo.quiet.visual, **AUTO).stream()
    audio, video = demo.quiet.audio["sim-000001"], demo.quiet.video["sim-000001"]
    audio, video = audio[: 4 * (len(audio) // 4)], video[: len(audio) // 4]
    if is_silent:
        audio, video = audio[[-1] * 400], video[[-1] * 100]

    def held_after(blocks):
        for _ in range(blocks):
            stream.feed(audio, video)
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = held_after(5), held_after(15)
    finally:
        tracemalloc.stop()
    assert after - before < 500_000 < 15 * audio.size * 4
