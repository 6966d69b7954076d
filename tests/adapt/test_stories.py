"""The index, and the daily and story models."""

import itertools
import json
import math
import shutil
from collections import Counter
from pathlib import Path

import pytest

import wfst

STORED = Path(__file__).with_name("index-v1")
MARKS = {"<s>", "</s>", "<unk>"}


def test_scores_are_bm25s(news):
    counts = {d.id: Counter(itertools.chain(*d.sentences)) for d in news.documents}
    query = ["sodu", "sodu", "tina", "ba", "unheard"]

    def bm25(document, word):
        holders = sum(word in own for own in counts.values())
        # Every document has the mean length.
        return (
            math.log(1 + (18.5 - holders) / (holders + 0.5))
            * document[word]
            / (document[word] + 1.5)
        )

    expected = {
        name: (2 * bm25(own, "sodu") + bm25(own, "tina")) / 3 for name, own in counts.items()
    }
    found = news.index.search(query, feedback=0)
    assert dict(found) == pytest.approx({name: score for name, score in expected.items() if score})
    assert [score for _, score in found] == sorted(dict(found).values(), reverse=True)


def test_feedback_finds_the_topics_other_documents(news):
    assert len(news.index.search(["sonu"], feedback=0)) < 6
    assert {name for name, _ in news.index.search(["sonu"])} == {f"d{n}" for n in range(6, 12)}
    assert news.index.search(["ba", "unheard"]) == []


def test_additions_give_the_same_index_as_one_go(news, tmp_path, caplog):
    stale = news.documents[9]._replace(sentences=[["stale"]])
    wfst.index_documents([*news.documents[:9], stale]).write(tmp_path / "a")
    wfst.index_documents(news.documents[9:], into=wfst.read_index(tmp_path / "a")).write(
        tmp_path / "a"
    )
    wfst.index_documents(news.documents).write(tmp_path / "b")
    assert "replaced 1 document: d9" in caplog.text
    for file in (tmp_path / "b").rglob("*.*"):
        assert file.read_bytes() == (tmp_path / "a" / file.relative_to(tmp_path / "b")).read_bytes()
    assert list(wfst.read_index(tmp_path / "a").text(["d9"])) == news.documents[9].sentences


def test_version_1_opens_even_without_the_librarys_tables(tmp_path, caplog):
    folder = shutil.copytree(STORED, tmp_path / "index")
    expected = wfst.read_index(folder).search(["comboio"], feedback=0)
    shutil.rmtree(folder / "bm25")
    index = wfst.read_index(folder)
    assert index.search(["comboio"], feedback=0) == expected and expected[0][0] == "a"
    assert index.dates == ("2010-03-08", None) and "made again" in caplog.text
    (folder / "documents.npz").write_bytes((STORED / "documents.npz").read_bytes()[:-30])
    with pytest.raises(wfst.InputError, match="not sound"):
        wfst.read_index(folder)


def test_documents_from_files(write):
    rows = [{"id": 7, "date": 1868, "text": "Há 2 casas.\nFim."}, {"text": "Sem data."}]
    lines = write("\n".join(map(json.dumps, rows)), "in/a.jsonl")
    plain = write("Bom dia", "in/2010-03-08-b.txt")
    documents = wfst.read_documents(plain.parent, language="pt", date="2000-01")
    index = wfst.index_documents(documents)
    assert index.ids == (str(plain), "7", f"{lines}:2@2000-01")
    assert index.dates == ("2010-03-08", "1868-01-01", "2000-01-01")
    assert list(index.text(["7"])) == [["há", "duas", "casas"], ["fim"]]
    assert index.window("2010-03-14", 7) == [str(plain)] and index.window("2010-03-15", 7) == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"text": "a"}\n{"text": ', "line 2: this is not JSON"),
        ('{"body": "a"}', 'line 1: this document has no "text"'),
        ('{"text": "a", "date": "8/3/2010"}', 'line 1: "8/3/2010" is not a date'),
        ('{"text": "a", "date": "2010-02-30"}', "is not a date"),
        ('{"id": 1, "text": "a"}\n{"id": 1, "text": "b"}', "two documents have the id 1"),
        ('{"text": " "}', "no documents with words"),
    ],
)
def test_bad_documents(text, message, write):
    with pytest.raises(wfst.InputError, match=message):
        wfst.index_documents(wfst.read_documents(write(text)))


