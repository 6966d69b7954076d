"""Each toolkit's table of tokens must give the columns and the blank of that toolkit's model."""

import json

import numpy as np
import pytest

import wfst
from tests.support import decoding as d

LETTERS = {"<pad>": 0, "<unk>": 1, "|": 2, "b": 3, "a": 4}
TUNED = {"b": 0, "|": 1, "a": 2, "[UNK]": 3, "[PAD]": 4}
ADDED = {"<s>": 5, "</s>": 6}
#: Two spellings of each of é, ज़, য় and an Arabic letter with two marks.
EQUIVALENTS = [
    ("\u00e9", "e\u0301"),
    ("\u095b", "\u091c\u093c"),
    ("\u09df", "\u09af\u09bc"),
    ("\u0628\u0651\u064e", "\u0628\u064e\u0651"),
]


def lang_of(write, lexicon, **options):
    entries = wfst.read_lexicon(write(lexicon, "lexicon.txt"))
    grammar = wfst.train_ngram([list(entries.words)], order=1, smoothing="witten-bell")
    return wfst.compile_lang(entries, grammar, sil_prob=0, **options)


def heard(graph, columns):
    scores = np.where(np.eye(graph.columns)[columns], 0, -30)
    return " ".join(wfst.Decoder(graph, lm_weight=1).decode(scores).words)


def graph_of(write, files, lexicon="x a |\ny b |\n", **options):
    """`files` are a model's, and the first has its tokens."""
    lang = lang_of(write, lexicon)
    paths = [write(c if isinstance(c, str) else json.dumps(c), f"m/{n}") for n, c in files.items()]
    return lambda: wfst.ctc_graph(lang, paths[0], **options)


@pytest.mark.parametrize(
    ("files", "options", "width", "columns", "warning"),
    [
        ({"vocab.json": LETTERS}, {}, 5, [0, 4, 3, 2], ""),
        ({"vocab.json": json.dumps({'"': 5} | LETTERS, indent=2)}, {}, 6, [0, 4, 3, 2], ""),
        ({"vocab.json": TUNED | {" ": 1}}, {}, 5, [4, 2, 0, 1], ""),
        ({"vocab.json": TUNED | {"[UNK]": 1}}, {}, 5, [4, 2, 0, 1], "share their columns"),
        ({"v": TUNED, "added_tokens.json": ADDED}, {}, 7, [4, 2, 0, 1], "only 5"),
        *(
            ({"v": TUNED, "added_tokens.json": ADDED, "config.json": c}, {}, n, [4, 2, 0, 1], "")
            for n in (5, 7, 8)
            for c in [{"vocab_size": n, "pad_token_id": 4}]
        ),
        (
            {"v": TUNED | {"<pad>": 5}, "config.json": {"vocab_size": 6, "pad_token_id": 4}},
            {}, 6, [4, 2, 0, 1], "",
        ),
        ({"v": {"eng": TUNED, "por": LETTERS}}, {"target_lang": "por"}, 5, [0, 4, 3, 2], ""),
        ({"v": {"por": LETTERS}, "config.json": {"vocab_size": 9}}, {}, 5, [0, 4, 3, 2], ""),
        (
            {"tokenizer.json": {
                "added_tokens": [{"id": 3, "content": "<pad>"}],
                "model": {"vocab": [["|", 0], ["a", -1.5], ["b", -2]]},
            }},
            {}, 4, [3, 1, 2, 0], "",
        ),
        ({"labels.json": ["|", "a", "b"]}, {"add_blank": "last"}, 4, [3, 1, 2, 0], ""),
        ({"dict.ltr.txt": "| 900\nb 71\n 9\na 9\n"}, {}, 8, [0, 7, 5, 4], ""),
        ({"dict.ltr.txt": "| 0\nb 20000000000\na 71\n"}, {}, 7, [0, 6, 5, 4], ""),
        ({"dict.ltr.txt": "| 1\nb 1\na 1\n"}, {}, 7, [0, 6, 5, 4], ""),
        ({"dict.ltr.txt": "| 0\nb 1\na 2\n"}, {"blank": "<s>"}, 7, [0, 6, 5, 4], ""),
        ({"d": "<unk> 1 #fairseq:overwrite\n| 2\nb 3\na 4\n"}, {}, 8, [0, 7, 6, 5], ""),
        ({"d": "| 90\nb 70\na 20\n<blk> 3\n"}, {}, 8, [7, 6, 5, 4], "counts"),
        ({"d": "a 3\nb 2\n| 1\n<blk> 0\n"}, {}, 4, [0, 3, 2, 1], ""),
        ({"d": "a 1\nb 2\n| 3\n"}, {"add_blank": "first"}, 4, [0, 1, 2, 3], ""),
        ({"d": "a\nb\n|\n"}, {"add_blank": "first"}, 4, [0, 1, 2, 3], ""),
        ({"m.vocab": "<blk>\t0\n<unk>\t0\nb\t-0\na\t-1\n|\t-2\n"}, {}, 5, [0, 3, 2, 4], ""),
        ({"m.vocab": "<unk>\t0\n|\t-1.2\nb\t-2.5\na\t-3e+01\n"}, {}, 5, [4, 3, 2, 1], "as NeMo"),
        ({"m.vocab": "<unk>\t0\n|\t-1\nb\t-2\na\t-3\n"}, {"blank": "<unk>"}, 4, [0, 3, 2, 1], ""),
    ],
)  # fmt: skip
def test_the_columns_of_each_layout(files, options, width, columns, warning, write, caplog):
    build = graph_of(write, files, **options)
    caplog.clear()
    graph, (blank, a, b, bar) = build(), columns
    warnings = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    assert [warning in text for text in warnings] == [True] * bool(warning)
    assert (graph.columns, graph._options["blank_column"]) == (width, blank)
    assert heard(graph, [blank, a, bar, b, blank, bar, a, bar]) == "x y x"


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({"v": {"eng": TUNED, "por": LETTERS}}, {}, "2 languages.\n.*`target_lang`: eng, por"),
        ({"v": {"eng": TUNED, "por": LETTERS}}, {"target_lang": "pt"}, "not for pt"),
        ({"v": LETTERS}, {"target_lang": "por"}, "Leave out `target_lang`"),
        ({"v": '{"a": 0,\n"b" 1}'}, {}, "line 2: the JSON is damaged"),
        ({"v": {"architectures": ["X"], "vocab_size": 5}}, {}, "found 'architectures'"),
        ({"v": {"a": 0, "<pad>": -1}}, {}, "found '<pad>': -1"),
        ({"v": {"model": {"type": "BPE"}}}, {}, "no vocabulary"),
        ({"v": TUNED, "config.json": {"vocab_size": 2}}, {}, "gives the model 2 columns"),
        ({"v": TUNED, "config.json": {"vocab_size": 5, "pad_token_id": 0}}, {}, "with `blank`"),
        ({"d": "<blk> 12\n| 900\na 70\nb 300\n"}, {}, "counts and not columns"),
        ({"d": "|\t900\na\t70\nb\t30\n"}, {}, "counts and not columns"),
        ({"d": "| 900\n<unk> 80\na 70\nb 30\n"}, {}, "line 2: .* has this token already"),
        ({"d": "<blk> 0\na 1\nb -1\n"}, {}, "line 3: expected a token and a number"),
        ({"d": "a\nb\n|\n"}, {}, "`add_blank"),
        ({"d": "a 90\nb 80\n| 70\n"}, {"add_blank": "last"}, "fairseq's counts"),
        ({"d": "a\nb\n|\n"}, {"blank": "|", "add_blank": "last"}, "`add_blank"),
    ],
)
def test_doubtful_columns_are_refused(files, options, message, write):
    with pytest.raises(wfst.InputError, match=message):
        graph_of(write, files, **options)()


