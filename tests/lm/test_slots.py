"""Slots, against the sum over every way to read a sentence's words as slots."""

import itertools
import json
import math
import random

import pytest

import wfst
from tests.support import decoding as d
from tests.support.logs import warned
from wfst.graph.lang.manifest import read_manifest
from wfst.graph.lang.slot_files import read_slot, recorded_filled_grammar
from wfst.lm import slots as module

LEXICON = wfst.Lexicon.from_entries({"a": "x", "b": "x y", "c": "x y", "call": "k"})


def probability(part, slots, words):
    """A list's or a grammar's probability of the words, each stretch of which may be a slot."""
    total = 0.0
    for symbols, weight in readings(slots, tuple(words), set(module.words_of([part]))):
        own = (
            (symbols in part) / len(part)
            if isinstance(part, list)
            else 10 ** part.score([symbols])[0]
        )
        total += own * weight
    return total


def readings(slots, words, known):
    if not words:
        yield (), 1.0
    for end in range(1, len(words) + 1):
        firsts = [(name, probability(slots[name], slots, words[:end])) for name in known & {*slots}]
        firsts += [(words[0], 1.0)] * (end == 1 and words[0] in known)
        for first, weight in firsts:
            for rest, onward in readings(slots, words[end:], known) if weight else ():
                yield (first, *rest), weight * onward


def random_list(rng, words):
    return sorted({tuple(rng.choices(words, k=rng.randint(1, 2))) for _ in range(4)})


def random_case(seed, write):
    rng = random.Random(seed)
    outer = d.random_grammar(rng, ["a", "b", "$x"], write, order=seed % 3 + 1)
    slots = {"$x": [*random_list(rng, "abc"), ("c", "$y")], "$y": random_list(rng, "ac")}
    if seed % 2:
        slots["$y"] = wfst.train_word_pair([["a", "c"], ["c", "c", "b"]])
    return outer, slots


@pytest.mark.parametrize("seed", range(9))
def test_a_sentence_has_the_sum_of_its_readings(seed, write, caplog):
    outer, slots = random_case(seed, write)
    caplog.clear()
    filled = wfst.fill_slots(outer, slots)
    sentences = [s for n in range(4) for s in itertools.product("abc", repeat=n)]
    found = 10 ** filled.score(sentences)
    # A word that only a slot has is not the outer grammar's unknown word.
    assert found == pytest.approx([probability(outer, slots, s) for s in sentences], rel=1e-4)
    assert not warned(caplog)


