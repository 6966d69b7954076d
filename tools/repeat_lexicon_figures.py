"""The figures on lexicons: syllables, both streams' graphs for Bosque, shapes, and sub-words."""

import gzip
import logging
import re
import tempfile
import unicodedata
from collections import Counter
from pathlib import Path

import measure
from measure import SHARED, WFST, heading, row

import wfst

WIKIPRON, BOSQUE = (
    SHARED / "data/pt/por_latn_po_broad.tsv.gz",
    SHARED / "data/pt/bosque-train.txt.gz",
)


def syllables(folder: Path) -> None:
    rows = gzip.decompress((SHARED / "data/pt/syllables-pt-PT.tsv.gz").read_bytes()).decode()
    marked = [re.sub("[.ˈˌ]+", ".", line.split("\t")[1]).strip(".") for line in rows.splitlines()]
    bare = "".join(f"w{n} {text.replace('.', '')}\n" for n, text in enumerate(marked))
    (folder / "bare").write_text(bare, encoding="utf-8")
    ours = wfst.transcribe(wfst.read_lexicon(folder / "bare"), "pt-PT", "marked-syllables")
    pairs = zip(ours, marked, strict=True)
    agreed = sum("".join(e.phones) == unicodedata.normalize("NFC", text) for e, text in pairs)
    print(f"Syllables agree on {agreed:,} of {len(marked):,} entries, {agreed / len(marked):.2%}.")


def bosque(folder: Path) -> None:
    abcp, g2p, arpa, phones, visual = (
        folder / n for n in ("abcp", "g2p", "lm", "phone", "visyllable")
    )
    for command in (
        ["lexicon", "convert", WIKIPRON, "--to", "abcp", "-o", abcp],
        ["lexicon", "g2p-train", abcp, "--language", "pt", "-o", g2p],
        ["lm", "train", BOSQUE, "-o", arpa],
    ):
        measure.run([*WFST, *command])
    guessing = measure.run([*WFST, "lexicon", "g2p", g2p, arpa, "--lexicon", abcp, "-o", phones])
    measure.run([*WFST, "lexicon", "visyllables", phones, "--language", "pt-PT", "-o", visual])
    corpus, lexicon = wfst.read_corpus(BOSQUE), wfst.read_lexicon(phones)
    guessed = set(lexicon.words).difference(wfst.read_lexicon(abcp).words)
    print(
        f"\n{len(lexicon.words):,} of Bosque's {len(corpus.vocabulary):,} words have an entry, "
        f"{len(guessed):,} of them guessed, in {guessing.seconds:.1f} s."
    )
    heading("L∘G", "States", "Arcs", "Compile", "Verify")
    for path in (phones, visual):
        lang = path.with_suffix(".lang")
        building = measure.run([*WFST, "compile", path, arpa, "-o", lang])
        checking = measure.run([*WFST, "verify", lang])
        graph = wfst.read_fst(lang / "LG.fst")
        row(
            path.name,
            graph.num_states,
            graph.num_arcs,
            f"{building.seconds:.1f} s",
            f"{checking.seconds:.1f} s",
        )

    unigram = wfst.train_ngram(corpus, order=1, smoothing="witten-bell", vocab_type=0)
    heading("Shape", "States", "Arcs")
    for shape, top in (("linear", 0), ("tree", 0), ("tree+linear", 100)):
        network = wfst.lexicon_network(lexicon, shape, unigram=unigram, linear_top=top)
        row(shape + f", {top} words" * bool(top), network.num_states, network.num_arcs)
    heading("Statistic", "Bosque's words")
    for name, value in wfst.lexicon_stats(lexicon, "pt-PT", unigram=unigram).items():
        if not isinstance(value, dict):
            row(name, value)


def russian() -> None:
    data, splitter = SHARED / "data/ru", wfst.SubwordSplitter("ru")
    train = list(wfst.read_corpus([data / "opencorpora.conllu.gz", data / "taiga-train.conllu.gz"]))
    test = [
        w
        for s in wfst.read_corpus([data / "gsd-test.conllu.gz", data / "taiga-test.conllu.gz"])
        for w in s
    ]
    words = Counter(word for sentence in train for word in sentence)
    units = Counter(unit for sentence in train for unit in splitter.split(sentence))
    print(
        f"\n{words.total():,} training words, {len(words):,} distinct, "
        f"in {len(units):,} units; {len(test):,} test words."
    )
    heading("Vocabulary size", "OOV rate, words", "OOV rate, sub-words")
    for size in (5000, 10000, 20000, 30000):
        known_words, known_units = ({key for key, _ in c.most_common(size)} for c in (words, units))
        whole = sum(word not in known_words for word in test)
        split = sum(not known_units.issuperset(splitter.split([word])) for word in test)
        row(size, f"{whole / len(test):.1%}", f"{split / len(test):.1%}")


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name:
        syllables(Path(name))
        bosque(Path(name))
    russian()
