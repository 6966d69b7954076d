"""A small FST shows itself as a picture in a notebook, and any other as text."""

from xml.etree import ElementTree

import pytest

import wfst


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("word", ["go", "ação", "дом", "外", "<a&b>", "\\N", "👍"])
def test_a_small_fst_is_drawn_quietly(word, write, capfd):
    fst = wfst.read_fst(write(f"0 1 {word} 0.5\n1\n"))
    capfd.readouterr()
    assert word in "".join(ElementTree.fromstring(fst._repr_svg_()).itertext())
    assert capfd.readouterr() == ("", "")


def test_a_large_or_empty_fst_is_not_drawn(demo_lang, write):
    wide = wfst.read_fst(write("".join(f"0 0 w{n}\n" for n in range(241)) + "0\n"))
    empty = wfst.Fst(-1, wide.offsets[:1], wide.arcs[:0], wide.finals[:0])
    assert [fst._repr_svg_() for fst in (demo_lang.LG, wide, empty)] == [None] * 3
