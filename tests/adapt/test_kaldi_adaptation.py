"""Adaptation that ends in a Kaldi model's graph."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.support import ROOT
from tests.support.logs import warned
from tests.support.monophones import PHONES, scores_of, write_model

ADD = "adapt add-words lexicon.txt lm.arpa new.txt --kaldi-model model"


@pytest.fixture(autouse=True)
def _inputs(command, write):
    write("ab a b\nba b a\nca c a\nbc b c\n", "lexicon.txt"), write("cab = c a b\n", "new.txt")
    text = [["ab", "ba", "ca"], ["ca", "ab", "bc"]]
    wfst.write_grammar(wfst.train_ngram(text, smoothing="witten-bell"), "lm.arpa")
    write_model("model")


def decoded(graph, phones):
    return list(wfst.Decoder(graph).decode(scores_of(phones)).words)


def test_added_words_are_decoded_and_all_numbers_stay(command, write, caplog):
    command(f"{ADD} -o one"), write("acc = a c c\n", "more.txt")
    command("adapt add-words one/lexicon.txt one/lm.arpa more.txt --kaldi-model model -o two")
    one, two = (wfst.read_graph(f"{name}/graph") for name in ("one", "two"))
    assert decoded(two, "c a b a c c b a") == ["cab", "acc", "ba"] and not warned(caplog)
    assert [*two.words.items()] == [*one.words.items(), ("acc", len(one.words))]
    assert [*wfst.read_symbols("two/graph/phones.txt")][: len(PHONES)] == PHONES
    command("graph kaldi two/lang model --self-loop-scale 1 -o direct")
    assert Path("direct/HCLG.fst").read_bytes() == Path("two/graph/HCLG.fst").read_bytes()
    command(f"{ADD} --lookahead -o one")
    assert {path.name for path in Path("one/graph").glob("*.fst")} == {"HCLr.fst", "Gr.fst"}


def test_a_folder_that_was_adapted_without_the_model_takes_its_phone_numbers(command, write):
    command("adapt add-words lexicon.txt lm.arpa new.txt -o one"), write("acc = a c c", "more.txt")
    command("adapt add-words one/lexicon.txt one/lm.arpa more.txt --kaldi-model model -o two")
    write("cc = c c", "more.txt")
    command("adapt add-words two/lexicon.txt two/lm.arpa more.txt --kaldi-model model -o two")
    assert decoded(wfst.read_graph("two/graph"), "c a b a c c c c") == ["cab", "acc", "cc"]


def test_in_memory():
    old = wfst.read_lexicon("lexicon.txt"), wfst.read_grammar("lm.arpa")
    new, model = (
        wfst.add_words(*old, wfst.read_new_words("new.txt")),
        wfst.read_kaldi_model("model"),
    )
    lang = wfst.compile_lang(*old, phones=model.phones, position_dependent=False, sil_prob=0.2)
    assert decoded(wfst.adapted_graph(*new, "model"), "c a b") == ["cab"]
    graph = wfst.adapted_graph(*new, model, lang=lang)
    assert decoded(graph, "c a b") == ["cab"] and graph.words["cab"] == len(lang.words)


def test_a_lang_that_kaldi_made_gives_the_numbers(command, write):
    made = shutil.copytree(ROOT / "tests/graph/lang/kaldi-made", "made")
    rows = map(str.split, Path(made, "lang/phones/align_lexicon.txt").read_text().splitlines())
    entries = [(row[0], [p[:-2] for p in row[2:]]) for row in rows if row[0] != "<eps>"]
    wfst.write_lexicon(wfst.Lexicon.from_entries(entries), "lexicon.txt")
    write(f"novel = {' '.join(entries[-1][1] * 2)}\n", "new.txt")
    command("adapt add-words lexicon.txt made/lm.arpa new.txt --lang made/lang -o new")
    for name in ("phones.txt", "words.txt"):
        old, new = (wfst.read_symbols(f"{folder}/lang/{name}") for folder in (made, "new"))
        assert all(new[symbol] == label for symbol, label in old.items() if symbol[0] != "#")
    for name in ("oov.txt", "phones/optional_silence.txt"):
        assert Path("new/lang", name).read_text() == Path(made, "lang", name).read_text()


def test_a_story_is_decoded_again(command, write):
    write("u1 ab ca\n", "first"), np.savez("scores.npz", u1=scores_of("a b c c b"))
    write("ab ccb ca\n" * 3, "2010-03-01.txt"), write("ba bc\n", "2010-03-02.txt")
    write(Path("lexicon.txt").read_text() + "ccb c c b\n", "lexicon.txt")
    command("adapt index 2010-03-01.txt 2010-03-02.txt -o index")
    story = "adapt story lexicon.txt lm.arpa index first --kaldi-model model --scores scores.npz"
    command(f"{story} -o story")
    assert Path("story/hypotheses.txt").read_text() == "u1 ab ccb\n"
    assert "--lookahead leaves out" in command(f"{story} --lookahead -o story", 2).stderr
    assert "no effect with" in command(f"{story} --tokens first -o story", 2).stderr


def test_what_is_lacking_is_named(command):
    without = ADD.replace("--kaldi-model model", "--remove-oov")
    assert "no effect without --kaldi-model" in command(f"{without} -o new", 2).stderr
    Path("model/phones.txt").unlink()
    assert "directory as --lang" in command(f"{ADD} -o new", 1).stderr
    Path("model/tree").unlink()
    assert "has no tree" in command(f"{ADD} -o new", 1).stderr and not Path("new").exists()


def test_a_new_word_may_have_a_phone_that_no_word_has_yet(command, write):
    write("ab a b\nba b a\nca a\nbc b\n", "lexicon.txt")
    command(f"{ADD} -o one")
    assert decoded(wfst.read_graph("one/graph"), "c a b") == ["cab"]
    without = ADD.replace(" --kaldi-model model", "")
    command(f"{without} --lang one/lang -o two")
    assert "no phone c" in command(f"{without} -o three", 1).stderr
    write(Path("lexicon.txt").read_text(), "dict/lexicon.txt")
    write("a\nb\nc\n", "dict/nonsilence_phones.txt")
    write("SIL\n", "dict/silence_phones.txt"), write("SIL\n", "dict/optional_silence.txt")
    command("adapt add-words dict lm.arpa new.txt -o three")
    assert ("cab", ("c", "a", "b"), 1) in wfst.read_lexicon("three/dict")
