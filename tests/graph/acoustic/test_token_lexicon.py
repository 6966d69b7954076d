"""Lexicons in a CTC model's letters and word pieces."""

import json
import random
import string
import unicodedata

import pytest
import sentencepiece

import wfst
from tests.support import ROOT
from tests.support.logs import warned

TEXT = ROOT / "grammars/example/train.txt"


def spelled(words, tokens, **options):
    return {e.word: " ".join(e.phones) for e in wfst.token_lexicon(words, tokens, **options)}


@pytest.mark.parametrize(
    ("tokens", "word", "units"),
    [
        ("| D O G S '", "dog's", "D O G ' S |"),
        ("| D O G S '", "Dog\u2019s", "D O G ' S |"),
        ("<space> <wb> d o g s", "DOG'S", "d o g s <wb>"),
        ("d o g s", "dog-s.", "d o g s"),
        ("| d D o O", "Do", "D o |"),
        ("| S T R A ß E", "straße", "S T R A ß E |"),
        ("| S T R A E", "straße", "S T R A S S E |"),
        ("| p é", unicodedata.normalize("NFD", "PÉ"), "p é |"),
        ("| p e \u0301", "pé", "p e \u0301 |"),
        ("| c h ch a", "chac", "ch a c |"),
        ("| [NOISE] n o i s e", "[noise]", "[NOISE] |"),
        ("▁ d o g", "dog", "▁ d o g"),
        ("| ▁d o g", "DOG", "▁d o g"),
        ("d do dog ##o ##g ##s ##gs", "dogs", "dog ##s"),
        ("d@@ o@@ g@@ g", "dog", "d@@ o@@ g"),
        ("d o g g</w>", "dog", "d o g</w>"),
        ("d o g g▁", "dog", "d o g▁"),
        ("▁A B 中 文", "中文", "中 文"),
    ],
)
def test_a_word_is_spelled_as_the_model_writes_it(tokens, word, units, caplog):
    assert spelled([word, "<s>", "<unk>", "$contact"], ["<pad>", *tokens.split()]) == {word: units}
    assert not warned(caplog)


def test_a_space_is_a_separator():
    assert spelled(["a"], {"<pad>": 0, " ": 1, "a": 2}) == {"a": "a <space>"}


def test_unspellable_words_get_one_summary(caplog):
    assert list(spelled(["ab", "a&b", "b2", "é", "[a]", "-"], ["<pad>", "|", "a", "b"])) == ["ab"]
    [line] = warned(caplog).splitlines()
    assert "left out 5 words" in line and "a&b" in line
    with pytest.raises(wfst.InputError, match="no word can be spelled"):
        spelled(["xyz"], ["<pad>", "|", "a"])


def test_a_model_of_phones_is_noticed(caplog):
    spelled(["cat"], ["<blk>", *"catəʃʊɹ"])
    assert "phones and not letters" in warned(caplog)


def test_pieces_with_no_scores_are_cut_longest_first_with_a_warning(caplog):
    tokens = ["<blk>", "▁a", "▁ab", "▁abc", "b", "cd"]
    assert spelled(["abb", "abcd"], tokens) == {"abb": "▁ab b", "abcd": "▁ab cd"}
    assert "`pieces`" in warned(caplog)


def test_a_unigram_tokenizer_json_has_scores(write, caplog):
    vocabulary = [["<pad>", 0], ["▁ab", -9.5], ["▁a", -1.5], ["b", -1.5]]
    file = write(json.dumps({"model": {"vocab": vocabulary}}), "tokenizer.json")
    assert spelled(["ab"], file) == {"ab": "▁a b"} and not warned(caplog)


def trained(folder, kind, **options):
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(TEXT.read_text().lower().splitlines()),
        model_prefix=str(folder / kind), model_type=kind, vocab_size=90, num_threads=1,
        user_defined_symbols=["<blk>"], minloglevel=2, **options,
    )  # fmt: skip
    return folder / f"{kind}.model", folder / f"{kind}.vocab"


@pytest.mark.parametrize("kind", ["bpe", "unigram"])
@pytest.mark.parametrize("marks_first", [True, False])
def test_pieces_are_those_that_sentencepiece_gives_in_a_sentence(
    kind, marks_first, tmp_path, caplog
):
    model, vocabulary = trained(tmp_path, kind, add_dummy_prefix=marks_first)
    words = sorted({word for word in TEXT.read_text().lower().split() if word.isalpha()})
    words = [word for word in words if word.isascii()]
    random.Random(0).shuffle(words)
    theirs = sentencepiece.SentencePieceProcessor(model_file=str(model))
    for options in ({"pieces": model}, {}):
        ours = spelled(map(str.upper, words), vocabulary, **options)
        known = [word for word in words if word.upper() in ours]
        assert len(known) > 0.9 * len(words)
        expected = theirs.encode(" ".join(["a", *known]), out_type=str)[1:]
        assert " ".join(ours[word.upper()] for word in known).split() == expected
    assert "longest" not in warned(caplog)


def test_a_wrong_sentencepiece_model_is_refused(tmp_path):
    model, vocabulary = trained(tmp_path, "bpe")
    with pytest.raises(wfst.InputError, match="is not a SentencePiece model"):
        spelled(["a"], vocabulary, pieces=vocabulary)
    with pytest.raises(wfst.InputError, match="the tokeniser that the model was trained with"):
        spelled(["a"], ["<blk>", "▁", *string.ascii_lowercase], pieces=model)


def test_the_command_spells_a_grammar_and_its_slots(command, write, tmp_path):
    write(json.dumps({t: n for n, t in enumerate(["<pad>", "|", *"ABCLO"])}), "vocab.json")
    write("call $contact\n", "text.txt")
    write("bo\n", "names.txt")
    command("lm train text.txt --smoothing witten-bell -o lm.arpa")
    command("lexicon tokens lm.arpa --tokens vocab.json --slot contact=names.txt -o letters.txt")
    lines = (tmp_path / "letters.txt").read_text().splitlines()
    assert [line.split() for line in lines] == [["bo", *"BO|"], ["call", *"CALL|"]]
