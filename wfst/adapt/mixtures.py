"""What the daily and the story models share: their result, and weights from recognised text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from wfst.errors import InputError, counted
from wfst.lm.grammar import Grammar
from wfst.lm.ngram.operations.mixture import likeliest_weights
from wfst.text.corpus import as_corpus

#: The confidence that a word must exceed, in Martins et al. (2010).
CONFIDENCE = 0.915
#: Utterances, each as its words with their confidences.
Recognized = Iterable[Sequence[tuple[str, float]]]


@dataclass(frozen=True, kw_only=True, repr=False)
class Adaptation:
    """An adapted n-gram model, and what it was made from.

    Attributes:
        model: The adapted model.
        weights: The interpolation weights of its parts. That of the documents is last.
        documents: The ids of the documents that were used.
        added: For a story, the words that entered the vocabulary.
        removed: For a story, the words that left it.
    """

    model: Grammar
    weights: tuple[float, ...]
    documents: tuple[str, ...]
    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()

    def __repr__(self) -> str:
        weights = ", ".join(f"{weight:.3g}" for weight in self.weights)
        return f"<Adaptation to {counted(len(self.documents), 'document')}, with weights {weights}>"


def confident_weights(
    models: Sequence[Grammar], recognized: Recognized, confidence: float
) -> list[float]:
    """Fit interpolation weights by EM on the confident words. The others serve as history."""
    utterances = [words for words in recognized if words]
    if not any(score > confidence for words in utterances for _, score in words):
        raise InputError(f"no recognised word has a confidence above {confidence:g}.")
    corpus = as_corpus([[word for word, _ in words] for words in utterances])
    # An utterance's end is as sure as its last word.
    is_sure = np.array(
        [score > confidence for words in utterances for _, score in [*words, words[-1]]]
    )
    if len(is_sure) != len(corpus.tokens):
        raise InputError("recognised words cannot be sentence boundaries (<s>, </s>).")
    return likeliest_weights(models, corpus, is_sure)
