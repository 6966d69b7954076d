"""A phone language model as the unknown word's pronunciation."""

import itertools
import math
import random
import shutil
from dataclasses import replace

import numpy as np
import pytest

import wfst
from tests.support import ROOT
from tests.support.reference import assert_same_relation
from wfst.fst.algorithms import keep_arcs
from wfst.graph.compose.general import compose_generally
from wfst.graph.lang.kaldi_lang import KaldiLang
from wfst.graph.lexicon.unk_model import split_from_l

MADE = ROOT / "tests/graph/lang/kaldi-made"
UNK_FST = (MADE / "unk_fst.txt").read_text()
#: More arcs, which force the general route, and lead back to the start and out of it by back-off.
AMBIGUITY = "2 5 6_E 6_E 1\n1 0 a_I a_I 9\n0 3 #1 <eps> 9\n"
SILENCE = ("none", "uniform", "per word")


def prepare(folder, unk_fst, silence="uniform", position_dependent=True):
    ignored = shutil.ignore_patterns("*silprob*") if silence != "per word" else None
    source = shutil.copytree(ROOT / "lexicons/dict", folder / "dict", ignore=ignored)
    (folder / "unk_fst.txt").write_text(unk_fst)
    wfst.prepare_lang(
        wfst.read_lexicon(source),
        "<unk>",
        folder / "lang",
        unk_fst=folder / "unk_fst.txt",
        sil_prob=0 if silence == "none" else 0.5,
        position_dependent=position_dependent,
    )
    return folder / "lang"


def suffixed(text, position_dependent):
    for suffix in () if position_dependent else ("_B", "_I", "_E", "_S"):
        text = text.replace(suffix, "")
    return text


def random_model(rng):
    """Deterministic, with loops, several final states, and arcs back to the start."""
    rows = [(0, 1, "p_B"), (1, 2, "#1"), (2, 3, "u_E")]
    for state in range(4):
        rows += [(state, rng.randrange(4), p) for p in rng.sample(["a_I", "r_E", "6_S", "l_B"], 2)]
    arcs = "".join(f"{a} {b} {phone} {phone} {rng.uniform(0, 3):.2f}\n" for a, b, phone in rows)
    return arcs + "".join(f"{state} {rng.random():.2f}\n" for state in {3, rng.randint(1, 3)})


def test_l_is_what_kaldi_made(pynini, tmp_path, trigrams):
    lang = prepare(tmp_path, UNK_FST, "per word")
    ours, kaldis = (
        pynini.Fst.read(str(path)) for path in (lang / "L_disambig.fst", MADE / "L_unk.fst")
    )
    assert pynini.isomorphic(ours, kaldis, delta=1e-4)
    assert "<unk> <unk> #1 #2 #3\n" in (lang / "phones/align_lexicon.txt").read_text()
    wfst.format_lm(lang, trigrams, lang)
    shutil.copy(MADE / "L_unk.fst", lang / "L_disambig.fst")
    g = (theirs := KaldiLang(lang)).read_g()
    assert theirs._labelled_lexicon(g)
    assert_same_relation(theirs.compose(g), wfst.read_fst(lang / "LG.fst"))


@pytest.mark.parametrize(("silence", "suffixes"), list(itertools.product(SILENCE, [True, False])))
def test_the_direct_route_is_exact(pynini, tmp_path, trigrams, silence, suffixes):
    model = suffixed(random_model(random.Random(f"{silence} {suffixes}")), suffixes)
    wfst.format_lm(folder := prepare(tmp_path, model, silence, suffixes), trigrams, folder)
    g = (lang := KaldiLang(folder)).read_g()
    assert lang._labelled_lexicon(g)
    assert_same_relation(wfst.read_fst(folder / "LG.fst"), compose_generally(lang.lexicon, g))
    assert wfst.verify(folder, samples=20).ok


def test_an_ambiguous_model_takes_the_general_route(pynini, tmp_path, trigrams):
    model = "0 1 a_S a_S 1\n0 2 a_S a_S 1\n1\n2\n"
    wfst.format_lm(folder := prepare(tmp_path / "two", model), trigrams, folder)
    summed = f"0 1 a_S a_S {1 - math.log(2)}\n1\n"
    wfst.format_lm(other := prepare(tmp_path / "one", summed), trigrams, other)
    assert_same_relation(*(wfst.read_fst(lang / "LG.fst") for lang in (folder, other)))


