import gzip
import math
import random

import numpy as np
import pytest

import wfst
from tests.support import DEMO
from tests.support.generators import arpa_text, random_ngrams, random_words
from tests.support.oracles import kenlm_scores
from tests.support.reference import failure_scorer, sentence_score
from wfst import InputError
from wfst.memory import capped

CLEAN = """\\data\\
ngram 1=4
ngram 2=3

\\1-grams:
-99\t<s>\t-0.5
-0.7\t</s>
-0.3\ta\t-0.25
-0.6\tb

\\2-grams:
-0.1\t<s> a
-0.2\ta b
-0.4\tb </s>

\\end\\
"""
SENTENCES = [["a", "b"], ["b", "a"], []]
# Worked on paper: three bigrams; (-0.5 - 0.6) - 0.3 + (-0.25 - 0.7); -0.5 - 0.7.
SCORES = [-0.7, -2.35, -1.2]
PREAMBLE = "The mark \\data\\ opens it:\n\\data\\\nngram 1=nr\n\\1-grams:\np w\n\\end\\\n"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (CLEAN, ""),
        (PREAMBLE + CLEAN, ""),
        ("notes\n" * 20000 + CLEAN, ""),
        (CLEAN.replace("\t", "  "), ""),
        (CLEAN.replace("=", " =    "), ""),
        (CLEAN.replace("\n\n", "\n"), ""),
        (CLEAN.replace("\n", " \n\n"), ""),
        (CLEAN.replace("-0.25", "-2.5E-01").replace("-0.1", "-.1e0"), ""),
        (CLEAN.replace("-99", "-inf"), ""),
        (CLEAN.replace("-99", "-Infinity").replace("s>", "S>"), ""),
        (CLEAN.replace("2=3", "2=3\nngram 3=0").replace("\\end", "\\3-grams:\n\\end"), ""),
        (CLEAN.replace("2=3", "2=3\nngram 3=0"), ""),
        (CLEAN.replace("a b", "a b\t-7"), ""),
        (CLEAN.replace("2=3", "2=99999999999999"), "3 2-grams where the header says 99,999"),
        (CLEAN.replace("1=4", "1=1"), "4 1-grams where"),
        (CLEAN.replace("\\end\\", ""), "there is no \\end\\"),
        (CLEAN + "more\n", "1 line after"),
        (CLEAN.replace("b </s>", "b </s>\n-1 </s> a\n-1 a <s>"), "dropped 2 n-grams with <s>"),
        (CLEAN.replace("b </s>", "b </s>\n-3 a b"), "dropped 1 duplicate"),
    ],
    ids=range(19),
)
def test_ordinary_files(write, caplog, text, warning):
    assert wfst.read_grammar(write(text)).score(SENTENCES) == pytest.approx(SCORES)
    warnings = [record for record in caplog.records if not hasattr(record, "notice")]
    assert warning in caplog.text and bool(warning) == bool(warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN[: CLEAN.index("-0.4")], "truncated"),
        (CLEAN[: CLEAN.index("s>\n\n")], "truncated"),
        (CLEAN[: CLEAN.index(" </s>")], "truncated"),
        (CLEAN[: CLEAN.index("\\1-")], "truncated"),
        (CLEAN.replace("-0.2\t", "0.2\t"), r"(?s)line 13: .*positive.*`clamp_positive=True`"),
        (CLEAN.replace("-0.2\t", "nan\t"), "line 13: nan"),
        (CLEAN.replace("-0.25", "inf"), "line 8: inf"),
        (CLEAN.replace("-0.25", "-0,25"), "line 8: .*decimal comma"),
        (CLEAN.replace("\tb\n", "\t#0\n"), "line 9: #0 is a reserved"),
        (CLEAN.replace("a b", "a <eps>"), "line 13: <eps> is a reserved"),
        (CLEAN.replace("a b", "a"), "line 13: this is not a 2-gram"),
        (CLEAN.replace("a b", "a -0.5"), "line 13: this is not a 2-gram"),
        (CLEAN.replace("a b", "a b a"), "line 13: a is not a number"),
        (CLEAN.replace("a b", "a " + "x" * 2000), "line 13: a word is longer"),
        (CLEAN.replace("2=3", "65=3"), "line 3: the order"),
        (CLEAN.replace("2=3", "two"), "line 3: this does not belong"),
        ("\\data\\\nngram 1=0\n\\1-grams:\n\\end\\\n", "no n-grams"),
        ("casa k a z 6\n", "seems to be a lexicon"),
        ("iARPA\n" + CLEAN, "compile-lm"),
    ],
    ids=range(19),
)
def test_errors(write, text, message):
    with pytest.raises(InputError, match=message):
        wfst.read_grammar(write(text))


