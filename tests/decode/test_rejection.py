"""The misfit against cases worked on paper and its laws, and rejection through the decoder."""

import numpy as np
import pytest

import wfst
from wfst.decode.rejection import (
    CHAIN_THRESHOLD,
    CTC_THRESHOLD,
    HMM_THRESHOLD,
    misfit,
    threshold_of,
)

TOKENS = ["<blk>", "g", "n", "o", "p", "s", "t"]
COMMANDS = "0 1 go go\n0 1 stop stop\n1\n"
LEXICON = [("go", "g o"), ("stop", "s t o p"), ("nun", "n u n"), ("fee", "f i"), ("lamb", "l a m")]


def utterance(*stretches):
    """Return scores, columns and `in_words` from stretches of (frames, gap, whether in a word).

    The path reads column 0. The best column changes at every frame, so that no gap is enlarged.
    """
    counts, gaps, in_words = zip(*stretches, strict=True)
    scores = np.full((frames := sum(counts), 3), -50, np.float32)
    scores[:, 0] = -np.repeat(gaps, counts)
    scores[np.arange(frames), 1 + np.arange(frames) % 2] = 0
    return scores, np.zeros(frames, np.int32), np.repeat(in_words, counts)


def peaks(spoken):
    """Return a CTC model's scores for a string of tokens, in which `_` is the blank."""
    columns = [0 if token == "_" else TOKENS.index(token) for token in spoken]
    return 9 * np.eye(len(TOKENS))[columns] - 9


@pytest.mark.parametrize("silence", [1, 50, 5000])
@pytest.mark.parametrize("words", [1, 200])
def test_the_misfit_is_the_mean_gap_of_the_words_at_any_length(silence, words):
    quiet = (silence, 2, False)
    assert misfit(*utterance(quiet, (words, 3, True), (words, 5, True), quiet)) == 4


def test_speech_that_is_passed_off_as_silence_counts():
    word, pause = (50, 3, True), (50, 0, False)
    assert misfit(*utterance(word, pause, (150, 15, False), pause)) == pytest.approx(12, abs=0.1)
    assert misfit(*utterance(word, pause, (5, 15, False), pause)) == 3  # A click.


def test_noises_in_a_long_silence_do_not_add_up():
    word, breath = (200, 3, True), [(100, 0, False), (25, 12, False), (100, 0, False)]
    once, often = (misfit(*utterance(word, *breath * times)) for times in (1, 30))
    assert 3 < once == often < 4


def test_the_frame_rate_says_how_long_a_click_is():
    frames = utterance((20, 3, True), (20, 0, False), (10, 15, False), (20, 0, False))
    assert misfit(*frames, frame_rate=100) == 3 < misfit(*frames, frame_rate=25)


@pytest.mark.parametrize(("jitter", "unit"), [(0, 0.1), (0.4, 0.5), (2, 1)])
def test_a_steady_models_gaps_are_enlarged(jitter, unit):
    scores = np.tile([[-3, 0, -2 * jitter], [-3, -2 * jitter, 0]], (200, 1))
    assert misfit(scores, np.zeros(400, int), np.ones(400, bool)) == pytest.approx(3 / unit)


@pytest.mark.parametrize("silence", [0, 1000])
def test_ctc_shares_the_gaps_among_the_paths_tokens(silence):
    scores = peaks("_" * silence + "n_o_t")
    columns = peaks("_" * silence + "g_o__").argmax(axis=1)
    assert misfit(scores, columns, np.ones(len(scores), bool), blank=0) == (9 + 9) / 2


@pytest.mark.parametrize("blank", [None, 0])
@pytest.mark.parametrize("seed", range(10))
def test_offsets_forbidden_columns_and_missing_frames_change_nothing(seed, blank):
    rng = np.random.default_rng(seed)
    frames = rng.integers(1, 400)
    scores = rng.normal(0, rng.choice([0.2, 8]), (frames, 6)).astype(np.float32)
    columns, in_words = rng.integers(6, size=frames), np.arange(frames) <= rng.integers(frames)
    scores.flags.writeable = False
    plain = pytest.approx(misfit(scores, columns, in_words, blank=blank), 1e-3)
    shifted = scores + rng.normal(0, 30, (frames, 1))
    assert misfit(shifted, columns, in_words, blank=blank) == plain
    forbidden = np.column_stack([scores, np.full(frames, -np.inf)])
    assert misfit(forbidden, columns, in_words, blank=blank) == plain
    gapped = np.vstack([np.full((40, 6), np.nan), scores])
    path = np.append([1] * 40, columns), np.append([True] * 40, in_words)
    assert misfit(gapped, *path, blank=blank) == plain
    assert misfit(scores, scores.argmax(axis=1), in_words, blank=blank) == 0


