"""WER against acoustic noise on Bosque's test sentences, for each pass. The speech is simulated.

Each system's weights are tuned on development sentences at the same noise. The vocabulary is the
training text's, so the test sentences' new words are errors.
"""

import argparse
import itertools
import logging

import measure
from measure import SHARED, heading, row

import wfst

TRAIN, DEV, TEST = (SHARED / f"data/pt/bosque-{n}.conllu.gz" for n in ("train", "dev", "test"))
NOISES = (0.5, 1.0, 1.25, 1.5)


def bosque(dev_step: int, test_step: int):
    """Return the tagged training text, some development and test sentences, and their lexicon."""
    tagged = wfst.read_tagged(TRAIN, ["pos", "gender", "number"])
    dev, test = (list(wfst.read_corpus(p))[::n] for p, n in ((DEV, dev_step), (TEST, test_step)))
    words = [*tagged.corpus.vocabulary, *itertools.chain(*dev, *test)]
    return tagged, dev, test, measure.portuguese_lexicon(words)


def tree_graph(tagged, lexicon: wfst.Lexicon, hmms: wfst.HmmSet) -> wfst.DecoderGraph:
    unigram = wfst.train_ngram(tagged.corpus, order=1, smoothing="witten-bell")
    return wfst.hmm_graph(wfst.compile_lang(lexicon, unigram, sil_prob=0.1), hmms)


def tuned_wer(graph: wfst.DecoderGraph, dev, test, video: bool = False, **options: object) -> float:
    options["visual"] = test.visual if video else None
    tuning = wfst.tune_decoder(
        wfst.Decoder(graph, **options), dev.audio, dev.references, dev.video if video else None
    )
    weights = {name: value for name, value in tuning.best._asdict().items() if name != "wer"}
    decoder = wfst.Decoder(graph, **options, **weights)
    results = decoder.decode_all(test.audio, test.video if video else None)
    found = {name: r.words for name, r in results if isinstance(r, wfst.Decoding)}
    return wfst.error_rate(test.references, found).wer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=8, help="take every nth test sentence")
    every = parser.parse_args().every
    tagged, dev, test, lexicon = bosque(3 * every, every)
    seconds = {
        "bigram": wfst.train_ngram(tagged.corpus, order=2),
        "trigram": wfst.train_ngram(tagged.corpus, order=3),
        "hybrid": wfst.train_hybrid(tagged),
    }
    hmms = wfst.simulate(dev, lexicon).hmms
    tree = tree_graph(tagged, lexicon, hmms)
    # As in the ABCP1 report, the word pairs include those of the sentences to be decoded.
    seen_pairs = wfst.train_word_pair([*tagged.corpus, *dev, *test], weights="unigram")
    pairs = wfst.hmm_graph(wfst.compile_lang(lexicon, seen_pairs, sil_prob=0.1), hmms)

    spoken = [word for words in wfst.simulate(test, lexicon).references.values() for word in words]
    new = 1 - sum(map(set(tagged.corpus.vocabulary).__contains__, spoken)) / len(spoken)
    print(f"Simulated speech: {len(test)} sentences, {len(spoken):,} words, {new:.1%} of them new.")
    seen = [f"{name} and video" for name in ("trigram", "hybrid")]
    heading("Noise", "Pass 1", *seconds, *seen, "Word pairs, which have seen the text")
    for noise in NOISES:
        sets = [
            wfst.simulate(text, lexicon, language="pt-PT", noise=noise, seed=seed)
            for seed, text in enumerate((dev, test))
        ]
        row(
            noise,
            tuned_wer(tree, *sets),
            *(tuned_wer(tree, *sets, second_grammar=grammar) for grammar in seconds.values()),
            *(
                tuned_wer(tree, *sets, True, second_grammar=seconds[n])
                for n in ("trigram", "hybrid")
            ),
            tuned_wer(pairs, *sets),
        )


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    main()
