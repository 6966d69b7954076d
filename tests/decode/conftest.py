from types import SimpleNamespace

import pytest

import wfst
from tests.support import DEMO


@pytest.fixture(scope="session")
def demo():
    """The demo's lexicon under a unigram, and its simulated sentences at two levels of noise."""
    lexicon = wfst.read_lexicon(DEMO / "lexicon.txt")
    grammar, text = (
        wfst.read_grammar(DEMO / "grammar.arpa"),
        wfst.read_corpus(DEMO / "sentences.txt"),
    )
    quiet, noisy = (
        wfst.simulate(text, lexicon, language="pt-PT", noise=noise, visual_noise=0.5)
        for noise in (0.3, 1.6)
    )
    unigram = wfst.train_ngram([grammar.vocabulary], order=1, smoothing="witten-bell")
    graph = wfst.hmm_graph(wfst.compile_lang(lexicon, unigram), quiet.hmms)
    return SimpleNamespace(
        lexicon=lexicon, grammar=grammar, text=text, quiet=quiet, noisy=noisy, graph=graph
    )
