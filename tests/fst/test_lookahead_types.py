"""The `ngram` and look-ahead types, against OpenFst's own tools and the textbook recursion."""

import random
import struct

import numpy as np
import pytest

import wfst
from tests.support.generators import arpa_text, random_ngrams
from tests.support.lookahead import fst_tool, ngram_file
from tests.support.reference import arc_lists, failure_scorer, sentence_score
from wfst.fst.formats.binary import parse_binary, write_ngram
from wfst.lm.lookahead_grammar import as_backoff_model
from wfst.lm.ngram.context_tree import context_tree

WORDS = list("abcde")


def case(seed, holes):
    rng = random.Random(seed)
    order = 1 + seed % 5
    labels = dict(zip(WORDS, rng.sample(range(1, 9), len(WORDS)), strict=True))
    sentences = [rng.choices(WORDS, k=rng.randint(0, 7)) for _ in range(60)]
    ngrams = random_ngrams(rng, WORDS, order, holes)
    sentences += [[word for word in ngram if word in WORDS] for ngram in ngrams]
    return ngrams, order, labels, sentences


def table_text(labels):
    return "".join(f"{word} {label}\n" for word, label in {"<eps>": 0, **labels}.items())


def assert_as_openfst_reads_it(path):
    ours = wfst.read_fst(path)
    theirs = parse_binary(fst_tool("fstconvert", "--fst_type=vector", path))
    assert (ours.start, arc_lists(ours)) == (theirs.start, arc_lists(theirs))
    assert ours.finals.tolist() == theirs.finals.tolist()
    assert ours.output_symbols == theirs.output_symbols
    return theirs


@pytest.mark.parametrize("seed", range(10))
def test_an_ngram_file_is_read_as_a_graph_and_as_a_model(seed, write):
    ngrams, order, labels, sentences = case(seed, holes=False)
    path = write(ngram_file(ngrams, order, write(table_text(labels))), "any.fst")
    assert_as_openfst_reads_it(path)
    model = wfst.read_grammar(path)
    assert isinstance(model, wfst.NgramModel)
    expected = [sentence_score(ngrams, order, sentence) for sentence in sentences]
    assert model.score(sentences) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(15))
def test_openfst_finds_the_models_scores_in_our_ngram_file(seed, write, tmp_path):
    ngrams, order, labels, sentences = case(seed, holes=True)
    if seed % 2:
        del labels["c"]
        sentences = [sentence for sentence in sentences if "c" not in sentence]
    model = wfst.read_grammar(write(arpa_text(ngrams, order)))
    with (tmp_path / "Gr.fst").open("wb") as stream:
        write_ngram(context_tree(model, labels), wfst.SymbolTable({"<eps>": 0, **labels}), stream)
    score = failure_scorer(assert_as_openfst_reads_it(tmp_path / "Gr.fst"), 0)
    expected = pytest.approx([sentence_score(ngrams, order, s) for s in sentences], abs=1e-4)
    assert [score([labels[word] for word in sentence]) for sentence in sentences] == expected
    assert wfst.read_grammar(tmp_path / "Gr.fst").score(sentences) == expected


@pytest.mark.parametrize("seed", range(15))
def test_a_langs_minimised_g_gives_back_an_ngram_model(seed, write, tmp_path):
    ngrams, order, _, sentences = case(seed, holes=False)
    lexicon = wfst.Lexicon.from_entries([(word, word) for word in WORDS])
    lang = wfst.compile_lang(lexicon, wfst.read_grammar(write(arpa_text(ngrams, order))))
    lang.write(tmp_path / "lang")
    model = as_backoff_model(wfst.read_grammar(tmp_path / "lang"))
    expected = [sentence_score(ngrams, order, sentence) for sentence in sentences]
    assert order == 1 or model.score(sentences) == pytest.approx(expected, abs=1e-4)


def test_a_gr_that_is_no_ngram_stays_an_acceptor(write, tmp_path):
    text = "0 1 a 1\n0 2 #0 1\n1 2 #0 1\n1 0 b 1\n2 2 a 2\n2 1 b 2\n2 3\n"
    wfst.write_fst(wfst.read_fst(write(text), acceptor=True), tmp_path / "Gr.fst", symbols=True)
    grammar = wfst.read_grammar(tmp_path / "Gr.fst")
    assert as_backoff_model(grammar) is None
    assert grammar.score([["a", "b"]]) == pytest.approx([-6 / np.log(10)])


@pytest.mark.parametrize("kind", ["olabel_lookahead", "ilabel_lookahead"])
@pytest.mark.parametrize("align", ["true", "false"])
def test_a_lookahead_file_is_read_and_any_cut_is_noticed(kind, align, demo_lang, tmp_path):
    plain, path = tmp_path / "L.fst", tmp_path / "Lr.fst"
    wfst.write_fst(demo_lang.L_disambig, plain)
    fst_tool("fstconvert", f"--fst_type={kind}", f"--fst_align={align}", plain, path)
    assert assert_as_openfst_reads_it(path).num_arcs == demo_lang.L_disambig.num_arcs
    data = path.read_bytes()
    for size in [*range(4, len(data), 97), len(data) - 1]:
        with pytest.raises(wfst.InputError, match="truncated"):
            parse_binary(data[:size])


def test_symbols_may_share_only_a_label_that_no_arc_has(write):
    ngrams, order, labels, _ = case(1, holes=False)
    table = write(table_text(labels | {"<s>": 20, "</s>": 21}))
    data, row = ngram_file(ngrams, order, table), b"</s>" + struct.pack("<q", 21)
    words = parse_binary(data.replace(row, b"</s>" + struct.pack("<q", 20))).output_symbols
    assert words == wfst.read_symbols(write(table_text(labels | {"<s>": 20, "</s>": 20})))
    assert (words["<s>"], words["</s>"]) == (20, 21)
    with pytest.raises(wfst.InputError, match="same label"):
        parse_binary(data.replace(row, b"</s>" + struct.pack("<q", labels["a"])))
