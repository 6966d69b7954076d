"""The second-pass model of a story (Martins et al. 2010, section 3.3)."""

import itertools
from collections.abc import Collection
from typing import Literal, get_args

import numpy as np

from wfst.adapt.index import DocumentIndex
from wfst.adapt.mixtures import Adaptation
from wfst.adapt.morphology import Morphology
from wfst.adapt.vocabulary import inflected_forms
from wfst.errors import InputError
from wfst.lm.grammar import Grammar
from wfst.lm.ngram.editing import restricted
from wfst.lm.ngram.mixing import likeliest_weights, mix
from wfst.lm.ngram.model import NgramModel, as_ngram
from wfst.lm.ngram.training import train_ngram
from wfst.lm.ngram.trie import from_log10
from wfst.progress import logger, stage
from wfst.text.corpus import Text, as_corpus, part_of
from wfst.text.tagged import TaggedCorpus
from wfst.text.words import checked_words

Swap = Literal["likelier", "all"]
#: EM sees only words that the first pass had, so it is not left to give the story's text less.
_LEAST_WEIGHT = 0.1
#: In ranking words: the retrieved text's share of a frequency, and a verb form's advantage.
_RETRIEVED_SHARE, _VERB_FACTOR = 0.3, 4.0


def story_model(
    model: Grammar,
    index: DocumentIndex,
    hypothesis: Text,
    *,
    documents: int = 1000,
    max_words: int = 600_000,
    feedback: int = 30,
    tagged: TaggedCorpus | None = None,
    swap: Swap = "likelier",
    weight: float | None = None,
) -> Adaptation:
    """Return `model` adapted to the documents that are most like a story's first-pass words.

    The vocabulary keeps its size. With `tagged` text that has lemmas, it leans to the forms of the
    story's verbs. `weight` is the retrieved text's in the mixture, by default EM's on `hypothesis`.
    """
    base, story = as_ngram(model, "adapted"), as_corpus(hypothesis)
    if swap not in get_args(Swap) or not (weight is None or 0 < weight < 1) or max_words < 1:
        raise InputError(
            "--swap is likelier or all, --weight between 0 and 1, --max-words above 0."
        )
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
    with stage("Swapping words"):
        old = checked_words(base.vocabulary, "the model")
        forms = set()
        if tagged is not None:
            forms = set(inflected_forms(story.vocabulary, index.vocabulary, Morphology(tagged)))
        words = _swapped(base, old, index, ranks, set(story.vocabulary), forms, swap)
        kept = restricted(base, words)
    text = part_of(index._corpus, index.tokens_of(ranks))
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
    base: NgramModel,
    old: set[str],
    index: DocumentIndex,
    ranks: np.ndarray,
    said: Collection[str],
    forms: Collection[str],
    swap: Swap,
) -> set[str]:
    """Rank the model's words and the index's together, and keep as many as the model had."""
    corpus, lengths = index._corpus, np.diff(index._offsets)[ranks]
    # A document counts for less the further down the list it is.
    shares = np.repeat(1 / np.arange(1, len(ranks) + 1), lengths)
    tokens = corpus.tokens[index.tokens_of(ranks)] + 1
    retrieved = np.bincount(tokens, shares / shares.sum(), len(corpus.vocabulary) + 1)[1:]
    overall = corpus.word_counts() / len(corpus.tokens)
    unigrams = from_log10(base.trie.log10_probs[base.nodes(1)]).tolist()
    general = dict(zip(corpus.vocabulary, overall.tolist(), strict=True))
    for word, chance in zip(base.vocabulary, unigrams, strict=True):
        general[word] = (general.get(word, 0.0) + chance) / 2
    near = {w: f for w, f in zip(corpus.vocabulary, retrieved.tolist(), strict=True) if f}

    def standing(word: str) -> tuple[bool, bool, float, str]:
        chance = (1 - _RETRIEVED_SHARE) * general[word] + _RETRIEVED_SHARE * near.get(word, 0.0)
        is_forced = swap == "all" and (word in near or word in forms)
        return word not in said, not is_forced, -chance * _VERB_FACTOR ** (word in forms), word

    candidates = old | checked_words([*near, *forms], "the index")
    return set(sorted(candidates, key=standing)[: len(old)])
