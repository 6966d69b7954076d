"""Repeat the ABCP1 report's Tables 11 to 19 and Figures 5 to 7, and compare class structures.

A is the European part of Bosque. B is GSD, Porttinari and Bosque's Brazilian part, tagged by a
grammar of A. Weights are tuned on A's development set. The corpora are not the report's.
"""

import gzip
import itertools
import logging
import tempfile
from pathlib import Path

import numpy as np
from measure import SHARED, heading, row

import wfst
from wfst.lm.hybrid.selection import information, joined, rank_by_mrmr
from wfst.lm.hybrid.structure import Variable
from wfst.lm.hybrid.training import variable_column

FACTORS = ["pos", "gender", "number"]
OTHERS = ["gsd-train", "gsd-dev", "gsd-test", "porttinari-dev", "porttinari-test"]
METHOD = {"smoothing": "witten-bell"}
OPEN = {**METHOD, "min_count": 2}


class Data:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        for part in ("train", "dev", "test"):
            text = gzip.decompress((SHARED / f"data/pt/bosque-{part}.conllu.gz").read_bytes())
            for name, mark in ((part, b"sent_id = CP"), (f"brazil-{part}", b"sent_id = CF")):
                blocks = [block + b"\n\n" for block in text.split(b"\n\n") if mark in block]
                (folder / name).write_bytes(b"".join(blocks))
        paths = [folder / "brazil-train", *(SHARED / f"data/pt/{n}.conllu.gz" for n in OTHERS)]
        tagger = wfst.train_hybrid(self.read("train"))
        wfst.write_tagged(wfst.tag(tagger, wfst.read_corpus(paths, lowercase=False)), folder / "B")
        self.a, self.dev, self.test, self.b = map(self.read, ("train", "dev", "test", "B"))

    def read(self, name: str, factors: list[str] = FACTORS) -> wfst.TaggedCorpus:
        return wfst.read_tagged(self._folder / name, factors)

    def perplexity(self, grammar: wfst.Grammar) -> float:
        return wfst.evaluate(grammar, self.test.corpus).perplexity


def tables_11_to_14(data: Data) -> None:
    def column(factor: str, lag: int) -> np.ndarray:
        return variable_column(data.a, Variable(factor, lag))[1]

    values, gender = variable_column(data.a, Variable("gender", 0))
    single = {"m": column("pos", 0)}
    pairs = dict(single)
    for lag in (1, 2, 3):
        single |= {f"m-{lag}": column("pos", lag), f"g-{lag}": column("gender", lag)}
        pairs[f"mg-{lag}"] = joined(column("pos", lag), column("gender", lag))
    everything, gendered = gender >= 0, np.isin(gender, [*map(values.index, ("Fem", "Masc"))])
    heading("Table", "Words", "Criterion", "Report", "Ours")
    for table, rows, features, criterion, theirs in [
        (11, everything, single, "I", "m 1.003, m-1 0.151, g-1 0.137"),
        (11, gendered, single, "I", "g-1 0.267, g-2 0.023, m 0.009"),
        (12, everything, single, "MIQ", "m 1.003, g-1 0.630, m-3 0.276"),
        (12, everything, single, "MID", "m 1.003, g-3 -0.003, g-1 0.021"),
        (13, everything, pairs, "MIQ", "m 1.003, mg-1 0.485, mg-3 0.110"),
        (13, everything, pairs, "MID", "m 1.003, mg-3 -0.018, mg-1 -0.077"),
        (14, gendered, pairs, "MIQ", "mg-1 0.348, mg-3 0.054, mg-2 0.042"),
        (14, gendered, pairs, "MID", "mg-1 0.348, mg-3 -0.140, m -0.324"),
    ]:
        offered = {name: feature[rows] for name, feature in features.items()}
        if criterion == "I":
            scores = {name: information(gender[rows], z) for name, z in offered.items()}
            ranked = sorted(scores.items(), key=lambda item: -item[1])
        else:
            ranked = list(rank_by_mrmr(gender[rows], offered, criterion == "MIQ").items())
        ours = ", ".join(f"{name} {score:.3f}" for name, score in ranked[:3])
        row(table, "all" if rows is everything else "gendered", criterion, theirs, ours)


