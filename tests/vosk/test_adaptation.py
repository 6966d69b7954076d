"""`wfst vosk` on tiny models. L stands in for HCL, and OpenFst's tools made the files.

`openfst-made` has what `make_graph` gives: the two forms of Kaldi's `mkgraph_lookahead.sh`.
"""

import json
import random
import shutil
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.support.logs import warned
from tests.support.lookahead import fst_tool, ngram_file
from tests.support.reference import arc_lists, failure_scorer, read_arpa

HERE = Path(__file__).parent
MADE = HERE / "openfst-made"
SAYABLE = ["[unk]", "go", "left", "lights", "off", "on", "right", "stop", "turn"]
OLD_TEXT = [s.split() for s in ("go left", "go right", "turn left", "stop", "[unk] stop", "go on")]
NEW_TEXT = [s.split() for s in ("lights on", "lights off", "turn lights on", "stop")]
SENTENCES = [random.Random(n).choices(["lights", "on", "off", "stop"], k=n % 5) for n in range(30)]


def old_grammar():
    return wfst.train_ngram(OLD_TEXT, smoothing="witten-bell", vocab_type=0)


def make_graph(folder):
    """The table also has "ghost", which has no pronunciation."""
    lexicon = wfst.Lexicon.from_entries([(word, " ".join(word.strip("[]"))) for word in SAYABLE])
    table = wfst.SymbolTable({w: n for n, w in enumerate(["<eps>", "ghost", *SAYABLE])})
    lang = wfst.compile_lang(lexicon, old_grammar(), unk="[unk]", words=table)
    lang.write(work := folder / "lang")
    hcl = fst_tool("fstarcsort", "--sort_type=olabel", stdin=fst_tool(
        "fstdeterminize", stdin=fst_tool("fstrmepsilon", work / "L_disambig.fst")
    ))  # fmt: skip
    pairs = folder / "relabel"
    options = ["--fst_type=olabel_lookahead", f"--save_relabel_opairs={pairs}"]
    (folder / "HCLr.fst").write_bytes(fst_tool("fstconvert", *options, stdin=hcl))
    g = fst_tool(
        "fstarcsort", stdin=fst_tool("fstrelabel", f"--relabel_ipairs={pairs}", work / "G.fst")
    )
    (folder / "const.fst").write_bytes(fst_tool("fstconvert", "--fst_type=const", stdin=g))
    shutil.copy(work / "words.txt", folder / "const.txt")
    new = dict(map(int, line.split()) for line in pairs.read_text().splitlines())
    rows = {word: f"{word} {new.get(label, label)}\n" for word, label in lang.words.items()}
    (folder / "ngram.txt").write_text("".join(rows.values()))
    (work / "table").write_text("".join(rows[word] for word in ["<eps>", *SAYABLE, "#0", "ghost"]))
    wfst.write_grammar(old_grammar(), work / "lm.arpa")
    for name, keep in (("ngram.fst", False), ("ngram-symbols.fst", True)):
        (folder / name).write_bytes(
            ngram_file(read_arpa(work / "lm.arpa"), 3, work / "table", keep)
        )
    shutil.rmtree(work)


def make_model(folder, form="ngram-symbols", flat=False):
    graph = folder if flat else folder / "graph"
    names = ["final.mdl", "mfcc.conf"] if flat else ["am/final.mdl", "conf/model.conf"]
    for file in [*(folder / name for name in names), graph / "disambig_tid.int"]:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("1\n")
    shutil.copy(MADE / "HCLr.fst", graph)
    shutil.copy(MADE / f"{form}.fst", graph / "Gr.fst")
    if form != "ngram-symbols":
        shutil.copy(MADE / f"{form}.txt", graph / "words.txt")
    if form == "const":
        shutil.copy(MADE / "relabel", graph)
    return folder


