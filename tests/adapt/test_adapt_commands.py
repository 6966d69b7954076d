import json
import shutil
from pathlib import Path

import pytest

import wfst
from tests.support import ROOT
from tests.support.generators import agreeing_text


def lines(sentences):
    return "".join(" ".join(words) + "\n" for words in sentences)


def test_adding_words_twice_keeps_the_numbers(command, write, lang_dir):
    write("aaa like porto = a a\n", "first"), write("bola\nzzz = z\n", "second")
    assert (
        command("adapt add-words DEMO/lexicon.txt DEMO/grammar.arpa first -o new --json")["added"]
        == 1
    )
    command("adapt add-words new/lexicon.txt new/lm.arpa second --probability 0.01 -o new")
    old, new = (wfst.read_symbols(f"{folder}/words.txt") for folder in (lang_dir, "new/lang"))
    assert list(new.items()) == [*old.items(), ("aaa", len(old)), ("zzz", len(old) + 1)]
    assert {check["status"] for check in command("verify new/lang --json")["checks"]} == {"passed"}
    command("lm check new/lm.arpa")
    assert (
        "did not make"
        in command("adapt add-words new/lexicon.txt new/lm.arpa first -o lang", 1).stderr
    )


def test_a_dict_folder_is_handed_on_whole(command, write):
    lexicon = wfst.read_lexicon(folder := ROOT / "lexicons/dict")
    wfst.write_grammar(wfst.train_ngram([lexicon.words]), "lm.arpa")
    phone = lexicon.groups.speech[0][0]
    write(f"aaa = {phone}", "first"), write(f"bbb = {phone} {phone}", "second")
    command(f"adapt add-words {folder} lm.arpa first -o one")
    command("adapt add-words one/dict one/lm.arpa second -o two")
    kept = wfst.read_lexicon("two/dict")
    assert set(kept.words) == {*lexicon.words, "aaa", "bbb"} and kept.groups == lexicon.groups
    assert kept.silence.at_start == lexicon.silence.at_start
    assert kept.silence.end_factors == lexicon.silence.end_factors
    assert list(kept.silence.after) == [*lexicon.silence.after, 0.5, 0.5]
    assert not Path("one/lexicon.txt").exists()


def test_a_day_and_its_stories(command, write, news):
    wfst.write_lexicon(news.lexicon, "lexicon.txt")
    for name, part in (("old", news.documents[:9]), ("new", news.documents[9:])):
        rows = ({"id": d.id, "date": d.date, "text": lines(d.sentences)} for d in part)
        write("\n".join(map(json.dumps, rows)), f"{name}.jsonl")
        facts = command(f"adapt index {name}.jsonl -o index --json")
    assert (facts["documents"], facts["added"]) == (18, 9)
    write(lines(news.general + [news.topics[1][:3], news.topics[2][:3]] * 9), "general")
    write(lines(news.text(1, 8) + news.text(2, 8)), "said")
    write("".join(f"sim-{n + 1:06} {'ab'[n // 8]}\n" for n in range(16)), "stories")
    write("u 1 0 1 raba 0.99\nu 1 1 1 ba 0.99\n", "old.ctm")
    command("simulate lexicon.txt said --noise 0.5 -o sim")
    texts = "--general general --in-domain general --recognized old.ctm"
    day = command(f"adapt day lexicon.txt index --date 2010-03-03 {texts} --size 56 -o day --json")
    assert day["documents"] == 3 and day["order"] == 4
    model = "--tied-states sim/tied-states.txt --transitions sim/transitions.txt"
    command(f"graph hmm day/lang {model} -o graph"), command("decode graph sim/audio.npz -o first")
    story = "adapt story lexicon.txt day/lm.arpa index first --documents 6 --no-sound-alikes"
    told = command(f"{story} --stories stories {model} --scores sim/audio.npz -o second --json")
    assert set(told["stories"]) == {"a", "b"} and told["stories"]["a"]["added"] > 5
    assert set(Path("second/b/added.txt").read_text().split()) <= set(news.topics[2])
    before, after = (
        command(f"score sim/text {f} --json") for f in ("first", "second/hypotheses.txt")
    )
    assert after["wer"] < 0.7 * before["wer"]
    command(f"{story.replace('first', 'sim/text')} --segment -o found")
    found = Path("found/stories.txt").read_text()
    assert found.replace("story-001", "a").replace("story-002", "b") == Path("stories").read_text()
    assert Path("found/story-002/lang/LG.fst").exists()
    assert "would lose it" in command(f"{story} -o day", 1).stderr
    wfst.write_lexicon(wfst.graphemic_lexicon(wfst.read_grammar("day/lm.arpa").vocabulary), "few")
    result = command(f"{story} -o second".replace("lexicon.txt", "few"))
    assert "--g2p would" in result.stderr and not Path("second/added.txt").read_text()
    assert sorted(path.name for path in Path("second").iterdir() if path.is_dir()) == ["lang"]
    assert "a graph needs" in command(f"{story} --scores sim/audio.npz -o second", 2).stderr


