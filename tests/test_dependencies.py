"""What we use of each dependency. `make floors` runs these with the oldest version of each."""

import json
import math
import os
import pty
import subprocess
import sys

import numpy as np
import pytest

import wfst
from tests.support import DEMO, ROOT
from tests.support.generators import agreeing_text
from tools.floors import floors
from wfst import memory
from wfst.decode.evaluation.error_rates import word_errors
from wfst.workers import open_workers


def test_every_dependency_has_a_test_here():
    tested = {word for name in globals() if name.startswith("test_") for word in name.split("_")}
    assert {name.lower() for name in floors()} - tested == {"hatchling"}  # It installed the rest.


def test_click(run, tmp_path):
    inputs = DEMO / "lexicon.txt", DEMO / "grammar.arpa"
    result = run("compile", *inputs, "-o", tmp_path / "lang", "--no-position-dependent", "--json")
    assert json.loads(result.stdout) and "Building G" in result.stderr
    assert "_B" not in (tmp_path / "lang/phones.txt").read_text(encoding="utf-8")
    assert "--lattice-beam" in run("decode", "--help").stdout
    result = run("decode", "graph", "scores", "-o", tmp_path / "out", "--nbest", "3")
    assert result.exit_code == 2 and "--nbest-lists" in result.stderr


def test_numba_and_numpy(demo_lang, tmp_path):
    text = wfst.read_corpus(DEMO / "sentences.txt")
    simulation = wfst.simulate(text, wfst.read_lexicon(DEMO / "lexicon.txt"), noise=0.1)
    graph, name = wfst.hmm_graph(demo_lang, simulation.hmms), "sim-000004"
    result = wfst.Decoder(graph).decode(simulation.audio[name])
    assert list(result.words) == list(simulation.references[name])
    wfst.write_decodings([(name, result)], tmp_path / "text", lattices=tmp_path / "lattices")
    assert (tmp_path / "lattices").read_text().count("\n") > len(result.words)


def test_kaldialign():
    said, heard = {"u": ["a", "b"], "v": [], "w": []}, {"u": ["a", "c"], "v": ["d"], "w": []}
    rate = wfst.error_rate(said, heard)
    assert (rate.substitutions, rate.deletions, rate.insertions) == (1, 0, 1)
    assert word_errors([], ["d"]) == 1


@pytest.mark.parametrize(
    ("language", "said"),
    [("pt", "vinte e três"), ("ro", "douăzeci și trei"), ("ru", "двадцать три")],
)
def test_num2words(language, said, run, write):
    result = run("text", "normalize", write("23\n"), "--language", language, "-o", "-")
    assert result.stdout == f"{said}\n"


def test_lark():
    rules = wfst.read_grammar(ROOT / "grammars/rules/home.gram")
    assert [tag.tag for tag in rules.parse(["abre", "a", "porta"]).tags] == ["open", "door"]
    assert wfst.read_grammar(ROOT / "grammars/rules/home.abnf").parse(["abre", "a", "porta"])


def test_sentencepiece(tmp_path):
    import sentencepiece

    sentencepiece.SentencePieceTrainer.train(
        input=DEMO / "sentences.txt", model_prefix=tmp_path / "m", vocab_size=36, minloglevel=2
    )
    [entry] = wfst.token_lexicon(["casaco"], tmp_path / "m.vocab", pieces=tmp_path / "m.model")
    assert "".join(entry.phones) == "▁casaco"


def test_psutil():
    assert 2**20 < memory.available() <= os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with memory.capped(1):
        assert memory.available() == 0


def test_pygraphviz(write, tmp_path):
    wfst.draw(wfst.read_fst(write("0 1 ação\n1\n")), tmp_path / "a.svg")
    assert ">ação</text>" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_pystemmer():
    assert list(wfst.SubwordSplitter("ru").split(["книгами"])) == ["книг", "~ами"]
    assert list(wfst.SubwordSplitter("pt-PT").split(["meninas"])) == ["menin", "~as"]


def test_rich():
    code = "from wfst.progress import stage\nwith stage('Counting', 2) as s: s.update(1)"
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    subprocess.run(
        [sys.executable, "-c", code], stderr=terminal, env=environment, cwd=ROOT, check=True
    )
    os.close(terminal)
    shown = os.read(screen, 65536)
    os.close(screen)
    assert b"\x1b[" in shown and b"Counting" in shown


def test_pynini(pynini, write, tmp_path):
    lexicon, ambiguous = write("a x\nb x y\n", "lexicon"), write("0 1 a 1\n0 2 a 2\n2 1 b\n1\n")
    lang = wfst.compile_lang(wfst.read_lexicon(lexicon), wfst.read_grammar(ambiguous))
    lang.write(tmp_path / "lang")
    assert {check.status for check in wfst.verify(tmp_path / "lang").checks} == {"passed"}
    assert (
        wfst.to_pynini(lang.LG).properties(pynini.I_DETERMINISTIC, True) == pynini.I_DETERMINISTIC
    )


def test_bm25s(tmp_path, caplog):
    texts = {"d1": ["sol", "mar"], "d2": ["rio", "mar"]}
    documents = [wfst.Document(name, "2010-03-01", [words]) for name, words in texts.items()]
    wfst.index_documents(documents).write(tmp_path / "index")
    found = wfst.read_index(tmp_path / "index").search(["rio"], feedback=0)
    assert found == [("d2", pytest.approx(math.log(2) / 2.5))]
    assert "cannot be used" not in caplog.text


def test_scipy():
    text = agreeing_text(40)
    model = wfst.train_endings(text, "ru")
    assert np.sum(model.score(text)) > np.sum(model.score([words[::-1] for words in text]))


def test_distributed(caplog):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with (
        LocalCluster(n_workers=1, protocol="tcp", **options) as cluster,
        open_workers(None, cluster.scheduler_address) as workers,
    ):
        assert list(workers.map(pow, [(2, n) for n in range(9)])) == [2**n for n in range(9)]
    assert "versions differ" not in caplog.text
