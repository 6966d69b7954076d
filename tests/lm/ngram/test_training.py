import gzip
import random
from collections import Counter

import pytest

import wfst
from tests.support import DEMO, ROOT
from tests.support.generators import random_text
from tests.support.oracles import assert_loadable, irstlm
from tests.support.reference import assert_normalized, distribution, read_arpa
from wfst import InputError

FORMS = [("add-one", False), ("katz", False)] + [
    (smoothing, interpolate)
    for smoothing in ("linear", "absolute", "witten-bell", "kneser-ney")
    for interpolate in (False, True)
]
# Unigrams: a 4, b 2, c 1, </s> 3, so 10 events, and with <unk> 5 words can be predicted.
# Bigrams: <s> a 3, a b 2, b </s> 2, a a 1, a c 1, c </s> 1, so n1 = 3 and n2 = 2.
TEXT = [["a", "b"], ["a", "a", "b"], ["a", "c"]]


@pytest.mark.parametrize(
    ("smoothing", "interpolate", "unigrams", "after_a"),
    [
        # (c + 1) / (10 + 5), and (c + 1) / (4 + 5). The 2/9 left is shared 4 : 1.
        ("add-one", False, (5 / 15, 3 / 15, 1 / 15), (2 / 9, 3 / 9, 2 / 9 * 4 / 5)),
        # The shares held back are n1 / events: 1/10 and 3/10.
        # In back-off forms <unk> gets what c has, and the seen words share the rest.
        ("linear", False, (0.364, 0.182, 0.09), (0.7 / 4, 0.7 / 2, 0.3 * 0.273 / 0.363)),
        ("linear", True, (0.38, 0.2, 0.02), (0.175 + 0.3 * 0.38, 0.35 + 0.3 * 0.2, 0.3 * 0.29)),
        # The discounts are n1 / (n1 + 2 n2): 1/3 and 3/7.
        ("absolute", False, (77 / 195, 35 / 195, 13 / 195), (1 / 7, 11 / 28, 9 / 28 * 56 / 69)),
        (
            "absolute",
            True,
            (59 / 150, 29 / 150, 4 / 150),
            (1 / 7 + 9 / 28 * 59 / 150, 11 / 28 + 9 / 28 * 29 / 150, 9 / 28 * 44 / 150),
        ),
        # c / (10 + 4 types), and c / (4 + 3 types).
        ("witten-bell", False, (5.2 / 14, 2.6 / 14, 1 / 14), (1 / 7, 2 / 7, 3 / 7 * 3.9 / 4.9)),
        (
            "witten-bell",
            True,
            (4.8 / 14, 2.8 / 14, 0.8 / 14),
            ((1 + 3 * 4.8 / 14) / 7, (2 + 3 * 2.8 / 14) / 7, 3 / 7 * 3.8 / 14),
        ),
        # Left contexts: a 2, b 1, c 1, </s> 2, with n3 = 0, so discounts of 0.5 and 1. The bigrams'
        # are 3/7 and 2 - 3 * 3/7 * 1/2 = 19/14, but the third would take a whole count of 3.
        ("kneser-ney", False, (11 / 36, 11 / 72, 3 / 36), (1 / 8, 1 / 4, 1 / 2 * 11 / 14)),
        (
            "kneser-ney",
            True,
            (4 / 15, 11 / 60, 1 / 10),
            (1 / 7 + 31 / 56 * 4 / 15, 9 / 56 + 31 / 56 * 11 / 60, 31 / 56 * 4 / 15),
        ),
    ],
)
def test_worked_on_paper(stored, smoothing, interpolate, unigrams, after_a):
    ngrams = stored(wfst.train_ngram(TEXT, order=2, smoothing=smoothing, interpolate=interpolate))
    for history, words, expected in (((), "a b <unk>", unigrams), (("a",), "a b </s>", after_a)):
        found = distribution(ngrams, history)
        assert [found[word] for word in words.split()] == pytest.approx(expected, rel=1e-5)


