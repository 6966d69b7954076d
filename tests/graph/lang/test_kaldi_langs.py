"""Directories that Kaldi's scripts made, and the drop-ins for those scripts."""

import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import wfst
from tests.graph.compose.test_routes import OPTIONS, random_job
from tests.support import ROOT
from tests.support.reference import assert_same_relation
from wfst.graph.acoustic.lang_parts import lang_parts
from wfst.graph.compose.general import compose_generally
from wfst.graph.lang.kaldi_lang import KaldiLang

MADE = Path(__file__).with_name("kaldi-made")


@pytest.fixture
def kaldi(tmp_path):
    return shutil.copytree(MADE / "lang", tmp_path / "kaldi")


def tool(name, *arguments, status=0):
    command = [sys.executable, ROOT / "tools" / f"{name}.py", *arguments]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == status, result.stderr
    return result.stderr


@pytest.mark.parametrize("lexicon", ["lang/L_disambig.fst", "L_silprob.fst"])
def test_kaldis_own_l_takes_the_direct_route(pynini, kaldi, lexicon):
    shutil.copy(MADE / lexicon, kaldi / "L_disambig.fst")
    lang = KaldiLang(kaldi)
    g = lang.read_g()
    assert lang._labelled_lexicon(g)
    assert_same_relation(lang.compose(g), compose_generally(lang.lexicon, g))


@pytest.mark.parametrize(("silence", "position_dependent"), OPTIONS)
@pytest.mark.parametrize("order", [None, 3])
def test_the_pronunciations_are_recovered_from_any_l(
    write, tmp_path, order, silence, position_dependent
):
    lexicon, grammar, options = random_job(write, 0, silence, position_dependent, order)
    (ours := wfst.compile_lang(lexicon, grammar, **options)).write(tmp_path / "lang")
    lang = KaldiLang(tmp_path / "lang")
    assert lang._labelled_lexicon(ours.G)
    assert_same_relation(lang.compose(ours.G), ours.LG)


def test_an_l_of_another_shape_takes_the_general_route(pynini, kaldi):
    arcs = (lexicon := wfst.read_fst(kaldi / "L_disambig.fst")).arcs.copy()
    arcs["weight"][arcs["target"] == 2] += arcs["ilabel"][arcs["target"] == 2] / 100
    wfst.write_fst(lexicon := replace(lexicon, arcs=arcs), kaldi / "L_disambig.fst")
    g = (lang := KaldiLang(kaldi)).read_g()
    assert lang._labelled_lexicon(g) is None
    assert_same_relation(lang.compose(g), compose_generally(lexicon, g))


def test_info_verify_and_graph(command, kaldi, write):
    assert set(command("info kaldi --json")["graphs"]) == {"L.fst", "L_disambig.fst", "G.fst"}
    checks = command(f"verify kaldi --grammar {MADE}/lm.arpa --json")["checks"]
    assert {check["status"] for check in checks} == {"passed"}
    write("fecha a luz por favor\n", "said")
    command(f"simulate {ROOT}/lexicons/lexicon.txt said --noise 0.3 -o sim")
    model = "--tied-states sim/tied-states.txt --transitions sim/transitions.txt"
    command(f"graph hmm kaldi {model} -o graph"), command("decode graph sim/audio.npz -o found")
    assert Path("found").read_text() == Path("sim/text").read_text()

    shutil.copy(MADE / "L_silprob.fst", kaldi / "L_disambig.fst")
    assert "composition" in command("verify kaldi", 1).stderr
    (kaldi / "G.fst").unlink()
    assert "no G.fst yet" in command("verify kaldi").stdout
    assert "format_lm.sh" in command(f"graph hmm kaldi {model} -o graph", 1).stderr
    write("3\n", "kaldi/oov.int")
    assert "symbols" in command("verify kaldi", 1).stderr


def test_the_drop_ins_write_what_kaldi_wrote(pynini, kaldi, tmp_path):
    ignored = shutil.ignore_patterns("*silprob*")
    source = shutil.copytree(ROOT / "lexicons/dict", tmp_path / "dict", ignore=ignored)
    options = ["--share-silence-phones", "true", "--num_sil_states", "4"]
    tool("prepare_lang", *options, source, "<unk>", tmp_path / "tmp", ours := tmp_path / "lang")
    tool("format_lm", ours, MADE / "lm.arpa", source / "lexicon.txt", ours)
    for file in kaldi.rglob("*"):
        if file.is_file() and file.suffix != ".fst":
            texts = (path.read_text() for path in (file, ours / file.relative_to(kaldi)))
            theirs, mine = ([line.split() for line in text.splitlines()] for text in texts)
            assert mine == theirs, file.name
    lang = KaldiLang(kaldi)
    expected = compose_generally(lang.lexicon, lang.read_g())
    assert_same_relation(wfst.read_fst(ours / "tmp/LG.fst"), expected)
    assert wfst.verify(ours).ok