def test_clamping(write):
    model = wfst.read_grammar(write(CLEAN.replace("-0.2\t", "0.2\t")), clamp_positive=True)
    assert model.score([["a", "b"]]) == pytest.approx([-0.5])


def test_an_absent_start_is_supplied(write, caplog):
    model = wfst.read_grammar(write(CLEAN.replace("-99\t<s>\t-0.5\n", "")))
    assert model.score(SENTENCES) == pytest.approx([-0.7, -1.85, -0.7])
    assert "supplied 1 missing unigram" in caplog.text


def test_two_spellings_make_one_unknown_word(write):
    text = CLEAN.replace("-0.6\tb", "-2 <unk>\n-1 <UNK>\n-0.6\tb")
    model = wfst.read_grammar(write(text.replace("-0.2\t", "-3 a <unk>\n-0.5 a <UNK>\n-0.2\t")))
    assert "<unk>" not in model.vocabulary
    assert model.score([["x"], ["a", "x"]]) == pytest.approx([-1.2 + math.log10(0.11), -1.3])


def test_long_and_similar_words_stay_distinct(write):
    words = [f"{'x' * (n % 20)}{n}{'é' * (n % 3)}" for n in range(9000)]
    ngrams = {(word,): (-n / 1000, 0) for n, word in enumerate([*words, "</s>"])}
    model = wfst.read_grammar(write(arpa_text(ngrams, 1)))
    scores = model.score([word] for word in words)
    assert scores == pytest.approx([-n / 1000 - 9 for n in range(9000)], abs=1e-5)


def labels_of(model):
    return {word: n for n, word in enumerate([*reversed(model.vocabulary), "#0"], 1)}


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, 8])
def test_model_steps_and_g_follow_the_textbook_recursion(write, order):
    for seed in range(15):
        rng = random.Random(seed)
        words = random_words(rng)
        ngrams = random_ngrams(rng, words, order)
        model = wfst.read_grammar(write(arpa_text(ngrams, order, rng)))
        sentences = [rng.choices(words, k=rng.randint(0, 9)) for _ in range(20)]
        sentences += [[word for word in ngram if word in words] for ngram in ngrams]
        expected = [sentence_score(ngrams, order, sentence) for sentence in sentences]
        assert model.score(sentences) == pytest.approx(expected, abs=1e-4)

        labels = labels_of(model)
        in_g = failure_scorer(model.automaton(labels), labels["#0"])
        assert [in_g(map(labels.get, s)) for s in sentences] == pytest.approx(expected, abs=1e-4)

        state, total = model.start_state, 0
        for word in [*sentences[0], "</s>"]:
            state, score = model.step(state, word)
            total += score
        assert total == pytest.approx(expected[0], abs=1e-4)


def assert_scores_like_kenlm(path, sentences):
    model, expected = wfst.read_grammar(path), kenlm_scores(path, sentences)
    labels = labels_of(model)
    in_g = failure_scorer(model.automaton(labels), labels["#0"])
    for sentence, score, truth in zip(sentences, model.score(sentences), expected, strict=True):
        tolerance = 0.001 * (len(sentence) + 1)
        assert score == pytest.approx(truth, abs=tolerance)
        symbols = [labels.get(word, labels.get("<unk>")) for word in sentence]
        if None not in symbols:
            assert in_g(symbols) == pytest.approx(truth, abs=tolerance)