def test_katz_worked_on_paper(stored, caplog):
    # n1 = 10 (with </s>), n2 = 3, n3 = 1 and 19 events. With k = 2, A = 3 n3 / n1 = 0.3, so
    # d1 = (2 n2 / n1 - A) / (1 - A) = 3/7 and d2 = (3 n3 / 2 n2 - A) / (1 - A) = 2/7.
    text = [list("abcdefghi" + "jkl" * 2 + "mmm")]
    words = [*text[0], *(f"unseen{number}" for number in range(39))]
    model = wfst.train_ngram(text, order=1, smoothing="katz", vocabulary=words)
    found = distribution(stored(model), ())
    expected = [3 / 7 / 19, 4 / 7 / 19, 3 / 19, 10 / 19 / 40]
    assert [found[word] for word in ("a", "j", "m", "<unk>")] == pytest.approx(expected, rel=1e-5)
    assert "a threshold of 2 for order 1" in caplog.text


def test_cutoffs_worked_on_paper(stored):
    ngrams = stored(wfst.train_ngram(TEXT, order=2, smoothing="witten-bell", cutoffs=[1]))
    assert {g for g in ngrams if len(g) == 2} == {("<s>", "a"), ("a", "b"), ("b", "</s>")}
    found = distribution(ngrams, ("a",))
    assert (found["b"], found["a"]) == pytest.approx((2 / 7, 5 / 7 * 5.2 / 11.4), rel=1e-5)


@pytest.mark.parametrize(
    ("vocab_type", "expected", "with_unknown"),
    [
        (0, {"a": 4 / 9, "b": 2 / 9, "</s>": 3 / 9}, 0),
        (1, {"a": 0.4, "b": 0.2, "</s>": 0.3, "<unk>": 0.1}, 3),
        # Witten-Bell holds back 3/12, and <unk> gets half of that.
        (2, {"a": 7 / 18, "b": 7 / 36, "</s>": 7 / 24, "<unk>": 1 / 8}, 1),
    ],
)
def test_vocabulary_types(stored, vocab_type, expected, with_unknown):
    options = {"smoothing": "witten-bell", "min_count": 2, "vocab_type": vocab_type}
    ngrams = stored(wfst.train_ngram(TEXT, order=2, **options))
    assert distribution(ngrams, ()) == pytest.approx(expected, rel=1e-5)
    assert sum("<unk>" in ngram for ngram in ngrams) == with_unknown


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"top": 2}, "a b"),
        ({"min_count": 3}, "a"),
        ({"vocabulary": ["c", "new", "<eps>", "#0", "</s>"]}, "c new"),
        ({"vocabulary": ["b", "c", "new"], "top": 1}, "b"),
    ],
)
def test_choosing_words(options, words):
    assert wfst.train_ngram(TEXT, **options).vocabulary == ("</s>", "<s>", "<unk>", *words.split())


def test_cues_and_forced_backoff(stored):
    text = [["a", "<p>", "b"]]

    def longer(**options):
        ngrams = stored(wfst.train_ngram(text, smoothing="witten-bell", cues=["<p>"], **options))
        assert all(ngrams[ngram][0] == -99 for ngram in ngrams if ngram[-1] == "<p>")
        return {" ".join(g) for g in ngrams if len(g) > 1 and g[-1] != "<p>"}

    assert longer() == {"<s> a", "<p> b", "b </s>", "a <p> b", "<p> b </s>"}
    assert longer(force_backoff="inclusive") == {"<s> a", "<p> b", "b </s>", "<p> b </s>"}
    assert longer(force_backoff="exclusive") == {"b </s>"}


def random_model(seed, smoothing, interpolate):
    rng = random.Random(f"{seed} {smoothing} {interpolate}")
    forced = [None, None, "inclusive", "exclusive"]
    return wfst.train_ngram(
        random_text(rng),
        order=(order := rng.randint(1, 5)),
        smoothing=smoothing,
        interpolate=interpolate,
        cutoffs=[rng.choice([0, 0, 1, 3])] * (order - 1),
        vocab_type=rng.randrange(3),
        cues=rng.choice([[], ["<p>"]]),
        force_backoff=rng.choice(forced),
        force_backoff_unk=rng.choice(forced),
        **rng.choice([{}, {"top": 2}, {"vocabulary": ["w0", "w2", "unseen"]}]),
    )


@pytest.mark.parametrize(("smoothing", "interpolate"), FORMS)
def test_every_model_sums_to_one_and_leaves_nothing_out(stored, smoothing, interpolate):
    for seed in range(60):
        model = random_model(seed, smoothing, interpolate)
        assert_normalized(ngrams := stored(model))
        assert all(p > -20 and b > -20 for g, (p, b) in ngrams.items() if g[-1] not in "<s> <p>")
        assert wfst.check_normalization(model).error < 1e-5