def content(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def hcl_labels():
    rows = (line.split() for line in (MADE / "ngram.txt").read_text().splitlines())
    return {word: int(label) for word, label in rows if word in ("<eps>", "#0", *SAYABLE)}


@pytest.fixture
def model(tmp_path):
    return make_model(tmp_path / "old")


def test_the_samples_are_what_openfst_makes(tmp_path):
    make_graph(tmp_path)
    for file in MADE.glob("*.fst"):
        assert arc_lists(wfst.read_fst(tmp_path / file.name)) == arc_lists(wfst.read_fst(file))


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("form", ["ngram-symbols", "ngram", "const"])
def test_each_kind_of_model_gets_the_grammar_in_its_lexicons_labels(form, flat, tmp_path, caplog):
    old, new = make_model(tmp_path / "old", form, flat), tmp_path / "new"
    before, graph = content(old), "." if flat else "graph"
    own = wfst.read_grammar(old / graph / "Gr.fst")
    assert isinstance(own, wfst.NgramModel)
    assert own.score(OLD_TEXT) == pytest.approx(old_grammar().score(OLD_TEXT), abs=1e-4)

    grammar = wfst.train_ngram(NEW_TEXT, smoothing="witten-bell")
    facts = wfst.adapt_vosk_model(old, grammar, new)
    assert (facts["type"], facts["model_words"], facts["missing_words"]) == ("ngram", 9, [])
    assert not warned(caplog) and content(old) == before
    g, labels = wfst.read_fst(new / graph / "Gr.fst"), hcl_labels()
    assert g.output_symbols == labels and labels["[unk]"] in g.arcs["ilabel"]
    scores = [failure_scorer(g, 0)([labels[word] for word in words]) for words in SENTENCES]
    assert scores == pytest.approx(grammar.score(SENTENCES), abs=1e-4)
    assert (new / graph / "HCLr.fst").read_bytes() == (MADE / "HCLr.fst").read_bytes()
    if form != "ngram-symbols":
        assert wfst.read_symbols(new / graph / "words.txt") == labels


def test_without_its_relabel_file_a_const_model_says_its_grammars_words(tmp_path):
    (make_model(tmp_path / "old", "const") / "graph/relabel").unlink()
    facts = wfst.adapt_vosk_model(tmp_path / "old", [*OLD_TEXT, ["lights"]], tmp_path / "new")
    assert facts["missing_words"] == ["lights"]
    table = wfst.read_fst(tmp_path / "new/graph/Gr.fst").output_symbols
    assert table == {w: n for w, n in hcl_labels().items() if w not in ("lights", "off")}


def test_a_mixture_weighs_the_two_grammars_and_has_one_unknown_word(model, tmp_path):
    grammar = wfst.train_ngram([*NEW_TEXT, ["<unk>"]], smoothing="witten-bell")
    wfst.adapt_vosk_model(model, grammar, tmp_path / "new", mix_weight=0.8)
    mixed = wfst.read_grammar(tmp_path / "new/graph/Gr.fst")
    assert set(mixed.vocabulary) == {*SAYABLE, "<s>", "</s>"}

    def first(grammar, word):
        return 10 ** grammar.step(grammar.start_state, word)[1]

    for ours, theirs in (("stop", "stop"), ("<unk>", "[unk]")):
        expected = 0.8 * first(grammar, ours) + 0.2 * first(old_grammar(), theirs)
        assert first(mixed, theirs) == pytest.approx(expected, rel=1e-4)


def test_the_unknown_word_of_a_text_is_kept_or_removed(model, tmp_path):
    text, new = [*NEW_TEXT, ["[unk]"]], tmp_path / "new"
    assert wfst.adapt_vosk_model(model, text, new)["missing_words"] == []
    expected = wfst.train_ngram([*NEW_TEXT, ["<unk>"]]).score([["<unk>"]])
    assert wfst.read_grammar(new / "graph/Gr.fst").score([["[unk]"]]) == pytest.approx(expected)
    wfst.adapt_vosk_model(model, text, new, remove_oov=True)
    assert "[unk]" not in wfst.read_grammar(new / "graph/Gr.fst").vocabulary


def test_other_grammars_become_const_graphs_that_the_lexicon_can_feed(model, write, tmp_path):
    pairs = wfst.train_word_pair(NEW_TEXT)
    acceptor = wfst.read_grammar(write("0 1 #class <eps>\n1 2 stop stop 1\n0 2 go go 2\n2\n"))
    for grammar, text in ((pairs, NEW_TEXT), (acceptor, [["stop"], ["go"]])):
        assert wfst.adapt_vosk_model(model, grammar, tmp_path / "new")["type"] == "const"
        path = tmp_path / "new/graph/Gr.fst"
        assert np.isin(wfst.read_fst(path).arcs["ilabel"], list(hcl_labels().values())).all()
        assert wfst.read_grammar(path).score(text) == pytest.approx(grammar.score(text), abs=1e-5)
        with pytest.raises(wfst.InputError, match="needs an n-gram"):
            wfst.adapt_vosk_model(model, grammar, tmp_path / "new", mix_weight=0.5)


def test_words_that_cannot_be_said_are_listed_or_refused(model, tmp_path, caplog):
    new = tmp_path / "new"
    wfst.adapt_vosk_model(model, [*NEW_TEXT, ["ghost", "zebra"]], new)
    assert (new / "missing_words.txt").read_text() == "ghost\nzebra\n"
    assert "2 words of the grammar" in warned(caplog)
    before = content(new)
    with pytest.raises(wfst.InputError, match=r"letter case.*GO and the Vosk model go"):
        wfst.adapt_vosk_model(model, [["GO", "LEFT", "STOP", "on"]], new)
    with pytest.raises(wfst.InputError, match="no word that the Vosk model can say"):
        wfst.adapt_vosk_model(model, wfst.train_ngram([["[unk]", "zebra"]]), new, max_missing=1)
    assert content(new) == before
    wfst.adapt_vosk_model(model, NEW_TEXT, new)
    assert not (new / "missing_words.txt").exists()


def test_what_holds_the_old_grammar_is_left_out(model, write, tmp_path):
    for name in ("rescore/G.carpa", "rnnlm/final.raw", "graph/HCLG.fst", "ivector/final.ie"):
        write("x", f"old/{name}")
    facts = wfst.adapt_vosk_model(model, NEW_TEXT, tmp_path / "new")
    assert facts["left_out"] == ["graph/HCLG.fst", "rescore", "rnnlm"]
    assert [name for name, data in content(tmp_path / "new").items() if data == b"x"] == [
        "ivector/final.ie"
    ]
    write("x", "new/rescore/G.carpa")
    with pytest.raises(wfst.OutputError, match="was added to the earlier output"):
        wfst.adapt_vosk_model(model, NEW_TEXT, tmp_path / "new")


def test_a_model_that_cannot_be_used_gets_the_reason(model, tmp_path):
    def refused(path, message):
        with pytest.raises(wfst.InputError, match=message):
            wfst.adapt_vosk_model(path, NEW_TEXT, tmp_path.with_name(tmp_path.name + "-new"))

    refused(tmp_path, "There is one in .*old")
    refused(model / "am/final.mdl", "Unpack it first")
    shutil.copy(MADE / "ngram.fst", model / "graph/Gr.fst")
    refused(model, "no word table")
    (model / "graph/HCLr.fst").rename(model / "graph/HCLG.fst")
    refused(model, r"(?s)static HCLG.fst.*tree.*wfst graph kaldi")


def test_the_stored_sample_is_a_model_and_an_output_but_never_both(tmp_path, model):
    stored = shutil.copytree(HERE / "vosk-model-v1", tmp_path / "stored")
    for place in (stored, stored / "inner", tmp_path, model):
        with pytest.raises(wfst.OutputError):
            wfst.adapt_vosk_model(stored, NEW_TEXT, place)
    assert content(stored) == content(HERE / "vosk-model-v1")
    wfst.adapt_vosk_model(stored, OLD_TEXT, tmp_path / "new", mix_weight=0.5)
    wfst.adapt_vosk_model(model, OLD_TEXT, stored)
    assert json.loads((stored / "wfst.json").read_text())["words"] == 7


def test_the_command_trains_on_text_and_takes_a_grammar_or_a_lang(model, command, write, tmp_path):
    write("LIGHTS ON\nLIGHTS OFF\nTURN LIGHTS ON\n", "text")
    assert "letter case" in command("vosk old text -o new", 1).stderr
    facts = command("vosk old text -o new --lowercase --order 2 --json")
    command("lm train text -o lm.arpa --lowercase --order 2")
    assert command("vosk old lm.arpa -o new --json") == facts
    assert "--order has no effect" in command("vosk old lm.arpa -o new --order 2", 2).stderr
    lexicon = wfst.Lexicon.from_entries([(word, "a") for word in SAYABLE[1:]])
    wfst.compile_lang(lexicon, wfst.read_grammar("lm.arpa")).write(tmp_path / "lang")
    assert command("vosk old lang -o new --mix-weight 0.5 --json")["words"] == len(SAYABLE)
    command("lm mix old/graph/Gr.fst lm.arpa -o mixed.arpa")
    assert command("info old/graph/HCLr.fst --json")["arcs"] > len(SAYABLE)


def test_both_spellings_of_the_unknown_word_are_one(model, command, write, caplog):
    text = "go <unk>\n" * 20 + "go left\n[unk] stop\n"
    write(text, "both"), write(text.replace("<unk>", "[unk]"), "one")
    command("vosk old both -o a"), command("vosk old one -o b")
    wfst.adapt_vosk_model(model, wfst.read_corpus("both"), "c")
    assert content(Path("a")) == content(Path("b")) == content(Path("c"))
    arcs = "0 1 <unk> <unk> 1\n0 2 [unk] [unk] 2\n1 3 go go\n2 3 stop stop\n3\n"
    wfst.adapt_vosk_model(model, wfst.read_grammar(write(arcs)), "a")
    g = wfst.read_fst("a/graph/Gr.fst")
    assert np.count_nonzero(g.arcs["ilabel"] == hcl_labels()["[unk]"]) == 2
    wfst.adapt_vosk_model(model, wfst.train_ngram(OLD_TEXT, smoothing="witten-bell"), "a")
    assert "unknown word" not in warned(caplog)
    for order in (1, 3):
        caplog.clear()
        wfst.adapt_vosk_model(model, wfst.train_ngram(wfst.read_corpus("both"), order=order), "a")
        assert "as [unk] and as <unk>" in warned(caplog)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#JSGF V1.0;\ngrammar a;\n", "no rules"),
        ("grammar a;\npublic <c> = go | <d>;\n", "no rule <d>"),
        ("#ABNF 1.0;\n$c = go | stop;\n", "must declare its language"),
        ('<?xml version="1.0"?>\n<grammar root="c">\n</grammar>\n', "SRGS requires"),
        ('["go", "stop",]', "JSON list"),
        ('["go", 1]', "not text"),
    ],
)
def test_broken_rules_and_lists_are_not_trained_on(text, message, model, command, write):
    write(text, "text")
    assert message in command("vosk old text -o new", 1).stderr