def test_a_model_that_is_not_enclosed_stays_in_l(tmp_path):
    lang = KaldiLang(prepare(tmp_path, UNK_FST))
    inside, outside = lang.lexicon.arcs["ilabel"] == lang.phones["6_E"], 1
    inside &= lang.lexicon.arcs["target"] == lang.lexicon.num_states - 1
    [index] = np.flatnonzero(inside)
    assert split_from_l(lang.lexicon, lang.phones)[1] is not None
    entering = np.flatnonzero(lang.lexicon.arcs["olabel"] == lang.words["porta"])[0]
    for field, place, value in (
        ("olabel", index, lang.words["luz"]),
        ("target", index, outside),
        ("target", entering, lang.lexicon.num_states - 1),
    ):
        arcs = lang.lexicon.arcs.copy()
        arcs[field][place] = value
        assert split_from_l(replace(lang.lexicon, arcs=arcs), lang.phones)[1] is None
    unclosed = keep_arcs(lang.lexicon, lang.lexicon.arcs["ilabel"] != lang.phones["#3"])
    assert split_from_l(unclosed, lang.phones)[1] is None


@pytest.mark.parametrize(("silence", "suffixes"), list(itertools.product(SILENCE, [True, False])))
@pytest.mark.parametrize(("context", "more"), [("1 0", ""), ("3 1", ""), ("3 1", AMBIGUITY)])
def test_words_keep_their_times(
    pynini, tmp_path, trigrams, monophones, silence, suffixes, context, more
):
    lang = prepare(tmp_path, suffixed(UNK_FST + more, suffixes), silence, suffixes)
    wfst.format_lm(lang, trigrams, lang)
    said = [("<unk>", "p_B a_I r_I a_I 6_E"), ("por", "p_B u_I r_E"), ("<unk>", "p_B r_I 6_E")]
    said += [("abre", "a_B b_I r_I @_E"), ("<unk>", "p_B a_I 6_E")]
    graph, table = (
        wfst.kaldi_graph(lang, monophones(lang, context=context)),
        wfst.read_symbols(lang / "phones.txt"),
    )
    phones = [table[phone] for _, text in said for phone in suffixed(text, suffixes).split()]
    scores = np.full((2 * len(phones), graph.columns), -1000, np.float32)
    scores[np.arange(len(scores)), np.repeat(phones, 2) - 1] = 0
    found = wfst.Decoder(graph, beam=100).decode(scores).timed_words
    ends = np.cumsum([0] + [2 * len(text.split()) for _, text in said]).tolist()
    expected = [(word, *ends[n : n + 2]) for n, (word, _) in enumerate(said)]
    assert [(w.word, round(100 * w.start), round(100 * w.end)) for w in found] == expected


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("0 1 a a\n1\n", "phones lack a"),
        ("0 1 a_S a_S\n", "no complete path"),
        ("", "unk_fst.txt"),
        ("0 1 #1 <eps>\n0 1 a_S a_S\n1\n", "path with no phone"),
        ("0 1 a_S a_S\n1 2 #3 <eps>\n2\n", "#3 ends"),
        ("0 1 a_S a_S 1\n1 2 a_S a_S heavy\n2\n", "heavy"),
    ],
)
def test_a_wrong_model_is_refused(tmp_path, model, message):
    with pytest.raises(wfst.InputError, match=message):
        prepare(tmp_path, model)
    assert not (tmp_path / "lang").exists()


def test_homophones_start_at_4_and_the_word_has_one_entry(tmp_path, write):
    model = wfst.read_fst(write("0 1 a_S a_S\n1\n"))
    entries = [("<unk>", "SPN"), ("ah", "a"), ("aah", "a")]
    wfst.prepare_lang(wfst.Lexicon.from_entries(entries), "<unk>", tmp_path / "l", unk_fst=model)
    assert (tmp_path / "l/phones/disambig.txt").read_text().split() == [f"#{n}" for n in range(7)]
    lexicon = wfst.Lexicon.from_entries([*entries, ("<unk>", "a a")])
    with pytest.raises(wfst.InputError, match="has 2 of them"):
        wfst.prepare_lang(lexicon, "<unk>", tmp_path / "l", unk_fst=model)
