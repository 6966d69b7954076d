"""Automatic weights, faults in either stream, and the offset between them."""

import runpy

import numpy as np
import pytest

import wfst
from tests.support import decoding as d
from wfst.decode.evaluation.error_rates import word_errors
from wfst.decode.fusion.reliability import reliability_of
from wfst.decode.fusion.windows import resampled, window_sums

NAME = "sim-000001"
AUTO = {"fusion": "joint", "video_weight": "auto"}


@pytest.fixture(scope="module")
def speech(demo):
    return wfst.simulate(demo.text, demo.lexicon, language="pt-PT", noise=0.7, visual_noise=0.5)


@pytest.fixture(scope="module")
def decoder(demo):
    return wfst.Decoder(demo.graph, visual=demo.quiet.visual, **AUTO)


def late(video, frames):
    return video[np.clip(np.arange(len(video)) - frames, 0, len(video) - 1)]


def test_windows_on_paper():
    values = np.array([1.0, 2, 4, 8, 16])
    assert window_sums(values, 1).tolist() == [3, 7, 14, 28, 24]
    assert resampled(values, 2, 4).tolist() == [1.5, 6, 16, 16]
    assert resampled(values, 0.5, 5).tolist() == [1, 1, 2, 2, 4]


@pytest.mark.parametrize("columns", [12, 300])
@pytest.mark.parametrize("factor", [1, 4, 16])
def test_the_scale_undoes_a_models_overconfidence(columns, factor):
    """Gaussian states that last two frames on average, scored `factor` times too sharply."""
    rng = np.random.default_rng(0)
    states = rng.integers(columns, size=2000)[np.cumsum(rng.random(2000) < 0.5)]
    points = rng.standard_normal((columns, 6))
    features = points[states] + rng.standard_normal((2000, 6))
    scores = factor * (features @ points.T - (points**2).sum(axis=1) / 2)
    scales = reliability_of(scores.astype("f4"), 100).scales
    assert np.median(scales) * factor == pytest.approx(1, rel=0.3)


