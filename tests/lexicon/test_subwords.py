import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wfst
from tests.support.reference import arc_lists, assert_same_relation, count_distinct_states

TEXT = ["необходимое условие", "необходимого условия", "где-нибудь дом"]


def split(text, language="ru", **options):
    return " ".join(wfst.SubwordSplitter(language, **options).split(text.split()))


def test_the_thesiss_examples():
    assert split("необходимое условие") == "необходим ~ое услов ~ие"
    assert split("необходимого условия") == "необходим ~ого услов ~ия"
    assert split("жёлто-серый") == "жёлт ~о ~-сер ~ый"
    assert split("что-то дома", null_endings=True) == "что ~# _то ~# дом ~а"


def test_the_stem_keeps_the_words_own_spelling():
    assert split("Ёлками <unk>") == "Ёлк ~ами <unk>"
    assert split("informações", "pt-PT") == "inform ~ações"
    with pytest.raises(wfst.InputError, match="no stemmer"):
        split("a", "klingon")


PIECES = [
    "дом",
    "ами",
    "ё",
    "И",
    "İ",
    "ß",
    "-",
    "~",
    "_",
    "#",
    "0",
    "\\",
    "<unk>",
    "</s>",
    "ção",
    "'s",
]
WORDS = st.lists(st.sampled_from(PIECES), min_size=1, max_size=5).map("".join)


@pytest.mark.parametrize("language", ["ru", "pt", "en"])
@given(words=st.lists(WORDS, max_size=30), null_endings=st.booleans())
def test_joining_undoes_splitting(language, words, null_endings):
    units = wfst.SubwordSplitter(language, null_endings=null_endings).split(words)
    assert wfst.join_subwords(units) == words


def test_a_stray_ending_is_kept():
    assert wfst.join_subwords(["~ое", "<unk>", "~-то", "~#"]) == ["ое", "<unk>", "то"]


def test_graphemes(caplog):
    lexicon = wfst.graphemic_lexicon(["Где", "~-то", "d'água", "<s>", "…"])
    assert [(e.word, "".join(e.phones)) for e in lexicon] == [
        ("d'água", "d'água"),
        ("~-то", "то"),
        ("Где", "где"),
    ]
    assert "1 word with no letters" in caplog.text


@pytest.mark.parametrize("position_dependent", [False, True])
@pytest.mark.parametrize("train", [wfst.train_ngram, wfst.train_word_pair])
def test_silence_comes_only_between_words(pynini, tmp_path, train, position_dependent):
    grammar = train([split(line).split() for line in TEXT])
    lexicon = wfst.graphemic_lexicon(grammar.vocabulary)
    options = {"subwords": True, "sil_prob": 0.2, "position_dependent": position_dependent}
    lang = wfst.compile_lang(lexicon, grammar, **options)
    assert_same_relation(
        lang.LG, wfst.compile_lang(lexicon, grammar, method="general", **options).LG
    )
    assert lang.LG.num_states == count_distinct_states(lang.LG)
    lang.write(tmp_path / "lang")
    assert {c.status for c in wfst.verify(tmp_path / "lang", grammar=grammar).checks} == {"passed"}

    labels = [lang.words[unit] for unit in split(TEXT[0]).split()]
    arcs, found = arc_lists(lang.L), {}
    waiting = [(lang.L.start, 0, (), 0.0)]
    while waiting:
        state, done, pauses, cost = waiting.pop()
        if done == len(labels) and lang.L.finals[state] < math.inf:
            found[pauses] = math.exp(-cost)
        for phone, word, weight, target in arcs[state]:
            if word == 0 or [word] == labels[done : done + 1]:
                pause = (done,) * (phone == lang.phones["SIL"])
                waiting.append((target, done + bool(word), pauses + pause, cost + weight))
    assert {place for pauses in found for place in pauses} == {0, 2, 4}
    assert found == pytest.approx({p: 0.2 ** len(p) * 0.8 ** (3 - len(p)) for p in found})
    assert len(found) == 8


def test_null_endings_cannot_be_searched():
    grammar = wfst.train_ngram([split(TEXT[2], null_endings=True).split()])
    with pytest.raises(wfst.InputError, match="`null_endings`"):
        wfst.compile_lang(wfst.graphemic_lexicon(grammar.vocabulary), grammar, subwords=True)