@pytest.mark.parametrize("order", [2, 3, 5])
def test_kenlm_agrees_on_random_models(write, order):
    rng = random.Random(order)
    words = random_words(rng)
    path = write(arpa_text(random_ngrams(rng, words, order, holes=False), order))
    assert_scores_like_kenlm(path, [rng.choices([*words, "oov"], k=n % 9) for n in range(200)])


@pytest.mark.parametrize(
    "name", ["kenlm-test", "kenlm-test-nounk", "lmplz-toy0", "mitlm-a", "joshua-lattice"]
)
def test_kenlm_agrees_on_other_toolkits_models(shared, name):
    path, rng = shared / f"data/arpa/{name}.arpa", random.Random(0)
    ngrams = [line.split("\t")[1] for line in path.read_text().splitlines() if "\t" in line]
    texts = [" ".join(rng.choices([*ngrams, "oov"], k=4)) for _ in range(300)]
    assert_scores_like_kenlm(path, [[w for w in t.split() if "s>" not in w] for t in texts])


def test_kenlm_agrees_on_bosque(shared, write):
    def unpacked(name):
        return gzip.decompress((shared / "data/pt" / name).read_bytes()).decode()

    sentences = [line.split() for line in unpacked("bosque-test.txt.gz").splitlines()]
    assert_scores_like_kenlm(write(unpacked("bosque-lmplz-3.arpa.gz")), sentences)


def test_every_sample_loads_compiles_and_verifies(shared, write, tmp_path):
    files = sorted((shared / "data/arpa").iterdir())
    assert len(files) >= 17
    for file in files:
        model = wfst.read_grammar(file)
        words = [word for word in model.vocabulary if word not in ("<s>", "</s>")]
        spelled = "".join(f"{w} {' '.join(f'p{ord(c)}' for c in w)}\n" for w in words)
        wfst.compile_lang(wfst.read_lexicon(write(spelled)), model).write(tmp_path / "lang")
        checks = wfst.verify(tmp_path / "lang", samples=20).checks
        assert {check.status for check in checks} == {"passed"}, (file, checks)


def test_a_model_that_cannot_fit_is_refused_while_it_is_read(monkeypatch):
    monkeypatch.setattr("wfst.lm.ngram.arpa.reader._ROWS_PER_CHECK", 100)
    with capped(1000), pytest.raises(wfst.LimitError, match="after 221 n-grams"):
        wfst.read_grammar(DEMO / "grammar.arpa")


def test_numbers_of_every_length_are_read_as_python_reads_them(write):
    rng = random.Random(0)
    numbers = [
        f"-{rng.random() * 90:.{rng.randrange(20)}{rng.choice('fffeE')}}" for _ in range(999)
    ]
    lines = "".join(f"{number} w{place}\n" for place, number in enumerate(numbers))
    model = wfst.read_grammar(
        write(f"\\data\\\nngram 1=1001\n\\1-grams:\n-99 <s>\n0 </s>\n{lines}")
    )
    scores = model.score([f"w{place}"] for place in range(len(numbers)))
    assert scores.tolist() == [float(np.float32(float(number))) for number in numbers]


def test_words_of_every_length_and_byte_come_back_as_written(tmp_path):
    rng = random.Random(0)
    words = {"".join(rng.choices("ab!é字", k=rng.randint(1, 20))) for _ in range(2000)}
    wfst.write_grammar(wfst.train_ngram([sorted(words)], order=2), tmp_path / "lm.arpa")
    assert set(wfst.read_grammar(tmp_path / "lm.arpa").vocabulary) - words <= {
        "<s>",
        "</s>",
        "<unk>",
    }
    assert words <= set((tmp_path / "lm.arpa").read_text("utf-8").split())
