import random

import numpy as np
import pytest

import wfst
from tests.support.generators import random_fst
from tests.support.oracles import ask, openfst
from tests.support.reference import arc_lists
from wfst import InputError
from wfst.fst.formats.binary import parse_binary

TABLE = wfst.SymbolTable({"<eps>": 0, "a": 1, "ã": 2, "c": 3, "d": 4, "far": 90})


def content(fst):
    return fst.start, arc_lists(fst), fst.finals.tolist()


@pytest.mark.parametrize("format", ["vector", "const", "text"])
def test_round_trip(tmp_path, format):
    for seed in range(40):
        fst = random_fst(random.Random(seed))
        wfst.write_fst(fst, tmp_path / "a.gz", format=format)
        assert content(wfst.read_fst(tmp_path / "a.gz")) == content(fst)


@pytest.mark.parametrize("seed", range(12))
def test_openfst_tools_agree_on_graphs_and_property_bits(openfst_tools, tmp_path, seed):
    fst = random_fst(random.Random(seed)).with_symbols(TABLE, TABLE)
    text, theirs = tmp_path / "text", tmp_path / "theirs"
    wfst.write_fst(fst, text, format="text")
    openfst("fstcompile", "--keep_state_numbering", text, theirs)
    assert content(wfst.read_fst(theirs)) == content(fst)
    for format in ("vector", "const"):
        wfst.write_fst(fst, ours := tmp_path / format, format=format, symbols=True)
        assert openfst("fstprint", "--numeric", ours) == openfst("fstprint", theirs)
        facts = dict(line.rsplit(None, 1) for line in openfst("fstinfo", ours).splitlines())
        assert int(facts["# of input epsilons"]) == wfst.info(fst)["input_epsilons"]
        for align in ("true", "false"):
            openfst("fstconvert", f"--fst_type={format}", f"--fst_align={align}", ours, text)
            back = wfst.read_fst(text)
            assert (content(back), back.output_symbols) == (content(fst), TABLE)


def test_the_stored_bits_are_those_that_openfst_computes(pynini):
    names = "ACCEPTOR EPSILONS I_EPSILONS O_EPSILONS I_LABEL_SORTED O_LABEL_SORTED WEIGHTED"
    for seed in range(60):
        fst = random_fst(random.Random(seed))
        stored, rebuilt = wfst.to_pynini(fst), pynini.Fst()
        rebuilt.add_states(fst.num_states)
        for state, arcs in enumerate(arc_lists(fst)):
            rebuilt.set_final(state, float(fst.finals[state]))
            for arc in arcs:
                rebuilt.add_arc(state, pynini.Arc(*arc))
        rebuilt.set_start(fst.start)
        for mask in (getattr(pynini, name) for name in names.split()):
            assert stored.properties(mask, False) == rebuilt.properties(mask, True)
        for mask in (pynini.I_DETERMINISTIC, pynini.NON_I_DETERMINISTIC):
            assert not stored.properties(mask, False) or rebuilt.properties(mask, True)
        assert content(wfst.from_pynini(rebuilt)) == content(fst)


def test_pynini_keeps_symbols_and_semiring(pynini, demo_lang):
    graph = wfst.to_pynini(demo_lang.LG)
    assert graph.verify()
    assert graph.output_symbols().find("água") == demo_lang.words["água"]
    back = wfst.from_pynini(pynini.arcmap(graph, map_type="to_log"))
    assert (content(back), back.input_symbols) == (content(demo_lang.LG), demo_lang.phones)
    assert wfst.to_pynini(back).arc_type() == "log"


def test_kaldifst_reads_both_binary_formats(demo_lang, tmp_path):
    for format in ("vector", "const"):
        wfst.write_fst(demo_lang.LG, tmp_path / format, format=format)
    code = (
        "kaldifst.StdVectorFst.read(folder + '/vector').write(folder + '/vector2')\n"
        "kaldifst.StdConstFst.read(folder + '/const').write(folder + '/const2')"
    )
    ask("kaldifst", code, folder=tmp_path)
    for name in ("vector2", "const2"):
        assert content(wfst.read_fst(tmp_path / name)) == content(demo_lang.LG)


@pytest.mark.parametrize("format", ["vector", "const"])
def test_damaged_files_are_errors_or_sound_graphs(tmp_path, format):
    fst = random_fst(random.Random(3), 6).with_symbols(TABLE, None)
    wfst.write_fst(fst, tmp_path / "a", format=format, symbols=True)
    data = (tmp_path / "a").read_bytes()
    for length in range(4, len(data)):
        with pytest.raises(InputError):
            parse_binary(data[:length])
    for place in range(4, len(data)):
        for byte in (0, 0x7F, 0xFF):
            try:
                damaged = parse_binary(data[:place] + bytes([byte]) + data[place + 1 :])
            except InputError:
                continue
            assert np.all(damaged.arcs["target"] < damaged.num_states)


@pytest.mark.parametrize(
    ("text", "arc"),
    [
        ("0 1 a\n1", ("a", "a", 0)),
        ("0 1 a 0.5\n1", ("a", "a", 0.5)),
        ("0 1 a 2\n1", ("a", "a", 2)),
        ("0 1 a b\n1", ("a", "b", 0)),
        ("7 2000000000 a <eps> 1.5\n2000000000", ("a", "<eps>", 1.5)),
    ],
)
def test_text_shapes(write, text, arc):
    fst = wfst.read_fst(write(text))
    [[(ilabel, olabel, weight, _)], []] = arc_lists(fst)
    assert (fst.input_symbols.symbol(ilabel), fst.output_symbols.symbol(olabel), weight) == arc


@pytest.mark.parametrize("line", ["1 2 a nan", "1 x a", "1 2 a a 0", "1 -inf", "1 2 a 1e99"])
def test_bad_text_names_its_line(write, line):
    with pytest.raises(InputError, match="line 3"):
        wfst.read_fst(write(f"0 1 a\n0 1 b\n{line}\n1\n"))


@pytest.mark.parametrize("line", ["a 2", "b 1", "b", "b -1", "b 99999999999", "b c 2"])
def test_bad_symbol_tables_name_their_line(write, line):
    with pytest.raises(InputError, match="line 3"):
        wfst.read_symbols(write(f"<eps> 0\na 1\n{line}\n"))


def test_an_fst_cannot_be_changed(demo_lang):
    with pytest.raises(ValueError, match="read-only"):
        demo_lang.LG.arcs["weight"][0] = 0
