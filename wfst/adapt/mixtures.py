"""What the daily and the story models share: their result, and weights from recognised text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from wfst.errors import InputError
from wfst.lm.grammar import Grammar
from wfst.lm.ngram.operations.mixture import likeliest_weights
from wfst.text.corpus import as_corpus

#: The confidence that a word must exceed, in Martins et al. (2010).
CONFIDENCE = 0.915
#: Utterances, each as its words with their confidences.
Recognized = Iterable[Sequence[tuple[str, float]]]


@dataclass(frozen=True, kw_only=True)
class Adaptation:
    """An adapted n-gram model, and how it came about."""

    model: Grammar
    weights: tuple[float, ...]  #: Of the mixture's parts. The new text's is last.
    documents: tuple[str, ...]  #: The ids of the documents that the new text is.
    added: tuple[str, ...] = ()  #: For a story, the words that came in, and those that went.
    removed: tuple[str, ...] = ()


def confident_weights(
    models: Sequence[Grammar], recognized: Recognized, confidence: float
) -> list[float]:
    """Return EM's weights on the confident words. The others still serve as their history."""
    utterances = [words for words in recognized if words]
    if not any(own > confidence for words in utterances for _, own in words):
        raise InputError(f"no recognised word has a confidence above {confidence:g}.")
    corpus = as_corpus([[word for word, _ in words] for words in utterances])
    # An utterance's end is as sure as its last word.
    is_sure = np.array([own > confidence for words in utterances for _, own in [*words, words[-1]]])
    if len(is_sure) != len(corpus.tokens):
        raise InputError("recognised words cannot be sentence marks.")
    return likeliest_weights(models, corpus, is_sure)
