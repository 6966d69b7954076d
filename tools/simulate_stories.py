"""Adapt to held-out chapters of the novels, as Martins et al. (2010) did to news stories.

The text is real and the speech is simulated. A book that the baseline never saw stands for the news
of a period, with a chapter a day. The story is a chapter, the daily window is the seven chapters
before the last, and the last is recognised to find the weights. The index has every other chapter
of all the books. With --dev, other books are used: the settings were chosen on those.
"""

import gzip
import itertools
import json
import logging
import re
import sys
import tempfile
from collections import defaultdict
from datetime import date
from functools import partial
from pathlib import Path

import measure
import numpy as np
from measure import SHARED, WFST, heading, row

import wfst
from wfst.lm.ngram.operations.vocabulary_edits import restricted

SIZE, NOISE, STORIES, THRESHOLD = 57_000, 1.15, 4, 2e-8
WORD = re.compile(r"[^\W\d_]+(?:[-'][^\W\d_]+)*")
TREEBANK = SHARED / "data/pt/bosque-train.conllu.gz"
PAPER = {
    "Baseline": (1.40, 19.9),
    "Pass 1": (None, 18.25),
    "Pass 2, the paper's method": (0.44, 17.55),
    "With our sound-alikes": (None, None),
    "The same, with `--segment`": (None, None),
}


def read_books() -> list[list[wfst.Document]]:
    """Each chapter gets a day of its own, in the books' order."""
    books = defaultdict(list)
    with gzip.open(SHARED / "data/pt/documents.jsonl.gz", "rt", encoding="utf-8") as lines:
        for day, record in enumerate(map(json.loads, lines), date(2000, 1, 1).toordinal()):
            pieces = map(WORD.findall, re.split(r"[.!?\n]+", record["text"].lower()))
            own = wfst.Document(record["id"], str(date.fromordinal(day)), [*filter(None, pieces)])
            books[record["book"]].append(own)
    return list(books.values())