def test_vocabularies(command, write, treebank):
    write("casa casa casa de falo falo vou foi falava\n", "text"), write("falas razão\n", "story")
    command(f"adapt vocabulary text --size 3 --tagged {treebank.path} --verbs-of story -o words")
    assert Path("words").read_text().split() == ["casa", "falo", "de", "falava"]
    facts = command(f"adapt oov words story --tagged {treebank.path} --json")
    assert facts["oov_rate"] == 1 and facts["classes"]["verbs"]["oovs"] == 1
    assert "share of oovs" in command(f"adapt oov words story --tagged {treebank.path}").stdout
    assert command("adapt growth text --json")["growth"] == [{"words": 9, "distinct": 6}]
    kept = write(treebank.path.read_text(), "tags")
    assert (
        "an input" in command(f"adapt vocabulary text --size 3 --tagged tags -o {kept}", 1).stderr
    )
    assert "distinct" in command("adapt growth text --test story").stdout


def test_rescoring_sub_word_lists_with_the_endings_model(command, write):
    write(lines(agreeing_text(60)), "text")
    command("lm endings text --language ru -o endings"), command("lm train text -o words.arpa")
    rows = [
        f"u{n} {rank} {rank} 0 0 0 вижу {stem} {ending} ламп ~у"
        for n, stem in enumerate(["бел", "желт"])
        for rank, ending in ((1, "~ая"), (2, "~ую"))
    ]
    write("\n".join(rows), "lists"), write("u0 вижу белую лампу\nu1 вижу желтую лампу\n", "truth")
    found = command(
        "rescore lists words.arpa endings --tune lists truth --reference truth -o out --json"
    )
    assert (found["first_pass_wer"], found["wer"], found["oracle_wer"]) == (
        pytest.approx(100 / 3),
        0,
        0,
    )
    assert found["weights"][0] == 0 < found["weights"][1]
    assert Path("out").read_text() == Path("truth").read_text()
    command("rescore lists endings --weights 0 -o out --nbest-lists again")
    assert "белая" in wfst.read_nbest("again")["u0"][0].words
    assert "same name" in command("rescore lists -o out --nbest-lists out", 2).stderr
    write(Path("text").read_text().upper(), "loud"), command("lm train loud -o loud.arpa")
    assert "letter case" in command("rescore lists loud.arpa -o out", 1).stderr
    command("lm train text --vocab-type 0 -o closed.arpa")
    assert "no unknown word" in command("rescore lists closed.arpa -o out").stderr


def test_a_stored_folder_of_version_1_is_known_as_ours(command, write):
    shutil.copytree(ROOT / "tests/adapt/adapted-v1", "new")
    stale = write("of the earlier run", "new/lang/words.txt")
    write("aaa like porto = a a\n", "words")
    command("adapt add-words DEMO/lexicon.txt DEMO/grammar.arpa words -o new")
    assert "aaa" in wfst.read_symbols(stale)
