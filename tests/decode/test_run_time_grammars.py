"""Dynamic graphs in use: streams, video, changes of grammar, new words, faults and stored files."""

import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.support import ROOT
from tests.support import decoding as d
from wfst.decode.composition import histories

TOKENS = ["<pad>", "|", *"ABCDEHILMNOPRSTY"]
CALLS = """#JSGF V1.0; grammar calls;
public <command> = (call {dial} | mail {write}) $contact [at home] | stop {halt};"""


def heard(text, sureness=8):
    """Scores in which each letter is sure, but for one written as `[xy]`, where x leads by 1."""
    rows = []
    for part in filter(None, text.replace("]", "[").upper().replace(" ", "|").split("[")):
        for letters in [part] if f"[{part.lower()}]" in text else part:
            rows += [np.full(len(TOKENS), -sureness, float) for _ in "12"]
            rows[-1][0] = 0
            for rank, letter in enumerate(letters):
                rows[-2][TOKENS.index(letter)] = -rank
    return np.array(rows)


@pytest.fixture(scope="module")
def graph():
    text = [s.split() for s in ("the cat sat", "the hat", "a cat sat", "a red hat")]
    return wfst.dynamic_graph(None, wfst.train_ngram(text, smoothing="witten-bell"), tokens=TOKENS)


@pytest.fixture(scope="module")
def spoken(demo):
    graph = wfst.dynamic_graph(demo.lexicon, demo.grammar, hmms=demo.quiet.hmms)
    return graph, wfst.simulate(demo.text, demo.lexicon, language="pt-PT", noise=0.8)


def test_a_phrase_that_is_only_begun_gains_nothing(graph):
    plain = wfst.Decoder(graph)
    boosted = plain.with_grammar(hotwords=["the cat sat", ["red"]], boost=2)
    for text, gain in (("the cat sat", 6), ("the cat", 0), ("the hat", 0), ("a red hat", 2)):
        assert boosted.decode(heard(text)).cost == pytest.approx(
            plain.decode(heard(text)).cost - gain
        )
    assert boosted.with_grammar(hotwords=[]).decode(heard("a red hat")).cost == pytest.approx(
        plain.decode(heard("a red hat")).cost
    )


@pytest.mark.parametrize("text", ["the cat sat the hat", "the cat sat the", "the cat sat the cab"])
def test_a_long_phrase_that_is_not_completed_leaves_the_plain_path_in_the_beam(text, graph):
    plain = wfst.Decoder(graph, extra_lexicon=wfst.token_lexicon(["cab"], TOKENS))
    boosted = plain.with_grammar(hotwords=["the cat sat the catamaran", "the cat sat the cat sat"])
    result = boosted.decode(heard(text))
    assert " ".join(result.words) == text and result.complete
    assert result.cost == pytest.approx(plain.decode(heard(text)).cost, abs=1e-4)


def test_a_slot_in_a_grammar_that_is_stepped(graph):
    loops = "(/3/ a|/1/ the)* stop $contact | (/1/ a|/3/ the)* stop"
    rules = wfst.RuleGrammar.from_text(f"#JSGF V1.0; grammar g; public <g> = {loops};")
    decoder = wfst.Decoder(graph, grammar=rules, slots={"contact": ["bob"]})
    assert decoder.decode(heard("a stop bob")).words == ("a", "stop", "bob")


def test_a_grammar_may_be_only_a_slot_and_a_new_one_need_not_have_it():
    rules = wfst.RuleGrammar.from_text("#JSGF V1.0; grammar g; public <g> = $contact;")
    graph = wfst.dynamic_graph(None, rules, tokens=TOKENS)
    decoder = wfst.Decoder(graph, slots={"contact": ["ann lee", "ann lea"]})
    assert decoder.decode(heard("ann le[ea]")).words == ("ann", "lee")
    assert decoder.with_grammar(hotwords=["ann lea"]).decode(heard("ann le[ea]")).words[1] == "lea"
    other = decoder.with_grammar(wfst.train_word_pair([["stop"]]))
    assert other.decode(heard("stop")).words == ("stop",)