def test_kenlm_and_kaldi_load_every_model(tmp_path):
    files = []
    for number, form in enumerate(FORMS * 8):
        files.append(tmp_path / f"{number}.arpa")
        wfst.write_grammar(random_model(number, *form), files[-1])
    assert_loadable(files)


def test_the_ngrams_are_those_of_the_text(stored):
    for seed in range(30):
        text = random_text(rng := random.Random(seed))
        order, cutoff = rng.randint(2, 7), rng.randrange(3)
        counts = Counter(
            ngram
            for words in text
            for n in range(2, order + 1)
            for ngram in zip(*(["<s>", *words, "</s>"][i:] for i in range(n)), strict=False)
        )
        ngrams = stored(wfst.train_ngram(text, order=order, cutoffs=[cutoff]))
        assert {g for g in ngrams if len(g) > 1} == {g for g in counts if counts[g] > cutoff}


def test_the_demos_model_can_be_trained_again(stored):
    text = wfst.read_corpus(ROOT / "grammars/pt-demo.txt")
    ngrams = stored(wfst.train_ngram(text, smoothing="witten-bell", interpolate=True))
    assert_close(ngrams, read_arpa(DEMO / "grammar.arpa"))


def assert_close(ours, theirs):
    assert ours.keys() == theirs.keys()
    theirs["<s>",] = (-99, theirs["<s>",][1])  # It is never predicted, and lmplz writes 0.
    assert max(abs(a - b) for g in ours for a, b in zip(ours[g], theirs[g], strict=True)) < 1e-4


def test_kneser_ney_is_kenlms(shared, stored, write):
    model = wfst.train_ngram(wfst.read_corpus(shared / "data/pt/bosque-train.txt.gz"))
    reference = gzip.decompress((shared / "data/pt/bosque-lmplz-3.arpa.gz").read_bytes())
    assert_close(stored(model), read_arpa(write(reference)))
    result = wfst.evaluate(model, wfst.read_corpus(shared / "data/pt/bosque-test.txt.gz"))
    assert (result.tokens, result.oovs) == (23151, 2355)
    assert (result.perplexity, result.perplexity_with_oov) == pytest.approx(
        (465.684, 850.220), abs=0.002
    )


@pytest.mark.parametrize(("smoothing", "theirs"), [("witten-bell", "wb"), ("absolute", "sb")])
@pytest.mark.parametrize("interpolate", [False, True])
def test_irstlm_discounts_alike(write, stored, tmp_path, smoothing, theirs, interpolate):
    """Its unigrams are add-one, so compare what the higher orders add to them.

    It treats sentence marks differently, so the text is one long sentence.
    """
    rng = random.Random(0)
    words = ["first", *(f"w{int(rng.paretovariate(0.6)) % 300}" for _ in range(40000)), "last"]
    path, form = write(f"<s> {' '.join(words)} </s>\n"), "no" if interpolate else "yes"
    irstlm(f"-tr={path}", "-n=3", f"-lm={theirs}", f"-bo={form}", "-ps=no", f"-o={tmp_path}/irst")
    models = (
        stored(wfst.train_ngram([words], smoothing=smoothing, interpolate=interpolate)),
        read_arpa(tmp_path / "irst"),
    )
    inner = [g for g in models[0] if len(g) > 1 and all(word[0] == "w" for word in g)]
    ours, expected = (
        [10 ** m[g][0] - interpolate * 10 ** (m[g[:-1]][1] + m[g[1:]][0]) for g in inner]
        for m in models
    )
    assert len(inner) > 1000 and ours == pytest.approx(expected, rel=2e-3, abs=2e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 0}, "`order`"),
        ({"smoothing": "best"}, "`smoothing`"),
        ({"smoothing": "katz", "interpolate": True}, "only a back-off form"),
        ({"cutoffs": [2, 1]}, "`cutoffs`"),
        ({"cutoffs": [1, 1, 1]}, "`min_count`"),
        ({"vocab_type": 3}, "`vocab_type`"),
        ({"min_count": 99}, "no word of the text"),
        ({"vocabulary": ["A", "B"]}, "letter case"),
        ({"vocabulary": "abc"}, "not one string"),
        ({"force_backoff": "always"}, "inclusive or exclusive"),
    ],
)
def test_errors(options, message):
    with pytest.raises(InputError, match=message):
        wfst.train_ngram(TEXT, **options)
