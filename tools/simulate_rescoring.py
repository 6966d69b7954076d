"""Rescore Russian 100-best lists with a word 4-gram and the endings model, as Shin (2013) did.

The text is OpenCorpora's and the speech is simulated: a sub-word recogniser of letters decodes it,
and the vowels of endings are reduced as unstressed ones are, so that many endings sound alike.
"""

import itertools
import logging
import tempfile
import time
from pathlib import Path

import kaldialign
from measure import SHARED, heading, row

import wfst

REDUCED = str.maketrans("оеяыюё", "аиииуа")
NOISE, SIZE, SENTENCES = 0.8, 100, {"dev": 300, "test": 600}


def reduced_lexicon(units: set[str]) -> wfst.Lexicon:
    lines = [
        " ".join([unit, *("".join(said).translate(REDUCED) if unit[0] == "~" else said)])
        for unit, said, _ in wfst.graphemic_lexicon(units)
    ]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "lexicon.txt")).write_text("\n".join(lines), encoding="utf-8")
        return wfst.read_lexicon(path)


def main() -> None:
    corpus = list(wfst.read_corpus(SHARED / "data/ru/opencorpora.conllu.gz"))
    # Runs of 50 sentences are held out, since neighbours share their topic.
    parts = [[s for n, s in enumerate(corpus) if n // 50 % 20 == k] for k in range(20)]
    train, split = list(itertools.chain(*parts[2:])), wfst.SubwordSplitter("ru").split
    held_out = {}
    for (name, count), part in zip(SENTENCES.items(), parts, strict=False):
        spoken = [s for s in part if len(s) <= 25 and all("а" <= c <= "ё" for c in "".join(s))]
        held_out[name] = [split(sentence) for sentence in spoken[:: len(spoken) // count][:count]]
    units = wfst.train_ngram(map(split, train), order=4)
    said = itertools.chain(*held_out["dev"], *held_out["test"])
    lexicon = reduced_lexicon({*units.vocabulary, *said})
    simulations = [
        wfst.simulate(text, lexicon, noise=NOISE, seed=n)
        for n, text in enumerate(held_out.values())
    ]
    graph = wfst.hmm_graph(wfst.compile_lang(lexicon, units, sil_prob=0.1), simulations[0].hmms)
    decoder = wfst.Decoder(graph, max_active=3000)
    (dev, dev_truth), (test, truth) = (
        (
            {name: result.nbest(SIZE) for name, result in decoder.decode_all(own.audio)},
            {name: wfst.join_subwords(said) for name, said in own.references.items()},
        )
        for own in simulations
    )
    started, endings = time.perf_counter(), wfst.train_endings(train, "ru")
    print(f"{endings!r} in {time.perf_counter() - started:.0f} s.")
    words = wfst.train_ngram(train, order=4)

    heading("Simulated Russian speech", "WER", "95% interval", "Weights", "Thesis")
    systems = {
        "Baseline": ([], 25.9),
        "Word 4-gram": ([words], 25.5),
        "Endings model": ([endings], 24.7),
        "Both": ([words, endings], 24.3),
    }
    for name, (models, paper) in systems.items():
        weights = wfst.tune_rescoring(dev, models, dev_truth)
        lists = wfst.rescore(test, models, weights)
        rate = wfst.error_rate(truth, {name: own[0].words for name, own in lists.items()})
        interval = "{:.1f} to {:.1f}".format(*rate.interval)
        row(name, rate.wer, interval, ", ".join(map(str, weights.models)), paper)
    best = sum(
        min(kaldialign.edit_distance(truth[name], entry.words)["total"] for entry in own)
        for name, own in lists.items()
    )
    row("Oracle", 100 * best / rate.words, "", "", 12.5)
    print(f"\n{rate.utterances} test sentences, {rate.words:,} words.")


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    main()
