import pytest

import wfst
from wfst.adapt.vocabulary import ranked_words
from wfst.text.corpus import as_corpus


def text(**counts):
    return [[word] * count for word, count in counts.items()]


def test_plain_frequency_adds_counts_and_the_paper_averages_frequencies():
    large, small = text(a=50, b=30, c=20), text(d=2, c=1)
    assert wfst.select_vocabulary([large, small], 3) == ["a", "b", "c"]
    # Witten-Bell: a is 50/103 + 0.5/5, d is 0.5/103 + 2/5, c is 20/103 + 1/5, b is 30/103 + 0.5/5.
    assert ranked_words([as_corpus(large), as_corpus(small)]) == ["a", "d", "c", "b"]


def test_quotas_on_paper(treebank):
    general = text(casa=90, nação=80, razão=70, paixão=60, falo=9, vou=8, foi=7, bom=5, de=1)
    spoken = text(falo=1, vou=1, foi=1, casa=1)
    options = {"tagged": treebank.tagged, "in_domain": spoken}
    assert wfst.select_vocabulary([general], 5) == ["casa", "nação", "razão", "paixão", "falo"]
    # The function word is always in. Three quarters of the rest are verbs, as in the spoken text.
    assert wfst.select_vocabulary([general], 5, **options) == ["casa", "falo", "vou", "foi", "de"]
    for size in range(1, 12):
        assert len(set(wfst.select_vocabulary([general], size, **options))) == min(size, 9)


def test_a_word_of_two_classes_leaves_room_for_another(treebank):
    general = text(canto=9, casa=8, falo=7, razão=6, vou=5)
    chosen = wfst.select_vocabulary([general], 3, tagged=treebank.tagged, in_domain=text(canto=1))
    assert chosen == ["canto", "casa", "falo"]


def test_the_forms_of_a_storys_verbs(treebank):
    words = ["foi", "falas", "cantavam", "pulavam", "pulava", "casa", "canto"]
    assert wfst.verb_forms([["vou", "casa"]], words, treebank.tagged) == ["foi"]
    # The treebank has neither of these verbs' forms. Their endings give their lemmas.
    found = wfst.verb_forms([["cantas", "pulava"]], words, treebank.tagged)
    assert found == ["cantavam", "canto", "pulava", "pulavam"]
    with pytest.raises(wfst.InputError, match="no lemmas"):
        wfst.verb_forms([["vou"]], words, wfst.read_tagged(treebank.path))


def test_oovs_by_class(treebank):
    story = text(de=4, falava=3, foi=1, paixão=1, casa=1)
    facts = wfst.oov_analysis(["de", "casa", "falo"], story, tagged=treebank.tagged)
    assert (facts["oovs"], facts["oov_rate"], facts["oov_types"]) == (5, 0.5, 3)
    assert facts["classes"]["verbs"] == {"oovs": 4, "share_of_words": 0.4, "share_of_oovs": 0.8}
    assert (facts["classes"]["names"]["oovs"], facts["verb_oovs_of_known_lemmas"]) == (1, 0.75)


def test_growth_curves():
    words = [f"w{n // 3}" for n in range(45)] + ["w14"]
    curves = wfst.vocabulary_growth([words], test=text(w14=1, w9=1, new=2))
    assert [(*row.values(),) for row in curves["growth"]] == [(10, 4), (20, 7), (46, 15)]
    assert [(*row.values(),) for row in curves["coverage"]] == [(10, 0.75), (15, 0.5)]


def test_classes_and_lemmas_of_unseen_words_in_bosque(shared):
    from wfst.adapt.morphology import Morphology

    train, test = (
        wfst.read_tagged(shared / f"data/pt/bosque-{name}.conllu.gz", ["pos", "lemma"])
        for name in ("train", "test")
    )
    morphology, seen = Morphology(train), set(train.corpus.vocabulary)
    new = [(w, *tags) for sentence in test for w, tags in sentence if w not in seen]
    verbs = [(word, lemma) for word, tag, lemma in new if tag == "VERB"]
    nouns = [word for word, tag, _ in new if tag in ("NOUN", "PROPN")]
    assert sum(morphology.lemmas(word) == {lemma} for word, lemma in verbs) > 0.65 * len(verbs)
    assert sum(morphology.classes(word) == ["names"] for word in nouns) > 0.75 * len(nouns)
