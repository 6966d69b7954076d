"""Equivalent spellings are one word in corpora, transcripts and the grammars that score them."""

import unicodedata

import pytest

import wfst
from wfst.text.corpus import as_corpus, join_corpora

WORDS = ["cafe\u0301", "\u095b\u0930", "\u09df\u09be", "\u0628\u0651\u064e"]
pytestmark = pytest.mark.parametrize(
    ("odd", "usual"), [(word, unicodedata.normalize("NFC", word)) for word in WORDS]
)


def test_a_corpus_keeps_its_bytes_unless_it_disagrees(write, odd, usual):
    one, other = write(f"{odd} A\n", "one"), write(f"{usual}\n", "other")
    assert list(wfst.read_corpus(one, lowercase=True)) == list(as_corpus([[odd, "a"]]))
    assert odd in wfst.read_corpus(one).vocabulary
    joined = join_corpora([wfst.read_corpus(one), wfst.read_corpus(other)])
    assert list(joined) == list(wfst.read_corpus([one, other])) == [[usual, "A"], [usual]]


def test_scoring(write, odd, usual):
    said = wfst.read_transcripts(write(f"u1 {odd}\n"))
    assert wfst.error_rate(said, {"u1": [usual]}).wer == 0
    assert wfst.error_rate(said, said).alignments == {"u1": ((odd, odd),)}


def test_every_grammar_finds_the_other_spelling(write, odd, usual):
    for own, other in ((odd, usual), (usual, odd)):
        tagged = wfst.read_tagged(write(f"{own}\tN\nvem\tV\n\nvem\tV\n"))
        hybrid = wfst.train_hybrid(tagged)
        acceptor = wfst.read_grammar(write(f"0 1 {own} 0.5\n1\n"))
        for grammar in (hybrid, acceptor, wfst.train_ngram(tagged.corpus)):
            assert own in grammar.vocabulary
            found, expected = (wfst.evaluate(grammar, [[word]]) for word in (other, own))
            assert (found.oovs, found.log10_prob) == (0, expected.log10_prob)
        assert list(wfst.tag(hybrid, [[other]])) == [[(other, ("N",))]]


def test_two_labels_of_an_acceptor_are_one_word(write, odd, usual):
    grammar = wfst.read_grammar(write(f"0 1 {odd} 0.693147\n0 1 {usual} 0.693147\n1\n"))
    assert grammar.vocabulary == (usual,)
    assert grammar.score([[odd]])[0] == pytest.approx(0, abs=1e-6)


def test_borrowed_text_is_matched(write, odd, usual):
    def trained(spelling):
        own, other = (
            wfst.read_tagged(write(f"{w}\tN\t{w}\nvem\tV\tvir\n\n{w}\tN\t{w}\n"), ["pos", "lemma"])
            for w in (odd, spelling)
        )
        return wfst.train_hybrid(own, frequent=1, borrow=other, borrow_classes="backoff")

    assert trained(usual).score([[odd, "vem"]]) == trained(odd).score([[odd, "vem"]])
