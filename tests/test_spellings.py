"""Equivalent spellings are one word, and a spelling on which the inputs agree keeps its bytes."""

import itertools
import unicodedata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wfst
from wfst.spellings import ByWord, spelled_like, unified

# NFC takes the first two apart, reorders the third's marks, and composes the fourth.
WORDS = ["\u095b\u0930", "\u0986\u09df", "\u0631\u0628\u0651\u064e", "cafe\u0301", "up"]
NFC = [unicodedata.normalize("NFC", word) for word in WORDS]
PHONES = ["z a r", "a y", "r a b", "k a f e", "a p"]
FORMS = list(itertools.product([WORDS, NFC], repeat=2))
some_words = st.lists(st.sampled_from([*WORDS, *NFC, "\u212b", "\u00c5", "A\u030a"]), max_size=6)


def same(one, other):
    return unicodedata.normalize("NFD", one) == unicodedata.normalize("NFD", other)


def sentences(words):
    return [[words[n], words[m]] for n in range(5) for m in range(n + 1)]


def model_of(words):
    return wfst.train_ngram(sentences(words), order=2, smoothing="witten-bell")


@pytest.fixture
def lexicon_of(write):
    def lexicon_of(words):
        lines = map("{} {}\n".format, words, PHONES)
        return wfst.read_lexicon(write("".join(lines), "lexicon.txt"))

    return lexicon_of


@given(some_words, some_words)
def test_the_rule_against_brute_force(words, others):
    result = unified(words)
    assert all(map(same, words, result)) and set(result) <= set(words)
    assert all(a == b for a in result for b in result if same(a, b))
    numbers = ByWord((word, number) for number, word in enumerate(others))
    for word, found in zip(words, spelled_like(words, others), strict=True):
        is_known = any(same(word, other) for other in others)
        assert same(word, found) and (found in others) == is_known == (word in numbers)
        assert found == word or word not in others
        assert (number := numbers.get(word)) is None or same(others[number], word)
        assert numbers.get_all([word], None) == [number]


@pytest.mark.parametrize(("in_lexicon", "in_text"), FORMS)
def test_compiling(command, write, tmp_path, lexicon_of, in_lexicon, in_text):
    lexicon_of(in_lexicon)
    write("".join(" ".join(words) + "\n" for words in sentences(in_text)), "text")
    command("lm train text -o lm.arpa --lexicon lexicon.txt")
    assert command("compile lexicon.txt lm.arpa -o lang --json")["missing_words"] == 0
    command("verify lang --samples 20")
    written = (tmp_path / "lang/words.txt").read_text().split()[::2]
    expected = in_text if in_lexicon is in_text else NFC
    assert {word for word in written if word[0] not in "<#"} == set(expected)


@pytest.mark.parametrize(("in_table", "elsewhere"), FORMS)
def test_a_table_keeps_its_spellings(lexicon_of, in_table, elsewhere):
    table = wfst.SymbolTable({word: n for n, word in enumerate(["<eps>", *in_table])})
    lang = wfst.compile_lang(lexicon_of(elsewhere), model_of(elsewhere), words=table)
    assert [word for word in lang.words if word[0] not in "<#"] == in_table
    assert set(range(1, 6)) <= set(lang.G.arcs["olabel"].tolist())


@pytest.mark.parametrize(("one", "other"), FORMS)
def test_grammars_meet_other_inputs(lexicon_of, one, other):
    model, plain = model_of(one), model_of(list("abcde"))
    expected = plain.score(sentences("abcde"))
    assert model.score(sentences(other)) == pytest.approx(expected)
    assert model.step(model.start_state, other[0])[1] == plain.step(plain.start_state, "a")[1]
    mixed = wfst.mix([model, model_of(other)])
    assert len(mixed.vocabulary) == len(plain.vocabulary)
    assert mixed.score(sentences(one)) == pytest.approx(expected, abs=1e-4)
    limited = wfst.train_ngram(sentences(one), vocabulary=other, cues=other[:1])
    assert set(limited.vocabulary) == {*one, "<s>", "</s>", "<unk>"}
    assert wfst.oov_analysis(other, sentences(one))["oovs"] == 0
    assert len(wfst.select_vocabulary([sentences(one), sentences(other)], 100)) == 5
    assert wfst.lexicon_stats(lexicon_of(other), unigram=model)["weighted_words"] == 5
    network = wfst.lexicon_network(lexicon_of(other), unigram=model)
    assert {network.output_symbols[word] for word in other} <= set(network.arcs["olabel"].tolist())
    new = [wfst.NewWord("new", like=other[0], phones=("a",)), other[1]]
    lexicon, grown = wfst.add_words(lexicon_of(one), model, new)
    assert set(lexicon.words) == {*one, "new"}
    assert set(grown.vocabulary) == {*model.vocabulary, "new"}