def test_slots_that_were_compiled_in_give_their_tags():
    rules, slots = wfst.RuleGrammar.from_text(CALLS), {"contact": ["bob"]}
    filled = wfst.fill_slots(rules, slots)
    lexicon = wfst.token_lexicon(filled.vocabulary, TOKENS)
    static = wfst.ctc_graph(wfst.compile_lang(lexicon, filled, sil_prob=0), TOKENS)
    for decoder in (
        wfst.Decoder(static, rules=rules, slots=slots),
        wfst.Decoder(wfst.dynamic_graph(lexicon, filled, tokens=TOKENS)),
    ):
        assert [tag.tag for tag in decoder.decode(heard("call bob")).parse.tags] == ["dial"]


def test_a_list_may_be_empty_or_have_comments(write):
    assert wfst.read_phrases(write("")) == []
    assert wfst.read_phrases(write("# my words\nann lee\n")) == [("ann", "lee")]


def test_a_new_hotword_is_spelled_and_wins_a_close_call(graph):
    plain, scores = wfst.Decoder(graph), heard("the [cm]at sat")
    assert plain.decode(scores).words == ("the", "cat", "sat")
    assert plain.with_grammar(hotwords=["Mat"], boost=12).decode(scores).words[1] == "Mat"
    assert plain.with_grammar(hotwords=["Mat"], boost=0).decode(scores).words[1] == "cat"
    assert plain.with_grammar(hotwords=["CAT"]).decode(scores).cost == pytest.approx(
        plain.decode(scores).cost - 6
    )


def test_a_rule_grammar_with_a_slot_gives_its_tags(graph):
    rules = wfst.RuleGrammar.from_text(CALLS)
    decoder = wfst.Decoder(graph, grammar=rules, slots={"contact": ["ann lee", "bob", "Cat"]})
    result = decoder.decode(heard("mail ann lee at home"))
    assert [tag.tag for tag in result.parse.tags] == ["write"]
    assert ("$contact", 1, 3) in result.parse.rules
    assert decoder.decode(heard("call cat")).parse.accepted
    one, many = (
        decoder.with_grammar(slots={"contact": names}).decode(heard("call bob")).cost
        for names in (["bob"], ["bob", *map("".join, itertools.permutations("aeiy"))])
    )
    assert many - one == pytest.approx(np.log(25), abs=1e-4)


def test_nested_and_optional_slots(graph):
    title = wfst.RuleGrammar.from_text("#JSGF V1.0; grammar t; public <t> = [dr];")
    slots = {"title": title, "contact": ["$first lee"], "first": ["ann", "bob"]}
    calls = wfst.train_word_pair([["call", "$title", "$contact"]])
    decoder = wfst.Decoder(graph, grammar=calls, slots=slots)
    for text in ("call dr ann lee", "call bob lee"):
        result = decoder.decode(heard(text))
        assert " ".join(result.words) == text and result.cost == pytest.approx(np.log(4), abs=1e-4)


def test_g2p_pronounces_a_hotword(demo, spoken):
    speech = spoken[1]
    known = wfst.Lexicon.from_entries([e for e in demo.lexicon if e.word != "porto"])
    decoder = wfst.Decoder(wfst.dynamic_graph(known, demo.grammar, hmms=speech.hmms))
    guessing = decoder.with_grammar(hotwords=["porto"], g2p=wfst.train_g2p(demo.lexicon))
    before, after = (own.decode(speech.audio["sim-000001"]).words for own in (decoder, guessing))
    assert "porto" not in before and after == speech.references["sim-000001"]


@pytest.mark.parametrize("with_video", [False, True])
def test_streams_threads_and_video_agree_with_whole_utterances(with_video, spoken):
    graph, speech = spoken
    options = {"visual": speech.visual, "video_weight": "auto"} if with_video else {}
    decoder = wfst.Decoder(graph, hotwords=["o porto", "chá"], boost=1, **options)
    video = speech.video if with_video else None
    results = dict(decoder.decode_all(speech.audio, video, jobs=2))
    assert {name: r.words for name, r in results.items()} == speech.references
    for name in list(results)[:3]:
        early, rest = d.streamed(decoder.stream(), speech.audio[name], video and video[name], 100)
        assert early and tuple(word.word for word in early + rest) == results[name].words


