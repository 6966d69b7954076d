"""Times, confidences, pruning, video and faults."""

import itertools
import math
import random

import kaldialign
import numpy as np
import pytest

import wfst
from tests.support import decoding as d
from wfst.decode.evaluation import tuning
from wfst.decode.io.scores import ScoreFile
from wfst.decode.lattice.trellis import Weights

NAME = "sim-000001"


def wer(simulation, decoder, video=None):
    found = {name: result.words for name, result in decoder.decode_all(simulation.audio, video)}
    return wfst.error_rate(simulation.references, found).wer


@pytest.mark.parametrize("seed", range(40))
def test_words_get_the_frames_that_they_were_said_in(seed, write):
    """Each phone has a column of its own, and lasts 2 to 4 frames."""
    rng, phones = random.Random(seed), ["SIL", *"abcd"]
    said = {"a": "a", "ab": "a b", "abc": "a b c", "ABC": "a b c", "d": "d", "cdcd": "c d c d"}
    numbers = "1 0.3 1 1 " * (seed % 3 == 0)
    lexicon = wfst.read_lexicon(write("".join(f"{w} {numbers}{p}\n" for w, p in said.items())))
    sentence = [rng.choice(list(said))]
    while len(sentence) < 6:
        sentence.append(rng.choice([w for w in said if w[0].lower() != sentence[-1][-1].lower()]))
    lines = [f"{n} {n + 1} {word} {3 * (word != sentence[n])}" for n in range(6) for word in said]
    grammar = wfst.read_grammar(write("\n".join([*lines, "6"])), acceptor=True)
    if seed % 5 == 0:
        grammar = wfst.train_ngram([sentence] * 9 + [list(said)], order=4, smoothing="witten-bell")
    rows = {("-", phone, "-", "-"): [n, n] for n, phone in enumerate(phones)}
    if seed % 2:
        rows["d", "a", "b", "b"] = [1, 5]
    lang = wfst.compile_lang(lexicon, grammar, position_dependent=seed % 4 < 2)
    graph = wfst.hmm_graph(lang, d.write_hmms(write, rows, {p: [0.5, 0.5] for p in phones}))

    columns, expected = [], []
    for word in sentence:
        columns += [0] * rng.choice([0, 0, 5])
        start = len(columns)
        columns += [phones.index(p) for p in said[word].split() for _ in range(rng.randint(2, 4))]
        expected.append((word, start / 50, len(columns) / 50))
    scores = np.where(np.eye(5)[columns][:, [0, 1, 2, 3, 4, 1][: graph.columns]], 0, -500)
    timed = wfst.Decoder(graph, frame_rate=50).decode(scores).timed_words
    assert [word[:3] for word in timed] == expected


def test_confidence_is_the_posterior_on_paper(write):
    lexicon = wfst.read_lexicon(write("one a\nwon a\ntwo b\n"))
    chances = {"one": 0.3, "won": 0.1, "two": 0.6}
    lines = [f"0 1 {word} {-math.log(p)}" for word, p in chances.items()]
    text = "\n".join([*lines, "1 2 two 0", "2"])
    lang = wfst.compile_lang(lexicon, wfst.read_grammar(write(text)), sil_prob=0)
    graph = wfst.ctc_graph(lang, write("<blk>\na\nb\n"))
    scores = [[-99, math.log(0.8), math.log(0.2)], [0, -99, -99], [-99, -99, 0]]
    timed = wfst.Decoder(graph).decode(scores).timed_words
    assert [word.word for word in timed] == ["one", "two"]
    assert [word.confidence for word in timed] == pytest.approx([0.24 / (0.24 + 0.08 + 0.12), 1])


