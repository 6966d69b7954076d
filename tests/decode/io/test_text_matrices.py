"""One matrix as text, as each program writes it, alone or in a folder."""

import gzip
import io
import json
import sys

import numpy as np
import pytest

import wfst

MATRIX = np.array([[-0.25, -1.5, -np.inf], [0, -2.75, -30], [-4.5, -0.125, -7], [-1, -2, -3.5]])


def saved(matrix=MATRIX, **options):
    np.savetxt(stream := io.StringIO(), matrix, **options)
    return stream.getvalue()


def read(path):
    return {name: np.asarray(scores).tolist() for name, scores in wfst.read_scores(path)}


@pytest.mark.parametrize(
    "content",
    [
        saved(),
        saved(header="log posteriors\n4 3", footer="the end", newline="\r\n").encode("utf-16"),
        gzip.compress(saved(delimiter="\t").encode(), mtime=0),
        saved(delimiter=","),
        saved(delimiter=", ", fmt="%g"),
        saved(delimiter=",", fmt='"%g"', newline=",\n") + ",,,\n",
        saved(delimiter=";", fmt="%g").replace(".", ","),
        saved(delimiter="\t", fmt="%g").replace(".", ","),
        "Scores,,\n,,\n<blk>,a,1\n" + saved(delimiter=","),
        "Scores,,\n,,\n" + saved(delimiter=","),
        "0,1,2\n" + saved(delimiter=","),
        ",0,1,2\n" + saved(np.c_[np.arange(4), MATRIX], delimiter=",", fmt="%g"),
        " [\n" + saved()[:-1] + " ]\n",
        "[ " + saved() + "]",
        str(MATRIX),
        str(MATRIX[None]).replace("\n", "\r\n").encode("utf-16"),
        repr(MATRIX.astype(np.float32)),
        f"tensor({MATRIX.tolist()},\n       grad_fn=<LogSoftmaxBackward0>)\n",
        json.dumps(MATRIX.tolist()),
        f"```json\n// scores...\n{json.dumps(MATRIX.astype(str).tolist())}\n```\n",
        json.dumps(MATRIX.tolist(), indent=2).encode("utf-8-sig"),
        json.dumps(MATRIX.tolist()).replace("[", "[ "),
        b"\0BDM \4\4\0\0\0\4\3\0\0\0" + MATRIX.tobytes(),
    ],
)
def test_each_way_to_write_one(content, write):
    assert read(write(content, "u.txt")) == {"u": MATRIX.tolist()}
    assert read(write(content, "folder/v.1.csv").parent) == {"v.1": MATRIX.tolist()}
    assert read(write("w u.txt\n", "list.scp")) == {"w": MATRIX.tolist()}


@pytest.mark.parametrize("seed", range(20))
def test_any_shape_comes_back(seed, write):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(0, 9, (rng.integers(1, 5), rng.choice([2, 3, 5000])))
    assert read(write(saved(matrix, delimiter=" ,;\t"[seed % 4]))) == {"input": matrix.tolist()}


@pytest.mark.parametrize("seed", range(12))
def test_any_printed_shape_comes_back(seed, write):
    """NumPy wraps a long row over several lines."""
    rng = np.random.default_rng(seed)
    matrix = rng.normal(0, 9, (rng.integers(1, 5), rng.choice([1, 3, 3000]))).round(4)
    with np.printoptions(threshold=sys.maxsize):
        text = [str(matrix), repr(matrix), json.dumps(matrix.tolist(), separators=",:")][seed % 3]
    assert read(write(text)) == {"input": matrix.tolist()}


def test_a_folder_of_json(write, caplog):
    write('{"labels": [\n"a"]}', "s/config.json")
    (scores,) = read(write("[[-1, -2], [null, null]]", "s/u.json").parent).items()
    assert str(scores) == "('u', [[-1.0, -2.0], [nan, nan]])" and "left out" not in caplog.text


def test_an_empty_row_is_a_missing_frame(write):
    (scores,) = read(write(",,\n-1,-2,-3\n,,\n-4,-5,-6\n")).values()
    assert np.isnan(scores).all(axis=1).tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("-1 -2\n-3\n", "line 2: it has 1 number, and the first row 2"),
        ("-1.5 x\n-3 -4\n", "line 1: x is not a number"),
        ("-1,-2\n-3,#N/A\n", "line 2: #N/A is not a number"),
        ("-1,-2\n#NUM!,-3\n", "line 2: #NUM! is not a number"),
        ("[ -1 -2\n-3 -4\n", "truncated"),
        ("[ -1 -2 ]\n[ -3 -4 ]\n", "line 2: the matrix has ended"),
        (str(np.zeros((50, 50))), r"(?s)line 1: the matrix was printed with .*numpy\.savetxt"),
        (repr(np.zeros((2000, 2))), "line 4: the matrix was printed with"),
        ("[[-1 -2]\n [-3]]", "line 2: a row has 1 number, and the first 2"),
        ("[[-1 -2]\n [-3\n x]]", "line 3: x is not a number"),
        ("[[-1,5 -2,5]]", "line 1: 5 -2 is not a number"),
        ("[[-1, -2],\n -3, -4]", "line 2: expected a row"),
        ("[[-1, -2], [-3, -4]", "truncated"),
        ("[[-1, -2], [-3, -", "truncated"),
        ("[[[-1, -2]]", "truncated"),
        ("[[-1 -2]]\n[[-3 -4]]\n", "line 2: the matrix has ended"),
        ("[[[-1 -2]]\n\n [[-3 -4]]]\n", "line 3: the matrix has ended"),
    ],
)
def test_bad_matrices(content, message, write):
    file = write(content, "folder/u.txt")
    for path in (file, file.parent):
        with pytest.raises(wfst.InputError, match=message):
            read(path)


def test_a_folder_with_other_files(write, tmp_path, caplog):
    write(saved(), "s/b.txt")
    write("named [ -1 -2 ]\n", "s/a.txt")
    write("<blk> 0\na 1\n", "s/tokens.txt")
    assert read(tmp_path / "s") == {"named": [[-1, -2]], "b": MATRIX.tolist()}
    assert "left out 1 text file with no matrix: tokens.txt" in caplog.text
    np.save(tmp_path / "s/b.npy", MATRIX[:1])
    assert read(tmp_path / "s") == {"b": MATRIX[:1].tolist()}
    assert "left out 1 text file since the folder has .npy files: a.txt" in caplog.text


def test_no_output_replaces_a_matrix(write, command, tmp_path):
    grammar = wfst.train_ngram([["ab"]], order=1, smoothing="witten-bell")
    lang = wfst.compile_lang(wfst.graphemic_lexicon(["ab"]), grammar, sil_prob=0)
    wfst.ctc_graph(lang, ["<blk>", "a", "b"]).write(tmp_path / "graph")
    file = write(text := "-30 0 -30\n-30 -30 0\n", "s/u.txt")
    write("u s/u.txt\n", "list.scp")
    for _ in range(2):
        command("decode graph s -o s/hypotheses.txt")
    assert (tmp_path / "s/hypotheses.txt").read_text() == "u ab\n"
    for scores in ("s", "list.scp"):
        command(f"decode graph {scores} -o s/u.txt", status=1)
    assert file.read_text() == text


def test_names_keep_their_bytes(write):
    names = ["e\u0301", "\u095b", "\u00e9"]
    found = list(wfst.read_scores(write("".join(f"{name} [ -1 ]\n" for name in names))))
    assert [name for name, _ in found] == names
    with pytest.raises(wfst.InputError, match="has this name"):
        np.asarray(found[2][1])