def choose_stories(books: list[list[wfst.Document]]) -> list[tuple[int, int]]:
    """Return evenly spread books, each with its first story-sized chapter after the eighth."""
    found = []
    for number, book in enumerate(books):
        sizes = [sum(map(len, chapter.sentences)) for chapter in book]
        fitting = [
            n for n in range(8, len(book)) if all(700 < k < 1800 for k in sizes[n - 1 : n + 1])
        ]
        found += [(number, fitting[0])] if fitting else []
    return [found[n * len(found) // (2 * STORIES)] for n in range(2 * STORIES)]


def sentences_of(chapters) -> list[list[str]]:
    return [sentence for chapter in chapters for sentence in chapter.sentences]


class Experiment:
    def __init__(self, is_dev: bool) -> None:
        books = read_books()
        held_out = choose_stories(books)
        self.stories = [books[b][n - 2 : n + 1] for b, n in held_out[is_dev::2]]
        told = {books[b][n].id for b, n in held_out}
        self.index = wfst.index_documents(c for c in itertools.chain(*books) if c.id not in told)
        older = [book for number, book in enumerate(books) if number not in dict(held_out)]
        self.general, self.in_domain = (
            self.index.text(c.id for book in part for c in book if c.sentences)
            for part in ([b for n, b in enumerate(older) if n % 12], older[::12])
        )
        self.tagged = wfst.read_tagged(TREEBANK, ["pos", "lemma"])
        self.known, self.g2p = measure.portuguese_models()

        words = wfst.select_vocabulary([self.general, self.in_domain], SIZE)
        parts = [
            wfst.train_ngram(text, vocabulary=words) for text in (self.general, self.in_domain)
        ]
        # Its weights are found on the chapters before the stories, which favours the baseline.
        weights = wfst.tune_weights(parts, sentences_of(story[1] for story in self.stories))
        self.baseline = wfst.prune(wfst.mix(parts, weights), threshold=THRESHOLD)

    def pronounce(self, words) -> wfst.Lexicon:
        """Guess the words that are new, and keep all the guesses so far."""
        wanted = {*words, *self.known.words}
        self.known = wfst.guess_lexicon(self.g2p, wanted, known=self.known)
        return self.known

    def decoder(self, model: wfst.Grammar, hmms: wfst.HmmSet) -> wfst.Decoder:
        lang = wfst.compile_lang(self.pronounce(model.vocabulary), model, sil_prob=0.1)
        return wfst.Decoder(wfst.hmm_graph(lang, hmms), beam=14, max_active=3000, lattice_beam=5)

    def run(self, folder: Path) -> None:
        lexicon = self.pronounce(itertools.chain(*sentences_of(itertools.chain(*self.stories))))
        speech = [
            [wfst.simulate(c.sentences, lexicon, noise=NOISE, seed=n) for c in story[1:]]
            for n, story in enumerate(self.stories)
        ]
        hmms, totals = speech[0][0].hmms, defaultdict(lambda: np.zeros(6))
        baseline, floor, days, firsts = self.decoder(self.baseline, hmms), 0, [], []
        for (window_end, _, _), (before, story) in zip(self.stories, speech, strict=True):
            heard = [
                [(word.word, word.confidence) for word in result.timed_words]
                for _, result in baseline.decode_all(before.audio)
            ]
            day = wfst.daily_model(
                self.general, self.in_domain, self.index, window_end.date,
                size=SIZE, tagged=self.tagged, order=3, recognized=heard, threshold=THRESHOLD,
            ).model  # fmt: skip
            days.append(day)
            firsts.append(recognize(self.decoder(day, hmms), story.audio))
        show = {f"{n} {name}": words for n, own in enumerate(firsts) for name, words in own.items()}
        segments = wfst.segment_stories(show, self.index).values()
        print(f"Utterances in each story: {[*map(len, firsts)]}. Found: {[*map(len, segments)]}.")
        for n, (day, first, (_, story)) in enumerate(zip(days, firsts, speech, strict=True)):
            adapted = partial(wfst.story_model, day, self.index, tagged=self.tagged)
            told = [adapted(first.values(), sound_alikes=on).model for on in (False, True)]
            systems = [[(model, list(first))] for model in (self.baseline, day, *told)]
            systems.append(
                [
                    (adapted([show[name] for name in segment]).model, own)
                    for segment in segments
                    if (own := [name for name in first if f"{n} {name}" in segment])
                ]
            )
            common = set.intersection(*(set(m.vocabulary) for own in systems for m, _ in own))
            for system, parts in zip(PAPER, systems, strict=True):
                for model, names in parts:
                    decoder = baseline if model is self.baseline else self.decoder(model, hmms)
                    found = recognize(decoder, {name: story.audio[name] for name in names})
                    said = {name: story.references[name] for name in names}
                    totals[system] += figures(model, common, said, found)
            floor += wfst.oov_analysis(self.index.vocabulary, story.references.values())["oovs"]
        report(totals, floor)
        self.time_the_command(day, first, folder)

    def time_the_command(self, day: wfst.Grammar, first: dict, folder: Path) -> None:
        """The lexicon has the day's words, so the story's new ones are guessed within the time."""
        wfst.write_grammar(day, folder / "day.arpa")
        lexicon = wfst.guess_lexicon(self.g2p, day.vocabulary, known=self.known)
        wfst.write_lexicon(lexicon, folder / "lexicon.txt")
        wfst.write_g2p(self.g2p, folder / "g2p")
        self.index.write(folder / "index")
        lines = (" ".join([name, *words]) for name, words in first.items())
        (folder / "first.txt").write_text("\n".join(lines), encoding="utf-8")
        inputs = [folder / name for name in ("lexicon.txt", "day.arpa", "index", "first.txt")]
        options = ["--g2p", folder / "g2p", "--tagged", TREEBANK, "-o", folder / "story"]
        runs = [measure.run([*WFST, "adapt", "story", *inputs, *options]) for _ in range(3)]
        size = measure.json_of(folder / "story/lang/manifest.json")["graphs"]["LG.fst"]
        print(
            f"\n`wfst adapt story`, to an L∘G of {size['states']:,} states: "
            f"{measure.median(runs).seconds:.1f} s."
        )


def recognize(decoder: wfst.Decoder, audio: dict) -> dict:
    return {name: result.words for name, result in decoder.decode_all(audio)}


def figures(model, common: set, said: dict, found: dict) -> list[float]:
    assert len(set(model.vocabulary) - {"<s>", "</s>", "<unk>"}) == SIZE
    text = list(said.values())
    oovs, rate = wfst.oov_analysis(model.vocabulary, text), wfst.error_rate(said, found)
    scored = wfst.evaluate(restricted(model, common), text)
    known = scored.tokens - scored.oovs
    return [oovs["oovs"], oovs["words"], scored.log10_prob, known, rate.errors, rate.words]


def report(totals: dict, floor: int) -> None:
    heading("Simulated speech", "OOV %", "Fewer", "Perplexity", "WER", "Paper's OOV %", "Its WER")
    most = totals["Baseline"][0]
    for name, (oovs, words, log10_prob, known, errors, spoken) in totals.items():
        ours = map(float, (10 ** (-log10_prob / known), 100 * errors / spoken))
        paper = (figure or "" for figure in PAPER[name])
        row(name, float(100 * oovs / words), f"{1 - oovs / most:.0%}", *ours, *paper)
    row("Every word of the index", float(100 * floor / words), f"{1 - floor / most:.0%}", *[""] * 4)
    print(f"\n{STORIES} stories, {words:,.0f} words.")


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        Experiment("--dev" in sys.argv[1:]).run(Path(scratch))
