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
