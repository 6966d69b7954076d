import gzip

import pytest

import wfst
from wfst import InputError
from wfst.errors import ArgumentError

ROWS = [
    "# text = Do mar, não.",
    "1-2 Do _ _",
    "1 De de ADP",
    "2 o o DET",
    "3 mar mar NOUN",
    "3.1 é ser AUX",
    "4 , , PUNCT",
    "5 não não ADV",
    "",
    "1 ! ! PUNCT",
    "",
    "1 Sim sim INTJ",
]
CONLLU = "".join(
    (row.replace(" ", "\t") + "\t_" * 6 if row[:1].isdecimal() else row) + "\n" for row in ROWS
)


def sentences(path, **options):
    return [" ".join(words) for words in wfst.read_corpus(path, **options)]


def test_conllu_and_its_options(write):
    path = write(CONLLU)
    assert sentences(path) == ["do mar não", "sim"]
    assert sentences(path, lowercase=False, punctuation=True) == ["Do mar , não", "!", "Sim"]
    assert sentences(path, split_contractions=True) == ["de o mar não", "sim"]
    assert sentences(write(CONLLU.replace("\n\n", "\n"))) == ["do mar não", "sim"]


def test_marks_are_not_doubled(write):
    text = "<s> A b </s>\n\n<S> c <UNK> </S> <s> d </s>\n<s> </s>\ne"
    assert sentences(write(text)) == ["A b", "c <unk>", "d", "e"]
    assert sentences(write(text), lowercase=True)[0] == "a b"


def test_many_files(write):
    files = [
        write("a b", "1"),
        write("", "2"),
        write(CONLLU, "3"),
        write(gzip.compress(b"c\n"), "4"),
    ]
    assert sentences(files) == ["a b", "do mar não", "sim", "c"]


def test_one_huge_line(write):
    words = [f"palavração{n % 1000}" for n in range(300_000)]
    assert list(wfst.read_corpus(write("a\n" + " ".join(words)))) == [["a"], words]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\nb #0 c\n", "line 2: #0 is a reserved"),
        (CONLLU.replace("Sim", "<eps>"), "line 12: <eps> is a reserved"),
        (CONLLU.replace("3\tmar\t", "mar "), "line 5: this is not CoNLL-U"),
        ("a\n" + "x" * 2000, "line 2: a word is longer"),
        ("a\n" + "x" * 4_000_000, "line 2: the word is longer"),
        ("<s> </s>\n", "no words"),
        ("\\data\\\nngram 1=1\n", "seems to be an ARPA"),
    ],
    ids=range(7),
)
def test_errors(write, text, message):
    with pytest.raises(InputError, match=message):
        wfst.read_corpus(write(text))


@pytest.mark.parametrize("text", ["a file name", ["a b"], [["a b"]], [["a", ""]]])
def test_sentences_in_python_must_be_lists_of_words(text):
    with pytest.raises(InputError):
        wfst.train_ngram(text)


def test_bosque_gives_its_plain_text(shared):
    for part in ("train", "test"):
        plain = gzip.decompress((shared / f"data/pt/bosque-{part}.txt.gz").read_bytes()).decode()
        assert sentences(shared / f"data/pt/bosque-{part}.conllu.gz") == plain.splitlines()


def test_conllu_that_is_numbered_from_zero(write):
    rows = "".join(f"{n}\t{word}\t_\tX" + "\t_" * 6 + "\n" for n, word in enumerate(["a", "luz"]))
    assert list(map(list, wfst.read_corpus(write(f"{rows}\n{rows}")))) == [["a", "luz"]] * 2


@pytest.mark.parametrize("sentence", [[1, 2], ["a", None], [b"a"], 7, None, [["a"]]])
def test_a_sentence_of_the_wrong_type_is_an_argument_error(sentence):
    with pytest.raises(ArgumentError, match="list of strings"):
        wfst.train_ngram(iter([["a"], sentence]))


def test_other_iterators_of_the_wrong_type_are_argument_errors():
    with pytest.raises(ArgumentError):
        wfst.train_ngram([iter([1, 2])])
    with pytest.raises(ArgumentError):
        wfst.train_ngram([["a"]], vocabulary=iter([1]))
    with pytest.raises(ArgumentError):
        wfst.train_restorer(iter([1]), "ru")
