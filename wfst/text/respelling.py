"""Bring corpora to one spelling of each word, by the rule of `wfst.spellings`."""

import itertools
from collections.abc import Collection, Sequence

from wfst.spellings import spelled_like, unified
from wfst.text.corpus import END, Corpus


def corpus_like(corpus: Corpus, like: Collection[str]) -> Corpus:
    """Return `corpus` with its words spelled as `like` spells them."""
    words = spelled_like(corpus.vocabulary, like)
    if words is corpus.vocabulary:
        return corpus
    vocabulary = tuple(sorted(set(words)))
    numbers = dict(zip(vocabulary, itertools.count()))
    return Corpus(vocabulary, corpus.renumbered([numbers[word] for word in words], END))


def corpora_alike(corpora: Sequence[Corpus]) -> list[Corpus]:
    """Return the corpora, respelled where they disagree."""
    words = set(unified([word for corpus in corpora for word in corpus.vocabulary]))
    return [corpus_like(corpus, words) for corpus in corpora]