def test_the_daily_model_trusts_only_confident_words(news):
    def day(recognized, **options):
        options = {"days": 3, "size": 70, "order": 3, **options}
        texts = news.general, news.text(0, 20)
        return wfst.daily_model(*texts, news.index, "2010-03-12", recognized=recognized, **options)

    def heard(topic, confidence):
        return [[(word, confidence) for word in words] for words in news.text(topic, 30)]

    right, wrong = heard(1, 0.95), heard(0, 0.9)
    today = day(right + wrong)
    assert today.documents == ("d9", "d10", "d11") and today.weights[2] > 0.7
    assert today.weights == pytest.approx(day(right).weights)
    assert day(right + wrong, confidence=0.5).weights[2] < 0.55
    assert len(set(today.model.vocabulary) - MARKS) == 70
    assert wfst.check_normalization(today.model).error < 1e-4
    assert sum(day(right, threshold=1e-4).model.counts) < sum(today.model.counts)
    with pytest.raises(wfst.InputError, match="no recognised word has a confidence"):
        day(wrong)
    with pytest.raises(wfst.InputError, match="dates run from 2010-03-01 to 2010-03-18"):
        wfst.daily_model(news.general, news.general, news.index, "2011")


def test_a_story_model_swaps_words_at_constant_size(news):
    base = wfst.train_ngram([*news.general, ["soba", "sobe"]])
    story = news.text(1, 40)
    first_pass = [[word if word in base.vocabulary else "ba" for word in words] for words in story]
    adapted = wfst.story_model(base, news.index, first_pass, sound_alikes=False)
    model = adapted.model
    assert set(adapted.documents) == {f"d{n}" for n in range(6, 12)}
    assert len(model.vocabulary) == len(base.vocabulary) and len(adapted.added) == len(
        adapted.removed
    )
    assert set(adapted.added) <= set(news.topics[1]) and set(adapted.removed) <= set(news.topics[0])
    assert wfst.evaluate(model, story).oovs < wfst.evaluate(base, story).oovs * 0.6
    assert wfst.check_normalization(model).error < 1e-4
    assert wfst.evaluate(model, first_pass).perplexity < wfst.evaluate(base, first_pass).perplexity
    assert len(adapted.added) == 23


def test_a_story_takes_its_verbs_forms_from_any_document(treebank):
    texts = [["casa vou"], ["foi falas"]]
    index = wfst.index_documents((str(n), None, [t[0].split()]) for n, t in enumerate(texts))
    base = wfst.train_ngram([["casa", "vou", "a", "b"]])
    options = {"weight": 0.5}
    assert wfst.story_model(base, index, [["vou"]], **options).added == ()
    assert wfst.story_model(base, index, [["vou"]], tagged=treebank.tagged, **options).added == (
        "foi",
    )
    assert wfst.story_model(base, index, [["a"]]).model is base


def test_a_story_takes_the_words_that_its_hypothesis_nearly_spells():
    texts = [["a", "tocha"], ["atocha", "Alcalá", "alcallá-", "henares", "atoleiro"]]
    index = wfst.index_documents((str(n), None, [words]) for n, words in enumerate(texts))
    base = wfst.train_ngram([["a", "tocha", "al", "cola", *"bcdef"]])
    hypothesis = [["a", "tocha"], ["al", "cola"]]
    assert wfst.story_model(base, index, hypothesis, feedback=0).added == ("alcallá-", "atocha")


def test_ctm(write):
    text = ";; a comment\nu 1 0.5 0.2 b 0.4\nu A 0.1 0.2 a\nv 1 0 1 <s> 1\n"
    assert wfst.read_ctm(write(text)) == {"u": [("a", 1), ("b", 0.4)]}
    with pytest.raises(wfst.InputError, match="line 1: this is not CTM"):
        wfst.read_ctm(write("u a b c d e\n"))


def test_one_file_name_serves_day_after_day(write):
    index = None
    for day in ("2010-03-01", "2010-03-02"):
        files = write(f'{{"date": "{day}", "text": "a"}}', "today.jsonl"), write("b", "today.txt")
        index = wfst.index_documents(wfst.read_documents(files, date=day), into=index)
    assert len(index) == 4


def test_json_lines_after_a_stray_line_are_not_taken_for_text(write):
    with pytest.raises(wfst.InputError, match="line 1: this is not JSON"):
        list(wfst.read_documents(write('```json\n{"id": 1, "text": "a"}\n')))


def test_a_story_in_another_letter_case(news):
    loud = [[word.upper() for word in sentence] for sentence in news.text(1, 5)]
    with pytest.raises(wfst.InputError, match="letter case"):
        wfst.story_model(wfst.train_ngram(loud), news.index, loud)
