"""The second-pass model of a story (Martins et al. 2010, section 3.3)."""

import itertools
from collections import Counter
from collections.abc import Collection
from typing import Literal

import numpy as np

from wfst.adapt.index import DocumentIndex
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

#: EM sees only words that the first pass had, so it is not left to give the story's text less.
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
    """Return `model` adapted to the documents that are most like a story's first-pass words.

    Their words displace the model's rarest. So do the index's forms of the story's verbs, given
    `tagged` text with lemmas, and its `sound_alikes` of the hypothesis. Only `pronounced` words
    come in, if those are given. `weight` is the retrieved text's in the mixture, by default EM's.
    """
    base, story = as_ngram(model, "adapted"), as_corpus(hypothesis)
    if not (weight is None or 0 < weight < 1) or max_words < 1:
        raise InputError("--weight must be between 0 and 1, and --max-words above 0.")
    if hint := case_hint(story.vocabulary, set(index.vocabulary)):
        raise InputError(f"the index lacks most of the hypothesis's words.{hint}")
    if hint := case_hint(story.vocabulary, set(base.vocabulary)):
        raise InputError(f"the model lacks most of the hypothesis's words.{hint}")
    with stage("Retrieving documents") as progress:
        found = index.search(list(itertools.chain(*story)), documents, feedback=feedback)
        places = {name: place for place, name in enumerate(index.ids)}
        ranks = np.array([places[name] for name, _ in found], np.int64)
        lengths = np.diff(index._offsets)[ranks]
        ranks = ranks[: np.count_nonzero(lengths.cumsum() - lengths < max_words)]
        progress.result = f"{len(ranks):,} of {len(index):,}"
    if len(ranks) == 0:
        logger.warning("no document shares a word with the story, so the model stays as it is.")
        return Adaptation(model=base, weights=(1.0, 0.0), documents=())
    collection = corpus_like(index._corpus, base.vocabulary)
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
        if pronounced is not None and (silent := wanted.difference(old, pronounced, [UNKNOWN])):
            logger.warning(
                "left out %s with no pronunciation: %s. --g2p would bring them in.",
                counted(len(silent), "new word"),
                examples(sorted(silent)),
            )
            wanted -= silent
        words = _swapped(base, old, collection, set(story.vocabulary), wanted)
        kept = restricted(base, words)
    vocab_type: Literal[0, 1] = 1 if base.unknown >= 0 else 0
    own = train_ngram(text, order=min(base.order, 3), vocabulary=words, vocab_type=vocab_type)
    if weight is None:
        weight = float(np.clip(likeliest_weights([kept, own], story)[1], _LEAST_WEIGHT, 0.9))
    return Adaptation(
        model=mix([kept, own], [1 - weight, weight]),
        weights=(1 - weight, weight),
        documents=tuple(index.ids[place] for place in ranks.tolist()),
        added=tuple(sorted(words - old)),
        removed=tuple(sorted(old - words)),
    )


def _swapped(
    base: NgramModel, old: set[str], collection: Corpus, said: set[str], wanted: set[str]
) -> set[str]:
    """Return as many words as are `old`: those `said`, then the `wanted`, then the commonest."""
    counts = collection.word_counts()
    chances = Counter(
        dict(zip(collection.vocabulary, (counts / counts.sum()).tolist(), strict=True))
    )
    unigrams = from_log10(base.trie.log10_probs[base.nodes(1)]).tolist()
    chances.update(dict(zip(base.vocabulary, unigrams, strict=True)))
    # However many words are wanted, the model's commonest tenth stays.
    said = said.union(sorted(old, key=lambda word: (-chances[word], word))[: len(old) // 10])

    def standing(word: str) -> tuple[bool, bool, float, str]:
        return word not in said, word not in wanted, -chances[word], word

    return set(sorted(old | wanted - {UNKNOWN}, key=standing)[: len(old)])