def test_the_weights_follow_noise_that_changes_within_an_utterance(demo, decoder):
    quiet, loud = (
        wfst.simulate([[w for s in demo.text for w in s]], demo.lexicon, language="pt-PT", noise=n)
        for n in (0.5, 2)
    )
    audio, half = quiet.audio[NAME], len(quiet.audio[NAME]) // 2
    audio[half:] = loud.audio[NAME][half:]
    video = decoder.decode(audio, quiet.video[NAME]).video
    assert (
        video.audio_weights[: half - 200].min()
        > 0.9
        > 0.7
        > video.audio_weights[half + 200 :].max()
    )
    assert (
        video.video_weights[: half // 4 - 50].max() < video.video_weights[half // 4 + 50 : -5].min()
    )


def test_a_gain_multiplies_the_ratio_of_the_weights(demo, speech, decoder):
    louder = wfst.Decoder(demo.graph, visual=speech.visual, video_weight="auto:2")
    streams = speech.audio[NAME], speech.video[NAME]
    one, two = (
        seen.video_weights[5:50] / seen.audio_weights[22:202:4]
        for seen in (decoder.decode(*streams).video, louder.decode(*streams).video)
    )
    assert two == pytest.approx(2 * one) and one.all()


def test_a_sound_whose_scores_were_shrunk_keeps_its_weight(demo, speech):
    decoder = wfst.Decoder(demo.graph, visual=speech.visual, lm_weight=0.5, video_weight="auto")
    result = decoder.decode(speech.audio[NAME].astype("f4") / 20, speech.video[NAME])
    assert result.video.audio_weights.mean() > 0.7
    assert word_errors(speech.references[NAME], result.words) <= 1


@pytest.mark.parametrize("floor", [-np.inf, -1e30])
def test_columns_that_are_ruled_out_do_not_look_frozen(floor, demo, decoder):
    video = demo.quiet.video[NAME].astype("f4")
    video[video < -12] = floor
    assert decoder.decode(demo.quiet.audio[NAME], video).warnings == ()


@pytest.mark.parametrize("fault", ["frozen", "foreign", "missing"])
def test_bad_video_leaves_the_sound_alone(fault, demo, speech, decoder):
    audio, video = speech.audio[NAME], speech.video[NAME]
    bad = {
        "frozen": video[[20] * len(video)],
        "foreign": np.resize(speech.video["sim-000003"], video.shape),
        "missing": video * np.nan,
    }[fault]
    result, alone = decoder.decode(audio, bad), wfst.Decoder(demo.graph).decode(audio)
    assert (result.words, result.cost) == (alone.words, pytest.approx(alone.cost))
    assert not result.video.video_weights.any() and result.video.offset == 0
    expected = {"frozen": ["frozen"], "foreign": ["do not fit the sound"], "missing": []}[fault]
    assert all(part in text for part, text in zip(expected, result.warnings, strict=True))
    assert decoder.decode(audio, video).warnings == ()


@pytest.mark.parametrize("fault", ["missing", "flat", "held", "silence"])
def test_the_video_carries_a_stretch_without_sound(fault, demo, speech, decoder):
    audio, rng = speech.audio[NAME].astype("f4"), np.random.default_rng(0)
    silence = demo.quiet.audio[NAME][-3] + rng.normal(0, 0.5, audio[80:200].shape)
    audio[80:200] = {"missing": np.nan, "flat": 0, "held": audio[79], "silence": silence}[fault]
    result = decoder.decode(audio, speech.video[NAME])
    alone = decoder.decode(np.nan_to_num(audio))
    both, sound = (word_errors(speech.references[NAME], own.words) for own in (result, alone))
    assert both <= 1 and sound >= 3
    assert result.video.audio_weights[85:195].mean() < 0.25


@pytest.mark.parametrize("frames", [-5, 0, 5])
def test_an_offset_is_found_and_reported(frames, demo, speech, decoder, tmp_path, caplog):
    """The simulated lips lead by up to 60 ms of their own."""
    video = {name: late(scores, frames) for name, scores in speech.video.items()}
    results = dict(decoder.decode_all(speech.audio, video))
    assert wfst.error_rate(speech.references, {n: r.words for n, r in results.items()}).wer < 3
    assert all(-0.081 < r.video.offset - frames / 25 <= 0 for r in results.values())
    pooled = wfst.write_decodings(results, tmp_path / "out").video_offset
    assert pooled == pytest.approx(frames / 25 - 0.03, abs=0.025)
    assert ("than the sound" in "".join(d.warnings(caplog))) == (frames != 0)

    told = wfst.Decoder(demo.graph, visual=speech.visual, video_offset=frames / 25, fusion="joint")
    result = told.decode(speech.audio[NAME], video[NAME])
    assert result.words == speech.references[NAME] and result.video.offset == frames / 25
    assert wfst.write_decodings({NAME: result}, tmp_path / "out").video_offset is None


def test_tuning_gives_a_gain_that_the_decoder_takes(demo):
    noisy = demo.noisy
    muted = wfst.Decoder(demo.graph, visual=noisy.visual, fusion="joint", video_weight="auto:0.02")
    options = {"lm_weights": [10], "insertion_penalties": [0], "video_weights": [0.001, 0.5]}
    tuning = wfst.tune_decoder(muted, noisy.audio, noisy.references, noisy.video, **options)
    assert [trial.video_weight for trial in tuning.trials] == ["auto:0.001", "auto:0.5"]
    assert tuning.best.video_weight == "auto:0.5" and tuning.best.wer < tuning.trials[0].wer
    wfst.Decoder(demo.graph, visual=noisy.visual, video_weight=tuning.best.video_weight)


@pytest.mark.parametrize(
    "options",
    [
        {"fusion": "early"},
        {"video_weight": "automatic"},
        {"video_weight": "auto:-1"},
        {"video_offset": "soon"},
        {"video_offset": np.nan},
        {"realign": -0.1},
        {"realign": np.nan},
    ],
)
def test_wrong_options_are_named(options, demo):
    with pytest.raises(wfst.InputError, match=f"`{next(iter(options))}`"):
        wfst.Decoder(demo.graph, visual=demo.quiet.visual, **options)


def test_nothing_to_decode_is_an_error(demo, speech, decoder):
    audio, video = speech.audio[NAME], speech.video[NAME]
    deaf = wfst.Decoder(demo.graph, visual=speech.visual, fusion="joint", audio_weight=0)
    for own, streams in (
        (decoder, (audio * np.nan, video * np.nan)),
        (deaf, (audio, video * np.nan)),
    ):
        with pytest.raises(wfst.InputError, match="no frame of the sound or of the video"):
            own.decode(*streams)
    with pytest.raises(wfst.InputError, match="no usable video"):
        deaf.decode(audio)
    with pytest.raises(wfst.InputError, match="NaN at frame 0"):
        decoder.decode(audio * np.nan)


@pytest.mark.parametrize("frames", [1, 2, 3, 5, 9])
@pytest.mark.parametrize("video_frames", [0, 1, 7])
def test_very_short_utterances(frames, video_frames, speech, decoder):
    result = decoder.decode(speech.audio[NAME][:frames], speech.video[NAME][:video_frames])
    assert np.isfinite(result.cost) and len(result.video.audio_weights) == frames


def test_real_lips(shared):
    """Twenty development clips of GRID: clean, and with another clip's sound mixed in, louder."""
    soundfile = pytest.importorskip("soundfile")
    grid = shared / "grid"
    model, network = (
        runpy.run_path(grid / "acoustic_scores.py"),
        np.load(grid / "acoustic-model.npz"),
    )
    network = {name: value.astype("f4") for name, value in network.items()}
    references = dict(list(wfst.read_transcripts(grid / "dev.txt").items())[:20])
    waves = soundfile.read(grid / "dev.ogg", frames=20 * 48000)[0].reshape(20, -1)
    noise = np.sum([np.roll(waves[::-1], 7000 * n, axis=1) for n in range(1, 7)], axis=0)
    lang = wfst.compile_lang(
        wfst.read_lexicon(grid / "lexicon.txt"), wfst.read_grammar(grid / "grammar.fst.txt")
    )
    graph = wfst.hmm_graph(lang, wfst.read_hmms(grid / "tied-states.txt", grid / "transitions.txt"))
    hmms = wfst.read_hmms(grid / "visual-states.txt", grid / "visual-transitions.txt")
    visual = wfst.VisualModel(wfst.read_lexicon(grid / "visyllables.txt"), hmms)
    both, video = wfst.Decoder(graph, visual=visual, **AUTO), dict(np.load(grid / "dev-video.npz"))
    for sound, most in ((waves, 5), (waves + noise, 20)):
        scores = (model["log_likelihoods"](network, model["sound_input"](wave)) for wave in sound)
        results = both.decode_all(zip(references, scores, strict=True), video)
        assert wfst.error_rate(references, {n: r.words for n, r in results}).wer < most
