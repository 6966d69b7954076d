import itertools
import tracemalloc

import numpy as np
import pytest

import wfst
from tests.support import decoding as d


@pytest.mark.parametrize("block", [20, 200])
@pytest.mark.parametrize("with_video", [False, True])
def test_a_stream_finds_what_the_whole_utterance_gives(block, with_video, demo):
    simulation = wfst.simulate(demo.text, demo.lexicon, language="pt-PT", noise=1.2)
    options = {"second_grammar": demo.grammar, "visual": simulation.visual, "lm_weight": 5}
    decoder = wfst.Decoder(demo.graph, **options)
    for name, audio in simulation.audio.items():
        video = simulation.video[name] if with_video else None
        early, rest = d.streamed(decoder.stream(), audio, video, block)
        whole = decoder.decode(audio, video).timed_words
        assert [word[:3] for word in early + rest] == [word[:3] for word in whole]
        assert early and all(word.end <= len(audio) / 100 - 1 for word in early)


@pytest.mark.parametrize("seed", range(15))
def test_with_a_long_delay_and_no_pruning_it_is_exact(seed, write):
    case = d.random_case(seed, write, states=(2, 3))
    second = d.random_grammar(case.rng, case.words, write, 3)
    decoder = d.unpruned(wfst.hmm_graph(case.lang, case.hmms), second_grammar=second, lm_weight=1)
    scores = case.scores(14)
    early, rest = d.streamed(decoder.stream(), scores, block=3)
    assert early == []
    for word, expected in zip(rest, decoder.decode(scores).timed_words, strict=True):
        assert word == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(30))
def test_any_graph_survives_settling_at_once(seed, write):
    case = d.random_case(seed, write, states=(2, 3))
    second = d.random_grammar(case.rng, case.words, write, 3)
    graph = wfst.hmm_graph(case.lang, case.hmms)
    decoder = wfst.Decoder(graph, second_grammar=second, lm_weight=1, frame_rate=1)
    stream = decoder.stream(delay=seed % 3, many_sentences=seed % 2)
    early, rest = d.streamed(stream, case.scores(60), block=case.rng.randint(1, 20))
    edges = [edge for word in early + rest for edge in (word.start, word.end)]
    assert edges == sorted(edges) and all(0 <= edge <= 60 for edge in edges)


def test_a_finite_grammar_starts_again(demo):
    pairs = wfst.train_word_pair(demo.text)
    graph = wfst.hmm_graph(wfst.compile_lang(demo.lexicon, pairs), demo.quiet.hmms)
    stream = wfst.Decoder(graph, second_grammar=demo.grammar).stream(many_sentences=True)
    early, rest = d.streamed(stream, np.concatenate([*demo.quiet.audio.values()] * 2))
    assert [word.word for word in early + rest] == [*itertools.chain(*demo.text)] * 2


@pytest.mark.parametrize("sound", ["speech", "silence", "one endless vowel"])
def test_memory_stays_bounded(sound, demo):
    options = {"second_grammar": demo.grammar, "visual": demo.quiet.visual, "lm_weight": 2}
    decoder = wfst.Decoder(demo.graph, **options)
    audio, video = demo.quiet.audio["sim-000001"], demo.quiet.video["sim-000001"]
    stream = decoder.stream()
    if sound != "speech":
        frame = 60 if sound != "silence" else len(audio) - 1
        stream.feed(audio[:frame])
        audio, video = audio[[frame] * 400], video[[frame // 4 - 1] * 100]

    def held_after(blocks):
        for _ in range(blocks):
            stream.feed(audio[: 4 * (len(audio) // 4)], video[: len(audio) // 4])
        return tracemalloc.get_traced_memory()[0], stream._search.frames

    held_after(10)
    tracemalloc.start()
    try:
        (before, _), (after, open_frames) = held_after(20), held_after(100)
    finally:
        tracemalloc.stop()
    assert after - before < 300_000 and open_frames < 1400


def test_a_refused_block_changes_nothing_and_a_stream_goes_on_after_finish(demo):
    decoder, audio = wfst.Decoder(demo.graph), demo.quiet.audio["sim-000002"]
    stream = decoder.stream()
    words = stream.feed(audio[:150]) + stream.feed(audio[:0])
    assert stream.partial
    for bad in (np.vstack([audio, audio * np.nan]), audio[:, :5]):
        with pytest.raises(wfst.InputError):
            stream.feed(bad)
    words += stream.feed(audio[150:]) + stream.finish()
    assert tuple(word.word for word in words) == decoder.decode(audio).words
    again = stream.feed(audio) + stream.finish()
    assert again[0].start == pytest.approx(words[0].start + len(audio) / 100)
    assert stream.finish() == []


@pytest.mark.parametrize("kind", ["triphones", "exact", "compact"])
@pytest.mark.parametrize("pause", [9, 10, 11, 25])
def test_a_long_pause_does_not_choose_the_words_around_it(kind, pause, write):
    """`cat` starts `cats`, which the grammar prefers, and no bigram leads on to `to`."""
    text = [["a", "cats", "sat"]] * 9 + [["a", "cat", "sat"]] * 3 + [["to"]]
    grammar = wfst.train_ngram(text, order=2, smoothing="witten-bell")
    lexicon, units = wfst.graphemic_lexicon(grammar.vocabulary), "_acost"
    if kind == "triphones":
        rows = {("-", p, "-", "-"): [n, n] for n, p in enumerate(["SIL", *units[1:]])}
        rows |= {(p, "a", p, "i"): [1, 0] for p in ["SIL", *units[1:]]}
        hmms = d.write_hmms(write, rows, {key[1]: [0.5, 0.9] for key in rows})
        graph = wfst.hmm_graph(wfst.compile_lang(lexicon, grammar), hmms)
    else:
        lang = wfst.compile_lang(lexicon, grammar, sil_prob=0)
        graph = wfst.ctc_graph(lang, write("\n".join(units)), blank="_", topology=kind)
    columns = [units.index(unit) for unit in f"_acat{'_' * 5 * pause}to_" for _ in range(2)]
    scores = np.where(np.eye(len(units))[columns], 0.0, -30.0)
    decoder = wfst.Decoder(graph, lm_weight=1, frame_rate=10, second_grammar=grammar)
    early, rest = d.streamed(decoder.stream(), scores, block=20)
    assert [word.word for word in early + rest] == ["a", "cat", "to"]
    assert [word[:3] for word in early + rest] == [
        w[:3] for w in decoder.decode(scores).timed_words
    ]


def test_video_that_runs_away_from_the_sound(demo, caplog):
    stream = wfst.Decoder(demo.graph, visual=demo.quiet.visual).stream()
    audio, video = demo.quiet.audio["sim-000001"], demo.quiet.video["sim-000001"]
    stream.feed(audio[:10], video)
    assert "Check both frame rates" in caplog.text
    with pytest.raises(wfst.InputError, match="ahead of the audio"):
        stream.feed(audio[10:20], np.tile(video, (20, 1)))
