import math
from xml.etree import ElementTree

import pytest

import wfst
from tests.support import DEMO


def texts(path):
    return [node.text for node in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_info_worked_on_paper(write):
    path = write("0 1 a a 0\n0 1 a <eps> 0\n1 2 <eps> <eps> 1\n2\n")
    assert wfst.info(path) == {
        "kind": "fst",
        "states": 3,
        "arcs": 3,
        "final_states": 1,
        "bytes": path.stat().st_size,
        "acceptor": False,
        "deterministic": False,
        "input_sorted": True,
        "output_sorted": False,
        "epsilons": 1,
        "input_epsilons": 1,
        "output_epsilons": 2,
        "stochasticity": pytest.approx([1, -math.log(2)]),
    }


def test_info_on_other_things(lang_dir):
    assert list(wfst.info(lang_dir)["graphs"]) == ["L.fst", "L_disambig.fst", "G.fst", "LG.fst"]
    assert wfst.info(DEMO / "grammar.arpa")["ngrams"] == [45, 86, 90]
    assert wfst.info(DEMO / "lexicon.txt")["pronunciations"] == 48


@pytest.mark.parametrize(
    "word", ["<script>alert(1)</script>", '"];evil', "a&amp;b", "\\N", "a\\", "ação", "]]>"]
)
def test_a_word_stays_text(write, tmp_path, word):
    wfst.draw(wfst.read_fst(write(f"0 1 {word}\n1\n")), tmp_path / "a.svg")
    assert sorted(texts(tmp_path / "a.svg")) == sorted(["0", "1", word, "2 states and 1 arcs"])


def test_a_large_graph_is_drawn_in_part(demo_lang, tmp_path):
    wfst.draw(demo_lang.LG, tmp_path / "a.svg", max_states=12)
    assert any("of which 12 and" in text for text in texts(tmp_path / "a.svg"))
    with pytest.raises(wfst.InputError, match="must end in"):
        wfst.draw(demo_lang.LG, tmp_path / "a.doc")
