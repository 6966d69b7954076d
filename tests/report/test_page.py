import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np

import wfst
from tests.support import ROOT
from wfst.report.branching import successor_counts, summarize_branching


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], set(), []
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_has_the_figures_and_a_word_stays_text(command, write):
    odd = "</td><script>x</script>"
    write(f"{odd} a\nb a\nc d\n", "lexicon"), write(f"b {odd} c\nb c c\n", "train")
    write("b <img/src=x> c\n", "test")
    tables = "[text]\ntrain = 'train'\ntest = 'test'\n[lexicon]\npath = 'lexicon'\n[first]\n"
    write(f"title = '<b>Trains'  # </pre><script>\n{tables}", "recipe")
    facts = command("build recipe -o out --json")["stages"]["first-evaluation"]["facts"]
    command("report out -o page.html")
    page = Page("page.html")
    assert not {"script", "img", "link"} & set(page.tags) and not {"src", "href"} & page.attributes
    assert page.texts.count("<b>Trains") == 2 and "out" not in page.texts
    assert f"{odd}, b" in page.texts and page.tags.count("figure") == 4
    assert f"{facts['texts']['test']['perplexity']:.2f}" in page.texts and "33.33%" in page.texts


def test_a_lang_directory_and_other_folders(command, lang_dir, demo_lang, write):
    command("report lang -o page.html")
    assert f"{demo_lang.LG.num_arcs:,}" in Page("page.html").texts
    assert "wfst build" in command("report lang/phones -o page.html", 1).stderr
    header = '"format": "wfst-build", "format_version": 1, "recipe": ""'
    write(f'{{{header}, "stages": {{"graph": {{"facts": {{"graphs": 1}}}}}}}}', "bad/build.json")
    assert "damaged" in command("report bad -o page.html", 1).stderr


def test_branching_worked_on_paper():
    text = [s.split() for s in ("a b", "a c", "a d", "a a", "b c", "b d", "c d")]
    for grammar in (wfst.train_word_pair(text), wfst.train_ngram(text, vocab_type=0)):
        assert list(successor_counts(grammar)) == [4, 2, 1, 0]
    facts = summarize_branching(np.array([4, 2, 3, 1, 0]))
    assert facts == {"mean": 2, "median": 2, "max": 4, "histogram": [1, 1, 2, 1]}


def test_sound_video_and_both_side_by_side(command):
    built = command(f"build {ROOT}/grammars/joint.toml -o out --json")["stages"]
    rates = {name: own["wer"] for name, own in built["decoding"]["facts"]["streams"].items()}
    assert rates["both"] < min(rates["sound"], rates["video"])
    assert built["tuning"]["facts"]["weights"]["video_weight"].startswith("auto")
    command("report out -o page.html --utterance sim-000003")
    texts, found = Page("page.html").texts, wfst.read_transcripts("out/decoding/hypotheses.txt")
    without = texts.index("Pass 2, without video")
    assert texts[without + 1] == f"{rates['sound']:.1f}%"
    assert texts.count("Audio-visual recogniser for 87 words: unigram and trigram grammars") == 2
    assert all(f"{rate:.1f}%" in texts for rate in rates.values())
    words = found["sim-000003"]
    for stream in ("Sound", "Video"):
        assert tuple(texts[texts.index(stream) + 1 :])[: len(words)] == words
    assert "It has sim-000001" in command("report out -o page.html --utterance x", 1).stderr


def test_streams_version_1_opens(tmp_path):
    build = shutil.copytree(ROOT / "tests/recipe/build-v1", tmp_path / "build")
    shutil.copytree(ROOT / "tests/report/streams-v1", build / "decoding")
    wfst.write_report(build, tmp_path / "page.html")
    texts = Page(tmp_path / "page.html").texts
    assert texts.count("sim") == 2 and any("200 ms late" in text for text in texts)
