"""A warning that many utterances share is given once."""

import numpy as np
import pytest

import wfst
from tests.support.decoding import warnings


@pytest.mark.parametrize("tunes", [False, True])
def test_each_kind_gets_one_summary(tunes, demo, tmp_path, caplog):
    audio, video = demo.quiet.audio["sim-000004"], demo.quiet.video["sim-000004"]
    utterances = {f"good{n}": audio for n in range(12)} | {"empty": audio[:0]}
    for frame in range(3):
        utterances[f"nan{frame}"] = audio.copy()
        utterances[f"nan{frame}"][frame] = np.nan
    videos = {name: video[: 1 + n % 5] for n, name in enumerate(utterances)}
    decoder = wfst.Decoder(demo.graph, visual=demo.quiet.visual, lattice_beam=1)
    caplog.clear()
    if tunes:
        references = dict.fromkeys(utterances, demo.quiet.references["sim-000004"])
        grid = {"lm_weights": [10], "insertion_penalties": [0], "video_weights": [1]}
        wfst.tune_decoder(decoder, utterances, references, videos, **grid)
    else:
        wfst.write_decodings(decoder.decode_all(utterances, videos), tmp_path / "text")
    short, empty, nan = warnings(caplog)
    assert short.startswith("12 utterances have a warning (good0, ")
    assert "good9 and 2 more). For good0: the video lasts 0.04 s" in short
    assert empty.startswith("empty was not decoded: the utterance is empty")
    assert nan.startswith("3 utterances were not decoded (nan0, nan1, nan2). For nan0: the scores")


def test_the_reason_is_given_when_all_fail(demo, write, tmp_path, caplog):
    scores = wfst.read_scores(write("a lost/a.npy\nb lost/b.npy\n"))
    with pytest.raises(wfst.InputError, match="no utterance could be decoded"):
        wfst.write_decodings(wfst.Decoder(demo.graph).decode_all(scores), tmp_path / "text")
    [message] = warnings(caplog)
    assert message.startswith("2 utterances were not decoded (a, b). For a: cannot read lost/a.npy")