def test_the_drop_ins_refuse_by_name(tmp_path, write):
    places = (ROOT / "lexicons/dict", "<unk>", tmp_path / "tmp")
    for option in ("--unk-lm", "--config", "--sil"):
        assert option in tool("prepare_lang", option, "x", *places, tmp_path / "a", status=2)
    assert "did not make" in tool("prepare_lang", *places, write("mine").parent, status=1)


def cut(path, lines):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:lines]))


def shift_g(kaldi):
    arcs = (g := wfst.read_fst(kaldi / "G.fst")).arcs.copy()
    for side in ("ilabel", "olabel"):
        arcs[side] += 3 * (arcs[side] > 0)
    wfst.write_fst(replace(g, arcs=arcs), kaldi / "G.fst")


DAMAGE = {
    "G.fst": shift_g,
    "#0": lambda kaldi: shutil.copy(kaldi / "L.fst", kaldi / "L_disambig.fst"),
    "phones.txt": lambda kaldi: cut(kaldi / "phones.txt", 50),
    "words.txt": lambda kaldi: cut(kaldi / "words.txt", 8),
    "L_disambig.fst": lambda kaldi: (kaldi / "L_disambig.fst").unlink(),
    "cycle": lambda kaldi: (kaldi / "G.fst").write_text("0 1 0 0 -1\n1 0 0 0\n0 0 3 3\n0\n"),
}


@pytest.mark.parametrize("named", DAMAGE)
def test_parts_that_do_not_belong_together_are_refused(kaldi, named):
    DAMAGE[named](kaldi)
    with pytest.raises(wfst.InputError, match=named):
        lang_parts(kaldi)
    assert named in wfst.verify(kaldi).checks[0].detail


def test_a_g_with_its_own_numbering_is_read_by_its_words(kaldi):
    expected, words = lang_parts(kaldi).LG, wfst.read_symbols(kaldi / "words.txt")
    g = wfst.read_fst(kaldi / "G.fst").with_symbols(words, words)
    wfst.write_fst(g, kaldi / "G.fst", format="text", symbols=True)
    assert_same_relation(lang_parts(kaldi).LG, expected)


def test_format_lm_names_what_its_source_lacks(kaldi, tmp_path):
    arguments = (kaldi, MADE / "lm.arpa", "unused", tmp_path / "out")
    DAMAGE["#0"](kaldi)
    assert "#0" in tool("format_lm", *arguments, status=1)
    (kaldi / "topo").unlink()
    assert "lacks topo" in tool("format_lm", *arguments, status=1)


def test_a_word_that_l_forbids_is_not_pronounced(kaldi):
    arcs = (lexicon := wfst.read_fst(kaldi / "L_disambig.fst")).arcs.copy()
    arcs["weight"][arcs["olabel"] == wfst.read_symbols(kaldi / "words.txt")["porta"]] = float("inf")
    wfst.write_fst(replace(lexicon, arcs=arcs), kaldi / "L_disambig.fst")
    with pytest.raises(wfst.InputError, match="porta"):
        lang_parts(kaldi)


def test_a_word_that_sounds_like_silence_verifies(pynini, kaldi):
    """`fecha` is only the silence phone, with no #1, as Kaldi leaves `<unk> SIL`."""
    words, phones = (wfst.read_symbols(kaldi / f"{n}.txt") for n in ("words", "phones"))
    silence, word = (
        phones[(kaldi / "phones/optional_silence.txt").read_text().strip()],
        words["fecha"],
    )
    for name in ("L.fst", "L_disambig.fst"):
        lexicon = wfst.to_pynini(wfst.read_fst(kaldi / name))
        lexicon.add_arc(1, pynini.Arc(silence, word, 1.0, 1))
        wfst.write_fst(wfst.from_pynini(lexicon.arcsort("olabel")), kaldi / name)
    (kaldi / "G.fst").write_text(f"0 0 {word} {word} 1\n0\n")
    assert not lang_parts(kaldi).LG.arcs["ilabel"].all()
    assert {check.status for check in wfst.verify(kaldi).checks} == {"passed", "skipped"}