@pytest.mark.parametrize("tokens", [["<pad>", " ", "a"], {"a": 2, " ": 1, "<pad>": 0}])
def test_tokens_in_memory_with_a_space(tokens, write):
    graph = wfst.ctc_graph(lang_of(write, "x a <space>\n"), tokens)
    assert heard(graph, [2, 1, 0, 2, 1]) == "x x"


def test_a_separator_that_the_lexicon_lacks_is_named(write, caplog):
    wfst.ctc_graph(lang_of(write, "x a\n"), LETTERS)
    assert "has the word separator |, and the lexicon never uses it" in caplog.text


@pytest.mark.parametrize("forms", EQUIVALENTS)
@pytest.mark.parametrize("marked", [False, True])
def test_equivalent_tokens_keep_their_own_columns(forms, marked, write, caplog):
    for column, form in enumerate(forms, 2):
        lang = lang_of(write, f"x a\ny {form}\n", position_dependent=marked)
        caplog.clear()
        both = wfst.ctc_graph(lang, write("\n".join(["<blk>", "a", *forms])))
        assert set(both.fst.arcs["ilabel"].tolist()) - {0} == {1, 2, column + 1}
        other = wfst.ctc_graph(lang, write("\n".join(["<blk>", "a", forms[3 - column]])))
        assert heard(other, [2, 1]) == "y x" and "WARNING" not in caplog.text


@pytest.mark.parametrize(("one", "other"), [*EQUIVALENTS, *(pair[::-1] for pair in EQUIVALENTS)])
def test_a_tied_state_table_in_another_spelling(one, other, write):
    lang = lang_of(write, f"x a {one}\n")
    rows = {("-", phone, "-", "-"): [n] for n, phone in enumerate(["SIL", "a", other])}
    rows |= {("SIL", "a", one, "b"): [3], ("a", other, "SIL", "e"): [4]}
    moves = {phone: [0.5] for phone in ("SIL", "a", one)}
    graph = wfst.hmm_graph(lang, d.write_hmms(write, rows, moves))
    assert {4, 5} < set(graph.fst.arcs["ilabel"].tolist())
    rows = {("-", phone, "-", "-"): [n] for n, phone in enumerate(["SIL", "a", other, one])}
    graph = wfst.hmm_graph(lang, d.write_hmms(write, rows, moves))
    assert set(graph.fst.arcs["ilabel"].tolist()) - {0} == {1, 2, 4}