@pytest.mark.parametrize(("one", "other"), FORMS[1:3])
def test_the_second_pass(lexicon_of, caplog, one, other):
    lexicon = lexicon_of(one)
    simulation = wfst.simulate(sentences(other)[:7], lexicon, noise=0.2)
    graph = wfst.hmm_graph(wfst.compile_lang(lexicon, model_of(one)), simulation.hmms)
    first, second = (
        [decoder.decode(scores) for scores in simulation.audio.values()]
        for decoder in (wfst.Decoder(graph, second_grammar=model_of(own)) for own in (one, other))
    )
    assert [list(result.words) for result in second] == sentences(one)[:7]
    assert np.allclose([r.cost for r in first], [r.cost for r in second], atol=1e-4)
    assert "lacks" not in caplog.text


def test_an_arpa_model_with_both_spellings(write, caplog):
    rows = "-99\t<s>\n-0.30103\t</s>\n-0.69897\te\u0301\n-0.52288\t\u00e9\n"
    path = write(f"\\data\\\nngram 1=4\n\\1-grams:\n{rows}\\end\\\n")
    model = wfst.read_grammar(path)
    assert model.vocabulary == ("</s>", "<s>", "\u00e9")
    assert 10 ** model.step(model.start_state, "\u00e9")[1] == pytest.approx(0.2 + 0.3, abs=1e-5)
    assert "joined the Unicode spellings of 1 word" in caplog.text
    table = wfst.SymbolTable({"e\u0301": 1, "\u00e9": 2})
    assert len(wfst.read_grammar(path, words=table).vocabulary) == 4


def test_a_symbol_table_keeps_both_spellings(write, tmp_path):
    table = wfst.read_symbols(write("<eps> 0\ne\u0301 1\n\u00e9 2\n"))
    fst = wfst.read_fst(write("0 1 1 2\n1\n"), acceptor=False).with_symbols(table, table)
    wfst.write_fst(fst, tmp_path / "a.fst", symbols=True)
    assert dict(wfst.read_fst(tmp_path / "a.fst").input_symbols) == dict(table)


def test_sub_words_are_cut_in_the_same_place():
    splitter = wfst.SubwordSplitter("ru")
    for word in ("зелёный", "йодом", "майской"):
        decomposed = unicodedata.normalize("NFD", word)
        expected = [unicodedata.normalize("NFD", unit) for unit in splitter.split([word])]
        assert splitter.split([decomposed]) == expected and len(expected) == 2


@pytest.mark.parametrize(
    ("name", "text", "read"),
    [
        ("lexicon", "a a\n\nb\u200bc b\n", wfst.read_lexicon),
        ("corpus", "a a\nb\nc b\u200bc\n", wfst.read_corpus),
        ("text", "u1 a\nu2\nu3 b\u200bc\n", wfst.read_transcripts),
        ("acceptor", "0 1 a\n1 2 a\n2 3 b\u200bc\n3\n", wfst.read_grammar),
        ("new words", "a\nb\nb\u200bc\n", wfst.read_new_words),
    ],
)
@pytest.mark.parametrize("invisible", ["\u200b", "\u00a0", "\x1b"])
def test_an_invisible_character_is_named_with_its_line(write, caplog, name, text, read, invisible):
    read(write(text.replace("\u200b", invisible), name))
    assert f"b<U+{ord(invisible):04X}>c (line 3)" in caplog.text


def test_a_joiner_is_part_of_persian_and_indic_spelling(write, caplog):
    wfst.read_corpus(write("\u0645\u06cc\u200c\u0631\u0648\u0645 \u0915\u094d\u200d\u0937\n"))
    assert not caplog.text


@pytest.mark.parametrize("in_text", [WORDS, NFC])
def test_a_lexicon_with_both_spellings_follows_the_grammar(write, caplog, in_text):
    lexicon = wfst.read_lexicon(write("".join(map("{} {}\n".format, WORDS + NFC, PHONES * 2))))
    assert len(lexicon) == 5 and "joined the Unicode spellings of 4 words" in caplog.text
    assert set(in_text) < set(wfst.compile_lang(lexicon, model_of(in_text)).words)