@pytest.mark.parametrize("blank", [None, 0])
def test_a_path_with_no_words_fits_silence_alone(blank):
    assert misfit(*utterance((100, 0, False)), blank=blank) == 0
    assert misfit(*utterance((100, 15, False)), blank=blank) >= 15


def test_each_kind_of_model_has_its_threshold():
    assert threshold_of(False, "hmm", {}) is None
    assert threshold_of(1, "hmm", {}) == 1
    assert threshold_of(True, "ctc", {}) == CTC_THRESHOLD
    assert threshold_of(True, "kaldi", {"chain": False}) == HMM_THRESHOLD
    assert threshold_of(True, "kaldi", {"chain": True}) == CHAIN_THRESHOLD


@pytest.mark.parametrize("threshold", [0, -1.0, float("nan")])
def test_a_threshold_is_positive(threshold):
    with pytest.raises(wfst.InputError, match="`reject` must be above 0"):
        threshold_of(threshold, "hmm", {})


@pytest.fixture
def lang(write):
    def lang(entries, **options):
        grammar = wfst.read_grammar(write(COMMANDS, "commands.fst.txt"))
        return wfst.compile_lang(wfst.Lexicon.from_entries(entries), grammar, **options)

    return lang


def test_the_decoder_rejects_what_a_ctc_grammar_lacks(lang):
    graph = wfst.ctc_graph(lang(LEXICON[:2], sil_prob=0), TOKENS)
    decoder = wfst.Decoder(graph, reject=True)
    right, wrong = decoder.decode(peaks("__g_o__")), decoder.decode(peaks("__n_o__"))
    assert (right.words, right.rejected, right.misfit) == (("go",), False, 0)
    assert (wrong.rejected, wrong.misfit) == (True, 9 / 2)
    assert decoder.decode(peaks("g_o_n_o_t")).rejected
    assert decoder.decode(peaks("_______")).rejected
    assert not wfst.Decoder(graph, reject=5.0).decode(peaks("__n_o__")).rejected
    assert not wfst.Decoder(graph).decode(peaks("__n_o__")).rejected


def test_a_command_that_is_cut_short_is_rejected_however_well_it_fits(lang):
    graph = wfst.ctc_graph(lang(LEXICON[:2], sil_prob=0), TOKENS)
    result = wfst.Decoder(graph, reject=True).decode(peaks("g"))
    assert result.rejected and not result.complete


def test_a_command_that_the_beam_lost_is_not_rejected_for_that(lang):
    """The model misses the last token, so the path that ends is far behind one that does not."""
    graph = wfst.ctc_graph(lang(LEXICON[:2], sil_prob=0), TOKENS)
    scores = 2 * peaks("sssstttoooo___")
    assert not wfst.Decoder(graph).decode(scores).complete
    result = wfst.Decoder(graph, reject=True).decode(scores)
    assert (result.words, result.rejected) == (("stop",), False)


def test_the_decoder_rejects_simulated_speech_that_an_hmm_grammar_lacks(lang):
    text = ["go", "stop", "nun fee", "lamb nun", "go lamb fee nun", "fee lamb nun stop"] * 3
    sentences = [line.split() for line in text]
    simulation = wfst.simulate(sentences, wfst.Lexicon.from_entries(LEXICON), noise=0.7)
    decoder = wfst.Decoder(wfst.hmm_graph(lang(LEXICON), simulation.hmms), reject=True)
    rejected = [result.rejected for _, result in decoder.decode_all(simulation.audio)]
    assert rejected == [len(words) > 1 for words in sentences]


def test_the_command_writes_no_words_for_a_rejected_utterance(lang, command, tmp_path):
    wfst.ctc_graph(lang(LEXICON[:2], sil_prob=0), TOKENS).write(tmp_path / "graph")
    np.savez(tmp_path / "scores.npz", right=peaks("__g_o__"), wrong=peaks("__n_o__"))
    command("decode graph scores.npz -o found.txt --reject")
    assert dict(wfst.read_transcripts(tmp_path / "found.txt")) == {"right": ("go",), "wrong": ()}