@pytest.mark.parametrize("seed", range(6))
def test_the_graph_takes_the_direct_route_and_verifies(seed, write):
    filled = wfst.fill_slots(*random_case(seed, write))
    backoff = ["disambig", "epsilon", "failure"][seed // 2]
    lang = wfst.compile_lang(LEXICON, filled, method="direct", backoff=backoff)
    checks = wfst.verify(lang, grammar=filled, samples=15).checks
    assert [check.status for check in checks[1:]] == ["passed"] * 4


@pytest.mark.parametrize("count", [1, 7, 1000])
def test_the_class_keeps_its_probability(count):
    outer = wfst.train_ngram([["call", "$who"], ["call"]], smoothing="witten-bell")
    names = [f"n{n // 3} m{n % 3}" if n % 3 else f"n{n // 3}" for n in range(count)]
    scores = wfst.fill_slots(outer, {"who": names + names[:1]}).score(
        ["call", *name.split()] for name in names
    )
    assert scores == pytest.approx(outer.score([["call", "$who"]])[0] - math.log10(count), abs=1e-4)


def test_a_slot_that_may_be_empty():
    inner = wfst.train_ngram([["a"], ["a", "b"]], order=2, smoothing="witten-bell")
    empty, word = 10 ** inner.score([[], ["b"]])
    once = wfst.fill_slots(wfst.train_word_pair([["call", "$x"]]), {"x": inner})
    assert 10 ** once.score([["call"], ["call", "b"]]) == pytest.approx([empty, word], rel=1e-4)
    # An n-gram could repeat the empty slot for ever, so there the slot has at least a word.
    outer = wfst.train_ngram([["call", "$x"]], smoothing="witten-bell")
    expected = 10 ** outer.score([["call"], ["call", "$x"]]) * [1, word / (1 - empty)]
    found = 10 ** wfst.fill_slots(outer, {"x": inner}).score([["call"], ["call", "b"]])
    assert found == pytest.approx(expected, rel=1e-4)


def test_an_empty_list_leaves_its_sentences_out():
    filled = wfst.fill_slots(wfst.train_word_pair([["call", "$x"], ["a"]]), {"x": []})
    assert filled.vocabulary == ("a",)


def test_rare_histories_share_a_copy_past_the_limit(monkeypatch, caplog):
    text = [["a", "$x", "a"], ["a", "$x", "b"], ["a", "$x", "call"], ["b", "$x", "b"]]
    outer = wfst.train_ngram(text, order=3, smoothing="witten-bell")
    monkeypatch.setattr(module, "MAX_COPIED_ARCS", 2)
    filled = wfst.fill_slots(outer, {"x": ["c"]})
    assert "$x ends 3 histories" in warned(caplog) and "the 1 rarest" in warned(caplog)
    assert filled.score([["a", "c", "a"]]) == pytest.approx(outer.score([["a", "$x", "a"]]))
    state = filled.step(filled.step(filled.start_state, "b")[0], "c")[0]
    bigram = outer.step(outer.step(outer.start_state, "call")[0], "$x")[0]
    assert filled.step(state, "a")[1] == pytest.approx(outer.step(bigram, "a")[1], abs=1e-5)


@pytest.mark.parametrize(
    ("slots", "message"),
    [
        ({"x": ["a $y"], "y": ["$x"]}, r"contain itself: \$x → \$y → \$x"),
        ({"z": ["a"]}, r"no slot \$z. Its slots are \$x"),
        ({"x": ["a"], "$x": ["b"]}, "twice"),
        ({"x": "names.txt"}, "list of phrases"),
        ({"x": ["#0"]}, "reserved"),
        ({"x": []}, "no sentence is left"),
        ({"my slot": ["a"]}, "cannot name a slot"),
        (["a"], "must be a mapping"),
    ],
)
def test_bad_slots_are_refused(slots, message):
    with pytest.raises(wfst.InputError, match=message):
        wfst.fill_slots(wfst.train_word_pair([["call", "$x"]]), slots)


def test_missing_words_name_the_slot(caplog):
    outer = wfst.train_word_pair([["call", "$x"], ["a", "b", "c"]])
    wfst.compile_lang(LEXICON, outer)
    assert "If $x stands for a list or a grammar, fill it with `slots`" in warned(caplog)
    with pytest.raises(wfst.InputError, match=r"2 phrases and 66.7% of its phrases in \$x"):
        wfst.compile_lang(LEXICON, wfst.fill_slots(outer, {"x": ["a", "ann", "bo a"]}))


def test_a_file_is_told_by_its_content(write):
    assert read_slot(write("1\n2\n221 b\n")) == [("1",), ("2",), ("221", "b")]
    assert read_slot(write("0 1 a a\n1\n")).vocabulary == ("a",)
    assert read_slot(write("#JSGF V1.0;\ngrammar g;\npublic <g> = a | b;\n")).vocabulary == (
        "a",
        "b",
    )


def test_the_command_and_a_recipe_fill_slots(command, write, tmp_path):
    write("call $contact\na b\n", "text.txt")
    write("a x\nb x y\nc y\nd y y\ncall k\n", "lexicon.txt")
    write("c\nd a\n", "names.txt")
    command("lm train text.txt --smoothing witten-bell -o lm.arpa")
    assert "with --slot" in command("compile lexicon.txt lm.arpa -o lang").stderr
    command("compile lexicon.txt lm.arpa --slot names.txt -o lang", status=2)
    assert (
        command("compile lexicon.txt lm.arpa --slot contact=names.txt -o lang --json")["method"]
        == "direct"
    )
    command("verify lang --samples 20")
    lang, sentences = tmp_path / "lang", [["call", "d", "a"]]
    expected = wfst.read_grammar(tmp_path / "lm.arpa").score([["call", "$contact"]]) - math.log10(2)
    recorded = recorded_filled_grammar(lang, read_manifest(lang)["inputs"], None)
    assert recorded.score(sentences) == pytest.approx(expected, abs=1e-4)

    write(json.dumps(["<pad>", "|", *"ABCDL"]), "vocab.json")
    recipe = (
        '[lexicon]\ntokens = true\n[first]\npath = "lm.arpa"\n[slots]\ncontact = "names.txt"\n'
        '[compile]\nsil_prob = 0\n[ctc]\ntokens = "vocab.json"\n'
    )
    wfst.build(write(recipe, "recipe.toml"), tmp_path / "build")
    built = tmp_path / "build/first-lang"
    assert [check.status for check in wfst.verify(built, samples=20).checks] == ["passed"] * 5
    assert wfst.read_grammar(built).score(sentences) == pytest.approx(expected, abs=1e-4)
    command("report build -o report.html")