def test_tables_in_a_code_page(command, kaldi):
    words = (kaldi / "words.txt").read_text().replace("porta", "portão")
    (kaldi / "words.txt").write_text(words, encoding="cp1252")
    assert "--encoding" in command("verify kaldi", 1).stdout
    command("verify kaldi --encoding cp1252")
    assert "portão" in lang_parts(kaldi, "cp1252").words


def test_the_drop_ins_leave_other_folders_and_files_alone(kaldi, write):
    mine = write("mine", "graph/words.txt")
    assert "did not make" in tool("format_lm", kaldi, MADE / "lm.arpa", "-", mine.parent, status=1)
    recording = write("mine", "kaldi/phones/recording.wav")
    cut(kaldi / "words.txt", 8)
    assert "earlier words.txt" in tool("prepare_lang", ROOT / "lexicons/dict", "<unk>", "-", kaldi)
    assert mine.read_text() == recording.read_text() == "mine"


def test_a_g_that_was_swapped_into_our_directory(lang_dir, demo_lang):
    finals = demo_lang.G.finals + 1
    wfst.write_fst(replace(demo_lang.G, finals=finals), lang_dir / "G.fst")
    with pytest.raises(wfst.InputError, match="has changed"):
        lang_parts(lang_dir)
    (lang_dir / "manifest.json").unlink()
    expected = replace(demo_lang.LG, finals=demo_lang.LG.finals + 1)
    assert_same_relation(lang_parts(lang_dir).LG, expected)


def chinese_recipe(write, encoding):
    """GBK's second bytes here include 0x5C and 0xA0, a backslash and a Latin-1 space."""
    lexicon = "<UNK> SIL\n中 zh ong\n乗 ch eng\n啊 a\n仩 ch a\n"
    files = {"lexicon": lexicon, "nonsilence_phones": "a\nch\neng\nong\nzh\n"}
    for name, text in (files | {"silence_phones": "SIL\n", "optional_silence": "SIL\n"}).items():
        folder = write(text.encode(encoding), f"dict/{name}.txt").parent
    rows = "".join(f"-0.8\t{word}\n" for word in ("<s>", "</s>", "<unk>", "中", "乗", "啊", "外"))
    arpa = f"\\data\\\nngram 1=7\n\n\\1-grams:\n{rows}\n\\end\\\n"
    return folder, write(arpa.encode(encoding), "lm.arpa")


@pytest.mark.parametrize("encoding", ["gbk", "utf-8"])
def test_the_drop_ins_keep_any_bytes_in_kaldis_order(write, tmp_path, encoding):
    (source, arpa), lang = chinese_recipe(write, encoding), tmp_path / "lang"
    assert "invisible" not in tool("prepare_lang", source, "<UNK>", "-", lang)
    said = tool("format_lm", lang, arpa, "-", lang)
    assert "<unk> as <UNK>" in said
    assert ("\\xcd\\xe2" if encoding == "gbk" else "外") in said
    words = sorted(word.encode(encoding) for word in ("<UNK>", "中", "乗", "啊", "仩"))
    rows = (lang / "words.txt").read_bytes().split(b"\n")
    assert rows[1:6] == [b"%s %d" % (word, label) for label, word in enumerate(words, 1)]
    assert (lang / "missing_words.txt").read_bytes() == "外\n".encode(encoding)
    read = {
        words[label - 1].decode(encoding) for label in wfst.read_fst(lang / "G.fst").arcs["olabel"]
    }
    assert read == {"<UNK>", "中", "乗", "啊"}
    assert wfst.verify(lang, encoding=encoding, samples=20).ok


def test_prepare_lang_takes_a_config_and_more_disambiguation_symbols(write, tmp_path):
    (source, _), lang = chinese_recipe(write, "utf-8"), tmp_path / "lang"
    config = write("# ours\nnum_extra_phone_disambig_syms=3 # three\nnum_sil_states='3'\n", "conf")
    tool("prepare_lang", "--config", config, "--num-sil-states", "4", source, "<UNK>", "-", lang)
    assert (lang / "phones/disambig.txt").read_text().split() == ["#0", "#1", "#2", "#3"]
    assert "<State> 4 </State>" in (lang / "topo").read_text()
    used = wfst.read_fst(lang / "L_disambig.fst").arcs["ilabel"]
    assert wfst.read_symbols(lang / "phones.txt")["#3"] in used
