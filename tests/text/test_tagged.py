import pytest

import wfst

CONLLU = """\
1-2\tDa\t_\t_\t_\t_\t_\t_\t_\t_
1\tDe\tde\tADP\t_\t_\t_\t_\t_\t_
2\ta\to\tDET\t_\tGender=Fem\t_\t_\t_\t_
3\tcasa\tcasa\tNOUN\t_\tGender=Fem\t_\t_\t_\tMine=yes
4\t.\t.\tPUNCT\t_\t_\t_\t_\t_\t_

"""


def test_a_contraction_joins_its_parts_tags(write, tmp_path):
    factors = ["pos", "Gender", "mine"]
    expected = [[("da", ("ADP+DET", "Fem", "_")), ("casa", ("NOUN", "Fem", "yes"))]]
    tagged = wfst.read_tagged(write(CONLLU), factors)
    wfst.write_tagged(tagged, tmp_path / "again")
    assert list(tagged) == list(wfst.read_tagged(tmp_path / "again", factors)) == expected


def test_treetagger_sentences_end_at_a_full_stop_or_a_mark(write):
    text = "<s>\nO\tDET\to\nmar\tNOM\tmar\n.\tSENT\t.\nVem\tV\t<unknown>\n</s>\nJá\tADV\tjá\n"
    assert list(wfst.read_tagged(write(text)).corpus) == [["o", "mar"], ["vem"], ["já"]]


@pytest.mark.parametrize(
    ("text", "message"), [(CONLLU, "no word has the factor"), ("o mar\n", "wfst lm tag")]
)
def test_missing_tags_are_explained(write, text, message):
    with pytest.raises(wfst.InputError, match=message):
        wfst.read_tagged(write(text), ["pos", "case"])


def test_features_are_written_as_ud_spells_and_sorts_them(write, tmp_path):
    features = "NumType=Card|Number=Sing|Number[psor]=Plur|OwnThing=Yes"
    text = f"1\tDois\tdois\tNUM\t_\t{features}\t_\t_\t_\tLang=pt\n"
    factors = ["pos", "ownthing", "numtype", "lang", "number[psor]", "lemma", "number"]
    wfst.write_grammar(wfst.train_hybrid(wfst.read_tagged(write(text), factors)), tmp_path / "m")
    wfst.write_tagged(wfst.tag(wfst.read_grammar(tmp_path / "m"), [["dois"]]), tmp_path / "out")
    assert (tmp_path / "out").read_text() == (
        "# sent_id = 1\n# text = dois\n1\tdois\tdois\tNUM\t_\t"
        "Number=Sing|Number[psor]=Plur|NumType=Card|OwnThing=Yes\t_\t_\t_\tLang=pt\n\n"
    )


def test_names_that_were_never_spelled_get_the_usual_capitals(write, tmp_path):
    factors = ["verbform", "case", "prontype"]
    tagged = wfst.read_tagged(write("a\tFin\tNom\tPrs\n"), factors, columns=["word", *factors])
    wfst.write_tagged(tagged, tmp_path / "out")
    assert "\tCase=Nom|PronType=Prs|VerbForm=Fin\t" in (tmp_path / "out").read_text()


@pytest.mark.parametrize(
    "text",
    [
        "# global.columns = ID FORM UPOS PARSEME:MWE\n# text = x\n"
        "1\tVai\tVERB\t1:VID\n2\t#lá\tADV\t*\n3\t.\tPUNCT\t*\n\n1\tSim\tINTJ\t*\n",
        "# global.columns = FORM PARSEME:MWE UPOS\n# text = x\n"
        "Vai\t1:VID\tVERB\n#lá\t*\tADV\n.\t*\tPUNCT\n\nSim\t*\tINTJ\n",
    ],
)
def test_conllu_plus(write, text):
    assert list(wfst.read_corpus(write(text))) == [["vai", "#lá"], ["sim"]]
    assert list(wfst.read_tagged(write(text), ["pos", "parseme_mwe"])) == [
        [("vai", ("VERB", "1:VID")), ("#lá", ("ADV", "*"))],
        [("sim", ("INTJ", "*"))],
    ]
    with pytest.raises(wfst.InputError, match="line 1: there is no FORM"):
        wfst.read_corpus(write(text.replace("FORM", "LEMMA")))


def test_sentences_in_memory_are_the_text_of_their_file(tmp_path):
    sentences = [[("Ana", ("N", "F")), ("vê", ("V", ""))], [], [("ri", ("V", "a|b"))]]
    (path := tmp_path / "text").write_text("Ana\tN\tF\nvê\tV\t_\n\nri\tV\ta|b\n")
    factors = ("pos", "gender")
    read = wfst.read_tagged(path, factors, columns=("word", *factors), lowercase=False)
    made = wfst.TaggedCorpus.from_sentences(iter(sentences), factors)
    assert (
        list(made)
        == list(read)
        == [
            [("Ana", ("N", "F")), ("vê", ("V", "_"))],
            [("ri", ("V", "a_b"))],
        ]
    )
    assert made.capitalised.tolist() == [True, False, False, False, False]


@pytest.mark.parametrize(
    "sentences", [[], [[("a", ("N", "F"))]], [[("a b", "N")]], [[("<s>", "N")]], [["word"]]]
)
def test_bad_sentences_in_memory(sentences):
    with pytest.raises(wfst.InputError):
        wfst.TaggedCorpus.from_sentences(sentences)
