import itertools
import random

import pytest

import wfst

LINES = {
    "kaldi": "{0} {1}\n",
    "marked": "{0} <S> {1} </S>\n",
    "trn": "{1} ({0})\n",
    "transcription": "<s> {1} </s> ({0})\n",
    "match": "{1} ({0} -1234)\n",
    "plain": "{1}\n",
}
REFERENCES = ["the cat sat down", "a dog ran", "birds sing"]
HYPOTHESES = ["that cat sat", "", "birds sing well"]  # 1 substitution, 4 deletions and 1 insertion.


@pytest.fixture
def score(command, write):
    def score(reference, hypotheses, options="", status=0):
        write(reference, "ref")
        write(hypotheses, "hyp")
        return command(f"score ref hyp {options}", status)

    return score


def counts(facts):
    return tuple(facts[key] for key in ("words", "substitutions", "deletions", "insertions"))


@pytest.mark.parametrize("ids", [["s1-u1", "s1-u2", "s2-u1"], ["1", "2", "3"]])
@pytest.mark.parametrize(("one", "other"), list(itertools.product(LINES, repeat=2)))
def test_any_two_formats_score_alike(score, ids, one, other):
    texts = (
        "".join(map(LINES[one].format, ids, REFERENCES)),
        "".join(map(LINES[other].format, ids, HYPOTHESES)),
    )
    assert counts(score(*texts, "--json")) == (9, 1, 4, 1)
    assert "warning" not in score(*texts).stderr


@pytest.mark.parametrize("seed", range(20))
def test_files_score_as_their_words_do(score, seed):
    rng = random.Random(seed)
    ids = [f"spk{n % 3}_{n}" for n in range(rng.randint(1, 30))]
    refs, hyps = (
        {name: rng.choices(["a", "b", "7", "(um)"], k=rng.randint(least, 6)) for name in ids}
        for least in (1, 0)
    )
    texts = [
        "".join(line.format(name, " ".join(side[name])) for name in rng.sample(ids, len(ids)))
        for side, line in zip((refs, hyps), rng.choices([*LINES.values()][:5], k=2), strict=True)
    ]
    assert counts(score(*texts, "--json")) == counts(vars(wfst.error_rate(refs, hyps)))


def test_ids_that_look_like_words(score):
    reference, same_order = "ana go left\nrui stop\n", "ana go\nrui stop\n"
    assert counts(score(reference, "rui stop\nana go\n", "--json")) == (3, 0, 1, 0)
    assert counts(score(reference, "go (ana)\nstop (rui)\n", "--json")) == (3, 0, 1, 0)
    assert counts(score(reference, same_order, "--json")) == (5, 0, 1, 0)
    assert "--reference-format" in score(reference, same_order).stderr
    for format, words in (("kaldi", 3), ("plain", 5)):
        assert score(reference, same_order, f"--reference-format {format} --json")["words"] == words
        assert "warning" not in score(reference, same_order, f"--reference-format {format}").stderr


@pytest.mark.parametrize(
    ("reference", "hypotheses", "wer", "is_doubtful"),
    [
        ("hello world", "hello word", 50, True),
        ("a b c d\ne f g h", "a x c d\ne f g h", 12.5, True),
        ("it's on\nwell-known fact", "it's off\nwell-known fact", 25, True),
        ("हिन्दी एक", "हिन्दी दो", 50, True),
        ("yes\nno", "yes\nno", 0, False),
        ("yes\nno", "no\nyes", 100, False),
        ("mp3\nb52", "mp3\nb25", 50, False),
        ("a b\nc d", "a b\nx d", 25, False),
        ("a b c d (u1)", "a b c d", 0, False),
        ("a b c d (x1)", "a b c d", 0, False),
        ("a b c d", "a b c d (x1)", 0, False),
        ("u1 a b c d", "a b c d", 0, False),
        ("x1 a b c d", "a b c d", 0, True),
        ("a b c d", "x1 a b c d", 0, False),
        ("x1 a b", "x1 a c", 50, False),
        ("anna-ax a\nbob-bx b", "anna-ax a\nbob-bx c", 50, True),
        ("take-a a\ntake-b b", "take-a a\ntake-b c", 50, False),
        ('( a1 "go on" )', "a1 go off", 50, False),
    ],
)
def test_small_files(score, reference, hypotheses, wer, is_doubtful):
    assert score(reference, hypotheses, "--json")["wer"] == wer
    assert ("warning" in score(reference, hypotheses).stderr) == is_doubtful


@pytest.mark.parametrize("seed", range(20))
def test_plain_lines_score_as_their_words_do(score, seed):
    rng = random.Random(seed)
    words = ["".join(letters) for letters in itertools.product("abcdefghij", repeat=3)]
    refs = [[w, *rng.choices(words, k=rng.randint(0, 3))] for w in rng.sample(words, 1 + 2 * seed)]
    hyps = [[w if rng.random() > seed % 3 / 9 else "zz" for w in line] for line in refs]
    texts = ("\n".join(map(" ".join, lines)) for lines in (refs, hyps))
    errors = sum(line.count("zz") for line in hyps)
    assert counts(score(*texts, "--json")) == (sum(map(len, refs)), errors, 0, 0)


def test_plain_lines_must_pair(score):
    assert counts(score("go on\ngo off\n\n", "go on\n\ngo of\n\n", "--json")) == (4, 1, 0, 0)
    assert "2 lines" in score("go on\ngo off\n", "go on\n", status=1).stderr
    assert "2 lines" in score("a b c d\ne f g h\n", "a b c d\n", status=1).stderr
    assert "3 lines" in score("a b\nc d\ne f\n", "a b\nx d\n", status=1).stderr


def test_sphinx_names_hypotheses_by_path(score):
    assert score("<s> go </s> (u1)\n", "go (spk/u1 -20)\n", "--json")["wer"] == 0


def test_integer_hypotheses_are_named_or_mapped_to_words(score, write):
    write("<eps> 0\nleft 3\nright 8\n</s> 9\n", "words.txt")
    texts = "u1 left right\nu2 right\n", "u1 3 8 9\nu2 3\n"
    assert "--words" in score(*texts).stderr
    assert counts(score(*texts, "--words words.txt --json")) == (3, 1, 0, 0)
    assert "label 5" in score(texts[0], "u1 5\nu2 3\n", "--words words.txt", 1).stderr


def test_digits_that_are_words_stay(score, write):
    write("<eps> 0\n0 1\n1 2\n2 3\n", "words.txt")
    texts = "u1 1 2\nu2 0\n", "u1 1 2\nu2 1\n"
    assert counts(score(*texts, "--words words.txt --json")) == (3, 1, 0, 0)
    assert "warning" not in score(*texts).stderr


def test_sentence_boundaries_are_no_words_in_memory():
    assert wfst.error_rate({"u": ["<s>", "a", "b"]}, {"u": ["a", "</s>"]}).wer == 50
