"""Scores, transcripts, n-best lists and lattices."""

import gzip
import io
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.support.oracles import ask

MATRICES = {"b": np.arange(60.0).reshape(12, 5) / -7, "a-ã": np.ones((1, 5))}
KALDI_WRITES = """
import numpy
K, answer = kaldi_native_io, {}
matrices = {name: numpy.array(rows) for name, rows in matrices.items()}
for kind in ["float", "double", "text", "kSpeechFeature", "kTwoByteAuto", "kOneByteAuto"]:
    place = f"ark,scp{',t' * (kind == 'text')}:{folder}/{kind}.ark,{folder}/{kind}.scp"
    writer = K.DoubleMatrixWriter if kind == "double" else K.FloatMatrixWriter
    with (K.CompressedMatrixWriter if kind[0] == "k" else writer)(place) as archive:
        for name, rows in matrices.items():
            method = [getattr(K.CompressionMethod, kind)] if kind[0] == "k" else []
            archive.write(name, rows.astype("f8" if kind == "double" else "f4"), *method)
    with K.SequentialFloatMatrixReader(f"ark:{folder}/{kind}.ark") as archive:
        answer[kind] = {name: rows.tolist() for name, rows in archive}
"""


def assert_reads(path, expected):
    found = dict(wfst.read_scores(path))
    assert found.keys() == expected.keys()
    for name, scores in found.items():
        np.testing.assert_allclose(np.asarray(scores), expected[name], atol=1e-5)


def npy(matrix):
    np.save(stream := io.BytesIO(), matrix)
    return stream.getvalue()


def test_every_kind_of_kaldi_matrix(tmp_path, write):
    matrices = {name: rows.tolist() for name, rows in MATRICES.items()}
    written = ask("kaldi_native_io", KALDI_WRITES, matrices=matrices, folder=tmp_path)
    assert len(written) == 6
    for kind, expected in written.items():
        packed = write(gzip.compress((tmp_path / f"{kind}.ark").read_bytes()))
        for path in (f"ark:{tmp_path}/{kind}.ark", tmp_path / f"{kind}.scp", packed):
            assert_reads(path, expected)
    whole = (tmp_path / "float.ark").read_bytes()
    (_, first), (name, last) = wfst.read_scores(write(whole[:-3]))
    assert np.shape(first) == (12, 5) and name == "a-ã"
    with pytest.raises(wfst.InputError, match="truncated, so nothing after it"):
        np.asarray(last)


def test_numpy_files(tmp_path, write):
    np.savez_compressed(tmp_path / "all.npz", **MATRICES)
    for name, matrix in MATRICES.items():
        write(npy(matrix), f"folder/{name}.npy")
    script = write("".join(f"{name} folder/{name}.npy\r\n" for name in MATRICES), "list.scp")
    for path in (tmp_path / "all.npz", tmp_path / "folder", script):
        assert_reads(path, MATRICES)
    assert_reads(write(gzip.compress(npy(MATRICES["b"])), "b.npy.gz"), {"b": MATRICES["b"]})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.ones((9, 9)))[:-20], "not a valid matrix"),
        (npy(np.array([{}])), "not a valid matrix.*Object arrays"),
        (b"u  [ 1 2\n 3 ]\n", "not all of one length"),
        (b"u  [ 1 2\n", "truncated"),
        (b"u \0BFM \4\xff\xff\xff\x7f\4\xff\xff\xff\x7f", "truncated"),
        (b"u \0BFV \4\0\0\0\0", "its type is FV"),
        (b"u nowhere.ark:12\n", "cannot read nowhere.ark:12"),
        (b"u gunzip -c a.gz |\n", "line 1: commands"),
        (b"u [ 1 ]\nu [ 2 ]\n", "an earlier utterance of"),
        (b"PK\3\4 and no more", "damaged"),
        (b"\\data\\\nngram 1=1\n", "seems to be an ARPA"),
        (b"", "empty"),
    ],
)
def test_bad_scores(content, message, write):
    with pytest.raises(wfst.InputError, match=message):
        [np.asarray(scores) for _, scores in wfst.read_scores(write(content))]