def test_the_lattice_beam_loses_nothing_within_it(demo):
    scores = demo.noisy.audio[NAME][:200] / 3
    wide = wfst.Decoder(demo.graph, beam=100, lattice_beam=7).decode(scores).nbest(300)
    within = [entry for entry in wide if entry.cost <= wide[0].cost + 3]
    narrow = wfst.Decoder(demo.graph, beam=100, lattice_beam=3).decode(scores).nbest(len(within))
    assert 5 < len(within) < 300
    d.assert_same_list(*([(e.cost, e.words) for e in entries] for entries in (narrow, within)))
    (only, *_) = wfst.Decoder(demo.graph, beam=100, lattice_beam=0).decode(scores).nbest(5)
    assert only.cost == pytest.approx(wide[0].cost)


def test_narrower_searches_find_costlier_paths(demo):
    def total(**options):
        decoder = wfst.Decoder(demo.graph, **options)
        return sum(decoder.decode(scores).cost for scores in demo.noisy.audio.values())

    exact = total(beam=math.inf, max_active=None)
    assert total(beam=40) == pytest.approx(exact)
    assert total(beam=1.5) > exact + 1 and total(max_active=4) > exact + 1


def test_weights_add_up_as_documented(demo):
    options = {"lm_weight": 7, "insertion_penalty": 0.5, "audio_weight": 0.6, "video_weight": 3}
    decoder = wfst.Decoder(demo.graph, visual=demo.noisy.visual, **options)
    for entry in decoder.decode(demo.noisy.audio[NAME], demo.noisy.video[NAME]).nbest(4):
        streams = (0.6 * entry.acoustic + 3 * entry.visual) / 7
        assert entry.cost == pytest.approx(streams + entry.graph + 0.5 * len(entry.words))
        assert entry.visual > 0


def test_the_oracle_is_the_best_of_every_sentence(write):
    for seed in range(8):
        case = d.random_case(seed, write, states=(2,))
        result = d.unpruned(wfst.hmm_graph(case.lang, case.hmms)).decode(case.scores(8))
        for length in range(6):
            reference = case.rng.choices([*case.words, "other"], k=length)
            errors = (kaldialign.edit_distance(reference, e.words) for e in result.nbest(10**6))
            assert result.oracle_errors(reference) == min(each["total"] for each in errors)


def test_each_step_lowers_the_error_on_simulated_noise(demo):
    assert wer(demo.quiet, wfst.Decoder(demo.graph, second_grammar=demo.grammar)) < 3
    seeing = wfst.Decoder(
        demo.graph, second_grammar=demo.grammar, visual=demo.noisy.visual, video_weight=3
    )
    first, second = wer(demo.noisy, wfst.Decoder(demo.graph)), wer(demo.noisy, seeing)
    assert first > second > wer(demo.noisy, seeing, demo.noisy.video)


def test_missing_video_falls_back_to_sound(demo, caplog):
    decoder = wfst.Decoder(demo.graph, visual=demo.noisy.visual, video_weight=5)
    audio, video = demo.noisy.audio[NAME], demo.noisy.video[NAME]
    alone = decoder.decode(audio)
    for absent in (np.full_like(video, np.nan), video[:0]):
        assert decoder.decode(audio, absent).nbest(3) == alone.nbest(3)
    spoilt = video.copy()
    spoilt[7, 2] = np.nan
    for broken, message in ((spoilt, "NaN at frame 7"), (video[:, 1:], "visual model needs")):
        result = decoder.decode(audio, broken)
        assert result.cost == alone.cost and message in result.warnings[0]

    # One frame that favours nothing, among missing ones, costs every path about the same.
    lone = np.full_like(video, np.nan)
    lone[0] = 0
    assert decoder.decode(audio, lone).words == alone.words
    assert "`VisualModel.frame_rate`" in decoder.decode(audio, video[::2]).warnings[0]
    list(decoder.decode_all(demo.noisy.audio, {NAME: video}))
    assert "5 utterances have no video" in caplog.text


def test_asynchrony_lets_the_lips_lead(demo):
    def visual_cost(asynchrony):
        own = demo.quiet.visual
        visual = wfst.VisualModel(own.lexicon, own.hmms, asynchrony=asynchrony)
        video = np.roll(demo.quiet.video[NAME], -2, axis=0)
        decoder = wfst.Decoder(demo.graph, visual=visual, lattice_beam=0)
        return decoder.decode(demo.quiet.audio[NAME], video).nbest(1)[0].visual

    assert visual_cost(0) > 1.5 * visual_cost(0.16)


