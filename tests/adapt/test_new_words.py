import itertools
import random

import pytest

import wfst
from tests.support.generators import random_text
from tests.support.oracles import assert_loadable
from tests.support.reference import backed_off
from wfst.lm.ngram.operations.vocabulary_edits import restricted


def distribution(ngrams, history):
    words = [ngram[0] for ngram in ngrams if len(ngram) == 1 and ngram != ("<s>",)]
    return {word: 10 ** backed_off(ngrams, history, word) for word in words}


def random_model(seed):
    rng = random.Random(seed)
    smoothing = rng.choice(["witten-bell", "kneser-ney", "absolute"])
    model = wfst.train_ngram(random_text(rng), order=rng.randint(1, 4), smoothing=smoothing)
    return rng, model, [word for word in model.vocabulary if word not in ("<s>", "</s>")]


def histories(rng, words):
    return [("<s>", *rng.choices(words, k=length)) for length in (0, 1, 1, 2, 2, 3, 3)]


@pytest.mark.parametrize("seed", range(25))
def test_a_new_word_behaves_as_it_was_told_in_every_context(seed, stored):
    rng, model, words = random_model(seed)
    like = {"twin": "w0", "half": "w0", "other": rng.choice(words)}
    new = [wfst.NewWord(word, 0.5 if word == "half" else None, old) for word, old in like.items()]
    new.append(wfst.NewWord("rare", 0.01))
    lexicon = wfst.graphemic_lexicon([*like, "rare"])
    before, after = stored(model), stored(wfst.add_words(lexicon, model, new)[1])
    assert distribution(after, ())["rare"] == pytest.approx(0.01, rel=1e-4)
    for history in histories(rng, [*words, *like]):
        now = distribution(after, history)
        then = distribution(before, tuple(like.get(word, word) for word in history))
        then |= {word: then[old] * (0.5 if word == "half" else 1) for word, old in like.items()}
        assert sum(now.values()) == pytest.approx(1, abs=1e-4)
        scale = (1 - now.pop("rare")) / sum(then.values())
        assert now == pytest.approx({word: scale * p for word, p in then.items()}, rel=1e-3)


@pytest.mark.parametrize("seed", range(15))
def test_taking_words_out_keeps_the_odds_of_the_rest(seed, stored):
    rng, model, words = random_model(seed)
    kept = rng.sample(words, len(words) // 2 + 1)
    before, after = stored(model), stored(restricted(model, kept))
    for history in histories(rng, kept):
        now, then = distribution(after, history), distribution(before, history)
        assert set(now) == {*kept, "</s>", "<unk>"}
        total = sum(then[word] for word in now)
        assert now == pytest.approx({word: then[word] / total for word in now}, rel=1e-3)


def test_the_list_of_new_words(write, tmp_path):
    text = "a\nb 1e-5\nc like w0\nlike like w0 0,5 = a b\nc = b\nc = a\nw0 = b b\n"
    words = wfst.read_new_words(write(text))
    assert words[1:4] == [
        ("b", 1e-5, None, None),
        ("c", None, "w0", None),
        ("like", 0.5, "w0", ("a", "b")),
    ]
    lexicon = wfst.read_lexicon(write("w0 a\na a\nb b\n"))
    model = wfst.train_ngram([["w0", "w0", "w1"]], order=2)
    lexicon, grown = wfst.add_words(lexicon, model, words)
    assert [" ".join([e.word, *e.phones]) for e in lexicon][3:] == [
        "like a b",
        "c b",
        "c a",
        "w0 b b",
    ]
    assert grown.score([["c", "c"]]) == pytest.approx(grown.score([["w0", "w0"]]))
    wfst.write_grammar(grown, tmp_path / "lm.arpa")
    assert_loadable([tmp_path / "lm.arpa"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a k a z 6", "line 1: this is not a new word"),
        ("a like", "line 1: this is not a new word"),
        ("a 2", "line 1: a probability must be"),
        ("a nan", "line 1: a probability must be"),
        ("<s>", "line 1: <s> is a reserved"),
        ("a =", "line 1: a pronunciation"),
        ("a like nobody", "none can be like them: nobody"),
        ("a 0.6\nb 0.6", "add up to 1.2"),
        ("a 0.1\na 0.2", "two different"),
        ("z", "no pronunciation: z\n.*`g2p`"),
        ("z = q", "no phone q"),
    ],
)
def test_bad_new_words(text, message, write):
    lexicon, model = wfst.graphemic_lexicon(["a", "b"]), wfst.train_ngram([["w"]])
    with pytest.raises(wfst.InputError, match=message):
        wfst.add_words(lexicon, model, wfst.read_new_words(write(text)))


def test_new_words_are_pronounced_by_g2p():
    known = wfst.graphemic_lexicon(map("".join, itertools.product("abc", repeat=3)))
    g2p, model = wfst.train_g2p(known), wfst.train_ngram([known.words])
    lexicon, grown = wfst.add_words(known, model, ["cabba"], g2p=g2p)
    assert list(lexicon)[-1][:2] == ("cabba", tuple("cabba")) and "cabba" in grown.vocabulary
