import random
from types import SimpleNamespace

import pytest

import wfst

VERBS = {"falar": "falo falas falava falavam", "cantar": "canto cantas cantava", "ir": "vou foi"}


@pytest.fixture(scope="session")
def treebank(tmp_path_factory):
    rows = [(form, "VERB", lemma) for lemma, forms in VERBS.items() for form in forms.split()]
    rows += [("andavam", "VERB", "andar"), ("canto", "NOUN", "canto"), ("canto", "NOUN", "canto")]
    rows += [(word, "NOUN", word) for word in ("casa", "nação", "razão")]
    rows += [("bom", "ADJ", "bom"), ("bem", "ADV", "bem"), ("de", "ADP", "de"), ("o", "DET", "o")]
    path = tmp_path_factory.mktemp("treebank") / "tags.txt"
    path.write_text("".join("\t".join(row) + "\n" for row in rows), encoding="utf-8")
    return SimpleNamespace(path=path, tagged=wfst.read_tagged(path, ["pos", "lemma"]))


@pytest.fixture(scope="session")
def news():
    """Documents on three topics, with common words between. `general` knows only the first."""
    common = [f"{a}{b}" for a in "bdlmn" for b in "aeiou"]
    topics = [[f"{mark}{word}" for word in common] for mark in ("ra", "so", "ti")]

    def text(topic, sentences, seed=0):
        rng, pools = random.Random(f"{topic} {sentences} {seed}"), [common, topics[topic]]
        ranks = [1 / rank for rank in range(1, 26)]
        return [
            [rng.choices(rng.choice(pools), ranks)[0] for _ in range(8)] for _ in range(sentences)
        ]

    documents = [
        wfst.Document(f"d{n}", f"2010-03-{n + 1:02}", text(n // 6, 20, n + 1)) for n in range(18)
    ]
    return SimpleNamespace(
        text=text,
        topics=topics,
        documents=documents,
        index=wfst.index_documents(documents, stop_words=common),
        general=text(0, 400),
        lexicon=wfst.graphemic_lexicon([*common, *topics[0], *topics[1], *topics[2]]),
    )