def figures_5_and_6(data: Data) -> None:
    a, dev, test, b = (data.read(name, ["pos"]) for name in ("train", "dev", "test", "B"))
    known = set(a.values(["pos"]).vocabulary)
    held_out = [s for s in test.values(["pos"]) if known.issuperset(s)]

    def perplexity(model: wfst.Grammar, text: object = held_out) -> float:
        return wfst.evaluate(model, text).perplexity

    heading("k", "A on itself", "A", "B", "A's weight", "Interpolated", "Back-off", "Normalised")
    for k in (1, 2, 3, 4):
        own, large = (wfst.train_hybrid(t, history=k, **METHOD).class_parts[0] for t in (a, b))
        borrowed = [
            wfst.train_hybrid(a, history=k, borrow=b, borrow_classes=how, tune=tune, **METHOD)
            for how, tune in (("interpolate", dev), ("backoff", None), ("normalized-backoff", None))
        ]
        weight = wfst.tune_weights([own, large], dev.values(["pos"]))[0]
        figures = (perplexity(grammar.class_parts[0]) for grammar in borrowed)
        row(
            k,
            perplexity(own, a.values(["pos"])),
            perplexity(own),
            perplexity(large),
            float(weight),
            *figures,
        )


def tables_16_to_19(data: Data) -> None:
    bigram = wfst.train_ngram(data.a.corpus, order=2, **OPEN)
    borrowing = {"borrow": data.b, "tune": data.dev, **OPEN}
    retrained = wfst.retrain_weak(bigram, data.a.corpus, data.b.corpus, tune=data.dev.corpus)
    joint = {k: wfst.train_hybrid(data.a, history=k, **OPEN) for k in (1, 2, 3)}
    heading("Table", "Model", "Against", "Report's change", "Perplexity", "Change")
    for table, name, grammar, base, theirs in [
        ("16, 17", "Bigram", bigram, bigram, ""),
        (
            16,
            "Factored, k = 2",
            wfst.train_hybrid(data.a, structure="factored", **OPEN),
            bigram,
            "-9.0%",
        ),
        (17, "Joint, k = 1", joint[1], bigram, "-10.9%"),
        (17, "Joint, k = 2", joint[2], bigram, "-17.1%"),
        (17, "Joint, k = 3", joint[3], bigram, "-12.4%"),
        (
            19,
            "Words retrained on B",
            wfst.train_hybrid(data.a, borrow_words=True, **borrowing),
            joint[2],
            "-1.5%",
        ),
        (
            "",
            "Classes interpolated with B",
            wfst.train_hybrid(data.a, borrow_classes="interpolate", **borrowing),
            joint[2],
            "",
        ),
        ("", "Bigram retrained on B", retrained, bigram, ""),
    ]:
        ours, against = data.perplexity(grammar), "bigram" if base is bigram else "joint, k = 2"
        row(table, name, against, theirs, ours, f"{ours / data.perplexity(base) - 1:+.1%}")


def figure_7(data: Data) -> None:
    heading("Factors", "k = 1", "k = 2", "k = 3")
    for count in (1, 2, 3):
        tagged = data.read("train", FACTORS[:count])
        grammars = (wfst.train_hybrid(tagged, history=k, **OPEN) for k in (1, 2, 3))
        row(", ".join(tagged.factors), *map(data.perplexity, grammars))


def best_sizes(data: Data) -> dict[str, dict[str, int]]:
    """Choose the numbers of predictors on the development set: one for all, and one for each."""

    def dev_perplexity(sizes: dict[str, int]) -> float:
        structure = wfst.select_structure(data.a, size=sizes).structure
        grammar = wfst.train_hybrid(data.a, structure=structure, **OPEN)
        return wfst.evaluate(grammar, data.dev.corpus).perplexity

    every = [{"gender": g, "number": n} for g, n in itertools.product(range(5), repeat=2)]
    every.sort(key=dev_perplexity)
    equal = next(sizes for sizes in every if len(set(sizes.values())) == 1)
    return {"the best equal sizes": equal, "the best sizes": every[0]}


def structures(data: Data) -> None:
    """The joint structure is the standard class n-gram."""
    choices = {"Joint class n-gram": "joint", "Factored (equation 9)": "factored"}
    for name, options in {
        "Utility, λ = 0": {"lambda_": 0},
        "Utility, λ = 1": {},
        "Utility, λ = 1, Algorithm 1": {"together": True},
        "MID": {"criterion": "mid"},
        "MIQ": {"criterion": "miq"},
    }.items():
        choices[name] = wfst.select_structure(data.a, **options).structure
    for name, sizes in best_sizes(data).items():
        choices[f"Utility, {name}: {sizes}"] = wfst.select_structure(data.a, size=sizes).structure
    heading("Structure, k = 2", "Class n-grams", "Perplexity")
    for name, structure in choices.items():
        grammar = wfst.train_hybrid(data.a, structure=structure, **OPEN)
        row(name, sum(sum(part.counts) for part in grammar.class_parts), data.perplexity(grammar))


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        loaded = Data(Path(scratch))
        print(
            *(f"{len(t.tags) - len(t.corpus):,} words" for t in (loaded.a, loaded.b)), sep=" and "
        )
        for report in (tables_11_to_14, figures_5_and_6, tables_16_to_19, figure_7, structures):
            report(loaded)