@pytest.mark.parametrize("has_unknown", [True, False])
def test_a_word_that_the_second_grammar_lacks(has_unknown, demo, write, caplog):
    words = [w for w in demo.grammar.vocabulary if w not in ("porto", "<unk>")]
    lines = [f"-1.5 {word} -0.1" for word in words] + ["-2 <unk> -0.1"] * has_unknown
    text = (
        "\\data\\\nngram 1=1\nngram 2=1\n\\1-grams:\n"
        + "\n".join(lines)
        + "\n\\2-grams:\n-1 o comboio\n\\end\\\n"
    )
    grammar, scores = wfst.read_grammar(write(text)), demo.quiet.audio[NAME]

    def best(**options):
        decoder = wfst.Decoder(
            demo.graph, beam=40, lattice_beam=25, lm_weight=30, second_grammar=grammar, **options
        )
        return decoder.decode(scores)

    assert ("porto" in best().words) == has_unknown
    assert ("score as its unknown word" if has_unknown else "are forbidden") in caplog.text
    assert "porto" not in best(unknown_penalty=math.inf).words
    if has_unknown:
        assert best(unknown_penalty=0.5).cost == pytest.approx(best().cost + 0.5)


def test_a_second_grammar_that_fits_nothing(demo):
    scores = demo.quiet.audio[NAME]
    result = wfst.Decoder(demo.graph, second_grammar=wfst.train_word_pair([["chá"]])).decode(scores)
    assert result.words == result.first_pass and "forbids every path" in result.warnings[0]
    with pytest.raises(wfst.InputError, match="letter case"):
        wfst.Decoder(demo.graph, second_grammar=wfst.train_ngram([["CHÁ", "CASA"]]))


def test_one_bad_utterance_spoils_no_other(demo):
    good = demo.quiet.audio[NAME].astype(np.float32)

    def with_value(value):
        spoilt = good.copy()
        spoilt[200] = value
        return spoilt

    cases = {
        "columns, and the graph needs": good[:, 1:],
        "transposed": good.T,
        "NaN at frame 200": with_value(np.nan),
        "inf at frame 200": with_value(np.inf),
        "no path is left at frame 200": with_value(-np.inf),
        "is empty": good[:0],
        "a row for each frame": good[0],
        "must be numbers": np.array([["a"]]),
        "not a matrix": [[1], [1, 2]],
        "logarithms": np.exp(good) / np.exp(good).sum(axis=1, keepdims=True),
    }
    forms = {"batch": good[None], "double": good.astype(">f8"), "columns": np.asfortranarray(good)}
    results = dict(wfst.Decoder(demo.graph).decode_all(cases | forms | {"plain": good}))
    for message in cases:
        assert isinstance(results[message], wfst.InputError) and message in str(results[message])
    assert {results[name].cost for name in forms} == {results["plain"].cost}
    cut = wfst.Decoder(demo.graph).decode(good[:2])
    assert not cut.complete and "no final state" in cut.warnings[0]


def test_any_number_of_threads_gives_the_same(demo):
    decoder = wfst.Decoder(demo.graph, second_grammar=demo.grammar, visual=demo.noisy.visual)
    one, many = (
        [
            (n, r.timed_words)
            for n, r in decoder.decode_all(demo.noisy.audio, demo.noisy.video, jobs=j)
        ]
        for j in (1, 4)
    )
    assert one == many and [name for name, _ in one] == list(demo.noisy.audio)


@pytest.mark.parametrize("kind", ["hmm", "ctc"])
def test_flat_scores_give_a_bounded_trellis(kind, demo, demo_lang, write):
    tokens = write("\n".join(["<blk>", *demo.lexicon.phones]))
    graph = demo.graph if kind == "hmm" else wfst.ctc_graph(demo_lang, tokens)
    result = wfst.Decoder(graph, beam=30, lattice_beam=25).decode(np.zeros((300, graph.columns)))
    assert result.complete and len(result._trellis.arcs) < 101 * 300 and result.nbest(5)