def test_rules_are_used_as_they_are(model, command, write):
    write(
        "#JSGF V1.0;\ngrammar a;\npublic <c> = /3/ go | /1/ turn on;\npublic <d> = on;\n", "a.gram"
    )
    command("vosk old a.gram -o new --rule c")
    scores = wfst.read_grammar("new/graph/Gr.fst").score([["go"], ["turn", "on"], ["on"]])
    assert 10**scores == pytest.approx([0.75, 0.25, 0], abs=1e-6)


def test_a_phrase_list_is_read_as_sentences(model, command, write):
    write('["Go",\n "turn on", "[unk]"]', "list"), write("go\nturn on\n[unk]\n", "text")
    command("vosk old list -o a --lowercase"), command("vosk old text -o b")
    assert content(Path("a")) == content(Path("b"))


@pytest.mark.parametrize("changed", ["old/conf/model.conf", "new/graph/Gr.fst"])
def test_edits_to_an_output_are_never_lost(changed, model, write, tmp_path):
    wfst.adapt_vosk_model(model, NEW_TEXT, new := tmp_path / "new")
    write("--beam=20\n", "new/conf/model.conf")
    for text in (OLD_TEXT, NEW_TEXT):
        wfst.adapt_vosk_model(model, text, new)
        assert (new / "conf/model.conf").read_text() == "--beam=20\n"
    write("other", changed)
    before = content(new)
    with pytest.raises(wfst.OutputError, match="not as wfst wrote it"):
        wfst.adapt_vosk_model(model, OLD_TEXT, new)
    assert content(new) == before