def test_error_rates_on_paper(caplog):
    said = {"u1": ["a", "b", "c", "d"], "u2": ["e", "f"], "u3": ["g"], "u4": []}
    heard = {"u1": ["a", "x", "c", "d", "d"], "u2": ["e", "f"], "u4": [], "u5": ["z"]}
    result = wfst.error_rate(said, heard)
    assert (result.substitutions, result.deletions, result.insertions) == (1, 1, 1)
    assert (result.wer, result.sentence_error_rate, result.missing) == (300 / 7, 50, 1)
    assert result.alignments["u3"] == (("g", ""),) and result.alignments["u1"][1] == ("b", "x")
    assert "counted as deleted: u3" in caplog.text and "no reference: u5" in caplog.text
    for other, message in (
        ({"v": ["a"]}, "no utterance in common"),
        ({"u1": "a b"}, "list of words"),
    ):
        with pytest.raises(wfst.InputError, match=message):
            wfst.error_rate(said, other)


def test_the_interval_is_that_of_the_normal_approximation():
    rng = np.random.default_rng(0)
    errors = rng.binomial(10, rng.beta(2, 6, 400))
    said = {str(n): ["a"] * 10 for n in range(400)}
    result = wfst.error_rate(said, {str(n): ["a"] * (10 - k) for n, k in enumerate(errors)})
    half = 1.96 * np.std(10 * errors) / 20
    assert result.interval == pytest.approx((result.wer - half, result.wer + half), abs=0.1)


def test_transcripts(write):
    assert wfst.read_transcripts(write("u1\ta  b \n\nu2\n")) == {"u1": ("a", "b"), "u2": ()}
    with pytest.raises(wfst.InputError, match="line 2: an earlier line"):
        wfst.read_transcripts(write("u1 a\nu1 b\n"))


def test_version_1_of_the_nbest_lists_opens(write):
    stored = Path(__file__).with_name("nbest-v1.txt")
    lists = wfst.read_nbest(stored)
    assert lists["u1"][1] == (("há", "café"), 13.5, 40, 0, 9.5) and lists["u2"][0].words == ()
    with pytest.raises(wfst.InputError, match="Upgrade"):
        wfst.read_nbest(write(stored.read_text().replace("nbest 1", "nbest 2")))
    with pytest.raises(wfst.InputError, match="line 1: this is not a hypothesis"):
        wfst.read_nbest(write("u1 a b c d e f\n"))


def test_an_undeterminised_lattice_has_each_words_own_costs_and_frames(demo, tmp_path):
    options = {"lm_weight": 8, "insertion_penalty": 0.5, "second_grammar": demo.grammar}
    scores = demo.noisy.audio["sim-000004"]
    result = wfst.Decoder(demo.graph, lattice_beam=3, **options).decode(scores)
    wfst.write_decodings(
        [("u", result)], tmp_path / "text", lattices=tmp_path / "lat", determinize=False
    )
    name, *arcs, final, blank = (tmp_path / "lat").read_text().splitlines()
    best = {"0": (0, (), 0)}
    for source, target, word, weight in map(str.split, arcs):
        graph, acoustic, text = weight.split(",")
        cost, words, start = best[source]
        columns = [int(label) - 1 for label in text.split("_") if label]
        heard = scores[start + np.arange(len(columns)), columns].astype(float).sum()
        assert float(acoustic) == pytest.approx(-heard, abs=1e-3)
        words += (demo.graph.words.symbol(int(word)),) * (word != "0")
        path = (cost + float(graph) + float(acoustic) / 8, words, start + len(columns))
        best[target] = min(path, best.get(target, path))
    assert (name, blank, len(arcs) > 20) == ("u", "", True)
    assert best[final] == (pytest.approx(result.cost, abs=1e-3), result.words, len(scores))