@pytest.mark.parametrize(
    "options",
    [
        {name: value}
        for name, value in itertools.product(
            ["beam", "lattice_beam", "lm_weight", "frame_rate", "audio_weight", "video_weight"],
            [-1, math.nan],
        )
    ]
    + [{"max_active": 0}, {"insertion_penalty": math.inf}, {"second_grammar": "lm.arpa"}],
)
def test_bad_options(options, demo):
    with pytest.raises(wfst.InputError):
        wfst.Decoder(demo.graph, **options)


def test_tuning_agrees_with_decoding_at_each_weight(demo):
    options = {"second_grammar": demo.grammar, "visual": demo.noisy.visual, "lattice_beam": 8}
    noisy, grid = demo.noisy, {"lm_weights": [16, 18], "insertion_penalties": [0, 1]}
    tuning = wfst.tune_decoder(
        wfst.Decoder(demo.graph, lm_weight=16, video_weight=2, **options),
        noisy.audio,
        noisy.references,
        noisy.video,
        video_weights=[0, 2],
        **grid,
    )
    assert len(tuning.trials) == 8 and tuning.best.video_weight == 2
    assert tuning.oracle_wer <= tuning.best.wer == min(trial.wer for trial in tuning.trials)
    for trial in tuning.trials:
        weights = trial._asdict()
        expected = weights.pop("wer")
        found = wer(noisy, wfst.Decoder(demo.graph, **options, **weights), noisy.video)
        # At another weight the first pass aligns and prunes a little differently.
        assert found == pytest.approx(expected, abs=0 if trial[:3] == (16, 0, 2) else 6)


@pytest.mark.parametrize("is_file", [False, True])
def test_tuning_goes_on_past_an_end_of_its_grid(demo, tmp_path, caplog, is_file):
    noisy, grid = demo.noisy, {"lm_weights": [60, 80, 100], "insertion_penalties": [0]}
    decoder = wfst.Decoder(demo.graph, lm_weight=60)
    narrow = wfst.tune_decoder(decoder, noisy.audio, noisy.references, **grid)
    assert narrow.best.lm_weight == 60 and "at an end" in caplog.text
    caplog.clear()
    np.savez(tmp_path / "audio.npz", **noisy.audio)
    audio = ScoreFile(tmp_path / "audio.npz", None) if is_file else iter(noisy.audio.items())
    wide = wfst.tune_decoder(decoder, audio, noisy.references, widen=True, **grid)
    assert min(trial.lm_weight for trial in wide.trials) < wide.best.lm_weight < 40
    assert wide.best.wer < narrow.best.wer and "at an end" not in caplog.text


def test_the_simulated_video_knows_only_visemes(write):
    lexicon = wfst.read_lexicon(write("pato p a t u\nbado b a d u\nmano m 6 n u\ngato g a t u\n"))
    videos = [
        wfst.simulate([[word]], lexicon, language="pt-PT", seed=3).video[NAME]
        for word in lexicon.words
    ]
    assert [np.array_equal(video, videos[0]) for video in videos] == [True, False, True, True]
    assert videos[0].shape[1] == len(["SIL", "a", "d", "g", "p", "u"])


def test_tuning_goes_past_an_end_that_only_ties():
    axes = {"lm_weights": [5, 10, 20]}

    def tied_end(*counts):
        grid = [Weights(lm, 0, 1, 1) for lm in axes["lm_weights"]]
        return tuning._tied_lm_end(axes, dict(zip(grid, counts, strict=True))).get("lm_weights")

    assert tied_end(3, 3, 4) == 5 and tied_end(4, 3, 3) == 20
    assert tied_end(4, 3, 4) is tied_end(3, 3, 3) is tied_end(0, 0, 1) is None
