"""How well `segment_stories` finds the joins in shows made of real texts, put end to end.

Pk (Beeferman, Berger and Lafferty 1999) is the share of pairs of utterances, half a story apart,
that are wrongly taken to be in one story or in two. With --dev, the texts are those on which the
settings were chosen.
"""

import gzip
import itertools
import logging
import random
import sys

import numpy as np
from measure import SHARED, heading, row
from simulate_stories import WORD, read_books

import wfst

WRONG_WORDS = 0.2


def news(part: str) -> list[list[list[str]]]:
    """Return Bosque's extracts from newspapers, each of about five sentences."""
    with gzip.open(SHARED / f"data/pt/bosque-{part}.conllu.gz", "rt", encoding="utf-8") as lines:
        extracts = []
        for line in lines:
            if line.startswith("# newdoc_id"):
                extracts.append([])
            elif line.startswith("# text = "):
                extracts[-1].append(WORD.findall(line[9:].lower()))
    return extracts


def passage(book: list[wfst.Document], words: int, rng: random.Random) -> list[list[str]]:
    chapters = [c.sentences for c in book if sum(map(len, c.sentences)) > words]
    chapter = rng.choice(chapters) if chapters else book[0].sentences
    return chapter[: 1 + np.searchsorted(np.cumsum([*map(len, chapter)]), words)]


def pk(sizes: list[int], found: list[int]) -> float:
    truth, guess = (np.repeat(np.arange(len(own)), own) for own in (sizes, found))
    apart = max(1, round(len(truth) / len(sizes) / 2))
    return float(np.mean((truth[apart:] == truth[:-apart]) != (guess[apart:] == guess[:-apart])))


def measured(name: str, shows: list, index: wfst.DocumentIndex, rng: random.Random) -> None:
    figures, words = [], list(itertools.chain(*index.text(index.ids[::10])))
    for show in shows:
        sizes, said = [*map(len, show)], list(itertools.chain(*show))
        heard = [[rng.choice(words) if rng.random() < WRONG_WORDS else w for w in s] for s in said]
        found = [
            [
                *map(
                    len,
                    wfst.segment_stories({str(n): s for n, s in enumerate(text)}, index).values(),
                )
            ]
            for text in (said, heard)
        ]
        even = [*map(len, np.array_split(range(len(said)), len(show)))]
        figures.append([len(show), len(found[0]), *(pk(sizes, own) for own in (*found, even))])
    stories, count, *errors = np.sum(figures, axis=0).tolist()
    row(name, int(stories), int(count), *(error / len(shows) for error in errors))


def main(is_dev: bool) -> None:
    rng, books = random.Random(0), read_books()
    heading("Stories", "True", "Found", "Pk", "With simulated errors", "Of even cuts")
    rng.shuffle(extracts := news("dev" if is_dev else "test"))
    index = wfst.index_documents(
        wfst.Document(str(n), None, s) for n, s in enumerate(news("train"))
    )
    measured(
        "News extracts", [extracts[n : n + 15] for n in range(0, len(extracts), 15)], index, rng
    )
    index, held_out = (
        wfst.index_documents(itertools.chain(*books[1::2])),
        books[2 - 2 * is_dev :: 4],
    )
    for least, most in ((150, 600), (700, 1800)):
        shows = [
            [passage(book, rng.randint(least, most), rng) for book in rng.sample(held_out, 10)]
            for _ in range(20)
        ]
        measured(f"Novels, {least} to {most:,} words", shows, index, rng)


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    main("--dev" in sys.argv[1:])
