"""The second-pass model of a story (Martins et al. 2010, section 3.3)."""

import itertools
from collections import Counter
from collections.abc import Collection
from typing import Literal

import numpy as np

from wfst.adapt.index import DocumentIndex, corpus_of, document_lengths
from wfst.adapt.mixtures import Adaptation
from wfst.adapt.morphology import Morphology
from wfst.adapt.near_misses import near_misses
from wfst.adapt.vocabulary import inflected_forms
from wfst.errors import InputError, counted, examples
from wfst.fst.symbols import UNKNOWN
from wfst.lm.grammar import Grammar
from wfst.lm.ngram.model import NgramModel, as_ngram
from wfst.lm.ngram.operations.mixture import likeliest_weights, mix
from wfst.lm.ngram.operations.vocabulary_edits import restricted
from wfst.lm.ngram.training.in_memory import train_ngram
from wfst.lm.ngram.trie import from_log10
from wfst.lm.vocabulary import case_hint
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import spelled_like
from wfst.text.corpus import Corpus, Text, as_corpus, part_of
from wfst.text.respelling import corpus_like
from wfst.text.tagged import TaggedCorpus
from wfst.text.words import checked_words

#: A floor on the documents' weight: EM sees only the first pass's words, and underrates them.
_LEAST_WEIGHT = 0.1


@public
def story_model(
    model: Grammar,
    index: DocumentIndex,
    hypothesis: Text,
    *,
    documents: int = 1000,
    max_words: int = 300_000,
    feedback: int = 30,
    tagged: TaggedCorpus | None = None,
    sound_alikes: bool = True,
    pronounced: Collection[str] | None = None,
    weight: float | None = None,
) -> Adaptation:
    """Adapt an n-gram model to the documents that are most similar to a story's first pass.

    The documents' words displace the model's rarest, so that the vocabulary keeps its size. Then a
    trigram of the documents is interpolated with the model.

    Args:
        model: The n-gram model of the first pass.
        index: The documents to search.
        hypothesis: The story's first-pass sentences, which are the query.
        documents: The most documents to retrieve.
        max_words: No more are taken once they have this many words.
        feedback: How many of the best documents expand the query.
        tagged: Text with the factors `pos` and `lemma`. With it, the index's other forms of the
            story's verbs enter the vocabulary too.
        sound_alikes: Whether to add the index's words that are within a letter of one, two or three
            words of the hypothesis.
        pronounced: If given, only these words may enter, such as a lexicon's.
        weight: The documents' interpolation weight. By default EM's, kept from 0.1 to 0.9.

    Returns:
        The model, the documents that were used, and the words that entered and left.

    Raises:
        InputError: The model is no n-gram, or the hypothesis is in another letter case.
        DependencyError: The `adapt` extra is not installed.
    """
    base, story = as_ngram(model, "adapted"), as_corpus(hypothesis)
    if not (weight is None or 0 < weight < 1) or min(documents, max_words) < 1:
        raise InputError(
            "`weight` must be between 0 and 1, and `documents` and `max_words` above 0."
        )
    if hint := case_hint(story.vocabulary, set(index.vocabulary)):
        raise InputError(f"the index lacks most of the hypothesis's words.{hint}")
    if hint := case_hint(story.vocabulary, set(base.vocabulary)):
        raise InputError(f"the model lacks most of the hypothesis's words.{hint}")
    with stage("Retrieving documents") as progress:
        found = index.search(list(itertools.chain(*story)), documents, feedback=feedback)
        places = {name: place for place, name in enumerate(index.ids)}
        ranks = np.array([places[name] for name, _ in found], np.int64)
        lengths = document_lengths(index)[ranks]
        ranks = ranks[: np.count_nonzero(lengths.cumsum() - lengths < max_words)]
        progress.result = f"{len(ranks):,} of {len(index):,}"
    if len(ranks) == 0:
        logger.warning("no document shares a word with the story, so the model stays as it is.")
        return Adaptation(model=base, weights=(1.0, 0.0), documents=())
    collection = corpus_like(corpus_of(index), base.vocabulary)
    story = corpus_like(story, [*base.vocabulary, *collection.vocabulary])
    text = part_of(collection, index.tokens_of(ranks))
    with stage("Swapping words"):
        old, wanted = checked_words(base.vocabulary, "the model"), set(text.vocabulary)
        if tagged is not None:
            wanted.update(
                inflected_forms(story.vocabulary, collection.vocabulary, Morphology(tagged))
            )
        if sound_alikes:
            wanted.update(near_misses(story, [w for w in collection.vocabulary if w not in old]))
        pronounced = pronounced and spelled_like([*pronounced], wanted)
        if pronounced is not None and (
            unpronounced := wanted.difference(old, pronounced, [UNKNOWN])
        ):
            logger.warning(
                "left out %s with no pronunciation: %s. `g2p` would bring them in.",
                counted(len(unpronounced), "new word"),
                examples(sorted(unpronounced)),
            )
            wanted -= unpronounced
        words = _new_vocabulary(base, old, collection, set(story.vocabulary), wanted)
        kept = restricted(base, words)
    vocab_type: Literal[0, 1] = 1 if base.unknown >= 0 else 0
    topic = train_ngram(text, order=min(base.order, 3), vocabulary=words, vocab_type=vocab_type)
    if weight is None:
        weight = float(np.clip(likeliest_weights([kept, topic], story)[1], _LEAST_WEIGHT, 0.9))
    return Adaptation(
        model=mix([kept, topic], [1 - weight, weight]),
        weights=(1 - weight, weight),
        documents=tuple(index.ids[place] for place in ranks.tolist()),
        added=tuple(sorted(words - old)),
        removed=tuple(sorted(old - words)),
    )


def _new_vocabulary(
    base: NgramModel, old: set[str], collection: Corpus, kept: set[str], wanted: set[str]
) -> set[str]:
    """Return a vocabulary of the `old` size: the `kept`, then the `wanted`, then the commonest."""
    counts = collection.word_counts()
    probabilities = Counter(
        dict(zip(collection.vocabulary, (counts / counts.sum()).tolist(), strict=True))
    )
    unigrams = from_log10(base.trie.log10_probs[base.nodes(1)]).tolist()
    probabilities.update(dict(zip(base.vocabulary, unigrams, strict=True)))
    # However many words are wanted, the model's commonest tenth stays.
    kept = kept.union(sorted(old, key=lambda word: (-probabilities[word], word))[: len(old) // 10])

    def priority(word: str) -> tuple[bool, bool, float, str]:
        return word not in kept, word not in wanted, -probabilities[word], word

    return set(sorted(old | wanted - {UNKNOWN}, key=priority)[: len(old)])