def test_a_stepped_grammars_stream_has_bounded_memory(demo, write, monkeypatch):
    monkeypatch.setattr(histories, "_STEPPED_SIZE", 256)
    text = "\n".join("".join(f"{w}\t{'XY'[n % 2]}\n" for n, w in enumerate(s)) for s in demo.text)
    hybrid = wfst.train_hybrid(wfst.read_tagged(write(text), ["pos"], columns=["word", "pos"]))
    graph = wfst.dynamic_graph(demo.lexicon, hybrid, hmms=demo.quiet.hmms)
    sizes, reset = [], histories.Histories._reset
    monkeypatch.setattr(histories.Histories, "_reset", lambda h, n: sizes.append(n) or reset(h, n))
    stream, words, largest = wfst.Decoder(graph).stream(many_sentences=True), [], []
    for _ in range(4):
        sizes.clear()
        words += [word.word for audio in demo.quiet.audio.values() for word in stream.feed(audio)]
        largest.append(max(sizes))  # The tables are made afresh in every round.
    assert words + [word.word for word in stream.finish()] == [*itertools.chain(*demo.text)] * 4
    assert largest[3] == largest[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slots": {"contact": ["bob"]}}, "no slot"),
        ({"hotwords": "cat"}, "list of phrases"),
        ({"hotwords": ["zz9"]}, "lack of a pronunciation"),
        ({"hotwords": ["<s> a"]}, "reserved"),
        ({"boost": np.nan}, "`boost`"),
        ({"extra_lexicon": "words.txt"}, "read_lexicon"),
        ({"extra_lexicon": wfst.Lexicon.from_entries({"zoo": "Z O O"})}, r"Z \(in zoo\)"),
        ({"grammar": "lm.arpa"}, "not a grammar"),
    ],
)
def test_faults_are_named(options, message, graph):
    with pytest.raises(wfst.InputError, match=message):
        wfst.Decoder(graph).with_grammar(**options)


def test_a_static_graph_names_the_remedy(demo):
    with pytest.raises(wfst.InputError, match="`hotwords` needs a dynamic graph"):
        wfst.Decoder(demo.graph, hotwords=["casa"])


def test_one_command_from_tokens_to_words_and_tags(command, write):
    write(json.dumps({token: column for column, token in enumerate(TOKENS)}), "vocab.json")
    write(CALLS, "calls.gram"), write("ann lee\nbob\n", "names.txt")
    np.savez("scores.npz", one=heard("call bob"), two=heard("the red cat sat on the mat"))
    line = "decode vocab.json scores.npz -o out --grammar calls.gram --slot contact=names.txt"
    assert command(f"{line} --reject --parses parses --json")["rejected"] == ["two"]
    assert Path("out").read_text() == "one call bob\ntwo\n"
    one, two = map(json.loads, Path("parses").read_text().splitlines())
    assert (one["id"], one["tags"][0]["tag"], two["accepted"]) == ("one", "dial", False)
    assert "need --grammar" in command("decode vocab.json scores.npz -o out", 1).stderr


def test_the_commands_build_from_a_lang_or_a_lexicon(command, lang_dir, write):
    command("simulate DEMO/lexicon.txt DEMO/sentences.txt --noise 0.8 -o sim")
    model = "--dynamic --tied-states sim/tied-states.txt --transitions sim/transitions.txt"
    command(f"graph hmm lang {model} -o one")
    command(f"graph hmm DEMO/lexicon.txt --grammar DEMO/grammar.arpa {model} -o two")
    write("porto\n", "hot")
    for name in ("one", "two"):
        command(
            f"decode {name} sim/audio.npz -o {name}.txt --hotwords hot --boost 1 --ctm {name}.ctm"
        )
    assert Path("one.txt").read_text() == Path("sim/text").read_text()
    assert Path("one.ctm").read_text() == Path("two.ctm").read_text()
    assert "HCL.fst" in command("info one --json")["graphs"]
    assert "dynamic" in command("verify one", 1).stderr
    assert "needs --grammar" in command(f"graph hmm DEMO/lexicon.txt {model} -o x", 1).stderr
    shutil.copy("lang/L.fst", "one/HCL.fst")
    assert "Build it again" in command("decode one sim/audio.npz -o x", 1).stderr


def test_version_3_of_a_graph_opens():
    graph = wfst.read_graph(ROOT / "tests/decode/graph-v3")
    scores = np.where(np.eye(5)[[2, 3, 4, 3, 2]], 0, -9)
    assert wfst.Decoder(graph, hotwords=["on"]).decode(scores).words == ("no", "on")
